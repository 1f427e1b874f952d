"""One side of an equation, as a tree, and the arithmetic of such a tree.

LaTeX does not say whether f(x) is a call or a product, nor where a sum ends. So the grammar leaves a term
as a flat row of items, each with its scripts, and a `Reader` that knows the letters decides. Where that
leaves two readings, as in a/bc, it refuses.
"""

import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, Generic, NamedTuple, TypeVar

from lark import Lark, Token, Transformer_NonRecursive, UnexpectedToken, v_args
from lark.lexer import Lexer

from symgap import limits
from symgap.errors import LimitError
from symgap.notation.reading.document import unreadable
from symgap.notation.reading.signs import FUNCTIONS, Sign

_GRAMMAR = """
    list: chain (COMMA chain)*
    chain: sum (RELATION sum)*
    sum: SIGN* term (SIGN+ term)*
    term: item+
    item: base (BELOW group | ABOVE group | (ABOVE | BELOW) BEGIN SIGN END)*
    ?base: NUMBER | LETTER | BIG | TIMES | SLASH | group
        | OPEN list (GIVEN list)? CLOSE -> brackets
        | ABSOLUTE list CLOSE -> brackets
        | (FRACTION group | ROOT | ACCENT) group -> command
    group: BEGIN list END -> brackets
    %declare NUMBER LETTER BIG TIMES SLASH SIGN RELATION COMMA GIVEN OPEN CLOSE ABSOLUTE
    %declare BEGIN END ABOVE BELOW FRACTION ROOT ACCENT
"""
_PAIRS = {"(": ")", "[": "]", "{": "}", "|": "|"}


class Item(NamedTuple):
    """A number, a letter, an operator, brackets or a fraction, with its scripts.

    `kind` is its first sign's.
    """

    kind: str
    text: str
    line: int
    inside: tuple["Chain", ...] = ()
    """What brackets hold, between the commas. A fraction has its numerator and its denominator."""
    given: tuple["Chain", ...] = ()
    """What brackets hold after a bar."""
    below: tuple["Chain", ...] = ()
    above: tuple["Chain", ...] = ()


Sum = tuple[tuple[int, tuple[Item, ...]], ...]
"""Terms, each with its sign."""


class Chain(NamedTuple):
    """Sums with relations between them."""

    sides: tuple[Sum, ...]
    relations: tuple[str, ...] = ()

    @staticmethod
    def of(*items: Item) -> "Chain":
        """The product of these items."""
        return Chain((((1, items),),))

    @property
    def items(self) -> tuple[Item, ...]:
        """Its items if it is one product, and otherwise none."""
        (sign, items), *others = self.sides[0]
        return () if others or self.relations or sign < 0 else items


def listed(chains: Sequence[Chain]) -> tuple[Chain, ...]:
    """A list of indices, without any brackets round it."""
    items = chains[0].items if len(chains) == 1 else ()
    is_wrapped = (
        len(items) == 1
        and items[0].text in "({"
        and items[0].inside
        and not (items[0].above or items[0].below)
    )
    return listed(items[0].inside) if is_wrapped else tuple(chains)


def spelt(thing: Item | Chain | Sequence[Chain]) -> str:
    """One spelling for all the ways to type the same thing."""
    if isinstance(thing, Item):
        inside = (
            f"{spelt(thing.inside)}{'|' * bool(thing.given)}{spelt(thing.given)}{_PAIRS.get(thing.text, '')}"
        )
        scripts = (
            f"{sign}{{{spelt(x)}}}" for sign, x in (("_", listed(thing.below)), ("^", thing.above)) if x
        )
        return thing.text + inside * bool(thing.inside) + "".join(scripts)
    if isinstance(thing, Chain):
        sums = (
            "".join("+-"[sign < 0] + " ".join(map(spelt, x)) for sign, x in side).removeprefix("+")
            for side in thing.sides
        )
        return "".join(a + b for a, b in zip(("", *thing.relations), sums, strict=True))
    return ",".join(map(spelt, thing))


@v_args(inline=True)
class _Nodes(Transformer_NonRecursive):  # type: ignore[type-arg]
    """Each rule of the grammar, from its parts."""

    def list(self, *parts: Any) -> tuple[Chain, ...]:
        return parts[::2]

    def chain(self, *parts: Any) -> Chain:
        return Chain(parts[::2], tuple(map(str, parts[1::2])))

    def sum(self, *parts: Any) -> Sum:
        terms, sign = [], 1
        for part in parts:
            terms += [] if isinstance(part, Token) else [(sign, part)]
            sign = 1 if not isinstance(part, Token) else -sign if part == "-" else sign
        return tuple(terms)

    def term(self, *items: Item) -> tuple[Item, ...]:
        return items

    def item(self, base: Any, *scripts: Any) -> Item:
        item = Item(base.type, str(base), base.line or 0) if isinstance(base, Token) else base
        if item.kind == "BEGIN" and len(inner := item.inside[0].items) == len(item.inside) == 1:
            # Braces round one item only group it, unless a second script would then clash.
            is_clash = any(getattr(inner[0], x.type.lower(), ()) for x in scripts if isinstance(x, Token))
            item = item if is_clash else inner[0]
        parts = [x for x in scripts if not isinstance(x, Token) or x.type not in ("BEGIN", "END")]
        for place, script in zip(parts[::2], parts[1::2], strict=True):
            if getattr(item, place.type.lower()):
                raise unreadable(place.line, f"{spelt(item)[:40]} has a second {place}")
            value = (
                (Chain.of(Item("SIGN", str(script), place.line)),)
                if isinstance(script, Token)
                else script.inside
            )
            item = item._replace(below=value) if place.type == "BELOW" else item._replace(above=value)
        return item

    def brackets(self, opening: Token, *parts: Any) -> Item:
        *lists, closing = parts
        if _PAIRS[opening] != closing:
            raise unreadable(
                closing.line, f"the bracket {opening} of line {opening.line} is closed by {closing}"
            )
        return Item(opening.type, str(opening), opening.line or 0, *lists[::2])

    def command(self, name: Token, *groups: Item) -> Item:
        if any(len(group.inside) > 1 for group in groups):
            raise unreadable(name.line or 0, f"{name} has a comma in it: write decimals with a point")
        if name.type != "ACCENT":
            return Item(
                name.type, name.type.lower(), name.line or 0, tuple(group.inside[0] for group in groups)
            )
        if len(items := groups[0].inside[0].items) != 1 or items[0].kind != "LETTER":
            return Item(name.type, str(name), name.line or 0, groups[0].inside)
        return items[0]._replace(text=f"{items[0].text}_{name}")


class _SignLexer(Lexer):
    """Passes on the signs, and tells the bars of an absolute value from that of a condition."""

    def __init__(self, _: object) -> None:
        pass

    def lex(self, signs: Sequence[Sign]) -> Iterator[Token]:  # type: ignore[override]
        open_brackets, before = [""], Sign("", "", 0)
        for sign in (x for x in signs if x.kind != "BREAK"):
            kind = sign.kind
            if kind == "BAR":
                is_after_value = before.kind in ("NUMBER", "LETTER", "CLOSE", "END")
                kind = (
                    {"|": "CLOSE", "chance": "GIVEN"}.get(open_brackets[-1], "ABSOLUTE")
                    if is_after_value
                    else "ABSOLUTE"
                )
            if kind in ("OPEN", "BEGIN", "ABSOLUTE"):
                open_brackets.append(
                    "chance" if kind == "OPEN" and before.text in ("E", "Pr", "P") else sign.text
                )
            elif kind in ("CLOSE", "END") and open_brackets[1:]:
                open_brackets.pop()
            if len(open_brackets) > limits.FORMULA_DEPTH:
                raise LimitError(
                    f"line {sign.line}: brackets are nested more than {limits.FORMULA_DEPTH} deep"
                )
            before = sign._replace(kind=kind)
            yield Token(kind, sign.text, line=sign.line)


@cache
def _parser() -> Lark:
    return Lark(
        _GRAMMAR, start="chain", parser="lalr", lexer=_SignLexer, transformer=_Nodes(), keep_all_tokens=True
    )


def parsed(signs: Sequence[Sign], line: int) -> Chain:
    """The tree of some signs. `line` is where to report that there are none."""
    try:
        return _parser().parse(signs)  # type: ignore[return-value]
    except UnexpectedToken as error:
        if error.token.type == "$END":
            raise unreadable(
                signs[-1].line if signs else line, "the formula ends too soon, or a bracket is not closed"
            ) from None
        raise unreadable(error.token.line, f"cannot read {str(error.token)[:40]} here") from None


Value = TypeVar("Value")
Items = deque[Item]
"""What is left of a term."""


def operand_of_mean(following: Items) -> Item:
    """Take the brackets after an E. Some authors write E(a − b)² for the mean of the square."""
    group = following.popleft()
    if group.text == "(" and (group.above or group.below) and any(x.sides[0][1:] for x in group.inside):
        raise unreadable(
            group.line, f"E{spelt(group)[:40]} has two readings: write E[...] with square brackets"
        )
    return group


class Reader(ABC, Generic[Value]):
    """The arithmetic of a tree. A subclass knows the letters, and what a value is."""

    @abstractmethod
    def number(self, item: Item) -> Value:
        """The exact value of a decimal."""

    @abstractmethod
    def operation(self, name: str, line: int, *values: Value) -> Value:
        """One of +, neg, *, /, ^, abs, sqrt and the `FUNCTIONS`."""

    @abstractmethod
    def named(self, item: Item, following: Items) -> tuple[Value, tuple[Chain, ...]]:
        """The value of a letter or a sum, which may take items from those that follow, and its exponent."""

    def value(self, chains: Chain | Sequence[Chain], line: int) -> Value:
        """The value of one expression."""
        chain, *others = [chains] if isinstance(chains, Chain) else chains
        if others or chain.relations:
            raise unreadable(line, f"{spelt([chain, *others])[:60]} is not one expression")
        for sign, items in chain.sides[0]:
            _require_visible_brackets(sign, items)
        terms = [(sign, self.product(deque(items))) for sign, items in chain.sides[0]]
        values = [self.operation("neg", line, x) if sign < 0 else x for sign, x in terms]
        return self.operation("+", line, *values) if values[1:] else values[0]

    def product(self, items: Items) -> Value:
        """The value of all that is left of a term."""
        value = self._factor(items)
        while items:
            line, operator = items[0].line, items.popleft() if items[0].kind in ("TIMES", "SLASH") else None
            if not items or (operator and (operator.above or operator.below)):
                raise unreadable(line, "an operator has nothing to work on")
            is_division = bool(operator and operator.kind == "SLASH")
            value = self.operation("/" if is_division else "*", line, value, self._factor(items))
            if is_division and items and items[0].kind not in ("TIMES", "SLASH"):
                raise unreadable(
                    line,
                    f"{spelt(items[0])[:40]} may or may not be part of the divisor after /: add brackets",
                )
        return value

    def _factor(self, items: Items) -> Value:
        item = items.popleft()
        if spelt(item.below) == "+" and item.kind == "OPEN" and not item.above:
            item = item._replace(below=(), above=item.below)
        line, exponent = item.line, item.above
        if item.text in FUNCTIONS and not item.below:
            value, exponent = self._call(item, items)
        elif item.text == "e" and not item.below:
            return self.operation(
                "exp", line, self.value(exponent, line) if exponent else self.number(item._replace(text="1"))
            )
        elif item.kind in ("LETTER", "BIG", "ACCENT") or item.below or _is_indicator(item, items):
            value, exponent = self.named(item, items)
        elif item.kind == "NUMBER":
            value = self.number(item)
        elif item.kind in ("FRACTION", "ROOT"):
            value = self.operation(
                "/" if item.inside[1:] else "sqrt", line, *(self.value(x, line) for x in item.inside)
            )
        elif item.inside and not item.given:
            value = self.value(item.inside, line)
            value = self.operation("abs", line, value) if item.kind == "ABSOLUTE" else value
        else:
            raise unreadable(line, f"cannot read {spelt(item)[:40]} here")
        if item.kind == "LETTER" and re.fullmatch(r"\(\w+\)", spelt(exponent)):
            raise unreadable(
                line, f"the {spelt(exponent)} of {item.text} may be a power, an order or a label"
            )
        if spelt(exponent) == "+":
            return self.operation("max", line, value, self.number(item._replace(text="0")))
        return self.operation("^", line, value, self.value(exponent, line)) if exponent else value

    def _call(self, function: Item, items: Items) -> tuple[Value, tuple[Chain, ...]]:
        line, has_brackets = function.line, bool(items) and items[0].kind in ("OPEN", "BEGIN")
        if not has_brackets and len(items) != 1:
            raise unreadable(line, f"it is not clear what {function.text} is taken of: add brackets")
        if (
            has_brackets and items[0].above and (function.above or function.text not in ("max", "min"))
        ) or spelt(function.above) == "-1":
            raise unreadable(line, f"a power with {function.text} has two readings: add brackets")
        group = items.popleft() if has_brackets else Item("OPEN", "(", line, (Chain.of(items.popleft()),))
        if (len(group.inside) > 1) != (function.text in ("max", "min")) or group.below:
            raise unreadable(line, f"{function.text} has the wrong number of arguments")
        return self.operation(
            function.text, line, *(self.value(x, line) for x in group.inside)
        ), function.above or group.above


def _require_visible_brackets(sign: int, term: Sequence[Item]) -> None:
    """Braces are not printed, so the page shows q{1 − x} as q1 − x, {qu}² as qu², and {1}{0} as 10."""
    for before, item in zip([None, *term], term, strict=False):
        is_argument = before is not None and before.text in FUNCTIONS
        is_group = item.kind == "BEGIN" and not item.inside[0].relations and not is_argument
        if (
            is_group
            and (item.above or (not item.inside[0].items and (term[1:] or sign < 0)))
            and _has_terms(item)
        ):
            raise unreadable(item.line, f"the braces of {spelt(item)[:40]} are not printed: use brackets")
        if before and before.kind == "NUMBER" and not (before.above or before.below) and _is_in_digits(item):
            raise unreadable(item.line, f"{before.text} {spelt(item)[:40]} may be one number: add a sign")


def _has_terms(group: Item) -> bool:
    """Whether braces hold a sum or a product. Those of {x^2}^3 or {f(x)}^2 leave no doubt."""
    items = group.inside[0].items
    return not items or len(items) > 1 + (items[0].kind == "LETTER" and items[-1].kind == "OPEN")


def _is_in_digits(item: Item) -> bool:
    is_fraction = item.kind == "FRACTION" and all(spelt(x).isdigit() for x in item.inside)
    return is_fraction or (item.kind == "NUMBER" and not item.below)


def _is_indicator(item: Item, following: Items) -> bool:
    return item.text == "1" and bool(following and following[0].inside and following[0].inside[0].relations)
