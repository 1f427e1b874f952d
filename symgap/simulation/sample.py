"""What a run measures: the running totals of each replication, and the distributions that they give.

The replications are independent, so the spread of their totals gives each estimate its interval.
"""

import numpy as np
from numpy.typing import NDArray

from symgap import limits
from symgap.display import Table, Tabular
from symgap.errors import InputError, excerpt
from symgap.exact import Number, exact
from symgap.simulation.estimate import REPLICATIONS, ROUNDING, Estimate, Estimator, Floats, Integers
from symgap.simulation.road import Passages

# The clock skips what is past this much of an idle period, so that light traffic costs it no digits.
_IDLE_SECONDS_KEPT = 1.0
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
        power = np.ones(times.shape) if counted is None else counted.astype(float)
        for total, point in zip(self.at_most, self.points, strict=True):
            # Atoms lie at sums of merging times, which rounding may put just past the point.
            total += ((times <= point * (1 + ROUNDING)) * power).sum(axis=0)
        for total in self.powers:
            total += power.sum(axis=0)
            power *= times


class QueueTally:
    """A queue tally records how often, or how long, each replication (rows) had each length (columns)."""

    def __init__(self) -> None:
        self.weights = np.zeros((REPLICATIONS, 1))

    def add(self, replication: int, lengths: Integers, durations: Floats | None = None) -> None:
        """Count each length once, or weigh it by its duration."""
        weights = np.bincount(lengths, durations)
        if (missing := len(weights) - self.weights.shape[1]) > 0:
            self.weights = np.pad(self.weights, ((0, 0), (0, missing + len(weights) // 2)))
        self.weights[replication, : len(weights)] += weights


class Census:
    """A census counts both queue lengths, each as it is defined: neither is derived from the other.

    If the traffic `is_light`, the idle periods stand for endless ones, beside which no other time counts.
    """

    def __init__(self, is_light: bool) -> None:
        self._is_light = is_light
        self.at_departure, self.at_arbitrary_time = QueueTally(), QueueTally()
        # When the vehicles still present will leave, counted from the latest arrival.
        self._leaving: list[Floats] = [np.empty(0)] * REPLICATIONS

    def follow(self, passages: Passages, record: bool) -> None:
        """Move on to the last of these arrivals.

        The arrivals and the departures up to then are merged in order of time, and a running sum of +1 and
        −1 gives the queue length between them. Later departures are kept for the next call.
        """
        kept = np.minimum(passages.idle, _IDLE_SECONDS_KEPT)
        skipped = (passages.idle - kept).sum(axis=0)
        sojourn = passages.delay + passages.service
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


class TimeSample(Tabular):
    """A time sample is the simulated distribution of a time, in seconds.

    It has the moments up to order `orders`, and the distribution function at the times `points`.
    """

    def __init__(self, tally: TimeTally, estimator: Estimator) -> None:
        self.orders, self.points = len(tally.powers) - 1, tally.points
        self._estimator, self._powers, self._at_most = estimator, tally.powers, tally.at_most

    @property
    def mean(self) -> Estimate:
        return self.moment(1)

    def moment(self, order: int) -> Estimate:
        """The raw moment, up to the order that `simulate` was given as `moments`."""
        if (order := limits.whole_number("order", order, 1, limits.SIMULATED_MOMENTS)) > self.orders:
            raise InputError(f"moment {order} was not recorded: simulate with moments={order}")
        return self._estimator.ratio(self._powers[order], self._powers[0])

    def cdf(self, time: Number) -> Estimate:
        """P(T ≤ time), at one of the points that `simulate` was given as `cdf_at`."""
        return self._estimator.ratio(self._count_at_most(time), self._powers[0])

    def tail(self, time: Number) -> Estimate:
        """P(T > time), at the same points as `cdf`."""
        return self._estimator.ratio(self._powers[0] - self._count_at_most(time), self._powers[0])

    def _count_at_most(self, time: Number) -> Floats:
        point = float(exact(time, "time"))
        if point not in self.points:
            raise InputError(f"that time was not recorded: simulate with cdf_at=[{point:.15g}]")
        return np.asarray(self._at_most[self.points.index(point)])

    def _table(self) -> Table:
        rows = [(f"E[T^{k}]", str(self.moment(k))) for k in range(1, self.orders + 1)]
        rows += [(f"P(T ≤ {t:g})", str(self.cdf(t))) for t in self.points]
        return Table(("quantity", "simulated"), rows)

    def __repr__(self) -> str:
        return f"<simulated time: mean {self.mean} s>"


class QueueSample(Tabular):
    """A queue sample is the simulated distribution of a queue length, in vehicles."""

    def __init__(self, tally: QueueTally, estimator: Estimator) -> None:
        self._estimator, self._weights = estimator, tally.weights
        self._lengths = np.arange(tally.weights.shape[1], dtype=float)

    def _average(self, values: Floats | NDArray[np.bool_]) -> Estimate:
        return self._estimator.ratio((self._weights * values).sum(axis=1), self._weights.sum(axis=1))

    @property
    def mean(self) -> Estimate:
        return self.moment(1)

    def moment(self, order: int) -> Estimate:
        """The raw moment."""
        order = limits.whole_number("order", order, 1, limits.SIMULATED_MOMENTS)
        return self._average(self._lengths**order)

    def pmf(self, length: int) -> Estimate:
        """P(X = length)."""
        return self._average(self._lengths == limits.whole_number("length", length, 0, limits.QUEUE_LENGTH))

    def tail(self, length: int) -> Estimate:
        """P(X > length)."""
        return self._average(self._lengths > limits.whole_number("length", length, 0, limits.QUEUE_LENGTH))

    def cdf(self, length: int) -> Estimate:
        """P(X ≤ length)."""
        return self._average(self._lengths <= limits.whole_number("length", length, 0, limits.QUEUE_LENGTH))

    def transform(self, point: Number) -> Estimate:
        """E[z^X], at a real z from −1 to 1."""
        if abs(z := float(exact(point, "z"))) > 1:
            raise InputError(f"z is {excerpt(point)}: give a real number from -1 to 1")
        return self._average(z**self._lengths)

    def _table(self) -> Table:
        return Table(("quantity", "simulated"), [("E[X]", str(self.mean)), ("P(X = 0)", str(self.pmf(0)))])

    def __repr__(self) -> str:
        return f"<simulated queue length: mean {self.mean} veh>"
