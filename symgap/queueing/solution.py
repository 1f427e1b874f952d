"""The results that every solved queue has."""

from abc import ABC
from collections.abc import Callable
from typing import Any

from sympy import Expr

from symgap.display import Tabular
from symgap.errors import UnstableQueueError
from symgap.lazy import cached_property
from symgap.numeric.decimals import decimal_string
from symgap.queueing.distribution import AsFloats
from symgap.queueing.duration import Duration
from symgap.queueing.length import QueueLength
from symgap.queueing.sampler import Sampler
from symgap.queueing.solver import Solver


class QueueSolution(Tabular, ABC):
    """Values are computed when asked for. All but the saturated service time need a stable queue.

    `question` is a call that gives the same solution. A copy or a pickle holds only that.
    """

    _time_unit = _count_unit = _if_unstable = ""

    def __init__(self, solver: Solver, question: Callable[[], "QueueSolution"]) -> None:
        self._solver, self._question = solver, question

    def __reduce__(self) -> tuple[Any, ...]:
        return self._question, ()

    @property
    def digits(self) -> int:
        """The significant digits of each value."""
        return self._solver.precision.digits

    @property
    def proved(self) -> bool:
        """Whether proofs were asked for. Each value that has one then has the attribute `enclosure`."""
        return self._solver.precision.prove

    def as_floats(self) -> Any:
        """The same solution, with plain floats and NumPy arrays for its results.

        >>> import symgap
        >>> symgap.solve(symgap.load("one_gap"), digits=4).as_floats().saturated_service_time.moments(2)
        array([ 7.134, 87.92 ])
        """
        return AsFloats(self)

    def _stable_solver(self) -> Solver:
        if not self._solver.is_stable:
            raise UnstableQueueError(
                f"the queue is unstable: its saturation is {decimal_string(self._solver.saturation)}, "
                f"so it grows without end and has no steady state{self._if_unstable}"
            )
        return self._solver

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self._solver)

    def _source(self, key: str) -> tuple[Solver, Sampler, type[Duration]]:
        """What gives the results of this name, which need a queue, and the class of its times."""
        return self._stable_solver(), self._sampler, Duration

    def _time(self, key: str) -> Duration:
        solver, sampler, kind = self._source(key)
        return kind(self, key, solver, self._time_unit, sampler)

    @cached_property
    def saturated_service_time(self) -> Duration:
        """The time from reaching the front of the queue until departure, in a queue that never empties."""
        return Duration(self, "saturated_service_time", self._solver, self._time_unit, self._sampler)

    @cached_property
    def service_time(self) -> Duration:
        """The service time of an arbitrary customer, (4.4)."""
        return self._time("service_time")

    @cached_property
    def queued_service_time(self) -> Duration:
        """The service time of a customer who had to wait."""
        return self._time("queued_service_time")

    @cached_property
    def delay(self) -> Duration:
        """The time from arrival until the front of the queue. It leaves out the service time."""
        return self._time("delay")

    @cached_property
    def sojourn_time(self) -> Duration:
        """The time from arrival until departure: the delay plus the service time."""
        return self._time("sojourn_time")

    @cached_property
    def queue_at_departure(self) -> QueueLength:
        """X, the number that a departing customer leaves behind."""
        return QueueLength(self, "queue_at_departure", self._stable_solver(), self._count_unit)

    @cached_property
    def queue_at_arbitrary_time(self) -> QueueLength:
        """The number in the system at an arbitrary time, (3.9)."""
        return QueueLength(self, "queue_at_arbitrary_time", self._stable_solver(), self._count_unit)

    @cached_property
    def roots(self) -> tuple[Expr, ...]:
        """The nonzero roots of det(zI − A(z)) in the closed unit disk, by falling modulus from 1.

        A root within 1e-30 of zero may be left out, as being at zero.
        """
        return tuple(self._stable_solver().nonzero_roots())
