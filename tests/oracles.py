"""Second methods in double precision. They share nothing with the solver but the scenario."""

from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np


@cache
def _rows(scenario, profile):
    """The gaps and probabilities of each attempt. The last row repeats, and there are at least two."""
    last = scenario.attempts or max(len(profile.critical_gaps), len(profile.probabilities), 2)
    assert scenario.attempts or profile.impatience in (0, 1)
    rows = []
    for i in [1, 1] if last == 1 else range(1, last + 1):
        listed = profile.critical_gaps[min(i, len(profile.critical_gaps)) - 1]
        gaps = [
            profile.merging_time + profile.impatience ** (i - 1) * (u - profile.merging_time) for u in listed
        ]
        rows.append(list(zip(gaps, map(float, profile.probabilities_at(i)), strict=True)))
    return rows


def _service(scenario, lag, s):
    """For a driver who starts with this lag: each way to end as (gap, Δ, at once, transform at s)."""
    q = float(scenario.major_flow) / 3600

    def fails(gap, clear):
        rest = max(float(gap) - clear, 0)
        return np.exp(-s * clear) * q / (q + s) * -np.expm1(-(q + s) * rest) if q else 0 * s

    for profile in scenario.profiles:
        first, *later = _rows(scenario, profile)
        merged = float(profile.share) * np.exp(-s * float(profile.merging_time))
        for gap, p in first:
            yield gap, profile.merging_time, True, merged * p * np.exp(-q * max(float(gap - lag), 0))
        waited = merged * sum(p * fails(gap, float(lag)) for gap, p in first)
        for row in later:
            failed = sum(p * fails(gap, 0) for gap, p in row)
            for gap, p in row:
                repeats = 1 / (1 - failed) if row is later[-1] else 1
                yield gap, profile.merging_time, False, waited * repeats * p * np.exp(-q * float(gap))
            waited = waited * failed


def capacity(scenario, full_reuse):
    """From the Markov chain on exact lags, with the mean service time by a complex step."""
    lags, index, steps = [Fraction(0)], {0: 0}, []
    for start, lag in enumerate(lags):
        for gap, time, at_once, transform in _service(scenario, lag, 1e-30j):
            left = (max(gap, lag) if at_once and full_reuse else gap) - time
            if (end := index.setdefault(left, len(lags))) == len(lags):
                lags.append(left)
            steps.append((start, end, transform))
    chain = np.zeros((len(lags), len(lags)), dtype=complex)
    for start, end, transform in steps:
        chain[start, end] += transform
    return 3600 / (stationary(chain.real) @ chain.imag.sum(axis=1) / -1e-30)


def queue_probabilities(scenario, levels=120):
    """The chain on (queue at departure, lag), cut off, with Theorem 1's integral by quadrature."""
    platoon, z = scenario.platoon, np.exp(2j * np.pi * np.arange(512) / 512)
    if mean := platoon.geometric_mean:
        batch = z / (float(mean) - float(mean - 1) * z)
    else:
        batch = sum(float(p) * z**size for size, p in zip(platoon.sizes, platoon.probabilities, strict=True))
    rate = float(scenario.minor_flow / platoon.mean) / 3600
    s = rate * (1 - batch)
    ends = list(_service(scenario, 0, s))
    lags = sorted({gap - time for gap, time, _, _ in ends})

    def row(lag):
        transforms = np.zeros((len(z), len(lags)), dtype=complex)
        for gap, time, _, transform in _service(scenario, lag, s):
            transforms[:, lags.index(gap - time)] += transform
        return transforms

    def after_idling(lag):
        cuts = sorted(
            {0.0, float(lag), *(float(gap) for gap, _, at_once, _ in ends if at_once and gap < lag)}
        )
        total = np.exp(-rate * float(lag)) * row(0)
        for low, high in pairwise(cuts):
            for node, weight in zip(*np.polynomial.legendre.leggauss(10), strict=True):
                left = low + (high - low) * (node + 1) / 2
                total += weight * (high - low) / 2 * rate * np.exp(-rate * (float(lag) - left)) * row(left)
        return total

    queued = np.fft.fft(np.stack([row(lag) for lag in lags], axis=1), axis=0).real / len(z)
    first = np.stack([after_idling(lag) for lag in lags], axis=1) * (batch / z)[:, None, None]
    chain = np.zeros((levels, len(lags), levels, len(lags)))
    chain[0] = (np.fft.fft(first, axis=0).real / len(z))[:levels].swapaxes(0, 1)
    for level in range(1, levels):
        chain[level, :, level - 1 :] = queued[: levels - level + 1].swapaxes(0, 1)
    return stationary(chain.reshape(levels * len(lags), -1)).reshape(levels, -1).sum(axis=1)


def stationary(chain):
    system = np.eye(len(chain)) - chain
    system[:, -1] = 1
    return np.linalg.solve(system.T, np.eye(len(chain))[-1])
