"""Lemma 1, and the two chains of equalities in its proof."""

from sympy import Expr, Integral, Product, S, Sum, exp, oo

from symgap import symbolic
from symgap.algebra.evaluation import Meanings
from symgap.notation.paper import (
    Delta,
    E,
    G,
    M,
    T,
    equation,
    exceeds,
    j,
    k,
    l,
    l1,
    letter,
    m,
    maximum,
    p,
    q,
    r,
    s,
    t,
    u,
    y,
)
from symgap.verification.catalogue.shorthand import LONG, MEDIUM
from symgap.verification.claim import Claim
from symgap.verification.proof.identity import Identity
from symgap.verification.proof.model import GeneralModel
from symgap.verification.verdict import Verdict
from symgap.verification.witnesses import first_principles

_retry = letter("G_retry", r"{\tilde{G}^{\mathrm{retry}}}", below=3)
_BY_INTEGRALS = (
    "The definition (4.3): a sum over every sequence of gaps drawn, with sympy's integral over each headway."
)
_RETRY = (
    "G_retry(j,l,r,s) is the paper's E[exp(−sG); type (j,l,r) | the first attempt fails], timed from "
    "that failure."
)


def by_integrals(model: GeneralModel) -> Meanings:
    """The meanings of Lemma 1's transforms, as integrals over the headways of each attempt."""
    return {
        G: lambda j, gap, r, s, y: first_principles.queued_service(model, (j, gap, r), s, y),
        _retry: lambda j, gap, r, s: first_principles.service(model, (j, gap, r), s, S.Zero, start=2),
    }


def _from_symbolic_layer(model: GeneralModel) -> Meanings:
    def transform(j: int, gap: int, r: int, at: Expr, lag: Expr) -> Expr:
        return model.with_steps(symbolic.service_transform(model.symbolic_model, (j, gap, r), lag)).subs(
            s, at
        )

    return {G: transform}


_first_fails = 1 - E(exp(-(s + q) * maximum(T(1, r) - y, 0)))
_later_fail = Product(1 - E(exp(-(s + q) * T(m, r))), (m, 2, j - 1))

LEMMA_1 = Claim(
    id="lemma-1",
    source="Lemma 1",
    statement="The transform of a service that starts with the lag y and ends in type (j, l, r).",
    domain="y ≥ 0 and s ≥ 0. The second formula is for j from 2 to N.",
    formulas=(
        equation(
            G(1, l, r, s, y), p(r) * p(1, l, r) * exp(-q * maximum(u(1, l, r) - y, 0)) * exp(-s * Delta(r))
        ),
        equation(
            G(j, l, r, s, y),
            p(r)
            * p(j, l, r)
            * _first_fails
            * exp(-(s * (y + Delta(r)) + q * u(j, l, r)))
            * (q / (s + q)) ** (j - 1)
            * _later_fail,
        ),
    ),
    checks=(
        Identity(_BY_INTEGRALS, by_integrals, [MEDIUM], least={j: 2}),
        Identity("The expression that symgap solves with.", _from_symbolic_layer, [MEDIUM], least={j: 2}),
    ),
    recorded=Verdict.PROVED,
    also=("(4.3)",),
)

_gap, _chance, _passes = u(1, l1, r), p(1, l1, r), q * exp(-s * y) / (s + q)

FIRST_ATTEMPT = Claim(
    id="lemma-1-first-attempt",
    source="Lemma 1, proof",
    statement="The four lines that take the failed first attempt out of the transform.",
    domain=f"j from 2 to N. {_RETRY}",
    formulas=tuple(
        equation(G(j, l, r, s, y), p(r) * line * _retry(j, l, r, s))
        for line in (
            Sum(
                _chance * exceeds(_gap, y) * Integral(q * exp(-q * t) * exp(-s * (y + t)), (t, 0, _gap - y)),
                (l1, 1, M),
            ),
            Sum(_chance * exceeds(_gap, y) * _passes * (1 - exp(-(s + q) * (_gap - y))), (l1, 1, M)),
            Sum(_chance * _passes * (1 - exp(-(s + q) * maximum(_gap - y, 0))), (l1, 1, M)),
            _passes * _first_fails,
        )
    ),
    checks=(Identity(_BY_INTEGRALS, by_integrals, [MEDIUM], least={j: 2}),),
    recorded=Verdict.PROVED,
    also=("Lemma 1",),
)

_accepts = p(j, l, r) * exp(-(s * Delta(r) + q * u(j, l, r))) * (q / (s + q)) ** (j - 2)

LATER_ATTEMPTS = Claim(
    id="lemma-1-later-attempts",
    source="Lemma 1, proof",
    statement="The four lines for the attempts from the second on.",
    domain=f"j from 2 to N. {_RETRY}",
    formulas=tuple(
        equation(_retry(j, l, r, s), line)
        for line in (
            Product(
                Sum(p(m, k, r) * Integral(q * exp(-q * t) * exp(-s * t), (t, 0, u(m, k, r))), (k, 1, M)),
                (m, 2, j - 1),
            )
            * p(j, l, r)
            * Integral(q * exp(-q * t) * exp(-s * Delta(r)), (t, u(j, l, r), oo)),
            _accepts * Product(Sum(p(m, k, r) * (1 - exp(-(s + q) * u(m, k, r))), (k, 1, M)), (m, 2, j - 1)),
            _accepts * Product(1 - Sum(p(m, k, r) * exp(-(s + q) * u(m, k, r)), (k, 1, M)), (m, 2, j - 1)),
            _accepts * _later_fail,
        )
    ),
    checks=(Identity(_BY_INTEGRALS, by_integrals, [LONG], least={j: 2}),),
    recorded=Verdict.PROVED,
    also=("Lemma 1",),
)

CLAIMS = (LEMMA_1, FIRST_ATTEMPT, LATER_ATTEMPTS)
