"""A driver's attempts for all i, k and r at once, from the factors and the fold in `symgap.symbolic`.

With h the transform of the time from the end of a lag to the next major vehicle, attempt i has

    T_ir(s) = Σ_k p_ikr · P(success with u_ikr) · exp(−s·u_ikr),    F_ir(s) = headway(s) − T_ir(s)·h(s)

for the gap that it accepts and for its failure. `symbolic.retries` folds the failures into the time τ_ir(s)
until retry i starts. Everything else is a sum of τ times T, because the lag is the accepted gap less Δ.

On a stream with one phase 1/h is linear in s. A failure is then written as a quotient by that, so that
each of its moments follows from the one below it, and not from all of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

from sympy import Dummy, Eq, Expr, Piecewise, S, Sum, expand, factor

from symgap.formulas.derivation.collecting import merged, slope_of
from symgap.formulas.derivation.sheet import GAPS, RETRIES, Sheet, Term, Topic
from symgap.lazy import cached_property
from symgap.symbolic import attempt
from symgap.symbolic.parameters import GAP, GAP_PROBABILITY, MERGING_TIME
from symgap.symbolic.retries import reach
from symgap.symbolic.streams.bunched import Bunched
from symgap.symbolic.streams.markovian import Markovian
from symgap.symbolic.streams.stream import Outlook, Stream
from symgap.symbolic.symbols import D0, D1, N, i, k, lam, r, s, z

FREE_RATE = Topic.STREAM.term(
    "gam", r"\gamma", "rate of the major vehicles that are not bunched, outside minimum headways"
)
_PASSAGE = Topic.STREAM.transform("h", "h", "the time from the end of a lag to the next major vehicle")
_HEADWAY = Topic.STREAM.term(
    "headway",
    r"\zeta",
    "transform of a major headway, over that of the time from the end of a lag to the next major vehicle",
    s,
    at_zero="mass of a major headway",
)
_WHILE_IDLE = Topic.STREAM.term(
    "passed", r"\nu_idle", "mean number of major vehicles from the end of a lag until a platoon arrives"
)
_SUCCESS = Topic.ATTEMPTS.term(
    "clear",
    "P",
    "matrix of the probabilities that gap {k} is accepted at attempt {i} of profile {r}, with no lag",
    i,
    k,
    r,
)
_LAG = Topic.ATTEMPTS.term(
    "ubar", r"\bar{u}", "lag that gap {k} leaves at attempt {i} of profile {r}", i, k, r, is_brief=True
)
_ACCEPTED = Topic.ATTEMPTS.transform(
    "T",
    "T",
    "the gap at attempt {i} of profile {r}, counted only if it is accepted with no lag",
    i,
    r,
    at_zero="probability that attempt {i} of profile {r} succeeds with no lag",
)
_FAILURE = Topic.ATTEMPTS.transform(
    "F",
    "F",
    "the duration of attempt {i} of profile {r}, counted only if it fails",
    i,
    r,
    at_zero="probability that attempt {i} of profile {r} fails",
    is_brief=True,
)
_FIRST_START = Topic.RETRIES.transform(
    "reach",
    r"\hat{\tau}",
    "the time from the first retry until attempt {i} of profile {r}, counted only if that is made",
    i,
    r,
    at_zero="probability that attempt {i} of profile {r} is made, once the first has failed",
)
_EACH_START = Topic.RETRIES.transform(
    "tau",
    r"\tau",
    "the time from the first retry until attempt {i} of profile {r}, summed over the times that this is made",
    i,
    r,
    at_zero="mean number of times that attempt {i} of profile {r} is made, once the first has failed",
)
_ALL_STARTS = Topic.RETRIES.transform(
    "nu",
    r"\nu",
    "the time from the first retry of profile {r} until each retry, summed over the retries",
    r,
    at_zero="mean number of retries of profile {r}, once its first attempt has failed",
)
_FIRST_COUNT = Topic.RETRIES.term(
    "tries",
    r"\hat{\kappa}",
    "probability that attempt {i} of profile {r} is made, with a factor {z} for each failed retry",
    i,
    r,
    z,
)
_EACH_COUNT = Topic.RETRIES.term(
    "each",
    r"\kappa",
    "mean number of times that attempt {i} of profile {r} is made, with a factor {z} for each failed retry",
    i,
    r,
    z,
)
_RETRY_COUNT = Topic.RETRIES.term(
    "Hcount", "H_count", "generating function of the number of failed retries of profile {r}", r, z
)
_FAILED_RETRIES = Topic.RETRIES.transform("H", "H", "the time that profile {r} spends on failed retries", r)

gap, gap_probability, merging_time = GAP[i, k, r], GAP_PROBABILITY[i, k, r], MERGING_TIME[r]


def at_first(expression: Expr) -> Expr:
    """An expression in i, at the first attempt."""
    return expression.xreplace({i: S.One})


def over_gaps(term: Expr, number: Expr = i) -> Expr:
    """The mean of a term over the gaps of an attempt."""
    return Sum(gap_probability.xreplace({i: number}) * term, GAPS) if term.has(k) else term


@dataclass(frozen=True)
class _NamedBunched(Bunched):
    """A bunched or Markovian stream, in which the parts that recur have names."""

    parts: dict[Term, Expr] = field(default_factory=dict, hash=False)

    @property
    def generators(self) -> tuple[Expr, Expr]:
        return (-rate, rate) if (rate := self.parts.get(FREE_RATE)) else (D0, D1)

    def passage_at(self, point: Expr) -> Expr:
        return self.parts[_PASSAGE].func(point) if _PASSAGE in self.parts else super().passage_at(point)

    def vehicles_while_idle(self, lam: Expr) -> Expr:
        return self.parts.get(_WHILE_IDLE) or super().vehicles_while_idle(lam)


def _named(sheet: Sheet, given: Bunched) -> Bunched:
    stream = _NamedBunched(given.q)
    if isinstance(given, Markovian):
        stream.parts[_PASSAGE] = sheet.define(_PASSAGE, stream.passage())
    else:
        stream.parts[FREE_RATE] = sheet.define(FREE_RATE, given.free_rate)
    stream.parts[_WHILE_IDLE] = sheet.define(_WHILE_IDLE, stream.vehicles_while_idle(lam))
    return stream


@dataclass(frozen=True)
class _IndexedRow:
    """A `RetryRow` that is one expression in i. The `terms` name the two steps of the fold."""

    entry: Expr
    sheet: Sheet
    terms: tuple[Term, Term] = _FIRST_START, _EACH_START

    def earlier_products(self) -> Self:
        def formula(product: Callable[..., Expr]) -> Expr:
            step = (product(*self.terms[0].arguments) * self.entry).xreplace({i: i - 1})
            return Piecewise((S.One, Eq(i, 2)), (step, True))

        is_number = self.entry.is_commutative
        return replace(self, entry=self.sheet.recurrence(self.terms[0], formula, is_number=is_number))

    def times_at_last(self, formula: Callable[[Expr], Expr], argument: Self) -> Self:
        cases = Piecewise((self.entry * formula(argument.entry), Eq(i, N)), (self.entry, True))
        return replace(self, entry=self.sheet.define(self.terms[1], cases))


class Attempts:
    """The attempts on a stream, as quantities on a sheet.

    `lag` is the lag that type (i, k, r) leaves, `passage` is h(s), and `reach` is τ(i, r, s).
    """

    def __init__(self, sheet: Sheet, stream: Stream) -> None:
        self.sheet, self.stream = sheet, _named(sheet, stream) if isinstance(stream, Bunched) else stream
        self.lag, self.passage = attempt.lag_left(gap, merging_time), self.stream.passage()
        self.has_phases = not self.passage.is_commutative
        retry = self.stream.after_vehicle(gap)
        self.first_success, self.retry_success = (
            attempt.with_lag(self.stream, S.Zero, gap).success,
            retry.success,
        )
        self._discount = -self.over_passage(attempt.failure(self.stream, Outlook(S.One, S.Zero), gap))
        self._accepted = self.named(_ACCEPTED, self._discount)
        self.headway = retry.next_vehicle
        if not self.has_phases and self.headway != self.passage:
            self.headway = sheet.define(_HEADWAY, factor(self.headway / self.passage)) * self.passage
        self._failure = sheet.define(_FAILURE, self.failed(self._accepted, self.headway))
        self.reach = reach(_IndexedRow(self._failure, sheet)).entry

    def named(self, term: Term, weight: Expr) -> Expr:
        """Define E[weight; attempt i succeeds], with no lag, for a weight that depends on the gap."""
        successes = (self.first_success, self.retry_success)
        if self.has_phases:
            # The exponential of a matrix is too dear to take again for each s.
            cases = Piecewise((self.first_success, Eq(i, 1)), (self.retry_success, True))
            successes = (self.sheet.define(_SUCCESS, cases),) * 2
        first, later = (over_gaps(merged(x * weight)) for x in successes)
        return self.sheet.define(term, Piecewise((first, Eq(i, 1)), (later, True)))

    def over_passage(self, expression: Expr) -> Expr:
        """An expression that is linear in h, divided by h. With phases it must be a multiple of h."""
        if self.has_phases:
            return expression.xreplace({self.passage: S.One})
        (top, bottom), h = self.passage.as_numer_denom(), Dummy()
        linear = expression.xreplace({1 / bottom: h / top})
        constant = linear.xreplace({h: S.Zero})
        return constant * expand(1 / self.passage) + slope_of(linear, h)

    def times_passage(self, expression: Expr) -> Expr:
        """The expression times h."""
        return expression * self.passage if self.has_phases else expression / expand(1 / self.passage)

    def failed(self, accepted: Expr, next_vehicle: Expr) -> Expr:
        """The failure of an attempt, over all its gaps. It is linear, and T has the discount for each gap."""
        failure = attempt.failure(self.stream, Outlook(accepted, next_vehicle), S.Zero)
        return failure if self.has_phases else self.times_passage(self.over_passage(failure))

    def accepted(self, number: Expr, weight: Expr = S.One, point: Expr = S.Zero) -> Expr:
        """E[weight·exp(−point·gap); success], at attempt 1 or at a retry i, with no lag."""
        if not weight.has(k):
            return self._accepted.func(number, r, point) * weight
        success = self.first_success if number == 1 else self.retry_success
        term = merged(success * self._discount.xreplace({s: point}) * weight)
        return over_gaps(term.xreplace({i: number}), number)

    def retried(self, accepted: Expr, point: Expr) -> Expr:
        """The sum over the retries of τ at this point, times something that an accepted retry gives."""
        if accepted.has(i):
            return Sum(self.reach.xreplace({s: point}) * accepted, RETRIES)
        return self.retries.xreplace({s: point}) * accepted

    @cached_property
    def named_lag(self) -> Expr:
        """The lag under the paper's letter ū, for where it does not merge with the gap in an exponent."""
        return self.sheet.define(_LAG, self.lag)

    @cached_property
    def retries(self) -> Expr:
        """ν(r, s), the sum of τ over the retries. At s = 0 it is their mean number."""
        return self.sheet.define(_ALL_STARTS, Sum(self.reach, RETRIES))

    @cached_property
    def failed_retries(self) -> Expr:
        """H(r, s), the transform of the time from a failed first attempt until a gap is accepted."""
        return self.sheet.define(_FAILED_RETRIES, self.retried(self.accepted(i), s))

    @cached_property
    def counted_retries(self) -> Expr:
        """The generating function of the number of failed retries of profile r, by the same fold."""
        row = _IndexedRow(z * self._failure.xreplace({s: S.Zero}), self.sheet, (_FIRST_COUNT, _EACH_COUNT))
        return self.sheet.define(_RETRY_COUNT, Sum(reach(row).entry * self.accepted(i), RETRIES))
