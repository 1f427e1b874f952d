"""The number of vehicles on the minor road, counted from their arrivals and departures."""

import numpy as np

from symgap.simulation.estimate import REPLICATIONS, Floats
from symgap.simulation.road import Passages
from symgap.simulation.tally import QueueTally

# The clock skips what is past this much of an idle period, so that light traffic costs it no digits.
_IDLE_SECONDS_KEPT = 1.0
_EMPTY = np.zeros(1, dtype=np.intp)


class Census:
    """A census counts both queue lengths, each as it is defined: neither is derived from the other.

    If the traffic `is_light`, the idle periods stand for endless ones, beside which no other time counts.
    """

    def __init__(self, is_light: bool) -> None:
        self._is_light = is_light
        self.at_departure, self.at_arbitrary_time = QueueTally(), QueueTally()
        # When the vehicles still present will leave, counted from the latest arrival.
        self._leaving: list[Floats] = [np.empty(0)] * REPLICATIONS

    def follow(self, passages: Passages, record: bool) -> None:
        """Move on to the last of these arrivals."""
        kept = np.minimum(passages.idle, _IDLE_SECONDS_KEPT)
        skipped = (passages.idle - kept).sum(axis=0)
        sojourn = passages.delay + passages.service
        headway = passages.headway.copy()
        before = np.vstack([[left[-1] if len(left) else 0 for left in self._leaving], sojourn[:-1]])
        np.copyto(headway, before + kept, where=passages.idle > _IDLE_SECONDS_KEPT)
        arrivals = headway.cumsum(axis=0)
        departures = arrivals + sojourn
        for replication, (arriving, new) in enumerate(zip(arrivals.T, departures.T, strict=True)):
            present = len(self._leaving[replication])
            leaving = np.concatenate([self._leaving[replication], new])
            gone = leaving.searchsorted(arriving[-1])
            self._leaving[replication] = leaving[gone:] - arriving[-1]
            if record:
                self._record(replication, present, arriving, leaving[:gone])
                self.at_arbitrary_time.add(replication, _EMPTY, skipped[replication, None])

    def _record(self, replication: int, present: int, arriving: Floats, leaving: Floats) -> None:
        times = np.concatenate([[0], arriving, leaving])
        order = times.argsort(kind="stable")
        departs = order > len(arriving)
        lengths = (1 - 2 * departs).cumsum() + (present - 1)
        times = times[order]
        self.at_departure.add(replication, lengths.compress(departs))
        if not self._is_light:
            self.at_arbitrary_time.add(replication, lengths[:-1], times[1:] - times[:-1])
