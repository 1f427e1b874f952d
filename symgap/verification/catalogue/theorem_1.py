"""The service time of an arbitrary vehicle: (4.4), (4.6) and Theorem 1."""

from symgap.notation.paper import s
from symgap.verification.catalogue.lemma_2 import PI, SOLVED_TYPES
from symgap.verification.catalogue.shorthand import EVERY_INDEX, NO_DRIVER_DROPPED, printed
from symgap.verification.claim import Claim
from symgap.verification.numerical.agreement import Agreement
from symgap.verification.numerical.cases import EXAMPLE_2
from symgap.verification.proof.identity import Identity
from symgap.verification.verdict import Verdict
from symgap.verification.witnesses import solver

SERVICE_TIME = Claim(
    id="service-time",
    source="(4.4)",
    statement="The transform of an arbitrary service time, by the types of the driver and of the one ahead.",
    domain=f"s ≥ 0, a stable queue, and {NO_DRIVER_DROPPED}.",
    **printed(r"""
        \tilde G(s) = \sum_{r_0=1}^R \sum_{r_1=1}^R \sum_{j=1}^N \sum_{l=1}^M \sum_{i=1}^N \sum_{k=1}^M
            \tilde G^{(j,l,r_1)}_{(i,k,r_0)}(s) \P(J_n = (i,k,r_0))
    """),
    checks=(
        Identity(),
        Agreement(
            "The solver's transform, from the factored kernel, against the sum over the full matrix of "
            "Theorem 1, with the last attempt repeating.",
            solver.service_times,
            [EXAMPLE_2.changed({"model.attempts": 2})],
            attempts=2,
            points=[{s: "0"}, {s: "0.1"}, {s: "2"}],
        ),
    ),
    recorded=Verdict.PROVED,
)

TYPE_PROBABILITY = Claim(
    id="type-probability",
    source="(4.6)",
    statement="The probability of a type, with π as Lemma 2 gives it.",
    domain=f"{EVERY_INDEX}.",
    formulas=printed(r"\P(J_n = (i,k,r_0)) = \pi_{(i,k,r_0)} p_{(i,k,r_0)} p_{r_0}")["formulas"],
    where=PI.formulas,
    checks=(Identity(), SOLVED_TYPES),
    recorded=Verdict.PROVED,
    comment="π is conditional on the profile, and also on the gap k being the one drawn at attempt i.",
)

THEOREM_1 = Claim(
    id="theorem-1",
    source="(4.7)",
    statement="Theorem 1: the transform of a service that ends in type (j, l, r1), behind a driver of type "
    "(i, k, r0).",
    domain=f"{EVERY_INDEX}, s ≥ 0 and Assumption 1, which is to say that the driver ahead leaves the lag "
    "u_bar.",
    **printed(r"""
        \tilde G^{(j,l,r_1)}_{(i,k,r_0)}(s)
        = \tilde G_{(j,l,r_1)}(s, \bar u_{(i,k,r_0)}) (1 - \bar f_{(i,k,r_0)})
        + (\int_0^{\bar u_{(i,k,r_0)}} \lambda e^{-\lambda x}
                \tilde G_{(j,l,r_1)}(s, \bar u_{(i,k,r_0)} - x) dx
            + \tilde G_{(j,l,r_1)}(s, 0) e^{-\lambda \bar u_{(i,k,r_0)}}) \bar f_{(i,k,r_0)}
    """),
    checks=(Identity(),),
    recorded=Verdict.PROVED,
    also=("Theorem 1", "(4.5)"),
)

CLAIMS = (SERVICE_TIME, TYPE_PROBABILITY, THEOREM_1)
