"""Lemma 2, which gives the probabilities of the types, and the steps in its proof."""

from symgap.notation.paper import i
from symgap.verification.catalogue.shorthand import EVERY_INDEX, NO_DRIVER_DROPPED, Printed, printed
from symgap.verification.claim import Claim
from symgap.verification.numerical.agreement import Agreement
from symgap.verification.numerical.cases import EXAMPLE_2
from symgap.verification.proof.identity import Identity
from symgap.verification.verdict import Verdict
from symgap.verification.witnesses import solver

_LIGHT_MAJOR_FLOW = EXAMPLE_2.changed({"major.flow": 250})
SOLVED_TYPES = Agreement(
    "The solver's probabilities of the types.",
    solver.type_probabilities,
    [_LIGHT_MAJOR_FLOW],
    attempts=6,
)

# What the formulas repeat. The driver ahead has the type (i, l, r0).
_MACROS = r"""
    \def\ahead{{(i,l,r_0)}}
    \def\pair{^{(1,k,r)}_\ahead}
    \def\types{\sum_{r_0=1}^R \sum_{l=1}^M \sum_{i=1}^N}
    \def\later{\sum_{r_0=1}^R \sum_{l=1}^M \sum_{i=2}^N}
    \def\drawn{\frac{1}{p_{(1,k,r)} p_r}}
    \def\weight{\pi_\ahead p_\ahead p_{r_0}}
    \def\empty{\types (1 - e^{-\lambda \check v\pair} - e^{-q \hat v\pair}
        + \frac{\lambda}{\lambda+q} e^{-(\lambda+q) \check v\pair - q v\pair}
        + \frac{q}{\lambda+q} e^{-\lambda \bar u_\ahead - q u_{(1,k,r)}}) f_\ahead(0)}
"""


def _printed(latex: str) -> Printed:
    return printed(_MACROS + latex)


PI = Claim(
    id="lemma-2-types",
    source="(4.8)",
    statement="A driver is served at attempt i if he fails at each earlier one, and then succeeds.",
    domain=f"{EVERY_INDEX}.",
    **printed(r"""
        \pi_{(i,k,r)} = P_{(i,k,r)} \prod_{m=1}^{i-1} (1 - \sum_{k_m=1}^M p_{(m,k_m,r)} P_{(m,k_m,r)})
    """),
    checks=(Identity(), SOLVED_TYPES),
    recorded=Verdict.PROVED,
    also=("Lemma 2",),
)

LATER_SUCCESS = Claim(
    id="lemma-2-later-attempts",
    source="(4.9)",
    statement="The probability that an attempt after the first succeeds.",
    domain="i from 2 to N.",
    **printed(r"P_{(i,k,r)} = e^{-q u_{(i,k,r)}}"),
    checks=(Identity(least={i: 2}),),
    recorded=Verdict.PROVED,
    also=("Lemma 2",),
)

FIRST_SUCCESS = Claim(
    id="lemma-2-first-attempt",
    source="(4.10)",
    statement="The probabilities that a first attempt succeeds solve this linear system.",
    domain=f"{EVERY_INDEX}, Assumption 1, and {NO_DRIVER_DROPPED}.",
    **_printed(r"""
        (1 + p_{(1,k,r)} (-p_r e^{-q \hat v^{(1,k,r)}_{(1,k,r)}} + c_{(k,r,r)})) P_{(1,k,r)}
        + \sum_{r_0=1, r_0 \ne r}^R
            (-p_{r_0} e^{-q \hat v^{(1,k,r)}_{(1,k,r_0)}} + c_{(k,r_0,r)}) p_{(1,k,r_0)} P_{(1,k,r_0)}
        + \sum_{r_0=1}^R \sum_{l_1=1, l_1 \ne k}^M
            (-p_{r_0} e^{-q \hat v^{(1,k,r)}_{(1,l_1,r_0)}} + c_{(k,r_0,r)}) p_{(1,l_1,r_0)} P_{(1,l_1,r_0)}
        = \empty + \sum_{r_0=1}^R c_{(k,r_0,r)}
    """),
    checks=(
        Identity(),
        Agreement(
            "The solver's f(0) and P(1,k,r), which it finds without this system.",
            solver.type_probabilities,
            [_LIGHT_MAJOR_FLOW],
            digits=18,
            attempts=40,
        ),
    ),
    recorded=Verdict.PROVED,
    also=("Lemma 2",),
)

CONDITIONING = Claim(
    id="lemma-2-conditioning",
    source="(4.13)",
    statement="P(1,k,r), by conditioning on the type of the driver ahead and on whether he leaves a queue.",
    domain=f"{EVERY_INDEX}. P_J is the law of a type in steady state. χ, φ and ψ are as in (4.11) and "
    "(4.12).",
    **_printed(r"""
        P_{(1,k,r)} = \drawn \P(J_n = (1,k,r))
        = \drawn \types \chi\pair \P(J_{n-1} = (i,l,r_0))
        = \drawn \types \chi\pair \weight
        = \drawn \types (\phi\pair \P(X_{n-2} = 0 | J_{n-1} = (i,l,r_0))
            + \psi\pair \P(X_{n-2} \ge 1 | J_{n-1} = (i,l,r_0))) \weight
        = \drawn \types (\phi\pair \bar f_\ahead + \psi\pair (1 - \bar f_\ahead)) \bar\pi_\ahead
    """),
    checks=(Identity(),),
    recorded=Verdict.PROVED,
    also=("(4.11)", "(4.12)", "Lemma 2"),
)

TWO_TERMS = Claim(
    id="lemma-2-two-terms",
    source="Lemma 2, proof",
    statement="The terms of (4.13) for a driver who finds no queue, and for one who was queued.",
    domain=f"{EVERY_INDEX}, and Assumption 1. P_clear(t) is the paper's P(τ_q ≥ t).",
    **_printed(r"""
        \def\spare{\max\{\bar u_\ahead - u_{(1,k,r)}, 0\}}
        \def\idle{\lambda e^{-\lambda x} dx}
        \drawn \phi\pair \bar f_\ahead \bar\pi_\ahead
        = (\int_0^{\spare} \idle
            + \int_{\spare}^{\bar u_\ahead} \P(\tau_q \ge u_{(1,k,r)} - \bar u_\ahead + x) \idle
            + \int_{\bar u_\ahead}^\infty \P(\tau_q \ge u_{(1,k,r)}) \idle) f_\ahead(0),
        \drawn \psi\pair (1 - \bar f_\ahead) \bar\pi_\ahead
        = \P(\tau_q \ge \max\{u_{(1,k,r)} - \bar u_\ahead, 0\}) (\weight - f_\ahead(0))
    """),
    checks=(Identity(),),
    recorded=Verdict.PROVED,
    also=("Lemma 2",),
)

COMBINED = Claim(
    id="lemma-2-terms-combined",
    source="Lemma 2, proof",
    statement="The two terms of (4.13), with their integrals done.",
    domain=f"{EVERY_INDEX}, and Assumption 1.",
    **_printed(r"P_{(1,k,r)} = \empty + \types e^{-q \hat v\pair} \weight"),
    checks=(Identity(),),
    recorded=Verdict.PROVED,
    also=("Lemma 2",),
)

REGROUPED = Claim(
    id="lemma-2-regrouping",
    source="(4.14)",
    statement="The sum over queued drivers is linear in the P(1,k,r). The last line is (4.14), and the "
    "others lead to it.",
    domain=f"{EVERY_INDEX}.",
    **_printed(r"""
        \def\first{\sum_{r_0=1}^R \sum_{l=1}^M
            e^{-q \hat v^{(1,k,r)}_{(1,l,r_0)}} P_{(1,l,r_0)} p_{(1,l,r_0)} p_{r_0}}
        \def\retries{p_\ahead e^{-q (u_\ahead + \hat v\pair)}
            \prod_{m=2}^{i-1} (1 - \sum_{l_m=1}^M p_{(m,l_m,r_0)} e^{-q u_{(m,l_m,r_0)}})}
        \types e^{-q \hat v\pair} \weight
        = \first + \later e^{-q \hat v\pair} \weight
        = \first + \later e^{-q \hat v\pair} p_\ahead p_{r_0} P_\ahead
            \prod_{m=1}^{i-1} (1 - \sum_{l_m=1}^M p_{(m,l_m,r_0)} P_{(m,l_m,r_0)})
        = \sum_{r_0=1}^R \sum_{l_1=1}^M
            (e^{-q \hat v^{(1,k,r)}_{(1,l_1,r_0)}} - \sum_{l=1}^M \sum_{i=2}^N \retries)
            P_{(1,l_1,r_0)} p_{(1,l_1,r_0)} p_{r_0}
        + \later p_{r_0} \retries
    """),
    checks=(Identity(),),
    recorded=Verdict.PROVED,
    also=("Lemma 2",),
)

CLAIMS = (PI, LATER_SUCCESS, FIRST_SUCCESS, CONDITIONING, TWO_TERMS, COMBINED, REGROUPED)
