"""A formula laid out for reading: as plain text, as LaTeX that could stand in a paper, and for a notebook.

All three have one plan. The result comes first. Its definitions follow in groups, from those that the result
uses down to the inputs, each under a sentence that says what it is for. The assumptions come last.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, pairwise
from math import ceil
from typing import NamedTuple

from sympy import Expr, KroneckerDelta, Tuple

from symgap.formulas.derivation.sheet import Term, Topic, term_of
from symgap.formulas.target import Target
from symgap.lazy import cached_property
from symgap.notation.latex import Latex, escaped
from symgap.notation.letters import PARAMETER_LABELS, Label, Letter, Spelt, Words, ordinal, words, written
from symgap.notation.lines import width
from symgap.notation.operators import entry
from symgap.notation.program import Part, Program
from symgap.notation.text import plain, text
from symgap.symbolic.symbols import n, s, z

# In ems: the text of an article is 34.5 wide, and a display leaves room for its number.
_ROOM, _BETWEEN_COLUMNS = 30.5, 1
_LETTERS_A_SENTENCE, _ROWS_UNBROKEN, _FEW_PARTS, _SOURCE_WIDTH = 3, 6, 4, 100
_ROOT = "Here {xi} is the one root in {(-1, 1)} of"
_IDLE = "If {divisor} is 0, as it is when nobody is impatient, put 1 in its place."
_ORDERS = {
    s: words(
        "A superscript {(n)} marks the {n}th derivative in {-s} at {s = 0}, which for the transform of "
        "a time is its {n}th moment."
    ),
    z: words("A superscript {[n]} marks the {n}th derivative in {z} at {z = 1}."),
}
_DELTA = words(
    "The symbol {delta} is 1 if its indices are equal, and otherwise 0. A term with a factor 0 is 0 even if "
    "another factor has no value, an empty sum is 0, and {0^0 = 1}.",
    delta=Spelt("", r"\delta"),
)
_ENTRIES = (
    "An entry of a vector or a matrix has its place as a subscript, after a semicolon if there are others.",
)
_SOURCE = (
    "The model is that of Abhishek, Boon and Mandjes, Generalized gap acceptance models for unsignalized "
    "intersections, arXiv:1802.04192. Lemmas, theorems and equation numbers with a point refer to it.",
)
_DOCUMENT = r"""\documentclass[a4paper]{article}
\usepackage{amsmath}
\usepackage{amssymb}
\setlength{\emergencystretch}{3em}

\begin{document}
\section*{\raggedright %s}

%s
\end{document}
"""


class Display(NamedTuple):
    """Equations under the sentence that leads to them. Each equation is a list of rows."""

    sentence: Words
    equations: Sequence[Sequence[str]] = ()
    is_numbered: bool = True


@dataclass(frozen=True)
class Page:
    """A formula with all that a reader needs beside it."""

    target: Target
    program: Program
    parameters: Sequence[Label]
    """The letters that have no definition."""
    notes: Sequence[Words]
    values: Sequence[Part] = ()
    """The parameters' values in a scenario, if they are not among the formula's own parts."""
    findings: Sequence[Words] = ()
    """What the formula gives for that scenario."""
    is_general: bool = False

    @cached_property
    def _groups(self) -> dict[Topic, list[Part]]:
        """The derived parts by topic.

        A quantity comes before those that it uses, and a transform before moments.
        """
        by_term: dict[Term, list[Part]] = {}
        for part in self.program.parts:
            if term := term_of(part):
                by_term.setdefault(term, []).append(part)
        terms = [*reversed(by_term)]
        terms.sort(key=lambda term: (bool(term.origin), term.origin in by_term))
        for parts in by_term.values():
            parts.sort(key=_place)
        groups = {
            topic: [x for term in terms if term.topic is topic for x in by_term[term]] for topic in Topic
        }
        return {topic: parts for topic, parts in groups.items() if parts}

    @property
    def _inputs(self) -> list[Part]:
        return [part for part in self.program.parts if not term_of(part)]

    @property
    def _on_the_root(self) -> list[Words]:
        divisor = self.program.idle_divisor
        return [words(_IDLE, divisor=divisor)] if divisor else []

    def text(self) -> str:
        """The formula in sympy's syntax. Up to the first empty line, an explicit one is input for `check`."""
        lines, has_headings = [], len(self.program.parts) > _FEW_PARTS
        groups = {plain(words(topic.value)): parts for topic, parts in self._groups.items()}
        for heading, parts in (groups | {"The inputs.": self._inputs}).items():
            lines += textwrap.wrap(
                heading, _SOURCE_WIDTH, initial_indent="  # ", subsequent_indent="  # "
            ) * bool(has_headings and parts)
            for part in parts:
                indent, equation = (
                    " " * (4 if has_headings else 2),
                    f"{text(part.symbol)} = {text(part.definition)}",
                )
                lines.append(f"{indent}{equation}    # {part.meaning}")
        if (root := self.program.root_equation) is not None:
            lines.append(f"  # {plain(words(_ROOT))} {text(root)} = 0")
        inputs = [f"  {array_text(x.letter)}: {plain(x.meaning)}" for x in self.parameters]
        notes = [
            f"{self.target.description}.",
            *map(plain, [*self._on_the_root, *self.notes, *self.findings]),
        ]
        head = [f"{self.target.name} = {text(self.program.value)}", *["where"] * bool(lines)]
        return "\n".join([*head, *lines, *["and the inputs are"] * bool(inputs), *inputs, "", *notes])

    @cached_property
    def _latex(self) -> Latex:
        labels = {part.name: part.label for part in self.program.parts if part.label}
        return Latex({**PARAMETER_LABELS, **labels} if self.is_general else labels)

    def _displays(self) -> Iterator[Display]:
        result = self._equations([(self.target.latex, self.program.value)])
        yield Display((f"The {self.target.noun} is",), result)
        yield from _paragraph(self._conventions)
        for topic, parts in self._groups.items():
            yield from self._group(topic, parts)
            if topic is Topic.BOUNDARY and (equation := self.program.root_equation) is not None:
                yield Display(words(_ROOT), self._equations([("0", equation)]))
                yield from _paragraph(self._on_the_root)
        numbers, others = (
            [x for x in self._inputs if x.definition.is_Number == kind] for kind in (True, False)
        )
        if labels := [*self.parameters, *(part.label for part in self._inputs)]:
            yield self._table(("Of the inputs, ", *self._legend(labels), ":" if numbers else "."), numbers)
        yield from [self._table(("Some inputs follow from the others:",), others)] * bool(others)
        yield from _paragraph(self.notes)
        yield from [self._table(("The scenario has these values:",), self.values)] * bool(self.values)
        yield from _paragraph(self.findings)
        yield from _paragraph([_SOURCE] * (len(self._terms) > _FEW_PARTS))

    @property
    def _conventions(self) -> list[Words]:
        """How to read the signs that this formula has."""
        variables = {term.origin.variable for term in self._terms if term.origin}
        everything = Tuple(self.program.value, *self.program.definitions.values())
        has_entries = everything.has(entry) or any(x.label and x.label.entry for x in self.program.parts)
        orders = [sentence for variable, sentence in _ORDERS.items() if variable in variables]
        return [*orders, *[_DELTA] * everything.has(KroneckerDelta), *[_ENTRIES] * has_entries]

    @cached_property
    def _terms(self) -> set[Term]:
        return {*filter(None, map(term_of, self.program.parts))}

    def _group(self, topic: Topic, parts: list[Part]) -> Iterator[Display]:
        """A few letters to a sentence.

        The derivatives of functions that have been explained need no words.
        """
        derivatives = [part for part in parts if (term := term_of(part)) and term.origin in self._terms]
        by_letter = [[*group] for _, group in groupby(parts[: len(parts) - len(derivatives)], term_of)]
        sentences = ceil(len(by_letter) / _LETTERS_A_SENTENCE)
        for start, end in pairwise(x * len(by_letter) // sentences for x in range(sentences + 1)):
            chosen, opening = (
                [*chain(*by_letter[start:end])],
                ("Further, ",) if start else words(f"{topic.value} Here "),
            )
            yield Display(
                (*opening, *self._legend(part.label for part in chosen), ":"), self._defined(chosen)
            )
        if derivatives:
            yield Display(("The derivatives of these functions are",), self._defined(derivatives))

    def _legend(self, labels: Iterable[Label | None]) -> Words:
        """What each letter means, once for all its arguments."""
        clauses: list[Words] = []
        for letter in dict.fromkeys(label.letter for label in labels if label):
            label = Label.of(letter)
            meaning = label.meaning
            if isinstance(letter, Term) and letter.origin and not letter.time:
                meaning = (*ordinal(n), " derivative of the ", *Label.of(letter.origin).meaning)
            clauses.append((Spelt(letter.name, self._latex.label(label)), " is the ", *meaning))
        has_commas = any("," in piece for clause in clauses for piece in clause if isinstance(piece, str))
        between = "; " if has_commas else ", "
        joins = ["", *[between] * (len(clauses) - 2), *[f"{between}and "] * (len(clauses) > 1)]
        return tuple(piece for join, clause in zip(joins, clauses, strict=True) for piece in (join, *clause))

    def _defined(self, parts: Sequence[Part]) -> list[list[str]]:
        return self._equations([(self._latex.line(part.symbol), part.definition) for part in parts])

    def _equations(self, sides: Sequence[tuple[str, Expr]]) -> list[list[str]]:
        room = _ROOM - max(width(f"{left} =") for left, _ in sides)
        endings = [*"," * (len(sides) - 1), "."]
        broken = ((x[0], self._latex.rows(x[1], room, end)) for x, end in zip(sides, endings, strict=True))
        return [[f"{left} &= {rows[0]}", *(f"&{row}" for row in rows[1:])] for left, rows in broken]

    def _table(self, sentence: Words, parts: Sequence[Part]) -> Display:
        """Inputs, as many to a row as fit. Numbers are decimals where that is exact."""
        latex = Latex({part.name: part.label for part in parts if part.label}, decimals=True)
        cells = [f"{latex.line(part.symbol)} &= {latex.line(part.definition)}" for part in parts]
        widest = sum(max((width(cell.split("&", 1)[side]) for cell in cells), default=0) for side in (0, 1))
        count = max(1, int(_ROOM // (widest + _BETWEEN_COLUMNS)))
        lines = [", & ".join(cells[x : x + count]) for x in range(0, len(cells), count)]
        rows = [[line + ",."[number == len(lines)]] for number, line in enumerate(lines, 1)]
        return Display(sentence, rows, is_numbered=False)

    def latex(self) -> str:
        """The body of a document with amsmath and amssymb."""
        paragraphs, displays = [], [*self._displays()]
        for sentence, equations, is_numbered in displays:
            paragraphs.append(
                textwrap.fill(
                    self._latex.sentence(sentence),
                    _SOURCE_WIDTH,
                    break_long_words=False,
                    break_on_hyphens=False,
                )
            )
            if equations:
                is_one_row = [*map(len, equations)] == [1] and is_numbered
                kind = "equation" if is_one_row else "align" if is_numbered else "align*"
                body = _aligned(equations, r" \nonumber \\" if is_numbered else r" \\", "*")
                paragraphs[-1] += (
                    f"\n\\begin{{{kind}}}\n{body.replace('&=', '=', is_one_row)}\n\\end{{{kind}}}"
                )
        is_long = any(sum(map(len, each.equations)) > _ROWS_UNBROKEN for each in displays)
        return "\\allowdisplaybreaks\n" * is_long + "\n\n".join(paragraphs) + "\n"

    def document(self) -> str:
        """A whole file for pdflatex."""
        title = self.target.noun
        return _DOCUMENT % (escaped(title[0].upper() + title[1:]), self.latex())

    def markdown(self) -> str:
        """The page for a notebook."""

        def mathematics(piece: Expr | Spelt) -> str:
            return self._latex.sentence((piece,))

        blocks = []
        for sentence, equations, _ in self._displays():
            blocks.append(written(sentence, _in_markdown, mathematics))
            blocks += [f"$$\n\\begin{{aligned}}\n{_aligned(equations)}\n\\end{{aligned}}\n$$"] * bool(
                equations
            )
        return "\n\n".join(blocks)


def _place(part: Part) -> tuple[object, ...]:
    """The order of one quantity's parts: by the point or the order, then by profile and attempt, then by
    entry.
    """
    assert part.label is not None
    return (
        *((x.is_Integer or False, int(x) if x.is_Integer else str(x)) for x in part.label.arguments[::-1]),
        part.label.entry,
    )


def _paragraph(sentences: Sequence[Words]) -> list[Display]:
    return [Display(tuple(piece for each in sentences for piece in (" ", *each))[1:])] if sentences else []


def _in_markdown(run: str) -> str:
    return re.sub(r"[\\`*_$<\[]", r"\\\g<0>", run)


def _aligned(equations: Sequence[Sequence[str]], continued: str = r" \\", unbroken: str = "") -> str:
    """The rows of an alignment.

    `continued` ends each row that its equation goes on from, and `unbroken` follows it in a short equation.
    """
    joins = (continued + unbroken * (len(rows) <= _ROWS_UNBROKEN) + "\n" for rows in equations)
    return " \\\\\n".join(
        join.join(f"  {row}" for row in rows) for join, rows in zip(joins, equations, strict=True)
    )


def array_text(letter: Letter) -> str:
    """An input of a general formula as its text has it, such as u[i, k, r]."""
    return letter.name + f"[{', '.join(map(str, letter.indices))}]" * bool(letter.indices)
