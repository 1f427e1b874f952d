"""Which statements of a file define its author's own letters."""

import re
from collections.abc import Container, Iterable
from functools import partial

from symgap.notation.reading.conditions import SideConditions, indicator_of
from symgap.notation.reading.definitions import Definition
from symgap.notation.reading.document import Unreadable, unreadable
from symgap.notation.reading.grammar import Chain, Item, parsed, spelt
from symgap.notation.reading.statements import EQUAL, Statement
from symgap.notation.reading.vocabulary import SHORTHAND, LetterKey, is_of_the_model, key_of

Candidate = tuple[Statement, bool, SideConditions]
"""An equation that may be a definition, whether it is displayed, and the conditions next to it."""


def left_letter(
    statement: Statement, defined: Container[LetterKey] = ()
) -> tuple[LetterKey, tuple[Item, ...]] | None:
    """The letter on the left of an equation and its arguments, if those are distinct plain letters."""
    try:
        items = parsed(statement.sides[0], statement.line).items
    except Unreadable:
        return None
    if not items or items[0].kind != "LETTER" or statement.relations[0].text not in EQUAL:
        return None
    letter, *brackets = items
    key, indices, exponent = key_of(letter, defined)
    if exponent or [(x.text, x.above, x.below) for x in brackets] not in ([], [("(", (), ())]):
        return None
    arguments = [x.items for x in (*indices, *(brackets[0].inside if brackets else ()))]
    plain = {spelt(x[0]): x[0] for x in arguments if len(x) == 1 and x[0].kind == "LETTER" and not x[0].above}
    return (key, (*plain.values(),)) if len(plain) == len(arguments) else None


class OwnLetters:
    """The `definitions` that some equations give.

    The first equation for a letter defines it, but one with := counts before one with =, and a display before
    the prose. The paper's shorthand needs a display with :=, except for c.
    """

    def __init__(self, equations: Iterable[Candidate]) -> None:
        self.definitions: dict[LetterKey, Definition] = {}
        self._defining: set[int] = set()
        for equation in sorted(equations, key=_precedence):
            self._consider(equation)

    def are_defined_by(self, statement: Statement) -> bool:
        """Whether this very statement is a definition."""
        return id(statement) in self._defining

    def _consider(self, equation: Candidate) -> None:
        statement, is_displayed, beside = equation
        if not (found := left_letter(statement, self.definitions)) or is_of_the_model(found[0]):
            return
        (key, arguments), is_explicit = found, statement.relations[0].text == ":="
        is_shorthand = key._replace(name=re.sub("_(hat|check)$", "", key.name)) in SHORTHAND
        if is_shorthand and not (is_displayed and (is_explicit or key == LetterKey("c", 3))):
            return
        body = partial(parsed, statement.sides[1], statement.line)
        new = Definition(arguments, body, statement.line, partial(indicator_of, beside))
        if (first := self.definitions.get(key)) is None:
            self.definitions[key] = new
        elif is_explicit and is_displayed:
            self.definitions[key] = first._replace(body=partial(_one_of, key, first, new))
        else:
            return
        self._defining.add(id(statement))


def _precedence(equation: Candidate) -> tuple[bool, ...]:
    """S_1 comes after any S_j, since it is then no letter of its own."""
    statement, is_displayed, _ = equation
    found = left_letter(statement)
    is_numbered = found is not None and found[0].name[-1].isdigit()
    return is_numbered, not is_displayed, statement.relations[0].text != ":="


def _one_of(key: LetterKey, first: Definition, second: Definition) -> Chain:
    body = first.body()
    if len({(spelt(x), *map(spelt, y.arguments)) for x, y in ((body, first), (second.body(), second))}) > 1:
        raise unreadable(second.line, f"{key.name} is defined here, and in another way on line {first.line}")
    return body
