"""`symgap derive`."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from symgap import limits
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
        help="The scenario's parameters to keep as symbols, such as q,lam,alpha,Delta_1,u_1_2_1, or all.",
    )
    return moment(common.scenario_option(free(function)))


class _DeriveCommand(click.Command):
    """Tells someone who gives the scenario as `solve` takes it that it needs an option here."""

    allow_extra_args = True

    def invoke(self, ctx: click.Context) -> object:
        if ctx.args:
            raise click.UsageError(
                f"{ctx.args[0]!r} is one argument too many. For a scenario, write --scenario {ctx.args[0]}",
                ctx,
            )
        return super().invoke(ctx)


@click.command(
    "derive", cls=_DeriveCommand, short_help="Give a quantity as a formula, in text, LaTeX, Python or C."
)
@click.argument("quantity")
@request_options
@click.option("--general", is_flag=True, help="The formula for every N, M and R.")
@click.option(
    "--digits",
    type=int,
    default=15,
    show_default=True,
    help="Significant digits of the formula's value for the scenario.",
)
@click.option(
    "--format",
    "style",
    type=click.Choice(["text", "latex", "document", "python", "c"], case_sensitive=False),
    default="text",
    show_default=True,
    help="How to write it: latex is the body of document, which pdflatex compiles. With --json, it goes "
    "under a key of that name.",
)
@common.json_option
def command(
    quantity: str,
    moment: int | None,
    scenario: "Scenario | None",
    free: tuple[str, ...],
    general: bool,
    digits: int,
    style: str,
    as_json: bool,
) -> None:
    """Give QUANTITY as a formula. Rates are per second.

    \b
    QUANTITY is capacity, capacity_full_reuse, saturation, control_delay, or a distribution:
      saturated_service_time, service_time, queued_service_time, scanning_time,
      delay, sojourn_time, queue_at_departure, queue_at_arbitrary_time, attempts.
    A distribution may be followed by .variance, .standard_deviation or .transform.

    With no scenario, the model has one gap and single arrivals, in the symbols q, u, Delta and lam.
    With --general, the formula holds for any numbers of attempts, gaps and profiles. A scenario
    that has no explicit formula gets the general one, with its value. For a law of the critical
    gap, that has expectations in place of the sums over the gaps.

    \b
    symgap derive service_time --moment 3 --format latex
    symgap derive delay --general --scenario example2 --digits 30
    symgap derive capacity --scenario example1 --set model.attempts=5 --free q,alpha
    """
    from symgap.formulas import GeneralFormula, derive

    limits.whole_number("digits", digits, 1, limits.DIGITS)
    formula = derive(quantity, moment=moment, scenario=scenario, free=free, general=general)
    options = {"digits": digits} if isinstance(formula, GeneralFormula) else {}
    is_typeset = style in ("latex", "document")
    source = click.get_current_context().get_parameter_source("digits")
    if source is not click.core.ParameterSource.DEFAULT and not ((options or is_typeset) and scenario):
        common.print_message(
            "--digits has no effect here: a value needs --scenario, and --general or a typeset format."
        )
    written = getattr(formula, style)(
        **({"digits": digits} if is_typeset else options if style == "text" else {})
    )
    if as_json:
        common.print_json(formula.to_dict(**options) | {style: written})
    else:
        common.print_text(written.rstrip("\n"))
