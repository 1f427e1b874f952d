"""A period's results in one arithmetic, in the form in which a `SteadyState` gives its own."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array, Double
from symgap.numeric.circles import CauchyCircle, in_blocks
from symgap.numeric.series import Series
from symgap.queueing import transforms as steady
from symgap.queueing.expansion import Expansion
from symgap.queueing.period import transforms
from symgap.queueing.period.discounted import Discounted, PeriodQueue
from symgap.queueing.period.inversion import Inverter, Transform

Formula = Callable[..., Any]
"""A transform of `queueing.transforms`, which names the quantity."""


class PeriodState:
    """The results of a period. All but the queue at its end are averages over time, and so divided by θT."""

    def __init__(self, inverter: Inverter) -> None:
        self.inverter, self.arithmetic = inverter, inverter.arithmetic
        self._moments: dict[tuple[Formula, int], Series] = {}

    def _averaged(self, formula: Formula, block: Discounted, values: Array) -> Array:
        """For values with the axes (θ, sample, value)."""
        if formula is steady.queue_at_end:
            return values
        return np.asarray(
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

    def _series(self, formula: Formula, order: int, of_block: Callable[[Discounted], Series]) -> Series:
        """A generating function's series, whose constant term is 1."""

        def terms(block: Discounted) -> Array:
            if formula not in block.kept or block.kept[formula].shape[-1] < order:
                series = of_block(block)
                stacked = np.stack([series.coefficient(n).value for n in range(1, order + 1)], axis=-1)
                block.kept[formula] = self._averaged(formula, block, stacked)
            return block.kept[formula][..., :order]

        key = formula, self.inverter.aim
        if key not in self._moments or self._moments[key].order < order:
            values = self._inverted(formula, terms).T
            self._moments[key] = Series(self.arithmetic, np.concatenate([0 * values[:1] + 1, values]), order)
        return self._moments[key].truncated(order)

    def time_moments(self, formula: Formula, order: int) -> Series:
        """E[exp(tT)] as a series in t."""
        series = self._series(
            formula, order, lambda block: self._of_time(formula, block, block.expansion(order))
        )
        return series.map(lambda terms: (terms.T * (-1) ** np.arange(len(terms))).T)

    def length_moments(self, formula: Formula, order: int) -> Series:
        """E[exp(tX)] as a series in t."""
        z = Series.variable(self.arithmetic, order).exp()
        return self._series(formula, order, lambda block: self._of_count(formula, block, z))

    def _at_both(
        self, function: Callable[[Discounted, Series], Series], block: Discounted, points: Array
    ) -> Array:
        """The transforms of the real and the imaginary part of a function at some points.

        They come from the points and their conjugates. The axes are (part, point, θ, sample).
        """
        both = np.concatenate([points, 2 * self.arithmetic.real(points) - points])[:, None]
        here, mirrored = np.split(block.at_points(lambda x: function(block, x).value, both, "the period"), 2)
        return np.stack([(here + mirrored) / 2, (here - mirrored) / self.arithmetic.array([2j])])

    def _at_points(self, formula: Formula, function: Callable[..., Series], argument: Series) -> Series:
        """A transform at one point or at a column of them."""
        points = argument.value.reshape(-1, 1)

        def parts(block: Discounted) -> Array:
            values = self._at_both(function, block, points)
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
            formula, lambda block, x: self._of_time(formula, block, Expansion(block.kernel, x)), s
        )

    def length_transform(self, formula: Formula, z: Series) -> Series:
        """E[z^X] at some points."""
        return self._at_points(formula, partial(self._of_count, formula), z)

    def probabilities(self, formula: Formula, count: int, log_scale: float, *, tails: bool = False) -> Array:
        """P(X = n), or P(X > n), for each n below the count."""
        arithmetic = Double(disturbed=False) if isinstance(self.arithmetic, Double) else self.arithmetic
        circle = CauchyCircle.for_coefficients(arithmetic, count, 0)
        return self._inverted(
            formula, partial(self._coefficients, formula, circle, count, tails), circle.nodes
        )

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
        key = own, circle.nodes, arithmetic.accuracy
        if key not in block.kept:
            real, imaginary = self._at_both(partial(self._of_count, formula), block, circle.points)
            # The real and the imaginary parts of the coefficients are each those of a real function.
            unit, parts = arithmetic.array([1j]), []
            for part in (arithmetic.real, lambda x: arithmetic.real(x / unit)):
                values = (part(real) + unit * part(imaginary)).reshape(len(real), -1)
                parts.append(circle.coefficients(values, circle.nodes // arithmetic.nodes_per_coefficient))
            block.kept[key] = (parts[0] + unit * parts[1]).reshape(*block.theta.shape, -1)
        masses = block.kept[key][..., :count]
        return self._averaged(
            formula, block, 1 / block.theta[..., None] - np.cumsum(masses, -1) if tails else masses
        )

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


def _rough_circle(count: int) -> CauchyCircle:
    doubles = Double(disturbed=False)
    doubles.accuracy, doubles.nodes_per_coefficient = 9, 3
    return CauchyCircle.for_coefficients(doubles, count, 0)


class RoughPeriod(PeriodState):
    """One in plain doubles with a fixed number of terms, for the distribution functions of the times.

    It also stands for the `FixedServices` of the period, which are those of its kernel, averaged over time.
    """

    outcomes = boundary = stationary = None

    def __init__(self, inverter: Inverter, terms: int, services: Callable[[Any], Any]) -> None:
        super().__init__(inverter)
        self._block = inverter.at(np.arange(terms))
        self._weights, self.batch, self.kernel = (
            inverter.summation.weights(terms),
            self._block.batch,
            self._block.kernel,
        )
        self._services = services(self.kernel)
        self.after, self.mass = self._services.after, self._services.mass

    def _inverted(
        self, formula: Formula, transform: Transform, points: int = 1, negligible: float = 0
    ) -> Array:
        return np.asarray((transform(self._block) * self._weights[..., None]).sum(axis=0).real)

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
