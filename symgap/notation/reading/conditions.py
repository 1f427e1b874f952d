"""The side conditions of a display: which statements they are, whose they are, and what they ask."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, takewhile
from typing import NamedTuple

from sympy import Expr, Integral, Mul, Product, S, Sum, Symbol, Tuple

from symgap.errors import InputError
from symgap.notation import paper as n
from symgap.notation.reading.document import Unreadable, unreadable
from symgap.notation.reading.equations import PaperReader
from symgap.notation.reading.grammar import parsed
from symgap.notation.reading.signs import CONNECTIVES, INDEX_NAMES, PRIME, Sign
from symgap.notation.reading.statements import EQUAL, Statement, text_of

_INDEX = rf"[{''.join(INDEX_NAMES)}]{PRIME}*(?:_\{{\w\}})?"
_RUNNING = rf"{_INDEX}|\|?[nsyztx](?:_\{{\w\}})?\|?"
_PARAMETER = "q|lambda|N|M|R"
# The ranges that the model has anyway, and so exclude nothing.
_USUAL = re.compile(
    rf"([sytx]|Re\(?s\)?)>=?0|(q|lambda)>0|\|z\|<=?1|n(=|>|in|to).*|[nsyztx]|{_INDEX}(in[a-zA-Z]+)?|"
    rf"\(({_INDEX},?)+\)"
)
# Ranges that reach outside the model's, in which no time is negative and no rate is 0.
_SIGNED = r"([sytxq]|lambda|Re\(?s\)?)"
_TOO_WIDE = re.compile(
    rf"{_SIGNED}([>=]+-.*|in[RZ])|-.*<=?{_SIGNED}(<.*)?|(q|lambda)>?=0|0<=(q|lambda)(<.*)?"
)
# Words that leave the conditions after them as they stand.
_LEADING_IN = {
    *CONNECTIVES,
    *["provided", "that", "such", "so", "as", "long", "in", "the", "case", "assuming", "given", "valid"],
}
_LEADING_IN |= {"attempt", "attempts", "gap", "gaps", "profile", "profiles", "type", "types", "of"}


def is_condition(statement: Statement) -> bool:
    """Whether it only says where a letter runs, or is a premise, words or the rest of a list."""
    sides = [*map(text_of, statement.sides)]
    if statement.is_premise or not statement.relations or re.fullmatch(_RUNNING, sides[0]):
        return True
    if _USUAL.fullmatch(text_of(statement.signs)):
        return True
    is_bound = statement.relations[0].text not in EQUAL
    return is_bound and any(re.fullmatch(f"{_RUNNING}|{_PARAMETER}", side) for side in sides)


def _may_restrict(statement: Statement) -> bool:
    """An inequality, or a value for a parameter, may be meant as a claim or as a condition."""
    is_equation = any(x.text in EQUAL for x in statement.relations)
    return (
        is_condition(statement)
        or not is_equation
        or bool(re.fullmatch(_PARAMETER, text_of(statement.sides[0])))
    )


def require_no_stray_start(statements: Sequence[Statement]) -> None:
    """Refuse mathematics before the first relation that a comma or a stop parts from it, as in 0,5q = a."""
    if any(x.relations for x in statements):
        for each in takewhile(lambda x: not x.relations, statements):
            if not (_is_words(each) or each.is_premise or _USUAL.fullmatch(text := text_of(each.signs))):
                raise unreadable(each.line, f"{text[:40]} may or may not be part of the equation")


class SideConditions(NamedTuple):
    """The conditions next to an equation, and whether they are surely its own."""

    statements: list[Statement]
    are_own: bool


def claims_of(statements: Sequence[Statement]) -> Iterator[tuple[Statement, SideConditions]]:
    """Each statement that claims something, and the conditions next to it.

    Conditions follow their equation, unless the display starts with one. Those that stand beside another
    equation may or may not be meant for this one too.
    """
    come_first = bool(statements and statements[0].relations) and is_condition(statements[0])
    runs = [(is_beside, [*run]) for is_beside, run in groupby(statements, _may_restrict)]
    for place, (is_beside, run) in enumerate(runs):
        other, closest = (place - 1, run[0]) if come_first else (place + 1, run[-1])
        conditions = [] if is_beside or other == len(runs) else runs[other][1]
        for statement in (x for x in run if not is_condition(x)):
            # The rows of a `cases` share their relations.
            yield statement, SideConditions(conditions, statement.relations is closest.relations)


@dataclass
class Restriction:
    """What some side conditions ask.

    `least` has the first values of some indices, and `fixed` the one value of some letters. `weight` is the
    indicator of all else that could be read. `unread` is a condition that could not. `is_too_wide` says that
    one reaches outside the model. `ends` has each first and last value of an index, as it is written.
    """

    least: dict[Symbol, int] = field(default_factory=dict)
    fixed: dict[Symbol, Expr] = field(default_factory=dict)
    weight: Expr = S.One
    unread: str = ""
    is_too_wide: bool = False
    ends: list[tuple[Symbol, Expr]] = field(default_factory=list)

    @staticmethod
    def of(beside: SideConditions, reader: PaperReader) -> "Restriction":
        """What is asked of an equation. Of another's conditions it shares only a range, which is reported."""
        own = Restriction()
        own.add(beside.statements, reader)
        has_more = own.fixed or own.weight != 1
        unread = own.unread or ("of another row" if has_more else "")
        return own if beside.are_own else Restriction(own.least, unread=unread)

    def add(self, conditions: Sequence[Statement], reader: PaperReader) -> None:
        """Take on more conditions."""
        for place, condition in enumerate(conditions):
            words = {*condition.signs[0].text.split()} - _LEADING_IN if _is_words(condition) else set()
            if "or" in words or (words and any(x.relations for x in conditions[place:])):
                # A word such as "or" or "unless" changes what the conditions round it ask.
                self.unread = condition.signs[0].text[:60]
                return
        for place, (condition, rest) in enumerate(_with_their_lists(conditions)):
            text = ",".join(text_of(x.signs) for x in (condition, *rest))
            try:
                self._add(condition, rest, re.sub(r"in\{(.*)\}", r"=\1", text), reader)
            except Unreadable:
                if not (place or condition.relations or condition.is_premise or _is_words(condition)):
                    raise unreadable(
                        condition.line, f"{text[:40]} may or may not be part of the equation"
                    ) from None
                self.unread = text[:60]

    def exclude(self, conditions: Sequence[Statement], reader: PaperReader) -> None:
        """Ask that these conditions do not all hold."""
        try:
            self.weight *= 1 - Mul(*(_event(x.signs, reader) for x in conditions))
        except Unreadable:
            self.unread = "otherwise"

    def applied(self, sides: Sequence[Expr]) -> Sequence[Expr]:
        """Some expressions at the fixed values. A value that a sum would capture is not put in."""
        bound = {x for each in Tuple(*sides).atoms(Sum, Product, Integral) for x in each.variables}
        for letter, value in self.fixed.items():
            if value.free_symbols & bound:
                self.unread = f"on {letter}"
            else:
                sides, self.weight = [x.subs(letter, value) for x in sides], self.weight.subs(letter, value)
        return sides

    def _add(self, condition: Statement, rest: list[Statement], text: str, reader: PaperReader) -> None:
        line, sides = condition.line, condition.sides

        def value(signs: list[Sign]) -> Expr:
            return reader.value(parsed(signs, line), line)

        self.is_too_wide |= bool(_TOO_WIDE.fullmatch(text))
        if _USUAL.fullmatch(text):
            return
        if match := re.fullmatch(rf"{_INDEX}(>=?)(\d{{1,3}})", text):
            self._from(value(sides[0]), int(match[2]) + (match[1] == ">"))
        elif match := re.fullmatch(rf"(\d{{1,3}})(<=?){_INDEX}(<.*)?", text):
            self._from(value(sides[1]), int(match[1]) + (match[2] == "<"))
            if match[3]:
                self.ends.append((value(sides[1]), value(sides[2]) - int(condition.relations[1].text == "<")))
            if match[3] not in (None, "<=N", "<=M", "<=R"):
                self.weight *= _event(condition.signs, reader)
        elif match := re.fullmatch(rf"{_INDEX}=((?:\d{{1,3}},)+)dots,?(.*)", text):
            first, *others = map(int, match[1].split(",")[:-1])
            self._from(value(sides[0]), first)
            if others != [first + 1 + x for x in range(len(others))]:
                raise unreadable(line, "the list has gaps")
            if match[2]:
                self.ends.append((value(sides[0]), end := value(rest[-1].signs if rest else [])))
                self.weight *= 1 if end in (n.N, n.M, n.R) else 1 - n.exceeds(value(sides[0]), end)
        elif rest or not condition.relations:
            raise unreadable(line, "it is words, or a list")
        elif [x.text for x in condition.relations] == ["="] and re.fullmatch(_RUNNING, text_of(sides[0])):
            letter, fixed = map(value, sides)
            if not letter.is_Symbol or (letter.name[0] in INDEX_NAMES and not fixed.is_integer):
                raise unreadable(line, "the value cannot be used")
            if self.fixed.setdefault(letter, fixed) != fixed:
                raise InputError(f"line {line}: {letter} has two values, so give each its own equation")
        else:
            self.weight *= _event(condition.signs, reader)
            if match := re.fullmatch(rf"{_INDEX}([<>]=?)[NMR][^<>]*", text):
                self.ends.append((value(sides[0]), value(sides[1]) + {"<": -1, ">": 1}.get(match[1], 0)))

    def _from(self, index: Symbol, least: int) -> None:
        self.least[index] = max(least, 1, self.least.get(index, 1))
        self.ends.append((index, S(least)))


def indicator_of(beside: SideConditions, reader: PaperReader) -> Expr:
    """Where a definition holds. If a condition of its own cannot be used, no place is known where it does."""
    if not any(x.relations for x in beside.statements):
        return S.One
    asked = Restriction.of(beside, reader)
    if (asked.unread and beside.are_own) or not all(x.is_integer for x in asked.fixed):
        return S.Zero
    ranges = (1 - n.exceeds(least, x) for x, least in asked.least.items() if least > 1)
    return Mul(asked.weight, *ranges, *(1 - n.differs(*x) for x in asked.fixed.items()))


def _is_words(statement: Statement) -> bool:
    return statement.signs[0].kind == "WORDS"


def _event(signs: list[Sign], reader: PaperReader) -> Expr:
    return reader.event(parsed(signs, signs[0].line), signs[0].line)


def _with_their_lists(conditions: Sequence[Statement]) -> list[tuple[Statement, list[Statement]]]:
    """Each condition, with the entries after it as in j = 2, 3, ..., N. In i, j ≥ 2, both get one."""
    found: list[tuple[Statement, list[Statement]]] = []
    for previous, each in zip(["", *(text_of(x.signs) for x in conditions)], conditions, strict=False):
        is_index = bool(re.fullmatch(_INDEX, text_of(each.sides[0])))
        is_entry = not each.relations and not _is_words(each)
        if found and is_entry and (not is_index or previous == "dots"):
            found[-1][1].append(each)
            continue
        rest: list[Statement] = []
        for place in reversed(range(len(found)) if is_index else ()):
            if not re.fullmatch(_INDEX, text_of(found[place][0].signs)):
                break
            found[place] = Statement([found[place][0].signs, *each.sides[1:]], each.relations), rest
        found.append((each, rest))
    return found
