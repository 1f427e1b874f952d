"""The service time of an arbitrary vehicle: (4.4), (4.6) and Theorem 1."""

from typing import Any

from sympy import Expr, Integral, exp

from symgap import symbolic
from symgap.algebra.evaluation import Meanings
from symgap.notation.paper import (
    G,
    G_all,
    G_behind,
    P_type,
    equation,
    f,
    f_bar,
    i,
    j,
    k,
    l,
    lam,
    over_types,
    p,
    pi,
    r0,
    r1,
    s,
    u_bar,
    x,
)
from symgap.verification.catalogue.lemma_2 import BY_PATHS, PI, SOLVED_TYPES, by_paths
from symgap.verification.catalogue.shorthand import (
    EMPTY_GIVEN_TYPE,
    EVERY_INDEX,
    LAG,
    LONG,
    NO_DRIVER_DROPPED,
    SMALL,
)
from symgap.verification.claim import Claim
from symgap.verification.numerical.agreement import Agreement
from symgap.verification.numerical.cases import EXAMPLE_2
from symgap.verification.proof.identity import Identity
from symgap.verification.proof.model import GeneralModel, Size
from symgap.verification.verdict import Verdict
from symgap.verification.witnesses import first_principles, solver

SERVICE_TIME = Claim(
    id="service-time",
    source="(4.4)",
    statement="The transform of an arbitrary service time, by the types of the driver and of the one ahead.",
    domain=f"s ≥ 0, a stable queue, and {NO_DRIVER_DROPPED}.",
    formulas=(
        equation(
            G_all(s),
            over_types(over_types(G_behind(i, k, r0, j, l, r1, s) * P_type(i, k, r0), i, k, r0), j, l, r1),
        ),
    ),
    checks=(
        Agreement(
            "The solver's transform, from the factored kernel, against the sum over the full matrix of "
            "Theorem 1, with the last attempt repeating.",
            solver.service_times,
            [EXAMPLE_2.changed({"model.attempts": 2})],
            attempts=2,
            points=[{s: "0"}, {s: "0.1"}, {s: "2"}],
        ),
    ),
    recorded=Verdict.CONFIRMED,
)

TYPE_PROBABILITY = Claim(
    id="type-probability",
    source="(4.6)",
    statement="The probability of a type, with π as Lemma 2 gives it.",
    domain=f"{EVERY_INDEX}.",
    formulas=(equation(P_type(i, k, r0), pi(i, k, r0) * p(i, k, r0) * p(r0)),),
    where=PI.formulas,
    checks=(Identity(BY_PATHS, by_paths, [LONG]), SOLVED_TYPES),
    recorded=Verdict.PROVED,
    comment="π is conditional on the profile, and also on the gap k being the one drawn at attempt i.",
)


def _letters(model: GeneralModel) -> Meanings:
    return {
        G: lambda j, gap, r, s, y: first_principles.queued_service(model, (j, gap, r), s, y),
        f: lambda i, k, r, z: first_principles.partial_pgf((i, k, r), z),
        pi: lambda *kind: (
            symbolic.parameter("type", *kind) / model.probability(*kind) / model.probability(kind[2])
        ),
    }


def _empty_given_type(kind: Any) -> Expr:
    return first_principles.leaves_empty(kind) / symbolic.parameter("type", *kind)


def _by_conditioning(model: GeneralModel) -> Meanings:
    def kernel(*at: Any) -> Expr:
        empty, arguments = (
            _empty_given_type(at[:3]),
            (model, at[3:6], at[6], first_principles.lag_left(model, at[:3])),
        )
        queued, first = (
            first_principles.queued_service(*arguments),
            first_principles.first_service(*arguments),
        )
        return (1 - empty) * queued + empty * first

    return {**_letters(model), G_behind: kernel}


def _from_symbolic_layer(model: GeneralModel) -> Meanings:
    def kernel(*at: Any) -> Expr:
        given = {symbolic.empty_given_type(at[:3]): _empty_given_type(at[:3]), s: at[6]}
        return model.with_steps(symbolic.service_kernel(model.symbolic_model, at[:3], at[3:6])).xreplace(
            given
        )

    return {**_letters(model), G_behind: kernel}


_lag = u_bar(i, k, r0)

THEOREM_1 = Claim(
    id="theorem-1",
    source="(4.7)",
    statement="Theorem 1: the transform of a service that ends in type (j, l, r1), behind a driver of type "
    "(i, k, r0).",
    domain=f"{EVERY_INDEX}, s ≥ 0 and Assumption 1, which is to say that the driver ahead leaves the lag "
    "u_bar.",
    formulas=(
        equation(
            G_behind(i, k, r0, j, l, r1, s),
            G(j, l, r1, s, _lag) * (1 - f_bar(i, k, r0))
            + (
                Integral(lam * exp(-lam * x) * G(j, l, r1, s, _lag - x), (x, 0, _lag))
                + G(j, l, r1, s, 0) * exp(-lam * _lag)
            )
            * f_bar(i, k, r0),
        ),
    ),
    where=(LAG, EMPTY_GIVEN_TYPE),
    checks=(
        Identity(
            "Conditioning on whether the queue is empty, and if so integrating over all idle times.",
            _by_conditioning,
            [Size(3, 1, 1), Size(2, 2, 1), Size(2, 1, 2)],
        ),
        Identity(
            "The closed form, its integral done, that symgap solves with.",
            _from_symbolic_layer,
            [SMALL],
        ),
    ),
    recorded=Verdict.PROVED,
    also=("Theorem 1", "(4.5)"),
)

CLAIMS = (SERVICE_TIME, TYPE_PROBABILITY, THEOREM_1)
