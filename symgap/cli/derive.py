"""`symgap derive`."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from symgap.cli import common

if TYPE_CHECKING:
    from symgap.scenario import Scenario


def request_options(function: Callable[..., None]) -> Callable[..., None]:
    """The options that `derive` and `check` share."""
    moment = click.option("--moment", type=int, metavar="K", help="The raw moment of order K.  [default: 1]")
    free = click.option(
        "--free",
        multiple=True,
        metavar="NAMES",
        help="The scenario's parameters to keep as symbols, such as q,lam,alpha,Delta_1,p_2,u_1_2_1.",
    )
    return moment(common.scenario_option(free(function)))


@click.command("derive", short_help="Give a quantity as a formula, in text, LaTeX, Python or C.")
@click.argument("quantity")
@request_options
@click.option(
    "--format",
    "style",
    type=click.Choice(["text", "latex", "python", "c"], case_sensitive=False),
    default="text",
    show_default=True,
    help="How to write it. With --json, it goes under a key of that name.",
)
@common.json_option
def command(
    quantity: str,
    moment: int | None,
    scenario: "Scenario | None",
    free: tuple[str, ...],
    style: str,
    as_json: bool,
) -> None:
    """Give QUANTITY as a formula. Rates are per second.

    \b
    QUANTITY is capacity, capacity_full_reuse, saturation, or a distribution:
      saturated_service_time, service_time, queued_service_time,
      delay, sojourn_time, queue_at_departure, queue_at_arbitrary_time.
    A distribution may be followed by .variance, .standard_deviation or .transform.

    With no scenario, the model has one gap and single arrivals, in the symbols q, u, Delta and lam.

    \b
    symgap derive service_time --moment 3 --format latex
    symgap derive delay.transform
    symgap derive capacity --scenario example1 --set model.attempts=5 --free q,alpha
    """
    from symgap.formulas import derive

    formula = derive(quantity, moment=moment, scenario=scenario, free=free)
    written = {"text": formula.text, "latex": formula.latex, "python": formula.python, "c": formula.c}[
        style
    ]()
    if as_json:
        common.print_json(formula.to_dict() | {style: written})
    else:
        common.print_text(written.rstrip("\n"))
