"""The drivers on the minor road, drawn at random: when they arrive, and the critical gaps that they need."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from symgap.scenario import SECONDS_PER_HOUR, Platoon, Scenario
from symgap.simulation.estimate import REPLICATIONS, Floats, Integers
from symgap.simulation.gaps import GapRule, rule_of
from symgap.simulation.traffic import Traffic


@dataclass(frozen=True)
class SimulatedDrivers:
    """These are the next drivers (rows) of each replication (columns). `profile` is an index."""

    profile: Integers
    merging_time: Floats
    first_gap: Floats
    lot: Floats
    """What decided the first gap. A consistent driver keeps it."""


class Population:
    """A population is the scenario's mix of profiles, from which drivers are drawn."""

    def __init__(self, scenario: Scenario, traffic: Traffic, random: np.random.Generator) -> None:
        self.shares = np.array([profile.share for profile in scenario.profiles], dtype=float)
        self.rules = [rule_of(profile, scenario.attempts, random) for profile in scenario.profiles]
        self._random = random
        self.efforts = [rule.effort(traffic) for rule in self.rules]
        self.attempts = float((self.shares * [kinds @ attempts for kinds, attempts in self.efforts]).sum())
        """Roughly how many headways a driver inspects, on average."""

    def draw(
        self, vehicles: int, visit: Callable[[GapRule, Integers, Floats], None] | None = None
    ) -> SimulatedDrivers:
        """So many drivers for each replication. `visit` gets each rule, with flat indices and lots."""
        chances = self._random.random(vehicles * REPLICATIONS)
        profiles = self.shares.cumsum()[:-1].searchsorted(chances, "right")
        merging_time, first_gap, lot = np.empty((3, len(profiles)))
        for number, rule in enumerate(self.rules):
            members = np.flatnonzero(profiles == number)
            merging_time[members] = rule.merging_time
            lot[members] = lots = rule.lots(members.shape)
            first_gap[members] = rule.gaps(lots[None], np.array([1]))[0]
            if visit:
                visit(rule, members, lots)
        shape = (vehicles, REPLICATIONS)
        return SimulatedDrivers(
            profiles.reshape(shape), *(x.reshape(shape) for x in (merging_time, first_gap, lot))
        )

    def retries(self, profiles: Integers, lots: Floats, attempts: Integers) -> Floats:
        """A critical gap for each later attempt (rows) of drivers with these profiles and lots (columns)."""
        gaps = np.empty((len(attempts), len(profiles)))
        for number in np.flatnonzero(np.bincount(profiles)):
            members = np.flatnonzero(profiles == number)
            gaps[:, members] = self.rules[number].retries(lots[members], attempts)
        return gaps


class Arrivals:
    """The arrivals are a Poisson stream of platoons for each replication, read one vehicle at a time.

    With a flow of 0, a platoon comes once the last has left and the road has been empty for `rest` seconds,
    or up to twice that. Its headway then counts from that departure.
    """

    def __init__(
        self,
        flow: Fraction,
        platoon: Platoon,
        random: np.random.Generator,
        rest: float,
        roads: int = REPLICATIONS,
    ) -> None:
        self._platoon, self._random, self.is_light = platoon, random, not flow
        self._headway = float(SECONDS_PER_HOUR * platoon.mean / flow) if flow else rest
        # Each replication starts at a random vehicle of a random platoon. If all started at a leader,
        # platoons of one size would keep them in step, and bias them all in the same way.
        self._followers = self._followers_left(roads)

    def restart(self) -> None:
        """Let the next vehicle of each replication lead a platoon."""
        self._followers[:] = 0

    def headways(self, vehicles: int) -> Floats:
        """The time from the vehicle before to each of the next ones: 0 within a platoon."""
        shape = (vehicles, len(self._followers))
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

    def _followers_left(self, roads: int) -> Integers:
        sizes = self._sizes((roads,), by_vehicle=True)
        # A geometric platoon has no memory: what is left of one is like a whole one.
        return sizes - 1 if self._platoon.geometric_mean is not None else self._random.integers(sizes)


def dispersion(platoon: Platoon) -> float:
    """Return E[B²] / E[B], which is the variance of the number of arrivals in a period over its mean."""
    if platoon.geometric_mean is not None:
        return float(2 * platoon.geometric_mean - 1)
    square = sum(p * size**2 for size, p in zip(platoon.sizes, platoon.probabilities, strict=True))
    return float(square / platoon.mean)
