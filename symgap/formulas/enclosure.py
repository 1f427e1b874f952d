"""Values of formulas, as exact fractions or as balls of Arb that are certain to hold them.

Cancellation only widens a ball, so it is noticed, and more bits cure it. Two plain evaluations at
different precisions can agree and both be wrong. All arithmetic on balls, comparisons included,
belongs inside `working_precision`.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import reduce
from math import inf
from operator import add, mul
from time import monotonic
from typing import Any

from flint import arb, fmpq
from sympy import Abs, Add, Expr, Mul, Pow, S, Symbol, exp, log

from symgap import limits
from symgap.numeric.balls import working_precision

Point = Mapping[Symbol, Expr]
"""A rational value for each parameter."""

Value = Any
"""An `fmpq`, or an `arb`. A comparison with a ball is true only if it holds throughout the ball."""

# The exponential of anything larger has an exponent that is too long to print.
_LARGEST_EXPONENT = 10**1000
_SECANT_STEPS = 100


class Unresolved(ArithmeticError):
    """The balls are too wide to tell the value, or whether there is one. More bits may help."""


class Undefined(ArithmeticError):
    """The expression certainly has no real value."""


class Singular(Undefined):
    """The expression divides by exactly 0, or takes its logarithm. It may have values all around."""


class Enclosures:
    """This holds the values of expressions at one point and precision. `enclosing` makes one.

    A rational value stays exact while it fits the precision, so that zeros and ties are recognised.
    """

    def __init__(self, bits: int, point: Point, deadline: float) -> None:
        self._bits, self._deadline = bits, deadline
        self._values: dict[Expr, Value] = {}
        self._values |= {symbol: self(value) for symbol, value in point.items()}

    def define(self, definitions: Mapping[Symbol, Expr]) -> None:
        """Evaluate named parts, each of which may use earlier ones."""
        for symbol, definition in definitions.items():
            self.require_time()
            self._values[symbol] = self(definition)

    def require_time(self) -> None:
        """Raise `Unresolved` if the deadline has passed."""
        if monotonic() > self._deadline:
            raise Unresolved("the time ran out")

    def __call__(self, expression: Expr) -> Value:
        value = self._values.get(expression)
        if value is None:
            value = self._evaluate(expression)
            if isinstance(value, fmpq) and expression.args and value.height_bits() > self._bits:
                value = arb(value)
            self._values[expression] = value
        return value

    def ball(self, expression: Expr) -> arb:
        """The value as a ball, even if it is known exactly."""
        return arb(self(expression))

    def _evaluate(self, expression: Expr) -> Value:
        if expression.is_Rational:
            return fmpq(expression.p, expression.q)
        if expression in (S.Exp1, S.Pi):
            return arb.pi() if expression is S.Pi else arb.const_e()
        values = [self(argument) for argument in expression.args]
        match expression:
            case Add():
                return reduce(add, values)
            case Mul():
                return fmpq(0) if any(value == 0 for value in values) else reduce(mul, values)
            case Pow():
                return self._power(values[0], expression.exp, values[1])
            case exp():
                return _exp(values[0])
            case log():
                return _log(values[0])
            case Abs():
                return abs(values[0])
        raise TypeError(f"no enclosure for {expression.func}")

    def _power(self, base: Value, exponent: Expr, value: Value) -> Value:
        if base == 0 and value > 0:
            return base
        if base == 0 and value <= 0:
            raise Singular("it divides by zero")
        if not exponent.is_Integer:
            return _exp(value * _log(base))
        if isinstance(base, fmpq) and base.height_bits() * abs(exponent.p) <= self._bits:
            return base**exponent.p
        if base != 0:
            return arb(base) ** exponent.p
        if exponent.p < 0:
            raise Unresolved("it divides by a number that cannot be told from 0")
        # python-flint gives no power of a ball that holds 0.
        return arb(0, base.abs_upper() ** exponent.p)

    def find_root(self, root: Symbol, equation: Expr, parts: Mapping[Symbol, Expr]) -> None:
        """Enclose the root in (−1, 1) at which the equation turns negative. `parts` depend on it."""
        outer = self._values

        def residual(value: arb) -> arb:
            self._values = {**outer, root: value}
            self.define(parts)
            return self.ball(equation)

        try:
            radius = arb(2) ** (-3 * self._bits // 4)
            guess = _approximate_root(residual, radius / 2**20, self._bits // 2 + _SECANT_STEPS)
            low, high = (guess - radius).mid(), (guess + radius).mid()
            if not (-1 < low < high < 1 and residual(low) > 0 and residual(high) < 0):
                raise Unresolved("the root could not be enclosed")
        finally:
            self._values = outer
        outer[root] = low.union(high)


@contextmanager
def enclosing(point: Point, bits: int, deadline: float = inf) -> Iterator[Enclosures]:
    """Evaluate expressions at a point, with Arb working to so many bits until the block ends."""
    with working_precision(bits):
        yield Enclosures(bits, point, deadline)


def _exp(value: Value) -> Value:
    if value == 0:
        return fmpq(1)
    if abs(value) < _LARGEST_EXPONENT and (result := arb(value).exp()).is_finite():
        return result
    raise Unresolved("an exponent is too large")


def _log(value: Value) -> Value:
    if value > 0:
        return fmpq(0) if value == 1 else arb(value).log()
    if value == 0:
        raise Singular("it takes the logarithm of zero")
    if value < 0:
        raise Undefined("it takes the logarithm or a root of a negative number")
    raise Unresolved("it takes the logarithm or a root of a number that cannot be told from 0")


def _approximate_root(residual: Callable[[arb], arb], tolerance: arb, steps: int) -> arb:
    """The secant method, with a bisection in place of any step that would leave the bracket."""
    low, high, guess = arb(-1), arb(1), arb(0)
    previous = None
    for _ in range(steps):
        value = residual(guess)
        if value.contains(0):
            break
        low, high = (guess, high) if value > 0 else (low, guess)
        following = ((low + high) / 2).mid()
        # 1 is a root too, so the secant waits until neither end of the bracket is ±1.
        if previous and low > -1 and high < 1 and value != previous[1]:
            step = value * (guess - previous[0]) / (value - previous[1])
            if abs(step) < tolerance:
                break
            following = secant if low < (secant := (guess - step).mid()) < high else following
        previous, guess = (guess, value), following
    return guess


def vanishes(expression: Expr, definitions: Mapping[Symbol, Expr], point: Point) -> bool:
    """Say whether the value cannot be told from 0, at more digits than symgap ever gives."""
    for bits in (100, 1_000, 8 * limits.DIGITS):
        with suppress(Unresolved, Singular), enclosing(point, bits) as values:
            values.define(definitions)
            if values(expression) != 0:
                return False
    return True
