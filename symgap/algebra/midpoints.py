"""The arithmetic in which a general formula gets its value. Its digits are confirmed, and not proved.

The boundary vector needs the kernel at up to hundreds of points z, and where (4.15) fails the kernel needs
functions of hundreds of lags y. Walking a formula costs far more than its arithmetic. So it is walked once,
with a `Bundle` of all those points in the place of the variable.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import repeat
from operator import add, mul, neg, sub
from typing import Any

from flint import arb, fmpq
from sympy import Expr, Mul, Sum
from sympy.core.function import AppliedUndef

from symgap.algebra.enclosure import Enclosures
from symgap.algebra.evaluation import Scope, free_symbols
from symgap.algebra.matrices import Matrix
from symgap.symbolic.symbols import y, z


class Bundle:
    """One ball for each of several points. Arithmetic works on each, and a number is the same at all."""

    __slots__ = ("balls",)

    def __init__(self, balls: Iterable[Any]) -> None:
        self.balls = [*balls]

    def with_each(self, operation: Callable[[Any, Any], Any], other: Any) -> Any:
        """The operation at each point. A matrix does it by its own rule."""
        if isinstance(other, Matrix):
            return NotImplemented
        return Bundle(
            map(operation, self.balls, other.balls if type(other) is Bundle else repeat(arb(other)))
        )

    def __add__(self, other: Any) -> Any:
        return self if type(other) is int and not other else self.with_each(add, other)

    def __mul__(self, other: Any) -> Any:
        return self if type(other) is int and other == 1 else self.with_each(mul, other)

    def __sub__(self, other: Any) -> Any:
        return self.with_each(sub, other)

    def __neg__(self) -> "Bundle":
        return Bundle(map(neg, self.balls))

    __radd__, __rmul__ = __add__, __mul__


def _at_each_point(value: Any) -> list[Any]:
    """A bundle, or a matrix that has some, as its value at each point. Anything else gives an empty list."""
    if not isinstance(value, Matrix):
        return value.balls if type(value) is Bundle else []
    count = next((len(x.balls) for x in value.entries.values() if type(x) is Bundle), 0)
    columns = [x.balls if type(x) is Bundle else repeat(x, count) for x in value.entries.values()]
    rows = zip(*columns, strict=True) if count else ()
    return [Matrix(value.height, value.width, dict(zip(value.entries, x, strict=True))) for x in rows]


def _middle(x: Any) -> Any:
    if isinstance(x, Matrix):
        return Matrix(x.height, x.width, {at: _middle(entry) for at, entry in x.entries.items()})
    if type(x) is Bundle:
        return Bundle(map(_middle, x.balls))
    return x.mid() if isinstance(x, arb) and x.is_finite() else x


@lru_cache(maxsize=4096)
def _calls_in(total: Sum) -> tuple[Expr, ...]:
    """The calls that are factors of a sum's term."""
    return tuple(x for x in Mul.make_args(total.function) if isinstance(x, AppliedUndef))


class Midpoints(Enclosures):
    """Balls, but for square matrices, whose powers would widen much faster than their error grows."""

    def _of_exp(self, node: Expr, scope: Scope) -> Any:
        """It is remembered, since a term for each of hundreds of lags or attempts may have the same one."""
        used = [scope[x] for x in free_symbols(node) if x in scope]
        if (found := self.known.get(key := (node, *map(id, used)))) is None:
            # The values are kept alive, since the key has their addresses.
            found = self.known[key] = super()._of_exp(node, scope), used
        return found[0]

    def kept(self, value: Any, symbol: Expr, arguments: list[Any]) -> Any:
        return _middle(value) if isinstance(value, Matrix) and value.height == value.width else value

    def key(self, value: Any) -> object:
        """flint takes ten times as long to hash a fraction as to hash its two integers."""
        return (value.p, value.q) if isinstance(value, fmpq) else super().key(value)

    def exp(self, x: Any) -> Any:
        return Bundle(map(arb.exp, x.balls)) if type(x) is Bundle else super().exp(x)

    def power(self, x: Any, exponent: Any) -> Any:
        return (
            Bundle(map(super().power, x.balls, repeat(exponent)))
            if type(x) is Bundle
            else super().power(x, exponent)
        )

    def inverse(self, x: Any) -> Any:
        if not isinstance(x, Matrix) or not (matrices := _at_each_point(x)):
            return super().inverse(_middle(x) if isinstance(x, Matrix) else x)
        inverses = [self.inverse(each).entries for each in matrices]
        return Matrix(x.height, x.width, {at: Bundle(each[at] for each in inverses) for at in inverses[0]})

    def maximum(self, first: Any, second: Any) -> Any:
        one, other = (second, first) if type(second) is Bundle else (first, second)
        return (
            one.with_each(super().maximum, other) if type(one) is Bundle else super().maximum(first, second)
        )

    def _of_Sum(self, node: Sum, scope: Scope) -> Any:
        """A function of the lag that the terms call is first taken at all their lags at once."""
        for call in _calls_in(node):
            symbol = self.definitions.get(call.func, (call,))[0]
            if y in symbol.args and y not in call.args:
                terms = self._scopes(node.args[1:], scope)
                self._at_all_lags(symbol, [[self(x, inner) for x in call.args] for inner in terms])
        return super()._of_Sum(node, scope)

    def _at_all_lags(self, symbol: Expr, calls: list[list[Any]]) -> None:
        place, groups = symbol.args.index(y), dict[object, list[list[Any]]]()
        for arguments in calls:
            if Bundle not in map(type, arguments) and self._key_of(symbol, arguments) not in self.known:
                others = self._key_of(symbol, arguments[:place] + arguments[place + 1 :])
                groups.setdefault(others, []).append(arguments)
        for group in groups.values():
            lags = Bundle(arb(arguments[place]) for arguments in group)
            values = self._defined(symbol.func, [*group[0][:place], lags, *group[0][place + 1 :]])
            for arguments, value in zip(group, _at_each_point(values), strict=False):
                self.known[self._key_of(symbol, arguments)] = value, arguments

    def _of_boundary(self, node: Expr, scope: Scope) -> Any:
        function, total = node.args
        values = iter(_at_each_point(self(function, {z: Bundle(arb(self.number(x)) for x in self.nodes())})))
        return self.boundary(lambda _: next(values), self(total, scope))
