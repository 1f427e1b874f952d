"""`solve_queue`: the solver for a kernel of the user's own."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from sympy import Expr, Float, ImmutableMatrix, MatrixBase, Rational, S, eye

from symgap import limits
from symgap.display import Table
from symgap.errors import InputError
from symgap.exact import Number, exact
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array
from symgap.numeric.decimals import decimal_string
from symgap.queueing import times
from symgap.queueing.batch import Batch
from symgap.queueing.distribution import Time
from symgap.queueing.matrices import MatrixKernel, MatrixModel
from symgap.queueing.solution import QueueSolution
from symgap.queueing.solver import Solver
from symgap.queueing.state import SteadyState
from symgap.queueing.validation import check_transforms, occurring_types
from symgap.symbolic.symbols import s, z

Transforms: TypeAlias = Expr | MatrixBase | Sequence[Sequence[Expr | int]]


def solve_queue(
    service: Transforms,
    *,
    rate: Number,
    first_service: Transforms | None = None,
    completion: Transforms | None = None,
    batch: Expr = z,
    digits: int = 15,
) -> "GeneralSolution":
    """Solve the M^X/SM2/1 queue of the paper's Section 3, for transforms in one symbol s.

    `service[i, j]` is E[exp(−s·service time); type j | the one before had type i], and
    `first_service` is the same for a customer who finds the system empty. Batches arrive at
    `rate`, with the rational generating function `batch`. For a kernel of low rank, give the
    factors: the transforms are then `service * completion` and `first_service * completion`.

    >>> from sympy import exp
    >>> from symgap.symbolic import s
    >>> solve_queue(exp(-s), rate="1/2", digits=5).delay.mean  # M/D/1
    0.50000
    """
    digits = limits.whole_number("digits", digits, 1, limits.DIGITS)
    if (arrivals := exact(rate, "rate")) <= 0:
        raise InputError(f"rate is {rate}: give the arrival rate of batches, above 0")
    queued = _matrix(service, "service")
    first = queued if first_service is None else _matrix(first_service, "first_service")
    finish = ImmutableMatrix(eye(queued.rows)) if completion is None else _matrix(completion, "completion")
    if first.shape != queued.shape or finish.shape != queued.shape[::-1]:
        raise InputError(
            f"service has shape {queued.shape}, first_service {first.shape} and completion {finish.shape}: "
            "the first two must match, and be square unless completion has the transposed shape"
        )
    model = MatrixModel(queued, first, finish, arrivals, Batch(_in_symbol(batch, z, "batch")))
    check_transforms(model, digits)
    return GeneralSolution(Solver(model, digits), queued.rows, occurring_types(queued, first, finish))


def _matrix(given: Transforms, name: str) -> ImmutableMatrix:
    rows = (
        given.tolist() if isinstance(given, MatrixBase) else [[given]] if isinstance(given, Expr) else given
    )
    if (
        not isinstance(rows, list | tuple)
        or not rows
        or not all(isinstance(row, list | tuple) and len(row) == len(rows[0]) > 0 for row in rows)
    ):
        raise InputError(f"{name} is {str(given)[:40]!r}: give a sympy expression in s, or a matrix of them")
    entries = ImmutableMatrix(
        [[x if isinstance(x, Expr) else Rational(exact(x, name)) for x in row] for row in rows]
    )
    return _in_symbol(entries, s, name)


def _in_symbol(given: Any, symbol: Expr, name: str) -> Any:
    """The expression in our own symbol, with each float read as the decimal that it prints as."""
    if not isinstance(given, Expr | MatrixBase):
        raise InputError(f"{name} is {str(given)[:40]!r}: give a sympy expression in {symbol}")
    if others := sorted(x.name for x in given.free_symbols if x.name != symbol.name):
        raise InputError(f"{name} has the symbol {others[0]}: only {symbol} may be left free")
    decimals = {x: Rational(exact(x, name)) for x in given.atoms(Float)}
    return given.xreplace(dict.fromkeys(given.free_symbols, symbol) | decimals)


class GeneralSolution(QueueSolution[Time]):
    """The steady state of a queue from `solve_queue`."""

    def __init__(self, solver: Solver, types: int, occurring: list[int]) -> None:
        super().__init__(solver)
        self._types, self._occurring = types, occurring

    def _time(self, transform: times.Transform) -> Time:
        return Time(self._solver, transform)

    @property
    def saturation(self) -> Expr:
        """The arrival rate of customers, times the saturated mean service time."""
        return self._solver.saturation

    @property
    def stable(self) -> bool:
        return bool(self._solver.slack.is_positive)

    @cached_property
    def empty_by_type(self) -> tuple[Expr, ...]:
        """f(0): for each type, the probability that a customer has it and leaves the system empty."""
        return self._by_type(lambda state, kernel: (state.boundary, kernel.finish_at_rate), "f(0)")

    @cached_property
    def type_probabilities(self) -> tuple[Expr, ...]:
        """P(J): the probability of each type."""
        return self._by_type(lambda state, kernel: (state.outcomes, kernel.finish_at_zero), "P(J)")

    def _by_type(
        self, factors: Callable[[SteadyState, MatrixKernel], tuple[Array, Array]], what: str
    ) -> tuple[Expr, ...]:
        def values(state: SteadyState) -> Array:
            assert isinstance(state.kernel, MatrixKernel)
            return state.arithmetic.matmul(*factors(state, state.kernel))[:, 0, self._occurring]

        solver = self._stable_solver()
        found = dict(
            zip(self._occurring, solver.ladder.confirm(values, what, lost=solver.lost(0)), strict=True)
        )
        return tuple(found.get(kind, S.Zero) for kind in range(self._types))

    def _table(self) -> Table:
        rows = {
            "saturation": self.saturation,
            "mean saturated service time": self.saturated_service_time.mean,
        }
        if self.stable:
            rows |= {"mean delay": self.delay.mean, "mean queue at departure": self.queue_at_departure.mean}
        notes = [] if self.stable else ["The queue is unstable: it has no steady state."]
        return Table(["quantity", "value"], [[name, decimal_string(x)] for name, x in rows.items()], notes)
