"""`symgap fit`."""

import os
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from symgap.cli import common
from symgap.errors import InputError
from symgap.output import require_writable

if TYPE_CHECKING:
    from symgap.scenario import Scenario


@click.command("fit")
@common.scenario_argument
@click.option("--headways", metavar="FILE", help="The major road's headways or time stamps, as CSV.")
@click.option("--gaps", metavar="FILE", help="The gaps that the minor drivers rejected and accepted, as CSV.")
@click.option("--impatience", is_flag=True, help="Also fit how fast a driver's gap shrinks, and test it.")
@click.option("--stream", metavar="NAME", help="Use poisson, bunched or two-regime, whatever the tests say.")
@click.option("--maximum", metavar="SECONDS", help="The longest critical gap.  [default: 99-99.9% of a law]")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="ROLE=HEADING",
    help="Name a column, by its heading or number. The roles are headway, time, date, driver, class, gap, "
    "accepted and rejected. Repeatable.",
)
@click.option(
    "--break-after", metavar="SECONDS", help="A longer pause is a break in the survey, and no headway."
)
@click.option("--out", metavar="NEW.toml", help="Write the fitted scenario.")
@click.option("--plot", metavar="FILE", help="Draw the surveys beside what was fitted to them.")
@common.json_option
def command(
    scenario: "Scenario",
    columns: tuple[str, ...],
    out: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """From survey files to a scenario, a capacity and a delay.

    It starts from SCENARIO, and replaces what the files determine. Either file may be left out. For a
    trial, try `symgap fit example1 --headways simulated --gaps simulated`.
    """
    from symgap.fitting import fit

    _require_outputs(out, plot, [options["headways"], options["gaps"]])
    named = dict(common.assignment(column, "--column", "gap=Offered") for column in columns)
    result = fit(scenario, columns=named, **options)
    if out is not None:
        typed = click.get_current_context().params
        result.save(out, " --set ".join([typed["scenario"], *typed["settings"]]))
    if as_json:
        common.print_json(result.to_dict())
    else:
        for index, table in enumerate(result.tables()):
            if index:
                common.print_text()
            common.print_table(table)
    if plot is not None:
        from symgap import plots

        plots.save(plots.fitted_surveys(result), plot)


def _require_outputs(out: str | None, plot: str | None, surveys: list[str | None]) -> None:
    """Refuse a file that cannot be written or that would replace an input, before the work is done."""
    common.require_outputs(None, plot)
    if out is None:
        return
    require_writable(out)
    common.require_other_than_scenario(out)
    if plot is not None and os.path.realpath(out) == os.path.realpath(plot):
        raise InputError(f"--out and --plot are both {out}: give each its own file")
    for survey in filter(None, surveys):
        with suppress(OSError):
            if os.path.samefile(os.path.expanduser(survey), out):
                raise InputError(f"{out} is a survey, which would be lost: give another file to write")
    if os.path.splitext(out)[1].lower() in (".csv", ".json", ".xlsx", ".png", ".pdf", ".svg"):
        raise InputError(f"{out}: the fitted scenario is TOML: name the file {os.path.splitext(out)[0]}.toml")
