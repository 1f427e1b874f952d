"""The drivers on the minor road, drawn at random: when they arrive, and the critical gaps that they need."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from symgap.scenario import SECONDS_PER_HOUR, Platoon, Profile, Scenario
from symgap.simulation.estimate import REPLICATIONS, Floats, Integers
from symgap.simulation.traffic import Traffic


class GapLaw:
    """A gap law gives the critical gaps of one profile, attempt by attempt."""

    def __init__(self, profile: Profile, last_attempt: int | None, random: np.random.Generator) -> None:
        self.merging_time = float(profile.merging_time)
        self._impatience = float(profile.impatience)
        self._last_attempt, self._random = last_attempt, random
        rows = range(max(len(profile.rows), len(profile.probabilities)))
        gaps = [profile.rows[min(row, len(profile.rows) - 1)] for row in rows]
        self._margins = np.array(gaps, dtype=float) - self.merging_time
        self._probabilities = np.array([profile.probabilities_at(row + 1) for row in rows], dtype=float)
        self._thresholds = self._probabilities.cumsum(axis=1)[:, :-1].T

    def _at(self, attempts: Integers) -> tuple[Integers, Floats]:
        """The row of the tables at each attempt, and the part of u − Δ that impatience has left."""
        failures = np.minimum(attempts, self._last_attempt or attempts) - 1
        return np.minimum(failures, len(self._margins) - 1), self._impatience**failures

    def draw(self, drivers: int, attempts: Integers) -> Floats:
        """A critical gap for each attempt (rows) and driver (columns)."""
        rows, patience = self._at(attempts)
        chance = self._random.random((len(attempts), drivers))
        chosen = np.zeros(chance.shape, dtype=np.intp)
        for thresholds in self._thresholds:
            chosen += chance >= thresholds[rows, None]
        gaps = self.merging_time + patience[:, None] * self._margins[rows]
        chosen += gaps.shape[1] * np.arange(len(attempts))[:, None]
        return np.take(gaps, chosen)

    def mean_attempts(self, traffic: Traffic, horizon: int = 10_000) -> float:
        """Roughly how many headways a driver inspects. It only serves to size the run."""
        rows, patience = self._at(np.arange(1, horizon + 1))
        gaps = self.merging_time + patience[:, None] * self._margins[rows]
        success = (self._probabilities[rows] * traffic.share_above(gaps)).sum(axis=1).clip(1e-200, 1)
        searching = np.cumprod(1 - success)
        return float(1 + searching[:-1].sum() + searching[-1] / success[-1])


@dataclass(frozen=True)
class Drivers:
    """These are the next drivers (rows) of each replication (columns). `profile` is an index."""

    profile: Integers
    merging_time: Floats
    first_gap: Floats


class Population:
    """A population is the scenario's mix of profiles, from which drivers are drawn."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self.shares = np.array([profile.share for profile in scenario.profiles], dtype=float)
        self._laws = [GapLaw(profile, scenario.attempts, random) for profile in scenario.profiles]
        self._random = random

    def attempts_by_profile(self, traffic: Traffic) -> Floats:
        """Each profile's part of the mean number of headways that a driver inspects."""
        attempts: Floats = self.shares * [law.mean_attempts(traffic) for law in self._laws]
        return attempts

    def draw(self, vehicles: int, visit: Callable[[GapLaw, Integers], None] | None = None) -> Drivers:
        """So many drivers for each replication. `visit` gets each profile with its drivers' flat indices."""
        chances = self._random.random(vehicles * REPLICATIONS)
        profiles = self.shares.cumsum()[:-1].searchsorted(chances, "right")
        merging_time, first_gap = np.empty((2, len(profiles)))
        for number, law in enumerate(self._laws):
            members = np.flatnonzero(profiles == number)
            merging_time[members] = law.merging_time
            first_gap[members] = law.draw(len(members), np.array([1]))[0]
            if visit:
                visit(law, members)
        shape = (vehicles, REPLICATIONS)
        return Drivers(profiles.reshape(shape), merging_time.reshape(shape), first_gap.reshape(shape))

    def gaps(self, profiles: Integers, attempts: Integers) -> Floats:
        """A critical gap for each attempt (rows) of drivers with these profiles (columns)."""
        gaps = np.empty((len(attempts), len(profiles)))
        for number in np.flatnonzero(np.bincount(profiles)):
            members = np.flatnonzero(profiles == number)
            gaps[:, members] = self._laws[number].draw(len(members), attempts)
        return gaps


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
