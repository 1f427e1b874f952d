"""Linear maps that are applied from either side, and never written out as matrices.

They act on *functions*: series with the axes (..., sample, point, phase, column), which hold some functions
of a point and a phase, one in each column.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add

import numpy as np

from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.numeric.blocks import stacked, times, unstacked
from symgap.numeric.series import Series, concatenate


@dataclass(frozen=True)
class Operator:
    """A linear map of functions, with its transpose."""

    on: Callable[[Series], Series]
    transposed: Callable[[Series], Series]

    def after(self, rows: Series, phases: int) -> Series:
        """The product rows·map, for rows with a column for each point and phase."""
        return _flipped(stacked(self.transposed(unstacked(_flipped(rows), phases))))

    def remembering(self) -> Operator:
        """The same map, which keeps its last result for the other maps that it is a factor of."""
        return Operator(lru_cache(1)(self.on), self.transposed)

    def __add__(self, other: Operator) -> Operator:
        return Operator(
            lambda x: self.on(x) + other.on(x), lambda x: self.transposed(x) + other.transposed(x)
        )

    def __sub__(self, other: Operator) -> Operator:
        return Operator(
            lambda x: self.on(x) - other.on(x), lambda x: self.transposed(x) - other.transposed(x)
        )

    def __matmul__(self, other: Operator) -> Operator:
        return Operator(lambda x: self.on(other.on(x)), lambda x: other.transposed(self.transposed(x)))


def pointwise(blocks: Series) -> Operator:
    """Multiplies the value at each point by its own matrix from phase to phase, or by a number."""
    return Operator(lambda x: times(blocks, x), lambda x: times(_flipped(blocks), x))


def weighted(weights: Array, phases: int = 1) -> Operator:
    """Takes sums over the points, with a constant matrix for each sample.

    With `phases`, the matrix has so many rows and columns for each point, and mixes the phases too.
    """

    def by(matrix: Array) -> Callable[[Series], Series]:
        def product(x: Series) -> Series:
            return x.map(lambda terms: _along_points(x.arithmetic, matrix, terms))

        return (
            product
            if phases == 1
            else lambda x: unstacked(product(stacked(x)[..., None, :])[..., 0, :], phases)
        )

    return Operator(by(weights), by(weights.mT))


def sparse(parts: Sequence[tuple[Array | slice, slice, Array]], shape: tuple[int, int]) -> Operator:
    """`weighted`, for a matrix that is a sum of small ones. Each comes after its rows and its columns."""

    def by(pieces: Sequence[tuple[Array | slice, Array | slice, Array]], size: int) -> Callable[..., Series]:
        def product(x: Series) -> Series:
            arithmetic, terms = x.arithmetic, x.terms
            samples = max([terms.shape[-4], *(len(matrix) for *_, matrix in pieces)])
            total = arithmetic.zeros((*terms.shape[:-4], samples, size, *terms.shape[-2:]), terms)
            for rows, columns, matrix in pieces:
                total[..., rows, :, :] += _along_points(arithmetic, matrix, terms[..., columns, :, :])
            return Series(arithmetic, total, x.order)

        return product

    return Operator(by(parts, shape[0]), by([(b, a, matrix.mT) for a, b, matrix in parts], shape[1]))


def summed(length: int) -> Operator:
    """Adds up each run of so many points."""
    return Operator(
        lambda x: x.map(
            lambda terms: terms.reshape(*terms.shape[:-3], -1, length, *terms.shape[-2:]).sum(-3)
        ),
        lambda x: x.map(lambda terms: terms.repeat(length, axis=-3)),
    )


def one_below_another(operators: Sequence[Operator]) -> Operator:
    """Joins maps that each give a single point."""
    return Operator(
        lambda x: concatenate([each.on(x) for each in operators], axis=-3),
        lambda x: reduce(add, (each.transposed(x[..., n : n + 1, :, :]) for n, each in enumerate(operators))),
    )


def _flipped(x: Series) -> Series:
    return x.map(lambda terms: terms.mT)


def _along_points(arithmetic: Arithmetic, matrix: Array, terms: Array) -> Array:
    """All other axes go side by side, so that each sample takes one large product."""
    moved = np.ascontiguousarray(np.moveaxis(terms, (-4, -3), (0, 1)))
    columns = moved.reshape(*moved.shape[:2], -1)
    if columns.dtype == complex:
        product = (matrix @ columns.view(float)).view(complex)
    else:
        product = arithmetic.matmul(matrix, columns)
    return np.asarray(np.moveaxis(product.reshape(*product.shape[:2], *moved.shape[2:]), (0, 1), (-4, -3)))
