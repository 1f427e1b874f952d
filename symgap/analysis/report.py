"""A solution as the keys of `solve --json`, and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from sympy import Expr, Integer

from symgap import limits
from symgap.analysis.by_name import Quantity, endings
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
    OF_A_SERVICE,
    ONLY_STEADY,
    QUEUE_LENGTHS,
)
from symgap.queueing.distribution import is_array, percent_as_probability
from symgap.queueing.period.results import PeriodDuration, PeriodLength, only_steady
from symgap.queueing.period.solver import OutOfReachError
from symgap.queueing.solver import Precision
from symgap.scenario.fields import shown

if TYPE_CHECKING:
    from symgap.analysis.solution import Solution


# The groups of the table. Only the first two are shown unless moments are asked for.
GROUPS = (
    ("sojourn_time", "queue_at_end", "queue_at_arbitrary_time"),
    ("delay", "service_time", "scanning_time", "attempts"),
    ("queue_at_departure", "queued_service_time", "saturated_service_time"),
)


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
    values = values_of(solution, request)
    result: dict[str, Any] = mapped(values, decimal_string)
    if solution.proved:
        enclosures = mapped(values, lambda value: list(getattr(value, "enclosure", ())), only_these=True)
        unproved = [
            f"{x.name}.percentiles" for x, each in _distributions(solution, values) if "percentiles" in each
        ]
        result |= {
            "proved": True,
            "enclosures": enclosures,
            "not_proved": unproved + ["roots"] * ("roots" in values),
        }
    return result | {"notes": result.pop("notes")}


def mapped(tree: Any, convert: Callable[[Expr], Any], *, only_these: bool = False) -> Any:
    """The tree with each computed value converted. `only_these` leaves out all else, and what is empty."""
    if isinstance(tree, dict | list):
        pairs = tree.items() if isinstance(tree, dict) else enumerate(tree)
        inner = {key: mapped(branch, convert, only_these=only_these) for key, branch in pairs}
        kept = {key: branch for key, branch in inner.items() if branch or not only_these}
        # A list keeps its places, so that it matches that of the values.
        return kept if isinstance(tree, dict) else [*inner.values()] * bool(kept or not only_these)
    return convert(tree) if isinstance(tree, Expr) else None if only_these else tree


def values_of(solution: Solution, request: Request) -> dict[str, Any]:
    """Compute the results that were asked for, in the shape of the JSON."""
    try:
        return _values_of(solution, request)
    except OutOfReachError as error:
        # The digits that it offers must do for the other results too. If they do not, this offers fewer.
        if error.digits:
            values_of(type(solution)(solution.scenario, Precision(error.digits)), request)
        raise


def _values_of(solution: Solution, request: Request) -> dict[str, Any]:
    has_queue, period = solution._has_queue, solution.scenario.period
    if period and request.boundary:
        only_steady("f(0)")
    names = [name for name, subject in DISTRIBUTIONS.items() if has_queue or not subject.needs_queue]
    if period and has_queue:
        names = [x for x in (*names, *AT_END) if x not in ONLY_STEADY]
    if request.is_brief and has_queue:
        names = [x for x in names if x not in GROUPS[-1] or (request.pmf and x in QUEUE_LENGTHS)]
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
        result |= {name: getattr(solution, name) for name in ("headway_variation", "headway_correlation")}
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
        result["hcm_formulas"] = {
            name: getattr(solution, f"hcm_{name}") for name in ("control_delay", "queue_95")
        }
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

    try:
        result: dict[str, Any] = {"moments": distribution.moments(request.moments)}
    except OutOfReachError as error:
        # A period's lesser results do not fail the whole request. Nor does a queue that has all but gone.
        is_lesser = name in OF_A_SERVICE or (name in AT_END and not error.digits)
        if not is_lesser and not request.is_brief:
            raise
        result = {"moments": None}
        if request.is_brief and (error.digits or not is_lesser):
            with suppress(OutOfReachError) if is_lesser else nullcontext():
                result = {"moments": distribution.moments(1)}
        notes.append(
            f"{name}.{'standard_deviation' if result['moments'] else 'moments'} is left out: {error}."
        )
    if request.pmf and name in QUEUE_LENGTHS | AT_END:
        result["pmf"] = distribution.probabilities(request.pmf)
    elif request.pmf and name in COUNTS:
        result["pmf"] = optional("pmf", lambda: distribution.probabilities(min(request.pmf, ATTEMPTS_LISTED)))
    if request.percentiles:
        # The older quantities have always failed the whole request.
        is_optional = name in ("scanning_time", "attempts") or isinstance(distribution, PeriodDuration)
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
            f"The period lasts {shown(period)} s, from a queue of {solution.scenario.initial_queue}. "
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
        accuracy = "1e-3 or better" if solution.scenario.has_laws else "1e-6"
        accuracy = "about 1e-3, or less well in a short period" if solution.scenario.period else accuracy
        yield (
            "Percentiles of times have fewer digits than the other figures: they come from distribution "
            f"functions good to {accuracy}, and only the digits that are certain are shown."
        )


def as_csv(solution: Solution, request: Request) -> str:
    """Write a CSV row for each number, named as in a sweep. A proved value has its interval too."""
    rows = [["quantity", "value", "unit", "low", "high"]]
    for quantity, value in named_values(solution, values_of(solution, request)):
        rows.append(
            [
                quantity.name,
                decimal_string(value),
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


def named_values(solution: Solution, values: dict[str, Any]) -> Iterator[tuple[Quantity, Expr]]:
    """Yield each number among the values with its name."""
    scalars = ("capacity", "capacity_full_reuse", "saturation")
    yield from ((Quantity(name), values[name]) for name in scalars if values.get(name) is not None)
    found: list[tuple[Quantity, Expr | None]] = []
    for subject, each in _distributions(solution, values):
        moments = enumerate(each["moments"] or [], 1)
        own = [("moment", str(n), x) if n > 1 else ("mean", "", x) for n, x in moments]
        if own[1:]:
            deviation = replace(subject, statistic="standard_deviation")
            try:
                own.insert(1, (deviation.statistic, "", deviation.of(solution)))
            except OutOfReachError as error:
                values["notes"].append(f"{deviation.name} is left out: {error}.")
        own += [("percentile", level, x) for level, x in each.get("percentiles", {}).items()]
        own += [("pmf", str(n), x) for n, x in enumerate(each.get("pmf") or [])]
        own += [("correlation", str(n), x) for n, x in enumerate(each.get("correlations") or [], 1)]
        own += [(name, "", each.get(name)) for name in ("decay_rate", "heavy_traffic_limit")]
        found += [(replace(subject, statistic=name, argument=at), x) for name, at, x in own]
    # A program that reads the rows by their places finds the older ones where they were.
    found.sort(key=lambda x: x[0].statistic in ("correlation", "decay_rate", "heavy_traffic_limit"))
    found.append((Quantity("control_delay"), values.get("control_delay")))
    yield from ((quantity, value) for quantity, value in found if value is not None)
