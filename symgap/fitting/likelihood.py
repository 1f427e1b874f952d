"""The maximum of a likelihood, and the standard errors that its curvature gives."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import optimize

from symgap.fitting.reading.sheet import Floats

LogLikelihood = Callable[[Floats], float]
Bounds = Sequence[tuple[float, float]]

CONFIDENCE = 0.95
"""The level of every interval."""
SIGNIFICANCE = 0.01
"""A test rejects if its p-value is below this."""


class FittedValue(NamedTuple):
    """A fitted value with its standard error, which is None if the data do not give one."""

    value: float
    standard_error: float | None = None


class Maximum(NamedTuple):
    """A point, and the logarithm of the likelihood there."""

    log_likelihood: float
    point: Floats


def maximise(
    function: LogLikelihood, starts: Sequence[Sequence[float]], bounds: Bounds, size: int
) -> Maximum:
    """The best of the maxima that L-BFGS-B reaches from each start, for so many observations."""
    options = {"ftol": 1e-13, "gtol": 1e-7, "maxiter": 200}
    low, high = np.array(bounds).T
    runs = [
        optimize.minimize(
            lambda x: -function(x) / size,
            np.clip(x, low, high),
            method="L-BFGS-B",
            bounds=bounds,
            options=options,
        )
        for x in starts
    ]
    best = min(runs, key=lambda run: run.fun)
    return Maximum(-float(best.fun) * size, best.x)


def covariance(function: LogLikelihood, point: Floats, steps: Floats) -> Floats | None:
    """The inverse of the observed information, by central differences. It is None unless that is a peak."""
    moves, peak = np.diag(steps), function(point)

    def drop(move: Floats) -> float:
        return 2 * peak - function(point + move) - function(point - move)

    information = np.diag([drop(move) for move in moves])
    for i, j in combinations(range(len(point)), 2):
        information[i, j] = information[j, i] = (drop(moves[i] + moves[j]) - drop(moves[i] - moves[j])) / 4
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information).min() <= 1e-10:
        return None
    return np.asarray(np.linalg.inv(information) * np.outer(steps, steps))


def with_error(value: float, gradient: Sequence[float], matrix: Floats | None) -> FittedValue:
    """A function of the fitted point, with the standard error that the delta method gives it."""
    slope = np.array(gradient)
    return FittedValue(float(value), None if matrix is None else float(np.sqrt(slope @ matrix @ slope)))
