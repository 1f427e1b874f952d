"""`fit` on simulated surveys: python -m benchmarks.surveys RUNS [roads] [drivers] [junctions]."""

import sys
from collections import Counter
from functools import partial

import numpy as np

import symgap
from symgap.display import Table
from symgap.fitting.critical_gaps import troutbeck, with_impatience
from symgap.fitting.reading.decisions import read_decisions
from symgap.fitting.reading.sheet import sheet_of
from tests.fitting import roads as draw

ROADS = {
    "Poisson": (draw.poisson, {}),
    "bunched": (draw.bunched, {"major.minimum_headway": 2, "major.free_share": 0.7}),
    "platooned": (draw.platooned, {"major.regimes": {"relative_flows": [4, 1], "durations": [60, 120]}}),
}
# The number of headways, and the flow.
SAMPLES = [(128, 600), (3000, 600), (3000, 1100)]
# The number of drivers, α (or None if it is not fitted), and the share of inconsistent drivers.
DRIVERS = [(100, None, 0), (500, None, 0), (500, 1, 0), (500, 1, 0.2), (500, 0.8, 0), (500, 0.8, 0.2)]


def shares(outcomes: list[list[bool]]) -> list[str]:
    return [f"{share:.1%}" for share in np.mean(outcomes, axis=0)]


def roads(runs: int) -> Table:
    start, rows, random = symgap.load("one_gap"), [], np.random.default_rng(0)
    for name, (headways, keys) in ROADS.items():
        for size, flow in SAMPLES:
            true = float(symgap.solve(start.updated({"major.flow": flow, **keys}), double=True).capacity)
            outcomes, chosen = [], Counter[str]()
            for _ in range(runs):
                road = symgap.fit(start, headways(random, size, flow)).headways
                (low, high), miss = road.count.interval, abs(road.chosen.capacity / road.count.capacity - 1)
                outcomes.append([low <= true <= high, miss <= 0.02, road.is_too_small])
                chosen[road.chosen.name] += 1
            choices = ", ".join(f"{stream} {count / runs:.0%}" for stream, count in chosen.most_common())
            rows.append([name, str(size), str(flow), *shares(outcomes), choices])
    return Table(["road", "headways", "flow", "interval covers", "within 2%", "too small", "chosen"], rows)


def drivers(runs: int) -> Table:
    rows, random = [], np.random.default_rng(0)
    for size, alpha, afresh in DRIVERS:
        method = partial(with_impatience, merging_time=3.3, attempts=None) if alpha else troutbeck
        outcomes = []
        for _ in range(runs):
            survey = draw.offers(random, size, alpha=alpha or 1, afresh=afresh)
            law = method(read_decisions(sheet_of(survey, "gaps", {}))[0][0])
            pairs = [(law.mean, 6.2), (law.deviation, 1.5)]
            pairs.append((law.impatience.estimate if law.alpha < 1 else (1, 0), alpha or 1))
            outcomes.append([*(abs(x - true) <= 1.96 * error for (x, error), true in pairs), law.alpha < 1])
        rows.append([str(size), str(alpha or "not fitted"), str(afresh), *shares(outcomes)])
    header = ["drivers", "α", "inconsistent", "mean covered", "deviation covered", "α covered", "α < 1 found"]
    return Table(header, rows)


def junctions(runs: int) -> Table:
    """Both surveys together: 3,000 headways and 300 drivers."""
    start, rows, random = symgap.load("one_gap"), [], np.random.default_rng(0)
    law = {"law": "lognormal", "mean": 6.2, "standard_deviation": 1.5, "maximum": 12.6}
    true_drivers = start.updated({"profiles.1.critical_gaps": law, "profiles.1.consistent": True})
    for name in ("bunched", "platooned"):
        headways, keys = ROADS[name]
        true, outcomes = float(symgap.solve(true_drivers.updated(keys), double=True).capacity), []
        for _ in range(runs):
            fit = symgap.fit(start, headways(random, 3000), draw.offers(random, 300))
            (low, high), miss = fit.outcome.interval, fit.outcome.capacity.value / fit.counted_capacity - 1
            outcomes.append([low <= true <= high, abs(miss) <= 0.02])
        rows.append([name, *shares(outcomes)])
    return Table(["road", "the capacity's interval covers", "within 2%"], rows)


if __name__ == "__main__":
    for table in (roads, drivers, junctions):
        if table.__name__ in sys.argv[2:] or not sys.argv[2:]:
            print(table(int(sys.argv[1])).text(), flush=True)
