"""What programs can rely on: the public names, import paths, arguments, attributes, flags and JSON keys.

To pin a release, copy the scenario files and `short.csv` of the last one to a new folder, add scenarios
with the keys that are new, and run this script from there:

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE:../../.. python ../surface.py

It writes `surface.json`, `mentioned.json`, and the output of the commands below.
"""

import inspect
import json
import re
from functools import cache
from importlib import import_module
from pathlib import Path

from click.testing import CliRunner

import symgap
from symgap.cli import main
from tests.releases import manual

MODULES = ("symgap", "symgap.symbolic", "symgap.queueing", "symgap.plots", "symgap.verification")
SOLVE = "solve scenario.toml --digits 20 --moments 3 --pmf 3 --percentiles 50 --boundary"
SWEEP = "sweep scenario.toml --vary major.flow=0:1800:4 --vary profiles.car.merging_time=3,9 --digits 12"
WITH_JSON = (
    SOLVE,
    "solve example1 --set minor.flow=900 --float",
    "verify 4.9 lower-bound",
    "derive delay",
    "derive capacity --scenario example1 --set model.attempts=3 --free q",
    "derive delay --scenario example1 --set model.attempts=2",
    "check capacity q*exp(-q*u)/(1-exp(-q*Delta))",
    "check capacity q",
    "simulate scenario.toml --vehicles 20000 --moments 2 --pmf 2",
    "compare scenario.toml short.csv --tolerance 1e-3",
    "sensitivity one_gap capacity major.flow --digits 5",
    "largest-flow one_gap --mean-delay 30 --digits 5",
)
STORED = {
    "proved.json": "solve bunched.toml --digits 12 --pmf 2 --percentiles 50 --prove --json",
    "regimes.json": "solve regimes.toml --digits 8 --moments 1 --json",
    "process.json": "solve process.toml --digits 20 --json",
    "reuse.json": "solve reuse.toml --digits 8 --moments 1 --json",
    "explicit.json": "derive saturated_service_time --moment 2 --json",
    "general.json": "derive capacity --general --scenario bunched.toml --digits 20 --json",
    "check_proved.json": "check capacity q*exp(-q*t_c)/(1-exp(-q*t_f)) --json",
    "check_refuted.json": "check capacity q --json",
    "verify.json": "verify 4.9 lower-bound --json",
    "compare.json": "compare scenario.toml short.csv --tolerance 1e-3 --prove --json",
    "proved.csv": "solve bunched.toml --digits 12 --prove --out -",
    "streams.csv": "sweep bunched.toml --vary major.minimum_headway=0,1.5 --vary major.free_share=0.6,tanner "
    "--digits 10",
}
# The letters in which a claim is written. The manual points to their module, and not to each of them.
LETTERS = {
    "`notation.py`": "symgap.verification.notation",
    "`symgap.verification.notation`": "symgap.verification.notation",
    "`verification/notation/letters.py`": "symgap.verification.notation.letters",
}


def run(command):
    """What a command prints. Releases share most of their files, and it is run once for those."""
    return _output(command, *(Path(x).read_bytes() for x in command.split() if x.endswith((".toml", ".csv"))))


@cache
def _output(command, *_files):
    result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
    assert result.exit_code in (0, 1), result.stderr
    return result.stdout


def arguments(function):
    """The name, the kind and the default of each argument. A required one has no default."""
    return [
        [x.name, x.kind.name, *([] if x.default is x.empty else [repr(x.default)])]
        for x in inspect.signature(function).parameters.values()
    ]


def members(thing):
    """The public attributes, each with its arguments if it is a method of symgap's."""
    found = {name: inspect.getattr_static(thing, name, None) for name in dir(thing) if name[0] != "_"}
    return {
        name: arguments(getattr(thing, name)) if inspect.isfunction(getattr(x, "__func__", x)) else None
        for name, x in found.items()
    }


def signature(path):
    """The arguments of what an import path leads to, if it is a function or a class that programs call."""
    thing = manual.resolved(path)
    assert thing is not None, f"{path} leads nowhere"
    classes = ("Scenario", "Profile", "Platoon", "MajorStream", "Model", "SideBySide", "Stream", "Outlook")
    return arguments(thing) if inspect.isfunction(thing) or path.split(".")[-1] in classes else None


def exported():
    paths = (f"{module}.{name}" for module in MODULES for name in import_module(module).__all__)
    return {path: signature(path) for path in paths}


def manual_pages():
    """The manual of the release that is imported."""
    return manual.pages(Path(symgap.__file__).parent.parent).values()


def mentioned():
    """The import paths in the manual."""
    found = set().union(*map(manual.import_paths, manual_pages()))
    for pointer, module in LETTERS.items():
        if any(pointer in page for page in manual_pages()):
            home = getattr(import_module(module), "letters", import_module(module))
            own = (name for name, x in vars(home).items() if not _is_borrowed(name, x))
            found.update(f"{module}.{name}" for name in own)
    return {path: signature(path) for path in sorted(found)}


def _is_borrowed(name, thing):
    """Whether a module has the name only because it is private to Python, or was imported from a library."""
    return name[0] == "_" or any(vars(import_module(x)).get(name) is thing for x in ("sympy", "dataclasses"))


def returned():
    """The attributes of one object of each kind that the public functions return."""
    scenario, s = symgap.load("scenario.toml"), symgap.symbolic.s
    solution, formula = symgap.solve(scenario, digits=6), symgap.derive("delay")
    queue = symgap.queueing.solve_queue(1 / (1 + s), rate="1/2", digits=6)
    refuted, report = symgap.check("capacity", "q"), symgap.verify("4.9")
    simulation, sweep = (
        symgap.simulate(scenario, vehicles=20_000),
        symgap.sweep(scenario, {"major.flow": [9]}),
    )
    comparison, model = symgap.compare(scenario, "short.csv"), symgap.symbolic.Model.one_gap()
    things = {
        "scenario": scenario,
        "profile": scenario.profiles[0],
        "platoon": scenario.platoon,
        "solution": solution,
        "table": solution.table(),
        "violation": solution.reuse_violation,
        "time": solution.delay,
        "queue length": solution.queue_at_departure,
        "type": solution.boundary()[0],
        "own queue": queue,
        "own queue's time": queue.delay,
        "formula": formula,
        "part": formula.parts[0],
        "check": refuted,
        "counterexample": refuted.counterexample,
        "report": report,
        "finding": next(iter(report)),
        "simulation": simulation,
        "simulated time": simulation.delay,
        "simulated queue": simulation.queue_at_departure,
        "estimate": simulation.capacity,
        "sweep": sweep,
        "sweep row": sweep.rows[0],
        "comparison": comparison,
        "compared value": comparison.worst,
        "model": model,
        "driver": model.drivers[0],
    }
    return _attributes(things)


def described():
    """The attributes of further objects. Only those that the manual mentions are pinned."""
    from symgap.symbolic.streams.stream import Stream

    scenario, general = symgap.load("one_gap"), symgap.derive("capacity", general=True)
    proved, finding = symgap.solve(scenario, digits=6, prove=True), symgap.verify("4.9")[0]
    queue = symgap.queueing.derive_queue("b", rate=symgap.symbolic.lam)
    simulation = symgap.simulate(scenario, vehicles=20_000)
    things = {
        "major stream": scenario.major_stream,
        "stream": Stream,
        "floats": proved.as_floats(),
        "time in floats": proved.as_floats().delay,
        "queue length in floats": proved.as_floats().queue_at_departure,
        "enclosure": proved.capacity.enclosure,
        "general formula": general,
        "general part": general.parts[0],
        "queue's formulas": queue,
        "time's formulas": queue.delay,
        "queue length's formulas": queue.queue_at_departure,
        "claim": finding.claim,
        "side by side": symgap.verification.SideBySide(simulation, proved),
    }
    return _attributes(things) | {f"verdict.{x.name}": None for x in symgap.verification.Verdict}


def _attributes(things):
    return {f"{kind}.{name}": value for kind, x in things.items() for name, value in members(x).items()}


def flags():
    """Each spelling of each option and argument, with its default."""
    context = main.make_context("symgap", ["solve"], resilient_parsing=True)
    commands = {name: main.get_command(context, name) for name in main.list_commands(context)}
    return {
        f"{name} {spelling}": x.default if isinstance(x.default, int | float | str) else None
        for name, command in {"": main, **commands}.items()
        for x in command.params
        for spelling in x.opts
    }


def paths(value, prefix=""):
    """The path and the type of every value in some JSON. The names of a formula's parts are not keys."""
    yield f"{prefix}: {type(value).__name__}"
    if isinstance(value, dict) and not prefix.endswith((".where", ".meanings")):
        for key, inner in value.items():
            yield from paths(inner, f"{prefix}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from paths(inner, f"{prefix}[]")


def json_keys(command):
    return sorted(set(paths(json.loads(run(f"{command} --json")))))


def write(name, surface):
    """Write JSON with a line for each entry of each section."""
    sections = (
        f' "{title}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n }"
        for title, rows in surface.items()
    )
    Path(name).write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    for name, command in {"sweep.csv": SWEEP, "solve.json": f"{SOLVE} --json", **STORED}.items():
        Path(name).write_text(run(command))
    Path("starter.toml").write_text(run("init -"))
    write("mentioned.json", {"paths": mentioned()})
    code = (x for page in manual_pages() for x in (*manual.spans(page), *manual.BLOCK.findall(page)))
    words = set(re.findall(r"\w+", " ".join(code)))
    words |= set(symgap.verification.Verdict.__members__)
    words -= {"count", "name"}  # The manual has these, but not as attributes of those objects.
    surface = {
        "exported": exported(),
        "returned": returned(),
        "described": {name: x for name, x in described().items() if name.split(".")[1] in words},
        "flags": flags(),
        "json": {command: json_keys(command) for command in WITH_JSON},
        "stored": STORED,
    }
    write("surface.json", surface)
