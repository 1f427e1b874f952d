"""`solve_queue`: checks that a user's matrices describe a queue, and gives them to the solver."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import factorial
from typing import Any

import numpy as np
from sympy import Add, Expr, Float, ImmutableMatrix, Rational, S, Symbol, Tuple, cancel, eye

from symgap.display import Table
from symgap.errors import InputError, excerpt
from symgap.exact import Number, exact
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array, Ball, Multiprecision
from symgap.numeric.decimals import decimal_string
from symgap.numeric.lambdified import Lambdified
from symgap.numeric.series import Series
from symgap.queueing.custom.analytic import require_branches_on_disk, require_no_pole
from symgap.queueing.custom.constants import derivative_at, sign
from symgap.queueing.custom.continuation import continued
from symgap.queueing.custom.matrix_model import MatrixKernel, MatrixModel, TransformMatrix
from symgap.queueing.custom.reading import Rounding, Transforms, as_matrix, decimal, elementary, exactly
from symgap.queueing.custom.truncated_batch import nonempty
from symgap.queueing.solution import QueueSolution
from symgap.queueing.solver import DEFAULT_DIGITS, Precision, Solver
from symgap.queueing.state import SteadyState
from symgap.symbolic.symbols import s, z

# A row's sum may be off by so many rounding errors of one constant.
_ROUNDINGS = 200
# A proof checks the chances of up to so many arrivals in a service.
_ARRIVALS = 50
_NAMES = ("service", "first_service", "completion")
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
        matrices = [_normalised(matrix, s, 0, rounding.unit) for matrix in matrices]
        (pgf,) = _normalised(ImmutableMatrix([pgf]), z, 1, rounding.unit)
    batch, share = nonempty(pgf)
    model = MatrixModel(*matrices, arrival_rate=Rational(rate) * share, batch=batch)
    _check_transforms(model, digits)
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
            _check_exactly(model)
        self._types, self._occurring = matrices[0].rows, _occurring_types(*model.matrices)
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


def _check_transforms(model: MatrixModel, digits: int) -> None:
    """At s = 0 each row must hold probabilities, and the first two moments must be those of a time."""
    arithmetic = Multiprecision(digits + 40, model.guard + 2 * model.guard_per_order)
    origin, noise = Series.variable(arithmetic, 2), arithmetic.power_of_ten(-arithmetic.accuracy)[0]
    for name, part in zip(_NAMES, (model.queued, model.exceptional, model.completion), strict=True):
        try:
            expansion = part(origin)
        except ZeroDivisionError:
            raise InputError(
                f"{name} has no power series at s = 0, or reads 0/0 there inside exp, log or a fractional "
                "power: the solver needs all moments"
            ) from None
        for number, row in enumerate(expansion.value[0], 1):
            if any(x.imag for x in row) or min(row) < -noise or abs(row.sum() - 1) > noise:
                raise InputError(
                    f"row {number} of {name} is {[float(x.real) for x in row]} at s = 0: "
                    "it must hold probabilities that sum to exactly 1"
                )
        slopes, bends = np.moveaxis(arithmetic.real(expansion.derivatives(2)), -1, 0)
        if slopes.max() > noise or (slopes**2 * (1 - noise) - bends * expansion.value).max() > noise:
            raise InputError(f"{name} has a negative mean or variance: a transform is E[exp(−s·time)]")


def _check_exactly(model: MatrixModel) -> None:
    """For a proof: what `_check_transforms` asks, without a tolerance, and no pole where it is used."""
    for name, matrix in zip(_NAMES, model.matrices, strict=True):
        for number, row in enumerate(matrix.tolist(), 1):
            excess = Add(-1, *(derivative_at(entry, s, S.Zero) for entry in row))
            if (found := sign(excess)) != 0:
                fault = f"it is off by {excess.evalf(3, maxn=10_000)!s}" if found else "that cannot be shown"
                raise InputError(f"row {number} of {name} must sum to exactly 1 at s = 0, but {fault}")
    entries = list(model.entries)
    with (arithmetic := Ball(40, model.guard + 2 * model.guard_per_order)).active():
        balls = TransformMatrix(ImmutableMatrix(entries))(Series.variable(arithmetic, 2))
        margins = _margins(*(balls.coefficient(k).value[0, :, 0] * factorial(k) for k in range(3)))
        is_clear = np.all([margin > 0 for margin in margins], axis=0)
    for entry, clear in zip(entries, is_clear, strict=True):
        derivatives = (derivative_at(entry, s, S.Zero, order) for order in range(3))
        if not clear and any(sign(x) not in (0, 1) for x in _margins(*derivatives)):
            raise InputError(
                f"{excerpt(entry)} may have a negative probability, mean or variance: "
                "a transform is E[exp(−s·time)]"
            )
        require_no_pole(entry, s, Rational(model.arrival_rate), Rational(model.arrival_rate))
        _require_monotone(entry, model)
    require_no_pole(cancel(model.batch.pgf), z, S.Zero, S.One)


def _require_monotone(entry: Expr, model: MatrixModel) -> None:
    """At s = λ(1 − z) a transform generates the chances of k Poisson arrivals, so none may be negative."""
    with (arithmetic := Ball(60, model.guard)).active(), suppress(ZeroDivisionError):  # it may read 0/0 at λ
        at = (1 - Series.variable(arithmetic, _ARRIVALS)) * arithmetic.array([model.arrival_rate])
        if any(chance < 0 for chance in Lambdified([s], [entry])(at)[0].terms.flat):
            raise InputError(
                f"{excerpt(entry)} is no transform of a time: some number of arrivals during it "
                "would have a negative probability"
            )


def _margins(mass: Any, slope: Any, bend: Any) -> tuple[Any, ...]:
    """What is never negative, from a transform and its first two derivatives at 0."""
    return mass, -slope, bend, mass * bend - slope**2


def _normalised(matrix: ImmutableMatrix, symbol: Symbol, point: int, rounding: Fraction) -> ImmutableMatrix:
    """Each row divided by its sum at the point, if that is 1 to within rounding."""

    def divided(row: list[Expr]) -> list[Expr]:
        try:
            total = Add(*(derivative_at(entry, symbol, Rational(point)) for entry in row))
        except InputError:  # a pole, which is reported later
            return row
        error = abs(total - 1).evalf(60)
        return [entry / total for entry in row] if error.is_finite and error < _ROUNDINGS * rounding else row

    return ImmutableMatrix([divided(row) for row in matrix.tolist()])


def _occurring_types(queued: ImmutableMatrix, first: ImmutableMatrix, finish: ImmutableMatrix) -> list[int]:
    """The types that recur. The queue that never empties must have a single class of them."""
    queued_steps, first_steps = (_pattern(start) @ _pattern(finish) for start in (queued, first))
    if not (recurring := np.flatnonzero(_reached_from_all(queued_steps))).size:
        raise InputError("service has types that never lead to each other, so no single steady state exists")
    outcomes = np.flatnonzero(_pattern(queued)[recurring].any(axis=0))
    if not (queued[recurring.tolist(), :].has(s) or finish[outcomes.tolist(), :].has(s)):
        raise InputError("service has the mean 0, so no queue forms: give a transform that depends on s")
    return [int(kind) for kind in np.flatnonzero(_reached_from_all(queued_steps | first_steps))]


def _pattern(matrix: ImmutableMatrix) -> Array:
    return np.array([entry != 0 for entry in matrix]).reshape(matrix.shape)


def _reached_from_all(steps: Array) -> Array:
    reaches = steps | np.eye(len(steps), dtype=bool)
    for _ in range(len(steps).bit_length()):
        reaches = reaches @ reaches
    return np.asarray(reaches.all(axis=0))
