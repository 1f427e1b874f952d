"""The ripple that services of a fixed length put into the results of a period, and when it can be left out.

A result's transform in θ is singular only where a root of system (3.8) meets the circle |z| = R, for any
R ≥ 1, or where a driver's retries have a pole. So take σ = decay/T, and the line Re s = −σ − λ(B(R) − 1). If
from some frequency on, every eigenvalue of K(s) on it is below R, and those of a repeated failure below 1,
then by Rouché's theorem the transform is analytic to the right of Re θ = −σ at those frequencies. They then
add no more than about exp(−σT) to the result. A backlog n₀ brings the factor R^n₀, which σ must pay for.

The line is scanned over the first few ripples. Beyond them K(s) has little left but the services that take a
fixed time, which `FixedServices` gives, and which are largest where all their phases agree.
"""

from fractions import Fraction
from functools import cache, reduce
from itertools import combinations_with_replacement
from math import gcd, inf, lcm, log, pi

import numpy as np

from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array, Double
from symgap.numeric.series import Series
from symgap.queueing.expansion import companion
from symgap.queueing.state import SteadyState
from symgap.traffic.gap_model import RoadModel
from symgap.traffic.outcomes import critical_gap
from symgap.traffic.retry_sums import final_failure

_RADII = (1, 1.02, 1.1, 1.3, 1.7, 2.5)
_RIPPLES_SCANNED, _MOST_POINTS, _FIXED_SERVICES = 3, 4000, 10
# Gaps that add up to a kink: with more of them the kink is too smooth to matter.
_GAPS_IN_A_KINK, _MOST_GAPS = 3, 30


class RoadRipple:
    """The `Ripple` of a scenario with a period."""

    def __init__(self, model: RoadModel) -> None:
        self._model, scenario = model, model.scenario
        assert scenario.period
        self._period, self._doubles = scenario.period, Double(0, disturbed=False)
        headway = scenario.major_stream.minimum_headway * bool(scenario.major_flow)
        self.times = sorted({kind.merging_time for kind in model.outcomes.first} | {headway} - {0})
        denominator = lcm(*(time.denominator for time in self.times))
        self.lattice = Fraction(gcd(*(int(time * denominator) for time in self.times)), denominator)
        self.frequency_needed = cache(self._frequency_needed)

    @cached_property
    def saturated(self) -> SteadyState:
        with self._doubles.active():
            return SteadyState(self._model.kernel(self._doubles), self._model.batch)

    def _frequency_needed(self, decay: float) -> float:
        with self._doubles.active():
            for radius in _RADII:
                spread = self._model.batch.spread(
                    Series.constant(self._doubles, np.array([float(radius)]))
                ).value[0]
                shift = (decay + self._model.scenario.initial_queue * log(radius)) / float(self._period)
                shift += float(self._model.arrival_rate) * (radius - 1) * spread
                if not spread > 0 or not self._growth_of_fixed(shift) < radius:
                    continue
                if (frequency := self._scanned(shift, radius)) < inf:
                    return frequency
        return inf

    def _growth_of_fixed(self, shift: float) -> float:
        """The factor that each further service in a row of fixed ones brings to their transform at −shift."""
        services, masses = self._model.fixed_services(self.saturated.kernel), []
        states = services.after_queued(self.saturated.stationary, None)
        for _ in range(_FIXED_SERVICES):
            state = reduce(np.add, (np.exp(shift * float(time)) * left for time, left in states.items()))
            masses.append(services.mass(state)[0])
            states = services.after(state / masses[-1]) if masses[-1] else states
        return float(np.max(masses[_FIXED_SERVICES // 2 :]))

    def _scanned(self, shift: float, radius: float) -> float:
        """The frequency from which the test holds. It is 0 if only a band from 0 fails, as sums see that."""
        longest = float(max(kind.gap for kind in self._model.outcomes.listed) + self.times[-1])
        end = (_RIPPLES_SCANNED + 1 / 2) * 2 * pi / float(self.times[0])
        frequencies = np.linspace(0, end, min(int(2 * end * longest), _MOST_POINTS))
        kernel = self.saturated.kernel

        def fails(s: Series) -> Array:
            samples = kernel.samples  # type: ignore[attr-defined]
            matrices = [companion(kernel.at(s).kernel, kernel.depth).value / radius]
            if self._model.major_rate:
                failures = (
                    final_failure(samples, r, s[..., None, None, None]) for r in samples.outcomes.profiles
                )
                matrices += [failure.value[..., 0, :, :] for failure in failures]
            return np.asarray(reduce(np.logical_or, map(_reaches_one, matrices)))[:, 0]

        failing = self.saturated.at_points(fails, (1j * frequencies - shift)[:, None], "the ripple")
        if not failing.any():
            return 0
        last = int(np.flatnonzero(failing)[-1])
        if frequencies[last] > pi / float(self.times[-1]):
            return inf
        return 0 if failing[:last].all() else float(frequencies[last + 1])

    def room(self, side: int) -> Fraction:
        """Kinks lie at the multiples of the lattice, plus the sums of a few gaps of the first attempts."""
        outcomes = self._model.outcomes
        gaps = {
            critical_gap(outcomes.profiles[kind.profile], attempt, kind.index) % self.lattice
            for kind in outcomes.listed
            for attempt in range(min(_GAPS_IN_A_KINK, outcomes.scenario.attempts or _GAPS_IN_A_KINK))
            if self._model.major_rate
        }
        if len(gaps) > _MOST_GAPS:
            return Fraction(0)
        offsets = map(sum, combinations_with_replacement(gaps | {Fraction(0)}, _GAPS_IN_A_KINK))
        distances = (side * (offset - self._period) % self.lattice for offset in offsets)
        # A departure at the very end has left, so the result is the limit from the right.
        return min((distance or self.lattice * (side > 0) for distance in distances), default=Fraction(0))


def _reaches_one(matrices: Array) -> Array:
    """Whether each has an eigenvalue of modulus 1 or more. One that overflows counts as having it."""
    is_finite = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    moduli = abs(np.linalg.eigvals(np.where(is_finite[..., None, None], matrices, 0)))
    return np.asarray(~is_finite | (moduli.max(axis=-1) >= 1))
