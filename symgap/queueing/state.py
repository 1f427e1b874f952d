"""The steady state in one arithmetic: the boundary vector of system (3.8), and what follows from it.

The system reads x(z)T(z) = cR(z), where T = zI − K, and cR is the source, both at s = λ(1 − B(z)).
Vectors are rows, with the axes (..., sample, 1, outcome).
"""

from collections.abc import Callable
from functools import partial
from math import log10
from typing import Any

import numpy as np

from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array, as_array
from symgap.numeric.circles import CauchyCircle, Tables, in_blocks
from symgap.numeric.series import Series
from symgap.queueing import transforms
from symgap.queueing.batch import Batch
from symgap.queueing.expansion import (
    Expansion,
    LengthQueue,
    PackedBlocks,
    TimeQueue,
    companion,
    reduced,
    solved,
)
from symgap.queueing.protocols import ServiceKernel, Starts, is_light
from symgap.queueing.roots import Contour, survey

# Series of a kernel that takes fewer numbers than this cost no more than Python's own overhead.
_SMALL_KERNEL = 1 / 25
_SHORT_SERIES = 24
_SINGULAR = (transforms.delay, transforms.sojourn_time, transforms.departures)


class SteadyState:
    """A queue's steady state. Each part is computed when first asked for, and they rest on each other:

    1. K(s) near s = 0 gives the queue that never empties, and so the capacity and the saturation.
    2. K and R on a contour round the roots give the boundary vector c, which stands for f(0).
    3. With c known, each function of `transforms` can be evaluated. On a power series it gives moments,
       and on a circle it gives probabilities.

    `find_contour` gives circles round the roots. Without it, one is found by a survey.
    """

    def __init__(
        self,
        kernel: ServiceKernel,
        batch: Batch,
        find_contour: Callable[["SteadyState"], Contour] | None = None,
    ) -> None:
        self.kernel, self.batch, self.arithmetic = kernel, batch, kernel.arithmetic
        self._find_contour = find_contour
        self._expansion: Expansion | None = None
        self._moments: dict[object, Series] = {}
        self._on_circles: dict[tuple[object, CauchyCircle], Array] = {}

    def expansion(self, order: int) -> Expansion:
        """The kernel as power series in s, to at least this order."""
        known = int(self._expansion.s.order) if self._expansion else 0
        if not self._expansion or order > known:
            # Some orders to spare, so that asking for one moment after another stays cheap.
            is_small = self.kernel.cost < _SMALL_KERNEL * self.arithmetic.numbers_at_once
            order = max(order, known * 3 // 2, 3 if known or is_small else 1)
            self._expansion = Expansion(self.kernel, Series.variable(self.arithmetic, order))
        return self._expansion

    @cached_property
    def _saturated_kernel(self) -> Series:
        return reduced(self.expansion(1).kernel.truncated(1), None, self.kernel.depth)

    @cached_property
    def stationary(self) -> Array:
        """π, the distribution of the outcomes in a queue that never empties."""
        return stationary_vector(self.arithmetic, self._saturated_kernel.value)

    @cached_property
    def saturated_mean(self) -> Array:
        """The mean service time in a queue that never empties, −πK′(0)·1."""
        slopes = self.stationary @ self._saturated_kernel @ self.kernel.exhaustive
        return as_array(-slopes.derivatives(1)[..., 0, 0, 0])

    @cached_property
    def mean_batch(self) -> Array:
        """E[B]."""
        return self.batch.mean_in(self.arithmetic)

    @cached_property
    def saturation(self) -> Array:
        """ρ, the arrival rate of customers times the saturated mean service time. (3.3) is ρ < 1."""
        return as_array(self.kernel.arrival_rate * self.mean_batch * self.saturated_mean)

    @cached_property
    def contour(self) -> Contour:
        """Circles round the roots inside the unit disk."""
        if self._find_contour:
            return self._find_contour(self)
        return self.surveyed()

    def surveyed(self) -> Contour:
        """One circle round all the roots. If the outcomes mix slowly, small circles are not tried."""
        least, transitions = 0.0, self._saturated_kernel.value[0]
        if self.arithmetic.surveys_cheaply and len(transitions) > 2:
            least = min(sorted(map(abs, self.arithmetic.eigenvalues(transitions)))[-2] ** 3, 7 / 8)

        def powers(z: Array) -> Array:
            """Times these, K and R are power series."""
            return np.stack([z**0, z**self.kernel.depth], axis=1)[..., None, None]

        def system(points: Array) -> Array:
            log_radius = log10(abs(points.astype(complex)).max())
            return tables.on(self.arithmetic, log_radius, 2 * len(points))(points) / powers(points)

        tables = Tables(lambda z: self.system(z) * powers(z))
        return survey(self.arithmetic, system, self.kernel.cost, self.kernel.depth, least)

    @cached_property
    def _transitions(self) -> Series:
        return companion(self.expansion(1).kernel.truncated(0), self.kernel.depth)

    def mixing(self) -> float:
        """The modulus of the second eigenvalue of K(0): the factor by which a customer's influence fades."""
        moduli = sorted(abs(x) for x in self.arithmetic.eigenvalues(self._transitions.value[0]))
        return float(moduli[-2]) if moduli[1:] else 0.0

    def roots(self, sample: int = 0) -> list[Any]:
        """The roots of det T(z) inside the unit disk, largest first. Some may be at zero."""
        if len(self.kernel.exhaustive) == 1:
            return []
        size, transitions = len(self.kernel.exhaustive), self._transitions.value
        kept = np.flatnonzero(np.arange(transitions.shape[-1]) % size < len(self.kernel.core.exhaustive))
        return self.contour.roots(
            stationary_vector(self.arithmetic, transitions[..., kept[:, None], kept]), sample
        )

    @cached_property
    def boundary(self) -> Array:
        """c, from the contour's conditions and X(1) = 1.

        The conditions cC = 0 fix c up to a factor. X(1) = 1 reads cμ = 1, where the column μ has the row
        sums of RT⁻¹ at z = 1. Together they give the square system c(C + μv) = v, for any row v. Here v is
        a multiple of π. A proof adds the error of the quadrature to the right (docs/proofs.md, section 4).
        """
        mass = self._at_one.sum(axis=-1, keepdims=True)
        if len(self.kernel.exhaustive) == 1:
            return as_array(1 / mass)
        # The mass grows as 1/(1 − ρ), and unscaled it would swamp the conditions.
        stationary = self.stationary[..., : len(self.kernel.core.exhaustive)]
        scaled = (1 - self.saturation)[:, None, None] * np.tile(stationary, self.kernel.depth + 1)
        error = self.arithmetic.within(self.contour.aliasing()) if self.arithmetic.proves else 0
        return self.arithmetic.divide_once(scaled + error, self.contour.conditions + mass * scaled)

    @cached_property
    def outcomes(self) -> Array:
        """x(1), the distribution of the outcome of an arbitrary customer."""
        return self.arithmetic.matmul(self.boundary, self._at_one)

    @cached_property
    def starts(self) -> Starts:
        """The types that an arbitrary customer's service starts from."""
        count = self.kernel.depth + 1
        return Starts([self.outcomes] * count, [self.arithmetic.constant(1)] * count, self.boundary)

    @cached_property
    def empty_probability(self) -> Array:
        """P(X = 0), as a 1 × 1 matrix."""
        return self.kernel.empty_probability(self.boundary)

    @cached_property
    def _at_one(self) -> Array:
        """The limit of RT⁻¹ at z = 1, which takes c to x(1).

        T is singular there. So both are expanded in t for z = exp(t), and `solved` cancels the zero.
        """
        queue = self._length_queue(Series.variable(self.arithmetic, 1).exp())
        system = queue.z * queue.identity - queue.kernel
        return solved(queue.source_of(None), system, self.kernel.exhaustive).value

    def _length_queue(self, z: Series) -> LengthQueue:
        return LengthQueue(self, z, self.expansion(int(z.order)) if np.isfinite(z.order) else None)

    def system(self, points: Array) -> Array:
        """At a column of points z, the parts of K and the transpose of R, stacked along axis 1."""

        def both(z: Series) -> Array:
            queue = LengthQueue(self, z, None, self.kernel.core)
            return np.stack(np.broadcast_arrays(queue.blocks.kernel.value, queue.source_of(None).value.mT), 1)

        return self.at_points(both, points, "roots")

    def at_points(self, function: Callable[[Series], Array], points: Array, label: str) -> Array:
        """A function of the kernel at a column of points."""
        size = self.arithmetic.numbers_at_once // self.kernel.cost + 1
        return in_blocks(lambda x: function(Series.constant(self.arithmetic, x)), points, size, label)

    def time_transform(self, transform: transforms.TimeTransform, s: Series) -> Series:
        """E[exp(−sT)] at some points."""
        value: Series = transform(TimeQueue(self, Expansion(self.kernel, s)))
        return value[..., 0, 0]

    def time_moments(self, transform: transforms.TimeTransform, order: int) -> Series:
        """E[exp(tT)] as a series in t."""
        if transform not in self._moments or self._moments[transform].order < order:
            # Solving a system that is singular at s = 0 costs one order.
            series = _to_order(
                lambda terms: transform(TimeQueue(self, self.expansion(terms)))[..., 0, 0],
                order,
                lost=int(transforms.of_all(transform) in _SINGULAR),
            )
            self._moments[transform] = series.map(lambda terms: (terms.T * (-1) ** np.arange(len(terms))).T)
        return self._moments[transform].truncated(order)

    def length_transform(self, transform: transforms.LengthTransform, z: Series) -> Series:
        """E[z^X] at some points, or as a series in t for z = exp(t)."""
        if transforms.of_all(transform) is transforms.attempts:
            counted: Series = transform(TimeQueue(self, self.expansion(1)), z)
            return counted[..., 0, 0]
        return self._queue_length(transform, z)

    def _queue_length(self, transform: transforms.LengthTransform, z: Series) -> Series:
        queue = self._length_queue(z)
        value: Series = transform(queue, queue.z, queue.spread)
        return value[..., 0, 0]

    def length_moments(self, transform: transforms.LengthTransform, order: int) -> Series:
        """E[exp(tX)] as a series in t."""
        if transform not in self._moments or self._moments[transform].order < order:
            self._moments[transform] = _to_order(
                lambda terms: self.length_transform(transform, Series.variable(self.arithmetic, terms).exp()),
                order,
                lost=int(transforms.of_all(transform) is not transforms.attempts),
            )
        return self._moments[transform].truncated(order)

    def probabilities(
        self, transform: transforms.LengthTransform, count: int, log_scale: float, *, tails: bool = False
    ) -> Array:
        """P(X = n), or P(X > n), for each n below the count. `CauchyCircle` explains the scale.

        They are the Taylor coefficients of X(z). Its values on the circle are kept, and serve the queue at
        an arbitrary time too, by (3.9). On a circle outside the unit disk, tails are the coefficients of
        (1 − X(z))/(1 − z), since 1 less a sum would lose the relative accuracy that such a circle gives.
        """
        if is_power_series(transform, count) and not self.arithmetic.proves:
            masses = self.length_transform(transform, Series.variable(self.arithmetic, count)).first(count)
            return 1 - np.cumsum(masses, axis=-1) if tails else masses
        circle = CauchyCircle.for_coefficients(self.arithmetic, count, log_scale)
        kept = transforms.queue_at_departure if transform is transforms.queue_at_arbitrary_time else transform
        if (kept, circle) not in self._on_circles:
            self._on_circles[kept, circle] = self._on_circle(kept, circle)
        values = self._on_circles[kept, circle]
        if kept is not transform:
            spread = self.batch.spread(Series.constant(self.arithmetic, circle.points))
            values = values * transforms.to_arbitrary_time(self.mean_batch, spread).value
        if tails and log_scale:
            return circle.coefficients((1 - values) / (1 - circle.points), count)
        probabilities = circle.coefficients(values, count)
        return 1 - np.cumsum(probabilities, axis=-1) if tails else probabilities

    @cached_property
    def _tables(self) -> Tables:
        def packed(z: Series) -> Array:
            return PackedBlocks.of(self._length_queue(z).blocks, self.boundary)

        return Tables(partial(self.at_points, packed, label="probabilities"))

    def _on_circle(self, transform: transforms.LengthTransform, circle: CauchyCircle) -> Array:
        """X(z) at the nodes. Only the solving puts a pole near them, so the blocks can be interpolated."""
        if transform is not transforms.queue_at_departure or is_light(self.kernel):
            return self.at_points(
                lambda z: self.length_transform(transform, z).value, circle.points, "probabilities"
            )

        table = self._tables.on(self.arithmetic, circle.log_radius, circle.nodes)

        def values(points: Array) -> Array:
            z = Series.constant(self.arithmetic, points)
            queue = LengthQueue(self, z, None, PackedBlocks(Series.constant(self.arithmetic, table(points))))
            return as_array(transform(queue, queue.z, queue.spread).value[..., 0, 0])

        size = self.arithmetic.numbers_at_once // (self.boundary.size * len(self.kernel.exhaustive)) + 1
        return in_blocks(values, circle.points, size, "probabilities")


def is_power_series(transform: transforms.LengthTransform, count: int) -> bool:
    """Whether so many probabilities are best taken from a series about z = 0, in which nothing cancels.

    A queue has none, since system (3.8) reads 0/0 there.
    """
    return transforms.of_all(transform) is transforms.attempts and count <= _SHORT_SERIES


def _to_order(series_from: Callable[[int], Series], order: int, *, lost: int) -> Series:
    """A series of at least this order, from inputs of a higher one. `lost` is a guess at the difference."""
    series = series_from(order + lost)
    while series.order < order:
        lost += int(order - series.order)
        series = series_from(order + lost)
    return series


def stationary_vector(arithmetic: Arithmetic, transitions: Array) -> Array:
    """The row x with x @ transitions = x whose entries sum to 1.

    Any one of the balance equations follows from the others, so the first gives way to that sum.
    """
    identity = arithmetic.identity(transitions.shape[-1])
    system = identity - transitions
    system[..., 0] = identity[0, 0]
    return arithmetic.divide(identity[:1], system)
