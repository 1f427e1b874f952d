"""The queue that never empties, on a stream with one phase: Lemma 2 with f(0) = 0, and Lemma 1.

A lag y multiplies the chance of a first gap by the *gain* exp(γy), with γ the rate of the stream. So all that
a driver takes over from the one ahead is the mean gain w, and the transform L of the lag:

1. The probability of each type is linear in w, and w is the mean gain over the types. That gives w.
2. Each failed attempt lets one major vehicle pass, and those pass at the major flow. That gives the capacity.
3. Lemma 1 is linear in the gain and in exp(−sy), which gives the service time.

Where (4.15) fails, a first gap x uses a lag only up to x. Then w and L are functions of x, and step 1 is
a linear system with one unknown for each first gap. derivations/rank_two.md works through the steps.
"""

from sympy import Dummy, Expr, S, Sum, Symbol, cancel, exp, transpose

from symgap.algebra.signatures import Signatures
from symgap.formulas.derivation.attempts import Attempts, at_first, gap, merging_time, over_gaps
from symgap.formulas.derivation.moments import IN_S
from symgap.formulas.derivation.sheet import GAPS, PROFILES, Term, Topic, require_shape
from symgap.notation.operators import maximum, minimum, unit
from symgap.symbolic import attempt
from symgap.symbolic.parameters import SHARE
from symgap.symbolic.streams.stream import Stream
from symgap.symbolic.symbols import M, R, i, k, r, s, y

THRESHOLD = Symbol("x", positive=True)
"""A first gap, as the argument of a function that uses a lag only up to that."""

_GAIN = "mean factor by which the lag raises the chance of a first gap"
_AT_ONCE = Topic.LAG.term("A", "A", "probability that profile {r} accepts its first gap", r)
_PLACE = Topic.LAG.term("place", r"\mathbf{e}", "unit column for first gap {k} of profile {r}", k, r)
_LATER = Topic.LAG.term(
    "wlater",
    r"\bar{w}",
    "mean factor by which the lag raises the chance of a first gap {x}, if every driver were to make retries",
    THRESHOLD,
)
_SLOPE = Topic.LAG.term(
    "wslope",
    r"\Psi",
    "column of the slopes of the mean factor for a first gap {x}, in the mean factors of the driver ahead",
    THRESHOLD,
)
_FORGOTTEN = Topic.LAG.term("excess", r"\varepsilon", "mean time by which the lag exceeds {x}", THRESHOLD)
_FIRST_FAILURE = Topic.SCANNING.transform(
    "Fsat", "F_sat", "the duration of the first attempt of profile {r}, counted only if it fails", r
)
_ACCEPTED_LAG = Topic.LAG.transform(
    "Tlag",
    "T_lag",
    "the lag that attempt {i} of profile {r} leaves, counted only if it succeeds with no lag",
    i,
    r,
    is_brief=True,
)
_SCANNING = Topic.SCANNING.transform("mu", r"\mu", "the scanning time of profile {r}", r)


class SaturatedQueue:
    """The stationary lag and what follows from it.

    It has the blocks of a `transforms.Queue` that need no λ.
    """

    def __init__(self, attempts: Attempts, *, has_short_gaps: bool) -> None:
        self._attempts, self._define = attempts, attempts.sheet.define
        self._cut = (THRESHOLD,) * has_short_gaps
        self._used = minimum(attempts.named_lag, THRESHOLD) if has_short_gaps else attempts.lag
        self._place = self._define(_PLACE, unit(M * (r - 1) + k, M * R)) if has_short_gaps else S.One
        self._gain = self._mean_gain() * self._place
        self._at_once = self._define(_AT_ONCE, attempts.accepted(S.One, self._gain), is_number=True)

    def _mean_gain(self) -> Expr:
        """Step 1: w = start + w·slope, where `start` is the mean gain if every first attempt fails."""
        attempts, place = self._attempts, self._place
        gain = attempt.with_lag(attempts.stream, self._used, -self._used).success
        meaning = f"{_GAIN}{' {x}' * bool(self._cut)}, behind a driver of profile {{r}} who has made retries"
        term = Topic.LAG.term("wretry", "w_retry", meaning, r, *self._cut)
        later = self._define(term, attempts.retried(attempts.accepted(i, gain), S.Zero))
        change = attempts.accepted(S.One, gain * place) - attempts.accepted(S.One, place) * later
        start, slope = (Sum(SHARE[r] * x, PROFILES) for x in (later, change))
        if self._cut:
            by_gap = map(self._for_first_gap, (self._define(_LATER, start), self._define(_SLOPE, slope)))
            start, slope = (Sum(x * transpose(place), GAPS, PROFILES) for x in by_gap)
        meaning = f"row that has, for each first gap, the {_GAIN}" if self._cut else _GAIN
        return self._define(Topic.LAG.term("w", "w", meaning), start * (1 - slope) ** -1)

    def _for_first_gap(self, function: Expr) -> Expr:
        return function.xreplace({THRESHOLD: at_first(gap)})

    def _over_lags(self, term: Term, function: Expr) -> Expr:
        """The mean of a function of the lag, for the first gap k of profile r.

        It is Lemma 2's (4.8) and (4.9).
        """
        attempts = self._attempts
        first, later = attempts.accepted(S.One, function * self._gain), attempts.accepted(i, function)
        if not self._cut:
            later = attempts.named(_ACCEPTED_LAG, function)
            first = self._gain * at_first(later)
        mean = Sum(SHARE[r] * (first + (1 - self._at_once) * attempts.retried(later, S.Zero)), PROFILES)
        return self._for_first_gap(self._define(term, mean, is_number=True))

    def capacity(self, stream: Stream) -> Expr:
        """Step 2, in vehicles a second.

        The model forgets the time by which a lag exceeds the gap that it covers.
        """
        retries, flow = self._attempts.retries.xreplace({s: S.Zero}), 1 / _mean_headway(stream)
        failures = (1 - self._at_once) * retries
        if self._cut:
            excess = self._over_lags(_FORGOTTEN, maximum(0, self._attempts.named_lag - THRESHOLD))
            failures -= flow * over_gaps(excess, S.One)
        return flow / Sum(SHARE[r] * failures, PROFILES)

    @property
    def saturated(self) -> Expr:
        """Step 3: the transform of the scanning time of profile r."""
        attempts, words = self._attempts, "the lag, cut off at {x}" if self._cut else "the lag"
        term = Topic.LAG.transform("L", "L", words, *self._cut)
        lag = self._over_lags(term, exp(-s * self._used))
        accepted, next_vehicle = (
            attempts.accepted(S.One, self._gain, s),
            over_gaps(lag, S.One) * attempts.passage,
        )
        failure = self._define(_FIRST_FAILURE, attempts.failed(accepted, next_vehicle), is_number=True)
        return self._define(_SCANNING, self._at_once + failure * attempts.failed_retries)

    def completed(self, row: Expr) -> Expr:
        """The mean over the profiles of a scanning time and the merge that follows it."""
        return Sum(SHARE[r] * attempt.merging(merging_time) * row, PROFILES)


def _mean_headway(stream: Stream) -> Expr:
    """The mean major headway, after a check that the attempts account for all the time between vehicles.

    They do if the mean time to the next vehicle is that of a failure, or else that of a merge and the lag.
    """
    critical, merging = Dummy(), Dummy()
    left = attempt.with_lag(stream, attempt.lag_left(critical, merging), S.Zero).next_vehicle
    for outlook in (attempt.with_lag(stream, y, critical - y), stream.after_vehicle(critical)):
        through = (
            attempt.failure(stream, outlook, critical) + outlook.success * attempt.merging(merging) * left
        )
        is_all = Signatures().is_zero(IN_S.of(through - outlook.next_vehicle, S.One))
        require_shape(is_all, "the attempts do not account for all the time between major vehicles")
    return cancel(IN_S.of(outlook.next_vehicle, S.One))
