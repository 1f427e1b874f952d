"""The factors of the service kernel A = UV, for all types at once.

U takes a lag to the *outcome* of the first attempt, and V takes that to the type of the driver.
Under (4.15) there are two outcomes for each phase of the stream. Otherwise each first gap has its own
success, and each profile its own failure.
"""

from dataclasses import dataclass

from sympy import Add, Dummy, Eq, Expr, Min, Piecewise, S, Sum, cancel, exp, transpose

from symgap.formulas import vocabulary
from symgap.formulas.derivation.collecting import merged
from symgap.formulas.general.attempts import GeneralAttempts, lag
from symgap.formulas.general.language import (
    GAPS,
    PROFILES,
    TYPES,
    M,
    R,
    Sheet,
    Term,
    column,
    gap,
    gap_probability,
    i,
    k,
    merging_time,
    ones,
    r,
    row,
    share,
    unit,
)
from symgap.formulas.vocabulary import Name
from symgap.symbolic import attempt
from symgap.symbolic.streams.bunched import Bunched
from symgap.symbolic.symbols import lam, s, y

_OUTCOMES = Term(Name("U", "transform of a first attempt with the lag y, by outcome"), "U", variables=(y, s))
_CHANGE = Term(
    Name("Lam", "U of a driver who finds no queue, times 1 - s/lam, less U"), r"\Lambda", variables=(y, s)
)
_TYPE = Term(
    Name("V", "transform of the rest of a service of type ({0}, {1}, {2}), by outcome"), "V", (i, k, r), (s,)
)
_KERNEL = Term(vocabulary.KERNEL, "K", variables=(s,))
_COMPLETION = Term(vocabulary.COMPLETION, "v", variables=(s,))
_SETTLED = Term(vocabulary.SETTLED, "K", variables=(s,), mark=r"\mathrm{sat}")
_EMPTIED = Term(vocabulary.EMPTIED, "K", variables=(s,), mark=r"\mathrm{e}")
_SOURCE = Term(Name("Omega", "right-hand side of (3.8), for each entry of c"), r"\Omega", variables=(s,))
_IDLE_GAIN = Term(
    Name("wstar", f"{vocabulary.GAIN} for a driver who finds no queue"), "{w^*}", variables=(y,)
)
_IDLE_NEXT = Term(
    Name("hstar", "h for a driver who comes after the lag, times 1 - s/lam"), "{h^*}", variables=(s,)
)
_UNIT = Term(
    Name("e", "outcome in which profile {1} accepts its first gap {0}, or fails if {0} = 0"), "e", (k, r)
)
_COVERED = Term(
    Name("ycut", "part of first gap {0} of profile {1} that the lag y covers"), r"\hat{y}", (k, r), (y,)
)
_IDLE_SUCCESS = Term(
    Name("astar", "chance of first gap {0} of profile {1} for a driver who finds no queue"),
    "{a^*}",
    (k, r),
    (y,),
)
_SUCCESS_CHANGE = Term(
    Name("Lamgap", "entry of Lam for a success on first gap {0} of profile {1}"), r"\Lambda", (k, r), (y, s)
)


@dataclass(frozen=True)
class GeneralKernel:
    """The products of U and V that a queue needs, as functions of s."""

    kernel: Expr  # V U
    completion: Expr  # V·1
    settled: Expr  # V(0) U
    emptied: Expr  # V(λ) U
    source: Expr  # V(λ) ((1 − s/λ) U* − U)


def _products(
    attempts: GeneralAttempts, outcomes: Expr, change: Expr, at_once: Expr, failure: Expr
) -> GeneralKernel:
    """The kernel, from the rows U and Λ and the columns that pick a first success and a first failure."""
    define = attempts.sheet.define
    served = share[r] * attempt.merging(merging_time[r])
    later = attempts.reach(failure) * attempts.accepted
    completed = define(_TYPE, Piecewise((served * at_once, Eq(i, 1)), (served * later, True)))

    def product(point: Expr, right: Expr) -> Expr:
        return Sum(completed.xreplace({s: point}) * right.xreplace({y: lag}), *TYPES)

    return GeneralKernel(
        define(_KERNEL, product(s, outcomes)),
        define(_COMPLETION, product(s, S.One if attempts.passage.is_commutative else ones)),
        define(_SETTLED, product(S.Zero, outcomes)),
        define(_EMPTIED, product(lam, outcomes)),
        define(_SOURCE, product(lam, change)),
    )


def _without_pole(transform: Expr) -> Expr:
    """The transform times 1 − s/λ, term by term so that a pole at s = λ cancels."""
    return Add(*((lam - s) * term / lam for term in Add.make_args(transform)))


def two_outcomes(attempts: GeneralAttempts) -> GeneralKernel:
    """The kernel under (4.15). The outcomes are the two parts of a lag's outlook, for a gap of length 0."""
    stream, define, passage = attempts.stream, attempts.sheet.define, attempts.passage
    gain, next_vehicle = map(attempts.named, attempt.with_lag(stream, y, -y))
    late_gain, late_next = map(attempts.named, stream.after_idling(S.Zero, lam))
    runs_out, growth = exp(-lam * y), gain.exp.coeff(y)
    idle_gain = define(_IDLE_GAIN, (gain - runs_out) * attempt.idling(growth, lam) + runs_out * late_gain)
    if isinstance(stream, Bunched):
        moved, idle_change = S.One, define(_IDLE_NEXT, _without_pole(late_next)) - passage
    else:
        # Every failure on a Poisson stream ends in the same passage, which can therefore go to V.
        moved, next_vehicle = passage, next_vehicle / passage
        idle_change = cancel(_without_pole(late_next) / passage - 1)
    # Idling within the lag multiplies exp(−sy) by λ/(λ − s), so only the lag that runs out changes it.
    change = row((1 - s / lam) * idle_gain - gain, runs_out * idle_change)
    first_gap = attempts.accepted_gap.func(1, r, s)
    failure = column(attempts.failed(first_gap, S.Zero) / moved, 1) * moved
    at_once = column(attempts.accepted.xreplace({i: S.One}), 0)
    return _products(
        attempts, define(_OUTCOMES, row(gain, next_vehicle)), define(_CHANGE, change), at_once, failure
    )


def outcome_for_each_gap(attempts: GeneralAttempts) -> GeneralKernel:
    """The kernel of the paper's model, whether or not (4.15) holds. The stream is Poisson."""
    stream, define, u, p = attempts.stream, attempts.sheet.define, gap[1, k, r], gap_probability[1, k, r]
    place = define(_UNIT, unit((M + 1) * (r - 1) + k + 1, (M + 1) * R)).func
    covered = define(_COVERED, Min(y, u))
    success, failure = attempt.queued_attempt(stream, covered, u - covered)
    idle_success, idle_failure = attempt.exceptional_attempt(stream, lam, u, y, u - covered)

    def over_passage(transform: Expr) -> Expr:
        return _by_discount(attempts.named(transform).xreplace({attempts.passage: S.One}))

    def by_outcome(succeeds: Expr, fails: Expr) -> Expr:
        return Sum(succeeds * transpose(place(k, r)) + p * fails * transpose(place(0, r)), GAPS, PROFILES)

    outcomes = define(_OUTCOMES, by_outcome(success, over_passage(failure)))
    gained = define(_SUCCESS_CHANGE, (1 - s / lam) * define(_IDLE_SUCCESS, idle_success) - success)
    # A failure loses what a success gains, discounted over the gap. Few terms remain beside that.
    rest = (1 - s / lam) * (idle_failure + exp(-s * u) * stream.passage() * idle_success)
    rest = over_passage(rest - failure - exp(-s * u) * stream.passage() * success)
    change = define(_CHANGE, by_outcome(gained, rest - exp(-s * u) * gained))
    return _products(attempts, outcomes, change, p * place(k, r), place(0, r) * attempts.passage)


def _by_discount(expression: Expr) -> Expr:
    """A rational function of s times exponentials, as a sum with one term for each exponential."""
    letters: dict[Expr, Expr] = {}
    plain = expression.replace(exp, lambda x: letters.setdefault(exp(x), Dummy()))
    back = {letter: value for value, letter in letters.items()}
    groups: dict[Expr, Expr] = {}
    for term in Add.make_args(plain.expand(deep=True, power_base=False, power_exp=False)):
        coefficient, monomial = term.as_independent(*back, as_Add=False)
        key = merged(monomial.xreplace(back))
        groups[key] = groups.get(key, 0) + coefficient
    return Add(*(cancel(coefficient).expand() * key for key, coefficient in groups.items()))


def empty_road(sheet: Sheet) -> GeneralKernel:
    """The kernel with no major flow. Every driver merges at once, so there is one outcome."""
    service = sheet.define(_COMPLETION, Sum(share[r] * attempt.merging(merging_time[r]), PROFILES))
    at_rate = service.func(lam)
    return GeneralKernel(
        sheet.define(_KERNEL, service),
        service,
        sheet.define(_SETTLED, S.One * service.func(0)),
        sheet.define(_EMPTIED, at_rate),
        sheet.define(_SOURCE, -s / lam * at_rate),
    )
