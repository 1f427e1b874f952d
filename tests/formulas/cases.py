"""Scenarios that reach each route to a formula, and the solver's values for them."""

import json
from fractions import Fraction
from pathlib import Path

from sympy import Rational

from symgap import Platoon, Profile, Scenario, load, solve

REFERENCE = Path(__file__).parents[1] / "reference"
QUEUE = [
    "service_time",
    "queued_service_time",
    "delay",
    "sojourn_time",
    "queue_at_departure",
    "queue_at_arbitrary_time",
]
DISTRIBUTIONS = ["saturated_service_time", *QUEUE]


def reference(name):
    return load(REFERENCE / f"{name}.toml"), json.loads((REFERENCE / f"{name}.json").read_text())


def example(name, attempts):
    return load(name).updated({"model.attempts": attempts})


def profiles(*pairs, **others):
    """Equally likely profiles, from their merging times and gaps."""
    share = Fraction(1, len(pairs))
    return [Profile(merging_time=time, critical_gaps=gaps, share=share, **others) for time, gaps in pairs]


EDGES = {
    "impatience and platoons": example("example1", 2).updated({"minor.platoon": {"sizes": [1, 3]}}),
    "platoons of one size": Scenario(400, profiles((3, 5), (4, 7), impatience=0.5), 200, Platoon(sizes=2), 2),
    "one gap in geometric platoons": Scenario(600, profiles((3, 6)), 200, Platoon(geometric_mean=2)),
    "one gap equal to the merging time": Scenario(600, profiles((4, 4)), 200),
    "no major flow": Scenario(0, profiles((2, 3), (4, 17)), 500, Platoon(sizes=[1, 2])),
    # Without impatience the root is 0.
    "consistent drivers": Scenario(400, profiles((3, 5), (4, 8)), 200, Platoon(geometric_mean=2)),
    "inconsistent drivers": Scenario(500, profiles((3, [4, 6])), 250),
    "tables that add up to no impatience": Scenario(
        500, profiles((3, [[5], [5, 6]]), (3, [[6], [5, 6]])), 250
    ),
    "profiles that leave the same lag": Scenario(500, profiles((3, 5), (4, 6)), 250),
    "identical profiles": Scenario(500, profiles((3, [5, 6]), (3, [5, 6])), 250, Platoon(sizes=[1, 2])),
    "a root close to 0": Scenario(500, profiles((3, [5, 6]), impatience="0.999999999999"), 250, attempts=2),
    "a gap equal to a lag": Scenario(500, profiles((3, 5), (4, 9), impatience=0.5), 200, attempts=2),
    "no patience": Scenario(900, profiles((3, 5), (4, 7), impatience=0), 300),
    "a long gap that nobody has": Scenario(
        500,
        [
            Profile(merging_time=3, critical_gaps=30, share=0),
            Profile(merging_time=3, critical_gaps=[[5, 6, 20], [4, 5, 20]], probabilities=[0.5, 0.5, 0]),
        ],
        250,
    ),
}


def solved(scenario, name, digits):
    """The solver's value of a quantity such as "delay.moment_2", with rates per second."""
    quantity, _, statistic = name.partition(".")
    value = getattr(solve(scenario, digits=digits), quantity)
    if statistic.startswith("moment_"):
        return Rational(value.moment(int(statistic[7:])))
    return Rational(getattr(value, statistic) if statistic else value) / (3600 if "capacity" in name else 1)


def agree(value, expected, digits):
    return abs(Rational(value) - Rational(expected)) <= abs(Rational(expected)) / 10**digits


ROADS = {
    "Poisson": example("example1", 3),
    "short gaps": example("example2", 3),
    "bunched": example("example1", 3).updated({"major.minimum_headway": 2, "major.free_share": 0.7}),
    "phases": load("one_gap").updated({"major.regimes": {"relative_flows": [3, 1], "durations": [6, 24]}}),
    "empty": example("example1", 3).updated({"major.flow": 0}),
}
"""A scenario for each kind of road that has general formulas of its own."""
