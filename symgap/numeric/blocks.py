"""Lists of matrices, along the third axis from the end: their sums, and large matrices made of them."""

from functools import reduce
from math import prod

import numpy as np

from symgap.numeric.arithmetic import Array
from symgap.numeric.series import Series


def side_by_side(blocks: Series) -> Series:
    """The list as one row of blocks."""
    return blocks.map(lambda x: x.swapaxes(-3, -2).reshape(*x.shape[:-3], x.shape[-2], -1))


def stacked(blocks: Series) -> Series:
    """The list as one column of blocks."""
    return blocks.map(lambda x: x.reshape(*x.shape[:-3], -1, x.shape[-1]))


def split(row: Series, width: int) -> Series:
    """The inverse of `side_by_side`, for blocks of this width."""
    return row.map(lambda x: x.reshape(*x.shape[:-1], -1, width).swapaxes(-3, -2))


def unstacked(column: Series, height: int) -> Series:
    """The inverse of `stacked`, for blocks of this height."""
    return column.map(lambda x: x.reshape(*x.shape[:-2], -1, height, x.shape[-1]))


def joined(table: Series) -> Series:
    """A table of blocks, along the fourth and third axes from the end, as one matrix."""
    return stacked(side_by_side(table))


def times(a: Series, b: Series) -> Series:
    """The product of blocks, where one of size 1 × 1 stands for a multiple of the identity."""
    return a @ b if a.terms.shape[-1] == b.terms.shape[-2] else a * b


def row_sums(matrices: Series) -> Series:
    """The sum of each row, as a column."""
    return matrices.map(lambda x: x.sum(axis=-1, keepdims=True))


def sums_from(blocks: Series) -> Series:
    """For each block of the list, its sum with all later ones."""

    def backwards(x: Array) -> Array:
        return np.cumsum(x[..., ::-1, :, :], axis=-3)[..., ::-1, :, :]

    return blocks.map(backwards)


class Groups:
    """A way to add up a list of matrices by label into a table, in time linear in their number.

    `labels` has an array for each axis of the table, which gives each matrix its place on that axis.
    The labels are sorted once, so that each later sum only adds up runs of neighbours.
    """

    def __init__(self, labels: tuple[Array, ...], shape: tuple[int, ...]) -> None:
        flat = np.ravel_multi_index(labels, shape)
        self._shape = shape
        self._order = np.argsort(flat, kind="stable") if (flat[1:] < flat[:-1]).any() else slice(None)
        ordered = flat[self._order]
        self._starts = np.flatnonzero(np.diff(ordered, prepend=-1))
        self._filled = ordered[self._starts]
        # reduceat is slow on many short runs, which strides take well if they are equally long.
        length, rest = divmod(len(flat), len(self._starts))
        is_even = length <= 4 and not rest and (self._starts == np.arange(0, len(flat), length)).all()
        self._stride = length if is_even else 0

    def sum(self, values: Series) -> Series:
        """The table of sums, with zeros where no matrix belongs."""

        def table(terms: Array) -> Array:
            terms = terms[..., self._order, :, :]
            if self._stride:
                sums = reduce(np.add, (terms[..., k :: self._stride, :, :] for k in range(self._stride)))
            else:
                sums = np.add.reduceat(terms, self._starts, axis=-3)
            front, matrix = terms.shape[:-3], terms.shape[-2:]
            if len(self._filled) < prod(self._shape):
                spread = values.arithmetic.zeros((*front, prod(self._shape), *matrix), sums)
                spread[..., self._filled, :, :] = sums
                sums = spread
            return sums.reshape(front + self._shape + matrix)

        return values.map(table)
