"""Taylor coefficients by Cauchy's formula, with the trapezoid rule on a circle.

For f(z) = Σ a_k z^k and the n roots w of wⁿ = −1, the mean of f(rw)/(rw)^k is
a_k − a_(k+n) rⁿ + a_(k+2n) r²ⁿ − …. The terms after the first are the *aliasing* error.

The radius r is chosen to make that error negligible, and one Fourier transform gives the means for all k.
Dividing by r^k magnifies rounding errors, so there are several nodes for each coefficient. See Abate and
Whitt, "Numerical inversion of probability generating functions", Oper. Res. Lett. 12 (1992).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symgap import progress
from symgap.numeric.arithmetic import Arithmetic, Array

_FEWEST_NODES, _ROUNDING = 32, 2.0**-50


def upper_half(arithmetic: Arithmetic, count: int) -> Array:
    """The roots of z^count = −1 above the real axis, for an even count, as a column.

    A real function takes conjugate values at the others. None is real, and so none hits a real root.
    """
    return arithmetic.turns(np.arange(1, count, 2), 2 * count)[:, None]


def in_blocks(function: Callable[[Array], Array], points: Array, size: int, label: str) -> Array:
    """A function at many points, so many at a time, to bound the memory and to report progress."""
    starts = range(0, len(points), size)
    return np.concatenate([function(points[i : i + size]) for i in progress.track(starts, label)])


def resampled(arithmetic: Arithmetic, function: Callable[[Array], Array], points: Array) -> Array:
    """A real power series at many points of `upper_half` on one circle, from its values at fewer, in doubles.

    The values at n points give n Taylor coefficients, which give the rest. That is kept if the last
    coefficients are as small as rounding errors, and if one of the points bears it out. Otherwise n grows.
    """
    count, radius, probe = 2 * len(points), abs(points[0, 0]), None
    nodes = _FEWEST_NODES
    while arithmetic.surveys_cheaply and 3 * nodes <= count:
        probe = function(points[1:2]) if probe is None else probe
        known = function(upper_half(arithmetic, nodes) * radius)
        orders = np.arange(nodes).reshape(-1, *[1] * (known.ndim - 1))
        spectrum = np.fft.fft(np.concatenate([known, known[::-1].conj()]), axis=0) / nodes
        coefficients = (spectrum * arithmetic.turns(-orders, 2 * nodes)).real
        noise = _ROUNDING * abs(known).max()
        if abs(coefficients[-nodes // 8 :]).max() < noise:
            values = np.fft.ifft(coefficients * arithmetic.turns(orders, 2 * count), count, axis=0)
            if abs(values[1] * count - probe).max() < 8 * noise:
                return np.asarray(values[: len(points)] * count)
        nodes *= 3 if nodes == _FEWEST_NODES else 2
    return function(points)


@dataclass(frozen=True)
class CauchyCircle:
    """A circle about 0 that gives the probabilities of a generating function, aliased by 10^−accuracy."""

    arithmetic: Arithmetic
    nodes: int
    log_scale: float
    """log10 of a radius up to which the function is analytic. A proof needs it to be 0."""

    @staticmethod
    def for_coefficients(arithmetic: Arithmetic, count: int, log_scale: float) -> "CauchyCircle":
        """A circle with enough nodes. Counts are rounded up, so that nearby ones share a circle."""
        least = arithmetic.nodes_per_coefficient * (count + 3)
        step = 1 << max(least.bit_length() - 3, 3)
        return CauchyCircle(arithmetic, -(-least // step) * step, log_scale)

    @property
    def _radius(self) -> Array:
        return self.arithmetic.power_of_ten(self.log_scale - self.arithmetic.accuracy / self.nodes)

    @property
    def points(self) -> Array:
        """The nodes above the real axis, as a column."""
        return np.asarray(upper_half(self.arithmetic, self.nodes) * self._radius)

    def coefficients(self, values: Array, count: int) -> Array:
        """From the values at `points`, the first coefficients along a last axis."""
        arithmetic, nodes, orders = self.arithmetic, self.nodes, np.arange(count)
        sums = arithmetic.fourier_sums(values.T, nodes, count) * arithmetic.turns(-orders, 2 * nodes)
        aliasing = arithmetic.within(self._radius**nodes)  # since probabilities sum to at most 1
        return np.asarray(arithmetic.real(sums) * 2 / nodes / self._radius**orders + aliasing)
