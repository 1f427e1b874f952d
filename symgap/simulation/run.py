"""Sizing a run, warming it up and carrying it out."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from symgap import limits, progress
from symgap.errors import LimitError, require_type
from symgap.exact import Number, exact
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.scenario.fields import entries_of
from symgap.scenario.scenario import require_scenario
from symgap.simulation.drivers import Arrivals, Population, dispersion
from symgap.simulation.estimate import REPLICATIONS, Estimate, Estimator, Floats, confidence_level
from symgap.simulation.result import QueueRun, Simulation
from symgap.simulation.road import Road, road_of
from symgap.simulation.sample import ProfileSample, QueueSample, SerialSample, TimeSample
from symgap.simulation.tally import Census, DriverTally, SerialTally, TimeTally
from symgap.simulation.traffic import MarkovTraffic, Traffic, traffic_of

_USUAL_VEHICLES = 4_096_000
_USUAL_HEADWAYS = 100_000_000
_FEWEST_VEHICLES = 10_000
_BLOCK = 1000
_LEAST_WARM_UP = 40
# After this many relaxation times, a queue that starts empty is within 0.03% of its mean length.
_RELAXATIONS = 10
_FEWEST_OF_A_PROFILE = 100


@dataclass(frozen=True)
class _Plan:
    """The settings of a run. Each replication measures `length` vehicles, drawn `block` at a time."""

    scenario: Scenario
    seed: int
    population: Population
    traffic: Traffic
    random: np.random.Generator
    length: int
    block: int
    estimator: Estimator
    moments: int
    points: tuple[float, ...]
    by_profile: bool

    def blocks(self, warm_up: int, label: str) -> Iterator[tuple[int, bool]]:
        """The size of each block, and whether it is past the warm-up."""
        done, total = 0, warm_up + self.length
        while done < total:
            progress.report(label, done * REPLICATIONS, total * REPLICATIONS)
            size = min(self.block, (warm_up if done < warm_up else total) - done)
            yield size, done >= warm_up
            done += size
        progress.report(label, total * REPLICATIONS, total * REPLICATIONS)

    def road(self) -> Road:
        return road_of(self.population, self.traffic, self.scenario.reuse)

    @property
    def stream_warm_up(self) -> int:
        """The most vehicles that can merge before the major stream has forgotten its first phase."""
        shortest = min(profile.merging_time for profile in self.scenario.profiles)
        return math.ceil(_RELAXATIONS * self.traffic.memory / shortest)

    @property
    def service_estimator(self) -> Estimator:
        merging_times = {profile.merging_time for profile in self.scenario.profiles if profile.share}
        return replace(self.estimator, constant=not self.scenario.major_flow and len(merging_times) == 1)


def simulate(
    scenario: Scenario,
    *,
    seed: int = 0,
    vehicles: float | None = None,
    confidence: Number = 0.99,
    moments: int = 2,
    cdf_at: Iterable[Number] = (),
    by_profile: bool = False,
) -> Simulation:
    """Estimate the capacity, the times, the attempts and both queue lengths, vehicle by vehicle.

    There are two runs of `vehicles` each, shared among 256 independent replications: one with a
    queue that never empties, and one with the scenario's arrivals if the first shows that the
    queue is stable. The default is about four million, or fewer where a driver turns down dozens
    of headways. `cdf_at` lists the times at which to estimate the distribution functions, and
    `by_profile` also keeps the drivers of each profile apart.

    The simulated road is the real one, with full reuse, unless the scenario sets `reuse` to "limited".

    The warm-up grows like 1/(1 − saturation)². If the run is too short for it, the result says
    so, and its estimates are marked as not `reliable`.

    >>> from symgap import load
    >>> 515.117 in simulate(load("example1"), vehicles=1e5).capacity
    True
    """
    seed = limits.whole_number("seed", seed, 0, 2**128)
    random = np.random.default_rng(seed)
    population = Population(require_scenario(scenario), random)
    _require_usual_times(scenario)
    traffic = traffic_of(scenario, random)
    work = _checked_work(scenario, population, traffic)
    if vehicles is None:
        vehicles = max(min(_USUAL_VEHICLES, int(_USUAL_HEADWAYS / work)), _FEWEST_VEHICLES)
    vehicles = limits.whole_number("vehicles", vehicles, _FEWEST_VEHICLES, limits.SIMULATED_VEHICLES)
    level = confidence_level(confidence)
    moments = limits.whole_number("moments", moments, 1, limits.SIMULATED_MOMENTS)
    times = [cdf_at] if isinstance(cdf_at, str) or not isinstance(cdf_at, Iterable) else entries_of(cdf_at)
    points = tuple(sorted({float(exact(time, "a time of the distribution function")) for time in times}))
    require_type(by_profile, bool, "by_profile", "True or False")
    length, block = math.ceil(vehicles / REPLICATIONS), max(min(_BLOCK, int(100 * _BLOCK / work)), 1)
    settings = (length, block, Estimator(level), moments, points, by_profile)
    return _carry_out(_Plan(scenario, seed, population, traffic, random, *settings))


def _carry_out(plan: _Plan) -> Simulation:
    """The two runs. The saturated one gives the capacity, and so the stability and warm-up of the other."""
    warnings = _rare_profiles(plan)
    if plan.stream_warm_up > plan.length:
        warnings.append(
            "The run is too short for the major stream to forget the phase in which it started. "
            f"It needs about {_ample(plan.stream_warm_up * REPLICATIONS)} vehicles."
        )
    plan = replace(plan, estimator=replace(plan.estimator, representative=not warnings))
    tally = _saturated_run(plan)
    saturated, busy = SerialSample(tally, plan.service_estimator), tally.powers[1]
    capacity = plan.service_estimator.ratio(tally.powers[0], busy).scaled(SECONDS_PER_HOUR)
    saturation, stable, queue = None, None, None
    if (flow := plan.scenario.minor_flow) is not None:
        saturation = saturated.mean.scaled(float(flow / SECONDS_PER_HOUR))
        stable = _is_stable(saturation)
        if stable:
            needed = _warm_up(plan, saturation.high, busy)
            if needed > plan.length:
                warnings.append(
                    "The run is too short for the queue to forget that it started empty, so delays and "
                    f"queues may come out too low. It needs about {_ample(needed * REPLICATIONS)} vehicles."
                )
                plan = replace(plan, estimator=replace(plan.estimator, representative=False))
            queue = _queue_run(plan, flow, min(needed, plan.length))
    size, level = plan.length * REPLICATIONS, plan.estimator.confidence
    return Simulation(
        plan.scenario, plan.seed, size, level, capacity, saturation, stable, saturated, tuple(warnings), queue
    )


def _require_usual_times(scenario: Scenario) -> None:
    least, most = limits.SIMULATED_SECONDS
    for number, profile in enumerate(scenario.profiles):
        if profile.merging_time < least or max(map(max, profile.rows)) > most:
            raise LimitError(
                f"{scenario.label(number)} has a merging time or gap outside the {least:g} to {most:g} s "
                "that can be simulated: use solve"
            )


def _checked_work(scenario: Scenario, population: Population, traffic: Traffic) -> float:
    """Roughly how many times the major stream is drawn from for each minor-road vehicle."""
    attempts = float(population.attempts_by_profile(traffic).sum())
    if attempts > limits.SIMULATED_ATTEMPTS:
        raise LimitError(
            f"at a major flow of {float(scenario.major_flow):g} veh/h a driver turns down more than "
            f"{limits.SIMULATED_ATTEMPTS:,} headways on average, which is too many to simulate: use solve"
        )
    if isinstance(traffic, MarkovTraffic) and (flow := scenario.minor_flow) is not None:
        # It must also be followed while the minor road is empty.
        between = SECONDS_PER_HOUR / flow if flow else 1.5 * _rest(scenario, traffic) / scenario.platoon.mean
        attempts = max(attempts, float(scenario.major_flow * between / SECONDS_PER_HOUR))
    if (work := attempts * traffic.jumps_per_headway) > limits.SIMULATED_ATTEMPTS:
        raise LimitError(
            f"the major stream has more than {limits.SIMULATED_ATTEMPTS:,} vehicles and changes of phase for "
            "each minor-road vehicle, which is too many to simulate: use solve"
        )
    return work


def _rest(scenario: Scenario, traffic: Traffic) -> float:
    """A time in which an empty road forgets its last driver. At a minor flow of 0, it parts the platoons.

    Past the longest gap, a Poisson stream has forgotten him. Any other must forget its phase, and when its
    last vehicle passed. For headways of squared variation c, that takes about c of them if they are
    irregular, and 1/(2π²c) if they are nearly equal.
    """
    q, forgetting = scenario.major_flow / SECONDS_PER_HOUR, 0.0
    if isinstance(traffic, MarkovTraffic) and (headways := scenario.major_stream.headways_at(q)):
        c = float(headways.squared_variation)
        forgetting = traffic.memory + (c + 1 / (2 * math.pi**2 * c)) / q
    longest = max(max(row) for profile in scenario.profiles for row in profile.rows)
    return float(1 + longest) + _RELAXATIONS * forgetting


def _rare_profiles(plan: _Plan) -> list[str]:
    """Warnings for profiles that hardly occur, yet take enough of the time to move the estimates."""
    vehicles, attempts = plan.length * REPLICATIONS, plan.population.attempts_by_profile(plan.traffic)
    return [
        f"{plan.scenario.label(number)} is too rare for this run, given the time that it takes to merge. "
        f"It needs about {_ample(_FEWEST_OF_A_PROFILE / share)} vehicles."
        for number, (share, part) in enumerate(zip(plan.population.shares, attempts, strict=True))
        if share * vehicles < _FEWEST_OF_A_PROFILE and part / attempts.sum() > vehicles**-0.5
    ]


def _ample(vehicles: float) -> str:
    """A round count with a margin, because the next run will judge its own length afresh."""
    return f"{int(Decimal(f'{1.3 * vehicles:.1e}')):,}"


def _is_stable(saturation: Estimate) -> bool | None:
    if 1 in saturation:
        return None if saturation.half_width else False
    return saturation.value < 1


def _warm_up(plan: _Plan, saturation: float, busy: Floats) -> int:
    """The vehicles to discard from each replication, from the queue's Brownian approximation.

    In heavy traffic the queue is a reflected Brownian motion. With the drift −(1 − ρ) and the variance σ²
    for each vehicle, it forgets its start in about σ²/(1 − ρ)² vehicles. The services' part of σ² comes
    from the spread of the saturated replications' `busy` times, and so includes their correlation.
    """
    service_dispersion = plan.length * float(np.var(busy / busy.mean(), ddof=1))
    variance = dispersion(plan.scenario.platoon) + saturation**2 * service_dispersion
    return _LEAST_WARM_UP + plan.stream_warm_up + math.ceil(_RELAXATIONS * variance / (1 - saturation) ** 2)


def _saturated_run(plan: _Plan) -> SerialTally:
    road, tally = plan.road(), SerialTally(plan.moments, plan.points)
    # The road forgets its start at the first driver who has to wait, at the latest when the longest
    # gap has been used up.
    profiles = plan.scenario.profiles
    sharing = max(max(p.rows[0]) for p in profiles) / min(p.merging_time for p in profiles)
    warm_up = min(_LEAST_WARM_UP + plan.stream_warm_up + math.ceil(_RELAXATIONS * sharing), plan.length)
    for size, record in plan.blocks(warm_up, "Simulating a saturated queue"):
        tally.follow(road.saturated(size), record)
    return tally


def _queue_run(plan: _Plan, flow: Fraction, warm_up: int) -> QueueRun:
    road, census = plan.road(), Census(is_light=not flow)
    arrivals = Arrivals(flow, plan.scenario.platoon, plan.random, _rest(plan.scenario, plan.traffic))
    queued, delay = (TimeTally(plan.moments, plan.points) for _ in range(2))
    profiles = plan.scenario.profiles if plan.by_profile else ()
    everyone, *apart = (DriverTally(plan.moments, plan.points, r) for r in (None, *range(len(profiles))))
    for size, record in plan.blocks(warm_up, "Simulating the queue"):
        passages = road.queued(size, arrivals)
        census.follow(passages, record)
        if record:
            queued.add(passages.service, passages.delay > 0)
            delay.add(passages.delay)
            for tally in (everyone, *apart):
                tally.add(passages)
    # At a flow of 0 the queue is always empty, and single vehicles leave none and have no delay.
    always_empty = replace(plan.estimator, constant=not flow)
    of_queue = always_empty if plan.scenario.platoon.mean == 1 else plan.estimator
    on_clear_road = replace(plan.estimator, constant=not plan.scenario.major_flow)
    return QueueRun(
        warm_up * REPLICATIONS,
        TimeSample(everyone.service, plan.service_estimator),
        TimeSample(queued, plan.service_estimator) if queued.powers[0].any() else None,
        TimeSample(delay, of_queue),
        TimeSample(everyone.sojourn, plan.estimator),
        QueueSample(census.at_departure, of_queue),
        QueueSample(census.at_arbitrary_time, always_empty),
        TimeSample(everyone.scanning, on_clear_road),
        QueueSample(everyone.attempts, on_clear_road, least=1),
        tuple(
            ProfileSample(
                profile.name or plan.scenario.label(index),
                int(tally.service.powers[0].sum()),
                TimeSample(tally.scanning, on_clear_road),
                TimeSample(tally.service, on_clear_road),
                TimeSample(tally.sojourn, plan.estimator),
                QueueSample(tally.attempts, on_clear_road, least=1),
            )
            for index, (profile, tally) in enumerate(zip(profiles, apart, strict=True))
        ),
    )
