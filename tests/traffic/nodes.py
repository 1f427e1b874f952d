"""A second method for full reuse on any stream, in double precision. It shares only the scenario.

A function of the lag is kept as its values at Gauss nodes, between the lags where it may have a kink. The
pairs of a node and a phase are then the customer types of a chain of M/G/1 type, with signed weights.
Failures and idling are integrated by quadrature, and the chain is solved by Ramaswami's recursion.
"""

from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from tests.oracles import stationary

# Impatience has done its work by then, or nobody gets that far.
ENDLESS = 150

_unit_rule = cache(legendre.leggauss)


def gauss(low, high, count=16):
    points, weights = _unit_rule(count)
    return low + (high - low) * (points + 1) / 2, weights * (high - low) / 2


def exponentials(generator, times):
    """exp(generator·t) for each time, by Taylor's series and squaring."""
    halvings = int(np.log2(1 + np.abs(generator).sum() * np.max(times))) + 1
    small = np.multiply.outer(times, generator) / 2**halvings
    total = identity = np.eye(len(generator))
    for k in range(18, 0, -1):
        total = identity + small @ total / k
    return np.linalg.matrix_power(total, 2**halvings)


class Road:
    """The major stream. Rates are per second."""

    def __init__(self, scenario):
        stream, q = scenario.major_stream, float(scenario.major_flow) / 3600
        self.headway = float(stream.minimum_headway)
        self.free = 1 - q * self.headway if stream.free_share == "tanner" else float(stream.free_share)
        switching, silent, arriving = 0, -np.eye(1), np.eye(1)
        if stream.regimes:
            arriving = np.diag(np.array(stream.regimes.relative_flows, dtype=float))
            leaving = np.diag(1 / np.array(stream.regimes.durations, dtype=float))
            switching, silent = np.roll(leaving, 1, axis=1) - leaving, -arriving
        if stream.process:
            silent, arriving = (np.array(x, dtype=float) for x in (stream.process.D0, stream.process.D1))
        self.identity = np.eye(len(silent))
        rate = (stationary(self.identity + switching + silent + arriving) @ arriving).sum()
        scale = self.free * q / (1 - q * self.headway) / rate
        self.silent, self.arriving = switching + scale * silent, scale * arriving

    def attempt(self, s, lag, gap, in_headway):
        """The chance of success, and for each s the transform of a failure, from phase to phase."""
        rest = max(gap - lag, 0)
        times, weights = gauss(0, rest, 24)
        clear = exponentials(self.silent, np.append(times, rest))
        failure = np.tensordot(np.exp(-np.outer(s, times)) * weights, clear[:-1] @ self.arriving, 1)
        free = self.free if in_headway else 1
        return free * clear[-1], np.exp(-s * lag)[:, None, None] * (
            free * failure + (1 - free) * self.identity
        )


class Chain:
    """The queue at departures, up to so many vehicles. A scenario without major flow must be Poisson."""

    def __init__(self, scenario, levels=48, nodes=9):
        self.scenario, self.road, self.levels, self.count = scenario, Road(scenario), levels, nodes
        top = max(max(map(max, x.critical_gaps)) - x.merging_time for x in scenario.profiles) or 1
        cuts = {gap for x in scenario.profiles for gap in x.critical_gaps[0] if gap < top}
        while (
            more := {c + x.merging_time for c in cuts for x in scenario.profiles if c + x.merging_time < top}
            - cuts
        ):
            cuts |= more
        self.edges = np.array(sorted({0, *cuts, top}), dtype=float)
        self.lags = np.concatenate([gauss(a, b, nodes)[0] for a, b in pairwise(self.edges)])
        self._coefficients = np.linalg.inv(legendre.legvander(legendre.leggauss(nodes)[0], nodes - 1))

    def at(self, lag):
        """The weights that interpolate a function at a lag, from each phase to the same."""
        cell, row = np.searchsorted(self.edges[1:-1], lag), np.zeros(len(self.lags))
        low, high = self.edges[cell : cell + 2]
        values = legendre.legvander((2 * lag - low - high) / (high - low), self.count - 1)
        row[cell * self.count : (cell + 1) * self.count] = values @ self._coefficients
        return np.kron(row, self.road.identity)

    def _choices(self, profile, attempt):
        time, gaps = float(profile.merging_time), profile.critical_gaps[:attempt][-1]
        for gap, chance in zip(gaps, profile.probabilities_at(attempt), strict=True):
            yield time + float(profile.impatience) ** (attempt - 1) * (float(gap) - time), float(chance)

    def _retries(self, s, profile):
        """From a major vehicle that ends the first attempt, until the accepted gap."""
        listed = max(len(profile.critical_gaps), len(profile.probabilities), 2)
        last = self.scenario.attempts or (ENDLESS if 0 < profile.impatience < 1 else listed)
        road, reached, total = self.road, self.road.identity, 0
        for attempt in range(min(2, last), last + 1):
            accepted = failed = 0
            for gap, chance in self._choices(profile, attempt):
                success, failure = road.attempt(s, road.headway, gap, True)
                accepted += chance * success @ self.at(gap - float(profile.merging_time))
                failed += chance * failure
            if attempt == last or np.abs(reached).max() < 1e-13:
                break
            total, reached = total + reached @ accepted, reached @ failed
        return total + reached @ np.linalg.inv(road.identity - failed) @ accepted

    def services(self, s, lags, in_headway=()):
        """For each s, the transforms from these lags, and then these rests of a minimum headway."""
        total = 0
        for profile in self.scenario.profiles:
            time, retries, rows = float(profile.merging_time), self._retries(s, profile), []
            for n, lag in enumerate([*lags, *in_headway]):
                at_once = failed = 0
                for gap, chance in self._choices(profile, 1):
                    success, failure = self.road.attempt(s, lag, gap, n >= len(lags))
                    at_once += chance * success @ self.at(max(gap, lag) - time)
                    failed += chance * failure
                rows.append(at_once + failed @ retries)
            total += float(profile.share) * np.exp(-s * time)[:, None, None] * np.concatenate(rows, axis=1)
        return total

    @cached_property
    def capacity(self):
        """With the mean service time by a complex step."""
        (kernel,) = self.services(np.array([1e-30j]), self.lags)
        return 3600 / (stationary(kernel.real) @ kernel.imag.sum(axis=1) / -1e-30)

    def _idling(self, rate, rests, weights):
        """From a lag at a departure, to the rows of `services` for the nodes, the lag 0 and the rests."""
        road, rows = self.road, []
        waiting, outlasts = np.linalg.inv(rate * road.identity - road.silent), np.exp(-rate * road.headway)
        again = outlasts * ((1 - road.free) * road.identity + road.free * waiting @ road.arriving)
        passages = waiting @ road.arriving @ np.linalg.inv(road.identity - again)
        running = (road.identity + outlasts * road.free * passages) * rate @ waiting
        ran_out = np.hstack(
            [running, np.kron(weights * rate * np.exp(rate * (rests - road.headway)), passages)]
        )
        for lag in self.lags:
            pieces = (gauss(a, b) for a, b in pairwise([*self.edges[self.edges < lag], lag]))
            left = sum(
                weight * rate * np.exp(-rate * (lag - x)) * self.at(x)
                for piece in pieces
                for x, weight in zip(*piece, strict=True)
            )
            rows.append(np.hstack([left, np.exp(-rate * lag) * ran_out]))
        return np.vstack(rows)

    @cached_property
    def probabilities(self):
        """P(X = n) at departures. What lies past the last level is left out."""
        platoon, size = self.scenario.platoon, len(self.lags) * len(self.road.identity)
        z = np.exp(-1j * np.pi * np.arange(self.levels + 1) / self.levels)
        if mean := platoon.geometric_mean:
            batch = z / (float(mean) - float(mean - 1) * z)
        else:
            batch = sum(float(p) * z**n for n, p in zip(platoon.sizes, platoon.probabilities, strict=True))
        rate = float(self.scenario.minor_flow / platoon.mean) / 3600
        rests, weights = gauss(0, self.road.headway, 10)
        services = self.services(rate * (1 - batch), [*self.lags, 0], rests)
        first = self._idling(rate, rests, weights) @ services * (batch / z)[:, None, None]
        queued, first = (np.fft.irfft(x, axis=0)[: self.levels + 1] for x in (services[:, :size], first))

        def tails(steps, down):
            sums = [steps[-1]]
            for step in steps[-2::-1]:
                sums.append(step + sums[-1] @ down)
            return sums[::-1]

        down, identity = np.tile(stationary(queued.sum(axis=0)), (size, 1)), np.eye(size)
        for _ in range(1000):
            down, before = np.linalg.solve(identity - tails(queued, down)[1], queued[0]), down
            if np.abs(down - before).max() < 1e-11:
                break
        queued, first = tails(queued, down), tails(first, down)
        levels, staying = [stationary(first[0])], np.linalg.inv(identity - queued[1])
        for n in range(1, self.levels):
            entering = levels[0] @ first[n] + sum(levels[k] @ queued[n + 1 - k] for k in range(1, n))
            levels.append(entering @ staying)
        return np.sum(levels, axis=1) / np.sum(levels)
