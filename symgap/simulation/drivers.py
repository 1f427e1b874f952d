"""Drivers drawn at random, and the major-road headways that each of them would turn down."""

import math
from dataclasses import dataclass

import numpy as np

from symgap.scenario import SECONDS_PER_HOUR, Profile, Scenario
from symgap.simulation.estimate import Floats, Integers

# When few drivers are still searching, each is shown many headways at once.
_HEADWAYS_AT_ONCE = 4096


class MajorStream:
    """A Poisson stream of vehicles."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self.rate = float(scenario.major_flow / SECONDS_PER_HOUR)
        self._random = random

    def headways(self, shape: tuple[int, ...]) -> Floats:
        return self._random.exponential(1 / self.rate, shape) if self.rate else np.full(shape, math.inf)


class GapLaw:
    """The critical gap of one profile, attempt by attempt."""

    def __init__(self, profile: Profile, last_attempt: int | None) -> None:
        self.merging_time = float(profile.merging_time)
        self._impatience = float(profile.impatience)
        self._last_attempt = last_attempt
        rows = range(max(len(profile.critical_gaps), len(profile.probabilities)))
        gaps = [profile.critical_gaps[min(row, len(profile.critical_gaps) - 1)] for row in rows]
        self._margins = np.array(gaps, dtype=float) - self.merging_time
        self._probabilities = np.array([profile.probabilities_at(row + 1) for row in rows], dtype=float)
        self._thresholds = self._probabilities.cumsum(axis=1)[:, :-1].T

    def _at(self, attempts: Integers) -> tuple[Integers, Floats]:
        """The row of the tables at each attempt, and the part of u − Δ that impatience has left."""
        failures = np.minimum(attempts, self._last_attempt or attempts) - 1
        return np.minimum(failures, len(self._margins) - 1), self._impatience**failures

    def draw(self, random: np.random.Generator, drivers: int, attempts: Integers) -> Floats:
        """A critical gap for each attempt (rows) and driver (columns)."""
        rows, patience = self._at(attempts)
        chance = random.random((len(attempts), drivers))
        chosen = np.zeros(chance.shape, dtype=np.intp)
        for thresholds in self._thresholds:
            chosen += chance >= thresholds[rows, None]
        gaps = self.merging_time + patience[:, None] * self._margins[rows]
        chosen += gaps.shape[1] * np.arange(len(attempts))[:, None]
        return np.take(gaps, chosen)

    def mean_attempts(self, rate: float, horizon: int = 10_000) -> float:
        """Roughly how many headways a driver inspects. It only serves to size the run."""
        rows, patience = self._at(np.arange(1, horizon + 1))
        gaps = self.merging_time + patience[:, None] * self._margins[rows]
        success = (self._probabilities[rows] * np.exp(-rate * gaps)).sum(axis=1).clip(1e-200, 1)
        searching = np.cumprod(1 - success)
        return float(1 + searching[:-1].sum() + searching[-1] / success[-1])


@dataclass(frozen=True)
class Drivers:
    """The next drivers (rows) of each replication (columns).

    A driver who turns down the first opening waits for that major vehicle to pass. What follows
    it is independent of the past, so it can be drawn beforehand: `rejected` is the length of the
    headways that he then turns down, and `accepted` the one that he takes.
    """

    merging_time: Floats
    first_gap: Floats
    rejected: Floats
    accepted: Floats


class Population:
    """The scenario's mix of profiles, facing its major stream."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self.major = MajorStream(scenario, random)
        self.shares = np.array([profile.share for profile in scenario.profiles], dtype=float)
        self._laws = [GapLaw(profile, scenario.attempts) for profile in scenario.profiles]
        self._random = random

    def attempts_by_profile(self) -> Floats:
        """Each profile's part of the mean number of headways that a driver inspects."""
        attempts: Floats = self.shares * [law.mean_attempts(self.major.rate) for law in self._laws]
        return attempts

    def draw(self, shape: tuple[int, int]) -> Drivers:
        profiles = self.shares.cumsum()[:-1].searchsorted(self._random.random(math.prod(shape)), "right")
        merging_time, first_gap, rejected, accepted = np.empty((4, len(profiles)))
        for number, law in enumerate(self._laws):
            members = np.flatnonzero(profiles == number)
            merging_time[members] = law.merging_time
            first_gap[members] = law.draw(self._random, len(members), np.array([1]))[0]
            rejected[members], accepted[members] = self._search(law, len(members))
        return Drivers(*(part.reshape(shape) for part in (merging_time, first_gap, rejected, accepted)))

    def _search(self, law: GapLaw, drivers: int) -> tuple[Floats, Floats]:
        """Show each driver headway after headway, from his second attempt, until he accepts one."""
        rejected, accepted = np.zeros((2, drivers))
        searching, attempt = np.arange(drivers), 2
        while count := len(searching):
            at_once = max(min(_HEADWAYS_AT_ONCE // count, attempt), 1)
            headways = self.major.headways((at_once, count))
            too_short = headways < law.draw(self._random, count, attempt + np.arange(at_once))
            if at_once == 1:
                # Most of the work is here, where it needs no search along the attempts.
                last, passed, failed = headways[0], np.where(too_short[0], headways[0], 0), too_short[0]
            else:
                too_short = np.logical_and.accumulate(too_short)
                last = headways[too_short.argmin(axis=0), np.arange(count)]
                passed, failed = np.where(too_short, headways, 0).sum(axis=0), too_short[-1]
            rejected[searching] += passed
            accepted[searching] = last
            searching, attempt = searching.compress(failed), attempt + at_once
        return rejected, accepted
