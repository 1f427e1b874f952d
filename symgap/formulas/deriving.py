"""`derive`: an explicit formula where there is one, and otherwise the general one."""

from collections.abc import Iterable

from symgap.errors import InputError, require_type
from symgap.formulas.derivation.explicit import explicit_program
from symgap.formulas.formula import Formula
from symgap.formulas.general_formula import GeneralFormula, road_of
from symgap.formulas.setting import NoExplicitFormula, free_names, prepare
from symgap.formulas.target import Target
from symgap.scenario import Scenario


def derive(
    quantity: str,
    *,
    moment: int | None = None,
    scenario: Scenario | None = None,
    free: Iterable[str] | str = (),
    general: bool = False,
) -> Formula | GeneralFormula:
    """The closed form of a quantity. Rates are per second, and times are in seconds.

    `quantity` is a key of `solve`. A distribution gives its mean, or the raw `moment` asked for; or
    follow its name with `.variance`, `.standard_deviation` or `.transform`. With no scenario, the
    model has one gap and single arrivals, in the symbols q, u, Delta and lam. With one, the names in
    `free` stay symbols: q, lam, t_m, phi, alpha_r, Delta_r, p_r and u_i_k_r, or "all".

    With `general=True` the result is a `GeneralFormula`, for every N, M and R. So it is for a scenario
    that has no explicit formula, as when impatience has no last attempt.

    >>> derive("capacity").expression
    q*exp(-q*u)/(1 - exp(-Delta*q))
    >>> derive("capacity", general=True).compact
    q/Sum((1 - A(r))*nu0(r)*p[r], (r, 1, R))
    """
    target = Target.parse(quantity, moment)
    require_type(general, bool, "general", "True or False")
    names, target = free_names(scenario, free), target.within(scenario)
    if general and names:
        raise InputError("every parameter of a general formula is free already: leave out the free names")
    reason = ""
    if not general:
        try:
            setting = prepare(target, scenario, names)
            return Formula(target, explicit_program(target, setting), setting, scenario)
        except NoExplicitFormula as refusal:
            reason = f"This is the general formula, because {refusal}."
    return GeneralFormula(target, road_of(target, scenario), scenario, reason)
