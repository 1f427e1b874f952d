"""Warming a run up and carrying it out."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from symgap import limits
from symgap.errors import require_type
from symgap.exact import Number, exact
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.scenario.fields import entries_of
from symgap.scenario.scenario import require_scenario
from symgap.simulation.drivers import Arrivals, Population, dispersion
from symgap.simulation.estimate import REPLICATIONS, Estimate, Estimator, Floats, confidence_level
from symgap.simulation.period import Periods
from symgap.simulation.plan import (
    RELAXATIONS,
    Schedule,
    ample,
    checked_work,
    rare_drivers,
    require_usual_times,
    rest,
)
from symgap.simulation.result import QueueRun, Simulation
from symgap.simulation.sample import ProfileSample, QueueSample, SerialSample, TimeSample
from symgap.simulation.tally import Census, DriverTally, SerialTally, TimeTally, VehicleTally
from symgap.simulation.traffic import traffic_of

_USUAL_VEHICLES = 4_096_000
_USUAL_HEADWAYS = 100_000_000
_FEWEST_VEHICLES = 10_000
_BLOCK = 1000
_LEAST_WARM_UP = 40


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

    If the scenario has a period, the second run is of independent periods, at any saturation. There are as
    many as hold about `vehicles`, rounded up to a multiple of 256. A period counts for at least 20 vehicles.

    The simulated road is the real one, with full reuse, unless the scenario sets `reuse` to "limited".

    The warm-up grows like 1/(1 − saturation)². If the run is too short for it, the result says
    so, and its estimates are marked as not `reliable`.

    >>> from symgap import load
    >>> 515.117 in simulate(load("example1"), vehicles=1e5).capacity
    True
    """
    seed = limits.whole_number("seed", seed, 0, 2**128)
    random = np.random.default_rng(seed)
    require_usual_times(require_scenario(scenario))
    traffic = traffic_of(scenario, random)
    population = Population(scenario, traffic, random)
    work = checked_work(scenario, population, traffic)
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
    return _carry_out(Schedule(scenario, seed, population, traffic, random, *settings))


def _carry_out(plan: Schedule) -> Simulation:
    """The two runs. The saturated one gives the capacity, and so the stability and warm-up of the other."""
    warnings = rare_drivers(plan, plan.length * REPLICATIONS)
    # A period starts in the major stream's steady state, and needs no warm-up.
    of_periods = replace(plan, estimator=replace(plan.estimator, representative=not warnings))
    if plan.stream_warm_up > plan.length:
        warnings.append(
            "The run is too short for the major stream to forget the phase in which it started. "
            f"It needs about {ample(plan.stream_warm_up * REPLICATIONS)} vehicles."
        )
    plan = replace(plan, estimator=replace(plan.estimator, representative=not warnings))
    tally = _saturated_run(plan)
    saturated, busy = SerialSample(tally, plan.service_estimator), tally.powers[1]
    capacity = plan.service_estimator.ratio(tally.powers[0], busy).scaled(SECONDS_PER_HOUR)
    saturation, stable, queue = None, None, None
    if (flow := plan.scenario.minor_flow) is not None:
        saturation = saturated.mean.scaled(float(flow / SECONDS_PER_HOUR))
        stable = _is_stable(saturation)
        if period := plan.scenario.period:
            queue = _period_run(of_periods, period, flow)
        elif stable:
            needed = _warm_up(plan, saturation.high, busy)
            if needed > plan.length:
                warnings.append(
                    "The run is too short for the queue to forget that it started empty, so delays and "
                    f"queues may come out too low. It needs about {ample(needed * REPLICATIONS)} vehicles."
                )
                plan = replace(plan, estimator=replace(plan.estimator, representative=False))
            queue = _queue_run(plan, flow, min(needed, plan.length))
    size, level = plan.length * REPLICATIONS, plan.estimator.confidence
    return Simulation(
        plan.scenario, plan.seed, size, level, capacity, saturation, stable, saturated, tuple(warnings), queue
    )


def _is_stable(saturation: Estimate) -> bool | None:
    if 1 in saturation:
        return None if saturation.half_width else False
    return saturation.value < 1


def _warm_up(plan: Schedule, saturation: float, busy: Floats) -> int:
    """The vehicles to discard from each replication, from the queue's Brownian approximation.

    In heavy traffic the queue is a reflected Brownian motion. With the drift −(1 − ρ) and the variance σ²
    for each vehicle, it forgets its start in about σ²/(1 − ρ)² vehicles. The services' part of σ² comes
    from the spread of the saturated replications' `busy` times, and so includes their correlation.
    """
    service_dispersion = plan.length * float(np.var(busy / busy.mean(), ddof=1))
    variance = dispersion(plan.scenario.platoon) + saturation**2 * service_dispersion
    return _LEAST_WARM_UP + plan.stream_warm_up + math.ceil(RELAXATIONS * variance / (1 - saturation) ** 2)


def _saturated_run(plan: Schedule) -> SerialTally:
    road, tally = plan.road(), SerialTally(plan.moments, plan.points)
    # The road forgets its start at the first driver who has to wait, at the latest when the longest
    # gap has been used up.
    profiles = plan.scenario.profiles
    sharing = max(p.ends(1)[1] for p in profiles) / min(p.merging_time for p in profiles)
    warm_up = min(_LEAST_WARM_UP + plan.stream_warm_up + math.ceil(RELAXATIONS * sharing), plan.length)
    for size, record in plan.blocks(warm_up, "Simulating a saturated queue"):
        tally.follow(road.saturated(size), record)
    return tally


def _queue_run(plan: Schedule, flow: Fraction, warm_up: int) -> QueueRun:
    road, census = plan.road(), Census(is_light=not flow)
    arrivals = Arrivals(flow, plan.scenario.platoon, plan.random, rest(plan.scenario, plan.traffic))
    queued, vehicles = (
        TimeTally(plan.moments, plan.points),
        VehicleTally(plan.moments, plan.points, plan.profiles_apart),
    )
    for size, record in plan.blocks(warm_up, "Simulating the queue"):
        passages = road.queued(size, arrivals)
        census.follow(passages, record)
        if record:
            queued.add(passages.service, passages.delay > 0)
            vehicles.add(passages)
    # At a flow of 0 the queue is always empty, and single vehicles leave none and have no delay.
    always_empty = replace(plan.estimator, constant=not flow)
    of_queue = always_empty if plan.scenario.platoon.mean == 1 else plan.estimator
    return QueueRun(
        warm_up=warm_up * REPLICATIONS,
        queued_service_time=TimeSample(queued, plan.service_estimator) if queued.powers[0].any() else None,
        delay=TimeSample(vehicles.delay, of_queue),
        queue_at_departure=QueueSample(census.at_departure, of_queue),
        queue_at_arbitrary_time=QueueSample(census.at_arbitrary_time, always_empty),
        **_driver_samples(plan, vehicles),
    )


def _period_run(plan: Schedule, period: Fraction, flow: Fraction) -> QueueRun:
    scenario, periods = plan.scenario, Periods(plan, period, flow)
    # At a flow of 0 the queue is what is left of the initial one, which an empty major road clears on time.
    is_empty = not flow and not scenario.initial_queue
    at_end = replace(plan.estimator, constant=is_empty or (not flow and plan.service_estimator.constant))
    always_empty = replace(plan.estimator, constant=is_empty)
    return QueueRun(
        warm_up=0,
        queued_service_time=None,
        delay=TimeSample(
            periods.vehicles.delay, always_empty if scenario.platoon.mean == 1 else plan.estimator
        ),
        queue_at_departure=None,
        queue_at_arbitrary_time=QueueSample(periods.at_arbitrary_time, always_empty),
        queue_at_end=QueueSample(periods.at_end, at_end),
        periods=periods.count,
        arrivals=int(periods.vehicles.delay.powers[0].sum()),
        **_driver_samples(plan, periods.vehicles),
    )


def _driver_samples(plan: Schedule, vehicles: VehicleTally) -> dict[str, Any]:
    """The fields of a queue run that a profile has too, and the profiles."""
    on_clear_road = replace(plan.estimator, constant=not plan.scenario.major_flow)

    def samples(tally: DriverTally, of_service: Estimator) -> dict[str, Any]:
        return {
            "scanning_time": TimeSample(tally.scanning, on_clear_road),
            "service_time": TimeSample(tally.service, of_service),
            "sojourn_time": TimeSample(tally.sojourn, plan.estimator),
            "attempts": QueueSample(tally.attempts, on_clear_road, least=1),
        }

    profiles = tuple(
        ProfileSample(
            plan.scenario.profiles[index].name or plan.scenario.label(index),
            int(tally.service.powers[0].sum()),
            **samples(tally, on_clear_road),
        )
        for index, tally in enumerate(vehicles.apart)
    )
    return samples(vehicles, plan.service_estimator) | {"profiles": profiles}
