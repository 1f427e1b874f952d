"""What `verify_file` has found."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from textwrap import shorten
from typing import Any, overload

from sympy import Eq

from symgap.display import Table, Tabular
from symgap.errors import InputError
from symgap.notation.text import in_signs
from symgap.output import Destination
from symgap.verification.claim import ClaimCounterexample, Evidence
from symgap.verification.handout import Section, described, labelled, write_report
from symgap.verification.verdict import Verdict, worst

_LONGEST_SOURCE = 1000
REPLACED = "It was not shown to agree with the paper's meaning of this letter, which it replaces."


@dataclass(frozen=True)
class Link:
    """One relation of a display, with the evidence on it. `formula` is how it was read, if it could be."""

    line: int
    evidence: Evidence
    formula: Eq | None = None
    holds_for: str = ""
    """The range of the attempts, if that is not all of them."""
    latex: str = ""
    """The link as it was written, if its signs could be read. A later link of a chain has no left side."""

    @property
    def outcome(self) -> str:
        """Its verdict, with the range."""
        return (
            f"{self.evidence.verdict} for {self.holds_for}" if self.holds_for else str(self.evidence.verdict)
        )


@dataclass(frozen=True, repr=False)
class Equation(Tabular):
    """A display of a file, and the verdict on it.

    `line` is where it starts, in the `file` if that was included.
    """

    line: int
    label: str | None
    links: tuple[Link, ...]
    source: str
    file: str | None = None

    @property
    def verdict(self) -> Verdict:
        """The worst verdict on any of its links."""
        return worst(link.evidence.verdict for link in self.links)

    @property
    def decisive(self) -> Link:
        """The first link that has the display's verdict."""
        return next(link for link in self.links if link.evidence.verdict == self.verdict)

    @property
    def holds_for(self) -> str | None:
        """The range of the attempts on which it holds, if that is not all of them."""
        return (
            ", ".join(dict.fromkeys(x.holds_for for x in self.links if x.holds_for and self.verdict.holds))
            or None
        )

    @property
    def counterexample(self) -> ClaimCounterexample | None:
        """The point at which the first false link fails."""
        return self.decisive.evidence.counterexample

    @property
    def remark(self) -> str:
        """The range, the link that fails, the reason why it is undecided, or a warning on a definition."""
        link = self.decisive
        if self.verdict == Verdict.REFUTED:
            place = f"link {self.links.index(link) + 1}, " if self.links[1:] else ""
            return f"{place}on line {link.line}"
        if self.verdict == Verdict.UNDECIDED:
            return link.evidence.details[0]
        if any(REPLACED in x.evidence.details for x in self.links):
            return "it replaces the paper's meaning, and may differ from it"
        return f"for {self.holds_for}" if self.holds_for else ""

    @property
    def title(self) -> str:
        """Where it stands."""
        return f"{self.file or ''} line {self.line}".strip() + f" ({self.label})" * bool(self.label)

    @property
    def formulas(self) -> list[Eq]:
        """Its links, as they were read."""
        return [link.formula for link in self.links if link.formula is not None]

    def to_dict(self) -> dict[str, Any]:
        """The object that `symgap verify --file --json` prints for this display."""
        links = [
            {
                "line": link.line,
                "verdict": str(link.evidence.verdict),
                "formula": None if link.formula is None else in_signs(link.formula),
                "holds_for": link.holds_for or None,
                "evidence": list(link.evidence.details),
            }
            for link in self.links
        ]
        return {
            "line": self.line,
            "label": self.label,
            "verdict": str(self.verdict),
            "file": self.file,
            "all_sizes": self.verdict == Verdict.PROVED,
            "holds_for": self.holds_for,
            "reason": self.remark if self.verdict in (Verdict.REFUTED, Verdict.UNDECIDED) else None,
            "links": links,
            "counterexample": self.counterexample and asdict(self.counterexample),
        }

    def rows(self) -> Iterator[tuple[str, str]]:
        """The evidence on each link, as labelled lines."""
        seen: set[str] = set()
        for number, link in enumerate(self.links, 1):
            if self.links[1:] or link.holds_for:
                yield f"link {number}", f"{link.outcome} (line {link.line})"
            yield from labelled("because", (x for x in link.evidence.details if x not in seen))
            seen |= {*link.evidence.details}
            if example := link.evidence.counterexample:
                yield from labelled("fails at", example.lines)

    def _table(self) -> Table:
        return Table(
            (self.title, str(self.verdict)),
            [*labelled("read as", map(in_signs, self.formulas)), *self.rows()],
        )

    def __str__(self) -> str:
        return described(self._table())

    def __repr__(self) -> str:
        return f"<Equation at {self.title}: {self.verdict}>"


@dataclass(frozen=True, repr=False)
class FileReport(Tabular, Sequence[Equation]):
    """The displays of a file, in order. `bool(report)` is true if none is refuted."""

    name: str
    equations: tuple[Equation, ...]
    notes: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    """The full names of the files that were read."""

    @overload
    def __getitem__(self, key: int) -> Equation: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[Equation]: ...
    def __getitem__(self, key: int | slice) -> Equation | Sequence[Equation]:
        return self.equations[key]

    def __len__(self) -> int:
        return len(self.equations)

    def __bool__(self) -> bool:
        return all(equation.verdict != Verdict.REFUTED for equation in self)

    def to_list(self) -> list[dict[str, Any]]:
        """The JSON of `symgap verify --file`."""
        return [equation.to_dict() for equation in self]

    def table(self) -> Table:
        """The table that `symgap verify --file` prints, with a row for each display."""
        verdicts = [equation.verdict for equation in self]
        counts = ", ".join(f"{verdicts.count(x)} {x}" for x in Verdict if x in verdicts)
        rows = [
            (f"{x.file}:{x.line}" if x.file else str(x.line), x.label or "", str(x.verdict), x.remark)
            for x in self
        ]
        return Table(("line", "label", "verdict", "remark"), rows, [f"{counts}.", *self.notes])

    def save(self, path: Destination) -> None:
        """Write each display, typeset and with its evidence, to a file that ends in .tex or .html."""
        if any(os.path.realpath(path) == source for source in self.sources):
            raise InputError(
                f"{path} is a file that was verified, and would be lost: give another file to write"
            )
        sections = []
        for x in self:
            rows = [("source", shorten(x.source, _LONGEST_SOURCE))] * (
                not all(link.latex for link in x.links)
            )
            rows += [("read as", x.counterexample.formula)] if x.counterexample else []
            formulas = [link.latex for link in x.links if link.latex]
            sections.append(Section(x.title, str(x.verdict), formulas, [*rows, *x.rows()]))
        write_report(path, f"{self.name}, verified by symgap", self.table(), sections)

    def _table(self) -> Table:
        return self.table()

    def __repr__(self) -> str:
        return f"<FileReport: {self.table().notes[0]}>"
