"""Arb's balls: intervals that are certain to hold the exact result of the operations done on them."""

from typing import Any

from flint import acb, arb

from symgap.numeric.arithmetic.base import Array, each
from symgap.numeric.arithmetic.flint import Flint


class Ball(Flint):
    """FLINT's numbers with their radii kept. The algorithms add their own errors by `within`."""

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
