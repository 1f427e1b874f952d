"""`symgap verify`."""

import sys

import click

from symgap.cli import common


@click.command("verify")
@click.argument("ids", nargs=-1, metavar="[ID]...")
@common.json_option
def command(ids: tuple[str, ...], as_json: bool) -> None:
    """Check the paper's formulas and statements.

    With no ID, check them all. With IDs, or sources such as 4.10 or "Remark 3", show the formula,
    the method and the evidence of each.

    The exit status is 0 if every verdict is the one that the catalogue records, known
    refutations included.
    """
    from symgap.verification import verify

    report = verify(*ids)
    if as_json:
        common.print_json(report.to_list())
    elif ids:
        common.print_text("\n\n".join(map(str, report)))
    else:
        common.print_table(report.table())
        common.print_text("`symgap verify ID` shows the formula, the method and the evidence.")
    if not report.as_recorded:
        sys.exit(common.NO_ANSWER)
