"""What a finite number of attempts does to the formulas."""

from typing import Any

from sympy import Abs, Gt, Le, Rational, S

from symgap.algebra.evaluation import Meanings
from symgap.notation.paper import C, G, equation, j, l, letter, over_types, r, s, y
from symgap.verification.catalogue.controls import chain_capacity
from symgap.verification.catalogue.lemma_1 import LEMMA_1
from symgap.verification.claim import Claim
from symgap.verification.numerical.agreement import Agreement
from symgap.verification.numerical.cases import table_1
from symgap.verification.numerical.model import NumericModel
from symgap.verification.proof.identity import Identity
from symgap.verification.verdict import Verdict
from symgap.verification.witnesses import solver

_HARDEST = table_1(1000, 1)


def _lemma_1(model: NumericModel) -> Meanings:
    evaluator = model.evaluator({})

    def transform(*values: Any) -> Any:
        return evaluator(LEMMA_1.formulas[values[0] > 1].rhs, dict(zip((j, l, r, s, y), values, strict=True)))

    return {G: transform}


ATTEMPTS_SUFFICE = Claim(
    id="attempts-suffice",
    source="Section 2",
    statement="The N attempts account for every driver: the probabilities of the types sum to 1, as (3.7) "
    "and (4.4) assume.",
    domain="Any finite N, and q > 0.",
    formulas=(equation(over_types(G(j, l, r, 0, 0), j, l, r), S.One),),
    checks=(
        Agreement("Lemma 1 as printed, at s = 0 and y = 0.", _lemma_1, [_HARDEST], attempts=10),
        Identity(),
    ),
    recorded=Verdict.REFUTED,
    comment="The paper does not say what follows a failed attempt N, and its formulas drop those drivers. It "
    "does advise a large N (see large-n-suffices). In symgap the last attempt repeats, and nothing is lost.",
)

_printed = letter("C_printed", r"C^{\mathrm{printed}}", below=1)


def _printed_capacity(model: NumericModel) -> Meanings:
    return {**solver.capacities(model), _printed: lambda attempts: chain_capacity(model.case, attempts)}


def _error(attempts: int) -> Any:
    return Abs(_printed(attempts) - C, evaluate=False)


LARGE_N = Claim(
    id="large-n-suffices",
    source="Section 2",
    statement="The limit on attempts has no big practical consequences, because N can be chosen large.",
    domain="Taken to mean that the error falls with N, to half of Table 1's last digit. C_printed(N) is in "
    "veh/h.",
    formulas=(
        Gt(_error(10), _error(100), evaluate=False),
        Le(_error(250), Rational("0.05"), evaluate=False),
    ),
    checks=(
        Agreement(
            "The chain of lags in Lemma 1 as printed, with its leading eigenvector as the law of the lag, "
            "against the solver's limit.",
            _printed_capacity,
            [_HARDEST],
            digits=10,
        ),
    ),
    recorded=Verdict.CONFIRMED,
    comment="Large means hundreds here: the drivers who are dropped are those with the longest service "
    "times.",
)

CLAIMS = (ATTEMPTS_SUFFICE, LARGE_N)
