"""The service time by customer type: Lemma 1, Theorem 1, and their moments.

A service that starts with the lag y and ends in type (j, l, r) is j − 1 failures, a success and a merge:

    G̃_(j,l,r)(s, y) = p_r · F_1(s, y) F_2(s) ⋯ F_(j−1)(s) · p_(j,l,r) P(success) · exp(−sΔ_r).

These are the full matrices over all types, which suit small N, M and R.
"""

from collections.abc import Callable

from sympy import Add, Expr, ImmutableMatrix, Symbol, ones

from symgap import limits
from symgap.errors import InputError
from symgap.symbolic import attempt
from symgap.symbolic.retries import ExplicitRow, reach
from symgap.symbolic.service_model import Model
from symgap.symbolic.symbols import parameter, s, y

Kind = tuple[int, int, int]


def retry_transform(model: Model, kind: Kind) -> Expr:
    """The transform of the time from a failed first attempt until having merged, as a type with i ≥ 2."""
    driver, gap, probability = model.choice(kind)
    failures = ExplicitRow(
        Add(*(p * attempt.retry(model.stream, u)[1] for u, p in driver.choices(number)))
        for number in range(2, kind[0] + 1)
    )
    repeats = model.last_attempt_repeats and kind[0] == len(driver.gaps)
    reached = (reach(failures) if repeats else failures.earlier_products())[-1]
    return reached * probability * attempt.retry(model.stream, gap)[0] * attempt.merging(driver.merging_time)


def service_transform(model: Model, kind: Kind, lag: Expr = y) -> Expr:
    """Lemma 1: G̃_(j,l,r)(s, y), the transform of a service that starts with a lag and ends in this type.

    >>> service_transform(Model.one_gap(), (1, 1, 1))
    exp(-Delta*s)*exp(-q*Max(0, u - y))
    """
    return _service(
        model, kind, lambda gap: attempt.queued_attempt(model.stream, lag, model.shortfall(gap, lag))
    )


def first_service_transform(model: Model, kind: Kind, lag: Expr = y) -> Expr:
    """The bracket of (4.7), its integral done: Lemma 1 for a driver who finds no queue.

    The singularity at s = λ is removable; see `value_at`.

    >>> from sympy import S
    >>> first_service_transform(Model.one_gap(), (1, 1, 1), S.Zero)
    exp(-Delta*s)*exp(-q*u)
    """
    return _service(
        model,
        kind,
        lambda gap: attempt.exceptional_attempt(model.stream, model.lam, gap, lag, model.shortfall(gap, lag)),
    )


def _service(model: Model, kind: Kind, first_attempt: Callable[[Expr], tuple[Expr, Expr]]) -> Expr:
    """A service that ends in this type, given the success and the failure of a first attempt by its gap."""
    driver, gap, probability = model.choice(kind)
    if kind[0] == 1:
        return driver.share * probability * first_attempt(gap)[0] * attempt.merging(driver.merging_time)
    fails = Add(*(p * first_attempt(u)[1] for u, p in driver.choices(1)))
    return driver.share * fails * retry_transform(model, kind)


def empty_given_type(kind: Kind) -> Symbol:
    """The symbol for f̄: the probability that a driver of this type leaves no queue.

    >>> empty_given_type((1, 2, 1))
    fbar_1_2_1
    """
    return parameter("fbar", *kind)


def service_kernel(model: Model, before: Kind, kind: Kind) -> Expr:
    """Theorem 1, (4.7): the transform of a service that ends in `kind`, behind a driver of type `before`.

    >>> service_kernel(Model.one_gap(), (2, 1, 1), (1, 1, 1)).subs(empty_given_type((2, 1, 1)), 0)
    exp(-Delta*q)*exp(-Delta*s)
    """
    empty, lag = empty_given_type(before), model.lag(before)
    return (
        service_transform(model, kind, lag) * (1 - empty) + first_service_transform(model, kind, lag) * empty
    )


def service_matrix(model: Model) -> ImmutableMatrix:
    """A(s), the service transforms of queued drivers. Rows and columns follow `model.types`.

    >>> service_matrix(Model.one_gap())[0, 0]
    exp(-Delta*q)*exp(-Delta*s)
    """
    return _matrix(model, service_transform)


def first_service_matrix(model: Model) -> ImmutableMatrix:
    """A*(s), the service transforms of drivers who find no queue.

    >>> first_service_matrix(Model.one_gap()).shape
    (2, 2)
    """
    return _matrix(model, first_service_transform)


def _matrix(model: Model, entry: Callable[[Model, Kind, Expr], Expr]) -> ImmutableMatrix:
    types = model.types
    return ImmutableMatrix([[entry(model, kind, model.lag(before)) for kind in types] for before in types])


def service_moment(model: Model, order: int, lag: Expr = y) -> Expr:
    """E[G^order] for a service that starts with a lag, by differentiating Lemma 1 at s = 0.

    >>> from sympy import S, expand
    >>> expand(service_moment(Model.one_gap(), 1, S.Zero))
    Delta - u + exp(q*u)/q - 1/q
    """
    order = limits.whole_number("order", order, 0, limits.MOMENTS)
    transform = Add(*(service_transform(model, kind, lag) for kind in model.types))
    return (-1) ** order * transform.diff(s, order).subs(s, 0)


def saturated_service_moment(model: Model, order: int = 1) -> Expr:
    """E[G^order] in a queue that never empties. Order 1 is g, and capacity is 1/g.

    This eliminates in the full matrix A(0), so it suits a handful of types. `symgap.derive` goes further.

    >>> saturated_service_moment(Model.one_gap().given(q=1, u=2, Delta=2)).expand().cancel()
    -1 + exp(2)
    """
    if not model.last_attempt_repeats:
        raise InputError("without a repeating last attempt A(0) loses mass, and has no stationary vector")
    transitions = service_matrix(model).subs(s, 0).as_mutable()
    size = transitions.rows
    system = transitions.eye(size) - transitions
    system[:, 0] = ones(size, 1)
    stationary = system.T.LUsolve(system.eye(size)[:, 0])
    moments = (service_moment(model, order, model.lag(kind)) for kind in model.types)
    return Add(*(p * moment for p, moment in zip(stationary, moments, strict=True)))
