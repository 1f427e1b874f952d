"""The model in which numerical checks are done: one scenario, with every value an interval."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from flint import arb, fmpq
from sympy import Basic, Eq, Expr

from symgap.algebra.evaluation import Meanings
from symgap.errors import PrecisionError
from symgap.notation import paper as letters
from symgap.numeric.decimals import as_fraction
from symgap.simulation import Estimate
from symgap.verification.claim import Indices
from symgap.verification.evaluators import BallEvaluator, rational
from symgap.verification.numerical.cases import Case, parameters


class NumericModel:
    """A case with N = `attempts`, and its parameters as exact values of the paper's letters.

    `all_proved` stays true until a value is taken that is neither exact nor in a proved interval.
    """

    def __init__(self, case: Case, attempts: int) -> None:
        self.case, self.all_proved = case, True
        self.parameters = parameters(case.scenario, attempts, rational)
        self.sizes: Indices = {size: self.parameters[size] for size in letters.INDICES}

    def evaluator(self, meanings: Meanings, definitions: Iterable[Eq] = ()) -> BallEvaluator:
        """An evaluator for the parameters and these meanings, whose every value passes through `number`."""

        def converted(meaning: Any) -> Callable[..., Any]:
            is_function = callable(meaning) and not isinstance(meaning, Basic)
            return lambda *arguments: self.number(meaning(*arguments) if is_function else meaning)

        return BallEvaluator(
            {**self.parameters, **{x: converted(meanings[x]) for x in meanings}}, definitions
        )

    def number(self, value: Any) -> Any:
        """A value as a fraction or a ball: its proved interval, its confidence interval, or its digits."""
        if isinstance(value, int | fmpq | arb):
            return value
        if enclosure := getattr(value, "enclosure", None):
            return between(*enclosure)
        self.all_proved = False
        if isinstance(value, Estimate):
            if not value.reliable:
                raise PrecisionError("the simulation's interval is not to be trusted")
            return between(value.low, value.high)
        return rational(as_fraction(value) if isinstance(value, Expr) else Fraction(value))


def between(*ends: str | float) -> arb:
    """The ball that holds an interval."""
    low, high = (arb(rational(Fraction(end))) for end in ends)
    return low.union(high)
