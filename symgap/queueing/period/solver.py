"""A period's results at every accuracy, and the digits that can be confirmed from them."""

from collections.abc import Callable
from fractions import Fraction
from math import ceil, inf, log10
from typing import Any

import numpy as np
from sympy import Expr

from symgap import limits
from symgap.errors import PrecisionError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import ARITHMETICS, Arithmetic, Array, Double
from symgap.numeric.decimals import rounded
from symgap.numeric.refinement import MOST_DOUBLE_DIGITS, Refinement, Unconfirmed, double_digits
from symgap.queueing.period.discounted import Beginning
from symgap.queueing.period.inversion import Inverter, Ripple
from symgap.queueing.period.state import PeriodState, RoughPeriod
from symgap.queueing.sampler import PairedSampler
from symgap.queueing.solver import Precision, Solver

# Doubles are tried for up to so many digits.
_IN_DOUBLE = 10


class PeriodSolver(Solver):
    """A `Solver` whose states are those of a period. The model's kernel must take a column of values of θ."""

    refinement: Refinement[Any]

    def __init__(
        self, model: Any, precision: Precision, period: Fraction, backlog: int, ripple: Ripple
    ) -> None:
        self.period, self.backlog, self.ripple = period, backlog, ripple
        self._model, self.model, self.precision = model, model, precision
        self.refinement = self.values = _Confirmed(self._level, precision, model.guard)

    @cached_property
    def _cost(self) -> int:
        with (doubles := Double(0, disturbed=False)).active():
            return int(self._model.kernel(doubles).cost)

    def inverter(
        self, arithmetic: Arithmetic, digits: int, kernel: Callable[[Arithmetic, Array], Any]
    ) -> Inverter:
        """That of this period, for one of the model's kernels."""
        beginning = Beginning(kernel, self.model.batch, self.model.arrival_rate, self.backlog)
        return Inverter(beginning, self.period, self.ripple, arithmetic, digits, self._cost)

    def _level(self, arithmetic: Arithmetic) -> Any:
        # The second try in doubles is for values that the first left in doubt, and so goes as far as it can.
        digits = (
            _IN_DOUBLE if getattr(arithmetic, "copies", 0) > 4 else min(self.precision.digits, _IN_DOUBLE)
        )
        return PeriodState(
            self.inverter(arithmetic, digits, lambda x, theta: self._model.kernel(x, 0, theta))
        )

    def lost(self, order: int, transform: Any = None) -> int:
        """In a long period a root near 1 cancels, and in light traffic the powers of λ do."""
        services = self.period / self.model.shortest_service
        arrivals = self.model.arrival_rate * min(self.period, self.model.shortest_service)
        per_order = max(self.model.guard_per_order, log10(services / 30), -log10(arrivals or 1))
        return (order + 1) * int(per_order)


class _Confirmed(Refinement[Any]):
    """Digits from doubles or from high precision. If neither has them, an error says how many can be had."""

    def __init__(self, build: Callable[[Arithmetic], Any], precision: Precision, guard: int) -> None:
        super().__init__(build, ARITHMETICS[precision.arithmetic], precision.digits, guard)
        self._doubles_first = precision.digits <= _IN_DOUBLE and precision.arithmetic == "flint"
        self._precision = precision

    def _from_doubles(
        self, compute: Callable[[Any], Array], order: int, *, many: bool = False
    ) -> tuple[Array, list[int]]:
        """The values, and the numbers of digits that the copies bear out for all of them."""
        copies = self.in_double(compute, many=many) if order <= Double.HIGHEST_ORDER else None
        if copies is None:
            return np.zeros(0), []
        counts = range(1, min(self.digits, _IN_DOUBLE) + 1)
        return copies.mean(axis=0), [n for n in counts if double_digits(copies.T, n, np.array(0))[1].all()]

    def unrounded(
        self, compute: Callable[[Any], list[Any]], what: str, **options: Any
    ) -> list[tuple[Any, int]]:
        kind = Refinement if self._precision.confirm else Unconfirmed
        return kind.unrounded(self, compute, what, **options)

    def confirm(
        self,
        compute: Callable[[Any], Array],
        what: str,
        *,
        lost: int = 0,
        spare: int = 0,
        may_vanish: bool = False,
        order: int = 1,
    ) -> list[Expr]:
        """With `Precision.double`, a value may have fewer digits than were asked for, down to the default."""
        precision, most = self._precision, 0
        for many in (False, True) if self._doubles_first or precision.double else ():
            values, counts = self._from_doubles(compute, order, many=many)
            is_smooth = self.in_double(lambda state: state.inverter.is_rippled) is False
            most = max((n for n in counts if lost + n < 15), default=0)
            if not precision.confirm and precision.double and most:
                return [rounded(value, MOST_DOUBLE_DIGITS if is_smooth else most) for value in values]
            if most >= min(self.digits, limits.PERIOD_DIGITS if precision.double else self.digits):
                return [rounded(value, most) for value in values]
            if not is_smooth:
                break
        try:
            # A quarter of the accuracy goes to the inversion.
            spare += lost + ceil((self.digits + lost + spare) / 3) + 1
            return self.refine(lambda level: list(compute(level)[0]), what, lost=spare, may_vanish=may_vanish)
        except PrecisionError as error:
            most = max((n for n in self._from_doubles(compute, order)[1] if lost + n < 15), default=0)
            advice = f"{most} can be had, so ask for that many" if most else "none can be had"
            raise PrecisionError(
                f"{self.digits} digits of {what} are out of reach in this period, because {error}: {advice}"
            ) from None


class PeriodSampler(PairedSampler):
    """The sampler for the times of a period. Its two states differ in their terms, and in any quadrature."""

    def __init__(self, solver: PeriodSolver) -> None:
        self._period = solver
        # No sum here passes the ripple, of which an average over time keeps about this much.
        is_rippled = solver.ripple.frequency_needed(10) == inf
        floor = float(max(solver.ripple.times) / solver.period) / 20 if is_rippled else 0
        super().__init__(solver, self._rough, min(floor, 1e-2))
        self.atom_error = 1e-5 + self._floor
        few = PeriodSolver(solver.model, Precision(2), solver.period, solver.backlog, solver.ripple)
        self.refinement = self.values = few.refinement

    def lost(self, order: int, transform: Any = None) -> int:
        return self._period.lost(order)

    def _rough(self, doubles: Arithmetic, is_fine: bool) -> RoughPeriod:
        model: Any = self.model
        inverter = self._period.inverter(doubles, 1, lambda x, theta: model.rough_kernel(x, is_fine, theta))
        return RoughPeriod(
            inverter, inverter.summation.least_terms * (3 if is_fine else 2) // 2, model.fixed_services
        )

    def fixed_services(self, state: Any) -> Any:
        return state
