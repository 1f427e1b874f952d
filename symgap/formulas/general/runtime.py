"""What the definitions of a general formula need in order to run. Exported code carries a copy.

Nothing is done in double precision. The formula is evaluated with more and more working digits until two
values agree, because its terms cancel in light traffic and at high orders.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from math import ceil, comb, exp, factorial, log, log10, prod
from typing import Any

import mpmath


class SparseMatrix:
    """A matrix that holds only the entries that may not be 0. A number added to it is a multiple of I."""

    def __init__(self, height: int, width: int, entries: dict[tuple[int, int], Any]) -> None:
        self.height, self.width, self.entries = height, width, entries

    def rows(self) -> list[list[Any]]:
        return [[self.entries.get((a, b), 0) for b in range(self.width)] for a in range(self.height)]

    def map(self, function: Callable[[Any], Any]) -> "SparseMatrix":
        return SparseMatrix(self.height, self.width, {at: function(x) for at, x in self.entries.items()})

    def __add__(self, other: Any) -> "SparseMatrix":
        if isinstance(other, int) and not other:
            return self
        total = dict(self.entries)
        for at, x in _as_matrix(other, self.height).entries.items():
            total[at] = total[at] + x if at in total else x
        return SparseMatrix(self.height, self.width, total)

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, SparseMatrix):
            return self.map(lambda x: x * other)
        by_row: dict[int, list[tuple[int, Any]]] = {}
        for (a, b), x in other.entries.items():
            by_row.setdefault(a, []).append((b, x))
        total: dict[tuple[int, int], Any] = {}
        for (a, inner), left in self.entries.items():
            for b, right in by_row.get(inner, ()):
                total[a, b] = total[a, b] + left * right if (a, b) in total else left * right
        return (
            total.get((0, 0), 0)
            if self.height == other.width == 1
            else SparseMatrix(self.height, other.width, total)
        )

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def _as_matrix(value: Any, size: int) -> SparseMatrix:
    if isinstance(value, SparseMatrix):
        return value
    is_zero = isinstance(value, int) and not value
    return SparseMatrix(size, size, {} if is_zero else {(a, a): value for a in range(size)})


def _from_rows(rows: list[list[Any]]) -> SparseMatrix:
    entries = {(a, b): x for a, line in enumerate(rows) for b, x in enumerate(line)}
    return SparseMatrix(len(rows), len(rows[0]), entries)


class Calculator:
    """The functions that the definitions call, in mpmath. Truncations aim at `accuracy` digits."""

    binomial, factorial, Min = staticmethod(comb), staticmethod(factorial), staticmethod(min)
    nearest_to_1 = 1.0
    """A generous estimate of how close to z = 1 a root of (3.8) inside the unit disk can lie."""

    def __init__(self, accuracy: int, working_digits: int) -> None:
        self.accuracy, self.context = accuracy, mpmath.MPContext()
        self.context.dps = working_digits

    def number(self, exact: Any) -> Any:
        if isinstance(exact, complex):
            return self.context.mpc(exact)
        return self.context.mpf(exact.numerator) / exact.denominator

    def exp_of_number(self, x: Any) -> Any:
        return self.context.exp(x)

    def sqrt(self, x: Any) -> Any:
        return self.context.sqrt(x)

    def exp_of_rows(self, rows: list[list[Any]]) -> Any:
        return self.context.expm(self.context.matrix(rows)).tolist()

    def inverse_of_rows(self, rows: list[list[Any]]) -> Any:
        return self.context.inverse(self.context.matrix(rows)).tolist()

    def key(self, x: Any) -> Any:
        return x

    def kept(self, value: Any) -> Any:
        return value

    def remembered(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """The function, computed once for each list of arguments."""
        known = {}

        def lookup(*arguments: Any) -> Any:
            key = tuple(x if type(x) is int else self.key(x) for x in arguments)
            if key not in known:
                known[key] = self.kept(function(*arguments))
            return known[key]

        return lookup

    def read(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """The exact inputs as numbers, with the sizes that they imply."""

        def converted(x: Any) -> Any:
            return [*map(converted, x)] if isinstance(x, list) else self.number(x)

        values = {name: converted(x) for name, x in inputs.items()}
        u = values.get("u", [[]])
        values |= {"N": len(u), "M": len(u[0]), "R": len(values["p"]), "J": len(values.get("b", ())), "Id": 1}
        if "D0" in values:
            rates = [
                x + y
                for a, lines in enumerate(zip(inputs["D0"], inputs["D1"], strict=True))
                for b, (x, y) in enumerate(zip(*lines, strict=True))
                if a != b and x + y
            ]
            self.nearest_to_1 = min([1, *(x * min(inputs["Delta"]) for x in rates)]) / 4 / len(inputs["D0"])
            values["ones"] = _from_rows([[1]] * len(values["D0"]))
            values |= {name: _from_rows(values[name]) for name in ("D0", "D1")}
        return values

    def exp(self, x: Any) -> Any:
        return (
            _from_rows(self.exp_of_rows(x.rows())) if isinstance(x, SparseMatrix) else self.exp_of_number(x)
        )

    def inverse(self, x: Any) -> Any:
        if isinstance(x, SparseMatrix):
            return _from_rows(self.inverse_of_rows(x.rows()))
        return 1 / (self.number(x) if isinstance(x, int) else x)

    def power(self, x: Any, exponent: int) -> Any:
        if exponent < 0:
            return self.power(self.inverse(x), -exponent)
        if exponent < 2:
            return x if exponent else 1
        half = self.power(x, exponent // 2)
        return half * half * x if exponent % 2 else half * half

    def transpose(self, x: Any) -> Any:
        if not isinstance(x, SparseMatrix):
            return x
        return SparseMatrix(x.width, x.height, {(b, a): value for (a, b), value in x.entries.items()})

    def row(self, *blocks: Any) -> SparseMatrix:
        size = max(x.height if isinstance(x, SparseMatrix) else 1 for x in blocks)
        entries = {
            (a, place * size + b): value
            for place, block in enumerate(blocks)
            for (a, b), value in _as_matrix(block, size).entries.items()
        }
        return SparseMatrix(size, size * len(blocks), entries)

    def column(self, *blocks: Any) -> Any:
        return self.transpose(self.row(*map(self.transpose, blocks)))

    def unit(self, place: int, length: int) -> SparseMatrix:
        return SparseMatrix(length, 1, {(place - 1, 0): 1})

    def stationary(self, matrix: Any, total: Any) -> Any:
        """The row x with x·matrix = x and x·total = 1, by least squares since one equation is spare."""
        system, last = 1 - matrix, self.transpose(total)
        return last * self.inverse(system * self.transpose(system) + total * last)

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
        inverse = self.inverse(self.kept(residues))
        least = self.transpose(inverse * total) * inverse
        return least * self.inverse(least * total)

    def nodes(self) -> list[Fraction]:
        """Points near the poles. Those lie near 0, and also near 1 if the stream changes its phase slowly."""
        count, step = 2 * self.accuracy // 3, 1.5 / self.accuracy
        nodes = [Fraction(4 * k + 1 - 2 * count, 32 * count) for k in range(count)]
        distances = (Fraction(exp(-k * step)) * 7 / 8 for k in range(ceil(-log(self.nearest_to_1) / step)))
        return nodes + [(1 - x) / (1 + x) for x in distances]


def exact_inputs(inputs: Mapping[str, Any], *, short_gaps: bool) -> dict[str, Any]:
    """The caller's numbers and arrays as fractions, once they are known to be in the formula's region."""

    def exact(x: Any) -> Any:
        x = x.tolist() if hasattr(x, "tolist") else x
        if isinstance(x, list | tuple):
            return [*map(exact, x)]
        return x if isinstance(x, complex) else Fraction(str(x))

    def require(holds: bool, need: str) -> None:
        if not holds:
            raise ValueError(f"the formula needs {need}")

    def law(chances: list[Fraction], name: str) -> list[Fraction]:
        require(
            min(chances) >= 0 and abs(float(sum(chances)) - 1) < 1e-12, f"probabilities {name} that sum to 1"
        )
        return [x / sum(chances) for x in chances]

    def shape(x: Any) -> Any:
        return (len(x), *{shape(entry) for entry in x}) if isinstance(x, list) else ()

    values = {name: exact(x) for name, x in inputs.items()}
    p, merging, headway = values["p"], values["Delta"], values.get("t_m", 0)
    require(shape(p) == shape(merging) == (len(p), ()), "one p and one Delta for each profile")
    values |= {name: law(values[name], name) for name in ("p", "b") if name in values}
    require(min(values.get("q", 1), values.get("lam", 1), *merging) > 0, "rates and merging times above 0")
    if "t_m" in values:
        require(0 <= values["q"] * headway < 1 and 0 < values["phi"] <= 1, "0 <= q*t_m < 1 and 0 < phi <= 1")
    if "D0" in values:
        silent, arriving = values["D0"], values["D1"]
        require(shape(silent) == shape(arriving) == (len(silent), (len(silent), ())), "square D0 and D1")
        for a, (line, other) in enumerate(zip(silent, arriving, strict=True)):
            rates, excess = [*line[:a], *line[a + 1 :], *other], sum(line) + sum(other)
            require(min(rates) >= 0 and abs(excess) <= 1e-12 * sum(rates), "a generator D0 + D1")
            line[a] -= excess
    if "u" in values:
        u, chances = values["u"], values["pgap"]
        sizes = (
            (len(u), (len(u[0]), (len(p), ())))
            if isinstance(u, list) and u and isinstance(u[0], list)
            else None
        )
        require(shape(u) == shape(chances) == sizes, "u and pgap of the shape (N, M, R)")
        laws = [[law([*x], "pgap") for x in zip(*rows, strict=True)] for rows in chances]
        chances = [[[*x] for x in zip(*rows, strict=True)] for rows in laws]
        # Only the first attempt has a lag, so even a single row needs a second.
        values |= {"u": u * 2, "pgap": chances * 2} if len(u) == 1 else {"pgap": chances}
        types = [
            (a, gap, merging[c])
            for a, rows in enumerate(u)
            for b, line in enumerate(rows)
            for c, gap in enumerate(line)
            if chances[a][b][c] and p[c]
        ]
        require(
            all(gap >= time and gap > headway for _, gap, time in types), "u >= Delta, and u > t_m if any"
        )
        shortest, longest = min(x[1] for x in types if not x[0]), max(x[1] - x[2] for x in types)
        require(short_gaps or shortest >= longest, "(4.15): no first gap shorter than a lag u - Delta")
    return values


def lost_digits(inputs: Mapping[str, Any], order: int) -> int:
    """An estimate of the digits that cancel. Without it, two values can agree and both be wrong."""
    rates = [abs(inputs[name]) for name in ("q", "lam", "s") if inputs.get(name)]
    rates += [abs(1 - inputs["z"])] if "z" in inputs else []
    time = max([*inputs["Delta"], *(gap for line in inputs.get("u", [[]])[0] for gap in line)])
    free_rate = inputs.get("q", 0) / (1 - inputs.get("q", 0) * inputs.get("t_m", 0))
    fastest = max([free_rate, *(-min(line) for line in inputs.get("D0", ()))])
    return int((order + 3) * sum(abs(log10(rate * time)) for rate in rates) + 2 * fastest * time)


def confirmed(value_at: Callable[[int], Any], digits: int) -> Any:
    """The value at rising accuracies, as soon as two in a row agree to so many digits."""
    accuracy, step, before = digits + 3, 5, None
    while accuracy < 10 * digits + 300:
        try:
            value = value_at(accuracy)
        except ZeroDivisionError:
            value = None
        if before is not None and value is not None and abs(value - before) * 10**digits < abs(value):
            return value
        accuracy, step, before = accuracy + step, max(2 * step, accuracy // 3), value
    raise ArithmeticError(f"{digits} digits could not be confirmed")


def off_singularities(inputs: Mapping[str, Any], accuracy: int) -> dict[str, Any]:
    """The inputs, with a transform's variable moved a little where the formula reads 0/0."""
    points = {"s": inputs.get("lam"), "z": 0}
    moved = {
        name: x + Fraction(1, 10 ** (accuracy // 3))
        for name, x in points.items()
        if name in inputs and inputs[name] == x
    }
    return {**inputs, **moved}
