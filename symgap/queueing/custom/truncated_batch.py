"""Batch sizes of the user's own: any generating function with an exponential tail, empty batches included."""

from fractions import Fraction
from itertools import accumulate
from math import inf

from sympy import QQ, ZZ, Expr, Poly, S, cancel

from symgap import limits
from symgap.errors import LimitError
from symgap.numeric.arithmetic import Flint
from symgap.numeric.lambdified import Lambdified
from symgap.numeric.proof import bounds
from symgap.numeric.series import Series
from symgap.queueing.batch import Batch, Coefficients, no_probabilities
from symgap.queueing.custom.analytic import require_branches_up_to
from symgap.queueing.custom.continuation import continued
from symgap.symbolic.symbols import z

_PLANNING_DIGITS = 20
_MOST_TERMS = 8 * limits.PLATOON_SIZE


def nonempty(pgf: Expr) -> tuple[Batch, Expr]:
    """The size of a batch that is not empty, and the probability of that. Empty ones thin the arrivals."""
    pgf = continued(pgf, z)
    sides = cancel(pgf).as_numer_denom() if pgf.is_rational_function(z) else ()
    is_rational = bool(sides) and all(Poly(side, z).domain in (ZZ, QQ) for side in sides)
    empty = (cancel(pgf) if is_rational else pgf).subs(z, 0)
    if not (empty.is_nonnegative and (1 - empty).is_positive):
        raise no_probabilities(pgf)
    conditioned = (pgf - empty) / (1 - empty)
    batch = (Batch if is_rational else TruncatedBatch)(conditioned)
    # A batch enters by its Taylor series about 0 and 1, so the line between them is all that is used.
    require_branches_up_to(S.Zero, pgf, z)
    return batch, S.One - empty


class TruncatedBatch(Batch):
    """A batch size such as Poisson's, whose Q is no ratio of polynomials. It is cut to each accuracy."""

    is_exact, lost_in_double = False, 0

    def __init__(self, pgf: Expr) -> None:
        self.pgf, self._compiled = pgf, Lambdified([z], [pgf])
        self._tails: dict[int, list[Fraction]] = {}
        tails = self.ratio(_PLANNING_DIGITS)[0]
        self.degree, self.mean = len(tails) + 1, 1 + sum(tails, Fraction(0))

    def ratio(self, accuracy: int) -> tuple[Coefficients, Coefficients]:
        if accuracy not in self._tails:
            self._tails[accuracy] = self._cut(accuracy)
        return self._tails[accuracy], [Fraction(1)]

    def reach(self, accuracy: int) -> float:
        """Up to this radius, the terms that are cut off keep a quarter of their leading zeros."""
        degree = len(self.ratio(accuracy)[0]) + 1
        return inf if self.pgf.is_polynomial(z) else 10 ** (0.75 * accuracy / degree)

    def _cut(self, accuracy: int) -> list[Fraction]:
        """P(B ≥ m) from m = 2 on, until those left out add up to less than 10^−accuracy of the rest.

        They come from the series of B about 0. All add up to E[B] − 1, so B′(1) shows what is left out.
        """
        noise, count = Fraction(1, 10 ** (2 * accuracy)), 32
        total, mean = self._taylor(1, 1, accuracy)
        while count <= _MOST_TERMS:
            probabilities = self._taylor(0, count, accuracy)
            if abs(total - 1) > noise or min(probabilities) < -noise:
                raise no_probabilities(self.pgf)
            tails = [1 - below for below in accumulate(probabilities)][1:]
            for length, kept in enumerate(accumulate(tails), 1):
                if (mean - 1 - kept) * length**2 * 10**accuracy < kept:
                    return tails[:length]
            count *= 2
        raise LimitError(
            f"batch sizes above {_MOST_TERMS:,} still matter at this accuracy: "
            "ask for fewer digits, or give a ratio of polynomials"
        )

    def _taylor(self, centre: int, order: int, accuracy: int) -> list[Fraction]:
        with (arithmetic := Flint(2 * accuracy, 30)).active():
            try:
                (series,) = self._compiled(Series.variable(arithmetic, order) + centre)
                return [bounds(term.mid())[0] for term in series.terms[:, 0]]
            except (ArithmeticError, AttributeError, ValueError):  # the function has no real series there
                raise no_probabilities(self.pgf) from None
