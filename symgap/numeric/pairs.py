"""Arrays of double-doubles, which offer the part of NumPy's interface that the solver uses."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from symgap.numeric import error_free
from symgap.numeric.error_free import Doubles, Pair

# Up to this inner size, a matrix product is quicker entry by entry than in slices.
_THIN = 2


def _on_both(name: str) -> Any:
    """A method or an attribute of arrays that only moves entries."""
    if callable(getattr(np.ndarray, name)):
        return lambda self, *given, **named: self.moved(lambda x: getattr(x, name)(*given, **named))
    return property(lambda self: self.moved(lambda x: getattr(x, name)))


def _of_high(name: str) -> Any:
    return property(lambda self: getattr(self.high, name))


class Pairs(NDArrayOperatorsMixin):
    """Real or complex numbers, each the exact sum of its nearest double and of a far smaller one.

    NumPy refuses any function that is not listed here, so none can drop the low parts unnoticed.

    >>> third = Pairs.of([1]) / 3
    >>> bool(abs((3 * third - 1).high[0]) < 1e-31)
    True
    """

    __slots__ = ("high", "low")
    is_rough = False

    def __init__(self, high: Any, low: Any) -> None:
        self.high, self.low = np.asarray(high), np.asarray(low)

    @classmethod
    def of(cls, values: Any) -> Pairs:
        """Doubles, small integers or other pairs, exactly."""
        if isinstance(values, Pairs):
            return values if type(values) is cls else cls(*values.parts)
        given = np.asarray(values)
        high = given.astype(complex if given.dtype == complex else float, casting="safe")
        return cls(high, np.zeros_like(high))

    @classmethod
    def rounded(cls, x: Pairs) -> Pairs:
        """The result of an operation, with as many bits as this class keeps."""
        return cls(*error_free.shortened(x.parts)) if cls.is_rough else x

    @property
    def parts(self) -> Pair:
        """The high and the low ones."""
        return self.high, self.low

    def moved(self, move: Callable[[Doubles], Any]) -> Pairs:
        """The image under a function that rounds nothing."""
        return type(self)(move(self.high), move(self.low))

    shape, ndim, size, dtype, itemsize = map(_of_high, ("shape", "ndim", "size", "dtype", "itemsize"))
    reshape, swapaxes, transpose = map(_on_both, ("reshape", "swapaxes", "transpose"))
    repeat, ravel, copy = map(_on_both, ("repeat", "ravel", "copy"))
    T, mT, real, imag = map(_on_both, ("T", "mT", "real", "imag"))

    @property
    def flat(self) -> Pairs:
        """The entries in one row."""
        return self.moved(np.ravel)

    def astype(self, kind: type) -> Doubles:
        """The nearest doubles."""
        return self.high.astype(kind)

    def __float__(self) -> float:
        return float(self.high)

    def __bool__(self) -> bool:
        return bool(self.high)

    def __len__(self) -> int:
        return len(self.high)

    def __iter__(self) -> Iterator[Pairs]:
        return map(type(self), self.high, self.low)

    def __getitem__(self, index: Any) -> Pairs:
        return type(self)(self.high[index], self.low[index])

    def __setitem__(self, index: Any, values: Any) -> None:
        if (given := self.of(values)).itemsize > self.itemsize:
            raise TypeError("a real array cannot take complex entries")
        self.high[index], self.low[index] = given.parts

    def __array__(self, *given: Any, **named: Any) -> Doubles:
        raise TypeError("a plain array would drop the low parts")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *given: Any, **named: Any) -> Any:
        operation = _OPERATIONS.get(ufunc if method == "__call__" else (ufunc, method))
        targets = named.pop("out", ())
        if not operation:
            return NotImplemented
        if ufunc is np.matmul:
            named["is_rough"] = self.is_rough
        result = operation(*map(Pairs.of, given), **named)
        result = self.rounded(result) if isinstance(result, Pairs) else result
        for target in targets:
            target[...], result = result, target
        return result

    def __array_function__(self, function: Any, types: Any, given: Any, named: Any) -> Any:
        if function in _FUNCTIONS:
            return self.rounded(_FUNCTIONS[function](*given, **named))
        if function not in _MOVES:
            return NotImplemented
        high, low = (function(*_part(given, name), **named) for name in Pairs.__slots__)
        return type(self)(high, low) if isinstance(high, np.ndarray) else [*map(type(self), high, low)]

    def sum(self, axis: int | tuple[int, ...] | None = None, keepdims: bool = False) -> Pairs:
        """As for an array."""
        total = partial(np.sum, axis=axis, keepdims=True)
        sums = self.rounded(Pairs(*error_free.summed(self.parts, total, lambda x: x)))
        return sums if keepdims else sums.moved(partial(np.squeeze, axis=axis))


class RoughPairs(Pairs):
    """Pairs whose every operation errs some hundred times more, so that comparing the two shows the error.

    It is not enough to round the inputs differently. A small term keeps only the digits of one double beside
    a large one, and would then be rounded alike in both.
    """

    __slots__ = ()
    is_rough = True


def _part(argument: Any, name: str) -> Any:
    """A function's arguments, with each array of pairs replaced by one of its parts."""
    if isinstance(argument, tuple):
        return tuple(_part(each, name) for each in argument)
    if isinstance(argument, list) and any(isinstance(each, Pairs) for each in argument):
        return [getattr(Pairs.of(each), name) for each in argument]
    return getattr(argument, name) if isinstance(argument, Pairs) else argument


def _add(a: Pairs, b: Pairs) -> Pairs:
    return Pairs(*error_free.add(a.parts, b.parts))


def _multiply(a: Pairs, b: Pairs) -> Pairs:
    return Pairs(*error_free.multiply(a.parts, b.parts))


def _divide(a: Pairs, b: Pairs) -> Pairs:
    """Long division: a quotient in doubles, and that of its remainder."""
    first = a.high / b.high
    return Pairs(*error_free.normalised(first, (a - b * first).high / b.high))


def _power(base: Pairs, exponents: Pairs) -> Pairs:
    """Whole powers by squaring, and square roots by a step of Newton's method."""
    if (exponents.high == 1 / 2).all():
        root = np.sqrt(base.high)
        return Pairs(
            *error_free.normalised(root, (base - Pairs.of(root) * root).high / (2 * root + (root == 0)))
        )
    left, result = (
        exponents.high.astype(int),
        Pairs.of(np.ones(np.broadcast(base.high, exponents.high).shape)),
    )
    if (left != abs(exponents.high)).any():
        raise TypeError("the exponent must be a whole number that is not negative")
    while left.any():
        result, left = result * _where(left % 2, base, 1), left // 2
        base = base * base if left.any() else base
    return result


def _absolute(x: Pairs) -> Pairs:
    if x.dtype == complex:
        return _power(x.real * x.real + x.imag * x.imag, Pairs.of(1 / 2))
    return x.moved(np.sign(x.high).__mul__)


def _matmul(a: Pairs, b: Pairs, is_rough: bool) -> Pairs:
    if a.shape[-1] <= _THIN:
        first, *others = (a[..., k, None] * b[..., None, k, :] for k in range(a.shape[-1]))
        total: Pairs = sum(others, first)
        return total
    rows, columns = np.einsum("...ij->...i", abs(a.high)), np.einsum("...ij->...j", abs(b.high))
    maps: Any = [partial(np.matmul, x) for x in error_free.slices(a.parts, rows[..., None], is_rough)]
    return Pairs(*error_free.sliced_product(maps, b.parts, columns[..., None, :], is_rough))


def _where(condition: Doubles, a: Any, b: Any) -> Pairs:
    return Pairs(*map(partial(np.where, condition), Pairs.of(a).parts, Pairs.of(b).parts))


def _sums_of_runs(x: Pairs, places: Pairs, axis: int) -> Pairs:
    starts = places.astype(int)
    lengths, total = np.diff(starts, append=x.shape[axis]), partial(np.add.reduceat, axis=axis)
    return Pairs(*error_free.summed(x.parts, lambda y: total(y, starts), lambda y: y.repeat(lengths, axis)))


def _running_sums(x: Pairs, axis: int = 0) -> Pairs:
    sums: Pairs = Pairs(*error_free.running_sums(x.swapaxes(0, axis).parts)).swapaxes(0, axis)
    return sums


def _running_products(x: Pairs, axis: int = 0) -> Pairs:
    """Those in doubles, times the running product of 1 + the relative error of each step."""
    x = x.swapaxes(0, axis)
    rounded = np.cumprod(x.high, axis=0)
    errors = (x * np.concatenate([np.ones_like(rounded[:1]), rounded[:-1]]) - rounded).high
    # Near underflow a quotient means nothing, and nor does the product.
    errors = np.divide(errors, rounded, out=np.zeros_like(errors), where=abs(rounded) > 1e-270)
    logarithms = np.cumsum(errors - errors**2 / 2, axis=0)
    products: Pairs = Pairs(*error_free.normalised(rounded, rounded * np.expm1(logarithms))).swapaxes(0, axis)
    return products


def _by_difference(relation: np.ufunc) -> Callable[[Pairs, Pairs], Doubles]:
    return lambda a, b: relation((a - b).high, 0)


_OPERATIONS: dict[object, Callable[..., Any]] = {
    (np.add, "reduceat"): _sums_of_runs,
    np.add: _add,
    np.subtract: lambda a, b: _add(a, b.moved(np.negative)),
    np.negative: lambda x: x.moved(np.negative),
    np.multiply: _multiply,
    np.true_divide: _divide,
    np.power: _power,
    np.absolute: _absolute,
    np.matmul: _matmul,
    **{x: _by_difference(x) for x in (np.equal, np.not_equal, np.less, np.greater)},
}
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.cumsum: _running_sums,
    np.cumprod: _running_products,
}
_MOVES = {
    *(np.concatenate, np.stack, np.hstack, np.split, np.tile),
    *(np.moveaxis, np.broadcast_to, np.broadcast_arrays, np.empty_like),
}
