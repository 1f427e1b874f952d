"""Where the functions of the lag have their kinks, and how many nodes they need in between.

The shortfall max(u − y, 0) puts a kink at each listed first gap, and at the ends of each law. A kink at c
leads to further ones, at each lag y from which a driver can leave the lag c:

- at Δ + c, if a driver's gap can be just that long or if he passes on the rest of y;
- at Δ + c/αⁱ, if a consistent driver can have that gap, which impatience shrinks i times.

Between these *cuts* every function is analytic, and so Gauss nodes converge geometrically.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from heapq import heappop, heappush
from itertools import count, pairwise, takewhile
from math import ceil, log

import numpy as np

from symgap import limits
from symgap.errors import LimitError
from symgap.numeric.arithmetic import Array
from symgap.numeric.quadrature import Cell
from symgap.scenario import Profile, Scenario
from symgap.symbolic.attempt import lag_left
from symgap.traffic.outcomes import Outcomes, longest_lag

# The ellipses that are tried round a cell, by their ρ, and some points on the upper half of each.
# With ρ below 1,000, three more digits always mean another node, so that no two levels share their error.
_ELLIPSES = 1 + np.geomspace(0.05, 990, 32)
_RIMS = np.cosh(np.log(_ELLIPSES)[:, None] + 1j * np.linspace(0, np.pi, 7))
# Widths are rounded up to powers of this, so that few estimates are made.
_WIDTH_STEP = 1.05


class Density:
    """A law's density in floats, and the ends within which it counts.

    Those are the law's own, unless it is so narrow that its tails are negligible at this many digits. A long
    gap may count for more than its probability, by the factor exp(`growth`·gap).
    """

    def __init__(self, profile: Profile, digits: float, growth: float) -> None:
        assert profile.law
        self._family, (low, high) = profile.law.uncut(profile.merging_time), profile.ends()
        steps = self._family.deviation * np.geomspace(1e-2, 1e5, 400)
        centre = min(max(self._family.mean, float(low)), float(high))
        gaps = np.concatenate([centre - steps[::-1], [centre], centre + steps]).clip(float(low), float(high))
        logs = self._family.log_density(gaps, np.log)
        self.log_peak, self._mode = float(logs.max()), float(gaps[logs.argmax()])
        relative = logs - self.log_peak + growth * np.maximum(gaps - centre, 0)
        first, *_, last = np.flatnonzero(relative > -digits * log(10))[[0, -1]].tolist()
        # A tail that is not far longer than the rest is kept, since its end is a cut that others may share.
        start, end = gaps[max(first - 1, 0)], gaps[min(last + 1, len(gaps) - 1)]
        self.low = Fraction(start) if 4 * (start - low) > end - start else low
        self.high = Fraction(end) if 4 * (high - end) > end - start else high

    def log_growth(self, width: float) -> Array:
        """For each ellipse, the logarithm of the density's largest size on it, wherever such a cell lies."""
        half = min(width, float(self.high - self.low)) / 2
        ends = float(self.low) + half, float(self.high) - half
        centres = np.append(np.linspace(*ends, 12), np.clip(self._mode, *ends))
        points = centres[:, None, None] + half * _RIMS
        with np.errstate(all="ignore"):
            logs = np.where(
                points.real > float(self.low) / 4, self._family.log_density(points, np.log).real, np.inf
            )
        return np.asarray(np.maximum(logs.max(axis=(0, 2)) - self.log_peak, 0))


class Layout:
    """The cells of the lags and of each law, with nodes for so many digits, and at least so many per second.

    `ends` has the outcomes of the same road with the two ends of each law as its gaps. No function of the lag
    changes faster than exp(`rate`·y), but through a density.
    """

    def __init__(
        self, scenario: Scenario, ends: Outcomes, digits: float, rate: float, per_second: int = 0
    ) -> None:
        self._scenario, self._digits, self._rate, self._per_second = scenario, digits, rate, per_second
        self.profiles = {r: profile for r, profile in enumerate(scenario.profiles) if profile.share}
        self.densities = {r: Density(x, 4 * digits + 30, 8 * rate) for r, x in self.profiles.items() if x.law}
        self._first_gaps = {r: self._gaps_of(r) for r in self.profiles}
        self._nodes: dict[tuple[int, ...], int] = {}
        self.top = longest_lag(ends.listed)
        self.short = [
            r
            for r, x in self.profiles.items()
            if (x.ends()[0] if x.law else self._first_gaps[r][0]) < self.top
        ]
        """The profiles whose first gap can fit inside a lag."""
        self.threshold = max(self.top, min(gaps[0] for gaps in self._first_gaps.values()))
        self.cuts = self._closure()
        self.cells = self._lag_cells()
        self.depth = self._depth()

    def _gaps_of(self, r: int) -> list[Fraction]:
        """The listed first gaps in rising order, or the ends of the law."""
        if density := self.densities.get(r):
            return [density.low, density.high]
        profile = self.profiles[r]
        return sorted(u for u, p in zip(profile.rows[0], profile.probabilities[0], strict=True) if p)

    def _gaps_leaving(self, r: int, lag: Fraction, failures: Iterable[int]) -> Iterator[Fraction]:
        """The gaps below a law's end from which a driver leaves this lag, after so many failures."""
        profile, high = self.profiles[r], self._first_gaps[r][1]
        scales = takewhile(bool, (profile.impatience**n for n in failures))
        gaps = takewhile(high.__gt__, (profile.merging_time + lag / scale for scale in scales))
        for number, gap in enumerate(gaps):
            if number > limits.CELLS:
                raise _too_many_cuts()
            yield gap

    def _failures_kept(self, r: int) -> Iterable[int]:
        """The numbers of failures after which the gap that was drawn first still counts."""
        profile, attempts = self.profiles[r], self._scenario.attempts
        if not profile.consistent or profile.impatience == 1:
            return [0]
        return range(attempts) if attempts else count()

    def _closure(self) -> list[Fraction]:
        """The cuts below the longest lag, in rising order."""
        cuts: list[Fraction] = []
        pending = sorted(gap for gaps in self._first_gaps.values() for gap in gaps)
        while pending and (cut := heappop(pending)) < self.top:
            if cuts and cut == cuts[-1]:
                continue
            cuts.append(cut)
            for r, profile in self.profiles.items():
                if self._scenario.full_reuse and (lag := cut + profile.merging_time) > self._first_gaps[r][0]:
                    heappush(pending, lag)
                for gap in self._gaps_leaving(r, cut, self._failures_kept(r)) if profile.law else ():
                    if gap > self._first_gaps[r][0]:
                        heappush(pending, gap)
            if len(cuts) > limits.CELLS:
                raise _too_many_cuts()
        return cuts

    def _lag_cells(self) -> list[Cell]:
        """A density shapes the lags inside its law, and with full reuse those that lead there."""
        times = {x.merging_time for x in self.profiles.values()}
        shaped = [(x.low, x.high) for x in self.densities.values()]
        cells: list[Cell] = []
        for low, high in pairwise([Fraction(0), *self.cuts, self.top]):
            shifts = [Fraction(0), *(times if self._scenario.full_reuse else ())]
            if is_shaped := any(low - shift < b and high - shift > a for shift in shifts for a, b in shaped):
                shaped.append((low, high))
            # Where gaps fit, no cell may be wider than a merging time, so that each driver leaves his cell.
            cells += self._split(low, high, is_shaped, ceil((high - low) / min(times)) if low else 1)
        return _within_limit(cells)

    def _depth(self) -> int:
        """The most drivers in a row whose gaps fit. Each leaves a lag in a lower cell."""
        depths: list[int] = []
        for cell in self.cells:
            lags = [
                lag_left(
                    cell.upper if self._scenario.full_reuse else min(cell.upper, gaps[-1]),
                    self.profiles[r].merging_time,
                )
                for r, gaps in self._first_gaps.items()
                if gaps[0] <= cell.lower
            ]
            below = (
                depth
                for depth, x in zip(depths, self.cells, strict=False)
                if not x.lower or x.lower < max(lags)
            )
            depths.append(1 + max(below) if lags else 0)
        return max(*depths, bool(self.short))

    def first_cells(self, r: int) -> list[Cell]:
        """Those of a law at the first attempt. Below the longest lag they are the lags' own."""
        low, high = self._first_gaps[r]
        own = [cell for cell in self.cells if low <= cell.lower < high]
        return _within_limit([*own, *self._law_cells(r, max(low, self.top), self._failures_kept(r))])

    def retry_cells(self, r: int, failures: int) -> list[Cell]:
        """Those of a law that is drawn afresh after so many failures."""
        return _within_limit(self._law_cells(r, self._first_gaps[r][0], [failures]))

    def shrinking_cells(self, r: int) -> list[Cell] | None:
        """Those of all the gaps that a consistent driver may come down to, unless they are too many."""
        with suppress(LimitError):
            return _within_limit(self._law_cells(r, self.profiles[r].merging_time, self._failures_kept(r)))
        return None

    def _law_cells(self, r: int, low: Fraction, failures: Iterable[int]) -> list[Cell]:
        high, cuts = self._first_gaps[r][1], set[Fraction]()
        is_endless = isinstance(failures, count)
        for cut in self.cuts:
            cuts.update(x for x in self._gaps_leaving(r, cut, count() if is_endless else failures) if x > low)
            if len(cuts) > limits.CELLS:
                raise _too_many_cuts()
        ends = pairwise([low, *sorted(cuts), high] if low < high else [])
        return [cell for a, b in ends for cell in self._split(a, b, True)]

    def _split(self, low: Fraction, high: Fraction, is_shaped: bool, parts: int = 1) -> list[Cell]:
        """At least so many equal cells, and more if one would need very many nodes."""
        while (nodes := self._nodes_for(high - low, parts, is_shaped)) > 12 + 2 * self._digits:
            if (parts := ceil(parts * 1.2)) > limits.NODES:
                raise _too_many_nodes()
        ends = (low + (high - low) * k / parts for k in range(parts + 1))
        return [Cell(a, b, max(nodes, ceil((b - a) * self._per_second))) for a, b in pairwise(ends)]

    def _nodes_for(self, length: Fraction, parts: int, is_shaped: bool) -> int:
        """The fewest that any of the ellipses asks for. It is an estimate, which more nodes confirm.

        The ends of a law are cuts, so one that shapes a length greater than its own is stretched over that.
        """
        densities = [*self.densities.values()] * is_shaped
        lengths = [length, *(min(length, x.high - x.low) for x in densities)]
        key = tuple(ceil(log(max(x / parts, Fraction(1, 10**9))) / log(_WIDTH_STEP)) for x in lengths)
        if key not in self._nodes:
            width, *widths = (_WIDTH_STEP**power for power in key)
            reach = self._rate * width / 2 * _RIMS[:, 0].real
            growth = np.max([0 * reach, *map(Density.log_growth, densities, widths)], axis=0)
            needed = (self._digits * log(10) + reach + growth) / np.log(_ELLIPSES)
            # The wait of a consistent driver has poles at about this distance from the real gaps.
            needed[is_shaped & (reach > 3)] = np.inf
            self._nodes[key] = 1 + int(min(needed.min(), limits.NODES))
        return self._nodes[key]


def _within_limit(cells: Sequence[Cell]) -> list[Cell]:
    if sum(cell.nodes for cell in cells) > limits.NODES:
        raise _too_many_nodes()
    return list(cells)


def _too_many_nodes() -> LimitError:
    return LimitError(
        f"the laws of the critical gap need more than {limits.NODES:,} nodes here: ask for fewer digits, "
        "lower the maximum, or stop the impatience earlier with model.attempts"
    )


def _too_many_cuts() -> LimitError:
    return LimitError(
        f"the gaps, the merging times and the impatience cut the laws in more than {limits.CELLS:,} places: "
        "round them, so that more cuts coincide, or stop the impatience earlier with model.attempts"
    )
