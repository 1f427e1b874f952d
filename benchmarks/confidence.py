"""How often `compare --confidence` fails right results: python -m benchmarks.confidence VEHICLES RUNS."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import symgap
from symgap.analysis.by_name import Quantity

TIMES = ("saturated_service_time", "service_time", "queued_service_time", "delay", "sojourn_time")
MEANS = (f"{name}.mean" for name in (*TIMES, "queue_at_departure", "queue_at_arbitrary_time"))
NAMES = ("capacity", "saturation", *MEANS)
# The quantities of a table, and how many runs are its rows.
TABLES = [(["capacity"], 1), (["delay.mean"], 1), (NAMES, 1), (NAMES, 4)]


def main(vehicles: int, runs: int) -> None:
    scenario = symgap.load("example1")
    lines = [",".join(f"{name},{name}.se" for name in NAMES)]
    for seed in range(runs):
        run = symgap.simulate(scenario, seed=seed, vehicles=vehicles, moments=1)
        cells = (Quantity.parse(name).of(run) for name in NAMES)
        lines.append(",".join(f"{cell.value:.10g},{cell.standard_error:.4g}" for cell in cells))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "runs.csv")).write_text("\n".join(lines))
        whole = symgap.compare(scenario, path, confidence=0.99)
    for names, rows in TABLES:
        values, size = tuple(x for x in whole.values if x.quantity in names), len(names) * rows
        tables = [values[start : start + size] for start in range(0, len(values) - size + 1, size)]
        for level in (0.9, 0.95, 0.99):
            failed = sum(not replace(whole, values=table, confidence=level) for table in tables)
            print(f"{size} values from {names[0]} on, at {level}: {failed / len(tables):.1%} fail")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
