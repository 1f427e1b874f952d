"""Verdicts laid out for reading: on a terminal, and as a report to hand on, in LaTeX or in HTML.

A formula is typeset afresh from what was read, so nothing of a user's file is passed on as markup. The HTML
has its mathematics as MathML, and needs no script, font or network.
"""

import os
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import NamedTuple

from symgap.display import Table
from symgap.errors import InputError
from symgap.notation import lines
from symgap.notation.latex import escaped
from symgap.output import Destination, require_writable, write_text

_WIDTH, _ROOM, _LONGEST_WORD = 100, 36, 60
_MODEL = (
    "The model is that of Abhishek, Boon and Mandjes, Generalized gap acceptance models for unsignalized "
    "intersections, arXiv:1802.04192. Proved means for every N, M and R. Confirmed means at the sizes or in "
    "the scenarios that are listed. Undecided is no pass."
)
_LATEX = r"""\documentclass[a4paper]{article}
\usepackage[margin=25mm]{geometry}
\usepackage{amsmath}
\usepackage{amssymb}
\allowdisplaybreaks
\raggedright

\begin{document}
%s
\end{document}
"""
_HTML = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>%s</title>
<style>
body { max-width: 56em; margin: 2em auto; padding: 0 1em; font-family: sans-serif; line-height: 1.4 }
h2 { font-size: 1.1em; margin-top: 2em; border-top: 1px solid #ccc; padding-top: 0.6em }
.formula { margin: 0.8em 0 0.8em 2em; overflow: auto hidden; font-size: 1.1em }
math { width: fit-content; padding: 0.25em 0 }
td, th { padding: 0.1em 1em 0.1em 0; text-align: left; vertical-align: top; overflow-wrap: anywhere }
section th { font-weight: normal; color: #555; white-space: nowrap }
.proved { color: #116329 } .refuted { color: #b3261e } .undecided { color: #8a5a00 }
</style>
%s
</html>
"""


class Section(NamedTuple):
    """One claim or display: `formulas` in LaTeX with the marks of `lines`, and `rows` of labelled text."""

    title: str
    verdict: str
    formulas: Sequence[str]
    rows: Sequence[tuple[str, str]]

    def typeset(self) -> Iterator[list[str]]:
        """The rows of each formula."""
        return (lines.rows(formula, _ROOM) for formula in self.formulas)


def described(table: Table, commands: Sequence[str] = ()) -> str:
    """A heading and its labelled lines, wrapped. A command stays on one line, so that it can be pasted."""
    shown = [": ".join(table.header)]
    for label, value in table.rows:
        width = _WIDTH + len(value) if value in commands else _WIDTH
        wrapper = textwrap.TextWrapper(
            width, f"  {label:<11}", " " * 15, break_long_words=False, break_on_hyphens=False
        )
        shown.append(wrapper.fill(value))
    return "\n".join(shown)


def labelled(label: str, values: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Rows of a table, of which the first has the label."""
    return (("" if number else label, value) for number, value in enumerate(values))


def require_report(path: Destination) -> None:
    """Raise an InputError if no report can be written under this name."""
    require_writable(path)
    if not os.fspath(path).lower().endswith((".tex", ".html", ".htm")):
        raise InputError(f"{path}: a report is LaTeX or HTML: end its name in .tex or .html")


def write_report(path: Destination, title: str, summary: Table, sections: Sequence[Section]) -> None:
    """Write the report in the format that the name's ending says."""
    require_report(path)
    write_text(
        path, (_latex if os.fspath(path).lower().endswith(".tex") else _html)(title, summary, sections)
    )


def _latex(title: str, summary: Table, sections: Sequence[Section]) -> str:
    def text(words: str) -> str:
        return "\n".join(map(escaped, textwrap.wrap(words, _LONGEST_WORD, break_on_hyphens=False)))

    blocks = [rf"\section*{{{text(title)}}}", *map(text, [*summary.notes, _MODEL])]
    for section in sections:
        blocks.append(rf"\subsection*{{{text(section.title)}: {text(section.verdict)}}}")
        if formulas := [" \\\\\n".join(f"  &{row}" for row in rows) for rows in section.typeset()]:
            blocks[-1] += "\n\\begin{align*}\n" + " \\\\[1.5ex]\n".join(formulas) + "\n\\end{align*}"
        items = (rf"\item[{text(label)}] {text(value)}" for label, value in section.rows)
        blocks[-1] += "\n".join(
            ["", r"\begin{description}\setlength{\itemsep}{0pt}", *items, r"\end{description}"]
        )
    return _LATEX % "\n\n".join(blocks)


def _html(title: str, summary: Table, sections: Sequence[Section]) -> str:
    from latex2mathml.converter import convert

    blocks = [f"<h1>{escape(title)}</h1>", f"<p>{_MODEL}</p>", summary.html()]
    for section in sections:
        verdict = escape(section.verdict)
        blocks.append(f'<section><h2>{escape(section.title)}: <span class="{verdict}">{verdict}</span></h2>')
        for rows in section.typeset():
            shown = "".join(convert(row, display="block") for row in rows)
            blocks.append(f'<div class="formula">{shown}</div>')
        cells = (
            f"<tr><th>{escape(label)}</th><td>{escape(value)}</td></tr>" for label, value in section.rows
        )
        blocks.append(f"<table>{''.join(cells)}</table></section>")
    return _HTML % (escape(title), "\n".join(blocks))
