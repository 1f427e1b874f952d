"""The inversion over time where the ripple may matter, in doubles.

1. A short sum comes first. The ripples beyond it are measured, and count as its error. They are often far
   below their bound, and that is then all.
2. Otherwise the sum goes past the first three ripples, and its terms double until the error is small enough.
   With one fixed time and a long period, only a band of terms round each ripple's frequency is needed.
3. Each sum is taken in several windows, lest a kink near the end of the period slow it down.
"""

from fractions import Fraction
from functools import cache
from math import ceil, inf
from typing import Any

import numpy as np

from symgap.errors import PrecisionError
from symgap.numeric.arithmetic import Array
from symgap.queueing.period.discounted import Discounted
from symgap.queueing.period.inversion import Inverter, Transform

_SIDES = (0, 1, -1)
# A sum that cannot pass the ripple stops after so many terms.
_FEW_TERMS = 1000
# The kernel of a law grows with the frequency. No further doubling starts from this many numbers.
_LARGE_KERNELS = 1.5e7


class RippledInverter(Inverter):
    """An `Inverter` for a period in which the ripple is not known to be below the accuracy."""

    is_rippled = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._spacing = self.summation.span / self._ripple.times[0]
        """The terms from one ripple of the shortest fixed time to the next."""
        self._band, self._windows = cache(self._band_round), cache(self._windows_of)

    def _summed(self, transform: Transform, power: int, most: int, negligible: float) -> tuple[Array, Array]:
        """The sums of ever more terms, up to the limit of work."""
        count, width, known = self._terms, 0, None
        values, errors, past = np.zeros(1), np.full(1, inf), 2 * ceil((self._terms + 3 * self._spacing) / 2)
        while True:
            terms = self._chosen(2 * count, width)[0]
            known = self.transforms(transform, terms, known, width)
            sums, changes = self._best_window(known, count, width)
            unresolved = self._unresolved(transform, power, count)
            floor = 3 * self._noise(sums) + np.ptp(sums, axis=0) / 4 + negligible
            allowed, changes = abs(sums).min(axis=0) / 10**self.aim + floor, changes + unresolved
            # Once a window fits between two kinks, only rounding errors are left, and those grow.
            is_stuck = (2 * changes > errors) & (self.summation.window(count) < self._ripple.lattice / 2)
            values, errors = np.where(changes < errors, sums, values), np.minimum(changes, errors)
            size = sum(block.kernel.cost for block in self._blocks[width][: len(terms) // self._block_size])
            if ((errors <= allowed) | is_stuck).all() or size > _LARGE_KERNELS:
                return values, errors
            if 2 * count < past and np.any(2 * unresolved > np.maximum(errors, 2 * allowed)):
                # The bands are as wide as the smooth part has turned out to need.
                wide = 2 * count if len(self._ripple.times) == 1 and 6 * count < self._spacing else 0
                if 2 * (7 * wide if wide else past) <= most:
                    count, width, known = past, wide, None if wide else known
                    continue
                if count > _FEW_TERMS:
                    return values, errors
            if 2 * len(terms) > most:
                return values, errors
            count *= 2

    def _chosen(self, count: int, width: int) -> tuple[Array, Array]:
        """The terms below the count, or those within a width of a ripple, and their distances from it."""
        if not width:
            return np.arange(count), np.zeros(count)
        middles = np.array([round(n * self._spacing) for n in range(int(count / self._spacing) + 2)])
        distances = np.tile(np.arange(1 - width, width), len(middles))
        terms = middles.repeat(2 * width - 1) + distances
        return terms[kept := (terms >= 0) & (terms < count)], distances[kept]

    def _windows_of(self, count: int, width: int) -> list[list[Array]]:
        """For each window: the weights of twice so many terms, of so many, and of bands a sixth narrower.

        With no backlog there are no jumps, and the sharp kinks lie on the lattice. If the end does too, the
        error of the window round it falls as 1/terms. Richardson's extrapolation then gives a fourth window.
        """
        summation, (terms, distances) = self.summation, self._chosen(2 * count, width)

        def weights(length: int, side: int) -> Array:
            own = summation.windowed(terms[terms < length], length, side)
            return np.pad(own, ((0, len(terms) - len(own)), (0, 0)))

        pairs = [(weights(2 * count, side), weights(count, side)) for side in _SIDES]
        if (
            not self.beginning.backlog
            and not summation.period % self._ripple.lattice
            and count > 2 * self._terms
        ):
            more, fewer = pairs[0]
            pairs.append((2 * more - fewer, 2 * fewer - weights(count // 2, 0)))
        wide, narrow = (summation.taper(distances, x) if x else 1 for x in (width, width * 5 // 6))
        return [[more * wide, fewer * wide, more * narrow] for more, fewer in pairs]

    def _best_window(self, known: Array, count: int, width: int) -> tuple[Array, Array]:
        """Of the windows, each value takes the one with the least error: round the end, or to a side.

        A side is good if its window has no kink. Otherwise the two sides must agree as well.
        """
        sums = np.array([[self._sum(x, known) for x in weights] for weights in self._windows(count, width)])
        sums[1:3] = sums[1:3].real
        errors = abs(sums[:, 1:] - sums[:, :1]).max(axis=2).sum(axis=1)
        # At a jump the real part settles halfway, while the imaginary part grows by ln(2)/π of it each time.
        errors[::3] *= 3
        disagreement = abs(sums[1, 0] - sums[2, 0]).max(axis=0) + errors[1] + errors[2]
        for row in (1, 2):
            errors[row] += disagreement * (self.summation.window(count) >= self._ripple.room(_SIDES[row]))
        best = np.nan_to_num(errors, nan=inf).argmin(axis=0)
        return np.choose(best, sums[:, 0].real), np.choose(best, errors)

    def _unresolved(self, transform: Transform, power: int, count: int) -> Array | int:
        """An estimate from above of the ripples beyond so many terms, from those that stand for them.

        The ripple of the lattice dies out most slowly, and those of the fixed times themselves come first.
        These are measured. The others lie about 2π/(longest fixed time) apart or more, and their amplitude
        is taken to be that of a measured one, scaled by the power of the frequency.
        """
        span, times, total = self.summation.span, self._ripple.times, 0
        spacing = span / times[-1]
        lowest = max(Fraction(count, 3), spacing)
        for middle in {span / step for step in (self._ripple.lattice, times[0], times[-1])}:
            if middle > 1e9:
                raise PrecisionError("the merging times have so many decimals that their ripple has no bound")
            if 3 * middle > count:
                others = float((middle / lowest) ** power * lowest / spacing)
                weights, block = self._band(round(middle))
                total += (3 + others) * abs(self._sum(weights, transform(block))).max(axis=0)
        return total

    def _band_round(self, middle: int) -> tuple[Array, Discounted]:
        """The weights and the system that measure the ripple whose terms lie round this one."""
        terms, weights = self.summation.band(middle, min(2 * self._terms, middle))
        return weights, self.at(terms)
