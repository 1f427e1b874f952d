"""The solution of a scenario that has a period."""

from dataclasses import replace
from typing import Any

from sympy import Expr

from symgap.analysis.boundary import Boundary
from symgap.analysis.solution import Solution
from symgap.errors import InputError
from symgap.lazy import cached_property
from symgap.numeric.refinement import FEWEST_DOUBLE_DIGITS
from symgap.quantities import OF_A_SERVICE
from symgap.queueing.duration import Duration
from symgap.queueing.period.results import PeriodDuration, PeriodLength, only_steady
from symgap.queueing.period.solver import PeriodSampler, PeriodSolver
from symgap.queueing.solver import Precision, Solver
from symgap.scenario import Scenario
from symgap.scenario.scenario import unchecked
from symgap.traffic.ripple import RoadRipple


class PeriodSolution(Solution):
    """Its times are those of the vehicles that arrive during the period, and exist at any saturation."""

    def __init__(self, scenario: Scenario, precision: Precision) -> None:
        if precision.prove:
            raise InputError(
                "a proof is not offered for a period, since the inversion over time has no error bound here: "
                "leave the proof out, and the digits are confirmed instead, or leave model.period out"
            )
        super().__init__(scenario, precision)
        self._precision = precision
        if precision.digits <= FEWEST_DOUBLE_DIGITS and precision.arithmetic == "flint":
            # As for the period itself, doubles come first for the capacity.
            self._solver = Solver(self._model, replace(precision, double=True))

    @property
    def _has_queue(self) -> bool:
        return self.scenario.minor_flow is not None

    @cached_property
    def _period_solver(self) -> PeriodSolver:
        scenario = self.scenario
        assert scenario.period
        self._model.require_minor_flow()
        return PeriodSolver(
            self._model,
            self._precision,
            scenario.period,
            scenario.initial_queue,
            RoadRipple(self._model),
        )

    @cached_property
    def _period_sampler(self) -> PeriodSampler:
        return PeriodSampler(self._period_solver)

    @cached_property
    def _lone(self) -> Solution:
        """That of a platoon that meets no other."""
        return Solution(unchecked(self.scenario, period=None, initial_queue=0, minor_flow=0), self._precision)

    def _source(self, key: str) -> tuple[Solver, Any, type[Duration]]:
        solver, scenario = self._period_solver, self.scenario
        # Some results are the same at every moment. Those have exact zeros, which no inversion could show.
        if (key in OF_A_SERVICE and not scenario.major_flow) or not (
            scenario.minor_flow or scenario.initial_queue
        ):
            return self._lone._source(key)
        return solver, self._period_sampler, PeriodDuration

    @cached_property
    def queue_at_end(self) -> PeriodLength:
        return PeriodLength(self, "queue_at_end", self._period_solver, self._count_unit)

    @cached_property
    def queue_at_arbitrary_time(self) -> Any:
        """The number in the system at a random moment of the period."""
        return PeriodLength(self, "queue_at_arbitrary_time", self._period_solver, self._count_unit)

    @cached_property
    def queue_at_departure(self) -> Any:
        only_steady("the queue at departures")

    @cached_property
    def queued_service_time(self) -> Duration:
        only_steady("the service time of queued vehicles")

    @cached_property
    def roots(self) -> tuple[Expr, ...]:
        only_steady("a root of (3.8)")

    def boundary(self, attempts: int | None = None) -> Boundary:
        only_steady("f(0)")
