"""System (3.8) with a Laplace variable θ for the time, solved for many values of θ side by side.

For Re θ > 0 every root lies strictly inside the unit disk, at any saturation. So the conditions of
`queueing.roots` have full rank, and fix the boundary vector alone. The true vector meets them on any circle,
so a root that the circles miss cannot give a wrong value: it gives a matrix that is nearly singular.

Arrays have the axes (..., θ, sample, row, outcome).
"""

from collections.abc import Callable
from functools import partial
from math import ceil, log10
from typing import Any

import numpy as np

from symgap.errors import PrecisionError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array, as_array
from symgap.numeric.circles import CauchyCircle, Tables, in_blocks
from symgap.numeric.series import Series, concatenate
from symgap.queueing import roots
from symgap.queueing.expansion import Expansion, PackedBlocks, TimeQueue, reduced
from symgap.queueing.period import transforms
from symgap.queueing.period.large_roots import Beginning, large_roots
from symgap.queueing.protocols import HasBlocks, Starts

_RADII = (1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 7 / 8, 31 / 32)
_FAIR_SINGULAR_VALUE, _ABOVE_NOISE = 0.02, 1e-9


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

    def in_z(self, z: Series, source: HasBlocks | None = None) -> "PeriodQueue":
        """The queue at s = θ + λ(1 − B(z)), with the reduced kernel, whose blocks may have another source."""
        s = (1 - z) * self.batch.spread(z) * self.rate + self.theta
        return PeriodQueue(self, Expansion(source or self.kernel, s), z[..., None, None])

    @cached_property
    def _tables(self) -> Tables:
        def packed(z: Series) -> Array:
            blocks: Any = self.in_z(z).blocks
            return PackedBlocks.of(blocks, self.boundary, blocks.lone_driver)

        return Tables(partial(self.at_points, packed, label="probabilities"), axes=2, is_real=False)

    def on_circle(self, function: Callable[["PeriodQueue"], Series], circle: CauchyCircle, z: Array) -> Array:
        """A function of the queue at some points of a circle, from blocks that may be interpolated."""
        table, constant = (
            self._tables.on(circle.arithmetic, circle.log_radius, circle.nodes),
            partial(Series.constant, self.arithmetic),
        )

        def values(points: Array) -> Array:
            blocks = PackedBlocks(constant(table(points)), has_lone_driver=True)
            return function(self.in_z(constant(points), blocks)).value

        size = self.arithmetic.numbers_at_once // (self.boundary.size * len(self.kernel.exhaustive)) + 1
        return in_blocks(values, z, size, "probabilities")

    def at_points(
        self, function: Callable[[Series], Array], points: Array, label: str, share: int = 1
    ) -> Array:
        """A function of the kernel at some points along their first axis, each with a share of its cost."""
        size = self.arithmetic.numbers_at_once * share // self.kernel.cost + 1
        return in_blocks(lambda x: function(Series.constant(self.arithmetic, x)), points, size, label)

    @cached_property
    def boundary(self) -> Array:
        """c, from cC + (the conditions of the start) = 0."""
        conditions = self._regular_conditions()
        return self.arithmetic.divide(-conditions[..., -1:, :], conditions[..., :-1, :])

    @cached_property
    def empty_probability(self) -> Array:
        """f(0)·1."""
        return as_array(self.kernel.empty_probability(self.boundary))

    def _regular_conditions(self) -> Array:
        """Those from circles round the large roots, and one about 0 that widens until it has the rest."""
        centres, next_modulus = large_roots(self.beginning, self.theta.astype(complex))
        # With a depth, the powers of 1/z would cost digits on a small circle.
        least = max(2 * next_modulus, 1 / 4 if self.kernel.depth else 0)
        best: tuple[float, Array] | None = None
        for radius in (radius for radius in _RADII if radius >= least):
            conditions = self._about(centres, radius) + self._about_zero(radius)
            if not np.isfinite(matrices := conditions[..., :1, :-1, :].astype(complex)).all():
                raise PrecisionError("the kernel overflows in double precision")
            rank = float(np.linalg.svd(matrices, compute_uv=False)[..., -1].min())
            # If the matrix is clearly regular and a wider circle does not help, no root is the cause.
            if best and best[0] > _ABOVE_NOISE and rank < 3 * best[0]:
                break
            best = rank, conditions
            if rank > _FAIR_SINGULAR_VALUE:
                break
        assert best
        return best[1]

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
            queue = self.in_z(Series.constant(self.arithmetic, points[indices]), self.kernel.core)
            rows = concatenate([queue.source_of(None), transforms.start(queue, queue.z)], axis=-2)
            quotients = queue.solved(rows, queue.z * queue.identity - queue.kernel).value
            integrands = roots.integrands(self.arithmetic, quotients, queue.z.value, self.kernel.depth)
            return np.concatenate(
                [(x * weights[indices, ..., None, None]).sum(axis=0)[None] for x in integrands], -1
            )

        size = self.arithmetic.numbers_at_once // self.kernel.cost + 1
        return as_array(in_blocks(part, np.arange(len(points)), size, "roots").sum(axis=0))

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
