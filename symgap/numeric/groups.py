"""Sums over labelled groups, in time linear in the number of entries."""

from functools import reduce
from math import prod

import numpy as np

from symgap.numeric.arithmetic import Array
from symgap.numeric.series import Series


class Groups:
    """A way to add up a list of matrices, along the third axis from the end, into a table of them.

    `labels` has an array for each axis of the table, which gives each matrix its place on that axis.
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
