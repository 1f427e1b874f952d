"""`symgap compare`."""

import sys
from typing import TYPE_CHECKING

import click

from symgap.cli import common

if TYPE_CHECKING:
    from symgap.scenario import Scenario


@click.command("compare")
@common.scenario_argument
@click.argument("results", metavar="RESULTS.csv")
@click.option("--tolerance", metavar="ERROR", help="Exit with status 1 if a relative error is larger.")
@click.option("--confidence", metavar="P", help="Judge a simulator's results by their standard errors.")
@click.option("--ignore", multiple=True, metavar="COLUMN", help="A column to leave out. Repeatable.")
@click.option("--prove", is_flag=True, help="Judge by intervals that are certain to hold the references.")
@common.jobs_option
@common.json_option
def command(
    scenario: "Scenario",
    results: str,
    tolerance: str | None,
    confidence: str | None,
    ignore: tuple[str, ...],
    prove: bool,
    jobs: int,
    as_json: bool,
) -> None:
    """Count the correct digits in your own program's results.

    The columns of RESULTS.csv are named as in the output of `symgap sweep`: scenario keys such as
    major.flow, and quantities such as capacity or delay.mean. With --confidence, such as 0.99, the
    standard errors are in capacity.se and so on, and the table passes or fails as a whole.
    """
    from symgap.cli.workers import pool
    from symgap.studies.compare import compare

    with pool(jobs) as executor:
        comparison = compare(
            scenario,
            results,
            tolerance=tolerance,
            confidence=confidence,
            ignore=ignore,
            prove=prove,
            executor=executor,
        )
    if as_json:
        common.print_json(comparison.to_dict())
    else:
        common.print_table(comparison.table())
    if comparison.passed is False or not comparison.complete:
        sys.exit(common.NO_ANSWER)
