"""A period's results at every accuracy, and the digits that can be confirmed from them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from math import ceil, exp, inf, log, log10
from typing import Any

import numpy as np
from sympy import Expr

from symgap import limits
from symgap.errors import LimitError, PrecisionError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import ARITHMETICS, Arithmetic, Array, Double, DoubleDouble
from symgap.numeric.balls import LOCK
from symgap.numeric.decimals import rounded
from symgap.numeric.refinement import (
    MARGIN,
    MOST_DOUBLE_DIGITS,
    Refinement,
    Sketch,
    Unconfirmed,
    double_digits,
)
from symgap.queueing.far_tail import Convergence
from symgap.queueing.period.inversion import Inverter, Ripple
from symgap.queueing.period.large_roots import Beginning
from symgap.queueing.period.rippled import RippledInverter
from symgap.queueing.period.state import PeriodState, RoughPeriod
from symgap.queueing.period.summation import Summation
from symgap.queueing.sampler import PairedSampler
from symgap.queueing.solver import SKETCH, Precision, Solver

# Doubles are tried for up to so many digits.
_IN_DOUBLE = 10
_TRIES_AT_A_TIE = 3
# About so many values of s go into any result.
_POINTS = 2000
# On a circle for probabilities, z to the backlog may cost so many digits.
_BACKLOG_DIGITS = 3
# Past the ripple, aliasing and rounding errors are about equal at this decay.
_DECAY_PAST_RIPPLE = 25


class OutOfReachError(PrecisionError):
    """A result of a period cannot be had to the digits that were asked for, but only to `digits`."""

    def __init__(self, message: str, digits: int = 0) -> None:
        super().__init__(message)
        self.digits = digits


class PeriodSolver(Solver):
    """A `Solver` whose states are those of a period. The model's kernel must take a column of values of θ."""

    model: Any
    refinement: Refinement[Any]

    def __init__(
        self, model: Any, precision: Precision, period: Fraction, backlog: int, ripple: Ripple
    ) -> None:
        self.period, self.backlog, self.ripple = period, backlog, ripple
        self.model, self.precision = model, precision
        self.refinement = self.values = (
            Sketch(self._level, ARITHMETICS[precision.arithmetic], precision.digits, model.guard)
            if precision == SKETCH
            else _Confirmed(self._level, precision, model.guard, self._suits_pairs)
        )

    def to_digits(self, digits: int) -> "PeriodSolver":
        """The same period, for a value of which so many digits will do."""
        return PeriodSolver(self.model, Precision(digits), self.period, self.backlog, self.ripple)

    @property
    def _cost(self) -> int:
        return self.ripple.saturated.kernel.cost

    @cached_property
    def convergence(self) -> Convergence:
        """That of the steady state, if there clearly is one, and as far as z to the backlog stays small."""
        with LOCK, self.ripple.saturated.arithmetic.active():
            is_stable = 0 < self.ripple.saturated.saturation[0] < 0.99
        log_radius = self.model.convergence.log_radius if is_stable else 0
        return Convergence(min(log_radius, _BACKLOG_DIGITS / self.backlog) if self.backlog else log_radius)

    def inverter(
        self, arithmetic: Arithmetic, digits: int, kernel: Callable[[Arithmetic, Array], Any]
    ) -> Inverter:
        """That of this period, for one of the model's kernels."""
        beginning = Beginning(kernel, self.model.batch, self.model.arrival_rate, self.backlog)
        is_double = isinstance(arithmetic, Double)
        kind: type[Inverter] = Inverter
        if isinstance(arithmetic, DoubleDouble):
            # Their digits are for what cancels. The sum needs no more of them than in doubles.
            decay = log(10) * (digits + 4 + (arithmetic.accuracy - arithmetic.ACCURACIES[0]) * 2 / 3)
        else:
            decay = log(10) * (min(digits + 4, 12) if is_double else arithmetic.accuracy * 3 / 4)
        periods = 4 if is_double and digits > 6 else 3
        if self.ripple.frequency_needed(decay) == inf:
            if not is_double:
                raise PrecisionError("the services that take a fixed time leave too large a ripple")
            kind, decay, periods = RippledInverter, _DECAY_PAST_RIPPLE, 3
        return kind(beginning, Summation(arithmetic, self.period, decay, periods), self.ripple, self._cost)

    def course(self, times: Sequence[Fraction], count: int) -> tuple[Array, Array]:
        """The mean queue and its first tails at some times of the period, roughly and in plain doubles."""
        with LOCK, (doubles := Double(1, disturbed=False)).active():
            inverter = self.inverter(doubles, 1, lambda x, theta: self.model.rough_kernel(x, False, theta))
            return PeriodState(inverter).course(times, count, self.backlog)

    def _level(self, arithmetic: Arithmetic) -> Any:
        # The second try in doubles is for values that the first left in doubt, and so goes as far as it can.
        digits = {16: _IN_DOUBLE, 2: SKETCH.digits}.get(
            getattr(arithmetic, "copies", 0), self.precision.digits
        )
        if isinstance(arithmetic, Double):
            # Each digit that is not asked for saves one of the sums over the attempts.
            arithmetic.tail_accuracy = min(
                arithmetic.tail_accuracy, Double().tail_accuracy - MOST_DOUBLE_DIGITS + digits
            )
        inverter = self.inverter(arithmetic, digits, lambda x, theta: self.model.kernel(x, 0, theta))
        return PeriodState(inverter, lambda: self.convergence.log_radius * (not self.backlog))

    def lost(self, order: int, transform: Any = None) -> int:
        """In a long period a root near 1 cancels, and in light traffic the powers of λ do."""
        services = self.period / self.model.shortest_service
        arrivals = self.model.arrival_rate * min(self.period, self.model.shortest_service)
        per_order = max(self.model.guard_per_order, log10(services / 30), -log10(arrivals or 1))
        return (order + 1) * int(per_order)


class _Confirmed(Refinement[Any]):
    """Digits from doubles or from high precision. If neither has them, an error says how many can be had."""

    def __init__(
        self,
        build: Callable[[Arithmetic], Any],
        precision: Precision,
        guard: int,
        suits_pairs: Callable[[int, int], bool],
    ) -> None:
        super().__init__(
            build, ARITHMETICS[precision.arithmetic], precision.digits, guard, suits_pairs=suits_pairs
        )
        self._doubles_first = precision.digits <= _IN_DOUBLE and precision.arithmetic == "flint"
        self._precision = precision

    def _tries(self, compute: Callable[[Any], Array]) -> Iterator[Array]:
        """The copies of the values in doubles, from ever more work.

        The last try is the same whatever the digits, so that those which it gives can be had by asking.
        """

        def aimed(aim: int, state: PeriodState) -> Array:
            usual, state.inverter.aim = state.inverter.aim, aim
            try:
                return compute(state)
            finally:
                state.inverter.aim = usual

        def wary(state: PeriodState) -> Array:
            state.is_wary = True
            try:
                return compute(state)
            finally:
                state.is_wary = False

        if self._is_rippled:
            for aim in range(min(self.digits, _IN_DOUBLE) + 1, _IN_DOUBLE + 4):
                yield self.at(None, partial(aimed, aim))
        else:
            ways = (compute, False), (wary, False), (compute, True)
            found = (self.in_double(way, many=many) for way, many in ways)
            yield from (copies for copies in found if copies is not None)

    @property
    def _is_rippled(self) -> bool:
        return bool(self.in_double(lambda state: state.inverter.is_rippled))

    def unrounded(
        self, compute: Callable[[Any], list[Any]], what: str, **options: Any
    ) -> list[tuple[Any, int]]:
        kind = Refinement if self._precision.confirm else Unconfirmed
        return kind.unrounded(self, compute, what, **options)

    def confirm(
        self,
        compute: Callable[[Any], Array],
        what: str,
        *,
        lost: int = 0,
        spare: int = 0,
        may_vanish: bool = False,
        order: int = 1,
        points: int = 0,
    ) -> list[Expr]:
        """With `Precision.double`, a value may have fewer digits than were asked for, down to the default.

        A value may lie too near a tie to be rounded. If high precision cannot help, it gets a further digit.
        """
        precision = self._precision
        least = min(self.digits, limits.PERIOD_DIGITS) if precision.double else self.digits
        tries = self._tries(compute) if order <= Double.HIGHEST_ORDER else iter(())
        best = _Rounding(np.zeros((1, 0)), lost)
        try:
            for number, copies in enumerate(tries if self._doubles_first or precision.double else ()):
                best = max(_Rounding(copies, lost), best, key=lambda x: x.most)
                if not precision.confirm and precision.double and best.most:
                    digits = best.most + MARGIN if self._is_rippled else MOST_DOUBLE_DIGITS
                    return [rounded(value, digits) for value in best.values]
                if digits := best.shared(least, self.digits):
                    return best.to(digits)
                if best.most >= least and number >= _TRIES_AT_A_TIE:
                    return best.to(least)
                if number and best.most < least and not self._is_rippled:
                    break
            if found := self.in_pairs(lambda level: list(compute(level)[0]), what, _POINTS, lost):
                return found
            # A quarter of the accuracy goes to the inversion.
            spare += lost + ceil((self.digits + lost + spare) / 3) + 1
            return self.refine(lambda level: list(compute(level)[0]), what, lost=spare, may_vanish=may_vanish)
        except (PrecisionError, LimitError) as error:
            reason = error
        with suppress(ArithmeticError, LimitError):
            for copies in tries:
                best = max(_Rounding(copies, lost), best, key=lambda x: x.most)
        if best.most >= least:
            return best.to(least)
        if not best.most and isinstance(reason, LimitError):
            raise reason
        advice = f"{best.most} can be had, so ask for that many" if best.most else "none can be had"
        raise OutOfReachError(
            f"the digits of {what} are out of reach in this period, because {reason}: {advice}", best.most
        )


class _Rounding:
    """Some values in doubles, each with the numbers of digits to which its copies can be rounded."""

    def __init__(self, copies: Array, lost: int) -> None:
        self.values = copies.mean(axis=0)
        counts = range(1, min(_IN_DOUBLE + 1, 15 - lost))
        clear = {n: double_digits(copies.T, n, np.array(0))[1] for n in counts}
        self._counts = [[n for n in counts if clear[n][i]] for i in range(len(self.values))]
        self.most = min((max(own, default=0) for own in self._counts), default=0)
        """Every value has at least so many."""

    def shared(self, least: int, most: int) -> int:
        """The most digits in this range to which all can be rounded, or else 0."""
        return max((n for n in range(least, most + 1) if all(n in own for own in self._counts)), default=0)

    def to(self, digits: int) -> list[Expr]:
        """Each value to so many digits, or to as few more as it takes to get past a tie."""
        counts = (min(n for n in own if n >= digits) for own in self._counts)
        return [*map(rounded, self.values, counts)]


class PeriodSampler(PairedSampler):
    """The sampler for the times of a period. Its two states differ in their terms, and in any quadrature."""

    def __init__(self, solver: PeriodSolver) -> None:
        super().__init__(solver, self._rough)
        self._period = solver
        self.refinement = self.values = solver.to_digits(2).refinement

    @cached_property
    def _floor(self) -> float:
        """No sum here passes the ripple. An average over time keeps about this much, until it dies out."""
        ripple = self._period.ripple
        decay = next((x for x in (10, 7, 5, 3) if ripple.frequency_needed(x) < inf), 0)
        return min(float(max(ripple.times) / self._period.period) / 20 * min(1, 10 * exp(-decay)), 1e-2)

    @property
    def atom_error(self) -> float:
        return 1e-5 + self._floor

    def lost(self, order: int, transform: Any = None) -> int:
        return self._period.lost(order)

    def _rough(self, doubles: Arithmetic, is_fine: bool) -> RoughPeriod:
        model: Any = self.model
        inverter = self._period.inverter(doubles, 1, lambda x, theta: model.rough_kernel(x, is_fine, theta))
        summation, halves = inverter.summation, 3 if is_fine else 2
        weights = (
            summation.weights(summation.least_terms * halves // 2)
            if self._period.backlog or inverter.is_rippled
            else summation.euler(ceil(summation.euler_terms * halves / 2))
        )
        return RoughPeriod(inverter, weights, model.fixed_services)

    def fixed_services(self, state: Any) -> Any:
        return state
