"""What every algorithm may ask of the numbers that it works in.

Numbers are held in NumPy arrays, of floats or of objects, or in `Pairs`, which act as those do. An array has
a *sample* axis just before its own axes. That holds the points of a sweep and, in double precision, disturbed
copies of each.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from functools import partial
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symgap.numeric.pairs import Pairs

Array = NDArray[Any]
Numbers = Sequence[Any] | Array
Part = tuple[Array | slice, Array | slice, Array]
"""A small real matrix for each sample, after the rows and the columns that it has in a large one."""


class Arithmetic(ABC):
    """A kind of number at one precision. The defaults suit numbers that are Python objects."""

    accuracy: int
    """The digits to which an algorithm carries its quadratures. Rounding errors are smaller."""
    tail_accuracy: int
    """The digits to which it carries an infinite sum, whose tail counts for more in higher moments."""
    proves = False
    """Whether its numbers are balls, to which an algorithm must add a bound on each error that it makes."""
    numbers_at_once = 2**14
    """About how many numbers an algorithm should put in one array."""
    survey_work = 2**18
    """The most numbers that the search for a circle round all roots may go through."""
    surveys_cheaply = False
    """Whether that one circle will do. If not, smaller ones are drawn round the roots that it shows."""
    has_blas = False
    """Whether a product of large matrices takes little more time than reading them."""
    log_nearest = -inf
    """log10 of how near to a root a circle should come. It costs about as many digits."""
    nodes_per_coefficient = 2
    """For Cauchy's formula. With n of them, errors in the function grow by 10^(accuracy/n)."""

    def __init__(self, accuracy: int, tail_accuracy: int) -> None:
        self.accuracy, self.tail_accuracy = accuracy, tail_accuracy
        self._constants: dict[Fraction | int, Array] = {}

    def node_digits(self, digits: int) -> float:
        """Those for a quadrature whose error no cancellation magnifies, in results of so many digits.

        It follows only half of each rise in the accuracy, which still gives every level more nodes.
        """
        return (digits + self.accuracy) / 2

    def tripled(self) -> "Arithmetic":
        """The same kind of number with three times the digits, if it can have them."""
        return self

    def active(self) -> AbstractContextManager[object]:
        """The context that all work in this arithmetic must run in."""
        return nullcontext()

    @abstractmethod
    def array(self, values: Any) -> Array:
        """Fractions or other numbers, nested to any depth, rounded to this arithmetic."""

    def constant(self, value: Fraction | int) -> Array:
        """`array([value])` for a number that formulas use again and again. It must not be written to."""
        if (known := self._constants.get(value)) is None:
            known = self._constants[value] = self.array([value])
        return known

    def zeros(self, shape: tuple[int, ...], like: Array) -> Array:
        """An array of zeros that can take the entries of another."""
        return (
            np.full(shape, self.constant(0)[0], dtype=object)
            if like.dtype == object
            else np.zeros(shape, like.dtype)
        )

    def samples(self, values: Numbers, disturbance: int | None = None) -> Array:
        """One value for each point, along the sample axis.

        An arithmetic with disturbed copies moves them by the pattern that has this number, 0 or 1.
        """
        return self.array(values)

    @abstractmethod
    def exported(self, number: Any) -> Any:
        """One number as a float or an mpmath number, which needs no context to be used."""

    def midpoint(self, number: Any) -> Fraction:
        """About one real number, or the middle of a ball, as a fraction."""
        text = (
            number.mid().str(self.accuracy + 20, radius=False) if self.proves else str(self.exported(number))
        )
        try:
            return Fraction(text)
        except ValueError:
            raise ZeroDivisionError("the number is not finite") from None

    @abstractmethod
    def exp(self, x: Array) -> Array:
        """The exponential of each entry."""

    @abstractmethod
    def log(self, x: Array) -> Array:
        """The principal logarithm of each entry."""

    @abstractmethod
    def turns(self, numerators: Array, denominator: int) -> Array:
        """exp(2πi·numerators/denominator)."""

    @abstractmethod
    def matrix_exp(self, matrices: Array) -> Array:
        """The exponential of each real matrix."""

    @abstractmethod
    def divide(self, rows: Array, matrix: Array) -> Array:
        """The x with x @ matrix = rows. A singular matrix raises ZeroDivisionError."""

    def divide_once(self, rows: Array, matrix: Array) -> Array:
        """`divide` for a system that is solved once, and so is no bulk work."""
        return self.divide(rows, matrix)

    @abstractmethod
    def eigenvalues(self, matrix: Array) -> list[Any]:
        """The eigenvalues of one matrix, as `exported` numbers."""

    def within(self, bounds: Array, like: Array | None = None) -> Array:
        """Balls about 0 with these radii, complex if `like` is. Other arithmetics give 0."""
        return self.zeros(bounds.shape, bounds)

    def real(self, x: Array) -> Array:
        """The real part of each entry."""
        return each(lambda entry: entry.real, x)

    def multiply(self, a: Array, b: Array) -> Array:
        """The product, entry by entry."""
        return np.multiply(a, b)

    def matmul(self, a: Array, b: Array) -> Array:
        """The matrix product. A stream with one phase makes most matrices 1 × 1."""
        return self.multiply(a, b) if a.shape[-1] == 1 else self._matmul(a, b)

    def multiplier(self, parts: Sequence[Part], size: int) -> Callable[[Array], Array]:
        """The product from the left with a sum of parts that has so many rows, and is used many times."""
        products = [self._kept_product(matrices) for *_, matrices in parts]
        samples = max((len(matrices) for *_, matrices in parts), default=1)

        def product(x: Array) -> Array:
            total = self.zeros((max(samples, len(x)), size, x.shape[-1]), x)
            for (rows, columns, _), multiplied in zip(parts, products, strict=True):
                total[:, rows] += multiplied(x[:, columns])
            return total

        return product

    def _kept_product(self, matrices: Array) -> Callable[[Array], Array]:
        return partial(self.matmul, matrices)

    def _matmul(self, a: Array, b: Array) -> Array:
        return as_array(a @ b)

    def fourier_sums(self, values: Array, nodes: int, count: int) -> Array:
        """Σ_j values[..., j]·exp(−2πi·jk/nodes), for each k below the count."""
        turns, steps = self.turns(-np.arange(nodes), nodes), np.arange(values.shape[-1])[:, None]
        return np.hstack([self.matmul(values, turns[steps * k % nodes]) for k in range(count)])

    def identity(self, size: int) -> Array:
        """The identity matrix."""
        return self.array([0, 1])[np.eye(size, dtype=int)]

    def power_of_ten(self, exponent: float) -> Array:
        """About 10^exponent, for a radius or a step."""
        return self.exp(self.array([exponent * np.log(10)]))


def as_array(x: Any) -> Array:
    """An array of any arithmetic, from the result of an operation that may be a single number."""
    return x if isinstance(x, Pairs) else np.asarray(x)  # type: ignore[return-value]


def each(function: Callable[[Any], Any], x: Array) -> Array:
    """An array of objects with the function's value at each entry."""
    return np.fromiter(map(function, x.ravel().tolist()), dtype=object, count=x.size).reshape(x.shape)


def each_matrix(function: Callable[..., Any], shape: tuple[int, ...], *stacks: Array) -> Array:
    """An array of objects with the function's value, of this shape, at the matrices of some stacks."""
    batch = np.broadcast_shapes(*(stack.shape[:-2] for stack in stacks))
    spread = [np.broadcast_to(stack, batch + stack.shape[-2:]) for stack in stacks]
    result = np.empty(batch + shape, dtype=object)
    for index in np.ndindex(batch):
        result[index] = function(*(stack[index] for stack in spread))
    return result
