"""Many scenarios of one shape at once, in double precision: the points of a sweep share the sample axis."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from math import log10

import numpy as np

from symgap import progress
from symgap.analysis.by_name import Quantity
from symgap.analysis.solution import capacity
from symgap.errors import LimitError
from symgap.numeric.arithmetic import Arithmetic, Array, Double, DoubleDouble, Numbers
from symgap.numeric.decimals import float_string
from symgap.numeric.refinement import MOST_DOUBLE_DIGITS, as_copies, double_digits
from symgap.quantities import COUNTS
from symgap.queueing import roots, transforms
from symgap.queueing.solver import digits_lost
from symgap.queueing.state import SteadyState
from symgap.scenario import SECONDS_PER_HOUR
from symgap.scenario.keys import profile_index
from symgap.traffic.forecast import Forecast
from symgap.traffic.full_reuse_capacity import mean_service_time
from symgap.traffic.gap_kernel import GapKernel
from symgap.traffic.gap_model import batch_of
from symgap.traffic.outcomes import Outcomes
from symgap.traffic.samples import Samples

# Small enough for the processor's cache, and large enough to hide Python's overhead.
_NUMBERS_AT_ONCE = 2**17
# With more roots than this, most are tiny, and the survey's one circle is as cheap as any.
_FEW_UNKNOWNS = 8
# A circle round a root below 10 to this power would cost digits.
_LOG_LEAST = -3
# The last stage, and the digits that it has beyond those of doubles.
_IN_PAIRS, _MORE_IN_PAIRS = 2, 12


def solve_together(
    models: Sequence[Outcomes],
    quantities: Sequence[Quantity],
    major_flows: Sequence[Fraction],
    minor_flows: Sequence[Fraction] | None,
    digits: int | None = None,
    *,
    stage: int = 0,
) -> list[list[str | None]]:
    """For each point and quantity a decimal string, or None where `solve` has to take over.

    `models` has each point's drivers and stream, or a single entry if only the flows differ. All have
    the same `shape`. Without `digits`, a value has as many as double precision bears out.

    The points are sorted by major flow and cut into batches, each of which is one `SteadyState`. That
    gives the saturated results for all its points, and then the queue for the stable ones. A batch in
    which the arithmetic breaks down is left as None. Points that four copies leave in doubt go on to the
    next `stage`, which has sixteen, and from there to two levels in pairs of doubles.
    """
    batch = batch_of(models[0].scenario.platoon)
    major = _floats(major_flows) / float(SECONDS_PER_HOUR)
    per_vehicle = 1 / (SECONDS_PER_HOUR * batch.mean)
    minor = (_floats(minor_flows) if minor_flows else np.ones_like(major)) * float(per_vehicle)
    table: list[list[str | None]] = [[None] * len(quantities) for _ in major]
    profiles = {
        column: profile_index(models[0].given.profiles, x.profile)
        for column, x in enumerate(quantities)
        if x.profile
    }
    columns = {
        column: quantity
        for column, quantity in enumerate(quantities)
        if _order(quantity) <= Double.HIGHEST_ORDER
        and (column not in profiles or all(x.shares[profiles[column]] for x in models))
        and (minor_flows or not quantity.needs_minor_flow)
        and not (quantity.subject == "capacity_full_reuse" and len(models) > 1 and models[0].cells.forgetful)
    }
    highest = max((_order(x) + x.needs_queue for x in columns.values()), default=0)
    in_pairs = stage == _IN_PAIRS
    arithmetics = [DoubleDouble(0), DoubleDouble(1)] if in_pairs else [Double(highest, many=bool(stage))]
    tracker, doubtful = RootTracker(), set[int]()

    def models_at(points: Array) -> Sequence[Outcomes]:
        return models if len(models) == 1 else [models[point] for point in points]

    def state_at(points: Array, arithmetic: Arithmetic) -> SteadyState:
        # If only the flows differ, the last point has the highest, and needs the most attempts.
        forecast = Forecast(models_at(points), major[points[-len(models) :]])
        attempts = [forecast.attempts(r, arithmetic) for r in models[0].profiles]
        flows: list[Numbers] = [major[points], minor[points]]
        if in_pairs:
            flows[0] = [major_flows[point] / SECONDS_PER_HOUR for point in points]
            flows[1] = [(minor_flows[point] if minor_flows else 1) * per_vehicle for point in points]
        kernel = GapKernel(Samples(arithmetic, models_at(points), flows[0], flows[1]), attempts, batch)
        return SteadyState(kernel, batch, None if in_pairs else tracker.contour)

    def states_at(points: Array) -> list[SteadyState]:
        return [state_at(points, arithmetic) for arithmetic in arithmetics]

    def saturations(states: list[SteadyState], points: Array) -> Array:
        return np.asarray(states[0].saturation.astype(float).reshape(len(points), -1).max(axis=-1))

    def fill(states: list[SteadyState], points: Array, needs_queue: bool) -> None:
        forecast, saturation = Forecast(models_at(points), major[points]), saturations(states, points)
        sizes = forecast.lost_per_order, np.log10(saturation / float(batch.mean)), np.log10(1 - saturation)
        for column, quantity in columns.items():
            if quantity.needs_queue == needs_queue:
                order = _order(quantity)
                lost = digits_lost(order, *sizes) if needs_queue else forecast.lost_per_order * order
                copies, *finer = (_copies(state, quantity, profiles.get(column)) for state in states)
                copies = as_copies(copies, *finer) if in_pairs else copies.reshape(len(points), -1)
                at_risk = forecast.lost_in_double + batch.lost_in_double + lost - _MORE_IN_PAIRS * in_pairs
                means, counts = double_digits(copies, digits or MOST_DOUBLE_DIGITS, at_risk)
                doubtful.update(points[counts == 0].tolist())
                for point, mean, count in zip(points.tolist(), means.tolist(), counts.tolist(), strict=True):
                    table[point][column] = float_string(mean, count) if count >= (digits or 1) else None

    # In order of major flow, neighbours need about as many attempts.
    order = np.argsort(major, kind="stable")[np.count_nonzero(major == 0) :]
    # The first batch shows the cost of a point, which grows fast with the phases.
    done, size = 0, 1 + 15 // models[0].scenario.major_stream.phases ** 2
    while columns and done < len(order):
        progress.report("flows", done, len(order))
        points = order[done : done + size]
        done += len(points)
        with suppress(ArithmeticError, LimitError), arithmetics[0].active():
            states = states_at(points)
            size = _NUMBERS_AT_ONCE * len(points) // states[0].kernel.cost + 1
            fill(states, points, False)
            stable = points[saturations(states, points) < 1 - 1e-9]
            if len(stable) and any(quantity.needs_queue for quantity in columns.values()):
                fill(states if len(stable) == len(points) else states_at(stable), stable, True)
    if not in_pairs and (again := sorted(doubtful)):
        majors, minors = [major_flows[i] for i in again], minor_flows and [minor_flows[i] for i in again]
        with progress.listening(None):
            lines = solve_together(
                models_at(np.array(again)), quantities, majors, minors, digits, stage=stage + 1
            )
        for point, line in zip(again, lines, strict=True):
            table[point] = [first or second for first, second in zip(table[point], line, strict=True)]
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


def _copies(state: SteadyState, quantity: Quantity, profile: int | None) -> Array:
    if quantity.subject == "saturation":
        return state.saturation
    if not quantity.statistic:
        assert isinstance(state.kernel, GapKernel)
        if quantity.subject == "capacity" or not state.kernel.samples.outcomes.cells.forgetful:
            return capacity(state)
        return SECONDS_PER_HOUR / mean_service_time(state.kernel)
    order = _order(quantity)
    moments = state.length_moments if quantity.subject in COUNTS else state.time_moments
    series = moments(transforms.named(quantity.subject, profile), order)
    if quantity.statistic in ("mean", "moment"):
        return series.derivatives(order)[:, -1]
    variance = series.log().derivatives(2)[:, -1]
    return variance if quantity.statistic == "variance" else variance**0.5


class RootTracker:
    """Contours for one batch of a sweep after another. The roots move little, so small circles will do.

    Each root is expected to move on as it did over the last batch, and gets a circle there. The guess is
    kept only if the conditions have full rank, which shows that the circles have missed no root.
    """

    def __init__(self) -> None:
        self._last: SteadyState | None = None

    def contour(self, state: SteadyState) -> roots.Contour:
        """Circles where the last batch points to, if they are accurate enough. Otherwise the survey's."""
        last, self._last, depth = self._last, None, state.kernel.depth
        contour = None
        if last and not depth and len(state.kernel.exhaustive) <= _FEW_UNKNOWNS:
            estimates = _extrapolated(last.roots(0), last.roots(-1))
            if max(abs(x.root) + 10**x.log_error for x in estimates) < 1 / 4:
                circles = roots.cheapest_cover(estimates, state.arithmetic.accuracy + 2, depth, _LOG_LEAST)
                contour = roots.Contour(state.arithmetic, state.system, circles, depth)
        if not (contour and contour.has_full_rank()):
            contour = state.surveyed()
        self._last = state
        return contour


def _extrapolated(first: list[complex], last: list[complex]) -> list[roots.RootEstimate]:
    steps = [root - min(first, key=lambda other: abs(other - root)) for root in last]
    return [
        roots.RootEstimate(root + step / 2, log10(1e-9 + 2 * abs(step)))
        for root, step in zip(last, steps, strict=True)
    ]
