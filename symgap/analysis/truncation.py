"""How many attempts stand for the limit N → ∞."""

from fractions import Fraction

import numpy as np

from symgap import limits
from symgap.analysis.layout import listed_attempts
from symgap.errors import LimitError
from symgap.scenario import Profile


def keeps_shrinking(profile: Profile) -> bool:
    return 0 < profile.impatience < 1 and max(profile.critical_gaps[0]) > profile.merging_time


def attempts_needed(profile: Profile, attempts: int | None, q: Fraction, accuracy: int) -> int:
    """An attempt whose gaps can repeat for ever with an error below 10^−accuracy. It is at least 2.

    The count rises with every step in accuracy, so that comparing two accuracies tests it too.
    """
    listed = listed_attempts(profile, attempts)
    if not q:
        return 2
    if not keeps_shrinking(profile):
        return max(listed, 2)
    last, count = attempts or limits.ATTEMPTS, 256
    while True:
        close = np.flatnonzero(_log_errors(profile, float(q), listed, count) < -(accuracy + 1) * np.log(10))
        if len(close) or listed + count >= last:
            break
        count *= 4
    needed = listed + int(close[0]) + accuracy // 6 if len(close) else last + 1
    if needed > last and attempts is None:
        raise LimitError(
            f"the limit of unbounded impatience needs more than {limits.ATTEMPTS:,} attempts here: "
            "set model.attempts, or ask for fewer digits"
        )
    return max(min(needed, last), 2)


def _log_errors(profile: Profile, q: float, listed: int, count: int) -> np.ndarray:
    """For each later attempt: the chance of reaching it, times how far its gaps have yet to shrink,
    times the number of repetitions that it takes. This only plans the work, and so is in floats."""
    possible = [
        (gap, p) for gap, p in zip(profile.critical_gaps[0], profile.probabilities[-1], strict=True) if p
    ]
    gaps, probabilities = np.array(possible, dtype=float).T
    merging = float(profile.merging_time)
    log_shrinking = np.arange(listed - 1, listed - 1 + count) * np.log(float(profile.impatience))
    exponents = -q * (merging + np.exp(log_shrinking)[:, None] * (gaps - merging))
    log_failures = np.log(-np.expm1(exponents) @ probabilities)
    log_successes = np.logaddexp.reduce(exponents + np.log(probabilities), axis=-1)
    return np.asarray(np.cumsum(log_failures) - log_failures + log_shrinking - log_successes)
