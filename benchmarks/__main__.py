"""Times symgap against its targets: `python -m benchmarks`, or with the names of some groups in `main`."""

import os
import platform
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import symgap
from benchmarks import scenarios
from symgap.display import Table

Row = list[str]
SYMGAP = [sys.executable, "-m", "symgap"]


def best(work: Callable[[], Any], runs: int = 5) -> tuple[float, Any]:
    """The least wall time of some runs. Each solves afresh: only the lambdified formulas are kept."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def process(*command: str, runs: int = 5) -> tuple[float, str]:
    return best(lambda: subprocess.run(command, check=True, capture_output=True, text=True).stdout, runs)


def peak_memory(*command: str) -> float:
    """In bytes, of a whole process."""
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    return os.wait4(child.pid, 0)[2].ru_maxrss * (1 if sys.platform == "darwin" else 1024)


@cache
def sympy_import() -> float:
    return process(sys.executable, "-c", "import sympy", runs=9)[0]


def row(work: str, figure: str, ratio: float, unit: str, limit: float, *, at_least: bool = False) -> Row:
    met = ratio >= limit if at_least else ratio <= limit
    return [
        work,
        figure,
        f"{ratio:.3g} {unit}",
        f"{'≥' if at_least else '≤'} {limit:g}",
        "met" if met else "MISSED",
    ]


def in_imports(work: str, seconds: float, limit: float) -> Row:
    return row(work, f"{seconds:.3g} s", seconds / sympy_import(), "× import", limit)


def against_peer() -> Iterator[Row]:
    if not find_spec("line_solver"):
        print("The peer is left out: install the extra `benchmark` to time it.", file=sys.stderr)
        return
    from benchmarks import peer

    def peers(attempts: int) -> tuple[float, list[float]]:
        chain = peer.build(scenarios.example2(attempts))
        return best(lambda: peer.queue_moments(chain), 3)

    def error(values: list[Any], exact: list[Any]) -> float:
        worst = max(abs(float(str(a)) / float(b) - 1) for a, b in zip(values, exact, strict=True))
        if worst > 1e-9:
            sys.exit(f"The answers disagree: {values} against {exact}")
        return worst

    cut = scenarios.example2(50)
    theirs, their_values = peers(50)
    ours, values = best(lambda: symgap.solve(cut, double=True).queue_at_departure.moments(2), 30)
    exact = symgap.solve(cut, digits=25).queue_at_departure.moments(2)
    figure = f"{ours * 1000:.3g} ms; peer {theirs:.3g} s"
    yield row(
        "Example 2, N = 50, two queue moments, double", figure, theirs / ours, "× faster", 50, at_least=True
    )
    mine, others = error(values, exact), error(their_values, exact)
    yield row("  its relative error", f"{mine:.0e}; peer {others:.0e}", mine / others, "× peer", 1)

    theirs, their_values = peers(100)
    ours, answer = best(lambda: symgap.solve(scenarios.example2(None), digits=50).to_dict(moments=4), 3)
    error(their_values, answer["queue_at_departure"]["moments"][:2])
    figure = f"{ours:.3g} s; peer at N = 100 {theirs:.3g} s"
    yield row("Example 2, no N, 50 digits, four moments of all", figure, ours / theirs, "× peer", 1)


def commands() -> Iterator[Row]:
    yield in_imports("symgap solve example1", process(*SYMGAP, "solve", "example1")[0], 6)
    seconds, _ = process(*SYMGAP, "solve", "example2", "--digits", "50", "--moments", "4", runs=3)
    yield in_imports("symgap solve example2 --digits 50 --moments 4", seconds, 20)
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", *SYMGAP[1:], "--help"], capture_output=True, text=True
    )
    seconds, _ = process(*SYMGAP, "--help")
    yield [
        "symgap --help",
        f"{seconds:.2g} s",
        "",
        "no sympy",
        "MISSED" if "sympy" in imports.stderr else "met",
    ]


def curve() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        options = [
            "--vary",
            "major.flow=0:1000:10000",
            "--quantity",
            "capacity",
            "--out",
            f"{folder}/curve.csv",
        ]
        seconds, _ = process(*SYMGAP, "sweep", "example1", *options)
        assert Path(folder, "curve.csv").read_text().count(",ok,") == 10_000
    yield in_imports("symgap sweep, capacity at 10,000 flows", seconds, 4)


def scaling() -> Iterator[Row]:
    def cost(scenario: symgap.Scenario, double: bool) -> tuple[float, int]:
        def work() -> Any:
            return symgap.solve(scenario, double=double).queue_at_departure.mean

        seconds, _ = best(work, 5 if double else 2)
        tracemalloc.start()
        work()
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return seconds, memory

    pairs = {
        "200 → 2,000 attempts": (scenarios.many_attempts(200), scenarios.many_attempts(2000)),
        "2 × 5 → 10 × 10 profiles × gaps": tuple(
            scenarios.many_gaps(*n, 50, longest=8) for n in ((2, 5), (10, 10))
        ),
    }
    for name, pair in pairs.items():
        for double in (True, False):
            (short, small), (long, large) = (cost(scenario, double) for scenario in pair)
            work = f"{name}, {'double' if double else '15 digits'}"
            yield row(work, f"{short:.2g} → {long:.2g} s", long / short, "×", 12)
            yield row("  its memory", f"{small / 1e6:.2g} → {large / 1e6:.2g} MB", large / small, "×", 12)


def violated() -> Iterator[Row]:
    scenario = scenarios.many_gaps(5, 10, 100, longest=20)
    assert not symgap.solve(scenario).reuse_condition_holds
    seconds, _ = best(lambda: symgap.solve(scenario, double=True).queue_at_departure.mean)
    yield in_imports("5 × 10 × 100, (4.15) violated, mean queue, double", seconds, 10)


def digits() -> Iterator[Row]:
    for work, expression in [
        ("Example 2's capacity, 1,000 digits", "solve(load('example2'), digits=1000).capacity"),
        (
            "Example 1's 20th queue moment, 50 digits",
            "solve(load('example1'), digits=50).queue_at_departure.moment(20)",
        ),
    ]:
        command = (sys.executable, "-c", f"from symgap import load, solve; {expression}")
        yield in_imports(work, process(*command, runs=2)[0], 120)
        memory = peak_memory(*command) / 1e9
        yield row("  its memory", f"{memory * 1000:.0f} MB", memory, "GB", 1)


def simulator() -> Iterator[Row]:
    seconds, run = best(lambda: symgap.simulate(symgap.load("example2")), 3)
    # The saturated queue and the one with arrivals each get this many vehicles, after a warm-up.
    rate = 2 * run.vehicles / seconds / 1e6
    yield row("symgap.simulate, Example 2", f"{seconds:.3g} s", rate, "million veh/s", 2, at_least=True)


def main() -> None:
    groups = [commands, curve, digits, violated, scaling, simulator, against_peer]
    rows = [
        line for group in groups if group.__name__ in sys.argv[1:] or len(sys.argv) == 1 for line in group()
    ]
    machine = f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores."
    notes = [f'{machine} "import" is `python -c "import sympy"`: {sympy_import():.3g} s.']
    print(Table(["work", "measured", "ratio", "target", ""], rows, notes).text())


if __name__ == "__main__":
    main()
