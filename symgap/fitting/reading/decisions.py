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
_VERDICTS = {
    **dict.fromkeys(("yes", "y", "1", "true", "t", "accepted", "accept", "a"), True),
    **dict.fromkeys(("no", "n", "0", "false", "f", "rejected", "reject", "r"), False),
    # As in German, Dutch and French spreadsheets.
    **dict.fromkeys(("ja", "oui", "wahr", "waar", "vrai"), True),
    **dict.fromkeys(("nein", "nee", "non", "falsch", "onwaar", "faux"), False),
}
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
    # A column may be empty, or have the type of the gap and not that of the vehicle.
    naming = [i for i, cells in enumerate(sheet.cells) if set(map(str.lower, cells)) - {"", "lag", "gap"}]
    accepted, rejected = sheet.find("accepted"), sheet.find("rejected")
    found = {"driver": None, "class": sheet.find("class", naming), "rejected": rejected, "accepted": accepted}
    has_verdicts = accepted is not None and _are_verdicts(sheet.cells[accepted])
    if accepted is not None and rejected is not None and not has_verdicts and "gap" not in sheet.named:
        layout, (gaps, verdicts, drivers) = "driver", _by_driver(sheet, rejected, accepted)
    elif accepted is not None and (gap := sheet.find("gap", sheet.with_values())) is not None:
        found = {"driver": _driver_column(sheet), "class": found["class"], "gap": gap, "accepted": accepted}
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
    if layout != "driver" and found["driver"] is None:
        _require_unsorted(max(classes, key=lambda x: len(x.gaps)).gaps)
        used += ". No column names the drivers, so the row after an accepted gap starts a new one"
    return classes, f"a row for each {layout}, with the columns {used}"


def _driver_column(sheet: Worksheet) -> int | None:
    """The column that names the drivers. An "ID" that never repeats only numbers the rows."""
    numbering = [
        i
        for i, cells in enumerate(sheet.cells)
        if sheet.headings[i].lower() == "id" and len(set(cells)) == len(cells)
    ]
    return sheet.find("driver", [i for i in range(len(sheet.cells)) if i not in numbering])


def _require_unsorted(gaps: Floats) -> None:
    if (
        len(gaps) >= FEWEST_DRIVERS
        and abs(np.sign(np.diff(gaps)).sum()) == np.count_nonzero(np.diff(gaps)) > 1
    ):
        raise InputError(
            "the rows are sorted by gap, and no column says whose each gap was: name that column, as in "
            "--column driver=1, or give the rows in the order in which the gaps were offered"
        )


def _labels(sheet: Worksheet, column: int | None) -> list[str]:
    """The names in a column, without what their spellings differ in. A row that has none gets ""."""
    cells = [""] * len(sheet.lines) if column is None else sheet.cells[column]
    keys = {cell: "" if is_blank(cell) else label_key(cell) for cell in set(cells)}
    return [keys[cell] for cell in cells]


def _verdict(cell: str) -> bool | None:
    return _VERDICTS.get(re.sub(r"[.,]0+$", "", cleaned(cell).lower()))


def _are_verdicts(cells: Sequence[str]) -> bool:
    return 2 * sum(_verdict(cell) is not None for cell in cells[:200]) > len(cells[:200])


def _by_gap(sheet: Worksheet, column: int, accepted: int) -> tuple[Floats, list[bool | None]]:
    """Each row's gap and verdict. The gap of a row that is left out is NaN."""
    gaps, meanings = sheet.seconds(column), {cell: _verdict(cell) for cell in set(sheet.cells[accepted])}
    if {meanings[cell] for cell in meanings if cell} == {True}:
        meanings[""] = False  # Only the accepted gaps are marked.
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
    """Each driver's two gaps, as if they were two rows. All the rejected ones come first.

    A driver who has accepted nothing yet goes on in the next row, if that has his name.
    """
    count = len(sheet.lines)
    drivers: list[list[int]] = []
    columns = (sheet.find("driver", [i]) for i in range(len(sheet.cells)))
    names = list(zip(*(_labels(sheet, i) for i in columns if i is not None), strict=True))
    gaps = np.concatenate([sheet.seconds(rejected), sheet.seconds(accepted)])
    gaps[:count][gaps[:count] == 0] = np.nan
    for row, (low, high) in enumerate(zip(gaps[:count].tolist(), gaps[count:].tolist(), strict=True)):
        is_none = is_blank(cell := sheet.cells[rejected][row]) or not cleaned(cell).strip("0.,")
        if not (0 < low < np.inf or (is_none and low != np.inf)):
            sheet.leave_out(row, f"the rejected gap is {sheet.quoted(rejected, row)}")
        elif not (high > 0 or (low > 0 and is_blank(sheet.cells[accepted][row]))):
            sheet.leave_out(row, f"the accepted gap is {sheet.quoted(accepted, row)}")
        elif (
            names
            and drivers
            and np.isnan(gaps[last := drivers[-1][-1]])
            and names[last - count] == names[row]
            and any(names[row])
        ):
            drivers[-1] += [row, count + row]
        else:
            drivers.append([row, count + row])
    return gaps, [*[False] * count, *[True] * count], drivers


def _drivers(
    sheet: Worksheet, column: int | None, kinds: int | None, verdicts: list[bool | None]
) -> Iterator[list[int]]:
    """The rows of each driver. A name that comes back after its gap was accepted is another driver's.

    An empty name is that of the row above, as under merged cells. Each class may number its own drivers.
    """
    names, classes, name = _labels(sheet, column), _labels(sheet, kinds), ""
    rows_of: dict[str, list[int]] = {}
    for row, verdict in enumerate(verdicts):
        if verdict is not None or names[row]:
            name = names[row] or name
            rows_of.setdefault(name, []).append(row)
    for rows in rows_of.values():
        # With one accepted gap the rows are one driver's, in whatever order they were sorted.
        if column is not None and sum(verdicts[row] is True for row in rows) <= 1:
            yield rows
            continue
        by_class: dict[str, list[int]] = {}
        is_everywhere = all(classes[row] for row in rows)
        for row in rows:
            by_class.setdefault(classes[row] * is_everywhere, []).append(row)
        for own in by_class.values():
            ends = [place + 1 for place, row in enumerate(own) if verdicts[row]]
            cuts = [0, *ends, len(own)] if len(ends) > 1 or column is None else [0, len(own)]
            yield from (own[start:end] for start, end in pairwise(cuts) if start < end)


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
    labels = _labels(sheet, column)
    for rows in sorted(rows for rows in drivers if any(is_read[row] for row in rows)):
        named = {labels[row % count]: row % count for row in reversed(rows) if labels[row % count]}
        if column is not None and len(named) != 1:
            for row in {row % count for row in rows if is_read[row]}:
                sheet.leave_out(row, f"the driver has {'more than one' if named else 'no'} class")
            continue
        key = next(iter(named), "")
        spellings.setdefault(key, "" if column is None else sheet.cells[column][named[key]])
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
