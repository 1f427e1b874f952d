"""Evaluates a printed formula, once its letters have been given meanings.

Sums and products are written out for the N, M and R at hand. The formula that `symgap verify`
shows is the very object that is evaluated here, so what is shown is what is checked.
"""

import operator
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache, reduce
from itertools import product
from typing import Any

import numpy as np
from flint import arb, fmpq
from sympy import Abs, Basic, Dummy, Eq, Integral, Product, S, Sum, exp
from sympy.core.function import AppliedUndef

from symgap.errors import InputError
from symgap.verification.notation import letters

BITS = 200
"""The precision of balls: 60 digits, twice that of the solver's values."""

Meanings = Mapping[Basic, Any]
"""For a function, a callable. For a symbol, its value, or a callable that computes it when it is needed."""
Scope = Mapping[Basic, Any]
"""The values of the indices and variables at one place in a formula."""


class Evaluator:
    """A walk over a formula in the paper's notation that gives its value. Subclasses supply the arithmetic.

    `meanings` gives the letters their values, and `definitions` are equations that define shorthand.
    """

    def __init__(self, meanings: Meanings, definitions: Iterable[Eq] = ()) -> None:
        self.meanings = meanings
        self.definitions = {definition.lhs.func: definition for definition in definitions}
        self._known: dict[object, Any] = {}

    def number(self, value: Fraction) -> Any:
        """A fraction, as a number of this arithmetic."""
        raise NotImplementedError

    def exp(self, value: Any) -> Any:
        raise NotImplementedError

    def maximum(self, first: Any, second: Any) -> Any:
        raise NotImplementedError

    def exceeds(self, first: Any, second: Any) -> Any:
        """The indicator 1{first > second}."""
        return 1 * (first > second)

    def integral(self, node: Integral, scope: Scope) -> Any:
        raise InputError("only a symbolic check integrates")

    def total(self, values: Iterable[Any]) -> Any:
        return sum(values)

    def evaluate(self, node: Basic, scope: Scope) -> Any:
        """The value of the node, where `scope` has the values of its indices."""
        if node.is_Integer:
            return int(node)
        if node.is_Rational:
            return self.number(Fraction(node.p, node.q))
        if node.is_Symbol:
            value = scope[node] if node in scope else self._meaning(node)
            return value() if callable(value) and not isinstance(value, Basic) else value
        if node.is_Add:
            return self.total(self.evaluate(part, scope) for part in node.args)
        if node.is_Mul:
            return reduce(operator.mul, (self.evaluate(part, scope) for part in node.args))
        if node.is_Pow:
            base, power = (self.evaluate(part, scope) for part in node.args)
            return (self.number(Fraction(base)) if isinstance(base, int) else base) ** power
        if node is S.Exp1:
            return self.exp(1)
        if isinstance(node, exp | Abs):
            value = self.evaluate(node.args[0], scope)
            return self.exp(value) if isinstance(node, exp) else self.maximum(value, -value)
        if isinstance(node, AppliedUndef):
            return self._call(node, scope)
        if isinstance(node, Integral):
            return self.integral(node, scope)
        if isinstance(node, Sum | Product):
            return self._sum(node, scope) if isinstance(node, Sum) else self._product(node, scope)
        raise InputError(f"{node} is not in the notation")

    def _meaning(self, letter: Basic) -> Any:
        if letter not in self.meanings:
            raise InputError(f"this check gives no meaning to {letter}")
        return self.meanings[letter]

    def _sum(self, node: Sum, scope: Scope) -> Any:
        key = (node, *(scope.get(symbol) for symbol in _free_symbols(node)))
        if key not in self._known:
            ranges = [range(self.evaluate(a, scope), self.evaluate(b, scope) + 1) for _, a, b in node.limits]
            scopes = ({**scope, **dict(zip(node.variables, at, strict=True))} for at in product(*ranges))
            self._known[key] = self.total(self.evaluate(node.function, inner) for inner in scopes)
        return self._known[key]

    def _product(self, node: Product, scope: Scope) -> Any:
        """Partial products are kept, or a product up to each of N attempts would cost N² factors."""
        ((index, start, end),) = node.limits
        first, last = self.evaluate(start, scope), self.evaluate(end, scope)
        key = (
            node,
            first,
            *(scope.get(symbol) for symbol in _free_symbols(node.function) if symbol != index),
        )
        partial = self._known.setdefault(key, [1])
        for value in range(first + len(partial) - 1, last + 1):
            partial.append(partial[-1] * self.evaluate(node.function, {**scope, index: value}))
        return partial[max(last - first + 1, 0)]

    def _call(self, node: AppliedUndef, scope: Scope) -> Any:
        if node.func == letters.E:
            return self.evaluate(_as_sum(node), scope)
        # A number that is written in a call names something, such as an entry of a table: it stays exact.
        values = [
            Fraction(a.p, a.q) if a.is_Rational and a.q > 1 else self.evaluate(a, scope) for a in node.args
        ]
        if (definition := self.definitions.get(node.func)) is not None:
            return self.evaluate(definition.rhs, dict(zip(definition.lhs.args, values, strict=True)))
        operators: dict[Basic, Callable[..., Any]] = {
            letters.maximum: self.maximum,
            letters.exceeds: self.exceeds,
            letters.differs: lambda first, second: int(first != second),
        }
        return (operators.get(node.func) or self._meaning(node.func))(*values)


class BallEvaluator(Evaluator):
    """An evaluator whose values are exact fractions, or else balls of Arb that are certain to hold them.

    Use it within `working_precision(BITS)`.
    """

    def number(self, value: Fraction) -> fmpq:
        return rational(value)

    def exp(self, value: Any) -> arb:
        return arb(value).exp()

    def maximum(self, first: Any, second: Any) -> Any:
        return first if first >= second else second if second >= first else arb(first).max(second)

    def exceeds(self, first: Any, second: Any) -> Any:
        return 1 if first > second else 0 if first <= second else arb(0).union(1)


def rational(value: Fraction) -> fmpq:
    """A fraction as FLINT's exact rational, which unlike a `Fraction` mixes with balls."""
    return fmpq(value.numerator, value.denominator)


def fraction(value: int | fmpq) -> Fraction:
    """An exact value of a `BallEvaluator` as a `Fraction`, which the solver takes."""
    return Fraction(int(value.numerator), int(value.denominator))


class ArrayEvaluator(Evaluator):
    """An evaluator in double precision, for which a symbol may stand for a NumPy array."""

    def number(self, value: Fraction) -> float:
        return float(value)

    def exp(self, value: Any) -> Any:
        return np.exp(value)

    def maximum(self, first: Any, second: Any) -> Any:
        return np.maximum(first, second)


@cache
def _free_symbols(node: Basic) -> tuple[Basic, ...]:
    return tuple(node.free_symbols)


@cache
def _as_sum(mean: AppliedUndef) -> Sum:
    """E[...] over the one critical gap T(i, r) that it holds."""
    (gap,) = mean.atoms(letters.T)
    attempt, profile = gap.args
    kind = (attempt, Dummy("k", integer=True), profile)
    return Sum(letters.p(*kind) * mean.args[0].xreplace({gap: letters.u(*kind)}), (kind[1], 1, letters.M))
