"""Linear maps that are applied from either side, and never written out as matrices.

They act on *functions*: series with the axes (..., sample, point, phase, column), which hold some functions
of a point and a phase, one in each column.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial, reduce
from operator import add

import numpy as np

from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.numeric.blocks import stacked, times, unstacked
from symgap.numeric.series import Series, concatenate

_Part = tuple[Array | slice, Array | slice, Array]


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


IDENTITY = Operator(lambda x: x, lambda x: x)


def pointwise(blocks: Series) -> Operator:
    """Multiplies the value at each point by its own matrix from phase to phase, or by a number."""
    return Operator(lambda x: times(blocks, x), lambda x: times(_flipped(blocks), x))


def weighted(weights: Array, phases: int = 1) -> Operator:
    """Takes sums over the points, with a constant matrix for each sample.

    With `phases`, the matrix has so many rows and columns for each point, and mixes the phases too.
    """

    whole = sparse([(slice(None), slice(None), weights)], weights.shape[-2:])

    def mixing(product: Callable[[Series], Series]) -> Callable[[Series], Series]:
        return lambda x: unstacked(product(stacked(x)[..., None, :])[..., 0, :], phases)

    return whole if phases == 1 else Operator(mixing(whole.on), mixing(whole.transposed))


def sparse(parts: Sequence[_Part], shape: tuple[int, ...]) -> Operator:
    """`weighted`, for a matrix that is a sum of small ones. Each comes after its rows and its columns."""
    transposed = [(columns, rows, matrix.mT) for rows, columns, matrix in parts]
    return Operator(_along_points(parts, shape[0]), _along_points(transposed, shape[1]))


def summed(length: int) -> Operator:
    """Adds up each run of so many points."""
    return Operator(
        lambda x: x.map(
            lambda terms: terms.reshape(*terms.shape[:-3], -1, length, *terms.shape[-2:]).sum(-3)
        ),
        lambda x: x.map(lambda terms: terms.repeat(length, axis=-3)),
    )


def by_runs(weights: Array, row_runs: Array, column_runs: Array) -> Operator:
    """`weighted`, for a matrix that is constant on each run of rows and of columns. The runs count from 0."""

    def totals(runs: Array) -> Operator:
        starts = np.flatnonzero(np.diff(runs, prepend=-1))
        return Operator(
            lambda x: x.map(lambda terms: np.add.reduceat(terms, starts, axis=-3)),
            lambda x: x[..., runs, :, :],
        )

    rows = totals(row_runs)
    return Operator(rows.transposed, rows.on) @ weighted(weights) @ totals(column_runs)


def one_below_another(operators: Sequence[Operator]) -> Operator:
    """Joins maps that each give a single point."""
    return Operator(
        lambda x: concatenate([each.on(x) for each in operators], axis=-3),
        lambda x: reduce(add, (each.transposed(x[..., n : n + 1, :, :]) for n, each in enumerate(operators))),
    )


def _flipped(x: Series) -> Series:
    return x.map(lambda terms: terms.mT)


def _along_points(parts: Sequence[_Part], size: int) -> Callable[[Series], Series]:
    """All other axes go side by side, so that each part takes one product for each sample."""
    multipliers = cache(lambda arithmetic: [arithmetic.multiplier(matrix) for *_, matrix in parts])
    samples = max((len(matrix) for *_, matrix in parts), default=1)

    def product(arithmetic: Arithmetic, terms: Array) -> Array:
        moved = np.ascontiguousarray(np.moveaxis(terms, (-4, -3), (0, 1)))
        # The matrices are real, so a complex double is just two columns.
        flat = moved.reshape(*moved.shape[:2], -1).view(float if moved.dtype == complex else moved.dtype)
        total = arithmetic.zeros((max(samples, len(flat)), size, flat.shape[-1]), flat)
        for (rows, columns, _), multiplied in zip(parts, multipliers(arithmetic), strict=True):
            total[:, rows] += multiplied(flat[:, columns])
        total = total.view(moved.dtype).reshape(*total.shape[:2], *moved.shape[2:])
        return np.asarray(np.moveaxis(total, (0, 1), (-4, -3)))

    return lambda x: x.map(partial(product, x.arithmetic))
