"""The saturated queue on a stream with one phase, under (4.15), where no matrix is needed.

A lag y multiplies the chance of every first gap by exp(γy). So all that a driver takes over from the
one ahead is the mean w of that factor, which solves one linear equation, and the transform L of the lag.
"""

from sympy import Eq, Expr, Piecewise, S, Sum, exp

from symgap.formulas import vocabulary
from symgap.formulas.derivation.saturated import mean_headway
from symgap.formulas.general.attempts import GeneralAttempts, lag
from symgap.formulas.general.language import GAPS, PROFILES, TYPES, N, Term, i, k, merging_time, r, share
from symgap.formulas.vocabulary import Name
from symgap.symbolic import attempt
from symgap.symbolic.streams.stream import Stream
from symgap.symbolic.symbols import s

_SAT = r"\mathrm{sat}"
_GAIN_AFTER_RETRIES = Term(Name("Hwsat", f"{vocabulary.GAIN} after the retries of profile {{0}}"), "w", (r,))
_GAIN = Term(Name("wsat", f"{vocabulary.GAIN} in a saturated queue"), "w")
_AT_ONCE = Term(vocabulary.AT_ONCE, "A", (r,))
_TYPE = Term(Name("Ptype", "probability of the type ({0}, {1}, {2}) in a saturated queue"), r"\pi", (i, k, r))
_LAG = Term(vocabulary.LAG, "L", variables=(s,))
_FIRST_FAILURE = Term(
    Name("Fsat", "transform of a failed first attempt of profile {0}, in a saturated queue"),
    "F",
    (r,),
    (s,),
    _SAT,
)
_FAILED_RETRIES = Term(vocabulary.FAILED_RETRIES, "H", (r,), (s,))
_SCANNING = Term(vocabulary.SCANNING, r"\mu", (r,), (s,))
_RETRIES = Term(vocabulary.RETRIES, r"\nu", (r,))
_LATER = (i, 2, N)


class ScalarForm:
    """The capacity and the saturated service time, as sums over the types."""

    def __init__(self, attempts: GeneralAttempts) -> None:
        self._attempts, define = attempts, attempts.sheet.define
        self._reach = attempts.reach()
        self._visits = self._reach.xreplace({s: S.Zero})
        first, chance = attempts.accepted.xreplace({i: S.One}), attempts.accepted_gap.func(1, r, 0)
        gain = attempt.with_lag(attempts.stream, lag, -lag).success
        later = define(_GAIN_AFTER_RETRIES, Sum(self._visits * attempts.accepted * gain, GAPS, _LATER))
        # w is the mean of the gain over the types, whose probabilities below are linear in w.
        slope = Sum(first * gain.xreplace({i: S.One}), GAPS) - chance * later
        self._gain = define(_GAIN, Sum(share[r] * later, PROFILES) / (1 - Sum(share[r] * slope, PROFILES)))
        self._at_once = define(_AT_ONCE, self._gain * chance)
        self._types = Piecewise(
            (share[r] * self._gain * first, Eq(i, 1)),
            (share[r] * (1 - self._at_once) * self._visits * attempts.accepted, True),
        )

    def capacity(self, stream: Stream) -> Expr:
        """Each failed attempt lets one major vehicle pass, and those pass at the major flow."""
        retries = self._attempts.sheet.define(_RETRIES, Sum(self._visits, _LATER))
        return 1 / mean_headway(stream) / Sum(share[r] * (1 - self._at_once) * retries, PROFILES)

    def service_time(self) -> Expr:
        """The transform of Lemma 1, summed over the types and averaged over the lag."""
        attempts, define = self._attempts, self._attempts.sheet.define
        lags = define(_LAG, Sum(define(_TYPE, self._types) * exp(-s * lag), *TYPES))
        first = attempts.failed(self._gain * attempts.accepted_gap.func(1, r, s), lags * attempts.passage)
        failure = define(_FIRST_FAILURE, first)
        retries = define(_FAILED_RETRIES, Sum(self._reach * attempts.accepted, GAPS, _LATER))
        scanning = define(_SCANNING, self._at_once + failure * retries)
        return Sum(share[r] * attempt.merging(merging_time[r]) * scanning, PROFILES)
