"""The factors of the service kernel A = UV, for all types at once, and the boundary vector x(0).

U takes a lag to the *outcome* of the first attempt, and V takes that to the type of the driver. The queue
needs only products VU, whose size is the number of outcomes. There are three cases:

- Under (4.15) there are two outcomes for each phase of the stream: `TwoOutcomes`.
- Otherwise each first gap has its own success, and each profile its own failure: `outcome_for_each_gap`.
- If service times are independent, there is one outcome: `renewal`.

derivations/rank_two.md shows the first case step by step.
"""

from collections.abc import Callable
from dataclasses import dataclass

from sympy import Add, Eq, Expr, Piecewise, S, Sum, exp, factor, transpose

from symgap.formulas.derivation.attempts import Attempts, at_first, gap, gap_probability, merging_time
from symgap.formulas.derivation.collecting import by_discount, lowest_terms, merged, signed
from symgap.formulas.derivation.sheet import (
    GAPS,
    PROFILES,
    TYPES,
    Sheet,
    Term,
    Topic,
    require_shape,
)
from symgap.notation.operators import boundary, column, entry, identity, minimum, ones, row, unit
from symgap.symbolic import attempt
from symgap.symbolic.parameters import SHARE
from symgap.symbolic.streams.bunched import Bunched
from symgap.symbolic.symbols import M, R, i, k, lam, r, s, xi, y, z

_KERNEL = Topic.KERNEL.term("K", "K", "kernel {V U}", s)
_SETTLED = Topic.KERNEL.term("Ksat", "K_sat", "product {V(0) U(s)}", s)
_EMPTIED = Topic.KERNEL.term("Ke", "K_empty", "product {V U(s)}, with {'V'} taken at {lam}", s)
_GAIN_COLUMN = Topic.KERNEL.term(
    "Kgain", "K_gain", "column of {V U} for the factor that a lag gives a first gap", s
)
_LAG_COLUMN = Topic.KERNEL.term("Klag", "K_lag", "column of {V U} for the length of a lag", s)
_RATIO = Topic.KERNEL.term(
    "chi", r"\chi", "first row of {'V'} over its second, which is one number without impatience", s
)
_COMPLETION = Topic.KERNEL.term(
    "v",
    "v",
    "completion, the column that sums {'V'} over the types and so ends a service from each outcome",
    s,
)
_FAILED_FIRST = Topic.KERNEL.term(
    "Ffirst", "F_first", "column that takes {'U'} to a failed first attempt of profile {r}", r, s
)
_WITH_GAP = Topic.RETRIES.transform(
    "Hgap",
    "H_gap",
    "the time that profile {r} spends on failed retries, plus the gap that it then accepts",
    r,
)
_GAP_ALONE = Topic.RETRIES.transform("Hsat", "H_sat", "the gap that profile {r} accepts at a retry", r)
_GAP_UNFOLLOWED = Topic.RETRIES.transform(
    "He",
    "H_empty",
    "the gap that profile {r} accepts at a retry, counted only if no platoon arrives during the failed "
    "retries",
    r,
)
_CHANGE = Topic.IDLE.term(
    "Lam", r"\Lambda", "matrix that takes the lags behind an empty queue to the right-hand side of (3.8)", s
)
_LATE_GAIN = Topic.IDLE.term(
    "wlate", "w_late", "factor on the chance of a first gap for a driver who comes after the lag"
)
_LATE_CHANGE = Topic.IDLE.term(
    "Lamlate",
    r"\Lambda_late",
    "entry of the matrix for an empty queue that has the wait of a driver who comes after the lag, "
    "until a major vehicle",
    s,
)
_SOURCE = Topic.BOUNDARY.term("omega", r"\omega", "right-hand side of (3.8), up to a factor", s)
_SOURCES = Topic.BOUNDARY.term(
    "Omega", r"\Omega", "right-hand side of (3.8) for each entry of the boundary vector", s
)
_BOUNDARY = Topic.BOUNDARY.term("c", "c", "boundary vector of (3.8) by outcome, up to a factor")
_SOLUTIONS = Topic.BOUNDARY.term("Phi", r"\Phi", "solution of (3.8) for each entry of the boundary vector", z)
_AT_ROOT = Topic.BOUNDARY.term("s_xi", r"s_\xi", "argument of the transforms at the root {xi}")
_NULL = Topic.BOUNDARY.term(
    "null", r"\hat{v}", "column to which the boundary vector times the kernel at {lam} is orthogonal"
)
_MEANS = Topic.BOUNDARY.term("fhat", r"\hat{f}", "boundary vector times the kernel at {lam}")
_DIVISOR = Topic.BOUNDARY.term("d", "d", "determinant of the kernel at {lam}")
_FIRST_ENTRY = Topic.BOUNDARY.term("cfirst", r"\hat{c}", "first entry of the boundary vector")


@dataclass(frozen=True)
class Kernel:
    """The products of U and V that a queue needs, as functions of s. Those with f(0) lack one common factor.

    `root_equation` is 0 at `xi`, positive from −1 up to there, and negative from there up to 1.
    Where `idle_divisor` is 0, any other value for it gives the limit.

    `ending` gives V·1 for a driver of profile r, without his merging time: in s, or for True in z, with that
    factor for each attempt. Counting attempts may need more outcomes than the kernel has. `unreduced` then
    has `settled` and `source` with those.
    """

    kernel: Expr  # V U
    completion: Expr  # V·1
    settled: Expr  # V(0) U
    behind_empty: Expr  # f(0) U
    source: Expr  # f(0) ((1 − s/λ) U* − U)
    empty: Expr  # f(0)·1
    ending: Callable[[bool], Expr]
    root_equation: Expr | None = None
    idle_divisor: Expr | None = None
    unreduced: tuple[Expr, Expr] | None = None


def renewal(service: Expr, lone: Expr, merging: Expr, empty: Expr = S.One) -> Kernel:
    """The M^X/G2/1 queue, given the transforms of a queued driver's service and of one that has no lag.

    Both have the factor `merging`, which an ending takes off again. Only on an empty road are attempts
    counted with this kernel, and there is one.
    """
    return Kernel(
        service,
        S.One,
        service,
        empty * service,
        -s / lam * lone,
        empty,
        lambda counts: z if counts else 1 / merging,
    )


def _without_poles(
    sheet: Sheet, blocks: tuple[Expr, ...], sources: Expr, s_of_z: Expr, ending: Callable[[bool], Expr]
) -> Kernel:
    """The kernel of any size, from K, v, V(0)U and V(λ)U, and the source for each entry of x(0)."""
    kernel, completion, settled, emptied = blocks
    at_z, total = {s: s_of_z}, completion.func(lam)
    solutions = sheet.define(_SOLUTIONS, sources.xreplace(at_z) * (z - kernel.xreplace(at_z)) ** -1)
    start = sheet.define(_BOUNDARY, boundary(solutions, total))
    return Kernel(
        kernel, completion, settled, start * emptied, sheet.define(_SOURCE, start * sources), S.One, ending
    )


class TwoOutcomes:
    """The kernel under (4.15), where U(y) = (exp(γy), exp(−sy)): what a lag y gives a gap, and its length.

    V takes the first outcome to an accepted first gap. A failed first attempt is h·(exp(−sy) − exp(γy)·T),
    so V takes both outcomes to the retries. With phases, h stands in U, since a driver who finds no queue
    waits for a vehicle in another way, and h may have no inverse.

    If nobody's gaps change from one attempt to the next, the first row of V is a multiple of the second.
    With `is_patient`, only the second is kept, and the kernel is a number.
    """

    def __init__(self, attempts: Attempts, *, is_patient: bool = False) -> None:
        self._attempts, self._is_patient, self._define = attempts, is_patient, attempts.sheet.define
        self._gain = attempt.with_lag(attempts.stream, y, -y).success
        self._offset = attempts.lag - gap
        require_shape(not self._offset.has(gap), "a lag is not the accepted gap less a constant")
        first = attempts.accepted(S.One, point=s)
        if attempts.has_phases:
            failure, self._passage = column(attempts.failed(first, S.Zero), identity), attempts.passage
        else:
            failure, self._passage = attempts.times_passage(S.One if is_patient else column(-first, 1)), S.One
        self._failure = self._define(_FAILED_FIRST, failure)
        gain = self._gain.xreplace({y: attempts.lag})
        later = attempts.retried(attempts.accepted(i, gain), s)
        self._gains = self._define(
            _GAIN_COLUMN, self._column(s, S.One, attempts.accepted(S.One, gain), later)
        )
        self._lags = self._define(_LAG_COLUMN, self._lag_column(s, _WITH_GAP))
        completion = self._column(s, S.One, attempts.accepted(S.One), attempts.failed_retries)
        self._completion = self._define(_COMPLETION, completion * ones if attempts.has_phases else completion)
        self._basis = column(self._define(_RATIO, self._ratio()), 1) if is_patient else S.One
        self.kernel = self._product(_KERNEL, s, self._lags)

    def _column(self, point: Expr, weight: Expr, first: Expr, later: Expr) -> Expr:
        """V(point) times a function of the lag, given its means on a first success and after the retries."""
        merging = merged(attempt.merging(merging_time).xreplace({s: point}) * weight)
        at_once = S.Zero if self._is_patient else column(first, 0)
        return Sum(SHARE[r] * merging * (at_once + self._failure.func(r, point) * later), PROFILES)

    def _ending(self, counts: bool) -> Expr:
        attempts, at_once = self._attempts, column(self._attempts.accepted(S.One), 0)
        if not counts:
            ending = self._failure * attempts.failed_retries + (0 if self._is_patient else at_once)
        else:
            failure = self._failure.func(r, S.Zero) * (
                column(-attempts.accepted(S.One), 1) if self._is_patient else 1
            )
            ending = z * at_once + z**2 * failure * attempts.counted_retries
        return ending * ones if attempts.has_phases else ending

    def _lag_column(self, point: Expr, term: Term) -> Expr:
        """V(point) times exp(−s·lag)."""
        first, later = (self._attempts.accepted(number, point=s) for number in (S.One, i))
        later = self._define(term, self._attempts.retried(later, point))
        return self._column(point, exp(-s * self._offset), first, later)

    def _product(self, term: Term, point: Expr, lags: Expr) -> Expr:
        gains = self._gains.func(point)
        if self._is_patient:
            return self._define(term, gains * self._basis.args[0] + lags)
        return self._define(term, row(gains, lags * self._passage))

    def _ratio(self) -> Expr:
        """The first row of V over the second, if the gaps of the first attempt are those of every retry."""
        attempts = self._attempts
        chances = lowest_terms(attempts.first_success / attempts.retry_success)
        return chances * attempts.over_passage(1 - attempts.headway)

    def impatience(self) -> list[Expr]:
        """Expressions that are 0 exactly if the first row of V is `_ratio` times the second."""
        return [row(1, -self._ratio()) * x for x in (self._lags, self._completion)]

    def _change(self) -> Expr:
        """The matrix Λ with (1 − s/λ)U*(y) − U(y) = (exp(γy), exp(−λy))·Λ, by Theorem 1.

        Idling within the lag multiplies exp(−sy) by λ/(λ − s), which leaves no term in exp(−sy).
        """
        attempts, no_arrival = self._attempts, 1 - s / lam
        late_gain, late_next = attempts.stream.after_idling(S.Zero, lam)
        if isinstance(attempts.stream, Bunched):
            late_gain = self._define(_LATE_GAIN, late_gain)
        idling = attempt.idling(self._gain.exp.coeff(y), lam)
        # Term by term, so that a pole at s = λ cancels.
        late_next = Add(*((lam - s) * term / lam for term in Add.make_args(late_next))) - attempts.passage
        corner = late_next if attempts.has_phases else attempts.over_passage(late_next)
        if isinstance(attempts.stream, Bunched):
            corner = self._define(_LATE_CHANGE, corner)
        rows = [[no_arrival * idling - 1, S.Zero], [no_arrival * (late_gain - idling), corner]]
        if attempts.headway == attempts.passage:
            rows = [[signed(factor(x)) for x in each] for each in rows]
        return self._define(_CHANGE, column(*(row(*each) for each in rows)))

    def blocks(self, s_of_z: Expr) -> Kernel:
        """All that the queue needs. `s_of_z` is λ(1 − B(z))."""
        define, completion, change = self._define, self._completion, self._change()
        lags = self._lag_column(S.Zero, _GAP_ALONE)
        settled, ending = self._product(_SETTLED, S.Zero, lags), self._ending
        emptied = self._product(_EMPTIED, lam, self._lag_column(lam, _GAP_UNFOLLOWED))
        means = row(self._gains.func(lam), self._lags.func(lam))
        if self._attempts.has_phases:
            blocks, sources = (self.kernel, completion, settled, emptied), define(_SOURCES, means * change)
            return _without_poles(self._attempts.sheet, blocks, sources, s_of_z, ending)
        if self._is_patient:
            source = define(_SOURCE, means * change * self._basis, is_number=True)
            blocks = self.kernel, completion, settled, emptied
            both = row(self._gains.func(S.Zero), lags), means * change
            return Kernel(*blocks, source, completion.func(lam), ending, unreduced=both)
        at_root = define(_AT_ROOT, self._attempts.sheet.parts[s_of_z.name].definition.xreplace({z: xi}))
        k11, k12, k21, k22 = self._entries(at_root)
        # x(z) has no pole at the root, so there the source is orthogonal to the null vector. In the unknowns
        # x(0)·K(λ) this condition stays regular where the root passes through 0. And k21 is never 0.
        null = define(_NULL, change.func(at_root) * column(xi - k22, k21))
        means = define(_MEANS, row(entry(null, 2), -entry(null, 1)))
        start, divisor = self._start(entry(means, 1), entry(means, 2))
        source, empty = define(_SOURCE, means * change), start * completion.func(lam)
        equation = (xi - k11) * (xi - k22) - k12 * k21
        return Kernel(
            self.kernel, completion, settled, start * emptied, source, empty, ending, equation, divisor
        )

    def _entries(self, point: Expr) -> list[Expr]:
        return [entry(self.kernel.func(point), a, b) for a in (1, 2) for b in (1, 2)]

    def _start(self, first: Expr, second: Expr) -> tuple[Expr, Expr]:
        """x(0), from the two entries of x(0)·K(λ), and the determinant by which that divides.

        K(λ) is nearly singular when the root is small. Substituting back, unlike Cramer's rule, keeps
        the rounding error in the direction that V takes to 0.
        """
        k11, k12, k21, k22 = self._entries(lam)
        divisor = self._define(_DIVISOR, k11 * k22 - k12 * k21)
        known = self._define(_FIRST_ENTRY, (first * k22 - second * k21) / divisor)
        return self._define(_BOUNDARY, row(known, (first - known * k11) / k21)), divisor


_PLACE = Topic.KERNEL.term(
    "place",
    r"\mathbf{e}",
    "unit column for the outcome in which profile {r} accepts its first gap {k}, or fails if {k = 0}",
    k,
    r,
)
_OUTCOMES = Topic.KERNEL.term("U", "U", "row of the outcomes of a first attempt with the lag {y}", y, s)
_TYPE = Topic.KERNEL.term("V", "V", "column of {'V'} for the type {(i, k, r)}", i, k, r, s)
_COVERED = Topic.KERNEL.term(
    "ycut", r"\hat{y}", "part of first gap {k} of profile {r} that the lag {y} covers", k, r, y
)
_CHANGES = Topic.IDLE.term("Lam", r"\Lambda", "row that a lag {y} adds to the right-hand side of (3.8)", y, s)
_SUCCESS_CHANGE = Topic.IDLE.term(
    "Lamgap",
    r"\Lambda",
    "entry of that row for a success on first gap {k} of profile {r}, after a lag {y}",
    k,
    r,
    y,
    s,
)
_IDLE_SUCCESS = Topic.IDLE.term(
    "Pidle",
    "P_idle",
    "probability that first gap {k} of profile {r} is accepted with what is left of a lag {y}",
    k,
    r,
    y,
)


def outcome_for_each_gap(attempts: Attempts, s_of_z: Expr) -> Kernel:
    """The kernel of the paper's model, whether or not (4.15) holds. The stream is Poisson."""
    stream, define, u, p = attempts.stream, attempts.sheet.define, at_first(gap), at_first(gap_probability)
    place = define(_PLACE, unit((M + 1) * (r - 1) + k + 1, (M + 1) * R)).func
    covered = define(_COVERED, minimum(y, u))
    success, failure = attempt.queued_attempt(stream, covered, u - covered)
    idle_success, idle_failure = attempt.exceptional_attempt(stream, lam, u, y, u - covered)

    def by_outcome(succeeds: Expr, fails: Expr, lost: Expr = S.Zero) -> Expr:
        fails = by_discount(attempts.over_passage(fails)) - lost
        return Sum(succeeds * transpose(place(k, r)) + p * fails * transpose(place(0, r)), GAPS, PROFILES)

    outcomes = define(_OUTCOMES, by_outcome(success, failure))
    gained = define(_SUCCESS_CHANGE, (1 - s / lam) * define(_IDLE_SUCCESS, idle_success) - success)
    # A failure loses what a success gains, discounted over the gap. Few terms remain beside that.
    lost = exp(-s * u) * stream.passage()
    rest = (1 - s / lam) * (idle_failure + lost * idle_success) - failure - lost * success
    change = define(_CHANGES, by_outcome(gained, rest, exp(-s * u) * gained))
    served = SHARE[r] * gap_probability * attempt.merging(merging_time)
    later = attempts.times_passage(served * attempts.retry_success * attempts.reach) * place(0, r)
    completed = define(_TYPE, Piecewise((served * place(k, r), Eq(i, 1)), (later, True)))

    def product(term: Term, point: Expr, right: Expr) -> Expr:
        return define(
            term, Sum(completed.xreplace({s: point}) * right.xreplace({y: attempts.named_lag}), *TYPES)
        )

    blocks = (
        product(_KERNEL, s, outcomes),
        product(_COMPLETION, s, S.One),
        product(_SETTLED, S.Zero, outcomes),
        product(_EMPTIED, lam, outcomes),
    )

    def ending(counts: bool) -> Expr:
        at_once = Sum(p * place(k, r), GAPS)
        if counts:
            return z * at_once + z**2 * attempts.counted_retries * place(0, r)
        return at_once + attempts.times_passage(attempts.failed_retries) * place(0, r)

    return _without_poles(attempts.sheet, blocks, product(_SOURCES, lam, change), s_of_z, ending)
