"""Between a list of matrices, along the third axis from the end, and one large matrix of such blocks."""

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


def sums_from(blocks: Series) -> Series:
    """For each block of the list, its sum with all later ones."""

    def backwards(x: Array) -> Array:
        return np.cumsum(x[..., ::-1, :, :], axis=-3)[..., ::-1, :, :]

    return blocks.map(backwards)
