"""A solution as the keys of `solve --json`, and as a table."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sympy import Expr, Integer

from symgap import limits
from symgap.analysis.by_name import Quantity
from symgap.display import Table
from symgap.errors import LimitError
from symgap.numeric.decimals import decimal_string
from symgap.quantities import DISTRIBUTIONS, QUEUE_LENGTHS, times_explained
from symgap.queueing.distribution import is_array, percent_as_probability
from symgap.scenario.fields import shown

if TYPE_CHECKING:
    from symgap.analysis.solution import Solution

_HEADWAYS = {
    "headway_variation": "major headways: coefficient of variation",
    "headway_correlation": "major headways: lag-1 correlation",
}


@dataclass(frozen=True)
class Request:
    """A request says what to report of each distribution, and whether to add f(0), P(J) and the roots."""

    moments: int
    pmf: int
    percentiles: tuple[str, ...]
    boundary: bool

    @staticmethod
    def checked(moments: int, pmf: int, percentiles: Any, boundary: bool) -> Request:
        """Check a user's arguments, and make the request from them."""
        levels = (
            percent_as_probability(p) for p in (percentiles if is_array(percentiles) else [percentiles])
        )
        return Request(
            limits.whole_number("moments", moments, 0, limits.MOMENTS),
            limits.whole_number("pmf", pmf, 0, limits.QUEUE_LENGTH),
            tuple(dict.fromkeys(shown(100 * level).removeprefix("about ") for level in levels)),
            boundary,
        )


def as_dict(solution: Solution, request: Request) -> dict[str, Any]:
    """Return the object that `solve --json` prints."""
    values = _values(solution, request)
    result: dict[str, Any] = _mapped(values, decimal_string)
    if solution.proved:
        enclosures = _mapped(values, lambda value: list(getattr(value, "enclosure", ())), only_these=True)
        unproved = [f"{name}.percentiles" for name in DISTRIBUTIONS if "percentiles" in values.get(name, ())]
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
        return kept if isinstance(tree, dict) else list(kept.values())
    return convert(tree) if isinstance(tree, Expr) else None if only_these else tree


def _values(solution: Solution, request: Request) -> dict[str, Any]:
    names = [name for name, subject in DISTRIBUTIONS.items() if solution.stable or not subject.needs_queue]
    # The queue lengths need the longest series, which then serves the others.
    distributions = {name: _distribution(solution, name, request) for name in reversed(names)}
    notes, full_reuse = list(_notes(solution, request)), None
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
    result |= {name: distributions[name] for name in names}
    if request.boundary and solution.stable:
        result["boundary"] = [vars(row) for row in solution.boundary()]
        result["roots"] = [
            dict(zip(("real", "imaginary"), x.as_real_imag(), strict=True)) for x in solution.roots
        ]
    return result | {"notes": notes}


def _distribution(solution: Solution, name: str, request: Request) -> dict[str, Any]:
    distribution = getattr(solution, name)
    result: dict[str, Any] = {"moments": distribution.moments(request.moments)}
    if request.pmf and name in QUEUE_LENGTHS:
        result["pmf"] = distribution.probabilities(request.pmf)
    if request.percentiles:
        values = {level: distribution.percentile(level) for level in request.percentiles}
        result["percentiles"] = {
            level: Integer(x) if isinstance(x, int) else x for level, x in values.items()
        }
    return result


def _notes(solution: Solution, request: Request) -> Iterator[str]:
    yield from solution.scenario.major_stream.notes
    if solution.is_approximation:
        yield (
            f"Condition (4.15) fails: {solution.reuse_violation}. "
            "All figures but the capacity with full reuse are the paper's approximation. "
            'For the exact ones, set model.reuse = "full".'
        )
    if solution.stable is False:
        yield "The queue is unstable: the minor flow is not below capacity, so there is no steady state."
    if solution.stable is None and (request.pmf or request.boundary):
        yield "The scenario has no minor flow, and so no queue. Set minor.flow to get one."
    if solution.scenario.minor_flow == 0:
        yield "The minor flow is 0, so each figure is its limit in light traffic, where no two platoons meet."
    if request.percentiles:
        yield (
            "Percentiles of times have fewer digits than the other figures: they come from distribution "
            "functions good to 1e-6, and only the digits that are certain are shown."
        )


def as_csv(solution: Solution, request: Request) -> str:
    """Write a CSV row for each value, named as in a sweep. A proved value has its interval too."""
    rows = [["quantity", "value", "unit", "low", "high"]]
    for quantity, value in _named(solution, _values(solution, request)):
        rows.append(
            [quantity.name, decimal_string(value), quantity.unit, *getattr(value, "enclosure", ("", ""))]
        )
    return "".join(",".join(row[: 5 if solution.proved else 3]) + "\n" for row in rows)


def _named(solution: Solution, values: dict[str, Any]) -> Iterator[tuple[Quantity, Expr]]:
    scalars = ("capacity", "capacity_full_reuse", "saturation")
    yield from ((Quantity(name), values[name]) for name in scalars if values.get(name) is not None)
    for name in filter(values.__contains__, DISTRIBUTIONS):
        for order, moment in enumerate(moments := values[name]["moments"], 1):
            yield Quantity(name, "mean") if order == 1 else Quantity(name, "moment", str(order)), moment
            if order == 1 and len(moments) > 1:
                yield Quantity(name, "standard_deviation"), getattr(solution, name).standard_deviation
        yield from (
            (Quantity(name, "percentile", p), x) for p, x in values[name].get("percentiles", {}).items()
        )
        yield from ((Quantity(name, "pmf", str(n)), x) for n, x in enumerate(values[name].get("pmf", [])))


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
    rows.append(
        ["reuse condition (4.15)", "holds" if solution.reuse_condition_holds else "fails", "", "exact"]
    )
    if not solution.scenario.major_stream.is_poisson:
        rows += (row(label, values[name]) for name, label in _HEADWAYS.items() if name in values)
    rows += (row(_label(quantity), value, quantity.unit) for quantity, value in named.items())
    for x in values.get("boundary", []):
        kind = f"type ({x['attempt']}{'+' * x['or_later']},{x['gap']},{x['profile']})"
        rows += [row(f"{kind}: f(0)", x["empty"]), row(f"{kind}: P(J)", x["probability"])]
    for number, root in enumerate(_mapped(values.get("roots", []), decimal_string), 1):
        imaginary = "" if root["imaginary"] == "0" else f" + {root['imaginary']}i".replace("+ -", "- ")
        rows.append(row(f"root {number}", root["real"] + imaginary))

    notes = times_explained(quantity.subject for quantity in named) + values["notes"]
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
    return ": ".join(filter(None, [quantity.subject, statistic.strip()])).replace("_", " ")
