"""Lemma 1, and the two chains of equalities in its proof."""

from symgap.notation.paper import j
from symgap.verification.catalogue.shorthand import printed
from symgap.verification.claim import Claim
from symgap.verification.proof.identity import Identity
from symgap.verification.verdict import Verdict

_RETRY = r"\E[e^{-sG^{(n)}} 1_{\{J_{n+1}=(j,l,r)\}} | E_r^{(n)}]"
_AFTER_A_FAILURE = (
    "j from 2 to N. G_retry(j,l,r,s) is the paper's E[exp(−sG); type (j,l,r) | the first attempt fails], "
    "timed from that failure."
)
_FROM_THE_SECOND = (Identity(least={j: 2}),)

LEMMA_1 = Claim(
    id="lemma-1",
    source="Lemma 1",
    statement="The transform of a service that starts with the lag y and ends in type (j, l, r).",
    domain="y ≥ 0 and s ≥ 0. The second formula is for j from 2 to N.",
    **printed(r"""
        \tilde G_{(1,l,r)}(s,y) = p_r p_{(1,l,r)} e^{-q \max\{u_{(1,l,r)} - y, 0\}} e^{-s \Delta_r},
        \tilde G_{(j,l,r)}(s,y) = p_r p_{(j,l,r)} (1 - \E[e^{-(s+q) \max\{T_{(1,r)} - y, 0\}}])
            e^{-(s(y + \Delta_r) + q u_{(j,l,r)})} (\frac{q}{s+q})^{j-1}
            \prod_{m=2}^{j-1} (1 - \E[e^{-(s+q) T_{(m,r)}}])
    """),
    checks=_FROM_THE_SECOND,
    recorded=Verdict.PROVED,
    also=("(4.3)",),
)

FIRST_ATTEMPT = Claim(
    id="lemma-1-first-attempt",
    source="Lemma 1, proof",
    statement="The four lines that take the failed first attempt out of the transform.",
    domain=_AFTER_A_FAILURE,
    **printed(
        r"""
        \tilde G_{(j,l,r)}(s,y)
        = p_r (\sum_{l_1=1}^M p_{(1,l_1,r)} 1_{\{u_{(1,l_1,r)} > y\}}
            \int_0^{u_{(1,l_1,r)} - y} q e^{-qt} e^{-s(y+t)} dt) RETRY
        = p_r (\sum_{l_1=1}^M p_{(1,l_1,r)} 1_{\{u_{(1,l_1,r)} > y\}}
            \frac{q e^{-sy}}{s+q} (1 - e^{-(s+q)(u_{(1,l_1,r)} - y)})) RETRY
        = p_r (\sum_{l_1=1}^M p_{(1,l_1,r)}
            \frac{q e^{-sy}}{s+q} (1 - e^{-(s+q) \max\{u_{(1,l_1,r)} - y, 0\}})) RETRY
        = p_r \frac{q e^{-sy}}{s+q} (1 - \E[e^{-(s+q) \max\{T_{(1,r)} - y, 0\}}]) RETRY
        """.replace("RETRY", _RETRY)
    ),
    checks=_FROM_THE_SECOND,
    recorded=Verdict.PROVED,
    also=("Lemma 1",),
)

LATER_ATTEMPTS = Claim(
    id="lemma-1-later-attempts",
    source="Lemma 1, proof",
    statement="The four lines for the attempts from the second on.",
    domain=_AFTER_A_FAILURE,
    **printed(
        _RETRY
        + r"""
        = (\prod_{m=2}^{j-1} \sum_{k=1}^M p_{(m,k,r)} \int_0^{u_{(m,k,r)}} q e^{-qt} e^{-st} dt)
            p_{(j,l,r)} \int_{u_{(j,l,r)}}^\infty q e^{-qt} e^{-s \Delta_r} dt
        = p_{(j,l,r)} e^{-(s \Delta_r + q u_{(j,l,r)})} (\frac{q}{s+q})^{j-2}
            \prod_{m=2}^{j-1} \sum_{k=1}^M p_{(m,k,r)} (1 - e^{-(s+q) u_{(m,k,r)}})
        = p_{(j,l,r)} e^{-(s \Delta_r + q u_{(j,l,r)})} (\frac{q}{s+q})^{j-2}
            \prod_{m=2}^{j-1} (1 - \sum_{k=1}^M p_{(m,k,r)} e^{-(s+q) u_{(m,k,r)}})
        = p_{(j,l,r)} e^{-(s \Delta_r + q u_{(j,l,r)})} (\frac{q}{s+q})^{j-2}
            \prod_{m=2}^{j-1} (1 - \E[e^{-(s+q) T_{(m,r)}}])
        """
    ),
    checks=_FROM_THE_SECOND,
    recorded=Verdict.PROVED,
    also=("Lemma 1",),
)

CLAIMS = (LEMMA_1, FIRST_ATTEMPT, LATER_ATTEMPTS)
