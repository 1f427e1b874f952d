"""The *outcomes*: the ways in which a first attempt can end. They index the rows and columns of K.

The lag matters to the first attempt only. A first gap is *short* if some lag exceeds it, and *long*
otherwise. An attempt with a long gap needs the road clear at least up to the least long gap, and what
follows does not depend on the lag. The short gaps and the least long one are the *thresholds*.
In their order, the outcomes are:

- for each threshold, the road is clear up to it;
- for each profile that the rule for the lag lets pass on the rest of a lag, a driver does so;
- for each profile with short gaps, a failure on one of them;
- a long gap, and a major vehicle before the least of them.

Under (4.15) every gap is long, and there are two outcomes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array
from symgap.scenario import Profile, Scenario
from symgap.scenario.consistent import one_profile_per_gap
from symgap.scenario.fields import shown
from symgap.symbolic.attempt import impatient_gap, lag_left
from symgap.symbolic.streams import stream_of
from symgap.traffic.reuse import Cells, ReuseRule

# The rounding error of a lag in floats is far below this share of the longest gap, even at attempt 50,000.
_NEAR_A_CUT = 1e-9


@dataclass(frozen=True)
class DriverType:
    """The paper's customer type (i, k, r): an attempt, one of its critical gaps, and a profile.

    The indices count from 0.
    """

    attempt: int
    index: int
    profile: int
    gap: Fraction
    merging_time: Fraction
    lag: Fraction
    weight: Fraction
    """The profile's share times the gap's probability."""


@dataclass(frozen=True)
class ReuseViolation:
    """The shortest first gap and the longest lag, where (4.15) fails. Times are in seconds."""

    gap: Fraction
    gap_profile: str
    lag: Fraction
    lag_profile: str
    lag_attempt: int

    def __str__(self) -> str:
        return (
            f"the first gap of {shown(self.gap)} s ({self.gap_profile}) is shorter than "
            f"the lag of {shown(self.lag)} s left by {self.lag_profile} at attempt {self.lag_attempt}"
        )


class Outcomes:
    """The outcomes of a scenario's drivers, in exact numbers. Shares and probabilities of 0 are left out.

    Consistent drivers get a profile for each gap. `owners` has the place of each among the profiles given.
    """

    def __init__(self, given: Scenario, rule: ReuseRule) -> None:
        scenario, self.owners = one_profile_per_gap(given)
        self.scenario, self.given = scenario, given
        self.shares = [profile.share for profile in given.profiles]
        self.profiles = {r: profile for r, profile in enumerate(scenario.profiles) if profile.share}
        self.listed = [
            x for r, profile in self.profiles.items() for x in _listed(r, profile, scenario.attempts)
        ]
        """The types that have a gap of their own in the scenario. Impatience only shortens those."""
        self.first = [kind for kind in self.listed if kind.attempt == 0]

        top = longest_lag(self.listed)
        short = [kind for kind in self.first if kind.gap < top]
        long = [kind.gap for kind in self.first if kind.gap >= top]
        self.thresholds = sorted({kind.gap for kind in short}) + sorted(long)[:1]
        self.cells = Cells([(kind.gap, kind.merging_time, kind.weight) for kind in short], top, rule)

        successes = {gap: outcome for outcome, gap in enumerate(self.thresholds)}
        self._passing = [kind for kind in short if kind.gap not in self.cells.forgetful]
        self.passing = [*dict.fromkeys(kind.profile for kind in self._passing)]
        """The profiles that can pass on a lag."""
        self.first_failure = len(successes) + len(self.passing)
        failures = {r: self.first_failure + n for n, r in enumerate(dict.fromkeys(x.profile for x in short))}
        self.size = self.first_failure + len(failures) + bool(long)
        self.success = [successes.get(kind.gap, len(successes) - 1) for kind in self.first]
        """For each type of `first`, as is `failure`, the outcome that it counts as."""
        self.failure = [failures[kind.profile] if kind.gap < top else self.size - 1 for kind in self.first]

    @cached_property
    def weights(self) -> list[Fraction]:
        """For each outcome, the probability that a driver's first gap is one that can have it."""
        totals = [Fraction(0)] * self.size
        for kind, success, failure in zip(self.first, self.success, self.failure, strict=True):
            totals[success] += kind.weight
            totals[failure] += kind.weight
        return totals

    @cached_property
    def pass_weights(self) -> list[list[Fraction]]:
        """For each cell and each of those profiles, the probability of a driver who passes on such a lag."""
        return [
            [
                sum((x.weight for x in self._passing if x.profile == r and x.gap <= lower), Fraction(0))
                for r in self.passing
            ]
            for lower in self.cells.lowers
        ]

    @cached_property
    def violation(self) -> ReuseViolation | None:
        """Where (4.15) fails, if it does."""
        longest, shortest = max(self.listed, key=lambda x: x.lag), min(self.first, key=lambda x: x.gap)
        if shortest.gap >= longest.lag:
            return None
        labels = self.scenario.label(shortest.profile), self.scenario.label(longest.profile)
        return ReuseViolation(shortest.gap, labels[0], longest.lag, labels[1], longest.attempt + 1)

    def cells_of(self, lags: Array, exact_lag: Callable[[int], Fraction]) -> Array:
        """The cell of each lag, given as a float. Near a cut, the exact lag at its index decides."""
        cuts, margin = self._cuts_and_margin
        cells = np.searchsorted(cuts, lags - margin)
        for index in np.flatnonzero(cells != np.searchsorted(cuts, lags + margin)).tolist():
            cells[index] = self.cells.of(exact_lag(index))
        return cells

    @cached_property
    def _cuts_and_margin(self) -> tuple[Array, float]:
        return np.array(self.cells.uppers[:-1], dtype=float), _NEAR_A_CUT * float(
            max(x.gap for x in self.listed)
        )

    @property
    def shape(self) -> object:
        """All that is not a real number. Scenarios that agree in it can be solved side by side."""
        tables = [(len(x.rows), len(x.rows[0]), len(x.probabilities)) for x in self.profiles.values()]
        first = [(kind.index, kind.profile, self.cells.of(kind.lag)) for kind in self.first]
        return (
            self.scenario.attempts,
            self.scenario.platoon,
            self.scenario.major_stream.phases,
            stream_of(self.scenario)[0],
            *map(self.cells.of, self.thresholds),
            *self.owners,
            *tables,
            *first,
            *self.success,
            *self.passing,
            *self.failure,
            self.cells.shape,
        )


def longest_lag(types: Sequence[DriverType]) -> Fraction:
    """The longest lag that any driver leaves."""
    return max(kind.lag for kind in types)


def listed_attempts(profile: Profile, attempts: int | None) -> int:
    """The number of attempts that have a row of their own."""
    listed = max(len(profile.rows), len(profile.probabilities))
    return min(listed, attempts or listed)


def keeps_shrinking(profile: Profile) -> bool:
    """Whether impatience changes the gaps at every attempt."""
    return 0 < profile.impatience < 1 and max(profile.rows[0]) > profile.merging_time


def critical_gap(profile: Profile, attempt: int, index: int) -> Fraction:
    """The exact gap of a type whose attempt is at most N. The indices count from 0."""
    listed = profile.rows[min(attempt, len(profile.rows) - 1)][index]
    gap: Fraction = impatient_gap(listed, profile.merging_time, profile.impatience, attempt + 1)
    return gap


def _listed(r: int, profile: Profile, attempts: int | None) -> Iterator[DriverType]:
    """Each listed gap, at the first attempt that can have it."""
    seen, merging = set(), profile.merging_time
    for attempt in range(listed_attempts(profile, attempts)):
        for k, probability in enumerate(profile.probabilities_at(attempt + 1)):
            if probability and (row := (k, min(attempt, len(profile.rows) - 1))) not in seen:
                seen.add(row)
                gap = critical_gap(profile, attempt, k)
                yield DriverType(
                    attempt, k, r, gap, merging, lag_left(gap, merging), profile.share * probability
                )
