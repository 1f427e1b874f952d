"""The largest minor flow that meets a bound."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from functools import cache, partial
from math import isqrt, log

from sympy import Expr, S

from symgap import limits
from symgap.analysis.solution import Solution, solution_of, solve
from symgap.errors import InputError, PrecisionError, SymgapError
from symgap.exact import Number, exact
from symgap.numeric.decimals import as_fraction, last_place, rounded_fraction
from symgap.numeric.refinement import MOST_DOUBLE_DIGITS
from symgap.queueing.distribution import percent_as_probability
from symgap.queueing.solver import DEFAULT_DIGITS, SKETCH, Precision
from symgap.scenario import Scenario

_MOST_STEPS, _SHORT_QUEUE, _FEW_DIGITS = 200, 20, 7
_DOUBLE = Precision(MOST_DOUBLE_DIGITS, double=True)


@dataclass(frozen=True)
class Bound:
    """A result that rises with the minor flow, and the most that it may be."""

    name: str
    measure: Callable[[Solution], Expr]
    most: Fraction
    rough: Precision = _DOUBLE
    """That of a search whose signs are certain."""


def largest_minor_flow(
    scenario: Scenario,
    *,
    mean_delay: Number | None = None,
    mean_sojourn_time: Number | None = None,
    queue: int | None = None,
    percentile: Number = 95,
    digits: int = DEFAULT_DIGITS,
) -> Expr:
    """The minor flow, in veh/h, up to which the bounds given are met. The scenario's own is ignored.

    `mean_delay` bounds the time until the front of the queue, and `mean_sojourn_time` that until merged,
    in seconds. `queue` bounds a percentile of the queue at an arbitrary time, in vehicles. The answer is
    where the first bound is reached, rounded down. With a period it may lie above the capacity.

    >>> import symgap
    >>> largest_minor_flow(symgap.load("one_gap"), mean_delay=30, digits=5)
    416.93
    """
    digits = solve(scenario, digits=digits).digits
    capacity = as_fraction(solve(scenario, digits=6, double=True).capacity)
    bounds: list[Bound] = []
    for time, given in (("delay", mean_delay), ("sojourn_time", mean_sojourn_time)):
        if given is not None:
            if (seconds := exact(given, f"mean_{time}")) <= 0:
                raise InputError(f"mean_{time} is {given}: give a time above 0, in seconds")
            bounds.append(Bound(f"the mean {time.replace('_', ' ')}", partial(_mean, time), seconds))
    if queue is not None:
        length = limits.whole_number("queue", queue, 0, limits.QUEUE_LENGTH)
        allowed = 1 - percent_as_probability(percentile)
        # The tail of a long queue is so steep in the flow that a few of its digits will do.
        rough = Precision(6, double=True) if length > _SHORT_QUEUE else _DOUBLE
        bounds.append(Bound(f"P(queue > {length})", partial(_tail, length, allowed), allowed, rough))
    if not bounds:
        raise InputError("there is no bound: give mean_delay, mean_sojourn_time or queue")
    return rounded_fraction(min(_crossing(scenario, capacity, digits, bound) for bound in bounds), digits)


def _mean(time: str, solution: Solution) -> Expr:
    return getattr(solution, time).mean


def _tail(length: int, allowed: Fraction, solution: Solution) -> Expr:
    """P(queue > length). Far from the bound only its side matters, and its digits would be costly."""
    queue = solution.queue_at_arbitrary_time
    if solution._solver.precision == SKETCH:
        return abs(queue.tail(length))
    if (
        length > _SHORT_QUEUE
        and 2 * queue.mean * (1 / 2 - log(allowed)) < length
        and 3 * queue.percentile(100 * (1 - allowed)) < 2 * length
    ):
        return S.Zero
    return queue.tail(length)


def _crossing(scenario: Scenario, capacity: Fraction, digits: int, bound: Bound) -> Fraction:
    """The flow at which a result reaches its bound, rounded down to so many digits.

    1. Lower the flow from half the capacity until the bound is met, and narrow that bracket.
    2. Polish the root with unconfirmed values, and round it down. It stands if confirmed values meet the
       bound there, and break it at the next decimal above.
    3. Both steps start from a sketch, or if that fails from doubles. If those fail too, their bracket is
       narrowed with confirmed values, at rising precisions.
    """

    @cache
    def measured(flow: Fraction, precision: Precision) -> Expr | None:
        solution = solution_of(scenario.varied({"minor.flow": flow}), precision)
        return bound.measure(solution) if solution._has_queue else None

    def excess(flow: Fraction, precision: Precision) -> Fraction:
        """Between −1 and 1, and 1 for an unstable queue."""
        if (found := measured(flow, precision)) is None:
            return Fraction(1)
        return ((value := as_fraction(found)) - bound.most) / (value + bound.most)

    def certain(flow: Fraction, precision: Precision) -> Fraction:
        """The excess, or 0 where its sign is not certain."""
        found = measured(flow, precision)
        is_sure = found is None or abs(as_fraction(found) - bound.most) > last_place(found)
        return excess(flow, precision) if is_sure else Fraction(0)

    few = Precision(digits + 2, double=True) if scenario.period else _DOUBLE
    signs = few if digits <= _FEW_DIGITS else Precision(digits + 3)

    def polished(bracket: tuple[Fraction, Fraction], rough: Precision) -> Fraction | None:
        """The estimate is not trusted. The signs at the decimals on each side of it are."""
        below = _decimal(_estimate(excess, rough, *bracket, digits), digits)
        above = _decimal(below * (1 + Fraction(10) ** (-digits - 1)), digits, ROUND_CEILING)
        return below if certain(below, signs) < 0 < certain(above, signs) else None

    with suppress(SymgapError, ArithmeticError):
        if found := polished(_bracket(partial(excess, precision=SKETCH), scenario, capacity, bound), SKETCH):
            return found
    bracket = _bracket(partial(certain, precision=bound.rough), scenario, capacity, bound)
    with suppress(SymgapError, ArithmeticError):
        if found := polished(bracket, bound.rough):
            return found
    for spare in (6, 20, 60):
        precisely = partial(certain, precision=Precision(digits + spare))
        bracket = _narrowed(precisely, *bracket, digits + 2)
        if _is_narrow(*bracket, digits + 2):
            below, above = (_decimal(end, digits) for end in bracket)
            return below if below != above and precisely(above) > 0 else above
    raise PrecisionError(
        f"the flow could not be confirmed to {digits} digits: {bound.name} hardly depends on it"
    )


def _bracket(
    excess: Callable[[Fraction], Fraction], scenario: Scenario, capacity: Fraction, bound: Bound
) -> tuple[Fraction, Fraction]:
    """Two flows with six digits in common, between which the excess changes its sign."""
    low, high, earlier = capacity / 2, 2 * capacity, None
    if scenario.period:
        high = capacity
        while excess(high) <= 0:
            low, high = high, 2 * high
        if excess(low) >= 0 and (at_zero := excess(Fraction(0))) >= 0:
            raise _never_met(bound, at_zero)
    while (at_low := excess(low)) >= 0:
        if at_low == earlier and low < capacity / 10**12:
            raise _never_met(bound, at_low)
        low, high, earlier = low / min(int(5 * capacity / low), 10**10), low if at_low else high, at_low
    return _narrowed(excess, low, high, 6)


def _never_met(bound: Bound, excess: Fraction) -> InputError:
    floor = rounded_fraction(bound.most * (1 + excess) / (1 - excess), 6)
    return InputError(f"no minor flow meets the bound: {bound.name} is {floor} even in light traffic")


def _estimate(
    excess: Callable[[Fraction, Precision], Fraction],
    rough: Precision,
    low: Fraction,
    high: Fraction,
    digits: int,
) -> Fraction:
    """The root near a bracket, by Newton's method. The slope and the first step are in double precision."""
    guess, reach = (low + high) / 2, low / 10**5
    slope = (excess(guess + reach, rough) - excess(guess - reach, rough)) / (2 * reach)
    guess = _decimal(low - excess(low, rough) / slope, digits + 6)
    precision, last = Precision(digits + 3, confirm=False), None
    for _ in range(_MOST_STEPS if digits > _FEW_DIGITS else 0):
        value = excess(guess, precision)
        if last:
            slope = (value - last[1]) / (guess - last[0])
        last, guess = (guess, value), _decimal(guess - value / slope, digits + 6)
        # The slope has six digits or more, so the next step would be that much shorter.
        if abs(value / slope) * 10 ** (digits + 1) < guess * 10**6:
            break
    return guess


def _decimal(flow: Fraction, digits: int, rounding: str = ROUND_FLOOR) -> Fraction:
    return Fraction(Context(digits, rounding).divide(flow.numerator, flow.denominator))


def _is_narrow(low: Fraction, high: Fraction, digits: int) -> bool:
    return high - low <= low * Fraction(10) ** -digits


def _narrowed(
    function: Callable[[Fraction], Fraction], low: Fraction, high: Fraction, digits: int
) -> tuple[Fraction, Fraction]:
    """A narrower bracket of a rising function's root: secant steps, with bisection as the safeguard.

    The ends move only on a certain sign, so the result is a bracket even if it is still too wide.
    """
    recent = [(x, function(x)) for x in (low, high)]
    for count in range(_MOST_STEPS):
        if _is_narrow(low, high, digits):
            break
        (x0, y0), (x1, y1) = recent[-2:]
        guess = x1 - y1 * (x1 - x0) / (y1 - y0) if y0 != y1 else low
        if high > 8 * low:
            guess = low * isqrt(int(high / low))
        elif not low < guess < high or count % 12 == 11:
            guess = (low + high) / 2
        guess = as_fraction(rounded_fraction(guess, digits + 3))
        reach = guess / 10**digits / 3
        # Once the steps are this short, a point on each side closes the bracket.
        closing = abs(guess - x1) < reach or not y1
        for x in (guess - reach, guess + reach) if closing else (guess,):
            recent.append((x, y := function(x)))
            low, high = (max(low, x) if y < 0 else low), (min(high, x) if y > 0 else high)
        if closing and not (recent[-1][1] and recent[-2][1]):
            break
    return low, high
