"""The start of Section 4: stability and capacity."""

from sympy import Lt

from symgap.algebra.evaluation import Meanings
from symgap.notation.paper import C, equation, g, lam, mean_platoon
from symgap.scenario import SECONDS_PER_HOUR
from symgap.verification.catalogue.controls import capacity_control, chain_capacity
from symgap.verification.catalogue.lemma_1 import LEMMA_1
from symgap.verification.claim import Claim
from symgap.verification.numerical.agreement import Agreement, Controls
from symgap.verification.numerical.cases import EXAMPLE_1, NO_QUEUE, Case
from symgap.verification.numerical.criterion import Criterion
from symgap.verification.numerical.model import NumericModel
from symgap.verification.proof.identity import Identity
from symgap.verification.verdict import Verdict
from symgap.verification.witnesses import recurrence, solver
from symgap.verification.witnesses.lag_chain import LagChain

# The capacity of Example 1 is 515 veh/h.
_AROUND_CAPACITY = [
    EXAMPLE_1.changed({"minor.flow": flow, "minor.platoon.sizes": "[1,3]"}) for flow in (510, 520)
]

_LOAD_BELOW_ONE = Lt(lam * mean_platoon * g, 1, evaluate=False)

DRIFT = Claim(
    id="drift",
    source="(4.1)",
    statement="Condition (3.3) can be written as λ·E[B]·g < 1, where g is the mean service time of a queued "
    "driver.",
    domain="Any minor flow.",
    formulas=(_LOAD_BELOW_ONE,),
    checks=(
        Identity(
            "Left less right must be the drift in (3.3): the mean number of arrivals in a service, less 1.",
            recurrence.ARRIVALS,
            residual=recurrence.MEAN_ARRIVALS - 1,
        ),
    ),
    recorded=Verdict.PROVED,
)

STABILITY = Claim(
    id="stability",
    source="(3.3)",
    statement="The queue is stable if and only if (3.3) holds, here in the form (4.1).",
    domain="Any minor flow.",
    formulas=(_LOAD_BELOW_ONE,),
    checks=(
        Criterion(
            "The solver's g, 1% either side of capacity, against whether a simulated queue is served faster "
            "than it is fed.",
            lambda case: case.simulation.stable,
            "stable",
            _AROUND_CAPACITY,
            solver.queued_mean,
        ),
    ),
    recorded=Verdict.CONFIRMED,
    also=("(4.1)",),
)

_CAPACITY = equation(C, SECONDS_PER_HOUR / g)
_ATTEMPTS = 60


def _printed_mean(model: NumericModel) -> Meanings:
    return {**solver.capacities(model), g: SECONDS_PER_HOUR / chain_capacity(model.case, _ATTEMPTS)}


def _simulated_capacity(model: NumericModel) -> Meanings:
    return {**_printed_mean(model), C: lambda: model.case.simulation.capacity}


SATURATED = Claim(
    id="capacity",
    source="(4.2)",
    statement="The capacity, here in veh/h, is 1/g.",
    domain="g is taken in a queue that never empties, and (4.15) holds.",
    formulas=(_CAPACITY,),
    checks=(
        Agreement(
            "The solver's capacity, against g from the chain of lags in Lemma 1 as printed, with N = "
            f"{_ATTEMPTS}.",
            _printed_mean,
            [EXAMPLE_1.changed(NO_QUEUE)],
            digits=12,
        ),
        Agreement(
            "The simulated rate of departures from a queue that never empties, against the same g.",
            _simulated_capacity,
            _AROUND_CAPACITY[1:],
            simulated=True,
        ),
    ),
    recorded=Verdict.CONFIRMED,
)


def _control(case: Case) -> Controls:
    rows = case.solution.boundary(_ATTEMPTS)
    queued = {(row.attempt, row.gap, row.profile): row.probability - row.empty for row in rows}
    mean = LagChain(LEMMA_1.formulas, case.scenario, _ATTEMPTS).mean_behind(queued)
    pair = (mean, case.solution.queued_service_time.mean)
    return {**capacity_control(case), "g, by Lemma 1 behind the types that leave a queue": pair}


AT_ANY_DEMAND = Claim(
    id="capacity-at-any-demand",
    source="(4.2)",
    statement="The capacity is 1/g, with g as defined before (4.1): the limit of E[G | X ≥ 1] in the queue "
    "at hand.",
    domain="Any stable minor flow, and (4.15) holds.",
    formulas=(_CAPACITY,),
    checks=(
        Agreement(
            "The solver's capacity, against its mean service time of queued drivers.",
            lambda model: {**solver.capacities(model), **solver.queued_mean(model)},
            [EXAMPLE_1.changed({"minor.flow": flow}) for flow in (300, 50, 500)],
            control=_control,
        ),
    ),
    recorded=Verdict.REFUTED,
    comment="g depends on λ, because the mix of types ahead of a queued driver does. So (4.2) is an equation "
    "for the capacity, which holds when g is taken at that flow. The difference is small, and Table 1 has "
    "the right values.",
)

CLAIMS = (STABILITY, DRIFT, SATURATED, AT_ANY_DEMAND)
