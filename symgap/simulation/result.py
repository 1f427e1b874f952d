"""What a simulation found."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, cast

from symgap import limits
from symgap.display import Table, Tabular
from symgap.errors import InputError, UnstableQueueError
from symgap.quantities import ATTEMPTS_LISTED, CORRELATIONS_LISTED, RESULTS, STOPPING_SECONDS, times_explained
from symgap.scenario import Scenario
from symgap.scenario.fields import printable
from symgap.simulation.estimate import REPLICATIONS, Estimate
from symgap.simulation.sample import ProfileSample, ProfileSamples, QueueSample, SerialSample, TimeSample

Method = Literal["moment", "pmf", "cdf", "correlation"]
# As many as `solve` lists.
# What the Highway Capacity Manual adds for slowing down and speeding up.


@dataclass(frozen=True)
class QueueRun:
    """A queue run holds the samples of the run with arrivals, taken after `warm_up` vehicles in all.

    If the scenario has a period, they are those of so many `periods`, in which there were so many `arrivals`.
    """

    warm_up: int
    service_time: TimeSample
    queued_service_time: TimeSample | None
    """None if no vehicle had to queue, and in a period."""
    delay: TimeSample
    sojourn_time: TimeSample
    queue_at_departure: QueueSample | None
    """None in a period."""
    queue_at_arbitrary_time: QueueSample
    scanning_time: TimeSample
    attempts: QueueSample
    profiles: tuple[ProfileSample, ...] = ()
    queue_at_end: QueueSample | None = None
    periods: int = 0
    arrivals: int | None = None


@dataclass(frozen=True)
class Line:
    """A line is one estimate with its name in a solution, such as `delay` and then `moment(2)`."""

    key: str
    estimate: Estimate
    method: Method | None = None
    argument: float = 0
    profile: int | None = None
    """The index of the profile, if it is of one alone."""
    owner: str = ""
    """What that profile is called."""

    @property
    def label(self) -> str:
        name = f"{self.owner and f'{self.owner}: '}{self.key.replace('_', ' ')}"
        if self.method is None:
            return name
        if (self.method, self.argument) == ("moment", 1):
            return f"{name}, mean"
        words = {"pmf": "P({})", "cdf": "P(≤ {} s)"}.get(self.method, f"{self.method} {{}}")
        return f"{name}, {words.format(f'{self.argument:.12g}')}"

    @property
    def unit(self) -> str:
        unit = RESULTS[self.key].unit if self.method in (None, "moment") else ""
        return f"{unit}^{self.argument}" if unit and self.argument > 1 else unit

    @property
    def shown(self) -> str:
        return f"{self.estimate}{'' if self.estimate.reliable else ' ?'}"


@dataclass(frozen=True, repr=False)
class Simulation(Tabular):
    """A simulation holds estimates under the names that `solve` has for the exact values.

    They are those of the real road, with full reuse, unless the scenario sets `reuse` to "limited".
    `stable` is None without a minor flow, and when that flow lies inside the capacity's confidence interval.
    If the scenario has a period, the times and queues are those of the period, whether it is stable or not.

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
    saturated_service_time: SerialSample
    warnings: tuple[str, ...]
    _queue: QueueRun | None

    def _run(self) -> QueueRun:
        if self.saturation is None:
            raise InputError("the scenario has no minor flow, so there is no queue: set minor.flow")
        if self._queue is None:
            raise UnstableQueueError(self._no_steady_state())
        return self._queue

    def _steady_run(self, key: str) -> QueueRun:
        if self.scenario.period:
            raise InputError(f"{key} is simulated only in the steady state: leave model.period out")
        return self._run()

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
        if (sample := self._steady_run("queued_service_time").queued_service_time) is None:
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
        return cast(QueueSample, self._steady_run("queue_at_departure").queue_at_departure)

    @property
    def queue_at_end(self) -> QueueSample:
        """The number of vehicles at the end of the period. One that merges just then has gone."""
        if not self.scenario.period:
            raise InputError("the steady state has no end: set model.period, in seconds, such as 900")
        return cast(QueueSample, self._run().queue_at_end)

    @property
    def control_delay(self) -> Estimate:
        """The mean sojourn time plus 5 s."""
        mean = self.sojourn_time.mean
        return replace(mean, value=mean.value + STOPPING_SECONDS)

    @property
    def periods(self) -> int:
        """How many periods were simulated. It is 0 for the steady state."""
        return self._queue.periods if self._queue else 0

    @property
    def queue_at_arbitrary_time(self) -> QueueSample:
        """The number of vehicles at an arbitrary time, with the one at the front."""
        return self._run().queue_at_arbitrary_time

    @property
    def scanning_time(self) -> TimeSample:
        """The service time less the merging time."""
        return self._run().scanning_time

    @property
    def attempts(self) -> QueueSample:
        """The number of attempts that a driver makes, with the one that succeeds."""
        return self._run().attempts

    @property
    def profiles(self) -> ProfileSamples:
        """What the drivers of each profile met with."""
        if not (profiles := self._run().profiles):
            raise InputError("the profiles were not kept apart: simulate with by_profile=True")
        return ProfileSamples(profiles)

    @property
    def kept_apart(self) -> tuple[ProfileSample, ...]:
        """Like `profiles`, but empty if the run has none."""
        return self._queue.profiles if self._queue else ()

    def lines(self, pmf: int) -> Iterator[Line]:
        """Every estimate in the order of the table, with `pmf` probabilities of each count."""
        lengths = range(limits.whole_number("pmf", pmf, 0, limits.QUEUE_LENGTH))
        orders = range(1, self.saturated_service_time.orders + 1)
        yield Line("capacity", self.capacity)
        if self.saturation is not None:
            yield Line("saturation", self.saturation)

        def lines_of(samples: dict[str, object], profile: int | None = None) -> Iterator[Line]:
            owner = "" if profile is None else self.scenario.label(profile)
            for key, sample in samples.items():
                asked: dict[Method, Iterable[float]] = {}
                if isinstance(sample, TimeSample):
                    asked = {"moment": orders, "cdf": sample.points}
                elif isinstance(sample, QueueSample):
                    asked = {
                        "moment": orders,
                        "pmf": lengths[: ATTEMPTS_LISTED if key == "attempts" else None],
                    }
                if isinstance(sample, SerialSample):
                    asked["correlation"] = range(1, min(CORRELATIONS_LISTED, sample.lags) + 1)
                for method, arguments in asked.items():
                    estimate = getattr(sample, method)
                    yield from (Line(key, estimate(at), method, at, profile, owner) for at in arguments)

        yield from lines_of({"saturated_service_time": self.saturated_service_time})
        if self._queue and self._queue.arrivals == 0:
            yield from lines_of(
                {key: getattr(self, key) for key in ("queue_at_arbitrary_time", "queue_at_end")}
            )
        elif self._queue:
            yield from lines_of(vars(self._queue))
            yield Line("control_delay", self.control_delay)
        for index, profile in enumerate(self.kept_apart):
            yield from lines_of(vars(profile) if profile.drivers else {}, index)

    def notes(self, lines: list[Line]) -> list[str]:
        """The sentences that go under a table of these lines."""
        warm_up = f", after a warm-up of {self._queue.warm_up:,}" if self._queue and not self.periods else ""
        notes = [
            f"{100 * self.confidence:.10g}% confidence intervals, from {self.vehicles:,} vehicles in "
            f"{REPLICATIONS} replications{warm_up}. Seed {self.seed}.",
            *self._period_notes(),
            *times_explained(line.key for line in lines),
            *self.scenario.notes,
            *self.warnings,
            *(f"No driver of {printable(x.name)} was simulated." for x in self.kept_apart if not x.drivers),
        ]
        if self.saturation is not None and self._queue is None:
            notes.append(self._no_steady_state())
        if not all(line.estimate.reliable for line in lines):
            notes.append("? Do not trust this interval: the run is too short, or the events are too rare.")
        return notes

    def _period_notes(self) -> Iterator[str]:
        if self._queue and self.periods:
            seconds, arrivals = float(self.scenario.period or 0), self._queue.arrivals
            yield (
                f"The queues and times are those of {self.periods:,} independent periods of "
                f"{seconds:.10g} s, in which {arrivals:,} vehicles arrived."
            )
            if not arrivals:
                yield "So there are no times. For those of a lone driver, set minor.flow to 0."

    def table(self, pmf: int = 0) -> Table:
        """Every estimate, with the first `pmf` probabilities of each queue length and of the attempts."""
        lines = list(self.lines(pmf))
        rows = [(line.label, line.shown, line.unit) for line in lines]
        return Table(("quantity", "simulated", "unit"), rows, self.notes(lines))

    def _table(self) -> Table:
        return self.table()

    def __repr__(self) -> str:
        return f"<Simulation of {self.vehicles:,} vehicles: capacity {self.capacity} veh/h>"
