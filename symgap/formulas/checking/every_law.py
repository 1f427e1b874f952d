"""A formula with expectations over the critical gap T, judged for every law at once.

Take any law, and any m functions that it can integrate. Some list of m + 1 gaps, all taken from the law's own
range, has the same m expectations (Richter's theorem; Bayer and Teichmann, "The proof of Tchakaloff's
theorem"). A formula and the model's see a law only through their expectations. So they agree for every law
if they agree for every list with one gap more than they have expectations between them. Such a list has its
gaps and their weights as free parameters, and is judged like any other scenario.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from sympy import Float, Rational, S

from symgap import limits
from symgap.algebra.rounding import rounded
from symgap.errors import InputError, LimitError, PrecisionError, UnstableQueueError
from symgap.formulas.bunching import values_of
from symgap.formulas.checking.pointwise import FormulaCounterexample
from symgap.formulas.checking.problem import Check, FormulaProblem, named_gaps, read_formula
from symgap.formulas.derivation.explicit import expectations_in
from symgap.formulas.last_attempt import solved
from symgap.formulas.laws import with_gaps, with_nodes
from symgap.formulas.setting import (
    breaks_reuse_condition,
    one_gap_with,
    require_formula,
)
from symgap.formulas.target import Target
from symgap.notation.program import Program
from symgap.notation.reading.formula import is_latex, plain_formulas
from symgap.notation.reading.spelling import HIGHWAY_CAPACITY_MANUAL, plain_names
from symgap.notation.reading.syntax import Gaps
from symgap.scenario import GapLaw, Profile, Scenario
from symgap.scenario.fields import SECONDS_PER_HOUR
from symgap.scenario.scenario import unchecked
from symgap.symbolic.parameters import GAP, GAP_WEIGHT, MINIMUM_HEADWAY, PLATOON_RATE
from symgap.symbolic.symbols import xi
from symgap.verification.verdict import Verdict

_MOST_GAPS = 40
_OWN_DIGITS = 24
_EVERY_LAW = "every law of the critical gap that meets (4.15)"
_ABOVE_THE_HEADWAY = "with every gap above the minimum headway"
_AS_A_LIST = (
    "The formula is judged for every law that meets (4.15). The law at this point gives profile r the gaps "
    "u_1_k_r, with probabilities in proportion to weight_k_r."
)
_BY_THE_SOLVER = (
    "The model has no explicit formula for this scenario, and its value is that of solve. The two differ at "
    "the scenario's own values, where rates are per second."
)
_BREAKS = "Condition (4.15) fails here: some first gaps are shorter than a lag."
_ONLY_OWN_LAW = (
    "It agrees to 12 digits for the scenario's own law, but is wrong for some others. Only what holds for "
    "every law can be proved, so write it in expectations such as E[exp(-q*T)]."
)


def words_with_expectation(written: str) -> set[str]:
    """The names in a formula that has an expectation, with the parameters that they mean. Otherwise none."""
    if "E" in written and is_latex(written) and len(written) <= limits.FORMULA_LENGTH:
        with suppress(InputError):
            written = plain_formulas(written, [], {})[0]
    text = re.sub("#.*", "", plain_names(written))
    found = {*re.findall(r"\w+", text)} if re.search(r"\bE\s*[(\[{]", text) else set()
    return found | {x for name, (x, _) in HIGHWAY_CAPACITY_MANUAL.items() if name in found}


def parameters_among(words: set[str], scenario: Scenario) -> list[str]:
    """The scenario's parameters that a formula names. In an expectation, u is the gap T."""
    known = dict.fromkeys(map(str, [*values_of(scenario), PLATOON_RATE()]))
    return [name for name in known if name in words and name != GAP.name]


def typical_law(names: list[str], *, consistent: bool) -> Scenario:
    """The scenario that `check` starts from if it is given none, with a law in place of its one gap."""
    scenario = one_gap_with(names)
    (driver,) = scenario.profiles
    law = GapLaw("uniform", minimum=driver.ends()[0] - 1, maximum=driver.ends()[0] + 1)
    return unchecked(
        scenario,
        profiles=(Profile(merging_time=driver.merging_time, critical_gaps=law, consistent=consistent),),
    )


def _with_free_lists(scenario: Scenario, expectations: int) -> tuple[Scenario, list[str]]:
    """The scenario with lists that can match so many expectations, and the names of their parameters."""
    if (count := expectations + 1) > _MOST_GAPS:
        raise LimitError(
            f"the formula and the model's have {expectations} expectations between them, and the limit is "
            f"{_MOST_GAPS - 1}: lower the moment or model.attempts, or check it for a list of gaps"
        )

    def listed(profile: Profile) -> Profile:
        low, high = profile.ends()
        gaps = (low + (high - low) * Fraction(2 * k + 1, 2 * count) for k in range(count))
        return with_gaps(profile, gaps, [Fraction(1, count)] * count)

    places = [(k, r) for r, x in enumerate(scenario.profiles, 1) if x.law for k in range(1, count + 1)]
    names = [*(GAP(1, k, r) for k, r in places), *(GAP_WEIGHT(k, r) for k, r in places)]
    return _with_lists(scenario, listed), [*map(str, names)]


def _with_own_nodes(scenario: Scenario) -> Scenario:
    """The scenario with a list for each law that gives about its own expectations."""
    return _with_lists(scenario, lambda profile: with_nodes(scenario, profile, _OWN_DIGITS))


def _with_lists(scenario: Scenario, listed: Callable[[Profile], Profile]) -> Scenario:
    return unchecked(scenario, profiles=tuple(listed(x) if x.law else x for x in scenario.profiles))


def _own_gaps(scenario: Scenario, digits: int) -> Gaps:
    """The first gaps in the scenario's own numbers, with a law to so many digits."""
    profiles = (with_nodes(scenario, x, digits) for x in scenario.profiles)
    return named_gaps(
        [
            zip(*(map(Rational, y[0]) for y in (x.critical_gaps, x.probabilities)), strict=True)
            for x in profiles
        ]
    )


def for_every_law(target: Target, written: str, scenario: Scenario, names: list[str]) -> Check:
    """The check on free lists in place of the laws. Lists of two gaps come first, and refute most."""

    def with_lists(expectations: int) -> FormulaProblem:
        listed, own = _with_free_lists(scenario, expectations)
        return FormulaProblem(target, written, listed, names, own)

    require_formula(target, scenario, names)
    problem = with_lists(1)
    first = result = problem.judged()
    # A note that the formula is a multiple of the model's must hold for every law too.
    if not first.counterexample or len(first.notes) > len(problem.notes):
        count = expectations_in(target, problem.setting) + problem.claim.expectations
        result = with_lists(max(count, 1)).judged()
        result = replace(first, notes=result.notes) if first.counterexample else result
    kinds = {
        "keep their gap" if x.consistent else "draw afresh at each attempt"
        for x in scenario.profiles
        if x.law
    }
    notes = (f"This is for drivers who {kinds.pop()}.",) if len(kinds) == 1 else ()
    if not result.counterexample:
        has_headway = scenario.major_stream.minimum_headway or MINIMUM_HEADWAY.name in names
        laws = (_EVERY_LAW, _ABOVE_THE_HEADWAY) if has_headway else (_EVERY_LAW,)
        return replace(result, region=(*result.region, *laws), notes=(*result.notes, *notes))
    if FormulaProblem(target, written, _with_own_nodes(scenario), names).is_close():
        return replace(
            result, verdict=Verdict.UNDECIDED, evidence=_ONLY_OWN_LAW, counterexample=None, notes=notes
        )
    return replace(result, notes=(_AS_A_LIST, *result.notes, *notes))


def against_the_solver(target: Target, written: str, scenario: Scenario, names: list[str]) -> Check | None:
    """Where the model has no formula, the scenario's own values can still refute one.

    Two quadrature rules must agree on the formula's value, and that must be far from the solver's.
    """
    point = {x.symbol: Rational(value) for x, value in values_of(scenario).items() if str(x) in names}
    if target.variables or len(point) < len(names) or (target.needs_minor_flow and not scenario.minor_flow):
        return None
    claims = [
        read_formula(written, target, point, Program(S.Zero), _own_gaps(scenario, digits))
        for digits in (20, 40)
    ]
    if xi in claims[0].formula.operations.symbols:
        return None
    try:
        rough, value = (rounded(each.formula.program, point, 12) for each in claims)
        model = Float(solved(target, scenario, digits=12), 12)
    except (PrecisionError, UnstableQueueError):
        return None
    claim, read_as, notes = claims[1].formula, claims[1].read_as, [_BREAKS] * breaks_reuse_condition(scenario)
    if target.unit == "veh/s" and not (claim.has_hourly_flow and 60 * value > model):
        notes.append(f"The model's capacity is {float(model):.6g} veh/h.")
        model /= SECONDS_PER_HOUR
    if not model or abs(value - model) <= 1e-7 * abs(model) or abs(value - rough) > 1e-10 * abs(value):
        return None
    values = (f"{float(x):.{digits}g}" for x, digits in ((model, 9), (value, 9), (value / model - 1, 3)))
    found = FormulaCounterexample({x.name: Fraction(y) for x, y in point.items()}, *values)
    return Check(target.name, Verdict.REFUTED, _BY_THE_SOLVER, (), found, tuple(notes), read_as)
