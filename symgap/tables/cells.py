"""Numbers in the cells of a CSV file, in whichever convention it was saved."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from symgap.errors import InputError

_SPACES_IN_A_NUMBER = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’_](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_OTHER = {".": ",", ",": "."}
NO_VALUE = re.compile(r"|-+|[+-]?(nan|inf|infinity)|#?n/?a|null|none|unstable|#[\w/]+[!?]", re.IGNORECASE)
"""What programs and people write in a cell that has no number."""


def cleaned(cell: str) -> str:
    """Strip a cell of its padding, a spreadsheet's marks for text, and spaces between thousands."""
    text = cell.strip().removeprefix("=").strip("\"'\u200b").strip().replace("−", "-")
    return _SPACES_IN_A_NUMBER.sub("", text)


@dataclass(frozen=True)
class Convention:
    """A convention is how one file writes numbers, which settles what 1,234 and 1.234 mean in it.

    `marks` has the decimal marks that the file uses beyond doubt.
    """

    marks: frozenset[str]
    delimiter: str

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> "Convention":
        marks, doubtful, longest = set(), set(), 0
        for cell in cells:
            if either := _EITHER.fullmatch(cell):
                doubtful.add(either[1])
                longest = max(longest, len(cell))
            elif grouped := _GROUPED.fullmatch(cell):
                marks.add(_OTHER[grouped[1]])
            else:
                marks.update(mark for mark in ".," if mark in cell)
        # Between semicolons, 1.200 may well be a flow of 1200. That 515.117 is in thousands is not likely.
        points = doubtful == {"."} and (delimiter != ";" or longest > len("1.200"))
        if not marks and (points or (doubtful == {","} and delimiter == ";")):
            marks = doubtful
        return cls(frozenset(marks), delimiter)

    def plain(self, cell: str) -> str:
        """The number with a decimal point and no marks between thousands.

        >>> Convention(frozenset(","), ";").plain("1.234,5")
        '1234.5'
        """
        if either := _EITHER.fullmatch(cell):
            # Semicolons speak for decimal commas, so there the points alone do not settle it.
            disputed = self.delimiter == ";" and either[1] == "," and self.marks == {"."}
            if len(self.marks) != 1 or disputed:
                whole, decimal = cell.replace(either[1], ""), cell.replace(",", ".")
                raise InputError(
                    f"is {cell!r}, which could be {whole} or {decimal}: "
                    "use one decimal mark throughout, and none between thousands"
                )
            if either[1] not in self.marks:
                return cell.replace(either[1], "")
        elif grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        # Fortran writes the exponent of a double with a D.
        return re.sub(r"(?<=[\d.])[dD](?=[+-]?\d+$)", "e", cell.replace(",", "."))
