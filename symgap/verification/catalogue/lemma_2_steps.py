"""The steps in the proof of Lemma 2."""

from typing import Any

from sympy import Add, Expr, Integral, Product, S, Sum, exp, oo

from symgap.algebra.evaluation import Meanings
from symgap.notation.paper import (
    M,
    N,
    P,
    P_type,
    R,
    chi,
    equation,
    f,
    f_bar,
    hat,
    i,
    k,
    l,
    l1,
    lam,
    letter,
    lm,
    m,
    maximum,
    over_types,
    p,
    phi,
    pi,
    pi_bar,
    psi,
    q,
    r,
    r0,
    u,
    u_bar,
    x,
)
from symgap.symbolic import parameter
from symgap.verification.catalogue.lemma_2 import BY_PATHS, EMPTY_QUEUE_TERMS, by_paths, shortfall
from symgap.verification.catalogue.shorthand import (
    EMPTY_GIVEN_TYPE,
    EVERY_INDEX,
    LAG,
    MEDIUM,
    NEGATIVE_PART,
    POSITIVE_PART,
    SHORTFALL,
    SMALL,
    WEIGHTED_PI,
)
from symgap.verification.claim import Claim
from symgap.verification.proof.identity import Identity
from symgap.verification.proof.model import GeneralModel
from symgap.verification.verdict import Verdict
from symgap.verification.witnesses import first_principles

_next_type = letter("P_next", r"{\mathbb{P}^{\mathrm{next}}}", below=3)
_empty_given = letter("P_empty_given", r"{\mathbb{P}^{X=0}}", below=3)
_queued_given = letter("P_queued_given", r"{\mathbb{P}^{X\geq 1}}", below=3)
_clear = letter("P_clear", r"\mathbb{P}_{\tau_q\geq}")

_ahead, _pair, _drawn = (i, l, r0), (i, l, r0, 1, k, r), p(1, k, r) * p(r)
_weight = pi(*_ahead) * p(*_ahead) * p(r0)


def _any_joint_law(model: GeneralModel) -> Meanings:
    """Symbols for the joint law of the driver ahead, his queue and the next driver, and its conditionals."""

    def joint(queue: str, *types: int) -> Expr:
        return parameter(queue, *types[:3]) * (parameter(f"after_{queue}", *types) if types[3:] else 1)

    def either(*types: int) -> Expr:
        return joint("empty", *types) + joint("queued", *types)

    def follows(*kind: int) -> Expr:
        return Add(*(either(*before, *kind) for before in model.types))

    def drawn(*kind: int) -> Expr:
        return model.probability(*kind) * model.probability(kind[2])

    return {
        P: lambda *kind: follows(*kind) / drawn(*kind),
        _next_type: follows,
        P_type: either,
        pi: lambda *kind: either(*kind) / drawn(*kind),
        f: lambda i, k, r, z: first_principles.partial_pgf((i, k, r), z),
        chi: lambda *types: either(*types) / either(*types[:3]),
        phi: lambda *types: joint("empty", *types) / joint("empty", *types[:3]),
        psi: lambda *types: joint("queued", *types) / joint("queued", *types[:3]),
        _empty_given: lambda *kind: joint("empty", *kind) / either(*kind),
        _queued_given: lambda *kind: joint("queued", *kind) / either(*kind),
    }


CONDITIONING = Claim(
    id="lemma-2-conditioning",
    source="(4.13)",
    statement="P(1,k,r), by conditioning on the type of the driver ahead and on whether he leaves a queue.",
    domain=f"{EVERY_INDEX}. P_next is the law of J_n, P_J that of J_(n−1), and χ, φ and ψ are as in (4.11) "
    "and (4.12).",
    formulas=tuple(
        equation(P(1, k, r), line / _drawn)
        for line in (
            _next_type(1, k, r),
            over_types(chi(*_pair) * P_type(*_ahead), *_ahead),
            over_types(chi(*_pair) * _weight, *_ahead),
            over_types(
                (phi(*_pair) * _empty_given(*_ahead) + psi(*_pair) * _queued_given(*_ahead)) * _weight,
                *_ahead,
            ),
            over_types(
                (phi(*_pair) * f_bar(*_ahead) + psi(*_pair) * (1 - f_bar(*_ahead))) * pi_bar(*_ahead), *_ahead
            ),
        )
    ),
    where=(EMPTY_GIVEN_TYPE, WEIGHTED_PI),
    checks=(
        Identity(
            "The conditional probabilities of a joint law that is all symbols.", _any_joint_law, [SMALL]
        ),
    ),
    recorded=Verdict.PROVED,
    also=("(4.11)", "(4.12)", "Lemma 2"),
)


def _by_integrals(model: GeneralModel) -> Meanings:
    def behind(service: Any) -> Any:
        return lambda *types: service(model, types[3:], S.Zero, first_principles.lag_left(model, types[:3]))

    return {
        **by_paths(model),
        pi: lambda *kind: parameter("pi", *kind),
        phi: behind(first_principles.first_service),
        psi: behind(first_principles.queued_service),
        _clear: lambda length: first_principles.longer_than(model.evaluator.maximum(length, 0)),
    }


_lag, _gap, _idle = u_bar(*_ahead), u(1, k, r), lam * exp(-lam * x)
_spare = maximum(_lag - _gap, 0)

TWO_TERMS = Claim(
    id="lemma-2-two-terms",
    source="Lemma 2, proof",
    statement="The terms of (4.13) for a driver who finds no queue, and for one who was queued.",
    domain=f"{EVERY_INDEX}, and Assumption 1. P_clear(t) is the paper's P(τ_q ≥ t).",
    formulas=(
        equation(
            phi(*_pair) * f_bar(*_ahead) * pi_bar(*_ahead) / _drawn,
            (
                Integral(_idle, (x, 0, _spare))
                + Integral(_clear(_gap - _lag + x) * _idle, (x, _spare, _lag))
                + Integral(_clear(_gap) * _idle, (x, _lag, oo))
            )
            * f(*_ahead, 0),
        ),
        equation(
            psi(*_pair) * (1 - f_bar(*_ahead)) * pi_bar(*_ahead) / _drawn,
            _clear(maximum(_gap - _lag, 0)) * (_weight - f(*_ahead, 0)),
        ),
    ),
    where=(EMPTY_GIVEN_TYPE, WEIGHTED_PI, LAG),
    checks=(
        Identity("φ and ψ from the integrals over the idle time and the headway.", _by_integrals, [SMALL]),
    ),
    recorded=Verdict.PROVED,
    also=("Lemma 2",),
)


def _first_attempt_known(model: GeneralModel) -> Meanings:
    def succeeds(attempt: int, gap: int, profile: int) -> Expr:
        if attempt == 1:
            return first_principles.accepts_at_once(model, gap, profile)
        return first_principles.attempt_succeeds(model, (attempt, gap, profile))

    return {**by_paths(model), P: succeeds}


_v = shortfall(*_ahead)
_queued_terms = over_types(exp(-q * hat(_v)) * _weight, *_ahead)

COMBINED = Claim(
    id="lemma-2-terms-combined",
    source="Lemma 2, proof",
    statement="The two terms of (4.13), with their integrals done.",
    domain=f"{EVERY_INDEX}, and Assumption 1.",
    formulas=(equation(P(1, k, r), EMPTY_QUEUE_TERMS + _queued_terms),),
    where=(SHORTFALL, POSITIVE_PART, NEGATIVE_PART, LAG),
    checks=(
        Identity(
            "Conditioning on the driver ahead, with the integrals over the idle time and the headway.",
            _first_attempt_known,
            [SMALL],
        ),
    ),
    recorded=Verdict.PROVED,
    also=("Lemma 2",),
)

_at_once = Sum(exp(-q * hat(shortfall(1, l, r0))) * P(1, l, r0) * p(1, l, r0) * p(r0), (l, 1, M), (r0, 1, R))
_earlier_fail = Product(1 - Sum(p(m, lm, r0) * P(m, lm, r0), (lm, 1, M)), (m, 1, i - 1))
_retries = (
    p(*_ahead)
    * exp(-q * (u(*_ahead) + hat(_v)))
    * Product(1 - Sum(p(m, lm, r0) * exp(-q * u(m, lm, r0)), (lm, 1, M)), (m, 2, i - 1))
)

REGROUPED = Claim(
    id="lemma-2-regrouping",
    source="(4.14)",
    statement="The sum over queued drivers is linear in the P(1,k,r). The last line is (4.14), and the "
    "others lead to it.",
    domain=f"{EVERY_INDEX}.",
    formulas=tuple(
        equation(_queued_terms, line)
        for line in (
            _at_once + over_types(exp(-q * hat(_v)) * _weight, *_ahead, first=2),
            _at_once
            + over_types(
                exp(-q * hat(_v)) * p(*_ahead) * p(r0) * P(*_ahead) * _earlier_fail, *_ahead, first=2
            ),
            Sum(
                (exp(-q * hat(shortfall(1, l1, r0))) - Sum(_retries, (i, 2, N), (l, 1, M)))
                * P(1, l1, r0)
                * p(1, l1, r0)
                * p(r0),
                (l1, 1, M),
                (r0, 1, R),
            )
            + over_types(p(r0) * _retries, *_ahead, first=2),
        )
    ),
    where=(SHORTFALL, POSITIVE_PART),
    checks=(Identity(BY_PATHS, by_paths, [MEDIUM]),),
    recorded=Verdict.PROVED,
    also=("Lemma 2",),
)

CLAIMS = (CONDITIONING, TWO_TERMS, COMBINED, REGROUPED)
