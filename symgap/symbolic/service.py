"""Service-time transforms: Lemma 1, Theorem 1, and their moments."""

from collections.abc import Callable

from sympy import Add, Expr, ImmutableMatrix, Mul, S, Symbol, ones

from symgap import limits
from symgap.errors import InputError
from symgap.symbolic import attempt
from symgap.symbolic.model import Driver, Model
from symgap.symbolic.symbols import parameter, s, y

Kind = tuple[int, int, int]


def later_failure(model: Model, driver: Driver, number: int) -> Expr:
    """Transform of a failed attempt other than the first."""
    return Add(*(p * attempt.failure(model.q, S.Zero, gap) for gap, p in driver.choices(number)))


def retry_transform(model: Model, kind: Kind) -> Expr:
    """From a failed first attempt to having merged as this type, of attempt 2 or later."""
    driver, gap, probability = model.choice(kind)
    number = kind[0]
    failures = Mul(*(later_failure(model, driver, m) for m in range(2, number)))
    if model.last_attempt_repeats and number == len(driver.gaps):
        failures *= attempt.repeated(later_failure(model, driver, number))
    return failures * probability * attempt.success(model.q, gap) * attempt.merging(driver.merging_time)


def service_transform(model: Model, kind: Kind, lag: Expr = y) -> Expr:
    """Lemma 1: G̃_(j,l,r)(s, y), the transform of a service that starts with a lag and ends in this type.

    >>> service_transform(Model.one_gap(), (1, 1, 1))
    exp(-Delta*s)*exp(-q*Max(0, u - y))
    """
    return _assemble(
        model,
        kind,
        lambda gap: attempt.success(model.q, model.shortfall(gap, lag)),
        lambda gap: attempt.failure(model.q, lag, model.shortfall(gap, lag)),
    )


def first_service_transform(model: Model, kind: Kind, lag: Expr = y) -> Expr:
    """The bracket of (4.7), its integral done: Lemma 1 for a driver who finds no queue.

    The singularity at s = λ is removable; see `value_at`.
    """
    return _assemble(
        model,
        kind,
        lambda gap: attempt.first_success(model.q, model.lam, gap, lag, model.shortfall(gap, lag)),
        lambda gap: attempt.first_failure(model.q, model.lam, gap, lag, model.shortfall(gap, lag)),
    )


def _assemble(
    model: Model, kind: Kind, succeeds: Callable[[Expr], Expr], fails: Callable[[Expr], Expr]
) -> Expr:
    driver, gap, probability = model.choice(kind)
    if kind[0] == 1:
        return driver.share * probability * succeeds(gap) * attempt.merging(driver.merging_time)
    return (
        driver.share
        * Add(*(p * fails(first) for first, p in driver.choices(1)))
        * retry_transform(model, kind)
    )


def empty_given_type(kind: Kind) -> Symbol:
    """The symbol for f̄: the probability that a driver of this type leaves no queue."""
    return parameter("fbar", *kind)


def service_kernel(model: Model, before: Kind, kind: Kind) -> Expr:
    """Theorem 1, (4.7): the transform of a service that ends in `kind`, behind a driver of type `before`."""
    empty, lag = empty_given_type(before), model.lag(before)
    return (
        service_transform(model, kind, lag) * (1 - empty) + first_service_transform(model, kind, lag) * empty
    )


def service_matrix(model: Model) -> ImmutableMatrix:
    """A(s) for queued drivers. Rows and columns follow `model.types`."""
    return _matrix(model, service_transform)


def first_service_matrix(model: Model) -> ImmutableMatrix:
    """A*(s) for drivers who find no queue."""
    return _matrix(model, first_service_transform)


def _matrix(model: Model, entry: Callable[[Model, Kind, Expr], Expr]) -> ImmutableMatrix:
    types = model.types
    return ImmutableMatrix([[entry(model, kind, model.lag(before)) for kind in types] for before in types])


def service_moment(model: Model, order: int, lag: Expr = y) -> Expr:
    """E[G^order] for a service that starts with a lag, by differentiating Lemma 1 at s = 0.

    >>> from sympy import expand
    >>> expand(service_moment(Model.one_gap(), 1, S.Zero))
    Delta - u + exp(q*u)/q - 1/q
    """
    order = limits.whole_number("order", order, 0, limits.MOMENTS)
    transform = Add(*(service_transform(model, kind, lag) for kind in model.types))
    return (-1) ** order * transform.diff(s, order).subs(s, 0)


def saturated_service_moment(model: Model, order: int = 1) -> Expr:
    """E[G^order] in a queue that never empties. Order 1 is g, and capacity is 1/g.

    This eliminates in the full matrix A(0), so it suits a handful of types. `symgap.derive` goes further.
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
