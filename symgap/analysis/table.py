"""A solution as the table that `solve` prints."""

from __future__ import annotations

from itertools import groupby
from typing import TYPE_CHECKING

from sympy import Expr

from symgap.analysis.by_name import Quantity
from symgap.analysis.report import GROUPS, Request, mapped, named_values, values_of
from symgap.display import Table
from symgap.numeric.decimals import decimal_string
from symgap.quantities import STOPPING_SECONDS, times_explained
from symgap.scenario.fields import printable

if TYPE_CHECKING:
    from symgap.analysis.solution import Solution

_HEADWAYS = {
    "headway_variation": "major headways: coefficient of variation",
    "headway_correlation": "major headways: lag-1 correlation",
}
_MORE = "--moments 2 adds the raw moments, the decay rates, and the other service times and queue."
_CONTROL_DELAY = (
    f"The control delay is the mean sojourn time plus {STOPPING_SECONDS} s. "
    "The formulas of the Highway Capacity Manual (HCM) are approximations, shown for comparison."
)
_MANUAL = {
    "control_delay": ("the HCM's formula for the control delay", "s"),
    "queue_95": ("the HCM's formula for a 95% queue", "veh"),
}


def as_table(solution: Solution, request: Request) -> Table:
    """Return the table that `solve` prints. A proved solution has a column for the intervals."""

    def row(label: str, value: Expr | str, unit: str = "") -> list[str]:
        interval = "[{}, {}]".format(*value.enclosure) if hasattr(value, "enclosure") else "not proved"
        return [label, value if isinstance(value, str) else decimal_string(value), unit, interval]

    values = values_of(solution, request)
    named = dict(named_values(solution, values))
    rows = [row("capacity", named.pop(Quantity("capacity")), "veh/h")]
    if (full_reuse := named.pop(Quantity("capacity_full_reuse"), None)) and solution.is_approximation:
        rows.append(row("capacity with full reuse", full_reuse, "veh/h"))
    rows += [row("saturation", named.pop(Quantity("saturation")))] if "saturation" in values else []
    holds = "holds" if solution.reuse_condition_holds else "fails"
    rows.append(["reuse condition (4.15)", holds, "", "exact"])
    if not solution.scenario.major_stream.is_poisson:
        rows += (row(label, values[name]) for name, label in _HEADWAYS.items() if name in values)
    if "control_delay" in values:
        rows += [[""] * 4, row("control delay", named.pop(Quantity("control_delay")), "s")]
    if letter := values.get("level_of_service"):
        rows.append(["level of service", letter, "", "exact"])
    rows += (row(_MANUAL[name][0], x, _MANUAL[name][1]) for name, x in values.get("hcm_formulas", {}).items())
    places = {name: (group, place) for group, names in enumerate(GROUPS) for place, name in enumerate(names)}
    profiles = [*dict.fromkeys([None, *(x.profile for x in named)])]

    def place(quantity: Quantity) -> tuple[int, int, int]:
        group, within = places.get(quantity.subject, (len(GROUPS), 0))
        return (
            (0, group, within)
            if quantity.profile is None
            else (profiles.index(quantity.profile), 0, 9 * group + within)
        )

    chosen = sorted((x for x in named if not (request.is_brief and x.statistic == "moment")), key=place)
    for _, group in groupby(chosen, lambda x: place(x)[:2]):
        rows += [[""] * 4, *(row(_label(x), named[x], x.unit) for x in group)]
    rows += [[""] * 4] * ("boundary" in values)
    for x in values.get("boundary", []):
        kind = f"type ({x['attempt']}{'+' * x['or_later']},{x['gap']},{x['profile']})"
        rows += [row(f"{kind}: f(0)", x["empty"]), row(f"{kind}: P(J)", x["probability"])]
    for number, root in enumerate(mapped(values.get("roots", []), decimal_string), 1):
        imaginary = "" if root["imaginary"] == "0" else f" + {root['imaginary']}i".replace("+ -", "- ")
        rows.append(row(f"root {number}", root["real"] + imaginary))

    notes = (
        times_explained(quantity.subject for quantity in named)
        + [_CONTROL_DELAY] * ("control_delay" in values)
        + values["notes"]
        + [_MORE] * bool(request.is_brief and solution.stable and not solution.scenario.period)
    )
    notes += ["A type is (attempt, gap, profile), and + takes in the later attempts."] * (
        "boundary" in values
    )
    header = ["quantity", "value", "unit", "proved to lie in"][: 3 + solution.proved]
    return Table(header, [line[: len(header)] for line in rows], notes)


def _label(quantity: Quantity) -> str:
    statistic = (
        f"P({quantity.argument})"
        if quantity.statistic == "pmf"
        else f"{quantity.statistic} {quantity.argument}"
    )
    words = f"{quantity.subject}: {statistic.strip()}".replace("_", " ")
    owner = quantity.profile and ("profile " * quantity.profile.isdigit() + printable(quantity.profile))
    return f"{owner}, {words}" if owner else words
