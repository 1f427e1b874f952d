"""Far probabilities of a queue length: how large a circle may be, and where they become geometric."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symgap.numeric.arithmetic import Array

_STEADY_RATIOS = 12


@dataclass(frozen=True)
class Convergence:
    """A radius within which X(z) is analytic, and the kernel accurate."""

    log_radius: float = 0.0
    """Its logarithm to base 10."""
    is_pole: bool = False
    """Whether the dominant pole lies just outside it."""


def geometric_from(terms: Array, digits: int) -> int:
    """From some probabilities in doubles, a guess at where their ratios become steady to so many digits."""
    ratios = terms[1:] / terms[:-1]
    changes = np.abs(ratios / ratios[-1] - 1)
    six, twelve = (np.flatnonzero(~(changes < bound)).max(initial=0) + 1 for bound in (1e-6, 1e-12))
    return int(twelve + (twelve - six + 1) * (digits - 11) / 6)


def continued(head: Callable[[int], Array], count: int, digits: int, guess: int, pole: float) -> Array:
    """So many terms of a sequence that becomes geometric, given a way to compute its first ones.

    The ratio of neighbours tends to 1/pole, and changes ever less. So if the last ratios computed are
    steady to so many digits, continuing with them loses at most the digits of count².
    """
    length = guess + _STEADY_RATIOS
    while 3 * length < 2 * count:
        terms = head(length)
        ratios = terms[:, -_STEADY_RATIOS:] / terms[:, -_STEADY_RATIOS - 1 : -1]
        last = ratios[:, -1:]
        is_steady = all(change * 10**digits < 1 for change in abs(ratios / last - 1).flat)
        if is_steady and abs(float(last[0, 0]) * pole - 1) < 1e-4:
            return np.hstack([terms, terms[:, -1:] * np.cumprod(last.repeat(count - length, axis=1), axis=1)])
        length += length // 2
    return head(count)
