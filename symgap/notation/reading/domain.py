"""Where an author's formula has a value, which sympy forgets as soon as it cancels x/x or x − x."""

from collections.abc import Callable
from dataclasses import dataclass, field

from sympy import Abs, Expr, Integral, Mul, Product, S, Sum, Symbol
from sympy.core.function import AppliedUndef

from symgap.notation import paper as n


@dataclass
class Domain:
    """What has been read needs each factor in `nonzero` to differ from 0, and `outside` to be 0.

    The factors are divisors, and the indicators that a root or a logarithm is real. `outside` counts the uses
    of the author's letters beyond the conditions under which they are defined. Each of the `parts`, which are
    the letters, sums and integrals, must have a value even if it cancels.
    """

    nonzero: set[Expr] = field(default_factory=set)
    outside: Expr = S.Zero
    parts: set[Expr] = field(default_factory=set)

    def require(self, operation: str, first: Expr, last: Expr) -> None:
        """Record what an operation needs of its first and last operands."""
        if operation == "/" or (operation == "^" and first != 0 and not last.is_nonnegative):
            factors = Mul.make_args(last if operation == "/" else first)
            # A divisor's own divisors are recorded already, and would cancel those.
            self.nonzero |= {x for x in factors if not (x.is_Pow and x.exp.is_negative)}
        if operation in ("log", "ln") and not first.is_positive:
            self.nonzero.add(n.exceeds(first, 0))
        if (operation == "sqrt" or (operation == "^" and not last.is_integer)) and not first.is_nonnegative:
            self.nonzero.add(1 - n.exceeds(0, first))

    def record(self, value: Expr) -> None:
        """Record the parts of a value."""
        if isinstance(value, Symbol | AppliedUndef | Sum | Product | Integral):
            self.parts.add(value)
        else:
            for argument in value.args:
                self.record(argument)

    def include(self, other: "Domain", values: dict[Expr, Expr]) -> None:
        """Take on the needs of a definition, at these values of its arguments."""
        self.nonzero |= {x.xreplace(values) for x in other.nonzero}
        self.outside += other.outside.xreplace(values)
        self.parts |= {x.xreplace(values) for x in other.parts}

    def add_up(
        self, term: Expr, operator: Callable[..., Expr], limit: tuple[Expr, ...] = (), kept: Expr = S.One
    ) -> None:
        """Turn the needs of a term into those of its sum or integral, or with no `limit` of its mean.

        `kept` is 0 for a term that is left out.
        """

        def varies(x: Expr) -> bool:
            return limit[0] in (kept * x).free_symbols if limit else bool(n.gaps_in(x))

        def total(x: Expr) -> Expr:
            return operator(kept * x, limit) if limit else operator(x)

        self.parts = {total(x) if varies(x) else x for x in self.parts if not term.has(x)}
        needed = (x for x in self.nonzero if not x.is_nonzero)
        self.nonzero = {_is_zero(total(_is_zero(x))) if varies(x) else x for x in needed}


def _is_zero(value: Expr) -> Expr:
    return 1 - n.exceeds(Abs(value, evaluate=False), 0)
