"""Lemma 1 and Theorem 1 on the nodes of the lags, as A = UV + W.

The outcomes are a success and a failure at the threshold, and a *correction* for each profile whose gaps can
fit and are drawn afresh, each by phase. Then each profile whose gaps can fit has one more, which stands for
the end of its part of W. Rows such as f(0) have a signed weight for each node and phase.
"""

from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from functools import reduce
from operator import add

import numpy as np

from symgap import limits
from symgap.errors import LimitError
from symgap.lazy import by_identity, cached_property
from symgap.numeric.arithmetic import Array
from symgap.numeric.blocks import row_sums, stacked
from symgap.numeric.operators import Operator, laid_out, one_below_another, pointwise
from symgap.numeric.series import Series, concatenate
from symgap.queueing.batch import Batch
from symgap.queueing.protocols import Starts
from symgap.traffic import factors
from symgap.traffic.arrival import AfterIdling
from symgap.traffic.lag_kernel import LagBlocks, LagKernel, MergingAtOnce
from symgap.traffic.laws.drivers import Drivers, Service
from symgap.traffic.laws.road import Road
from symgap.traffic.retry_sums import attempts_in
from symgap.traffic.samples import Samples


class LawKernel(LagKernel[Series]):
    """The `ServiceKernel` of a scenario with laws. `owners` has an entry for each of `drivers`."""

    def __init__(
        self, samples: Samples, road: Road, drivers: Sequence[Drivers], owners: Sequence[int], batch: Batch
    ) -> None:
        """The samples are those of the road, perhaps with θ."""
        layout, phases = road.layout, samples.phases
        super().__init__(samples, batch, layout.depth, owners)
        self.road, self.drivers = road, drivers
        self.short = [n for n, r in enumerate(layout.profiles) if r in layout.short]
        self.corrected = [n for n in self.short if not drivers[n].profile.keeps_gap]
        self.width = phases * (2 + len(self.corrected))
        """The outcomes from which V goes on."""
        self.ending = self.short
        """The profiles that have an outcome for the end of their part of W."""
        self.exhaustive = self.arithmetic.array([[1]] * self.width + [[0]] * len(self.ending))
        points = len(road.grid) * (self.depth + 1) + sum(x.types for x in drivers)
        self.cost = self.arrival_rate.size * phases * len(self.exhaustive) * points

    @cached_property
    def core(self) -> "LawKernel":
        """It shares f(0) with the whole kernel."""
        core = copy(self)
        core.ending, core.exhaustive = [], self.exhaustive[: self.width]
        vars(core).update(idle=self.idle, ran_out=self.ran_out)
        return core

    def at(self, s: Series) -> "LawBlocks":
        return LawBlocks(self, s[..., None, None, None])

    @cached_property
    def at_zero(self) -> "LawBlocks":
        """The blocks at s = 0."""
        return self.at(self.samples.constant(self.arithmetic.array([0])))

    @cached_property
    def _near_rate(self) -> "LawBlocks":
        return LawBlocks(self, self._s_near_rate if self.depth else self.samples.arrival_rate)

    @cached_property
    def _idling(self) -> Operator:
        """H at what is left of y when a platoon arrives: the integral of λ·exp(−λ(y − t))·H(t) up to y."""
        rate, grid = self.samples.arrival_rate, self.road.grid
        growth = (rate * self.road.lags).exp()
        masses = rate * growth * self.road.listed(grid.weights)
        return pointwise(1 / growth) @ grid.integral(grid.spans, grid.runs) @ pointwise(masses)

    def _left(self, outcomes: Array) -> Series:
        return self.at_zero.left(self.samples.constant(outcomes))

    def _passed_on(self, lags: Series) -> Series:
        return self.at_zero.passing.after(lags, self.samples.phases)

    @by_identity
    def idle(self, boundary: Array | None) -> tuple[Series, Series]:
        emptied = self._emptied(boundary)
        return emptied, self._idling.after(emptied, self.samples.phases)

    @by_identity
    def ran_out(self, boundary: Array | None) -> Series:
        emptied, idled = self.idle(boundary)
        phases = self.samples.phases
        return (emptied - idled).map(lambda x: x.reshape(*x.shape[:-1], -1, phases).sum(axis=-2))

    def _emptied(self, boundary: Array | None) -> Series:
        """f(0), added up over the number of drivers in a row whose gaps fit, as in `GapKernel`.

        Each level is a series in z. The next driver finds it one lower, or else waits for a platoon.
        """
        if self.depth > limits.DEPTH:
            raise LimitError(
                f"{self.depth} drivers in a row can fit in the longest gap, and for the queue the limit is "
                f"{limits.DEPTH}: lower the maximum of the law, or set minor.flow=none for the capacity alone"
            )
        if boundary is None:
            boundary = self.arithmetic.identity(self.width * (self.depth + 1))[None]
        blocks, phases = self._near_rate, self.samples.phases
        x = Series(self.arithmetic, np.stack(np.split(boundary, self.depth + 1, axis=-1)), self.depth)
        level = blocks.left(x)
        empty = [level.coefficient(0)]
        for _ in range(self.depth):
            idled = self._idling.after(empty[-1], phases) * self._platoon[..., 0, :, :].cancelled()
            level = blocks.passing.after(level.cancelled() + idled, phases)
            empty.append(level.coefficient(0))
        return reduce(add, empty)

    @cached_property
    def _behind_lone_driver(self) -> Series:
        blocks = self.at(Series.variable(self.arithmetic, 1))
        slope = blocks.left(blocks.lone_driver).coefficient(1)
        return slope / row_sums(slope)

    def empty_probability(self, boundary: Array) -> Array:
        return row_sums(self.idle(boundary)[0]).value


class LawBlocks(LagBlocks[Series]):
    """The `KernelBlocks` of a `LawKernel`. s has the axes (..., sample, list, phase, phase)."""

    _kernel: LawKernel

    def __init__(self, kernel: LawKernel, s: Series) -> None:
        self._kernel, self._s, road, stream = kernel, s, kernel.road, kernel.samples.road
        self._early = factors.first_failure(stream, s, road.lags, road.threshold - road.lags)
        self._services = [each.service(s, self._early) for each in kernel.drivers]
        self._merging = [factors.merging(stream, s, each.merging_time) for each in kernel.drivers]

    def _with_merging(self, maps: Sequence[Operator | None], chosen: Sequence[int]) -> Operator:
        first, *others = (pointwise(self._merging[n]) @ x for n in chosen if (x := maps[n]))
        return sum(others, first)

    @cached_property
    def _completing(self) -> Operator:
        """V."""
        successes, failures = zip(*((x.after_success, x.after_failure) for x in self._services), strict=True)
        rows = [self._with_merging(maps, range(len(maps))) for maps in (successes, failures)]
        corrections = [x.after_correction for x in self._services]
        return one_below_another(
            rows + [self._with_merging(corrections, [n]) for n in self._kernel.corrected]
        )

    @cached_property
    def passing(self) -> Operator:
        """W."""
        return self._with_merging([x.passing for x in self._services], self._kernel.short)

    def left(self, outcomes: Series) -> Series:
        """The product outcomes·V."""
        return self._completing.after(outcomes[..., : self._kernel.width], self._kernel.samples.phases)

    @cached_property
    def columns(self) -> Series:
        """U, WU, …, WᵏU side by side, with a row for each node and phase."""
        return stacked(concatenate(self._columns_and_parts[0]))

    @cached_property
    def _first(self) -> Series:
        """U."""
        kernel, services = self._kernel, self._services
        corrections = [x for n in kernel.corrected if (x := services[n].correction)]
        passes = [services[n].passing.on(kernel.road.one) for n in kernel.ending]
        return concatenate([kernel.road.clear, self._early, *corrections, *passes])

    @cached_property
    def _columns_and_parts(self) -> tuple[list[Series], list[Series]]:
        # V and W share most of their work on a column, so they take each one in turn.
        columns = [laid_out(self._first)]
        parts = [self._completing.on(columns[0])]
        for _ in range(self._kernel.depth):
            columns.append(self.passing.on(columns[-1]))
            parts.append(self._completing.on(columns[-1]))
        return columns, parts

    def _padded(self, rows: Series, size: int, axis: int = -1) -> Series:
        """With zeros after its own rows or columns."""
        if not (missing := size - rows.terms.shape[axis]):
            return rows
        zeros = np.zeros((1, missing) if axis == -1 else (missing, 1), dtype=int)
        return concatenate([rows, self._kernel.samples.constant(self._kernel.arithmetic.array(zeros))], axis)

    @cached_property
    def kernel(self) -> Series:
        return self._padded(
            stacked(concatenate(self._columns_and_parts[1])), len(self._kernel.exhaustive), -2
        )

    def respond(self, given: Series, parts: int = 1) -> Series:
        return given @ (self.columns if parts > 1 else stacked(self._first))

    def _endings(self, services: Sequence[Service], passes: int) -> Series:
        """V·1 without the merging time, with a column for each profile. `passes` is the entry for its W."""
        kernel, columns = self._kernel, []
        for n, service in enumerate(services):
            success, failure = (
                stacked(x.on(kernel.road.one)) for x in (service.after_success, service.after_failure)
            )
            retries = stacked(x.on(kernel.road.one)) if (x := service.after_correction) else failure
            own = [
                kernel.samples.constant(kernel.arithmetic.array([[passes * (n == m)]])) for m in kernel.short
            ]
            columns.append(
                concatenate([success, failure, *(retries * int(n == m) for m in kernel.corrected), *own], -2)
            )
        return concatenate(columns)

    @cached_property
    def _scanning(self) -> Series:
        return self._endings(self._services, 1)

    @cached_property
    def completion(self) -> Series:
        return self.ending(None)

    def ending(self, profile: int | None, *, merges: bool = True) -> Series:
        merging = concatenate(self._merging)[..., 0, :, :]
        return self._kernel.given(self._scanning * merging if merges else self._scanning, profile)

    def counted(self, served: Series, starts: Starts, z: Series, profile: int | None) -> Series:
        """In W, the attempts of a consistent driver depend on the lag. So they need the lags themselves."""
        kernel, zero = self._kernel, self._kernel.at_zero
        drivers = (each.with_at_least(attempts_in(z)) for each in kernel.drivers)
        services = [each.service(zero._s, zero._early, z[..., None, None, None]) for each in drivers]
        columns = served @ self._endings(services, 0)
        if kernel.depth:
            columns = columns + kernel.started(starts) @ stacked(
                concatenate([x.passing.on(kernel.road.one) for x in services])
            )
        return kernel.given(columns * z[..., None, None], profile)

    def without_lag(self, outlook: AfterIdling) -> Series:
        kernel, threshold = self._kernel, self._kernel.road.threshold
        success = outlook.success(threshold)
        failure = outlook.next_vehicle(self._s) + success @ factors.failure_per_success(
            kernel.samples.road, self._s, threshold
        )
        return self._padded(concatenate([success, failure])[..., 0, :, :], len(kernel.exhaustive))

    def source(self, boundary: Array | None) -> Series:
        kernel = self._kernel
        size = len(kernel.exhaustive) * (kernel.depth + 1)
        if kernel.samples.is_light:
            return self._padded(self.lone_driver / kernel.mean_platoon, size)
        emptied, idled = kernel.idle(boundary)
        no_arrival = (1 - self._s / kernel.samples.arrival_rate)[..., 0, :, :]
        late = self._padded(kernel.ran_out(boundary) @ self.after_idling, size)
        return (idled @ self.columns + late) * no_arrival - emptied @ self.columns


class LawsAtOnce(MergingAtOnce[Series]):
    """That of a `LawKernel`. A state starts with a row over the lags."""

    def __init__(self, kernel: LawKernel) -> None:
        super().__init__(kernel, kernel.at(Series.variable(kernel.arithmetic, 1).truncated(0)))
        self._kernel = kernel

    def _merged(self, given: Series, outcomes: Series) -> dict[Fraction, Array]:
        kernel, phases = self._kernel, self._kernel.samples.phases
        states: dict[Fraction, Array] = {}
        for drivers, own in zip(kernel.drivers, kernel.arithmetic.identity(len(kernel.drivers)), strict=True):
            accepted, passing = drivers.at_once
            left = accepted.after(outcomes[..., :phases], phases) + passing.after(given, phases)
            time = drivers.profile.merging_time
            states[time] = states.get(time, 0) + concatenate([left, row_sums(left) * own]).value
        return states

    def _as_lags(self, entries: Array) -> Series:
        return self._kernel.samples.constant(entries)
