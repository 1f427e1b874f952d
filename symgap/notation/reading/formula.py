"""A formula in LaTeX, as the same formula in plain text. That is what `check` shows, and then reads.

It may be a bare expression, an equation with definitions after it, or a whole page from `derive`.
"""

import re
from collections.abc import Collection, Mapping
from itertools import dropwhile
from typing import NamedTuple

from symgap.errors import InputError
from symgap.notation.reading.document import LatexSource, Unreadable, tokenised, unreadable
from symgap.notation.reading.grammar import Chain, Item, Items, Reader, listed, parsed, spelt
from symgap.notation.reading.signs import signs_of
from symgap.notation.reading.spelling import plain_names
from symgap.notation.reading.statements import Statement, statements_of

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


class _Ranked(NamedTuple):
    """Plain text, and how tightly its outermost operator binds."""

    text: str
    rank: int = _ATOM

    def within(self, rank: int) -> str:
        return self.text if self.rank >= rank else f"({self.text})"


def is_latex(text: str) -> bool:
    """Whether a formula is in LaTeX. A spreadsheet's has dollar signs too, and plain text may have braces."""
    plain = re.sub("#.*", "", text)
    has_scripts = "_{" in plain or ("^{" in plain and not re.search("[*·×⋅∗]", plain))
    return not text.lstrip().startswith("=") and ("\\" in plain or "$" in plain or has_scripts)


class _PlainText(Reader[_Ranked]):
    """`names` has the name of each letter that the formula defines, by its spelling."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = names

    def number(self, item: Item) -> _Ranked:
        return _Ranked(item.text)

    def operation(self, name: str, line: int, *values: _Ranked) -> _Ranked:
        first, *others = values
        if name == "+":
            rest = (
                f" - {x.text[1:]}" if x.rank == _SUM and x.text[0] == "\0" else f" + {x.within(_PRODUCT)}"
                for x in others
            )
            return _Ranked(first.text.replace("\0", "-") + "".join(rest), _SUM)
        if name == "neg":
            # The mark tells a sum that this minus can be its own.
            return _Ranked(f"\0{first.within(_PRODUCT)}", _SUM)
        if name in "*/":
            return _Ranked(
                f"{first.within(_PRODUCT)}{name}{others[0].within(_PRODUCT if name == '*' else _POWER)}",
                _PRODUCT,
            )
        if name == "^":
            return _Ranked(f"{first.within(_ATOM)}^{others[0].within(_ATOM)}", _POWER)
        return _Ranked(f"{name}({', '.join(x.text for x in values)})")

    def named(self, item: Item, following: Items) -> tuple[_Ranked, tuple[Chain, ...]]:
        """A letter that is defined with a superscript or with brackets after it takes those as part of its
        name.
        """
        if following and (name := self._names.get(f"{spelt(item)} {spelt(following[0]._replace(above=()))}")):
            return _Ranked(name), following.popleft().above
        if name := self._names.get(spelt(item)):
            return _Ranked(name), ()
        bare = item._replace(above=())
        if spelt(bare) == "E" and "E" not in self._names and following and following[0].kind == "OPEN":
            if (group := following.popleft()).given or group.below or item.above:
                raise unreadable(item.line, "write an expectation as E[...], with no condition or script")
            return _Ranked(f"E({self.value(group.inside, item.line).text})"), group.above
        if item.kind != "LETTER" or item.text in ("dots", "infty"):
            raise unreadable(item.line, f"{spelt(item)[:40]} has no place in a formula for check")
        return _Ranked(self._names.get(spelt(bare)) or _name(Chain.of(bare))), item.above


def _name(chain: Chain) -> str:
    """A name in plain text for a letter with its scripts, such as u_1_2_1 or t_c."""
    text = "_".join(spelt(x._replace(below=listed(x.below))) for x in chain.items)
    return plain_names("_".join(re.findall("[a-zA-Z0-9]+", text.replace(" ", ""))))


def plain_formula(latex: str, parameters: Collection[str], parts: Mapping[str, str]) -> str:
    r"""The formula in plain text. `parts` gives a name to the LaTeX of some letters that it may define.

    >>> plain_formula(r"$C = \frac{q e^{-q t_c}}{1 - a}, \quad a = e^{-q t_f}$", ["q"], {})
    'q*exp(-q*t_c)/(1 - a) where a = exp(-q*t_f)'
    """
    try:
        return _translated(latex, parameters, parts).replace("\0", "-")
    except Unreadable as error:
        cause = str(error) if "\n" in latex.strip() else str(error).partition(": ")[2]
        raise InputError(f"cannot read the formula as LaTeX: {cause}") from None


def _translated(latex: str, parameters: Collection[str], parts: Mapping[str, str]) -> str:
    pieces = LatexSource.of_text(latex).mathematics or LatexSource.of_text(f"\\[{latex}\n\\]").mathematics
    if not all(x.is_closed for x in pieces):
        raise unreadable(pieces[-1].start.line, "the mathematics is not closed, or its braces do not match")
    pieces = [x for x in pieces if x.is_display] or pieces
    statements = (x for piece in pieces for x in statements_of(signs_of(piece.tokens)))
    # The left side may start with a word, as SD[W] does.
    first, *others = [*dropwhile(lambda x: [y.kind for y in x.sides[0]] == ["WORDS"], statements)] or [
        Statement([[]], [])
    ]
    if [x.text for x in first.relations] not in ([], ["="], [":="]):
        raise unreadable(first.line, "give one formula, with at most one = before it")
    known = {spelt(parsed(signs_of(tokenised(letter)), 1)): name for letter, name in parts.items()}
    names, definitions = {letter: name for letter, name in known.items() if name in parameters}, {}
    for statement in others:
        if [x.text for x in statement.relations] not in (["="], [":="]):
            raise unreadable(statement.line, "only definitions can follow the formula")
        left, right = (parsed(side, statement.line) for side in statement.sides)
        # A page also has the equation for the root, and values for the parameters that are free.
        if spelt(left) != "0" and (name := known.get(spelt(left)) or _name(left)) not in parameters:
            if not left.items or left.items[0].kind != "LETTER" or name in definitions:
                raise unreadable(statement.line, f"{spelt(left)[:40]} cannot be defined, or is defined twice")
            names[spelt(left)], definitions[name] = name, (right, statement.line)
        elif spelt(left) != "0" and len(pieces) == 1:
            raise unreadable(statement.line, f"{_name(left)} is a parameter, and cannot be defined")
    reader, line = _PlainText(names), pieces[0].start.line
    where = ", ".join(
        f"{name} = {reader.value(*definition).text}" for name, definition in definitions.items()
    )
    return reader.value(parsed(first.sides[-1], line), line).text + f" where {where}" * bool(where)
