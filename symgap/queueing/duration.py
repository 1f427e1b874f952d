"""Distribution functions and percentiles of the times. Atoms are exact, and the rest is inverted.

A jump would spoil a Fourier series. So the point masses are found first, and their terms exp(−s·time) are
taken off the transform. `Inversion` gives the continuous rest up to a *horizon*, with an error, and the
atoms are added back.

For a percentile, Markov's inequality gives a first horizon, which shrinks until it is near the answer.
Bisection on the function plus and minus its error then brackets the percentile. The digits given are
those on which both ends agree.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial, reduce
from math import ceil, inf, log10
from operator import add
from typing import Any, overload

import numpy as np
from sympy import Expr, S

from symgap import limits
from symgap.errors import InputError, PrecisionError
from symgap.exact import Number, exact
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array, as_array
from symgap.numeric.decimals import log_size, rounded, rounded_fraction
from symgap.numeric.inversion import Inversion, PairedInversion
from symgap.numeric.series import Series
from symgap.queueing import transforms
from symgap.queueing.atoms import point_masses
from symgap.queueing.distribution import Distribution, is_array, over_array, percent_as_probability
from symgap.queueing.sampler import TOLERANCE, CurveRequest, Sampler
from symgap.queueing.solver import Solver
from symgap.queueing.state import SteadyState

# Of the tolerance, rounding to its last decimal takes half, and the inversion gets this much.
_INVERSION_SHARE = 0.4
_NEGLIGIBLE_ATOM = 1e-13
_KNOWN_ATOMS = (
    "saturated_service_time",
    "service_time",
    "queued_service_time",
    "delay",
    "sojourn_time",
    "scanning_time",
)
# An eigenvalue of less than this is lost in the noise of doubles.
_FASTEST_MIXING = 1e-16
_FEW_LOST, _FURTHER_DOUBLINGS = 5, 2


class Duration(Distribution):
    """A time. Its distribution function and percentiles have fewer digits than its moments."""

    def __init__(
        self,
        solution: object,
        key: str,
        solver: Solver,
        unit: str,
        sampler: Sampler,
        profile: int | None = None,
    ) -> None:
        super().__init__(solution, key, solver, unit, profile)
        if self._is_alone and key == "queued_service_time":
            self._formula = transforms.service_behind_lone_customer
        self._sampler = sampler
        has_service = key not in ("delay", "scanning_time") and key in _KNOWN_ATOMS
        self._start = solver.model.shortest_service if has_service else Fraction(0)

    @property
    def _is_zero(self) -> bool:
        return (
            self._solver.model.is_unhindered
            if self._key == "scanning_time"
            else self._is_alone and self._key == "delay"
        )

    def correlation(self, places: int) -> Expr:
        """The correlation of two saturated service times so many places apart."""
        places = limits.whole_number("places", places, 1, limits.CORRELATION_LAG)
        if self._key != "saturated_service_time":
            raise InputError("only the saturated service time has correlations")
        if self.variance.is_zero:
            raise InputError("the service times are all the same, and so have no correlation")

        apart = partial(transforms.services_apart, places=places)

        def value(state: SteadyState) -> Array:
            own, joint = (state.time_moments(x, 2).derivatives(2) for x in (self._formula, apart))
            return as_array(transforms.correlation(own[:, :1], own[:, 1:], joint[:, 1:]))

        # It is a small difference, which must not be taken for 0.
        mixing = self._solver.refinement.in_double(SteadyState.mixing) if places > 2 else 1
        zeros = int((places - 1) * -log10(max(mixing or 0, _FASTEST_MIXING)))
        return self._solver.values.confirm(
            value, "the correlation", lost=self._lost(2) + zeros, may_vanish=True, order=2
        )[0]

    def _lost(self, order: int) -> int:
        return self._solver.lost(order, self._formula)

    def _moment_series(self, state: SteadyState, order: int) -> Series:
        return state.time_moments(self._formula, order)

    def _transform(self, state: SteadyState, point: Series) -> Series:
        return state.time_transform(self._formula, point)

    def _batch_argument(self, state: SteadyState, point: Series) -> Iterable[Array]:
        has_followers = self._key in ("delay", "sojourn_time")
        return list(state.kernel.at(point).kernel.value[0]) if has_followers else []

    def _as_s(self, point: complex) -> complex:
        return point

    @property
    def _powers_of_kernel(self) -> int:
        return self._solver.model.batch.degree

    def _scale(self, state: SteadyState) -> Any:
        return 1 / state.saturated_mean

    @cached_property
    def _detail(self) -> Fraction:
        """The finest scale on which the distribution function may ripple."""
        return self._solver.model.shortest_service or Fraction(float(self._sampler.saturated_mean) / 8)

    def _atoms(self, state: SteadyState, until: Fraction, negligible: float = 0) -> dict[Fraction, Array]:
        if self._key not in _KNOWN_ATOMS:
            raise InputError(
                f"the {self._name} has moments, but no distribution function: its atoms are not known"
            )
        services = self._sampler.fixed_services(state)
        kind = transforms.service_time if self._key == "scanning_time" else transforms.of_all(self._formula)
        kind = transforms.sojourn_time if self._is_alone and kind is transforms.service_time else kind
        if self._key != "scanning_time":
            return point_masses(state, services, kind, self._profile, until, negligible)
        # A service has a fixed duration just if it is the merging time alone.
        return {
            Fraction(0): reduce(
                add, point_masses(state, services, kind, self._profile, inf, negligible).values()
            )
        }

    def atom(self, time: Number) -> Expr:
        """The probability of exactly this time, to all digits."""
        at = exact(time, "time")
        if at not in self._rough_atoms(at, 0):
            return S.Zero
        return self._solver.refinement.confirm(
            lambda state: self._atoms(state, at)[at][:, None], "the atom", lost=self._lost(0), may_vanish=True
        )[0]

    def atoms(self, until: Number) -> dict[Fraction, float]:
        """The point masses up to a time, in order, to ten decimal places, or in a period to at most four."""
        masses = self._rough_atoms(exact(until, "until"), _NEGLIGIBLE_ATOM)
        places = int(-log10(self._sampler.atom_error) + 1e-9)
        return {time: round(mass, places) for time, mass in masses.items() if round(mass, places)}

    def _rough_atoms(self, until: Fraction, negligible: float) -> dict[Fraction, float]:
        found = self._sampler.roughly(self._formula, lambda state: self._atoms(state, until, negligible))
        return {time: float(found[time][0]) for time in sorted(found) if time <= until}

    @overload
    def cdf(self, time: Number, tolerance: float = TOLERANCE) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def cdf(self, time: Iterable[Number], tolerance: float = TOLERANCE) -> list[float]: ...
    def cdf(self, time: Any, tolerance: float = TOLERANCE) -> float | list[float]:
        """P(T ≤ time), for one time or many, rounded to the tolerance and within it. Kinks take seconds.

        With a law of the critical gap or with a period, the tolerance is 1e-3 unless one is given.
        """
        tolerance = self._sampler.tolerance if tolerance is TOLERANCE else tolerance
        if not Fraction(1, 10**8) <= (allowed := exact(tolerance, "tolerance")) <= Fraction(1, 100):
            raise InputError(f"tolerance is {tolerance}: give an error in probability from 1e-8 to 0.01")
        if not is_array(time):
            return self.cdf([time], tolerance)[0]
        if getattr(time, "ndim", 1) > 1:
            return list(over_array(lambda times: self.cdf(times, tolerance), time).tolist())
        wanted = [exact(t, "time") for t in time]
        if self._is_zero:
            return [float(t >= 0) for t in wanted]
        end = self._bound(1e-10)
        values = {t: 1.0 for t in wanted if t > end} | {t: 0.0 for t in wanted if t < self._start}
        # Long times need many terms for their length, and short ones for their kinks: keep them apart.
        while left := sorted(set(wanted) - values.keys()):
            group = [t for t in left if 4 * t >= left[-1]]
            values |= zip(group, self._inverted(group, float(allowed) * _INVERSION_SHARE), strict=True)
        return [round(min(max(0.0, values[t]), 1.0), ceil(-log10(allowed) - 1e-9)) for t in wanted]

    def tail(self, time: Any, tolerance: float = TOLERANCE) -> float | Array:
        """P(T > time), as accurate as `cdf`. An array of times gives an array."""

        def tails(times: list[Number]) -> Iterator[float]:
            return (float(1 - Fraction(str(below))) for below in self.cdf(times, tolerance))

        return over_array(tails, time) if is_array(time) else next(tails([time]))

    @overload
    def percentile(self, percent: Number) -> Expr: ...
    @overload
    def percentile(self, percent: Iterable[Number]) -> Array: ...
    def percentile(self, percent: Any) -> Expr | Array:
        """The least time with P(T ≤ time) at or above so many percent, to the digits that are certain.

        An array of levels gives an array of floats.
        """
        if is_array(percent):
            return over_array(lambda levels: map(self.percentile, levels), percent)
        level = percent_as_probability(percent)
        if self._is_zero:
            return S.Zero
        horizon = self._bound(float(1 - level)) * 1.01
        while True:
            curve = self._curve(Fraction(horizon), TOLERANCE * _INVERSION_SHARE, is_strict=False)
            low, high = curve.bracket(float(level))
            if high > horizon / 4 or high <= self._start or horizon < 1e-3 * self._detail:
                break
            horizon = 1.5 * high
        # A rough function stops early, and near a tie that may leave very few digits.
        further = _FURTHER_DOUBLINGS * (self._sampler.tolerance > TOLERANCE)
        while not curve.settles(low, high) or (
            rounded(low, 3) != rounded(high, 3) and (further := further - 1) >= 0
        ):
            curve.inversion.refine()
            low, high = curve.bracket(float(level))

        atom = next((t for t in curve.masses if float(t) == low), None)
        if atom is not None and (low == high or self._atoms_reach(atom, level)):
            return rounded_fraction(atom, self._solver.precision.digits)
        for digits in range(min(self._solver.precision.digits, 10), 0, -1):
            if high < horizon and (value := rounded(low, digits)) == rounded(high, digits):
                return value
        raise PrecisionError(
            f"percentile {percent} of the {self._name} has no certain digit: the distribution function is "
            f"within its error of that level from {low:.3g} to {high:.3g}"
        )

    def _atoms_reach(self, time: Fraction, level: Fraction) -> bool:
        """Whether the atoms up to this time add up to the level, as P(delay = 0) can exactly."""

        def excess(state: SteadyState) -> Array:
            return sum(self._atoms(state, time).values(), -state.arithmetic.array([level]))

        return bool(self._sampler.value(excess, "an atom", self._lost(0), may_vanish=True).is_nonnegative)

    def _inverted(self, group: list[Fraction], tolerance: float) -> list[float]:
        curve = self._curve(max(group[-1], self._detail / 1000), tolerance)
        at, values = np.array(group, dtype=float), np.zeros(len(group))
        pending = np.flatnonzero([t > self._start for t in group])
        while len(pending):
            values[pending], errors = curve.inversion(at[pending])
            if len(pending := pending[~curve.inversion.is_enough(errors)]):
                curve.inversion.refine()
        return [float(value) + curve.atoms_up_to(t) for value, t in zip(values, group, strict=True)]

    def _curve(self, horizon: Fraction, tolerance: float, *, is_strict: bool = True) -> "_Curve":
        masses = self._rough_atoms(2 * horizon, _NEGLIGIBLE_ATOM)
        inversion = self._sampler.inversion(
            CurveRequest(self._formula, masses, float(horizon), float(self._detail), tolerance, is_strict)
        )
        return _Curve(masses, inversion, float(self._start), float(horizon), self._sampler.atom_error)

    @cached_property
    def _log_moments(self) -> list[float]:
        """Those of the first orders. Markov's inequality is so loose that a few digits of each will do."""
        sketched = self._solver.refinement.sketched
        is_safe = self._solver.model.suits_double and self._lost(1) < _FEW_LOST
        copies = sketched(lambda state: self._moment_series(state, 4).derivatives(4)) if is_safe else None
        if copies is not None:
            is_clear = np.cumprod(np.ptp(copies, axis=0) < 1e-5 * copies.min(axis=0))
            if is_clear[1]:
                return [*map(log10, copies[0, : is_clear.sum()])]
        moments = type(self)(
            self._solution, self._key, self._sampler, self._unit, self._sampler, self._profile
        ).moments(4)
        return [log_size(moment) for moment in moments]

    def _bound(self, tail: float) -> float:
        """A time that is exceeded with at most this probability, by Markov's inequality."""
        logs = [value - log10(tail) for value in self._log_moments]
        if (exponent := min(value / order for order, value in enumerate(logs, 1))) > 250:
            raise PrecisionError(f"the {self._name} is too long for its distribution function to be computed")
        return float(10**exponent) * 1.0001


@dataclass(frozen=True)
class _Curve:
    """A distribution function from its start up to a horizon: its atoms, and the inversion of the rest."""

    masses: dict[Fraction, float]
    inversion: Inversion | PairedInversion
    start: float
    horizon: float
    atom_error: float

    def atoms_up_to(self, time: Fraction) -> float:
        return sum(mass for at, mass in self.masses.items() if at <= time)

    def settles(self, low: float, high: float) -> bool:
        """Whether a bracket needs no more terms: it has closed on an atom, or its errors are small enough."""
        ends = np.array([low, high])
        errors = np.where(ends > self.start, self.inversion(ends)[1], 0)
        is_atom = low == high and low in map(float, self.masses)
        return is_atom or bool(self.inversion.is_enough(errors).all())

    def bracket(self, level: float) -> tuple[float, float]:
        """The least times at which the level is possibly, and surely, reached."""

        places, sizes = np.array([list(self.masses), list(self.masses.values())], dtype=float)

        def reached(time: float, sign: int) -> bool:
            discrete = sizes[places <= time].sum() + sign * self.atom_error
            if time <= self.start:
                return bool(time == self.start and discrete >= level)
            (value,), (error,) = self.inversion(np.array([time]))
            return bool(discrete + value + 2 * sign * error >= level)

        low, high = (_least(partial(reached, sign=sign), self.horizon) for sign in (1, -1))
        return low, high


def _least(holds: Callable[[float], bool], end: float) -> float:
    """Bisection down to neighbouring floats, so that it lands exactly on an atom."""
    low, high = 0.0, end
    if holds(low):
        return low
    while low < (middle := (low + high) / 2) < high and high > 1e-20 * end:
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
