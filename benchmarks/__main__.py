"""Times symgap against its targets: `python -m benchmarks`, or with the names of some of the `GROUPS`."""

import compileall
import os
import platform
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any

import symgap
from benchmarks import scenarios
from benchmarks.timing import Work, allocated, in_turns, process_memory, python, seconds
from symgap.display import Table

Row = list[str]
SYMGAP = ("-m", "symgap")


def row(work: str, figure: str, ratio: float, unit: str, limit: float, *, at_least: bool = False) -> Row:
    met = ratio >= limit if at_least else ratio <= limit
    target = f"{'≥' if at_least else '≤'} {limit:g}"
    return [work, figure, f"{ratio:.3g} {unit}", target, "met" if met else "MISSED"]


def in_imports(name: str, work: Work, limit: float, turns: int = 7) -> Row:
    unit, taken = in_turns(python("-c", "import sympy"), work, turns)
    return row(name, f"{taken:.2g} s; import {unit:.2g} s", taken / unit, "× import", limit)


def mean_queue(scenario: symgap.Scenario, double: bool) -> Any:
    return symgap.solve(scenario, double=double).queue_at_departure.mean


def commands() -> Iterator[Row]:
    for arguments, limit in [("solve example1", 6), ("solve example2 --digits 50 --moments 4", 20)]:
        yield in_imports(f"symgap {arguments}", python(*SYMGAP, *arguments.split()), limit)
    imported = python("-X", "importtime", *SYMGAP, "--help")().stderr
    taken = seconds(python(*SYMGAP, "--help"), 5)
    yield ["symgap --help", f"{taken:.2g} s", "", "no sympy", "MISSED" if "sympy" in imported else "met"]


def curve() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "curve.csv")
        options = ["--vary", "major.flow=0:1000:10000", "--quantity", "capacity", "--out", str(out)]
        work = python(*SYMGAP, "sweep", "example1", *options)
        yield in_imports("symgap sweep, capacity at 10,000 flows", work, 4, turns=11)
        assert out.read_text().count(",ok,") == 10_000


def digits() -> Iterator[Row]:
    for name, example, count, quantity in [
        ("Example 2's capacity, 1,000 digits", "example2", 1000, "capacity"),
        ("Example 1's 20th queue moment, 50 digits", "example1", 50, "queue_at_departure.moment(20)"),
    ]:
        program = f"import symgap; symgap.solve(symgap.load({example!r}), digits={count}).{quantity}"
        yield in_imports(name, python("-c", program), 120, turns=3)
        memory = process_memory("-c", program) / 1e9
        yield row("  its memory", f"{memory * 1000:.0f} MB", memory, "GB", 1)


def violated() -> Iterator[Row]:
    scenario = scenarios.many_gaps(5, 10, 100, longest=20)
    assert not symgap.solve(scenario).reuse_condition_holds
    work = partial(mean_queue, scenario, double=True)
    yield in_imports("5 × 10 × 100, (4.15) violated, mean queue, double", work, 10)


def scaling() -> Iterator[Row]:
    pairs = {
        "200 → 2,000 attempts": [scenarios.many_attempts(count) for count in (200, 2000)],
        "2 × 5 → 10 × 10 profiles × gaps": [
            scenarios.many_gaps(*shape, 50, longest=8) for shape in ((2, 5), (10, 10))
        ],
    }
    for name, pair in pairs.items():
        for double in (True, False):
            smaller, larger = (partial(mean_queue, scenario, double) for scenario in pair)
            short, long = in_turns(smaller, larger, turns=5, repeats=10)
            work = f"{name}, {'double' if double else '15 digits'}"
            yield row(work, f"{short:.2g} → {long:.2g} s", long / short, "×", 12)
            small, large = allocated(smaller), allocated(larger)
            yield row("  its memory", f"{small / 1e6:.2g} → {large / 1e6:.2g} MB", large / small, "×", 12)


def simulator() -> Iterator[Row]:
    work = partial(symgap.simulate, symgap.load("example2"))
    # The saturated queue and the one with arrivals each get this many vehicles, after a warm-up.
    vehicles, taken = 2 * work().vehicles, median(seconds(work) for _ in range(3))
    rate = vehicles / taken / 1e6
    yield row("symgap.simulate, Example 2", f"{taken:.2g} s", rate, "million veh/s", 2, at_least=True)


def relative_error(values: list[Any], exact: list[Any]) -> float:
    worst = max(abs(float(str(a)) / float(b) - 1) for a, b in zip(values, exact, strict=True))
    if worst > 1e-9:
        sys.exit(f"The answers disagree: {values} against {exact}")
    return worst


def against_peer() -> Iterator[Row]:
    if not find_spec("line_solver"):
        print("The peer is left out: install the extra `benchmark` to time it.", file=sys.stderr)
        return
    from benchmarks import peer

    cut = scenarios.example2(50)

    def in_double() -> list[Any]:
        return symgap.solve(cut, double=True).queue_at_departure.moments(2)

    def in_full() -> dict[str, Any]:
        return symgap.solve(scenarios.example2(None), digits=50).to_dict(moments=4)

    by_peer = partial(peer.queue_moments, peer.build(cut))
    exact = symgap.solve(cut, digits=25).queue_at_departure.moments(2)
    our_error, their_error = relative_error(in_double(), exact), relative_error(by_peer(), exact)
    ours, theirs = in_turns(in_double, by_peer, turns=5, repeats=30)
    name, figure = (
        "Example 2, N = 50, two queue moments, double",
        f"{ours * 1000:.2g} ms; peer {theirs:.2g} s",
    )
    yield row(name, figure, theirs / ours, "× faster", 50, at_least=True)
    figure = f"{our_error:.0e}; peer {their_error:.0e}"
    yield row("  its relative error", figure, our_error / their_error, "× peer", 1)

    by_peer = partial(peer.queue_moments, peer.build(scenarios.example2(100)))
    relative_error(by_peer(), in_full()["queue_at_departure"]["moments"][:2])
    ours, theirs = in_turns(in_full, by_peer, turns=3)
    figure = f"{ours:.2g} s; peer at N = 100 {theirs:.2g} s"
    yield row("Example 2, no N, 50 digits, four moments of all", figure, ours / theirs, "× peer", 1)


GROUPS = {
    group.__name__: group for group in (commands, curve, digits, violated, scaling, simulator, against_peer)
}


def main() -> None:
    names = sys.argv[1:] or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        sys.exit(f"There is no group {min(unknown)!r}: choose from {', '.join(GROUPS)}")
    # pip compiles sympy when it installs it, but not a checkout.
    compileall.compile_dir(Path(symgap.__file__).parent, quiet=1)
    rows = [line for name in names for line in GROUPS[name]()]
    machine = f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores."
    notes = [f'{machine} "import" is `python -c "import sympy"`.']
    print(Table(["work", "measured", "ratio", "target", ""], rows, notes).text())


if __name__ == "__main__":
    main()
