"""Another implementation's results, read from CSV: what the header names, and the values under it."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from os import PathLike

from symgap import limits
from symgap.errors import InputError, LimitError
from symgap.scenario import Scenario, keys
from symgap.scenario.fields import prefixed
from symgap.scenario.scenario import to_tables, warn
from symgap.scenario.schema import folded
from symgap.studies import grid
from symgap.studies.compare.headings import Column, recognised, resembles_known
from symgap.studies.compare.result import ServiceLevel
from symgap.studies.sweep.result import REMARKS
from symgap.tables.cells import NO_VALUE, Convention, cleaned
from symgap.tables.rows import DELIMITERS, find_header, read_rows, require_closed_quotes, unwrapped
from symgap.tables.textfile import read_text

_DECIMAL = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eE]([+-]?\d{1,6}))?\s*(%)?", re.ASCII)


@dataclass(frozen=True)
class Record:
    """A record is one row of the file: the values of the keys, and of the quantities (None if empty)."""

    line: int
    point: grid.Point
    values: tuple[Decimal | None, ...]
    errors: tuple[Decimal | None, ...]
    """The standard error of each value, if those are asked for."""


@dataclass(frozen=True)
class Results:
    """The results are the rows of a file, with the standard names of its keys and quantities."""

    keys: tuple[str, ...]
    quantities: tuple[str, ...]
    records: tuple[Record, ...]


def read_results(
    path: str | PathLike[str], scenario: Scenario, ignore: Collection[str] = (), noisy: bool = False
) -> Results:
    """Read a CSV file whose columns are named as in a sweep's output. `noisy` values have standard errors."""
    text, tables = read_text(path, limits.CSV_BYTES, "CSV").text, to_tables(scenario)
    if text.count("\n") > limits.COMPARED_ROWS:
        raise LimitError(f"the file has more lines than the limit of {limits.COMPARED_ROWS:,}: split it")
    skipped = {folded(name) for name in ("#", *REMARKS, *ignore)}
    if not (found := find_header(text, lambda headings: sum(_is_known(x, tables) for x in headings))):
        require_closed_quotes(text, DELIMITERS.strip(), 0)
        raise InputError(
            "no header found: name the columns as `symgap sweep` does, as in major.flow,capacity,delay.mean"
        )
    start, delimiter = found
    (line, header), *rows = read_rows(text, start, delimiter, resembles_known)
    with prefixed(f"line {line}: "):
        columns = _columns(header, tables, skipped, noisy)
        errors = _error_columns(columns) if noisy else {}
        names = {i: column.name for i, column in columns.items() if column.kind == "key"}
        varied = dict(zip(names, grid.numeric_keys(scenario, names.values()), strict=True))
    quantities = {i: column.name for i, column in columns.items() if column.kind == "quantity"}
    if not quantities:
        raise InputError(f"line {line} names no quantity: add a column such as capacity or delay.mean")
    rows = [(line, _fitted(cells, header, line)) for line, cells in rows]
    if rows and _is_row_of_units(rows[0][1], columns):
        del rows[0]
    convention = Convention.of((cleaned(cells[i]) for _, cells in rows for i in columns), delimiter)
    records = []
    for line, cells in rows:
        with prefixed(f"line {line}: "):
            plain = {i: _plain(cells[i], column.heading, convention) for i, column in columns.items()}
            point = tuple(grid.key_value(plain[i], key) for i, key in varied.items())
            values = {name: _value(plain[i], name) for i, name in quantities.items()}
            spreads = (
                _standard_error(plain[errors[name]], name) if noisy and value is not None else None
                for name, value in values.items()
            )
            records.append(Record(line, point, tuple(values.values()), tuple(spreads)))
    if not records:
        raise InputError("there are no rows under the header: add the values to compare")
    return Results(tuple(key.text for key in varied.values()), tuple(quantities.values()), tuple(records))


def _is_known(heading: str, tables: keys.Tables) -> bool:
    with suppress(InputError):
        return bool(heading[0].isalpha() and recognised(heading, tables))
    return False


def _columns(header: list[str], tables: keys.Tables, skipped: set[str], noisy: bool) -> dict[int, Column]:
    indices: dict[Column, int] = {}
    for index, heading in enumerate(map(unwrapped, header)):
        if not heading or folded(heading) in skipped:
            continue
        try:
            column = recognised(heading, tables)
        except InputError as error:
            if not resembles_known(heading):
                warn([f"column {heading[:60]!r} is neither a key nor a quantity, and is left out"])
                continue
            # Left out, a misspelt key would have every row compared at the wrong point.
            raise InputError(f"column {heading[:60]!r}: {error} (to leave it out, use --ignore)") from None
        if column.kind == "error" and not noisy:
            warn([f"column {heading[:60]!r} is left out: standard errors count only with --confidence"])
        elif indices.setdefault(column, index) != index:
            raise InputError(f"there are two columns for {column.heading}: keep one")
    return {index: column for column, index in indices.items()}


def _error_columns(columns: dict[int, Column]) -> dict[str, int]:
    """Where the standard errors of each quantity are. Those of a quantity that is left out do no harm."""
    errors = {column.name: index for index, column in columns.items() if column.kind == "error"}
    for name in (x.name for x in columns.values() if x.kind == "quantity" and x.name not in errors):
        raise InputError(f"{name} has no standard errors: add the column {name}.se, or use --ignore")
    return errors


def _is_row_of_units(cells: list[str], columns: dict[int, Column]) -> bool:
    has_a_word = any(re.search("[a-z]", cells[i]) or column.kind == "key" for i, column in columns.items())
    return has_a_word and all(column.is_in(cells[i]) for i, column in columns.items())


def _fitted(cells: list[str], header: list[str], line: int) -> list[str]:
    """The row at the header's length. Only the first column, a data frame's index, may go unnamed."""
    for index, cell in enumerate(cells):
        if cell and index and not (index < len(header) and header[index]):
            raise InputError(
                f"line {line} has {cell[:40]!r} in column {index + 1}, which has no name: name it or, "
                "if the numbers have decimal commas, separate the columns with semicolons"
            )
    return cells + [""] * (len(header) - len(cells))


def _plain(cell: str, name: str, convention: Convention) -> str:
    with prefixed(f"{name} "):
        return convention.plain(cleaned(cell))


def _value(text: str, name: str) -> Decimal | None:
    if NO_VALUE.fullmatch(text):
        return None
    if name == "level_of_service":
        return ServiceLevel.of(text)
    if len(text) > 2 * limits.DIGITS:
        raise LimitError(f"{name} has {len(text):,} characters, above the limit of {2 * limits.DIGITS:,}")
    if not (match := _DECIMAL.fullmatch(text)):
        raise InputError(f"{name} is {text[:40]!r}: give a decimal number, or nothing where there is none")
    return Decimal(f"{match[1]}e{int(match[2] or 0) - (2 if match[3] else 0)}")


def _standard_error(text: str, name: str) -> Decimal:
    if (error := _value(text, f"{name}.se")) is None:
        raise InputError(f"{name}.se is missing: give the standard error of every value")
    if error < 0:
        raise InputError(f"{name}.se is {text[:40]}, but a standard error cannot be negative")
    if not error:
        raise InputError(
            f"{name}.se is zero: give it more digits, simulate for longer or, "
            "if the value has no noise, check it with --tolerance"
        )
    return error
