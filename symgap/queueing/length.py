"""A queue length or another count: probabilities, tails and percentiles from its generating function X(z).

The probabilities are its Taylor coefficients, and come from Cauchy's formula (`numeric.circles`). On a
circle inside the unit disk their error is absolute, so each leading zero costs a digit. But X(z) is
analytic up to its *dominant pole* z* > 1, where the largest eigenvalue of K(z) reaches z, and just inside
that the error is relative. Far enough out, each probability is the one before divided by z*.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import accumulate, chain, islice, repeat
from math import ceil, log, log2, log10
from typing import Any, overload

import numpy as np
from sympy import Expr, I, Rational, S, expand

from symgap import limits
from symgap.errors import InputError, LimitError
from symgap.exact import Number
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array, Double
from symgap.numeric.decimals import log_size
from symgap.numeric.refinement import MARGIN
from symgap.numeric.series import Series
from symgap.queueing import transforms
from symgap.queueing.distribution import (
    Distribution,
    Point,
    exact_complex,
    is_array,
    over_array,
    percent_as_probability,
)
from symgap.queueing.far_tail import Convergence, continued, geometric_from
from symgap.queueing.solver import SKETCH, Solver
from symgap.queueing.state import SteadyState, is_power_series
from symgap.symbolic.symbols import z

_LONGEST_IN_DOUBLE = 2**17
# Up to so many leading zeros the unit disk will do, and from so many probabilities the last are continued.
_FEW_ZEROS, _LONG = 2, 128
_SHORT, _ZEROS_IN_A_DOUBLE = 12, 240
_IN_LIGHT_TRAFFIC = ("queue_at_departure", "queue_at_arbitrary_time")


class Count(Distribution):
    """A whole number, from its generating function."""

    _least = 0
    """Lower values have the probability 0."""

    @property
    @abstractmethod
    def _exact_masses(self) -> Iterator[Fraction] | None:
        """P(X = n) from n = 0 on, if those are known exactly."""

    @property
    def _is_zero(self) -> bool:
        return (masses := self._exact_masses) is not None and next(masses) == 1

    def _transform(self, state: SteadyState, point: Series) -> Series:
        return state.length_transform(self._formula, point)

    def _moment_series(self, state: SteadyState, order: int) -> Series:
        return state.length_moments(self._formula, order)

    def _batch_argument(self, state: SteadyState, point: Series) -> Iterable[Array]:
        return []

    def _as_s(self, point: complex) -> complex:
        return 0

    def probabilities(self, count: int) -> list[Expr]:
        """P(X = 0) to P(X = count − 1). Tiny ones have as many significant digits as large ones."""
        return self._at(range(limits.whole_number("pmf", count, 0, limits.QUEUE_LENGTH)), "=")

    @overload
    def pmf(self, n: int) -> Expr: ...
    @overload
    def pmf(self, n: Iterable[int]) -> Array: ...
    def pmf(self, n: int | Iterable[int]) -> Expr | Array:
        """P(X = n). An array of lengths gives an array of floats."""
        return self._by_length(n, "=")

    @overload
    def cdf(self, n: int) -> Expr: ...
    @overload
    def cdf(self, n: Iterable[int]) -> Array: ...
    def cdf(self, n: int | Iterable[int]) -> Expr | Array:
        """P(X ≤ n). An array of lengths gives an array of floats."""
        return self._by_length(n, "≤")

    @overload
    def tail(self, n: int) -> Expr: ...
    @overload
    def tail(self, n: Iterable[int]) -> Array: ...
    def tail(self, n: int | Iterable[int]) -> Expr | Array:
        """P(X > n). An array of lengths gives an array of floats."""
        return self._by_length(n, ">")

    def _by_length(self, n: Any, relation: str) -> Any:
        def values(given: list[Any]) -> list[Expr]:
            return self._at([limits.whole_number("n", x, 0, limits.QUEUE_LENGTH) for x in given], relation)

        return over_array(values, n) if is_array(n) else values([n])[0]

    def _at(self, lengths: Sequence[int], relation: str) -> list[Expr]:
        """P(X = n), P(X > n) or P(X ≤ n) for some n.

        1. Estimate the leading zeros of the last probability. If there are more than a few, or the list is
           long, move the circle out towards the dominant pole. A proof stays inside the unit disk.
        2. Pay with spare digits for the zeros that the circle does not take care of.
        3. If the list is long and the pole was found, compute its start, and continue it geometrically. With
           BLAS there is no need, as further nodes cost little.
        """
        if not (count := max(lengths, default=-1) + 1):
            return []
        if min(lengths) < self._least:
            others = iter(self._at([n for n in lengths if n >= self._least], relation))
            return [
                next(others) if n >= self._least else self._solver.values.known(Fraction(relation == ">"))
                for n in lengths
            ]
        if (known := self._exact_masses) is not None:
            masses = list(islice(known, count))
            exact = masses if relation == "=" else list(accumulate(masses))
            return [self._solver.values.known(1 - exact[n] if relation == ">" else exact[n]) for n in lengths]
        digits, is_series = self._solver.precision.digits, is_power_series(self._formula, count)
        is_exempt = relation == "≤" or (relation == "=" and is_series and not self._solver.precision.prove)
        is_sketch = self._solver.precision == SKETCH
        zeros = 0 if is_exempt or is_sketch else self._zeros(count)
        is_far = zeros > _FEW_ZEROS or (count > 2 * _LONG and not is_sketch)
        within = self._convergence if is_far and not self._solver.precision.prove else Convergence()
        unpaid = 0 if within.is_pole else max(0, zeros - int(count * within.log_radius))

        def head(state: SteadyState, length: int) -> Array:
            return state.probabilities(self._formula, length, within.log_radius, tails=relation != "=")

        growth = ceil(2 * log10(count)) if within.is_pole and count > _LONG else 0
        steady = digits + MARGIN + growth

        def compute(state: SteadyState) -> Array:
            arithmetic = state.arithmetic
            if (
                growth
                and steady < arithmetic.accuracy
                and not arithmetic.has_blas
                and self._probe is not None
            ):
                guess = geometric_from(self._probe, steady)
                values = continued(partial(head, state), count, steady, guess, 10**within.log_radius)
            else:
                values = head(state, count)
            return 1 - values[:, lengths] if relation == "≤" else values[:, lengths]

        return self._solver.values.confirm(
            compute,
            f"the probabilities of the {self._name}",
            lost=self._lost(0),
            spare=unpaid + (unpaid + digits) // 3 + growth,
            points=0 if is_series or zeros > _ZEROS_IN_A_DOUBLE else count,
        )

    @cached_property
    def _probe(self) -> Array | None:
        """The first probabilities at departures. Both queue lengths plan by them, and so share nodes."""
        return self._solver.refinement.in_double(
            lambda state: state.probabilities(
                transforms.queue_at_departure, _LONG, self._convergence.log_radius
            )[0]
        )

    @overload
    def percentile(self, percent: Number) -> int: ...  # type: ignore[overload-overlap]
    @overload
    def percentile(self, percent: Iterable[Number]) -> Array: ...
    def percentile(self, percent: Any) -> int | Array:
        """The least n with P(X ≤ n) at or above so many percent. An array of levels gives an array.

        Tails in double precision bracket it. If they leave a choice, bisection on confirmed tails decides.
        """
        if is_array(percent):
            return over_array(lambda levels: map(self.percentile, levels), percent, int)
        allowed = 1 - percent_as_probability(percent)
        if (known := self._exact_masses) is not None:
            below = enumerate(accumulate(islice(known, limits.QUEUE_LENGTH + 1)))
            if (least := next((n for n, mass in below if 1 - mass <= allowed), None)) is None:
                raise LimitError(f"the percentile lies past the limit of {limits.QUEUE_LENGTH:,} on queues")
            return least
        refinement, lost = self._solver.refinement, self._solver.model.lost_in_double
        bracket = self._bracket(allowed, refinement.sketched, lost + self._lost(0) - 5)
        if not bracket or bracket[0] < bracket[1]:
            bracket = self._bracket(allowed, refinement.in_double, lost - 12)
        low, high = bracket or (0, None)
        while high is None:
            if self._exceeds(bound := 2 * low + 4, allowed):
                low = bound + 1
            else:
                high = bound
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self._exceeds(middle, allowed) else (low, middle)
        return low

    def _exceeds(self, n: int, allowed: Fraction) -> bool:
        """Whether P(X > n) is above the bound. They can be equal, when service times are rational."""
        if n > limits.QUEUE_LENGTH:
            raise LimitError(
                f"the percentile is near {n:,}, where double precision cannot settle it, "
                f"and the limit on queue lengths in high precision is {limits.QUEUE_LENGTH:,}"
            )
        (excess,) = self._solver.refinement.confirm(
            lambda state: self._tails(state, n + 1)[:, n:] - state.arithmetic.array([allowed]),
            "a tail",
            lost=self._lost(0),
            spare=(4 * self._zeros(n + 1) + self._solver.precision.digits) // 3,
            may_vanish=True,
        )
        return bool(excess.is_positive)

    def _bracket(
        self, allowed: Fraction, computed: Callable[..., Array | None], log_floor: int
    ) -> tuple[int, int] | None:
        """Bounds on a percentile that leave room for the errors of some doubles. They nearly always coincide.

        The copies show their rounding errors. The floor is for those that they share.
        """
        if not (floor := 10.0 ** min(log_floor, 0)) < allowed / 2:
            return None
        count = self._first_count(allowed)
        while count <= _LONGEST_IN_DOUBLE:
            tails = computed(lambda state: self._rough_tails(state, count))  # noqa: B023
            if tails is None:
                return None
            error = 20 * np.ptp(tails, axis=0).max() + floor
            if not error < allowed / 2:
                return None
            maybe, surely = (np.flatnonzero(tails[0] <= float(allowed) + sign * error) for sign in (1, -1))
            if len(surely):
                return int(maybe[0]), int(surely[0])
            count *= 2
        raise LimitError(
            f"the percentile lies past a queue of {_LONGEST_IN_DOUBLE // 2:,}, which is too long"
        )

    def _first_count(self, allowed: Fraction) -> int:
        """So many tails will probably reach this one."""
        return 1 << ceil(log2(max(32, float(self.mean) * (0.5 - log(allowed)))))

    def _rough_tails(self, state: SteadyState, count: int) -> Array:
        """Tails in doubles, whose absolute error shows in their copies."""
        return self._tails(state, count)

    def _tails(self, state: SteadyState, count: int) -> Array:
        return state.probabilities(self._formula, count, 0, tails=True)

    @cached_property
    def _convergence(self) -> Convergence:
        return Convergence()

    @property
    def _rough_decay(self) -> float:
        """A guess at `_decay` that costs nothing."""
        return 1 / 2

    def _zeros(self, count: int) -> int:
        """Roughly the leading zeros of the last of so many probabilities."""
        # For a short list, measuring the decay would cost more than a poor guess does.
        decay = self._decay if count > _SHORT else self._rough_decay
        zeros = int(count * decay)
        if zeros > limits.DIGITS:
            raise LimitError(
                f"P(X = {count - 1}) is near 1e-{zeros}, below the limit of 1e-{limits.DIGITS}: "
                f"ask for at most {int(limits.DIGITS / decay):,} probabilities"
            )
        return zeros

    @cached_property
    def _decay(self) -> float:
        """Roughly the digits lost from one probability to the next. A poor guess only costs time."""
        copies = self._solver.refinement.sketched(lambda state: self._rough_tails(state, 64))
        if copies is not None and len(clear := np.flatnonzero(copies[0] > 1e-7)) >= 4:
            middle, last = clear[len(clear) // 2], clear[-1]
            return max(0.0, log10(copies[0, middle] / copies[0, last]) / int(last - middle))
        return self._rough_decay


class QueueLength(Count):
    """The number in the system, the one in service included: at departures, or at an arbitrary time."""

    def __init__(self, solution: object, key: str, solver: Solver, unit: str) -> None:
        super().__init__(solution, key, solver, unit)
        if not solver.model.arrival_rate and key not in _IN_LIGHT_TRAFFIC:
            raise InputError(f"the {self._name} has no known limit in light traffic: give a flow above 0")

    @property
    def _at_departure(self) -> bool:
        return self._key == "queue_at_departure"

    @property
    def _exact_masses(self) -> Iterator[Fraction] | None:
        """They are known at λ = 0, where a departure leaves the rest of his batch: P(B > n)/E[B]."""
        batch = self._solver.model.batch
        masses = (tail / batch.mean for tail in batch.tails(0)) if self._at_departure else [Fraction(1)]
        return None if self._solver.model.arrival_rate else chain(masses, repeat(Fraction(0)))

    def _batch_argument(self, state: SteadyState, point: Series) -> Iterable[Array]:
        return [point.value[:1]]

    def _as_s(self, point: complex) -> complex:
        model = self._solver.model
        if abs(point) > model.batch.reach(Double().accuracy):
            raise self._too_far()
        with np.errstate(all="ignore"):
            spread = model.batch.spread(Series.constant(Double(), np.array([point]))).value[0]
            return complex(float(model.arrival_rate) * (1 - point) * spread)

    def transform(self, point: Point) -> Expr:
        real, imaginary = exact_complex(point)
        # By (3.9), X(z) is exactly 0 at the other roots of B(z) = 1, and these are the rational ones.
        if self._at_departure and {abs(real), abs(imaginary)} == {Fraction(0), Fraction(1)} and real != 1:
            at = Rational(real) + I * Rational(imaginary)
            if expand(self._solver.model.batch.pgf.subs(z, at)) == 1:
                return S.Zero
        return super().transform(point)

    @cached_property
    def _convergence(self) -> Convergence:
        return self._solver.model.convergence

    @property
    def _rough_decay(self) -> float:
        return -log_size(self._solver.saturation)
