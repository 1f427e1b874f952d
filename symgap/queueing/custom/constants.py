"""Exact answers about the constants of a transform: their signs, and its Taylor coefficients."""

from math import factorial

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
        return 1 if value.is_positive else -1 if value.is_negative else 0 if value == 0 else None
    compiled = Lambdified([s], [constant])
    for accuracy in _ACCURACIES:
        with (arithmetic := Ball(accuracy)).active():
            (ball,) = compiled(Series.variable(arithmetic, 1))[0].value
        if isinstance(ball, arb) and (ball > 0 or ball < 0):
            return 1 if ball > 0 else -1
        if accuracy == _ACCURACIES[0] and (expand(constant) == 0 or simplify(constant) == 0):
            return 0
    return None


def leading(expression: Expr, variable: Symbol, point: Expr, most: int = limits.MOMENTS) -> tuple[int, Expr]:
    """The order and the value of the first derivative that is not shown to be 0 at a point."""
    order = 0
    while order < most and sign(expression.subs(variable, point)) == 0:
        expression, order = expression.diff(variable), order + 1
    return order, expression.subs(variable, point)


def taylor(entry: Expr, variable: Symbol, point: Expr, count: int) -> list[Expr]:
    """The first Taylor coefficients about a point, at which the entry may read 0/0."""

    def coefficients(side: Expr) -> list[Expr]:
        derivatives = [side]
        while len(derivatives) < zeros + count:
            derivatives.append(derivatives[-1].diff(variable))
        return [x.subs(variable, point) / factorial(k) for k, x in enumerate(derivatives)]

    numerator, denominator = together(entry).as_numer_denom()
    zeros, divisor = leading(denominator, variable, point)
    top, bottom = coefficients(numerator), coefficients(denominator)[zeros:]
    if not sign(divisor) or any(sign(x) != 0 for x in top[:zeros]) or any(map(is_infinite, top + bottom)):
        raise InputError(f"{excerpt(entry)} has a pole at {variable} = {point}, and so is no transform")
    found: list[Expr] = []
    for k in range(count):
        found.append((top[zeros + k] - Add(*(x * bottom[k - j] for j, x in enumerate(found)))) / bottom[0])
    return found
