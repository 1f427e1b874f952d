"""One profile's part of the transforms, as maps of a function H of the lag that its driver leaves.

Lemma 1 for a gap u and a lag y ≤ u is linear in two functions of y: the road staying clear up to the
*threshold*, which is past every lag, and a failure before it. The formula still has a value if u < y. So it
is first summed over all gaps, which gives UV, of rank two. W then mends the terms with u < y: it takes them
away, and puts in the driver whose gap fits. All of those leave a lag of at most y − Δ, but for the retries of
a driver who draws afresh. They are the same for every u, and so make one more outcome.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from math import inf

import numpy as np

from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array
from symgap.numeric.operators import Operator, pointwise, weighted
from symgap.numeric.quadrature import Cell, Grid
from symgap.numeric.series import Series
from symgap.scenario import Scenario
from symgap.scenario.families import FAMILIES
from symgap.symbolic.attempt import impatient_gap, lag_left
from symgap.traffic import factors
from symgap.traffic.laws.retries import FreshGaps, KeptGaps, ShrinkingGaps
from symgap.traffic.laws.road import Gaps, Road
from symgap.traffic.outcomes import critical_gap
from symgap.traffic.retry_sums import attempts_that_count

_FEW_RETRIES = 8


@dataclass(frozen=True)
class Service:
    """A profile's maps at some s, without the merging time. Each is weighted by the profile's share."""

    after_success: Operator
    """V, from the road being clear up to the threshold."""
    after_failure: Operator
    """V, from a failure before the threshold."""
    passing: Operator
    """W."""
    correction: Series | None = None
    """The column of U that takes away the failures with u < y, for drivers who draw afresh."""
    after_correction: Operator | None = None
    """Its row of V. The share is in the column instead, since every row of V must sum to 1."""


class Drivers:
    """The drivers of profile r, with so many attempts, of which the last repeats."""

    def __init__(self, road: Road, r: int, attempts: int, scenario: Scenario) -> None:
        self._road, self._r, self.profile = road, r, road.layout.profiles[r]
        samples, arithmetic = road.samples, road.samples.arithmetic
        self._failures = np.minimum(np.arange(1, attempts), (scenario.attempts or attempts) - 1).tolist()
        self.attempts, self._last = attempts, (scenario.attempts or 1) - 1
        self.is_cut = 0 < self.profile.impatience < 1 and attempts < (scenario.attempts or inf)
        """Whether the gaps would still shrink after the last attempt that is kept."""
        self._with_count = cache(lambda other: Drivers(road, r, other, scenario))
        self._grids: dict[tuple[Cell, ...], tuple[Grid, Array]] = {}
        self._first_cells = road.layout.first_cells(r) if self.profile.law else []
        self.merging_time = samples.listed(lambda model: [self.profile.merging_time])
        self._first = first = self.gaps(0)
        self._shortfalls = road.listed(first.values) - road.threshold
        self._leaving = road.lags_left([first]).remembering()
        self._accepted = (
            pointwise(factors.clear(samples.road, self._shortfalls)) @ self._leaving
        ).remembering()

        share = arithmetic.array([self.profile.share])
        self._share, self._over_all = road.listed(share[None]), weighted(share * first.probabilities[:, None])
        masses = road.listed(share * first.probabilities)
        self._over_fitting = road.grid.integral(first.spans, first.runs) @ pointwise(masses)
        """For each lag y, the integral over the first gaps u ≤ y."""
        self._chance_to_fit = self._over_fitting.on(samples.constant(arithmetic.array([[[[1]]]])))
        self._fitted = self._over_fitting @ self._leaving
        if scenario.full_reuse:
            time = self.profile.merging_time
            spans = [(lag_left(low, time), lag_left(high, time)) for low, high in road.grid.spans]
            lags = lag_left(road.lags, self.merging_time).value[..., 0, 0]
            self._fitted = pointwise(self._chance_to_fit) @ road.grid.interpolation(
                lags, spans, road.grid.runs
            )

    @property
    def types(self) -> int:
        """Roughly the numbers that one column takes."""
        if self._shrinking:
            return 2 * len(self._shrinking) * self.attempts.bit_length()
        return len(self._first.runs) * (len(self._failures) + 1 if self.profile.keeps_gap else 1)

    def with_at_least(self, attempts: int) -> "Drivers":
        """The same drivers, of whose attempts so many are exact."""
        return self._with_count(attempts) if self.is_cut and attempts > self.attempts else self

    def _retries_at(self, s: Series) -> KeptGaps | ShrinkingGaps | FreshGaps:
        count = attempts_that_count(self._road.samples, s, self.attempts)
        fewer = self._with_count(count) if count < self.attempts and not self._shrinking else self
        return fewer.retries

    def _law(self, cells: list[Cell]) -> tuple[Grid, Array]:
        """A law's nodes, and its density there, scaled so that the quadrature sums it to exactly 1."""
        if (key := tuple(cells)) not in self._grids:
            law, arithmetic = self.profile.critical_gaps, self._road.samples.arithmetic
            grid, given = Grid(self._road.rules, cells), (law.mean, law.standard_deviation)
            family = FAMILIES[law.law](*(arithmetic.array([x or 1]) for x in given))
            peak = arithmetic.array([Fraction(self._road.layout.densities[self._r].log_peak)])
            density = arithmetic.exp(family.log_density(grid.nodes, arithmetic.log) - peak)
            self._grids[key] = grid, density / (density * grid.weights).sum(axis=-1, keepdims=True)
        return self._grids[key]

    def gaps(self, failures: int) -> Gaps:
        """The gaps after so many failures: the listed ones, or the nodes of the law."""
        profile, layout, array = self.profile, self._road.layout, self._road.samples.arithmetic.array
        if not profile.law:
            chances = {k: p for k, p in enumerate(profile.probabilities_at(failures + 1)) if p}
            gaps = [critical_gap(profile, failures, k) for k in chances]
            return Gaps(
                profile.merging_time,
                array([gaps]),
                array([[*chances.values()]]),
                [(u, u) for u in gaps],
                np.arange(len(gaps)),
            )
        is_fresh = failures and not profile.consistent
        grid, density = self._law(layout.retry_cells(self._r, failures) if is_fresh else self._first_cells)
        return self._shrunk(grid, failures, density)

    def _shrunk(self, grid: Grid, failures: int, density: Array | int = 1) -> Gaps:
        """The nodes of a grid, as impatience has left them."""
        rule, array = (
            (self.profile.merging_time, self.profile.impatience),
            self._road.samples.arithmetic.array,
        )
        shrunk = partial(impatient_gap, merging_time=rule[0], impatience=rule[1], attempt=failures + 1)
        return Gaps(
            rule[0],
            impatient_gap(grid.nodes, array([rule[0]]), array([rule[1]]), failures + 1)
            if failures
            else grid.nodes,
            density * grid.weights,
            [(shrunk(low), shrunk(high)) for low, high in grid.spans],
            grid.runs,
        )

    @cached_property
    def final_gaps(self) -> Gaps:
        """Those of the attempt that repeats, unless impatience never ends."""
        return self.gaps(self._last)

    @cached_property
    def _shrinking(self) -> Grid | None:
        """The grid for `ShrinkingGaps`, if those take less work than a row of retries for each first gap."""
        count = self._failures[-1]
        if not (self.profile.law and self.profile.consistent and count > _FEW_RETRIES):
            return None
        cells = self._road.layout.shrinking_cells(self._r)
        grid = Grid(self._road.rules, cells) if cells else None
        return grid if grid and len(grid) * count.bit_length() < len(self._first.runs) * count else None

    @cached_property
    def retries(self) -> KeptGaps | ShrinkingGaps | FreshGaps:
        """The attempts after the first."""
        if grid := self._shrinking:
            last = KeptGaps(self._road, self.merging_time, [self.gaps(self._failures[-1])])
            shrunk = partial(self._shrunk, grid)
            return ShrinkingGaps(self._road, grid, shrunk, self.gaps(1), last, self._failures[-1])
        attempts = {failures: self.gaps(failures) for failures in dict.fromkeys(self._failures)}
        kind = KeptGaps if self.profile.keeps_gap else FreshGaps
        return kind(self._road, self.merging_time, [attempts[n] for n in self._failures])

    @cached_property
    def at_once(self) -> tuple[Operator, Operator]:
        """The parts of V after a success, and of W, in which the first attempt succeeds."""
        unclipped = pointwise(self._road.clear) @ self._over_fitting @ self._accepted
        return self._over_all @ self._accepted, self._fitted - unclipped

    def service(self, s: Series, early: Series, z: Series | None = None) -> Service:
        """The maps at s. `early` is the failure from each lag up to the threshold. z marks each failure."""
        road, retries = self._road, self._retries_at(s).at(s, z)
        retries = (pointwise(z) @ retries if z else retries).remembering()
        late = factors.first_failure(road.samples.road, s, road.threshold, self._shortfalls)
        if self.profile.keeps_gap:
            whole = (self._accepted + pointwise(late) @ retries).remembering()
            unclipped = (
                pointwise(road.clear) @ self._over_fitting @ whole
                + pointwise(early) @ self._over_fitting @ retries
            )
            return Service(self._over_all @ whole, self._over_all @ retries, self._fitted - unclipped)
        accepted, passing = self.at_once
        return Service(
            accepted + pointwise(self._over_all.on(late)) @ retries,
            pointwise(self._share) @ retries,
            passing,
            -(road.clear @ self._over_fitting.on(late) + early * self._chance_to_fit),
            retries,
        )
