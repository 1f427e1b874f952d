"""Pairs of doubles, which have 31 digits. On large arrays they are many times faster than FLINT's numbers."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import lru_cache
from math import factorial, gcd
from typing import Any

import numpy as np
from flint import acb, arb, fmpq

from symgap.numeric import error_free
from symgap.numeric.arithmetic.base import Arithmetic, Array, Part
from symgap.numeric.arithmetic.double import Double
from symgap.numeric.arithmetic.multiprecision import Multiprecision
from symgap.numeric.balls import working_precision
from symgap.numeric.pairs import Pairs, RoughPairs

_BITS = 128
# Below this, a low part may have lost digits to underflow.
_LEAST = 1e-250
# exp is tabled at the multiples of 1/_STEPS. Its series then has so many terms in pairs, and in all.
_STEPS, _EXP_TERMS = 256, (5, 11)
# The same for a matrix, which is halved until its norm is below 1/8.
_MATRIX_TERMS = (10, 19)
_MOST_CORRECTIONS, _RESIDUAL = 12, 2.0**-90


class DoubleDouble(Arithmetic):
    """Arrays of `Pairs`, at one of a few levels that differ in their sums, contours and nodes.

    Every second level has `RoughPairs`, with `DIGITS`, so that neighbours differ in their precision too.
    """

    DIGITS = 29
    ACCURACIES = (23, 26, 28)
    numbers_at_once, nodes_per_coefficient, log_nearest, has_blas = 2**19, 6, -8, True

    def __init__(self, level: int) -> None:
        super().__init__(self.ACCURACIES[level], self.ACCURACIES[level])
        self._level, self._doubles, self._mpmath = level, Double(disturbed=False), Multiprecision(32)
        self._kind = Pairs if level % 2 else RoughPairs

    def node_digits(self, digits: int) -> float:
        return max(digits, 8) + (1, 4, 8)[self._level]

    def active(self) -> AbstractContextManager[object]:
        return self._doubles.active()

    def array(self, values: Any) -> Any:
        given = np.asarray(values)
        if given.dtype.kind in "fc" or (given.dtype.kind in "biu" and (abs(given) < 2**53).all()):
            return self._kind.of(given)
        with working_precision(_BITS):
            return self._kind.rounded(_joined([*map(_pair, given.ravel().tolist())]).reshape(given.shape))

    def zeros(self, shape: tuple[int, ...], like: Array) -> Any:
        return self._kind(np.zeros(shape, like.dtype), np.zeros(shape, like.dtype))

    def exported(self, number: Any) -> Any:
        if not np.isfinite(number.parts).all() or 0 < abs(number.high) < _LEAST:
            raise OverflowError("the number is out of the range of double precision")
        return self._mpmath.context.fadd(number.high.item(), number.low.item())

    def real(self, x: Array) -> Array:
        return x.real

    def exp(self, x: Any) -> Any:
        """The table's value at the nearest multiple of a small step, times Taylor's series for the rest."""
        steps = np.round(x.high * _STEPS)
        rest, total = x - steps / _STEPS, 0.0
        for n, coefficient in reversed([*enumerate(_EXP_SERIES)]):
            in_pairs = n <= _EXP_TERMS[0]
            total = total * rest + coefficient if in_pairs else total * rest.high + coefficient.high
        for part in (steps.real, 1j * steps.imag)[: 1 + (x.dtype == complex)]:
            total = total * _tabled(_exp_of_steps, part)
        return total

    def log(self, x: Any) -> Any:
        """The logarithm in doubles, and a step of Newton's method."""
        first = self.array(np.emath.log(x.high))
        excess = x * self.exp(-first) - 1
        return first + excess - excess.high**2 / 2

    def turns(self, numerators: Array, denominator: int) -> Any:
        return self._kind.rounded(
            _tabled(lambda numerator: _turn(numerator, denominator), numerators % denominator)
        )

    def matrix_exp(self, matrices: Any) -> Any:
        """As in `Double`. Horner's rule starts in doubles, which are enough for the last terms."""
        identity = np.eye(matrices.shape[-1])
        shifts = self.array(-matrices.high.diagonal(0, -2, -1).min(axis=-1)[..., None, None])
        shifted = matrices + shifts.high * identity
        squarings = max(np.frexp(8 * abs(shifted.high).sum(axis=-1).max())[1], 0)
        scaled, total = shifted.moved(lambda x: x / 2.0**squarings), identity
        # With the factorials cleared, every coefficient is a whole number.
        for n in reversed(range(_MATRIX_TERMS[1] - 1)):
            factor = scaled if n < _MATRIX_TERMS[0] else scaled.high
            total = factor @ total + factorial(_MATRIX_TERMS[1] - 1) // factorial(n) * identity
        total = total * (self.exp(-shifts / 2.0**squarings) / factorial(_MATRIX_TERMS[1] - 1))
        for _ in range(squarings):
            total = total @ total
        return total

    def divide(self, rows: Any, matrix: Any) -> Any:
        """By iterative refinement: doubles solve for each correction, from a residual in pairs."""
        x = self.array(self._doubles.divide(rows.high, matrix.high))
        for _ in range(_MOST_CORRECTIONS):
            residual = (rows - x @ matrix).high
            x = x + self._doubles.divide(residual, matrix.high)
            sizes = abs(x.high).sum(axis=-1, keepdims=True) * abs(matrix.high).sum(axis=-2, keepdims=True)
            if (abs(residual) <= _RESIDUAL * sizes).all():
                return x
        raise ZeroDivisionError("the matrix is too nearly singular for double precision")

    def eigenvalues(self, matrix: Any) -> list[Any]:
        return self._mpmath.eigenvalues(np.array([[*map(self.exported, row)] for row in matrix]))

    def multiplier(self, parts: Sequence[Part], size: int) -> Callable[[Any], Any]:
        """The matrices are cut into slices once, and each slice is a map of plain doubles."""
        matrices: list[Any] = [matrix for *_, matrix in parts]
        scales = np.zeros((max(map(len, matrices), default=1), size, 1))
        for (rows, *_), matrix in zip(parts, matrices, strict=True):
            scales[:, rows] += abs(matrix.high).sum(axis=-1, keepdims=True)
        is_rough = self._kind.is_rough
        cut = [
            error_free.slices(x.parts, scales[:, at[0]], is_rough)
            for at, x in zip(parts, matrices, strict=True)
        ]
        maps = [
            self._doubles.multiplier([(*at[:2], x[n]) for at, x in zip(parts, cut, strict=True)], size)
            for n in range(3)
        ]

        def product(x: Pairs) -> Pairs:
            columns = abs(x.high).max(axis=1, keepdims=True)
            return self._kind.rounded(Pairs(*error_free.sliced_product(maps, x.parts, columns, is_rough)))

        return product

    def fourier_sums(self, values: Array, nodes: int, count: int) -> Any:
        """One step of Cooley and Tukey's method, which leaves two products of about √nodes terms."""
        rows = gcd(nodes, 1 << nodes.bit_length() // 2)
        short, long = np.arange(rows)[:, None], np.arange(columns := nodes // rows)
        padding = self.zeros((len(values), nodes - values.shape[-1]), values)
        table = np.hstack([values, padding]).reshape(-1, rows, columns)
        inner = (self.turns(-short * short.T, rows) @ table) * self.turns(-short * long, nodes)
        return (inner @ self.turns(-long[:, None] * long, columns)).mT.reshape(-1, nodes)[:, :count]


def _pair(value: Any) -> tuple[Any, Any]:
    """That of a fraction, or of a number of FLINT or mpmath."""
    if isinstance(value, Fraction | int):
        (a, b), (c, d) = value.as_integer_ratio(), (high := float(value)).as_integer_ratio()
        return high, (a * d - b * c) / (b * d)
    nearest = complex(value) if isinstance(value, complex | acb) or hasattr(value, "_mpc_") else float(value)
    return nearest, type(nearest)(value - nearest)


def _joined(pairs: list[tuple[Any, Any]]) -> Pairs:
    return Pairs(*np.array(pairs).reshape(-1, 2).T.copy())


def _tabled(function: Callable[[Any], tuple[Any, Any]], arguments: Array) -> Pairs:
    distinct, places = np.unique(arguments.ravel(), return_inverse=True)
    with working_precision(_BITS):
        return _joined([*map(function, distinct.tolist())])[places.reshape(arguments.shape)]


@lru_cache(maxsize=2**16, typed=True)
def _exp_of_steps(steps: complex) -> tuple[Any, Any]:
    return _pair(((acb(steps) if isinstance(steps, complex) else arb(steps)) / _STEPS).exp())


def _turn(numerator: int, denominator: int) -> tuple[Any, Any]:
    return _pair(acb(fmpq(2 * numerator, denominator)).exp_pi_i())


_EXP_SERIES = [*_joined([_pair(Fraction(1, factorial(n))) for n in range(_EXP_TERMS[1])])]
