"""What a heading of a results file names, in whichever way it is spelt."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

from symgap.analysis.by_name import Quantity
from symgap.errors import InputError
from symgap.quantities import BY_PROFILE
from symgap.scenario import keys
from symgap.scenario.fields import is_spelling
from symgap.scenario.schema import folded
from symgap.studies import grid

_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]")
_ERROR_OF = re.compile(r"(.*[^\s._-])[\s._-]+se|se[\s._-]+(.+)", re.IGNORECASE)
_OF_A_PROFILE = re.compile(rf"profiles\.(.+)\.({'|'.join(BY_PROFILE)})(\.[\w.]*)?$", re.IGNORECASE)
_LONGEST_NAME = 300
_KEY_STARTS = ("major", "minor", "model", "profile")
_WORDS = (
    *_KEY_STARTS,
    *("flow", "platoon", "attempts", "share", "merging", "gaps", "probabilities", "impatience"),
    *("headway", "follow", "critical", "regimes", "durations", "process", "reuse", "period"),
    *("capacity", "saturation", "service", "delay", "sojourn", "scanning", "queue"),
)


@dataclass(frozen=True)
class Column:
    """A column of a results file holds a key of the scenario, a quantity, or its standard errors."""

    kind: Literal["key", "quantity", "error"]
    name: str
    unit: str

    @property
    def heading(self) -> str:
        return f"{self.name}.se" if self.kind == "error" else self.name

    def is_in(self, unit: str) -> bool:
        stated = unit.strip("()[] ").lower()
        return stated in (self.unit, "-", "") or is_spelling(stated, self.unit)


def recognised(heading: str, tables: keys.Tables) -> Column:
    """Find the key or quantity under a heading such as "Delay.Mean", "major flow" or "capacity (veh/h)"."""
    heading = heading[:_LONGEST_NAME]
    with_unit = _UNIT.fullmatch(heading)
    name, stated = (with_unit[1], with_unit[2].strip()) if with_unit else (heading, None)
    if error_of := _ERROR_OF.fullmatch(name):
        column = recognised(error_of[1] or error_of[2], tables)
        if column.kind != "quantity":
            raise InputError(f"{column.heading} is not a quantity, so it has no standard error")
        column = replace(column, kind="error")
    else:
        column = _lookup(name, tables)
    if stated is not None and not column.is_in(stated):
        mend = f"give it in {column.unit}" if column.unit else "give it as a pure number"
        raise InputError(f"{column.heading} is said to be in {stated!r}: {mend}")
    return column


def resembles_known(heading: str) -> bool:
    """Tell whether an unknown heading looks like a misspelt key or quantity.

    >>> resembles_known("Mjor flow"), resembles_known("mean delay"), resembles_known("Remarks")
    (True, True, False)
    """
    words = re.findall("[a-z]+", heading[:_LONGEST_NAME].lower())
    return any(get_close_matches(word, _WORDS, n=1, cutoff=0.8) for word in words)


def _lookup(name: str, tables: keys.Tables) -> Column:
    def exactly(spelling: str) -> Column:
        if spelling.lower().startswith(_KEY_STARTS) and not _OF_A_PROFILE.match(spelling):
            key = keys.resolve(tables, spelling)
            return Column("key", key.text, grid.unit(key))
        quantity = Quantity.parse(spelling)
        if quantity.profile is not None:
            share = keys.resolve(tables, f"profiles.{quantity.profile}.share")
            quantity = replace(quantity, profile=share.text.removeprefix("profiles.").removesuffix(".share"))
        return Column("quantity", quantity.name, quantity.unit)

    for spelling in _spellings(name):
        with suppress(InputError):
            return exactly(spelling)
    return exactly(name)


def _spellings(name: str) -> Iterator[str]:
    """The name, and the name with dots where R, MATLAB or a person put underscores or spaces."""
    yield name
    words = folded(name).split("_")
    for cut in range(1, min(len(words), 6)):
        yield f"{'_'.join(words[:cut])}.{'_'.join(words[cut:])}"
    if len(words) > 2:
        yield f"{words[0]}.{words[1]}.{'_'.join(words[2:])}"
    for subject in BY_PROFILE if words[0] == "profiles" else ():
        yield re.sub(rf"^profiles_(.+)_{subject}_", rf"profiles.\1.{subject}.", "_".join(words))
    yield "_".join(words)
    yield f"{'_'.join(words[1:])}.{words[0]}"  # mean delay
