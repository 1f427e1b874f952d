"""The numerical check of a formula: both sides are evaluated on scenarios, in interval arithmetic.

The solver gives most values in intervals that are certain to hold them (docs/proofs.md). If all of a
formula's values are of that kind, and the intervals of its two sides do not meet, their order is proved.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import isclose
from typing import Any

from flint import arb
from sympy import Basic, Product, Sum, Symbol
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symgap.algebra.evaluation import Meanings, Scope
from symgap.notation.text import in_signs
from symgap.numeric.balls import working_precision
from symgap.simulation import Estimate
from symgap.verification.claim import Claim, ClaimCounterexample, Evidence, instances
from symgap.verification.evaluators import BITS, rational
from symgap.verification.numerical.cases import CONFIDENCE, SEED, VEHICLES, Case
from symgap.verification.numerical.model import NumericModel
from symgap.verification.verdict import Verdict

_SHOWN_DIGITS = 7
_MOST_LISTED = 8

Controls = Mapping[str, tuple[Any, Any]]
"""Pairs of values, by name, that come by different routes and must agree. The second may be an `Estimate`."""


def agree(value: Any, other: Any) -> bool:
    """Whether a value lies in a simulation's interval, or else shares ten digits with the other value."""
    return value in other if isinstance(other, Estimate) else isclose(value, other, rel_tol=1e-10)


@dataclass(frozen=True)
class Instance:
    """One formula, evaluated at one point of one case.

    `holds` is None if the intervals leave that open, and `proved` says whether `holds` is certain.
    `shown` has the values, as text, of the two sides and of the letters in an inequality.
    """

    case: Case
    formula: Relational
    point: Scope
    shown: Mapping[Basic, str]
    holds: bool | None
    proved: bool

    def __str__(self) -> str:
        at = "".join(f", {in_signs(symbol)} = {value}" for symbol, value in self.point.items())
        parts = [", ".join(f"{in_signs(x)} = {self.shown[x]}" for x in _letters_shown(self.formula))]
        if not parts[0] or not all(x.is_Atom or isinstance(x, AppliedUndef) for x in self.formula.args):
            parts.append(f"left {self.shown[self.formula.lhs]}, right {self.shown[self.formula.rhs]}")
        word = {True: "holds", False: "FAILS", None: "undecided"}[self.holds]
        return f"{self.case}{at}: {'; '.join(filter(None, parts))}: {word}"


@dataclass(frozen=True)
class Agreement:
    """A check of each formula on each case, at each point, for every value of its free indices.

    `witness` gives the letters their values, and N is `attempts`. Sides that share `digits` digits
    count as equal. With `simulated`, each formula has one estimate in it: an equation must hold
    somewhere in its confidence interval, and an inequality throughout.
    """

    method: str
    witness: Callable[[NumericModel], Meanings]
    cases: Sequence[Case]
    digits: int = 25
    attempts: int = 1
    points: Sequence[Mapping[Symbol, str]] = ({},)
    simulated: bool = False
    options: Sequence[Sequence[str]] = field(default=((),), kw_only=True)
    """The options of each `symgap solve` that it takes to show a counterexample."""
    control: Callable[[Case], Controls] = field(default=lambda _: {}, kw_only=True)
    """A wrong witness would refute a true claim, so a counterexample counts only if these values agree."""

    def __call__(self, claim: Claim) -> Evidence:
        by_case = [self.evaluate(claim, case) for case in self.cases]
        found = [instance for each in by_case for instance in each]
        details = [line for each in by_case for line in self._details(each)]
        failure = next((instance for instance in found if instance.holds is False), None)
        if failure is None:
            holds = bool(found) and all(by_case) and all(instance.holds for instance in found)
            proved = holds and all(instance.proved for instance in found)
            verdict = Verdict.CONFIRMED if holds else Verdict.UNDECIDED
            return Evidence(verdict, self.method, (*details, self._precision(proved)), by_intervals=proved)
        details.append(self._precision(failure.proved))
        for name, (value, other) in self.control(failure.case).items():
            details.append(f"control of {name}: {float(value):.7g} against {float(other):.7g}")
            if not agree(value, other):
                return Evidence(Verdict.UNDECIDED, self.method, (*details, "the witnesses disagree"))
        example = self._counterexample(failure)
        return Evidence(Verdict.REFUTED, self.method, tuple(details), example, failure.proved)

    def evaluate(self, claim: Claim, case: Case) -> list[Instance]:
        """Every instance of the claim's formulas in one case."""
        model, found = NumericModel(case, self.attempts), []
        with working_precision(BITS):
            evaluator = model.evaluator(self.witness(model), claim.where)
            for formula, indices in instances(claim.formulas, model.sizes, {}):
                for point in self.points:
                    scope = {**indices, **{x: rational(Fraction(value)) for x, value in point.items()}}
                    values = {x: evaluator(x, scope) for x in (*formula.args, *_letters_shown(formula))}
                    holds, certain = self._decide(formula, values[formula.lhs], values[formula.rhs])
                    shown = {x: _text(arb(value)) for x, value in values.items()}
                    proved = certain and model.all_proved
                    found.append(Instance(case, formula, {**indices, **point}, shown, holds, proved))
        return found

    def _decide(self, formula: Relational, left: Any, right: Any) -> tuple[bool | None, bool]:
        """Whether the relation holds, and whether the intervals show that without any tolerance."""
        # A comparison of balls is true only if it is so for all of their points.
        difference, tolerance = arb(left - right), arb(abs(left)).max(abs(right)) / 10**self.digits
        if abs(difference) <= tolerance:
            return bool(formula.func(0, 0)), difference.is_zero()
        if abs(difference) > tolerance:
            return bool(formula.func(1 if difference > 0 else -1, 0)), True
        return (True if self.simulated and formula.is_Equality and difference.is_finite() else None), False

    def _precision(self, proved: bool) -> str:
        if proved:
            return "(a proof: each value is exact, or lies in an interval that is certain to hold it)"
        if self.simulated:
            return f"({VEHICLES:,} vehicles, seed {SEED}, confidence {CONFIDENCE})"
        return f"(values compared to {self.digits} digits)"

    def _details(self, found: list[Instance]) -> list[str]:
        if len(found) <= _MOST_LISTED and len(found) * len(self.cases) <= 2 * _MOST_LISTED:
            return list(map(str, found))
        failed = [instance for instance in found if not instance.holds]
        count = f"{len(found) - len(failed)} of {len(found)} relations hold"
        size = f", N = {self.attempts}" if self.attempts > 1 else ""
        return [f"{found[0].case}{size}: {count}", *map(str, failed[:1])]

    def _counterexample(self, failure: Instance) -> ClaimCounterexample:
        case, formula = failure.case, failure.formula
        point = {"scenario": str(case)} | {in_signs(a): str(b) for a, b in failure.point.items()}
        if self.attempts > 1:
            point["N"], commands = str(self.attempts), []
        elif self.simulated:
            commands = [case.simulation_command()]
        else:
            commands = [case.command("solve", *x, *["--prove"] * failure.proved) for x in self.options]
        left, right = (failure.shown[side] for side in formula.args)
        return ClaimCounterexample(in_signs(formula), point, left, right, tuple(commands))


def _letters_shown(node: Basic) -> tuple[Basic, ...]:
    """The quantities that an inequality is about. An equation has too many to list."""
    if isinstance(node, Symbol | AppliedUndef | Sum | Product):
        return (node,)
    parts = () if node.is_Equality else node.args
    return tuple(dict.fromkeys(letter for part in parts for letter in _letters_shown(part)))


def _text(ball: arb) -> str:
    ends = (f"{float(end):.{_SHOWN_DIGITS}g}" for end in (ball.lower(), ball.upper()))
    return " to ".join(dict.fromkeys(ends))
