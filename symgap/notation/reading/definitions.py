"""The paper's letters at their arguments, and an author's own.

A letter that has variables takes the brackets after it as its arguments. Brackets after any other letter are
a factor. The author's own letters are read when they are first used, so a definition may come after its use.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import Any, NamedTuple

from sympy import Abs, Add, Dummy, Eq, Expr, Function, Mul, Product, Rational, S, Sum, Symbol, exp, log, sqrt
from sympy.core.function import AppliedUndef

from symgap import limits
from symgap.errors import InputError
from symgap.exact import exact
from symgap.notation import paper as n
from symgap.notation.reading.document import Unreadable, unreadable
from symgap.notation.reading.domain import Domain
from symgap.notation.reading.grammar import Chain, Item, Items, Reader, spelt
from symgap.notation.reading.signs import PRIME
from symgap.notation.reading.steps import digit_count
from symgap.notation.reading.vocabulary import CONSTANTS, FUNCTIONS, PARAMETERS, SHORTHAND, LetterKey

_LARGEST_POWER = 1000
# The names that the model's own rules use, besides the paper's letters.
_RESERVED = ("lam", "lag", "max", "power", "differs", "exceeds", "fails", "ends", "retried", "opening")
# The letters that depend on nothing but their arguments.
_EXPLICIT = (n.p, n.u, n.Delta, n.T, n.E, n.maximum, n.exceeds, n.differs, n.q, n.lam, n.N, n.M, n.R)
_VARIABLES = (n.s, n.y, n.z, n.t, n.x)
_OPERATIONS: dict[str, Callable[..., Expr]] = {
    "+": Add,
    "*": Mul,
    "neg": lambda x: -x,
    "exp": exp,
    "log": log,
    "ln": log,
    "sqrt": sqrt,
    "abs": lambda x: Abs(x, evaluate=False),
    "max": lambda *x: reduce(n.maximum, x),
    "min": lambda *x: -reduce(n.maximum, (-each for each in x)),
}


def power_after(group: Item, before: tuple[Chain, ...] = ()) -> tuple[Chain, ...]:
    """The one exponent of a call, which stands before or after its brackets. There, (x)₊ counts as (x)⁺."""
    is_positive_part = spelt(group.below) == "+"
    scripts = [x for x in (before, group.above, group.below) if x]
    if scripts[1:] or (group.below and not is_positive_part):
        raise unreadable(group.line, f"cannot read the scripts of {spelt(group)[:40]}")
    return scripts[0] if scripts else ()


class Definition(NamedTuple):
    """An author's definition of a letter, as it was written. Its arguments are plain letters.

    `holds` reads the indicator of the conditions that stand beside it.
    """

    arguments: tuple[Item, ...]
    body: Callable[[], Chain]
    line: int
    holds: Callable[[Any], Expr]


class LetterReader(Reader[Expr]):
    """Reads numbers and letters. `where` gathers the author's definitions that have been used.

    `domain` gathers what is needed for all that is read to have a value.
    """

    def __init__(self, definitions: Mapping[LetterKey, Definition] = {}) -> None:
        self._definitions, self._bound = definitions, dict[str, Symbol]()
        self._read: dict[LetterKey, Eq | None] = {}
        self._domains: dict[str, Domain] = {}
        self.domain = Domain()
        self.where: list[Eq] = []
        self.first_seen: dict[Expr, tuple[int, str]] = {}
        """The line and the spelling of each letter that has a meaning only as an index, or in an expectation.
        """

    @contextmanager
    def _binding(self, symbols: Mapping[str, Symbol]) -> Iterator[None]:
        if "e" in symbols:
            raise Unreadable("e is Euler's number, and cannot be an index or a variable")
        outer, self._bound = self._bound, dict(symbols)
        try:
            yield
        finally:
            self._bound = outer

    @contextmanager
    def apart(self) -> Iterator[Domain]:
        """A domain of its own, for what is read meanwhile."""
        outer, self.domain = self.domain, Domain()
        try:
            yield self.domain
        finally:
            self.domain = outer

    def number(self, item: Item) -> Expr:
        try:
            return Rational(exact(item.text, "a number", limits.EXPONENT))
        except InputError as error:
            raise unreadable(item.line, str(error)) from None

    def operation(self, name: str, line: int, *values: Expr) -> Expr:
        first, last = values[0], values[-1]
        if (
            name == "^"
            and last.is_Rational
            and abs(last) * (1 + digit_count(first.as_coeff_Mul()[0])) > _LARGEST_POWER
        ):
            raise unreadable(line, "a power is too large")
        if name not in (*_OPERATIONS, "/", "^"):
            raise unreadable(line, f"{name} has no meaning in the model")
        value = first / last if name == "/" else first**last if name == "^" else _OPERATIONS[name](*values)
        if value.has(S.ComplexInfinity, S.NaN, S.ImaginaryUnit) or (name == "/" and last == 0):
            raise unreadable(line, "the formula has no real value")
        self.domain.require(name, first, last)
        return value

    def _index(self, item: Item) -> Symbol:
        """Any other letter with at most one short subscript may be an index."""
        name, mark = item.text, spelt(item.below)
        if (
            item.kind != "LETTER"
            or "_" in name
            or name in ("infty", "dots")
            or (mark and not (mark.isalnum() and len(name.rstrip(PRIME)) == 1))
        ):
            raise unreadable(item.line, f"{spelt(item._replace(above=()))[:40]} has no meaning in the model")
        return Symbol(name + "_" * mark.isalpha() + mark, integer=True)

    def _call_of(
        self,
        key: LetterKey,
        indices: Sequence[Chain],
        exponent: tuple[Chain, ...],
        following: Items,
        line: int,
    ) -> tuple[Expr, tuple[Chain, ...]] | None:
        """A letter at its arguments, or None if it lacks its variables."""
        count = FUNCTIONS[key][1] if key in FUNCTIONS else 0
        own = self._defined(key, line) if key in self._definitions else None
        count = len(self._definitions[key].arguments) - len(indices) if own is not None else count
        if count:
            if not following or following[0].text != "(" or len(following[0].inside) != count:
                if own is not None or key.below:
                    raise unreadable(
                        line, f"{key.name} needs {count} argument{'s' * (count > 1)} in brackets"
                    )
                return None
            if spelt(exponent) == "-1":
                raise unreadable(line, f"{key.name} with a -1 before its brackets may be an inverse function")
            group = following.popleft()
            indices, exponent = (*indices, *group.inside), power_after(group, exponent)
        if any(x.items[1:] and x.items[0].kind == "LETTER" for x in indices[: key.below + key.above]):
            raise unreadable(line, f"the indices of {key.name} need commas between them")
        arguments = [self.value(x, line) for x in indices]
        if any(not x.is_integer for x in arguments[: key.below + key.above]) and own is None:
            raise unreadable(line, f"an index of {key.name} is no whole number")
        if own is None:
            return (FUNCTIONS[key][0] if key in FUNCTIONS else SHORTHAND[key])(*arguments), exponent
        self._require_fitting(self._definitions[key], own, arguments, line)
        return self._use(own, arguments, line), exponent

    def _require_fitting(self, written: Definition, own: Eq, arguments: list[Expr], line: int) -> None:
        """A definition was simplified for whole or positive arguments. For others it must read the same."""
        pairs = [*zip(own.lhs.args, arguments, strict=False)]
        loose = {
            x: Dummy(real=True)
            for x, value in pairs
            if (x.is_integer and not value.is_integer) or (x.is_positive and not value.is_positive)
        }
        if loose:
            symbols = {spelt(x): loose.get(y, y) for x, (y, _) in zip(written.arguments, pairs, strict=True)}
            with self._binding(symbols), self.apart():
                if self.value(written.body(), written.line) != own.rhs.xreplace(loose):
                    raise unreadable(line, f"{own.lhs.name} is defined only for whole or positive arguments")

    def _use(self, own: Eq, arguments: list[Expr], line: int) -> Expr:
        """One of the author's letters, at the arguments that are written."""
        # What a definition takes from its surroundings, it takes from those of each use.
        for implied in own.lhs.args[len(arguments) :]:
            bound = self._bound.get(implied.name, implied)
            # A sum over an index s leaves the variable s alone.
            arguments.append(implied if bound.is_integer and not implied.is_integer else bound)
        values = dict(zip(own.lhs.args, arguments, strict=True))
        changed = [x for x in PARAMETERS if values.get(x, x) != x]
        letters = {x.func for x in own.rhs.atoms(AppliedUndef)} | own.rhs.free_symbols
        if changed and not all(x in (*_EXPLICIT, *values) for x in letters):
            raise unreadable(
                line, f"the letters in {own.lhs.name} have a meaning only at the model's own {changed[0]}"
            )
        self.domain.include(self._domains[own.lhs.name], values)
        if not n.gaps_in(own.rhs):
            return own.lhs.func(*arguments) if arguments else own.lhs
        # A letter for something random is written out, so that an expectation sees its gap.
        if own.rhs.has(Sum, Product):
            raise unreadable(line, f"{own.lhs.name} is random and has a sum or a product: write it out")
        return own.rhs.xreplace(values)

    def _defined(self, key: LetterKey, line: int) -> Eq:
        if (known := self._read.get(key)) is not None:
            return known
        if key in self._read:
            raise unreadable(line, f"{key.name} is defined in terms of itself")
        if len([x for x in self._read.values() if x is None]) > limits.FORMULA_DEPTH // 5:
            raise unreadable(line, "the definitions are nested too deep")
        self._read[key], own = None, self._definitions[key]
        try:
            symbols = {spelt(x): self._argument(x) for x in own.arguments}
            with self._binding(symbols), self.apart() as domain:
                body, holds = self.value(own.body(), own.line), own.holds(self)
            domain.outside += 1 - holds
            domain.parts = {x for x in domain.parts if not (body.has(x) or holds.has(x))}
        finally:
            del self._read[key]
        others = (body.free_symbols | holds.free_symbols) - {*symbols.values(), n.N, n.M, n.R}
        implied = sorted((x for x in others if x.is_integer or x in _VARIABLES), key=str)
        if key in SHORTHAND and (implied or len(symbols) != key.below + key.above):
            raise unreadable(own.line, f"the definition of {key.name} has other arguments than the paper's")
        name = SHORTHAND[key].name if key in SHORTHAND else self._declared(key)
        arguments, self._domains[name] = (*symbols.values(), *implied), domain
        self._read[key] = definition = n.equation(
            Function(name)(*arguments) if arguments else Symbol(name), body
        )
        self.where.append(definition)
        return definition

    def _argument(self, item: Item) -> Symbol:
        """A letter on the left of a definition. A use may give a variable any value, a negative one too."""
        known = CONSTANTS.get(spelt(item))
        return Symbol(spelt(item), real=True) if known in _VARIABLES else known or self._index(item)

    def _declared(self, key: LetterKey) -> str:
        """A name for one of the author's letters that no other has."""
        name, taken = "_".join(key.name.split()).replace("*", "star"), [x.lhs.name for x in self.where]
        while name in (*n.LETTERS, *taken, *CONSTANTS, *_RESERVED):
            name += "'"
        return name
