"""The batch size B, through Q(z) = Σ P(B ≥ m) z^(m−2) over m ≥ 2.

Every formula that divides by z or by 1 − z is a polynomial in Q:
B(z)/z = 1 − (1 − z)Q(z), and (1 − B(z))/(1 − z) = 1 + zQ(z).
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, chain, islice, repeat, takewhile, zip_longest
from math import isqrt, log10
from operator import matmul, mul

from sympy import QQ, Expr, Poly, together
from sympy.polys.polyerrors import BasePolynomialError

from symgap.errors import InputError
from symgap.numeric.series import Series, concatenate
from symgap.symbolic.symbols import z


class Batch:
    """A batch size of at least 1, from its generating function: a rational function of z."""

    def __init__(self, pgf: Expr) -> None:
        self.pgf = pgf
        top, bottom = _coefficients(pgf)
        if top[0] or sum(top) != sum(bottom) or not sum(bottom) or not _looks_nonnegative(top, bottom):
            raise InputError(
                f"batch is {pgf}, which does not generate probabilities on 1, 2, …: "
                "it needs B(0) = 0, B(1) = 1 and no negative coefficient"
            )
        excess = [b - a for a, b in zip_longest(top[1:], bottom, fillvalue=Fraction(0))]
        self._top, self._bottom = list(accumulate(excess))[:-1], bottom
        self.degree = max(len(top), len(bottom)) - 1
        # Near z = 1 a denominator such as 1 − (1 − 1/m)z magnifies the rounding of its own coefficients.
        self.lost_in_double = int(
            2 * log10(sum(abs(float(c)) for c in bottom) / abs(sum(bottom, Fraction(0))))
        )
        self.mean = 1 + sum(self._top, Fraction(0)) / sum(bottom)

    def followers(self, x: Series) -> Series:
        """Q(x)."""
        one = x**0
        return _polynomial(self._top, x, one, mul) / _polynomial(self._bottom, x, one, mul)

    def followers_of_matrix(self, matrix: Series) -> Series:
        """Q of a square matrix."""
        one = Series.constant(matrix.arithmetic, matrix.arithmetic.identity(matrix.value.shape[-1]))
        top = _polynomial(self._top, matrix, one, matmul)
        return top if len(self._bottom) == 1 else top.over(_polynomial(self._bottom, matrix, one, matmul))

    def tails(self, skip: int = 0) -> Iterator[Fraction]:
        """P(B ≥ m) from m = skip + 1 on, for as long as it is positive."""
        return islice(takewhile(bool, chain([Fraction(1)], _expansion(self._top, self._bottom))), skip, None)


def _coefficients(pgf: Expr) -> tuple[list[Fraction], list[Fraction]]:
    """Numerator and denominator in rising powers, the denominator starting with 1."""
    try:
        top, bottom = (Poly(part, z, domain=QQ) for part in together(pgf).as_numer_denom())
    except BasePolynomialError:
        raise InputError(f"batch is {pgf}: give a ratio of polynomials in z with rational numbers") from None
    top, bottom = top.cancel(bottom, include=True)
    if not (scale := bottom.nth(0)):
        raise InputError(f"batch is {pgf}, which has a pole at z = 0")
    a, b = ([Fraction(c / scale) for c in reversed(part.all_coeffs())] for part in (top, bottom))
    return a, b


def _expansion(top: Sequence[Fraction], bottom: Sequence[Fraction]) -> Iterator[Fraction]:
    terms: list[Fraction] = []
    for coefficient in chain(top, repeat(Fraction(0))):
        terms.append(coefficient - sum(map(mul, bottom[1:], reversed(terms))))
        yield terms[-1]


def _looks_nonnegative(top: Sequence[Fraction], bottom: Sequence[Fraction]) -> bool:
    """Exact for a polynomial. For a ratio it checks the first terms, and that they do not pass 1."""
    terms = list(islice(_expansion(top, bottom), len(top) + 20 * (len(bottom) - 1)))
    return min(terms) >= 0 and sum(terms) <= 1


def _polynomial(
    coefficients: Sequence[Fraction], x: Series, one: Series, times: Callable[[Series, Series], Series]
) -> Series:
    """By Paterson and Stockmeyer's scheme: a batch of up to 1,000 takes some 60 products."""
    if len(coefficients) <= 1:
        return one * x.arithmetic.array(coefficients or [0])
    step = isqrt(len(coefficients) - 1) + 1
    powers = [one, *accumulate([x] * (step if step < len(coefficients) else step - 1), times)]
    table = x.arithmetic.array([*coefficients, *[0] * (-len(coefficients) % step)]).reshape(-1, step)
    chunks = concatenate([power[..., None] for power in powers[:step]]) @ table.T
    result = chunks[..., -1]
    for index in reversed(range(len(table) - 1)):
        result = times(result, powers[step]) + chunks[..., index]
    return result
