"""The distributions of the queue lengths and of the times."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from symgap.analysis.solution import Solution, solve
from symgap.errors import InputError, LimitError, excerpt, require_type
from symgap.numeric.decimals import decimal_string
from symgap.plots import canvas
from symgap.plots.labels import spelt
from symgap.quantities import QUEUE_LENGTHS, TIMES
from symgap.queueing.distribution import Distribution
from symgap.queueing.duration import Duration
from symgap.scenario.fields import suggestion

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A picture resolves about a thousandth of its height.
_DIGITS, _TOLERANCE = 3, 1e-3
_DEVIATIONS = 4
_FEWEST_LENGTHS, _MOST_BARS, _MOST_LENGTHS = 5, 60, 2000
_TIMES = 240


def queue_distribution(
    solution: Solution, quantity: str = "queue_at_arbitrary_time", *, ax: Axes | None = None
) -> Figure:
    """Draw P(X = n) up to four standard deviations past the mean, for at most 2,000 lengths.

    The legend gives the probability of the rest. It needs a stable queue.

    >>> import symgap
    >>> solution = symgap.solve(symgap.load("one_gap"))
    >>> queue_distribution(solution, "queue_at_departure").axes[0].get_xlabel()
    'queue at departure, n (veh)'
    """
    canvas.require_axes(ax)
    queue = getattr(_to_few_digits(solution), _chosen(quantity, QUEUE_LENGTHS))
    count = min(max(ceil(_reach(queue)) + 1, _FEWEST_LENGTHS), _MOST_LENGTHS)
    heights = [float(probability) for probability in queue.probabilities(count)]
    label = f"P(X = n), with P(X > {count - 1}) = {decimal_string(queue.tail(count - 1))}"

    ax = ax or canvas.new_panels(1)[0]
    if count <= _MOST_BARS:
        ax.bar(range(count), heights, color=canvas.BLUE, label=label)
    else:
        edges = np.arange(count + 1) - 0.5
        ax.stairs(heights, edges, fill=True, color=canvas.BLUE, linewidth=1, label=label)
    if heights[0] > canvas.LINEAR_RANGE * max(heights[1:]) > 0:  # As in light traffic, or with long platoons.
        ax.set_yscale("log")
    ax.locator_params(axis="x", integer=True)
    if float(queue.mean) < count:
        _mark_mean(ax, queue, "veh")
    canvas.finish(ax, f"{spelt(quantity)}, n (veh)", "probability", [is_approximate(solution)])
    ax.legend(loc="best", fontsize="small")
    return canvas.figure_of(ax)


def time_distribution(solution: Solution, quantity: str = "delay", *, ax: Axes | None = None) -> Figure:
    """Draw the distribution function of the delay or another time, to within 0.001.

    An atom is a jump from an open circle to a dot. All but "saturated_service_time" need a stable queue.

    >>> import symgap
    >>> solution = symgap.solve(symgap.load("one_gap"))
    >>> time_distribution(solution, "sojourn_time").axes[0].get_ylabel()
    'P(sojourn time ≤ t)'
    """
    canvas.require_axes(ax)
    time = getattr(_to_few_digits(solution), _chosen(quantity, TIMES))
    merging = max(profile.merging_time for profile in solution.scenario.profiles if profile.share)
    end = max(Fraction(_reach(time)), merging * Fraction(5, 4))
    jumps = {at: mass for at, mass in time.atoms(end).items() if mass >= _TOLERANCE}
    times, heights = _graph(time, end, jumps)

    ax = ax or canvas.new_panels(1)[0]
    ax.plot(times, heights, color=canvas.BLUE, label="distribution function")
    _mark_jumps(ax, times, heights)
    _mark_mean(ax, time, "s")
    ax.set_ylim(-0.03, 1.03)
    name = spelt(quantity)
    canvas.finish(ax, f"{name}, t (s)", f"P({name} ≤ t)", [is_approximate(solution)], [quantity])
    ax.legend(loc="best", fontsize="small")
    return canvas.figure_of(ax)


def require_solution(solution: Solution) -> None:
    """Raise an InputError unless the argument is what `solve` returns."""
    require_type(solution, Solution, "the solution", "the result of symgap.solve")


def is_approximate(solution: Solution) -> bool:
    """Tell whether the solution rests on Assumption 1 although condition (4.15) fails."""
    return not (solution.scenario.full_reuse or solution.reuse_condition_holds)


def _to_few_digits(solution: Solution) -> Solution:
    """The same solution to the digits that a picture shows, so that one of 1,000 digits draws as fast."""
    require_solution(solution)
    return solve(solution.scenario, digits=_DIGITS, double=True)


def _chosen(quantity: str, known: Collection[str]) -> str:
    if quantity not in known:
        raise InputError(f"the quantity is {excerpt(quantity)!r}: {suggestion(quantity, known)}")
    return quantity


def _reach(distribution: Distribution) -> float:
    reach = float(distribution.mean) + _DEVIATIONS * float(distribution.standard_deviation)
    if reach > canvas.LARGEST:
        raise LimitError(f"a mean of {decimal_string(distribution.mean)} is too large to draw: lower a flow")
    return reach


def _graph(time: Duration, end: Fraction, jumps: dict[Fraction, float]) -> tuple[list[float], list[float]]:
    """The points of the curve. At a jump there are three: the limit from the left, NaN and the value."""
    # Closer together near 0, where the curve is steep.
    grid = sorted({end * Fraction(step, _TIMES) ** 2 for step in range(_TIMES + 1)} | jumps.keys())
    times: list[float] = []
    heights: list[float] = []
    for at, height in zip(grid, time.cdf(grid, _TOLERANCE), strict=True):
        values = [max(height - jumps[at], 0.0), np.nan, height] if at in jumps else [height]
        times += [float(at)] * len(values)
        heights += values
    return times, heights


def _mark_jumps(ax: Axes, times: list[float], heights: list[float]) -> None:
    breaks = np.flatnonzero(np.isnan(heights))
    if not len(breaks):
        return
    at, below, above = np.take(times, breaks), np.take(heights, breaks - 1), np.take(heights, breaks + 1)
    ax.vlines(at, below, above, color=canvas.RED, linestyle=":")
    ax.plot(at, below, "o", color=canvas.RED, markerfacecolor="white", markersize=4.5)
    ax.plot(at, above, "o", color=canvas.RED, markersize=4.5, label="atom (point mass)")


def _mark_mean(ax: Axes, distribution: Distribution, unit: str) -> None:
    label = f"mean, {decimal_string(distribution.mean)} {unit}"
    ax.axvline(float(distribution.mean), color=canvas.GREY, linestyle="--", linewidth=1, label=label)
