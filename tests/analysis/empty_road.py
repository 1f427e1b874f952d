"""The queue of a period with no major flow, exactly: a recursion over steps of one merging time."""

from fractions import Fraction

import numpy as np


def _arrivals(mean, sizes, length):
    """The number of vehicles in a Poisson number of platoons, by Panjer's recursion."""
    masses = [np.exp(np.longdouble(-mean.numerator) / mean.denominator)]
    for n in range(1, length):
        terms = (size * float(chance) * masses[n - size] for size, chance in sizes.items() if size <= n)
        masses.append(sum(terms) * mean.numerator / mean.denominator / n)
    return np.array(masses, dtype=np.longdouble)


def queue_at(time, merging_time, flow, backlog, sizes=None):
    """P(X = n) at this time. X(t + Δ) is max(X(t) − 1, 0) plus the arrivals, and nobody leaves before Δ."""
    sizes = sizes or {1: Fraction(1)}
    rate = Fraction(flow) / 3600 / sum(size * chance for size, chance in sizes.items())
    steps, rest = divmod(Fraction(time), Fraction(merging_time))
    length = backlog + int(flow * time / 3600 + 12 * max(sizes) * (flow * time / 3600) ** 0.5) + 60
    masses = np.concatenate([np.zeros(backlog), _arrivals(rate * rest, sizes, 80)])[:length]
    step = _arrivals(rate * Fraction(merging_time), sizes, 80)
    for _ in range(steps):
        masses = np.convolve(np.concatenate([masses[:1] + masses[1:2], masses[2:]]), step)[:length]
    return masses
