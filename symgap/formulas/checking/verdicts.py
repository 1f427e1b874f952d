"""`check`: a user's formula against the model's."""

from collections.abc import Iterable
from dataclasses import dataclass
from time import monotonic
from typing import Any

from sympy import Basic, Expr, Rational

from symgap.display import Table, Tabular
from symgap.errors import InputError
from symgap.formulas.checking import proof, sampling
from symgap.formulas.checking.parser import parse
from symgap.formulas.checking.proof import Finding
from symgap.formulas.checking.trial import Counterexample, Trial, point_texts
from symgap.formulas.derivation.routes import caveats, program_for
from symgap.formulas.enclosure import Point, Undefined
from symgap.formulas.printing import text
from symgap.formulas.program import xi
from symgap.formulas.setting import prepare
from symgap.formulas.target import Target
from symgap.scenario import Scenario
from symgap.scenario.fields import printable
from symgap.verification.verdict import Verdict

_FEWEST_POINTS = 12
_SECONDS = 30


@dataclass(frozen=True)
class Check(Tabular):
    """The outcome of `check`. It is true if the formula was proved or confirmed."""

    quantity: str
    verdict: Verdict
    evidence: str
    region: tuple[str, ...]
    counterexample: Counterexample | None = None
    notes: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.verdict.holds

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `check --json`."""
        found = self.counterexample
        return {
            "quantity": self.quantity,
            "verdict": str(self.verdict),
            "evidence": self.evidence,
            "region": list(self.region),
            "counterexample": found and vars(found) | {"point": point_texts(found.point)},
            "notes": list(self.notes),
        }

    def _table(self) -> Table:
        rows = [["for", ", ".join(self.region)]] if self.region and self else []
        if found := self.counterexample:
            point = ", ".join(f"{name} = {value}" for name, value in point_texts(found.point).items())
            rows += [["at", point]] if point else []
            rows += [
                ["model", found.model],
                ["formula", found.formula],
                ["relative error", found.relative_error],
            ]
        return Table([self.quantity, str(self.verdict)], rows, [self.evidence, *self.notes])


def check(
    quantity: str,
    formula: str | Expr,
    *,
    moment: int | None = None,
    scenario: Scenario | None = None,
    free: Iterable[str] | str = (),
) -> Check:
    """Compare a formula, as text or from sympy, with what `derive` gives for the same arguments.

    It is `proved` if the difference reduces to zero, and `refuted` at a point where intervals that
    hold the two values are disjoint. Where algebra cannot tell, it is `confirmed` by 100 digits or more
    at points all over the region. The rest is `undecided`.

    >>> print(check("capacity", "q*e^(-q*(u - Δ/2)) / (2*sinh(q*Δ/2))").verdict)
    proved
    """
    target = Target.parse(quantity, moment)
    setting = prepare(target, scenario, free)
    start = dict.fromkeys(target.variables, Rational(1, 3)) | setting.point
    if not isinstance(formula, str | Basic):
        raise InputError(f"the formula is {printable(str(formula)[:40])}: give text or a sympy expression")
    written = formula if isinstance(formula, str) else text(formula)
    claim = parse(written, start, optional=[xi])
    model, conditions = program_for(target, setting), setting.model.region
    if xi in claim.symbols and model.root_equation is None:
        raise InputError(f"unknown name 'xi': this {target.quantity} has no root in it")
    used = [
        symbol
        for symbol in start
        if symbol in claim.symbols or symbol.name != "lam" or target.needs_minor_flow
    ]
    finding = proof.compare(model, claim, [*used, xi], conditions)
    deadline = monotonic() + _SECONDS
    points = sampling.points(model, {symbol: start[symbol] for symbol in used}, conditions, written, deadline)
    verdict, evidence, counterexample = _judge(finding, Trial(model, claim, deadline), points, bool(used))
    stated = [*map(text, conditions), *(["saturation < 1"] if model.saturation is not None else [])]
    return Check(target.name, verdict, evidence, tuple(stated), counterexample, caveats(setting))


def _judge(
    finding: Finding, trial: Trial, points: Iterable[Point], has_parameters: bool
) -> tuple[Verdict, str, Counterexample | None]:
    if finding is Finding.DIVIDES_BY_ZERO:
        raise InputError("the formula divides by an expression that is always 0")
    try:
        if counterexample := trial.search(points, finding):
            where = " at this point, where rates are" if has_parameters else ". Rates are"
            return Verdict.REFUTED, f"The two differ{where} per second.", counterexample
    except Undefined as reason:
        return Verdict.UNDECIDED, f"The formula has no real value at {trial.latest}: {reason}.", None
    if finding is Finding.SAME:
        return Verdict.PROVED, "The difference reduces to zero.", None
    if finding is Finding.DIFFERENT or trial.differed:
        evidence = (
            "The formula is not the model's, but the difference is too small to show at any point tried."
        )
    elif trial.agreed < (_FEWEST_POINTS if has_parameters else 1):
        evidence = (
            f"Only {trial.agreed} points could be compared: at the others, the formula was too large or "
            "too small to evaluate, the queue was unstable, or the time ran out."
        )
    elif finding is Finding.KINKED:
        evidence = (
            "It agrees at each point tried, but a max, min, abs, root or logarithm may switch between them: "
            "write it out."
        )
    else:
        where = f" at {trial.agreed} points spread over the region" if has_parameters else ""
        return Verdict.CONFIRMED, f"It agrees to {trial.digits} digits{where}.", None
    return Verdict.UNDECIDED, evidence, None
