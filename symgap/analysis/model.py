"""A scenario as an exact queue model, with the digits that its sizes may cost."""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from math import log, log10

import numpy as np

from symgap import limits
from symgap.analysis.kernel import GapKernel
from symgap.analysis.layout import Layout
from symgap.errors import InputError, LimitError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.queueing.batch import Batch
from symgap.scenario import SECONDS_PER_HOUR, Platoon, Scenario
from symgap.symbolic.parameters import platoon_pgf
from symgap.symbolic.streams import require_papers_model


class GapModel:
    def __init__(self, scenario: Scenario) -> None:
        require_papers_model(scenario)
        self.scenario, self.layout = scenario, Layout(scenario)
        self.q = scenario.major_flow / SECONDS_PER_HOUR
        self._longest_gap = float(max(choice.gap for choice in self.layout.choices))
        if self.layout.size > limits.OUTCOMES:
            raise LimitError(
                f"the first gaps that are shorter than some lag give {self.layout.size:,} outcomes, above "
                f"the limit of {limits.OUTCOMES}: round the gaps, so that more of them coincide"
            )
        self.removable = (-self.q,)
        self.batch = _batch(scenario.platoon)
        self._rate = None if scenario.minor_flow is None else self.rate_at(scenario.minor_flow)

    def rate_at(self, minor_flow: Fraction) -> Fraction:
        """λ, in platoons a second."""
        return minor_flow / (SECONDS_PER_HOUR * self.batch.mean)

    @property
    def rate(self) -> Fraction:
        # The saturated queue has no arrivals. Its transform only asks how close s is to 0.
        return self._rate or 1 / self.shortest_merging_time

    def require_minor_flow(self) -> None:
        if self._rate is None:
            raise InputError("the scenario has no minor flow, and so no queue: set minor.flow, in veh/h")

    @cached_property
    def shortest_merging_time(self) -> Fraction:
        return min(choice.merging_time for choice in self.layout.first)

    @cached_property
    def guard(self) -> int:
        """Enough digits that neither an input's last digit nor the rarest success is rounded away."""
        rarest = int(self._rarest_success_at(np.array(float(self.q))))
        if rarest > limits.DIGITS:
            raise LimitError(
                "at this major flow the longest critical gap is accepted with a probability "
                f"below the limit of 1e-{limits.DIGITS}: check the units of major.flow and critical_gaps"
            )
        bits = max(max(x.numerator, x.denominator).bit_length() for x in self._inputs())
        return 3 + int(rarest + bits * log10(2))

    def _rarest_success_at(self, q: Array) -> Array:
        """The leading zeros of the least probability of success. In 1 less it, as many digits drop out."""
        return np.asarray(np.floor(q * self._longest_gap / log(10)))

    @cached_property
    def lost_in_double(self) -> int:
        return int(self.lost_in_double_at(np.array(float(self.q))))

    def lost_in_double_at(self, q: Array) -> Array:
        return self._rarest_success_at(q) + self.batch.lost_in_double

    def _inputs(self) -> Iterator[Fraction]:
        yield from (self.q, self.rate, self.batch.mean, *self.scenario.platoon.probabilities)
        yield from (profile.impatience for profile in self.scenario.profiles)
        yield from (
            x for choice in self.layout.choices for x in (choice.gap, choice.merging_time, choice.weight)
        )

    @cached_property
    def guard_per_order(self) -> int:
        return int(self.guard_per_order_at(np.array(float(self.q)))) if self.q else 0

    def guard_per_order_at(self, q: Array) -> Array:
        """Each derivative of q/(s + q) brings a power of the mean headway, which cancels."""
        return np.asarray(np.maximum(0, np.floor(-np.log10(q * float(self.shortest_merging_time)))))

    def kernel(self, arithmetic: Arithmetic) -> GapKernel:
        return GapKernel(self.scenario, self.layout, arithmetic, [self.q], [self.rate])


@lru_cache(maxsize=16)
def _batch(platoon: Platoon) -> Batch:
    return Batch(platoon_pgf(platoon))
