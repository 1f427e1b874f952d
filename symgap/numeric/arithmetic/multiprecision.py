"""mpmath's floating-point numbers, at any precision."""

from fractions import Fraction
from typing import Any

import numpy as np
from mpmath import MPContext

from symgap.numeric.arithmetic.base import Arithmetic, Array, each, each_matrix

Rows = list[list[Any]]


class Multiprecision(Arithmetic):
    """mpmath in a context of its own, so that no other code or thread sees or sets the precision."""

    def __init__(self, accuracy: int, guard: int = 0) -> None:
        super().__init__(accuracy, accuracy)
        self.context = MPContext()
        # The extra quarter pays for the cancellation on small contours.
        self.context.dps = accuracy + accuracy // 4 + guard

    def tripled(self) -> "Multiprecision":
        return Multiprecision(self.accuracy, 2 * self.context.dps)

    def array(self, values: Any) -> Array:
        return each(self._rounded, np.array(values, dtype=object))

    def _rounded(self, value: Any) -> Any:
        if isinstance(value, Fraction):
            return self.context.fdiv(value.numerator, value.denominator)
        return +self.context.convert(value)

    def exported(self, number: Any) -> Any:
        return number

    def exp(self, x: Array) -> Array:
        return each(self.context.exp, x)

    def log(self, x: Array) -> Array:
        return each(self.context.ln, x)

    def turns(self, numerators: Array, denominator: int) -> Array:
        return each(self.context.expjpi, self.array(2 * numerators) / denominator)

    def matrix_exp(self, matrices: Array) -> Array:
        context = self.context
        return each_matrix(
            lambda matrix: context.expm(context.matrix(matrix.tolist())).tolist(),
            matrices.shape[-2:],
            matrices,
        )

    def _matmul(self, a: Array, b: Array) -> Array:
        def product(left: Array, right: Array) -> list[list[Any]]:
            columns = right.T.tolist()
            return [[self.context.fdot(row, column) for column in columns] for row in left.tolist()]

        return each_matrix(product, (a.shape[-2], b.shape[-1]), a, b)

    def divide(self, rows: Array, matrix: Array) -> Array:
        return each_matrix(
            lambda a, b: _eliminate(self.context, a.T.tolist(), b.tolist()), rows.shape[-2:], matrix, rows
        )

    def eigenvalues(self, matrix: Array) -> list[Any]:
        if len(matrix) == 1:  # mpmath returns eigenvectors too for this size
            return [matrix[0, 0]]
        return list(self.context.eig(self.context.matrix(matrix.tolist()), right=False))


def _eliminate(context: MPContext, matrix: Rows, right_sides: Rows) -> Rows:
    """For each right-hand side b, the x with matrix·x = b. Raises ZeroDivisionError if singular.

    mpmath's `lu_solve` refuses the nearly singular matrices that a contour round a root gives on
    purpose, calls diag(1, 1e-60) singular, and factorises anew for each right-hand side.
    """
    order, factors = _factorise(context, matrix)
    reciprocals = [1 / row[i] for i, row in enumerate(factors)]
    solutions = []
    for side in right_sides:
        x: list[Any] = []
        for i, row in enumerate(factors):
            x.append(side[order[i]] - context.fdot(row[:i], x))
        for i in reversed(range(len(x))):
            x[i] = (x[i] - context.fdot(factors[i][i + 1 :], x[i + 1 :])) * reciprocals[i]
        solutions.append(x)
    return solutions


def _factorise(context: MPContext, matrix: Rows) -> tuple[list[int], Rows]:
    """LU factors by dot products, with pivots chosen as if each row had been scaled to size 1."""
    rows, order = [list(row) for row in matrix], list(range(len(matrix)))
    scales = [max(0 if not any(row) else context.mag(entry) for entry in row) for row in rows]
    for j in range(len(rows)):
        column: list[Any] = []
        for i, row in enumerate(rows):
            if column:
                row[j] -= context.fdot(row[: len(column)], column)
            if i < j:
                column.append(row[j])
        best = max(range(j, len(rows)), key=lambda i: context.mag(rows[i][j]) - scales[order[i]])
        rows[j], rows[best], order[j], order[best] = rows[best], rows[j], order[best], order[j]
        reciprocal = 1 / rows[j][j]
        for row in rows[j + 1 :]:
            row[j] *= reciprocal
    return order, rows
