"""The distributions of a period. They are those of the steady state, less what only that has."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, repeat
from math import ceil, floor
from typing import Any, NoReturn

from sympy import Expr

from symgap.errors import InputError, LimitError
from symgap.exact import Number
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array
from symgap.numeric.series import Series
from symgap.queueing.distribution import Distribution, Point, exact_complex
from symgap.queueing.duration import Duration
from symgap.queueing.far_tail import Convergence
from symgap.queueing.length import Count
from symgap.queueing.period.solver import PeriodSolver


def only_steady(what: str) -> NoReturn:
    """Refuse something that a period does not have."""
    raise InputError(
        f"{what} belongs to the steady state, and this scenario has a period: leave model.period out"
    )


class _OfPeriod(Distribution):
    _solver: PeriodSolver

    @property
    def _is_alone(self) -> bool:
        return super()._is_alone and not self._solver.backlog

    @property
    def decay_rate(self) -> Expr:
        only_steady("a decay rate")

    @property
    def heavy_traffic_limit(self) -> Expr:
        only_steady("a heavy-traffic limit")

    def transform(self, point: Point) -> Expr:
        """E[z^X] for |z| ≤ 1, or for a time E[exp(−sX)] for Re s ≥ 0."""
        (real, imaginary), is_count = exact_complex(point), isinstance(self, Count)
        if real**2 + imaginary**2 > 1 if is_count else real < 0:
            raise LimitError(
                f"in a period, the transform of the {self._name} is given only for |z| ≤ 1 or Re s ≥ 0"
            )
        if self._is_zero or (real == int(is_count) and not imaginary):
            return self._solver.values.known(Fraction(1))

        def value(state: Any) -> Array:
            array = state.arithmetic.array
            at = array([real]) + array([1j]) * array([imaginary]) if imaginary else array([real])
            return self._transform(state, Series.constant(state.arithmetic, at)).value[:, None]

        # The formulas read 0/0 at z = 0, where the value is a probability.
        if isinstance(self, Count) and not (real or imaginary):
            return self.pmf(0)
        what, lost = f"the transform of the {self._name}", self._lost(0)
        if imaginary:
            return self._solver.values.refine(lambda state: list(value(state)[0]), what, lost=2 * lost + 4)[0]
        return self._solver.values.confirm(value, what, lost=lost)[0]


class PeriodDuration(_OfPeriod, Duration):
    """A time of a customer who arrives during the period, and is followed until he has left."""

    def atom(self, time: Number) -> Expr:
        raise InputError("in a period the point masses are known only to a few decimal places: use atoms")

    def _atoms_reach(self, time: Fraction, level: Fraction) -> bool:
        return False


class PeriodLength(_OfPeriod, Count):
    """The number in the system, the one in service included: at the period's end, or at a random moment."""

    def __init__(self, solution: object, key: str, solver: PeriodSolver, unit: str) -> None:
        super().__init__(solution, key, solver, unit)
        services = solver.period / solver.model.shortest_service
        self._least = max(
            solver.backlog - (floor(services) if key == "queue_at_end" else ceil(services) - 1), 0
        )

    @property
    def _exact_masses(self) -> Iterator[Fraction] | None:
        """With no arrivals, the system is empty once the backlog has surely left."""
        solver = self._solver
        has_left = solver.model.is_unhindered and solver.backlog * solver.ripple.times[-1] <= solver.period
        is_empty = not solver.backlog or (has_left and self._key == "queue_at_end")
        return (
            chain([Fraction(1)], repeat(Fraction(0))) if is_empty and not solver.model.arrival_rate else None
        )

    def _at(self, lengths: Sequence[int], relation: str) -> list[Expr]:
        """With no arrivals, the queue never exceeds the backlog."""
        beyond = self._solver.backlog + (relation == "=")
        if self._solver.model.arrival_rate or max(lengths, default=0) < beyond:
            return super()._at(lengths, relation)
        others = iter(super()._at([n for n in lengths if n < beyond], relation))
        return [
            next(others) if n < beyond else self._solver.values.known(Fraction(relation == "≤"))
            for n in lengths
        ]

    @cached_property
    def _convergence(self) -> Convergence:
        return self._solver.convergence

    def _zeros(self, count: int) -> int:
        """The least probability may be the first or the last, and may lie far below this guess."""
        return int(count * self._convergence.log_radius)

    def _exceeds(self, n: int, allowed: Fraction) -> bool:
        """Only the sign of the difference matters, and so one digit of it."""
        rough = PeriodLength(self._solution, self._key, self._solver.to_digits(1), self._unit)
        return Count._exceeds(rough, n, allowed)

    def _first_count(self, allowed: Fraction) -> int:
        """By Cantelli's inequality, or else five deviations."""
        cumulants = self._solver.refinement.sketched(
            lambda state: self._moment_series(state, 2).log().derivatives(2)[0]
        )
        mean, variance = (float(self.mean), float(self.mean) ** 2) if cumulants is None else cumulants
        return ceil(float(mean + (min(float(1 / allowed - 1), 25) * abs(variance)) ** 0.5)) + 2

    def _rough_tails(self, state: Any, count: int) -> Array:
        tails: Array = state.rough_tails(self._formula, count)
        return tails

    def course(self, times: Sequence[Fraction], percent: int) -> tuple[Array, Array]:
        """The mean queue and a percentile of it at some times of the period, well enough for a picture."""
        count = (
            max(
                self._first_count(Fraction(1, 100)),
                self._solver.backlog + 4 * ceil(self._solver.backlog**0.5),
            )
            + 4
        )
        while count < 4 * (self._solver.backlog + 2_000):
            means, tails = self._solver.course(times, count)
            if (is_within := tails <= 1 - percent / 100).any(axis=-1).all():
                return means, is_within.argmax(axis=-1)
            count *= 2
        raise LimitError("the queue of this period is too long to be drawn: shorten the period")
