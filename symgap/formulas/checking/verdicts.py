"""`check`: a user's formula against the model's."""

from collections.abc import Iterable
from dataclasses import replace

from sympy import Expr

from symgap.errors import InputError, LimitError, require_type
from symgap.formulas.checking.every_law import (
    against_the_solver,
    for_every_law,
    parameters_among,
    typical_law,
    words_with_expectation,
)
from symgap.formulas.checking.problem import Check, FormulaProblem
from symgap.formulas.setting import NoClosedForm, NoExplicitFormula, free_names
from symgap.formulas.target import Target
from symgap.notation.reading.plain import as_text
from symgap.scenario import Scenario

_OWN_LIST = "The expectations are over the scenario's own gaps, so the verdict says nothing of other laws."


def check(
    quantity: str,
    formula: str | Expr,
    *,
    moment: int | None = None,
    scenario: Scenario | None = None,
    free: Iterable[str] | str = (),
    consistent: bool = False,
) -> Check:
    """Compare a formula, as plain text, as LaTeX or from sympy, with what `derive` gives for the same
    arguments.

    It is `proved` if the difference reduces to zero, and `refuted` at a point where intervals that hold
    the two values are disjoint. Where algebra cannot tell, it is `confirmed` if it agrees at points all
    over the region, and no term can have been too small to show there. The rest is `undecided`.
    If a refuted formula is a multiple of the model's, or that of another quantity, the `notes` say so.

    A formula may have expectations over the critical gap T, such as E[exp(-q*T)]. It is then judged for the
    scenario's list of gaps, or else for every law that meets (4.15). Without a scenario the drivers draw
    afresh at each attempt, unless they are `consistent`.

    >>> print(check("capacity", "q*e^(-q*(u - Δ/2)) / (2*sinh(q*Δ/2))").verdict)
    proved
    >>> print(check("capacity", "q/(E[exp(q*T)]*(1 - exp(-q*Delta)))", consistent=True).verdict)
    proved
    """
    target, written = Target.parse(quantity, moment), as_text(formula)
    require_type(consistent, bool, "consistent", "True or False")
    names, target = free_names(scenario, free), target.within(scenario)
    if consistent and scenario:
        raise InputError(
            "the scenario says who is consistent: leave that out here, and set profiles.1.consistent"
        )
    if (words := words_with_expectation(written)) and scenario is None:
        scenario, names = typical_law(names, consistent=consistent), ["q", "Delta", "lam", *names]
    elif words and scenario and not names:
        names = free_names(scenario, parameters_among(words, scenario))
    try:
        if scenario and any(profile.law for profile in scenario.profiles):
            return for_every_law(target, written, scenario, names)
        result = FormulaProblem(target, written, scenario, names).judged()
    except (NoClosedForm, NoExplicitFormula) as refusal:
        if (
            words
            and scenario
            and (refuted := against_the_solver(target, written, scenario, names)) is not None
        ):
            return refuted
        if isinstance(refusal, NoClosedForm):
            raise
        raise LimitError(f"there is no explicit formula to check against, because {refusal}") from None
    return replace(result, notes=(*result.notes, _OWN_LIST)) if words and result else result
