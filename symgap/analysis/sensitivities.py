"""Derivatives of results with respect to a scenario's parameters.

They are difference quotients over an exact step, of values with more than twice the digits asked for.
Two different quotients must agree, which bounds the error of both and reveals a kink.

At the first try the values are not confirmed one by one. The middle one is worked to more digits than
its neighbours, so that an error in those would set the two quotients apart.
"""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from math import comb
from typing import Literal

from sympy import Expr, S

from symgap import limits, progress
from symgap.analysis.by_name import Quantity
from symgap.analysis.solution import solution_of, solve
from symgap.errors import InputError, PrecisionError, SymgapError
from symgap.numeric.decimals import as_fraction, last_place, rounded_fraction
from symgap.numeric.refinement import MARGIN, MOST_DOUBLE_DIGITS
from symgap.quantities import AT_END, COUNTS
from symgap.queueing.solver import DEFAULT_DIGITS, Precision
from symgap.scenario import Scenario

# A derivative whose elasticity is below 10^−(digits + this) is given as 0.
_FLAT = 60
_DEGREE = 6


def sensitivity(
    scenario: Scenario,
    quantity: str,
    key: str,
    *,
    digits: int = DEFAULT_DIGITS,
    side: Literal["left", "right"] | None = None,
) -> Expr:
    """The derivative of a quantity, such as "delay.mean", with respect to a key, such as "major.flow".

    Both are in the scenario's units. When a share or a probability changes, the others keep their
    proportions. At the end of a parameter's range the derivative is one-sided. At a kink, choose a `side`.

    >>> import symgap
    >>> sensitivity(symgap.load("one_gap"), "capacity", "major.flow", digits=6)
    -0.658915
    """
    digits = solve(scenario, digits=digits).digits
    result, value = Quantity.parse(quantity), scenario.value(key)
    if result.statistic == "percentile":
        reason = "moves in whole steps" if result.subject in COUNTS | AT_END else "has too few digits"
        raise InputError(f"{result.name} {reason}, so it has no derivative: choose a moment or a probability")
    if result.is_letter:
        raise InputError(f"{result.name} is a letter, so it has no derivative: choose control_delay")
    if not isinstance(value, Fraction):
        raise InputError(
            f"{key} is {'not set' if value is None else 'not one real number'}: "
            "give a key such as major.flow or profiles.1.critical_gaps.1"
        )
    if side not in ("left", "right", None):
        raise InputError(f'side is {side!r}: give "left", "right" or None')

    if not scenario.period or not result.needs_queue:
        return _by_short_steps(scenario, result, key, side, digits)
    rough = None
    with suppress(SymgapError, ArithmeticError):
        rough = _by_long_steps(scenario, result, key, side)
    if rough and rough.agree_to(digits):
        return rounded_fraction((rough.first + rough.second) / 2, digits)
    try:
        return _by_short_steps(scenario, result, key, side, digits)
    except PrecisionError:
        most = max((n for n in range(1, digits) if rough and rough.agree_to(n)), default=0)
        raise PrecisionError(
            f"{digits} digits of the derivative of {result.name} by {key} are out of reach in this period: "
            + (f"{most} can be had, so ask for that many" if most else "none can be had")
            + ". If it has a kink there, choose a side" * (not most and not side)
        ) from None


def _by_short_steps(scenario: Scenario, result: Quantity, key: str, side: str | None, digits: int) -> Expr:
    with suppress(SymgapError, ArithmeticError):
        slopes = _slopes(scenario, result, key, side, digits + 4, confirm=False)
        if slopes.agree_to(digits):
            return rounded_fraction((slopes.first + slopes.second) / 2, digits)

    extra, last = 4, None
    while extra <= 4 * _FLAT:
        slopes = _slopes(scenario, result, key, side, digits + extra)
        if slopes.agree_to(digits):
            return rounded_fraction((slopes.first + slopes.second) / 2, digits)
        if last and slopes.is_kink_like(last):
            left, right = (rounded_fraction(slope, 6) for slope in (slopes.second, slopes.first))
            raise InputError(
                f"{result.name} has a kink at this {key}, with slope {left} to the left and {right} "
                "to the right: choose a side"
            )
        if last and extra >= _FLAT and slopes.is_flat_like(last):
            return S.Zero
        extra, last = 4 * extra, slopes
    raise PrecisionError(
        f"the derivative of {result.name} by {key} could not be confirmed to {digits} digits"
    )


@dataclass(frozen=True)
class _Slopes:
    """Quotients to the right and the left, or two on one side, and their rounding error."""

    first: Fraction
    second: Fraction
    noise: Fraction

    def agree_to(self, digits: int) -> bool:
        """Whether the two bear out so many digits."""
        return bool(abs(self.first - self.second) + self.noise < abs(self.first) / 10 ** (digits + MARGIN))

    def is_kink_like(self, coarser: "_Slopes") -> bool:
        """Whether the two differ as much as they did over a much longer step."""
        gap, earlier = self.first - self.second, coarser.first - coarser.second
        return abs(gap) > 100 * self.noise and abs(gap - earlier) < abs(gap) / 10

    def is_flat_like(self, coarser: "_Slopes") -> bool:
        """Whether both are noise, or fall with the step as they do at a stationary point."""
        size = max(abs(self.first), abs(self.second))
        return size <= self.noise or (
            size <= 4 * abs(self.first - self.second) and size * 10**20 < abs(coarser.first)
        )


def _by_long_steps(scenario: Scenario, result: Quantity, key: str, side: str | None) -> _Slopes:
    """The slopes of two polynomials through values in doubles, which a period can afford.

    There is one to each side, or else two on the one side, over steps of two lengths.
    """
    value, strides = scenario.value(key), {"left": (-1, -2), "right": (1, 2), None: (1, -1)}[side]
    step, precision = value / 128, Precision(MOST_DOUBLE_DIGITS, double=True, confirm=False)
    weights = {n: Fraction((-1) ** (n + 1) * comb(_DEGREE, n), n) for n in range(1, _DEGREE + 1)}
    found = {
        n: result.of(solution_of(scenario.varied({key: value + n * step}), precision))
        for n in progress.track({n * stride for n in (0, *weights) for stride in strides}, "the derivative")
    }
    first, second = (
        sum(x * (as_fraction(found[stride * n]) - as_fraction(found[0])) for n, x in weights.items())
        / (stride * step)
        for stride in strides
    )
    return _Slopes(
        first, second, sum(map(abs, weights.values())) * max(map(last_place, found.values())) / step
    )


def _slopes(
    scenario: Scenario, result: Quantity, key: str, side: str | None, digits: int, *, confirm: bool = True
) -> _Slopes:
    """Two difference quotients, over a step of about 10^−digits of the parameter.

    They are to the right and to the left, or over one step and two if only one side is open. Either errs
    by about the step. The subtraction loses as many digits, so the values are worked to twice as many.
    """
    value = scenario.value(key)
    step = (
        Fraction(10) ** (len(str(int(value * 10**limits.EXPONENT))) - limits.EXPONENT - 1 if value else 0)
        / 10**digits
    )
    points, refusal = {}, None
    for sign in {"left": [-1], "right": [1], None: [1, -1]}[side]:
        try:
            points[sign] = scenario.varied({key: value + sign * step})
        except InputError as error:
            refusal = error
    if not points:
        raise InputError(f"{key} cannot move {'to the ' + side if side else 'either way'}: {refusal}")
    changes_rule = any(point.full_reuse != scenario.full_reuse for point in points.values())
    if changes_rule and result.subject != "capacity_full_reuse" and not solve(scenario).reuse_condition_holds:
        raise InputError(
            f"{result.name} jumps as {key} moves, because (4.15) fails and only a Poisson stream can have "
            "the paper's limited reuse: set model.reuse=full"
        )
    if len(points) == 1:
        (sign,) = points
        points[2 * sign] = scenario.varied({key: value + 2 * sign * step})

    precision = 2 * digits + 2
    here = as_fraction(
        result.of(solution_of(scenario, Precision(precision + 6 * (not confirm), confirm=confirm)))
    )
    there = [
        as_fraction(result.of(solution_of(x, Precision(precision, confirm=confirm)))) for x in points.values()
    ]
    first, second = ((y - here) / (n * step) for n, y in zip(points, there, strict=True))
    return _Slopes(first, second, 20 * max(map(abs, [here, *there])) / 10**precision / step)
