"""`symgap check`."""

import re
import sys
from typing import TYPE_CHECKING

import click

from symgap import limits
from symgap.cli import common
from symgap.cli.derive import request_options

if TYPE_CHECKING:
    from symgap.scenario import Scenario


class _CheckCommand(click.Command):
    """Takes a formula that starts with a minus sign for a formula, and not for an option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, [f" {arg}" if re.match(r"-(?!-|h$|$)", arg) else arg for arg in args])


@click.command("check", cls=_CheckCommand, short_help="Check your own formula against the model's.")
@click.argument("quantity")
@click.argument("formula")
@request_options
@click.option(
    "--consistent",
    is_flag=True,
    help="With expectations and no scenario: each driver keeps one gap, and does not draw afresh.",
)
@common.json_option
def command(
    quantity: str,
    formula: str,
    moment: int | None,
    scenario: "Scenario | None",
    free: tuple[str, ...],
    consistent: bool,
    as_json: bool,
) -> None:
    """Check FORMULA against the model's formula for QUANTITY. Rates are per second.

    QUANTITY and the options are those of `symgap derive`. FORMULA is arithmetic in the free
    parameters, by default q, u, Delta and lam, and may end in "where name = ..., name = ...".
    It may use t_c for u, t_f for Delta, and v_c for the major flow in veh/h. After a leading =
    it is read as a spreadsheet's. It may also be LaTeX, with or without $ and a left side.
    An expectation over the critical gap T, as in E[exp(-q*T)], is judged for every law.
    A FORMULA of - is read from standard input.

    The verdict is proved or confirmed (status 0), or refuted or undecided (status 1).

    \b
    symgap check capacity "q*e^(-q*u) / (1 - e^(-q*Δ))"
    symgap check capacity '\\frac{q e^{-q t_c}}{1 - e^{-q t_f}}'
    symgap check capacity "q / (E[exp(q*T)] * (1 - exp(-q*Delta)))" --consistent
    """
    from symgap.formulas import check

    if formula == "-":
        data = sys.stdin.buffer.read(4 * limits.FORMULA_LENGTH + 4)
        formula = data.decode("utf-8-sig", errors="replace")
    result = check(quantity, formula, moment=moment, scenario=scenario, free=free, consistent=consistent)
    if as_json:
        common.print_json(result.to_dict())
    else:
        common.print_text(str(result))
    if not result:
        sys.exit(common.NO_ANSWER)
