"""What a run measures: the running totals of each replication."""

import numpy as np
from numpy.typing import NDArray

from symgap import limits
from symgap.simulation.estimate import REPLICATIONS, ROUNDING, Floats, Integers
from symgap.simulation.road import Passages

# The clock skips what is past this much of an idle period, so that light traffic costs it no digits.
_IDLE_SECONDS_KEPT = 1.0
LAGS = 10
"""The furthest apart that two times are paired. Every run's warm-up is longer."""
_EMPTY = np.zeros(1, dtype=np.intp)


class TimeTally:
    """A time tally holds each replication's totals of one time, such as the delay.

    Row k of `powers` sums its k-th powers, and row i of `at_most` counts the times up to `points[i]`.
    """

    def __init__(self, moments: int, points: tuple[float, ...]) -> None:
        self.points = points
        self.powers = np.zeros((moments + 1, REPLICATIONS))
        self.at_most = np.zeros((len(points), REPLICATIONS))

    def add(self, times: Floats, counted: NDArray[np.bool_] | None = None) -> None:
        """Add the times of some vehicles (rows) of each replication (columns), or of the `counted` ones."""
        weight = np.broadcast_to(True, times.shape) if counted is None else counted
        for total, point in zip(self.at_most, self.points, strict=True):
            # Atoms lie at sums of merging times, which rounding may put just past the point.
            total += ((times <= point * (1 + ROUNDING)) & weight).sum(axis=0)
        self.powers[0] += len(times) if counted is None else counted.sum(axis=0)
        power = times if counted is None else times * counted
        for order in range(1, len(self.powers)):
            power = power * times if order > 1 else power
            self.powers[order] += power.sum(axis=0)


class SerialTally(TimeTally):
    """A serial tally also pairs each time with the earlier ones of its replication.

    Row k of `sums` totals the times k places before those counted, and row k of `products` their products
    with those. All are measured from one of the times, so that nothing cancels if they hardly vary.
    """

    def __init__(self, moments: int, points: tuple[float, ...]) -> None:
        super().__init__(moments, points)
        self.sums, self.products = np.zeros((2, LAGS + 1, REPLICATIONS))
        self._earlier, self._origin = np.empty((0, REPLICATIONS)), 0.0

    def follow(self, times: Floats, record: bool) -> None:
        """Move on past these times. The first that are recorded are paired with the last of the warm-up."""
        self._origin = self._origin or times[0, 0]
        series = np.vstack([self._earlier, times - self._origin])
        self._earlier = series[-LAGS:]
        if record:
            self.add(times)
            for lag in range(LAGS + 1):
                before = series[LAGS - lag : len(series) - lag]
                self.sums[lag] += before.sum(axis=0)
                self.products[lag] += np.einsum("ij,ij->j", before, series[LAGS:])


class CountTally:
    """A count tally records how often, or how long, each replication (rows) had each count (columns).

    A driver may make a million attempts, so `add_all` puts every count past the longest that can be asked
    for in one column. Row k of `beyond` has what that takes from the sums of the k-th powers.
    """

    def __init__(self) -> None:
        self.weights = np.zeros((REPLICATIONS, 1))
        self.beyond = np.zeros((limits.SIMULATED_MOMENTS + 1, REPLICATIONS))

    def add(self, replication: int, lengths: Integers, durations: Floats | None = None) -> None:
        """Count each length once, or weigh it by its duration."""
        weights = np.bincount(lengths, durations)
        self._widen(len(weights))
        self.weights[replication, : len(weights)] += weights

    def add_all(self, counts: Integers, counted: NDArray[np.bool_] | None = None) -> None:
        """Add the counts of some vehicles (rows) of each replication (columns), or of the `counted` ones."""
        top = min(int(counts.max()), limits.QUEUE_LENGTH + 1)
        cells = np.minimum(counts, top) + (top + 1) * np.arange(REPLICATIONS)
        weights = np.bincount(
            cells.ravel() if counted is None else cells[counted], None, (top + 1) * REPLICATIONS
        )
        self._widen(top + 1)
        self.weights[:, : top + 1] += weights.reshape(REPLICATIONS, -1)
        if top > limits.QUEUE_LENGTH:
            long = np.maximum(counts if counted is None else counts * counted, top).astype(float)
            for order, total in enumerate(self.beyond):
                total += (long**order - float(top) ** order).sum(axis=0, where=long > top)

    def _widen(self, columns: int) -> None:
        if (missing := columns - self.weights.shape[1]) > 0:
            self.weights = np.pad(self.weights, ((0, 0), (0, missing + columns // 2)))


class DriverTally:
    """A driver tally holds the totals of what can be told by profile."""

    def __init__(self, moments: int, points: tuple[float, ...]) -> None:
        self.scanning, self.service, self.sojourn = (TimeTally(moments, points) for _ in range(3))
        self.attempts = CountTally()

    def add(self, passages: Passages, counted: NDArray[np.bool_] | None) -> None:
        self.scanning.add(passages.scanning, counted)
        self.service.add(passages.service, counted)
        self.sojourn.add(passages.sojourn, counted)
        self.attempts.add_all(passages.attempts, counted)


class VehicleTally(DriverTally):
    """A vehicle tally is that of all drivers, with their delays. So many profiles have their own, `apart`."""

    def __init__(self, moments: int, points: tuple[float, ...], profiles: int) -> None:
        super().__init__(moments, points)
        self.delay = TimeTally(moments, points)
        self.apart = [DriverTally(moments, points) for _ in range(profiles)]

    def add(self, passages: Passages, counted: NDArray[np.bool_] | None = None) -> None:
        super().add(passages, counted)
        self.delay.add(passages.delay, counted)
        for profile, tally in enumerate(self.apart):
            tally.add(passages, (passages.profile == profile) & (True if counted is None else counted))


class Census:
    """A census counts both queue lengths, each as it is defined: neither is derived from the other.

    If the traffic `is_light`, the idle periods stand for endless ones, beside which no other time counts.
    """

    def __init__(self, is_light: bool) -> None:
        self._is_light = is_light
        self.at_departure, self.at_arbitrary_time = CountTally(), CountTally()
        # When the vehicles still present will leave, counted from the latest arrival.
        self._leaving: list[Floats] = [np.empty(0)] * REPLICATIONS

    def follow(self, passages: Passages, record: bool) -> None:
        """Move on to the last of these arrivals.

        The arrivals and the departures up to then are merged in order of time, and a running sum of +1 and
        −1 gives the queue length between them. Later departures are kept for the next call.
        """
        kept = np.minimum(passages.idle, _IDLE_SECONDS_KEPT)
        skipped = (passages.idle - kept).sum(axis=0)
        sojourn = passages.sojourn
        headway = passages.headway.copy()
        before = np.vstack([[left[-1] if len(left) else 0 for left in self._leaving], sojourn[:-1]])
        np.copyto(headway, before + kept, where=passages.idle > _IDLE_SECONDS_KEPT)
        arrivals = headway.cumsum(axis=0)
        departures = arrivals + sojourn
        for replication, (arriving, new) in enumerate(zip(arrivals.T, departures.T, strict=True)):
            present = len(self._leaving[replication])
            leaving = np.concatenate([self._leaving[replication], new])
            gone = leaving.searchsorted(arriving[-1])
            self._leaving[replication] = leaving[gone:] - arriving[-1]
            if record:
                self._record(replication, present, arriving, leaving[:gone])
                self.at_arbitrary_time.add(replication, _EMPTY, skipped[replication, None])

    def _record(self, replication: int, present: int, arriving: Floats, leaving: Floats) -> None:
        times = np.concatenate([[0], arriving, leaving])
        order = times.argsort(kind="stable")
        departs = order > len(arriving)
        lengths = (1 - 2 * departs).cumsum() + (present - 1)
        times = times[order]
        self.at_departure.add(replication, lengths.compress(departs))
        if not self._is_light:
            self.at_arbitrary_time.add(replication, lengths[:-1], times[1:] - times[:-1])
