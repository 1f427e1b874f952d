"""Surveys with known parameters, drawn in plain steps that share nothing with the package."""

import math

import numpy as np


def poisson(random, size, flow=600):
    return random.exponential(3600 / flow, size)


def bunched(random, size, flow=600, minimum=2.0, free=0.7):
    excess = random.exponential((3600 / flow - minimum) / free, size)
    return minimum + excess * (random.random(size) < free)


def platooned(random, size, flow=600, ratio=4, durations=(60, 120)):
    rates = np.array([ratio, 1]) * flow / 3600 * sum(durations) / (ratio * durations[0] + durations[1])
    times, clock, regime = [], 0, 0
    while len(times) < size + 200:
        stay = random.exponential(durations[regime])
        times += sorted(clock + stay * random.random(random.poisson(rates[regime] * stay)))
        clock, regime = clock + stay, 1 - regime
    return np.diff(times[199 : size + 200])


def lognormal(random, mean, deviation, size=None):
    variance = math.log(1 + (deviation / mean) ** 2)
    return random.lognormal(math.log(mean) - variance / 2, variance**0.5, size)


def offers(
    random, drivers, mean=6.2, deviation=1.5, alpha=1, afresh=0, flow=600, merging_time=3.3, kind="car"
):
    """Rows of driver, class, gap and accepted. The share `afresh` of the drivers is inconsistent."""
    rows = []
    for driver, first in enumerate(lognormal(random, mean, deviation, drivers)):
        is_erratic, shrink, accepted = random.random() < afresh, 1, False
        while not accepted:
            first = lognormal(random, mean, deviation) if is_erratic else first
            gap = random.exponential(3600 / flow)
            accepted = gap >= min(first, merging_time + shrink * (first - merging_time))
            rows.append((f"{kind}{driver}", kind, gap, bool(accepted)))
            shrink *= alpha
    return rows
