"""The steady-state equations over all customer types: A(z), A*(z), Lemma 2, and system (3.8),

f(z) (zI − A(z)) = f(0) (B(z)A*(z) − A(z)).
"""

from sympy import Add, Eq, Expr, Function, ImmutableMatrix, S, Symbol, eye

from symgap.symbolic import attempt
from symgap.symbolic.service import Kind, first_service_matrix, retry_transform, service_matrix
from symgap.symbolic.service_model import Model
from symgap.symbolic.symbols import parameter, s, z


def arrival_matrix(model: Model) -> ImmutableMatrix:
    """A(z), the generating functions of the arrivals during a queued driver's service, by (3.1).

    >>> arrival_matrix(Model.one_gap())[0, 0]
    exp(-Delta*q)*exp(-Delta*lam*(1 - z))
    """
    return _count_arrivals(model, service_matrix(model))


def first_arrival_matrix(model: Model) -> ImmutableMatrix:
    """A*(z), which is A(z) for a driver who finds no queue. Its singularity at z = 0 is removable.

    >>> first_arrival_matrix(Model.one_gap()).shape
    (2, 2)
    """
    return _count_arrivals(model, first_service_matrix(model))


def _count_arrivals(model: Model, transforms: ImmutableMatrix) -> ImmutableMatrix:
    return transforms.xreplace({s: model.lam * (1 - model.platoon_pgf)})


def partial_pgf(kind: Kind, at: Expr = z) -> Expr:
    """The unknown f_(i,k,r)(z) of (3.5), at z or at another point.

    >>> partial_pgf((1, 2, 1))
    f_1_2_1(z)
    """
    return Function(parameter("f", *kind).name)(at)


def balance_equations(model: Model) -> list[Eq]:
    """System (3.8), f(z)(zI − A) = f(0)(B(z)A* − A): one equation for each of `model.types`.

    >>> len(balance_equations(Model.one_gap()))
    2
    """
    queued, first = arrival_matrix(model), first_arrival_matrix(model)
    unknown, boundary = (
        ImmutableMatrix([[partial_pgf(kind, at) for kind in model.types]]) for at in (z, S.Zero)
    )
    left = unknown * (z * eye(queued.rows) - queued)
    right = boundary * (model.platoon_pgf * first - queued)
    return [Eq(a, b, evaluate=False) for a, b in zip(left, right, strict=True)]


def first_attempt_probability(gap: int, profile: int) -> Symbol:
    """The unknown P_(1,k,r) of Lemma 2: that a first attempt with this gap succeeds.

    >>> first_attempt_probability(2, 1)
    P_1_2_1
    """
    return parameter("P", 1, gap, profile)


def type_probability(model: Model, kind: Kind) -> Expr:
    """P(J = kind) by (4.6), (4.8) and (4.9), in terms of the P_(1,k,r).

    >>> type_probability(Model.one_gap(), (1, 1, 1))
    P_1_1_1
    """
    number, gap, r = kind
    driver, _, probability = model.choice(kind)
    if number == 1:
        return driver.share * probability * first_attempt_probability(gap, r)
    at_once = Add(*(p * first_attempt_probability(k, r) for k, p in enumerate(driver.probabilities[0], 1)))
    return driver.share * (1 - at_once) * retry_transform(model, kind).subs(s, 0)


def first_attempt_equations(model: Model) -> list[Eq]:
    """Lemma 2: the linear system (4.10) for the P_(1,k,r), by conditioning on the driver ahead.

    He has some type, and so leaves its lag. With the probability f(0) of that type he leaves no queue,
    and idling shortens the lag. With the rest of P(J), the next attempt starts with the whole of it.

    >>> [equation.lhs for equation in first_attempt_equations(Model.general(2, 2, 1))]
    [P_1_1_1, P_1_2_1]
    """

    def behind(before: Kind, gap: Expr) -> Expr:
        lag, empty = model.lag(before), partial_pgf(before, S.Zero)
        shortfall = model.shortfall(gap, lag)
        queued = (type_probability(model, before) - empty) * attempt.queued_attempt(
            model.stream, lag, shortfall
        )[0]
        return queued + empty * attempt.exceptional_attempt(model.stream, model.lam, gap, lag, shortfall)[0]

    return [
        Eq(
            first_attempt_probability(k, r),
            Add(*(behind(before, gap) for before in model.types)),
            evaluate=False,
        )
        for r, driver in enumerate(model.drivers, 1)
        for k, gap in enumerate(driver.gaps[0], 1)
    ]
