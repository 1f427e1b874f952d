"""Values of formulas, as exact fractions or as balls of Arb that are certain to hold them.

Cancellation only widens a ball, so it is noticed, and more bits cure it. Two plain evaluations at
different precisions can agree and both be wrong. All arithmetic on balls, comparisons included,
belongs inside `working_precision`.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from math import inf
from operator import mul
from time import monotonic
from typing import Any

from flint import arb, arb_mat, ctx, fmpq
from sympy import Expr, Symbol

from symgap.algebra.evaluation import NOTHING, Evaluator, Meanings, Scope
from symgap.algebra.matrices import Matrix, approximate_root
from symgap.notation.program import Program
from symgap.numeric.balls import working_precision
from symgap.symbolic.symbols import xi

Point = Mapping[Symbol, Expr]
"""A rational value for each parameter."""

Value = Any
"""An int, an `fmpq` or an `arb`. A comparison with a ball is true only if it holds throughout the ball."""

# The exponential of anything larger has an exponent that is too long to print.
_LARGEST_EXPONENT = 10**1000
_SECANT_STEPS = 100


class Unresolved(ArithmeticError):
    """The balls are too wide to tell the value, or whether there is one. More bits may help."""


class Undefined(ArithmeticError):
    """The expression certainly has no real value."""


class Singular(Undefined):
    """The expression divides by exactly 0, or takes its logarithm. It may have values all around."""


class Enclosures(Evaluator):
    """An evaluator whose values are exact fractions, or else balls. `enclosed` makes one for a program.

    A rational value stays exact while it fits the precision, so that zeros and ties are recognised.
    """

    def __init__(
        self, meanings: Meanings = NOTHING, definitions: Mapping[Expr, Expr] = NOTHING, deadline: float = inf
    ) -> None:
        super().__init__(meanings, definitions)
        self._deadline = deadline

    def require_time(self) -> None:
        """Raise `Unresolved` if the deadline has passed."""
        if monotonic() > self._deadline:
            raise Unresolved("the time ran out")

    def ball(self, expression: Expr) -> arb:
        """The value as a ball, even if it is known exactly."""
        return arb(self(expression))

    def number(self, exact: Any) -> Value:
        return fmpq(exact.numerator, exact.denominator)

    def product(self, values: list[Value]) -> Value:
        return fmpq(0) if 0 in values else _fitted(reduce(mul, values))

    def total(self, values: list[Value]) -> Value:
        return _fitted(super().total(values))

    def exp(self, x: Value) -> Value:
        return Matrix.of(arb_mat(x.rows()).exp().tolist()) if isinstance(x, Matrix) else _exp(x)

    def inverse(self, x: Value) -> Value:
        if not isinstance(x, Matrix):
            return self.power(x, -1)
        try:
            return Matrix.of(arb_mat(x.rows()).inv().tolist())
        except ZeroDivisionError:
            raise Unresolved("it inverts a matrix that cannot be told from a singular one") from None

    def maximum(self, first: Value, second: Value) -> Value:
        return first if first >= second else second if second >= first else arb(first).max(second)

    def exceeds(self, first: Value, second: Value) -> Value:
        return 1 if first > second else 0 if first <= second else arb(0).union(1)

    def key(self, value: Value) -> object:
        return id(value) if isinstance(value, arb) else value

    def power(self, x: Value, exponent: Value) -> Value:
        if isinstance(x, Matrix):
            return super().power(x, exponent)
        if x == 0 and exponent >= 0:
            return x if exponent > 0 else 1
        if x == 0 and exponent < 0:
            raise Singular("it divides by zero")
        if not isinstance(exponent, int):
            return _exp(exponent * _log(x))
        if not isinstance(x, arb) and fmpq(x).height_bits() * abs(exponent) <= ctx.prec:
            return fmpq(x) ** exponent
        if x != 0:
            return arb(x) ** exponent
        if exponent < 0:
            raise Unresolved("it divides by a number that cannot be told from 0")
        # python-flint gives no power of a ball that holds 0.
        return arb(0, x.abs_upper() ** exponent) if exponent else 1

    def _of_Pow(self, node: Expr, scope: Scope) -> Value:
        base, exponent = self._each(node.args, scope)
        if base == 0 and exponent == 0 and not node.exp.is_integer:
            raise Singular("it has 0 to the power 0")
        return self.power(
            base, exponent if node.exp.is_integer or isinstance(exponent, arb) else fmpq(exponent)
        )

    def _of_log(self, node: Expr, scope: Scope) -> Value:
        return _log(self(node.args[0], scope))

    def _of_Abs(self, node: Expr, scope: Scope) -> Value:
        return abs(self(node.args[0], scope))

    def _of_Pi(self, node: Expr, scope: Scope) -> arb:
        return arb.pi()

    def find_root(self, equation: Expr, parts: Mapping[Expr, Expr]) -> None:
        """Enclose the root ξ in (−1, 1) at which the equation turns negative. `parts` depend on it."""
        outer = self.known

        def residual(value: arb) -> arb:
            self.known, self.meanings[xi] = dict(outer), value.mid()
            self.define(parts)
            return self.ball(equation)

        def middle(value: arb) -> arb:
            return arb(0) if (ball := residual(value)).contains(0) else ball.mid()

        try:
            radius = arb(2) ** (-3 * ctx.prec // 4)
            guess = approximate_root(middle, arb(1), radius / 2**20, ctx.prec // 2 + _SECANT_STEPS)
            low, high = (guess - radius).mid(), (guess + radius).mid()
            if not (-1 < low < high < 1 and residual(low) > 0 and residual(high) < 0):
                raise Unresolved("the root could not be enclosed")
        finally:
            self.known = outer
        self.meanings[xi] = low.union(high)

    def run(self, program: Program) -> None:
        """Evaluate the parts of a program, and its root."""
        self.define(program.stages.before)
        if program.root_equation is not None:
            self.find_root(program.root_equation, program.stages.within)
        self.define(program.stages.within | program.stages.after)


@contextmanager
def enclosed(program: Program, point: Point, bits: int, deadline: float = inf) -> Iterator[Enclosures]:
    """The values of a program's parts at a point, with Arb working to so many bits until the block ends."""
    with working_precision(bits):
        values = Enclosures({x: fmpq(value.p, value.q) for x, value in point.items()}, deadline=deadline)
        values.run(program)
        yield values


def _fitted(value: Value) -> Value:
    return arb(value) if isinstance(value, fmpq) and value.height_bits() > ctx.prec else value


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
