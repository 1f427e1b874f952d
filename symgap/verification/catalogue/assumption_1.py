"""Assumption 1, and its restatement as condition (4.15)."""

from dataclasses import dataclass

from sympy import Dummy, Expr, Ge, Gt, Lambda, Max, S, false, true

from symgap.notation.paper import Delta, equation, i, k, l, letter, maximum, r0, r1, u, u_bar
from symgap.notation.text import in_signs
from symgap.verification.catalogue.controls import chain_capacity
from symgap.verification.catalogue.shorthand import EVERY_INDEX
from symgap.verification.claim import Claim, ClaimCounterexample, Evidence
from symgap.verification.numerical.agreement import agree
from symgap.verification.numerical.cases import EXAMPLE_1, EXAMPLE_2, NO_QUEUE, Case
from symgap.verification.numerical.criterion import Criterion
from symgap.verification.proof.identity import Identity
from symgap.verification.proof.model import SHORTHAND, Rule, Witness
from symgap.verification.verdict import Verdict

CONDITION = Ge(u(1, l, r1), u_bar(i, k, r0), evaluate=False)
LAG = next(each for each in SHORTHAND if each.lhs.func == u_bar)


@dataclass(frozen=True)
class _OrderOfGapAndLag:
    method: str = (
        "A driver who accepts u at once, with the lag y, knows the road to be clear for max(u, y), and "
        "leaves max(u, y) − Δ. The condition must hold just when that is u − Δ."
    )

    def __call__(self, claim: Claim) -> Evidence:
        lag, margin = Dummy(positive=True), Dummy(positive=True)
        cases = {"u > y": (lag + margin, lag), "u = y": (lag, lag), "u < y": (lag, lag + margin)}
        details = []
        for name, (gap, left) in cases.items():
            met, forgets_nothing = self._met(claim, gap, left), Max(gap, left) == gap
            if met is None:
                return Evidence(Verdict.UNDECIDED, self.method, (f"{name} does not settle the condition",))
            sides = (
                f"condition {'met' if met else 'not met'}",
                f"{'' if forgets_nothing else 'more than '}u − Δ is left",
            )
            details.append(f"any N, M and R, {name}: {sides[0]}; {sides[1]}")
            if met != forgets_nothing:
                example = ClaimCounterexample(in_signs(claim.formulas[0]), {"case": name}, *sides)
                return Evidence(Verdict.REFUTED, self.method, tuple(details), example)
        return Evidence(Verdict.PROVED, self.method, tuple(details), all_sizes=True)

    @staticmethod
    def _met(claim: Claim, gap: Expr, lag: Expr) -> bool | None:
        (formula,) = claim.formulas
        margin = formula.lhs - formula.rhs
        for each in claim.where:
            margin = margin.replace(each.lhs.func, Lambda(each.lhs.args, each.rhs))
        margin = margin.xreplace({u(1, l, r1): gap, u(i, k, r0): lag + Delta(r0)})
        return {true: True, false: False}.get(formula.func(margin, S.Zero))


def _trucks(gaps: str, label: str) -> Case:
    settings = {"profiles.truck.critical_gaps": gaps, "profiles.*.impatience": 1, **NO_QUEUE}
    return EXAMPLE_1.changed(settings, f"Example 1 without impatience, truck gaps {gaps} ({label})")


_CASES = [
    EXAMPLE_1.changed(NO_QUEUE, "Example 1"),
    EXAMPLE_2.changed(NO_QUEUE, "Example 2"),
    _trucks("[8,10]", "a lag equals a first gap"),
    _trucks("[8,10.01]", "it is just longer"),
    _trucks("[[8,9],[8,11]]", "only a second attempt leaves a longer one"),
]


def _is_exact(case: Case) -> bool:
    return agree(case.solution.capacity, chain_capacity(case, full_reuse=True))


EQUIVALENCE = Claim(
    id="reuse-condition",
    source="(4.15)",
    statement="Assumption 1 holds if and only if no first gap is shorter than any lag.",
    domain=f"{EVERY_INDEX}, and every type has a positive probability.",
    formulas=(CONDITION,),
    where=(LAG,),
    checks=(
        Criterion(
            "Whether the solver's capacity agrees to ten digits with that of the real road, which comes "
            "from Lemma 1 as printed with no lag forgotten.",
            _is_exact,
            "capacities agree",
            _CASES,
            attempts=3,
        ),
        Criterion(
            "Whether the solver's capacity lies in the interval from a simulation of the real road.",
            lambda case: agree(case.solution.capacity, case.simulation.capacity),
            "capacities agree",
            [_CASES[0], _trucks("[8,16]", "a lag is much longer")],
        ),
        _OrderOfGapAndLag(),
    ),
    recorded=Verdict.PROVED,
    also=("Assumption 1", "Remark 3"),
    comment="Assumption 1 is taken as the paper explains and uses it: no driver's critical gap lies wholly "
    "inside the lag of the one ahead. Several drivers may still start to merge within one lag. A type that "
    "never occurs can break (4.15) without harm.",
)

_left = letter("lag_left", r"\mathrm{lag}")
_CLEAR_TIMES = Rule(
    _left(i, k, r1),
    maximum(u(1, 1, 2), Delta(2) + u(i, k, r1)) - (Delta(2) + Delta(r1)),
    "Time runs from when the driver ahead starts. He is gone at his Δ, and the next one a merging time "
    "later.",
)

LEFTOVER = Claim(
    id="lag-after-a-shared-gap",
    source="Remark 3",
    statement="A driver whose gap fits inside the lag ahead leaves that lag less his merging time.",
    domain="A driver of type (1,1,1), behind one of type (1,1,2) whose lag is longer than u(1,1,1).",
    formulas=(equation(_left(1, 1, 1), u(1, 1, 2) - Delta(2) - Delta(1)),),
    checks=(
        Identity(
            "The time for which both drivers together have seen the road to be clear.",
            Witness((_CLEAR_TIMES,)),
            assuming=[Gt(u(1, 1, 2) - Delta(2), u(1, 1, 1), evaluate=False)],
        ),
    ),
    recorded=Verdict.PROVED,
)

CLAIMS = (EQUIVALENCE, LEFTOVER)
