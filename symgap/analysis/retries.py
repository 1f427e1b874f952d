"""One profile's attempts after the first, folded in time linear in their number."""

from collections.abc import Callable

import numpy as np

from symgap.analysis.factors import Factors
from symgap.numeric.arithmetic import Array
from symgap.numeric.groups import Groups
from symgap.numeric.series import Series, concatenate
from symgap.scenario import Profile


class Retries:
    """The types (i, k, r) for i = 2 to `count`, along a last axis. The last attempt repeats.

    Types of one attempt whose lags lie between the same two thresholds form a *cell*.
    """

    def __init__(
        self,
        factors: Factors,
        q: Series,
        profile: Profile,
        count: int,
        regions_of: Callable[[Array], Array],
        regions: int,
        last_row: int | None,
    ) -> None:
        arithmetic = q.arithmetic
        self._factors, self._q = factors, q
        self._merging_time = Series.constant(arithmetic, arithmetic.array([profile.merging_time]))

        failures = np.minimum(np.arange(1, count), (last_row or count) - 1)
        gaps, probabilities = (
            arithmetic.array(table[:count])[np.minimum(failures, len(table) - 1)]
            for table in (profile.critical_gaps, profile.probabilities)
        )
        shrinking = arithmetic.array([profile.impatience]) ** failures[:, None]
        (lags,) = factors.shrunk_lag(
            Series.constant(arithmetic, gaps), self._merging_time, Series.constant(arithmetic, shrinking)
        )
        self.lags = Series.constant(arithmetic, lags.value.ravel())
        self._accepted = factors.success(q, self.lags + self._merging_time)[0] * probabilities.ravel()

        self._attempt_of_type = np.repeat(np.arange(count - 1), gaps.shape[1])
        cells, cell_of_type = np.unique(
            self._attempt_of_type * regions + regions_of(self.lags.value), return_inverse=True
        )
        self._attempt_of_cell = cells // regions
        self._cells = Groups((cell_of_type,), (len(cells),))
        self._attempts = Groups((self._attempt_of_cell,), (count - 1,))
        self._regions = Groups((cells % regions,), (regions,))

    def accepted(self, rate: Series | None) -> Series:
        """For each cell, E[exp(rate·lag); accepted], given that the driver gets to its attempt."""
        if rate is None:
            return self._cells.sum(self._accepted)
        return self._cells.dot(self._accepted, (rate * self.lags).exp())

    def reach(self, s: Series, discounted: Series) -> Series:
        """For each attempt, the transform of the time to reach it. `discounted` is `accepted(−s)`."""
        single, repeated = self._factors.later_failure
        arguments, by_attempt = (s, self._q, self._merging_time), self._attempts.sum(discounted)
        earlier = by_attempt[..., :-1]
        reach = (single(*arguments, earlier)[0] if earlier.value.size else earlier).running_product()
        return concatenate([reach[..., :-1], reach[..., -1:] * repeated(*arguments, by_attempt[..., -1:])[0]])

    def by_region(self, reach: Series, accepted: Series) -> Series:
        return self._regions.dot(reach[..., self._attempt_of_cell], accepted)

    def by_type(self, reach: Series) -> Series:
        return reach[..., self._attempt_of_type] * self._accepted
