"""The three kinds of arithmetic in which a formula is read: symbols, many digits, and arrays."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from mpmath import MPContext
from sympy import Add, Dummy, Eq, Expr, Integral, Rational, S, Symbol, exp

from symgap.errors import InputError
from symgap.verification.exponentials import antiderivative
from symgap.verification.reading import Meanings, Reading, Scope

WORKING_DIGITS = 60


class DigitReading(Reading):
    """In a private mpmath context."""

    def __init__(self, meanings: Meanings, definitions: Iterable[Eq], context: MPContext) -> None:
        super().__init__(meanings, definitions)
        self.context = context

    def number(self, value: Fraction) -> Any:
        return self.context.mpf(value.numerator) / value.denominator

    def exp(self, value: Any) -> Any:
        return self.context.exp(value)

    def maximum(self, first: Any, second: Any) -> Any:
        return max(first, second)


def digit_context() -> MPContext:
    context = MPContext()
    context.dps = WORKING_DIGITS
    return context


class ArrayReading(Reading):
    """In double precision, where a symbol may stand for a NumPy array."""

    def number(self, value: Fraction) -> float:
        return float(value)

    def exp(self, value: Any) -> Any:
        return np.exp(value)

    def maximum(self, first: Any, second: Any) -> Any:
        return np.maximum(first, second)


class SymbolicReading(Reading):
    """As sympy expressions, valid near `point`, which settles each max.

    An integral is split wherever a max inside it changes its branch.
    """

    def __init__(self, point: Mapping[Symbol, Expr]) -> None:
        super().__init__({})
        self.point = point
        self._inside: dict[Symbol, Expr] = {}
        self._compared: list[Expr] = []

    def number(self, value: Fraction) -> Expr:
        return Rational(value)

    def exp(self, value: Any) -> Expr:
        return exp(value)

    def total(self, values: Iterable[Any]) -> Any:
        total = Add(*values)
        return int(total) if total.is_Integer else total

    def exceeds(self, first: Any, second: Any) -> int:
        difference = Add(first, -second)
        if self._inside:
            self._compared.append(difference)
        return int(bool(self._at_point(difference) > 0))

    def maximum(self, first: Any, second: Any) -> Any:
        return first if self.exceeds(first, second) else second

    def _at_point(self, expression: Expr) -> Expr:
        expression = expression.xreplace(self._inside)
        return expression.xreplace({symbol: self.point[symbol] for symbol in expression.free_symbols})

    def integral(self, node: Integral, scope: Scope) -> Expr:
        ((_, start, end),) = node.limits
        ends = [limit if limit is S.Infinity else Add(self.read(limit, scope)) for limit in (start, end)]
        return Add(*self._pieces(node, scope, *ends))

    def _pieces(self, node: Integral, scope: Scope, start: Expr, end: Expr) -> Iterator[Expr]:
        if start == end:
            return
        variable, (low, high) = Dummy("x"), sorted(map(self._at_point, (start, end)))
        self._inside[variable] = low + 1 if high is S.Infinity else (low + high) / 2
        seen = len(self._compared)
        integrand = Add(self.read(node.function, {**scope, node.variables[0]: variable}))
        kinks = [-d.subs(variable, 0) / d.diff(variable) for d in self._compared[seen:] if d.has(variable)]
        del self._inside[variable], self._compared[seen:]
        if kink := next((kink for kink in kinks if low < self._at_point(kink) < high), None):
            yield from self._pieces(node, scope, start, kink)
            yield from self._pieces(node, scope, kink, end)
            return
        for term, rate in antiderivative(integrand, variable):
            if end is S.Infinity and self._at_point(rate) >= 0:
                raise InputError("an integral diverges")
            yield (0 if end is S.Infinity else term.xreplace({variable: end})) - term.xreplace(
                {variable: start}
            )
