"""System (3.8) with a Laplace variable θ for the time, solved for many values of θ side by side.

For Re θ > 0 every root lies strictly inside the unit disk, at any saturation. So the conditions of
`queueing.roots` have full rank, and fix the boundary vector alone. The true vector meets them on any circle,
so a root that the circles miss cannot give a wrong value: it gives a matrix that is nearly singular.

Arrays have the axes (..., θ, sample, row, outcome).
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, log10
from typing import Any

import numpy as np

from symgap.errors import PrecisionError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array, Double
from symgap.numeric.circles import in_blocks
from symgap.numeric.series import Series, concatenate
from symgap.queueing import roots
from symgap.queueing.batch import Batch
from symgap.queueing.expansion import Expansion, TimeQueue, reduced
from symgap.queueing.period import transforms
from symgap.queueing.protocols import Starts

# Roots above this size get circles of their own. One about 0 takes the rest, and is as small as it can be.
_LARGE_ROOT = 0.2
_RADII = (1 / 16, 1 / 8, 5 / 16, 1 / 2, 3 / 4, 7 / 8, 31 / 32)
_FAIR_SINGULAR_VALUE, _ABOVE_NOISE, _MOST_STEPS = 0.02, 1e-9, 40


@dataclass(frozen=True)
class Beginning:
    """A queue at time 0. `kernel` gives its kernel in an arithmetic, for a column of values of θ."""

    kernel: Callable[[Arithmetic, Array], Any]
    batch: Batch
    arrival_rate: Fraction
    backlog: int


class Discounted:
    """The boundary vector for each θ, and the queues that `transforms` takes."""

    def __init__(self, beginning: Beginning, arithmetic: Arithmetic, theta: Array) -> None:
        self.beginning, self.arithmetic, self.theta = beginning, arithmetic, theta
        self.kernel, self.batch = beginning.kernel(arithmetic, theta), beginning.batch
        self.rate = arithmetic.samples([beginning.arrival_rate], disturbance=1)
        self.mean_batch = self.batch.mean_in(arithmetic)
        self._expansion: Expansion | None = None
        self.kept: dict[object, Array] = {}
        """Transforms that several results share."""

    def expansion(self, order: int) -> Expansion:
        """The kernel as power series in s, to at least this order."""
        if not self._expansion or order > self._expansion.s.order:
            self._expansion = Expansion(self.kernel, Series.variable(self.arithmetic, max(order, 2)))
        return self._expansion

    def in_z(self, z: Series) -> "PeriodQueue":
        """The queue at s = θ + λ(1 − B(z)), with the reduced kernel."""
        s = (1 - z) * self.batch.spread(z) * self.rate + self.theta
        return PeriodQueue(self, Expansion(self.kernel, s), z[..., None, None])

    def at_points(self, function: Callable[[Series], Array], points: Array, label: str) -> Array:
        """A function of the kernel at some points, along their first axis."""
        size = self.arithmetic.numbers_at_once // self.kernel.cost + 1
        return in_blocks(lambda x: function(Series.constant(self.arithmetic, x)), points, size, label)

    @cached_property
    def boundary(self) -> Array:
        """c, from cC + (the conditions of the start) = 0."""
        if isinstance(self.arithmetic, Double):
            conditions = self._surveyed[-1]
        else:
            with (doubles := Double(0, disturbed=False)).active():
                centres, radius, _ = Discounted(self.beginning, doubles, self.theta.astype(complex))._surveyed
            conditions = self._about(centres, radius) + self._about_zero(radius)
        return self.arithmetic.divide(-conditions[..., -1:, :], conditions[..., :-1, :])

    @cached_property
    def empty_probability(self) -> Array:
        """f(0)·1."""
        return np.asarray(self.kernel.empty_probability(self.boundary))

    @cached_property
    def _surveyed(self) -> tuple[Array, float, Array]:
        """In doubles: the large roots, a radius round the others, and the conditions from those circles."""
        moduli = abs(self._eigenvalues(np.ones((1, 1, 1)))).max(axis=(0, 1, 2))
        centres = self._large_roots(count := int((moduli > _LARGE_ROOT).sum()))
        # With a depth, the powers of 1/z would cost digits on a small circle.
        least = max(2 * moduli[count:].max(initial=0), 1 / 4 if self.kernel.depth else 0)
        best: tuple[float, float, Array] | None = None
        for radius in (radius for radius in _RADII if radius >= least):
            conditions = self._about(centres, radius) + self._about_zero(radius)
            if not np.isfinite(conditions).all():
                raise PrecisionError("the kernel overflows in double precision")
            rank = float(np.linalg.svd(conditions[..., :1, :-1, :], compute_uv=False)[..., -1].min())
            # If the matrix is clearly regular and a wider circle does not help, no root is the cause.
            if best and best[0] > _ABOVE_NOISE and rank < 3 * best[0]:
                break
            best = rank, radius, conditions
            if rank > _FAIR_SINGULAR_VALUE:
                break
        assert best
        return centres, *best[1:]

    def _eigenvalues(self, points: Array) -> Array:
        """Those of K, largest first, at some points with the axes (point, θ, sample)."""
        matrices = self.at_points(lambda z: self.in_z(z).kernel.value, points, "roots")
        if not np.isfinite(matrices).all():
            raise PrecisionError("the kernel overflows in double precision")
        values = np.linalg.eigvals(matrices)
        return np.take_along_axis(values, np.argsort(-abs(values), axis=-1), axis=-1)

    def _large_roots(self, count: int) -> Array:
        """For each of the largest eigenvalues of K(z), the z at which it equals z, by the secant method.

        A step that would leave the disk is replaced by one to the eigenvalue itself, which never does.
        """
        z = np.full((count, *self.theta.shape), 0.5 + 0j)
        earlier = None
        for _ in range(_MOST_STEPS if count else 0):
            is_small = abs(z) < _LARGE_ROOT / (1 if self.kernel.depth else 8)
            image = np.einsum("j...j->j...", self._eigenvalues(np.where(is_small, 0.5, z))[..., :count])
            excess, step = image - z, image - z
            if earlier:
                secant = excess * (z - earlier[0]) / (earlier[1] - excess)
                step = np.where(abs(z + secant) < 1, secant, step)
            step = np.where(is_small | ~(abs(z + step) < 1), 0, step)
            earlier, z = (z, excess), z + step
            if (abs(step) < 1e-6 * (1 - abs(z))).all():
                break
        return z

    def _about(self, centres: Array, radius: float) -> Array | int:
        """The conditions from a small circle round each root that the circle about 0 may not hold."""
        if not (abs(centres) > radius / 2).any():
            return 0
        centres = np.where(abs(centres) > radius / 2, centres, 0.5)[:, None]
        arithmetic, nodes = self.arithmetic, ceil(self.arithmetic.accuracy / 4)
        radii = arithmetic.array((1 - abs(centres)) * 10 ** (-arithmetic.accuracy / nodes))
        offsets = arithmetic.turns(np.arange(nodes), nodes)[:, None, None] * radii
        points = (offsets + arithmetic.array(centres)).reshape(-1, *self.theta.shape)
        return self._conditions(points, offsets.reshape(points.shape) / nodes)

    def _about_zero(self, radius: float) -> Array:
        nodes = ceil(self.arithmetic.accuracy / -log10(radius))
        points = self.arithmetic.turns(np.arange(nodes), nodes)[:, None, None] * self.arithmetic.array(
            [radius]
        )
        return self._conditions(points, points / nodes)

    def _conditions(self, points: Array, weights: Array) -> Array:
        """C by the trapezoid rule, and below it the row for the start."""

        def part(indices: Array) -> Array:
            queue = self.in_z(Series.constant(self.arithmetic, points[indices]))
            rows = concatenate([queue.source_of(None), transforms.start(queue, queue.z)], axis=-2)
            quotients = queue.solved(rows, queue.z * queue.identity - queue.kernel).value
            integrands = roots.integrands(self.arithmetic, quotients, queue.z.value, self.kernel.depth)
            return np.concatenate(
                [(x * weights[indices, ..., None, None]).sum(axis=0)[None] for x in integrands], -1
            )

        size = self.arithmetic.numbers_at_once // self.kernel.cost + 1
        return np.asarray(in_blocks(part, np.arange(len(points)), size, "roots").sum(axis=0))

    @cached_property
    def starts(self) -> Starts:
        """The types that the services start from, for an arbitrary customer who arrives at the time t.

        At s = 0 they make up the row y·p(A)/μE[B], where y = f(0)(idling − I) + lone·A^n₀, and
        p = spread/(1 − λB/μ) counts the customers who come between. With the *tails* p⁽ʲ⁾(a), which are
        p(a)/aʲ without its negative powers, p(A) = Σ (pⱼ + p⁽ʲ⁺¹⁾(A)·UV)·Wʲ.
        """
        queue, backlog = PeriodQueue(self, self.expansion(1)), self.beginning.backlog
        kernel, source, lone = (x.coefficient(0) for x in (queue.kernel, queue.source, queue.lone))
        tails, scale = self._tails(kernel), 1 / (queue.arrival_rate * self.mean_batch)
        rows = [
            source @ tails[j] + carried(lone, kernel, max(backlog - j, 0)) @ tails[max(j - backlog, 0)]
            for j in range(1, len(tails))
        ]
        return Starts(
            [row.value[..., : len(self.kernel.exhaustive)] * scale for row in rows],
            [tail.value * scale for tail in self._tails(0 * kernel[..., :1, :1])[:-1]],
            self.boundary,
            0 if backlog else scale,
        )

    def _tails(self, matrix: Series) -> list[Series]:
        """p and its tails at a matrix, from p = spread + (λ/μ)B·p, in which B = 1 − (1 − a)·spread."""
        chance = (self.rate / self.kernel.arrival_rate)[..., None, None]

        def spreads(at: Series) -> list[Series]:
            followers = [self.batch.followers_of_matrix(at, n) for n in range(self.kernel.depth + 1)]
            return [at.identity() + at @ followers[0], *followers]

        spread, at_zero, one = spreads(matrix), spreads(0 * matrix[..., :1, :1]), matrix.identity()
        tails = [spread[0].times_inverse(one - (one - (one - matrix) @ spread[0]) * chance)]
        for j in range(1, len(spread)):
            earlier = (tails[j - m] * (at_zero[m - 1] - at_zero[m]) for m in range(1, j))
            tails.append(spread[j] + sum(earlier, (spread[j - 1] - spread[j]) @ tails[0]) * chance)
        return tails


class PeriodQueue(TimeQueue):
    """A `TimeQueue` whose `arrival_rate` is μ, and whose `rate` is λ. Given z, it has the reduced kernel."""

    def __init__(self, state: Discounted, expansion: Expansion, z: Series | None = None) -> None:
        super().__init__(state, expansion)  # type: ignore[arg-type]
        self.rate, self.backlog, self._z = state.rate[:, None, None], state.beginning.backlog, z

    @property
    def z(self) -> Series:
        assert self._z
        return self._z

    def _reduced(self, parts: Series) -> Series:
        return reduced(parts, self._z, self._state.kernel.depth)

    @cached_property
    def kernel(self) -> Series:
        return self._reduced(self.blocks.kernel) if self._z else super().kernel

    @property
    def source(self) -> Series:
        return self.source_of(self._state.boundary) if self._z else super().source

    def source_of(self, boundary: Array | None) -> Series:
        """The reduced source of a boundary vector, or for None the matrix R."""
        return self._reduced(self.blocks.source(boundary))

    @property
    def lone(self) -> Series:
        """L, which has no part in W."""
        row: Series = self.blocks.lone_driver  # type: ignore[attr-defined]
        return row if self._z else concatenate([row, *[0 * row] * self._state.kernel.depth])

    @property
    def served(self) -> Series:
        return self._kept("served", lambda: self.blocks.served(self._state.starts))  # type: ignore[attr-defined]

    def carried(self, row: Series, customers: int) -> Series:
        return carried(row, self.kernel, customers)

    def solved(self, row: Series, matrix: Series) -> Series:
        """With θ, no matrix is singular at s = 0."""
        return row.times_inverse(matrix)


def carried(row: Series, matrix: Series, power: int) -> Series:
    """row·matrixⁿ, by squaring."""
    while power:
        power, is_odd = divmod(power, 2)
        row, matrix = row @ matrix if is_odd else row, matrix @ matrix if power else matrix
    return row
