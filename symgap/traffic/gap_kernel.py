"""Lemma 1 and Theorem 1 in the factored form A = UV + W, as `queueing.protocols` asks for them.

V (`completion`) gives distributions of the lag. U (`first_attempt`) and W (`lags.PassingOn`) act on
those, and a driver who finds no queue has idling before them: U* = idling·U.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np

from symgap.lazy import by_identity, cached_property
from symgap.numeric.arithmetic import Array
from symgap.numeric.blocks import joined, row_sums, side_by_side, split
from symgap.numeric.series import Series, concatenate
from symgap.queueing.batch import Batch
from symgap.queueing.protocols import Starts
from symgap.traffic import factors, lags
from symgap.traffic.arrival import AfterIdling
from symgap.traffic.completion import Completion, Paths
from symgap.traffic.first_attempt import FirstAttempt
from symgap.traffic.lag_kernel import LagBlocks, LagKernel
from symgap.traffic.lags import Idling, LagFunction, Lags, PassingOn
from symgap.traffic.retry_sums import attempts_in
from symgap.traffic.samples import Samples


class GapKernel(LagKernel[Lags]):
    """The `ServiceKernel` of a scenario with lists of gaps, with so many attempts for each profile."""

    def __init__(self, samples: Samples, attempts: Sequence[int], batch: Batch) -> None:
        outcomes, phases = samples.outcomes, samples.phases
        super().__init__(
            samples, batch, outcomes.cells.depth, [outcomes.owners[r] for r in outcomes.profiles]
        )
        self.one, self.clear = lags.probabilities(samples)
        self.first_attempt, self.completion = FirstAttempt(samples), Completion(samples, attempts, self.one)
        self.passing_on = PassingOn(samples) if self.depth else None
        self.at_rate = lags.discount_near_rate(samples, self.depth)

        passes = np.isin(np.arange(outcomes.size), range(len(outcomes.thresholds), outcomes.first_failure))
        self.exhaustive = self.arithmetic.array([1, 0])[passes.astype(int).repeat(phases)][:, None]
        types = sum(len(retries.cells) for retries in self.completion.retries)
        blocks = (
            4 * outcomes.size * (self.depth + 1) * max(outcomes.size * (self.depth + 1), len(outcomes.cells))
        )
        self.cost = self.arrival_rate.size * phases**2 * (types + blocks)

    def at(self, s: Series) -> "GapBlocks":
        return GapBlocks(self, s[..., None, None, None])

    @cached_property
    def paths_at_zero(self) -> Paths:
        """V(0)."""
        return self.completion.paths(self.one)

    @cached_property
    def lags_at_zero(self) -> Lags:
        """The lags of V(0)."""
        return self.completion.lags_left(self.paths_at_zero)

    @cached_property
    def paths_at_rate(self) -> Paths:
        """V(λ): services during which no platoon arrives. With a depth, the series V(λ(1 − B(z))) in z."""
        return self.completion.paths(
            lags.discount(self.samples, self._s_near_rate) if self.depth else self.at_rate
        )

    @cached_property
    def _lags_by_arrivals(self) -> list[Lags]:
        """The lags of V, for the services during which 0, 1, …, `depth` vehicles arrive."""
        return self.completion.taylor_coefficients(self.paths_at_rate, self.depth + 1)

    def idle(self, boundary: Array | None) -> tuple[Lags, Lags]:
        emptied, idling = self.idling(boundary)
        return emptied, Lags(idling.table)

    def ran_out(self, boundary: Array | None) -> Series:
        return self.idling(boundary)[1].ran_out

    @by_identity
    def idling(self, boundary: Array | None) -> tuple[Lags, Idling]:
        """f(0) as a distribution of the lag, and what idling does to it. None gives each unit vector's."""
        emptied = self._emptied(boundary).cached()
        return emptied, Idling(self.samples, emptied, self.at_rate)

    def _emptied(self, boundary: Array | None) -> Lags:
        """f(0), added up over the number of drivers in a row who have passed on the lag.

        This is the recursion under "Finitely many unknowns" in derivations/full_reuse.md. `levels[n]` is
        the part of f with so many of them in which n vehicles are left behind. It starts as the
        coefficient of zⁿ in x(z)V. Each further driver lowers the queue by one and takes his merging
        time, so after `depth` of them only the empty queue is still known, and no lag is long enough.
        """
        by_arrivals = self._lags_by_arrivals
        if not self.passing_on:
            return by_arrivals[0] if boundary is None else boundary @ by_arrivals[0]
        if boundary is None:
            boundary = self.arithmetic.identity(len(self.exhaustive) * (self.depth + 1))
        x, passed_on = np.split(boundary, self.depth + 1, axis=-1), self.passing_on.after
        merging = factors.merging(self.samples.road, self._s_near_rate, self.passing_on.merging_times)
        levels = [_sum([x[a] @ by_arrivals[n - a] for a in range(n + 1)]) for n in range(self.depth + 1)]
        empty = [levels[0]]
        while len(levels) > 1:
            idled = Lags(Idling(self.samples, levels[0], self.at_rate).table).cached()
            starting = [
                (level + idled * self._platoon.coefficient(n)[..., 0, :, :]).cached()
                for n, level in enumerate(levels[1:], 1)
            ]
            levels = [
                _sum([passed_on(starting[n - a], merging.coefficient(a)) for a in range(n + 1)])
                for n in range(len(starting))
            ]
            empty.append(levels[0])
        return reduce(add, empty)

    def _left(self, outcomes: Array) -> Lags:
        left: Lags = outcomes @ self.lags_at_zero
        return left.cached()

    def _passed_on(self, lags: Lags) -> Lags:
        assert self.passing_on
        merging = factors.merging(self.samples.road, self.one.s, self.passing_on.merging_times)
        return self.passing_on.after(lags, merging).cached()

    @cached_property
    def _behind_lone_driver(self) -> Lags:
        blocks = self.at(Series.variable(self.arithmetic, 1))
        lone, (at_zero, slope) = blocks.lone_driver, self.completion.taylor_coefficients(blocks.paths, 2)
        weighted = (lone.coefficient(1) @ at_zero + lone.coefficient(0) @ slope).cached()
        return weighted * (1 / (lone @ blocks.completion).coefficient(1))

    def empty_probability(self, boundary: Array) -> Array:
        return row_sums(self.idle(boundary)[0].table(self.one)).value


def _sum(terms: list[Lags]) -> Lags:
    return reduce(add, terms).cached()


class GapBlocks(LagBlocks[Lags]):
    """The `KernelBlocks` of a `GapKernel`. s has the axes (..., sample, list, phase, phase).

    Each block is some distributions of the lag times U(s), and so is one call of `respond`. The lags of
    V(s) give the kernel, those of f(1) − f(0) the queued drivers, and those of f(0) the source.
    """

    _kernel: GapKernel

    def __init__(self, kernel: GapKernel, s: Series) -> None:
        self._kernel, self._s, self.discount = kernel, s, lags.discount(kernel.samples, s)

    @cached_property
    def _per_success(self) -> Series:
        return self._kernel.first_attempt.failure_per_success(self._s)

    @cached_property
    def _coefficients(self) -> dict[LagFunction, Series]:
        """U, WU, …, WᵏU side by side, as a matrix of coefficients for each of three functions of the lag.

        Within a cell, a first attempt's transform is a combination of 1, the probability of a clear road
        (exp(qy) in Poisson traffic) and exp(−sy). Each matrix has the axes (..., sample, cell, outcome),
        with the last two split by phase. Columns that are always 0 are left out: the constant has none for
        the failures, and exp(−sy) has none but those.
        """
        kernel, first = self._kernel, self._kernel.first_attempt
        successes, failures = first.of_clear(self._per_success)
        if not (passing_on := kernel.passing_on):
            of_clear = concatenate([successes, failures])
            return {
                kernel.one: first.of_one,
                kernel.clear: of_clear,
                self.discount: first.of_discount(self._s),
            }
        merging = factors.merging(kernel.samples.road, self._s, passing_on.merging_times)
        passes = joined(kernel.samples.listed(lambda model: model.pass_weights) * kernel.samples.identity)
        parts = {
            kernel.one: [concatenate([first.of_one, passes])],
            kernel.clear: [concatenate([successes, 0 * passes, failures])],
            self.discount: [first.of_discount(self._s)],
        }
        for f, columns in parts.items():
            for _ in range(kernel.depth):
                columns.append(passing_on.before(columns[-1], f, merging))
        return {f: concatenate(columns) for f, columns in parts.items()}

    def respond(self, given: Lags, parts: int = 1) -> Series:
        """The products of some lags with the first parts of U, WU, …, side by side.

        Each is the sum, over the three functions, of the lags' table times that function's coefficients.
        """
        products = []
        for f, coefficients in self._coefficients.items():
            width = coefficients.terms.shape[-1] // (self._kernel.depth + 1)
            products.append(split(given.table(f) @ coefficients[..., : parts * width], width))
        of_one, of_clear, of_discount = products
        return side_by_side(of_clear + concatenate([of_one, of_discount]))

    @cached_property
    def paths(self) -> Paths:
        """V."""
        return self._kernel.completion.paths(self.discount)

    @cached_property
    def _own_lags(self) -> Lags:
        return self._kernel.completion.lags_left(self.paths)

    @cached_property
    def kernel(self) -> Series:
        return self.respond(self._own_lags, self._kernel.depth + 1)

    @cached_property
    def completion(self) -> Series:
        served = row_sums(self._own_lags.table(self._kernel.one))
        return served + self._kernel.completion.passes @ self._merging if self._kernel.depth else served

    @cached_property
    def _merging(self) -> Series:
        return self._kernel.completion.merging(self._s)[..., 0]

    @cached_property
    def _scanning(self) -> Series:
        return self._kernel.completion.by_profile(self._s, self.paths.retries, self.paths.reach)

    def ending(self, profile: int | None, *, merges: bool = True) -> Series:
        columns = self._scanning * side_by_side(self._merging[..., None]) if merges else self._scanning
        return self._kernel.given(columns, profile)

    def counted(self, served: Series, starts: Starts, z: Series, profile: int | None) -> Series:
        kernel, z = self._kernel, z[..., None, None, None]
        least = attempts_in(z)
        retries = [x.with_count(least) if least and x.is_cut else x for x in kernel.completion.retries]
        reach = [each.reach(kernel.one, z) for each in retries]
        return served @ kernel.given(kernel.completion.by_profile(kernel.one.s, retries, reach, z), profile)

    @property
    def last_failures(self) -> list[Array]:
        """For each profile, the failure of the attempt that repeats."""
        return [retries.last_failure(self.discount).value for retries in self._kernel.completion.retries]

    @property
    def log_left_out(self) -> float:
        """For one real s, the logarithm of the error from the attempts that are left out."""
        pairs = zip(self._kernel.completion.retries, self.paths.reach, strict=True)
        return max(retries.log_left_out(reached) for retries, reached in pairs)

    def without_lag(self, outlook: AfterIdling) -> Series:
        return self._kernel.first_attempt.without_lag(outlook, self._s, self._per_success)

    def source(self, boundary: Array | None) -> Series:
        """The right-hand side of (3.8), f(0)((1 − s/λ)U* − U), by Theorem 1.

        f(0)U* has two terms. Where idling leaves some of the lag, U acts on what is left. Where the lag
        runs out, the driver meets the stream as `FirstAttempt.without_lag` says.
        """
        kernel = self._kernel
        if kernel.samples.is_light:
            # One driver in E[B] leads a platoon. He has no lag, and so none to pass on.
            leaders = self.lone_driver / kernel.mean_platoon
            return concatenate([leaders, *[0 * leaders] * kernel.depth])
        (emptied, idling), no_arrival = (
            kernel.idling(boundary),
            (1 - self._s / kernel.samples.arrival_rate)[..., 0, :, :],
        )

        def table(f: LagFunction) -> Series:
            # For exp(−sy), the factor of idling is 1/no_arrival, and so the old expectations cancel.
            if f is self.discount:
                return side_by_side(idling.flux(f))
            return idling.table(f) * no_arrival - emptied.table(f)

        parts, size = self.respond(Lags(table), kernel.depth + 1), len(kernel.exhaustive)
        first = parts[..., :size] + (idling.ran_out * no_arrival) @ self.after_idling
        return concatenate([first, parts[..., size:]]) if kernel.depth else first
