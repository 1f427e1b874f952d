"""A formula as definitions in order: what is evaluated, printed and exported."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf

from sympy import Basic, Expr, Symbol

from symgap import limits
from symgap.formulas.enclosure import Enclosures, Point, enclosing
from symgap.lazy import cached_property

xi = Symbol("xi")

# Python's parser takes 200 nested brackets, and sympy recurses on every level.
_DEEPEST = 80


def evaluated(expression: Expr) -> Expr:
    """Rebuild the expression in sympy's own normal form.

    `factor` and its kin leave (a + b)/2 as a product, which sympy 1.14's `cse` turns into a·b/4.
    """
    return expression.func(*map(evaluated, expression.args)) if expression.args else expression


@dataclass(frozen=True)
class Part:
    """A part is a name within a formula, as in "where symbol = definition". `meaning` explains it in words.

    >>> from symgap import derive
    >>> part = derive("saturated_service_time", moment=2).parts[0]
    >>> part.symbol, part.definition
    (theta, exp(q*u))
    """

    symbol: Symbol
    definition: Expr
    meaning: str = ""


@dataclass(frozen=True)
class Stages:
    """The stages sort a program's parts by when they can be evaluated.

    Those `before` do not depend on the root, those `within` are needed to find it, and the rest come `after`.
    """

    before: dict[Symbol, Expr]
    within: dict[Symbol, Expr]
    after: dict[Symbol, Expr]


@dataclass(frozen=True)
class Program:
    """A program is a formula's `value` in terms of `parts`, each of which may use earlier ones.

    It holds where `saturation`, if there is one, is below 1.
    `root_equation`, if there is one, is 0 at `xi`. In (−1, 1) it is positive below that and negative above.
    Where one of `idle_divisors` is 0, any other value for it gives the formula's limit.
    """

    value: Expr
    parts: tuple[Part, ...]
    saturation: Expr | None = None
    root_equation: Expr | None = None
    idle_divisors: frozenset[Symbol] = frozenset()

    @cached_property
    def definitions(self) -> dict[Symbol, Expr]:
        """The definition of each part, in order."""
        return {part.symbol: part.definition for part in self.parts}

    @cached_property
    def stages(self) -> Stages:
        """The parts, sorted by how they depend on the root."""
        rooted = {xi}
        for part in self.parts:
            if part.definition.free_symbols & rooted:
                rooted.add(part.symbol)
        needed = self._needed(self.root_equation)
        stages = Stages({}, {}, {})
        for part in self.parts:
            later = stages.within if part.symbol in needed else stages.after
            (later if part.symbol in rooted else stages.before)[part.symbol] = part.definition
        return stages

    @cached_property
    def symbols(self) -> set[Symbol]:
        """The symbols that the value depends on and that have no definition: parameters, and the root."""
        return self._needed(self.value) - self.definitions.keys()

    def _needed(self, expression: Expr | None) -> set[Symbol]:
        needed = set() if expression is None else set(expression.free_symbols)
        for part in reversed(self.parts):
            if part.symbol in needed:
                needed |= part.definition.free_symbols
        return needed

    def only(self, value: Expr) -> "Program":
        """The program for another expression that does not need the root."""
        needed = self._needed(value)
        return Program(value, tuple(part for part in self.parts if part.symbol in needed))

    @contextmanager
    def enclosed(self, point: Point, bits: int, deadline: float = inf) -> Iterator[Enclosures]:
        """The values of the parts and the root at a point, for use inside the block."""
        with enclosing(point, bits, deadline) as values:
            values.define(self.stages.before)
            if self.root_equation is not None:
                values.find_root(xi, self.root_equation, self.stages.within)
            values.define(self.stages.within | self.stages.after)
            yield values

    def written_out(self, expression: Expr) -> Expr:
        """The expression with no named part left. It is returned as it is if that would be too large."""
        nodes, depth = self._size(expression)
        if nodes > limits.EXPRESSION_NODES or depth > _DEEPEST:
            return expression
        values: dict[Symbol, Expr] = {}
        for part in self.only(expression).parts:
            values[part.symbol] = evaluated(part.definition).xreplace(values)
        return evaluated(expression).xreplace(values)

    def _size(self, expression: Expr) -> tuple[int, int]:
        sizes: dict[Basic, tuple[int, int]] = {}

        def size(node: Basic) -> tuple[int, int]:
            if node not in sizes:
                inner = [size(argument) for argument in node.args]
                sizes[node] = 1 + sum(n for n, _ in inner), 1 + max((d for _, d in inner), default=0)
            return sizes[node]

        for part in self.parts:
            sizes[part.symbol] = size(part.definition)
        return size(expression)
