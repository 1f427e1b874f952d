"""`check`: a user's formula against the model's."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from textwrap import shorten
from time import monotonic
from typing import Any

from sympy import Expr, Rational, Symbol

from symgap.display import Table, Tabular
from symgap.errors import InputError, LimitError
from symgap.formulas.checking.decision import decide, listed
from symgap.formulas.checking.near_misses import NearMisses
from symgap.formulas.checking.pointwise import FormulaCounterexample, exact_text, point_text
from symgap.formulas.derivation.explicit import explicit_program
from symgap.formulas.setting import NoExplicitFormula, free_names, prepare
from symgap.formulas.target import Target
from symgap.notation.latex import Latex
from symgap.notation.program import Program
from symgap.notation.reading.formula import is_latex, plain_formula
from symgap.notation.reading.plain import ParsedFormula, as_text, parse
from symgap.notation.text import text
from symgap.scenario import Scenario
from symgap.scenario.fields import SECONDS_PER_HOUR
from symgap.symbolic.symbols import lam, xi
from symgap.verification.verdict import Verdict

_SECONDS_FOR_NOTES, _LONGEST_READING = 15, 400
_IN_HOURS = "v_c is 3600*q, in veh/h. The formula gives the capacity in veh/h too, and is compared as such."
_IN_SECONDS = "v_c is 3600*q, in veh/h. The formula is taken to give the capacity per second."
_ASSUMED = " The formula may lack a value somewhere, so the region includes what it needs to have one."


@dataclass(frozen=True)
class Check(Tabular):
    """A check is the verdict on a formula. `bool(check)` is true if the formula is proved or confirmed.

    `evidence` says how the verdict was reached, `region` lists the conditions under which it holds, and
    `notes` has any further remarks. Only a refuted formula has a `counterexample`. For a formula in LaTeX,
    `read_as` is the plain text that it was taken to mean.

    >>> result = check("saturated_service_time", "exp(q*u)*(1 - exp(-q*Delta))/q")
    >>> bool(result), result.region
    (True, ('u >= Delta',))
    """

    quantity: str
    verdict: Verdict
    evidence: str
    region: tuple[str, ...]
    counterexample: FormulaCounterexample | None = None
    notes: tuple[str, ...] = ()
    read_as: str | None = None

    def __bool__(self) -> bool:
        return self.verdict.holds

    def to_dict(self) -> dict[str, Any]:
        """Give the JSON of `check --json`."""
        found = self.counterexample
        point = found and {name: exact_text(value) for name, value in found.point.items()}
        return {
            "quantity": self.quantity,
            "verdict": str(self.verdict),
            "evidence": self.evidence,
            "region": list(self.region),
            "counterexample": found and vars(found) | {"point": point},
            "notes": list(self.notes),
            "read_as": self.read_as,
        }

    def _table(self) -> Table:
        rows = (
            [["read as", shorten(self.read_as, _LONGEST_READING, placeholder=" ...")]] if self.read_as else []
        )
        rows += [["for", listed(self.region)]] if self.region and self else []
        if found := self.counterexample:
            rows += [["at", point_text(found.point)]] if found.point else []
            rows += [["model", found.model], ["formula", found.formula]]
            rows += [["relative error", found.relative_error]]
        return Table([self.quantity, str(self.verdict)], rows, [self.evidence, *self.notes])


def check(
    quantity: str,
    formula: str | Expr,
    *,
    moment: int | None = None,
    scenario: Scenario | None = None,
    free: Iterable[str] | str = (),
) -> Check:
    """Compare a formula, as plain text, as LaTeX or from sympy, with what `derive` gives for the same
    arguments.

    It is `proved` if the difference reduces to zero, and `refuted` at a point where intervals that hold
    the two values are disjoint. Where algebra cannot tell, it is `confirmed` if it agrees at points all
    over the region, and no term can have been too small to show there. The rest is `undecided`.
    If a refuted formula is a multiple of the model's, or that of another quantity, the `notes` say so.

    >>> print(check("capacity", "q*e^(-q*(u - Δ/2)) / (2*sinh(q*Δ/2))").verdict)
    proved
    """
    target, deadline = Target.parse(quantity, moment), monotonic() + _SECONDS_FOR_NOTES
    free, target = free_names(scenario, free), target.within(scenario)
    try:
        setting = prepare(target, scenario, free)
        model, conditions = explicit_program(target, setting), setting.model.region
    except NoExplicitFormula as refusal:
        raise LimitError(f"there is no explicit formula to check against, because {refusal}") from None
    start = dict.fromkeys(target.variables, Rational(1, 3)) | setting.point
    claim, read_as = _read(as_text(formula), start, model)
    symbols = claim.operations.symbols
    if xi in symbols and model.root_equation is None:
        raise InputError(f"unknown name 'xi': this {target.quantity} has no root in it")
    start = {x: value for x, value in start.items() if x in symbols or x != lam or target.needs_minor_flow}
    near, notes = NearMisses(claim, start, conditions), setting.caveats
    if claim.has_hourly_flow and target.unit == "veh/s":
        # The ratio is about 1 or about 3600.
        is_hourly = next(near.ratios(model), 1) > 60
        model = replace(model, value=SECONDS_PER_HOUR * model.value) if is_hourly else model
        notes += (_IN_HOURS if is_hourly else _IN_SECONDS,)

    def derived(other: Target) -> Program:
        return model if other == target else explicit_program(other, prepare(other, scenario, free))

    decision = decide(model, claim, start, conditions)
    if decision.counterexample:
        note = near.constant_factor(model) or near.other_quantity(target, setting.model, derived, deadline)
        notes += (note,) if note else ()
    region = [*map(text, conditions), *(["saturation < 1"] if model.saturation is not None else [])]
    evidence = decision.evidence + (_ASSUMED if decision.assumed else "")
    region += decision.assumed
    return Check(
        target.name, decision.verdict, evidence, tuple(region), decision.counterexample, notes, read_as
    )


def _read(written: str, parameters: Collection[Symbol], model: Program) -> tuple[ParsedFormula, str | None]:
    """The formula, and its plain text if it is in LaTeX. What can be read as plain text is."""
    try:
        return parse(written, parameters, optional=[xi]), None
    except InputError:
        if not is_latex(written):
            raise
    latex = Latex({part.name: part.label for part in model.parts if part.label})
    letters = {latex.line(x): x.name for x in (*parameters, *model.definitions)}
    plain = plain_formula(written, [x.name for x in parameters], letters)
    return parse(plain, parameters, optional=[xi]), plain
