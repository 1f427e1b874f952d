"""`symgap verify`."""

import os
import sys

import click

from symgap.cli import common
from symgap.errors import InputError


@click.command("verify")
@click.argument("ids", nargs=-1, metavar="[ID]...")
@click.option("--file", metavar="FILE.tex", help="Judge the displayed equations of this LaTeX file.")
@click.option("--out", metavar="REPORT", help="Also write a report, as REPORT.tex or REPORT.html.")
@common.json_option
def command(ids: tuple[str, ...], file: str | None, out: str | None, as_json: bool) -> None:
    """Check the paper's formulas and statements, or your own.

    With no ID, check all of the paper's. With IDs, or sources such as 4.10 or "Remark 3", show the
    formula, the method and the evidence of each. The exit status is 0 if every verdict is the one
    that the catalogue records, known refutations included.

    With --file, judge each displayed equation that is written in the paper's letters. An ID is
    then the label of a display, or the line on which it starts. The exit status is 1 if any is
    refuted.
    """
    from symgap import verification
    from symgap.verification.file_report import FileReport
    from symgap.verification.handout import require_report

    if out is not None:
        require_report(out)
        if file is not None and os.path.realpath(out) == os.path.realpath(file):
            raise InputError(f"{out} is the file to verify, which would be lost: give another file to write")
    report = verification.verify(*ids) if file is None else verification.verify_file(file, *ids)
    if as_json:
        common.print_json(report.to_list())
    elif ids:
        common.print_text("\n\n".join(map(str, report)))
    elif isinstance(report, FileReport):
        common.print_table(report.table())
        common.print_text("".join(f"\n{x}\n" for x in report if x.counterexample))
        common.print_text("Add a label or a line to the command for the evidence on that display.")
    else:
        common.print_table(report.table())
        common.print_text("`symgap verify ID` shows the formula, the method and the evidence.")
    if out is not None:
        report.save(out)
    if not (report if isinstance(report, FileReport) else report.as_recorded):
        sys.exit(common.NO_ANSWER)
