"""The kinds of number that the solver can work in. Each is a class here, which owns its tuning."""

from collections.abc import Callable

from symgap.numeric.arithmetic.base import Arithmetic, Array, Numbers, Part, as_array
from symgap.numeric.arithmetic.double import Double
from symgap.numeric.arithmetic.double_double import DoubleDouble
from symgap.numeric.arithmetic.flint import Ball, Flint
from symgap.numeric.arithmetic.multiprecision import Multiprecision

ARITHMETICS: dict[str, Callable[[int, int], Arithmetic]] = {"flint": Flint, "mpmath": Multiprecision}
"""Those that reach any number of digits, by name. Each is built from an accuracy and guard digits."""

__all__ = [
    "ARITHMETICS",
    "Arithmetic",
    "Array",
    "Ball",
    "Double",
    "DoubleDouble",
    "Flint",
    "Multiprecision",
    "Numbers",
    "Part",
    "as_array",
]
