"""A scenario as an exact queue model, with the digits that its sizes may cost."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from math import log10, prod
from typing import Any

import numpy as np

from symgap import limits
from symgap.errors import InputError, LimitError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.numeric.refinement import VANISHING_DIGITS
from symgap.numeric.series import Series, concatenate
from symgap.queueing.batch import Batch
from symgap.queueing.far_tail import Convergence
from symgap.queueing.protocols import FixedServices
from symgap.scenario import SECONDS_PER_HOUR, Platoon, Scenario
from symgap.symbolic.scenario_model import platoon_pgf
from symgap.symbolic.streams import stream_of
from symgap.traffic import full_reuse_capacity
from symgap.traffic.decay import Decay
from symgap.traffic.forecast import Forecast
from symgap.traffic.gap_kernel import GapKernel
from symgap.traffic.lag_kernel import MergingAtOnce
from symgap.traffic.lags import Lags
from symgap.traffic.outcomes import Outcomes
from symgap.traffic.reuse import RULES
from symgap.traffic.samples import Samples


class RoadModel(ABC):
    """The `QueueModel` of a scenario, planned by the outcomes of some lists of gaps. Rates are per second."""

    vanishing_digits = VANISHING_DIGITS

    def __init__(self, scenario: Scenario, outcomes: Outcomes) -> None:
        self.scenario, self.outcomes = scenario, outcomes
        self.major_rate = scenario.major_flow / SECONDS_PER_HOUR
        self.batch = batch_of(scenario.platoon)
        self.shortest_service = min(kind.merging_time for kind in self.outcomes.first)
        # The saturated queue has no arrivals. Its transform only asks how close s is to 0.
        self.arrival_rate = (
            1 / self.shortest_service
            if scenario.minor_flow is None
            else scenario.minor_flow / (SECONDS_PER_HOUR * self.batch.mean)
        )
        # With no major flow there is nothing to disturb the doubles, and there are few terms to add.
        self.suits_double = bool(self.major_rate)

    def require_minor_flow(self) -> None:
        """Refuses a question about the queue if there are no arrivals."""
        if self.scenario.minor_flow is None:
            raise InputError("the scenario has no minor flow, and so no queue: set minor.flow, in veh/h")

    @cached_property
    def _forecast(self) -> Forecast:
        return Forecast([self.outcomes], [self.major_rate])

    @cached_property
    def guard(self) -> int:
        """Enough digits that neither an input's last digit nor the rarest success is rounded away."""
        if (rarest := self._forecast.rarest_success[0]) > limits.DIGITS:
            raise LimitError(
                "at this major flow the longest critical gap is accepted with a probability "
                f"below the limit of 1e-{limits.DIGITS}: check the units of major.flow and critical_gaps"
            )
        bits = max(max(abs(x.numerator), x.denominator).bit_length() for x in self._inputs())
        return 3 + int(rarest + self._forecast.stiffness[0] + bits * log10(2))

    def _inputs(self) -> Iterator[Fraction]:
        yield from (self.major_rate, self.arrival_rate, self.batch.mean, *self.scenario.platoon.probabilities)
        yield from (profile.impatience for profile in self.scenario.profiles)
        yield from (x for kind in self.outcomes.listed for x in (kind.gap, kind.merging_time, kind.weight))
        for value in stream_of(self.scenario)[1].values():
            yield from np.ravel(np.array(value, dtype=object))

    @cached_property
    def lost_in_double(self) -> int:
        return int(self._forecast.lost_in_double[0]) + self.batch.lost_in_double

    @cached_property
    def guard_per_order(self) -> int:
        return int(self._forecast.lost_per_order[0])

    @property
    def removable(self) -> tuple[complex, ...]:
        return self._forecast.poles

    @property
    def highest_pole(self) -> int:
        return max(self.outcomes.cells.depth + 1, len(self.removable))

    @property
    def exact_saturation(self) -> Fraction | None:
        if self.major_rate and self.arrival_rate:
            return None
        # On an empty road, every service is a merging time. With no arrivals, this is 0 as well.
        return (
            self.arrival_rate * self.batch.mean * sum(x.weight * x.merging_time for x in self.outcomes.first)
        )

    @property
    def is_unhindered(self) -> bool:
        return not self.major_rate

    @property
    def is_approximation(self) -> bool:
        """Whether Assumption 1 is made although (4.15) fails."""
        return bool(self.outcomes.violation) and not self.scenario.full_reuse

    def require_continuation(self, point: complex) -> None:
        """The kernel has no logarithm or fractional power of s, and so only one branch."""
        return

    def _samples(self, arithmetic: Arithmetic, theta: Array | None) -> Samples:
        return Samples(arithmetic, [self.outcomes], [self.major_rate], [self.arrival_rate], theta)

    @abstractmethod
    def kernel(self, arithmetic: Arithmetic, spare_attempts: int = 0, theta: Array | None = None) -> Any:
        """The queue in this arithmetic, with more attempts than it needs if so asked. `Samples` has θ."""

    def rough_kernel(self, arithmetic: Arithmetic, is_fine: bool, theta: Array | None = None) -> Any:
        """One of two kernels for a distribution function, which differ if the model has a quadrature."""
        return self.kernel(arithmetic, 0, theta)

    @abstractmethod
    def mean_with_full_reuse(self, kernel: Any) -> Array:
        """The saturated mean service time without Assumption 1, if this model is an approximation."""

    @cached_property
    def _decay(self) -> Decay:
        return Decay(self.outcomes, self.batch, self.kernel, self.arrival_rate)

    @cached_property
    def convergence(self) -> Convergence:
        return self._decay.convergence()

    def decay_rate(self, kernel: Any, key: str, profile: int | None) -> Array:
        return self._decay.rate(kernel, key, profile)

    @abstractmethod
    def fixed_services(self, kernel: Any) -> FixedServices: ...


class GapModel(RoadModel):
    """That of a scenario whose gaps are all listed."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, outcomes_of(scenario))

    def kernel(
        self, arithmetic: Arithmetic, spare_attempts: int = 0, theta: Array | None = None
    ) -> GapKernel:
        spare = spare_attempts if self.major_rate else 0
        attempts = [self._forecast.attempts(r, arithmetic) + spare for r in self.outcomes.profiles]
        return GapKernel(self._samples(arithmetic, theta), attempts, self.batch)

    def mean_with_full_reuse(self, kernel: GapKernel) -> Array:
        return full_reuse_capacity.mean_service_time(kernel)

    def fixed_services(self, kernel: GapKernel) -> FixedServices:
        return ListsAtOnce(kernel)


def outcomes_of(scenario: Scenario) -> Outcomes:
    """The outcomes under the scenario's rule for the lag, if they are within the limits."""
    outcomes = Outcomes(scenario, RULES[scenario.reuse or ("full" if scenario.full_reuse else "limited")])
    # The outcomes that pass on a lag count as one.
    size = outcomes.size - len(outcomes.passing[1:])
    factors = size, scenario.major_stream.phases, outcomes.cells.depth + 1
    if (unknowns := prod(factors)) > limits.UNKNOWNS:
        causes = ("outcomes of a first attempt", "phases of the stream", "drivers who can share one gap")
        product = " times ".join(f"{n:,} {cause}" for n, cause in zip(factors, causes, strict=True) if n > 1)
        raise LimitError(
            f"this scenario has {unknowns:,} unknowns ({product}), above the limit of {limits.UNKNOWNS}: "
            "round the first gaps that are shorter than some lag, so that more of them coincide"
        )
    return outcomes


@lru_cache(maxsize=16)
def batch_of(platoon: Platoon) -> Batch:
    """The platoon size as the queue's batch size."""
    return Batch(platoon_pgf(platoon))


class ListsAtOnce(MergingAtOnce[Lags]):
    """That of a `GapKernel`. A state starts with the tables of the constant and of the clear road."""

    def __init__(self, kernel: GapKernel) -> None:
        super().__init__(kernel, kernel.at(Series.variable(kernel.arithmetic, 1).truncated(0)))
        self._kernel, samples = kernel, kernel.samples
        self._profiles = [*samples.outcomes.profiles.values()]
        self._chosen = {
            time: (
                kernel.completion.lags_at_once(
                    kernel.paths_at_zero.at_once
                    * samples.listed(lambda model: [int(x.merging_time == time) for x in model.first])  # noqa: B023
                ).cached(),
                samples.listed(lambda model: [int(x.merging_time == time) for x in model.cells.moves]),  # noqa: B023
            )
            for time in {kind.merging_time for kind in samples.outcomes.first}
        }

    def _merged(self, given: Lags, outcomes: Series) -> dict[Fraction, Array]:
        kernel, states = self._kernel, {}
        for time, (at_once, moves) in self._chosen.items():
            left = outcomes @ at_once
            if kernel.passing_on:
                left = left + kernel.passing_on.after(given, moves)
            is_own = kernel.arithmetic.array([int(x.merging_time == time) for x in self._profiles])
            tables = (
                *(left.table(f) for f in (kernel.one, kernel.clear)),
                outcomes @ kernel.completion.at_once * is_own,
            )
            states[time] = concatenate(tables).value
        return states

    def _as_lags(self, entries: Array) -> Lags:
        of_one, of_clear = map(self._kernel.samples.constant, np.split(entries, 2, axis=-1))
        # At s = 0, exp(−sy) is the constant.
        return Lags(lambda f: of_clear if f is self._kernel.clear else of_one)
