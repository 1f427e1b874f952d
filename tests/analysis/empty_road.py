"""A period with no major flow, exactly, by a recursion that shares nothing with the solver.

Cut each service into slots of the length δ that all merging times are multiples of. One slot ends in each
time δ in which there is any, whenever the services began. So the vehicles in the system, with the slots that
the first of them has left, are a Markov chain at the times t, t + δ, … Between two multiples of δ its law is
analytic in t, so that Gauss's rule integrates it to rounding.
"""

from fractions import Fraction
from math import gcd, lcm

import numpy as np


class EmptyRoad:
    """`merging_times` and `sizes`, those of the platoons, map each value to its probability."""

    def __init__(self, period, merging_times, flow, backlog=0, sizes=None):
        times = {Fraction(time): float(share) for time, share in merging_times.items()}
        unit = lcm(*(time.denominator for time in times))
        self.slot = Fraction(gcd(*(int(time * unit) for time in times)), unit)
        self.slots = np.zeros(int(max(times) / self.slot), np.longdouble)
        self.slots[[int(time / self.slot) - 1 for time in times]] = list(times.values())
        self.sizes = {size: float(chance) for size, chance in (sizes or {1: 1}).items()}
        self.period, self.backlog, self.flow = Fraction(period), backlog, flow / 3600
        self.service = sum(float(time) * share for time, share in times.items())
        count = self.flow * float(period)
        self.length = backlog + int(count + 10 * max(self.sizes) * count**0.5) + 40 * max(self.sizes)

    def _arrivals(self, time):
        """The number of vehicles in a Poisson number of platoons, by Panjer's recursion."""
        mean = np.longdouble(self.flow * time / sum(n * chance for n, chance in self.sizes.items()))
        masses = [np.exp(-mean)]
        while len(masses) < self.length and max(masses[-max(self.sizes) :]) > 1e-40:
            n = len(masses)
            masses.append(sum(m * x * masses[n - m] for m, x in self.sizes.items() if m <= n) * mean / n)
        return np.array(masses)

    def _course(self, first, steps):
        """P(X = n) at the times first + kδ, for k up to so many steps."""

        def joined(busy, idle, arrivals):
            busy = np.array([np.convolve(row, arrivals)[: self.length] for row in busy])
            busy[:, 1 : len(arrivals)] += idle * np.outer(self.slots, arrivals[1:])
            return busy, idle * arrivals[0]

        busy, step = np.zeros((len(self.slots), self.length), np.longdouble), self._arrivals(float(self.slot))
        busy[:, self.backlog] = self.slots * bool(self.backlog)
        busy, idle = joined(busy, int(not self.backlog), self._arrivals(first))
        for _ in range(steps + 1):
            yield np.append(idle, busy.sum(axis=0)[1:])
            leaving, busy = busy[0], np.vstack([busy[1:], 0 * busy[0]])
            busy[:, 1:-1] += np.outer(self.slots, leaving[2:])
            busy, idle = joined(busy, idle + leaving[1], step)

    def queue_at_end(self):
        """P(X = n). A vehicle whose service ends with the period has left."""
        steps, rest = divmod(self.period, self.slot)
        return [*self._course(float(rest), steps)][-1]

    def averages(self):
        """P(X = n) at an arbitrary time, and the mean delay.

        A leader waits for the work in the system, which falls at the rate 1 while there is any.
        """
        (steps, rest), period = divmod(self.period, self.slot), float(self.period)
        masses, worked = 0, 0
        for start, width, last in ((0, rest, steps), (rest, self.slot - rest, steps - 1)):
            for node, weight in zip(*np.polynomial.legendre.leggauss(10), strict=True):
                first, share = float(start + width * (node + 1) / 2), float(width) * weight / 2 / period
                for k, law in enumerate(self._course(first, last) if width else ()):
                    masses = masses + share * law
                    worked += share * (period - first - k * float(self.slot)) * law[1:].sum()
        first, second = (sum(n**power * x for n, x in self.sizes.items()) for power in (1, 2))
        ahead = self.backlog + self.flow * period / 2 + (second / first - 1) / 2
        return masses, ahead * self.service - worked
