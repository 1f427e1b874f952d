"""Two formulas compared point by point, in interval arithmetic, so that rounding decides nothing."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from flint import arb
from sympy import Rational

from symgap import limits, progress
from symgap.formulas.checking.proof import Finding
from symgap.formulas.checking.steps import digit_count
from symgap.formulas.enclosure import Point, Singular, Unresolved
from symgap.formulas.evaluation import decimal, is_narrow, precisions
from symgap.formulas.program import Program
from symgap.scenario.fields import shown

_DIGITS = 100
_MOST_DIGITS = 2 * limits.FORMULA_DIGITS + _DIGITS
_USUAL_POINTS = 50


@dataclass(frozen=True)
class Counterexample:
    """A point, and the two values there, with enough digits to show that they differ."""

    point: Mapping[str, Fraction]
    model: str
    formula: str
    relative_error: str


def point_texts(point: Mapping[str, Fraction]) -> dict[str, str]:
    return {
        name: str(value) if shown(value).startswith("about") else shown(value)
        for name, value in point.items()
    }


class Trial:
    """`agreed` counts the points with `digits` digits in common. `differed` is set by any difference."""

    def __init__(self, model: Program, claim: Program, deadline: float) -> None:
        self._model, self._claim = model, claim
        self._deadline = deadline
        self.agreed, self.digits, self.latest = 0, _DIGITS, ""
        self.differed = False

    def search(self, points: Iterable[Point], finding: Finding) -> Counterexample | None:
        for number, point in enumerate(points):
            progress.report("Comparing", number, max(number + 1, _USUAL_POINTS))
            self.latest = ", ".join(
                f"{name} = {value}" for name, value in point_texts(_fractions(point)).items()
            )
            if not number and finding is not Finding.SAME:
                self.digits = _DIGITS + 2 * self._scale(point)
            # If algebra has shown a difference, the first point is worth every digit.
            digits = _MOST_DIGITS if finding is Finding.DIFFERENT and not number else self.digits
            if found := self._compare(point, digits):
                return found
            # After a proof, a few points show that the formula has a value at all.
            if finding is Finding.SAME and number > 1:
                break
        return None

    def _scale(self, point: Point) -> int:
        """The digits that the formula's own numbers and terms span. An error may be as small as that."""
        definitions = [self._claim.value, *(part.definition for part in self._claim.parts)]
        sizes = [digit_count(number) for definition in definitions for number in definition.atoms(Rational)]
        with suppress(Unresolved, Singular), self._model.enclosed(point, 10 * _DIGITS) as values:
            values.define(self._claim.definitions)
            sizes += [abs(_exponent(term)) for term in map(values.ball, self._claim.definitions) if term != 0]
        return max(sizes, default=0)

    def _compare(self, point: Point, digits: int) -> Counterexample | None:
        for bits in precisions(6 * _DIGITS, 4 * min(digits, _MOST_DIGITS) + 4_000):
            with suppress(Unresolved, Singular), self._model.enclosed(point, bits, self._deadline) as values:
                values.define(self._claim.definitions)
                model, claim = values.ball(self._model.value), values.ball(self._claim.value)
                if claim != model:
                    self.differed = True
                    if found := _counterexample(point, model, claim):
                        return found
                elif digits <= _MOST_DIGITS and _is_small(claim - model, model, digits):
                    self.agreed += 1
                    break
        return None


def _exponent(value: arb) -> int:
    """About log10 of the ball's size."""
    mantissa, exponent = value.abs_upper().man_exp()
    return int(exponent + mantissa.bit_length()) * 302 // 1000


def _is_small(difference: arb, model: arb, digits: int) -> bool:
    return bool(abs(difference) * 10**digits <= (1 if model == 0 else abs(model)))


def _counterexample(point: Point, model: arb, claim: arb) -> Counterexample | None:
    """The refutation, if the intervals are narrow enough to print it."""
    difference = claim - model
    if model == 0:
        return (
            Counterexample(_fractions(point), "0", decimal(claim, 15), "infinite")
            if is_narrow(claim, 20)
            else None
        )
    if not (is_narrow(model, 20) and is_narrow(difference, 5)):
        return None
    error = difference / model
    digits = max(15, 5 - _exponent(error))
    if not (is_narrow(model, digits + 5) and is_narrow(claim, digits + 5)):
        return None
    return Counterexample(
        _fractions(point), decimal(model, digits), decimal(claim, digits), decimal(error, 3)
    )


def _fractions(point: Point) -> dict[str, Fraction]:
    return {symbol.name: Fraction(value.p, value.q) for symbol, value in point.items()}
