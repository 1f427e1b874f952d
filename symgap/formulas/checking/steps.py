"""The arithmetic of a user's formula, with each operation as one definition in terms of earlier ones.

So sympy never sees, and never tries to simplify, anything nested, and a number is only worked out
once its size has been checked.
"""

from collections.abc import Callable

from sympy import Abs, Expr, Pow, Rational, S, Symbol, exp, log

from symgap import limits
from symgap.errors import InputError, LimitError

_LARGEST_POWER = 10_000


class Steps:
    """Arithmetic on values that are each a rational number or a symbol."""

    def __init__(self) -> None:
        self.steps: dict[Expr, Symbol] = {}

    def step(self, expression: Expr) -> Expr:
        if expression.is_Rational:
            _require_small(digit_count(expression))
        return expression if expression.is_Rational or expression.is_Symbol else self.symbol(expression)

    def symbol(self, expression: Expr) -> Symbol:
        if expression not in self.steps:
            self.steps[expression] = Symbol(f"#{len(self.steps)}")
        return self.steps[expression]

    def apply(self, function: Callable[[Expr], Expr], argument: Expr) -> Expr:
        """Hides a number behind a symbol, or sympy would work out log(-1) and factor radicands."""
        return self.step(function(self.symbol(argument) if argument.is_Rational else argument))

    def divide(self, top: Expr, bottom: Expr) -> Expr:
        if bottom == 0:
            raise InputError("the formula divides by zero")
        return self.step(top / bottom)

    def power(self, base: Expr, exponent: Expr) -> Expr:
        if not exponent.is_Integer:
            return self.apply(lambda hidden: Pow(hidden, exponent), base)
        if abs(exponent) > _LARGEST_POWER:
            raise LimitError(f"the formula has a power above the limit of {_LARGEST_POWER:,}: write exp(...)")
        if base.is_Rational:
            _require_small((max(abs(base.p), base.q).bit_length() - 1) * abs(exponent.p) * 3 // 10)
        return self.divide(S.One, self.step(base**-exponent)) if exponent < 0 else self.step(base**exponent)

    def hyperbolic(self, argument: Expr, top: int | None, bottom: int | None) -> Expr:
        """A ratio of two of sinh (−1), cosh (1) and 1 (None)."""
        growing = self.apply(exp, argument)
        above, below = (
            S.One if sign is None else self.step((growing + sign / growing) / 2) for sign in (top, bottom)
        )
        return self.divide(above, below)

    def extreme(self, arguments: list[Expr], sign: int) -> Expr:
        best, *others = arguments
        for other in others:
            best = self.step((best + other + sign * self.apply(Abs, self.step(best - other))) / 2)
        return best


def digit_count(number: Rational) -> int:
    return int(max(abs(number.p), number.q).bit_length() * 3 // 10)


def _require_small(digits: int) -> None:
    if digits > limits.FORMULA_DIGITS:
        raise LimitError(
            f"the formula has a number with more digits than the limit of {limits.FORMULA_DIGITS:,}"
        )


FUNCTIONS: dict[str, Callable[[Steps, Expr], Expr]] = {
    "exp": lambda steps, x: steps.apply(exp, x),
    "expm1": lambda steps, x: steps.step(steps.apply(exp, x) - 1),
    "log": lambda steps, x: steps.apply(log, x),
    "ln": lambda steps, x: steps.apply(log, x),
    "sqrt": lambda steps, x: steps.power(x, S.Half),
    "abs": lambda steps, x: steps.apply(Abs, x),
    "sinh": lambda steps, x: steps.hyperbolic(x, -1, None),
    "cosh": lambda steps, x: steps.hyperbolic(x, 1, None),
    "tanh": lambda steps, x: steps.hyperbolic(x, -1, 1),
    "coth": lambda steps, x: steps.hyperbolic(x, 1, -1),
    "csch": lambda steps, x: steps.hyperbolic(x, None, -1),
    "sech": lambda steps, x: steps.hyperbolic(x, None, 1),
}
EXTREMES = {"max": 1, "min": -1}
