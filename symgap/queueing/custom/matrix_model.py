"""The `protocols` of a queue whose transforms are sympy matrices in s: its values, and its atoms."""

from collections import defaultdict
from fractions import Fraction
from itertools import compress
from math import inf
from typing import Any

import numpy as np
from sympy import Dummy, Expr, I, ImmutableMatrix, Pow, Rational, S, Tuple, exp, expand_multinomial, oo

from symgap.errors import InputError, excerpt
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.numeric.blocks import row_sums
from symgap.numeric.lambdified import Lambdified
from symgap.numeric.refinement import VANISHING_DIGITS
from symgap.numeric.series import Series, concatenate
from symgap.queueing.batch import Batch
from symgap.queueing.custom.analytic import require_branches_up_to, wrong_branch
from symgap.queueing.custom.constants import derivative_at, leading, sign
from symgap.queueing.custom.continuation import unshown
from symgap.queueing.far_tail import Convergence
from symgap.queueing.protocols import Starts
from symgap.symbolic.calculus import by_exponent
from symgap.symbolic.symbols import s


class TransformMatrix:
    """A lambdified matrix. An entry may read 0/0 at s = 0, as the uniform distribution's does."""

    def __init__(self, matrix: ImmutableMatrix) -> None:
        self.shape = matrix.shape
        fractions = [_as_fraction(entry) for entry in matrix]
        self._poles = [leading(bottom, s, S.Zero)[0] for _, bottom in fractions]
        self.highest_pole = max(self._poles)
        for entry in compress(matrix, self._poles):
            derivative_at(entry, s, S.Zero)  # refuses a zero that does not cancel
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


def _as_fraction(entry: Expr) -> tuple[Expr, Expr]:
    """A numerator and a denominator. An entry stays in one piece if none of its divisors is 0 at s = 0."""
    divisors = (power.base for power in entry.atoms(Pow) if power.exp.is_negative)
    is_regular = all(sign(divisor.subs(s, 0)) for divisor in divisors)
    top, bottom = (entry, S.One) if is_regular else entry.together().as_numer_denom()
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
        at_rate = matrices[-1].applyfunc(lambda entry: derivative_at(entry, s, arrival_rate))
        self.completion_at_rate = TransformMatrix(at_rate)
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
        self.guard_per_order, self.vanishing_digits = max(sizes) * 3 // 10, VANISHING_DIGITS
        self.lost_in_double = batch.lost_in_double + self.guard_per_order

    is_unhindered, convergence = False, Convergence()

    def decay_rate(self, kernel: "MatrixKernel", key: str, profile: int | None) -> Array:
        raise InputError(
            "a queue of your own has no decay rates, since it is not known where its transforms converge"
        )

    def kernel(self, arithmetic: Arithmetic) -> "MatrixKernel":
        return MatrixKernel(self, arithmetic)

    def require_continuation(self, point: complex) -> None:
        # The point has been rounded, perhaps to the near side of a branch point, so look a little further.
        if np.isfinite(point := point * (1 + 2**-40)):
            require_branches_up_to(Rational(point.real) + I * Rational(point.imag), self.entries, s)

    @cached_property
    def point_masses(self) -> list[dict[Fraction, TransformMatrix]]:
        """For U, U* and V, the probabilities of each fixed duration."""
        # Every distribution function starts here, and goes on to points all over the half-plane.
        if bases := unshown(self.entries, s):
            raise wrong_branch(bases[0], "for some Re s ≥ 0 that a distribution function needs")
        return list(map(_point_masses, self.matrices))

    def fixed_services(self, kernel: "MatrixKernel") -> "FixedDurations":
        return FixedDurations(kernel)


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

    @property
    def core(self) -> "MatrixKernel":
        return self

    def at(self, s: Series) -> "MatrixBlocks":
        return MatrixBlocks(self, s * self._disturbance)


class MatrixBlocks:
    """The `KernelBlocks` of a `MatrixKernel`."""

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
        return row_sums(self._completion)

    def ending(self, profile: int | None, *, merges: bool = True) -> Series:
        raise InputError("a queue of your own has no profiles or merging times")

    def counted(self, served: Series, starts: Starts, z: Series, profile: int | None) -> Series:
        raise InputError("a queue of your own has no attempts")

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


def _point_masses(matrix: ImmutableMatrix) -> dict[Fraction, TransformMatrix]:
    """For each fixed duration, the matrix of its probabilities.

    A transform Σ c_d(s)·exp(−sd) has an atom at each d whose c_d(s) tends to more than 0 as s → ∞.
    """
    found: dict[Fraction, list[Expr]] = defaultdict(lambda: [S.Zero] * len(matrix))
    for index, entry in enumerate(matrix):
        for time, coefficient in _by_delay(entry).items():
            if sign(mass := _at_infinity(coefficient, entry)) == -1 or (mass != 0 and time < 0):
                raise InputError(
                    f"{excerpt(entry)} is no transform of a time: it has the mass {mass} at {time}"
                )
            if mass != 0:
                found[time][index] = mass
    return {time: TransformMatrix(ImmutableMatrix(*matrix.shape, masses)) for time, masses in found.items()}


def _at_infinity(expression: Expr, entry: Expr) -> Expr:
    try:
        value = expression.limit(s, oo)
    except (NotImplementedError, ValueError):
        value = S.NaN
    if not (value.is_number and value.is_finite):
        raise _not_found(entry)
    return value


def _not_found(entry: Expr) -> InputError:
    return InputError(
        f"the atoms of {str(entry)[:80]} cannot be found, and a distribution function needs them: "
        "write it as a finite sum of terms exp(-d*s) * c(s), with rational d and no delay inside c"
    )


def _by_delay(entry: Expr) -> dict[Fraction, Expr]:
    """The c_d by d. Each exp(f) is split as exp(ay)·exp(f − as), where a is the limit of f/s."""
    y = Dummy("y")

    def split(f: Expr) -> Expr:
        if not (slope := _at_infinity(f / s, entry)).is_Rational:
            raise _not_found(entry)
        return exp(slope * y) * exp((f - slope * s).expand())

    if any(power.exp.has(s) for power in entry.atoms(Pow)):
        raise _not_found(entry)
    marked = entry.replace(exp, split).replace(lambda x: x.is_Pow and x.has(y), expand_multinomial)
    try:
        return {Fraction(-slope): coefficient for slope, coefficient in by_exponent(marked, y).items()}
    except ValueError:
        raise _not_found(entry) from None


class FixedDurations:
    """The `FixedServices` of a `MatrixKernel`. A state is a row of probabilities by type."""

    def __init__(self, kernel: MatrixKernel) -> None:
        self._queued, self._exceptional, self._completion = (
            {time: kernel.value_of(x) for time, x in part.items()} for part in kernel.model.point_masses
        )
        self._at_zero, self._at_rate = kernel.completion_at_zero, kernel.completion_at_rate

    def _served(self, state: Array, starts: dict[Fraction, Array]) -> dict[Fraction, Array]:
        states: dict[Fraction, Any] = defaultdict(int)
        for first, start in starts.items():
            for second, completion in self._completion.items():
                states[first + second] += state @ start @ completion
        return dict(states)

    def after_queued(self, outcomes: Array, boundary: Array | None) -> dict[Fraction, Array]:
        return self.after(outcomes @ self._at_zero - (0 if boundary is None else boundary @ self._at_rate))

    def after_exceptional(self, boundary: Array) -> dict[Fraction, Array]:
        return self._served(boundary @ self._at_rate, self._exceptional)

    def after(self, state: Array) -> dict[Fraction, Array]:
        return self._served(state, self._queued)

    def mass(self, state: Array, profile: int | None = None) -> Array:
        return np.asarray(state[:, 0].sum(axis=-1))
