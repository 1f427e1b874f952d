"""Integrals in balls, of functions that are sums of powers times exponentials between linear kinks.

The function is evaluated with its variable as an `Integrand`, on one stretch at a time. A max whose sides
cross within the stretch splits it. With no kink the integral has a closed form, so nothing is approximated.
"""

from dataclasses import dataclass
from typing import Any

from flint import arb, fmpq
from sympy import Expr, Integral, S

from symgap.algebra.enclosure import Enclosures, Unresolved, Value
from symgap.algebra.evaluation import Scope

_NO_CLOSED_FORM = "an integrand is not a sum of exponentials between linear kinks"


@dataclass(frozen=True, eq=False)
class _Stretch:
    """An interval of a variable of integration.

    `end` is None for infinity, and `depth` counts the nesting.
    """

    start: Any
    end: Any
    depth: int


class Diverges(Unresolved):
    """An integral up to infinity has no value."""


class _Kink(Exception):
    """Its arguments are a stretch, and the point within it at which two sides cross."""


def _is_zero(value: Any) -> bool:
    """A ball that only holds 0 is not equal to it."""
    return not isinstance(value, Integrand) and bool(value == 0)


class Integrand:
    """A sum of c·xⁿ·exp(ax) on a stretch, by a and n. A coefficient may be an outer integrand."""

    def __init__(self, stretch: _Stretch, terms: dict[tuple[fmpq, int], Any]) -> None:
        self.stretch, self.terms = stretch, {key: c for key, c in terms.items() if not _is_zero(c)}

    def _with(self, other: Any) -> tuple["Integrand", "Integrand"]:
        """Both as integrands of the innermost variable."""
        if isinstance(other, Integrand) and other.stretch.depth >= self.stretch.depth:
            return (self, other) if other.stretch is self.stretch else other._with(self)
        return self, Integrand(self.stretch, {(fmpq(0), 0): other})

    def __add__(self, other: Any) -> "Integrand":
        a, b = self._with(other)
        return Integrand(a.stretch, a.terms | {key: a.terms.get(key, 0) + c for key, c in b.terms.items()})

    def __mul__(self, other: Any) -> "Integrand":
        a, b = self._with(other)
        terms: dict[tuple[fmpq, int], Any] = {}
        for (rate, power), c in a.terms.items():
            for (other_rate, other_power), d in b.terms.items():
                key = rate + other_rate, power + other_power
                terms[key] = terms.get(key, 0) + c * d
        return Integrand(a.stretch, terms)

    def __neg__(self) -> "Integrand":
        return self * -1

    __radd__, __rmul__ = __add__, __mul__

    def line(self) -> tuple[Any, fmpq]:
        """Its value at 0 and its exact slope, if it is linear."""
        start, slope = (self.terms.get((fmpq(0), power), 0) for power in (0, 1))
        if any(rate or power > 1 for rate, power in self.terms) or isinstance(slope, arb | Integrand):
            raise Unresolved(_NO_CLOSED_FORM)
        return start, fmpq(slope)


class Integrating(Enclosures):
    """An evaluator in balls that also takes integrals."""

    _depth = 0

    def key(self, value: Value) -> object:
        return id(value) if isinstance(value, Integrand) else super().key(value)

    def exp(self, x: Value) -> Value:
        if not isinstance(x, Integrand):
            return super().exp(x)
        start, slope = x.line()
        return Integrand(x.stretch, {(slope, 0): self.exp(start)})

    def power(self, x: Value, exponent: Value) -> Value:
        if not isinstance(x, Integrand):
            return super().power(x, exponent)
        if type(exponent) is not int or exponent < 0:
            raise Unresolved(_NO_CLOSED_FORM)
        return self.product([1, *[x] * exponent])

    def maximum(self, first: Value, second: Value) -> Value:
        if isinstance(first, Integrand) or isinstance(second, Integrand):
            return first if self.exceeds(first, second) else second
        return super().maximum(first, second)

    def exceeds(self, first: Value, second: Value) -> Value:
        if not isinstance(difference := first + -second, Integrand):
            return super().exceeds(first, second)
        (start, slope), stretch = difference.line(), difference.stretch
        if not slope:
            return self.exceeds(start, 0)
        if any(isinstance(x, arb | Integrand) for x in (start, stretch.start, stretch.end)):
            raise Unresolved("a kink of an integrand is not known exactly")
        kink = -start / slope
        if stretch.start < kink and (stretch.end is None or kink < stretch.end):
            raise _Kink(stretch, kink)
        return int((kink <= stretch.start) == (slope > 0))

    def _of_Abs(self, node: Expr, scope: Scope) -> Value:
        value = self(node.args[0], scope)
        return self.maximum(value, -value) if isinstance(value, Integrand) else abs(value)

    def _of_Pow(self, node: Expr, scope: Scope) -> Value:
        if isinstance(self(node.exp, scope), Integrand):
            raise Unresolved(_NO_CLOSED_FORM)
        return super()._of_Pow(node, scope)

    def _of_log(self, node: Expr, scope: Scope) -> Value:
        if isinstance(self(node.args[0], scope), Integrand):
            raise Unresolved(_NO_CLOSED_FORM)
        return super()._of_log(node, scope)

    def _of_Integral(self, node: Integral, scope: Scope) -> Value:
        *inner, (variable, first, last) = node.limits
        integrand = Integral(node.function, *inner) if inner else node.function
        start, end = self(first, scope), None if last is S.Infinity else self(last, scope)
        is_reversed = end is not None and not isinstance(start + end, Integrand) and end < start
        start, end = (end, start) if is_reversed else (start, end)
        self._depth += 1
        try:
            waiting, total = [_Stretch(start, end, self._depth)], 0
            while waiting:
                stretch = waiting.pop()
                x = Integrand(stretch, {(fmpq(0), 1): 1})
                try:
                    total += self._area(x * 0 + self(integrand, {**scope, variable: x}))
                except _Kink as kink:
                    if kink.args[0] is not stretch:
                        raise
                    waiting += [
                        _Stretch(*ends, self._depth)
                        for ends in ((stretch.start, kink.args[1]), (kink.args[1], stretch.end))
                    ]
        finally:
            self._depth -= 1
        return -total if is_reversed else total

    def _area(self, integrand: Integrand) -> Value:
        def primitive(rate: fmpq, power: int, x: Any) -> Value:
            if x is None:
                if rate >= 0:
                    raise Diverges("an integral diverges")
                return 0
            if not rate:
                return self.power(x, power + 1) * fmpq(1, power + 1)
            by_parts = primitive(rate, power - 1, x) * -power if power else 0
            return (self.power(x, power) * self.exp(x * rate) + by_parts) * (1 / rate)

        stretch = integrand.stretch
        return self.total(
            [
                c * (primitive(*key, stretch.end) + -primitive(*key, stretch.start))
                for key, c in integrand.terms.items()
            ]
        )
