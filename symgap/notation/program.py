"""A formula as definitions in order. This is what is derived, evaluated, printed and exported."""

from collections.abc import Iterable
from dataclasses import dataclass

from sympy import Basic, Expr, Symbol
from sympy.core.function import AppliedUndef

from symgap import limits
from symgap.lazy import cached_property
from symgap.notation.letters import Label
from symgap.notation.text import plain
from symgap.symbolic.symbols import xi

# Python's parser takes 200 nested brackets, and sympy recurses on every level.
_DEEPEST = 80


def evaluated(expression: Expr) -> Expr:
    """Rebuild the expression in sympy's own normal form.

    `factor` and its kin leave (a + b)/2 as a product, which sympy 1.14's `cse` turns into a·b/4.
    """
    return expression.func(*map(evaluated, expression.args)) if expression.args else expression


def head(node: Basic) -> Basic:
    """What a definition defines: the function if the node is a call such as F(i, r, s), or else the node."""
    return node.func if isinstance(node, AppliedUndef) else node


def heads_in(expression: Basic) -> set[Basic]:
    """The symbols in an expression, and the functions that it calls."""
    found, waiting = set(), [expression]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Symbol | AppliedUndef):
            found.add(head(node))
        waiting += node.args
    return found


@dataclass(frozen=True)
class Part:
    """A part is a name within a formula, as in "where symbol = definition". `meaning` explains it in words.

    In a general formula the symbol may be a function, and is then defined for all its arguments.

    >>> from symgap import derive
    >>> part = derive("saturated_service_time", moment=2).parts[0]
    >>> part.symbol, part.definition
    (theta, exp(q*u))
    """

    symbol: Expr
    definition: Expr
    label: Label | None = None

    @property
    def name(self) -> str:
        """The name of its symbol, without the arguments."""
        return str(self.symbol.name)

    @property
    def meaning(self) -> str:
        """What it is, in words."""
        return plain(self.label.meaning) if self.label else ""

    @cached_property
    def uses(self) -> set[Basic]:
        """The symbols and functions in its definition, other than its own arguments."""
        return heads_in(self.definition) - {*self.symbol.args}


@dataclass(frozen=True)
class Stages:
    """The stages sort a program's parts by when they can be evaluated.

    Those `before` do not depend on the root, those `within` are needed to find it, and the rest come `after`.
    """

    before: dict[Expr, Expr]
    within: dict[Expr, Expr]
    after: dict[Expr, Expr]


@dataclass(frozen=True)
class Program:
    """A program is a formula's `value` in terms of `parts`, each of which may use earlier ones and itself.

    It holds where `saturation`, if there is one, is below 1.
    `root_equation`, if there is one, is 0 at `xi`. In (−1, 1) it is positive below that and negative above.
    Where the part `idle_divisor` is 0, any other value for it gives the formula's limit.
    """

    value: Expr
    parts: tuple[Part, ...] = ()
    saturation: Expr | None = None
    root_equation: Expr | None = None
    idle_divisor: Symbol | None = None

    @staticmethod
    def of(
        parts: Iterable[Part],
        value: Expr,
        saturation: Expr | None = None,
        root_equation: Expr | None = None,
        idle_divisor: Expr | None = None,
    ) -> "Program":
        """The program with those of the parts that it needs, and with the root only if it needs that."""
        everything = Program(value, tuple(parts))
        needed = everything.needed(value, saturation)
        root_equation = root_equation if xi in needed else None
        needed |= everything.needed(root_equation)
        kept = tuple(part for part in everything.parts if head(part.symbol) in needed)
        return Program(
            value, kept, saturation, root_equation, idle_divisor if idle_divisor in needed else None
        )

    @property
    def results(self) -> tuple[Expr | None, ...]:
        """All that it has beside its parts, in the order in which `of` takes them."""
        return self.value, self.saturation, self.root_equation, self.idle_divisor

    @cached_property
    def definitions(self) -> dict[Expr, Expr]:
        """The definition of each part, in order."""
        return {part.symbol: part.definition for part in self.parts}

    @cached_property
    def stages(self) -> Stages:
        """The parts, sorted by how they depend on the root."""
        rooted, needed, stages = {xi}, self.needed(self.root_equation), Stages({}, {}, {})
        for part in self.parts:
            stage = stages.before
            if part.uses & rooted:
                rooted.add(head(part.symbol))
                stage = stages.within if head(part.symbol) in needed else stages.after
            stage[part.symbol] = part.definition
        return stages

    @cached_property
    def symbols(self) -> set[Symbol]:
        """The symbols that the value depends on and that have no definition: parameters, and the root."""
        return self.needed(self.value) - {*map(head, self.definitions)}

    def needed(self, *expressions: Basic | None) -> set[Basic]:
        """The symbols and functions that these expressions use, directly or through the parts."""
        needed: set[Basic] = set().union(*(heads_in(x) for x in expressions if x is not None))
        for part in reversed(self.parts):
            if head(part.symbol) in needed:
                needed |= part.uses
        return needed

    def only(self, value: Expr) -> "Program":
        """The program for another expression that does not need the root."""
        needed = self.needed(value)
        return Program(value, tuple(part for part in self.parts if head(part.symbol) in needed))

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
