"""A scenario solved over ranges of its parameters."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress

from symgap import limits
from symgap.analysis.by_name import Quantity
from symgap.errors import InputError
from symgap.quantities import AT_END, ONLY_STEADY
from symgap.scenario import Scenario
from symgap.scenario.fields import texts
from symgap.scenario.keys import profile_index
from symgap.scenario.scenario import doubts, require_scenario, warn
from symgap.studies.grid import Point, Values, grid, unit
from symgap.studies.points import Plan, Run
from symgap.studies.sweep.result import Sweep

_WITH_A_MINOR_FLOW = ("capacity", "saturation", "delay.mean", "queue_at_arbitrary_time.mean")


class SweepInterrupted(UserWarning):
    """This warning says that Ctrl-C ended a sweep early."""


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Values],
    quantities: Iterable[str] | str | None = None,
    *,
    digits: int | None = None,
    executor: Executor | None = None,
) -> Sweep:
    """Solve the scenario for every combination of the values in `vary`.

    Each key takes a list, or text such as "0:1000:101" for 101 points from 0 to 1000. A list may
    have words, such as "full" for `model.reuse`, or None to leave a key out. As in `Scenario.varied`,
    the other shares make room for a varied one.

    The default quantities are the capacity and, with a minor flow, the saturation, the mean delay and
    the mean queue. The work is in double precision unless `digits` is given, and runs on the executor
    if there is one. A point with a period has 6 digits by default.

    A point that is unstable, invalid or failed is marked in its row. Ctrl-C ends the sweep with a
    warning, and it returns with the unsolved rows marked.

    >>> from symgap import load
    >>> sweep(load("example2"), {"major.flow": [250, 500]}, "capacity", digits=4).column("capacity")
    array([652.8, 491. ])
    """
    keys, points = grid(require_scenario(scenario), vary)
    names = tuple(key.text for key in keys)
    column = names.index("minor.flow") if "minor.flow" in names else None
    if column is None or any(point[column] != "none" for point in points):
        wanted = chosen_quantities(quantities, scenario, names)
    else:
        wanted = chosen_quantities(quantities, scenario.varied({"minor.flow": None}), ())
    digits = None if digits is None else limits.whole_number("digits", digits, 1, limits.DIGITS)
    plan = Plan(scenario, names, tuple(quantity.name for quantity in wanted), digits)
    _warn_of_units(plan, points)
    run = Run(plan, points, executor)
    try:
        run.complete()
    except KeyboardInterrupt:
        warnings.warn("the sweep was interrupted, and keeps what it has", SweepInterrupted, stacklevel=2)
    rows = [
        row or plan.empty_row(point, "interrupted", "not solved")
        for point, row in zip(points, run.rows, strict=True)
    ]
    if all(row.status == "invalid" for row in rows):
        raise InputError(f"no point of the sweep is valid. At the first, {rows[0].message}")
    units = {key.text: unit(key) for key in keys} | {quantity.name: quantity.unit for quantity in wanted}
    return Sweep(scenario, names, plan.quantities, units, digits, tuple(rows))


def chosen_quantities(
    names: Iterable[str] | str | None, scenario: Scenario, keys: Sequence[str]
) -> list[Quantity]:
    """Parse the names of a study's quantities, or choose the defaults. Each must exist in the scenario."""
    has_minor_flow = scenario.minor_flow is not None or "minor.flow" in keys
    if names is None:
        names = _WITH_A_MINOR_FLOW if has_minor_flow else "capacity"
    parsed = map(Quantity.parse, texts(names))
    quantities = list({quantity.name: quantity for quantity in parsed}.values())
    if not quantities:
        raise InputError("no quantity is asked for: name one, such as capacity")
    for quantity in quantities:
        if quantity.profile is not None:
            profile_index(scenario.profiles, quantity.profile)
        if quantity.subject in (ONLY_STEADY if scenario.period else AT_END) and "model.period" not in keys:
            mend = "the steady state: leave out" if scenario.period else "a period: set or vary"
            raise InputError(f"{quantity.name} exists only in {mend} model.period")
        if not has_minor_flow and quantity.needs_minor_flow:
            raise InputError(f"{quantity.name} needs a minor flow, and there is none: set or vary minor.flow")
    return quantities


def _warn_of_units(plan: Plan, points: Sequence[Point]) -> None:
    largest = max(points[0], points[-1], key=lambda point: [0 if isinstance(x, str) else x for x in point])
    known = set(doubts(plan.scenario))
    with suppress(InputError):  # Its row will say so.
        warn(doubt for doubt in doubts(plan.scenario_at(largest)) if doubt not in known)
