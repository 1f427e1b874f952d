"""A period's results in one arithmetic, in the form in which a `SteadyState` gives its own."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from math import log
from typing import Any

import numpy as np

from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array, Double, as_array
from symgap.numeric.circles import CauchyCircle, in_blocks
from symgap.numeric.series import Series
from symgap.queueing import transforms as steady
from symgap.queueing.expansion import Expansion
from symgap.queueing.period import transforms
from symgap.queueing.period.discounted import Discounted, PeriodQueue
from symgap.queueing.period.inversion import Inverter, Transform
from symgap.queueing.state import is_power_series

Formula = Callable[..., Any]
"""A transform of `queueing.transforms`, which names the quantity."""


# On a third of the radius of convergence, so many nodes leave an error of 1e-10.
_NODES, _HIGH_ORDER = 22, 3
# In seconds. The circle must be far wider than the damping times a service.
_LONG = 100
# Most blocks of a time are the same for every θ, so a point takes this much less room.
_WITHOUT_THETA = 8


class PeriodState:
    """The results of a period. All but the queue at its end are averages over time, and so divided by θT."""

    def __init__(self, inverter: Inverter, log_radius: Callable[[], float] = lambda: 0) -> None:
        """`log_radius` gives log10 of a radius in z within which the queue's transform stays small, or 0."""
        self.inverter, self.arithmetic, self._log_radius = inverter, inverter.arithmetic, log_radius
        self._moments: dict[object, Series] = {}
        self.is_wary = False
        """Whether even low moments come from a circle, as `_reach` explains. It may be changed."""

    def _averaged(self, formula: Formula, block: Discounted, values: Array) -> Array:
        """For values with the axes (θ, sample, value)."""
        if formula is steady.queue_at_end:
            return values
        return as_array(
            values / (block.theta * self.arithmetic.array([self.inverter.summation.period]))[..., None]
        )

    def _of_time(self, formula: Formula, block: Discounted, expansion: Expansion) -> Series:
        # A service depends on time only through the row that it starts from.
        own = getattr(transforms, steady.of_all(formula).__name__, steady.of_all(formula))
        value: Series = own(PeriodQueue(block, expansion), **getattr(formula, "keywords", {}))
        return value[..., 0, 0]

    def _of_count(self, formula: Formula, block: Discounted, z: Series) -> Series:
        if steady.of_all(formula) is steady.attempts:
            value: Series = formula(PeriodQueue(block, block.expansion(1)), z)
        else:
            value = transforms.queue_length(queue := block.in_z(z), queue.z)
        return value[..., 0, 0]

    def _series(
        self, formula: Formula, order: int, at: Callable[[Discounted, Series | None], Series], radius: float
    ) -> Series:
        """A generating function's series, whose constant term is 1. `at` gives that for None, or its values.

        With a radius, the terms come from Cauchy's formula on that circle.
        """

        def coefficients(block: Discounted) -> Array:
            if not radius:
                return at(block, None).first(order + 1)[..., 1:]
            # Every second copy has its nodes half a step further on, and so shows the aliasing.
            steps = 4 * np.arange(_NODES)[:, None] + np.resize([1, 3], block.theta.shape[1])
            points = radius * self.arithmetic.turns(steps, 4 * _NODES)[:, None]
            values = _at_each(at, block, points)
            return as_array((values[..., None] * points[..., None] ** -np.arange(1, order + 1)).mean(axis=0))

        def terms(block: Discounted) -> Array:
            # The two queue lengths have the same transform.
            own = steady.queue_at_end if formula is steady.queue_at_arbitrary_time else formula, radius
            if own not in block.kept or block.kept[own].shape[-1] < order:
                block.kept[own] = coefficients(block)
            return self._averaged(formula, block, block.kept[own][..., :order])

        key = formula, radius, self.inverter.aim
        if key not in self._moments or self._moments[key].order < order:
            values = self._inverted(formula, terms).T
            self._moments[key] = Series(self.arithmetic, np.concatenate([0 * values[:1] + 1, values]), order)
        return self._moments[key].truncated(order)

    def _reach(self, order: int) -> float:
        """The radius in log z of a circle for moments of this order, or 0 if a series about z = 1 will do.

        System (3.8) reads 0/0 at a root about θ/capacity away from z = 1. In a long period, each order then
        costs digits that doubles cannot spare. A circle well outside that root costs few.
        """
        is_needed = order >= _HIGH_ORDER or self.is_wary
        if not (is_needed and isinstance(self.arithmetic, Double) and self.arithmetic.copies >= 4):
            return 0
        radius = min(self._log_radius() * log(10) / 3, 1)
        return radius if radius * self.inverter.summation.period > _LONG else 0

    def _exponent(self, log_z: float) -> float:
        """−s at a real z, which is λ(B(z) − 1)."""
        if not log_z:
            return 0
        beginning, z = self.inverter.beginning, Series.constant(self.arithmetic, np.exp([log_z]))
        return float(((z - 1) * beginning.batch.spread(z)).value[0] * beginning.arrival_rate)

    def time_moments(self, formula: Formula, order: int) -> Series:
        """E[exp(tT)] as a series in t."""

        def at(block: Discounted, s: Series | None) -> Series:
            return self._of_time(formula, block, Expansion(block.kernel, s) if s else block.expansion(order))

        waits = steady.of_all(formula) in (steady.delay, steady.sojourn_time)
        series = self._series(formula, order, at, self._exponent(3 * self._reach(order)) / 3 if waits else 0)
        return series.map(lambda terms: (terms.T * (-1) ** np.arange(len(terms))).T)

    def length_moments(self, formula: Formula, order: int) -> Series:
        """E[exp(tX)] as a series in t."""

        def at(block: Discounted, t: Series | None) -> Series:
            return self._of_count(formula, block, (t or Series.variable(self.arithmetic, order)).exp())

        is_queue = steady.of_all(formula) is not steady.attempts
        return self._series(formula, order, at, self._reach(order) if is_queue else 0)

    def _at_both(self, function: Callable[[Array], Array], points: Array) -> Array:
        """The transforms of the real and the imaginary part of a function at some points.

        They come from the points and their conjugates. The axes are (part, point, θ, sample).
        """
        both = np.concatenate([points, 2 * self.arithmetic.real(points) - points])[:, None]
        here, mirrored = np.split(function(both), 2)
        return np.stack([(here + mirrored) / 2, (here - mirrored) / self.arithmetic.array([2j])])

    def _at_points(
        self, formula: Formula, function: Callable[..., Series], argument: Series, share: int = 1
    ) -> Series:
        """A transform at one point or at a column of them."""
        points = argument.value.reshape(-1, 1)

        def parts(block: Discounted) -> Array:
            values = self._at_both(partial(_at_each, function, block, share=share), points)
            return self._averaged(formula, block, np.moveaxis(values.reshape(-1, *values.shape[2:]), 0, -1))

        real, imaginary = np.split(self._inverted(formula, parts).T, 2)
        values = (
            real + imaginary * self.arithmetic.array([1j])
            if (points != self.arithmetic.real(points)).any()
            else real
        )
        return Series.constant(self.arithmetic, values if argument.value.ndim > 1 else values[0])

    def _inverted(
        self, formula: Formula, transform: Transform, points: int = 1, negligible: float = 0
    ) -> Array:
        # The queue has kinks. Its average over time is smoother, and the times are smoother still.
        power = 2 if formula is steady.queue_at_end else 3 if formula is steady.queue_at_arbitrary_time else 4
        return self.inverter.values(transform, power, points, negligible)

    def time_transform(self, formula: Formula, s: Series) -> Series:
        """E[exp(−sT)] at some points."""
        return self._at_points(
            formula,
            lambda block, x: self._of_time(formula, block, Expansion(block.kernel, x)),
            s,
            _WITHOUT_THETA,
        )

    def length_transform(self, formula: Formula, z: Series) -> Series:
        """E[z^X] at some points."""
        return self._at_points(formula, partial(self._of_count, formula), z)

    def probabilities(self, formula: Formula, count: int, log_scale: float, *, tails: bool = False) -> Array:
        """P(X = n), or P(X > n), for each n below the count."""
        if is_power_series(formula, count):
            z = Series.variable(self.arithmetic, count)

            def masses(block: Discounted) -> Array:
                return self._as_asked(formula, block, self._of_count(formula, block, z).first(count), tails)

            return self._inverted(formula, masses)
        arithmetic = Double(disturbed=False) if isinstance(self.arithmetic, Double) else self.arithmetic
        circle = CauchyCircle.for_coefficients(arithmetic, count, log_scale)
        points = min(circle.nodes, 4 * arithmetic.accuracy) if arithmetic.has_blas else circle.nodes
        return self._inverted(formula, partial(self._coefficients, formula, circle, count, tails), points)

    def rough_tails(self, formula: Formula, count: int) -> Array:
        """P(X > n) in doubles, to some five decimal places, which take fewer nodes and terms."""
        circle = _rough_circle(count)
        return self._inverted(
            formula, partial(self._coefficients, formula, circle, count, True), circle.nodes, 1e-6
        )

    def _coefficients(
        self, formula: Formula, circle: CauchyCircle, count: int, tails: bool, block: Discounted
    ) -> Array:
        """Their transforms, by Cauchy's formula. For a complex θ it needs the whole circle."""
        # The two queue lengths have the same transform.
        arithmetic, own = circle.arithmetic, formula if steady.of_all(formula) is steady.attempts else None
        key = own, circle.nodes, circle.log_radius
        if key not in block.kept:
            of_length = partial(block.on_circle, lambda x: transforms.queue_length(x, x.z)[..., 0, 0], circle)
            of_attempts = partial(_at_each, partial(self._of_count, formula), block)
            block.kept[key] = self._at_both(of_attempts if own else of_length, circle.points)
        real, imaginary = block.kept[key]
        # The real and the imaginary parts of the coefficients are each those of a real function.
        unit, parts, is_far = arithmetic.array([1j]), [], tails and bool(circle.log_scale)
        for part in (arithmetic.real, lambda x: arithmetic.real(x / unit)):
            values = part(real) + unit * part(imaginary)
            if is_far:
                values = (part(1 / block.theta) - values) / (1 - circle.points[..., None])
            parts.append(circle.coefficients(values.reshape(len(real), -1), count))
        found = (parts[0] + unit * parts[1]).reshape(*block.theta.shape, -1)
        return self._as_asked(formula, block, found, tails and not is_far)

    def _as_asked(self, formula: Formula, block: Discounted, masses: Array, tails: bool) -> Array:
        found = 1 / block.theta[..., None] - np.cumsum(masses, -1) if tails else masses
        return self._averaged(formula, block, found)

    def course(self, times: Sequence[Fraction], count: int, backlog: int) -> tuple[Array, Array]:
        """The mean queue at some times, and its first tails: roughly, from a fixed number of terms."""
        z, terms = Series.variable(self.arithmetic, 1).exp(), 5 * self.inverter.summation.least_terms

        def mean_and_tails(block: Discounted) -> Array:
            mean = self._of_count(steady.queue_at_end, block, z).derivatives(1)
            return np.concatenate(
                [mean, self._coefficients(steady.queue_at_end, _rough_circle(count), count, True, block)],
                axis=-1,
            )

        # The values at time 0 are taken off, so that the functions have no jump there.
        summation, first = self.inverter.summation, np.append(backlog, np.arange(count) < backlog)
        known = (
            self.inverter.transforms(mean_and_tails, np.arange(terms))[:terms, 0]
            - first / summation.theta(np.arange(terms))[:, :1]
        )
        values = first + (np.array([summation.weights(terms, t)[:, 0] for t in times]) @ known).real
        return values[:, 0], values[:, 1:]


def _at_each(
    function: Callable[[Discounted, Series], Series], block: Discounted, points: Array, share: int = 1
) -> Array:
    return block.at_points(lambda x: function(block, x).value, points, "the period", share)


def _rough_circle(count: int) -> CauchyCircle:
    doubles = Double(disturbed=False)
    doubles.accuracy, doubles.nodes_per_coefficient = 9, 3
    return CauchyCircle.for_coefficients(doubles, count, 0)


class RoughPeriod(PeriodState):
    """One in plain doubles with a fixed number of terms, for the distribution functions of the times.

    It also stands for the `FixedServices` of the period, which are those of its kernel, averaged over time.
    """

    outcomes = boundary = stationary = None

    def __init__(self, inverter: Inverter, weights: Array, services: Callable[[Any], Any]) -> None:
        super().__init__(inverter)
        self._block, self._weights = inverter.at(np.arange(len(weights))), weights
        self.batch, self.kernel = self._block.batch, self._block.kernel
        self._services = services(self.kernel)
        self.after, self.mass = self._services.after, self._services.mass

    def _inverted(
        self, formula: Formula, transform: Transform, points: int = 1, negligible: float = 0
    ) -> Array:
        return as_array((transform(self._block) * self._weights[..., None]).sum(axis=0).real)

    def at_points(self, function: Callable[[Series], Array], points: Array, label: str) -> Array:
        """A function of the kernel at a column of points."""
        return in_blocks(lambda x: function(Series.constant(self.arithmetic, x)), points, 256, label)

    def _over_time(self, rows: Array) -> Array:
        return self._inverted(
            steady.delay, lambda block: self._averaged(steady.delay, block, rows[..., 0, :])
        )[:, None]

    @cached_property
    def empty_probability(self) -> Array:
        """The share of the customers who find the system empty."""
        queue = PeriodQueue(self._block, self._block.expansion(1))
        return self._over_time(transforms.finds_it_empty(queue) / queue.mean_batch)

    def after_exceptional(self, boundary: None) -> dict[Fraction, Array]:
        """The states after the fixed services of those customers."""
        starts, scale = (
            self._block.starts,
            1 / (self.kernel.arrival_rate[..., None, None] * self._block.mean_batch),
        )
        lone = starts._replace(
            outcomes=[0 * x for x in starts.outcomes], weights=[0 * x for x in starts.weights]
        )
        first, later = self._services.after_starts(lone), self._services.after_exceptional(starts.boundary)
        return {time: self._over_time(first[time] + later[time] * scale) for time in later}

    def after_queued(self, outcomes: None, boundary: None) -> dict[Fraction, Array]:
        """Those after the others'."""
        exceptional, states = self.after_exceptional(None), self._services.after_starts(self._block.starts)
        return {time: self._over_time(state) - exceptional[time] for time, state in states.items()}
