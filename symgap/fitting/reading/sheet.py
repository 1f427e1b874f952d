"""One form for every source of a survey: columns of text under their headings."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from symgap import limits
from symgap.errors import InputError, LimitError, excerpt
from symgap.fitting.reading import columns
from symgap.scenario.fields import printable
from symgap.tables.cells import NO_VALUE, Convention, cleaned
from symgap.tables.rows import DELIMITERS, find_header, is_comment, read_rows
from symgap.tables.textfile import read_text

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

SIMULATED = Path(__file__).parents[1] / "simulated"
"""The folder of the pair of files that ships with the package."""

_VALUE = re.compile(r"[+-]?[.,]?\d[\d.,:/\s+TZ-]*(e[+-]?\d+|s|[ap]m)?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?(s|secs?|seconds|-|h+:mm:ss\S*|)[)\]]?", re.IGNORECASE)
_WITH_SECONDS = re.compile(r"(?<=\d) ?(s|secs?|seconds?)$")
_SUMMARY = re.compile(
    r"(grand |sub ?)?(totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|count|sd|st\.? ?dev|std):?",
    re.IGNORECASE,
)
_STEPS = (1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.04, 0.02, 0.01, 0.001)
# What the columns of an array with no headings are, by their number.
_ARRAYS = {2: ("rejected", "accepted"), 3: ("driver", "gap", "accepted"), 4: columns.GAP_ROLES[:4]}


class Omission(NamedTuple):
    """A row that was left out, or a step between two rows that is no headway."""

    line: int
    reason: str


@dataclass
class Worksheet:
    """A sheet has the cells of a survey by column, and collects what is left out while they are read."""

    source: str
    """The file's name, or words for data that came from Python."""
    headings: list[str]
    cells: list[Sequence[str]]
    lines: Sequence[int]
    """Each row's line in the file, or its place among the rows, counted from 1."""
    named: Mapping[str, str]
    """The headings that the user has given to roles."""
    delimiter: str | None = None
    omissions: list[Omission] = field(default_factory=list)

    @property
    def line_word(self) -> str:
        """What `lines` counts."""
        return "line" if self.delimiter else "row"

    def leave_out(self, row: int, reason: str) -> None:
        """Note that the row at this index is not used."""
        self.omissions.append(Omission(self.lines[row], reason))

    def find(self, role: str, among: Iterable[int] | None = None) -> int | None:
        """The column that the user named for a role, or else the one with a usual or a likely heading."""
        if name := self.named.get(role, "").strip():
            found = [i for i, heading in enumerate(self.headings) if heading.casefold() == name.casefold()]
            if not found and name.isdecimal() and 1 <= int(name) <= len(self.headings):
                found = [int(name) - 1]
            if not found:
                raise InputError(f"there is no column {name!r}: the columns are {self.listed()}")
        else:
            taken = {name.casefold() for name in self.named.values()}
            free = [i for i in among or range(len(self.cells)) if self.headings[i].casefold() not in taken]
            found = [i for i in free if columns.is_usual(self.headings[i], role)]
            found = found or [i for i in free if columns.is_candidate(self.headings[i], role)]
        if len(found) > 1:
            raise InputError(
                f"the columns {self.listed(found)} could each be the {role}: "
                f"name one by its heading or its number, as in --column {role}={found[0] + 1}"
            )
        return found[0] if found else None

    def listed(self, indices: Iterable[int] | None = None) -> str:
        """Some or all of the columns, for a message."""
        chosen = islice(range(len(self.headings)) if indices is None else indices, 30)
        return ", ".join(
            repr(self.headings[i][:60]) if self.headings[i] else f"number {i + 1}" for i in chosen
        )

    def with_values(self) -> list[int]:
        """The columns that have numbers or times near their top."""
        return [i for i, cells in enumerate(self.cells) if any(map(_is_value, cells[:20]))]

    def seconds(self, column: int) -> Floats:
        """The numbers of a column, in seconds. A cell that has none is NaN."""
        texts = [_WITH_SECONDS.sub("", normalize("NFKC", cleaned(cell))) for cell in self.cells[column]]
        numerals = [text for text in texts if text[-1:].isdigit()]
        convention = Convention.of(numerals, self.delimiter or ",")
        if not convention.marks and all("," in text for text in numerals):
            # Times such as 2,125 in every row are not all in the thousands.
            convention = Convention(frozenset(","), convention.delimiter)
        values = np.full(len(texts), math.nan)
        for row, text in enumerate(texts):
            try:
                values[row] = float(convention.plain(text))
            except InputError as error:
                raise InputError(f"{self.line_word} {self.lines[row]} {error}") from None
            except ValueError:
                continue
        values *= columns.seconds_per_unit(self.headings[column])
        return values

    def quoted(self, column: int, row: int) -> str:
        """A cell, for a message."""
        return repr(cell[:40]) if (cell := self.cells[column][row]) else "empty"

    def too_few(self, count: int, what: str, least: int) -> InputError:
        """The error for a survey that is too short, which also says if rows were lost."""
        cause = ""
        if self.omissions:
            line, reason = min(self.omissions)
            cause = f", after {len(self.omissions):,} rows were left out ({self.line_word} {line}: {reason})"
        return InputError(f"there are too few {what}: {count}{cause}. A fit needs at least {least}")


def is_blank(cell: str) -> bool:
    """Tell whether a cell says that it has no value."""
    return bool(NO_VALUE.fullmatch(cleaned(cell))) or cell in ("<NA>", "NaT", "–", "—", "?")


@lru_cache(maxsize=1000)
def label_key(label: str) -> str:
    """A name or a date without what its spellings differ in, such as case and a spreadsheet's apostrophe."""
    return " ".join(normalize("NFKC", label).casefold().replace("'", "").split()).rstrip(".")


def resolution(times: Floats) -> float:
    """The step to which some times were rounded, in seconds, or 0 if it is below a millisecond."""
    finite = times[np.isfinite(times)]
    return next((x for x in _STEPS if np.allclose(finite, np.round(finite / x) * x, 0, 1e-5)), 0.0)


def source_name(source: object, kind: str) -> str:
    """What messages and comments call the source of the "headways" or the "gaps"."""
    if not isinstance(source, str | os.PathLike):
        return f"the {kind} given"
    return f"the simulated {kind}" if _is_shipped(source) else printable(os.fsdecode(source)[-300:])


def sheet_of(source: object, kind: str, named: Mapping[str, str]) -> Worksheet:
    """Read the "headways" or the "gaps" from a path, a data frame, a dict of columns or an array."""
    roles = columns.HEADWAY_ROLES if kind == "headways" else columns.GAP_ROLES
    named, name = {role: named[role] for role in roles if role in named}, source_name(source, kind)
    if isinstance(source, str | os.PathLike):
        path = SIMULATED / f"{kind}.csv" if _is_shipped(source) else os.path.expanduser(source)
        return _from_text(read_text(path, limits.CSV_BYTES, "CSV").text, name, roles, named)
    table = _as_columns(source, kind)
    cells: list[Sequence[str]] = [_texts(values) for _, values in table]
    if len(set(map(len, cells))) != 1:
        raise InputError("the columns are not equally long" if cells else "there are no columns")
    return Worksheet(
        name, [excerpt(x, 200).strip() for x, _ in table], cells, range(1, len(cells[0]) + 1), named
    )


def _is_shipped(source: str | os.PathLike[str]) -> bool:
    return source == "simulated" and not os.path.isfile(source)


def _is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cleaned(cell)))


def _from_text(text: str, name: str, roles: Sequence[str], named: Mapping[str, str]) -> Worksheet:
    if text.count("\n") > limits.SURVEY_ROWS:
        raise LimitError(f"the file has more lines than the limit of {limits.SURVEY_ROWS:,}: split it")
    given = {heading.strip().casefold() for heading in named.values()}

    def is_heading(cell: str) -> bool:
        return cell.strip().casefold() in given or any(columns.is_usual(cell, role) for role in roles)

    def count_known(headings: list[str]) -> int:
        """A line such as "Date;2024-05-01" belongs to the title."""
        return 0 if any(map(_is_value, headings)) else sum(map(is_heading, headings))

    # A title has spaces and often the word of a heading, so the space is the last separator to try.
    found = find_header(text, count_known, DELIMITERS.strip())
    spaced = None if found else find_header(text, lambda x: count_known(x) * (count_known(x) > 1), " ")
    start, delimiter = found or spaced or _unknown_header(text)
    if above := int(start < 0):
        text, start = f"?{delimiter}?\n{text}", 0
    if delimiter == "," and "," not in re.sub('"[^"]*"', "", text.split("\n", start + 1)[start]):
        delimiter = ";"  # There is one column, so a comma is a decimal comma.
    (_, header), *rows = read_rows(text, start, delimiter, is_heading, comments=True)
    if above:
        header = [""] * max((len(cells) for _, cells in rows), default=1)
    if rows and all(map(_UNIT.fullmatch, rows[0][1])):
        del rows[0]
    reasons = _not_observations(text.split("\n", start)[:start], rows, delimiter)
    rows = [row for row in rows if row[0] not in reasons]
    for line, cells in rows if delimiter in ", " else ():
        if any(map(_is_value, cells[len(header) :])):
            raise InputError(
                f"line {line} has more numbers than the header has names: name every column or, "
                "if the numbers have decimal commas, separate the columns with semicolons"
            )
    table: list[Sequence[str]] = [[x[i] if i < len(x) else "" for _, x in rows] for i in range(len(header))]
    headings = [" ".join(heading.split()) for heading in header]
    omissions = [Omission(line - above, reason) for line, reason in reasons.items()]
    return Worksheet(name, headings, table, [line - above for line, _ in rows], named, delimiter, omissions)


def _not_observations(title: list[str], rows: list[tuple[int, list[str]]], delimiter: str) -> dict[int, str]:
    """The lines that might pass for observations and are not read as such, each with the reason.

    If most rows start with # or have a word such as "max", that is how the survey writes its names.
    """
    reasons = {
        line: "it is above the header"
        for line, text in enumerate(title, 1)
        if all(re.fullmatch(r"[\d.,:]+", cell.strip()) for cell in text.split(delimiter))
    }
    comments = [line for line, cells in rows if is_comment(cells[0])]
    summaries = [line for line, cells in rows if any(map(_SUMMARY.fullmatch, cells))]
    for lines, reason in ((summaries, "it sums up other rows"), (comments, "it starts with #")):
        reasons |= dict.fromkeys(lines if 2 * len(lines) < len(rows) else (), reason)
    return reasons


def _unknown_header(text: str) -> tuple[int, str]:
    """The line above the first numbers, or -1 if they start the file, and the separator between them."""
    lines = [(n, x) for n, x in enumerate(text.split("\n", 200)[:200]) if x.strip(DELIMITERS) and x[0] != "#"]
    last = [line.strip() for _, line in lines[-20:]]
    if all(re.fullmatch(r'"?[\d:]+(,\d+)?"?', line) for line in last[1:]):
        delimiter = ";"
    else:
        delimiter = next((x for x in ";\t|," if all(x in line for line in last[1:])), ";")
    has_value = [any(map(_is_value, line.split(delimiter))) or is_blank(line) for _, line in lines]
    first = next((i for i in range(len(lines)) if all(has_value[i : i + 3])), 0)
    return lines[first - 1][0] if first else -1, delimiter


def _as_columns(source: Any, kind: str) -> list[tuple[object, Any]]:
    if isinstance(source, Mapping):
        return list(source.items())
    names = list(getattr(source, "columns", getattr(getattr(source, "dtype", None), "names", None) or ()))
    if names != list(range(len(names))):
        # A data frame may have the times or the drivers as its index.
        index: Any = getattr(source, "index", None)
        label = (
            "time" if getattr(index, "inferred_type", "") == "datetime64" else getattr(index, "name", None)
        )
        return [(label, index)] * bool(label and label not in names) + [(x, source[x]) for x in names]
    if not isinstance(source, Iterable) or isinstance(source, bytes | Set):
        raise InputError(f"this is {excerpt(source)!r}: give a path, a data frame or an array")
    source = source.tolist() if np.ma.isMaskedArray(source) else source
    entries: Any = source if hasattr(source, "__array__") else list(source)
    if isinstance(entries, list) and entries and all(isinstance(entry, Mapping) for entry in entries):
        return [(name, [entry.get(name) for entry in entries]) for name in entries[0]]
    array = np.asarray(entries, dtype=object if isinstance(entries, list) else None)
    if array.ndim == 1:
        return [(getattr(source, "name", None) or "", array)]
    if array.ndim != 2:
        raise InputError(f"the array has {array.ndim} axes: give one or two")
    roles = _ARRAYS.get(array.shape[1]) if kind == "gaps" else None
    return list(zip(roles or [""] * array.shape[1], array.T, strict=True))


def _texts(values: Any) -> list[str]:
    array = np.asarray(values, dtype=None if hasattr(values, "__array__") else object)
    if array.ndim != 1:
        raise InputError(
            f"a column is {excerpt(values)!r}: give each a list of values, and a name of its own"
        )
    if array.dtype.kind == "m":
        array = array / np.timedelta64(1, "s")
    return [excerpt(x.total_seconds() if hasattr(x, "total_seconds") else x, 300).strip() for x in array]
