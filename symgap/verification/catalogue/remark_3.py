"""What Remark 3 says of the capacity when Assumption 1 fails."""

from sympy import Abs, Le, Lt, Symbol

from symgap.algebra.evaluation import Meanings
from symgap.notation.paper import C, C_true, j, l, maximum, r, u, y
from symgap.verification.catalogue.controls import chain_capacity, true_capacity_checks
from symgap.verification.catalogue.lemma_1 import LEMMA_1
from symgap.verification.claim import Claim
from symgap.verification.numerical.agreement import Agreement
from symgap.verification.numerical.cases import EXAMPLE_2, NO_QUEUE, TABLE_1
from symgap.verification.numerical.model import NumericModel
from symgap.verification.proof.identity import Identity
from symgap.verification.verdict import Verdict
from symgap.verification.witnesses import solver

_IMPATIENT_TRUCKS = EXAMPLE_2.changed(
    {
        "major.flow": 500,
        "profiles.*.share": "0.5",
        "profiles.*.impatience": "0.3",
        "profiles.car.merging_time": 2,
        "profiles.car.critical_gaps": "[2.5,2.5]",
        "profiles.truck.merging_time": 4,
        "profiles.truck.critical_gaps": "[18,18]",
        **NO_QUEUE,
    },
    "q = 500, α = 0.3, half with u = 2.5 and Δ = 2, half with u = 18 and Δ = 4",
)

LOWER_BOUND = Claim(
    id="lower-bound",
    source="Remark 3",
    statement="When Assumption 1 fails, the computed capacity is a lower bound for the true one.",
    domain="Any scenario.",
    formulas=(Le(C, C_true, evaluate=False),),
    checks=true_capacity_checks(_IMPATIENT_TRUCKS),
    recorded=Verdict.REFUTED,
    comment="It does hold throughout Table 1. But a forgotten lag also makes a driver fail sooner, and so "
    "grow impatient sooner, and with strong impatience that can gain more time than the lag would have.",
)

MAXIMA_NOT_NEEDED = Claim(
    id="maxima-not-needed",
    source="Remark 3",
    statement="Under (4.15), Lemma 1 holds without its max operators.",
    domain="y is at most every first gap. The second formula is for j from 2 to N.",
    formulas=tuple(
        formula.func(formula.lhs, formula.rhs.replace(maximum, lambda value, _: value), evaluate=False)
        for formula in LEMMA_1.formulas
    ),
    checks=(Identity(least={j: 2}, assuming=[Le(y, u(1, l, r), evaluate=False)]),),
    recorded=Verdict.PROVED,
)

_without = Symbol("C_nomax", positive=True)


def _without_maxima(model: NumericModel) -> Meanings:
    return {**solver.capacities(model), _without: chain_capacity(model.case, maxima=False)}


MAXIMA_HELP = Claim(
    id="maxima-help",
    source="Remark 3",
    statement="When (4.15) fails, the max operators make the capacity a much better approximation.",
    domain="The eight settings of Table 1. “Much better” is taken as less than half the error.",
    formulas=(
        Lt(Abs(C - C_true, evaluate=False), Abs(_without - C_true, evaluate=False) / 2, evaluate=False),
    ),
    checks=(
        Agreement(
            f"{solver.BOTH_CAPACITIES} C_nomax is from Lemma 1, with each max(x, 0) replaced by x.",
            _without_maxima,
            TABLE_1,
            digits=9,
        ),
    ),
    recorded=Verdict.CONFIRMED,
)

CLAIMS = (LOWER_BOUND, MAXIMA_NOT_NEEDED, MAXIMA_HELP)
