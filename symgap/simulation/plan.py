"""The settings of a run, what it costs, and what it is too short for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from symgap import limits, progress
from symgap.errors import LimitError
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.simulation.drivers import Population
from symgap.simulation.estimate import REPLICATIONS, Estimator
from symgap.simulation.road import SimulatedRoad, road_of
from symgap.simulation.traffic import MarkovTraffic, Traffic

# After this many relaxation times, a queue that starts empty is within 0.03% of its mean length.
RELAXATIONS = 10
_FEWEST_OF_A_KIND = 100
# To start a period costs about as much as so many vehicles.
_LEAST_PERIOD_SIZE = 20


@dataclass(frozen=True)
class Schedule:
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

    def road(self) -> SimulatedRoad:
        return road_of(self.population, self.traffic, self.scenario.reuse)

    @property
    def profiles_apart(self) -> int:
        """How many profiles have estimates of their own."""
        return len(self.scenario.profiles) * self.by_profile

    @property
    def stream_warm_up(self) -> int:
        """The most vehicles that can merge before the major stream has forgotten its first phase."""
        shortest = min(profile.merging_time for profile in self.scenario.profiles)
        return math.ceil(RELAXATIONS * self.traffic.memory / shortest)

    @property
    def service_estimator(self) -> Estimator:
        merging_times = {profile.merging_time for profile in self.scenario.profiles if profile.share}
        return replace(self.estimator, constant=not self.scenario.major_flow and len(merging_times) == 1)


def require_usual_times(scenario: Scenario) -> None:
    """Raise a LimitError for times that the simulator's doubles cannot keep apart."""
    least, most = limits.SIMULATED_SECONDS
    for number, profile in enumerate(scenario.profiles):
        if profile.merging_time < least or profile.ends()[1] > most:
            raise LimitError(
                f"{scenario.label(number)} has a merging time or gap outside the {least:g} to {most:g} s "
                "that can be simulated: use solve"
            )


def period_size(scenario: Scenario) -> float:
    """The vehicles that one period counts for: the initial queue and the mean arrivals, and at least 20."""
    arrivals = (scenario.minor_flow or 0) * (scenario.period or 0) / SECONDS_PER_HOUR or scenario.platoon.mean
    size = max(scenario.initial_queue + float(arrivals), _LEAST_PERIOD_SIZE)
    if size * REPLICATIONS > limits.SIMULATED_VEHICLES:
        raise LimitError(
            f"{size:.3g} vehicles arrive in a period, and {REPLICATIONS} periods may hold at most "
            f"{limits.SIMULATED_VEHICLES:,}: check minor.flow, or shorten model.period"
        )
    return size


def checked_work(scenario: Scenario, population: Population, traffic: Traffic) -> float:
    """Roughly how many times the major stream is drawn from for each minor-road vehicle."""
    attempts, size = population.attempts, period_size(scenario)
    if attempts > limits.SIMULATED_ATTEMPTS:
        raise LimitError(
            f"at a major flow of {float(scenario.major_flow):g} veh/h a driver turns down more than "
            f"{limits.SIMULATED_ATTEMPTS:,} headways on average, which is too many to simulate: use solve"
        )
    if isinstance(traffic, MarkovTraffic) and (flow := scenario.minor_flow) is not None:
        # It must also be followed while the minor road is empty.
        between = SECONDS_PER_HOUR / flow if flow else 1.5 * rest(scenario, traffic) / scenario.platoon.mean
        between = scenario.period / size if scenario.period else between
        attempts = max(attempts, float(scenario.major_flow * between / SECONDS_PER_HOUR))
    if (work := attempts * traffic.jumps_per_headway) > limits.SIMULATED_ATTEMPTS:
        raise LimitError(
            f"the major stream has more than {limits.SIMULATED_ATTEMPTS:,} vehicles and changes of phase for "
            "each minor-road vehicle, which is too many to simulate: use solve"
        )
    return work


def rest(scenario: Scenario, traffic: Traffic) -> float:
    """A time in which an empty road forgets its last driver. At a minor flow of 0, it parts the platoons.

    Past the longest gap, a Poisson stream has forgotten him. Any other must forget its phase, and when its
    last vehicle passed. For headways of squared variation c, that takes about c of them if they are
    irregular, and 1/(2π²c) if they are nearly equal.
    """
    q, forgetting = scenario.major_flow / SECONDS_PER_HOUR, 0.0
    if isinstance(traffic, MarkovTraffic) and (headways := scenario.major_stream.headways_at(q)):
        c = float(headways.squared_variation)
        forgetting = traffic.memory + (c + 1 / (2 * math.pi**2 * c)) / q
    longest = max(profile.ends()[1] for profile in scenario.profiles)
    return float(1 + longest) + RELAXATIONS * forgetting


def rare_drivers(plan: Schedule, vehicles: float) -> list[str]:
    """Warnings for drivers who hardly occur among so many, yet take enough of the time to move the estimates.

    They are a whole profile, or those of its consistent drivers who keep the longest gaps.
    """
    warnings, population = [], plan.population
    for number, (kinds, attempts) in enumerate(population.efforts):
        slowest_first = np.argsort(-attempts)
        shares = population.shares[number] * kinds[slowest_first]
        parts = (shares * attempts[slowest_first]).cumsum() / population.attempts
        # The fewest of the slowest drivers who matter, and their share of all drivers.
        matter = shares.cumsum()[parts > vehicles**-0.5]
        if len(matter) and matter[0] * vehicles < _FEWEST_OF_A_KIND:
            who = plan.scenario.label(number)
            if population.shares[number] * vehicles >= _FEWEST_OF_A_KIND:
                who = f"A driver of {who} who keeps one of the longest gaps"
            warnings.append(
                f"{who} is too rare for this run, given the time that it takes to merge. "
                f"It needs about {ample(_FEWEST_OF_A_KIND / matter[0])} vehicles."
            )
    return warnings


def ample(vehicles: float) -> str:
    """A round count with a margin, because the next run will judge its own length afresh."""
    return f"{int(Decimal(f'{1.3 * vehicles:.1e}')):,}"
