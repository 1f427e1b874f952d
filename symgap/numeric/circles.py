"""Points on circles, and Taylor coefficients by Cauchy's formula."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symgap import progress
from symgap.numeric.arithmetic import Arithmetic, Array, Double


def upper_half(arithmetic: Arithmetic, count: int) -> Array:
    """The roots of z^count = −1 above the real axis, for an even count, as a column.

    A real function takes conjugate values at the others. None is real, and so none hits a real root.
    """
    return arithmetic.turns(np.arange(1, count, 2), 2 * count)[:, None]


def in_blocks(function: Callable[[Array], Array], points: Array, size: int, label: str) -> Array:
    """A function at many points, so many at a time, to bound the memory and to report progress."""
    starts = range(0, len(points), size)
    return np.concatenate([function(points[i : i + size]) for i in progress.track(starts, label)])


@dataclass(frozen=True)
class CauchyCircle:
    """Gives the Taylor coefficients at 0 of a real function that is bounded by 1 in the unit disk.

    Aliasing errs by less than 10^−accuracy. An error in the function's values grows by at most
    10^(accuracy/2) in mpmath, and by 100 in double precision, where nodes are cheap.
    """

    arithmetic: Arithmetic
    nodes: int

    @staticmethod
    def for_coefficients(arithmetic: Arithmetic, count: int) -> "CauchyCircle":
        least = 8 * count if isinstance(arithmetic, Double) else min(3 * count, 2 * count + 32)
        return CauchyCircle(arithmetic, 1 << (max(least, 16) - 1).bit_length())

    @property
    def _radius(self) -> Array:
        return self.arithmetic.power_of_ten(-self.arithmetic.accuracy / self.nodes)

    @property
    def points(self) -> Array:
        return np.asarray(self._radius * upper_half(self.arithmetic, self.nodes))

    def coefficients(self, values: Array, count: int) -> Array:
        """From the values at `points`, the first coefficients along a last axis."""
        spectrum = _fourier(self.arithmetic, np.concatenate([values, np.conj(values[::-1])]))[:count]
        orders = np.arange(count)[:, None]
        scale = self.arithmetic.turns(-orders, 2 * self.nodes) / self._radius**orders / self.nodes
        return self.arithmetic.real(spectrum * scale).T


def _fourier(arithmetic: Arithmetic, values: Array) -> Array:
    """The discrete Fourier transform along the first axis, whose length is a power of 2."""
    if isinstance(arithmetic, Double):
        return np.fft.fft(values, axis=0)
    size = len(values)
    twiddles = arithmetic.turns(-np.arange(size // 2), size)
    stage = values[None]
    while len(stage) < size:
        half = stage.shape[1] // 2
        even, odd = stage[:, :half], stage[:, half:] * twiddles[::half, None, None]
        stage = np.concatenate([even + odd, even - odd])
    return stage[:, 0]
