"""The operators that formulas have beside sympy's own. Nothing here has a value: `algebra` gives them one.

As in `symbolic.streams`, a vector or a matrix is an expression that does not commute, and a number that
is added to a matrix stands for that multiple of the identity.
"""

from sympy import Add, Basic, Expr, Function, Mul, Piecewise, Symbol

identity, ones = Symbol("Id", commutative=False), Symbol("ones", commutative=False)
"""An identity matrix of the size that fits, and the column with a 1 for each phase of the stream."""


class Block(Function):  # type: ignore[misc]
    """A vector or a matrix that is made from its arguments."""

    is_commutative = False


class row(Block):
    """Its arguments side by side."""


class column(Block):
    """Its arguments one above the other."""


class unit(Block):
    """The column with a 1 in the place that its first argument gives. The second is its length."""


class boundary(Block):
    """The row c with c·a = 1, for which c·A(z) has no pole in the unit disk and is c at z = 0.

    The arguments are A(z) and a.
    """


class entry(Function):  # type: ignore[misc]
    """The number in a vector or a matrix, its first argument, at the place that the others give."""

    is_commutative = True


class Expectation(Expr):  # type: ignore[misc]
    """The mean of its first argument over a driver's draw, which is the second. The others say whose it is.

    The draw k is that of attempt i of profile r, and the draw t is the one that a driver of profile r keeps.
    Where both occur, t stands before r among the arguments for k: a consistent driver has k = t.
    """

    @property
    def is_commutative(self) -> bool:
        return bool(self.args[0].is_commutative)

    @property
    def free_symbols(self) -> set[Basic]:
        return set().union(*(x.free_symbols for x in self.args)) - {self.args[1]}


# The paper's own. sympy's Max and Piecewise would try to decide too early.
maximum, minimum, differs, exceeds, expectation = map(Function, ("max", "min", "differs", "exceeds", "E"))


def with_identities(formula: Expr) -> Expr:
    """The formula for a matrix, with each number that is added to a matrix written as a multiple of I."""

    def is_mixed(node: Basic) -> bool:
        return isinstance(node, Add) and len({x.is_commutative for x in node.args}) > 1

    def completed(node: Expr) -> Expr:
        numbers = Add(*(x for x in node.args if x.is_commutative))
        return Add(Mul(numbers, identity), *(x for x in node.args if not x.is_commutative))

    if isinstance(formula, Piecewise):
        return Piecewise(*((with_identities(value), case) for value, case in formula.args))
    return formula * identity if formula.is_commutative else formula.replace(is_mixed, completed)
