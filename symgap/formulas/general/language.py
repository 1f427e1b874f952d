"""What general formulas are written in: indices, inputs, vectors, and a sheet of definitions.

As in `symbolic.streams`, a vector or a matrix is an expression that does not commute. A defined quantity
is a sympy function of its indices and variables, such as F(i, r, s).
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from sympy import Add, Basic, Eq, Expr, Function, IndexedBase, Mul, Piecewise, Pow, Product, S, Sum, Symbol
from sympy.core.function import AppliedUndef

from symgap.formulas.vocabulary import Name

i, k, r, j = (Symbol(name, integer=True, nonnegative=True) for name in "ikrj")
"""An attempt, one of its gaps, a profile, and a place in a platoon."""
n, m, ell, o = (Symbol(name, integer=True, nonnegative=True) for name in "nmlo")
"""Orders of moments."""
N, M, R, J = (Symbol(name, integer=True, positive=True) for name in "NMRJ")

share, merging_time, gap, gap_probability, size_probability = map(
    IndexedBase, ("p", "Delta", "u", "pgap", "b")
)
D0, D1, ones, identity = (Symbol(name, commutative=False) for name in ("D0", "D1", "ones", "Id"))

GAPS, PROFILES, SIZES = (k, 1, M), (r, 1, R), (j, 1, J)
TYPES = (GAPS, (i, 1, N), PROFILES)


class Block(Function):  # type: ignore[misc]
    """A vector or a matrix that is made from its arguments."""

    is_commutative = False


class row(Block):
    """Its arguments side by side."""


class column(Block):
    """Its arguments one above the other."""


class unit(Block):
    """The column with a 1 in the place that its first argument gives. The second is its length."""


class stationary(Block):
    """The row x with x·A = x and x·a = 1, for the arguments A and a."""


class boundary(Block):
    """The row c with c·a = 1, for which c·A(z) has no pole in the unit disk and is c at z = 0.

    The arguments are A(z) and a.
    """


@dataclass(frozen=True)
class Term:
    """A quantity's name, and its notation. Its arguments are its order, its indices and its variables."""

    name: Name
    letter: str
    """In LaTeX, as are `mark`, which joins the subscripts, and `power`, which has a slot for the order."""
    indices: tuple[Symbol, ...] = ()
    variables: tuple[Symbol, ...] = ()
    mark: str = ""
    power: str = ""
    subject: str = ""
    """If it is a derivative, the meaning of the function that it is a derivative of."""

    @property
    def arguments(self) -> tuple[Symbol, ...]:
        """The symbols that stand for its arguments where it is defined."""
        return (*[n] * ("{}" in self.power), *self.indices, *self.variables)

    @property
    def meaning(self) -> str:
        """What it is, in words."""
        return self.name(*self.indices).meaning


@dataclass(frozen=True)
class Definition:
    """A definition is one line of a general formula: `symbol` = `definition`, for all indices.

    >>> from symgap import derive
    >>> first = derive("capacity", general=True).parts[0]
    >>> first.symbol, first.definition
    (Pgap(i, k, r), exp(-q*u[i, k, r])*pgap[i, k, r])
    """

    term: Term
    symbol: Expr
    definition: Expr
    projector: Expr | None = None
    """If it divides by a matrix that is singular where moments are taken, this projects on the null space."""

    @property
    def name(self) -> str:
        """The name of its symbol, without the arguments."""
        return self.term.name.stem

    @property
    def meaning(self) -> str:
        """What it is, in words."""
        return self.term.meaning

    def as_recurrence(self) -> Expr:
        """The definition, with a sum, product or power that ends at the first index taken step by step."""
        formula, index = self.definition, next(iter(self.term.indices), None)
        before = self.symbol.xreplace({index: index - 1}) if index else None
        if isinstance(formula, Pow) and formula.exp == index:
            return Piecewise((S.One, Eq(index, 0, evaluate=False)), (before * formula.base, True))
        for fold in formula.atoms(Sum, Product):
            (variable, first, last), *others = fold.limits
            if index and not others and last == index - 1:
                step, is_sum = fold.function.xreplace({variable: last}), isinstance(fold, Sum)
                start = formula.xreplace({fold: S.Zero if is_sum else S.One})
                later = before + formula.xreplace({fold: step}) - start if is_sum else before * step
                return Piecewise((start, Eq(index, first)), (later, True))
        return formula


def symbol_for(term: Term, *, commutative: bool) -> Expr:
    """The quantity as a function of its own arguments, or as a symbol if it has none."""
    stem, arguments = term.name.stem, term.arguments
    if not arguments:
        return Symbol(stem, commutative=commutative)
    return Function(stem, commutative=commutative)(*arguments)


def names_in(expression: Basic) -> set[str]:
    """The names of its symbols and of the quantities that it calls."""
    return {node.name for node in expression.atoms(AppliedUndef, Symbol)}


class Sheet:
    """The definitions made so far, by name. Each is in terms of earlier ones, and of itself."""

    def __init__(self) -> None:
        self.definitions: dict[str, Definition] = {}

    def define(
        self,
        term: Term,
        formula: Expr | Callable[[Function], Expr],
        *,
        scalar: bool = False,
        projector: Expr | None = None,
    ) -> Expr:
        """The symbol of a new quantity. `scalar` says that its rows and columns multiply to a number.

        A recurrence for a number is given as a function of the quantity itself.
        """
        if not isinstance(formula, Expr):
            formula = formula(symbol_for(term, commutative=True).func)
        symbol = symbol_for(term, commutative=scalar or formula.is_commutative)
        self.definitions[term.name.stem] = Definition(term, symbol, formula, projector)
        return symbol

    def needed(self, expressions: Iterable[Basic]) -> Iterator[Definition]:
        """The definitions that the expressions use, in order."""
        found: set[str] = set()
        waiting = list(expressions)
        while waiting:
            for name in names_in(waiting.pop()) & self.definitions.keys() - found:
                found.add(name)
                waiting.append(self.definitions[name].definition)
        return (definition for name, definition in self.definitions.items() if name in found)


def with_identities(formula: Expr) -> Expr:
    """The formula for a matrix, with each number that stands for a multiple of the identity written so."""

    def is_mixed(node: Basic) -> bool:
        return isinstance(node, Add | row | column) and len({x.is_commutative for x in node.args}) > 1

    def completed(node: Expr) -> Expr:
        if not isinstance(node, Add):
            return node.func(*(x * identity if x.is_commutative else x for x in node.args))
        numbers = Add(*(x for x in node.args if x.is_commutative))
        return Add(Mul(numbers, identity), *(x for x in node.args if not x.is_commutative))

    return formula.replace(is_mixed, completed)
