"""FLINT's numbers, as floats or as balls. They are many times faster than mpmath's."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq

from symgap.numeric.arithmetic.base import Arithmetic, Array, each, each_matrix
from symgap.numeric.arithmetic.multiprecision import Multiprecision
from symgap.numeric.balls import working_precision

_MANY_DIGITS = 300


class Flint(Arithmetic):
    """The midpoints of Arb's balls, used as floating-point numbers. Their radii are ignored."""

    survey_work = 2**21
    _elimination = "approx"

    def __init__(self, accuracy: int, guard: int = 0) -> None:
        super().__init__(accuracy, accuracy)
        self._mpmath = Multiprecision(accuracy, guard)

    def tripled(self) -> "Flint":
        return type(self)(self.accuracy, 2 * self._mpmath.context.dps)

    def active(self) -> AbstractContextManager[object]:
        return working_precision(self._mpmath.context.prec)

    def array(self, values: Any) -> Array:
        return each(_number, np.array(values, dtype=object))

    def exported(self, number: Any) -> Any:
        if isinstance(number, arb | acb) and not (number := number.mid()).is_finite():
            raise ZeroDivisionError("a divisor could not be told from zero")
        return self._mpmath.context.convert(number)

    def exp(self, x: Array) -> Array:
        if self.accuracy < _MANY_DIGITS or max(x.shape, default=0) < _MANY_DIGITS:
            return np.asarray(np.exp(x))
        # A long list is one of attempts, whose gaps tend to a limit. A tiny exponent needs far fewer terms.
        last = np.take(x, [-1], axis=int(np.argmax(x.shape)))
        return np.asarray(np.exp(x - last) * np.exp(last))

    def log(self, x: Array) -> Array:
        return each(lambda entry: acb(entry).log() if entry.real < 0 else entry.log(), x)

    def turns(self, numerators: Array, denominator: int) -> Array:
        return each(lambda numerator: acb(fmpq(2 * numerator, denominator)).exp_pi_i(), numerators)

    def multiply(self, a: Array, b: Array) -> Array:
        # A real number takes three times as long to find out that it cannot multiply a complex one.
        return b * a if _is_complex(b) else a * b

    def matrix_exp(self, matrices: Array) -> Array:
        return each_matrix(lambda matrix: _matrix(matrix).exp().tolist(), matrices.shape[-2:], matrices)

    def _kept_product(self, matrices: Array) -> Callable[[Array], Array]:
        if len(matrices) > 1:
            return super()._kept_product(matrices)
        kept = _matrix(matrices[0])
        return lambda b: each_matrix(lambda x: (kept * _matrix(x)).tolist(), (kept.nrows(), b.shape[-1]), b)

    def _matmul(self, a: Array, b: Array) -> Array:
        rows, columns, axes = a.shape[-2], b.shape[-1], max(a.ndim, b.ndim)
        if axes > 2 and b.size == b.shape[-2] * columns and a.size > rows * a.shape[-1]:
            # A stack that meets one right factor is one tall matrix.
            product = self._matmul(a.reshape(-1, a.shape[-1]), b.reshape(-1, columns))
            return product.reshape(*[1] * (axes - a.ndim), *a.shape[:-1], columns)
        # Moving a number into a FLINT matrix costs about as much as one product outside it.
        if min(rows, columns, a.shape[-1]) < 4:
            return np.asarray((b.mT @ a.mT).mT if _is_complex(b) else a @ b)
        return each_matrix(lambda x, y: (_matrix(x) * _matrix(y)).tolist(), (rows, columns), a, b)

    def divide(self, rows: Array, matrix: Array) -> Array:
        def solution(left: Array, right: Array) -> Any:
            system, sides = _matrix(left.T), _matrix(right.T)
            if type(system) is not type(sides):
                system, sides = acb_mat(system), acb_mat(sides)
            return system.solve(sides, algorithm=self._elimination).transpose().tolist()

        return each_matrix(solution, rows.shape[-2:], matrix, rows)

    def divide_once(self, rows: Array, matrix: Array) -> Array:
        return self.array(self._mpmath.divide(each(self.exported, rows), each(self.exported, matrix)))

    def eigenvalues(self, matrix: Array) -> list[Any]:
        return self._mpmath.eigenvalues(each(self.exported, matrix))

    def fourier_sums(self, values: Array, nodes: int, count: int) -> Array:
        padding = [0] * (nodes - values.shape[-1])
        return np.array([acb.dft(row + padding)[:count] for row in values.tolist()], dtype=object)


def _is_complex(x: Array) -> bool:
    return bool(x.size) and isinstance(x.flat[0], acb)


def _number(value: Any) -> Any:
    if isinstance(value, Fraction):
        return arb(fmpq(value.numerator, value.denominator))
    return acb(value) if isinstance(value, complex) or hasattr(value, "_mpc_") else arb(value)


def _matrix(entries: Array) -> Any:
    flat = entries.ravel().tolist()
    return (acb_mat if acb in set(map(type, flat)) else arb_mat)(len(entries), entries.shape[1], flat)


class Ball(Flint):
    """Arb's balls: intervals that are certain to hold the exact result of the operations done on them.

    The radii cover rounding only. An algorithm adds its own errors, such as a sum cut off, by `within`.
    """

    proves = True
    nodes_per_coefficient = 4
    _elimination = "precond"

    def __init__(self, accuracy: int, guard: int = 0) -> None:
        super().__init__(accuracy, guard)
        # The bound on the attempts left out grows on small circles, as a rounding error does.
        self.tail_accuracy = accuracy * 13 // 10

    def exported(self, number: Any) -> Any:
        return number

    def divide_once(self, rows: Array, matrix: Array) -> Array:
        return self.divide(rows, matrix)

    def within(self, bounds: Array, like: Array | None = None) -> Array:
        is_complex = like is not None and acb in set(map(type, like.flat))

        def ball(bound: Any) -> Any:
            interval = arb(0, bound.abs_upper())
            return acb(interval, interval) if is_complex else interval

        return each(ball, bounds)
