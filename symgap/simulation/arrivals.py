"""Platoons arriving on the minor road."""

from fractions import Fraction

import numpy as np

from symgap.scenario import SECONDS_PER_HOUR, Platoon
from symgap.simulation.estimate import REPLICATIONS, Floats, Integers


class Arrivals:
    """The arrivals are a Poisson stream of platoons for each replication, read one vehicle at a time.

    With a flow of 0, a platoon comes once the last has left and the road has been empty for `rest` seconds,
    or up to twice that. Its headway then counts from that departure.
    """

    def __init__(self, flow: Fraction, platoon: Platoon, random: np.random.Generator, rest: float) -> None:
        self._platoon, self._random, self.is_light = platoon, random, not flow
        self._headway = float(SECONDS_PER_HOUR * platoon.mean / flow) if flow else rest
        # Each replication starts at a random vehicle of a random platoon. If all started at a leader,
        # platoons of one size would keep them in step, and bias them all in the same way.
        self._followers = self._followers_left()

    def headways(self, vehicles: int) -> Floats:
        """The time from the vehicle before to each of the next ones: 0 within a platoon."""
        shape = (vehicles, REPLICATIONS)
        if self.is_light:
            headways = self._random.uniform(self._headway, 2 * self._headway, shape)
        else:
            headways = self._random.exponential(self._headway, shape)
        if self._platoon.mean > 1:
            for row, sizes in zip(headways, self._sizes(shape), strict=True):
                leads = self._followers == 0
                row *= leads
                self._followers += sizes * leads - 1
        return headways

    def _sizes(self, shape: tuple[int, ...], by_vehicle: bool = False) -> Integers:
        platoon = self._platoon
        if platoon.geometric_mean is not None:
            return self._random.geometric(float(1 / platoon.geometric_mean), shape)
        weights = np.array(platoon.probabilities, dtype=float) * (platoon.sizes if by_vehicle else 1)
        return self._random.choice(platoon.sizes, shape, p=weights / weights.sum())

    def _followers_left(self) -> Integers:
        sizes = self._sizes((REPLICATIONS,), by_vehicle=True)
        # A geometric platoon has no memory: what is left of one is like a whole one.
        return sizes - 1 if self._platoon.geometric_mean is not None else self._random.integers(sizes)


def dispersion(platoon: Platoon) -> float:
    """Return E[B²] / E[B], which is the variance of the number of arrivals in a period over its mean."""
    if platoon.geometric_mean is not None:
        return float(2 * platoon.geometric_mean - 1)
    square = sum(p * size**2 for size, p in zip(platoon.sizes, platoon.probabilities, strict=True))
    return float(square / platoon.mean)
