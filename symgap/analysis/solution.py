"""`solve`, and the results of a scenario."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from sympy import Expr

from symgap import limits
from symgap.analysis import boundary, report, reuse
from symgap.analysis.durations import Duration
from symgap.analysis.kernel import GapKernel
from symgap.analysis.layout import ReuseViolation
from symgap.analysis.model import GapModel
from symgap.analysis.rough import RoughSolver
from symgap.display import Table
from symgap.errors import InputError
from symgap.exact import Number
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array
from symgap.numeric.ladder import MOST_DOUBLE_DIGITS
from symgap.queueing import times
from symgap.queueing.solution import QueueSolution
from symgap.queueing.solver import Solver
from symgap.queueing.state import SteadyState
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.scenario.scenario import require_scenario

DEFAULT_DIGITS = 15


def solve(scenario: Scenario, *, digits: int = DEFAULT_DIGITS, double: bool = False) -> "Solution":
    """The paper's model for a scenario, to so many significant digits of each value.

    `double=True` works in NumPy and gives 10 to 14 digits. Where that would lose them, it goes
    to mpmath by itself.

    >>> import symgap
    >>> solve(symgap.load("example1"), digits=8).saturated_service_time.mean
    6.9887024
    """
    require_scenario(scenario)
    digits = limits.whole_number("digits", digits, 1, limits.DIGITS)
    if double and digits > DEFAULT_DIGITS:
        raise InputError(f"digits is {digits}, more than double precision has: ask for one or the other")
    return Solution(GapModel(scenario), digits, double)


def capacity(state: SteadyState) -> Array:
    return SECONDS_PER_HOUR / state.saturated_mean


def capacity_full_reuse(state: SteadyState) -> Array:
    assert isinstance(state.kernel, GapKernel)
    if state.kernel.layout.violation is None:
        return capacity(state)
    return SECONDS_PER_HOUR / reuse.mean_service_time(state.kernel)


class Solution(QueueSolution[Duration]):
    """The results of a scenario, as sympy numbers. Each is computed and confirmed when first asked for."""

    _count_unit = "veh"

    def __init__(self, model: GapModel, digits: int, double: bool) -> None:
        digits = min(digits, MOST_DOUBLE_DIGITS) if double else digits
        # With no major flow there is nothing to disturb the doubles, and mpmath has few terms to add.
        super().__init__(Solver(model, digits, double=double and bool(model.q)))
        self._model, self._double = model, double

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, or a pickle, holds the question, and computes its values anew."""
        return partial(solve, digits=self.digits, double=self._double), (self.scenario,)

    def _time(self, transform: times.Transform) -> Duration:
        return Duration(self._solver, self._rough, self._model, transform)

    @cached_property
    def _rough(self) -> RoughSolver:
        return RoughSolver(self._model)

    def _stable_solver(self) -> Solver:
        self._model.require_minor_flow()
        return super()._stable_solver()

    @property
    def scenario(self) -> Scenario:
        return self._model.scenario

    @cached_property
    def capacity(self) -> Expr:
        """In veh/h: 1/g for a queue that never empties, by (4.2)."""
        return self._solver.value(capacity, "the capacity", self._model.guard_per_order)

    @cached_property
    def capacity_full_reuse(self) -> Expr:
        """In veh/h, without Assumption 1: any number of drivers may use one gap."""
        return self._solver.value(
            capacity_full_reuse, "the capacity with full reuse", self._model.guard_per_order
        )

    @property
    def reuse_condition_holds(self) -> bool:
        """(4.15). If it fails, everything but `capacity_full_reuse` is the paper's approximation."""
        return self.reuse_violation is None

    @property
    def reuse_violation(self) -> ReuseViolation | None:
        return self._model.layout.violation

    @property
    def saturation(self) -> Expr | None:
        """Minor flow over capacity, if there is a minor flow."""
        return None if self.scenario.minor_flow is None else self._solver.saturation

    @property
    def stable(self) -> bool | None:
        return None if self.scenario.minor_flow is None else bool(self._solver.slack.is_positive)

    def boundary(self, attempts: int | None = None) -> boundary.Boundary:
        """f(0) and P(J) by type, ordered by attempt, gap and profile.

        The last attempt listed stands for the later ones too. By default it is N, or 20 if the
        gaps never stop shrinking.
        """
        if attempts is not None:
            attempts = limits.whole_number("attempts", attempts, 2, limits.ATTEMPTS)
        return boundary.by_type(self._stable_solver(), self._model, attempts)

    def to_dict(
        self, moments: int = 2, pmf: int = 0, percentiles: Iterable[Number] = (), boundary: bool = False
    ) -> dict[str, Any]:
        """What `symgap solve --json` prints. Computed values are decimal strings."""
        return report.as_dict(self, report.Request.checked(moments, pmf, percentiles, boundary))

    def table(
        self, moments: int = 2, pmf: int = 0, percentiles: Iterable[Number] = (), boundary: bool = False
    ) -> Table:
        """What `symgap solve` prints."""
        return report.as_table(self, report.Request.checked(moments, pmf, percentiles, boundary))

    def _table(self) -> Table:
        return self.table()

    def __repr__(self) -> str:
        return f"<solution to {self.digits} digits>"
