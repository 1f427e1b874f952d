"""The displayed equations of a LaTeX file, each judged against the model.

1. Find the letters that the file defines, wherever it does.
2. Read each display as statements and side conditions. A chain a = b = c has the links a = b and b = c.
3. Judge each link. Only the first attempt may be an exception: see `_over_its_range`.

Nothing but what an equation says enters its verdict.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise

from sympy import Eq, Expr, Sum, Symbol
from sympy.core.function import AppliedUndef

from symgap import limits, progress
from symgap.errors import InputError, LimitError, SymgapError, require_type
from symgap.notation import paper as n
from symgap.notation.reading.definitions import Definition
from symgap.notation.reading.document import LatexSource, Mathematics, Tokens, Unreadable, joined, unreadable
from symgap.notation.reading.equations import PaperReader
from symgap.notation.reading.grammar import Chain, Item, parsed, spelt
from symgap.notation.reading.statements import Statement, signs_of, statements_of
from symgap.notation.reading.typeset import typeset
from symgap.notation.reading.vocabulary import INDEX_NAMES, SHORTHAND, LetterKey, is_of_the_model, key_of
from symgap.scenario.fields import printable
from symgap.verification.claim import Evidence
from symgap.verification.file_report import Equation, FileReport, Link
from symgap.verification.proof.identity import FIRST_PRINCIPLES, judged, proved
from symgap.verification.proof.problem import Problem
from symgap.verification.verdict import Verdict

_EQUAL = ("=", ":=")
_INPUTS = (n.p, n.u, n.Delta, n.q, n.lam, n.N, n.M, n.R)
# The ranges that the model has anyway, and so exclude nothing.
_USUAL = re.compile(
    r"(s|y|t|x)>=?0|\|z\|<=?1|[a-z](_\{\w\})?(=1|>=1|in\{1,.*|in[A-Z])?|1<=[a-z](_\{\w\})?<=[NMR]"
)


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


def _defined_by(statement: Statement) -> tuple[LetterKey, tuple[Item, ...]] | None:
    """The letter on the left of an equation and its arguments, if those are distinct plain letters."""
    with suppress(Unreadable):
        letter, *group = parsed(statement.sides[0], statement.line).items or [Item("", "", 0)]
        key, indices, exponent = key_of(letter)
        arguments = [x.items for x in (*indices, *(group[0].inside if group else ()))]
        is_call = [(x.text, x.above, x.below) for x in group] in ([], [("(", (), ())])
        is_plain = all(len(x) == 1 and x[0].kind == "LETTER" and not x[0].above for x in arguments)
        if (
            letter.kind == "LETTER"
            and is_call
            and is_plain
            and not exponent
            and statement.relations[0].text in _EQUAL
        ):
            return (
                (key, tuple(x[0] for x in arguments))
                if len({spelt(x[0]) for x in arguments}) == len(arguments)
                else None
            )
    return None


def _is_condition(statement: Statement) -> bool:
    """Whether it only says where an index or a variable runs, or is words or the rest of a list."""
    names = (*INDEX_NAMES, "n", "s", "y", "z", "t", "x")
    sides = ["".join(sign.text for sign in side) for side in statement.sides]
    is_alone = [bool(re.fullmatch(rf"\|?({'|'.join(names)})(_\{{\w\}})?\|?", x)) for x in sides]
    return (
        not statement.relations
        or is_alone[0]
        or (any(is_alone) and statement.relations[0].text not in _EQUAL)
    )


class _Judge:
    """The three steps, for the mathematics of one file."""

    def __init__(self, mathematics: Sequence[Mathematics]) -> None:
        self._mathematics, self._statements = mathematics, dict[int, list[Statement] | Unreadable]()
        self._definitions: dict[LetterKey, Definition] = {}
        self._defining: set[int] = set()
        # Displays come first, since their definitions count before those in the prose.
        for number in sorted(range(len(mathematics)), key=lambda x: not mathematics[x].is_display):
            try:
                self._statements[number] = statements = self._read(number)
            except Unreadable as error:
                self._statements[number] = error
            else:
                for statement in (x for x in statements if not _is_condition(x) and not x.conditions):
                    self._define(statement, is_inline=not mathematics[number].is_display)
        self._reader = PaperReader(self._definitions)

    def _read(self, number: int) -> list[Statement]:
        start, tokens, is_closed = self._mathematics[number]
        if not is_closed:
            raise unreadable(start.line, f"{start.text} is never closed, or its braces do not match")
        if len(tokens) > limits.DISPLAY_TOKENS:
            raise unreadable(
                start.line, f"the display is longer than the limit of {limits.DISPLAY_TOKENS:,} tokens"
            )
        waiting = Tokens(tokens)
        if "alignat" in start.text:
            waiting.argument()
        statements, before = (
            statements_of(signs_of(reversed(waiting.waiting))),
            self._statements.get(max(self._statements, default=0)),
        )
        if (
            statements
            and not statements[0].sides[0]
            and isinstance(before, list)
            and (last := [x for x in before if not _is_condition(x)])
        ):
            # A display that starts with = goes on with the chain of the one before.
            statements[0].sides[0] = [sign._replace(line=statements[0].line) for sign in last[-1].sides[-1]]
        return statements

    def _define(self, statement: Statement, *, is_inline: bool) -> None:
        """The first equation for a letter defines it. The paper's shorthand needs := for that, but for c."""
        if not (found := _defined_by(statement)) or is_of_the_model(key := found[0]):
            return
        is_explicit, is_shorthand = (
            statement.relations[0].text == ":=",
            key._replace(name=re.sub("_(hat|check)$", "", key.name)) in SHORTHAND,
        )
        if is_shorthand and (is_inline or not (is_explicit or key == LetterKey("c", 3))):
            return
        body = partial(parsed, statement.sides[1], statement.line)
        if key not in self._definitions:
            self._definitions[key] = Definition(found[1], body, statement.line)
            self._defining.add(id(statement))
        elif is_explicit and not is_inline:
            self._defining.add(id(statement))
            first = self._definitions[key]
            self._definitions[key] = first._replace(
                body=partial(_one_of, key, first, Definition(found[1], body, statement.line))
            )

    def equation(self, number: int) -> Equation:
        """The verdict on one display."""
        (start, tokens, _), statements = self._mathematics[number], self._statements[number]
        if isinstance(statements, Unreadable):
            links = [_says(start.line, Verdict.UNDECIDED, str(statements))]
        else:
            conditions = [x for x in statements if _is_condition(x)]
            links = [
                link
                for x in statements
                if not _is_condition(x)
                for link in self._links(x, [*conditions, *x.conditions])
            ]
            links = [*dict.fromkeys(links)] if all(x.formula is None for x in links) else links
            links = links or [
                _says(start.line, Verdict.UNDECIDED, f"line {start.line}: it states no equation")
            ]
        label = next(_labels(self._mathematics[number]), None)
        return Equation(
            start.line,
            label,
            tuple(links),
            printable(joined(tokens)),
            start.file or None,
        )

    def _links(self, statement: Statement, conditions: list[Statement]) -> Iterator[Link]:
        start = "".join(sign.text for sign in statement.sides[0])
        if re.fullmatch(r"T_\{[^{}]*\}|X_\{n\}", start) and statement.relations[0].text in _EQUAL:
            yield _says(statement.line, Verdict.DEFINITION, f"It describes the random variable {start[0]}.")
            return
        for place, relation in enumerate(statement.relations):
            latex, line = "", relation.line
            try:
                left, right = (parsed(side, line) for side in statement.sides[place : place + 2])
                latex = typeset(Chain((() if place else left.sides[0], right.sides[0]), (relation.text,)))
                if relation.text not in _EQUAL:
                    raise unreadable(
                        line, f"{relation.text} makes a condition or an estimate, and no identity"
                    )
                link = self._link(statement, place, conditions)
            except LimitError:
                raise
            except (SymgapError, RecursionError) as error:
                cause = str(error) if isinstance(error, SymgapError) else "it is nested too deep"
                link = _says(
                    line, Verdict.UNDECIDED, cause if cause.startswith("line") else f"line {line}: {cause}"
                )
            yield replace(link, latex=latex)

    def _link(self, statement: Statement, place: int, conditions: list[Statement]) -> Link:
        line, reader, is_first = statement.relations[place].line, self._reader, place == 0
        start, is_defining = parsed(statement.sides[place], line), id(statement) in self._defining
        left = reader.value(start, line)
        right = reader.value(parsed(statement.sides[place + 1], line), line)
        formula, is_letter = n.equation(left, right), isinstance(left, AppliedUndef | Symbol)
        letters = {*right.free_symbols, *(x.func for x in right.atoms(AppliedUndef))}
        is_input = is_first and is_letter and {left, left.func} & {*_INPUTS} and left != right
        if is_input and not right.has(Sum) and all(x in _INPUTS or isinstance(x, Symbol) for x in letters):
            return _says(
                line,
                Verdict.DEFINITION,
                "It gives an input a value, as an example does. No other equation is held to that.",
                formula,
            )
        reader.require_meanings([left, right])
        if is_first and (is_defining or (left == right and len(start.items) < 3 and _defined_by(statement))):
            return _says(line, Verdict.DEFINITION, "It defines the letter on its left.", formula)
        least, fixed, unread = _restrictions(conditions, reader)
        link = _over_its_range(
            Problem((left.subs(fixed), right.subs(fixed)), tuple(reader.where), least=least), line
        )
        if unread and link.evidence.verdict == Verdict.REFUTED:
            return _says(
                line,
                Verdict.UNDECIDED,
                f"line {line}: it does not hold everywhere, and its side condition {unread} cannot be used",
                formula,
            )
        return replace(link, formula=formula)


def _one_of(key: LetterKey, first: Definition, second: Definition) -> Chain:
    if len({(spelt(x.body()), *map(spelt, x.arguments)) for x in (first, second)}) > 1:
        raise unreadable(second.line, f"{key.name} is defined here, and in another way on line {first.line}")
    return first.body()


def _restrictions(
    conditions: Sequence[Statement], reader: PaperReader
) -> tuple[dict[Symbol, int], dict[Symbol, Expr], str]:
    """The least value and the one value that the display gives some indices, and any condition that is
    neither.
    """
    least, fixed, unread = {}, {}, ""
    for condition, following in pairwise([*conditions, None]):
        assert condition is not None
        text = "".join(
            sign.text
            for sign in chain(
                *chain(*zip(condition.sides, [*map(list, zip(condition.relations)), []], strict=True))
            )
        )
        is_list = following is not None and not following.relations and following.sides[0][0].kind != "WORDS"
        match = re.fullmatch(
            rf"([{''.join(INDEX_NAMES)}](?:_\{{\w\}})?)(=|>=|>|in\{{)([0-9]{{1,3}})((?:,[0-9]+)*,dots,[NMR]?\}})?",
            text,
        )
        if match and (match[2] == "in{") == bool(match[4]):
            index, value = (
                reader.value(parsed(condition.sides[0], condition.line), condition.line),
                int(match[3]) + (match[2] == ">"),
            )
            rest = [
                "".join(x.text for x in each.sides[0])
                for each in conditions[conditions.index(condition) + 1 :][:3]
            ]
            if match[2] == "=" and not is_list:
                fixed[index] = value
            elif match[2] != "=" or "dots" in rest:
                least[index] = value
            else:
                unread = text
        elif condition.sides[0][0].kind == "WORDS" or (condition.relations and not _USUAL.fullmatch(text)):
            unread = text
    return least, fixed, unread[:60]


def _over_its_range(problem: Problem, line: int) -> Link:
    """The verdict for all attempts, or else for all but the first.

    The model treats the first attempt apart from the others, and authors say in their prose which they mean.
    So that exception is allowed, and is reported. No other is: a slip that is right for the first few
    attempts, or for the first alone, is refuted. Nor is any if the display gives the range itself.
    """
    problem.require_meanings()
    free = [x for x, sizes in problem.indices.items() if sizes[0] == n.N and x not in problem.least]
    choices = [[], *([x] for x in free if free[1:]), *[free] * bool(free)]

    def narrowed(indices: list[Symbol]) -> Problem:
        return replace(problem, least={**problem.least, **dict.fromkeys(indices, 2)})

    def link(indices: list[Symbol], evidence: Evidence) -> Link:
        ranges = (
            f"{x} ≥ {least}"
            for x, least in narrowed(indices).least.items()
            if least > 1 and x in problem.indices
        )
        return Link(line, evidence, holds_for=", ".join(ranges) if evidence.verdict.holds else "")

    if evidence := proved(problem):
        return link([], evidence)
    narrowest = judged(narrowed(free), has_been_tried=not free)
    for indices in choices[:-1] if narrowest.verdict.holds else ():
        wider = judged(narrowed(indices), has_been_tried=not indices)
        if wider.verdict in (Verdict.PROVED, narrowest.verdict):
            return link(indices, wider)
    return link(free, narrowest)
