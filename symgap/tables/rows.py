"""The header and the rows of a CSV file, whatever its separator is and whatever stands above it."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import TYPE_CHECKING

from symgap.errors import InputError, LimitError
from symgap.tables.cells import NO_VALUE

if TYPE_CHECKING:
    from _csv import Reader

DELIMITERS = ",;\t| "
_LINES_ABOVE_HEADER = 50
_HEADER_SAMPLE = 1_000
_MOST_COLUMNS = 20_000


def find_header(
    text: str, count_known: Callable[[list[str]], int], delimiters: str = DELIMITERS
) -> tuple[int, str] | None:
    """The line and the delimiter that give the most known columns, and then the fewest others.

    A header that starts on one line runs on over the next if a quoted cell holds a line break.
    """
    lines = text.split("\n")
    starts = (number for number, line in enumerate(lines) if line.strip())
    best, found, end = (0, 0), None, 0
    for number in islice(starts, _LINES_ABOVE_HEADER):
        if number < end or re.match(r"\W*\d", lines[number]):
            continue
        following = "\n".join(lines[number : number + _HEADER_SAMPLE])
        sample = list(io.StringIO(following.lstrip("# ")[:_HEADER_SAMPLE]))
        for delimiter in delimiters:
            reader = _reader(iter(sample), delimiter)
            headings = [unwrapped(cell) for cell in next(reader, []) if cell.strip()]
            known = count_known(headings)
            if known and (score := (known, known - len(headings))) > best:
                best, found = score, (number, delimiter)
                is_closed = not any(_unclosed_quotes("".join(sample[: reader.line_num]), delimiter))
                end = number + reader.line_num if is_closed else 0
    return found


def unwrapped(heading: str) -> str:
    """A heading on one line. A spreadsheet's cell may be wrapped at a space, a dot or an underscore."""
    return " ".join(re.sub(r"\s*([._])\n\s*|\n([._])", r"\1\2", heading).split())


def _unclosed_quotes(text: str, delimiters: str) -> Iterator[re.Match[str]]:
    """The cells that open a quote and never close it.

    A quote on a later line closes it only if the cell ends there. Otherwise that one opens another cell,
    and the csv module would swallow the rows between the two.
    """
    inside, padding = f"[^{delimiters}\n]", "" if " " in delimiters else " *+"
    for cell in re.finditer(rf'(?<!{inside}){padding}"((?:[^"]|"")*+)("?)({inside}*)', text):
        if not cell[2] or ("\n" in cell[1] and cell[3].strip()):
            yield cell


def require_closed_quotes(text: str, delimiters: str, first_line: int) -> None:
    """Raise an InputError if a cell opens a quote and never closes it. `first_line` counts from 0."""
    for cell in _unclosed_quotes(text, delimiters):
        line = first_line + text.count("\n", 0, cell.start()) + 1
        raise InputError(f"line {line} opens a quote that is never closed: close it")


def _reader(lines: Iterator[str], delimiter: str) -> "Reader":
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def read_rows(
    text: str, start: int, delimiter: str, is_heading: Callable[[str], bool], *, comments: bool = False
) -> list[tuple[int, list[str]]]:
    """The header and each later row that has something in it, with their line numbers.

    Repeats of the header are no rows, and nor are comments unless `comments` asks for them. `is_heading`
    tells a heading from the words of a title.
    """
    file = io.StringIO(text)
    above, (header, *lines) = list(islice(file, start)), file
    if max(line.count(delimiter) for line in (header, *lines)) > _MOST_COLUMNS:
        raise LimitError(f"a row has more cells than the limit of {_MOST_COLUMNS:,}: leave some columns out")
    lines = [header.lstrip("# "), *lines]
    # A title may have a stray quote, but a heading with one would lose its column in silence.
    opened = ((number, x.rpartition('"')[2]) for number, x in enumerate(above) if x.count('"') % 2)
    first = next((number for number, cell in opened if is_heading(cell)), start)
    require_closed_quotes("".join([*above[first:], *lines]), delimiter, first)
    reader = _reader(iter(lines), delimiter)
    rows: list[tuple[int, list[str]]] = []
    line = start + 1
    try:
        for cells in reader:
            if not rows or (any(cell.strip() for cell in cells) and (comments or not is_comment(cells[0]))):
                rows.append((line, [cell.strip() for cell in cells]))
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} is not valid CSV ({error}): check its quotes") from None
    # Most rows start with a digit, as no header does, and need no closer look.
    names = _folded(rows[0][1])
    return [rows[0], *(row for row in rows[1:] if row[1][0][:1].isdigit() or _folded(row[1]) != names)]


def is_comment(cell: str) -> bool:
    """Tell whether a row that starts with this cell is a comment."""
    return cell.startswith("#") and not NO_VALUE.fullmatch(cell.strip())


def _folded(cells: list[str]) -> list[str]:
    return [unwrapped(cell).lower() for cell in cells if cell]
