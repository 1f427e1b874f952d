"""Truncated power series with array coefficients.

Passed through a lambdified formula, the series of a variable gives the formula's derivatives at 0.
A constant series gives its plain value, so one piece of code serves both moments and contours.

Quotients, exponentials and logarithms come from the usual recurrences, in which each term costs one sum
over the earlier ones. See Knuth, The Art of Computer Programming, volume 2, section 4.7.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import factorial, inf
from typing import Any

import numpy as np

from symgap.numeric.arithmetic import Arithmetic, Array, as_array
from symgap.numeric.pairs import Pairs

Bilinear = Callable[[Array, Array], Array]


class Series:
    """The power series Σ terms[k]·t^k, known up to t^order. Terms past the end of the first axis are zero.

    The other axes broadcast as NumPy's do. Functions given to `map` and `product` see the first
    axis too, so they must count axes from the end.
    """

    __slots__ = ("arithmetic", "order", "terms")
    __array_ufunc__ = None  # makes array * series call __rmul__

    def __init__(self, arithmetic: Arithmetic, terms: Array, order: float = inf) -> None:
        self.arithmetic, self.terms, self.order = arithmetic, terms, order

    @staticmethod
    def constant(arithmetic: Arithmetic, value: Array) -> Series:
        """A series with one term, which is exact to every order."""
        return Series(arithmetic, value[None])

    @staticmethod
    def variable(arithmetic: Arithmetic, order: int) -> Series:
        """The variable t itself, with a sample axis. What is computed from it is known up to this order."""
        return Series(arithmetic, arithmetic.array([[0], [1]]), order)

    @property
    def value(self) -> Array:
        """The constant term."""
        return as_array(self.terms[0])

    def coefficient(self, power: int) -> Series:
        """One term, as a constant series."""
        if power > self.order:
            raise ValueError(f"a series of order {self.order} has no term of order {power}")
        return Series.constant(self.arithmetic, self._padded(power + 1)[power])

    def identity(self) -> Series:
        """The identity matrix of this square matrix's size."""
        return Series.constant(self.arithmetic, self.arithmetic.identity(self.terms.shape[-1]))

    def first(self, count: int) -> Array:
        """So many terms, along a new last axis."""
        if count > self.order + 1:
            raise ValueError(f"a series of order {self.order} has no term of order {count - 1}")
        return np.moveaxis(self._padded(count), 0, -1)

    def derivatives(self, count: int) -> Array:
        """The derivatives of orders 1 to `count` at 0, along a new last axis."""
        factorials = self.arithmetic.array([factorial(k) for k in range(1, count + 1)])
        return as_array(self.first(count + 1)[..., 1:] * factorials)

    def truncated(self, order: float) -> Series:
        """The series without its terms above this order."""
        return self if order >= self.order else Series(self.arithmetic, self.terms[: int(order) + 1], order)

    def cancelled(self, places: int = 1) -> Series:
        """The series divided by t^places. The caller knows that the terms below that are zero."""
        terms = self._padded(max(len(self.terms), places + 1))
        return Series(self.arithmetic, terms[places:], self.order - places)

    def map(self, linear: Callable[[Array], Array]) -> Series:
        """The image under a linear function of arrays."""
        return Series(self.arithmetic, linear(self.terms), self.order)

    def product(self, other: Operand, bilinear: Bilinear) -> Series:
        """The Cauchy product, with coefficients multiplied by the function given."""
        a, b, order = self._aligned(other)
        if len(a) == 1 or len(b) == 1:
            return Series(self.arithmetic, bilinear(a, b), order)
        length = int(min(len(a) + len(b) - 1, order + 1))
        total = Series(self.arithmetic, bilinear(a[:1], b))._padded(length)
        for i in range(1, len(a)):
            total[i : i + len(b)] += bilinear(a[i : i + 1], b[: length - i])
        return Series(self.arithmetic, total, order)

    def times_inverse(self, matrix: Series) -> Series:
        """The x with x @ matrix = self."""
        arithmetic = self.arithmetic
        a, b, order = self._aligned(matrix)
        if len(a) == len(b) == 1:
            return Series(arithmetic, arithmetic.divide(a, b), order)
        inverse = arithmetic.divide(arithmetic.identity(b.shape[-1]), b[:1])
        return self._quotient(matrix, arithmetic.matmul, lambda rows: arithmetic.matmul(rows, inverse))

    def _quotient(self, divisor: Series, times: Bilinear, divide: Callable[[Array], Array]) -> Series:
        """The x with x·b = a, term by term: x_k·b₀ = a_k − Σ x_j·b_(k−j) over j < k. `divide` undoes b₀."""
        a, b, order = self._aligned(divisor)
        if len(b) == 1:
            return Series(self.arithmetic, divide(a), order)
        terms = Series(self.arithmetic, divide(a[:1]))._padded(int(order) + 1)
        for k in range(1, len(terms)):
            used = min(k, len(b) - 1)
            known = times(terms[k - used : k], b[used:0:-1]).sum(axis=0, keepdims=True)
            terms[k : k + 1] = divide(a[k : k + 1] - known if k < len(a) else -known)
        return Series(self.arithmetic, terms, order)

    def exp(self) -> Series:
        """The exponential of each entry. For g = exp(f), g′ = f′g gives k·g_k = Σ j·f_j·g_(k−j)."""
        first = Series(self.arithmetic, self.arithmetic.exp(self.terms[:1]), self.order)
        if len(self.terms) == 1:
            return first
        terms, slopes = first._padded(int(self.order) + 1), self._slopes()
        for k in range(1, len(terms)):
            used = min(k, len(slopes))
            products = self.arithmetic.multiply(terms[k - used : k], slopes[used - 1 :: -1])
            total = products.sum(axis=0) if used > 1 else products[0]
            terms[k] = total / self.arithmetic.constant(k) if k > 1 else total
        return Series(self.arithmetic, terms, self.order)

    def log(self) -> Series:
        """The logarithm of each entry, as the integral of f′/f."""
        terms = [self.arithmetic.log(self.value)]
        if len(self.terms) > 1:
            ratio = Series(self.arithmetic, self._slopes(), self.order - 1) / self
            terms += [term / k for k, term in enumerate(ratio.terms, 1)]
        return Series(self.arithmetic, np.stack(terms), self.order)

    def _slopes(self) -> Array:
        if len(self.terms) == 2:
            return self.terms[1:]
        return np.stack([term * k for k, term in enumerate(self.terms[1:], 1)])

    def compose(self, inner: Series) -> Series:
        """This series at `inner`, whose constant term the caller knows to be zero.

        With inner = t·h, term k adds a_k·t^k·h^k. So each power of h is needed to one order less.
        """
        a, b, order = self._aligned(inner)
        slope = Series(self.arithmetic, b, order).cancelled()
        terms = Series(self.arithmetic, a[:1] + 0 * b[:1])._padded(int(order) + 1)
        power = slope
        for k in range(1, len(a)):
            if k > 1:
                power = power.truncated(order - k) * slope
            terms[k : k + len(power.terms)] += a[k] * power.terms
        return Series(self.arithmetic, terms, order)

    def running_products(self) -> Series:
        """The products of the first 1, 2, 3, … matrices of a list, which is the third axis from the end.

        Neighbours are multiplied in pairs, and the running products of the pairs give every second result.
        One more factor each gives those in between. That takes twice the products of a loop, but only
        log₂(length) rounds. See Ladner and Fischer, "Parallel prefix computation", J. ACM 27 (1980).
        """
        length = self.terms.shape[-3]
        if length < 2:
            return self
        # A complex ball is a rectangle, which widens with each product in a chain.
        if self.terms.shape[-1] == 1 and not self.arithmetic.proves and (self.value != 0).all():
            return self._running_scalar_products()
        pairs = (self[..., : length - 1 : 2, :, :] @ self[..., 1::2, :, :]).running_products()
        between = pairs[..., : (length - 1) // 2, :, :] @ self[..., 2::2, :, :]
        places = np.argsort([0, *range(1, length, 2), *range(2, length, 2)])
        return concatenate([self[..., :1, :, :], pairs, between], axis=-3)[..., places, :, :]

    def _running_scalar_products(self) -> Series:
        """Factors that commute allow a faster way. None of their constant terms may be 0."""
        scale = np.cumprod(self.terms[:1], axis=-3)
        if len(self.terms) == 1:
            return Series(self.arithmetic, scale, self.order)
        # Relative to the constant terms, each higher term of the product is a running sum.
        ratios = Series(self.arithmetic, self.terms[1:] / self.value)._padded(int(self.order))
        terms = ratios.copy()
        for k in range(len(terms)):
            if k:
                earlier = terms[:k, ..., :-1, :, :] * ratios[k - 1 :: -1, ..., 1:, :, :]
                terms[k, ..., 1:, :, :] += earlier.sum(axis=0)
            terms[k] = np.cumsum(terms[k], axis=-3)
        return Series(self.arithmetic, np.concatenate([scale, terms * scale]), self.order)

    def _padded(self, length: int) -> Array:
        """So many terms. The array is this series' own if that has enough."""
        terms = self.terms
        if len(terms) >= length:
            return terms[:length]
        padded = self.arithmetic.zeros((length, *terms.shape[1:]), terms)
        padded[: len(terms)] = terms
        return padded

    def _aligned(self, other: Operand) -> tuple[Array, Array, float]:
        """Both operands' terms, to their common order and with equally many axes."""
        a, order = self.terms, self.order
        if not isinstance(other, Series):
            b = self.arithmetic.constant(other) if isinstance(other, int) else other[None]
        else:
            b = other.terms
            if other.order != order:
                order = min(order, other.order)
                a, b = a[: int(order) + 1], b[: int(order) + 1]
        if a.ndim != b.ndim:
            a, b = (_with_axes(a, b.ndim), b) if a.ndim < b.ndim else (a, _with_axes(b, a.ndim))
        return a, b, order

    def _lifted(self, value: Array | int) -> Series:
        return Series.constant(
            self.arithmetic, self.arithmetic.constant(value) if isinstance(value, int) else value
        )

    def __getitem__(self, index: tuple[Any, ...]) -> Series:
        """The index starts with an ellipsis."""
        return Series(self.arithmetic, self.terms[index], self.order)

    def __neg__(self) -> Series:
        return Series(self.arithmetic, -self.terms, self.order)

    def __add__(self, other: Operand) -> Series:
        a, b, order = self._aligned(other)
        if len(a) == len(b):
            return Series(self.arithmetic, a + b, order)
        short, long = (a, b) if len(a) < len(b) else (b, a)
        head = short + long[: len(short)]
        terms = np.empty_like(head, order="C", shape=(len(long), *head.shape[1:]))
        terms[: len(short)], terms[len(short) :] = head, long[len(short) :]
        return Series(self.arithmetic, terms, order)

    def __sub__(self, other: Operand) -> Series:
        a, b, order = self._aligned(other)
        return Series(self.arithmetic, a - b, order) if len(a) == len(b) else self + -other

    def __rsub__(self, other: Array | int) -> Series:
        return -self + other

    def __mul__(self, other: Operand) -> Series:
        return self.product(other, self.arithmetic.multiply)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Operand) -> Series:
        divisor = other if isinstance(other, Series) else self._lifted(other)
        return self._quotient(divisor, self.arithmetic.multiply, lambda terms: terms / divisor.value)

    def __rtruediv__(self, other: Array | int) -> Series:
        return self._lifted(other) / self

    def __matmul__(self, other: Series | Array) -> Series:
        if not isinstance(other, Series | np.ndarray | Pairs):
            return NotImplemented
        return self.product(other, self.arithmetic.matmul)

    def __rmatmul__(self, rows: Array) -> Series:
        return self._lifted(rows) @ self

    def __pow__(self, exponent: Operand) -> Series:
        if not isinstance(exponent, int):
            return (self.log() * exponent).exp()
        if exponent <= 0:
            return 1 / self**-exponent if exponent else self._lifted(1)
        if exponent == 1:
            return self
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half


Operand = Series | Array | int


def concatenate(parts: Sequence[Series], axis: int = -1) -> Series:
    """Join series along a negative axis, broadcasting the other axes."""
    arithmetic, order = parts[0].arithmetic, min([part.order for part in parts])
    axes = max([part.terms.ndim for part in parts])
    pieces = [_with_axes(part.truncated(order).terms, axes).swapaxes(axis, -1) for part in parts]
    sizes = zip(*(piece.shape[:-1] for piece in pieces), strict=True)
    shape = (*map(max, sizes), sum(piece.shape[-1] for piece in pieces))
    terms, start = arithmetic.zeros(shape, max(pieces, key=lambda piece: piece.itemsize)), 0
    for piece in pieces:
        terms[: len(piece), ..., start : (start := start + piece.shape[-1])] = piece
    return Series(arithmetic, terms.swapaxes(axis, -1), order)


def _with_axes(terms: Array, count: int) -> Array:
    return terms.reshape(len(terms), *(1,) * (count - terms.ndim), *terms.shape[1:])
