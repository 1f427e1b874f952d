"""What programs can rely on: the public names, arguments, attributes, flags and JSON keys.

To pin a release, put its scenario file in a new folder, and run this script from there with that
release installed. It writes `surface.json`, `solve.json` and `sweep.csv`.
"""

import inspect
import json
from importlib import import_module
from pathlib import Path

from click.testing import CliRunner

import symgap
from symgap.cli import main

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


def run(command):
    """What a command prints."""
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
    found = {name: inspect.getattr_static(thing, name) for name in dir(thing) if not name.startswith("_")}
    return {
        name: arguments(getattr(thing, name)) if inspect.isfunction(getattr(x, "__func__", x)) else None
        for name, x in found.items()
    }


def exported():
    names = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            is_called = inspect.isfunction(thing) or name in ("Scenario", "Profile", "Platoon", "Model")
            names[f"{module.__name__}.{name}"] = arguments(thing) if is_called else None
    return names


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
    if isinstance(value, dict) and not prefix.endswith(".where"):
        for key, inner in value.items():
            yield from paths(inner, f"{prefix}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from paths(inner, f"{prefix}[]")


def json_keys(command):
    return sorted(set(paths(json.loads(run(f"{command} --json")))))


if __name__ == "__main__":
    Path("sweep.csv").write_text(run(SWEEP))
    Path("solve.json").write_text(run(f"{SOLVE} --json"))
    keys = {command: json_keys(command) for command in WITH_JSON}
    surface = {"exported": exported(), "returned": returned(), "flags": flags(), "json": keys}
    sections = (
        f' "{title}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n }"
        for title, rows in surface.items()
    )
    Path("surface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")
