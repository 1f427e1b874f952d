"""Independent periods, which the replications run side by side, one after another."""

import math
from fractions import Fraction

import numpy as np

from symgap import progress
from symgap.scenario import SECONDS_PER_HOUR
from symgap.simulation.drivers import Arrivals, dispersion
from symgap.simulation.estimate import REPLICATIONS, ROUNDING, Floats
from symgap.simulation.plan import Schedule, period_size
from symgap.simulation.tally import CountTally, VehicleTally

_MOST_LOOKS = 1024


class _Looks:
    """The looks count the queue of each replication's period at some moments, and at its end.

    The moments are evenly spaced from a random first one. So the mean over them is an unbiased estimate of
    the mean over the period, and it needs no list of the vehicles present, however long the queue grows.
    """

    def __init__(self, period: float, count: int, random: np.random.Generator) -> None:
        self._period, self._count, self._offsets = period, count, random.random(REPLICATIONS)
        self._changes = np.zeros((count + 1) * REPLICATIONS, dtype=np.intp)
        self._at_end = np.zeros(REPLICATIONS, dtype=np.intp)

    def add(self, arrivals: Floats, sojourns: Floats) -> None:
        """Count some vehicles (rows) of each replication (columns). Any that come too late are never seen."""
        departures = arrivals + sojourns
        # A departure at the very end has gone, even if rounding puts a sum of merging times just past it.
        staying = (arrivals <= self._period) & (departures > self._period * (1 + ROUNDING))
        self._at_end += staying.sum(axis=0)
        for times, step in ((arrivals, 1), (departures, -1)):
            next_look = np.ceil(times * (self._count / self._period) - self._offsets).clip(0, self._count)
            cells = next_look.astype(np.intp) * REPLICATIONS + np.arange(REPLICATIONS)
            self._changes += step * np.bincount(cells.ravel(), minlength=len(self._changes))

    def record(self, at_arbitrary_time: CountTally, at_end: CountTally) -> None:
        """Add what was seen to the tallies."""
        at_arbitrary_time.add_all(self._changes.reshape(-1, REPLICATIONS)[:-1].cumsum(axis=0))
        at_end.add_all(self._at_end[None])


class Periods:
    """These are the totals of `count` periods, which hold about as many vehicles as the plan has.

    Each starts at a random moment of the major stream, with no lag and with the initial queue. Its times are
    those of the vehicles that arrive in it, each followed until it merges. At a minor flow of 0 they are
    those of one platoon, which comes at a random moment and is left out of the queue lengths.
    """

    def __init__(self, plan: Schedule, period: Fraction, flow: Fraction) -> None:
        self._plan, self._period = plan, float(period)
        self._arrivals = Arrivals(flow, plan.scenario.platoon, plan.random, self._period)
        self.vehicles = VehicleTally(plan.moments, plan.points, plan.profiles_apart)
        self.at_arbitrary_time, self.at_end = CountTally(), CountTally()

        # As a rule, one block holds every arrival of a period.
        expected = float(flow * period / SECONDS_PER_HOUR or plan.scenario.platoon.mean)
        spread = math.sqrt(expected * dispersion(plan.scenario.platoon))
        self._block = min(plan.block, math.ceil(expected + 5 * spread) + 1)
        size = period_size(plan.scenario)
        rounds = math.ceil(plan.length / size)
        self.count = rounds * REPLICATIONS
        for _ in progress.track(range(rounds), "Simulating periods"):
            self._run(_Looks(self._period, min(math.ceil(size), _MOST_LOOKS), plan.random))

    def _run(self, looks: _Looks) -> None:
        """One period of each replication."""
        plan, arrivals, period = self._plan, self._arrivals, self._period
        plan.traffic.restart(period)
        arrivals.restart()
        road, waiting = plan.road(), plan.scenario.initial_queue
        for done in range(0, waiting, plan.block):
            at_start = np.zeros((min(plan.block, waiting - done), REPLICATIONS))
            looks.add(at_start, road.fed(at_start).sojourn)

        # At a flow of 0 the platoons are one to two periods apart, so just the first falls in this one.
        clock = np.full(REPLICATIONS, -period * arrivals.is_light)
        while clock.min() <= period:
            progress.report("Simulating a period", int(1000 * max(clock.min(), 0) / period), 1000)
            times = clock + arrivals.headways(self._block).cumsum(axis=0)
            headways, clock = np.diff(times, axis=0, prepend=clock.clip(0)[None]), times[-1]
            if rows := int((times <= period).sum(axis=0).max()):
                counted = times[:rows] <= period
                # A replication whose period is over keeps in step with vehicles that count for nothing.
                passages = road.fed(headways[:rows] * counted)
                self.vehicles.add(passages, counted)
                if not arrivals.is_light:
                    looks.add(times[:rows], passages.sojourn)
        looks.record(self.at_arbitrary_time, self.at_end)
