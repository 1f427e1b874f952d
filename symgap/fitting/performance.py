"""What a fitted scenario costs to solve, and its capacity and delay to the digits that a survey supports.

These come from the solver, unless a law of the critical gap would keep that busy for minutes. Then they come
from a seeded simulation, whose error is far below the survey's own. Only a simulated value has a
standard error.
"""

import math

import numpy as np

from symgap.analysis import solve
from symgap.errors import LimitError, PrecisionError
from symgap.fitting.likelihood import FittedValue
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.scenario.scenario import unchecked
from symgap.simulation import simulate
from symgap.simulation.drivers import Population
from symgap.simulation.result import Simulation
from symgap.simulation.traffic import traffic_of
from symgap.traffic.laws.model import LawModel

_DIGITS = 7
_SIMULATED_ATTEMPTS, _FEWEST_VEHICLES = 2_500_000, 10_000
_PRECISE = 0.02
# The solver takes about a second at these sizes, and far longer beyond them. See `_is_slow`.
_CUTS, _DEPTH, _LOST_FOR_CAPACITY, _LOST_FOR_QUEUE = 40, 15, 20, 8
# At its usual 15 digits it takes about five seconds at so many nodes in all phases. A law with the second
# number of nodes takes seconds even in doubles.
_USUAL_DIGITS, _MANY_NODES, _MOST_NODES = 15, 1_000, 1_200
_LAST_ATTEMPTS = (40, 20, 15, 10, 7, 5, 3, 2)


def solvable(scenario: Scenario) -> Scenario:
    """The scenario, with impatience stopped at an earlier attempt if the solver needs that.

    Each attempt of an impatient driver cuts his law in further places, and the more so as α nears 1.
    """
    if not any(x.law and x.share and x.impatience < 1 for x in scenario.profiles):
        return scenario
    earlier = (unchecked(scenario, attempts=n) for n in _LAST_ATTEMPTS if n < (scenario.attempts or math.inf))
    return next((x for x in (scenario, *earlier) if _nodes(x) <= _MOST_NODES), scenario)


def advice_on_solving(scenario: Scenario) -> list[str]:
    """A sentence on how to solve the scenario, if a plain `solve` would take long."""
    nodes = _nodes(scenario)
    if nodes > _MOST_NODES or (nodes and _depth(scenario) > _DEPTH):
        return [
            "These laws are so long that solve may take minutes, or refuse: lower --maximum, or simulate."
        ]
    if nodes * scenario.major_stream.phases > _MANY_NODES or (nodes and _depth(scenario) > _DEPTH / 2):
        return ["Solve this scenario with --float, which takes seconds. All 15 digits can take a minute."]
    return []


def _nodes(scenario: Scenario) -> float:
    if not (scenario.major_flow and any(x.law and x.share for x in scenario.profiles)):
        return 0
    try:
        return LawModel(scenario, _USUAL_DIGITS).most_nodes()
    except LimitError:
        return math.inf


def capacity_of(scenario: Scenario) -> FittedValue:
    """The capacity, in veh/h."""
    saturated = unchecked(scenario, minor_flow=None, period=None, initial_queue=0)
    if _is_slow(scenario, _LOST_FOR_CAPACITY):
        capacity = _simulated(saturated).capacity
        # If a few drivers with very long gaps decide it, a simulation misses most of them.
        if capacity.reliable and (capacity.standard_error or 0) < _PRECISE * capacity.value:
            return FittedValue(capacity.value, capacity.standard_error)
        if _depth(scenario) > _DEPTH:
            raise LimitError("a few drivers with very long gaps decide the capacity: lower the maximum")
    return FittedValue(float(str(solve(saturated, digits=_DIGITS, double=True).capacity)))


def mean_times_of(scenario: Scenario) -> list[FittedValue]:
    """The mean delay and the mean sojourn time, in seconds, of a queue that is stable or has a period."""
    if not _is_slow(scenario, _LOST_FOR_QUEUE):
        solution = solve(scenario, digits=_DIGITS - 3, double=True)
        return [FittedValue(float(str(time.mean))) for time in (solution.delay, solution.sojourn_time)]
    run = _simulated(scenario)
    if not run.delay.mean.reliable:
        raise PrecisionError("the queue settles too slowly for a short simulation of its delay: use solve")
    return [FittedValue(time.mean.value, time.mean.standard_error) for time in (run.delay, run.sojourn_time)]


def _is_slow(scenario: Scenario, most_lost: float) -> bool:
    """Whether a law has too many cuts, or costs more digits than doubles have to spare.

    Each driver who fits in the longest gap adds cuts, and impatience repeats them about 1/(1 − α) times.
    Digits are lost as the chance that the road is clear for that gap falls, in the stream's fastest phase.
    """
    if not (scenario.has_laws and scenario.major_flow):
        return False
    profiles, stream = [x for x in scenario.profiles if x.share], scenario.major_stream
    longest, depth = max(x.ends()[1] for x in profiles), _depth(scenario)
    repeats = sum(
        min(1 / (1 - x.impatience), scenario.attempts or math.inf) for x in profiles if x.impatience < 1
    )
    silent, _ = stream.generators.at(stream.rate_at(scenario.major_flow / SECONDS_PER_HOUR))
    lost = 2 * abs(np.linalg.eigvals(np.array(silent, dtype=float))).max() * longest / math.log(10)
    return bool(stream.phases * depth * repeats > _CUTS or depth > _DEPTH or lost > most_lost)


def _depth(scenario: Scenario) -> float:
    """About how many drivers in a row fit in the longest gap."""
    profiles = [x for x in scenario.profiles if x.share]
    return float(max(x.ends()[1] for x in profiles) / min(x.merging_time for x in profiles))


def _simulated(scenario: Scenario) -> Simulation:
    random = np.random.default_rng(0)
    attempts = Population(scenario, traffic_of(scenario, random), random).attempts
    return simulate(scenario, vehicles=max(int(_SIMULATED_ATTEMPTS / attempts), _FEWEST_VEHICLES), moments=1)
