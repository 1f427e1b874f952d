"""Example 1: its parameters, and what the paper reads from Figure 2."""

from fractions import Fraction
from itertools import pairwise
from typing import Any

from sympy import Function, Gt, Lt, Rational

from symgap.algebra.evaluation import Meanings
from symgap.notation.paper import Delta, alpha, equation, i, k, letter, r, u
from symgap.symbolic.attempt import impatient_gap
from symgap.verification.catalogue.assumption_1 import CONDITION, LAG
from symgap.verification.claim import Claim
from symgap.verification.numerical.agreement import Agreement
from symgap.verification.numerical.cases import EXAMPLE_1, NO_QUEUE, Case
from symgap.verification.numerical.model import NumericModel
from symgap.verification.proof.identity import Identity
from symgap.verification.proof.model import Rule, Witness
from symgap.verification.verdict import Verdict

_IMPATIENCE = ("0.6", "0.8", "0.9", "1")
_CAR_TIMES, _TRUCK_TIMES = (4, 5), (5, 6, 7)
_FLOWS = (0, 250, 500, 750, 1000)


def _setting(impatience: object, car: object, truck: object, base: Case = EXAMPLE_1) -> Case:
    settings = {"profiles.*.impatience": impatience, "profiles.car.merging_time": car}
    label = f"Example 1, α = {impatience}, Δ1 = {car}, Δ2 = {truck}"
    return base.changed({**settings, "profiles.truck.merging_time": truck, **NO_QUEUE}, label)


_first_gap = Function("first_gap")
_CLOSED_FORM = Witness(
    (
        Rule(
            u(i, k, r),
            impatient_gap(_first_gap(k, r), Delta(r), alpha, i),
            "The gap is written in closed form.",
        ),
    ),
    arbitrary=(_first_gap, alpha),
)

IMPATIENCE_RULE = Claim(
    id="impatience-rule",
    source="(5.1)",
    statement="At each attempt, the part of the critical gap beyond the merging time shrinks by the factor "
    "α.",
    domain="i ≥ 1.",
    formulas=(equation(u(i + 1, k, r), alpha * (u(i, k, r) - Delta(r)) + Delta(r)),),
    checks=(Identity("The closed form that symgap solves with.", _CLOSED_FORM),),
    recorded=Verdict.PROVED,
    also=("Example 1",),
)

STRICT_MERGING_TIME = Claim(
    id="merging-time-below-gap",
    source="Example 1",
    statement="The merging time is less than every critical gap, as Section 2 assumes.",
    domain="The settings of Example 1.",
    formulas=(Lt(Delta(r), u(i, k, r), evaluate=False),),
    checks=(
        Agreement("The parameters, compared.", lambda _: {}, [_setting("0.9", car, 7) for car in _CAR_TIMES]),
    ),
    recorded=Verdict.REFUTED,
    also=("Section 2",),
    comment="Harmless: with Δ1 = 5 a merging time equals a gap, and the formulas need only Δ ≤ u.",
)

MEETS_CONDITION = Claim(
    id="example-1-meets-condition",
    source="Example 2",
    statement="The parameters of Example 1 meet condition (4.15).",
    domain="Each of its merging times, without impatience. Impatience only shortens the lags.",
    formulas=(CONDITION,),
    where=(LAG,),
    checks=(
        Agreement(
            "The parameters, compared.",
            lambda _: {},
            [_setting(1, car, truck) for car in _CAR_TIMES for truck in _TRUCK_TIMES],
            attempts=2,
        ),
    ),
    recorded=Verdict.CONFIRMED,
    also=("Example 1",),
)

_capacity = letter("C_at", "C")
_C_AT = "C_at(α,Δ1,Δ2) is the capacity."


def _by_setting(model: NumericModel) -> Meanings:
    def capacity(impatience: Fraction, car: int, truck: int) -> Any:
        return _setting(impatience, car, truck, model.case).solution.capacity

    return {_capacity: capacity}


def _along(flows: tuple[int, ...]) -> Agreement:
    cases = [EXAMPLE_1.changed({"major.flow": flow}, f"Example 1, q = {flow}") for flow in flows]
    return Agreement("The solver's capacities.", _by_setting, cases)


def _panel_a(car: int, truck: int) -> Any:
    return _capacity(Rational("0.9"), car, truck)


SHORTER_MERGING = Claim(
    id="example-1-merging-times",
    source="Example 1",
    statement="Capacity rises when the merging time of either profile falls.",
    domain=f"Figure 2(a), at q from 0 to 1000 in steps of 250. {_C_AT}",
    formulas=(
        *(Gt(_panel_a(4, truck), _panel_a(5, truck), evaluate=False) for truck in _TRUCK_TIMES),
        *(
            Gt(_panel_a(car, truck), _panel_a(car, truck + 1), evaluate=False)
            for car in _CAR_TIMES
            for truck in (5, 6)
        ),
    ),
    checks=(_along(_FLOWS),),
    recorded=Verdict.CONFIRMED,
)

MORE_IMPATIENCE = Claim(
    id="example-1-impatience",
    source="Example 1",
    statement="Capacity rises when drivers grow impatient faster.",
    domain=f"Figure 2(b), at q from 250 to 1000 in steps of 250. At q = 0 no attempt fails. {_C_AT}",
    formulas=tuple(
        Gt(_capacity(Rational(faster), 4, 5), _capacity(Rational(slower), 4, 5), evaluate=False)
        for faster, slower in pairwise(_IMPATIENCE)
    ),
    checks=(_along(_FLOWS[1:]),),
    recorded=Verdict.CONFIRMED,
)

BIGGEST_GAIN = Claim(
    id="example-1-biggest-gain",
    source="Example 1",
    statement="The biggest gain in capacity comes from lowering Δ1 from 5 to 4.",
    domain=f"Among the changes of merging time in Figure 2(a), at q from 0 to 1000 in steps of 250. {_C_AT}",
    formulas=tuple(
        Gt(_panel_a(4, truck) - _panel_a(5, truck), _panel_a(car, 5) - _panel_a(car, 7), evaluate=False)
        for truck in _TRUCK_TIMES
        for car in _CAR_TIMES
    ),
    checks=(_along(_FLOWS),),
    recorded=Verdict.CONFIRMED,
    comment="The sentence follows one on Figure 2(b), but does not extend to impatience: at q = 750 and "
    "1000, going from α = 1 to α = 0.6 gains more.",
)

CLAIMS = (
    IMPATIENCE_RULE,
    STRICT_MERGING_TIME,
    MEETS_CONDITION,
    SHORTER_MERGING,
    MORE_IMPATIENCE,
    BIGGEST_GAIN,
)
