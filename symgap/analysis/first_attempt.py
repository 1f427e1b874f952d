"""The first attempt's share of U and V: the weights of its outcomes, and the types that end there."""

from collections import Counter
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from symgap.analysis.factors import Factors
from symgap.analysis.layout import Layout
from symgap.numeric.arithmetic import Array
from symgap.numeric.groups import Groups
from symgap.numeric.series import Series


class FirstAttempt:
    """Arrays run along `layout.first`, unless they say otherwise."""

    def __init__(
        self, factors: Factors, q: Series, layout: Layout, regions_of: Callable[[Array], Array]
    ) -> None:
        arithmetic, count = q.arithmetic, len(layout.thresholds)
        self._factors, self._q = factors, q

        def constant(values: list[Fraction]) -> Series:
            return Series.constant(arithmetic, arithmetic.array(values))

        totals: Counter[int] = Counter()
        failure_weights = np.zeros((count, layout.size - count), dtype=object)
        for choice, success, failure in zip(layout.first, layout.success, layout.failure, strict=True):
            totals.update({success: choice.weight, failure: choice.weight})
            failure_weights[success, failure - count] += choice.weight
        self.success_weights = arithmetic.array([totals[outcome] for outcome in range(count)])
        """The probability of having each threshold as one's gap."""
        self.failure_weights = arithmetic.array(failure_weights)
        """The same, split by the outcome that a failure counts as."""

        self.outcomes = np.array(layout.success)
        self.lags = constant([choice.lag for choice in layout.first])
        self.groups = Groups((self.outcomes, regions_of(self.lags.value)), (layout.size, count + 1))

        # Once the road is clear up to its threshold, a long gap is Lemma 1 again with that lag.
        pairs = list(zip(layout.first, layout.success, strict=True))
        self._cleared = constant([layout.thresholds[outcome] for _, outcome in pairs])
        self._shortfalls = constant([choice.gap - layout.thresholds[outcome] for choice, outcome in pairs])
        self._weights = constant([choice.weight / totals[outcome] for choice, outcome in pairs])
        self._accepted = self._weights * factors.success(q, self._shortfalls)[0]

        position = {r: index for index, r in enumerate(layout.profiles)}
        self._profiles = np.array([position[choice.profile] for choice in layout.first])
        self._merging_times = constant(
            list({choice.profile: choice.merging_time for choice in layout.first}.values())
        )
        shape = (layout.size, len(position))
        self._late_failures = Groups((self.outcomes, self._profiles), shape)
        self._failures = Groups((np.array(layout.failure), self._profiles), shape).sum(
            constant(
                [c.weight / totals[outcome] for c, outcome in zip(layout.first, layout.failure, strict=True)]
            )
        )

    def completion(self, s: Series) -> tuple[Series, Series]:
        """V(s) to each first-attempt type, and from each outcome to each profile's second attempt."""
        (merging,) = self._factors.merging(s, self._merging_times)
        (late,) = self._factors.failure(s, self._q, self._cleared, self._shortfalls)
        to_retries = self._failures + self._late_failures.sum(self._weights * late)
        return self._accepted * merging[..., self._profiles], to_retries * merging[..., None, :]
