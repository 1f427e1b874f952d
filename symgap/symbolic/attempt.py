"""One attempt to merge. `solve` and `derive` put every transform together from these factors.

A driver with critical gap u succeeds if the major road stays clear for u seconds. If not, the attempt
lasts until the next major vehicle has passed. So, as in the proof of Lemma 1,

    E[exp(−s·duration); failure] = E[exp(−s·time to the next vehicle)] − P(success)·exp(−su)·passage,

where `passage` is the transform of the time to the next vehicle once the road has been clear for u.

At his first attempt he may know that the road is clear for a *lag* y, which the driver ahead has left
of his gap. The *shortfall* max(u − y, 0) is the time for which it must stay clear after that.

Products are in the order of events, because a stream with phases has matrices for its factors.
"""

from typing import Any

from sympy import Add, Dummy, Expr, S, exp

from symgap.symbolic.calculus import by_exponent
from symgap.symbolic.streams.stream import Outlook, Stream
from symgap.symbolic.symbols import s, y


def impatient_gap(first_gap: Any, merging_time: Any, impatience: Any, attempt: Any) -> Any:
    """The critical gap at an attempt, by rule (5.1). It takes symbols, fractions and arrays alike."""
    return merging_time + impatience ** (attempt - 1) * (first_gap - merging_time)


def lag_left(clear_for: Any, merging_time: Any) -> Any:
    """The lag ū = u − Δ that a driver leaves of a clear road. It takes symbols, fractions and arrays."""
    return clear_for - merging_time


def merging(merging_time: Expr) -> Expr:
    """The transform of the time that a driver takes once he has accepted a gap."""
    return exp(-s * merging_time)


def repeated(failed: Expr) -> Expr:
    """The transform of any number of failures in a row, each with the transform given."""
    return 1 / (1 - failed)


def failure(stream: Stream, outlook: Outlook, gap: Expr) -> Expr:
    """E[exp(−s·duration); the attempt fails], for an attempt with this outlook. It is linear in that."""
    return outlook.next_vehicle - outlook.success * exp(-s * gap) * stream.passage()


def with_lag(stream: Stream, lag: Expr, shortfall: Expr) -> Outlook:
    """The outlook of a first attempt that starts with a lag."""
    return Outlook(stream.clear(shortfall), exp(-s * lag) * stream.passage())


def queued_attempt(stream: Stream, lag: Expr, shortfall: Expr) -> tuple[Expr, Expr]:
    """The success and the failure of a first attempt that starts with a lag (Lemma 1)."""
    outlook = with_lag(stream, lag, shortfall)
    return outlook.success, failure(stream, outlook, lag + shortfall)


def retry(stream: Stream, gap: Expr) -> tuple[Expr, Expr]:
    """The success and the failure of an attempt other than the first."""
    outlook = stream.after_vehicle(gap)
    return outlook.success, failure(stream, outlook, gap)


def idling(exponent: Expr, lam: Expr) -> Expr:
    """The factor λ/(λ + a) that an idle time X ~ Exp(λ) brings to f(y) = exp(ay).

    While nobody waits, a lag y runs down. Over a stretch from y down to b,
    E[f(y − X); X < y − b] = (f(y) − P(X > y − b)·f(b)) · λ/(λ + a).
    """
    return lam / (lam + exponent)


def exceptional_attempt(
    stream: Stream, lam: Expr, gap: Expr, lag: Expr, shortfall: Expr
) -> tuple[Expr, Expr]:
    """`queued_attempt` for a driver who finds no queue, and so only what is left of the lag (Theorem 1).

    The stream has one phase. The failure has a removable singularity at s = λ.
    """
    any_gap = Dummy()
    covered, late = gap - shortfall, stream.after_idling(gap, lam)
    # The idle time has no memory: once the lag has run down to the gap, it starts afresh.
    runs_down, runs_out = exp(-lam * (lag - covered)), exp(-lam * covered)

    def averaged(within_lag: Expr, after_lag: Expr) -> Expr:
        terms = by_exponent(within_lag, y).items()
        parts = (
            c.xreplace({any_gap: gap}) * (exp(a * covered) - runs_out) * idling(a, lam) for a, c in terms
        )
        return runs_down * (Add(*parts) + runs_out * after_lag)

    succeeds, fails = queued_attempt(stream, y, any_gap - y)
    return S.One - runs_down + averaged(succeeds, late.success), averaged(fails, failure(stream, late, gap))
