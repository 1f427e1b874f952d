"""Linear systems in mpmath.

mpmath's `lu_solve` refuses the nearly singular matrices that a contour round a root gives on
purpose, calls diag(1, 1e-60) singular, and factorises anew for each right-hand side.
"""

from typing import Any

from mpmath import MPContext

Rows = list[list[Any]]


def eliminate(context: MPContext, matrix: Rows, right_sides: Rows) -> Rows:
    """For each right-hand side b, the x with matrix·x = b. Raises ZeroDivisionError if singular."""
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
