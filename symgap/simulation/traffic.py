"""The vehicles on the major road, drawn headway by headway."""

import math

import numpy as np

from symgap import limits
from symgap.errors import LimitError
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.simulation.estimate import REPLICATIONS, Floats, Integers

_FEWEST_JUMPS, _JUMPS_AT_ONCE = 32, 2048
# A double holds the time between jumps with room to spare.
_RATES = (1e-50, 1e50)


class PoissonTraffic:
    """Poisson traffic has independent exponential headways, so that any of them can be drawn at any time."""

    jumps_per_headway = 1.0
    memory = 0.0

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self._rate, self._random = float(scenario.major_flow / SECONDS_PER_HOUR), random

    def headways(self, shape: tuple[int, ...]) -> Floats:
        """Fresh headways, which are infinite on an empty road."""
        return self._random.exponential(1 / self._rate, shape) if self._rate else np.full(shape, math.inf)

    def share_above(self, gaps: Floats) -> Floats:
        """The share of headways that are longer than each gap."""
        return np.exp(-self._rate * gaps)

    share_far_above = share_above

    def restart(self, seconds: float) -> None:
        """Every moment of a Poisson stream is a random one, so there is nothing to do."""

    def of_one_road(self) -> Floats:
        """The next headways of a single road."""
        return self.headways((_JUMPS_AT_ONCE,))


class MarkovTraffic:
    """Markov traffic is any other stream. Each replication has its own headways, which it reads in order.

    They come from a chain that jumps between two states for each phase. In the first, the arrival
    process runs for an exponential time. The second is entered as a vehicle passes, and lasts one
    minimum headway. It leads to itself if the next vehicle is bunched, and otherwise to the first.

    `memory` is the time, in seconds, in which the stream forgets its phase.
    """

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        stream, q = scenario.major_stream, scenario.major_flow / SECONDS_PER_HOUR
        self._random, self._phases, self._shortest = random, stream.phases, float(stream.minimum_headway)
        matrices = stream.generators.at(stream.rate_at(q))
        if any(
            x and not _RATES[0] < abs(x) < _RATES[1] for matrix in matrices for row in matrix for x in row
        ):
            raise LimitError("the major stream has a rate too small or too large to simulate: use solve")
        silent, arriving = np.array(matrices, dtype=float)
        decay = np.sort(-np.linalg.eigvals(silent + arriving).real)[1:].min(initial=math.inf)
        self.memory = 1 / max(float(decay) * float(1 - q * stream.minimum_headway), _RATES[0])
        if self.memory * q > limits.SIMULATED_ATTEMPTS:
            raise LimitError(
                f"the major stream keeps its phase for more than {limits.SIMULATED_ATTEMPTS:,} headways, "
                "which is too long to simulate: use solve"
            )

        stays, free, same = -1 / silent.diagonal(), float(stream.free_share_at(q)), np.eye(stream.phases)
        running = np.hstack([silent * (1 - same), arriving]) * stays[:, None]
        chances = np.vstack([running, np.hstack([free * same, (1 - free) * same])])
        self._mean_stays = np.concatenate([stays, np.zeros(stream.phases)])
        # The jumps from state i divide [i, i + 1) between them, so that one search finds the next state.
        sources, self._targets = np.nonzero(chances)
        self._starts = sources + (chances.cumsum(axis=1) - chances)[sources, self._targets]
        # A state's share of the time is its share of the jumps, weighted by its mean stay.
        balance = np.vstack([chances.T - np.eye(len(chances)), np.ones(len(chances))])
        visits = np.linalg.lstsq(balance, np.eye(len(balance))[-1])[0].clip(0)
        self._times = visits * np.concatenate([stays, np.full(stream.phases, self._shortest)])

        self.jumps_at_once = _JUMPS_AT_ONCE
        self._state = stream.phases + random.integers(stream.phases, size=REPLICATIONS)
        self._since_vehicle = np.zeros(REPLICATIONS)
        self._headways = np.zeros((REPLICATIONS, 2 * _JUMPS_AT_ONCE))
        self._next, self._end = np.zeros((2, REPLICATIONS), dtype=np.intp)
        self._extend()
        self._sample = np.sort(self._headways[np.arange(2 * _JUMPS_AT_ONCE) < self._end[:, None]])
        self.jumps_per_headway = REPLICATIONS * _JUMPS_AT_ONCE / max(len(self._sample), 1)

    def share_above(self, gaps: Floats) -> Floats:
        """The share of headways that are longer than each gap, among the first that were drawn."""
        return (len(self._sample) - self._sample.searchsorted(gaps, "right")) / max(len(self._sample), 1)

    def share_far_above(self, gaps: Floats) -> Floats:
        """The same for gaps past the longest of those headways, as if the tail were exponential."""
        return np.exp(-math.log(len(self._sample) + 1) / float(self._sample.max(initial=_RATES[0])) * gaps)

    def restart(self, seconds: float) -> None:
        """Put each replication at a random moment of a new stream, which will be read for about so long.

        Its first headway is then the time to the next vehicle. An exponential stay has no memory, and of a
        minimum headway a uniform part has gone.
        """
        jump = self._times.sum()
        self._state = self._random.choice(len(self._times), REPLICATIONS, p=self._times / jump)
        gone = self._shortest * self._random.random(REPLICATIONS)
        self._since_vehicle = np.where(self._state < self._phases, 0, -gone)
        self._next[:] = self._end[:] = 0
        self.jumps_at_once = int(np.clip(1.5 * seconds / jump, _FEWEST_JUMPS, _JUMPS_AT_ONCE))

    def of_one_road(self) -> Floats:
        """The next headways of the first replication."""
        first = np.zeros(1, dtype=np.intp)
        headways = self.ahead(first, self.jumps_at_once // 8)[:, 0]
        self.advance(first, len(headways))
        return headways

    def ahead(self, replications: Integers, count: int) -> Floats:
        """The next headways (rows) of these replications (columns), up to `jumps_at_once` of them."""
        while (self._end[replications] - self._next[replications]).min() < count:
            self._extend()
        first = replications * self._headways.shape[1] + self._next[replications]
        return self._headways.take(first + np.arange(count)[:, None])

    def advance(self, replications: Integers, counts: Integers | int) -> None:
        """Move each of these replications on by so many headways."""
        self._next[replications] += counts

    def _extend(self) -> None:
        """Run the chain further for the replications that have room for more headways."""
        short = np.flatnonzero(self._end - self._next < self.jumps_at_once)
        states = [self._state[short]]
        for chance in self._random.random((self.jumps_at_once, len(short))):
            states.append(self._targets[self._starts.searchsorted(states[-1] + chance, "right") - 1])
        self._state[short], path = states[-1], np.array(states).T
        passes = path >= self._phases
        stays = self._mean_stays[path] * self._random.standard_exponential(path.shape)
        stays[passes] = self._shortest
        stays[:, 0] += self._since_vehicle[short]
        stays[:, -1] = 0  # The last state's stay belongs to the next stretch.
        passes[:, 0] = True
        for replication, times, starts in zip(short, stays, passes, strict=True):
            new, row = np.add.reduceat(times, np.flatnonzero(starts)), self._headways[replication]
            unread = np.concatenate([row[self._next[replication] : self._end[replication]], new[:-1]])
            row[: len(unread)], self._since_vehicle[replication] = unread, new[-1]
            self._next[replication], self._end[replication] = 0, len(unread)


Traffic = PoissonTraffic | MarkovTraffic


def traffic_of(scenario: Scenario, random: np.random.Generator) -> Traffic:
    """Start the scenario's major stream. All empty roads are alike, and count as Poisson."""
    is_poisson = scenario.major_stream.is_poisson or not scenario.major_flow
    return (PoissonTraffic if is_poisson else MarkovTraffic)(scenario, random)
