"""Taylor coefficients by Cauchy's formula, with the trapezoid rule on a circle.

For f(z) = Σ a_k z^k and the n roots w of wⁿ = −1, the mean of f(rw)/(rw)^k is
a_k − a_(k+n) rⁿ + a_(k+2n) r²ⁿ − …. The terms after the first are the *aliasing* error.

The radius r is chosen to make that error negligible, and one Fourier transform gives the means for all k.
Dividing by r^k magnifies rounding errors, so there are several nodes for each coefficient. See Abate and
Whitt, "Numerical inversion of probability generating functions", Oper. Res. Lett. 12 (1992).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import ceil, inf, log

import numpy as np

from symgap import progress
from symgap.numeric.arithmetic import Arithmetic, Array, as_array

# The usual rounding error of a coefficient, in units of 10^−accuracy.
_NOISE = 9
# A value may err by so many times that, and a coefficient by so many where the function cancels.
_PROBE, _CANCELLED = 12, 300
_MOST_NODES, _POINTS_AT_ONCE = 512, 2048
# A radius whose log10 is less than this below 0 counts as near the unit circle.
_NEAR_ONE = 0.06
# As a share of a turn. Its prime denominator is far above any power of z that platoons bring.
_FURTHER_POINT = np.array([143_003]), 1_000_003
# A guess at the radius of convergence in z.
_USUAL_REACH = 2.2


def upper_half(arithmetic: Arithmetic, count: int) -> Array:
    """The roots of z^count = −1 above the real axis, for an even count, as a column.

    A real function takes conjugate values at the others. None is real, and so none hits a real root.
    """
    return arithmetic.turns(np.arange(1, count, 2), 2 * count)[:, None]


def in_blocks(function: Callable[[Array], Array], points: Array, size: int, label: str) -> Array:
    """A function at many points, so many at a time, to bound the memory and to report progress."""
    starts = range(0, len(points), size)
    return np.concatenate([function(points[i : i + size]) for i in progress.track(starts, label)])


def interpolant(
    arithmetic: Arithmetic,
    function: Callable[[Array], Array],
    radius: Array,
    count: int,
    *,
    is_real: bool = True,
    ratio: float = 0,
) -> Callable[[Array], Array]:
    """A power series on a circle, as a polynomial if that saves work at so many points. Otherwise it stays.

    The values at n nodes give n Taylor coefficients. Those are kept if the last are as small as rounding
    errors, and if a further point bears them out. Otherwise their fall shows how far n must grow. A real
    series needs only the nodes above the real axis, and the count includes those below. `ratio` is a guess at
    that of one term to the one before.
    """
    if not arithmetic.has_blas:
        return function
    ratio, share = ratio or min(float(radius.flat[0]), 1) / _USUAL_REACH, _NOISE * 10.0**-arithmetic.accuracy
    nodes = 8 * ceil(log(share) / log(ratio) / 7)
    while 2 * nodes <= min(count, 2 * _MOST_NODES):
        odd, orders = np.arange(1, nodes * (2 - is_real), 2), np.arange(nodes)[:, None]
        points = np.concatenate([arithmetic.turns(odd, 2 * nodes), arithmetic.turns(*_FURTHER_POINT)])
        values = function(points.reshape(-1, *[1] * radius.ndim) * radius)
        turns = arithmetic.turns((nodes - orders * odd) % (2 * nodes) - nodes, 2 * nodes)
        sums = turns @ values[:-1].reshape(len(odd), -1)
        coefficients = (arithmetic.real(sums) if is_real else sums) / len(odd)
        polynomial = partial(_polynomial, coefficients.reshape(nodes, *values.shape[1:]), radius)

        earlier, _, last = abs(coefficients[-3 * nodes // 8 :].astype(complex)).reshape(3, -1).max(axis=1)
        miss = abs((polynomial(points[-1:] * radius.ravel()) - values[-1:]).astype(complex)).max()
        noise = share * (size := abs(values.astype(complex)).max())
        # Terms that have stopped falling this far down are the function's own rounding errors.
        noise = max(noise, last) if earlier < 3 * last < _CANCELLED * noise else noise
        if last <= noise and miss < _PROBE * noise:
            return polynomial
        if not (fall := max(last, miss / _PROBE) / size) < 1e-2:
            break
        nodes = 8 * ceil(nodes * max(1.2 * log(share) / log(fall), 1.5) / 8)
    return function


def _polynomial(coefficients: Array, radius: Array, z: Array) -> Array:
    """The polynomial in z/radius, as a product with the table of the powers."""
    ratios, values = (z / radius).reshape(-1, 1), []
    for start in range(0, len(ratios), _POINTS_AT_ONCE):
        some = ratios[start : start + _POINTS_AT_ONCE]
        powers = np.cumprod(np.hstack([some**0, some.repeat(len(coefficients) - 1, axis=1)]), axis=1)
        values.append(powers @ coefficients.reshape(len(coefficients), -1))
    return np.concatenate(values).reshape(-1, *coefficients.shape[1:])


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
    def log_radius(self) -> float:
        """log10 of the radius."""
        return self.log_scale - self.arithmetic.accuracy / self.nodes

    @property
    def radius(self) -> Array:
        """As an array with one entry."""
        return self.arithmetic.power_of_ten(self.log_radius)

    @property
    def points(self) -> Array:
        """The nodes above the real axis, as a column."""
        return as_array(upper_half(self.arithmetic, self.nodes) * self.radius)

    def coefficients(self, values: Array, count: int) -> Array:
        """From the values at `points`, the first coefficients along a last axis."""
        arithmetic, nodes, orders = self.arithmetic, self.nodes, np.arange(count)
        sums = arithmetic.fourier_sums(values.T, nodes, count) * arithmetic.turns(-orders, 2 * nodes)
        aliasing = arithmetic.within(self.radius**nodes)  # since probabilities sum to at most 1
        return as_array(arithmetic.real(sums) * 2 / nodes / self.radius**orders + aliasing)


class Tables:
    """A power series on circles about 0. A polynomial that stands for it on one does so inside that too."""

    def __init__(self, function: Callable[[Array], Array], *, axes: int = 1, is_real: bool = True) -> None:
        """The function takes its points with so many further axes."""
        self._function = self._polynomial = function
        self._log_radius, self._shape, self._is_real = -inf, (1,) * axes, is_real

    def on(self, arithmetic: Arithmetic, log_radius: float, count: int) -> Callable[[Array], Array]:
        """The series or its `interpolant`. One near the unit circle is taken there, to serve the next too."""
        if log_radius > self._log_radius:
            log_radius = 0 if -_NEAR_ONE < log_radius < 0 else log_radius
            radius = arithmetic.power_of_ten(log_radius).reshape(self._shape)
            found = interpolant(arithmetic, self._function, radius, count, is_real=self._is_real)
            if found is self._function:
                return found
            self._polynomial, self._log_radius = found, log_radius
        return self._polynomial
