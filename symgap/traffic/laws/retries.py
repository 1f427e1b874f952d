"""One profile's attempts after the first, as a map from a function of the lag that they leave.

Both kinds of driver use the fold of `retry_sums`. `attempts` has the gaps of each retry. The last repeats.
"""

from collections.abc import Sequence

from symgap.numeric.blocks import side_by_side
from symgap.numeric.operators import Operator, pointwise, summed, weighted
from symgap.numeric.series import Series, concatenate
from symgap.symbolic.attempt import lag_left
from symgap.traffic import factors
from symgap.traffic.laws.road import Gaps, Road, gap_by_gap
from symgap.traffic.retry_sums import reach_of_retries


class FreshGaps:
    """Those of drivers who draw afresh. They do not depend on the first gap, and so give a single point.

    The sum over each retry's gaps does not depend on s, and is made once, as a row over the lags.
    """

    def __init__(self, road: Road, merging_time: Series, attempts: Sequence[Gaps]) -> None:
        self._road, self._merging_time, self._count = road, merging_time, len(attempts)
        phases, rows = road.samples.phases, {}
        for gaps in dict.fromkeys(attempts):
            success = factors.retry_success(road.samples.road, road.listed(gaps.values))
            rows[gaps] = road.lags_left([gaps]).after(
                side_by_side(success * road.listed(gaps.probabilities)), phases
            )
        self._accepted = weighted(concatenate([rows[gaps] for gaps in attempts], axis=-2).value, phases)

    def reach(self, s: Series, z: Series | None = None) -> Series:
        """For each retry, the transform of the time until it starts, with a factor z for each failure."""
        sums = self._accepted.on((-s * self._road.lags).exp() * self._road.samples.identity)
        return reach_of_retries(self._road.samples.road, s, self._merging_time, sums, z)

    def at(self, s: Series, z: Series | None) -> Operator:
        """The map."""
        return summed(self._count) @ pointwise(self.reach(s, z)) @ self._accepted


class KeptGaps:
    """Those of consistent drivers. Each first gap has a row of retries of its own, and so gives a point."""

    def __init__(self, road: Road, merging_time: Series, attempts: Sequence[Gaps]) -> None:
        self._stream, self._merging_time, self._count = road.samples.road, merging_time, len(attempts)
        gaps = road.listed(gap_by_gap(attempts))
        self._success, self._lags = factors.retry_success(self._stream, gaps), lag_left(gaps, merging_time)
        self._leaving = road.lags_left(attempts)

    def reach(self, s: Series, z: Series | None = None) -> Series:
        """As for fresh gaps, for each first gap in turn. The fold has those on an axis before the samples."""
        sums = (self._success * (-s * self._lags).exp()).map(
            lambda x: x.reshape(*x.shape[:-3], -1, self._count, *x.shape[-2:]).swapaxes(-4, -5)
        )
        apart = (..., None, *[slice(None)] * 4)
        reached = reach_of_retries(self._stream, s[apart], self._merging_time, sums, z and z[apart])
        return reached.map(
            lambda x: x.swapaxes(-4, -5).reshape(*x.shape[:-5], x.shape[-4], -1, *x.shape[-2:])
        )

    def at(self, s: Series, z: Series | None) -> Operator:
        """The map."""
        return summed(self._count) @ pointwise(self.reach(s, z) @ self._success) @ self._leaving
