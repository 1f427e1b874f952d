"""Systems of linear inequalities, solved exactly by Fourier–Motzkin elimination.

A system has a solution in x just when each of its lower bounds on x lies below each of its upper
bounds. Those comparisons are a system without x, and so on until only numbers are left.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sympy import Expr, Symbol


class Inequality(NamedTuple):
    """The statement that `margin` is positive if `strict`, and otherwise that it is not negative."""

    margin: Expr
    strict: bool

    def negated(self) -> "Inequality":
        """The inequality that holds just where this one fails."""
        return Inequality(-self.margin, not self.strict)


def satisfy(system: Collection[Inequality], preferred: Mapping[Symbol, Expr]) -> dict[Symbol, Expr] | None:
    """Rational values that satisfy the system, or None if there are none.

    `preferred` has a value for each symbol. That value is kept where it is well within its bounds.

    >>> from sympy import S
    >>> from sympy.abc import a, b
    >>> satisfy([Inequality(b - a - 10, True)], {a: S(1), b: S(2)})
    {a: 1, b: 12}
    """
    if any(x.margin.is_number and (x.margin <= 0 if x.strict else x.margin < 0) for x in system):
        return None
    if not preferred:
        return {}
    *others, symbol = preferred
    rest = {x for x in system if symbol not in x.margin.free_symbols}
    slopes = {x: x.margin.coeff(symbol) for x in system if x not in rest}
    lower = [(symbol - x.margin / slope, x.strict) for x, slope in slopes.items() if slope > 0]
    upper = [(symbol - x.margin / slope, x.strict) for x, slope in slopes.items() if slope < 0]
    rest |= {Inequality(high - low, first or second) for low, first in lower for high, second in upper}
    if (point := satisfy(rest, {other: preferred[other] for other in others})) is None:
        return None
    value, (lows, highs) = preferred[symbol], ([x.xreplace(point) for x, _ in b] for b in (lower, upper))
    low = max(lows, default=min([value, *highs]) - 2)
    high = min(highs, default=max([value, *lows]) + 2)
    return {**point, symbol: value if low < value < high else (low + high) / 2}
