"""Transforms of the times at very many points, to an absolute error. Distribution functions need no more."""

from functools import partial

import numpy as np

from symgap.analysis.model import GapModel
from symgap.errors import PrecisionError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array, Double
from symgap.numeric.ladder import FEWEST_DOUBLE_DIGITS
from symgap.queueing import times
from symgap.queueing.distribution import time_transform
from symgap.queueing.solver import Solver
from symgap.queueing.state import SteadyState

_PROBED_POINTS, _MOST_POINTS_IN_MPMATH = 32, 2**13
# If the sizes of the inputs put more digits than this at risk, doubles are checked against mpmath.
_HARMLESS_LOSS = 4


class RoughSolver(Solver):
    """In double precision where its rounding error allows, and elsewhere in mpmath."""

    def __init__(self, model: GapModel) -> None:
        super().__init__(model, FEWEST_DOUBLE_DIGITS, double=bool(model.q))
        self._states: dict[times.Transform, SteadyState] = {}

    def state_for(self, transform: times.Transform) -> SteadyState:
        """A state in plain doubles if they hold for this time, and otherwise one in mpmath."""
        if transform not in self._states:
            self._states[transform] = (
                self._plain if self._doubles_hold(transform) else self._precise(transform)
            )
        return self._states[transform]

    @cached_property
    def _plain(self) -> SteadyState:
        with np.errstate(all="ignore"):
            return SteadyState(self.model.kernel(Double(0, disturbed=False)), self.model.batch)

    def _precise(self, transform: times.Transform) -> SteadyState:
        return self.ladder.level(self.ladder.rung(15 + self.lost_by(transform, 1)))

    def _doubles_hold(self, transform: times.Transform) -> bool:
        mean = self.value(lambda state: state.saturated_mean, "the mean", self.model.guard_per_order)
        probe = np.array([(1 + 1j) / float(mean)])
        with np.errstate(all="ignore"):
            try:
                (value,) = _evaluate(self._plain, transform, probe)[0]
            except (np.linalg.LinAlgError, PrecisionError):
                return False
        if self.model.lost_in_double + self.lost_by(transform, 1) <= _HARMLESS_LOSS:
            return bool(np.isfinite(value))
        return bool(abs(value - _evaluate(self._precise(transform), transform, probe)[0, 0]) < 1e-13)

    def transform_at(self, transform: times.Transform, points: Array, allowed: Array) -> tuple[Array, Array]:
        """The values at points of rising frequency, and their rounding errors, which are within `allowed`."""
        state = self.state_for(transform)
        values, errors = np.zeros_like(points), np.full(len(points), np.inf)
        if isinstance(state.arithmetic, Double):
            # Rounding errors are largest at the lowest frequencies, so only those need disturbed copies.
            done, size = 0, _PROBED_POINTS
            while done < len(points) and not (done and errors[done - 1] <= allowed[done - 1]):
                values[done : done + size], errors[done : done + size] = self._disturbed(
                    transform, points[done : done + size]
                )
                done, size = done + size, 4 * size
            if done < len(points):
                with np.errstate(all="ignore"):
                    values[done:], errors[done:] = (
                        _evaluate(state, transform, points[done:])[:, 0],
                        errors[done - 1],
                    )
        noisy = np.flatnonzero(~(errors <= allowed) | ~np.isfinite(values))
        if len(noisy) > _MOST_POINTS_IN_MPMATH:
            raise PrecisionError("the distribution function cancels too badly here to be computed")
        if len(noisy):
            values[noisy], errors[noisy] = (
                _evaluate(self._precise(transform), transform, points[noisy])[:, 0],
                0,
            )
        return values, errors

    def _disturbed(self, transform: times.Transform, points: Array) -> tuple[Array, Array]:
        copies = self.ladder.in_double(partial(_evaluate, transform=transform, points=points))
        if copies is None:
            return np.zeros_like(points), np.full(len(points), np.inf)
        with np.errstate(all="ignore"):
            return copies.mean(axis=-1), np.abs(copies - copies[:, :1]).max(axis=-1)


def _evaluate(state: SteadyState, transform: times.Transform, points: Array) -> Array:
    column = (
        points[:, None] if isinstance(state.arithmetic, Double) else state.arithmetic.array(points[:, None])
    )
    values = state.at_points(
        lambda s: time_transform(state, transform, s).value, column, "distribution function"
    )
    return values.astype(complex)
