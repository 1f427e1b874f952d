"""The counted capacity: how many drivers of a queue that never empties get through the observed headways."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from symgap.errors import LimitError
from symgap.fitting.likelihood import CONFIDENCE, FittedValue
from symgap.fitting.reading.sheet import Floats
from symgap.scenario import SECONDS_PER_HOUR, Profile, Scenario

# A headway that equals a critical gap is accepted, whatever floats make of the two.
_TIE = 1e-9
# Each stretch of so many headways starts with a new driver, so that the stretches can run side by side.
_STRETCH = 5_000
# A passage is repeated with other drivers until about so many attempts are made, within these limits.
_ATTEMPTS, _REPEATS = 3_000_000, (200, 4_000)
_STEPS_AT_ONCE = 64
# A row of gaps, a law or the profiles are drawn from a table of so many equally likely values.
_LEVELS, _FEWEST_LEVELS, _TABLE = 2**14, 2**8, 2**23
_BATCHES = 20
_SHIFTS = 10


class CountedCapacity(NamedTuple):
    """A counted capacity in veh/h, with the interval that the chance in the headways gives it."""

    capacity: float
    interval: tuple[float, float]


def count(headways: Floats, vehicles: Floats) -> CountedCapacity:
    """The capacity for the vehicles that each headway lets in. Its interval is symmetric in the logarithm."""
    capacity, error = hourly(vehicles, headways)
    assert error is not None
    width = float(np.exp(stdtrit(_batches(len(headways)) - 1, (1 + CONFIDENCE) / 2) * error / capacity))
    return CountedCapacity(capacity, (capacity / width, capacity * width))


def hourly(amounts: Floats, headways: Floats) -> FittedValue:
    """The amount in an hour. Headways may be dependent, so its standard error is from batches of them."""
    rate, batches = amounts.sum() / headways.sum(), _batches(len(headways))
    residuals = [batch.sum() for batch in np.array_split(amounts - rate * headways, batches)]
    error = np.std(residuals, ddof=1) * batches**0.5 / headways.sum()
    return FittedValue(SECONDS_PER_HOUR * float(rate), SECONDS_PER_HOUR * float(error))


def vehicles_in(scenario: Scenario, headways: Floats, step: float = 0) -> Floats:
    """The mean number of drivers who merge in each headway, when any number of them can share one.

    With a `step`, each headway is spread evenly over the times that round to it. For one gap u, a headway
    h ≥ u lets in 1 + ⌊(h − u)/Δ⌋ drivers.
    """
    shifts = step * ((np.arange(_SHIFTS) + 0.5) / _SHIFTS - 0.5) if step else np.zeros(1)
    profiles = [profile for profile in scenario.profiles if profile.share]
    if _is_certain(scenario) and all(x.impatience == 1 and len(set(x.ends())) == 1 for x in profiles):
        gap, merging_time = float(profiles[0].ends()[0]), float(profiles[0].merging_time)
        spare = headways + shifts[:, None] + _TIE - gap
        return np.asarray(np.maximum(1 + spare // merging_time, 0).mean(axis=0))
    attempts = len(headways) + headways.sum() / min(float(x.merging_time) for x in profiles)
    repeats = _SHIFTS * int(np.clip(_ATTEMPTS / attempts, *_REPEATS) // _SHIFTS)
    queue = _SaturatedQueue(profiles, scenario.attempts)
    return queue.passing(
        headways, np.resize(shifts, len(shifts) if _is_certain(scenario) else repeats) + _TIE
    )


def blocking_share(scenario: Scenario, longest: float) -> float:
    """The share of the drivers who keep a gap above the longest headway, and so would never merge."""
    return sum(
        float(profile.share) * float((gap_levels(profile, 1, _LEVELS) > longest + _TIE).mean())
        for profile in scenario.profiles
        if profile.impatience == 1 and (profile.consistent or len(set(profile.ends())) == 1)
        if profile.law or len(profile.critical_gaps) == 1
    )


def gap_levels(profile: Profile, attempt: int, levels: int) -> Floats:
    """Equally likely critical gaps of an attempt, counted from 1, before impatience."""
    chances = (np.arange(levels) + 0.5) / levels
    if not profile.law:
        row = profile.critical_gaps[min(attempt, len(profile.critical_gaps)) - 1]
        ends = np.array(profile.probabilities_at(attempt), dtype=float).cumsum()
        return np.array(row, dtype=float)[ends.searchsorted(chances)]
    family, (low, high) = profile.law.uncut(profile.merging_time), map(float, profile.ends())
    low = max(low, family.mean - 40 * family.deviation)
    edges = np.geomspace(low, min(high, low + 2000 * family.deviation), _LEVELS + 1)
    logs = family.log_density((edges[1:] + edges[:-1]) / 2, np.log)
    below = np.append(0, (np.exp(logs - logs.max()) * np.diff(edges)).cumsum())
    return np.asarray(np.interp(chances, below / below[-1], edges))


class _SaturatedQueue:
    """Many copies of a queue that never empties. At each step, the first driver of each makes an attempt."""

    def __init__(self, profiles: list[Profile], attempts: int | None) -> None:
        last = min(attempts or _STRETCH, _STRETCH)
        rows = [1 if x.law else min(max(len(x.critical_gaps), len(x.probabilities)), last) for x in profiles]
        self._levels = min(_LEVELS, _TABLE // sum(rows))
        if self._levels < _FEWEST_LEVELS:
            raise LimitError(f"the profiles have {sum(rows):,} rows of gaps, which is too many to count with")
        self._excess = np.concatenate(
            [
                gap_levels(profile, attempt + 1, self._levels) - float(profile.merging_time)
                for profile, length in zip(profiles, rows, strict=True)
                for attempt in range(length)
            ]
        )
        self._last_row, self._first_row = np.array(rows) - 1, np.cumsum([0, *rows[:-1]])
        self._merging_time = np.array([x.merging_time for x in profiles], dtype=float)
        self._draws_afresh = np.array([not x.consistent for x in profiles])
        self._last_attempt = last - 1
        self._shrunk = np.array([float(x.impatience) ** np.arange(last) for x in profiles])
        shares = np.cumsum([float(x.share) for x in profiles])
        self._profiles = shares.searchsorted((np.arange(_LEVELS) + 0.5) / _LEVELS)

    def passing(self, headways: Floats, shifts: Floats) -> Floats:
        """The drivers in each headway, on average over copies that each add their shift to its length."""
        stretches = -(-len(headways) // _STRETCH)
        # A copy that has finished its stretch stays at a headway that nobody accepts.
        parts = [np.append(part, -np.inf) for part in np.array_split(headways, stretches)]
        road, ends = np.concatenate(parts), np.cumsum([len(part) for part in parts]) - 1
        place = np.repeat(np.append(0, ends[:-1] + 1), len(shifts))
        end, shift = np.repeat(ends, len(shifts)), np.tile(shifts, stretches)
        random, vehicles = np.random.default_rng(0), np.zeros(len(road))
        profile, level, attempt = np.zeros((3, len(place)), dtype=np.intp)
        left, merged = road[place] + shift, np.ones(len(place), dtype=bool)
        while (place < end).any():
            shape, used = (_STEPS_AT_ONCE, len(place)), []
            newcomers = self._profiles[random.integers(_LEVELS, size=shape)]
            for newcomer, drawn in zip(newcomers, random.integers(self._levels, size=shape), strict=True):
                profile = np.where(merged, newcomer, profile)
                level = np.where(merged | self._draws_afresh[profile], drawn, level)
                row = self._first_row[profile] + np.minimum(attempt, self._last_row[profile])
                after_merging = left - self._merging_time[profile]
                merged = (
                    after_merging >= self._excess[row * self._levels + level] * self._shrunk[profile, attempt]
                )
                used.append(place[merged])
                place = np.minimum(place + ~merged, end)
                left = np.where(merged, after_merging, road[place] + shift)
                attempt = np.minimum(attempt + 1, self._last_attempt) * ~merged
            vehicles += np.bincount(np.concatenate(used), minlength=len(road))
        return np.delete(vehicles, ends) / len(shifts)


def _is_certain(scenario: Scenario) -> bool:
    """Whether all drivers are alike, and have one gap at each attempt."""
    kinds = {(x.merging_time, x.critical_gaps, x.impatience) for x in scenario.profiles if x.share}
    return len(kinds) == 1 and not scenario.has_laws and all(len(set(row)) == 1 for row in kinds.pop()[1])


def _batches(headways: int) -> int:
    """Few and long ones, so that a wave of traffic seldom spans two."""
    return min(_BATCHES, max(8, headways // 200))
