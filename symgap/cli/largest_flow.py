"""`symgap largest-flow`."""

from typing import TYPE_CHECKING

import click

from symgap.cli import common
from symgap.display import Table
from symgap.errors import InputError

if TYPE_CHECKING:
    from symgap.scenario import Scenario


@click.command("largest-flow")
@common.scenario_argument
@click.option(
    "--mean-delay",
    metavar="SECONDS",
    help="The bound on the mean time from arrival to the front of the queue.",
)
@click.option(
    "--mean-sojourn-time", metavar="SECONDS", help="The bound on the mean time from arrival until merged."
)
@click.option("--queue", type=int, metavar="VEHICLES", help="The bound on a percentile of the queue.")
@click.option(
    "--percentile", default="95", show_default=True, metavar="P", help="The one that --queue bounds."
)
@common.digits_option
@common.json_option
def command(
    scenario: "Scenario",
    mean_delay: str | None,
    mean_sojourn_time: str | None,
    queue: int | None,
    percentile: str,
    digits: int,
    as_json: bool,
) -> None:
    """The largest minor flow under a bound on a mean time or on the queue."""
    from symgap.analysis import largest_minor_flow
    from symgap.numeric.decimals import decimal_string

    if mean_delay is None and mean_sojourn_time is None and queue is None:
        raise InputError(
            "there is no bound: give --mean-sojourn-time SECONDS, --mean-delay SECONDS or --queue VEHICLES"
        )
    flow = largest_minor_flow(
        scenario,
        mean_delay=mean_delay,
        mean_sojourn_time=mean_sojourn_time,
        queue=queue,
        percentile=percentile,
        digits=digits,
    )
    holds = common.reuse_condition_holds(scenario)
    if as_json:
        common.print_json({"largest_minor_flow": decimal_string(flow), "reuse_condition_holds": holds})
        return
    row = ["largest minor flow", decimal_string(flow), "veh/h"]
    common.print_table(
        Table(
            ["quantity", "value", "unit"],
            [row],
            [] if holds or scenario.full_reuse else [common.APPROXIMATION],
        )
    )
