"""The arithmetic of a user's formula, with each operation as one definition in terms of earlier ones.

So sympy never sees, and never tries to simplify, anything nested, and a number is only worked out
once its size has been checked. sympy does cancel w/w and 0·log(w), so each operation that can fail
to have a value is also recorded as a requirement.
"""

from collections.abc import Callable
from dataclasses import dataclass

from sympy import Abs, Expr, Pow, Rational, S, Symbol, exp, log

from symgap import limits
from symgap.errors import InputError, LimitError

_LARGEST_POWER = 10_000


@dataclass(frozen=True)
class Requirement:
    """A requirement is the condition `argument relation 0` under which a step, `operation`, has a value.

    The relation is "!=", ">" or ">=".
    """

    argument: Expr
    relation: str
    operation: Expr


class Steps:
    """The steps record arithmetic as definitions. Every value is a rational number or a step's symbol."""

    def __init__(self) -> None:
        self.steps: dict[Expr, Symbol] = {}
        self.requirements: list[Requirement] = []

    def step(self, expression: Expr) -> Expr:
        """Give the expression a symbol, unless it is a rational number or a symbol already."""
        if expression.is_Rational:
            _require_small(digit_count(expression))
        return expression if expression.is_Rational or expression.is_Symbol else self.symbol(expression)

    def symbol(self, expression: Expr) -> Symbol:
        if expression not in self.steps:
            self.steps[expression] = Symbol(f"#{len(self.steps)}")
        return self.steps[expression]

    def apply(self, function: Callable[[Expr], Expr], argument: Expr) -> Expr:
        """Apply a function. A number is hidden behind a symbol, or sympy would work out log(-1)."""
        return self.step(function(self.symbol(argument) if argument.is_Rational else argument))

    def require(self, argument: Expr, relation: str, operation: Expr) -> Expr:
        """Record what the operation needs, and return the operation."""
        self.requirements.append(Requirement(argument, relation, operation))
        return operation

    def divide(self, top: Expr, bottom: Expr) -> Expr:
        """The quotient, which requires that the divisor is not 0."""
        self._require_nonzero(bottom)
        return self.step(top / bottom)

    def power(self, base: Expr, exponent: Expr) -> Expr:
        """The real power. That of a negative base needs a whole exponent, and 0^0 has no value."""
        if not exponent.is_Integer:
            power = self.apply(lambda hidden: Pow(hidden, exponent), base)
            if exponent.is_Rational:
                return self.require(base, ">=" if exponent > 0 else ">", power)
            return self.require(exponent if base == 0 else base, ">", power)
        if abs(exponent) > _LARGEST_POWER:
            raise LimitError(f"the formula has a power above the limit of {_LARGEST_POWER:,}: write exp(...)")
        if base == exponent == 0:
            raise InputError("the formula has 0^0, which has no value")
        if base.is_Rational:
            _require_small((max(abs(base.p), base.q).bit_length() - 1) * abs(exponent.p) * 3 // 10)
        if exponent <= 0:
            self._require_nonzero(base)
        return self.step(base**exponent)

    def logarithm(self, argument: Expr, base: Expr | None = None) -> Expr:
        """The logarithm, which requires a positive argument. With no base it is the natural one."""
        natural = self.require(argument, ">", self.apply(log, argument))
        return natural if base is None else self.divide(natural, self.logarithm(base))

    def hyperbolic(self, argument: Expr, top: int | None, bottom: int | None) -> Expr:
        """A ratio of two of sinh (−1), cosh (1) and 1 (None)."""
        if bottom == -1:
            self._require_nonzero(argument)
        growing = self.apply(exp, argument)
        above, below = (
            S.One if sign is None else self.step((growing + sign / growing) / 2) for sign in (top, bottom)
        )
        return self.step(above / below)

    def extreme(self, arguments: list[Expr], sign: int) -> Expr:
        """The maximum if the sign is 1, and the minimum if it is −1, in terms of absolute values."""
        best, *others = arguments
        for other in others:
            best = self.step((best + other + sign * self.apply(Abs, self.step(best - other))) / 2)
        return best

    def _require_nonzero(self, divisor: Expr) -> None:
        if divisor == 0:
            raise InputError("the formula divides by zero")
        self.require(divisor, "!=", self.step(1 / divisor))


def digit_count(number: Rational) -> int:
    """Estimate the digits of the numerator or the denominator, whichever is longer, without printing it."""
    return int(max(abs(number.p), number.q).bit_length() * 3 // 10)


def _require_small(digits: int) -> None:
    if digits > limits.FORMULA_DIGITS:
        raise LimitError(
            f"the formula has a number with more digits than the limit of {limits.FORMULA_DIGITS:,}"
        )


FUNCTIONS: dict[str, Callable[[Steps, Expr], Expr]] = {
    "exp": lambda steps, x: steps.apply(exp, x),
    "expm1": lambda steps, x: steps.step(steps.apply(exp, x) - 1),
    "log": Steps.logarithm,
    "ln": Steps.logarithm,
    "log10": lambda steps, x: steps.logarithm(x, S(10)),
    "sqrt": lambda steps, x: steps.power(x, S.Half),
    "abs": lambda steps, x: steps.apply(Abs, x),
    "sinh": lambda steps, x: steps.hyperbolic(x, -1, None),
    "cosh": lambda steps, x: steps.hyperbolic(x, 1, None),
    "tanh": lambda steps, x: steps.hyperbolic(x, -1, 1),
    "coth": lambda steps, x: steps.hyperbolic(x, 1, -1),
    "csch": lambda steps, x: steps.hyperbolic(x, None, -1),
    "sech": lambda steps, x: steps.hyperbolic(x, None, 1),
}
FUNCTIONS_OF_TWO: dict[str, Callable[[Steps, Expr, Expr], Expr]] = {
    "log": Steps.logarithm,
    "power": Steps.power,
    "pow": Steps.power,
}
EXTREMES = {"max": 1, "min": -1}
