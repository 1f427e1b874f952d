"""The stop line. Every replication takes its next vehicle at the same step."""

from dataclasses import dataclass

import numpy as np

from symgap.simulation.arrivals import Arrivals
from symgap.simulation.drivers import Drivers, Population
from symgap.simulation.estimate import REPLICATIONS, Floats


@dataclass(frozen=True)
class Passages:
    """The passages say what happened to some vehicles (rows) of each replication (columns)."""

    headway: Floats
    """Since the vehicle before arrived."""
    idle: Floats
    """How long the road had been empty."""
    delay: Floats
    service: Floats


class Road:
    """The minor road, which knows when the next major vehicle really comes.

    So there is no lag to keep track of, and no need for the paper's Assumption 1.
    """

    def __init__(self, population: Population) -> None:
        self._population = population
        self._clear_for = population.major.headways((REPLICATIONS,))
        self._last_sojourn = np.zeros(REPLICATIONS)

    def saturated(self, vehicles: int) -> Floats:
        """The next service times in a queue that never empties."""
        drivers = self._population.draw((vehicles, REPLICATIONS))
        return np.array([self._serve(drivers, n) for n in range(vehicles)])

    def queued(self, vehicles: int, arrivals: Arrivals) -> Passages:
        """The next vehicles of a queue that is fed by the arrivals."""
        shape = (vehicles, REPLICATIONS)
        drivers, headway = self._population.draw(shape), arrivals.headways(vehicles)
        # A stream with no memory: after any time unwatched, the next vehicle is a fresh headway away.
        fresh = self._population.major.headways(shape)
        idle, delay, service = np.empty((3, *shape))
        for n in range(vehicles):
            backlog = self._last_sojourn - headway[n]
            delay[n] = np.maximum(backlog, 0)
            idle[n] = delay[n] - backlog
            self._clear_for -= idle[n]
            np.putmask(self._clear_for, self._clear_for < 0, fresh[n])
            service[n] = self._serve(drivers, n)
            self._last_sojourn = delay[n] + service[n]
        return Passages(headway, idle, delay, service)

    def _serve(self, drivers: Drivers, n: int) -> Floats:
        waits = self._clear_for < drivers.first_gap[n]
        service: Floats = np.where(waits, self._clear_for + drivers.rejected[n], 0) + drivers.merging_time[n]
        self._clear_for = np.where(waits, drivers.accepted[n], self._clear_for) - drivers.merging_time[n]
        return service
