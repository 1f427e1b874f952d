"""Named parts. A derivation names what it will use again, so that no expression grows large."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from operator import truediv

from sympy import Basic, Expr, Function, ImmutableMatrix, Mul, Pow, Symbol

from symgap.formulas.printing import is_short
from symgap.formulas.vocabulary import Name
from symgap.symbolic.symbols import s, z


class Removable(Function):  # type: ignore[misc]
    """A numerator over a denominator, both of which have a simple zero at s = 0 or z = 1."""

    nargs = 2


def divided(expression: Expr) -> Expr:
    """The expression with each `Removable` as a plain quotient."""
    return expression.replace(Removable, truediv) if expression.has(Removable) else expression


class Workspace:
    """The definitions made so far, each in terms of earlier ones."""

    def __init__(self) -> None:
        self.definitions: dict[Symbol, Expr] = {}
        self.names: dict[Symbol, Name] = {}
        self.inputs: set[Symbol] = set()
        """The parts that are parameters of the scenario. They are never written out."""
        self.at_zero: dict[Symbol, Expr] = {}
        """Values at s = 0 that are known, because no probability is lost, but that do not simplify."""
        self.moment_names: dict[Symbol, Name] = {}
        """For some transforms, a name for their moments that takes the order as its index."""
        self.idle_divisors: set[Symbol] = set()
        """The divisors that can be 0, in which case the quotient does not matter."""
        self._symbols: dict[Expr, Symbol] = {}
        self._variables: dict[Basic, frozenset[Symbol]] = {s: frozenset([s]), z: frozenset([z])}

    def name(self, expression: Expr, name: Name, at_zero: Expr | None = None) -> Expr:
        """A symbol that stands for the expression, unless it is as short as 1 − x or exp(−qu)."""
        core = expression.as_coeff_Mul()[1]
        if is_short(core) and not isinstance(core, Mul | Pow | Removable):
            return expression
        symbol = self._symbols.get(expression) or self.define(expression, name)
        if at_zero is not None:
            self.at_zero[symbol] = at_zero
        return symbol

    def name_entries(self, matrix: ImmutableMatrix, name: Name) -> ImmutableMatrix:
        """The matrix, row or column with a symbol for each entry."""

        def named(*place: int) -> Expr:
            indices = [k + 1 for k, size in zip(place, matrix.shape, strict=True) if size > 1]
            return self.name(matrix[place], entry(name, *indices))

        return ImmutableMatrix(*matrix.shape, named)

    def define(self, expression: Expr, name: Name, symbol: Symbol | None = None) -> Symbol:
        """A new symbol that stands for the expression."""
        symbol = symbol or Symbol(str(name))
        if self.definitions.setdefault(symbol, expression) != expression:
            raise ValueError(f"{symbol} has two definitions")
        self._symbols[expression], self.names[symbol] = symbol, name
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
        """The expression with all parts written out but the inputs and `keep`, simplified at each step."""
        values: dict[Symbol, Expr] = {}
        for symbol in self.needed([expression], {*keep, *self.inputs}):
            values[symbol] = simplify(self.definitions[symbol].xreplace(values))
        return simplify(expression.xreplace(values))


def entry(name: Name, *indices: int) -> Name:
    """The name of one entry of a matrix, row or column."""
    if not indices:
        return name
    meaning = f"{name.meaning}, entry {','.join(map(str, indices))}"
    return replace(name, meaning=meaning, indices=(*name.indices, *indices))
