"""The two arithmetics that every algorithm takes as a parameter: NumPy doubles, and mpmath.

Both work on NumPy arrays, of floats or of mpmath numbers. Arrays have a *sample* axis just before
their own axes. It holds the points of a sweep and, in double precision, disturbed copies of each.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from mpmath import MPContext
from numpy.typing import NDArray

from symgap.numeric.elimination import eliminate

Array = NDArray[Any]


class Arithmetic(ABC):
    accuracy: int
    """Digits to which an algorithm carries its quadratures. Rounding errors are smaller."""
    tail_accuracy: int
    """Digits to which it carries an infinite sum, whose tail counts for more in higher moments."""

    @abstractmethod
    def array(self, values: Any) -> Array:
        """Exact numbers, nested to any depth, rounded to this arithmetic."""

    @abstractmethod
    def samples(self, values: Sequence[Fraction], stream: int = 0) -> Array:
        """A parameter along the sample axis. Different streams are disturbed independently."""

    @abstractmethod
    def exp(self, x: Array) -> Array: ...

    @abstractmethod
    def log(self, x: Array) -> Array: ...

    @abstractmethod
    def real(self, x: Array) -> Array: ...

    @abstractmethod
    def turns(self, numerators: Array, denominator: int) -> Array:
        """exp(2πi·numerators/denominator)."""

    @abstractmethod
    def segment_dot(self, a: Array, b: Array, starts: Array) -> Array:
        """Sums of a·b over the runs of the last axis that begin at `starts`."""

    @abstractmethod
    def matmul(self, a: Array, b: Array) -> Array: ...

    @abstractmethod
    def divide(self, rows: Array, matrix: Array) -> Array:
        """The x with x @ matrix = rows."""

    @abstractmethod
    def eigenvalues(self, matrix: Array) -> list[Any]: ...

    def identity(self, size: int) -> Array:
        return self.array(np.eye(size, dtype=int))

    def power_of_ten(self, exponent: float) -> Array:
        """About 10^exponent, for a radius or a step."""
        return self.exp(self.array([exponent * np.log(10)]))


class Double(Arithmetic):
    """Double precision that shows its own rounding error.

    Each parameter is taken in several copies, a few units in the last place apart, and `exp`
    errs on purpose by about one unit. Digits that cancellation has destroyed then differ from
    copy to copy, even where exp(x) would have rounded to 1 in all of them.
    """

    _OFFSETS = np.array([[-3, 3, -1, 1], [-1, 1, 3, -3]]) * 2.0**-51
    _SCRAMBLE = np.int64(0x4A8BE9229ED9BA3A)  # even, so that the sign of a zero drops out

    HIGHEST_ORDER = 6

    def __init__(self, order: int = HIGHEST_ORDER, *, disturbed: bool = True) -> None:
        """The copies share their truncation error, so sums run far enough for moments up to this order."""
        self.accuracy, self.tail_accuracy = 16, 13 + 2 * order
        self.copies = self._OFFSETS.shape[1] if disturbed else 1

    def array(self, values: Any) -> Array:
        return np.array(values, dtype=float)

    def samples(self, values: Sequence[Fraction], stream: int = 0) -> Array:
        if self.copies == 1:
            return self.array(values)
        return np.outer(self.array(values), 1 + self._OFFSETS[stream]).ravel()

    def exp(self, x: Array) -> Array:
        result: Array = np.exp(x)
        if self.copies > 1:
            # A hash of the argument keeps the result a function of it, and exp(0) exact.
            bits = (x.real + x.imag if np.iscomplexobj(x) else x).view(np.int64)
            result *= bits * self._SCRAMBLE * 2.0**-115 + 1
        return result

    def log(self, x: Array) -> Array:
        return np.asarray(np.log(x))

    def real(self, x: Array) -> Array:
        return x.real

    def turns(self, numerators: Array, denominator: int) -> Array:
        return np.exp(2j * np.pi * numerators / denominator)

    def segment_dot(self, a: Array, b: Array, starts: Array) -> Array:
        return segment_sum(a * b, starts)

    def matmul(self, a: Array, b: Array) -> Array:
        return np.asarray(a @ b)

    def divide(self, rows: Array, matrix: Array) -> Array:
        return np.asarray(np.linalg.solve(matrix.mT, rows.mT).mT)

    def eigenvalues(self, matrix: Array) -> list[Any]:
        return [complex(value) for value in np.linalg.eigvals(matrix)]


class Multiprecision(Arithmetic):
    """mpmath in a context of its own, so that no other code or thread sees or sets the precision."""

    def __init__(self, accuracy: int, guard: int = 0) -> None:
        self.accuracy = self.tail_accuracy = accuracy
        self.context = MPContext()
        # The extra quarter pays for the cancellation on small contours.
        self.context.dps = accuracy + accuracy // 4 + guard

    def array(self, values: Any) -> Array:
        return _each(self._rounded, np.array(values, dtype=object))

    def _rounded(self, value: Any) -> Any:
        if isinstance(value, Fraction):
            return self.context.fdiv(value.numerator, value.denominator)
        return +self.context.convert(value)

    def samples(self, values: Sequence[Fraction], stream: int = 0) -> Array:
        return self.array(values)

    def exp(self, x: Array) -> Array:
        return _each(self.context.exp, x)

    def log(self, x: Array) -> Array:
        return _each(self.context.ln, x)

    def real(self, x: Array) -> Array:
        return _each(self.context.re, x)

    def turns(self, numerators: Array, denominator: int) -> Array:
        return _each(self.context.expjpi, self.array(2 * numerators) / denominator)

    def segment_dot(self, a: Array, b: Array, starts: Array) -> Array:
        a, b = np.broadcast_arrays(a, b)
        bounds, dot = list(pairwise([*starts.tolist(), a.shape[-1]])), self.context.fdot
        result = np.empty((*a.shape[:-1], len(bounds)), dtype=object)
        for index in np.ndindex(a.shape[:-1]):
            left, right = a[index].tolist(), b[index].tolist()
            result[index] = [dot(left[start:end], right[start:end]) for start, end in bounds]
        return result

    def matmul(self, a: Array, b: Array) -> Array:
        return self.segment_dot(a[..., None, :], b.mT[..., None, :, :], np.zeros(1, dtype=int))[..., 0]

    def divide(self, rows: Array, matrix: Array) -> Array:
        batch = np.broadcast_shapes(rows.shape[:-2], matrix.shape[:-2])
        rows, matrix = (np.broadcast_to(x, batch + x.shape[-2:]) for x in (rows, matrix))
        result = np.empty(rows.shape, dtype=object)
        for index in np.ndindex(batch):
            result[index] = eliminate(self.context, matrix[index].T.tolist(), rows[index].tolist())
        return result

    def eigenvalues(self, matrix: Array) -> list[Any]:
        if len(matrix) == 1:  # mpmath returns eigenvectors too for this size
            return [matrix[0, 0]]
        return list(self.context.eig(self.context.matrix(matrix.tolist()), right=False))


def segment_sum(x: Array, starts: Array) -> Array:
    """Sums over the runs of the last axis that begin at `starts`."""
    length, rest = divmod(x.shape[-1], len(starts))
    # reduceat is slow on many short runs, which strides take well if they are equally long.
    if length <= 4 and not rest and (starts == np.arange(0, x.shape[-1], length)).all():
        return reduce(np.add, (x[..., first::length] for first in range(length)))
    return np.add.reduceat(x, starts, axis=-1)


def _each(function: Callable[[Any], Any], x: Array) -> Array:
    return np.array([function(entry) for entry in x.ravel().tolist()], dtype=object).reshape(x.shape)
