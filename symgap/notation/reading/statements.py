"""From the signs of one display to its statements, each a chain of sides with relations between them.

1. Cut at the punctuation and the words that stand outside all brackets. The end of a row or a column cuts
   too, if a whole equation stands on each side of it. Otherwise the next row goes on with the formula.
2. Make a statement of each case of a `cases`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import dropwhile, takewhile

from symgap.notation.reading.document import unreadable
from symgap.notation.reading.signs import PREMISES, Sign

EQUAL = ("=", ":=")
_OPERATORS = ("RELATION", "SIGN", "TIMES", "SLASH")


@dataclass
class Statement:
    """A chain of sides, such as a = b ≤ c. One with a single side states nothing."""

    sides: list[list[Sign]]
    relations: list[Sign]
    conditions: list["Statement"] = field(default_factory=list)
    """What its own case of a `cases` asks."""
    excluded: list[list["Statement"]] = field(default_factory=list)
    """If that case is "otherwise", what each of the earlier ones asks."""
    is_premise: bool = False
    """Whether it follows a word such as "if" or "for"."""

    @staticmethod
    def of(signs: list[Sign]) -> "Statement":
        """Cut at the relations that stand outside all brackets."""
        statement = Statement([[]], [])
        for sign, depth in _depths(signs):
            if sign.kind == "RELATION" and not depth:
                statement.relations.append(sign)
                statement.sides.append([])
            else:
                statement.sides[-1].append(sign)
        return statement

    @property
    def signs(self) -> list[Sign]:
        """All its signs, in order."""
        links = ([relation, *side] for relation, side in zip(self.relations, self.sides[1:], strict=True))
        return [*self.sides[0], *(sign for link in links for sign in link)]

    @property
    def line(self) -> int:
        """The line on which it starts."""
        return self.signs[0].line


def text_of(signs: Iterable[Sign]) -> str:
    """The signs with no space between them, such as j>=2."""
    return "".join(sign.text for sign in signs)


def _depths(signs: Iterable[Sign]) -> Iterator[tuple[Sign, int]]:
    """Each sign, with the number of brackets round it."""
    depth = 0
    for sign in signs:
        depth -= sign.kind in ("CLOSE", "END", "LAST_CASE") or sign.text.startswith(r"\end")
        yield sign, depth
        depth += sign.kind in ("OPEN", "BEGIN", "CASES") or (
            sign.kind == "UNKNOWN" and sign.text.startswith(r"\begin")
        )


def statements_of(signs: list[Sign]) -> list[Statement]:
    """Steps 1 and 2. Words that are more than "where" or "for" are a statement too, with no relation."""
    pieces: list[list[Sign]] = [[]]
    marked, has_relation, premises = [*_depths(signs)], False, set[int]()
    for place, (sign, depth) in enumerate(marked):
        piece = pieces[-1]
        if not depth and sign.kind in ("COMMA", "STOP", "WORDS"):
            # A row that goes on with a relation was not ended by the comma before it.
            following = next((x for x, _ in marked[place + 1 : place + 9] if x.kind != "BREAK"), sign)
            if sign.kind != "COMMA" or following.kind != "RELATION":
                pieces += [[sign], []] if sign.kind == "WORDS" else [[]]
                has_relation = False
            if PREMISES & {*sign.text.split()}:
                premises.add(len(pieces) - 1)
        elif not depth and sign.kind == "BREAK":
            if has_relation and piece[-1].kind not in _OPERATORS and _starts_an_equation(marked, place + 1):
                pieces.append([])
                has_relation = False
        elif (
            piece
            and piece[-1][:2] == sign[:2]
            and sign.kind in _OPERATORS
            and marked[place - 1][0].kind == "BREAK"
        ):
            # An operator that ends one row may be repeated at the start of the next.
            if sign.text == "-":
                raise unreadable(
                    sign.line, "a minus ends one row and starts the next, which may be one sign or two"
                )
        else:
            piece.append(sign)
            has_relation |= sign.kind == "RELATION" and not depth
    statements: list[Statement] = []
    for number, piece in enumerate(pieces):
        if piece:
            statement = Statement.of(_unbracketed(piece))
            statement.is_premise = number in premises
            statements += _by_case(statement)
    return statements


def _starts_an_equation(marked: list[tuple[Sign, int]], start: int) -> bool:
    """Whether the rest of the row has a relation, if only in brackets, and starts with no operator."""
    following = (marked[place] for place in range(start, len(marked)))
    row = takewhile(
        lambda x: x[1] > 0 or (x[0].text != "row" and x[0].kind not in ("COMMA", "STOP")), following
    )
    signs = _unbracketed([sign for sign, _ in row if sign.kind != "BREAK"])
    return bool(signs) and signs[0].kind not in _OPERATORS and bool(Statement.of(signs).relations)


def _unbracketed(signs: list[Sign]) -> list[Sign]:
    """A relation in brackets of its own, as (j ≥ 2) is, without those."""
    is_whole = len(signs) > 2 and signs[0].text == "(" and all(depth for _, depth in [*_depths(signs)][1:-1])
    return signs[1:-1] if is_whole and Statement.of(signs[1:-1]).relations else signs


def _by_case(statement: Statement) -> Iterator[Statement]:
    *others, last = statement.sides
    if not (
        others
        and len(last) > 2
        and last[0].kind == "CASES"
        and all(depth for _, depth in [*_depths(last)][1:-1])
    ):
        yield statement
        return
    rows: list[list[list[Sign]]] = [[[]]]
    for sign, depth in _depths(last[1:-1]):
        if sign.text == "row" and not depth:
            rows.append([[]])
        elif sign.text == "&" and not depth:
            rows[-1].append([])
        else:
            rows[-1][-1].append(sign)
    earlier: list[list[Statement]] = []
    for cell, *rest in rows:
        value = [*dropwhile(lambda x: x.kind in ("COMMA", "STOP", "BREAK"), cell[::-1])][::-1]
        conditions = statements_of([x for each in rest for x in each])
        if value and [text_of(x.signs) for x in conditions] in (["otherwise"], ["else"]):
            yield Statement([*others, value], statement.relations, excluded=[*earlier])
        elif value:
            yield Statement([*others, value], statement.relations, conditions)
            earlier.append(conditions)
