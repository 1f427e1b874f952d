"""Capacities from Lemma 1 as printed, which must match the solver's before those can refute a claim."""

from functools import lru_cache

from symgap.scenario import SECONDS_PER_HOUR
from symgap.verification.catalogue.lemma_1 import LEMMA_1
from symgap.verification.numerical.agreement import Agreement, Controls
from symgap.verification.numerical.cases import Case
from symgap.verification.witnesses import solver
from symgap.verification.witnesses.lag_chain import LagChain


@lru_cache(maxsize=256)
def chain_capacity(case: Case, attempts: int | None = None, **options: bool) -> float:
    """The capacity in veh/h by Lemma 1 as printed, without the solver. The options are `LagChain`'s."""
    return SECONDS_PER_HOUR / LagChain(LEMMA_1.formulas, case.scenario, attempts, **options).saturated_mean()


def capacity_control(case: Case) -> Controls:
    """The solver's capacity in the paper's model, beside that from Lemma 1."""
    return {"the solver's C, by Lemma 1 as printed": (chain_capacity(case), case.solution.capacity)}


def true_capacity_checks(*cases: Case) -> tuple[Agreement, Agreement]:
    """Two checks of a formula in C and C_true: with C_true from the solver, and from the simulator."""

    def control(case: Case, true: object) -> Controls:
        on_the_road = chain_capacity(case, full_reuse=True)
        return {**capacity_control(case), "C_true, by Lemma 1 with no lag forgotten": (on_the_road, true)}

    return (
        Agreement(
            solver.BOTH_CAPACITIES,
            solver.capacities,
            cases,
            control=lambda case: control(case, case.solution.capacity_full_reuse),
        ),
        Agreement(
            "The solver's C, against a simulation of the real road.",
            solver.simulated_capacity,
            cases,
            simulated=True,
            control=lambda case: control(case, case.simulation.capacity),
        ),
    )
