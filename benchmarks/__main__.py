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
from typing import Any

import symgap
from benchmarks import scenarios
from benchmarks.ordinary import ordinary
from benchmarks.rows import Row, growth, in_imports, memory, program, relative, row
from benchmarks.timing import in_turns, python, seconds
from symgap.display import Table
from symgap.fitting.reading.sheet import SIMULATED
from symgap.simulation.survey import simulate_survey

SYMGAP = ("-m", "symgap")
FILES = {"long_trucks_full": scenarios.LONG_TRUCKS}
FILES["formulas"] = Path(__file__).parents[1] / "tests" / "verification" / "formulas.tex"
FILES |= {path.stem: path for path in scenarios.LAWS + scenarios.PERIODS + scenarios.OWN}
PRECISIONS: dict[str, dict[str, Any]] = {"double": {"double": True}, "50 digits": {"digits": 50}}


def process(arguments: str) -> Any:
    return python(*SYMGAP, *(str(FILES.get(word, word)) for word in arguments.split()))


def command(arguments: str, limit: float, turns: int = 5) -> Row:
    return in_imports(arguments, process(arguments), limit, turns)


def mean_queue(scenario: symgap.Scenario, double: bool) -> Any:
    return symgap.solve(scenario, double=double).queue_at_departure.mean


def delay(scenario: symgap.Scenario, **precision: Any) -> Any:
    result = symgap.solve(scenario, **precision).delay
    return result.variance, result.mean


def commands() -> Iterator[Row]:
    yield command("solve example1", 6)
    yield command("solve example2 --digits 50 --moments 4", 20)
    yield command("solve histograms", 4)
    yield command("sensitivity histograms delay.mean major.flow", 8)
    yield command("largest-flow histograms --mean-delay 30", 8)
    yield command("largest-flow example2 --queue 5", 5)
    for name in ("example2", "histograms"):
        plain = f"solve {name}"
        yield relative(f"{plain}, with --by-profile", process(plain), process(f"{plain} --by-profile"), 2)
    imported = python("-X", "importtime", *SYMGAP, "--help")().stderr
    taken = seconds(process("--help"), 5)
    yield ["--help", f"{taken:.2g} s", "", "no sympy", "MISSED" if "sympy" in imported else "met"]


def corners() -> Iterator[Row]:
    """Requests next to the usual ones, which need the kernel at many points or have a large one."""
    for arguments in (
        "solve four_classes --percentiles 50,95",
        "solve three_regimes --percentiles 50,95",
        "solve histograms --pmf 200",
        "largest-flow example2 --queue 300",
        "derive delay --scenario platooned",
    ):
        yield command(arguments, 10, turns=3)
    for count, limit in ((8, 10), (16, 40)):
        flows, durations = [*range(1, count + 1)], [30 + 10 * (n % 5) for n in range(count)]
        regimes = f"major.regimes={{relative_flows={flows},durations={durations}}}".replace(" ", "")
        yield in_imports(
            f"solve example1, with {count} regimes", process(f"solve example1 --set {regimes}"), limit, 3
        )


def periods() -> Iterator[Row]:
    for path in scenarios.PERIODS:
        yield command(f"solve {path.stem}", 6)
    yield command("solve one_gap --set model.period=900 --digits 9", 15)


def verification() -> Iterator[Row]:
    yield command("verify", 60, turns=3)
    yield command("verify --file formulas proved:theorem proved:balance proved:induction", 60, turns=3)


def probabilities() -> Iterator[Row]:
    yield command("solve example1 --pmf 200 --float", 3)
    yield command("solve example1 --pmf 500", 5)
    yield command("solve example2 --pmf 500", 5)
    yield command("solve example1 --pmf 6683", 30, turns=3)


def sweeps() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        out = FILES["OUT"] = Path(folder, "curve.csv")
        for options, limit, points in [
            ("major.flow=0:1000:10000 --quantity capacity", 4, 10_000),
            ("major.flow=0:700:10000", 10, 10_000),
            ("profiles.truck.impatience=0.5:1:1000", 5, 1000),
        ]:
            yield command(f"sweep example1 --vary {options} --out OUT", limit)
            assert out.read_text().count(",ok,") == points
    plain = "sweep example1 --vary major.flow=0:700:1000"
    yield relative(
        "a sweep, with --digits 5 against without", process(plain), process(f"{plain} --digits 5"), 1
    )


def digits() -> Iterator[Row]:
    for name, example, count, quantity, limit in [
        ("Example 2's capacity, 1,000 digits", "example2", 1000, "capacity", 8),
        ("Example 1's 20th queue moment, 50 digits", "example1", 50, "queue_at_departure.moment(20)", 120),
    ]:
        text = f"import symgap; symgap.solve(symgap.load({example!r}), digits={count}).{quantity}"
        yield from program(name, text, limit)


def short_gaps() -> Iterator[Row]:
    scenario = scenarios.many_gaps(5, 10, 100, longest=20)
    assert not symgap.solve(scenario).reuse_condition_holds
    work = partial(mean_queue, scenario, double=True)
    yield in_imports("5 × 10 × 100, (4.15) violated, mean queue, double", work, 10)
    text = (
        "import symgap; from benchmarks.scenarios import many_gaps; "
        "symgap.solve(many_gaps(10, 20, 100, longest=20)).queue_at_departure.mean"
    )
    yield from program("10 × 20 × 100, 167 outcomes, mean queue", text, 60, turns=1)


def scaling() -> Iterator[Row]:
    cars = scenarios.many_attempts
    pairs = {
        "200 → 2,000 attempts": [cars(count) for count in (200, 2000)],
        "the same, full reuse": [scenarios.many_attempts_with_reuse(count) for count in (200, 2000)],
        "the same, two phases": [cars(n).updated(scenarios.STREAMS["two phases"]) for n in (200, 2000)],
        "2 × 5 → 10 × 10 profiles × gaps": [
            scenarios.many_gaps(*shape, 50, longest=8) for shape in ((2, 5), (10, 10))
        ],
    }
    for name, pair in pairs.items():
        for double in (True, False):
            works = (partial(mean_queue, scenario, double) for scenario in pair)
            yield from growth(f"{name}, {'double' if double else '15 digits'}", *works)


def roads() -> Iterator[Row]:
    """The mean and the variance of the delay, against those in the paper's model."""
    example1, example2 = symgap.load("example1").updated({"minor.flow": 150}), scenarios.example2(None)
    cases = [("Example 2, full reuse", example2, {"model.reuse": "full"}, 5)]
    cases += [
        (f"Example 1, {x}", example1, scenarios.STREAMS[x], n)
        for x, n in (("bunched", 2), ("two phases", 10))
    ]
    for name, papers, changes, limit in cases:
        for label, precision in PRECISIONS.items():
            works = (partial(delay, each, **precision) for each in (papers, papers.updated(changes)))
            yield relative(f"{name}, {label}", *works, limit)
    yield command("solve long_trucks_full --float", 3)
    yield command("solve long_trucks_full", 12)


def laws() -> Iterator[Row]:
    for path in scenarios.LAWS:
        for options, limit in [(" --float", 4), (" --float --json", 4), ("", 20), (" --json", 20)]:
            yield command(f"solve {path.stem}{options}", limit, turns=3)
        yield memory(*SYMGAP, "solve", str(path), "--json")
    for options, limit in [(" --float", 4), ("", 20)]:
        yield command(f"solve lognormal --set profiles.car.impatience=0.9{options}", limit, turns=3)


def general_formulas() -> Iterator[Row]:
    for quantity in ("saturated_service_time", "delay", "queue_at_arbitrary_time"):
        yield command(f"derive {quantity} --general --moment 6", 10, turns=3)


def simulator() -> Iterator[Row]:
    work = partial(symgap.simulate, symgap.load("example2"))
    # The saturated queue and the one with arrivals each get this many vehicles, after a warm-up.
    vehicles = 2 * work().vehicles
    unit, taken = in_turns(python("-c", "import sympy"), work, turns=3)
    figure = f"{vehicles / taken / 1e6:.2g} million veh/s; import {unit:.2g} s"
    yield row(
        "simulate Example 2, a million vehicles", figure, taken * 1e6 / vehicles / unit, "× import", 1.25
    )


def fitting() -> Iterator[Row]:
    """Whole processes, on surveys of the road that the shipped pair was simulated on."""
    road = symgap.load(SIMULATED / "road.toml")
    with tempfile.TemporaryDirectory() as folder:
        for size, passages in (("small", 10_000), ("large", 100_000)):
            paths = {kind: Path(folder, f"{size}_{kind}.csv") for kind in ("headways", "gaps")}
            FILES.update({path.name: path for path in paths.values()})
            simulate_survey(road, drivers=passages // 10, passages=passages).save(**paths)
        small, large = (
            f"fit example1 --headways {x}_headways.csv --gaps {x}_gaps.csv" for x in ("small", "large")
        )
        yield in_imports("fit, 100,000 headways and 10,000 drivers", process(large), 30, turns=3)
        yield in_imports("  with --impatience", process(f"{large} --impatience"), 30, turns=3)
        yield relative("  against a tenth of that", process(small), process(large), 12)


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

    def in_full(prove: bool = False) -> dict[str, Any]:
        return symgap.solve(scenarios.example2(None), digits=50, prove=prove).to_dict(moments=4)

    by_peer = partial(peer.queue_moments, peer.build(cut))
    exact = symgap.solve(cut, digits=25).queue_at_departure.moments(2)
    our_error, their_error = relative_error(in_double(), exact), relative_error(by_peer(), exact)
    ours, theirs = in_turns(in_double, by_peer, turns=5, repeats=30)
    name, figure = (
        "Example 2, N = 50, two queue moments, double",
        f"{ours * 1000:.2g} ms; peer {theirs:.2g} s",
    )
    yield row(name, figure, theirs / ours, "× faster", 200, at_least=True)
    figure = f"{our_error:.0e}; peer {their_error:.0e}"
    yield row("  its relative error", figure, our_error / their_error, "× peer", 1)

    by_peer = partial(peer.queue_moments, peer.build(scenarios.example2(100)))
    relative_error(by_peer(), in_full()["queue_at_departure"]["moments"][:2])
    for name, prove, limit in [
        ("Example 2, no N, 50 digits, four moments of all", False, 0.04),
        ("  proved", True, 0.1),
    ]:
        ours, theirs = in_turns(partial(in_full, prove), by_peer, turns=3)
        yield row(name, f"{ours:.2g} s; peer at N = 100 {theirs:.2g} s", ours / theirs, "× peer", limit)


GROUPS = {
    group.__name__: group
    for group in (
        commands,
        corners,
        probabilities,
        sweeps,
        digits,
        short_gaps,
        scaling,
        roads,
        laws,
        periods,
        general_formulas,
        verification,
        simulator,
        fitting,
        against_peer,
        ordinary,
    )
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
