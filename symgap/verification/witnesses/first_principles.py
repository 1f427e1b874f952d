"""Witnesses for Section 4: a driver's attempts followed one by one, each an integral over a headway."""

from functools import cache
from itertools import product

from sympy import Add, Dummy, Expr, Integral, Mul, S, Symbol, exp, integrate, oo

from symgap.notation import paper as n
from symgap.symbolic import parameter
from symgap.symbolic.service import Kind
from symgap.verification.proof.model import GeneralModel

_LENGTH, _DISCOUNT = Dummy("length", positive=True), Dummy("discount", positive=True)


@cache
def _headway_integrals() -> tuple[Expr, Expr]:
    density = n.q * exp(-n.q * n.t)
    shorter = integrate(n.q * exp(-(n.q + _DISCOUNT) * n.t), (n.t, 0, _LENGTH), conds="none")
    return integrate(density, (n.t, _LENGTH, oo)), shorter


def longer_than(length: Expr) -> Expr:
    """The probability that the time τ to the next major vehicle is at least `length`."""
    return _headway_integrals()[0].xreplace({_LENGTH: Add(length)})


def shorter_than(length: Expr, s: Expr) -> Expr:
    """E[exp(−s·τ); τ < length], for the time τ to the next major vehicle."""
    return _headway_integrals()[1].xreplace({_LENGTH: Add(length), _DISCOUNT: Add(s)})


def lag_left(model: GeneralModel, kind: Kind) -> Expr:
    """The lag u − Δ behind a driver of this type. A witness must not take it from `symgap.symbolic`."""
    return model.gap(*kind) - model.merging_time(kind[2])


def service(model: GeneralModel, kind: Kind, s: Expr, lag: Expr, start: int = 1) -> Expr:
    """E[exp(−s·G); the driver ends as this type], for a driver of its profile at attempt `start`.

    The road is known to be clear for the lag. The sum is over every sequence of gaps that he can draw.
    """
    attempt, gap, profile = kind
    if attempt < start:
        return S.Zero
    paths = []
    for draws in product(model.gaps, repeat=attempt - start):
        factors, clear = [], lag
        for number, drawn in enumerate((*draws, gap), start):
            needed = model.evaluator.maximum(model.gap(number, drawn, profile) - clear, 0)
            if number < attempt:
                outcome = exp(-s * clear) * shorter_than(needed, s)
            else:
                outcome = longer_than(needed) * exp(-s * model.merging_time(profile))
            factors.append(model.probability(number, drawn, profile) * outcome)
            clear = S.Zero
        paths.append(Mul(*factors))
    return Add(*paths)


def queued_service(model: GeneralModel, kind: Kind, s: Expr, lag: Expr) -> Expr:
    """The definition (4.3): `service` for a queued driver whose profile is still to be drawn."""
    return model.probability(kind[2]) * service(model, kind, s, lag)


def first_service(model: GeneralModel, kind: Kind, s: Expr, lag: Expr) -> Expr:
    """`queued_service` for a driver who finds no queue, and comes an exponential time into the lag."""
    left = Symbol("lag")
    integral = Integral(n.lam * exp(-n.lam * n.x) * n.G(*kind, n.s, n.maximum(left - n.x, 0)), (n.x, 0, oo))
    return model.evaluator(integral, {n.s: s, left: lag})


def attempt_succeeds(model: GeneralModel, kind: Kind) -> Expr:
    """The chance that this attempt, with this gap, succeeds. For a first attempt it is unknown."""
    return parameter("P", *kind) if kind[0] == 1 else longer_than(model.gap(*kind))


def ends_as(model: GeneralModel, kind: Kind) -> Expr:
    """The probability of a type: the sum over every sequence of draws that fails until its attempt."""
    attempt, _, profile = kind
    paths = []
    for draws in product(model.gaps, repeat=attempt - 1):
        failures = [(number, drawn, profile) for number, drawn in enumerate(draws, 1)]
        paths.append(Mul(*(model.probability(*f) * (1 - attempt_succeeds(model, f)) for f in failures)))
    return model.probability(profile) * model.probability(*kind) * attempt_succeeds(model, kind) * Add(*paths)


def leaves_empty(kind: Kind) -> Symbol:
    """The unknown probability that a driver is of this type and leaves no queue."""
    return parameter("empty", *kind)


def partial_pgf(kind: Kind, z: Expr) -> Expr:
    """A stand-in for the paper's f(z) for one type. Only its value at z = 0 matters in Section 4."""
    return leaves_empty(kind) + z * parameter("queued", *kind)


def accepts_at_once(model: GeneralModel, gap: int, profile: int) -> Expr:
    """The chance that a first attempt succeeds, by the type of the driver ahead and the queue he leaves."""
    kind, parts = (1, gap, profile), []
    for before in model.types:
        lag, empty = lag_left(model, before), leaves_empty(before)
        parts.append(empty * first_service(model, kind, S.Zero, lag))
        parts.append((ends_as(model, before) - empty) * queued_service(model, kind, S.Zero, lag))
    chosen = model.probability(profile) * model.probability(*kind)
    return Add(*(part / chosen for part in parts))
