"""The numerical checks: a formula read on scenarios, with the solver or the simulator as the witness."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import isclose
from typing import Any

from sympy import Basic, Product, Sum, Symbol
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symgap.errors import PrecisionError
from symgap.simulation import Estimate
from symgap.verification.claim import Claim, ClaimCounterexample, Evidence, Indices, instances
from symgap.verification.notation import letters as n
from symgap.verification.notation import printing
from symgap.verification.notation.evaluation import DigitEvaluator, Meanings, Scope
from symgap.verification.numerical import cases
from symgap.verification.numerical.cases import Case
from symgap.verification.verdict import Verdict

_SHOWN_DIGITS = 7
_MOST_LISTED = 8

Controls = Mapping[str, tuple[Any, Any]]
"""Pairs of values, by name, that come by different routes and must agree. The second may be an `Estimate`."""


def agree(value: Any, other: Any) -> bool:
    """Whether a value lies in a simulation's interval, or else shares ten digits with the other value."""
    return value in other if isinstance(other, Estimate) else isclose(value, other, rel_tol=1e-10)


class NumericModel:
    """One case, ready to be read. Witnesses take their numbers from here."""

    def __init__(self, case: Case, attempts: int) -> None:
        self.case, self.attempts, self.evaluator = case, attempts, DigitEvaluator({})
        self.context = self.evaluator.context
        self.parameters = cases.parameters(case.scenario, attempts, self.evaluator.number)
        self.sizes: Indices = {size: self.parameters[size] for size in n.INDICES}
        self.end_of_interval = 0

    def number(self, value: object) -> Any:
        """A solver's value, or one end of a simulation's interval."""
        if isinstance(value, Estimate):
            if not value.reliable:
                raise PrecisionError("the simulation's interval is not to be trusted")
            return self.context.mpf((value.low, value.high)[self.end_of_interval])
        return self.context.convert(value)

    def exact(self, value: Any) -> Fraction:
        """A number as the solver takes it."""
        return Fraction(self.context.nstr(self.context.convert(value), 45))


@dataclass(frozen=True)
class _Outcome:
    """One formula at one point. `holds` is None where a confidence interval leaves that open."""

    formula: Relational
    scope: Scope
    left: str
    right: str
    holds: bool | None
    letters: str


@dataclass(frozen=True)
class Agreement:
    """Checks each formula on each case, at each point, for every value of its free indices.

    Sides that share `digits` digits count as equal. With `simulated`, the witness has one estimate
    in each formula: an equation must hold somewhere in its interval, and an inequality throughout.
    """

    method: str
    witness: Callable[[NumericModel], Meanings]
    cases: Sequence[Case]
    digits: int = 25
    attempts: int = 1
    points: Sequence[Mapping[Symbol, str]] = ({},)
    simulated: bool = False
    options: Sequence[str] = field(default=(), kw_only=True)
    """For the `symgap solve` that shows a counterexample."""
    control: Callable[[Case], Controls] = field(default=lambda _: {}, kw_only=True)
    """A wrong witness would refute a true claim, so a counterexample counts only if these values agree."""

    def __call__(self, claim: Claim) -> Evidence:
        details, failures, undecided = [], [], False
        for case in self.cases:
            outcomes = list(self.outcomes(claim, case))
            details += self._details(case, outcomes)
            undecided |= not outcomes or any(outcome.holds is None for outcome in outcomes)
            failures += [(case, outcome) for outcome in outcomes if outcome.holds is False]
        details.append(self.precision)
        if not failures:
            return Evidence(
                Verdict.UNDECIDED if undecided else Verdict.CONFIRMED, self.method, tuple(details)
            )
        for name, (value, other) in self.control(failures[0][0]).items():
            details.append(f"control of {name}: {float(value):.7g} against {float(other):.7g}")
            if not agree(value, other):
                return Evidence(Verdict.UNDECIDED, self.method, (*details, "the witnesses disagree"))
        return Evidence(Verdict.REFUTED, self.method, tuple(details), self._counterexample(*failures[0]))

    @property
    def precision(self) -> str:
        if self.simulated:
            return f"({cases.VEHICLES:,} vehicles, seed {cases.SEED}, confidence {cases.CONFIDENCE})"
        return f"(values compared to {self.digits} digits)"

    def outcomes(self, claim: Claim, case: Case) -> Iterator[_Outcome]:
        numbers = NumericModel(case, self.attempts)
        meanings = {**numbers.parameters, **self.witness(numbers)}
        ends = (0, 1) if self.simulated else (0,)
        evaluators = [DigitEvaluator(meanings, claim.where) for _ in ends]
        for formula, indices in instances(claim.formulas, numbers.sizes, {}):
            for point in self.points:
                scope = {**indices, **{symbol: numbers.context.mpf(value) for symbol, value in point.items()}}
                shown = (*formula.args, *(() if formula.is_Equality else _letters(formula)))
                rows = []
                for numbers.end_of_interval, evaluator in zip(ends, evaluators, strict=True):
                    rows.append([numbers.context.convert(evaluator.evaluate(node, scope)) for node in shown])
                left, right, *letters = (_span(values) for values in zip(*rows, strict=True))
                named = ", ".join(
                    f"{printing.text(a)} = {b}" for a, b in zip(shown[2:], letters, strict=True)
                )
                holds = self._decide(formula, [self._sign(*row[:2]) for row in rows])
                yield _Outcome(formula, {**indices, **point}, left, right, holds, named)

    def _sign(self, left: Any, right: Any) -> int:
        if abs(left - right) * 10**self.digits <= max(abs(left), abs(right)):
            return 0
        return 1 if left > right else -1

    @staticmethod
    def _decide(formula: Relational, signs: list[int]) -> bool | None:
        if formula.is_Equality:
            return min(signs) <= 0 <= max(signs)
        truths = {bool(formula.func(sign, 0)) for sign in signs}
        return truths.pop() if len(truths) == 1 else None

    def _details(self, case: Case, outcomes: list[_Outcome]) -> list[str]:
        failed = [outcome for outcome in outcomes if not outcome.holds]
        if len(outcomes) > _MOST_LISTED or len(outcomes) * len(self.cases) > 2 * _MOST_LISTED:
            count = f"{len(outcomes) - len(failed)} of {len(outcomes)} relations hold"
            size = f", N = {self.attempts}" if self.attempts > 1 else ""
            return [f"{case}{size}: {count}", *(_described(case, outcome) for outcome in failed[:1])]
        return [_described(case, outcome) for outcome in outcomes]

    def _counterexample(self, case: Case, outcome: _Outcome) -> ClaimCounterexample:
        point = {"scenario": str(case)} | {printing.text(a): str(b) for a, b in outcome.scope.items()}
        if self.attempts > 1:
            point["N"] = str(self.attempts)
        command = case.simulation_command() if self.simulated else case.command("solve", *self.options)
        commands = () if self.attempts > 1 else (command,)
        return ClaimCounterexample(
            printing.text(outcome.formula), point, outcome.left, outcome.right, commands
        )


@dataclass(frozen=True)
class Criterion:
    """Checks that the formulas all hold in just those cases in which `truth` does."""

    method: str
    truth: Callable[[Case], bool | None]
    property: str
    formulas: Agreement

    def __call__(self, claim: Claim) -> Evidence:
        details, example, truths = [], None, set()
        for case in self.formulas.cases:
            met = all(outcome.holds for outcome in self.formulas.outcomes(claim, case))
            truths.add(truth := self.truth(case))
            sides = f"condition {'met' if met else 'not met'}", f"{self.property}: {_WORDS[truth]}"
            details.append(f"{case}: {sides[0]}; {sides[1]}")
            if truth is not None and met != truth and example is None:
                formula = "; ".join(map(printing.text, claim.formulas))
                example = ClaimCounterexample(
                    formula, {"scenario": str(case)}, *sides, (case.command("solve"),)
                )
        decided = truths == {True, False}
        verdict = Verdict.REFUTED if example else Verdict.CONFIRMED if decided else Verdict.UNDECIDED
        return Evidence(verdict, self.method, tuple(details), example)


_WORDS = {True: "yes", False: "no", None: "undecided"}


def _letters(node: Basic) -> tuple[Basic, ...]:
    """The quantities that an inequality is about."""
    if isinstance(node, Symbol | AppliedUndef | Sum | Product):
        return (node,)
    return tuple(dict.fromkeys(letter for part in node.args for letter in _letters(part)))


def _span(values: Sequence[Any]) -> str:
    ends = dict.fromkeys(f"{float(value):.{_SHOWN_DIGITS}g}" for value in sorted(values))
    return " to ".join(ends)


def _described(case: Case, outcome: _Outcome) -> str:
    at = "".join(f", {printing.text(symbol)} = {value}" for symbol, value in outcome.scope.items())
    word = {True: "holds", False: "FAILS", None: "undecided"}[outcome.holds]
    sides = f"left {outcome.left}, right {outcome.right}"
    bare = all(side.is_Atom or isinstance(side, AppliedUndef) for side in outcome.formula.args)
    values = (
        outcome.letters if bare and outcome.letters else "; ".join(filter(None, [outcome.letters, sides]))
    )
    return f"{case}{at}: {values}: {word}"
