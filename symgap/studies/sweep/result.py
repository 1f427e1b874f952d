"""The table that a sweep gives."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Context
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symgap.display import Table, Tabular
from symgap.errors import InputError, excerpt
from symgap.output import Destination, require_csv, write_text
from symgap.quantities import times_explained
from symgap.scenario import Scenario, keys
from symgap.scenario.fields import printable, shown, suggestion
from symgap.scenario.scenario import to_tables
from symgap.studies.grid import has_full_reuse
from symgap.studies.points import SweepRow

REMARKS = ("reuse_condition_holds", "status", "message")
"""The columns that follow the numbers."""

_ROWS_SHOWN = 30
_BOOLEANS = {True: "true", False: "false", None: ""}


@dataclass(frozen=True)
class Sweep(Tabular):
    """A sweep has a row for each combination of the values of `keys`, the last key changing fastest.

    Iterating over it gives each row as a dict of plain values, so `pandas.DataFrame(sweep)` is its table.

    >>> import symgap
    >>> result = symgap.sweep(symgap.load("one_gap"), {"major.flow": [600, 2000]}, "delay.mean", digits=4)
    >>> [(row.values, row.status) for row in result.rows]
    [(('6.506',), 'ok'), ((None,), 'unstable')]
    >>> [row["delay.mean"] for row in result]
    [6.506, nan]
    """

    scenario: Scenario
    keys: tuple[str, ...]
    quantities: tuple[str, ...]
    units: Mapping[str, str]
    """The unit of each key and quantity; empty for a pure number."""
    digits: int | None
    """None for double precision."""
    rows: tuple[SweepRow, ...]

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C left some rows unsolved."""
        return any(row.status == "interrupted" for row in self.rows)

    @property
    def approximate(self) -> tuple[bool, ...]:
        """For each row, whether it rests on Assumption 1 although condition (4.15) fails."""
        return tuple(
            row.reuse_condition_holds is False and not has_full_reuse(self.scenario, self.keys, row.point)
            for row in self.rows
        )

    def column(self, name: str) -> NDArray[np.float64]:
        """A key or a quantity as floats, one for each row, with NaN where there is no number."""
        with suppress(InputError):  # A key may have been given in another spelling.
            name = keys.resolve(to_tables(self.scenario), name).text
        if name in self.keys:
            index = self.keys.index(name)
            values = (row.point[index] for row in self.rows)
            return np.array([np.nan if isinstance(value, str) else float(value) for value in values])
        if name in self.quantities:
            index = self.quantities.index(name)
            texts = (row.values[index] for row in self.rows)
            return np.array([float(text) if text and not text.isalpha() else np.nan for text in texts])
        raise InputError(f"{excerpt(name)!r} is no column: {suggestion(name, self.keys + self.quantities)}")

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for row in self.rows:
            point = (value if isinstance(value, str) else float(value) for value in row.point)
            values = (value if value and value.isalpha() else float(value or "nan") for value in row.values)
            cells = (*point, *values, row.reuse_condition_holds, row.status, row.message)
            yield dict(zip((*self.keys, *self.quantities, *REMARKS), cells, strict=True))

    def __repr__(self) -> str:
        statuses = Counter(row.status for row in self.rows if row.status != "ok")
        count = f"{len(self):,} row{'s' * (len(self) > 1)}"
        marked = "".join(f", {number:,} {status}" for status, number in statuses.items())
        return f"<sweep of {count}{marked}: {', '.join(map(self._extent, self.keys + self.quantities))}>"

    def _extent(self, name: str) -> str:
        """A column's name with its least and greatest number, unless it has words or no numbers."""
        values = self.column(name)
        if not len(known := values[~np.isnan(values)]) or (name in self.keys and len(known) < len(values)):
            return name
        ends = dict.fromkeys(f"{end:.6g}" for end in (known.min(), known.max()))
        return f"{name} {' to '.join(ends)} {self.units[name]}".rstrip()

    def csv(self) -> str:
        """The rows as CSV text, under a header: the keys, the quantities, and how each point went."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*self.keys, *self.quantities, *REMARKS])
        writer.writerows(self._csv_rows())
        return text.getvalue()

    def save(self, path: Destination) -> None:
        """Write the CSV to a file, whole or not at all."""
        require_csv(path)
        write_text(path, self.csv())

    def notes(self) -> list[str]:
        """What a reader of the numbers should know about them."""
        notes = []
        for status, count in Counter(row.status for row in self.rows if row.status != "ok").items():
            message = next(row.message for row in self.rows if row.status == status)
            reason = f": {message}" if status in ("unstable", "interrupted") else f". The first: {message}"
            notes.append(f"Marked {status}, {count:,} of {len(self.rows):,} rows{reason}.")
        if absent := [row.message for row in self.rows if row.status == "ok" and row.message]:
            notes.append(
                f"In {len(absent):,} of {len(self.rows):,} rows a value does not exist: {absent[0]}."
            )
        approximate = sum(self.approximate)
        if approximate and self.quantities != ("capacity_full_reuse",):
            notes.append(
                f"Condition (4.15) fails in {approximate:,} of {len(self.rows):,} rows. There, "
                "every figure but capacity_full_reuse is the paper's approximation."
            )
        return notes

    def _csv_rows(self) -> Iterator[Sequence[str | None]]:
        # Ten more digits than the values have, so that rounding 1/3 does not move them.
        context = Context(prec=(self.digits or 12) + 10)
        for row in self.rows:
            point = [_decimal(value, context) for value in row.point]
            holds = _BOOLEANS[row.reuse_condition_holds]
            yield [*point, *row.values, holds, row.status, row.message and _as_text(row.message)]

    def _table(self) -> Table:
        def cells(row: SweepRow) -> list[str]:
            return [*map(shown, row.point), *(value or "" for value in row.values), row.status]

        names = self.keys + self.quantities
        header = [*(f"{name} ({self.units[name]})" if self.units[name] else name for name in names), "status"]
        notes = [*times_explained(self.quantities), *self.notes()]
        if len(self.rows) <= _ROWS_SHOWN:
            return Table(header, [cells(row) for row in self.rows], notes)
        first, last = self.rows[: _ROWS_SHOWN // 2], self.rows[-_ROWS_SHOWN // 2 :]
        rows = [*map(cells, first), ["..."] * len(header), *map(cells, last)]
        return Table(header, rows, [f"{len(self.rows):,} rows in all.", *notes])


def _decimal(value: Fraction | str, context: Context) -> str:
    is_plain = isinstance(value, str) or value.denominator == 1
    return str(value if is_plain else context.divide(*Fraction(value).as_integer_ratio()))


def _as_text(message: str) -> str:
    """No spreadsheet takes it for a formula, even one that splits the line at semicolons."""
    message = printable(message).replace(";", ",")
    return f"'{message}" if message.startswith(("=", "+", "-", "@")) else message
