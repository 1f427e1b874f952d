"""A kernel given as sympy matrices in s."""

from dataclasses import dataclass
from fractions import Fraction
from math import inf

import numpy as np
from sympy import Expr, ImmutableMatrix, Pow, Rational, S, expand, together

from symgap import limits
from symgap.errors import InputError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.numeric.formula import Formula
from symgap.numeric.series import Series, concatenate
from symgap.queueing.batch import Batch
from symgap.symbolic.calculus import value_at
from symgap.symbolic.symbols import s


class TransformMatrix:
    """A lambdified matrix. An entry may read 0/0 at s = 0, as the uniform distribution's does."""

    def __init__(self, matrix: ImmutableMatrix) -> None:
        self.shape = matrix.shape
        fractions = [_as_fraction(entry) for entry in matrix]
        self._poles = [_order_of_zero(bottom) for _, bottom in fractions]
        for (top, _), pole, entry in zip(fractions, self._poles, matrix, strict=True):
            if pole and _order_of_zero(top, pole) < pole:
                raise InputError(f"{entry} has a pole at s = 0, and so is no transform of a time")
        self._formula = Formula([s], [part for fraction in fractions for part in fraction])

    def __call__(self, at: Series) -> Series:
        """At points, or as a series about s = 0."""
        expanding = at.order < inf
        order = int(at.order) if expanding else 0
        parts = self._formula(Series.variable(at.arithmetic, order + max(self._poles)) if expanding else at)
        entries = [
            (top.shifted(pole) / bottom.shifted(pole)).truncated(order) if expanding else top / bottom
            for top, bottom, pole in zip(parts[::2], parts[1::2], self._poles, strict=True)
        ]
        flat = concatenate([(entry + 0 * at)[..., None] for entry in entries])
        return flat.map(lambda term: term.reshape(term.shape[:-1] + self.shape))


def _reads_zero_over_zero(entry: Expr, point: Expr) -> bool:
    divisors = (power.base for power in entry.atoms(Pow) if power.exp.is_negative)
    return any(expand(divisor.subs(s, point)) == 0 for divisor in divisors)


def _as_fraction(entry: Expr) -> tuple[Expr, Expr]:
    top, bottom = together(entry).as_numer_denom() if _reads_zero_over_zero(entry, S.Zero) else (entry, S.One)
    return top, bottom


def _order_of_zero(expression: Expr, most: int = limits.MOMENTS) -> int:
    order = 0
    while order < most and expand(expression.subs(s, 0)) == 0:
        expression, order = expression.diff(s), order + 1
    return order


class MatrixModel:
    """A(s) = U(s)V(s) and A*(s) = U*(s)V(s), with exact numbers."""

    removable = ()

    def __init__(
        self,
        queued: ImmutableMatrix,
        first: ImmutableMatrix,
        finish: ImmutableMatrix,
        rate: Fraction,
        batch: Batch,
    ) -> None:
        self.rate, self.batch = rate, batch
        lam = Rational(rate)
        at_rate = finish.applyfunc(
            lambda entry: value_at(entry, s, lam) if _reads_zero_over_zero(entry, lam) else entry.subs(s, lam)
        )
        self.queued, self.first, self.finish, self.finish_at_rate = map(
            TransformMatrix, (queued, first, finish, at_rate)
        )
        numbers = {S.One}.union(*(matrix.atoms(Rational) for matrix in (queued, first, finish)))
        self.guard = max(max(abs(x.p), x.q).bit_length() for x in {lam, *numbers}) * 3 // 10 + 5
        sizes = [abs(x.p.bit_length() - x.q.bit_length()) for x in numbers if x]
        self.guard_per_order = max(sizes) * 3 // 10
        self.lost_in_double = batch.lost_in_double + self.guard_per_order

    def kernel(self, arithmetic: Arithmetic) -> "MatrixKernel":
        return MatrixKernel(self, arithmetic)


class MatrixKernel:
    def __init__(self, model: MatrixModel, arithmetic: Arithmetic) -> None:
        self.model, self.arithmetic = model, arithmetic
        self.rate = arithmetic.samples([model.rate])
        self.cost = 50 * int(np.prod(model.queued.shape))

    @cached_property
    def finish_at_zero(self) -> Array:
        return self.model.finish(Series.variable(self.arithmetic, 1)).value

    @cached_property
    def finish_at_rate(self) -> Array:
        return self.model.finish_at_rate(Series.constant(self.arithmetic, self.rate)).value

    def at(self, s: Series) -> "MatrixBlocks":
        return MatrixBlocks(self, s + 0 * self.rate)


@dataclass
class MatrixBlocks:
    kernel: MatrixKernel
    s: Series

    @cached_property
    def _start(self) -> Series:
        return self.kernel.model.queued(self.s)

    @cached_property
    def _finish(self) -> Series:
        return self.kernel.model.finish(self.s)

    @cached_property
    def cycle(self) -> Series:
        return self._finish @ self._start

    @cached_property
    def finish(self) -> Series:
        return self._finish.map(lambda term: term.sum(axis=-1, keepdims=True))

    @cached_property
    def queued(self) -> Series:
        return self._start.after(self.kernel.finish_at_zero)

    @cached_property
    def emptied(self) -> Series:
        return self._start.after(self.kernel.finish_at_rate)

    @cached_property
    def first(self) -> Series:
        no_arrival = (1 - self.s / self.kernel.rate)[..., None, None]
        return self.kernel.model.first(self.s).after(self.kernel.finish_at_rate) * no_arrival
