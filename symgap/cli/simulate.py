"""`symgap simulate`."""

import os
import re
import sys
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from symgap.cli import common
from symgap.errors import InputError
from symgap.exact import exact

if TYPE_CHECKING:
    from symgap.scenario import Scenario

_OF_A_SURVEY = ("headways_out", "gaps_out", "drivers", "passages")


@click.command("simulate")
@common.scenario_argument
@click.option("--seed", type=int, default=0, show_default=True, help="The same seed gives the same run.")
@click.option("--vehicles", metavar="N", help="Vehicles to measure, such as 1e7.  [default: about 4 million]")
@click.option("--confidence", default="0.99", metavar="P", show_default=True, help="Level of the intervals.")
@click.option("--moments", type=int, default=1, show_default=True, help="Raw moments up to this order.")
@click.option("--pmf", type=int, default=0, metavar="N", help="Add P(0) to P(N-1) of queues and attempts.")
@click.option("--cdf", default="", metavar="TIMES", help="Add P(T <= t) at these seconds, as in 5,10,30.")
@click.option("--by-profile", is_flag=True, help="Add the times and the attempts of each profile.")
@click.option("--headways-out", metavar="FILE", help="Write a survey: when the major vehicles pass, as CSV.")
@click.option("--gaps-out", metavar="FILE", help="Write a survey: the gaps rejected and accepted, as CSV.")
@click.option("--drivers", default="500", metavar="N", show_default=True, help="Drivers in the survey.")
@click.option("--passages", metavar="N", help="Major vehicles in it.  [default: until the last driver]")
@common.json_option
def command(scenario: "Scenario", seed: int, as_json: bool, **options: Any) -> None:
    """Simulate vehicle by vehicle, and show the exact values beside the estimates.

    With --headways-out or --gaps-out, write what an observer would record instead.
    """
    context = click.get_current_context()
    given = [name for name in options if context.get_parameter_source(name) is not ParameterSource.DEFAULT]
    is_survey = "headways_out" in given or "gaps_out" in given
    for name in given:
        if is_survey and name not in _OF_A_SURVEY:
            raise InputError(
                f"--{name.replace('_', '-')} is for estimates, and not for a survey: "
                "leave it out, and give the survey's size with --drivers and --passages"
            )
        if not is_survey and name in _OF_A_SURVEY:
            raise InputError(f"--{name} is the size of a survey: give --headways-out or --gaps-out too")
    own = {name: value for name, value in options.items() if (name in _OF_A_SURVEY) == is_survey}
    (_survey if is_survey else _estimate)(scenario, seed, as_json, **own)


def _survey(
    scenario: "Scenario",
    seed: int,
    as_json: bool,
    headways_out: str | None,
    gaps_out: str | None,
    drivers: str,
    passages: str | None,
) -> None:
    from symgap.simulation.survey import require_files, simulate_survey

    require_files(headways_out, gaps_out)
    for path in filter(None, (headways_out, gaps_out)):
        common.require_other_than_scenario(path)
    passed = None if passages is None else _count(passages, "--passages")
    survey = simulate_survey(scenario, seed=seed, drivers=_count(drivers, "--drivers"), passages=passed)
    typed = click.get_current_context().params
    source = " --set ".join([os.path.basename(typed["scenario"]), *typed["settings"]])
    survey.save(headways=headways_out, gaps=gaps_out, source=source)
    sizes = {"passages": len(survey.passages), "drivers": survey.drivers, "gaps": len(survey.gaps["gap"])}
    if as_json:
        common.print_json({"seed": seed, **sizes, "duration": survey.duration, "notes": survey.notes})
        return
    # On standard error, because a file may be standard output.
    if headways_out:
        span = f"{survey.passages[-1] / 3600:.3g} hours"
        common.print_message(f"Wrote {sizes['passages']:,} passages in {span} to {headways_out}.")
    if gaps_out:
        span = f"{survey.drivers:,} drivers in {survey.duration / 3600:.3g} hours"
        common.print_message(f"Wrote {sizes['gaps']:,} gaps of {span} to {gaps_out}.")
    for note in survey.notes:
        common.print_message(note)


def _estimate(
    scenario: "Scenario",
    seed: int,
    as_json: bool,
    vehicles: str | None,
    confidence: str,
    moments: int,
    pmf: int,
    cdf: str,
    by_profile: bool,
) -> None:
    from symgap import limits, simulate, solve
    from symgap.verification import SideBySide

    limits.whole_number("--pmf", pmf, 0, limits.QUEUE_LENGTH)
    simulation = simulate(
        scenario,
        seed=seed,
        vehicles=None if vehicles is None else _count(vehicles, "--vehicles"),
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
    if scenario.minor_flow is not None and not simulation.stable and not scenario.period:
        sys.exit(common.NO_ANSWER)


def _count(text: str, option: str) -> int:
    # The messages print counts with thousands separators, so those are read back.
    count = exact(re.sub(r"(?<=\d)[,_](?=\d{3}(?!\d))", "", text), option)
    if count.denominator != 1:
        raise InputError(f"{option} is {text}: give a whole number, such as 1e5")
    return int(count)
