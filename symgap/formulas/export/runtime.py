"""What the definitions of a general formula need in order to run in Python. Exported code carries a copy.

Nothing is done in double precision. The formula is evaluated with more and more working digits until two
values agree, because its terms cancel in light traffic and at high orders.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from math import comb, factorial, log10
from typing import Any

import mpmath

from symgap.algebra.matrices import Algebra, Matrix, approximate_root


class Calculator(Algebra):
    """The functions that the definitions call, in mpmath. Truncations aim at `accuracy` digits."""

    binomial, factorial, remembered = staticmethod(comb), staticmethod(factorial), staticmethod(cache)
    min, max = staticmethod(min), staticmethod(max)

    def __init__(self, accuracy: int, working_digits: int) -> None:
        self.accuracy, self.context = accuracy, mpmath.MPContext()
        self.context.dps, self.sqrt = working_digits, self.context.sqrt

    def number(self, exact: Any) -> Any:
        if isinstance(exact, complex):
            return self.context.mpc(exact)
        return self.context.mpf(exact.numerator) / exact.denominator

    def exp(self, x: Any) -> Any:
        if isinstance(x, Matrix):
            return Matrix.of(self.context.expm(self.context.matrix(x.rows())).tolist())
        return self.context.exp(x)

    def inverse(self, x: Any) -> Any:
        if isinstance(x, Matrix):
            return Matrix.of(self.context.inverse(self.context.matrix(x.rows())).tolist())
        return self.context.one / x

    def root(self, equation: Callable[[Any], Any]) -> Any:
        """The point of (−1, 1) at which the equation turns negative."""
        return approximate_root(equation, self.context.one, 1000 * self.context.eps, self.context.prec)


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
