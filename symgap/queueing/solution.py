"""The results that every solved queue has."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from sympy import Expr

from symgap.display import Tabular
from symgap.errors import UnstableQueueError
from symgap.lazy import cached_property
from symgap.numeric.decimals import decimal_string
from symgap.queueing import times
from symgap.queueing.distribution import Time
from symgap.queueing.length import QueueLength
from symgap.queueing.solver import Solver

Duration = TypeVar("Duration", bound=Time)


class QueueSolution(Tabular, ABC, Generic[Duration]):
    """Values are computed when asked for. All but the saturated service time need a stable queue."""

    _count_unit = ""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver

    @abstractmethod
    def _time(self, transform: times.Transform) -> Duration: ...

    @property
    def digits(self) -> int:
        """The significant digits of each value."""
        return self._solver.ladder.digits

    def _stable_solver(self) -> Solver:
        if not self._solver.slack.is_positive:
            raise UnstableQueueError(
                f"the queue is unstable: its saturation is {decimal_string(self._solver.saturation)}, "
                "so it grows without end and has no steady state"
            )
        return self._solver

    def _steady_time(self, transform: times.Transform) -> Duration:
        self._stable_solver()
        return self._time(transform)

    @cached_property
    def saturated_service_time(self) -> Duration:
        """The service time in a queue that never empties."""
        return self._time(times.saturated_service_time)

    @cached_property
    def service_time(self) -> Duration:
        """The service time of an arbitrary customer, (4.4)."""
        return self._steady_time(times.service_time)

    @cached_property
    def queued_service_time(self) -> Duration:
        """The service time of a customer who had to wait."""
        return self._steady_time(times.queued_service_time)

    @cached_property
    def delay(self) -> Duration:
        """From arrival until the front of the queue."""
        return self._steady_time(times.delay)

    @cached_property
    def sojourn_time(self) -> Duration:
        """From arrival until departure."""
        return self._steady_time(times.sojourn_time)

    @cached_property
    def queue_at_departure(self) -> QueueLength:
        """X, the number that a departing customer leaves behind."""
        return QueueLength(self._stable_solver(), at_departure=True, unit=self._count_unit)

    @cached_property
    def queue_at_arbitrary_time(self) -> QueueLength:
        """The number in the system at an arbitrary time, (3.9)."""
        return QueueLength(self._stable_solver(), at_departure=False, unit=self._count_unit)

    @cached_property
    def roots(self) -> tuple[Expr, ...]:
        """The nonzero roots of det(zI − A(z)) in the closed unit disk, by falling modulus from 1.

        A root within 1e-30 of zero may be left out, as being at zero.
        """
        return tuple(self._stable_solver().nonzero_roots())
