"""Sums over labelled groups, in time linear in the number of entries."""

from math import prod

import numpy as np

from symgap.numeric.arithmetic import Array, segment_sum
from symgap.numeric.series import Series


class Groups:
    """Puts each entry of a last axis in one cell of a table. `labels` has an array for each table axis."""

    def __init__(self, labels: tuple[Array, ...], shape: tuple[int, ...]) -> None:
        flat = np.ravel_multi_index(labels, shape)
        self._shape = shape
        self._order = np.argsort(flat, kind="stable") if (flat[1:] < flat[:-1]).any() else slice(None)
        ordered = flat[self._order]
        self._starts = np.flatnonzero(np.diff(ordered, prepend=-1))
        self._filled = ordered[self._starts]

    def sum(self, values: Series) -> Series:
        totals = values[..., self._order].map(lambda term: segment_sum(term, self._starts))
        return self._table(totals)

    def dot(self, a: Series, b: Series) -> Series:
        """The sum of a·b in each cell."""
        totals = a[..., self._order].product(
            b[..., self._order], lambda x, y: a.arithmetic.segment_dot(x, y, self._starts)
        )
        return self._table(totals)

    def _table(self, totals: Series) -> Series:
        size, zero = prod(self._shape), totals.arithmetic.array(0)

        def spread(term: Array) -> Array:
            if len(self._filled) < size:
                table = np.full((*term.shape[:-1], size), zero, dtype=term.dtype)
                table[..., self._filled] = term
                term = table
            return term.reshape(term.shape[:-1] + self._shape)

        return totals.map(spread)
