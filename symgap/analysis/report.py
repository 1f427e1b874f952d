"""A solution as the keys of `solve --json`, and as a table."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

from sympy import Expr, Integer

from symgap import limits
from symgap.analysis.by_name import Quantity, endings
from symgap.display import Table
from symgap.errors import LimitError, SymgapError
from symgap.numeric.decimals import decimal_string
from symgap.quantities import (
    AT_END,
    ATTEMPTS_LISTED,
    BY_PROFILE,
    CORRELATIONS_LISTED,
    COUNTS,
    DISTRIBUTIONS,
    GIVE_A_PERIOD,
    MEASURES,
    ONLY_STEADY,
    QUEUE_LENGTHS,
    STOPPING_SECONDS,
    times_explained,
)
from symgap.queueing.distribution import is_array, percent_as_probability
from symgap.queueing.period.results import PeriodDuration, PeriodLength
from symgap.scenario.fields import printable, shown

if TYPE_CHECKING:
    from symgap.analysis.solution import Solution

_HEADWAYS = {
    "headway_variation": "major headways: coefficient of variation",
    "headway_correlation": "major headways: lag-1 correlation",
}


# The groups of the table. Only the first two are shown unless moments are asked for.
_GROUPS = (
    ("sojourn_time", "queue_at_end", "queue_at_arbitrary_time"),
    ("delay", "service_time", "scanning_time", "attempts"),
    ("queue_at_departure", "queued_service_time", "saturated_service_time"),
)
_MORE = "--moments 2 adds the raw moments, the decay rates, and the other service times and queue."
_CONTROL_DELAY = (
    f"The control delay is the mean sojourn time plus {STOPPING_SECONDS} s. "
    "The formulas of the Highway Capacity Manual (HCM) are approximations, shown for comparison."
)
_MANUAL = {
    "control_delay": ("the HCM's formula for the control delay", "s"),
    "queue_95": ("the HCM's formula for a 95% queue", "veh"),
}


@dataclass(frozen=True)
class Request:
    """A request says what to report of each distribution, and whether to add the boundary or the profiles."""

    moments: int
    pmf: int
    percentiles: tuple[str, ...]
    boundary: bool
    by_profile: bool
    is_brief: bool = False
    """Whether it is for the main results alone."""

    @staticmethod
    def checked(moments: int, pmf: int, percentiles: Any, boundary: bool, by_profile: bool) -> Request:
        """Check a user's arguments, and make the request from them."""
        levels = (
            percent_as_probability(p) for p in (percentiles if is_array(percentiles) else [percentiles])
        )
        return Request(
            limits.whole_number("moments", moments, 0, limits.MOMENTS),
            limits.whole_number("pmf", pmf, 0, limits.QUEUE_LENGTH),
            tuple(dict.fromkeys(shown(100 * level).removeprefix("about ") for level in levels)),
            boundary,
            by_profile,
        )


def as_dict(solution: Solution, request: Request) -> dict[str, Any]:
    """Return the object that `solve --json` prints."""
    values = _values(solution, request)
    result: dict[str, Any] = _mapped(values, decimal_string)
    if solution.proved:
        enclosures = _mapped(values, lambda value: list(getattr(value, "enclosure", ())), only_these=True)
        unproved = [
            f"{x.name}.percentiles" for x, each in _distributions(solution, values) if "percentiles" in each
        ]
        result |= {
            "proved": True,
            "enclosures": enclosures,
            "not_proved": unproved + ["roots"] * ("roots" in values),
        }
    return result | {"notes": result.pop("notes")}


def _mapped(tree: Any, convert: Callable[[Expr], Any], *, only_these: bool = False) -> Any:
    """The tree with each computed value converted. `only_these` leaves out all else, and what is empty."""
    if isinstance(tree, dict | list):
        pairs = tree.items() if isinstance(tree, dict) else enumerate(tree)
        mapped = {key: _mapped(branch, convert, only_these=only_these) for key, branch in pairs}
        kept = {key: branch for key, branch in mapped.items() if branch or not only_these}
        # A list keeps its places, so that it matches that of the values.
        return kept if isinstance(tree, dict) else [*mapped.values()] * bool(kept or not only_these)
    return convert(tree) if isinstance(tree, Expr) else None if only_these else tree


def _values(solution: Solution, request: Request) -> dict[str, Any]:
    has_queue, period = solution._has_queue, solution.scenario.period
    names = [name for name, subject in DISTRIBUTIONS.items() if has_queue or not subject.needs_queue]
    if period and has_queue:
        names = [x for x in (*names, *AT_END) if x not in ONLY_STEADY]
    if request.is_brief and has_queue:
        names = [x for x in names if x not in _GROUPS[-1] or (request.pmf and x in QUEUE_LENGTHS)]
    notes, full_reuse = list(_notes(solution, request)), None
    # The queue lengths need the longest series, which then serves the others.
    order = sorted(names, key=lambda name: name not in QUEUE_LENGTHS | AT_END)
    distributions = {name: _distribution(solution, name, request, notes) for name in order}
    try:
        full_reuse = solution.capacity_full_reuse
    except LimitError as error:
        notes.append(f"Left out, because {error}.")
    result: dict[str, Any] = {
        "capacity": solution.capacity,
        "capacity_full_reuse": full_reuse,
        "reuse_condition_holds": solution.reuse_condition_holds,
    }
    if violation := solution.reuse_violation:
        result["reuse_violation"] = vars(violation) | {
            "gap": shown(violation.gap),
            "lag": shown(violation.lag),
        }
    if solution.scenario.major_flow:
        result |= {name: getattr(solution, name) for name in _HEADWAYS}
    if solution.saturation is not None:
        result |= {"saturation": solution.saturation, "stable": solution.stable}
    if period:
        result |= {"period": shown(period), "initial_queue": solution.scenario.initial_queue}
    result |= {name: distributions[name] for name in names}
    if has_queue:
        result["control_delay"] = solution.control_delay
    if solution.saturation is not None:
        result["level_of_service"] = solution.level_of_service
    if has_queue:
        result["hcm_formulas"] = {name: getattr(solution, f"hcm_{name}") for name in _MANUAL}
    if request.by_profile and has_queue:
        result["profiles"] = [
            {"name": each.name}
            | {
                name: _distribution(each, name, request, notes) if given.share else None
                for name in BY_PROFILE
            }
            for each, given in zip(solution.profiles, solution.scenario.profiles, strict=True)
        ]
    if request.boundary and has_queue:
        result["boundary"] = [vars(row) for row in solution.boundary()]
        result["roots"] = [
            dict(zip(("real", "imaginary"), x.as_real_imag(), strict=True)) for x in solution.roots
        ]
    return result | {"notes": [*dict.fromkeys(notes)]}


def _distribution(owner: Any, name: str, request: Request, notes: list[str]) -> dict[str, Any]:
    distribution, choices = getattr(owner, name), endings(name)

    def optional(what: str, compute: Callable[[], Any]) -> Any:
        """None, with a note, for a value that does not exist or is out of reach."""
        try:
            return compute()
        except SymgapError as error:
            notes.append(f"{name}.{what} is left out: {error}.")
            return None

    def percentile(level: str) -> Expr:
        value = distribution.percentile(level)
        return Integer(value) if isinstance(value, int) else value

    result: dict[str, Any] = {"moments": distribution.moments(request.moments)}
    if request.pmf and name in QUEUE_LENGTHS | AT_END:
        result["pmf"] = distribution.probabilities(request.pmf)
    elif request.pmf and name in COUNTS:
        result["pmf"] = optional("pmf", lambda: distribution.probabilities(min(request.pmf, ATTEMPTS_LISTED)))
    if request.percentiles:
        # The older quantities have always failed the whole request.
        is_optional = name in ("scanning_time", "attempts")
        result["percentiles"] = {
            x: optional(f"percentile_{x}", partial(percentile, x)) if is_optional else percentile(x)
            for x in request.percentiles
        }
    if not request.is_brief and request.moments:
        if "correlation_1" in choices:
            result["correlations"] = optional(
                "correlations", lambda: [*map(distribution.correlation, range(1, CORRELATIONS_LISTED + 1))]
            )
        is_steady = not isinstance(distribution, PeriodDuration | PeriodLength)
        for statistic in (x for x in ("decay_rate", "heavy_traffic_limit") if x in choices and is_steady):
            result[statistic] = optional(statistic, partial(getattr, distribution, statistic))
    return result


def _notes(solution: Solution, request: Request) -> Iterator[str]:
    yield from solution.scenario.notes
    if solution.is_approximation:
        yield (
            f"Condition (4.15) fails: {solution.reuse_violation}. "
            "All figures but the capacity with full reuse are the paper's approximation. "
            'For the exact ones, set model.reuse = "full".'
        )
    if (period := solution.scenario.period) and solution._has_queue:
        yield (
            f"The period lasts {shown(period)} s, and starts with a queue of {solution.scenario.initial_queue}. "
            "The times are those of the vehicles that arrive in it, each followed until it has merged."
        )
        if solution.scenario.initial_queue:
            yield "The HCM's formulas take no account of the initial queue."
    elif solution.stable is False:
        yield "The queue is unstable: the minor flow is not below capacity, so there is no steady state."
        yield GIVE_A_PERIOD
    if solution.stable is None and (request.pmf or request.boundary or request.by_profile):
        yield "The scenario has no minor flow, and so no queue. Set minor.flow to get one."
    if request.by_profile and solution._has_queue and not all(x.share for x in solution.scenario.profiles):
        yield "A profile with a share of 0 has no drivers, and so no results."
    if solution.scenario.minor_flow == 0:
        yield "The minor flow is 0, so each figure is its limit in light traffic, where no two platoons meet."
    if request.percentiles:
        accuracy = "1e-3 or better" if solution.scenario.has_laws or solution.scenario.period else "1e-6"
        yield (
            "Percentiles of times have fewer digits than the other figures: they come from distribution "
            f"functions good to {accuracy}, and only the digits that are certain are shown."
        )


def as_csv(solution: Solution, request: Request) -> str:
    """Write a CSV row for each value, named as in a sweep. A proved value has its interval too."""
    rows = [["quantity", "value", "unit", "low", "high"]]
    for quantity, value in _named(solution, _values(solution, request)):
        rows.append(
            [
                quantity.name,
                value if quantity.is_letter else decimal_string(value),
                quantity.unit,
                *getattr(value, "enclosure", ("", "")),
            ]
        )
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
        row[: 5 if solution.proved else 3] for row in rows
    )
    return text.getvalue()


def _distributions(solution: Solution, values: dict[str, Any]) -> Iterator[tuple[Quantity, dict[str, Any]]]:
    """Each distribution among the values, as a quantity with no statistic."""
    yield from ((Quantity(name), values[name]) for name in DISTRIBUTIONS | AT_END if name in values)
    names = [(each.name or "").lower() for each in solution.scenario.profiles]
    for number, each in enumerate(values.get("profiles", []), 1):
        is_plain = (
            names.count(names[number - 1]) == 1 and names[number - 1] and not names[number - 1].isdigit()
        )
        label = each["name"] if is_plain else str(number)
        yield from ((Quantity(name, profile=label), each[name]) for name in BY_PROFILE if each[name])


def _named(solution: Solution, values: dict[str, Any]) -> Iterator[tuple[Quantity, Any]]:
    scalars = ("capacity", "capacity_full_reuse", "saturation")
    yield from ((Quantity(name), values[name]) for name in scalars if values.get(name) is not None)
    found: list[tuple[Quantity, Expr | None]] = []
    for subject, each in _distributions(solution, values):
        own = [("moment", str(n), x) if n > 1 else ("mean", "", x) for n, x in enumerate(each["moments"], 1)]
        if own[1:]:
            own.insert(
                1, ("standard_deviation", "", replace(subject, statistic="standard_deviation").of(solution))
            )
        own += [("percentile", level, x) for level, x in each.get("percentiles", {}).items()]
        own += [("pmf", str(n), x) for n, x in enumerate(each.get("pmf") or [])]
        own += [("correlation", str(n), x) for n, x in enumerate(each.get("correlations") or [], 1)]
        own += [(name, "", each.get(name)) for name in ("decay_rate", "heavy_traffic_limit")]
        found += [(replace(subject, statistic=name, argument=at), x) for name, at, x in own]
    # A program that reads the rows by their places finds the older ones where they were.
    found.sort(key=lambda x: x[0].statistic in ("correlation", "decay_rate", "heavy_traffic_limit"))
    found += [(Quantity(name), values.get(name)) for name in MEASURES]
    yield from ((quantity, value) for quantity, value in found if value is not None)


def as_table(solution: Solution, request: Request) -> Table:
    """Return the table that `solve` prints. A proved solution has a column for the intervals."""

    def row(label: str, value: Expr | str, unit: str = "") -> list[str]:
        interval = "[{}, {}]".format(*value.enclosure) if hasattr(value, "enclosure") else "not proved"
        return [label, value if isinstance(value, str) else decimal_string(value), unit, interval]

    values = _values(solution, request)
    named = dict(_named(solution, values))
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
    if letter := named.pop(Quantity("level_of_service"), None):
        rows.append(["level of service", letter, "", "exact"])
    rows += (row(_MANUAL[name][0], x, _MANUAL[name][1]) for name, x in values.get("hcm_formulas", {}).items())
    places = {name: (group, place) for group, names in enumerate(_GROUPS) for place, name in enumerate(names)}
    profiles = [*dict.fromkeys([None, *(x.profile for x in named)])]

    def place(quantity: Quantity) -> tuple[int, int, int]:
        group, within = places.get(quantity.subject, (len(_GROUPS), 0))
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
    for number, root in enumerate(_mapped(values.get("roots", []), decimal_string), 1):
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
