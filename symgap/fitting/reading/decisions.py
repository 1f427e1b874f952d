"""What the minor road's drivers did with the gaps that they were offered."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from symgap import limits
from symgap.errors import InputError, LimitError
from symgap.fitting.reading.sheet import Floats, Integers, Worksheet, is_blank, label_key, resolution
from symgap.tables.cells import cleaned

FEWEST_DRIVERS = 10
_YES = ("yes", "y", "1", "true", "t", "accepted", "accept", "a", "ja", "oui", "wahr", "waar", "vrai")
_NO = (
    "no",
    "n",
    "0",
    "false",
    "f",
    "rejected",
    "reject",
    "r",
    "nein",
    "nee",
    "non",
    "falsch",
    "onwaar",
    "faux",
)
_VERDICTS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_LONGEST_MEDIAN = 200
# In a column of verdicts, a few twos are slips. More of them are another code.
_MOST_TWOS = 0.02


@dataclass(frozen=True, eq=False)
class Decisions:
    """The decisions of one class of drivers. Each array has an entry for each gap, driver after driver."""

    name: str | None
    """The class, as the survey first spells it. It is None if the survey has no classes."""
    gaps: Floats
    accepted: NDArray[np.bool_]
    attempts: Integers
    """How many gaps the driver had rejected before."""
    is_complete: bool
    """Whether every offered gap is there, in order. Otherwise `attempts` only tells the drivers apart."""
    firsts: Integers
    """Where each driver's entries start."""
    lines: Integers
    """The line of each driver's last row."""

    @property
    def step(self) -> float:
        """The step to which the gaps were rounded, or 0."""
        return resolution(self.gaps)


def read_decisions(sheet: Worksheet) -> tuple[list[Decisions], str]:
    """The decisions of each class, in the order in which the classes appear, and how the file was read."""
    if len(sheet.lines) < FEWEST_DRIVERS:
        raise sheet.too_few(len(sheet.lines), "rows", FEWEST_DRIVERS)
    found = {role: sheet.find(role) for role in ("class", "rejected", "accepted")}
    if found["class"] is not None and not any(sheet.cells[found["class"]]):
        found["class"] = None
    accepted, rejected = found["accepted"], found["rejected"]
    has_verdicts = accepted is not None and _are_verdicts(sheet.cells[accepted])
    if accepted is not None and rejected is not None and not has_verdicts and "gap" not in sheet.named:
        layout, (gaps, verdicts, drivers) = "driver", _by_driver(sheet, rejected, accepted)
    elif accepted is not None and (gap := sheet.find("gap", sheet.with_values())) is not None:
        found = {"driver": sheet.find("driver"), "class": found["class"], "gap": gap, "accepted": accepted}
        layout, (gaps, verdicts) = "offered gap", _by_gap(sheet, gap, accepted)
        drivers = list(_drivers(sheet, found["driver"], found["class"], verdicts))
    else:
        raise InputError(
            "the columns must be gap and accepted (yes or no), or longest rejected and accepted (in "
            f"seconds). The candidates are {sheet.listed()}: name them, as in --column gap=3"
        )
    classes = _by_class(sheet, found["class"], drivers, gaps, verdicts, layout != "driver")
    if (count := sum(len(x.firsts) for x in classes)) < FEWEST_DRIVERS:
        raise sheet.too_few(count, "drivers", FEWEST_DRIVERS)
    if (median := np.median(np.concatenate([x.gaps for x in classes]))) > _LONGEST_MEDIAN:
        raise InputError(f"half of the gaps are {median:,.0f} or more: give them in seconds")
    used = ", ".join(
        sheet.listed([i]) + f" ({role})" * (sheet.headings[i].lower() != role)
        for role, i in found.items()
        if i is not None
    )
    return classes, f"a row for each {layout}, with the columns {used}"


def _verdict(cell: str) -> bool | None:
    return _VERDICTS.get(re.sub(r"[.,]0+$", "", cleaned(cell).lower()))


def _are_verdicts(cells: Sequence[str]) -> bool:
    return 2 * sum(_verdict(cell) is not None for cell in cells[:200]) > len(cells[:200])


def _by_gap(sheet: Worksheet, column: int, accepted: int) -> tuple[Floats, list[bool | None]]:
    """Each row's gap and verdict. The gap of a row that is left out is NaN."""
    gaps, meanings = sheet.seconds(column), {cell: _verdict(cell) for cell in set(sheet.cells[accepted])}
    verdicts = [meanings[cell] for cell in sheet.cells[accepted]]
    if sheet.cells[accepted].count("2") > _MOST_TWOS * len(verdicts):
        raise InputError(
            f"the column {sheet.listed([accepted])} has numbers above 1, and must have yes or no. If it "
            "counts the vehicles in each gap, it does not say what each driver decided, as the method needs"
        )
    for row, (gap, verdict) in enumerate(zip(gaps.tolist(), verdicts, strict=True)):
        if verdict is None:
            sheet.leave_out(row, f"accepted is {sheet.quoted(accepted, row)}, and not yes or no")
        elif not (gap > 0 if verdict else 0 <= gap < np.inf):
            sheet.leave_out(
                row, f"the {'accepted' if verdict else 'rejected'} gap is {sheet.quoted(column, row)}"
            )
        else:
            continue
        gaps[row] = np.nan
    return gaps, verdicts


def _by_driver(
    sheet: Worksheet, rejected: int, accepted: int
) -> tuple[Floats, list[bool | None], list[list[int]]]:
    """Each driver's two gaps, as if they were two rows. All the rejected ones come first."""
    count, drivers = len(sheet.lines), []
    gaps = np.concatenate([sheet.seconds(rejected), sheet.seconds(accepted)])
    gaps[:count][gaps[:count] == 0] = np.nan
    for row, (low, high) in enumerate(zip(gaps[:count].tolist(), gaps[count:].tolist(), strict=True)):
        is_none = is_blank(cell := sheet.cells[rejected][row]) or not cleaned(cell).strip("0.,")
        if not (0 < low < np.inf or (is_none and low != np.inf)):
            sheet.leave_out(row, f"the rejected gap is {sheet.quoted(rejected, row)}")
        elif not (high > 0 or (low > 0 and is_blank(sheet.cells[accepted][row]))):
            sheet.leave_out(row, f"the accepted gap is {sheet.quoted(accepted, row)}")
        else:
            drivers.append([row, count + row])
    return gaps, [*[False] * count, *[True] * count], drivers


def _drivers(
    sheet: Worksheet, column: int | None, kinds: int | None, verdicts: list[bool | None]
) -> Iterator[list[int]]:
    """The rows of each driver. A name that comes back after its gap was accepted is another driver's.

    An empty name or class is that of the row above, as under merged cells.
    """
    blank, name, kind = [""] * len(verdicts), "", ""
    names, classes = (blank if i is None else sheet.cells[i] for i in (column, kinds))
    rows_of: dict[tuple[str, str], list[int]] = {}
    for row, verdict in enumerate(verdicts):
        if verdict is not None or names[row]:
            name, kind = label_key(names[row]) or name, label_key(classes[row]) or kind
            rows_of.setdefault((name, kind), []).append(row)
    for rows in rows_of.values():
        ends = [place + 1 for place, row in enumerate(rows) if verdicts[row]]
        # With one accepted gap the rows are one driver's, in whatever order they were sorted.
        cuts = [0, *ends, len(rows)] if len(ends) > 1 or column is None else [0, len(rows)]
        yield from (rows[start:end] for start, end in pairwise(cuts) if start < end)


def _by_class(
    sheet: Worksheet,
    column: int | None,
    drivers: list[list[int]],
    gaps: Floats,
    verdicts: list[bool | None],
    has_every_gap: bool,
) -> list[Decisions]:
    count, is_read = len(sheet.lines), (~np.isnan(gaps)).tolist()
    members: dict[str, list[list[int]]] = {}
    spellings: dict[str, str] = {}
    for rows in sorted(rows for rows in drivers if any(is_read[row] for row in rows)):
        name = (
            "" if column is None else next(filter(None, (sheet.cells[column][x % count] for x in rows)), "")
        )
        if column is not None and name.lower() in ("", "nan", "none", "na", "<na>"):
            for row in {row % count for row in rows if is_read[row]}:
                sheet.leave_out(row, "the driver has no class")
            continue
        key = label_key(name)
        spellings.setdefault(key, name)
        members.setdefault(key, []).append(rows)
    if len(members) > limits.PROFILES:
        raise LimitError(f"there are {len(members):,} classes, above the limit of {limits.PROFILES}")
    classes = []
    for key, group in members.items():
        entries = [
            (n, attempt, row) for n, x in enumerate(group) for attempt, row in enumerate(x) if is_read[row]
        ]
        owners, attempts, kept = np.array(entries).T
        is_ordered = not any(verdicts[row] for rows in group for row in rows[:-1])
        classes.append(
            Decisions(
                spellings[key] or None,
                gaps[kept],
                np.array([verdicts[row] for row in kept]),
                attempts,
                has_every_gap and is_ordered,
                np.flatnonzero(np.diff(owners, prepend=-1)),
                np.array([sheet.lines[rows[-1] % count] for rows in group]),
            )
        )
    return classes
