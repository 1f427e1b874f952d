"""One profile's attempts after the first, as a map from a function of the lag that they leave.

Both kinds of driver use the fold of `retry_sums`. `attempts` has the gaps of each retry. The last repeats.
`ShrinkingGaps` is a shorter way to the same map, for a consistent driver with very many attempts.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

from symgap.numeric.blocks import side_by_side
from symgap.numeric.operators import IDENTITY, Operator, pointwise, summed, weighted
from symgap.numeric.quadrature import Grid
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

    def reach_of_last(self, s: Series) -> Series:
        """That of the retry that repeats."""
        return self.reach(s)[..., -1:, :, :]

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

    def reach_of_last(self, s: Series) -> Series:
        """That of the retry that repeats, for each first gap."""
        return self.reach(s)[..., self._count - 1 :: self._count, :, :]

    def at(self, s: Series, z: Series | None) -> Operator:
        """The map."""
        return summed(self._count) @ pointwise(self.reach(s, z) @ self._success) @ self._leaving


class ShrinkingGaps:
    """`KeptGaps` for a law, in about log₂(count) steps. `shrunk(n)` has the nodes of `grid` after n failures.

    A driver whose gap has shrunk to u goes on just as one who started at u. So let M take a function of the
    gap through one failure: its value at the shrunk gap, times the failure's transform. The n retries before
    the last then give 1 + M + … + Mⁿ⁻¹ of the success. Each Mⁿ is again one interpolation and one factor, so
    the factor 1 + Mⁿ doubles n, as in raising to a power by squaring.
    """

    def __init__(
        self, road: Road, grid: Grid, shrunk: Callable[[int], Gaps], first: Gaps, last: KeptGaps, count: int
    ) -> None:
        """`first` has the gaps of the first retry, and `last` is the retry of number `count` alone."""

        def at(gaps: Gaps) -> Operator:
            return grid.interpolation(gaps.values, gaps.spans, gaps.runs)

        self._stream, self._last, self._earlier = road.samples.road, last, count - 1
        self._merging_time = road.samples.listed(lambda model: [first.merging_time])
        self._entering = at(first)
        self._after = {n: at(shrunk(n)) for n in _halvings(self._earlier)[:-1]}
        self._success = factors.retry_success(self._stream, road.listed(grid.nodes))
        self._lags = lag_left(road.listed(grid.nodes), self._merging_time)
        self._accepted = pointwise(self._success) @ road.lags_left([shrunk(0)])

    def _folded(self, s: Series, z: Series | None) -> tuple[Operator, Series]:
        """The sum of the powers of M, and for each first gap the transform of failing all those retries."""
        sums = self._success * (-s * self._lags).exp()
        failure = factors.retry_failure(self._stream, s, self._merging_time, sums)
        failures = failure = z * failure if z else failure
        total, once = IDENTITY, pointwise(failure) @ self._after[1]
        for done, wanted in pairwise(_halvings(self._earlier)):
            power = pointwise(failures) @ self._after[done]
            total, failures = (IDENTITY + power) @ total, power.on(failures)
            if wanted % 2:
                total, failures = IDENTITY + once @ total, once.on(failures)
        return self._entering @ total, self._entering.on(failures)

    def reach_of_last(self, s: Series) -> Series:
        """That of the retry that repeats, for each first gap."""
        return self._folded(s, None)[1] @ self._last.reach(s)

    def at(self, s: Series, z: Series | None) -> Operator:
        """The map."""
        total, failures = self._folded(s, z)
        return total @ self._accepted + pointwise(failures) @ self._last.at(s, z)


def _halvings(number: int) -> list[int]:
    """From 1 up to the number, each being half of the next, rounded down."""
    return [number >> k for k in reversed(range(number.bit_length()))]
