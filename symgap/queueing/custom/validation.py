"""Whether a user's matrices describe a queue, and which of its types occur in the steady state."""

from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
from sympy import Add, Expr, ImmutableMatrix, Rational, S, Symbol, cancel

from symgap.errors import InputError, excerpt
from symgap.numeric.arithmetic import Array, Ball, Multiprecision
from symgap.numeric.lambdified import Lambdified
from symgap.numeric.series import Series
from symgap.queueing.custom.analytic import require_no_pole
from symgap.queueing.custom.constants import sign, taylor
from symgap.queueing.custom.kernel import MatrixModel, TransformMatrix
from symgap.symbolic.calculus import value_at
from symgap.symbolic.symbols import s, z

# A row's sum may be off by so many rounding errors of one constant.
_ROUNDINGS = 200
# A proof checks the chances of up to so many arrivals in a service.
_ARRIVALS = 50
_NAMES = ("service", "first_service", "completion")


def check_transforms(model: MatrixModel, digits: int) -> None:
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


def check_exactly(model: MatrixModel) -> None:
    """For a proof: what `check_transforms` asks, without a tolerance, and no pole where it is used."""
    for name, matrix in zip(_NAMES, model.matrices, strict=True):
        for number, row in enumerate(matrix.tolist(), 1):
            excess = Add(-1, *(taylor(entry, s, S.Zero, 1)[0] for entry in row))
            if (found := sign(excess)) != 0:
                fault = f"it is off by {excess.evalf(3, maxn=10_000)!s}" if found else "that cannot be shown"
                raise InputError(f"row {number} of {name} must sum to exactly 1 at s = 0, but {fault}")
    entries = list(model.entries)
    with (arithmetic := Ball(40, model.guard + 2 * model.guard_per_order)).active():
        balls = TransformMatrix(ImmutableMatrix(entries))(Series.variable(arithmetic, 2))
        margins = _margins(*(balls.coefficient(k).value[0, :, 0] for k in range(3)))
        is_clear = np.all([margin > 0 for margin in margins], axis=0)
    for entry, clear in zip(entries, is_clear, strict=True):
        if not clear and any(sign(x) not in (0, 1) for x in _margins(*taylor(entry, s, S.Zero, 3))):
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
    """What is never negative, from the first three Taylor coefficients of a transform."""
    return mass, -slope, bend, 2 * mass * bend - slope**2


def normalised(matrix: ImmutableMatrix, symbol: Symbol, point: int, rounding: Fraction) -> ImmutableMatrix:
    """Each row divided by its sum at the point, if that is 1 to within rounding."""

    def divided(row: list[Expr]) -> list[Expr]:
        try:
            total = Add(*(value_at(entry, symbol, Rational(point)) for entry in row))
        except ValueError:  # a pole, which is reported later
            return row
        error = abs(total - 1).evalf(60)
        return [entry / total for entry in row] if error.is_finite and error < _ROUNDINGS * rounding else row

    return ImmutableMatrix([divided(row) for row in matrix.tolist()])


def occurring_types(queued: ImmutableMatrix, first: ImmutableMatrix, finish: ImmutableMatrix) -> list[int]:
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
