"""The distributions that the totals of a run give.

The replications are independent, so the spread of their totals gives each estimate its interval.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symgap import limits
from symgap.display import Table, Tabular
from symgap.errors import InputError, LimitError, excerpt
from symgap.exact import Number, exact
from symgap.scenario.keys import profile_index
from symgap.simulation.estimate import ROUNDING, Estimate, Estimator, Floats
from symgap.simulation.tally import LAGS, CountTally, SerialTally, TimeTally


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


class SerialSample(TimeSample):
    """A serial sample is that of times which follow one another. It has correlations up to the lag `lags`."""

    def __init__(self, tally: SerialTally, estimator: Estimator) -> None:
        super().__init__(tally, estimator)
        # With the mean taken as known, which changes a covariance only to second order.
        counts, sums = tally.powers[0], tally.sums
        mean = sums[0].sum() / counts.sum()
        self._covariances = tally.products - mean * (sums[0] + sums) + counts * mean**2
        self.lags = LAGS if self._covariances[0].any() else 0

    def correlation(self, lag: int) -> Estimate:
        """The correlation of two times that are so many places apart."""
        lag = limits.whole_number("lag", lag, 1, LAGS)
        if not self.lags:
            raise InputError("the simulated service times are all the same, so they have no correlation")
        return self._estimator.ratio(self._covariances[lag], self._covariances[0])


class QueueSample(Tabular):
    """A queue sample is the simulated distribution of a count: a queue length, or a driver's attempts."""

    _least, _beyond = 0, np.zeros((0, 0))  # For a sample that was pickled without them.

    def __init__(self, tally: CountTally, estimator: Estimator, least: int = 0) -> None:
        self._least = least
        self._estimator, self._weights, self._beyond = estimator, tally.weights, tally.beyond
        self._lengths = np.arange(tally.weights.shape[1], dtype=float)

    def _average(self, values: Floats | NDArray[np.bool_], more: Floats | float = 0) -> Estimate:
        return self._estimator.ratio((self._weights * values).sum(axis=1) + more, self._weights.sum(axis=1))

    @property
    def mean(self) -> Estimate:
        return self.moment(1)

    def moment(self, order: int) -> Estimate:
        """The raw moment."""
        order = limits.whole_number("order", order, 1, limits.SIMULATED_MOMENTS)
        return self._average(self._lengths**order, self._beyond[order] if self._beyond.any() else 0)

    def pmf(self, length: int) -> Estimate:
        """P(X = length)."""
        if (length := limits.whole_number("length", length, 0, limits.QUEUE_LENGTH)) < self._least:
            return Estimate(0.0, 0.0, True, 0.0)
        return self._average(self._lengths == length)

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
        if self._beyond.any() and z != 1 and abs(z) ** limits.QUEUE_LENGTH > ROUNDING:
            raise LimitError(f"counts past {limits.QUEUE_LENGTH:,} were not kept apart: give a z nearer to 0")
        return self._average(z**self._lengths)

    def _table(self) -> Table:
        return Table(("quantity", "simulated"), [("E[X]", str(self.mean)), ("P(X = 0)", str(self.pmf(0)))])

    def __repr__(self) -> str:
        return f"<simulated count: mean {self.mean}>"


@dataclass(frozen=True)
class ProfileSample:
    """A profile sample is what the drivers of one profile met with."""

    name: str
    drivers: int
    """How many were measured. With none, there are no estimates."""
    scanning_time: TimeSample
    service_time: TimeSample
    sojourn_time: TimeSample
    attempts: QueueSample


class ProfileSamples(tuple[ProfileSample, ...]):
    """Those of all profiles, in order. Text as an index is a name, or a number from 1."""

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(profile_index(self, key) if isinstance(key, str) else key)
