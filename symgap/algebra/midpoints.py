"""The arithmetic in which a general formula gets its value. Its digits are confirmed, and not proved.

The boundary vector needs the kernel at up to hundreds of points z, and where (4.15) fails the kernel needs
functions of hundreds of lags y. Walking a formula costs far more than its arithmetic. So it is walked once,
with a `Bundle` of all those points in the place of each variable.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import islice, repeat
from math import inf
from operator import add, mul, sub
from typing import Any

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray
from sympy import Add, Basic, Expr, Mul, Sum, expand_mul
from sympy.core.function import AppliedUndef

from symgap.algebra.enclosure import Enclosures
from symgap.algebra.evaluation import Scope, free_symbols
from symgap.algebra.matrices import Matrix
from symgap.symbolic.symbols import y, z


class Bundle:
    """An array with a ball for each of several points. Arithmetic works on each.

    The last axis is that of z, and a bundle of lags has one before it. A number is the same at all points.
    """

    __slots__ = ("balls",)

    def __init__(self, balls: NDArray[Any]) -> None:
        self.balls = balls

    def with_each(self, operation: Callable[[Any, Any], Any], other: Any) -> Any:
        """The operation at each point. A matrix does it by its own rule."""
        if type(other) is Matrix:
            return NotImplemented
        return Bundle(operation(self.balls, other.balls if type(other) is Bundle else arb(other)))

    def mapped(self, function: Callable[[Any], Any]) -> "Bundle":
        """The function of each ball."""
        return Bundle(np.frompyfunc(function, 1, 1)(self.balls))

    def __add__(self, other: Any) -> Any:
        return self if type(other) is int and not other else self.with_each(add, other)

    def __mul__(self, other: Any) -> Any:
        return self if type(other) is int and other == 1 else self.with_each(mul, other)

    def __sub__(self, other: Any) -> Any:
        return self.with_each(sub, other)

    def __neg__(self) -> "Bundle":
        return Bundle(-self.balls)

    __radd__, __rmul__ = __add__, __mul__


def _smallest_first(values: list[Any]) -> list[Any]:
    """Operands in the order that takes the fewest operations. Matrices come last, and keep their order."""
    if len(values) < 3:
        return values
    return sorted(
        values, key=lambda x: x.balls.size if type(x) is Bundle else inf if type(x) is Matrix else 0
    )


def _along(axis: int, value: Any) -> Iterable[Any]:
    """The value at each point of an axis, counted from the last. It is repeated if it has no such axis."""
    if type(value) is Matrix:
        rows = zip(*(_along(axis, x) for x in value.entries.values()), repeat(None))
        return (Matrix(value.height, value.width, dict(zip(value.entries, x, strict=False))) for x in rows)
    if type(value) is not Bundle or value.balls.ndim < axis:
        return repeat(value)
    return value.balls if axis == 1 else (Bundle(x) if len(x) > 1 else x[0] for x in value.balls)


def _middle(x: Any) -> Any:
    if type(x) is Matrix:
        return Matrix(x.height, x.width, {at: _middle(entry) for at, entry in x.entries.items()})
    if type(x) is Bundle:
        return x.mapped(_middle)
    return x.mid() if type(x) is arb and x.is_finite() else x


@lru_cache(maxsize=4096)
def _calls_in(total: Sum) -> tuple[Expr, ...]:
    """The calls that are factors of a sum's term."""
    return tuple(x for x in Mul.make_args(total.function) if isinstance(x, AppliedUndef))


@lru_cache(maxsize=4096)
def _terms_of(power: Expr) -> list[tuple[Expr, tuple[Basic, ...]]]:
    """The terms of an exponent, each with its free symbols. That of a matrix stays whole."""
    terms = Add.make_args(expand_mul(power.exp, deep=False)) if power.is_commutative else [power.exp]
    return [(x, free_symbols(x)) for x in terms]


class Midpoints(Enclosures):
    """Balls, but for square matrices, whose powers would widen much faster than their error grows."""

    def _of_exp(self, node: Expr, scope: Scope) -> Any:
        """It is taken term by term and remembered, since hundreds of lags or attempts may share a factor."""
        factors = []
        for term, symbols in _terms_of(node):
            used = [*map(scope.get, symbols)]
            if (found := self.known.get(key := (_terms_of, term, *map(id, used)))) is None:
                # The values are kept alive, since the key has their addresses.
                found = self.known[key] = self.exp(self(term, scope)), used
            factors.append(found[0])
        return self.product(factors)

    def total(self, values: list[Any]) -> Any:
        return super().total(_smallest_first(values))

    def product(self, values: list[Any]) -> Any:
        return super().product(_smallest_first(values))

    def kept(self, value: Any, symbol: Expr, arguments: list[Any]) -> Any:
        return _middle(value) if isinstance(value, Matrix) and value.height == value.width else value

    def key(self, value: Any) -> object:
        """flint takes ten times as long to hash a fraction as to hash its two integers."""
        return (value.p, value.q) if isinstance(value, fmpq) else super().key(value)

    def exp(self, x: Any) -> Any:
        return x.mapped(arb.exp) if type(x) is Bundle else super().exp(x)

    def power(self, x: Any, exponent: Any) -> Any:
        plain = super().power
        return x.mapped(lambda each: plain(each, exponent)) if type(x) is Bundle else plain(x, exponent)

    def inverse(self, x: Any) -> Any:
        bundles = [each for each in x.entries.values() if type(each) is Bundle] if type(x) is Matrix else []
        if not bundles:
            return super().inverse(_middle(x) if type(x) is Matrix else x)
        inverses = [self.inverse(each).entries for each in islice(_along(1, x), len(bundles[0].balls))]
        return Matrix(
            x.height, x.width, {at: Bundle(np.array([y[at] for y in inverses])) for at in inverses[0]}
        )

    def maximum(self, first: Any, second: Any) -> Any:
        one, other = (second, first) if type(second) is Bundle else (first, second)
        if type(one) is Bundle:
            return one.with_each(np.frompyfunc(super().maximum, 2, 1), other)
        return super().maximum(first, second)

    def _of_Sum(self, node: Sum, scope: Scope) -> Any:
        """A function of the lag that the terms call is first taken at all their lags at once."""
        for call in _calls_in(node):
            symbol = (self._definition(call.func) or (call,))[0]
            if y in symbol.args and y not in call.args:
                terms = self._scopes(node.args[1:], scope)
                self._at_all_lags(symbol, [self._each(call.args, inner) for inner in terms])
        return super()._of_Sum(node, scope)

    def _at_all_lags(self, symbol: Expr, calls: list[list[Any]]) -> None:
        place, groups = symbol.args.index(y), dict[object, dict[object, list[Any]]]()
        for arguments in calls:
            # There is one axis for lags, which an argument may have taken already.
            is_free = all(
                x.balls.ndim == 1 and x is not arguments[place] for x in arguments if type(x) is Bundle
            )
            if is_free and (key := self._key_of(symbol, arguments)) not in self.known:
                others = self._key_of(symbol, arguments[:place] + arguments[place + 1 :])
                groups.setdefault(others, {})[key] = arguments
        for group in groups.values():
            first, lags = (
                next(iter(group.values())),
                Bundle(np.array([[arb(x[place])] for x in group.values()])),
            )
            values = self._defined(symbol.func, [*first[:place], lags, *first[place + 1 :]])
            for (key, arguments), value in zip(group.items(), _along(2, values), strict=False):
                self.known[key] = value, arguments

    def _of_boundary(self, node: Expr, scope: Scope) -> Any:
        function, total = node.args
        points = Bundle(np.array([arb(self.number(x)) for x in self.nodes()]))
        values = iter(_along(1, self(function, {z: points})))
        return self.boundary(lambda _: next(values), self(total, scope))
