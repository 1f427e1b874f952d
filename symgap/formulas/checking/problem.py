"""One formula against the model's, on lists of gaps, and the result of that."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from textwrap import shorten
from time import monotonic
from typing import Any, NamedTuple

from sympy import Expr, Rational, Symbol

from symgap import limits
from symgap.display import Table, Tabular
from symgap.errors import InputError
from symgap.formulas.bunching import model_of
from symgap.formulas.checking.decision import Decision, decide, is_root_equation, listed
from symgap.formulas.checking.near_misses import NearMisses
from symgap.formulas.checking.pointwise import FormulaCounterexample, exact_text, point_text
from symgap.formulas.derivation.explicit import explicit_program
from symgap.formulas.setting import (
    prepare,
)
from symgap.formulas.target import Target
from symgap.notation.latex import Latex
from symgap.notation.program import Program
from symgap.notation.reading.formula import is_latex, plain_formulas
from symgap.notation.reading.plain import ParsedFormula, parse
from symgap.notation.reading.syntax import Gaps
from symgap.notation.text import text
from symgap.scenario import Scenario
from symgap.scenario.fields import SECONDS_PER_HOUR
from symgap.symbolic.symbols import lam, xi
from symgap.verification.verdict import Verdict

_SECONDS_FOR_NOTES, _LONGEST_READING = 15, 400
_IN_HOURS = "v_c is 3600*q, in veh/h. The formula gives the capacity in veh/h too, and is compared as such."
_IN_SECONDS = "v_c is 3600*q, in veh/h. The formula is taken to give the capacity per second."
_OTHER_ROOT = "An equation 0 = ... stands beside the formula, and is not shown to be the model's for xi."
_ASSUMED = " The formula may lack a value somewhere, so the region includes what it needs to have one."


@dataclass(frozen=True)
class Check(Tabular):
    """A check is the verdict on a formula. `bool(check)` is true if the formula is proved or confirmed.

    `evidence` says how the verdict was reached, `region` lists the conditions under which it holds, and
    `notes` has any further remarks. Only a refuted formula has a `counterexample`. For a formula in LaTeX,
    `read_as` is the plain text that it was taken to mean.

    >>> from symgap import check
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


class FormulaProblem:
    """A formula and the model's, in the parameters with these `names` and those of the `lists` for laws."""

    def __init__(
        self,
        target: Target,
        written: str,
        scenario: Scenario | None,
        names: list[str],
        lists: Sequence[str] = (),
    ) -> None:
        self._target, self._scenario, self._names, self._lists = target, scenario, [*names, *lists], lists
        self.setting = setting = prepare(target, scenario, self._names)
        self._model, self._conditions = explicit_program(target, setting), setting.model.region
        start = dict.fromkeys(target.variables, Rational(1, 3)) | setting.point
        drivers = model_of(setting.scenario, self._names).drivers if scenario and setting.scenario else ()
        gaps = named_gaps(driver.choices(1) for driver in drivers) if drivers else {}
        self.claim, self._read_as, self._root_equations = read_formula(
            written, target, [x for x in start if x.name not in lists], self._model, gaps
        )
        symbols = self.claim.operations.symbols
        if xi in symbols and self._model.root_equation is None:
            raise InputError(f"unknown name 'xi': this {target.quantity} has no root in it")
        self._start = {x: y for x, y in start.items() if x in symbols or x != lam or target.needs_minor_flow}
        self._near, self.notes = NearMisses(self.claim, self._start, self._conditions), setting.caveats
        if self.claim.has_hourly_flow and target.unit == "veh/s":
            # The ratio is about 1 or about 3600.
            if is_hourly := next(self._near.ratios(self._model), 1) > 60:
                self._model = replace(self._model, value=SECONDS_PER_HOUR * self._model.value)
            self.notes += (_IN_HOURS if is_hourly else _IN_SECONDS,)

    def judged(self) -> Check:
        """The verdict, with a note on what a refuted formula is instead."""
        target, model, notes, deadline = (
            self._target,
            self._model,
            self.notes,
            monotonic() + _SECONDS_FOR_NOTES,
        )

        def derived(other: Target) -> Program:
            return (
                model
                if other == target
                else explicit_program(other, prepare(other, self._scenario, self._names))
            )

        decision = decide(model, self.claim, self._start, self._conditions)
        symbols = [*self._start, xi]
        if decision.verdict.holds and not all(
            is_root_equation(model, x, symbols) for x in self._root_equations
        ):
            decision = Decision(Verdict.UNDECIDED, _OTHER_ROOT)
        if decision.counterexample:
            note = self._near.constant_factor(model)
            # Another quantity may need longer lists to stand for every law.
            if not (note or self._lists):
                note = self._near.other_quantity(target, self.setting.model, derived, deadline)
            notes += (note,) if note else ()
        region = [text(x) for x in self._conditions if not {*map(str, x.free_symbols)} & {*self._lists}]
        region += [*["saturation < 1"] * (model.saturation is not None), *decision.assumed]
        evidence = decision.evidence + (_ASSUMED if decision.assumed else "")
        return Check(
            target.name,
            decision.verdict,
            evidence,
            tuple(region),
            decision.counterexample,
            notes,
            self._read_as,
        )

    def is_close(self) -> bool:
        """Whether the two share 12 digits at a few points."""
        ratios = [*self._near.ratios(self._model)]
        return bool(ratios) and all(abs(ratio - 1) < 1e-12 for ratio in ratios)


class Reading(NamedTuple):
    """A user's formula, with its plain text if it is in LaTeX, and what it says is 0 at the root xi."""

    formula: ParsedFormula
    read_as: str | None = None
    root_equations: Sequence[ParsedFormula] = ()


def read_formula(
    written: str, target: Target, parameters: Collection[Symbol], model: Program, gaps: Gaps
) -> Reading:
    """Read a formula for this target. What can be read as plain text is."""
    try:
        return Reading(parse(written, parameters, [xi], gaps))
    except InputError:
        if not is_latex(written) or len(written) > limits.FORMULA_LENGTH:
            raise
    latex = Latex({part.name: part.label for part in model.parts if part.label})
    letters = {latex.line(x): x.name for x in (*parameters, *model.definitions)}
    texts = plain_formulas(written, [x.name for x in parameters], letters, target.latex)
    formula, *equations = (parse(text, parameters, [xi], gaps) for text in texts)
    return Reading(formula, texts[0], equations)


def named_gaps(choices: Iterable[Iterable[tuple[Expr, Expr]]]) -> Gaps:
    """What T stands for in an expectation, given each profile's first gaps with their probabilities."""
    rows = [tuple((gap, chance) for gap, chance in row if chance != 0) for row in choices]
    gaps = {f"T_{r}": row for r, row in enumerate(rows, 1)}
    return gaps if rows[1:] else dict.fromkeys(["T", "T_1", "u", "t_c"], rows[0])
