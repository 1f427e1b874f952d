"""A formula in LaTeX, as the same formula in plain text. That is what `check` shows, and then reads.

It may be a bare expression, an equation with definitions after it, or a whole page from `derive`.
"""

import re
from collections.abc import Collection, Mapping
from itertools import takewhile
from typing import NamedTuple

from symgap.errors import InputError
from symgap.notation.reading.document import (
    LatexSource,
    Mathematics,
    Unreadable,
    joined,
    tokenised,
    unreadable,
)
from symgap.notation.reading.grammar import Chain, Item, Items, Reader, listed, operand_of_mean, parsed, spelt
from symgap.notation.reading.left_side import require_name
from symgap.notation.reading.signs import FUNCTIONS, PRIME, signs_of
from symgap.notation.reading.spelling import plain_names
from symgap.notation.reading.statements import Statement, statements_of, text_of

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_OPERATORS = (*"+-*/^", r"\cdot", r"\times", r"\div")
_SIGN_NAMES = {"^": "up", "+": "plus", "-": "minus", "*": "star", "(": "of", ")": "", PRIME: "prime"}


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
        if spelt(bare) == "E" and "E" not in self._names:
            # In plain text a lone E is Euler's number, which it never is in LaTeX.
            group = operand_of_mean(following) if following and following[0].kind == "OPEN" else None
            if not group or group.given or group.below or item.above:
                raise unreadable(item.line, "write an expectation as E[...], with no condition or script")
            return _Ranked(f"E({self.value(group.inside, item.line).text})"), group.above
        if item.kind != "LETTER" or item.text in ("dots", "infty"):
            raise unreadable(item.line, f"{spelt(item)[:40]} has no place in a formula for check")
        return _Ranked(self._names.get(spelt(bare)) or _name(Chain.of(bare))), item.above


def _name(chain: Chain) -> str:
    """A name in plain text for a letter with its scripts, such as u_1_2_1 or t_c.

    A sign that does more than part the indices leaves a word, so that t_{-c} is not taken for t_c.
    """
    text = "_".join(spelt(x._replace(below=listed(x.below))) for x in chain.items).replace(" ", "")
    text = re.sub(r"[^a-zA-Z0-9_,{}]", lambda match: f"_{_SIGN_NAMES.get(match[0], 'sign')}_", text)
    return plain_names("_".join(re.findall("[a-zA-Z0-9]+", text)))


def plain_formulas(
    latex: str, parameters: Collection[str], parts: Mapping[str, str], left: str = ""
) -> list[str]:
    r"""The formula in plain text, and then the right side of each equation "0 = ..." that stands beside it.

    `parts` gives a name to the LaTeX of some letters that it may define. `left` is the LaTeX of the quantity,
    with which a left side must then agree.

    >>> plain_formulas(r"$C = \frac{q e^{-q t_c}}{1 - a}, \quad a = e^{-q t_f}$", ["q"], {})
    ['q*exp(-q*t_c)/(1 - a) where a = exp(-q*t_f)']
    """
    try:
        return [text.replace("\0", "-") for text in _translated(latex, parameters, parts, left)]
    except Unreadable as error:
        cause = str(error) if "\n" in latex.strip() else str(error).partition(": ")[2]
        raise InputError(f"cannot read the formula as LaTeX: {cause}") from None


def _pieces(latex: str) -> list[Mathematics]:
    """The displays, or else all the mathematics. What is passed over beside those must be sentences."""
    source = LatexSource.of_text(latex)
    source = source if source.mathematics else LatexSource.of_text(f"\\[{latex}\n\\]")
    if not all(x.is_closed for x in source.mathematics):
        raise unreadable(
            source.mathematics[-1].start.line, "the mathematics is not closed, or its braces do not match"
        )
    places = range(len(source.mathematics))
    used = [x for x in places if source.mathematics[x].is_display] or places
    for place in used:
        # Mathematics in the text that starts with an operator may go on with the display before it.
        inline = [x for x in source.mathematics[place + 1 : place + 2] if not x.is_display]
        goes_on = [x for each in inline for x in each.tokens[:1] if x.text in _OPERATORS]
        for run in (source.prose[place], source.prose[place + 1] + goes_on):
            bare = re.sub(r"\\(?!cdot|times|div)[a-zA-Z]+\*?(\[.*?\]|\{.*?\})*|\\[^a-zA-Z]", "", joined(run))
            if re.search(r"[^\s.,;:~{}]", bare) and not re.search(r"(?<![\\a-zA-Z])[a-zA-Z]{2}", bare):
                line = source.mathematics[place].start.line
                raise unreadable(line, "a part of the formula stands outside its mathematics: move that in")
    return [source.mathematics[place] for place in used]


def _translated(latex: str, parameters: Collection[str], parts: Mapping[str, str], own: str) -> list[str]:
    pieces = _pieces(latex)
    statements = [x for piece in pieces for x in statements_of(signs_of(piece.tokens))]
    if cases := [x for x in statements if x.conditions or x.excluded]:
        raise unreadable(cases[0].line, "cases have no place in a formula for check: use max or min")
    # Words may lead up to an equation. Before a bare formula they may be a part of it.
    words = [x.signs[0] for x in takewhile(lambda x: [y.kind for y in x.signs] == ["WORDS"], statements)]
    first, *others = statements[len(words) :] or [Statement([[]], [])]
    if [x.text for x in first.relations] not in ([], ["="], [":="]):
        raise unreadable(first.line, "give one formula, with at most one = before it")
    if words and not first.relations:
        raise unreadable(words[-1].line, f"{words[-1].text[:40]} is no function or letter that is known")
    named = first.sides[0] if first.relations else []
    if named and own:
        require_name(named, signs_of(tokenised(own)), parameters)
    known = {spelt(parsed(signs_of(tokenised(letter)), 1)): name for letter, name in parts.items()}
    names, definitions = {letter: name for letter, name in known.items() if name in parameters}, {}
    line = pieces[0].start.line
    formulas = [(parsed(first.sides[-1], line), line)]
    for statement in others:
        if [x.text for x in statement.relations] not in (["="], [":="]):
            raise unreadable(statement.line, "only definitions can follow the formula")
        left, right = (parsed(side, statement.line) for side in statement.sides)
        name = known.get(spelt(left)) or _name(left)
        # A page also has the equation for the root, and values for the parameters that are free.
        if spelt(left) == "0":
            formulas.append((right, statement.line))
        elif name in parameters:
            if len(pieces) == 1 or "LETTER" in (x.kind for x in statement.sides[1]):
                raise unreadable(statement.line, f"{name} is a parameter, and cannot be defined")
        elif (
            not left.items
            or left.items[0].kind != "LETTER"
            or (left.items[0].text in ("e", *FUNCTIONS) and not left.items[0].below)
            or name in definitions
            or text_of(statement.sides[0]) == text_of(named)
        ):
            raise unreadable(statement.line, f"{spelt(left)[:40]} cannot be defined, or is defined twice")
        else:
            names[spelt(left)], definitions[name] = name, (right, statement.line)
    reader = _PlainText(names)
    where = ", ".join(
        f"{name} = {reader.value(*definition).text}" for name, definition in definitions.items()
    )
    return [reader.value(*formula).text + f" where {where}" * bool(where) for formula in formulas]
