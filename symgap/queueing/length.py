"""The queue length: probabilities, tails and percentiles from its generating function X(z).

The probabilities are its Taylor coefficients, and come from Cauchy's formula (`numeric.circles`). On a
circle inside the unit disk their error is absolute, so each leading zero costs a digit. But X(z) is
analytic up to its *dominant pole* z* > 1, where the largest eigenvalue of K(z) reaches z, and just inside
that the error is relative. Far enough out, each probability is the one before divided by z*.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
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
from symgap.queueing.expansion import LengthQueue
from symgap.queueing.solver import Solver
from symgap.queueing.state import SteadyState
from symgap.symbolic.symbols import z

_LONGEST_IN_DOUBLE = 2**17
# Up to so many leading zeros the unit disk will do, and from so many probabilities the last are continued.
_FEW_ZEROS, _LONG = 2, 128
_SHORT = 12
_GRID, _ROUNDS = 24, 5
_STEADY_RATIOS = 12
_IN_LIGHT_TRAFFIC = ("queue_at_departure", "queue_at_arbitrary_time")


@dataclass(frozen=True)
class Convergence:
    """A radius within which X(z) is analytic, and the kernel accurate."""

    log_radius: float = 0.0
    """Its logarithm to base 10."""
    is_pole: bool = False
    """Whether the dominant pole lies just outside it, to about six digits."""


def convergence(state: SteadyState) -> Convergence:
    """The largest radius of `Convergence` that a search along the real axis finds, for a state in doubles.

    X(z) has no negative coefficient, so its nearest singularity is on the positive axis (Pringsheim's
    theorem). Each round finds the first point of a grid that fails, and lays a finer grid just below it.
    """

    def checks(z: Series) -> Array:
        queue = LengthQueue(state, z, None)
        system = (queue.z * queue.identity - queue.kernel).value
        holds = queue.blocks.converges & (queue.spread.value[..., 0, 0] > 0)
        holds = holds & (np.linalg.slogdet(system)[0] != 0) & np.isfinite(system).all(axis=(-2, -1))
        # For K ≥ 0, the rows of (zI − K)⁻¹ have positive sums just if z exceeds K's eigenvalues.
        system = np.where(holds[..., None, None], system, queue.identity)
        sums = state.arithmetic.divide(np.ones((1, system.shape[-1])), system.mT)
        both = np.stack(np.broadcast_arrays(holds, (sums > 0).all(axis=(-2, -1))), axis=1)
        return np.asarray(both.all(axis=-1))

    found, grid = Convergence(), np.geomspace(1e-5, 30, _GRID)
    for _ in range(_ROUNDS):
        holds, is_inside = state.at_points(checks, 10 ** grid[:, None], "decay").T
        if not (first := int(np.argmin(holds & is_inside))):
            break
        found = Convergence(
            float(grid[first - 1]), bool(holds[first] and grid[first] - grid[first - 1] < 2e-6)
        )
        grid = np.linspace(grid[first - 1], grid[first], _GRID)
    return found


def geometric_from(terms: Array, digits: int) -> int:
    """From some probabilities in doubles, a guess at where their ratios become steady to so many digits."""
    ratios = terms[1:] / terms[:-1]
    changes = np.abs(ratios / ratios[-1] - 1)
    six, twelve = (np.flatnonzero(~(changes < bound)).max(initial=0) + 1 for bound in (1e-6, 1e-12))
    return int(twelve + (twelve - six + 1) * (digits - 11) / 6)


def continued(head: Callable[[int], Array], count: int, digits: int, guess: int, pole: float) -> Array:
    """So many terms of a sequence that becomes geometric, given a way to compute its first ones.

    The ratio of neighbours tends to 1/pole, and changes ever less. So if the last ratios computed are
    steady to so many digits, continuing with them loses at most the digits of count².
    """
    length = guess + _STEADY_RATIOS
    while 3 * length < 2 * count:
        terms = head(length)
        ratios = terms[:, -_STEADY_RATIOS:] / terms[:, -_STEADY_RATIOS - 1 : -1]
        last = ratios[:, -1:]
        is_steady = all(change * 10**digits < 1 for change in abs(ratios / last - 1).flat)
        if is_steady and abs(float(last[0, 0]) * pole - 1) < 1e-4:
            return np.hstack([terms, terms[:, -1:] * np.cumprod(last.repeat(count - length, axis=1), axis=1)])
        length += length // 2
    return head(count)


class QueueLength(Distribution):
    """The number in the system, the one in service included: at departures, or at an arbitrary time."""

    def __init__(self, solution: object, key: str, solver: Solver, unit: str) -> None:
        super().__init__(solution, key, solver, unit)
        self._formula: transforms.LengthTransform = getattr(transforms, key)
        if not solver.model.arrival_rate and key not in _IN_LIGHT_TRAFFIC:
            raise InputError(f"the {self._name} has no known limit in light traffic: give a flow above 0")

    @property
    def _at_departure(self) -> bool:
        return self._key == "queue_at_departure"

    @property
    def _is_zero(self) -> bool:
        return self._is_alone if self._at_departure else not self._solver.model.arrival_rate

    def _transform(self, state: SteadyState, point: Series) -> Series:
        return state.length_transform(self._formula, point)

    def _moment_series(self, state: SteadyState, order: int) -> Series:
        return state.length_moments(self._formula, order)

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

        1. Estimate the leading zeros of the last probability. If there are more than a few, move the circle
           out towards the dominant pole. A proof stays inside the unit disk.
        2. Pay with spare digits for the zeros that the circle does not take care of.
        3. If the list is long and the pole was found, compute its start, and continue it geometrically.
        """
        if not (count := max(lengths, default=-1) + 1):
            return []
        if not self._solver.model.arrival_rate:
            masses = list(islice(self._in_light_traffic(), count))
            exact = masses if relation == "=" else list(accumulate(masses))
            return [self._solver.values.known(1 - exact[n] if relation == ">" else exact[n]) for n in lengths]
        digits, zeros = self._solver.precision.digits, 0 if relation == "≤" else self._zeros(count)
        within = (
            self._convergence if zeros > _FEW_ZEROS and not self._solver.precision.prove else Convergence()
        )
        unpaid = 0 if within.is_pole else max(0, zeros - int(count * within.log_radius))

        def head(state: SteadyState, length: int) -> Array:
            return state.probabilities(self._formula, length, within.log_radius, tails=relation != "=")

        growth = ceil(2 * log10(count)) if within.is_pole and count > _LONG else 0
        steady = digits + MARGIN + growth

        def compute(state: SteadyState) -> Array:
            if growth and steady < state.arithmetic.accuracy and self._probe is not None:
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
        )

    def _in_light_traffic(self) -> Iterator[Fraction]:
        """P(X = n) from n = 0 on, at λ = 0. A departure leaves the rest of his batch: P(B > n)/E[B]."""
        batch = self._solver.model.batch
        masses = (tail / batch.mean for tail in batch.tails(0)) if self._at_departure else [Fraction(1)]
        return chain(masses, repeat(Fraction(0)))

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
        if not self._solver.model.arrival_rate:
            below = enumerate(accumulate(islice(self._in_light_traffic(), limits.QUEUE_LENGTH + 1)))
            if (least := next((n for n, mass in below if 1 - mass <= allowed), None)) is None:
                raise LimitError(f"the percentile lies past the limit of {limits.QUEUE_LENGTH:,} on queues")
            return least
        low, high = self._bracket_in_double(allowed) or (0, None)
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

    def _bracket_in_double(self, allowed: Fraction) -> tuple[int, int] | None:
        """Bounds on a percentile that leave room for the rounding error. They nearly always coincide."""
        count = 2 ** ceil(log2(max(32, float(self.mean) * (0.5 - log(allowed)))))
        while count <= _LONGEST_IN_DOUBLE:
            tails = self._solver.refinement.in_double(lambda state: self._tails(state, count))  # noqa: B023
            if tails is None:
                return None
            error = 20 * np.ptp(tails, axis=0).max() + 10.0 ** min(self._solver.model.lost_in_double - 12, 0)
            if not error < allowed / 2:
                return None
            maybe, surely = (np.flatnonzero(tails[0] <= float(allowed) + sign * error) for sign in (1, -1))
            if len(surely):
                return int(maybe[0]), int(surely[0])
            count *= 2
        raise LimitError(
            f"the percentile lies past a queue of {_LONGEST_IN_DOUBLE // 2:,}, which is too long"
        )

    def _tails(self, state: SteadyState, count: int) -> Array:
        return state.probabilities(self._formula, count, 0, tails=True)

    @cached_property
    def _convergence(self) -> Convergence:
        return self._solver.refinement.in_double(convergence) or Convergence()

    def _zeros(self, count: int) -> int:
        """Roughly the leading zeros of the last of so many probabilities."""
        # For a short list, measuring the decay would cost more than a poor guess does.
        decay = self._decay if count > _SHORT else -log_size(self._solver.saturation)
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
        copies = self._solver.refinement.in_double(lambda state: self._tails(state, 64))
        if copies is not None and len(clear := np.flatnonzero(copies[0] > 1e-10)) >= 4:
            middle, last = clear[len(clear) // 2], clear[-1]
            return max(0.0, log10(copies[0, middle] / copies[0, last]) / int(last - middle))
        return -log_size(self._solver.saturation)
