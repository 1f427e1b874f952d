"""The step from exact numbers to arrays, for one scenario or for many of the same shape."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array, Numbers
from symgap.numeric.series import Series
from symgap.symbolic import symbols
from symgap.symbolic.streams import stream_of
from symgap.traffic.arrival import AfterIdling, AtRandom
from symgap.traffic.factors import MajorRoad
from symgap.traffic.outcomes import Outcomes


class Samples:
    """Scenarios along the sample axis, in one arithmetic. Flows are per second.

    `models` has the drivers and the stream of each, or a single entry if only the flows differ. The
    kernel's arrays have the axes (..., sample, list, phase, phase). The list runs over types, cells or
    outcomes, and each entry is a *block*: a matrix from phase to phase, or a number as a 1 × 1 matrix.

    For a finite period, `theta` is a column of values of θ. Idling then has the rate λ + θ, which takes the
    place of λ everywhere, along an axis before that of the samples.
    """

    def __init__(
        self,
        arithmetic: Arithmetic,
        models: Sequence[Outcomes],
        major: Numbers,
        minor: Numbers,
        theta: Array | None = None,
    ) -> None:
        self.arithmetic, self.models, self.outcomes = arithmetic, models, models[0]
        self.arrival_rate = self.constant(arithmetic.samples(minor, disturbance=1)[:, None, None, None])
        self._chance_to_come = None
        if theta is not None:
            rate, self.arrival_rate = self.arrival_rate, self.arrival_rate + theta[..., None, None, None]
            self._chance_to_come = rate / self.arrival_rate
        self.is_light = not minor[0] and theta is None
        """Whether the minor flow is 0, which stands for the limit in light traffic. Then it is 0 in all."""
        streams = [stream_of(model.scenario) for model in models]
        values = {symbols.q: self.constant(arithmetic.samples(major, disturbance=0)[:, None, None, None])}
        for symbol in streams[0][1]:
            numbers = arithmetic.samples([parameters[symbol] for _, parameters in streams])
            if numbers.ndim > 1:
                # Where the phases change far faster than vehicles come, a disturbed flow alone moves nothing.
                numbers = numbers * arithmetic.samples([1] * len(major), disturbance=1)[:, None, None]
            values[symbol] = self.constant(
                numbers[:, None] if numbers.ndim > 1 else numbers[:, None, None, None]
            )
        self.road = MajorRoad(streams[0][0], values)
        self.phases = self.road.phases
        self.identity = self.constant(arithmetic.identity(self.phases))
        self.uppers = self.listed(lambda model: model.cells.uppers)

    def discounted(self, platoon: Series) -> Series:
        """B(z), which in a period is multiplied by λ/(λ + θ), the transform of the wait for a platoon."""
        return platoon * self._chance_to_come if self._chance_to_come else platoon

    @cached_property
    def after_idling(self) -> AfterIdling:
        """The outlook of a driver who arrives after the lag has run out."""
        return self.at_random if self.is_light else AfterIdling(self.road, self.arrival_rate)

    @cached_property
    def at_random(self) -> AfterIdling:
        """That of one who arrives at a random moment. On an empty road all moments are alike."""
        return (AtRandom if self.road.stream.q else AfterIdling)(self.road, self.arrival_rate)

    def constant(self, values: Array) -> Series:
        """An array as a series."""
        return Series.constant(self.arithmetic, values)

    def array(self, values: Callable[[Outcomes], Any]) -> Array:
        """Some exact numbers of each scenario, along the sample axis."""
        return self.arithmetic.samples([values(model) for model in self.models])

    def listed(self, values: Callable[[Outcomes], Any]) -> Series:
        """The same, with each number as a 1 × 1 block."""
        return self.constant(self.array(values)[..., None, None])

    def in_cells(
        self, lags: Array, exact_lag: Callable[[Outcomes, int], Fraction], possible: Array
    ) -> tuple[Array, Array, Array]:
        """Each pair of a type and a cell that holds its lag in some scenario, and a mask of those scenarios.

        `lags` are floats, with a row for each of `models`.
        """
        rows = zip(self.models, lags, strict=True)
        found = np.array([model.cells_of(row, partial(exact_lag, model)) for model, row in rows])
        count = len(self.outcomes.cells)
        types, cells = np.divmod(np.unique((np.arange(lags.shape[1]) * count + found)[possible]), count)
        return types, cells, (found[:, types] == cells)
