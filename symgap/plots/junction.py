"""One picture of a junction: whether it copes, how long its queue gets, and who waits."""

from __future__ import annotations

from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from symgap.analysis.solution import Solution, solve
from symgap.numeric.decimals import decimal_string
from symgap.plots import canvas
from symgap.plots.labels import profile_name
from symgap.plots.solutions import (
    percentile_95,
    queue_distribution,
    queue_over_time,
    roots,
    time_distribution,
    to_few_digits,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches. A panel of bars is as high as its rows, and so many more for its titles and labels.
_WIDTH, _ROW, _SPARE_ROWS = 10.5, 0.45, 2.5
_PARTS = (canvas.BLUE, canvas.COLOURS[4], canvas.COLOURS[7])


def overview(solution: Solution, *, boundary: bool = False) -> Figure:
    """Draw the capacity beside the demand, the law of the queue, and the sojourn time by profile.

    With a period, the queue is drawn against time. `boundary` adds the roots in the unit disk.
    With neither a period nor a steady state, the figure says why, and has the capacity and the service time
    in a queue that never empties.

    >>> import symgap
    >>> solution = symgap.solve(symgap.load("one_gap"))
    >>> overview(solution).get_suptitle()
    'Capacity 504.6 veh/h, saturation 0.4954'
    """
    rough, short = to_few_digits(solution), solve(solution.scenario, digits=4, double=True)
    if solution._has_queue:
        rows = sum(bool(profile.share) for profile in solution.scenario.profiles)
        heights = [2, rows + 1.5]
        figure = canvas.new_figure(_WIDTH, _ROW * (sum(heights) + 2 * _SPARE_ROWS) + 2.5 * boundary + 0.8)
        columns = figure.add_gridspec(1, 2, width_ratios=[8, 7], wspace=0.04)
        left, right = (
            columns[0].subgridspec(2, 1, height_ratios=heights),
            columns[1].subgridspec(1 + boundary, 1),
        )
        flows, times, queue = map(figure.add_subplot, (left[0], left[1], right[0]))
        _sojourn_times(times, rough)
        (queue_over_time if solution.scenario.period else queue_distribution)(solution, ax=queue)
        if boundary:
            roots(solution, ax=figure.add_subplot(right[1]))
    else:
        flows, service = canvas.new_panels(2)
        figure = time_distribution(solution, "saturated_service_time", ax=service)
    _flows(flows, short)
    figure.suptitle(_headline(short), fontsize="medium")
    return figure


def _flows(ax: Axes, solution: Solution) -> None:
    """The capacity as a bar, and the minor flow under it."""
    bars = {"capacity": (float(solution.capacity), decimal_string(solution.capacity), canvas.COLOURS[2])}
    if (flow := solution.scenario.minor_flow) is not None:
        bars["demand"] = (float(flow), f"{float(flow):.6g}", canvas.BLUE if solution.stable else canvas.RED)
    widths, texts, colours = zip(*bars.values(), strict=True)
    ax.bar_label(ax.barh(list(bars), widths, 0.6, color=colours), texts, padding=3)
    ax.set_ylim(1.6, len(bars) - 2.6)
    ax.margins(x=0.2)
    canvas.finish(ax, "flow on the minor road (veh/h)", "", [solution.is_approximation])
    ax.grid(False, axis="y")


def _sojourn_times(ax: Axes, solution: Solution) -> None:
    """A bar for each profile's mean, in its three parts. The delay is the same for all."""
    scenario, delay = solution.scenario, float(solution.delay.mean)
    present = [index for index, profile in enumerate(scenario.profiles) if profile.share]
    results, rows = [solution.profiles[index] for index in present], np.arange(len(present))
    parts = {
        "queueing": [delay] * len(present),
        "scanning": [float(result.scanning_time.mean) for result in results],
        "merging": [float(scenario.profiles[index].merging_time) for index in present],
    }
    ends = np.zeros(len(present))
    for (label, widths), colour in zip(parts.items(), _PARTS, strict=True):
        bars = ax.barh(rows, widths, 0.6, ends, color=colour, label=label)
        ends = ends + widths
    means = [f"mean {decimal_string(result.sojourn_time.mean)} s" for result in results]
    ax.bar_label(bars, means, padding=3, fontsize="small")
    longest = [percentile_95(result.sojourn_time) for result in results]
    ax.plot(
        [np.nan if x is None else float(x) for x in longest],
        rows,
        "D",
        color=canvas.RED,
        label="95th percentile",
    )
    names = [
        fill(f"{profile_name(scenario, i, 48)} ({float(100 * scenario.profiles[i].share):.3g}%)", 20)
        for i in present
    ]
    ax.set_yticks(rows, names, usetex=False, fontsize="small", linespacing=1)
    # The room at the top is for the legend, and that on the right for the means.
    ax.set(ylim=(len(present) - 0.4, -1.4), xlim=(0, max(1.05 * ax.get_xlim()[1], 1.4 * ends.max())))
    canvas.finish(ax, "sojourn time by profile (s)", "", [], ["sojourn_time"])
    ax.grid(False, axis="y")
    ax.legend(loc="upper center", ncols=4, fontsize="small", handlelength=1, columnspacing=1, frameon=False)


def _headline(solution: Solution) -> str:
    capacity = f"Capacity {decimal_string(solution.capacity)} veh/h"
    if solution.saturation is None:
        return f"{capacity}. There is no minor flow, and so no queue."
    verdict = "" if solution.stable else ": the queue is unstable"
    if solution.scenario.period:
        verdict = f", level of service {solution.level_of_service}"
    return f"{capacity}, saturation {decimal_string(solution.saturation)}{verdict}"
