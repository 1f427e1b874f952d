"""Writes the pages of docs/reference from the code. Run it after a change to what they list."""

import ast
import inspect
import json
import re
from dataclasses import is_dataclass
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import click

from symgap import quantities as names
from symgap.analysis.by_name import Quantity, endings
from symgap.cli import main
from symgap.queueing.duration import Duration
from symgap.queueing.length import Count
from symgap.scenario import schema

FOLDER = Path(__file__).resolve().parents[1] / "reference"
NOTICE = "<!-- Written by docs/generators/reference.py. Change the code, and run that. -->"
# The page that explains each command. The others are in commands.md.
EXPLAINED_IN = {
    "verify": "verify.md",
    "derive": "formulas.md",
    "check": "check.md",
    "simulate": "simulation.md",
    "fit": "fitting.md",
    "init": "scenarios.md",
}
TABLES = {
    "major": schema.MajorTable,
    "major.regimes": schema.RegimesTable,
    "major.process": schema.ProcessTable,
    "minor": schema.MinorTable,
    "minor.platoon": schema.PlatoonTable,
    "profiles": schema.ProfileTable,
    "profiles.critical_gaps": schema.LawTable,
    "model": schema.ModelTable,
}
MODULES = ("symgap", "symgap.plots", "symgap.symbolic", "symgap.queueing", "symgap.verification")
# Members that serve the solver, and are not promised to stay.
INTERNAL = (
    *("ends", "mass", "uncut", "free_share_at", "generators", "phases", "rate_at", "keeps_gap", "full_reuse"),
    *("probabilities_at", "has_laws", "kept_apart", "platoon_pgf", "shortfall", "also", "checks"),
)


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in x) + " |" for x in lines)


def page(title, *blocks):
    return "\n\n".join([f"# {title}", NOTICE, *blocks]) + "\n"


def summary(docstring):
    """The first paragraph, on one line."""
    return " ".join(inspect.cleandoc(docstring).partition("\n\n")[0].split())


def strings_below(owner):
    """The string that stands below each assignment in a class or a module, by the name assigned to."""
    body = ast.parse(inspect.getsource(owner)).body
    return {
        ast.unparse(above.target if isinstance(above, ast.AnnAssign) else above.targets[0]): below.value.value
        for above, below in pairwise(body[0].body if inspect.isclass(owner) else body)
        if isinstance(above, ast.Assign | ast.AnnAssign) and isinstance(below, ast.Expr)
    }


def as_markdown(text):
    """Help as prose, in which an option and a formula with a star are set as code."""
    text = re.sub(r"(`[^`]*`)|(--[a-z][a-z-]*|\S+\*[^\s,]+|\$)", lambda x: x[1] or f"`{x[2]}`", text)
    return re.sub(r" {2,}", " ", text)


def help_paragraphs(command):
    """A command's help as Markdown. What click keeps from being wrapped becomes a block."""
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        if paragraph.startswith("\b"):
            yield f"```text{paragraph[1:]}\n```"
        else:
            yield as_markdown(paragraph)


def commands():
    top = click.Context(main, info_name="symgap")
    found = {name: main.get_command(top, name) for name in main.list_commands(top)}
    overview = [[f"[`{name}`](#{name})", summary(command.help)] for name, command in found.items()]
    blocks = [*list(help_paragraphs(main))[1:], table(["command", "what it does"], overview)]
    for name, command in found.items():
        context = click.Context(command, parent=top, info_name=name)
        usage = " ".join(["symgap", name, *command.collect_usage_pieces(context)])
        records = filter(
            None, (x.get_help_record(context) for x in command.params if isinstance(x, click.Option))
        )
        options = [[f"`{x.replace('|', '/')}`", as_markdown(meaning)] for x, meaning in records]
        more = EXPLAINED_IN.get(name, f"commands.md#{name}")
        blocks += [f"## {name}", f"```text\n{usage}\n```", *help_paragraphs(command)]
        blocks += [table(["option", "meaning"], options), f"See [the details and examples](../{more})."]
    return page("Commands and options", *blocks)


def scenario_keys():
    blocks = [
        "Flows are in vehicles per hour, and times are in seconds. [Scenario files](../scenarios.md) has an\n"
        "example, and says how to write a value and how to change one with `--set`."
    ]
    for path, model in TABLES.items():
        meanings, rows = strings_below(model), []
        for key, field in model.model_fields.items():
            meaning = summary(meanings[key])
            if (inner := f"{path}.{key}") in TABLES:
                meaning += f" See [its keys](#{inner.replace('.', '')})."
            if others := schema._SYNONYMS.get(key):
                meaning += f" Also spelt {', '.join(f'`{other}`' for other in others)}."
            meaning, _, default = meaning.partition(" Default: ")
            default, dot, rest = default.partition(". ")
            default = "required" if field.is_required() else default.removesuffix(".")
            rows.append([f"`{key}`", f"{meaning} {rest}" if dot else meaning, default])
        blocks += [f"## {path}", table(["key", "meaning", "default"], rows)]
    return page("Scenario keys", *blocks)


def _exists(name):
    """When a result exists."""
    if name in names.AT_END:
        return "with a period"
    if name in names.ONLY_STEADY:
        return "in a steady state"
    if name in ("saturation", "level_of_service"):
        return "with a minor flow"
    return "with a queue" if names.RESULTS[name].needs_queue else "always"


def _result(name):
    subject = names.RESULTS[name]
    meaning = subject.meaning[0].upper() + subject.meaning[1:] + "."
    if name in ("service_time", "scanning_time"):
        meaning += f" It runs {names.SPANS[name]}."
    return [f"`{name}`", meaning, f"${subject.letter}$" * bool(subject.letter), subject.unit, _exists(name)]


def _statistic(ending, owners, distributions):
    statistic = Quantity.parse(f"{owners[0]}.{ending}").statistic
    kinds = {"percentile": (Duration, Count), "correlation": (Duration,)}.get(statistic, (Count,))
    meaning = " Or: ".join(summary(getattr(x, statistic).__doc__).partition(" An array")[0] for x in kinds)
    missing = [name for name in distributions if name not in owners]
    listed = ", ".join(f"`{name}`" for name in min(owners, missing, key=len))
    return [
        f"`.{ending}`",
        meaning,
        listed if len(owners) <= len(missing) else f"all{' but ' * bool(listed)}{listed}",
    ]


def quantities():
    header = ["name", "meaning", "letter", "unit", "exists"]
    distributions = [*names.TIMES, *names.COUNTS, *names.AT_END]
    owners = {}
    for name in distributions:
        for ending in endings(name):
            owners.setdefault(ending, []).append(name)
    return page(
        "Quantities",
        "These names are the keys of `solve --json`, the attributes of a solution, and the columns of\n"
        "`sweep` and `compare`. `sensitivity`, `derive` and `check` take them too.\n"
        "[The model](../model.md) explains them.",
        "There is a *steady state* if the scenario has no period, and a minor flow below the capacity.\n"
        "There is a *queue* in a steady state, and in a period at any minor flow.",
        "## Single values",
        table(header, map(_result, names.SCALARS | names.MEASURES)),
        "## Distributions",
        "A queue counts the vehicle at the front.",
        table(header, map(_result, distributions)),
        "## Statistics",
        "For one number of a distribution X, add an ending to its name, as in `delay.mean`.\n"
        "The number in an ending is yours to choose: it is the order, the percent, n or the places.",
        table(["ending", "meaning", "applies to"], (_statistic(*x, distributions) for x in owners.items())),
        "## By profile",
        f"Each profile has its own {', '.join(f'`{name}`' for name in names.BY_PROFILE)}.\n"
        "Put the profile's name or number in front, as in `profiles.truck.sojourn_time.mean`.",
    )


def _call(name, thing):
    """The name as code, with the arguments if it is a function or a method."""
    if not (inspect.isfunction(thing) or inspect.ismethod(thing)):
        return f"`{name}`"
    parameters = inspect.signature(thing).parameters.values()
    bare = [x.replace(annotation=x.empty) for x in parameters if x.name != "self"]
    return f"`{name}{inspect.Signature(bare)}`"


def _members(kind):
    """A row for each public method and property that has a docstring."""
    for name in dir(kind):
        owner = next((base for base in kind.__mro__ if name in vars(base)), object)
        if name[0] == "_" or name in INTERNAL or not owner.__module__.startswith("symgap"):
            continue
        member = getattr(kind, name)
        if (inspect.isroutine(member) or isinstance(member, property)) and member.__doc__:
            yield [_call(name, member), summary(member.__doc__)]


def _described(module, name):
    thing = getattr(module, name)
    if inspect.isfunction(thing) or inspect.isclass(thing):
        return summary(thing.__doc__)
    home = "symgap.verification.catalogue" if name == "CATALOGUE" else "symgap.symbolic.symbols"
    return summary(strings_below(import_module(home))[name])


def _entry(path, thing):
    """What mkdocstrings expands to a signature, a whole docstring with its example, and the members."""
    options = {
        "filters": ["!^_", f"!^({'|'.join(INTERNAL)})$"],
        # Only symgap makes the other classes, so their arguments are internal.
        "merge_init_into_class": is_dataclass(thing),
    }
    return f"::: {path}\n    options: {json.dumps(options)}"


def _section(module, for_site):
    docstring = inspect.cleandoc(module.__doc__)
    blocks = [f"## {module.__name__}", summary(docstring)]
    if ">>>" in docstring:
        blocks.append(f"```pycon\n{docstring[docstring.index('>>>') :]}\n```")
    exported = sorted(module.__all__, key=lambda x: (not inspect.isfunction(getattr(module, x)), x.lower()))
    labels = {
        x: f"[`{x}`][{module.__name__}.{x}]" if for_site else _call(x, getattr(module, x)) for x in exported
    }
    blocks.append(table(["name", "what it is"], ([labels[x], _described(module, x)] for x in exported)))
    for name in exported:
        thing = getattr(module, name)
        if for_site:
            blocks.append(_entry(f"{module.__name__}.{name}", thing))
        elif inspect.isclass(thing) and (rows := list(_members(thing))):
            blocks += [f"### {name}", table(["member", "what it is"], rows)]
    return blocks


def python(for_site=False):
    """The public names. The site has each in full, and the plain file has its first paragraph."""
    blocks = ["These are all the public names. [Python](../python.md) shows how they work together."]
    if not for_site:
        blocks[0] += "\nFor a whole entry with its example, see the site, or ask as in `help(symgap.solve)`."
    for module in MODULES:
        blocks += _section(import_module(module), for_site)
    blocks += [
        "## Distributions",
        "Each time of a solution is a `Duration`. Each queue length, and `attempts`, is a `Count`.",
    ]
    for kind in (Duration, Count):
        plain = [f"### {kind.__name__}", table(["member", "what it is"], _members(kind))]
        blocks += [_entry(f"{kind.__module__}.{kind.__name__}", kind)] if for_site else plain
    return page("Python names", *blocks)


PAGES = {
    "commands.md": commands,
    "scenario-keys.md": scenario_keys,
    "quantities.md": quantities,
    "python.md": python,
}

if __name__ == "__main__":
    for file, write in PAGES.items():
        (FOLDER / file).write_text(write(), encoding="utf-8")
