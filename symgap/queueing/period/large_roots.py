"""Where the large roots of system (3.8) lie for some values of θ, well enough to draw circles round them."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from symgap.errors import PrecisionError
from symgap.numeric.arithmetic import Arithmetic, Array, Double
from symgap.numeric.circles import in_blocks, interpolant
from symgap.numeric.series import Series
from symgap.queueing.batch import Batch
from symgap.queueing.expansion import reduced

# Roots above this size get circles of their own. One about 0 takes the rest, and is as small as it can be.
_LARGE_ROOT = 0.2
_FIRST_STEPS, _MOST_STEPS, _USUAL_POINTS = 2, 30, 10
_SKETCH = Double.sketch(disturbed=False)


@dataclass(frozen=True)
class Beginning:
    """A queue at time 0. `kernel` gives its kernel in an arithmetic, for a column of values of θ."""

    kernel: Callable[[Arithmetic, Array], Any]
    batch: Batch
    arrival_rate: Fraction
    backlog: int


def large_roots(beginning: Beginning, theta: Array) -> tuple[Array, float]:
    """The roots with the axes (root, θ, sample), and about the modulus of the largest one that is left out.

    At a root, an eigenvalue of K(z) equals z. So each of the largest is followed for some steps from z to
    itself, which never leave the disk. Newton's method on det(zI − K) then goes on, with the other roots
    divided out so that no two meet. See Aberth, "Iteration methods for finding all zeros of a polynomial
    simultaneously", Math. Comp. 27 (1973).
    """
    with _SKETCH.active():
        # Every second copy has the same θ.
        kernel = _Kernel(beginning, theta[:, :2].reshape(-1, 1))
        moduli = abs(kernel.eigenvalues(np.ones((1, 1, 1)))).max(axis=(0, 1, 2))
        count = int((moduli > _LARGE_ROOT).sum())
        kernel.prepare(count * _USUAL_POINTS)
        z, least = np.full((count, *kernel.theta.shape), 0.5 + 0j), _LARGE_ROOT / (2 if kernel.depth else 8)
        for number in range(_MOST_STEPS if count else 0):
            at = np.where(is_small := abs(z) < least, 0.5, z)
            if number < _FIRST_STEPS:
                step = np.einsum("j...j->j...", kernel.eigenvalues(at)[..., :count]) - z
            else:
                apart = z[:, None] - z
                others = np.where(apart == 0, 0, 1 / apart).sum(axis=1) + (len(moduli) - count) / z
                step = -1 / (kernel.slope_of_logarithm(at) - others)
                step = np.where(abs(z + step) < 1, step, step / abs(step) * (1 - abs(z)) / 2)
            z = z + (step := np.where(is_small | ~np.isfinite(step), 0, step))
            if (abs(step) < 1e-4 * (1 - abs(z))).all():
                break
    by_sample = z.reshape(count, *theta[:, :2].shape)[..., np.arange(theta.shape[1]) % 2]
    return by_sample, float(moduli[count:].max(initial=0))


class _Kernel:
    """K in a sketch, at s = θ + λ(1 − B(z)). For |z| ≤ 1, those of nearby θ all lie in one small disk."""

    def __init__(self, beginning: Beginning, theta: Array) -> None:
        self.theta, self._batch, self._rate = theta, beginning.batch, float(beginning.arrival_rate)
        self._kernel, self._centre = beginning.kernel(_SKETCH, theta).core, theta.mean() + self._rate
        self.depth: int = self._kernel.depth
        self._parts: Callable[[Array], Array] = self._computed

    def _computed(self, offsets: Array) -> Array:
        def parts(s: Array) -> Array:
            return np.asarray(self._kernel.at(Series.constant(_SKETCH, s)).kernel.value)

        size = _SKETCH.numbers_at_once * len(self.theta) // self._kernel.cost + 1
        return in_blocks(parts, offsets + self._centre, size, "roots")

    def prepare(self, points: int) -> None:
        """Takes a polynomial for K on that disk, if so many points for each θ make it worth while."""
        radius = np.array([self._rate + abs(self.theta - self.theta.mean()).max()])
        count = points * len(self.theta)
        self._parts = interpolant(_SKETCH, self._computed, radius, count, is_real=False, ratio=1 / 3)

    def _at(self, points: Array) -> Array:
        """The reduced kernel at some z, with the axes (point, θ, 1)."""
        z = Series.constant(_SKETCH, points)
        s = ((1 - z) * self._batch.spread(z)).value * self._rate + self.theta
        parts = self._parts(s.reshape(-1, 1) - self._centre)
        matrices = reduced(
            Series.constant(_SKETCH, parts.reshape(*s.shape, *parts.shape[-2:])),
            z[..., None, None],
            self.depth,
        ).value
        if not np.isfinite(matrices).all():
            raise PrecisionError("the kernel overflows in double precision")
        return matrices

    def slope_of_logarithm(self, points: Array) -> Array:
        """That of det(zI − K), by a difference over a tiny step."""
        step = 1e-6 * (1 - abs(points))
        z = np.concatenate([points, points + step])
        matrices = self._at(z)
        here, there = np.split(z[..., None, None] * np.eye(matrices.shape[-1]) - matrices, 2)
        return np.asarray((np.linalg.det(there) / np.linalg.det(here) - 1) / step)

    def eigenvalues(self, points: Array) -> Array:
        """Those of K, largest first."""
        values = np.linalg.eigvals(self._at(points))
        return np.take_along_axis(values, np.argsort(-abs(values), axis=-1), axis=-1)
