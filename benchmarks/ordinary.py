"""Ordinary requests that nobody picked: `python -m benchmarks.ordinary SEED [COUNT]` times and lists them.

The weights stand for real use, in which simple requests are the most common. They were fixed before anything
was measured. A request is left out only where the manual says that it is not offered.
"""

import json
import os
import random
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import symgap
from benchmarks.rows import Row, row
from symgap.scenario.scenario import from_tables

PROFILES = {1: 45, 2: 35, 3: 12, 4: 5, 5: 3}
GAPS = {"one": 35, "a few": 35, "a histogram": 10, "a law": 20}
STREAMS = {"poisson": 65, "bunched": 20, "regimes": 10, "erlang": 5}
PHASES = {2: 60, 3: 22, 4: 12, 6: 3, 8: 3}
COMMANDS = {
    "solve": 30,
    "moments": 12,
    "probabilities": 10,
    "percentiles": 10,
    "profiles": 8,
    "sensitivity": 7,
    "largest-flow": 6,
    "sweep": 10,
    "derive": 7,
}
# The chance of each feature.
IMPATIENT, LAST_ATTEMPT, CONSISTENT_LAW, PLATOONS, FULL_REUSE, PERIOD, BACKLOG = (
    0.35,
    0.4,
    0.6,
    0.2,
    0.35,
    0.2,
    0.2,
)
REPORTED_SEED, GIVE_UP = 5309, 45


class Request(NamedTuple):
    """A scenario as the tables of its file, and a command with its options."""

    tables: dict[str, Any]
    command: str
    options: str


def _one_of(draw: random.Random, weights: dict[Any, int]) -> Any:
    return draw.choices([*weights], [*weights.values()])[0]


def _profile(draw: random.Random, number: int, is_impatient: bool) -> dict[str, Any]:
    """The first profile is a car, and later ones are slower."""
    time = round(draw.uniform(2.4, 3.6) + bool(number) * draw.uniform(0, 1.5), 1)
    least = round(time + draw.uniform(0.8, 2.5) + bool(number) * draw.uniform(0, 2), 1)
    profile: dict[str, Any] = {"name": f"p{number + 1}", "merging_time": time}
    if (kind := _one_of(draw, GAPS)) == "a law":
        mean, deviation = round(least + 1, 1), round(draw.uniform(0.6, 1.6), 1)
        law = {"law": draw.choice(["lognormal", "lognormal", "gamma", "normal"]), "mean": mean}
        profile["critical_gaps"] = law | {
            "standard_deviation": deviation,
            "maximum": round(mean + 4 * deviation),
        }
        profile["consistent"] = draw.random() < CONSISTENT_LAW
    else:
        count = {"one": 1, "a few": draw.randint(2, 4), "a histogram": draw.randint(5, 20)}[kind]
        step = 0.25 if count > 10 else 0.5 if count > 4 else 1
        profile["critical_gaps"] = [round(least + step * k, 2) for k in range(count)]
        profile["weights"] = [draw.randint(1, 9) for _ in range(count)]
    return profile | ({"impatience": draw.choice([0.7, 0.8, 0.9, 0.95])} if is_impatient else {})


def _major(draw: random.Random) -> dict[str, Any]:
    major: dict[str, Any] = {"flow": draw.randrange(200, 1001, 50)}
    kind, phases = _one_of(draw, STREAMS), _one_of(draw, PHASES)
    if kind == "bunched":
        major |= {
            "minimum_headway": draw.choice([1, 1.5, 2]),
            "free_share": draw.choice([0.6, 0.8, "tanner"]),
        }
    elif kind == "regimes":
        flows = draw.sample(range(1, 11), phases)
        major["regimes"] = {
            "relative_flows": flows,
            "durations": [draw.randrange(20, 121, 10) for _ in flows],
        }
    elif kind == "erlang":
        silent = [[(j == i + 1) - (j == i) for j in range(phases)] for i in range(phases)]
        arriving = [[int((i, j) == (phases - 1, 0)) for j in range(phases)] for i in range(phases)]
        major["process"] = {"D0": silent, "D1": arriving}
    return major


def _tables(draw: random.Random) -> dict[str, Any]:
    count, is_impatient = _one_of(draw, PROFILES), draw.random() < IMPATIENT
    profiles = [_profile(draw, number, is_impatient) for number in range(count)]
    shares = [draw.randint(2, 12) for _ in range(count - 1)]
    for profile, share in zip(profiles, [100 - sum(shares), *shares], strict=True):
        profile["share"] = f"{share}%"
    tables: dict[str, Any] = {"major": _major(draw), "minor": {"flow": 1}, "model": {}, "profiles": profiles}
    if is_impatient and draw.random() < LAST_ATTEMPT:
        tables["model"]["attempts"] = draw.choice([3, 5, 10])
    if draw.random() < FULL_REUSE:
        tables["model"]["reuse"] = "full"
    if draw.random() < PLATOONS:
        sized = {"sizes": [1, 2, 3], "probabilities": [0.7, 0.2, 0.1]}
        tables["minor"]["platoon"] = draw.choice([sized, {"geometric_mean": 1.5}])
    return tables


def request(draw: random.Random) -> Request:
    """One request. A scenario beyond the stated limits, or with a capacity below 50 veh/h, is drawn again."""
    while True:
        tables, saturation = _tables(draw), draw.uniform(0.1, 0.95)
        try:
            solution = symgap.solve(from_tables(tables), digits=3, double=True)
            if (capacity := float(solution.capacity)) >= 50:
                break
        except symgap.LimitError:
            continue
    tables["minor"]["flow"], kind = round(saturation * capacity), _one_of(draw, COMMANDS)
    # `derive` covers neither a period, nor a law or full reuse where (4.15) fails.
    if kind == "derive" and not solution.reuse_condition_holds:
        kind = "solve" if solution.scenario.has_laws or solution.scenario.full_reuse else kind
    if kind != "derive" and draw.random() < PERIOD:
        tables["model"]["period"] = draw.choice([900, 900, 3600])
        tables["minor"]["initial_queue"] = draw.randint(1, 20) if draw.random() < BACKLOG else 0
    major, minor = tables["major"]["flow"], tables["minor"]["flow"]
    command, options = {
        "solve": ("solve", draw.choice(["", "", "--json"])),
        "moments": ("solve", f"--moments {draw.randint(2, 4)}"),
        "probabilities": ("solve", f"--pmf {draw.choice([10, 20, 50])}"),
        "percentiles": ("solve", f"--percentiles {draw.choice(['95', '50,95'])}"),
        "profiles": ("solve", "--by-profile"),
        "sensitivity": ("sensitivity", f"{draw.choice(['capacity', 'delay.mean'])} major.flow"),
        "largest-flow": ("largest-flow", draw.choice(["--mean-delay 30", "--queue 5", "--queue 10"])),
        "sweep": (
            "sweep",
            draw.choice([f"--vary major.flow=100:{major}:100", f"--vary minor.flow=1:{minor}:100"]),
        ),
        "derive": ("derive", f"{draw.choice(['capacity', 'service_time', 'delay'])} --general --scenario"),
    }[kind]
    return Request(tables, command, options)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(entry)}" for key, entry in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def _process(arguments: list[str], most_seconds: float) -> tuple[float, int, int]:
    """Its processor time, its peak memory in bytes, and its exit status."""
    child = subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (int(most_seconds) + 1,) * 2),
    )
    _, status, usage = os.wait4(child.pid, 0)
    memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return usage.ru_utime + usage.ru_stime, memory, os.waitstatus_to_exitcode(status)


def arguments(seed: int, number: int, folder: Path) -> list[str]:
    """Write the scenario of one request, and return its command line."""
    tables, command, options = request(random.Random(f"{seed}.{number}"))
    path = folder / f"{seed}.{number}.toml"
    path.write_text("".join(f"{name} = {_toml(table)}\n" for name, table in tables.items()))
    return (
        [command, *options.split(), str(path)]
        if command == "derive"
        else [command, str(path), *options.split()]
    )


def timed(seed: int, count: int, folder: Path) -> Iterator[tuple[float, int, int, list[str]]]:
    """For each request its time in imports of sympy, its memory, its exit status and its command line."""
    units: list[float] = []
    for number in range(count):
        if number < 3 or not number % 5:
            units.append(_process(["-c", "import sympy"], 60)[0])
        line, unit = arguments(seed, number, folder), median(units[-3:])
        seconds, memory, status = _process(["-m", "symgap", *line], GIVE_UP * unit)
        yield seconds / unit, memory, status, line


def ordinary() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        found = [*timed(REPORTED_SEED, 100, Path(folder))]
    times = sorted(imports for imports, *_ in found)
    for name, value, limit in (
        ("median", median(times), 4),
        ("95th", times[94], 15),
        ("slowest", times[-1], 40),
    ):
        yield row(f"100 ordinary requests, the {name}", "", value, "× import", limit)
    yield row("  the largest memory", "", max(memory for _, memory, *_ in found) / 1e9, "GB", 1)
    yield row("  those without an answer", "", sum(bool(status) for _, _, status, _ in found), "", 0)


if __name__ == "__main__":
    kept = Path(tempfile.mkdtemp(prefix="ordinary-"))
    for imports, peak, exit_status, words in timed(int(sys.argv[1]), int([*sys.argv, 100][2]), kept):
        print(
            f"{imports:6.1f} imports {peak / 1e6:5.0f} MB  exit {exit_status}  {' '.join(words)}", flush=True
        )
