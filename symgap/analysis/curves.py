"""Many flows at once, in double precision: the points of a sweep share the sample axis."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from symgap import progress
from symgap.analysis import solution
from symgap.analysis.kernel import GapKernel
from symgap.analysis.model import GapModel
from symgap.analysis.quantities import QUEUES, Quantity
from symgap.errors import LimitError, PrecisionError
from symgap.numeric.arithmetic import Array, Double
from symgap.numeric.decimals import float_string
from symgap.numeric.ladder import MOST_DOUBLE_DIGITS, double_digits
from symgap.queueing import times
from symgap.queueing.distribution import time_moments
from symgap.queueing.length import length_moments
from symgap.queueing.state import SteadyState
from symgap.scenario import SECONDS_PER_HOUR, Scenario

# Small enough for the processor's cache, and large enough to hide Python's overhead.
_NUMBERS_AT_ONCE = 2**17
_BREAKDOWNS = (np.linalg.LinAlgError, PrecisionError, LimitError)


def flow_curve(
    scenario: Scenario,
    quantities: Sequence[Quantity],
    major_flows: Sequence[Fraction],
    minor_flows: Sequence[Fraction] | None,
) -> list[list[str | None]]:
    """For each point and quantity a decimal string, or None where `solve` has to take over."""
    model, arithmetic = GapModel(scenario), Double(14)
    major = np.array([float(flow) for flow in major_flows]) / float(SECONDS_PER_HOUR)
    minor = np.array([float(flow) for flow in minor_flows or [1] * len(major)]) * float(
        model.rate_at(Fraction(1))
    )
    table: list[list[str | None]] = [[None] * len(quantities) for _ in major]
    columns = [
        (column, quantity)
        for column, quantity in enumerate(quantities)
        if quantity.statistic not in ("pmf", "tail", "percentile")
        and (minor_flows or not (quantity.needs_queue or quantity.subject == "saturation"))
    ]

    def state_at(points: Array) -> SteadyState:
        kernel = GapKernel(scenario, model.layout, arithmetic, major[points].tolist(), minor[points].tolist())
        return SteadyState(kernel, model.batch)

    def fill(state: SteadyState, points: Array, needs_queue: bool) -> None:
        for column, quantity in columns:
            if quantity.needs_queue == needs_queue:
                means, digits = double_digits(
                    _copies(state, quantity).reshape(len(points), -1), MOST_DOUBLE_DIGITS
                )
                for point, mean, count in zip(points.tolist(), means.tolist(), digits.tolist(), strict=True):
                    table[point][column] = float_string(mean, count) if count else None

    # In order of major flow, neighbours need about as many attempts.
    order = np.argsort(major, kind="stable")[np.count_nonzero(major == 0) :]
    done, size = 0, 16
    while columns and done < len(order):
        progress.report("flows", done, len(order))
        points = order[done : done + size]
        done += len(points)
        try:
            with np.errstate(all="ignore"):
                state = state_at(points)
                size = _NUMBERS_AT_ONCE * len(points) // state.kernel.cost + 1
                fill(state, points, False)
                stable = points[state.saturation.reshape(len(points), -1).max(axis=-1) < 1 - 1e-9]
                if len(stable) and any(quantity.needs_queue for _, quantity in columns):
                    fill(state if len(stable) == len(points) else state_at(stable), stable, True)
        except _BREAKDOWNS:
            continue
    progress.report("flows", len(order), len(order))
    return table


def _copies(state: SteadyState, quantity: Quantity) -> Array:
    if quantity.subject == "saturation":
        return state.saturation
    if not quantity.statistic:
        return (
            solution.capacity(state)
            if quantity.subject == "capacity"
            else solution.capacity_full_reuse(state)
        )
    order = {"mean": 1, "moment": int(quantity.argument or 0)}.get(quantity.statistic, 2)
    if quantity.subject in QUEUES:
        series = length_moments(state, quantity.subject == QUEUES[0], order)
    else:
        series = time_moments(state, getattr(times, quantity.subject), order)
    if quantity.statistic in ("mean", "moment"):
        return series.derivatives(order)[:, -1]
    variance = series.log().derivatives(2)[:, -1]
    return variance if quantity.statistic == "variance" else np.sqrt(variance)
