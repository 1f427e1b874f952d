"""A kernel given as sympy matrices in s."""

from fractions import Fraction
from functools import partial
from math import inf

import numpy as np
from sympy import Expr, I, ImmutableMatrix, Pow, Rational, S, Tuple, together

from symgap.errors import InputError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.numeric.lambdified import Lambdified
from symgap.numeric.series import Series, concatenate
from symgap.queueing.batch import Batch
from symgap.queueing.custom.analytic import require_branches_up_to, wrong_branch
from symgap.queueing.custom.atoms import FixedDurations, point_masses
from symgap.queueing.custom.branches import unshown
from symgap.queueing.custom.constants import leading, sign, taylor
from symgap.symbolic.symbols import s


class TransformMatrix:
    """A lambdified matrix. An entry may read 0/0 at s = 0, as the uniform distribution's does."""

    def __init__(self, matrix: ImmutableMatrix) -> None:
        self.shape = matrix.shape
        fractions = [_as_fraction(entry) for entry in matrix]
        self._poles = [leading(bottom, s, S.Zero)[0] for _, bottom in fractions]
        self.highest_pole = max(self._poles)
        for (top, _), pole, entry in zip(fractions, self._poles, matrix, strict=True):
            if pole and leading(top, s, S.Zero, pole)[0] < pole:
                raise InputError(f"{entry} has a pole at s = 0, and so is no transform of a time")
        self._formula = Lambdified([s], [part for fraction in fractions for part in fraction])

    def __call__(self, at: Series) -> Series:
        """At points, or as a series about s = 0."""
        expanding = at.order < inf
        order = int(at.order) if expanding else 0
        parts = self._formula(Series.variable(at.arithmetic, order + self.highest_pole) if expanding else at)
        entries = [
            (top.cancelled(pole) / bottom.cancelled(pole)).truncated(order) if expanding else top / bottom
            for top, bottom, pole in zip(parts[::2], parts[1::2], self._poles, strict=True)
        ]
        flat = concatenate([(entry + 0 * at)[..., None] for entry in entries])
        return flat.map(lambda term: term.reshape(term.shape[:-1] + self.shape))


def _reads_zero_over_zero(entry: Expr, point: Expr) -> bool:
    divisors = (power.base for power in entry.atoms(Pow) if power.exp.is_negative)
    return not all(sign(divisor.subs(s, point)) for divisor in divisors)


def _as_fraction(entry: Expr) -> tuple[Expr, Expr]:
    top, bottom = together(entry).as_numer_denom() if _reads_zero_over_zero(entry, S.Zero) else (entry, S.One)
    return top, bottom


class MatrixModel:
    """The `QueueModel` with A(s) = U(s)V(s) and A*(s) = U*(s)V(s), in exact numbers."""

    removable, exact_saturation, shortest_service = (), None, Fraction(0)
    # Its formulas may hide a cancellation from the disturbed copies.
    suits_double = False

    def __init__(self, *matrices: ImmutableMatrix, arrival_rate: Expr, batch: Batch) -> None:
        """The matrices are U, U* and V."""
        self.matrices, self.batch = matrices, batch
        self.entries = Tuple(*dict.fromkeys(entry for matrix in matrices for entry in matrix))
        self.arrival_rate = Fraction(
            Rational(arrival_rate if arrival_rate.is_Rational else arrival_rate.evalf(15))
        )
        self.queued, self.exceptional, self.completion = map(TransformMatrix, matrices)
        self.completion_at_rate = TransformMatrix(matrices[-1].applyfunc(partial(_value, point=arrival_rate)))
        self.exact_rate = TransformMatrix(ImmutableMatrix([arrival_rate]))
        self.highest_pole = max(
            1, *(x.highest_pole for x in (self.queued, self.exceptional, self.completion))
        )
        numbers = {S.One}.union(*(matrix.atoms(Rational) for matrix in matrices))
        self.guard = (
            max(max(abs(x.p), x.q).bit_length() for x in {Rational(self.arrival_rate), *numbers}) * 3 // 10
            + 5
        )
        sizes = [abs(x.p.bit_length() - x.q.bit_length()) for x in numbers if x]
        self.guard_per_order = max(sizes) * 3 // 10
        self.lost_in_double = batch.lost_in_double + self.guard_per_order

    def kernel(self, arithmetic: Arithmetic) -> "MatrixKernel":
        return MatrixKernel(self, arithmetic)

    def require_continuation(self, point: complex) -> None:
        # The point has been rounded, perhaps to the near side of a branch point, so look a little further.
        if np.isfinite(point := point * (1 + 2**-40)):
            require_branches_up_to(Rational(point.real) + I * Rational(point.imag), self.entries, s)

    @cached_property
    def _point_masses(self) -> list[dict[Fraction, TransformMatrix]]:
        # Every distribution function starts here, and goes on to points all over the half-plane.
        if bases := unshown(self.entries, s):
            raise wrong_branch(bases[0], "for some Re s ≥ 0 that a distribution function needs")
        return [
            {time: TransformMatrix(x) for time, x in point_masses(matrix).items()} for matrix in self.matrices
        ]

    def fixed_services(self, kernel: "MatrixKernel") -> FixedDurations:
        masses = [
            {time: kernel.value_of(x) for time, x in part.items()} for part in kernel.model._point_masses
        ]
        return FixedDurations(masses, kernel.completion_at_zero, kernel.completion_at_rate)


def _value(entry: Expr, point: Expr) -> Expr:
    return taylor(entry, s, point, 1)[0] if _reads_zero_over_zero(entry, point) else entry.subs(s, point)


class MatrixKernel:
    """The `ServiceKernel` of a `MatrixModel`."""

    depth = 0

    def __init__(self, model: MatrixModel, arithmetic: Arithmetic) -> None:
        self.model, self.arithmetic = model, arithmetic
        self._disturbance = arithmetic.samples([1], disturbance=0)
        self.arrival_rate = self.value_of(model.exact_rate)[:, 0, 0] * arithmetic.samples([1], disturbance=1)
        self.exhaustive = arithmetic.array([[1]] * model.queued.shape[1])
        self.cost = 50 * int(np.prod(model.queued.shape))

    def value_of(self, constants: TransformMatrix) -> Array:
        """A matrix that does not depend on s."""
        return constants(Series.constant(self.arithmetic, self._disturbance)).value

    @cached_property
    def completion_at_zero(self) -> Array:
        """V(0)."""
        return self.model.completion(Series.variable(self.arithmetic, 1)).value

    @cached_property
    def completion_at_rate(self) -> Array:
        """V(λ), which takes the boundary vector to f(0)."""
        return self.value_of(self.model.completion_at_rate)

    def empty_probability(self, boundary: Array) -> Array:
        return np.asarray(
            self.arithmetic.matmul(boundary, self.completion_at_rate).sum(axis=-1, keepdims=True)
        )

    def at(self, s: Series) -> "MatrixBlocks":
        return MatrixBlocks(self, s * self._disturbance)


class MatrixBlocks:
    """The `KernelBlocks` of a `MatrixKernel`."""

    converges = np.array(False)

    def __init__(self, kernel: MatrixKernel, s: Series) -> None:
        self._kernel, self._s = kernel, s
        self._queued, self._completion = kernel.model.queued(s), kernel.model.completion(s)

    @cached_property
    def _exceptional(self) -> Series:
        return self._kernel.model.exceptional(self._s)

    @cached_property
    def kernel(self) -> Series:
        return self._completion @ self._queued

    @cached_property
    def completion(self) -> Series:
        return self._completion.map(lambda term: term.sum(axis=-1, keepdims=True))

    def _emptied(self, boundary: Array | None) -> Series:
        at_rate = Series.constant(self._kernel.arithmetic, self._kernel.completion_at_rate)
        return at_rate if boundary is None else Series.constant(at_rate.arithmetic, boundary) @ at_rate

    def source(self, boundary: Array | None) -> Series:
        no_arrival = (1 - self._s / self._kernel.arrival_rate)[..., None, None]
        return self._emptied(boundary) @ (self._exceptional * no_arrival - self._queued)

    def queued(self, outcomes: Array, boundary: Array | None) -> Series:
        types = Series.constant(self._kernel.arithmetic, outcomes) @ self._kernel.completion_at_zero
        return (types if boundary is None else types - self._emptied(boundary)) @ self._queued

    def exceptional(self, boundary: Array) -> Series:
        return self._emptied(boundary) @ self._exceptional
