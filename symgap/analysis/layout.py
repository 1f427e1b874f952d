"""The exact structure of the factored kernel: which ways a first attempt can end.

The lag matters to the first attempt only. A first gap is *short* if some lag exceeds it, and *long*
otherwise. An attempt with a long gap needs the road clear at least up to the least long gap, and what
follows does not depend on the lag. So the outcomes are:

- for each short gap, accepted;
- a long gap, and the road clear up to the least of them;
- for each profile with short gaps, failed on one;
- a long gap, and a major vehicle before the least of them.

Under (4.15) every gap is long, and there are two outcomes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from symgap.scenario import Profile, Scenario
from symgap.scenario.fields import shown
from symgap.symbolic.attempt import impatient_gap


@dataclass(frozen=True)
class Choice:
    """A critical gap that drivers of a profile can have at an attempt. Indices count from 0."""

    profile: int
    attempt: int
    index: int
    gap: Fraction
    merging_time: Fraction
    weight: Fraction
    """The profile's share times the gap's probability."""

    @property
    def lag(self) -> Fraction:
        return self.gap - self.merging_time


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


class Layout:
    """Shares and probabilities of 0 are left out."""

    def __init__(self, scenario: Scenario) -> None:
        self.profiles = [r for r, profile in enumerate(scenario.profiles) if profile.share]
        self.choices = [
            c for r in self.profiles for c in _choices(r, scenario.profiles[r], scenario.attempts)
        ]
        self.first = [choice for choice in self.choices if choice.attempt == 0]
        longest, shortest = max(self.choices, key=lambda c: c.lag), min(self.first, key=lambda c: c.gap)
        self.violation = None
        if shortest.gap < longest.lag:
            self.violation = ReuseViolation(
                shortest.gap,
                scenario.label(shortest.profile),
                longest.lag,
                scenario.label(longest.profile),
                longest.attempt + 1,
            )

        short = [choice for choice in self.first if choice.gap < longest.lag]
        least_long = min((choice.gap for choice in self.first if choice.gap >= longest.lag), default=None)
        self.has_long_gaps = least_long is not None
        self.thresholds = sorted({choice.gap for choice in short}) + ([least_long] if least_long else [])
        """The gap of each outcome that is a success. Those outcomes come first."""

        successes = {gap: outcome for outcome, gap in enumerate(self.thresholds)}
        failures = {r: len(successes) + n for n, r in enumerate(dict.fromkeys(c.profile for c in short))}
        self.size = len(successes) + len(failures) + self.has_long_gaps
        self.is_long = [choice.gap >= longest.lag for choice in self.first]
        """For each first choice, as are `success` and `failure`, its two outcomes."""
        self.success = [successes.get(choice.gap, len(successes) - 1) for choice in self.first]
        self.failure = [
            self.size - 1 if long else failures[choice.profile]
            for choice, long in zip(self.first, self.is_long, strict=True)
        ]


def listed_attempts(profile: Profile, attempts: int | None) -> int:
    """The number of attempts that have a row of their own."""
    listed = max(len(profile.critical_gaps), len(profile.probabilities))
    return min(listed, attempts or listed)


def _choices(index: int, profile: Profile, attempts: int | None) -> Iterator[Choice]:
    """Each listed gap at the first attempt that can have it. Impatience only shortens it after that."""
    seen, merging = set(), profile.merging_time
    for attempt in range(listed_attempts(profile, attempts)):
        gaps = profile.critical_gaps[min(attempt, len(profile.critical_gaps) - 1)]
        for k, (gap, probability) in enumerate(zip(gaps, profile.probabilities_at(attempt + 1), strict=True)):
            if probability and (k, gap) not in seen:
                seen.add((k, gap))
                shrunk = impatient_gap(gap, merging, profile.impatience, attempt + 1)
                yield Choice(index, attempt, k, shrunk, merging, profile.share * probability)
