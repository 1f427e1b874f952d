"""The scenarios that are timed."""

from fractions import Fraction
from pathlib import Path

import symgap
from symgap import Profile, Scenario

OWN = sorted(Path(__file__).parent.glob("*.toml"))
LONG_TRUCKS = Path(__file__).parents[1] / "tests" / "reference" / "roads" / "long_trucks_full.toml"
LAWS = sorted((LONG_TRUCKS.parents[1] / "laws").glob("*.toml"))
PERIODS = sorted((LONG_TRUCKS.parents[1] / "periods").glob("*.toml"))
STREAMS = {
    "bunched": {"major.minimum_headway": 2, "major.free_share": "0.7"},
    "two phases": {"major.regimes": {"relative_flows": [3, 1], "durations": [60, 240]}},
}


def example2(attempts: int | None) -> Scenario:
    return symgap.load("example2").updated({"model.attempts": attempts})


def many_attempts(attempts: int) -> Scenario:
    """Gaps listed attempt by attempt, so that none can be left out as too unlikely."""
    rows = [[4 + Fraction(excess, attempt) for excess in (1, 2)] for attempt in range(1, attempts + 1)]
    return Scenario(750, [Profile(merging_time=4, critical_gaps=rows)], 200)


def many_attempts_with_reuse(attempts: int) -> Scenario:
    """`many_attempts`, behind trucks that leave room for two more of those drivers."""
    (cars,) = many_attempts(attempts).profiles
    cars = Profile(share="0.8", merging_time=4, critical_gaps=cars.critical_gaps)
    return Scenario(500, [cars, Profile(share="0.2", merging_time=4, critical_gaps=14)], 150, reuse="full")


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
