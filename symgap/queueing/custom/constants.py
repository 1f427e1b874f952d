"""Exact answers about the constants of a transform: their signs, and its derivatives."""

from collections.abc import Callable
from functools import lru_cache
from math import comb

from flint import arb
from sympy import Add, E, Expr, S, Symbol, expand, factor, simplify, together

from symgap import limits
from symgap.errors import InputError, excerpt
from symgap.numeric.arithmetic import Ball
from symgap.numeric.lambdified import Lambdified
from symgap.numeric.series import Series
from symgap.symbolic.symbols import s, z

ORIGIN = {s: S.Zero, z: S.One}
"""The point at which a transform in each variable is 1."""

_ACCURACIES = (30, 300, 10_000)
_KEPT = 1000


def is_infinite(value: Expr) -> bool:
    """Whether a substitution has divided by zero."""
    return bool(value.has(S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity))


def is_numeric(expression: Expr) -> bool:
    """Whether balls can evaluate it: it has no parameters, and no constants but rationals and e."""
    return all(x.is_Rational or x in (E, s, z) for x in expression.atoms())


def sign(constant: Expr) -> int | None:
    """1, 0 or −1, or None if that cannot be shown.

    A sign comes from a ball that excludes 0, and a 0 from an identity. Parameters go by their assumptions.
    """
    if constant.is_Rational:
        return int(constant.p > 0) - int(constant.p < 0)
    if constant.free_symbols or not is_numeric(constant):
        value = factor(constant)
        return 1 if value.is_positive else -1 if value.is_negative else 0 if simplify(value) == 0 else None
    compiled = Lambdified([s], [constant])
    for accuracy in _ACCURACIES:
        with (arithmetic := Ball(accuracy)).active():
            (ball,) = compiled(Series.variable(arithmetic, 1))[0].value
        if isinstance(ball, arb) and (ball > 0 or ball < 0):
            return 1 if ball > 0 else -1
        if accuracy == _ACCURACIES[0] and (expand(constant) == 0 or simplify(constant) == 0):
            return 0
    return None


@lru_cache(maxsize=_KEPT)
def _derivative(expression: Expr, x: Symbol, order: int) -> Expr:
    return _derivative(expression, x, order - 1).diff(x) if order else expression


def leading(expression: Expr, x: Symbol, point: Expr, most: int = limits.MOMENTS) -> tuple[int, Expr]:
    """The order and the value of the first derivative that is not shown to be 0 at a point."""
    order = 0
    while sign(value := _derivative(expression, x, order).subs(x, point)) == 0 and order < most:
        order += 1
    return order, value


@lru_cache(maxsize=_KEPT)
def derivative_at(
    entry: Expr, x: Symbol, point: Expr, order: int = 0, tidy: Callable[[Expr], Expr] | None = None
) -> Expr:
    """A derivative, or by default the value, at a point where the entry may read 0/0.

    The entry is written as N/D, and if D has a zero of order m then so must N. Leibniz' rule for the
    derivative of N = D·entry of order m + k then gives the entry's k-th from its lower ones. So only N and D
    are differentiated, which keeps the expressions short. `tidy` shortens each result further.
    """
    top, bottom = together(entry).as_numer_denom()
    zeros, divisor = leading(bottom, x, point)
    n = zeros + order
    above = _derivative(top, x, n).subs(x, point)
    below = [_derivative(bottom, x, n - j).subs(x, point) for j in range(order)]
    if any(map(is_infinite, [above, divisor, *below])):
        raise InputError(
            f"{excerpt(entry)} has no derivative of order {order} at {x} = {point} and so no power series, "
            "or reads 0/0 inside exp, log or a fractional power: give a law whose moments are all finite"
        )
    if not (sign(divisor) or divisor.free_symbols) or leading(top, x, point, zeros)[0] < zeros:
        raise InputError(f"{excerpt(entry)} has a pole at {x} = {point}, and so is no transform")
    lower = Add(*(comb(n, j) * derivative_at(entry, x, point, j, tidy) * below[j] for j in range(order)))
    value = (above - lower) / (comb(n, order) * divisor)
    return tidy(value) if tidy else value
