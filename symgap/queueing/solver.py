"""A queue's steady states at every accuracy, and the values confirmed from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import log10
from typing import Any

import numpy as np
from sympy import Expr

from symgap import limits
from symgap.errors import InputError, PrecisionError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import ARITHMETICS, Arithmetic, Array, Ball, DoubleDouble
from symgap.numeric.decimals import as_fraction, log_size, rounded
from symgap.numeric.proof import Proof
from symgap.numeric.refinement import MOST_DOUBLE_DIGITS, Guarded, Refinement, Sketch, Unconfirmed
from symgap.queueing import roots, transforms
from symgap.queueing.light_traffic import steady_state
from symgap.queueing.protocols import QueueModel
from symgap.queueing.state import SteadyState

# Up to this accuracy, roots known in double precision are a good enough start.
_NEAR_DOUBLE, _WITHIN_REACH_OF_DOUBLE = 28, 70
# For more unknowns than this, eigenvalues in mpmath cost more than the nodes that they save.
_FEW_UNKNOWNS = 16
_ZERO_ROOT_DIGITS = 30
# An operation on pairs of doubles has the overhead of some hundred numbers of FLINT.
_USUAL_POINTS, _WORK_FOR_PAIRS = 10, 7_000

DEFAULT_DIGITS: int = limits.DEFAULT_DIGITS


@dataclass(frozen=True)
class Precision:
    """How many digits are wanted, and how they are to be reached."""

    digits: int
    double: bool = False
    """Whether double precision is tried first."""
    arithmetic: str = "flint"
    """The key of `ARITHMETICS` for the rest of the work."""
    prove: bool = False
    confirm: bool = True
    """If not, each value comes from one level, and must not reach a user unchecked."""

    @staticmethod
    def checked(
        digits: int, double: bool = False, arithmetic: str = "flint", prove: bool = False
    ) -> "Precision":
        """The precision that a user's arguments ask for, if they make sense together."""
        digits = limits.whole_number("digits", digits, 1, limits.DIGITS)
        if not isinstance(arithmetic, str) or arithmetic not in ARITHMETICS:
            raise InputError(f"arithmetic is {arithmetic!r}: give {' or '.join(map(repr, ARITHMETICS))}")
        if double and digits > DEFAULT_DIGITS:
            raise InputError(f"digits is {digits}, more than double precision has: ask for one or the other")
        if prove and (double or arithmetic != "flint"):
            other = "double precision" if double else arithmetic
            raise InputError(
                f"a proof needs FLINT's balls, and cannot be made in {other}: ask for one or the other"
            )
        return Precision(
            min(digits, MOST_DOUBLE_DIGITS) if double else digits, bool(double), arithmetic, bool(prove)
        )


SKETCH = Precision(4, double=True, confirm=False)
"""That of values which only guide a search."""


class Solver:
    """The steady states of one queue at rising accuracies. Each one's roots guide the next one's contour.

    A caller passes a function of a `SteadyState`, and the digits that it may lose. `values` runs it at
    as many accuracies as it takes to confirm or prove the result. The states are kept, so the boundary
    vector is found once for each accuracy, however many results are asked for.
    """

    def __init__(self, model: QueueModel, precision: Precision, twins: Sequence[QueueModel] = ()) -> None:
        """`twins` are the same queue with its rounded constants nudged, if it has any."""
        self.model, self.precision = model, precision
        self._arithmetic = ARITHMETICS[precision.arithmetic]
        lost = model.lost_in_double if precision.double and model.suits_double else None
        kind = Refinement if precision.confirm else Sketch if precision == SKETCH else Unconfirmed
        self.refinement: Refinement[SteadyState] = kind(
            self._state,
            self._arithmetic,
            precision.digits,
            model.guard,
            lost_in_double=lost,
            vanishing_digits=model.vanishing_digits,
            suits_pairs=self._suits_pairs,
        )
        if twins:
            self.refinement = Guarded(self.refinement, [Solver(twin, precision).refinement for twin in twins])
        self.values = (
            Proof(self._state, Ball, precision.digits, model.guard) if precision.prove else self.refinement
        )
        """The source of every value that can be proved. The others come from `refinement`."""
        self._finest: SteadyState | None = None

    def _suits_pairs(self, points: int, digits: int) -> bool:
        """Whether pairs of doubles have so many digits to spare, and the arrays are large enough for them."""
        model = self.model
        return (
            self.precision.arithmetic == "flint"
            and model.suits_double
            and digits + model.lost_in_double <= DoubleDouble.DIGITS
            and model.guard <= DoubleDouble.DIGITS
            and self._cost * (_USUAL_POINTS + points) > _WORK_FOR_PAIRS
        )

    @cached_property
    def _cost(self) -> int:
        """Roughly how many numbers the kernel takes for one value of s."""
        return self.refinement.sketched(lambda state: state.kernel.cost // 2) or 0

    def _state(self, arithmetic: Arithmetic) -> SteadyState:
        find_contour = None if arithmetic.surveys_cheaply else self._contour
        return steady_state(self.model.kernel(arithmetic), self.model.batch, find_contour)

    def value(
        self,
        compute: Callable[[SteadyState], Array],
        what: str,
        lost: int,
        spare: int = 0,
        *,
        may_vanish: bool = False,
    ) -> Expr:
        """One confirmed or proved value, which `compute` gives along the sample axis."""
        return self.values.confirm(
            lambda state: compute(state)[:, None], what, lost=lost, spare=spare, may_vanish=may_vanish
        )[0]

    @cached_property
    def saturation(self) -> Expr:
        """ρ."""
        if not self.model.arrival_rate:
            return self.values.known(Fraction(0))
        return self.value(lambda state: state.saturation, "the saturation", self.model.guard_per_order)

    @cached_property
    def is_stable(self) -> bool:
        """Whether ρ < 1, which is (3.3)."""
        if self.precision.prove and self.slack.is_zero and self.slack.enclosure != ("0", "0"):
            raise PrecisionError("the saturation is 1, or so close to it that stability cannot be proved")
        return bool(self.slack.is_positive)

    @cached_property
    def slack(self) -> Expr:
        """1 − ρ, which is exactly 0 for some rational inputs."""
        if (saturation := self.model.exact_saturation) is not None:
            return self.values.known(1 - saturation)
        lost = self.model.guard_per_order
        return self.value(lambda state: 1 - state.saturation, "1 − saturation", lost, may_vanish=True)

    def lost(self, order: int, transform: transforms.TimeTransform | None = None) -> int:
        """Digits that a moment of this order may lose. All but the saturated service time need stability."""
        if transform is transforms.saturated_service_time:
            return self.model.guard_per_order * max(order, 1)
        return int(digits_lost(order, *self._sizes))

    @cached_property
    def _sizes(self) -> tuple[Array, Array, Array]:
        arrivals = log_size(self.saturation) - log10(self.model.batch.mean) if self.model.arrival_rate else 0
        return np.array(self.model.guard_per_order), np.array(arrivals), np.array(log_size(self.slack))

    def nonzero_roots(self) -> list[Expr]:
        """The roots in the closed unit disk. Those that keep shrinking as the precision rises are at zero."""
        digits = self.precision.digits
        lost = self.lost(1) + max(0, _ZERO_ROOT_DIGITS - digits)
        found = self.refinement.refine(lambda state: state.roots(), "the roots", lost=lost, pair=_persistent)
        return [rounded(1.0, digits), *sorted(found, key=_falling_modulus)]

    def _contour(self, state: SteadyState) -> roots.Contour:
        contour = roots.contour_near(
            state.arithmetic, state.system, self._estimates(state), state.kernel.depth
        )
        known = self._finest.arithmetic.accuracy if self._finest else 0
        is_in_pairs = isinstance(state.arithmetic, DoubleDouble)
        if state.arithmetic.accuracy > known and not (state.arithmetic.proves or is_in_pairs):
            self._finest = state
        return contour

    def _estimates(self, state: SteadyState) -> list[roots.RootEstimate]:
        """Where the roots are, well enough to draw small circles for this state.

        At a modest accuracy, or with many unknowns, the survey's roots will do. Otherwise they come from a
        state with at least 0.63 of the digits, which may in turn need a coarser one.
        """
        accuracy, unknowns = (
            state.arithmetic.accuracy,
            len(state.kernel.exhaustive) * (state.kernel.depth + 1),
        )
        if isinstance(state.arithmetic, DoubleDouble):
            return self._sketched
        if accuracy <= _NEAR_DOUBLE or unknowns > _FEW_UNKNOWNS:
            return self._surveyed
        known = self._finest.arithmetic.accuracy if self._finest else 0
        if known < accuracy * 0.63:
            if accuracy <= _WITHIN_REACH_OF_DOUBLE:
                return self._surveyed
            known = int(accuracy * 0.63) + 1
        return roots.estimates_at(self.refinement.at(known, SteadyState.roots), known)

    @cached_property
    def _sketched(self) -> list[roots.RootEstimate]:
        """Circles in pairs of doubles keep well away from the roots, so a sketch of those will do."""
        return _from_copies(self.refinement.sketched) or self._surveyed

    @cached_property
    def _surveyed(self) -> list[roots.RootEstimate]:
        """Where the roots are, found and counted in double precision if that can hold the kernel."""
        if estimates := _from_copies(self.refinement.in_double):
            return estimates
        arithmetic = self._arithmetic(20 + self.lost(1), self.model.guard)
        with arithmetic.active():
            found = SteadyState(self.model.kernel(arithmetic), self.model.batch).roots()
        if abs(found[0]) >= 1:
            raise PrecisionError("the roots that were found in the unit disk do not match their count")
        return roots.estimates_at(found, 20)


def _from_copies(computed: Callable[..., Array | None]) -> list[roots.RootEstimate]:
    copies = computed(lambda state: np.array([state.roots(0), state.roots(1)]))
    return (
        roots.estimates_from_copies(*copies.tolist()) if copies is not None and abs(copies).max() < 1 else []
    )


def digits_lost(order: int, per_order: Array, log_arrivals: Array, log_slack: Array) -> Array:
    """Digits that a moment may lose, from the kernel's own loss and from the traffic.

    The logarithms are those of the batches per service and of 1 − ρ. In light traffic each order brings
    a power of 1/λ that cancels, and in heavy traffic 1 − ρ does.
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
