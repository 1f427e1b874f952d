"""Truncated power series with array coefficients.

Passed through a lambdified formula, the series of a variable gives the formula's derivatives at 0.
A constant series gives its plain value, so one piece of code serves both moments and contours.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import zip_longest
from math import factorial, inf
from operator import add, mul
from typing import Any

import numpy as np

from symgap.numeric.arithmetic import Arithmetic, Array


class Series:
    """Σ terms[k]·t^k, known up to t^order. Terms past the end of the list are zero."""

    __slots__ = ("arithmetic", "order", "terms")
    __array_ufunc__ = None  # makes array * series call __rmul__

    def __init__(self, arithmetic: Arithmetic, terms: list[Array], order: float = inf) -> None:
        self.arithmetic, self.terms, self.order = arithmetic, terms, order

    @staticmethod
    def constant(arithmetic: Arithmetic, value: Array) -> Series:
        return Series(arithmetic, [value])

    @staticmethod
    def variable(arithmetic: Arithmetic, order: int) -> Series:
        return Series(arithmetic, [arithmetic.array([0]), arithmetic.array([1])], order)

    @property
    def value(self) -> Array:
        return self.terms[0]

    def derivatives(self, count: int) -> Array:
        """The derivatives of orders 1 to `count` at 0, along a new last axis."""
        if count > self.order:
            raise ValueError(f"a series of order {self.order} has no derivative of order {count}")
        terms = self._full() + [0 * self._full()[0]] * count
        return np.stack([terms[k] * self.arithmetic.array([factorial(k)]) for k in range(1, count + 1)], -1)

    def truncated(self, order: float) -> Series:
        terms = self.terms[: int(min(order + 1, len(self.terms)))]
        return Series(self.arithmetic, terms, min(order, self.order))

    def shifted(self, places: int = 1) -> Series:
        """The series over t^places. The terms dropped are taken to be zero, up to rounding."""
        return Series(self.arithmetic, self._full()[places:] or [0 * self.value], self.order - places)

    def map(self, linear: Callable[[Array], Array]) -> Series:
        return Series(self.arithmetic, [linear(term) for term in self._full()], self.order)

    def product(self, other: Operand, bilinear: Callable[[Array, Array], Array]) -> Series:
        other = self._lifted(other)
        a, b, order = self._full(), other._full(), min(self.order, other.order)
        terms = [
            _total(bilinear(a[i], b[k - i]) for i in range(max(0, k + 1 - len(b)), min(k + 1, len(a))))
            for k in range(int(min(len(a) + len(b) - 2, order)) + 1)
        ]
        return Series(self.arithmetic, terms, order)

    def over(self, matrix: Series) -> Series:
        """The x with x @ matrix = self."""
        arithmetic = self.arithmetic
        if len(self.terms) == len(matrix.terms) == 1:
            return self._quotient(matrix, arithmetic.matmul, lambda x: arithmetic.divide(x, matrix.value))
        inverse = arithmetic.divide(arithmetic.identity(matrix.value.shape[-1]), matrix.value)
        return self._quotient(matrix, arithmetic.matmul, lambda x: arithmetic.matmul(x, inverse))

    def _quotient(
        self, divisor: Series, times: Callable[[Array, Array], Array], divide: Callable[[Array], Array]
    ) -> Series:
        order, a, b = min(self.order, divisor.order), self._full(), divisor._full()
        terms: list[Array] = []
        for k in range(int(min(len(a) - 1, order) if len(b) == 1 else order) + 1):
            known = (-times(terms[k - j], b[j]) for j in range(1, min(k + 1, len(b))))
            terms.append(divide(_total([*a[k : k + 1], *known])))
        return Series(self.arithmetic, terms, order)

    def exp(self) -> Series:
        terms = [self.arithmetic.exp(self.value)]
        slopes = [term * j if j > 1 else term for j, term in enumerate(self.terms[1:], 1)]
        for k in range(1, int(self.order) + 1 if slopes else 1):
            terms.append(_total(slope * terms[k - j] for j, slope in enumerate(slopes[:k], 1)) / k)
        return Series(self.arithmetic, terms, self.order)

    def log(self) -> Series:
        terms = [self.arithmetic.log(self.value)]
        if slopes := [term * j for j, term in enumerate(self.terms[1:], 1)]:
            ratio = Series(self.arithmetic, slopes, self.order - 1) / self
            terms += [term / k for k, term in enumerate(ratio.terms, 1)]
        return Series(self.arithmetic, terms, self.order)

    def compose(self, inner: Series) -> Series:
        """This series at `inner`, whose constant term is taken to be zero."""
        terms, order = self._full(), min(self.order, inner.order)
        slope = inner.shifted()
        power, result = slope, terms[:1]
        for k, term in enumerate(terms[1 : int(order) + 1], 1):
            scaled = [term * factor for factor in power.terms[: int(order) - k + 1]]
            result = result[:k] + _added(result[k:], scaled)
            power = power.truncated(max(int(order) - k - 1, 0)) * slope
        return Series(self.arithmetic, result, order)

    def running_product(self) -> Series:
        """The products of the first 0, 1, 2, … entries along the last axis. No constant term may be 0."""
        terms = self._full()
        one = np.broadcast_to(self.arithmetic.array(1), (*terms[0].shape[:-1], 1))
        scale = np.cumprod(np.concatenate([one, terms[0]], axis=-1), axis=-1)
        # Relative to the constant terms, each higher term of the product is a running sum.
        ratios = [term / terms[0] for term in terms[1:]]
        relative: list[Array] = []
        for k in range(1, int(self.order) + 1 if ratios else 1):
            mixed = (ratio * relative[k - j - 1][..., :-1] for j, ratio in enumerate(ratios[: k - 1], 1))
            steps = _total([*ratios[k - 1 : k], *mixed])
            relative.append(np.cumsum(np.concatenate([0 * one, steps], axis=-1), axis=-1))
        return Series(self.arithmetic, [scale, *(scale * term for term in relative)], self.order)

    def _full(self) -> list[Array]:
        shape = self.terms[0].shape
        if any(term.shape != shape for term in self.terms):
            self.terms = list(np.broadcast_arrays(*self.terms))
        return self.terms

    def _lifted(self, other: Operand) -> Series:
        if isinstance(other, Series):
            return other
        return Series(self.arithmetic, [self.arithmetic.array([other]) if isinstance(other, int) else other])

    def __getitem__(self, index: Any) -> Series:
        return self.map(lambda term: term[index])

    def __neg__(self) -> Series:
        return Series(self.arithmetic, [-term for term in self.terms], self.order)

    def __add__(self, other: Operand) -> Series:
        other = self._lifted(other)
        order, terms = min(self.order, other.order), _added(self.terms, other.terms)
        return Series(self.arithmetic, terms[: int(min(order + 1, len(terms)))], order)

    def __sub__(self, other: Operand) -> Series:
        return self + -other

    def __rsub__(self, other: Array | int) -> Series:
        return -self + other

    def __mul__(self, other: Operand) -> Series:
        return self.product(other, mul)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Operand) -> Series:
        divisor = self._lifted(other)
        return self._quotient(divisor, mul, lambda term: term / divisor.value)

    def __rtruediv__(self, other: Array | int) -> Series:
        return self._lifted(other) / self

    def __matmul__(self, other: Series | Array) -> Series:
        return self.product(other, self.arithmetic.matmul)

    def __rmatmul__(self, other: Array) -> Series:
        return self._lifted(other) @ self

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
    arithmetic, order = parts[0].arithmetic, min(part.order for part in parts)
    moved = [[np.moveaxis(term, axis, -1) for term in part._full()] for part in parts]
    batch = np.broadcast_shapes(*(terms[0].shape[:-1] for terms in moved))
    zero = arithmetic.array(0)

    def joined(k: int) -> Array:
        pieces = [
            np.broadcast_to(terms[k] if k < len(terms) else zero, (*batch, terms[0].shape[-1]))
            for terms in moved
        ]
        return np.moveaxis(np.concatenate(pieces, axis=-1), -1, axis)

    return Series(arithmetic, [joined(k) for k in range(int(min(max(map(len, moved)), order + 1)))], order)


def _total(terms: Iterable[Array]) -> Array:
    return reduce(add, terms)


def _added(a: list[Array], b: list[Array]) -> list[Array]:
    return [x if y is None else y if x is None else x + y for x, y in zip_longest(a, b)]
