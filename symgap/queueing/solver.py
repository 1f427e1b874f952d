"""A queue's steady states at every accuracy, and the values confirmed from them."""

from collections.abc import Callable
from math import log10
from typing import Any

import numpy as np
from sympy import Expr

from symgap.errors import PrecisionError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array, Double, Multiprecision
from symgap.numeric.decimals import as_fraction, log_size, rounded
from symgap.numeric.ladder import Ladder
from symgap.queueing import roots, times
from symgap.queueing.kernel import QueueModel
from symgap.queueing.state import SteadyState

# Up to this accuracy, roots known in double precision are a good enough start.
_NEAR_DOUBLE, _WITHIN_REACH_OF_DOUBLE = 28, 70
# For more outcomes than this, eigenvalues in mpmath cost more than the nodes that they save.
_FEW_OUTCOMES = 16
_ZERO_ROOT_DIGITS = 30


class Solver:
    def __init__(self, model: QueueModel, digits: int, *, double: bool = False) -> None:
        self.model = model
        self.ladder = Ladder(
            self._level, digits, model.guard, lost_in_double=model.lost_in_double if double else None
        )
        self._finest: SteadyState | None = None

    def _level(self, arithmetic: Arithmetic) -> SteadyState:
        refine = None if isinstance(arithmetic, Double) else self._contour
        return SteadyState(self.model.kernel(arithmetic), self.model.batch, refine)

    def value(
        self,
        compute: Callable[[SteadyState], Array],
        what: str,
        lost: int,
        spare: int = 0,
        *,
        may_vanish: bool = False,
    ) -> Expr:
        """One confirmed value, which `compute` gives along the sample axis."""
        return self.ladder.confirm(
            lambda state: compute(state)[:, None], what, lost=lost, spare=spare, may_vanish=may_vanish
        )[0]

    @cached_property
    def saturation(self) -> Expr:
        return self.value(lambda state: state.saturation, "the saturation", self.model.guard_per_order)

    @cached_property
    def slack(self) -> Expr:
        """1 − ρ, which is exactly 0 for some rational inputs."""
        lost = self.model.guard_per_order
        return self.value(lambda state: 1 - state.saturation, "1 − saturation", lost, may_vanish=True)

    def lost(self, order: int) -> int:
        """Digits that a stable queue's moment of this order may lose."""
        return int(digits_lost(order, *self._sizes))

    def lost_by(self, transform: times.Transform, order: int) -> int:
        """The same for a time. The saturated service time is the one that needs no stable queue."""
        if transform is times.saturated_service_time:
            return self.model.guard_per_order * max(order, 1)
        return self.lost(order)

    @cached_property
    def _sizes(self) -> tuple[Array, Array, Array]:
        arrivals = log_size(self.saturation) - log10(self.model.batch.mean)
        return np.array(self.model.guard_per_order), np.array(arrivals), np.array(log_size(self.slack))

    def nonzero_roots(self) -> list[Expr]:
        """The roots inside the disk. Those that keep shrinking as the precision rises are at zero."""
        digits = self.ladder.digits
        found = self.ladder.climb(
            lambda state: state.roots,
            "the roots",
            lost=self.lost(1) + max(0, _ZERO_ROOT_DIGITS - digits),
            pair=_persistent,
        )
        return [rounded(1.0, digits), *sorted(found, key=_falling_modulus)]

    def _contour(self, state: SteadyState) -> roots.Contour:
        contour = roots.contour_near(state.arithmetic, state.system, self._estimates(state))
        if not self._finest or state.arithmetic.accuracy > self._finest.arithmetic.accuracy:
            self._finest = state
        return contour

    def _estimates(self, state: SteadyState) -> list[roots.Estimate]:
        accuracy = state.arithmetic.accuracy
        if accuracy <= _NEAR_DOUBLE or len(state.identity) > _FEW_OUTCOMES:
            return self._surveyed
        source, enough = self._finest, accuracy * 0.63
        if not source or source.arithmetic.accuracy < enough:
            if accuracy <= _WITHIN_REACH_OF_DOUBLE:
                return self._surveyed
            source = self.ladder.level(int(enough) + 1)
        return roots.estimates_at(source.roots, source.arithmetic.accuracy)

    @cached_property
    def _surveyed(self) -> list[roots.Estimate]:
        """Where the roots are, found and counted in double precision if that can hold the kernel."""

        def two_copies(state: SteadyState) -> Array:
            return np.array([state.contour.roots(state.stationary, k) for k in (0, 1)])

        copies = self.ladder.in_double(two_copies)
        if copies is not None and np.abs(copies).max() < 1:
            return roots.estimates_from_copies(copies[0].tolist(), copies[1].tolist())
        arithmetic = Multiprecision(20 + self.lost(1), self.model.guard)
        found = SteadyState(self.model.kernel(arithmetic), self.model.batch).roots
        if abs(found[0]) >= 1:
            raise PrecisionError("the roots that were found in the unit disk do not match their count")
        return roots.estimates_at(found, 20)


def digits_lost(order: int, per_order: Array, log_arrivals: Array, log_slack: Array) -> Array:
    """From the kernel's own loss, and the logarithms of the batches per service and of 1 − ρ.

    In light traffic each order brings a power of 1/λ that cancels, and in heavy traffic 1 − ρ does.
    """
    return np.asarray((order + 1) * np.maximum(per_order, np.floor(-log_arrivals)) + np.floor(-log_slack))


def _persistent(coarse: list[Any], fine: list[Any]) -> list[tuple[Any, Any]]:
    """Each root of the finer level with its counterpart. One that has none is dropped only if it is tiny.

    A multiple root at 0 scatters far wider than the rounding error, and can hide a true root.
    """
    pairs = [(min(coarse, key=lambda a: abs(a - b)), b) for b in fine]
    return [(a, b) for a, b in pairs if abs(a - b) < abs(b) / 2 or abs(b) * 10**_ZERO_ROOT_DIGITS > 1]


def _falling_modulus(root: Expr) -> tuple[Any, ...]:
    real, imaginary = map(as_fraction, root.as_real_imag())
    return -(real**2 + imaginary**2), -imaginary
