"""One attempt to merge. Every transform in the package is put together from these factors.

A driver with critical gap u knows that the major road is clear for a lag y. The *shortfall*
max(u − y, 0) is the time for which it must stay clear. After the first attempt, y = 0.
"""

from sympy import Add, Expr, S, exp

from symgap.symbolic import symbols
from symgap.symbolic.calculus import by_exponent
from symgap.symbolic.symbols import s, u, y


def success(q: Expr, shortfall: Expr) -> Expr:
    """Probability that the attempt succeeds."""
    return exp(-q * shortfall)


def failure(q: Expr, lag: Expr, shortfall: Expr) -> Expr:
    """E[exp(−s·duration); the attempt fails]. It lasts until the next major vehicle passes."""
    return exp(-s * lag) * q / (s + q) * (1 - exp(-(s + q) * shortfall))


def merging(merging_time: Expr) -> Expr:
    """Transform of the time that a driver takes once he has accepted a gap."""
    return exp(-s * merging_time)


def repeated(failed: Expr) -> Expr:
    """Transform of any number of failures, each with the transform given."""
    return 1 / (1 - failed)


def impatient_gap(first_gap: Expr, merging_time: Expr, impatience: Expr, attempt: Expr) -> Expr:
    """The critical gap at an attempt, by rule (5.1)."""
    return merging_time + impatience ** (attempt - 1) * (first_gap - merging_time)


def first_success(q: Expr, lam: Expr, gap: Expr, lag: Expr, shortfall: Expr) -> Expr:
    """`success` for a driver who finds no queue, and so only what is left of the lag (Theorem 1)."""
    return _after_idling(success(symbols.q, u - y), S.One, q, lam, gap, lag, shortfall)


def first_failure(q: Expr, lam: Expr, gap: Expr, lag: Expr, shortfall: Expr) -> Expr:
    """`failure` for a driver who finds no queue. It has a removable singularity at s = λ."""
    return _after_idling(failure(symbols.q, y, u - y), S.Zero, q, lam, gap, lag, shortfall)


def _after_idling(
    below: Expr, above: Expr, q: Expr, lam: Expr, gap: Expr, lag: Expr, shortfall: Expr
) -> Expr:
    """The mean of f(max(lag − X, 0)) for X ~ Exp(λ), where f is `below` up to the gap and `above` past it."""
    covered = gap - shortfall
    values = {symbols.q: q, u: gap}
    terms = [(a.xreplace(values), c.xreplace(values)) for a, c in by_exponent(below, y).items()]
    within = Add(*(c * (lam * exp(a * covered) + a * exp(-lam * covered)) / (lam + a) for a, c in terms))
    # X has no memory: once the lag has run down to the gap, it starts afresh.
    runs_down = exp(-lam * (lag - covered))
    return (1 - runs_down) * above + runs_down * within
