"""A solution as the keys of `solve --json`, and as a table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sympy import Expr, Integer

from symgap import limits
from symgap.analysis.quantities import QUEUES, SCALARS, TIMES, Quantity
from symgap.display import Table
from symgap.errors import LimitError
from symgap.exact import Number
from symgap.numeric.decimals import decimal_string
from symgap.queueing.distribution import percent_as_probability
from symgap.scenario.fields import shown

if TYPE_CHECKING:
    from symgap.analysis.solution import Solution


@dataclass(frozen=True)
class Request:
    moments: int
    pmf: int
    percentiles: tuple[str, ...]
    boundary: bool

    @staticmethod
    def checked(moments: int, pmf: int, percentiles: Iterable[Number], boundary: bool) -> Request:
        given = (
            percentiles
            if isinstance(percentiles, Iterable) and not isinstance(percentiles, str)
            else [percentiles]
        )
        return Request(
            limits.whole_number("moments", moments, 0, limits.MOMENTS),
            limits.whole_number("pmf", pmf, 0, limits.QUEUE_LENGTH),
            tuple(
                dict.fromkeys(shown(100 * percent_as_probability(p)).removeprefix("about ") for p in given)
            ),
            boundary,
        )


def as_dict(solution: Solution, request: Request) -> dict[str, Any]:
    names = (*TIMES, *QUEUES) if solution.stable else TIMES[:1]
    # The queue lengths need the longest series, which then serves the others.
    distributions = {name: _distribution(solution, name, request) for name in reversed(names)}
    notes, full_reuse = list(_notes(solution, request)), None
    try:
        full_reuse = decimal_string(solution.capacity_full_reuse)
    except LimitError as error:
        notes.append(f"Left out, because {error}.")
    result: dict[str, Any] = {
        "capacity": decimal_string(solution.capacity),
        "capacity_full_reuse": full_reuse,
        "reuse_condition_holds": solution.reuse_condition_holds,
    }
    if violation := solution.reuse_violation:
        result["reuse_violation"] = vars(violation) | {
            "gap": shown(violation.gap),
            "lag": shown(violation.lag),
        }
    if solution.saturation is not None:
        result |= {"saturation": decimal_string(solution.saturation), "stable": solution.stable}
    result |= {name: distributions[name] for name in names}
    if request.boundary and solution.stable:
        result["boundary"] = [
            vars(row) | {"empty": decimal_string(row.empty), "probability": decimal_string(row.probability)}
            for row in solution.boundary()
        ]
        result["roots"] = [_complex(root) for root in solution.roots]
    return result | {"notes": notes}


def _distribution(solution: Solution, name: str, request: Request) -> dict[str, Any]:
    distribution = getattr(solution, name)
    result: dict[str, Any] = {"moments": list(map(decimal_string, distribution.moments(request.moments)))}
    if request.pmf and name in QUEUES:
        result["pmf"] = list(map(decimal_string, distribution.probabilities(request.pmf)))
    if request.percentiles:
        values = {level: distribution.percentile(level) for level in request.percentiles}
        result["percentiles"] = {
            level: decimal_string(Integer(value) if name in QUEUES else value)
            for level, value in values.items()
        }
    return result


def _complex(root: Expr) -> dict[str, str]:
    return dict(zip(("real", "imaginary"), map(decimal_string, root.as_real_imag()), strict=True))


def _notes(solution: Solution, request: Request) -> Iterator[str]:
    if violation := solution.reuse_violation:
        yield (
            f"Condition (4.15) fails: {violation}. "
            "All figures but the capacity with full reuse are the paper's approximation."
        )
    if solution.stable is False:
        yield "The queue is unstable: the minor flow is not below capacity, so there is no steady state."
    if solution.stable is None and (request.pmf or request.boundary):
        yield "The scenario has no minor flow, and so no queue. Set minor.flow to get one."
    if request.percentiles:
        yield (
            "Percentiles of times have fewer digits than the other figures: they come from distribution "
            "functions good to 1e-6, and only the digits that are certain are shown."
        )


def as_table(solution: Solution, request: Request) -> Table:
    values = as_dict(solution, request)
    rows = [["capacity", values["capacity"], SCALARS["capacity"]]]
    if not solution.reuse_condition_holds and values["capacity_full_reuse"]:
        rows.append(["capacity with full reuse", values["capacity_full_reuse"], SCALARS["capacity"]])
    rows.append(["reuse condition (4.15)", "holds" if solution.reuse_condition_holds else "fails", ""])
    if "saturation" in values:
        rows.append(["saturation", values["saturation"], ""])
    for name in (*TIMES, *QUEUES):
        if name in values:
            rows += _distribution_rows(solution, name, values[name])
    for row in values.get("boundary", []):
        kind = f"({row['attempt']}{'+' * row['or_later']},{row['gap']},{row['profile']})"
        rows += [[f"type {kind}: f(0)", row["empty"], ""], [f"type {kind}: P(J)", row["probability"], ""]]
    for number, root in enumerate(values.get("roots", []), 1):
        imaginary = "" if root["imaginary"] == "0" else f" + {root['imaginary']}i".replace("+ -", "- ")
        rows.append([f"root {number}", root["real"] + imaginary, ""])
    legend = ["A type is (attempt, gap, profile), and + takes in the later attempts."] * (
        "boundary" in values
    )
    return Table(["quantity", "value", "unit"], rows, [*values["notes"], *legend])


def _distribution_rows(solution: Solution, name: str, values: dict[str, Any]) -> Iterator[list[str]]:
    label, unit = name.replace("_", " "), Quantity(name, "mean").unit
    for order, moment in enumerate(values["moments"], 1):
        statistic = "mean" if order == 1 else f"moment {order}"
        yield [f"{label}: {statistic}", moment, Quantity(name, "moment", str(order)).unit]
        if order == 1 and len(values["moments"]) > 1:
            yield [
                f"{label}: standard deviation",
                decimal_string(getattr(solution, name).standard_deviation),
                unit,
            ]
    yield from (
        [f"{label}: percentile {level}", x, unit] for level, x in values.get("percentiles", {}).items()
    )
    yield from ([f"{label}: P({n})", x, ""] for n, x in enumerate(values.get("pmf", [])))
