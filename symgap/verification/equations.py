"""The displayed equations of a LaTeX file, each judged against the model.

1. Find the letters that the file defines, wherever it does.
2. Read each display as statements and side conditions. A chain a = b = c has the links a = b and b = c.
3. Judge each link. Only the first attempt may be an exception: see `_over_its_range`.
4. Let a link hold only if all that is written in it has a value, whether or not that cancels.

Nothing but what an equation says enters its verdict.
"""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from sympy import Eq, Expr, Mul, S, Sum, Symbol, Tuple
from sympy.core.function import AppliedUndef

from symgap import limits, progress
from symgap.errors import InputError, LimitError, SymgapError, require_type
from symgap.notation import paper as n
from symgap.notation.reading import chances
from symgap.notation.reading.conditions import (
    Restriction,
    SideConditions,
    claims_of,
    is_condition,
    require_no_stray_start,
)
from symgap.notation.reading.document import LatexSource, Mathematics, Tokens, Unreadable, joined, unreadable
from symgap.notation.reading.domain import Domain
from symgap.notation.reading.equations import PaperReader
from symgap.notation.reading.grammar import Chain, parsed
from symgap.notation.reading.own_letters import Candidate, OwnLetters, left_letter
from symgap.notation.reading.signs import signs_of
from symgap.notation.reading.statements import EQUAL, Statement, statements_of, text_of
from symgap.notation.reading.typeset import typeset
from symgap.notation.reading.vocabulary import SHORTHAND
from symgap.notation.text import in_signs
from symgap.scenario.fields import printable
from symgap.verification.claim import Evidence
from symgap.verification.file_report import REPLACED, Equation, FileReport, Link
from symgap.verification.proof.identity import FIRST_PRINCIPLES, judged, proved
from symgap.verification.proof.problem import ProofProblem
from symgap.verification.proof.ranges import require_ranges
from symgap.verification.proof.search import search
from symgap.verification.verdict import Verdict

_INPUTS = (n.p, n.u, n.Delta, n.q, n.lam, n.N, n.M, n.R)
_EXAMPLE = "It gives an input a value, as an example does. No other equation is held to that."
_TOO_WIDE = "it holds where q and λ are above 0 and s, y, t and x are not negative, but its range is wider"
_GAP = "It describes the random variable T, and is not compared with the model."


def verify_file(path: str | os.PathLike[str], *chosen: str | int) -> FileReport:
    """Judge each displayed equation of a LaTeX file against the model, for every N, M and R.

    Given labels, or lines on which displays start, it judges only those displays.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "mine.tex")
    ...     _ = path.write_text("$$ P_{(i,k,r)} = e^{-q u_{(i,k,r)}} $$")
    ...     verify_file(path)[0].holds_for
    'i ≥ 2'
    """
    require_type(path, str | os.PathLike, "the path", "the name of a LaTeX file")
    document = LatexSource.of_file(path)
    displays = [x for x in document.mathematics if x.is_display]
    if not displays:
        cause = rf"{path}: there is no displayed equation, such as one in \[ ... \] or in align."
        raise InputError(" ".join([cause, *map(printable, document.notes)]))
    if len(displays) > limits.LATEX_DISPLAYS:
        raise LimitError(
            f"{path}: there are {len(displays):,} displays, above the limit of {limits.LATEX_DISPLAYS:,}"
        )
    judge = _Judge(document.mathematics)
    names = {
        x: {str(each.start.line), *_labels(each)}
        for x, each in enumerate(document.mathematics)
        if each.is_display
    }
    if missing := [str(x) for x in chosen if not any(str(x) in each for each in names.values())]:
        raise InputError(
            f"{path}: no display has the label {printable(missing[0][:60])!r}, or starts on that line"
        )
    wanted = [x for x in names if not chosen or names[x] & {*map(str, chosen)}]
    equations = tuple(judge.equation(number) for number in progress.track(wanted, "Verifying"))
    notes = tuple(map(printable, document.notes))
    return FileReport(
        printable(os.path.basename(path)), equations, notes, (os.path.realpath(path), *document.included)
    )


def _labels(display: Mathematics) -> Iterator[str]:
    tokens = Tokens(display.tokens)
    while tokens.waiting:
        if tokens.waiting.pop().text == r"\label":
            yield printable(joined(tokens.argument()))


def _says(line: int, verdict: Verdict, reason: str, formula: Eq | None = None) -> Link:
    return Link(line, Evidence(verdict, FIRST_PRINCIPLES, (printable(reason),)), formula)


def _undecided(line: int, cause: str, formula: Eq | None = None) -> Link:
    return _says(
        line, Verdict.UNDECIDED, cause if cause.startswith("line") else f"line {line}: {cause}", formula
    )


def _statements(mathematics: Mathematics, before: Statement | None) -> list[Statement]:
    """An equation that starts with = goes on with the one before it, which may be in the display before."""
    start, tokens, is_closed = mathematics
    if not is_closed:
        raise unreadable(start.line, f"{start.text} is never closed, or its braces do not match")
    if len(tokens) > limits.DISPLAY_TOKENS:
        raise unreadable(
            start.line, f"the display is longer than the limit of {limits.DISPLAY_TOKENS:,} tokens"
        )
    waiting = Tokens(tokens)
    if "alignat" in start.text:
        waiting.argument()
    try:
        statements = statements_of(signs_of(reversed(waiting.waiting)))
    except RecursionError:
        raise unreadable(start.line, "it is nested too deep") from None
    if mathematics.is_display:
        require_no_stray_start(statements)
    for statement in statements:
        if not statement.sides[0] and before and not (before.conditions or before.excluded):
            statement.sides[0] = [sign._replace(line=statement.line) for sign in before.sides[-1]]
        before = before if is_condition(statement) else statement
    return statements


class _Judge:
    """The three steps, for the mathematics of one file."""

    def __init__(self, mathematics: Sequence[Mathematics]) -> None:
        self._mathematics, self._statements = mathematics, list[list[Statement] | Unreadable]()
        equations, last = list[Candidate](), None
        for each in mathematics:
            try:
                statements = _statements(each, last if each.is_display else None)
            except Unreadable as error:
                self._statements.append(error)
                statements = []
            else:
                self._statements.append(statements)
            claims = [*claims_of(statements)]
            equations += [(x, each.is_display, y) for x, y in claims if not (x.conditions or x.excluded)]
            if each.is_display:
                last = claims[-1][0] if claims else None
        self._letters = OwnLetters(equations)
        self._reader = PaperReader(self._letters.definitions)

    def equation(self, number: int) -> Equation:
        """The verdict on one display."""
        display, statements = self._mathematics[number], self._statements[number]
        line = display.start.line
        if isinstance(statements, Unreadable):
            links = [_undecided(line, str(statements))]
        else:
            links = [link for claim in claims_of(statements) for link in self._links(*claim)]
            if all(link.formula is None for link in links):
                links = [*dict.fromkeys(links)] or [_undecided(line, "it states no equation")]
        source = printable(joined(display.tokens))
        return Equation(line, next(_labels(display), None), tuple(links), source, display.start.file or None)

    def _links(self, statement: Statement, beside: SideConditions) -> Iterator[Link]:
        if (
            re.fullmatch(r"T_\{[^{}]*\}", text_of(statement.sides[0]))
            and statement.relations[0].text in EQUAL
        ):
            yield _says(statement.line, Verdict.DEFINITION, _GAP)
            return
        for place, relation in enumerate(statement.relations):
            latex, line = "", relation.line
            try:
                left, right = (parsed(side, line) for side in statement.sides[place : place + 2])
                latex = typeset(Chain((() if place else left.sides[0], right.sides[0]), (relation.text,)))
                if relation.text not in EQUAL:
                    raise unreadable(
                        line, f"{relation.text} makes a condition or an estimate, and no identity"
                    )
                with self._reader.apart() as domain:
                    formula = n.equation(self._reader.value(left, line), self._reader.value(right, line))
                if not place and (reason := self._definition_in(statement, formula)):
                    link = _says(line, Verdict.DEFINITION, reason, formula)
                else:
                    link = self._link(formula, domain, self._restriction(statement, beside), line)
            except LimitError:
                raise
            except SymgapError as error:
                link = _undecided(line, str(error))
            except RecursionError:
                link = _undecided(line, "it is nested too deep")
            yield replace(link, latex=latex)

    def _definition_in(self, statement: Statement, formula: Eq) -> str:
        """Why the first link of a statement has nothing to check, if it has not."""
        left, right = formula.args
        items = parsed(statement.sides[0], statement.line).items
        is_input = len(items) == 1 and items[0].kind == "LETTER" and bool({left, left.func} & {*_INPUTS})
        if is_input and not right.has(left, Sum):
            numbers = [x.lhs for x in self._reader.where if x.rhs.is_number]
            letters = {x for x in right.free_symbols if not x.is_integer} | {
                x.func for x in right.atoms(AppliedUndef)
            }
            if letters <= {*_INPUTS, n.mean_platoon, *numbers}:
                return _EXAMPLE
        letter = left_letter(statement, self._letters.definitions)
        if letter is None or not (self._letters.are_defined_by(statement) or left == right):
            return ""
        self._reader.require_meanings([left, right], left.args[: len(letter[1])])
        is_replaced = letter[0] in SHORTHAND and self._letters.are_defined_by(statement)
        if is_replaced and not proved(
            ProofProblem((left, right), [x for x in self._reader.where if x.lhs.func != left.func])
        ):
            return REPLACED
        return "It defines the letter on its left."

    def _restriction(self, statement: Statement, beside: SideConditions) -> Restriction:
        restriction = Restriction.of(beside, self._reader)
        restriction.add(statement.conditions, self._reader)
        for case in statement.excluded:
            restriction.exclude(case, self._reader)
        return restriction

    def _link(self, formula: Eq, domain: Domain, restriction: Restriction, line: int) -> Link:
        """The verdict without the conditions that are no ranges, or else with them."""
        written = [*formula.args, domain.outside, *sorted(domain.parts, key=str), *domain.nonzero]
        left, right, outside, *others = restriction.applied(written)
        parts, nonzero = others[: len(domain.parts)], others[len(domain.parts) :]
        weight, least = restriction.weight, restriction.least
        if is_recurrence := left.func == chances.queue:
            step, least = left.args[0] - 1, least | chances.COUNTS
            left, right, weight, *parts = (chances.in_counts(x, step) for x in (left, right, weight, *parts))

        def verdict(factor: Expr) -> Link:
            sides = factor * left, factor * right
            lost = tuple(x for x in parts if not (x.is_Number or Tuple(*sides).has(x)))
            self._reader.require_meanings([*sides, *lost])
            problem = ProofProblem(
                sides, tuple(self._reader.where), least=least, parts=lost, condition=factor
            )
            problem = _within_definitions(problem, weight * outside)
            needs = [x for x in (*nonzero, *Mul.make_args(weight)) if not x.is_nonzero]
            link = _over_its_range(problem, Mul(*(x for x in needs if _can_be_tried(problem, x))), line)
            if link.evidence.verdict != Verdict.REFUTED:
                require_ranges(problem, restriction.ends)
            return link

        link, used = (
            verdict(S.One),
            [f"{x} = {in_signs(value)}" for x, value in restriction.fixed.items()],
        )
        if weight != 1 and not link.evidence.verdict.holds:
            link = verdict(weight)
            used.append(f"{in_signs(weight)} = 1")
        if restriction.is_too_wide and link.evidence.verdict.holds:
            return _undecided(line, _TOO_WIDE, formula)
        if used and link.evidence.verdict.holds:
            details = (f"By the display's own conditions, {' and '.join(used)}.", *link.evidence.details)
            link = replace(link, evidence=replace(link.evidence, details=details))
        if restriction.unread and link.evidence.verdict == Verdict.REFUTED:
            cause = f"it does not hold everywhere, and its side condition {restriction.unread} cannot be used"
            return _undecided(line, cause, formula)
        if is_recurrence and link.evidence.verdict.holds:
            return _says(line, Verdict.DEFINITION, "It is the model's recurrence for the queue.", formula)
        return replace(link, formula=formula)


def _free_attempts(problem: ProofProblem) -> list[Symbol]:
    """The attempts for which the display gives no range."""
    return [x for x, sizes in problem.indices.items() if sizes[0] == n.N and x not in problem.least]


def _from_the_second(problem: ProofProblem, attempts: list[Symbol]) -> ProofProblem:
    return replace(problem, least={**problem.least, **dict.fromkeys(attempts, 2)})


def _within_definitions(problem: ProofProblem, outside: Expr) -> ProofProblem:
    """The problem where its letters are shown to be defined: for all attempts, or for all but the first."""
    problem.require_meanings()
    free, (left, _) = _free_attempts(problem), problem.sides
    for attempts in ([], *([x] for x in free), free):
        narrowed = _from_the_second(problem, attempts)
        if outside == 0 or proved(replace(narrowed, sides=(left + outside, left))):
            return narrowed
    raise InputError("it may use a letter outside the conditions that stand beside its definition")


def _can_be_tried(problem: ProofProblem, need: Expr) -> bool:
    """A condition that the equation does without may have letters with no meaning."""
    try:
        replace(problem, sides=(need, need)).require_meanings()
    except InputError:
        return False
    return not n.gaps_in(need)


def _over_its_range(problem: ProofProblem, weight: Expr, line: int) -> Link:
    """The verdict for all attempts, or else for all but the first.

    The model treats the first attempt apart from the others, and authors say in their prose which they mean.
    So that exception is allowed, and is reported. No other is: a slip that is right for the first few
    attempts, or for the first alone, is refuted. Nor is any if the display gives the range itself.

    `weight` is 0 where the equation says nothing, because a condition fails or it has no value. So it must
    differ from 0 at some point.
    """
    free = _free_attempts(problem)
    # The exceptions to try if leaving out every first attempt works: none, and then one index alone.
    fewer = [[], *([x] for x in free if free[1:])] if free else []

    narrowed = partial(_from_the_second, problem)

    def link(indices: list[Symbol], evidence: Evidence) -> Link:
        is_needed = weight != 1 and evidence.verdict.holds
        if is_needed and not search(replace(narrowed(indices), sides=(weight, S.Zero))).counterexample:
            return _undecided(
                line, "no point was found that meets its conditions and at which it has a value"
            )
        ranges = (
            f"{x} ≥ {least}"
            for x, least in narrowed(indices).least.items()
            if least > 1 and x in problem.indices
        )
        return Link(line, evidence, holds_for=", ".join(ranges) if evidence.verdict.holds else "")

    if evidence := proved(problem):
        return link([], evidence)
    narrowest = judged(narrowed(free), has_been_tried=not free)
    for indices in fewer if narrowest.verdict.holds else ():
        wider = judged(narrowed(indices), has_been_tried=not indices)
        if wider.verdict in (Verdict.PROVED, narrowest.verdict):
            return link(indices, wider)
    return link(free, narrowest)
