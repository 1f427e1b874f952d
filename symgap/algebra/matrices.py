"""Vectors and matrices in any arithmetic. An exported general formula carries a copy of this module."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from math import ceil, exp, log, prod
from typing import Any


class Matrix:
    """A matrix that holds only the entries that may not be 0. A number added to it is a multiple of I."""

    def __init__(self, height: int, width: int, entries: dict[tuple[int, int], Any]) -> None:
        self.height, self.width, self.entries = height, width, entries

    @staticmethod
    def of(rows: list[list[Any]]) -> "Matrix":
        entries = {(a, b): x for a, line in enumerate(rows) for b, x in enumerate(line)}
        return Matrix(len(rows), len(rows[0]), entries)

    @staticmethod
    def diagonal(value: Any, size: int) -> "Matrix":
        """A number as that multiple of I. A matrix is left as it is."""
        if isinstance(value, Matrix):
            return value
        return Matrix(size, size, {} if value == 0 else {(a, a): value for a in range(size)})

    def rows(self) -> list[list[Any]]:
        return [[self.entries.get((a, b), 0) for b in range(self.width)] for a in range(self.height)]

    def __add__(self, other: Any) -> "Matrix":
        total, other = dict(self.entries), Matrix.diagonal(other, min(self.height, self.width))
        for at, x in other.entries.items():
            total[at] = total[at] + x if at in total else x
        return Matrix(max(self.height, other.height), max(self.width, other.width), total)

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Matrix):
            return Matrix(self.height, self.width, {at: x * other for at, x in self.entries.items()})
        by_row: dict[int, list[tuple[int, Any]]] = {}
        for (a, b), x in other.entries.items():
            by_row.setdefault(a, []).append((b, x))
        total: dict[tuple[int, int], Any] = {}
        for (a, inner), left in self.entries.items():
            for b, right in by_row.get(inner, ()):
                total[a, b] = total[a, b] + left * right if (a, b) in total else left * right
        is_number = self.height == other.width == 1
        return total.get((0, 0), 0) if is_number else Matrix(self.height, other.width, total)

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


class Algebra:
    """The operators of `symgap.notation`, on numbers and matrices. A subclass supplies the numbers."""

    phases = 1
    """The size of a block of a row or a column."""
    accuracy = 15
    """The digits to which `boundary` is carried."""
    nearest_to_1: float | Fraction = 1.0
    """A generous estimate of how close to z = 1 a root of (3.8) inside the unit disk can lie."""

    def number(self, exact: Any) -> Any:
        """A fraction, as a number of this arithmetic."""
        raise NotImplementedError

    def exp(self, x: Any) -> Any:
        raise NotImplementedError

    def inverse(self, x: Any) -> Any:
        raise NotImplementedError

    def power(self, x: Any, exponent: int) -> Any:
        if exponent < 0:
            return self.power(self.inverse(x), -exponent)
        if exponent < 2:
            return x if exponent else 1
        half = self.power(x, exponent // 2)
        return half * half * x if exponent % 2 else half * half

    def read(self, arrays: dict[str, Any]) -> dict[str, Any]:
        """The exact arguments of a general formula as numbers, with the sizes that they imply."""

        def converted(x: Any) -> Any:
            return [*map(converted, x)] if isinstance(x, list) else self.number(x)

        values = {name: converted(x) for name, x in arrays.items()}
        u = values.get("u", [[]])
        values |= {"N": len(u), "M": len(u[0]), "R": len(values["p"]), "J": len(values.get("b", ())), "Id": 1}
        if "D0" in values:
            self.phases = len(values["D0"])
            jumps = (Matrix.of(arrays["D0"]) + Matrix.of(arrays["D1"])).entries
            rates = [x * min(arrays["Delta"]) for (a, b), x in jumps.items() if a != b and x]
            self.nearest_to_1 = min([1, *rates]) / 4 / self.phases
            values |= {name: Matrix.of(values[name]) for name in ("D0", "D1")}
            values["ones"] = Matrix.of([[1]] * self.phases)
        return values

    def transpose(self, x: Any) -> Any:
        if not isinstance(x, Matrix):
            return x
        return Matrix(x.width, x.height, {(b, a): value for (a, b), value in x.entries.items()})

    def row(self, *blocks: Any) -> Matrix:
        height, width, entries = 0, 0, {}
        for block in (Matrix.diagonal(x, self.phases) for x in blocks):
            entries.update({(a, width + b): value for (a, b), value in block.entries.items()})
            height, width = max(height, block.height), width + block.width
        return Matrix(height, width, entries)

    def column(self, *blocks: Any) -> Any:
        return self.transpose(self.row(*map(self.transpose, blocks)))

    def unit(self, place: int, length: int) -> Any:
        return Matrix(length, 1, {(place - 1, 0): 1}) if length > 1 else 1

    def entry(self, matrix: Matrix, *place: int) -> Any:
        a, b = place if len(place) == 2 else (1, *place) if matrix.height == 1 else (*place, 1)
        return matrix.entries.get((a - 1, b - 1), 0)

    def boundary(self, function: Callable[[Any], Any], total: Any) -> Any:
        """The row c with c·total = 1, for which c·function(z) has no pole in the unit disk and is c at 0.

        Let B be the Blaschke product of some nodes, so that |B| = 1 on the unit circle. For the right c, the
        mean of c·function/B round that circle is its sum of residues at 0 and the nodes, which is therefore
        of order 1. For any other c, a pole ξ makes that sum as large as 1/B(ξ). So c is the row that makes
        the sum least, with an error of about B(ξ).
        """
        nodes = [*map(self.number, self.nodes())]
        residues = prod(-1 / node for node in nodes)
        for node in nodes:
            others = prod((1 - other * node) / (node - other) for other in nodes if other is not node)
            residues += function(node) * (others * (1 - node * node) / node)
        inverse = self.inverse(residues)
        least = self.transpose(inverse * total) * inverse
        return least * self.inverse(least * total)

    def nodes(self) -> Iterable[Fraction]:
        """Points near the poles. Those lie near 0, and also near 1 if the stream changes its phase slowly."""
        count, step = 2 * self.accuracy // 3, 1.5 / self.accuracy
        nodes = [Fraction(4 * k + 1 - 2 * count, 32 * count) for k in range(count)]
        distances = (Fraction(exp(-k * step)) * 7 / 8 for k in range(ceil(-log(self.nearest_to_1) / step)))
        return nodes + [(1 - x) / (1 + x) for x in distances]


def approximate_root(function: Callable[[Any], Any], one: Any, tolerance: Any, steps: int) -> Any:
    """The point of (−1, 1) at which the function turns negative, in the arithmetic of `one`.

    This is the secant method, with a bisection in place of any step that would leave the bracket.
    """
    low, high, guess, previous = -one, one, 0 * one, None
    for _ in range(steps):
        if (value := function(guess)) == 0:
            break
        low, high = (guess, high) if value > 0 else (low, guess)
        following = (low + high) / 2
        if previous and value != previous[1]:
            step = value * (guess - previous[0]) / (value - previous[1])
            # 1 is a root too, which a step of the secant must not be allowed to creep up to.
            is_safe = high < 1 or guess - step < following
            if is_safe and abs(step) < tolerance:
                break
            following = guess - step if is_safe and low < guess - step < high else following
        previous, guess = (guess, value), following
    return guess
