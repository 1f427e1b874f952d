"""What a refuted formula is instead: a multiple of the model's, or the formula of another quantity.

The ratio of two values suggests what to try. Whatever is called exact has then passed the whole check.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from math import inf
from time import monotonic

from sympy import Add, Expr, Rational
from sympy.core.relational import Relational

from symgap import quantities
from symgap.algebra.enclosure import Point, Undefined, Unresolved, enclosed
from symgap.algebra.rounding import decimal, is_narrow, precisions
from symgap.errors import SymgapError
from symgap.formulas.checking.decision import decide
from symgap.formulas.checking.pointwise import exact_text
from symgap.formulas.checking.sampling import samples
from symgap.formulas.target import Target
from symgap.notation.program import Program
from symgap.notation.reading.plain import ParsedFormula
from symgap.scenario.fields import SECONDS_PER_HOUR
from symgap.symbolic.service_model import Model
from symgap.symbolic.symbols import lam, xi

_DIGITS = 100
_LARGEST_DENOMINATOR = 10**40
_POINTS = 5
# Beyond these, a formula of the queue takes too long to derive for the sake of a note.
_MOST_ATTEMPTS, _HIGHEST_ORDER = 10, 3


@dataclass(frozen=True)
class NearMisses:
    """This compares a user's formula, the `claim`, with formulas that are close relatives of the model's."""

    claim: ParsedFormula
    start: Point
    region: Sequence[Relational]

    def ratios(self, model: Program) -> Iterator[Fraction]:
        """Yield the formula divided by the model's, to 100 digits, at those of a few points that give one."""
        points = samples(model, self.start, self.region, self.claim.text, inf)
        return filter(None, (self._ratio(model, sample.point) for sample in islice(points, _POINTS)))

    def _ratio(self, model: Program, point: Point) -> Fraction | None:
        for bits in precisions(6 * _DIGITS, 50 * _DIGITS):
            with suppress(Unresolved, Undefined), enclosed(model, point, bits) as values:
                values.define(self.claim.program.definitions)
                ratio = values.ball(self.claim.program.value) / values.ball(model.value)
                if is_narrow(ratio, _DIGITS) and 1e-100 < abs(ratio) < 1e100:
                    return Fraction(decimal(ratio, _DIGITS))
        return None

    def constant_factor(self, model: Program) -> str | None:
        """Say what multiple of the model's the formula is, if it is one."""
        ratios = self.ratios(model)
        if (first := next(ratios, None)) is None or _are_close(first, Fraction(1)):
            return None
        count = 1
        for ratio in ratios:
            if not _are_close(ratio, first):
                return None
            count += 1
        factor = first.limit_denominator(_LARGEST_DENOMINATOR)
        if _are_close(factor, first) and self._is(replace(model, value=Rational(factor) * model.value)):
            is_hourly = SECONDS_PER_HOUR in (factor, 1 / factor)
            advice = " Here rates are per second, and not per hour." if is_hourly else ""
            return f"The formula is exactly {exact_text(factor)} times the model.{advice}"
        if count == _POINTS and abs(first - 1) > 1e-12:
            return (
                f"At {count} points of the region, the formula is about {float(first):.15g} times the model."
            )
        return None

    def other_quantity(
        self, target: Target, model: Model, derived: Callable[[Target], Program], deadline: float
    ) -> str | None:
        """Say which quantity the formula gives, perhaps with a merging time more or less.

        `derived` gives a quantity's formula. None is asked for after the deadline.
        """
        merging = Add(*(driver.share * driver.merging_time for driver in model.drivers))
        is_one_time = len({driver.merging_time for driver in model.drivers}) == 1
        words = "the merging time Delta" if is_one_time else "the mean of the merging time Delta"
        shifts: dict[Expr, str] = {merging: f" plus {words}", -merging: f" minus {words}"}
        symbols = self.claim.operations.symbols
        is_long = max(len(driver.gaps) for driver in model.drivers) > _MOST_ATTEMPTS
        for other in _alike(target):
            if monotonic() > deadline:
                break
            is_slow = other.needs_queue and (is_long or other.order > _HIGHEST_ORDER)
            is_unlike = model.lam == lam and other.needs_minor_flow != (lam in symbols)
            if other != target and (is_slow or is_unlike):
                continue
            with suppress(SymgapError):
                program = derived(other)
                if xi in symbols and program.root_equation is None:
                    continue
                tried = {0: ""} if other != target else {}
                tried |= shifts if other.quantity in quantities.TIMES and other.order == 1 else {}
                for shift, text in tried.items():
                    shifted = replace(program, value=program.value + shift)
                    if _are_close(next(self.ratios(shifted), Fraction(0)), Fraction(1)) and self._is(shifted):
                        return f"The formula is exactly {other.name}{text}."
        return None

    def _is(self, model: Program) -> bool:
        return decide(model, self.claim, self.start, self.region).verdict.holds


def _are_close(first: Fraction, second: Fraction) -> bool:
    return bool(abs(first - second) * 10 ** (_DIGITS - 2) <= abs(second))


def _alike(target: Target) -> Iterator[Target]:
    """The target itself, and those that it is easily taken for."""
    others = [target]
    if target.profile or target.statistic in ("correlation", "heavy_traffic_limit"):
        return iter(others)
    if target.statistic == "value" or target.order == 1:
        # Where `capacity_full_reuse` has a formula, it is that of `capacity`.
        others += [Target.parse(name) for name in quantities.SUBJECTS if name != "capacity_full_reuse"]
    else:
        others += [replace(target, quantity=name) for name in quantities.DISTRIBUTIONS]
    if target.order:
        statistics = ("mean", "moment_2", "variance", "standard_deviation")
        others += [Target.parse(f"{target.quantity}.{statistic}") for statistic in statistics]
    return (other for other in dict.fromkeys(others) if other.variables == target.variables)
