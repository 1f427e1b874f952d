"""`symgap solve`."""

import sys
from typing import TYPE_CHECKING

import click

from symgap.cli import common

if TYPE_CHECKING:
    from symgap.scenario import Scenario

_MANY_OUTCOMES = 60


@click.command("solve")
@common.scenario_argument
@common.digits_option
@click.option("--moments", type=int, default=2, show_default=True, metavar="K", help="Moments up to order K.")
@click.option("--pmf", type=int, default=0, metavar="N", help="Queue-length probabilities P(0) to P(N - 1).")
@click.option("--percentiles", multiple=True, metavar="50,95", help="Percentiles of the times and queues.")
@click.option("--boundary", is_flag=True, help="f(0) and P(J) by type, and the roots in the unit disk.")
@click.option("--float", "double", is_flag=True, help="Double precision: faster, and about 11 digits.")
@click.option("--plot", metavar="FILE", help="Draw the distributions and the roots to a PNG, PDF or SVG.")
@common.json_option
def command(
    scenario: "Scenario",
    digits: int,
    moments: int,
    pmf: int,
    percentiles: tuple[str, ...],
    boundary: bool,
    double: bool,
    plot: str | None,
    as_json: bool,
) -> None:
    """Capacity, service times, delays and queue lengths.

    Every printed digit is confirmed. An unstable queue gets its capacity and saturation only, and
    exit status 1.
    """
    from symgap.analysis import solve

    if plot is not None:
        from symgap import plots

        plots.require(plot)
    solution = solve(scenario, digits=digits, double=double)
    if not double and solution._model.layout.size > _MANY_OUTCOMES:
        common.print_message("With so many short first gaps this takes minutes. --float takes seconds.")
    levels = common.listed(percentiles)
    if as_json:
        common.print_json(solution.to_dict(moments=moments, pmf=pmf, percentiles=levels, boundary=boundary))
    else:
        common.print_table(solution.table(moments=moments, pmf=pmf, percentiles=levels, boundary=boundary))
    if solution.stable is False:
        if as_json:
            common.print_message("The queue is unstable: the minor flow is at or above capacity.")
        if plot is not None:
            common.print_message(f"{plot} was not written: an unstable queue has no distributions.")
        sys.exit(common.NO_ANSWER)
    if plot is not None:
        plots.save(plots.overview(solution), plot)
