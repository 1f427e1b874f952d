"""Running the checks, and what they found."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from html import escape
from typing import Any, overload

from sympy.core.relational import Relational

from symgap import progress
from symgap.display import Table, Tabular
from symgap.errors import InputError, SymgapError
from symgap.notation.paper import printer, typeset
from symgap.notation.text import in_signs
from symgap.output import Destination
from symgap.scenario.fields import printable, suggestion
from symgap.verification.catalogue import CATALOGUE
from symgap.verification.claim import Claim, ClaimCheck, ClaimCounterexample, Evidence
from symgap.verification.handout import Section, described, labelled, write_report
from symgap.verification.verdict import Verdict


@dataclass(frozen=True, repr=False)
class Finding(Tabular):
    """A claim, with the evidence from each of its checks.

    `bool(finding)` is true when the claim is proved or confirmed.

    >>> finding = verify("merging-time-below-gap")[0]
    >>> bool(finding), finding.counterexample.formula
    (False, 'Δ(r) < u(i,k,r)')
    """

    claim: Claim
    evidence: tuple[Evidence, ...]

    @property
    def verdict(self) -> Verdict:
        """The verdict of all checks together: any refutation decides it, and then any undecided check."""
        found = {evidence.verdict for evidence in self.evidence}
        order = (Verdict.REFUTED, Verdict.UNDECIDED, Verdict.PROVED, Verdict.CONFIRMED)
        return next((verdict for verdict in order if verdict in found), Verdict.UNDECIDED)

    @property
    def proof(self) -> str | None:
        """What proves the verdict: "algebra", "intervals", or None if it rests on digits or a simulation."""
        if self.verdict == Verdict.PROVED:
            return "algebra"
        return (
            "intervals" if any(e.by_intervals and e.verdict == self.verdict for e in self.evidence) else None
        )

    @property
    def all_sizes(self) -> bool:
        """Whether it is proved for every N, M and R."""
        return self.verdict == Verdict.PROVED and any(evidence.all_sizes for evidence in self.evidence)

    def __bool__(self) -> bool:
        return self.verdict.holds

    @property
    def as_recorded(self) -> bool:
        """Whether the verdict is the recorded one, and every check bears it out."""
        found = {evidence.verdict for evidence in self.evidence}
        return self.verdict == self.claim.recorded and (self.verdict.holds or found == {Verdict.REFUTED})

    @property
    def counterexample(self) -> ClaimCounterexample | None:
        """The first counterexample that a check found, if there is one."""
        return next((e.counterexample for e in self.evidence if e.counterexample), None)

    @property
    def commands(self) -> tuple[str, ...]:
        """Commands that show the counterexamples again."""
        examples = [evidence.counterexample for evidence in self.evidence if evidence.counterexample]
        commands = tuple(command for example in examples for command in example.commands)
        return commands or ((f"symgap verify {self.claim.id}",) if examples else ())

    def to_dict(self) -> dict[str, Any]:
        """The object that `symgap verify --json` prints for this claim."""
        claim, example = self.claim, self.counterexample
        return {
            "id": claim.id,
            "source": claim.source,
            "verdict": str(self.verdict),
            "proof": self.proof,
            "all_sizes": self.all_sizes,
            "recorded": str(claim.recorded),
            "statement": claim.statement,
            "domain": claim.domain,
            "formulas": [in_signs(formula) for formula in claim.formulas],
            "where": [in_signs(formula) for formula in claim.where],
            "latex": [typeset(formula) for formula in (*claim.formulas, *claim.where)],
            "evidence": [
                {"verdict": str(e.verdict), "method": e.method, "details": list(e.details)}
                for e in self.evidence
            ],
            "counterexample": example and asdict(example) | {"commands": list(self.commands)},
            "comment": claim.comment,
        }

    def _rows(self, *, with_formulas: bool = True) -> Iterator[tuple[str, str]]:
        claim = self.claim
        yield from (("source", claim.source), ("claim", claim.statement), ("domain", claim.domain))
        if with_formulas:
            yield from labelled("formula", _chained(claim.formulas))
            yield from labelled("where", map(in_signs, claim.where))
        for evidence in self.evidence:
            yield "method", evidence.method
            yield from labelled(evidence.verdict, evidence.details)
        if example := self.counterexample:
            yield from labelled("fails at", example.lines)
            yield from labelled("run again", self.commands)
        if claim.comment:
            yield "comment", claim.comment

    def _table(self) -> Table:
        return Table((self.claim.id, _outcome(self)), list(self._rows()))

    def _repr_html_(self) -> str:
        formulas = (*self.claim.formulas, *self.claim.where)
        return "".join(f"<p>$${escape(typeset(x))}$$</p>" for x in formulas) + super()._repr_html_()

    def __str__(self) -> str:
        return described(self._table(), self.commands)

    def __repr__(self) -> str:
        return f"<Finding {self.claim.id}: {self.verdict}>"


@dataclass(frozen=True, repr=False)
class Report(Tabular, Sequence[Finding]):
    """The findings of one call of `verify`, which can be indexed by position or by a claim's ID.

    `bool(report)` is true when every claim in it is proved or confirmed.

    >>> verify("4.9", "5.1")["impatience-rule"]
    <Finding impatience-rule: proved>
    """

    findings: tuple[Finding, ...]

    @property
    def as_recorded(self) -> bool:
        """Whether every verdict is the one that the catalogue records, known refutations included."""
        return all(finding.as_recorded for finding in self)

    @overload
    def __getitem__(self, key: int | str) -> Finding: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[Finding]: ...
    def __getitem__(self, key: int | str | slice) -> Finding | Sequence[Finding]:
        if isinstance(key, str):
            return {finding.claim.id: finding for finding in self}[key]
        return self.findings[key]

    def __len__(self) -> int:
        return len(self.findings)

    def __bool__(self) -> bool:
        return all(self.findings)

    def to_list(self) -> list[dict[str, Any]]:
        """The JSON of `symgap verify`."""
        return [finding.to_dict() for finding in self]

    def table(self) -> Table:
        """The table that `symgap verify` prints, with a row for each claim."""
        verdicts = [finding.verdict for finding in self]
        counts = ", ".join(f"{verdicts.count(v)} {v}" for v in Verdict if v in verdicts)
        surprises = ", ".join(finding.claim.id for finding in self if not finding.as_recorded)
        summary = f"NOT as recorded: {surprises}." if surprises else "Each is as the catalogue records."
        rows = [
            (finding.claim.id, finding.claim.source, _outcome(finding), finding.proof or "none")
            for finding in self
        ]
        return Table(("id", "source", "verdict", "proof"), rows, [f"{counts}. {summary}"])

    def save(self, path: Destination) -> None:
        """Write each claim, typeset and with its evidence, to a file that ends in .tex or .html."""
        sections = []
        for x in self:
            formulas = [printer().marked(formula) for formula in (*x.claim.formulas, *x.claim.where)]
            sections.append(Section(x.claim.id, _outcome(x), formulas, [*x._rows(with_formulas=False)]))
        write_report(path, "The paper's claims, verified by symgap", self.table(), sections)

    def _table(self) -> Table:
        return self.table()

    def __repr__(self) -> str:
        return f"<Report: {self.table().notes[0]}>"


def verify(*claims: str | Claim) -> Report:
    """Check the claims with these IDs or sources, such as "(4.10)" or "Remark 3", or else all of them.

    A `Claim` is checked as it stands, which is a way to try an altered formula.

    >>> verify("(4.9)")
    <Report: 1 proved. Each is as the catalogue records.>
    """
    chosen = [claim for name in claims for claim in _named(name)] if claims else CATALOGUE
    distinct = list({id(claim): claim for claim in chosen}.values())
    return Report(tuple(_examine(claim) for claim in progress.track(distinct, "Verifying")))


def _named(name: str | Claim) -> list[Claim]:
    if isinstance(name, Claim):
        return [name]
    if not isinstance(name, str):
        raise InputError(f"the claim is {name!r:.60}: give each ID as text, as in verify('lemma-1')")
    wanted = _plain(name)
    found = [claim for claim in CATALOGUE if _plain(claim.id) == wanted]
    found = found or [claim for claim in CATALOGUE if wanted in map(_plain, (claim.source, *claim.also))]
    if not found:
        mend = suggestion(name, [claim.id for claim in CATALOGUE])
        raise InputError(f"no claim has the ID or source {printable(name[:60])!r}: {mend}")
    return found


def _plain(name: str) -> str:
    return "".join(character for character in name.lower() if character not in " ()-_")


def _examine(claim: Claim) -> Finding:
    return Finding(claim, tuple(_evidence(check, claim) for check in claim.checks))


def _evidence(check: ClaimCheck, claim: Claim) -> Evidence:
    try:
        return check(claim)
    except SymgapError as error:
        return Evidence(Verdict.UNDECIDED, check.method, (f"the check could not be finished: {error}",))


def _chained(formulas: Sequence[Relational]) -> Iterator[str]:
    """The formulas as text. A chain of equations names its left side once."""
    for before, formula in zip((None, *formulas), formulas, strict=False):
        is_chained = formula.is_Equality and before is not None and before.lhs == formula.lhs
        yield f"= {in_signs(formula.rhs)}" if is_chained else in_signs(formula)


def _outcome(finding: Finding) -> str:
    if finding.verdict != finding.claim.recorded:
        return f"{finding.verdict}, but recorded as {finding.claim.recorded}"
    return finding.verdict + ("" if finding.as_recorded else ", but not by every check")
