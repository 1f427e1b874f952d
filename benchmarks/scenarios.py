"""The scenarios that are timed."""

from fractions import Fraction

import symgap
from symgap import Profile, Scenario


def example2(attempts: int | None) -> Scenario:
    return symgap.load("example2").updated({"model.attempts": attempts})


def many_attempts(attempts: int) -> Scenario:
    """Gaps listed attempt by attempt, so that none can be left out as too unlikely."""
    rows = [[4 + Fraction(excess, attempt) for excess in (1, 2)] for attempt in range(1, attempts + 1)]
    return Scenario(750, [Profile(merging_time=4, critical_gaps=rows)], 200)


def many_gaps(profiles: int, gaps: int, attempts: int, *, longest: int) -> Scenario:
    """Distinct first gaps spread from 5 s up. Condition (4.15) holds if the longest is at most 8 s."""
    step = Fraction(longest - 5, profiles * gaps)
    drivers = [
        Profile(
            share=Fraction(1, profiles),
            merging_time=3 + Fraction(r % 5, 5),
            critical_gaps=[5 + step * (k * profiles + r) for k in range(gaps)],
            impatience="0.9",
        )
        for r in range(profiles)
    ]
    return Scenario(500, drivers, 150, attempts=attempts)
