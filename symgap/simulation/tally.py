"""The running totals of a simulation. Each replication has its own, so that their spread is known."""

import numpy as np
from numpy.typing import NDArray

from symgap.simulation.estimate import REPLICATIONS, ROUNDING, Floats, Integers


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
