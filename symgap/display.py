"""Tables for notebooks and the Python prompt. Every cell stays plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any


class Tabular:
    """An object with this base class displays as the table that its `_table` method returns."""

    def _table(self) -> "Table":
        raise NotImplementedError

    def __str__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


@dataclass(frozen=True)
class Table(Tabular):
    """A table has rows of text with notes under them, and prints as aligned columns or as HTML."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def _table(self) -> "Table":
        return self

    def text(self) -> str:
        """Write the table in columns that are aligned with spaces."""
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        padded = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return "\n".join([*padded, *self.notes])

    def html(self) -> str:
        """Write the table for a notebook, with every cell escaped."""

        def line(cells: Sequence[str], tag: str) -> str:
            inner = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{inner}</tr>"

        body = "".join(line(row, "td") for row in self.rows)
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        # The classes keep MathJax from typesetting a name that has dollar signs in it.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<table><thead>{line(self.header, 'th')}</thead><tbody>{body}</tbody></table>{notes}</div>"
        )
