"""The steady-state equations: A(z), A*(z), system (3.8) and Lemma 2."""

from sympy import Add, Eq, Expr, Function, ImmutableMatrix, S, Symbol, eye

from symgap.symbolic import attempt
from symgap.symbolic.model import Model
from symgap.symbolic.service import Kind, first_service_matrix, retry_transform, service_matrix
from symgap.symbolic.symbols import parameter, s, z


def arrival_matrix(model: Model) -> ImmutableMatrix:
    """A(z): the arrivals during a queued driver's service, by (3.1)."""
    return _count_arrivals(model, service_matrix(model))


def first_arrival_matrix(model: Model) -> ImmutableMatrix:
    """A*(z): the same for a driver who finds no queue. Its singularity at z = 0 is removable."""
    return _count_arrivals(model, first_service_matrix(model))


def _count_arrivals(model: Model, transforms: ImmutableMatrix) -> ImmutableMatrix:
    return transforms.xreplace({s: model.lam * (1 - model.platoon_pgf)})


def partial_pgf(kind: Kind, at: Expr = z) -> Expr:
    """The unknown f_(i,k,r)(z) of (3.5), at z or at another point."""
    return Function(parameter("f", *kind).name)(at)


def balance_equations(model: Model) -> list[Eq]:
    """System (3.8), f(z)(zI − A) = f(0)(B(z)A* − A): one equation for each of `model.types`."""
    queued, first = arrival_matrix(model), first_arrival_matrix(model)
    unknown, boundary = (
        ImmutableMatrix([[partial_pgf(kind, at) for kind in model.types]]) for at in (z, S.Zero)
    )
    left = unknown * (z * eye(queued.rows) - queued)
    right = boundary * (model.platoon_pgf * first - queued)
    return [Eq(a, b, evaluate=False) for a, b in zip(left, right, strict=True)]


def first_attempt_probability(gap: int, profile: int) -> Symbol:
    """The unknown P_(1,k,r) of Lemma 2: that a first attempt with this gap succeeds."""
    return parameter("P", 1, gap, profile)


def type_probability(model: Model, kind: Kind) -> Expr:
    """P(J = kind) by (4.6), (4.8) and (4.9), in terms of the P_(1,k,r)."""
    number, gap, r = kind
    driver, _, probability = model.choice(kind)
    if number == 1:
        return driver.share * probability * first_attempt_probability(gap, r)
    at_once = Add(*(p * first_attempt_probability(k, r) for k, p in enumerate(driver.probabilities[0], 1)))
    return driver.share * (1 - at_once) * retry_transform(model, kind).subs(s, 0)


def first_attempt_equations(model: Model) -> list[Eq]:
    """Lemma 2: the linear system (4.10) for the P_(1,k,r), by conditioning on the driver ahead."""

    def behind(before: Kind, gap: Expr) -> Expr:
        lag, empty = model.lag(before), partial_pgf(before, S.Zero)
        shortfall = model.shortfall(gap, lag)
        queued = (type_probability(model, before) - empty) * attempt.success(model.q, shortfall)
        return queued + empty * attempt.first_success(model.q, model.lam, gap, lag, shortfall)

    return [
        Eq(
            first_attempt_probability(k, r),
            Add(*(behind(before, gap) for before in model.types)),
            evaluate=False,
        )
        for r, driver in enumerate(model.drivers, 1)
        for k, gap in enumerate(driver.gaps[0], 1)
    ]
