"""`solve_queue`: the solver for a kernel of the user's own."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

from sympy import Expr, Float, ImmutableMatrix, Rational, Tuple, eye

from symgap.display import Table
from symgap.errors import InputError
from symgap.exact import Number, exact
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array
from symgap.numeric.decimals import decimal_string
from symgap.queueing.custom.analytic import require_branches_on_disk
from symgap.queueing.custom.batch import nonempty
from symgap.queueing.custom.branches import continued
from symgap.queueing.custom.kernel import MatrixKernel, MatrixModel
from symgap.queueing.custom.reading import Rounding, Transforms, as_matrix, decimal, elementary, exactly
from symgap.queueing.custom.validation import check_exactly, check_transforms, normalised, occurring_types
from symgap.queueing.solution import QueueSolution
from symgap.queueing.solver import DEFAULT_DIGITS, Precision, Solver
from symgap.queueing.state import SteadyState
from symgap.symbolic.symbols import s, z

_NORMALISED = (
    "The transforms have Floats, and their probabilities sum to 1 only to within rounding. They were "
    "normalised, and each value has only the digits that this rounding cannot change. "
    "For more, write the constants as Rationals."
)


def solve_queue(
    service: Transforms,
    *,
    rate: Number,
    first_service: Transforms | None = None,
    completion: Transforms | None = None,
    batch: Expr = z,
    digits: int = DEFAULT_DIGITS,
    prove: bool = False,
    arithmetic: str = "flint",
) -> "GeneralSolution":
    """Solve the M^X/SM2/1 queue of the paper's Section 3, for transforms in one symbol s.

    `service[i, j]` is E[exp(−s·service time); type j | the one before had type i], and
    `first_service` is the same for a customer who finds the system empty. Batches arrive at
    `rate`, with the generating function `batch`. For a kernel of low rank, give the
    factors: the transforms are then `service * completion` and `first_service * completion`.

    With `prove=True` each value has an `enclosure`, on the premise that the matrices are transforms.

    >>> from sympy import exp
    >>> from symgap.symbolic import s
    >>> solve_queue(exp(-s), rate="1/2", digits=5).delay.mean  # M/D/1
    0.50000
    """
    precision = Precision.checked(digits, False, arithmetic, prove)
    if (arrivals := exact(rate, "rate")) <= 0:
        raise InputError(f"rate is {rate}: give the arrival rate of batches, above 0")
    queued = as_matrix(service, "service")
    first = queued if first_service is None else as_matrix(first_service, "first_service")
    finish = ImmutableMatrix(eye(queued.rows)) if completion is None else as_matrix(completion, "completion")
    if first.shape != queued.shape or finish.shape != queued.shape[::-1]:
        raise InputError(
            f"service has shape {queued.shape}, first_service {first.shape} and completion {finish.shape}: "
            "the first two must match, and be square unless completion has the transposed shape"
        )
    return GeneralSolution((queued, first, finish), elementary(batch, z, "batch"), arrivals, precision)


def _model(
    matrices: Sequence[ImmutableMatrix],
    pgf: Expr,
    rate: Fraction,
    digits: int,
    rounding: Rounding | None = None,
) -> MatrixModel:
    """The checked model, with Floats read as decimals or else as rounded constants."""
    read = partial(exactly, read=rounding or decimal)
    matrices, pgf = [matrix.applyfunc(lambda x: continued(read(x), s)) for matrix in matrices], read(pgf)
    if rounding:
        matrices = [normalised(matrix, s, 0, rounding.unit) for matrix in matrices]
        (pgf,) = normalised(ImmutableMatrix([pgf]), z, 1, rounding.unit)
    batch, share = nonempty(pgf)
    model = MatrixModel(*matrices, arrival_rate=Rational(rate) * share, batch=batch)
    check_transforms(model, digits)
    require_branches_on_disk(model.entries, model.arrival_rate)
    return model


class GeneralSolution(QueueSolution):
    """The steady state of a queue from `solve_queue`."""

    def __init__(
        self, matrices: Sequence[ImmutableMatrix], pgf: Expr, rate: Fraction, precision: Precision
    ) -> None:
        question = partial(GeneralSolution, matrices, pgf, rate, precision)
        build, twins = partial(_model, matrices, pgf, digits=precision.digits), []
        rounding = Rounding.of([*matrices, pgf])
        try:
            model = build(rate)
        except InputError:
            if not rounding:
                raise
            model = build(rate, rounding=rounding)
            twins.append(build(rate * (1 + 2 * rounding.unit), rounding=rounding))
            with suppress(InputError):  # nudged constants need not cancel at s = 0
                twins.append(build(rate, rounding=replace(rounding, nudged=True)))
            precision = replace(precision, digits=min(precision.digits, rounding.digits - 2))
        if precision.prove:
            floats = Tuple(*matrices, pgf).atoms(Float)
            is_rounded = twins or (rounding and not all(map(rounding.is_as_typed, floats)))
            if is_rounded or not model.batch.is_exact:
                cause = (
                    "write the constants as Rationals"
                    if is_rounded
                    else "give a batch that is a ratio of polynomials with rational coefficients"
                )
                raise InputError(f"this queue can be solved, but not proved: {cause}, or leave out prove")
            check_exactly(model)
        self._types, self._occurring = matrices[0].rows, occurring_types(*model.matrices)
        super().__init__(Solver(model, precision, twins), question)
        self.notes: tuple[str, ...] = (_NORMALISED,) if twins else ()
        """What was done to the transforms, if anything."""

    @property
    def saturation(self) -> Expr:
        """The arrival rate of customers, times the saturated mean service time."""
        return self._solver.saturation

    @property
    def stable(self) -> bool:
        """Whether the saturation is below 1."""
        return self._solver.is_stable

    @cached_property
    def empty_by_type(self) -> tuple[Expr, ...]:
        """f(0): for each type, the probability that a customer has it and leaves the system empty."""
        return self._by_type(lambda state, kernel: (state.boundary, kernel.completion_at_rate), "f(0)")

    @cached_property
    def type_probabilities(self) -> tuple[Expr, ...]:
        """P(J): the probability of each type."""
        return self._by_type(lambda state, kernel: (state.outcomes, kernel.completion_at_zero), "P(J)")

    def _by_type(
        self, factors: Callable[[SteadyState, MatrixKernel], tuple[Array, Array]], what: str
    ) -> tuple[Expr, ...]:
        def compute(state: SteadyState) -> Array:
            assert isinstance(state.kernel, MatrixKernel)
            return state.arithmetic.matmul(*factors(state, state.kernel))[:, 0, self._occurring]

        solver = self._stable_solver()
        found = dict(
            zip(self._occurring, solver.values.confirm(compute, what, lost=solver.lost(0)), strict=True)
        )
        return tuple(found.get(kind, solver.values.known(Fraction(0))) for kind in range(self._types))

    def _main_values(self) -> dict[str, str]:
        values = {
            "saturation": self.saturation,
            "mean saturated service time": self.saturated_service_time.mean,
        }
        if self.stable:
            values |= {"mean delay": self.delay.mean, "mean queue at departure": self.queue_at_departure.mean}
        return {name: decimal_string(value) for name, value in values.items()}

    def _table(self) -> Table:
        notes = [] if self.stable else ["The queue is unstable: it has no steady state."]
        return Table(["quantity", "value"], list(self._main_values().items()), [*notes, *self.notes])

    def __repr__(self) -> str:
        values = ", ".join(map(" ".join, self._main_values().items()))
        return f"<queue{', normalised' * bool(self.notes)}: {values}>"
