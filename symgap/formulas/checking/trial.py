"""Two formulas compared point by point, in interval arithmetic, so that rounding decides nothing."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from sympy import Rational

from symgap import limits, progress
from symgap.formulas.checking.proof import Finding
from symgap.formulas.checking.steps import digit_count
from symgap.formulas.enclosure import Enclosures, Interval, Unresolved
from symgap.formulas.evaluation import Point, decimal, is_narrow, precisions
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
        try:
            values = self._values(point, 10 * _DIGITS)
        except Unresolved:
            return max(sizes, default=0)
        terms = (values(part.symbol) for part in self._claim.parts)
        return max([0, *sizes, *(abs(values.context.mag(term)) * 3 // 10 for term in terms if 0 not in term)])

    def _values(self, point: Point, bits: int) -> Enclosures:
        values = self._model.enclosures(point, bits, self._deadline)
        values.define({part.symbol: part.definition for part in self._claim.parts})
        return values

    def _compare(self, point: Point, digits: int) -> Counterexample | None:
        for bits in precisions(_DIGITS, 4 * min(digits, _MOST_DIGITS) + 4_000):
            try:
                values = self._values(point, bits)
                model, claim = values(self._model.value), values(self._claim.value)
            except Unresolved:
                continue
            if 0 not in claim - model:
                self.differed = True
                if found := _counterexample(point, model, claim):
                    return found
            elif digits <= _MOST_DIGITS and _is_small(claim - model, model, digits):
                self.agreed += 1
                break
        return None


def _is_small(difference: Interval, model: Interval, digits: int) -> bool:
    return bool(difference.delta * 10**digits <= (1 if model == 0 else abs(model).a))


def _counterexample(point: Point, model: Interval, claim: Interval) -> Counterexample | None:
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
    digits = max(15, 5 - int(error.ctx.mag(error)) * 302 // 1000)
    if not (is_narrow(model, digits + 5) and is_narrow(claim, digits + 5)):
        return None
    return Counterexample(
        _fractions(point), decimal(model, digits), decimal(claim, digits), decimal(error, 3)
    )


def _fractions(point: Point) -> dict[str, Fraction]:
    return {symbol.name: Fraction(value.p, value.q) for symbol, value in point.items()}
