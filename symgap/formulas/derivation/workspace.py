"""Named parts. A derivation names what it will use again, so that no expression grows large."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from itertools import islice
from operator import truediv

from sympy import Basic, Expr, Function, Symbol, preorder_traversal

from symgap.symbolic.symbols import s, z

# The number of nodes in exp(-q*u), which is as easy to read as a name.
SHORT = 5


class Removable(Function):  # type: ignore[misc]
    """A numerator over a denominator, both of which have a simple zero at s = 0 or z = 1."""

    nargs = 2


def divided(expression: Expr) -> Expr:
    """The expression with each `Removable` as a plain quotient."""
    return expression.replace(Removable, truediv) if expression.has(Removable) else expression


@dataclass(frozen=True)
class Label:
    """How a part prints. Parts with no meaning are numbered by stem, and unless `keep` is set
    they are written out if used once.

    `at_zero` is its value at s = 0, where that is known but would not simplify by itself.
    `moments` is the label of its signed derivatives there, which take their order as an index.
    `may_vanish` marks a divisor that can be 0, in which case the quotient does not matter.
    """

    stem: str = "t"
    meaning: str = ""
    at_zero: Expr | None = None
    moments: "Label | None" = None
    may_vanish: bool = False
    keep: bool = False


def is_short(expression: Basic, nodes: int = SHORT) -> bool:
    return next(islice(preorder_traversal(expression), nodes, None), None) is None


class Workspace:
    """The definitions made so far, each in terms of earlier ones."""

    def __init__(self) -> None:
        self.definitions: dict[Symbol, Expr] = {}
        self.labels: dict[Symbol, Label] = {}
        self._names: dict[Expr, Symbol] = {}
        self._variables: dict[Basic, frozenset[Symbol]] = {s: frozenset([s]), z: frozenset([z])}

    def name(self, expression: Expr, label: Label | None = None) -> Expr:
        """A symbol that stands for the expression, unless the expression is short."""
        if is_short(expression):
            return expression
        known = self._names.get(expression)
        if known is None or (label and label.meaning and not self.labels[known].meaning):
            return self.define(expression, label or Label())
        return known

    def define(self, expression: Expr, label: Label) -> Symbol:
        """A new symbol that stands for the expression."""
        symbol = self._names[expression] = Symbol(f"_{len(self.definitions)}")
        self.definitions[symbol], self.labels[symbol] = expression, label
        self._variables[symbol] = self.variables(expression)
        return symbol

    def variables(self, expression: Basic) -> frozenset[Symbol]:
        """Which of s and z it depends on, also through its parts."""
        if expression not in self._variables:
            self._variables[expression] = frozenset().union(*map(self.variables, expression.args))
        return self._variables[expression]

    def needed(self, expressions: Iterable[Basic], stop: Collection[Symbol] = ()) -> list[Symbol]:
        """The parts that the expressions use, in order of definition. Those in `stop` count as given."""
        found: set[Symbol] = set()
        waiting = list(expressions)
        while waiting:
            for symbol in waiting.pop().free_symbols - found:
                if symbol in self.definitions and symbol not in stop:
                    found.add(symbol)
                    waiting.append(self.definitions[symbol])
        return [symbol for symbol in self.definitions if symbol in found]

    def unfold(self, expression: Expr, keep: Collection[Symbol], simplify: Callable[[Expr], Expr]) -> Expr:
        """The expression with all parts written out but those in `keep`, simplified at each step."""
        values: dict[Symbol, Expr] = {}
        for symbol in self.needed([expression], keep):
            values[symbol] = simplify(self.definitions[symbol].xreplace(values))
        return simplify(expression.xreplace(values))
