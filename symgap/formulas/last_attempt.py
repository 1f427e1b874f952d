"""What a last attempt N does to a formula's value, so that nobody takes it for the limit N → ∞."""

from dataclasses import replace
from typing import Any

from symgap.analysis.by_name import Quantity
from symgap.analysis.solution import solve
from symgap.errors import SymgapError, UnstableQueueError
from symgap.formulas.laws import as_lists
from symgap.formulas.target import Target
from symgap.notation.letters import Words, words
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.scenario.scenario import unchecked
from symgap.traffic.outcomes import keeps_shrinking

# Double precision is good for two digits of a relative difference above this.
_NEGLIGIBLE = 1e-8


def notes_on_last_attempt(target: Target, scenario: Scenario | None) -> list[Words]:
    """A note that states N and compares the value with its limit, or none if N changes nothing."""
    if scenario is None or not _cuts_off_attempts(scenario):
        return []
    opening = words(
        f"This is for {{N = {scenario.attempts}}}, the attempt after which gaps no longer change. "
    )
    if target.needs_minor_flow and not scenario.minor_flow:
        target = Target("capacity")
    elif target.statistic == "transform":
        target = replace(target, statistic="moment", order=1)
    try:
        values = [_value(target, each) for each in (scenario, scenario.varied({"model.attempts": None}))]
    except SymgapError as error:
        return [
            opening
            + words("Its distance from the limit in {N} is not known, because {cause}.", cause=str(error))
        ]
    return [opening + words(f"At the scenario's own values, {_comparison(target, *values)}.")]


def _cuts_off_attempts(scenario: Scenario) -> bool:
    return scenario.attempts is not None and any(
        keeps_shrinking(profile)
        or max(len(profile.rows), len(profile.probabilities), 2 * (profile.impatience != 1))
        > scenario.attempts
        for profile in as_lists(scenario).profiles
    )


def solved(target: Target, scenario: Scenario, **options: Any) -> Any:
    """The solver's value in the steady state. What has a formula does not depend on a period."""
    solution = solve(unchecked(scenario, period=None, initial_queue=0), **options)
    return Quantity.parse(replace(target, added_time=0).name).of(solution) + target.added_time


def _value(target: Target, scenario: Scenario) -> float | None:
    """The solver's value in the formula's unit, or None if the queue is unstable."""
    try:
        value = float(solved(target, scenario, double=True))
    except UnstableQueueError:
        return None
    return value / SECONDS_PER_HOUR if target.unit == "veh/s" else value


def _comparison(target: Target, value: float | None, limit: float | None) -> str:
    if value is None or limit is None:
        here, there = ("unstable" if x is None else "stable" for x in (value, limit))
        return f"the queue is {here} with this {{N}}, and {there} in the limit"
    if abs(value - limit) <= _NEGLIGIBLE * abs(limit):
        return f"the {target.noun} shares 8 digits or more with its limit in {{N}}"
    side = "above" if value > limit else "below"
    distance = f"{_rough(100 * abs(value / limit - 1), 2)}% {side}" if limit else side
    return (
        f"the {target.noun} is {_rough(value, 4)}, which is {distance} its limit in {{N}}, {_rough(limit, 4)}"
    )


def _rough(number: float, digits: int) -> str:
    """The number to so many digits, with no exponent below a million."""
    return f"{float(f'{number:.{digits}g}'):g}"
