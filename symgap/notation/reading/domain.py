"""Where an author's formula has a value, which sympy forgets as soon as it cancels x/x."""

from dataclasses import dataclass, field

from sympy import Expr, S

from symgap.notation import paper as n


@dataclass
class Domain:
    """What has been read needs each factor in `nonzero` to differ from 0, and `outside` to be 0.

    The factors are divisors, and the indicators that a root or a logarithm is real. `outside` counts the uses
    of the author's letters beyond the conditions under which they are defined.
    """

    nonzero: set[Expr] = field(default_factory=set)
    outside: Expr = S.Zero

    def require(self, operation: str, first: Expr, last: Expr) -> None:
        """Record what an operation needs of its first and last operands."""
        if operation == "/" or (operation == "^" and last.is_negative):
            self.nonzero.add(last if operation == "/" else first)
        if operation in ("log", "ln") and not first.is_positive:
            self.nonzero.add(n.exceeds(first, 0))
        if (operation == "sqrt" or (operation == "^" and not last.is_integer)) and not first.is_nonnegative:
            self.nonzero.add(1 - n.exceeds(0, first))

    def include(self, other: "Domain", values: dict[Expr, Expr]) -> None:
        """Take on the needs of a definition, at these values of its arguments."""
        self.nonzero |= {x.xreplace(values) for x in other.nonzero}
        self.outside += other.outside.xreplace(values)
