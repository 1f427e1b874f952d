"""`solve`, and the solution that it gives."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from sympy import Expr

from symgap import limits
from symgap.analysis import hcm, report
from symgap.analysis.boundary import Boundary, by_type
from symgap.analysis.drivers import AttemptCount, ProfileSolution, ProfileSolutions
from symgap.analysis.table import as_table
from symgap.display import Table
from symgap.errors import InputError
from symgap.exact import Number
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array
from symgap.numeric.decimals import as_fraction, decimal_string, last_place
from symgap.quantities import GIVE_A_PERIOD, STOPPING_SECONDS
from symgap.queueing import transforms
from symgap.queueing.duration import Duration
from symgap.queueing.length import Count
from symgap.queueing.light_traffic import steady_state
from symgap.queueing.sampler import PairedSampler, Sampler
from symgap.queueing.solution import QueueSolution
from symgap.queueing.solver import DEFAULT_DIGITS, Precision, Solver
from symgap.queueing.state import SteadyState
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.scenario.scenario import require_scenario
from symgap.scenario.stream import HeadwayStatistics
from symgap.traffic.laws.model import LawModel, model_of
from symgap.traffic.outcomes import ReuseViolation


def solve(
    scenario: Scenario,
    *,
    digits: int = DEFAULT_DIGITS,
    double: bool = False,
    prove: bool = False,
    arithmetic: str = "flint",
) -> "Solution":
    """The capacity, times and queues of a scenario, to so many significant digits of each value.

    `double=True` works in NumPy and gives 10 to 14 digits. Where that would lose them, it goes
    to high precision by itself. With `prove=True`, each value has an `enclosure`: an interval that is
    certain to hold it. `arithmetic="mpmath"` does without FLINT, as a slower second opinion.

    If the scenario has a period, the results are those of that period, and the default is 6 digits.

    >>> import symgap
    >>> solve(symgap.load("example1"), digits=8).saturated_service_time.mean
    6.9887024
    """
    digits = limits.digits_for(require_scenario(scenario).period, digits)
    return solution_of(scenario, Precision.checked(digits, double, arithmetic, prove))


def solution_of(scenario: Scenario, precision: Precision) -> "Solution":
    """The solution for the steady state, or for the scenario's period."""
    if not scenario.period:
        return Solution(scenario, precision)
    from symgap.analysis.period import PeriodSolution

    return PeriodSolution(scenario, precision)


class Solution(QueueSolution):
    """The results of a scenario, as sympy numbers. Each is computed and confirmed when first asked for.

    >>> import symgap
    >>> result = symgap.solve(symgap.load("example1"), digits=5)
    >>> result.capacity, result.queue_at_departure.pmf(0)
    (515.12, 0.41139)
    """

    _time_unit, _count_unit, _if_unstable = "s", "veh", f". {GIVE_A_PERIOD.removesuffix('.')}"

    def __init__(self, scenario: Scenario, precision: Precision) -> None:
        self._model = model_of(scenario, precision)
        super().__init__(Solver(self._model, precision), partial(type(self), scenario, precision))

    def _stable_solver(self) -> Solver:
        self._model.require_minor_flow()
        return super()._stable_solver()

    @cached_property
    def _sampler(self) -> Sampler:
        if not isinstance(model := self._model, LawModel):
            return super()._sampler
        return PairedSampler(
            self._solver,
            lambda doubles, is_fine: steady_state(model.rough_kernel(doubles, is_fine), model.batch),
        )

    @property
    def scenario(self) -> Scenario:
        """The scenario that was solved."""
        return self._model.scenario

    @cached_property
    def capacity(self) -> Expr:
        """In veh/h: 1/g for a queue that never empties, by (4.2)."""
        return self._solver.value(capacity, "the capacity", self._model.guard_per_order)

    @cached_property
    def capacity_full_reuse(self) -> Expr:
        """In veh/h, without Assumption 1: any number of drivers may use one gap."""
        if not self.is_approximation:
            return self.capacity
        return self._solver.value(
            lambda state: SECONDS_PER_HOUR / self._model.mean_with_full_reuse(state.kernel),
            "the capacity with full reuse",
            self._model.guard_per_order,
        )

    @property
    def reuse_condition_holds(self) -> bool:
        """(4.15): no driver's first gap fits inside a lag, so the rule for the lag makes no difference."""
        return self.reuse_violation is None

    @property
    def reuse_violation(self) -> ReuseViolation | None:
        """A gap that fits inside a lag, if there is one."""
        return self._model.outcomes.violation

    @property
    def is_approximation(self) -> bool:
        """Whether Assumption 1 is made although (4.15) fails. Only `capacity_full_reuse` is then exact."""
        return self._model.is_approximation

    @property
    def headway_variation(self) -> Expr | None:
        """The coefficient of variation of the major road's headways, if it has any. Poisson's is 1."""
        if not (headways := self._headways):
            return None
        return self._solver.value(
            lambda state: state.arithmetic.array([headways.squared_variation]) ** 0.5,
            "the headways' variation",
            0,
        )

    @property
    def headway_correlation(self) -> Expr | None:
        """The correlation of one headway with the next, if there are any."""
        return self._solver.values.known(self._headways.correlation) if self._headways else None

    @cached_property
    def _headways(self) -> HeadwayStatistics | None:
        return self.scenario.major_stream.headways_at(self._model.major_rate)

    @property
    def saturation(self) -> Expr | None:
        """Minor flow over capacity, if there is a minor flow."""
        return None if self.scenario.minor_flow is None else self._solver.saturation

    @property
    def stable(self) -> bool | None:
        """Whether the saturation is below 1, if there is a minor flow."""
        return None if self.scenario.minor_flow is None else self._solver.is_stable

    @property
    def _has_queue(self) -> bool:
        """Whether the times and the queue lengths exist."""
        return bool(self.stable)

    @cached_property
    def queue_at_end(self) -> Count:
        """The number in the system at the end of the period."""
        raise InputError("the steady state has no end: for queue_at_end, set model.period, in seconds")

    def _control_delay_less(self, seconds: int) -> Expr:
        solver, formula = self._source("sojourn_time")[0], transforms.sojourn_time
        return solver.value(
            lambda state: state.time_moments(formula, 1).derivatives(1)[:, 0] + (STOPPING_SECONDS - seconds),
            "the control delay",
            solver.lost(1),
            may_vanish=bool(seconds),
        )

    @cached_property
    def control_delay(self) -> Expr:
        """The mean sojourn time plus 5 s, which the Highway Capacity Manual adds for braking and starting."""
        return self._control_delay_less(0)

    @cached_property
    def level_of_service(self) -> str:
        """The manual's letter for the control delay at a two-way stop. Above capacity it is F."""
        self._model.require_minor_flow()
        if not self._has_queue or self._solver.slack.is_negative:
            return "F"
        delay, unit = as_fraction(self.control_delay), last_place(self.control_delay)
        for letter, most in hcm.LEVELS.items():
            # The digits that were asked for may not tell on which side of the limit it lies.
            if delay < most if abs(delay - most) > unit else not self._control_delay_less(most).is_positive:
                return letter
        return "F"

    def _by_the_manual(self, formula: Callable[..., Array]) -> Expr:
        scenario = self.scenario
        self._source("sojourn_time")
        assert scenario.minor_flow is not None

        def value(state: SteadyState) -> Array:
            flow, period = (state.arithmetic.array([x or 0]) for x in (scenario.minor_flow, scenario.period))
            return formula(capacity(state), flow, period / SECONDS_PER_HOUR if scenario.period else None)

        if formula is hcm.queue_95 and not scenario.minor_flow:
            return self._solver.values.known(Fraction(0))
        return self._solver.value(value, "the manual's formula", self._model.guard_per_order)

    @cached_property
    def hcm_control_delay(self) -> Expr:
        """The manual's own formula for the control delay, at this capacity. It is an approximation."""
        return self._by_the_manual(hcm.control_delay)

    @cached_property
    def hcm_queue_95(self) -> Expr:
        """The manual's own formula for what it calls the 95th-percentile queue, at this capacity."""
        return self._by_the_manual(hcm.queue_95)

    @cached_property
    def scanning_time(self) -> Duration:
        """The service time less the merging time: from the front of the queue until the accepted gap."""
        return self._time("scanning_time")

    @cached_property
    def attempts(self) -> AttemptCount:
        """The number of attempts that an arbitrary driver makes."""
        return AttemptCount(self, "attempts", self._source("attempts")[0], "")

    @cached_property
    def profiles(self) -> ProfileSolutions:
        """The scanning, service and sojourn times and the attempts of each profile, by index or by name."""
        return ProfileSolutions(ProfileSolution(self, r) for r in range(len(self.scenario.profiles)))

    def boundary(self, attempts: int | None = None) -> Boundary:
        """f(0) and P(J) by type, ordered by attempt, gap and profile.

        The last attempt listed stands for the later ones too. By default it is N, or 20 if the
        gaps never stop shrinking.
        """
        if attempts is not None:
            attempts = limits.whole_number("attempts", attempts, 2, limits.ATTEMPTS)
        return by_type(self._stable_solver(), self._model, attempts)

    def to_dict(
        self,
        moments: int = 2,
        pmf: int = 0,
        percentiles: Iterable[Number] = (),
        boundary: bool = False,
        by_profile: bool = False,
    ) -> dict[str, Any]:
        """What `symgap solve --json` prints. Computed values are decimal strings."""
        return report.as_dict(self, report.Request.checked(moments, pmf, percentiles, boundary, by_profile))

    def table(
        self,
        moments: int = 2,
        pmf: int = 0,
        percentiles: Iterable[Number] = (),
        boundary: bool = False,
        by_profile: bool = False,
        *,
        brief: bool = False,
    ) -> Table:
        """What `symgap solve --moments` prints. With `brief`, only the main results, as without that flag."""
        request = report.Request.checked(moments, pmf, percentiles, boundary, by_profile)
        return as_table(self, replace(request, is_brief=brief))

    def csv(
        self, moments: int = 2, pmf: int = 0, percentiles: Iterable[Number] = (), by_profile: bool = False
    ) -> str:
        """What `symgap solve --out` writes: a row for each value, with its name and its unit."""
        return report.as_csv(self, report.Request.checked(moments, pmf, percentiles, False, by_profile))

    def _table(self) -> Table:
        return self.table(brief=True)

    def __repr__(self) -> str:
        parts = [f"capacity {decimal_string(self.capacity)} veh/h"]
        if self.saturation is not None:
            parts.append(
                f"saturation {decimal_string(self.saturation)}" + ", unstable" * (not self._has_queue)
            )
        if self._has_queue:
            parts += (
                f"mean {x.replace('_', ' ')} {decimal_string(getattr(self, x).mean)} s"
                for x in ("delay", "sojourn_time")
            )
        return f"<solution: {', '.join(parts)}>"


def capacity(state: SteadyState) -> Array:
    """1/g for the saturated queue, in vehicles an hour."""
    return SECONDS_PER_HOUR / state.saturated_mean
