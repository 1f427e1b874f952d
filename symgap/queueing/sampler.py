"""Transforms of the times at very many points, to an absolute error. Distribution functions need no more."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

import numpy as np
from sympy import Expr

from symgap.errors import PrecisionError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array, Double
from symgap.numeric.balls import LOCK
from symgap.numeric.inversion import Evaluate, Inversion, PairedInversion
from symgap.numeric.refinement import FEWEST_DOUBLE_DIGITS
from symgap.queueing.light_traffic import steady_state
from symgap.queueing.protocols import FixedServices
from symgap.queueing.solver import Precision, Solver
from symgap.queueing.state import SteadyState
from symgap.queueing.transforms import TimeTransform

Value = TypeVar("Value")

TOLERANCE = 1e-6
_PROBED_POINTS, _MOST_PRECISE_POINTS = 32, 2**13
# If the sizes of the inputs put more digits than this at risk, doubles are checked in high precision.
_HARMLESS_LOSS = 4


@dataclass(frozen=True)
class CurveRequest:
    """A distribution function up to a horizon, without its point masses. `Inversion` explains the numbers."""

    transform: TimeTransform
    masses: dict[Fraction, float]
    horizon: float
    detail: float
    tolerance: float
    is_strict: bool
    """Whether an error above the tolerance is of no use."""

    def inverted(self, evaluate: Evaluate, *, is_rough: bool = False) -> Inversion:
        """The inversion, given a way to evaluate the whole transform."""

        def continuous_part(points: Array, allowed: Array) -> tuple[Array, Array]:
            values, errors = evaluate(points, allowed)
            for time, mass in self.masses.items():
                values -= mass * np.exp(-points * float(time))
            return values, errors

        return Inversion(continuous_part, self.horizon, self.detail, self.tolerance, is_rough=is_rough)


class Sampler(Solver):
    """A solver in plain doubles where their rounding error allows, and elsewhere in high precision.

    An inversion may need millions of points, which only doubles can afford. They are used for a time if
    the sizes of the inputs put few digits at risk, or else if one probe agrees with high precision.
    """

    tolerance = TOLERANCE
    """The error of a distribution function, unless another is asked for."""
    _DIGITS = FEWEST_DOUBLE_DIGITS

    def __init__(self, solver: Solver) -> None:
        super().__init__(solver.model, Precision(self._DIGITS, True, solver.precision.arithmetic))
        self._doubles_hold: dict[TimeTransform, bool] = {}
        self._solver = solver

    def _state(self, arithmetic: Arithmetic) -> SteadyState:
        """The four copies in doubles are the solver's own, whose boundary vector may be known."""
        if getattr(arithmetic, "copies", 0) == Double().copies:
            return self._solver.refinement.at(None, lambda state: state)
        return super()._state(arithmetic)

    @property
    def atom_error(self) -> float:
        """That of a point mass."""
        return 1e-10

    def inversion(self, curve: CurveRequest) -> Inversion | PairedInversion:
        """The continuous part of a distribution function."""
        return curve.inverted(partial(self.transform_at, curve.transform))

    def fixed_services(self, state: SteadyState) -> FixedServices:
        """Those of one of its states."""
        return self.model.fixed_services(state.kernel)

    @cached_property
    def saturated_mean(self) -> Expr:
        """The mean service time in a queue that never empties."""
        return self.value(lambda state: state.saturated_mean, "the mean", self.model.guard_per_order)

    def roughly(self, transform: TimeTransform, compute: Callable[[SteadyState], Value]) -> Value:
        """Something computed from a state that is accurate enough for this time's distribution function."""
        if not self._suits_double(transform):
            return self._precisely(transform, compute)
        with LOCK, self._plain.arithmetic.active():
            return compute(self._plain)

    @cached_property
    def _plain(self) -> SteadyState:
        with (arithmetic := Double(0, disturbed=False)).active():
            return steady_state(self.model.kernel(arithmetic), self.model.batch)

    def _precisely(self, transform: TimeTransform, compute: Callable[[SteadyState], Value]) -> Value:
        return self.refinement.at(self.refinement.accuracy_from(15 + self.lost(1, transform)), compute)

    def _suits_double(self, transform: TimeTransform) -> bool:
        if transform not in self._doubles_hold:
            probe = partial(_evaluate, transform, np.array([(1 + 1j) / float(self.saturated_mean)]))
            try:
                with LOCK, np.errstate(all="ignore"):
                    value = probe(self._plain)[0, 0]
            except ArithmeticError:
                value = np.nan
            lost = self.model.lost_in_double + self.lost(1, transform)
            is_harmless = self.model.suits_double and lost <= _HARMLESS_LOSS
            self._doubles_hold[transform] = bool(np.isfinite(value)) and (
                is_harmless or abs(value - self._precisely(transform, probe)[0, 0]) < 1e-13
            )
        return self._doubles_hold[transform]

    def transform_at(self, transform: TimeTransform, points: Array, allowed: Array) -> tuple[Array, Array]:
        """The values at points of rising frequency, and their rounding errors, which are within `allowed`.

        1. From the lowest frequency on, ever larger blocks are computed in disturbed copies, whose spread
           is the error. That stops once the error at the end of a block is allowed.
        2. The rest are computed once in plain doubles, and are taken to have that last error.
        3. Any point whose error is still too large is computed again in high precision.
        """
        values, errors = np.zeros_like(points), np.full(len(points), np.inf)
        if self._suits_double(transform):
            # Rounding errors are largest at the lowest frequencies, so only those need disturbed copies.
            done, size = 0, _PROBED_POINTS
            while done < len(points) and not (done and errors[done - 1] <= allowed[done - 1]):
                block = slice(done, done + size)
                values[block], errors[block] = self._disturbed(transform, points[block])
                done, size = done + size, 4 * size
            if done < len(points):
                values[done:] = self.roughly(transform, partial(_evaluate, transform, points[done:]))[:, 0]
                errors[done:] = errors[done - 1]
        noisy = np.flatnonzero(~(errors <= allowed) | ~np.isfinite(values))
        if len(noisy) > _MOST_PRECISE_POINTS:
            raise PrecisionError("the distribution function cancels too badly here to be computed")
        if len(noisy):
            values[noisy] = self._precisely(transform, partial(_evaluate, transform, points[noisy]))[:, 0]
            errors[noisy] = 0
        return values, errors

    def _disturbed(self, transform: TimeTransform, points: Array) -> tuple[Array, Array]:
        copies = self.refinement.in_double(partial(_evaluate, transform, points))
        if copies is None:
            return np.zeros_like(points), np.full(len(points), np.inf)
        with np.errstate(all="ignore"):
            return copies.mean(axis=-1), np.abs(copies - copies[:, :1]).max(axis=-1)


def _evaluate(transform: TimeTransform, points: Array, state: SteadyState) -> Array:
    column = state.arithmetic.array(points[:, None])
    values = state.at_points(
        lambda s: state.time_transform(transform, s).value, column, "distribution function"
    )
    return values.astype(complex)


class PairedSampler(Sampler):
    """One for transforms that come from a quadrature or an inversion, whose error grows with the frequency.

    `state` gives the queue in some doubles: finely, or else coarsely. Distribution functions come from both.
    """

    tolerance = 1e-3
    _DIGITS = 4

    def __init__(self, solver: Solver, state: Callable[[Arithmetic, bool], Any]) -> None:
        super().__init__(solver)
        self._build = state

    @property
    def _floor(self) -> float:
        """An error that the two may share."""
        return 0

    @cached_property
    def _pair(self) -> list[Any]:
        with LOCK, (arithmetic := Double(0, disturbed=False)).active():
            return [self._build(arithmetic, is_fine) for is_fine in (True, False)]

    def roughly(self, transform: TimeTransform, compute: Callable[[SteadyState], Value]) -> Value:
        with LOCK, np.errstate(all="ignore"):
            return compute(self._pair[0])

    def inversion(self, curve: CurveRequest) -> PairedInversion:
        def of(state: SteadyState) -> Inversion:
            def transform(points: Array, allowed: Array) -> tuple[Array, Array]:
                with LOCK, np.errstate(all="ignore"):
                    values = _evaluate(curve.transform, points, state)[:, 0]
                if not np.isfinite(values).all():
                    raise PrecisionError("the distribution function overflows in double precision here")
                return values, 0 * allowed

            return curve.inverted(
                transform, is_rough=curve.tolerance >= self.tolerance / 4 or not curve.is_strict
            )

        pair = [*map(of, self._pair)]
        tolerance = curve.tolerance if curve.is_strict else self.tolerance / 10
        return PairedInversion(pair, curve.detail, tolerance, self._floor, strict=curve.is_strict)
