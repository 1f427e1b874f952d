"""Lemma 2: the probabilities of the types."""

from functools import cache

from sympy import Expr, Product, Sum, exp

from symgap import symbolic
from symgap.algebra.evaluation import Meanings
from symgap.notation.paper import (
    E,
    G,
    M,
    N,
    P,
    P_type,
    R,
    T,
    c,
    check,
    differs,
    equation,
    f,
    hat,
    i,
    k,
    km,
    l,
    l1,
    lam,
    m,
    over_types,
    p,
    pi,
    q,
    r,
    r0,
    u,
    u_bar,
    v,
)
from symgap.verification.catalogue.shorthand import (
    EVERY_INDEX,
    LAG,
    LONG,
    MEDIUM,
    NEGATIVE_PART,
    NO_DRIVER_DROPPED,
    POSITIVE_PART,
    SHORTFALL,
)
from symgap.verification.claim import Claim, Indices
from symgap.verification.numerical.agreement import Agreement
from symgap.verification.numerical.cases import EXAMPLE_2
from symgap.verification.proof.identity import Identity
from symgap.verification.proof.model import GeneralModel
from symgap.verification.verdict import Verdict
from symgap.verification.witnesses import first_principles, solver

BY_PATHS = (
    "A sum over every sequence of gaps that a driver can draw and fail with, the P(1,k,r) left unknown."
)
_LIGHT_MAJOR_FLOW = EXAMPLE_2.changed({"major.flow": 250})
SOLVED_TYPES = Agreement(
    "The solver's probabilities of the types.",
    solver.type_probabilities,
    [_LIGHT_MAJOR_FLOW],
    attempts=6,
)


def by_paths(model: GeneralModel) -> Meanings:
    """The meanings of Lemma 2's letters, as sums over every sequence of gaps that a driver can draw."""

    def given_the_draws(*kind: int) -> Expr:
        i, k, r = kind
        return first_principles.ends_as(model, (i, k, r)) / model.probability(*kind) / model.probability(r)

    return {
        P: lambda *kind: first_principles.attempt_succeeds(model, kind),
        P_type: lambda *kind: first_principles.ends_as(model, kind),
        pi: given_the_draws,
        f: lambda i, k, r, z: first_principles.partial_pgf((i, k, r), z),
        G: lambda j, gap, r, s, y: first_principles.queued_service(model, (j, gap, r), s, y),
    }


PI = Claim(
    id="lemma-2-types",
    source="(4.8)",
    statement="A driver is served at attempt i if he fails at each earlier one, and then succeeds.",
    domain=f"{EVERY_INDEX}.",
    formulas=(
        equation(
            pi(i, k, r), P(i, k, r) * Product(1 - Sum(p(m, km, r) * P(m, km, r), (km, 1, M)), (m, 1, i - 1))
        ),
    ),
    checks=(Identity(BY_PATHS, by_paths, [LONG]), SOLVED_TYPES),
    recorded=Verdict.PROVED,
    also=("Lemma 2",),
)

LATER_SUCCESS = Claim(
    id="lemma-2-later-attempts",
    source="(4.9)",
    statement="The probability that an attempt after the first succeeds.",
    domain="i from 2 to N.",
    formulas=(equation(P(i, k, r), exp(-q * u(i, k, r))),),
    checks=(Identity("sympy's integral of the headway's density.", by_paths, [LONG], least={i: 2}),),
    recorded=Verdict.PROVED,
    also=("Lemma 2",),
)


def shortfall(attempt: Expr, gap: Expr, profile: Expr) -> Expr:
    """The paper's v: by how much the first gap u(1, k, r) exceeds the lag that this type leaves."""
    return v(attempt, gap, profile, 1, k, r)


_v = shortfall(i, l, r0)
EMPTY_QUEUE_TERMS = over_types(
    (
        1
        - exp(-lam * check(_v))
        - exp(-q * hat(_v))
        + lam / (lam + q) * exp(-(lam + q) * check(_v) - q * _v)
        + q / (lam + q) * exp(-lam * u_bar(i, l, r0) - q * u(1, k, r))
    )
    * f(i, l, r0, 0),
    i,
    l,
    r0,
)
_C = equation(
    c(k, r0, r),
    Sum(
        p(r0)
        * p(i, l, r0)
        * exp(-q * (u(i, l, r0) + hat(_v)))
        * Product(1 - E(exp(-q * T(m, r0))), (m, 2, i - 1)),
        (i, 2, N),
        (l, 1, M),
    ),
)


def _coefficient(gap: Expr, profile: Expr) -> Expr:
    return -p(profile) * exp(-q * hat(shortfall(1, gap, profile))) + c(k, profile, r)


def _by_conditioning(model: GeneralModel, at: Indices) -> Expr:
    unknown = first_principles.attempt_succeeds(model, (1, at[k], at[r]))
    return unknown - first_principles.accepts_at_once(model, at[k], at[r])


_system = cache(symbolic.first_attempt_equations)


def _from_symbolic_layer(model: GeneralModel, at: Indices) -> Expr:
    unknown = symbolic.first_attempt_probability(at[k], at[r])
    (solved,) = (e for e in _system(model.symbolic_model) if e.lhs == unknown)
    boundary = {symbolic.partial_pgf(kind, 0): first_principles.leaves_empty(kind) for kind in model.types}
    return unknown - model.with_steps(solved.rhs).xreplace(boundary)


FIRST_SUCCESS = Claim(
    id="lemma-2-first-attempt",
    source="(4.10)",
    statement="The probabilities that a first attempt succeeds solve this linear system.",
    domain=f"{EVERY_INDEX}, Assumption 1, and {NO_DRIVER_DROPPED}.",
    formulas=(
        equation(
            (1 + p(1, k, r) * _coefficient(k, r)) * P(1, k, r)
            + Sum(differs(r0, r) * _coefficient(k, r0) * p(1, k, r0) * P(1, k, r0), (r0, 1, R))
            + Sum(
                differs(l1, k) * _coefficient(l1, r0) * p(1, l1, r0) * P(1, l1, r0), (l1, 1, M), (r0, 1, R)
            ),
            EMPTY_QUEUE_TERMS + Sum(c(k, r0, r), (r0, 1, R)),
        ),
    ),
    where=(_C, SHORTFALL, POSITIVE_PART, NEGATIVE_PART, LAG),
    checks=(
        Identity(
            "Left less right must be P(1,k,r) less its value by conditioning on the driver ahead and on the "
            "queue that he leaves, with the integrals done.",
            by_paths,
            [MEDIUM],
            residual=_by_conditioning,
        ),
        Identity(
            "The system that symgap's symbolic layer gives.",
            by_paths,
            [MEDIUM],
            residual=_from_symbolic_layer,
        ),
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

CLAIMS = (PI, LATER_SUCCESS, FIRST_SUCCESS)
