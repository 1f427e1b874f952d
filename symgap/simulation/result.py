"""What a simulation found."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from symgap import limits
from symgap.display import Table, Tabular
from symgap.errors import InputError, UnstableQueueError
from symgap.quantities import times_explained
from symgap.scenario import Scenario
from symgap.simulation.estimate import REPLICATIONS, Estimate
from symgap.simulation.sample import QueueSample, TimeSample


@dataclass(frozen=True)
class QueueRun:
    """A queue run holds the samples of the run with arrivals, taken after `warm_up` vehicles in all."""

    warm_up: int
    service_time: TimeSample
    queued_service_time: TimeSample | None
    """None if no vehicle had to queue."""
    delay: TimeSample
    sojourn_time: TimeSample
    queue_at_departure: QueueSample
    queue_at_arbitrary_time: QueueSample


@dataclass(frozen=True)
class Line:
    """A line is one estimate with its name in a solution, such as `delay` and then `moment(2)`."""

    key: str
    estimate: Estimate
    method: Literal["moment", "pmf", "cdf"] | None = None
    argument: float = 0

    @property
    def label(self) -> str:
        name, at = self.key.replace("_", " "), f"{self.argument:.12g}"
        if self.method == "moment":
            return f"{name}, mean" if self.argument == 1 else f"{name}, moment {at}"
        return {None: name, "pmf": f"{name}, P({at})", "cdf": f"{name}, P(≤ {at} s)"}[self.method]

    @property
    def unit(self) -> str:
        if self.method != "moment":
            return "veh/h" if self.key == "capacity" else ""
        unit = "veh" if self.key.startswith("queue_") else "s"
        return unit if self.argument == 1 else f"{unit}^{self.argument}"

    @property
    def shown(self) -> str:
        return f"{self.estimate}{'' if self.estimate.reliable else ' ?'}"


@dataclass(frozen=True, repr=False)
class Simulation(Tabular):
    """A simulation holds estimates under the names that `solve` has for the exact values.

    They are those of the real road, with full reuse, unless the scenario sets `reuse` to "limited".
    `stable` is None without a minor flow, and when that flow lies inside the capacity's confidence interval.

    >>> import symgap
    >>> run = symgap.simulate(symgap.load("one_gap"), vehicles=100_000)
    >>> run.stable, 6.51 in run.delay.mean
    (True, True)
    """

    scenario: Scenario
    seed: int
    vehicles: int
    confidence: float
    capacity: Estimate
    saturation: Estimate | None
    stable: bool | None
    saturated_service_time: TimeSample
    warnings: tuple[str, ...]
    _queue: QueueRun | None

    def _run(self) -> QueueRun:
        if self.saturation is None:
            raise InputError("the scenario has no minor flow, so there is no queue: set minor.flow")
        if self._queue is None:
            raise UnstableQueueError(self._no_steady_state())
        return self._queue

    def _no_steady_state(self) -> str:
        if self.stable is None:
            return f"The saturation is {self.saturation}: this run cannot tell whether the queue is stable."
        return f"The saturation is {self.saturation}: the queue is unstable, and has no steady state."

    @property
    def service_time(self) -> TimeSample:
        """The time from the front of the queue until merged, of an arbitrary vehicle."""
        return self._run().service_time

    @property
    def queued_service_time(self) -> TimeSample:
        """The service time of a vehicle that had to queue."""
        if (sample := self._run().queued_service_time) is None:
            raise InputError("no simulated vehicle had to queue: raise minor.flow or the number of vehicles")
        return sample

    @property
    def delay(self) -> TimeSample:
        """The time from arrival until the front of the queue."""
        return self._run().delay

    @property
    def sojourn_time(self) -> TimeSample:
        """The time from arrival until merged."""
        return self._run().sojourn_time

    @property
    def queue_at_departure(self) -> QueueSample:
        """The number of vehicles that a merging vehicle leaves behind."""
        return self._run().queue_at_departure

    @property
    def queue_at_arbitrary_time(self) -> QueueSample:
        """The number of vehicles at an arbitrary time, with the one at the front."""
        return self._run().queue_at_arbitrary_time

    def lines(self, pmf: int) -> Iterator[Line]:
        """Every estimate in the order of the table, with `pmf` probabilities of each queue length."""
        lengths = range(limits.whole_number("pmf", pmf, 0, limits.QUEUE_LENGTH))
        orders = range(1, self.saturated_service_time.orders + 1)
        yield Line("capacity", self.capacity)
        if self.saturation is not None:
            yield Line("saturation", self.saturation)
        samples = {"saturated_service_time": self.saturated_service_time}
        for key, sample in (samples | (vars(self._queue) if self._queue else {})).items():
            if isinstance(sample, TimeSample | QueueSample):
                yield from (Line(key, sample.moment(k), "moment", k) for k in orders)
            if isinstance(sample, TimeSample):
                yield from (Line(key, sample.cdf(t), "cdf", t) for t in sample.points)
            elif isinstance(sample, QueueSample):
                yield from (Line(key, sample.pmf(n), "pmf", n) for n in lengths)

    def notes(self, lines: list[Line]) -> list[str]:
        """The sentences that go under a table of these lines."""
        warm_up = f", after a warm-up of {self._queue.warm_up:,}" if self._queue else ""
        notes = [
            f"{100 * self.confidence:.10g}% confidence intervals, from {self.vehicles:,} vehicles in "
            f"{REPLICATIONS} replications{warm_up}. Seed {self.seed}.",
            *times_explained(line.key for line in lines),
            *self.scenario.major_stream.notes,
            *self.warnings,
        ]
        if self.saturation is not None and self._queue is None:
            notes.append(self._no_steady_state())
        if not all(line.estimate.reliable for line in lines):
            notes.append("? Do not trust this interval: the run is too short, or the events are too rare.")
        return notes

    def table(self, pmf: int = 0) -> Table:
        """Every estimate, with the first `pmf` probabilities of each queue length."""
        lines = list(self.lines(pmf))
        rows = [(line.label, line.shown, line.unit) for line in lines]
        return Table(("quantity", "simulated", "unit"), rows, self.notes(lines))

    def _table(self) -> Table:
        return self.table()

    def __repr__(self) -> str:
        return f"<Simulation of {self.vehicles:,} vehicles: capacity {self.capacity} veh/h>"
