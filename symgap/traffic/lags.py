"""Distributions of the lag, known through the expectations of a few functions over each cell.

Within a cell, all that depends on the lag y is a combination of 1, exp(−sy), and the probability that the
road stays clear from y to the cell's upper end. So those functions' expectations are all that the kernel
needs, however many types there are, and even after idling has made the lag continuous.

A *table* holds one function's expectations. It is a row of blocks, one for each cell, with a column for
each phase of the stream at the end of the lag. Its rows are separate distributions.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from symgap.numeric.arithmetic import Array
from symgap.numeric.blocks import Groups, side_by_side, split, stacked, sums_from, times, unstacked
from symgap.numeric.series import Series, concatenate
from symgap.symbolic.attempt import lag_left
from symgap.traffic import factors
from symgap.traffic.samples import Samples


@dataclass(frozen=True, eq=False)
class LagFunction:
    """An exponential function of the lag, which is 1 at an *anchor* in each cell."""

    of_distance: Callable[[Series], Series]
    """Its value at the lag less the anchor."""
    after_idling: Callable[[Series], Series]
    """Multiplies a list of blocks by the function's factor `attempt.idling`."""
    s: Series
    """The s of exp(−sy), or 0 if the function is a probability."""
    anchors: Series | None = None
    """None if they are all 0."""

    def at(self, lags: Series, cells: Array) -> Series:
        """The values at a list of lags, which lie in these cells."""
        return self.of_distance(lags if self.anchors is None else lags - self.anchors[..., cells, :, :])


def discount(samples: Samples, s: Series) -> LagFunction:
    """exp(−sy)."""
    road, rate, negated = samples.road, samples.arrival_rate, -s
    return LagFunction(
        lambda lags: (negated * lags).exp(), lambda x: x * factors.idling_of_discount(road, s, rate), s
    )


def discount_near_rate(samples: Samples, order: int) -> LagFunction:
    """exp(−sy) as a series in s − λ. Idling divides by that variable, and so costs one order."""
    rate = samples.arrival_rate
    s = rate + Series.variable(samples.arithmetic, order)[..., None, None, None] if order else rate
    return LagFunction(discount(samples, s).of_distance, lambda x: x.cancelled() * -rate, s)


def probabilities(samples: Samples) -> tuple[LagFunction, LagFunction]:
    """The constant 1, and the probability that the road stays clear up to the upper end of the cell."""
    road, rate = samples.road, samples.arrival_rate
    zero, one = (samples.constant(samples.arithmetic.array([[[[x]]]])) for x in (0, 1))
    return LagFunction(lambda lags: one, lambda x: x, zero), LagFunction(
        lambda distances: factors.clear(road, -distances),
        lambda x: x @ factors.idling_of_clear(road, rate),
        zero,
        samples.uppers,
    )


@dataclass(frozen=True)
class Lags:
    """Some distributions of the lag, or any linear function of them: a table for each `LagFunction`.

    It stands for a row over the paper's types, such as f(0), or for a matrix such as V. Sums and
    products only build a function. No number is computed until a table is asked for.
    """

    table: Callable[[LagFunction], Series]
    __array_ufunc__ = None  # makes array @ lags call __rmatmul__

    def cached(self) -> Lags:
        """The same, with each table kept for as long as its function exists."""
        known: WeakKeyDictionary[LagFunction, Series] = WeakKeyDictionary()
        return Lags(lambda f: known.get(f) or known.setdefault(f, self.table(f)))

    def __add__(self, other: Lags) -> Lags:
        return Lags(lambda f: self.table(f) + other.table(f))

    def __sub__(self, other: Lags) -> Lags:
        return Lags(lambda f: self.table(f) - other.table(f))

    def __mul__(self, factor: Series) -> Lags:
        return Lags(lambda f: self.table(f) * factor)

    def __rmatmul__(self, rows: Series | Array) -> Lags:
        return Lags(lambda f: rows @ self.table(f))


class Idling:
    """What is left of some lags when the next platoon arrives, an exponential time later (Theorem 1).

    A lag y above b runs down past b with the probability exp(−λ(y − b)). So the table of `at_rate`, the
    function exp(−λy), gives the probability of *crossing* the lower end of each cell: add up its entries
    from that cell on, and multiply by exp(λb). By `attempt.idling`, a cell's new expectation is then its
    old one, plus what runs down into it, less what runs out of it, times a factor.
    """

    def __init__(self, samples: Samples, lags: Lags, at_rate: LagFunction) -> None:
        self._samples, self._lags = samples, lags
        self._lowers = samples.listed(lambda model: model.cells.lowers)
        reaching = sums_from(split(samples.constant(lags.table(at_rate).value), samples.phases))
        self._crossing = reaching * (samples.arrival_rate * self._lowers).exp()
        self.ran_out = self._crossing[..., 0, :, :]
        """The probability that nothing is left, by the phase at the end of the lag."""

    def flux(self, f: LagFunction) -> Series:
        """For each cell, the function at its upper end times P(crossing that), less the same below."""
        cells = np.arange(len(self._samples.outcomes.cells))
        leaving = times(self._crossing, f.at(self._lowers, cells))
        if len(cells) == 1:
            return -leaving
        entering = times(self._crossing[..., 1:, :, :], f.at(self._lowers[..., 1:, :, :], cells[:-1]))
        return concatenate([entering - leaving[..., :-1, :, :], -leaving[..., -1:, :, :]], axis=-3)

    def table(self, f: LagFunction) -> Series:
        """The table of the lags that have not run out."""
        if self._samples.is_light:
            return 0 * self._lags.table(f)
        return side_by_side(f.after_idling(split(self._lags.table(f), self._samples.phases) + self.flux(f)))


class PassingOn:
    """W: the drivers whose gap fits inside a lag, and who pass on the rest of it. `reuse` has the moves.

    A move shortens every lag of one cell by the same merging time, and lands in a single cell. That only
    multiplies an exponential function of the lag by a constant. So W acts on each function's table by
    itself, as a sparse matrix with an entry for each move (derivations/full_reuse.md).
    """

    def __init__(self, samples: Samples) -> None:
        self._phases, cells = samples.phases, samples.outcomes.cells
        self._cells, self._targets = np.array([move[:2] for move in cells.moves]).T
        self._by_cell, self._by_target = (Groups((x,), (len(cells),)) for x in (self._cells, self._targets))
        self.merging_times = samples.listed(lambda model: [move.merging_time for move in model.cells.moves])
        self._weights = samples.listed(lambda model: [move.weight for move in model.cells.moves])
        self._shifts = Lags(self._shift(self._cells, self._targets, self.merging_times)).cached().table

    @staticmethod
    def _shift(cells: Array, targets: Array, merging_times: Series) -> Callable[[LagFunction], Series]:
        """The factor by which each move changes a function, which is its value at the moved anchor."""
        return lambda f: f.at(
            lag_left(0 if f.anchors is None else f.anchors[..., cells, :, :], merging_times), targets
        )

    def after(self, lags: Lags, merging: Series) -> Lags:
        """The product lags·W, given the transform of each move's merging time."""

        def table(f: LagFunction) -> Series:
            moved = split(lags.table(f), self._phases)[..., self._cells, :, :]
            return side_by_side(
                self._by_target.sum(times(moved, self._shifts(f) * (self._weights * merging)))
            )

        return Lags(table)

    def before(self, columns: Series, f: LagFunction, merging: Series) -> Series:
        """The product W·columns, for the coefficients of one function in some functions of the lag."""
        moved = unstacked(columns, self._phases)[..., self._targets, :, :]
        return stacked(self._by_cell.sum(times(self._shifts(f) * (self._weights * merging), moved)))
