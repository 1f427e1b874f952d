"""The services that take a fixed time: those of drivers who accept their first gap, and merge at once.

A failed first attempt has a continuous duration, in every stream. A state is the two tables of the lag
that the next driver's success depends on, side by side.
"""

from fractions import Fraction

import numpy as np

from symgap.numeric.arithmetic import Array
from symgap.numeric.series import Series
from symgap.traffic.gap_kernel import GapKernel
from symgap.traffic.lags import Lags


class MergingAtOnce:
    """The `FixedServices` of a `GapKernel`."""

    def __init__(self, kernel: GapKernel) -> None:
        self._kernel, samples = kernel, kernel.samples
        self._blocks = kernel.at(Series.variable(kernel.arithmetic, 1).truncated(0))
        self._chosen = {
            time: (
                kernel.completion.lags_at_once(
                    kernel.paths_at_zero.at_once
                    * samples.listed(lambda model: [int(x.merging_time == time) for x in model.first])  # noqa: B023
                ).cached(),
                samples.listed(lambda model: [int(x.merging_time == time) for x in model.cells.moves]),  # noqa: B023
            )
            for time in {kind.merging_time for kind in samples.outcomes.first}
        }

    def _merged(self, given: Lags, outcomes: Series) -> dict[Fraction, Array]:
        kernel, states = self._kernel, {}
        for time, (at_once, moves) in self._chosen.items():
            left = outcomes @ at_once
            if kernel.passing_on:
                left = left + kernel.passing_on.after(given, moves)
            states[time] = np.concatenate([left.table(f).value for f in (kernel.one, kernel.clear)], axis=-1)
        return states

    def after_queued(self, outcomes: Array, boundary: Array | None) -> dict[Fraction, Array]:
        given = self._kernel.starting(outcomes, boundary).cached()
        return self._merged(given, self._blocks.respond(given))

    def after_exceptional(self, boundary: Array) -> dict[Fraction, Array]:
        return self._merged(Lags(self._kernel.idle(boundary)[1].table), self._blocks.exceptional(boundary))

    def after(self, state: Array) -> dict[Fraction, Array]:
        of_one, of_clear = map(self._kernel.samples.constant, np.split(state, 2, axis=-1))
        # At s = 0, exp(−sy) is the constant.
        given = Lags(lambda f: of_clear if f is self._kernel.clear else of_one)
        return self._merged(given, self._blocks.respond(given))

    def mass(self, state: Array) -> Array:
        return np.asarray(state[:, 0, : state.shape[-1] // 2].sum(axis=-1))
