"""The batch size B, through Q(z) = Σ P(B ≥ m) z^(m−2) over m ≥ 2.

Every formula that divides by z or by 1 − z is a polynomial in Q:
B(z)/z = 1 − (1 − z)Q(z), and (1 − B(z))/(1 − z) = 1 + zQ(z), which is called the *spread*.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, chain, islice, repeat, takewhile, zip_longest
from math import inf, isqrt, log10
from operator import matmul, mul

from sympy import QQ, Expr, Poly, together

from symgap.errors import InputError
from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.numeric.series import Series, concatenate
from symgap.symbolic.symbols import z

Coefficients = Sequence[Fraction]
"""Those of a polynomial, in rising powers."""


class Batch:
    """A batch size of at least 1, whose generating function is a ratio of polynomials in z.

    Q = (1 − B(z)/z)/(1 − z) has the same denominator. Dividing its numerator by 1 − z takes the partial
    sums of the coefficients, and leaves no remainder because B(1) = 1.
    """

    is_exact = True
    """Whether `ratio` is Q itself, and not an approximation."""

    def __init__(self, pgf: Expr) -> None:
        self.pgf = pgf
        top, bottom = _coefficients(pgf)
        if top[0] or sum(top) != sum(bottom) or not sum(bottom) or not _looks_nonnegative(top, bottom):
            raise no_probabilities(pgf)
        excess = [b - a for a, b in zip_longest(top[1:], bottom, fillvalue=Fraction(0))]
        self._ratio = list(accumulate(excess))[:-1], bottom
        self.degree = max(len(top), len(bottom)) - 1
        # Near z = 1 a denominator such as 1 − (1 − 1/m)z magnifies the rounding of its own coefficients.
        self.lost_in_double = int(
            2 * log10(sum(abs(float(c)) for c in bottom) / abs(sum(bottom, Fraction(0))))
        )
        self.mean = _mean(*self._ratio)

    def ratio(self, accuracy: int) -> tuple[Coefficients, Coefficients]:
        """The numerator and the denominator of Q, to at least so many digits."""
        return self._ratio

    def reach(self, accuracy: int) -> float:
        """The largest |z| at which that ratio may stand for Q."""
        return inf

    def mean_in(self, arithmetic: Arithmetic) -> Array:
        """E[B]."""
        return arithmetic.array([_mean(*self.ratio(arithmetic.accuracy))])

    def spread(self, x: Series) -> Series:
        """1 + xQ(x)."""
        (top, bottom), one = self.ratio(x.arithmetic.accuracy), x**0
        if not top:
            return one
        return 1 + x * _polynomial(top, x, one, mul) / _polynomial(bottom, x, one, mul)

    def followers_of_matrix(self, matrix: Series, dropped: int = 0) -> Series:
        """Q of a square matrix. With terms `dropped` from its start, the series is divided by z for each."""
        (top, bottom), one = self.ratio(matrix.arithmetic.accuracy), matrix.identity()
        for _ in range(dropped):
            top = [a - top[0] * b for a, b in zip_longest(top, bottom, fillvalue=0)][1:] if top else top
        value = _polynomial(top, matrix, one, matmul)
        return value if len(bottom) == 1 else value.times_inverse(_polynomial(bottom, matrix, one, matmul))

    def tails(self, accuracy: int) -> Iterator[Fraction]:
        """P(B ≥ m) from m = 1 on, for as long as it is positive."""
        return takewhile(bool, chain([Fraction(1)], _expansion(*self.ratio(accuracy))))


def no_probabilities(pgf: Expr) -> InputError:
    """The error for a function that is no generating function."""
    return InputError(
        f"batch is {pgf}, which does not generate probabilities: it needs B(1) = 1, a finite mean, "
        "no negative coefficient, and some chance of a size above 0"
    )


def _mean(top: Coefficients, bottom: Coefficients) -> Fraction:
    return 1 + sum(top, Fraction(0)) / sum(bottom)


def _coefficients(pgf: Expr) -> tuple[list[Fraction], list[Fraction]]:
    """Numerator and denominator in rising powers, the denominator starting with 1."""
    top, bottom = (Poly(part, z, domain=QQ) for part in together(pgf).as_numer_denom())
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
    """The polynomial at a number or a matrix x. A degree of 1,000 takes some 60 products.

    The coefficients are cut into chunks of about √degree. Each chunk is a combination of the same few
    powers of x, and Horner's rule in the next power joins the chunks. That is the scheme of Paterson and
    Stockmeyer, SIAM J. Comput. 2 (1973).
    """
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
