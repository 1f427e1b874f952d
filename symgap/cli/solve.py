"""`symgap solve`."""

import sys
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from symgap.cli import common
from symgap.errors import InputError
from symgap.output import write_text
from symgap.quantities import GIVE_A_PERIOD

if TYPE_CHECKING:
    from symgap.scenario import Scenario


@click.command("solve")
@common.scenario_argument
@common.digits_option
@click.option(
    "--moments", type=int, default=2, metavar="K", help="Show all results, with moments up to order K."
)
@click.option("--pmf", type=int, default=0, metavar="N", help="Queue-length probabilities P(0) to P(N - 1).")
@click.option("--percentiles", multiple=True, metavar="50,95", help="Percentiles of the times and queues.")
@click.option("--by-profile", is_flag=True, help="The times and the attempts of each profile.")
@click.option("--boundary", is_flag=True, help="f(0) and P(J) by type, and the roots in the unit disk.")
@click.option("--float", "double", is_flag=True, help="Double precision: faster, and about 11 digits.")
@click.option("--prove", is_flag=True, help="Give each value an interval that is certain to hold it.")
@click.option(
    "--arithmetic",
    default="flint",
    show_default=True,
    metavar="flint|mpmath",
    help="The library for high precision. mpmath is slower, and is a second opinion.",
)
@click.option("--out", metavar="FILE.csv", help="Write the values as CSV, or with - print them so.")
@click.option("--plot", metavar="FILE", help="Draw the capacity, queue and waits to a PNG, PDF or SVG.")
@common.json_option
def command(
    scenario: "Scenario",
    digits: int,
    moments: int,
    pmf: int,
    percentiles: tuple[str, ...],
    by_profile: bool,
    boundary: bool,
    double: bool,
    prove: bool,
    arithmetic: str,
    out: str | None,
    plot: str | None,
    as_json: bool,
) -> None:
    """Capacity, service times, delays and queue lengths.

    Every printed digit is confirmed. An unstable queue gets its capacity and saturation only, and
    exit status 1, unless the scenario has a period.
    """
    from symgap.analysis import solve

    if out is not None and (as_json or boundary):
        raise InputError(f"--out writes CSV, which does not go with {'--json' if as_json else '--boundary'}")
    common.require_outputs(None if out == "-" else out, plot)
    solution = solve(scenario, digits=digits, double=double, prove=prove, arithmetic=arithmetic)
    levels = common.listed(percentiles)
    if as_json:
        common.print_json(solution.to_dict(moments, pmf, levels, boundary, by_profile))
    elif out is not None:
        text = solution.csv(moments, pmf, levels, by_profile)
        if out == "-":
            common.print_text(text.removesuffix("\n"))
        else:
            write_text(out, text)
        if solution.is_approximation:
            common.print_message(common.APPROXIMATION)
    else:
        brief = click.get_current_context().get_parameter_source("moments") is ParameterSource.DEFAULT
        common.print_table(solution.table(moments, pmf, levels, boundary, by_profile, brief=brief))
    if plot is not None:
        from symgap import plots

        plots.save(plots.overview(solution, boundary=boundary), plot)
    if solution.stable is False and not scenario.period:
        if as_json or out:
            common.print_message(
                f"The queue is unstable: the minor flow is at or above capacity. {GIVE_A_PERIOD}"
            )
        sys.exit(common.NO_ANSWER)
