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
        """Counts are rounded up, so that nearby ones share a circle."""
        least = 8 * max(count, 8) if isinstance(arithmetic, Double) else 2 * count + 6
        step = 1 << max(least.bit_length() - 3, 3)
        return CauchyCircle(arithmetic, -(-least // step) * step)

    @property
    def _radius(self) -> Array:
        return self.arithmetic.power_of_ten(-self.arithmetic.accuracy / self.nodes)

    @property
    def points(self) -> Array:
        return np.asarray(self._radius * upper_half(self.arithmetic, self.nodes))

    def coefficients(self, values: Array, count: int) -> Array:
        """From the values at `points`, the first coefficients along a last axis."""
        arithmetic, nodes, orders = self.arithmetic, self.nodes, np.arange(count)
        if isinstance(arithmetic, Double):
            sums = np.fft.fft(values.T, nodes)[:, :count] * arithmetic.turns(-orders, 2 * nodes)
        else:  # The values cost far more than these sums.
            turns, odd = arithmetic.turns(-np.arange(2 * nodes), 2 * nodes), np.arange(1, nodes, 2)[:, None]
            sums = np.hstack([arithmetic.matmul(values.T, turns[odd * n % (2 * nodes)]) for n in orders])
        return np.asarray(arithmetic.real(sums) * 2 / nodes / self._radius**orders)
