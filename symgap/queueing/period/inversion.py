"""The inversion over time: how many terms each result needs, and what its error then is.

Two short sums can agree on a wrong value. Services of a fixed length put kinks into every result, and a
*ripple* whose terms lie far beyond those of the smooth part. So the model first says whether the ripple is
below the accuracy (`Ripple`). If it is, terms are added until two filters agree. If not, the sum goes past
the ripple, which only doubles can afford, and what is left of it is measured and counted as an error.

In doubles, the error sets the disturbed copies apart. In high precision, each level has its own terms.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import ceil, inf, log, pi
from typing import Any, Protocol

import numpy as np

from symgap import progress
from symgap.errors import PrecisionError
from symgap.numeric.arithmetic import Arithmetic, Array, Double
from symgap.queueing.period.discounted import Beginning, Discounted
from symgap.queueing.period.summation import Summation

Transform = Callable[[Discounted], Array]
"""Gives some transforms of real functions, with the axes (θ, sample, value)."""

# The work that a result may take, in values of θ times the numbers of a kernel. Each is under a minute.
_MOST_WORK_IN_DOUBLE, _MOST_WORK = 3e6, 5e7
_OVERHEAD, _POINTS_OF_A_BOUNDARY, _FEW_TERMS = 20, 20, 1000
# Past the ripple, aliasing and rounding errors are about equal at this decay.
_DECAY_PAST_RIPPLE = 25


class Ripple(Protocol):
    """What a model knows of the kinks and jumps that its fixed times put into the results of a period."""

    @property
    def lattice(self) -> Fraction:
        """The longest time of which every fixed time is a multiple."""

    @property
    def times(self) -> Sequence[Fraction]:
        """The fixed times, in rising order."""

    def frequency_needed(self, decay: float) -> float:
        """Past this frequency no part of a result exceeds exp(−decay). It is infinite if the ripple does."""

    def room(self, side: int) -> Fraction:
        """The time from the end of the period to the next kink or jump: after it, or for −1 up to it."""


class Inverter:
    """The values at the end of a period of functions whose transforms are known, for so many digits."""

    def __init__(
        self,
        beginning: Beginning,
        period: Fraction,
        ripple: Ripple,
        arithmetic: Arithmetic,
        digits: int,
        cost: int,
    ) -> None:
        """`cost` is that of the kernel for one θ."""
        self.arithmetic, self._beginning, self._ripple = arithmetic, beginning, ripple
        self.aim = digits + 2
        """A sum past the ripple goes on until its relative error is 10^−aim. The aim may be changed."""
        self._is_double = isinstance(arithmetic, Double)
        decay = log(10) * (min(digits + 4, 12) if self._is_double else arithmetic.accuracy * 3 / 4)
        frequency, periods = ripple.frequency_needed(decay), 4 if self._is_double and digits > 6 else 3
        self.is_rippled = frequency == inf
        if self.is_rippled:
            if not self._is_double:
                raise PrecisionError("the services that take a fixed time leave too large a ripple")
            decay, periods, frequency = _DECAY_PAST_RIPPLE, 3, 0
        self.summation, self._tolerance = Summation(arithmetic, period, decay, periods), 10 * np.exp(-decay)
        self._terms = max(
            ceil(1.2 * self.summation.least_terms), ceil(2.5 * frequency * self.summation.span / (2 * pi))
        )
        per_term = (cost + _OVERHEAD) * (
            1 if self._is_double else arithmetic.accuracy * (1 + arithmetic.accuracy / 50)
        )
        self._most_terms = int((_MOST_WORK_IN_DOUBLE if self._is_double else _MOST_WORK) / per_term)
        self._block_size = max(128, 2**16 // cost)
        self._blocks: list[Discounted] = []
        self._bands: dict[int, tuple[Array, Discounted]] = {}

    def at(self, terms: Array) -> Discounted:
        """The system for the terms with these numbers."""
        return Discounted(self._beginning, self.arithmetic, self.summation.theta(terms))

    def transforms(self, transform: Transform, count: int, known: Array | None = None) -> Array:
        """The transform at the first values of θ, so many or more. Those that are `known` are kept."""
        while (done := sum(len(block.theta) for block in self._blocks)) < count:
            self._blocks.append(self.at(np.arange(done, min(count, done + self._block_size))))
        parts, done = [] if known is None else [known], 0
        for block in progress.track(self._blocks, "the period"):
            if (0 if known is None else len(known)) <= done < count:
                parts.append(transform(block))
            done += len(block.theta)
        return np.concatenate(parts)

    def values(self, transform: Transform, power: int, points: int = 1, negligible: float = 0) -> Array:
        """The functions at the end of the period, with the axes (sample, value).

        Their ripples fall no faster than this `power` of the frequency. The transform needs the kernel at so
        many points for each θ. An error that is `negligible` will do.
        """
        most = int(self._most_terms / (1 + points / _POINTS_OF_A_BOUNDARY))
        if self.is_rippled:
            values, errors = self._past_ripple(transform, power, most, negligible)
        else:
            values, errors = self._smooth(transform, most, negligible)
        errors = errors + negligible / 100
        if not self._is_double or len(values) == 1:
            return self.arithmetic.real(values)
        # No disturbed flow follows this pattern, and `double_error` multiplies the spread of four by 16.
        signs = np.resize([1, -1, -1, 1], len(values))[:, None]
        return np.asarray(values.real + signs * errors * len(values) / 16)

    def _sum(self, weights: Array, transforms: Array) -> Array:
        return np.asarray((transforms[: len(weights)] * weights[..., None]).sum(axis=0))

    def _noise(self, values: Array) -> Array | int:
        """Copies with the same damping differ by their rounding errors alone."""
        return np.asarray(abs(values[2:] - values[:-2]).max(axis=0)) if len(values) > 2 else 0

    def _smooth(self, transform: Transform, most: int, negligible: float) -> tuple[Array, Array]:
        """The sums, and their changes from a sixth fewer terms. As complex numbers, no phase hides those."""
        count, known = self._terms, None
        while True:
            if count > max(most, 8 * self._terms * self._is_double):
                raise PrecisionError("the inversion over time needs too many terms")
            known = self.transforms(transform, count, known)
            values, fewer = (self._sum(self.summation.weights(n), known) for n in (count, count * 5 // 6))
            errors = abs(values - fewer).max(axis=0)
            sizes = abs(known[:count] * self.summation.theta(np.arange(count))[..., None]).max(axis=(0, 1))
            # Values that come together have a common rounding error, as the probabilities do.
            allowed = self._tolerance * (sizes + sizes.min() + sizes[0] / 100) + 3 * self._noise(values)
            if not (errors.astype(float) > np.array(allowed, dtype=float) + negligible).any():
                return values, errors
            count = count * 3 // 2

    def _past_ripple(
        self, transform: Transform, power: int, most: int, negligible: float
    ) -> tuple[Array, Array]:
        """The sums of ever more terms, up to the limit of work.

        The ripple is often far below its bound. So a short sum comes first, with the ripple measured as its
        error. The next has three times the terms of the first ripple, if those can be afforded.
        """
        past = self._terms + ceil(3 * self.summation.span / self._ripple.times[0])
        count, known = past if past < 4 * self._terms else self._terms, None
        values, errors = np.zeros(1), np.full(1, inf)
        while True:
            known = self.transforms(transform, 2 * count, known)
            sums, changes = self._best_window(known, count)
            unresolved = self._unresolved(transform, power, count)
            floor = 3 * self._noise(sums) + np.ptp(sums, axis=0) / 4 + negligible
            allowed, changes = abs(sums).min(axis=0) / 10**self.aim + floor, changes + unresolved
            # Once a window fits between two kinks, only rounding errors are left, and those grow.
            is_stuck = (2 * changes > errors) & (self.summation.window(count) < self._ripple.lattice / 2)
            values, errors = np.where(changes < errors, sums, values), np.minimum(changes, errors)
            if count < past and 2 * past <= most and np.any(2 * unresolved > np.maximum(errors, 2 * allowed)):
                count = past
            elif (
                ((errors <= allowed) | is_stuck).all()
                or 4 * count > most
                or (2 * past > most and count > _FEW_TERMS)
            ):
                return values, errors
            else:
                count *= 2

    def _best_window(self, known: Array, count: int) -> tuple[Array, Array]:
        """Of three windows, each value takes the one with the least error: round the end, or to a side.

        A side is good if its window has no kink. Otherwise the two sides must agree as well.
        """
        summation, counts = self.summation, (2 * count, count)
        sums = {0: [self._sum(summation.weights(n), known) for n in counts]}
        for side in (1, -1):
            sums[side] = [self._sum(summation.one_sided(n, side), known).real for n in counts]
        errors = np.array([abs(more - fewer).max(axis=0) for more, fewer in sums.values()])
        # At a jump the real part settles halfway, while the imaginary part grows by ln(2)/π of it each time.
        errors[0] *= 3
        disagreement = abs(sums[1][0] - sums[-1][0]).max(axis=0) + errors[1] + errors[2]
        for row, side in ((1, 1), (2, -1)):
            errors[row] += 0 if summation.window(count) < self._ripple.room(side) else disagreement
        best = np.nan_to_num(errors, nan=inf).argmin(axis=0)
        return np.choose(best, [more.real for more, _ in sums.values()]), np.choose(best, errors)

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
                total += (3 + others) * self._amplitude(transform, round(middle))
        return total

    def _amplitude(self, transform: Transform, middle: int) -> Any:
        """That of the ripple whose terms lie round this one, at the end of the period."""
        if middle not in self._bands:
            terms, weights = self.summation.band(middle, min(2 * self._terms, middle))
            self._bands[middle] = weights, self.at(terms)
        weights, block = self._bands[middle]
        return abs(self._sum(weights, transform(block))).max(axis=0)
