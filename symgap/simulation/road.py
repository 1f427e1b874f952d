"""The stop line. Every replication takes its next vehicle at the same step."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from symgap.simulation.drivers import Arrivals, Population, SimulatedDrivers
from symgap.simulation.estimate import REPLICATIONS, Floats, Integers
from symgap.simulation.gaps import GapRule
from symgap.simulation.traffic import MarkovTraffic, PoissonTraffic, Traffic

# When few drivers are still searching, each is shown many headways at once.
_HEADWAYS_AT_ONCE = 4096


@dataclass(frozen=True)
class Passages:
    """The passages say what happened to some vehicles (rows) of each replication (columns)."""

    headway: Floats
    """Since the vehicle before arrived."""
    idle: Floats
    """How long the road had been empty."""
    delay: Floats
    service: Floats
    scanning: Floats
    attempts: Integers
    profile: Integers

    @property
    def sojourn(self) -> Floats:
        return self.delay + self.service


class SimulatedRoad(ABC):
    """The minor road of each replication knows how long it is until the next major vehicle really comes.

    So any number of drivers can share a gap, and there is no lag to keep track of.
    """

    _drivers: SimulatedDrivers
    _retries: Integers
    """How many attempts each of those drivers makes after his first. It is known once he is served."""

    def __init__(self, population: Population, clear_for: Floats) -> None:
        self._population, self._clear_for = population, clear_for
        self._last_sojourn = np.zeros(REPLICATIONS)

    def saturated(self, vehicles: int) -> Floats:
        """The next service times in a queue that never empties."""
        self._draw(vehicles)
        return np.array([self._serve(n) for n in range(vehicles)])

    def queued(self, vehicles: int, arrivals: Arrivals) -> Passages:
        """The next vehicles of a queue that is fed by the arrivals."""
        self._draw(vehicles)
        return self._pass(arrivals.headways(vehicles), arrivals.is_light)

    def fed(self, headway: Floats) -> Passages:
        """The next vehicles, each of which arrives so long after the one before."""
        self._draw(len(headway))
        return self._pass(headway, is_light=False)

    def _pass(self, headway: Floats, is_light: bool) -> Passages:
        """Serve the drivers who were drawn, by Lindley's recursion.

        A vehicle's delay is the sojourn time of the one ahead less the headway between them. If that is
        negative, the road stood empty for so long, and the major stream has moved on in the meantime.
        """
        idle, delay, service = np.empty((3, *headway.shape))
        for n in range(len(headway)):
            if is_light:
                headway[n] += (headway[n] > 0) * self._last_sojourn
            backlog = self._last_sojourn - headway[n]
            delay[n] = np.maximum(backlog, 0)
            idle[n] = delay[n] - backlog
            self._clear_for -= idle[n]
            self._catch_up()
            service[n] = self._serve(n)
            self._last_sojourn = delay[n] + service[n]
        scanning = service - self._drivers.merging_time
        return Passages(headway, idle, delay, service, scanning, 1 + self._retries, self._drivers.profile)

    @abstractmethod
    def _draw(self, vehicles: int) -> None:
        """Draw the next drivers."""

    @abstractmethod
    def _catch_up(self) -> None:
        """Find the next major vehicle wherever the last one known has passed an empty minor road."""

    @abstractmethod
    def _serve(self, n: int) -> Floats:
        """Let driver n of each replication merge, and return the service times."""


class PoissonRoad(SimulatedRoad):
    """On this road, the traffic after any major vehicle is independent of the past.

    So each driver's later attempts are drawn beforehand, in case the first fails: the length of the
    headways that he would turn down, and the headway that he would take.
    """

    def __init__(self, population: Population, traffic: PoissonTraffic) -> None:
        super().__init__(population, traffic.headways((REPLICATIONS,)))
        self._traffic = traffic

    def _draw(self, vehicles: int) -> None:
        rejected, accepted = np.empty((2, vehicles, REPLICATIONS))
        retries = np.empty(rejected.shape, dtype=np.intp)

        def search(rule: GapRule, members: Integers, lots: Floats) -> None:
            for array, found in zip((rejected, accepted, retries), self._search(rule, lots), strict=True):
                array.ravel()[members] = found

        self._drivers = self._population.draw(vehicles, search)
        self._rejected, self._accepted, self._retries = rejected, accepted, retries

    def _search(self, rule: GapRule, lots: Floats) -> tuple[Floats, Floats, Integers]:
        """Show each driver headway after headway, from his second attempt, until he accepts one."""
        drivers = len(lots)
        rejected, accepted = np.zeros((2, drivers))
        retries = np.empty(drivers, dtype=np.intp)
        searching, attempt = np.arange(drivers), 2
        while count := len(searching):
            at_once = max(min(_HEADWAYS_AT_ONCE // count, attempt), 1)
            headways = self._traffic.headways((at_once, count))
            gaps = rule.retries(lots[searching], attempt + np.arange(at_once))
            too_short, usable = headways < gaps, self._usable(headways, gaps)
            if at_once == 1:
                # Most of the work is here, where it needs no search along the attempts.
                last, passed, failed = usable[0], np.where(too_short[0], headways[0], 0), too_short[0]
                retries[searching] = attempt - 1
            else:
                too_short = np.logical_and.accumulate(too_short)
                taken = too_short.argmin(axis=0)
                last, retries[searching] = usable[taken, np.arange(count)], attempt - 1 + taken
                passed, failed = np.where(too_short, headways, 0).sum(axis=0), too_short[-1]
            rejected[searching] += passed
            accepted[searching] = last
            searching, attempt = searching.compress(failed), attempt + at_once
        return rejected, accepted, retries

    def _usable(self, opening: Floats, gap: Floats) -> Floats:
        """The time to the next major vehicle, for those who follow a driver that takes this opening."""
        return opening

    def _catch_up(self) -> None:
        np.putmask(self._clear_for, self._clear_for < 0, self._traffic.headways((REPLICATIONS,)))

    def _serve(self, n: int) -> Floats:
        gap, merging_time = self._drivers.first_gap[n], self._drivers.merging_time[n]
        waits = self._clear_for < gap
        self._retries[n] *= waits
        service: Floats = np.where(waits, self._clear_for + self._rejected[n], 0) + merging_time
        self._clear_for = (
            np.where(waits, self._accepted[n], self._usable(self._clear_for, gap)) - merging_time
        )
        return service


class LimitedReuseRoad(PoissonRoad):
    """This road follows the paper's Assumption 1: past a driver's critical gap, the traffic starts afresh."""

    def _usable(self, opening: Floats, gap: Floats) -> Floats:
        return gap + self._traffic.headways(gap.shape)


class MarkovRoad(SimulatedRoad):
    """On this road the traffic has a memory, so each replication goes through its own headways in order."""

    def __init__(self, population: Population, traffic: MarkovTraffic) -> None:
        everyone = np.arange(REPLICATIONS)
        super().__init__(population, traffic.ahead(everyone, 1)[0])
        traffic.advance(everyone, 1)
        self._traffic = traffic

    def _draw(self, vehicles: int) -> None:
        self._drivers = self._population.draw(vehicles)
        self._retries = np.zeros((vehicles, REPLICATIONS), dtype=np.intp)

    def _ahead(self, replications: Integers) -> Floats:
        """As many headways for each replication as cost little more than one."""
        count = min(_HEADWAYS_AT_ONCE // 2 // len(replications), self._traffic.jumps_at_once // 8)
        return self._traffic.ahead(replications, count)

    def _stop_at(self, replications: Integers, times: Floats, goes_on: NDArray[np.bool_]) -> Integers:
        """Move on to the first row that does not go on, and return the replications that have none."""
        passed = goes_on.sum(axis=0)
        last = np.minimum(passed, len(times) - 1)
        self._clear_for[replications] = times[last, np.arange(len(replications))]
        self._traffic.advance(replications, last + 1)
        return replications.compress(goes_on[-1])

    def _catch_up(self) -> None:
        behind = np.flatnonzero(self._clear_for < 0)
        while len(behind):
            times = self._clear_for[behind] + self._ahead(behind).cumsum(axis=0)
            behind = self._stop_at(behind, times, times < 0)

    def _serve(self, n: int) -> Floats:
        waits = self._clear_for < self._drivers.first_gap[n]
        service: Floats = np.where(waits, self._clear_for, 0) + self._drivers.merging_time[n]
        searching, attempt = np.flatnonzero(waits), 2
        while len(searching):
            headways = self._ahead(searching)
            attempts = attempt + np.arange(len(headways))
            profiles, lots = self._drivers.profile[n, searching], self._drivers.lot[n, searching]
            gaps = self._population.retries(profiles, lots, attempts)
            # A gap may round to the minimum headway, which is shorter all the same.
            too_short = np.logical_and.accumulate(headways <= gaps)
            service[searching] += np.where(too_short, headways, 0).sum(axis=0)
            self._retries[n, searching] = attempt - 1 + too_short.argmin(axis=0)
            searching, attempt = self._stop_at(searching, headways, too_short), attempt + len(headways)
        self._clear_for -= self._drivers.merging_time[n]
        return service


def road_of(population: Population, traffic: Traffic, reuse: str | None) -> SimulatedRoad:
    """Start an empty road. It is the real one, unless the scenario itself says that reuse is limited."""
    if isinstance(traffic, MarkovTraffic):
        return MarkovRoad(population, traffic)
    return (LimitedReuseRoad if reuse == "limited" else PoissonRoad)(population, traffic)
