"""A bound on all that happens from the last attempt kept on, for a proof. docs/proofs.md has the lemma.

From there, no gap is longer than u, and every attempt succeeds with at least the probability p. A failure
lasts at most u. So the time τ until the accepted gap is at most u times a geometric number G, for which
E[Gⁿ] ≤ n!/pⁿ. About any s with Re s ≥ 0, the n-th Taylor coefficient of E[exp(−sτ); any event] is therefore
at most (u/p)ⁿ in size. That of a function of the lag, which is at most u too, is at most uⁿ.
"""

import numpy as np

from symgap.errors import PrecisionError
from symgap.numeric.arithmetic import Array
from symgap.numeric.series import Series


class Remainder:
    """The bound, from the longest gap and from the last attempt's matrix of successes, both as balls."""

    def __init__(self, longest_gap: Array, successes: Series) -> None:
        self._longest_gap, self._phases = longest_gap, successes.terms.shape[-1]
        least = min(chance.lower() for chance in successes.value.sum(axis=-1).flat)
        if not least > 0:
            raise ZeroDivisionError("the chance of success could not be told from zero")
        self._longest_wait = longest_gap / least

    def of_wait(self, s: Series) -> Series:
        """Balls that hold the transform of τ on any event, from each phase to each phase."""
        return _majorant(s, self._longest_wait) * s.arithmetic.array(np.ones((self._phases,) * 2, dtype=int))

    def of_lag(self, s: Series) -> Series:
        """Balls that hold exp(−s·lag) or, for s = 0, any probability."""
        return _majorant(s, self._longest_gap)


def _majorant(s: Series, scale: Array) -> Series:
    """Balls about 0 that hold each series in s whose n-th coefficient is at most scaleⁿ."""
    if not all(point.real >= 0 for point in s.value.flat):
        raise PrecisionError("the attempts that were left out have no bound where Re s < 0")
    sizes = np.abs(s.terms) * scale
    sizes[0] = s.arithmetic.array(0)
    geometric = 1 / (1 - Series(s.arithmetic, sizes, s.order))
    return geometric.map(lambda terms: s.arithmetic.within(terms, like=s.terms))
