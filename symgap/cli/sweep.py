"""`symgap sweep`."""

import sys
import warnings
from typing import TYPE_CHECKING

import click

from symgap.cli import common
from symgap.errors import InputError

if TYPE_CHECKING:
    from symgap.scenario import Scenario


@click.command("sweep")
@common.scenario_argument
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="KEY=VALUES",
    help="START:STOP:COUNT, as in major.flow=0:1000:101 for 101 points, or a list, as in minor.flow=100,250. "
    "Repeatable.",
)
@click.option(
    "--quantity",
    "quantities",
    multiple=True,
    metavar="NAMES",
    help="Columns, such as capacity,delay.mean,queue_at_departure.percentile_95. Repeatable.  "
    "[default: capacity, and with a minor flow the saturation, mean delay and mean queue]",
)
@click.option("--digits", type=int, help="Significant digits of each value.  [default: double precision]")
@click.option("--out", metavar="FILE.csv", help="Write the CSV here.  [default: standard output]")
@click.option("--plot", metavar="FILE", help="Draw the curves to a PNG, PDF or SVG.")
@common.jobs_option
def command(
    scenario: "Scenario",
    vary: tuple[str, ...],
    quantities: tuple[str, ...],
    digits: int | None,
    out: str | None,
    plot: str | None,
    jobs: int,
) -> None:
    """Solve over ranges of parameters, and write CSV.

    There is a row for each combination of values. A point that is unstable, invalid or failed is
    marked in its row, and Ctrl-C keeps the finished rows. A failed point gives exit status 1.
    """
    from symgap.cli.workers import pool
    from symgap.studies.sweep import SweepInterrupted, sweep

    ranges, out = _ranges(vary), None if out == "-" else out
    common.require_outputs(out, plot)
    warnings.simplefilter("ignore", SweepInterrupted)
    with pool(jobs) as executor:
        result = sweep(scenario, ranges, common.listed(quantities) or None, digits=digits, executor=executor)
    statuses = {row.status for row in result.rows}
    if statuses == {"interrupted"}:
        raise KeyboardInterrupt  # With nothing to keep, an earlier file stays as it is.
    if out is None:
        common.print_text(result.csv().removesuffix("\n"))
    else:
        result.save(out)
    for note in result.notes():
        common.print_message(note)
    if result.interrupted:
        raise KeyboardInterrupt
    if plot is not None:
        from symgap import plots

        plots.save(plots.sweep_curves(result), plot)
    if "failed" in statuses:
        sys.exit(common.NO_ANSWER)


def _ranges(vary: tuple[str, ...]) -> dict[str, str]:
    ranges: dict[str, str] = {}
    for key, values in (common.assignment(text, "--vary", "major.flow=0:1000:101") for text in vary):
        if key in ranges:
            raise InputError(f"--vary has {key!r} twice: give all of its values in one list")
        ranges[key] = values
    return ranges
