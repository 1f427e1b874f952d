"""The nodes of the lags in one arithmetic, and the way from some gaps to the lags that they leave."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from symgap.numeric.arithmetic import Array
from symgap.numeric.operators import Operator
from symgap.numeric.quadrature import Grid, Rules
from symgap.numeric.series import Series
from symgap.symbolic.attempt import lag_left
from symgap.traffic import factors
from symgap.traffic.laws.layout import Layout
from symgap.traffic.samples import Samples


@dataclass(frozen=True, eq=False)
class Gaps:
    """The gaps of one attempt, with the axes (sample, gap). Each lies within the exact span of its run."""

    merging_time: Fraction
    values: Array
    probabilities: Array
    spans: list[tuple[Fraction, Fraction]]
    runs: Array


def gap_by_gap(attempts: Sequence[Gaps]) -> Array:
    """The gaps of some attempts in one list, in which those that began as the same gap are neighbours."""
    return np.stack([gaps.values for gaps in attempts], axis=-1).reshape(len(attempts[0].values), -1)


class Road:
    """What all profiles share: the stream, and the nodes of the lags."""

    def __init__(self, samples: Samples, layout: Layout, rules: Rules) -> None:
        self.samples, self.layout, self.rules, self.grid = samples, layout, rules, Grid(rules, layout.cells)
        self.lags = self.listed(self.grid.nodes)
        self.threshold = samples.listed(lambda model: [layout.threshold])
        self.clear = factors.clear(samples.road, self.threshold - self.lags)
        """From each lag, the probability that the road stays clear up to the threshold."""
        ones = np.ones((1, len(self.grid), samples.phases, 1), int)
        self.one = samples.constant(samples.arithmetic.array(ones))
        """The constant function."""

    def listed(self, values: Array) -> Series:
        """Numbers with the axes (sample, list), as 1 × 1 blocks."""
        return self.samples.constant(values[..., None, None])

    def lags_left(self, attempts: Sequence[Gaps]) -> Operator:
        """A function at the lag that each gap leaves, in the order of `gap_by_gap`."""
        time, count = attempts[0].merging_time, len(attempts[0].spans)
        spans = [(lag_left(low, time), lag_left(high, time)) for gaps in attempts for low, high in gaps.spans]
        runs = attempts[0].runs[:, None] + count * np.arange(len(attempts))
        lags = lag_left(gap_by_gap(attempts), self.samples.arithmetic.array([time]))
        return self.grid.interpolation(lags, spans, runs.ravel())
