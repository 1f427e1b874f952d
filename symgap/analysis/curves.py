"""Many flows at once, in double precision: the points of a sweep share the sample axis."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from symgap import progress
from symgap.analysis.kernel import GapKernel
from symgap.analysis.model import GapModel
from symgap.analysis.quantities import QUEUES, Quantity
from symgap.analysis.solution import capacity, capacity_full_reuse
from symgap.errors import LimitError, PrecisionError
from symgap.numeric.arithmetic import Array, Double
from symgap.numeric.decimals import float_string
from symgap.numeric.ladder import MOST_DOUBLE_DIGITS, double_digits
from symgap.queueing import times
from symgap.queueing.distribution import time_moments
from symgap.queueing.length import length_moments
from symgap.queueing.solver import digits_lost
from symgap.queueing.state import SteadyState
from symgap.scenario import SECONDS_PER_HOUR, Scenario

# Small enough for the processor's cache, and large enough to hide Python's overhead.
_NUMBERS_AT_ONCE = 2**17


def flow_curve(
    scenario: Scenario,
    quantities: Sequence[Quantity],
    major_flows: Sequence[Fraction],
    minor_flows: Sequence[Fraction] | None,
) -> list[list[str | None]]:
    """For each point and quantity a decimal string, or None where `solve` has to take over."""
    model = GapModel(scenario)
    major = _floats(major_flows) / float(SECONDS_PER_HOUR)
    minor = (_floats(minor_flows) if minor_flows else np.ones_like(major)) * float(model.rate_at(Fraction(1)))
    table: list[list[str | None]] = [[None] * len(quantities) for _ in major]
    columns = {
        column: quantity
        for column, quantity in enumerate(quantities)
        if _order(quantity) <= Double.HIGHEST_ORDER
        and (minor_flows or not (quantity.needs_queue or quantity.subject == "saturation"))
    }
    arithmetic = Double(max((_order(x) + x.needs_queue for x in columns.values()), default=0))

    def state_at(points: Array) -> SteadyState:
        kernel = GapKernel(scenario, model.layout, arithmetic, major[points].tolist(), minor[points].tolist())
        return SteadyState(kernel, model.batch)

    def lost(state: SteadyState, points: Array, quantity: Quantity) -> Array:
        per_order, saturation = (
            model.guard_per_order_at(major[points]),
            state.saturation[:: arithmetic.copies],
        )
        if not quantity.needs_queue:
            return per_order * _order(quantity)
        arrivals = saturation / float(model.batch.mean)
        return digits_lost(_order(quantity), per_order, np.log10(arrivals), np.log10(1 - saturation))

    def fill(state: SteadyState, points: Array, needs_queue: bool) -> None:
        for column, quantity in columns.items():
            if quantity.needs_queue == needs_queue:
                copies = _copies(state, quantity).reshape(len(points), -1)
                means, digits = double_digits(
                    copies,
                    MOST_DOUBLE_DIGITS,
                    model.lost_in_double_at(major[points]) + lost(state, points, quantity),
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
        with suppress(np.linalg.LinAlgError, PrecisionError, LimitError), np.errstate(all="ignore"):
            state = state_at(points)
            size = _NUMBERS_AT_ONCE * len(points) // state.kernel.cost + 1
            fill(state, points, False)
            stable = points[state.saturation.reshape(len(points), -1).max(axis=-1) < 1 - 1e-9]
            if len(stable) and any(quantity.needs_queue for quantity in columns.values()):
                fill(state if len(stable) == len(points) else state_at(stable), stable, True)
    progress.report("flows", len(order), len(order))
    return table


def _floats(values: Sequence[Fraction]) -> Array:
    return np.array([value.numerator / value.denominator for value in values])


def _order(quantity: Quantity) -> int:
    """The highest moment that a quantity needs. One that is no moment counts as too high."""
    if quantity.statistic == "moment":
        return int(quantity.argument)
    orders = {"": 1, "mean": 1, "variance": 2, "standard_deviation": 2}
    return orders.get(quantity.statistic, Double.HIGHEST_ORDER + 1)


def _copies(state: SteadyState, quantity: Quantity) -> Array:
    if quantity.subject == "saturation":
        return state.saturation
    if not quantity.statistic:
        return (capacity if quantity.subject == "capacity" else capacity_full_reuse)(state)
    order = _order(quantity)
    if quantity.subject in QUEUES:
        series = length_moments(state, quantity.subject == QUEUES[0], order)
    else:
        series = time_moments(state, getattr(times, quantity.subject), order)
    if quantity.statistic in ("mean", "moment"):
        return series.derivatives(order)[:, -1]
    variance = series.log().derivatives(2)[:, -1]
    return variance if quantity.statistic == "variance" else np.sqrt(variance)
