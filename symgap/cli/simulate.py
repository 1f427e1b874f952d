"""`symgap simulate`."""

import re
import sys
from typing import TYPE_CHECKING

import click

from symgap.cli import common
from symgap.errors import InputError
from symgap.exact import exact

if TYPE_CHECKING:
    from symgap.scenario import Scenario


@click.command("simulate")
@common.scenario_argument
@click.option("--seed", type=int, default=0, show_default=True, help="The same seed gives the same run.")
@click.option("--vehicles", metavar="N", help="Vehicles to measure, such as 1e7.  [default: about 4 million]")
@click.option("--confidence", default="0.99", metavar="P", show_default=True, help="Level of the intervals.")
@click.option("--moments", type=int, default=1, show_default=True, help="Raw moments up to this order.")
@click.option("--pmf", type=int, default=0, metavar="N", help="Add P(0) to P(N-1) of queues and attempts.")
@click.option("--cdf", default="", metavar="TIMES", help="Add P(T <= t) at these seconds, as in 5,10,30.")
@click.option("--by-profile", is_flag=True, help="Add the times and the attempts of each profile.")
@common.json_option
def command(
    scenario: "Scenario",
    seed: int,
    vehicles: str | None,
    confidence: str,
    moments: int,
    pmf: int,
    cdf: str,
    by_profile: bool,
    as_json: bool,
) -> None:
    """Simulate vehicle by vehicle, and show the exact values beside the estimates."""
    from symgap import limits, simulate, solve
    from symgap.verification import SideBySide

    limits.whole_number("--pmf", pmf, 0, limits.QUEUE_LENGTH)
    simulation = simulate(
        scenario,
        seed=seed,
        vehicles=None if vehicles is None else _count(vehicles),
        confidence=confidence,
        moments=moments,
        cdf_at=[time for time in cdf.split(",") if time.strip()],
        by_profile=by_profile,
    )
    both = SideBySide(simulation, solve(scenario), pmf=pmf)
    if as_json:
        common.print_json(both.to_dict())
    else:
        common.print_table(both.table())
    if scenario.minor_flow is not None and not simulation.stable:
        sys.exit(common.NO_ANSWER)


def _count(text: str) -> int:
    # The messages print counts with thousands separators, so those are read back.
    count = exact(re.sub(r"(?<=\d)[,_](?=\d{3}(?!\d))", "", text), "--vehicles")
    if count.denominator != 1:
        raise InputError(f"--vehicles is {text}: give a whole number, such as 1e7")
    return int(count)
