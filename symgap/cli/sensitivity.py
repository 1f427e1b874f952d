"""`symgap sensitivity`."""

from typing import TYPE_CHECKING, Literal

import click

from symgap.cli import common
from symgap.display import Table

if TYPE_CHECKING:
    from symgap.scenario import Scenario


@click.command("sensitivity")
@common.scenario_argument
@click.argument("quantity")
@click.argument("keys", metavar="KEY...", nargs=-1, required=True)
@common.digits_option
@click.option("--side", type=click.Choice(["left", "right"]), help="The one-sided derivative, at a kink.")
@common.json_option
def command(
    scenario: "Scenario",
    quantity: str,
    keys: tuple[str, ...],
    digits: int,
    side: Literal["left", "right"] | None,
    as_json: bool,
) -> None:
    """The derivative of a quantity by each parameter.

    For example: symgap sensitivity example1 delay.mean major.flow profiles.truck.share
    """
    from symgap.analysis import sensitivity
    from symgap.analysis.by_name import Quantity
    from symgap.numeric.decimals import decimal_string
    from symgap.studies import grid

    measured = Quantity.parse(quantity)
    units = {key.text: grid.unit(key) for key in grid.numeric_keys(scenario, keys)}
    slopes = {
        key: decimal_string(sensitivity(scenario, measured.name, key, digits=digits, side=side))
        for key in units
    }
    holds = common.reuse_condition_holds(scenario)
    if as_json:
        common.print_json({"quantity": measured.name, "derivatives": slopes, "reuse_condition_holds": holds})
        return
    rows = [[key, slopes[key], _ratio(measured.unit, unit)] for key, unit in units.items()]
    notes = (
        []
        if holds or scenario.full_reuse or measured.name == "capacity_full_reuse"
        else [common.APPROXIMATION]
    )
    common.print_table(Table(["key", f"derivative of {measured.name}", "unit"], rows, notes))


def _ratio(above: str, below: str) -> str:
    return f"{above} per {below}".strip() if below else above
