"""The simulated distributions of the times and the queue lengths."""

import numpy as np
from numpy.typing import NDArray

from symgap import limits
from symgap.display import Table, Tabular
from symgap.errors import InputError, excerpt
from symgap.exact import Number, exact
from symgap.simulation.estimate import Estimate, Estimator, Floats
from symgap.simulation.tally import QueueTally, TimeTally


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
