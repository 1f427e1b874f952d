"""The inversion over time: how many terms each result needs, and what its error then is.

Two short sums can agree on a wrong value. Services of a fixed length put kinks into every result, and a
*ripple* whose terms lie far beyond those of the smooth part. So the model first says whether the ripple is
below the accuracy (`Ripple`). If it is, terms are added until two sums agree: first by Euler's method, and
then with a filter. If not, see `rippled`.

In doubles, the error sets the disturbed copies apart. In high precision, each level has its own terms.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate, chain, repeat
from math import ceil, inf, pi
from typing import Protocol

import numpy as np

from symgap import progress
from symgap.errors import PrecisionError
from symgap.numeric.arithmetic import Array, Double, as_array
from symgap.queueing.period.discounted import Discounted
from symgap.queueing.period.large_roots import Beginning
from symgap.queueing.period.summation import Summation
from symgap.queueing.state import SteadyState

Transform = Callable[[Discounted], Array]
"""Gives some transforms of real functions, with the axes (θ, sample, value)."""

# The work that a result may take, in values of θ times the numbers of a kernel. Each is under a minute.
_MOST_WORK_IN_DOUBLE, _MOST_WORK = 4e6, 5e7
_OVERHEAD, _PAIRS, _POINTS_OF_A_BOUNDARY, _TINY = 20, 4, 20, 1e-300


class Ripple(Protocol):
    """What a model knows of the kinks and jumps that its fixed times put into the results of a period."""

    @property
    def lattice(self) -> Fraction:
        """The longest time of which every fixed time is a multiple."""

    @property
    def times(self) -> Sequence[Fraction]:
        """The fixed times, in rising order."""

    @property
    def saturated(self) -> SteadyState:
        """The queue without a period, in plain doubles."""

    def frequency_needed(self, decay: float) -> float:
        """Past this frequency no part of a result exceeds exp(−decay). It is infinite if the ripple does."""

    def room(self, side: int) -> Fraction:
        """The time from the end of the period to the next kink or jump: after it, or for −1 up to it."""


class Inverter:
    """The values at the end of a period of functions whose transforms are known."""

    is_rippled = False

    def __init__(self, beginning: Beginning, summation: Summation, ripple: Ripple, cost: int) -> None:
        """`cost` is that of the kernel for one θ."""
        self.arithmetic = arithmetic = summation.arithmetic
        self.summation, self.beginning, self._ripple = summation, beginning, ripple
        self._is_double, self._tolerance = isinstance(arithmetic, Double), 10 * np.exp(-summation.decay)
        self.aim = 5
        """A sum past the ripple goes on until its relative error is 10^−aim. The aim may be changed."""
        frequency = 0 if self.is_rippled else ripple.frequency_needed(summation.decay)
        needed = ceil(2.5 * frequency * summation.span / (2 * pi))
        self._terms = max(ceil(1.2 * summation.least_terms), needed)
        shorter = (ceil(share * summation.euler_terms) for share in (1.2, 1.55))
        self._euler_counts = [count for count in shorter if count > 1.2 * needed]
        slowness = _PAIRS if arithmetic.has_blas else arithmetic.accuracy * (1 + arithmetic.accuracy / 50)
        per_term = (cost + _OVERHEAD) * (1 if self._is_double else slowness)
        self._most_terms = int((_MOST_WORK_IN_DOUBLE if self._is_double else _MOST_WORK) / per_term)
        self._block_size = max(2, 2**16 // cost)
        self._blocks: dict[int, list[Discounted]] = defaultdict(list)

    def at(self, terms: Array) -> Discounted:
        """The system for the terms with these numbers."""
        return Discounted(self.beginning, self.arithmetic, self.summation.theta(terms))

    def transforms(
        self, transform: Transform, terms: Array, known: Array | None = None, kind: int = 0
    ) -> Array:
        """The transform for these terms, and perhaps for some more. Those that are `known` are kept.

        Each `kind` is one sequence of terms, of which these are the first.
        """
        blocks, start = self._blocks[kind], 0 if known is None else len(known)
        while (done := sum(len(block.theta) for block in blocks)) < len(terms):
            blocks.append(self.at(terms[done : done + self._block_size]))
        firsts = accumulate((len(block.theta) for block in blocks), initial=0)
        new = [block for block, first in zip(blocks, firsts, strict=False) if start <= first < len(terms)]
        parts = map(transform, progress.track(new, "the period"))
        return np.concatenate([*parts] if known is None else [known, *parts])

    def values(self, transform: Transform, power: int, points: int = 1, negligible: float = 0) -> Array:
        """The functions at the end of the period, with the axes (sample, value).

        Their ripples fall no faster than this `power` of the frequency. The transform needs the kernel at so
        many points for each θ. An error that is `negligible` will do.
        """
        most = int(self._most_terms / (1 + points / _POINTS_OF_A_BOUNDARY))
        values, errors = self._summed(transform, power, most, negligible)
        errors = errors + negligible / 100
        if not self._is_double or len(values) == 1:
            return self.arithmetic.real(values)
        # No disturbed flow follows this pattern, and `double_error` multiplies the spread of four by 16.
        signs = np.resize([1, -1, -1, 1], len(values))[:, None]
        return as_array(values.real + signs * errors * len(values) / 16)

    def _sum(self, weights: Array, transforms: Array) -> Array:
        return as_array((transforms[: len(weights)] * weights[..., None]).sum(axis=0))

    def _noise(self, values: Array) -> Array | int:
        """Copies with the same damping differ by their rounding errors alone."""
        return as_array(abs(values[2:] - values[:-2]).max(axis=0)) if len(values) > 2 else 0

    def _summed(self, transform: Transform, power: int, most: int, negligible: float) -> tuple[Array, Array]:
        """The sums, and their changes from a sixth fewer terms. As complex numbers, no phase hides those."""
        known, earlier = None, inf
        filtered = accumulate(repeat(0), lambda count, _: count * 3 // 2, initial=self._terms)
        for weights, count in chain(
            zip(repeat(self.summation.euler), self._euler_counts),
            zip(repeat(self.summation.weights), filtered),
        ):
            if count > max(most, 8 * self._terms * self._is_double):
                break
            known = self.transforms(transform, np.arange(count), known)
            values, fewer = (self._sum(weights(n), known) for n in (count, count * 5 // 6))
            errors = _sizes(values - fewer).max(axis=0)
            sizes = _sizes(known[:count] * self.summation.theta(np.arange(count))[..., None]).max(axis=(0, 1))
            allowed = self._tolerance * (sizes + sizes.min()) + 3 * self._noise(values)
            if not self.arithmetic.has_blas:
                # Values that come together have a common rounding error, as the probabilities do.
                allowed += self._tolerance * sizes[0] / 100
            excess = np.max(errors / (allowed + negligible + _TINY))
            # High precision has no copies to show its noise. A tiny change that no longer falls is that.
            is_noise = not self._is_double and earlier < 1.2 * excess < self._tolerance ** (-1 / 2)
            if is_noise or not excess > 1:
                return values, errors
            earlier = excess if count >= self._terms else inf
        raise PrecisionError("the inversion over time needs too many terms")


def _sizes(values: Array) -> Array:
    return as_array(abs(values.astype(complex)))
