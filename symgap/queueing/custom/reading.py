"""Transforms as people type them, turned into exact expressions that the solver can compile.

A Float is read as the decimal that it prints as. But sympy has often rounded a constant before we see
it: 1/3.0 and 2**2.5 have become Floats of 15 digits. `Rounding` reads such a kernel as it was meant.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from sympy import (
    Dummy,
    Expr,
    Float,
    Function,
    ImmutableMatrix,
    Integral,
    Interval,
    MatrixBase,
    Piecewise,
    Pow,
    Rational,
    S,
    exp,
    log,
    oo,
)
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from symgap.errors import InputError, excerpt
from symgap.exact import Number, exact
from symgap.numeric.decimals import decimal_string
from symgap.symbolic.symbols import s

Transforms: TypeAlias = Expr | MatrixBase | Sequence[Sequence[Expr | Number]]
"""One transform in s, or a matrix of them."""

_FLOAT_DIGITS = 15
# The constants of a transform may lie far outside the range of its parameters, as 144.0**144 does.
_CONSTANT_EXPONENT = 3000
# sympy takes a root of a number by way of a power that is as high.
_EXACT_ROOT = 1000


def as_matrix(given: Transforms, name: str) -> ImmutableMatrix:
    """The transforms as a matrix of elementary functions of our own symbol s. Floats are still Floats."""
    rows = (
        given.tolist() if isinstance(given, MatrixBase) else [[given]] if isinstance(given, Expr) else given
    )
    if (
        not isinstance(rows, list | tuple)
        or not rows
        or not all(isinstance(row, list | tuple) and len(row) == len(rows[0]) > 0 for row in rows)
    ):
        raise InputError(f"{name} is {str(given)[:40]!r}: give a sympy expression in s, or a matrix of them")

    def entry(x: Any) -> Expr:
        if isinstance(x, Expr):
            return elementary(x, s, name)
        return Float(x) if isinstance(x, float) else Rational(exact(x, name))

    return ImmutableMatrix([list(map(entry, row)) for row in rows])


def elementary(given: Any, symbol: Expr, name: str, *, parameters: bool = False) -> Expr:
    """An expression in our own symbol and perhaps `parameters`, with exp and log as its only functions."""
    if not isinstance(given, Expr):
        raise InputError(f"{name} is {str(given)[:40]!r}: give a sympy expression in {symbol}")
    given = given.xreplace({x: symbol for x in given.free_symbols if x.name == symbol.name})
    if not parameters and (others := sorted(x.name for x in given.free_symbols - {symbol})):
        raise InputError(
            f"{name} has the symbol {others[0]}: only {symbol} may be left free. "
            "For formulas in parameters, use derive_queue"
        )
    given = given.replace(Piecewise, lambda *pieces: _branch(pieces, symbol, name))
    given = given.replace(lambda x: isinstance(x, HyperbolicFunction), lambda x: x.rewrite(exp))
    if special := [x for x in given.atoms(Function, Integral) if not isinstance(x, exp | log)]:
        raise InputError(
            f"{name} has {type(min(special, key=str)).__name__}, but a transform must be elementary: made of "
            "arithmetic, powers, exp and log. Laws such as the lognormal and Pareto's have no elementary "
            "transform: fit a mixture of gamma laws to them"
        )
    return given


def _branch(pieces: Sequence[Any], symbol: Expr, name: str) -> Expr:
    """The piece that holds where a transform is sure to converge. The solver continues it from there."""
    axis, positive = Interval.open(0, oo if symbol is s else 1), Dummy(positive=True)
    for piece, condition in pieces:
        holds = condition.subs(symbol, positive if symbol is s else 1 / (1 + positive))
        try:
            where = (holds if holds in (S.true, S.false) else condition).as_set()
        except (NotImplementedError, TypeError, ValueError):
            break
        # A single point may have a piece of its own, for a removable singularity.
        if (axis - where).is_finite_set:
            return piece
        if (condition.free_symbols - {symbol} and holds != S.false) or not (axis & where).is_finite_set:
            break
    raise InputError(
        f"{name} has a Piecewise that changes its branch for {symbol} > 0: a transform is analytic"
    )


def decimal(number: Float) -> Fraction:
    """A Float as the decimal that it prints as."""
    return exact(number, "a constant", _CONSTANT_EXPONENT)


def exactly(expression: Expr, read: Callable[[Float], Fraction] = decimal) -> Expr:
    """The expression without Floats. Each power is scaled to be 1 at s = 0, so that none overflows."""
    if expression.is_Float:
        return Rational(read(expression))
    if not expression.args:
        return expression
    # A time in an exponent is where an atom lies, and is never nudged.
    inner = read.as_meant if isinstance(read, Rounding) and isinstance(expression, exp) else read
    parts = [exactly(part, inner) for part in expression.args]
    if isinstance(expression, Pow) and parts[0].has(s) and parts[1].is_Rational:
        base, power = parts
        if (scale := base.subs(s, 0)).is_Rational and scale > 0 and scale != 1:
            if isinstance(read, Rounding) and expression.exp.is_Float and not power.is_Integer:
                return Rational(decimal(scale.evalf(50) ** power.evalf(50))) * (base / scale) ** power
            if expression.exp.is_Float and power.q > _EXACT_ROOT:
                raise InputError(
                    f"{excerpt(expression)} cannot be read exactly: scale its base to 1 at s = 0"
                )
            return scale**power * (base / scale) ** power
    return expression.func(*parts)


@dataclass(frozen=True)
class Rounding:
    """A way to read Floats of so many digits. Those that use them all have probably been rounded.

    Such a one is read as the simple fraction that it is close to, if any, so that terms which should
    cancel do. With `nudged`, it is moved by about its rounding error instead, to show what that can do.
    """

    digits: int
    nudged: bool = False

    @staticmethod
    def of(expressions: Sequence[Expr | MatrixBase]) -> "Rounding | None":
        """The rounding of the least precise Float in them, if they have any."""
        lengths = [len(_digits(x)) for expression in expressions for x in expression.atoms(Float) if x]
        return Rounding(max(_FLOAT_DIGITS, min(lengths))) if lengths else None

    @property
    def unit(self) -> Fraction:
        """The relative error of one rounded constant."""
        return Fraction(5, 10**self.digits)

    def as_meant(self, number: Float) -> Fraction:
        """The reading without a nudge."""
        value = decimal(number)
        simple = value.limit_denominator(10**5)
        return (
            simple
            if self._is_rounded(number) and abs(simple - value) <= 2 * self.unit * abs(value)
            else value
        )

    def is_as_typed(self, number: Float) -> bool:
        """Whether a Float is surely the decimal that it prints as, which 1/3.0 and 2**0.5 are not.

        That decimal must leave four digits unused, or round back to the Float and be no simple fraction.
        """
        digits, value = _digits(number), decimal(number)
        is_short = len(digits.rstrip("0")) <= len(digits) - 4
        rounds_back = Float(Rational(value), precision=number._prec) == number
        return not number or is_short or (rounds_back and self.as_meant(number) == value)

    def _is_rounded(self, number: Float) -> bool:
        return len(_digits(number).rstrip("0")) > self.digits - 4

    def __call__(self, number: Float) -> Fraction:
        if not (self.nudged and self._is_rounded(number)):
            return self.as_meant(number)
        # The constant's own digits choose the nudge, so that equal constants stay equal.
        return self.as_meant(number) * (1 + self.unit * (-2, 1, 2, -1, 3)[int(_digits(number)) % 101 % 5])


def _digits(number: Float) -> str:
    return decimal_string(number).partition("e")[0].replace(".", "").lstrip("-0")
