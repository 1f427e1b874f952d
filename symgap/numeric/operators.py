"""Linear maps that are applied from either side, and never written out as matrices.

They act on *functions*: series with the axes (..., sample, point, phase, column), which hold some functions
of a point and a phase, one in each column. In memory the leading axes, which are those of s, come last. So
each step runs along many values of s, and not along a few columns.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from math import prod
from operator import add

import numpy as np

from symgap.numeric.arithmetic import Arithmetic, Array, Part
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
        last: list[Series] = []

        def on(x: Series) -> Series:
            if not last or last[0] is not x:
                last[:] = x, self.on(x)
            return last[1]

        return Operator(on, self.transposed)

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


_OWN_AXES, _FEW_PHASES, _MANY_NUMBERS = (-4, -3, -2, -1), 4, 200

IDENTITY = Operator(lambda x: x, lambda x: x)


def laid_out(x: Series) -> Series:
    """The same functions, with their leading axes last in memory."""
    if x.terms.ndim < len(_OWN_AXES):
        return x
    return x.map(lambda terms: _own_axes_last(_own_axes_first(terms).copy()))


def pointwise(blocks: Series) -> Operator:
    """Multiplies the value at each point by its own matrix from phase to phase, or by a number."""
    kept = laid_out(blocks)
    return Operator(lambda x: _times(kept, x), lambda x: _times(_flipped(kept), x))


def _times(blocks: Series, x: Series) -> Series:
    """`times`, without a call of BLAS for each small matrix."""
    phases, arithmetic = blocks.terms.shape[-1], x.arithmetic
    if phases == 1 or phases != x.terms.shape[-2] or x.terms.dtype == object:
        return times(blocks, x)
    if blocks.terms.size == prod(blocks.terms.shape[-4:]):

        def product(matrices: Array, terms: Array) -> Array:
            moved = _own_axes_first(terms)
            total = arithmetic.matmul(
                matrices.reshape(matrices.shape[-4:]), moved.reshape(*moved.shape[:3], -1)
            )
            return _own_axes_last(total.reshape(*total.shape[:3], *moved.shape[3:]))

        return blocks.product(x, product)
    if phases > _FEW_PHASES or not isinstance(x.terms, np.ndarray):
        return blocks @ x
    return reduce(add, (blocks[..., k : k + 1] * x[..., k : k + 1, :] for k in range(phases)))


def weighted(weights: Array, phases: int = 1) -> Operator:
    """Takes sums over the points, with a constant matrix for each sample.

    With `phases`, the matrix has so many rows and columns for each point, and mixes the phases too.
    """

    whole = sparse([(slice(None), slice(None), weights)], weights.shape[-2:])

    def mixing(product: Callable[[Series], Series]) -> Callable[[Series], Series]:
        return lambda x: unstacked(product(stacked(x)[..., None, :])[..., 0, :], phases)

    return whole if phases == 1 else Operator(mixing(whole.on), mixing(whole.transposed))


def sparse(parts: Sequence[Part], shape: tuple[int, ...]) -> Operator:
    """`weighted`, for a matrix that is a sum of small ones. Each comes after its rows and its columns."""
    parts = [(_as_slice(rows), _as_slice(columns), matrix) for rows, columns, matrix in parts]
    transposed = [(columns, rows, matrix.mT) for rows, columns, matrix in parts]
    return Operator(_along_points(parts, shape[0]), _along_points(transposed, shape[1]))


def _as_slice(places: Array | slice) -> Array | slice:
    """Rising places as a slice if they have no holes, since that copies nothing."""
    if isinstance(places, slice) or places[-1] - places[0] >= len(places):
        return places
    return slice(places[0], places[-1] + 1)


def summed(length: int) -> Operator:
    """Adds up each run of so many points."""
    if length == 1:
        return IDENTITY
    return Operator(
        lambda x: x.map(
            lambda terms: terms.reshape(*terms.shape[:-3], -1, length, *terms.shape[-2:]).sum(-3)
        ),
        lambda x: x.map(lambda terms: _own_axes_last(_own_axes_first(terms).repeat(length, axis=1))),
    )


def by_runs(weights: Array, row_runs: Array, column_runs: Array) -> Operator:
    """`weighted`, for a matrix that is constant on each run of rows and of columns. The runs count from 0."""

    def totals(runs: Array) -> Operator:
        lengths = np.bincount(runs)
        starts = np.cumsum(lengths) - lengths
        return Operator(
            lambda x: x.map(lambda terms: _own_axes_last(_sums_of_runs(_own_axes_first(terms), starts))),
            lambda x: x.map(lambda terms: _own_axes_last(_own_axes_first(terms).repeat(lengths, axis=1))),
        )

    rows = totals(row_runs)
    return Operator(rows.transposed, rows.on) @ weighted(weights) @ totals(column_runs)


def _sums_of_runs(moved: Array, starts: Array) -> Array:
    """`reduceat` takes one number of each point at a time, which is slow if a point has many doubles."""
    if isinstance(moved, np.ndarray) and moved.dtype != object and moved[:, 0].size > _MANY_NUMBERS:
        return np.stack([run.sum(axis=1) for run in np.split(moved, starts[1:], axis=1)], axis=1)
    return np.add.reduceat(moved, starts, axis=1)


def one_below_another(operators: Sequence[Operator]) -> Operator:
    """Joins maps that each give a single point."""
    return Operator(
        lambda x: concatenate([each.on(x) for each in operators], axis=-3),
        lambda x: reduce(add, (each.transposed(x[..., n : n + 1, :, :]) for n, each in enumerate(operators))),
    )


def _flipped(x: Series) -> Series:
    return x.map(lambda terms: terms.mT)


def _own_axes_first(terms: Array) -> Array:
    return terms.transpose(*_OWN_AXES, *range(terms.ndim - len(_OWN_AXES)))


def _own_axes_last(terms: Array) -> Array:
    return terms.transpose(*range(len(_OWN_AXES), terms.ndim), *range(len(_OWN_AXES)))


def _along_points(parts: Sequence[Part], size: int) -> Callable[[Series], Series]:
    """All other axes go side by side, so that each part takes one product for each sample."""
    multipliers: dict[Arithmetic, Callable[[Array], Array]] = {}

    def product(arithmetic: Arithmetic, terms: Array) -> Array:
        moved = _own_axes_first(terms)
        if arithmetic not in multipliers:
            multipliers[arithmetic] = arithmetic.multiplier(parts, size)
        total = multipliers[arithmetic](moved.reshape(*moved.shape[:2], -1))
        return _own_axes_last(total.reshape(*total.shape[:2], *moved.shape[2:]))

    return lambda x: x.map(partial(product, x.arithmetic))
