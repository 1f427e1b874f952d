"""The tables and keys of a scenario file. The values are checked by the classes that hold them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator, model_validator

from symgap.errors import InputError, excerpt
from symgap.scenario.fields import printable, suggestion

AnyTable = TypeVar("AnyTable", bound="_Table")

_SYNONYMS = {
    "merging_time": ("follow_up_time", "follow_up_headway", "followup_time", "followup_headway"),
    "critical_gaps": ("critical_headway", "critical_headways", "critical_gap"),
    "standard_deviation": ("sd", "std", "stdev", "std_dev", "deviation"),
    "minimum": ("min",),
    "maximum": ("max",),
    "law": ("distribution",),
    "D0": ("d0", "d_0", "d₀"),
    "D1": ("d1", "d_1", "d₁"),
}
_SPELLINGS = {other: standard for standard, others in _SYNONYMS.items() for other in others}


def folded(key: str) -> str:
    """Spell a key in the standard way: in lower case, with underscores for spaces and hyphens.

    The Highway Capacity Manual's name for a key becomes symgap's.

    >>> folded(" Merging time"), folded("Follow-up time")
    ('merging_time', 'merging_time')
    """
    words = re.sub(r"[\s-]+", "_", key.strip().lower())
    return _SPELLINGS.get(words, words)


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)
    path: ClassVar[tuple[str, ...]] = ()
    """Where the table stands in a file, if it is also checked by itself."""

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, table: object) -> object:
        if not isinstance(table, Mapping):
            return table
        spellings: dict[str, str] = {}
        for key in table:
            if (first := spellings.setdefault(folded(excerpt(key)), key)) != key:
                raise ValueError(f"has both {first!r} and {key!r}, which are the same key: use one spelling")
        return {standard: table[key] for standard, key in spellings.items()}


class RegimesTable(_Table):
    """The table [major.regimes] has a flow and a duration for each regime."""

    path = ("major", "regimes")
    relative_flows: Any
    durations: Any


class ProcessTable(_Table):
    """The table [major.process] has the two matrices of a Markovian arrival process."""

    path = ("major", "process")
    D0: Any
    D1: Any


class MajorTable(_Table):
    """The table [major] describes the road that has priority."""

    flow: Any
    minimum_headway: Any = None
    free_share: Any = None
    regimes: RegimesTable | None = None
    process: ProcessTable | None = None


class PlatoonTable(_Table):
    """The table [minor.platoon] has the arguments of a Platoon."""

    sizes: Any = None
    probabilities: Any = None
    geometric_mean: Any = None


class MinorTable(_Table):
    """The table [minor] describes the arrivals on the road that gives way."""

    flow: Any
    platoon: PlatoonTable | None = None
    initial_queue: Any = None


class LawTable(_Table):
    """As a table, `critical_gaps` has the arguments of a GapLaw."""

    path = ("critical_gaps",)
    law: Any
    mean: Any = None
    standard_deviation: Any = None
    minimum: Any = None
    maximum: Any = None


class ProfileTable(_Table):
    """Each table [[profiles]] has the arguments of a Profile."""

    name: Any = None
    share: Any = None
    merging_time: Any
    critical_gaps: Any
    probabilities: Any = None
    weights: Any = None
    impatience: Any = 1
    consistent: Any = False


class ModelTable(_Table):
    """The table [model] has the choices that belong to the model and not to the road."""

    attempts: Any = None
    reuse: Any = None
    period: Any = None


class Document(_Table):
    """A document is a whole scenario file, with its keys checked and its values as they were written."""

    major: MajorTable
    minor: MinorTable | None = None
    profiles: list[ProfileTable]
    model: ModelTable | None = None

    @field_validator("profiles", mode="before")
    @classmethod
    def _allow_single_brackets(cls, profiles: object) -> object:
        return [profiles] if isinstance(profiles, Mapping) else profiles


_HEADINGS = (
    "[major]",
    "[major.regimes]",
    "[major.process]",
    "[minor]",
    "[minor.platoon]",
    "[model]",
    "[[profiles]]",
)
_EXAMPLES = {
    "major": "a table [major] with a line such as flow = 500",
    "minor": "a table [minor] with a line such as flow = 300",
    "model": "a table [model] with a line such as attempts = 10",
    "profiles": "a table [[profiles]] for each kind of driver, with merging_time and critical_gaps",
    "platoon": "{ sizes = [1, 2], probabilities = [0.8, 0.2] } or { geometric_mean = 1.5 }",
    "regimes": "a table such as { relative_flows = [3, 1], durations = [60, 240] }",
    "process": "a table such as { D0 = [[-1, 1], [0, -1]], D1 = [[0, 0], [1, 0]] }",
    "flow": "the flow in vehicles per hour, such as flow = 500",
    "merging_time": "a time in seconds, such as merging_time = 4",
    "critical_gaps": "the gaps in seconds, such as critical_gaps = [5, 6]",
    "law": 'the name of the law, such as law = "lognormal"',
}


def validated(table: type[AnyTable], given: object) -> AnyTable:
    """Check that a table, and each one inside it, has every required key and no unknown one."""
    try:
        return table.model_validate(given)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the better clue.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(_message(fault, table.path)) from None


def unknown_key(table: list[str], key: str) -> str:
    """Return the message for a key that does not belong in the table at this path."""
    homes = [home for home in _HEADINGS if key in _keys(home.strip("[]").split("."))]
    known = _keys(table) + (["follow_up_time", "critical_headway"] if "profiles" in table else [])
    if key in LawTable.model_fields and "profiles" in table:
        homes = ['critical_gaps, as in critical_gaps = { law = "normal", mean = 6, ... }']
    mend = f"it belongs under {' or '.join(homes)}" if homes else suggestion(key, known)
    return f"{printable('.'.join([*table, key[:60]]))} is not a known key: {mend}"


def dotted_keys(path: list[str]) -> Iterator[str]:
    """Yield every key in the table at this path, and in the tables within it."""
    for key in _keys(path):
        yield ".".join([*path, key])
        if f"[{'.'.join([*path, key])}]" in _HEADINGS:
            yield from dotted_keys([*path, key])


def _keys(path: list[str]) -> list[str]:
    table: type[BaseModel] = LawTable if path[-1:] == ["critical_gaps"] else Document
    for step in path:
        if step in table.model_fields:
            annotation: Any = table.model_fields[step].annotation
            table = (*get_args(annotation), annotation)[0]
        if table is ProfileTable:
            break
    return list(table.model_fields)


def _message(fault: Mapping[str, Any], start: tuple[str, ...]) -> str:
    path = [str(step + 1) if isinstance(step, int) else step for step in (*start, *fault["loc"])]
    key = ".".join(path) or "the scenario"
    if fault["type"] == "extra_forbidden":
        return unknown_key(path[:-1], path[-1])
    if fault["type"] == "value_error":
        return f"{key} {fault['ctx']['error']}"
    example = next((_EXAMPLES[step] for step in reversed(path) if step in _EXAMPLES), _EXAMPLES["major"])
    if fault["type"] == "missing":
        return f"{key} is missing: give {example}"
    return f"{key} is {printable(excerpt(fault['input']))}: give {example}"
