"""The factors of one attempt, lambdified. They are the only formulas on the solving path.

Each factor is a sum of exponentials in the lag y. sympy finds the rates and the coefficients, so
that the kernel needs only sums of exp(rate·y) over the customer types.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

from sympy import Dummy, Expr, S, Symbol, default_sort_key, exp, expand, powsimp, together

from symgap.lazy import cached_property
from symgap.numeric.formula import Formula
from symgap.numeric.series import Series
from symgap.symbolic import attempt
from symgap.symbolic.calculus import by_exponent
from symgap.symbolic.streams.poisson import Poisson
from symgap.symbolic.symbols import Delta, alpha, lam, q, s, u, y

CONSTANT, GROWING, DISCOUNTED, IDLING = S.Zero, q, -s, -lam
"""The rates that occur."""


@dataclass(frozen=True)
class Term:
    """One exponential in the lag, in a first attempt's success or failure."""

    succeeds: bool
    fits: bool
    """Whether this is the branch in which the gap fits inside the lag."""
    rate: Expr


class Response:
    """How a first attempt ends, given the transforms of its success and failure by shortfall."""

    def __init__(
        self,
        arguments: list[Symbol],
        outcomes: Callable[[Expr], tuple[Expr, Expr]],
        tidy: Callable[[Expr], Expr],
    ) -> None:
        coefficients = {
            Term(succeeds, fits, rate): tidy(coefficient)
            for fits, shortfall in ((False, u - y), (True, S.Zero))
            for succeeds, transform in zip((True, False), outcomes(shortfall), strict=True)
            for rate, coefficient in by_exponent(transform, y).items()
            if coefficient != 0
        }
        self._terms, self._formula = list(coefficients), Formula(arguments, list(coefficients.values()))

    def __call__(self, *arguments: Series) -> Iterator[tuple[Term, Series]]:
        return zip(self._terms, self._formula(*arguments), strict=True)


class Factors:
    """With no major flow, q = 0 is put in first, because q/(s + q) would read 0/0 at s = 0."""

    def __init__(self, no_major_flow: bool) -> None:
        self._given = {q: S.Zero} if no_major_flow else {}

    def _settled(self, expression: Expr) -> Expr:
        return expression.xreplace(self._given)

    @cached_property
    def queued(self) -> Response:
        """Lemma 1's first attempt. Takes s, q and the gaps."""
        return Response([s, q, u], lambda short: attempt.queued_attempt(Poisson(q), y, short), self._settled)

    @cached_property
    def first(self) -> Response:
        """Theorem 1's, times 1 − s/λ, which cancels its pole. Takes s, q, the gaps and λ."""
        return Response(
            [s, q, u, lam],
            lambda short: attempt.exceptional_attempt(Poisson(q), lam, u, y, short),
            lambda coefficient: self._settled(_over_one_denominator(coefficient) * (lam - s) / lam),
        )

    @cached_property
    def success(self) -> Formula:
        return Formula([q, u], [Poisson(q).clear(u)])

    @cached_property
    def failure(self) -> Formula:
        """Takes s, q, the lag and the shortfall."""
        return Formula([s, q, y, u], [self._settled(attempt.queued_attempt(Poisson(q), y, u)[1])])

    @cached_property
    def merging(self) -> Formula:
        return Formula([s, Delta], [attempt.merging(Delta)])

    @cached_property
    def shrunk_lag(self) -> Formula:
        """u − Δ by rule (5.1). Takes the first gap, Δ, and α to the number of failures."""
        return Formula([u, Delta, alpha], [attempt.impatient_gap(u, Delta, alpha, S(2)) - Delta])

    @cached_property
    def later_failure(self) -> tuple[Formula, Formula]:
        """A later attempt's failure, and its repetition.

        Both take s, q, Δ, and the mean of success·exp(−s·lag) over the attempt's gaps, which the
        kernel needs anyway. The repetition is over one denominator, where 1 − failure would cancel.
        """
        discounted = Dummy()
        failure = by_exponent(attempt.retry(Poisson(q), y + Delta)[1], y)
        success = by_exponent(Poisson(q).clear(y + Delta), y)
        failed = failure[S.Zero] + powsimp(failure[-q - s] / success[-q]).replace(exp, _tidy_exp) * discounted
        single, repeated = (
            Formula([s, q, Delta, discounted], [self._settled(expression)])
            for expression in (failed, 1 / _over_one_denominator(1 / attempt.repeated(failed)))
        )
        return single, repeated


def _tidy_exp(exponent: Expr) -> Expr:
    return exp(expand(exponent))


def _over_one_denominator(expression: Expr) -> Expr:
    """`together`, with the exponentials hidden from it: it would move exp(−x) down, where it overflows."""
    hidden = {power: Dummy() for power in sorted(expression.atoms(exp), key=default_sort_key)}
    return together(expression.xreplace(hidden)).xreplace({name: power for power, name in hidden.items()})


factors = cache(Factors)
