"""One figure for a whole solution."""

from __future__ import annotations

from typing import TYPE_CHECKING

from symgap.analysis.solution import Solution, solve
from symgap.numeric.decimals import decimal_string
from symgap.plots import canvas
from symgap.plots.disk import roots
from symgap.plots.distributions import queue_distribution, require_solution, time_distribution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def overview(solution: Solution) -> Figure:
    """Draw the queue length, the delay, the service time and the roots in one figure.

    Without a steady state, it says why and shows the service time in a queue that never empties.

    >>> import symgap
    >>> solution = symgap.solve(symgap.load("one_gap"))
    >>> overview(solution).get_suptitle()
    'Capacity 504.6 veh/h, saturation 0.4954'
    """
    require_solution(solution)
    if solution.stable:
        queue, delay, service, disk = canvas.new_panels(4)
        queue_distribution(solution, ax=queue)
        time_distribution(solution, "delay", ax=delay)
        time_distribution(solution, "service_time", ax=service)
        figure = roots(solution, ax=disk)
    else:
        figure = time_distribution(solution, "saturated_service_time")
    figure.suptitle(_headline(solution), fontsize="medium")
    return figure


def _headline(solution: Solution) -> str:
    short = solve(solution.scenario, digits=4, double=True)
    capacity = f"Capacity {decimal_string(short.capacity)} veh/h"
    if short.saturation is None:
        return f"{capacity}. There is no minor flow, and so no queue."
    verdict = "" if solution.stable else ": the queue is unstable"
    return f"{capacity}, saturation {decimal_string(short.saturation)}{verdict}"
