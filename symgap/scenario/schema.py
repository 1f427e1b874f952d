"""The tables and keys of a scenario file. The values are checked by the classes that hold them.

The string below each key is its entry in the manual's reference.
"""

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
    """The flow in each regime. The flows are scaled so that their mean is `major.flow`."""
    durations: Any
    """The mean duration of each regime. The regimes follow each other in a cycle."""


class ProcessTable(_Table):
    """The table [major.process] has the two matrices of a Markovian arrival process."""

    path = ("major", "process")
    D0: Any
    """The rates of the changes of phase that bring no vehicle."""
    D1: Any
    """The rates of those that bring one. Time is scaled so that the mean flow is `major.flow`."""


class MajorTable(_Table):
    """The table [major] describes the road that has priority."""

    flow: Any
    """The mean flow that has priority. It may be 0."""
    minimum_headway: Any = None
    """The shortest time between two major vehicles. Every critical gap must be longer, but impatience
    may take it ever closer. Default: 0."""
    free_share: Any = None
    """The share of vehicles that do not follow at just the minimum headway. With `"tanner"`, it falls
    as the flow rises. Default: 1."""
    regimes: RegimesTable | None = None
    """Spells of heavier and lighter traffic. Default: none."""
    process: ProcessTable | None = None
    """In place of regimes, any Markovian arrival process. Default: none."""


class PlatoonTable(_Table):
    """The table [minor.platoon] has the arguments of a Platoon."""

    sizes: Any = None
    """The numbers of vehicles that a platoon may have."""
    probabilities: Any = None
    """The probability of each size. Default: equal."""
    geometric_mean: Any = None
    """In place of sizes, the mean of a geometric distribution on 1, 2 and so on."""


class MinorTable(_Table):
    """The table [minor] describes the arrivals on the road that gives way."""

    flow: Any
    """The flow that gives way, counted in vehicles and not in platoons. It may be 0, for a lone driver.
    Without the table `[minor]`, there is a capacity but no queue."""
    platoon: PlatoonTable | None = None
    """How many minor vehicles arrive together. Default: single vehicles."""
    initial_queue: Any = None
    """The vehicles that wait at the start of the period, the one at the front included. Default: 0."""


class LawTable(_Table):
    """As a table, `critical_gaps` has the arguments of a GapLaw."""

    path = ("critical_gaps",)
    law: Any
    """One of `"uniform"`, `"normal"`, `"lognormal"` and `"gamma"`."""
    mean: Any = None
    """The mean of the gap itself, not of its logarithm, before the cut. Only a uniform law has none."""
    standard_deviation: Any = None
    """The standard deviation, likewise."""
    minimum: Any = None
    """The shortest gap that anyone accepts. It may not be below the merging time, or below
    `major.minimum_headway`. Default: the merging time."""
    maximum: Any = None
    """The longest gap that anyone insists on. Every law needs it."""


class ProfileTable(_Table):
    """Each table [[profiles]] has the arguments of a Profile."""

    name: Any = None
    """A label. Default: the profile's number."""
    share: Any = None
    """The fraction of drivers who are of this kind. Default: 1, if there is one profile."""
    merging_time: Any
    """The part of a gap that merging uses up, after which the next driver is at the front. It may not
    exceed a critical gap."""
    critical_gaps: Any
    """The least time until the next major vehicle that a driver accepts: one gap, a list to draw from,
    a list for each attempt, or a law."""
    probabilities: Any = None
    """The probability of each gap in the list, or a list for each attempt. Default: equal."""
    weights: Any = None
    """In place of probabilities, counts such as a histogram's. `[12, 30, 8]` means 0.24, 0.6 and 0.16."""
    impatience: Any = 1
    """A factor from 0 to 1. After each failed attempt, it multiplies the excess of every critical gap
    over the merging time. Default: 1, so that the gaps stay as they are."""
    consistent: Any = False
    """If `true`, a driver draws only once, and keeps that gap. Default: `false`."""


class ModelTable(_Table):
    """The table [model] has the choices that belong to the model and not to the road."""

    attempts: Any = None
    """The attempt from which a driver's gaps stop changing, the paper's N. Default: they never stop."""
    reuse: Any = None
    """How much of a gap the next driver can use. With `"full"`, it is all that is left, as on a real road.
    With `"limited"`, it is only what is left of the critical gap, as in the paper.
    Default: `"limited"` for a Poisson major stream, and otherwise `"full"`."""
    period: Any = None
    """The length of the analysis period. Default: none, for the steady state."""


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
