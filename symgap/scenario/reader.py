"""Scenarios from files, and those that ship with the package."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from symgap import limits
from symgap.errors import InputError, excerpt
from symgap.scenario import toml
from symgap.scenario.fields import prefixed, printable, suggestion
from symgap.scenario.scenario import Scenario, changed, doubts, from_tables, warn
from symgap.tables.textfile import read_text

EXAMPLES = Path(__file__).parent / "examples"


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read a TOML file, or a scenario that ships with symgap.

    Those are example1, example2, one_gap, lognormal, bunched and platooned. A file of the same name comes
    first.

    >>> load("example1").major_flow
    Fraction(500, 1)
    """
    scenario, messages = read(source, {})
    warn(messages)
    return scenario


def read(source: str | os.PathLike[str], changes: Mapping[str, object]) -> tuple[Scenario, list[str]]:
    """Load a scenario and apply the changes of `--set`. Return it with the warnings that it then deserves."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f'the scenario is {excerpt(source)!r}: give a path, or a name such as "example1"')
    name = printable(os.fspath(source)[:300])
    with prefixed(f"{name}: "):
        text, code_page_guessed = read_text(_path(os.fspath(source)), limits.SCENARIO_BYTES)
        scenario = from_tables(toml.parse(text))
    messages = [*_foreign_numbers(text), *(_guessed_names(scenario) if code_page_guessed else ())]
    if changes:
        with prefixed(f"{name} with --set: "):
            scenario = changed(scenario, changes, rescale=False)
    return scenario, [f"{name}: {doubt}" for doubt in (*messages, *doubts(scenario))]


def shipped_names() -> list[str]:
    """List the names of the scenarios that ship with the package."""
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def _path(source: str) -> str | Path:
    path = os.path.expanduser(source) if "\0" not in source else source
    exists = os.path.exists(path)
    if source.strip().lower() in shipped_names() and (not exists or os.path.isdir(path)):
        return EXAMPLES / f"{source.strip().lower()}.toml"
    if exists:
        return path
    if os.path.exists(f"{path}.toml"):
        raise InputError(f"no such file: did you mean {printable(source)}.toml?")
    raise InputError(f"no such file, and no shipped scenario: {suggestion(source, shipped_names())}")


def _guessed_names(scenario: Scenario) -> Iterator[str]:
    for name in (profile.name for profile in scenario.profiles):
        if name and not name.isascii():
            yield f"the name {name!r} was read as Windows-1252: if that is wrong, save the file in UTF-8"


def _foreign_numbers(text: str) -> Iterator[str]:
    """Valid TOML that means something else to a person who writes decimal commas."""
    for number, line in enumerate(text.split("\n"), 1):
        code = line.partition("#")[0].strip().lower()
        if re.fullmatch(r"""(\w+\.)?flow\s*=\s*["']?[1-9]\.\d\d0(?![\de]).*""", code):
            yield f"line {number}, `{code}`, has a decimal point: write thousands with no separator"
        elif "." not in code and re.search(r"\d,\d", code) and re.search(r"\d, +\d", code):
            yield f"line {number} has commas with and without a space: each one separates two numbers"
