"""Values of formulas as intervals that are certain to hold them.

Cancellation only widens an interval, so it is noticed, and more bits cure it. Two plain
evaluations at different precisions can agree and both be wrong.
"""

from collections.abc import Mapping
from functools import reduce
from math import inf
from time import monotonic
from typing import Any

from mpmath.ctx_iv import MPIntervalContext
from mpmath.ctx_mp import MPContext
from sympy import Abs, Add, Expr, Mul, Pow, S, Symbol, exp, log

from symgap import limits

Interval = Any
"""An interval of mpmath. A comparison of two that overlap is None."""

_LARGEST_EXPONENT = 10**40


class Unresolved(ArithmeticError):
    """More bits are needed, or the expression divides by zero."""


class Undefined(ArithmeticError):
    """The expression certainly has no real value."""


class Enclosures:
    """Evaluates at one point and precision. Parts are defined in order, each by earlier ones."""

    def __init__(self, bits: int, point: Mapping[Symbol, Expr], deadline: float = inf) -> None:
        self._deadline = deadline
        self.context = MPIntervalContext()
        self.context.prec = bits
        self._values: dict[Expr, Interval] = {S.Exp1: +self.context.e, S.Pi: +self.context.pi}
        self._values |= {symbol: self(value) for symbol, value in point.items()}

    def define(self, definitions: Mapping[Symbol, Expr]) -> None:
        for symbol, definition in definitions.items():
            if monotonic() > self._deadline:
                raise Unresolved("the time ran out")
            self._values[symbol] = self(definition)

    def __call__(self, expression: Expr) -> Interval:
        value = self._values.get(expression)
        if value is None:
            value = self._values[expression] = self._evaluate(expression)
        return value

    def _evaluate(self, expression: Expr) -> Interval:
        context = self.context
        if expression.is_Rational:
            return context.mpf(expression.p) / expression.q
        values = [self(argument) for argument in expression.args]
        match expression:
            case Add():
                return sum(values[1:], values[0])
            case Mul():
                return reduce(lambda a, b: a * b, values)
            case Pow():
                return self._power(values[0], expression.exp, values[1])
            case exp():
                return self._exp(values[0])
            case log():
                return self._log(values[0])
            case Abs():
                return abs(values[0])
        raise TypeError(f"no enclosure for {expression.func}")

    def _exp(self, value: Interval) -> Interval:
        if not abs(value) < _LARGEST_EXPONENT:
            raise Unresolved("an exponent is too large")
        return self.context.exp(value)

    def _log(self, value: Interval) -> Interval:
        if value <= 0:
            raise Undefined("it takes the logarithm or a root of a number that is not positive")
        if not value > 0:
            raise Unresolved("it takes the logarithm or a root of a number too close to 0")
        return self.context.ln(value)

    def _power(self, base: Interval, exponent: Expr, value: Interval) -> Interval:
        if base == 0 and value > 0:
            return base
        if base == 0 and value < 0:
            raise Undefined("it divides by zero")
        if not exponent.is_Integer:
            return self._exp(value * self._log(base))
        if exponent.p < 0 and 0 in base:
            raise Unresolved("it divides by a number too close to 0")
        return base**exponent.p

    def find_root(self, root: Symbol, equation: Expr, parts: Mapping[Symbol, Expr]) -> None:
        """Enclose the root in (−1, 1) at which the equation turns negative. `parts` depend on it."""
        outer = self._values

        def residual(value: Any) -> Interval:
            self._values = {**outer, root: self.context.mpf(value)}
            self.define(parts)
            return self(equation)

        plain = MPContext()
        plain.prec = self.context.prec
        try:
            guess = _search(plain, lambda value: plain.make_mpf(residual(value).mid._mpi_[0]))
            radius = plain.ldexp(1, -3 * plain.prec // 4)
            if not (
                residual(guess - radius) > 0 and residual(guess + radius) < 0 and abs(guess) + radius < 1
            ):
                raise Unresolved("the root could not be enclosed")
        finally:
            self._values = outer
        outer[root] = self.context.mpf([guess - radius, guess + radius])


def _search(plain: MPContext, residual: Any) -> Any:
    """Bisect until neither end is ±1, since 1 is a root too, and then converge fast."""
    low, high = plain.mpf(-1), plain.mpf(1)
    for _ in range(plain.prec // 2):
        middle = (low + high) / 2
        low, high = (middle, high) if residual(middle) > 0 else (low, middle)
        if low > -1 and high < 1:
            tolerance = plain.ldexp(1, -7 * plain.prec // 8)
            try:
                return plain.findroot(
                    residual, (low, high), "anderson", tol=tolerance, verify=False, maxsteps=60
                )
            except ZeroDivisionError:
                break
    raise Unresolved("the root could not be enclosed")


def vanishes(expression: Expr, definitions: Mapping[Symbol, Expr], point: Mapping[Symbol, Expr]) -> bool:
    """Whether the value cannot be told from 0, at more digits than symgap ever gives."""
    for bits in (100, 1_000, 8 * limits.DIGITS):
        values = Enclosures(bits, point)
        try:
            values.define(definitions)
            if 0 not in values(expression):
                return False
        except Unresolved:
            continue
    return True
