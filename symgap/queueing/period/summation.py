"""A function of time from its Laplace transform, as a Fourier series with a smooth filter.

Take a span P above the time t, and a damping A. At θ_k = (A + 2πik)/P, the terms F(θ_k)·exp(θ_k·t)/P add up
to f(t) + exp(−A)·f(t + P) + …, and rounding errors grow by exp(At/P). See Abate and Whitt, "The
Fourier-series method for inverting transforms of probability distributions", Queueing Systems 10 (1992).

The filter falls from 1 to 0 as the tail of a Gaussian does. The sum of n terms then depends on f only within
a *window* of about 20P/n round t, and converges faster than any power if f is smooth there. If f has a kink
or a jump at t or near it, a window to one side of t gives the limit from that side.

If f is smooth over the whole span but for its start, Euler's method needs half as many terms. They are then a
smooth sequence times the powers of w = exp(2πit/P), and so are the errors of the partial sums. An average of
neighbouring partial sums, with the coefficients of ((x − w)/(1 − w))ᵐ, takes that sequence's m-th difference.
"""

from fractions import Fraction
from math import ceil, comb, erfc, factorial, pi, sqrt

import numpy as np

from symgap.numeric.arithmetic import Arithmetic, Array, as_array

# A one-sided sum is exact for polynomials of this degree. Its Gaussian has so much more to fall for that.
_DEGREE, _SPARE = 6, 8


class Summation:
    """The series for times up to `period`, with errors of about exp(−`decay`) and a span of so many periods.

    Every second disturbed copy has more damping, so that the copies differ by the error exp(−A)·f(t + P).
    Weights and values of θ have the axes (term, sample).
    """

    def __init__(self, arithmetic: Arithmetic, period: Fraction, decay: float, periods: int) -> None:
        self.arithmetic, self.period, self.span, self._decay = (
            arithmetic,
            period,
            periods * period,
            ceil(decay),
        )
        self.decay = decay
        copies = len(arithmetic.samples([1], disturbance=0))
        self._damping = arithmetic.array([self._decay + 2 + 2 * (copy % 2) for copy in range(copies)])
        # The filter must fall by as much more as the damping makes the terms grow.
        self._fall = ceil(decay + (decay + 4) / periods)
        self.least_terms = ceil(2 * periods / pi * self._fall)
        """The terms whose window just leaves out the start of the period, where f has a jump."""
        self.euler_terms = self._fall * (periods + 1) / 4
        """About those that Euler's method needs."""

    def theta(self, terms: Array) -> Array:
        """The values of θ for the terms with these numbers."""
        turn = 2 * self.arithmetic.log(self.arithmetic.array([-1 + 0j]))
        return as_array(
            (self._damping + turn * self.arithmetic.array(terms)[:, None])
            / self.arithmetic.array([self.span])
        )

    def _plain(self, terms: Array, time: Fraction) -> Array:
        """The weights without a filter. Each term but the first stands for its conjugate too."""
        arithmetic, share = self.arithmetic, time / self.span
        turns = arithmetic.turns(terms * share.numerator % share.denominator, share.denominator)
        sizes = arithmetic.exp(self._damping * arithmetic.array([share])) / arithmetic.array([self.span])
        return as_array((turns * arithmetic.array(np.where(terms, 2, 1)))[:, None] * sizes)

    def _filter(self, count: int) -> Array:
        places = self.arithmetic.array(np.arange(count, -count - 1, -2)) / self.arithmetic.constant(count)
        tails = np.cumsum(self.arithmetic.exp(-self._fall * places * places))
        return as_array(tails[-2::-1, None] / tails[-1])

    def weights(self, count: int, time: Fraction | None = None) -> Array:
        """Those of so many terms, for a window round the time, which is by default the end of the period."""
        return as_array(self._plain(np.arange(count), time or self.period) * self._filter(count))

    def euler(self, count: int) -> Array:
        """The weights of so many terms by Euler's method.

        A longer span averages fewer of the sums, since its coefficients magnify rounding errors more.
        """
        arithmetic, periods = self.arithmetic, int(self.span / self.period)
        order = count // (periods - 1)
        turns = arithmetic.turns(np.arange(order + 1) % periods, periods)
        shares = turns * arithmetic.array([(-1) ** n * comb(order, n) for n in range(order + 1)])
        later = np.cumsum(shares[:-1])[::-1] / (1 - turns[1:2]) ** order
        factors = np.concatenate([turns[:1].repeat(count - order), later])
        return as_array(self._plain(np.arange(count), self.period) * factors[:, None])

    def band(self, middle: int, count: int) -> tuple[Array, Array]:
        """The numbers and the weights of so many terms to each side of one. They measure a ripple."""
        terms = np.arange(middle - count + 1, middle + count)
        return terms, self._plain(terms, self.period) * self.taper(terms - middle, count)

    def taper(self, distances: Array, count: int) -> Array:
        """The filter in doubles, for any terms: it falls from 1 to 0 over so many."""
        return np.array(
            [[erfc(x) / 2] for x in (sqrt(self._fall) * (2 * abs(distances) / count - 1)).tolist()]
        )

    def window(self, count: int) -> float:
        """The length of a one-sided window."""
        return 2 * sqrt((self._decay + _SPARE) * (self._fall + _SPARE)) * float(self.span) / (pi * count)

    def windowed(self, terms: Array, count: int, side: int) -> Array:
        """In doubles, the weights of these terms in a sum of so many: round the end, or to one side of it.

        The side 1 gives the limit from the right, and −1 that from the left. A Gaussian in the middle of such
        a window is the factor exp(x) of the transform, for a quadratic x in θ. Taylor's polynomial of exp(−x)
        undoes its shift and its width.
        """
        if not side:
            return as_array(self._plain(terms, self.period) * self.taper(terms, count))
        theta, shift = self.theta(terms), self.window(count) / 2
        linear, square = side * shift * theta, (shift * theta) ** 2 / (4 * (self._decay + _SPARE))
        undone = sum(
            (-linear) ** a * (-square) ** b / (factorial(a) * factorial(b))
            for b in range(_DEGREE // 2 + 1)
            for a in range(_DEGREE - 2 * b + 1)
        )
        return as_array(self._plain(terms, self.period) * np.exp(linear + square) * undone)
