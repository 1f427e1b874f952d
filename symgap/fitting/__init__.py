"""From surveys to a scenario. The likelihoods need scipy, which is the extra `fit`."""

from collections.abc import Mapping
from fractions import Fraction
from importlib import import_module
from typing import TYPE_CHECKING

from symgap.errors import InputError, excerpt
from symgap.exact import Number
from symgap.fitting.reading.columns import GAP_ROLES, HEADWAY_ROLES, named_columns
from symgap.fitting.reading.decisions import read_decisions
from symgap.fitting.reading.headways import read_headways
from symgap.fitting.reading.sheet import sheet_of, source_name
from symgap.scenario import Scenario, fields
from symgap.scenario.scenario import changed, require_scenario, unchecked
from symgap.scenario.stream import POISSON

if TYPE_CHECKING:
    from symgap.fitting.result import Fit


def fit(
    scenario: Scenario,
    headways: object = None,
    gaps: object = None,
    *,
    impatience: bool = False,
    stream: str | None = None,
    maximum: Number | None = None,
    columns: Mapping[str, str | int] | None = None,
    break_after: Number | None = None,
) -> "Fit":
    """Start from a scenario, and replace what the surveys determine. Either survey may be left out.

    Each is the path of a CSV file, a data frame, a dict of columns or an array. `headways` has the major
    road's headways or time stamps. They give the flow and the stream, unless `stream` names "poisson",
    "bunched" or "two-regime". A pause of more than `break_after` seconds is no headway.

    `gaps` has a row for each offered gap (driver, class, gap, accepted), or for each driver (longest
    rejected, accepted). They give each class its share and a lognormal law, which is cut at `maximum` seconds
    or else where 99 to 99.9% lie below. `impatience` fits α of (5.1) too.

    `columns` names the columns that are not found by their headings, as in `{"gap": "Offered"}`.

    >>> import symgap
    >>> result = fit(symgap.load("bunched"), headways="simulated")
    >>> result.stream, result.scenario.major_stream.minimum_headway
    ('bunched', Fraction(2, 1))
    """
    require_scenario(scenario)
    require_scipy()
    from symgap.analysis import solve
    from symgap.fitting.choice import fit_headways, with_stream
    from symgap.fitting.classes import ClassFit, fit_classes
    from symgap.fitting.performance import advice_on_solving, capacity_of, solvable
    from symgap.fitting.result import Fit, Source

    named, impatience = named_columns(columns), fields.truth(impatience, "impatience")
    if headways is None and gaps is None:
        raise InputError("there is nothing to fit: give --headways, --gaps or both")
    if headways is None:
        _refuse_options(
            "headways", {"stream": stream, "break-after": break_after}, named.keys() & HEADWAY_ROLES
        )
    if gaps is None:
        _refuse_options(
            "gaps", {"impatience": impatience or None, "maximum": maximum}, named.keys() & GAP_ROLES
        )
    family = _family(stream)
    longest, pause = _seconds(maximum, "maximum"), _seconds(break_after, "break-after")
    sources, fitted, road = {}, scenario, None
    classes: list[ClassFit] = []
    notes: list[str] = []
    if headways is not None:
        with fields.prefixed(f"{source_name(headways, 'headways')}: "):
            sheet = sheet_of(headways, "headways", named)
            observed = read_headways(sheet, float(pause) if pause else None)
        sources["headways"] = Source.of(sheet, observed.reading)
        fitted = unchecked(fitted, major_stream=POISSON)
    if gaps is not None:
        with fields.prefixed(f"{source_name(gaps, 'gaps')}: "):
            sheet = sheet_of(gaps, "gaps", named)
            decisions, reading = read_decisions(sheet)
            classes, profiles, notes = fit_classes(fitted, decisions, impatience, longest)
            fitted = changed(unchecked(fitted, profiles=tuple(profiles)), {}, rescale=False)
        sources["gaps"] = Source.of(sheet, reading)
    if headways is not None:
        with fields.prefixed(f"{sources['headways'].name}: "):
            road = fit_headways(fitted, observed, family)
        fitted = with_stream(fitted, observed, road.chosen.model)
        # The file says "full" only where the default would give another capacity than the stream's.
        if not fitted.major_stream.is_poisson and scenario.reuse == "limited":
            notes.append(
                "model.reuse is now full, since limited reuse has a meaning only for a Poisson stream."
            )
        elif scenario.reuse or not fitted.major_stream.is_poisson or solve(fitted).reuse_condition_holds:
            fitted = unchecked(fitted, reuse=scenario.reuse)
    if classes and (stopped := solvable(fitted)) is not fitted:
        capacity = road.chosen.result if road and fitted.reuse != "limited" else capacity_of(fitted)
        notes.append(
            f"model.attempts is now {stopped.attempts}, so the gaps stop shrinking there. Otherwise "
            f"solve would take very long or refuse, and the capacity would be {capacity.value:.1f} veh/h."
        )
        fitted = stopped
    return Fit(scenario, fitted, sources, road, tuple(classes), (*notes, *advice_on_solving(fitted)))


def require_scipy() -> None:
    """Raise an InputError that says how to install scipy, if it is missing."""
    try:
        import_module("scipy.optimize")
    except ImportError as error:
        raise InputError(
            f"fitting needs scipy ({error}): run `pip install scipy`, "
            "or `pip install '.[fit]'` in symgap's folder"
        ) from None


def _refuse_options(kind: str, options: Mapping[str, object], roles: set[str]) -> None:
    """An option about a survey that was left out would be ignored."""
    given = [name for name, value in options.items() if value is not None]
    for option in (*given, *(f"column {role}" for role in sorted(roles))):
        raise InputError(f"--{option} is about the {kind}: give --{kind} too, or leave it out")


def _family(stream: object) -> str | None:
    from symgap.fitting.streams import NAMES

    name = "-".join(excerpt(stream).lower().replace("_", " ").split()).removesuffix("s")
    name = "two-regime" if name in ("regime", "platooned") else name
    if stream is not None and name not in NAMES:
        raise InputError(f"stream is {excerpt(stream)!r}: {fields.suggestion(name, NAMES)}")
    return None if stream is None else name


def _seconds(value: Number | None, name: str) -> Fraction | None:
    if value is not None and not fields.number(value, name):
        raise InputError(f"{name} is 0: give a time above 0, in seconds")
    return None if value is None else fields.number(value, name)
