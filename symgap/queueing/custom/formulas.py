"""`derive_queue`: formulas for a queue of the user's own, under the names that `solve_queue` uses."""

from collections.abc import Callable
from math import comb

from sympy import Expr, I, Rational, S, factor, sqrt
from sympy.logic.boolalg import Boolean

from symgap import limits
from symgap.display import Table, Tabular
from symgap.errors import InputError, UnstableQueueError, excerpt
from symgap.exact import Number
from symgap.queueing.custom.analytic import require_branches_up_to
from symgap.queueing.custom.constants import ORIGIN, sign
from symgap.queueing.custom.laws import GivenLaw, MissingMoment, constant, read_law
from symgap.queueing.custom.polynomials import Polynomial
from symgap.queueing.custom.reading import exactly
from symgap.queueing.custom.renewal import LENGTHS, Coefficients, RenewalQueue
from symgap.queueing.distribution import Point, exact_complex
from symgap.symbolic.calculus import value_at
from symgap.symbolic.symbols import s, z


def derive_queue(
    service: GivenLaw, *, rate: Expr | Number, first_service: GivenLaw | None = None, batch: GivenLaw = z
) -> "QueueFormulas":
    """Derive the formulas of the M^X/G/1 queue, in which the service times are independent.

    `service` is a transform in s that may have parameters, a list of the first raw moments, or a name:
    "b" stands for the moments b_1, b_2, … and the transform b(s). `first_service` is the same for a
    customer who finds the system empty. Batches arrive at `rate`, and `batch` gives their size in the same
    three ways, with a generating function in z. Only that function can describe batches that may be empty.

    >>> from symgap.symbolic import lam
    >>> derive_queue("b", rate=lam).delay.mean  # Pollaczek and Khinchine
    b_2*lam/(2*(-b_1*lam + 1))
    """
    if (arrivals := constant(rate, "rate")).is_zero:
        raise InputError(f"rate is {rate}: give the arrival rate of batches, above 0")
    if isinstance(batch, str) and batch in (service, first_service):
        raise InputError(f"batch and a service time are both called {excerpt(batch)}: give each its own name")
    queued = read_law(service, "service", s)
    first = queued if first_service is None else read_law(first_service, "first_service", s)
    sizes = read_law(batch, "batch", z)
    for law in (queued, sizes):
        if law.moment(1).is_zero:
            raise InputError(f"{law.name} has the mean 0, so no queue forms: give a mean above 0")
    return QueueFormulas(RenewalQueue(arrivals, queued, first, sizes))


class DistributionFormulas(Tabular):
    """The formulas for one time or queue length. Each is a sympy expression, derived when asked for."""

    def __init__(self, queue: RenewalQueue, quantity: str) -> None:
        self._queue, self._quantity = queue, quantity
        self._name = quantity.replace("_arbitrary", "_an_arbitrary").replace("_", " ")

    @property
    def mean(self) -> Expr:
        """E[X]."""
        return self.moment(1)

    @property
    def variance(self) -> Expr:
        """E[(X − E[X])²]."""
        return self.central_moment(2)

    @property
    def standard_deviation(self) -> Expr:
        """The square root of the variance."""
        return sqrt(self.variance)

    def moments(self, count: int) -> list[Expr]:
        """The raw moments of orders 1 to `count`."""
        return [self.moment(k + 1) for k in range(limits.whole_number("moments", count, 0, limits.MOMENTS))]

    def moment(self, order: int) -> Expr:
        """E[X^order]."""
        return self._statistic("moment", order, 0, lambda raw: raw[-1])

    def central_moment(self, order: int) -> Expr:
        """E[(X − E[X])^order]."""
        return self._statistic("central moment", order, 0, _central_moment)

    def cumulant(self, order: int) -> Expr:
        """The derivative of this order of log E[exp(tX)] at t = 0."""
        return self._statistic("cumulant", order, 1, _cumulant)

    def _statistic(self, kind: str, order: int, least: int, of: Callable[[Coefficients], Polynomial]) -> Expr:
        """A statistic of order k scales as X^k does, so `of` may take the numerators for the raw moments."""
        if not (order := limits.whole_number("order", order, least, limits.MOMENTS)):
            return S.One
        moments = self._queue.moments(self._quantity, order)
        formula = moments.formula(of(moments.numerators), order)
        if missing := sorted(x.name for x in formula.atoms(MissingMoment)):
            raise InputError(f"{kind} {order} of the {self._name} needs {missing[-1]}")
        return formula

    def transform(self, point: Point) -> Expr:
        """E[z^X] for a queue length and E[exp(−sX)] for a time, at a symbol or a number."""
        if not isinstance(point, Expr):
            real, imaginary = exact_complex(point)
            point = Rational(real) + I * Rational(imaginary)
        variable, point = z if self._quantity in LENGTHS else s, exactly(point)
        if point == ORIGIN[variable]:
            return S.One
        formula = self._queue.transform(self._quantity)
        if point.is_Symbol and point not in formula.free_symbols - {variable}:
            return formula.xreplace({variable: point})
        if point.is_number:
            require_branches_up_to(point, formula, variable, shown=True)
        try:
            return value_at(formula, variable, point)
        except ValueError:
            raise InputError(f"the transform of the {self._name} has a pole at {excerpt(point)}") from None

    def _table(self) -> Table:
        rows = [["mean", _shown(lambda: self.mean)], ["variance", _shown(lambda: self.variance)]]
        return Table([self._name, "formula"], rows)

    def __repr__(self) -> str:
        return f"<{self._name}: mean {_shown(lambda: self.mean)}>"


def _central_moment(raw: Coefficients) -> Polynomial:
    order = len(raw) - 1
    return sum(comb(order, k) * moment * (-raw[1]) ** (order - k) for k, moment in enumerate(raw))


def _cumulant(raw: Coefficients) -> Polynomial:
    found: Coefficients = []
    for n in range(1, len(raw)):
        found.append(raw[n] - sum(comb(n - 1, k) * lower * raw[n - 1 - k] for k, lower in enumerate(found)))
    return found[-1]


def _shown(formula: Callable[[], Expr]) -> str:
    """A formula as text, or why there is none: displaying a result must not fail for a short list."""
    try:
        return str(formula())
    except InputError as error:
        return f"unknown ({error})"


class QueueFormulas(Tabular):
    """The steady state of a queue from `derive_queue`. The formulas hold where the saturation is below 1."""

    def __init__(self, queue: RenewalQueue) -> None:
        self._queue = queue

    @property
    def saturation(self) -> Expr:
        """The arrival rate of customers, times the saturated mean service time."""
        return self._queue.saturation

    @property
    def stable(self) -> bool | Boolean:
        """Whether the saturation is below 1, or that inequality if it depends on the parameters."""
        decided = False if sign(1 - self.saturation) == 0 else factor(1 - self.saturation).is_positive
        return self.saturation < 1 if decided is None else bool(decided)

    def _stable_queue(self) -> RenewalQueue:
        if self.stable is False:
            raise UnstableQueueError(
                f"the queue is unstable: its saturation is {self.saturation}, "
                "so it grows without end and has no steady state"
            )
        return self._queue

    @property
    def empty_probability(self) -> Expr:
        """f(0), the probability that a customer leaves the system empty."""
        return self._stable_queue().empty_probability

    @property
    def saturated_service_time(self) -> DistributionFormulas:
        """The service time in a queue that never empties."""
        return DistributionFormulas(self._queue, "saturated_service_time")

    @property
    def service_time(self) -> DistributionFormulas:
        """The service time of an arbitrary customer, (4.4)."""
        return DistributionFormulas(self._stable_queue(), "service_time")

    @property
    def queued_service_time(self) -> DistributionFormulas:
        """The service time of a customer who had to wait."""
        return DistributionFormulas(self._stable_queue(), "queued_service_time")

    @property
    def delay(self) -> DistributionFormulas:
        """The time from arrival until the start of service."""
        return DistributionFormulas(self._stable_queue(), "delay")

    @property
    def sojourn_time(self) -> DistributionFormulas:
        """The time from arrival until departure: the delay plus the service time."""
        return DistributionFormulas(self._stable_queue(), "sojourn_time")

    @property
    def queue_at_departure(self) -> DistributionFormulas:
        """X, the number that a departing customer leaves behind."""
        return DistributionFormulas(self._stable_queue(), "queue_at_departure")

    @property
    def queue_at_arbitrary_time(self) -> DistributionFormulas:
        """The number in the system at an arbitrary time, (3.9)."""
        return DistributionFormulas(self._stable_queue(), "queue_at_arbitrary_time")

    def _table(self) -> Table:
        rows = [["saturation", str(self.saturation)]]
        if self.stable is False:
            return Table(["quantity", "formula"], rows, ["The queue is unstable: it has no steady state."])
        rows.append(["mean delay", _shown(lambda: self.delay.mean)])
        rows.append(["mean queue at departure", _shown(lambda: self.queue_at_departure.mean)])
        return Table(["quantity", "formula"], rows)

    def __repr__(self) -> str:
        return f"<queue: {', '.join(map(' '.join, self._table().rows))}>"
