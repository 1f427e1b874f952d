"""A driver's attempts for all i, k and r at once, from the factors and the fold in `symgap.symbolic`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

from sympy import Add, Dummy, Eq, Expr, KroneckerDelta, Mul, Piecewise, Product, S, Sum

from symgap.formulas import vocabulary
from symgap.formulas.general.language import (
    D0,
    D1,
    GAPS,
    N,
    Sheet,
    Term,
    gap,
    gap_probability,
    i,
    j,
    k,
    merging_time,
    r,
)
from symgap.formulas.vocabulary import Name
from symgap.symbolic import attempt
from symgap.symbolic.retries import reach
from symgap.symbolic.streams.bunched import Bunched
from symgap.symbolic.streams.markovian import Markovian
from symgap.symbolic.streams.stream import Outlook, Stream
from symgap.symbolic.symbols import lam, s

_FREE_RATE = Term(vocabulary.FREE_RATE, r"\gamma")
_PASSAGE = Term(vocabulary.PASSAGE, "h", variables=(s,))
_WHILE_IDLE = Term(
    Name("passed", "mean number of major vehicles from the end of a lag to a platoon"), r"\psi"
)
_ACCEPTED = Term(
    Name("Pgap", "probability that attempt {0} of profile {2} draws gap {1} and accepts it, with no lag"),
    "P",
    (i, k, r),
)
_ACCEPTED_GAP = Term(vocabulary.ACCEPTED_GAP, "T", (i, r), (s,))
_FAILURE = Term(vocabulary.FAILURE, "F", (i, r), (s,))
_RETRIES = (
    Term(Name("t", "transform of the failed retries before attempt {0} of profile {1}"), "t", (i, r), (s,)),
    Term(vocabulary.REACH, r"\tau", (i, r), (s,)),
)
_FAILURES = (
    Term(
        Name("f", "transform of the failures before attempt {0} of profile {1}, by outcome"),
        "f",
        (i, r),
        (s,),
    ),
    Term(
        Name("Theta", "transform of the time to each start of attempt {0} of profile {1}, by outcome"),
        r"\Theta",
        (i, r),
        (s,),
    ),
)

lag = attempt.lag_left(gap[i, k, r], merging_time[r])
"""The lag that a driver of type (i, k, r) leaves."""


@dataclass(frozen=True)
class _NamedBunched(Bunched):
    """A bunched or Markovian stream, in which the parts that recur have names."""

    parts: dict[str, Expr] = field(default_factory=dict, hash=False)

    @property
    def generators(self) -> tuple[Expr, Expr]:
        return self.parts["silent"], self.parts["arriving"]

    def passage_at(self, point: Expr) -> Expr:
        return self.parts["passage"].func(point) if "passage" in self.parts else super().passage_at(point)

    def vehicles_while_idle(self, lam: Expr) -> Expr:
        return self.parts.get("vehicles") or super().vehicles_while_idle(lam)


def _named(sheet: Sheet, given: Bunched) -> Bunched:
    rate = sheet.define(_FREE_RATE, given.free_rate)
    silent, arriving = (D0, D1) if isinstance(given, Markovian) else (-rate, rate)
    stream = _NamedBunched(given.q, parts={"silent": silent, "arriving": arriving})
    stream.parts["passage"] = sheet.define(_PASSAGE, stream.passage())
    stream.parts["vehicles"] = sheet.define(_WHILE_IDLE, stream.vehicles_while_idle(lam))
    return stream


@dataclass(frozen=True)
class _IndexedRow:
    """A `RetryRow` that is one expression in i. The `terms` name the two steps of the fold."""

    entry: Expr
    sheet: Sheet
    start: Expr
    terms: tuple[Term, Term]

    def earlier_products(self) -> Self:
        earlier = Product(self.entry.xreplace({i: j}), (j, 2, i - 1))
        return replace(self, entry=self.sheet.define(self.terms[0], self.start * earlier))

    def times_at_last(self, formula: Callable[[Expr], Expr], argument: Self) -> Self:
        last = formula(KroneckerDelta(i, N) * argument.entry)
        return replace(self, entry=self.sheet.define(self.terms[1], self.entry * last))


class GeneralAttempts:
    """The attempts on a stream, as quantities on a sheet.

    `accepted` is P(i, k, r), `accepted_gap` is T(i, r, s), `failure` is F(i, r, s), and `passage` is h(s).
    """

    def __init__(self, sheet: Sheet, stream: Stream) -> None:
        self.sheet, self.stream = sheet, _named(sheet, stream) if isinstance(stream, Bunched) else stream
        u, p, success = gap[i, k, r], gap_probability[i, k, r], Dummy()
        retry = self.stream.after_vehicle(u)
        first, later = (p * x.success for x in (attempt.with_lag(self.stream, S.Zero, u), retry))
        self.accepted = sheet.define(_ACCEPTED, Piecewise((first, Eq(i, 1)), (later, True)))
        self.passage = self.stream.passage()
        if not isinstance(stream, Bunched):
            self.passage = sheet.define(_PASSAGE, self.passage)
        lost = -self.named(attempt.failure(self.stream, Outlook(success, S.Zero), u))
        self.accepted_gap = sheet.define(
            _ACCEPTED_GAP, Sum(lost.xreplace({self.passage: S.One, success: self.accepted}), GAPS)
        )
        self.failure = sheet.define(_FAILURE, self.failed(self.accepted_gap, retry.next_vehicle))

    def named(self, expression: Expr) -> Expr:
        """The expression with h(s) for a Poisson stream's passage."""
        if isinstance(self.stream, Bunched):
            return expression
        return expression.xreplace({1 / (s + self.stream.q): self.passage / self.stream.q})

    def failed(self, accepted_gap: Expr, next_vehicle: Expr) -> Expr:
        """The failure of an attempt, over all its gaps. It is linear, and T has the discount for each gap."""
        failure = self.named(attempt.failure(self.stream, Outlook(accepted_gap, next_vehicle), S.Zero))
        terms = Add.make_args(failure)
        if all(self.passage in Mul.make_args(term) for term in terms):
            return failure.xreplace({self.passage: S.One}) * self.passage
        return failure

    def reach(self, first_failure: Expr | None = None) -> Expr:
        """The transform of the time until attempt i starts, from the first retry or the first attempt."""
        start, terms = (S.One, _RETRIES) if first_failure is None else (first_failure, _FAILURES)
        return reach(_IndexedRow(self.failure, self.sheet, start, terms)).entry
