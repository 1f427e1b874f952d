"""Far probabilities of a queue length: how large a circle may be, and where they become geometric."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symgap.numeric.arithmetic import Array
from symgap.numeric.series import Series
from symgap.queueing.expansion import LengthQueue
from symgap.queueing.state import SteadyState

_GRID, _ROUNDS = 24, 5
_STEADY_RATIOS = 12


@dataclass(frozen=True)
class Convergence:
    """A radius within which X(z) is analytic, and the kernel accurate."""

    log_radius: float = 0.0
    """Its logarithm to base 10."""
    is_pole: bool = False
    """Whether the dominant pole lies just outside it, to about six digits."""


def convergence(state: SteadyState) -> Convergence:
    """The largest radius of `Convergence` that a search along the real axis finds, for a state in doubles.

    X(z) has no negative coefficient, so its nearest singularity is on the positive axis (Pringsheim's
    theorem). Each round finds the first point of a grid that fails, and lays a finer grid just below it.
    """

    def checks(z: Series) -> Array:
        queue = LengthQueue(state, z, None)
        system = (queue.z * queue.identity - queue.kernel).value
        holds = queue.blocks.converges & (queue.spread.value[..., 0, 0] > 0)
        holds = holds & (np.linalg.slogdet(system)[0] != 0) & np.isfinite(system).all(axis=(-2, -1))
        # For K ≥ 0, the rows of (zI − K)⁻¹ have positive sums just if z exceeds K's eigenvalues.
        system = np.where(holds[..., None, None], system, queue.identity)
        sums = state.arithmetic.divide(np.ones((1, system.shape[-1])), system.mT)
        both = np.stack(np.broadcast_arrays(holds, (sums > 0).all(axis=(-2, -1))), axis=1)
        return np.asarray(both.all(axis=-1))

    found, grid = Convergence(), np.geomspace(1e-5, 30, _GRID)
    for _ in range(_ROUNDS):
        holds, is_inside = state.at_points(checks, 10 ** grid[:, None], "decay").T
        if not (first := int(np.argmin(holds & is_inside))):
            break
        found = Convergence(
            float(grid[first - 1]), bool(holds[first] and grid[first] - grid[first - 1] < 2e-6)
        )
        grid = np.linspace(grid[first - 1], grid[first], _GRID)
    return found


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
