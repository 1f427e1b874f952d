"""`solve_queue(prove=True)`, against the classical formulas."""

from fractions import Fraction

import pytest
from sympy import Matrix, Rational, exp, sqrt

from symgap import InputError, PrecisionError
from symgap.queueing import solve_queue
from symgap.symbolic import s, z
from tests.proofs.intervals import holds


@pytest.mark.parametrize(
    ("transform", "mean", "second_moment"),
    [
        (exp(-s), 1, 1),
        (1 / (1 + s), 1, 2),
        ((1 - exp(-2 * s)) / (2 * s), 1, Fraction(4, 3)),
        (1 / sqrt(1 + 2 * s), 1, 3),
        (exp(-0.1 * s), Fraction(1, 10), Fraction(1, 100)),
    ],
    ids=["fixed", "exponential", "uniform", "gamma", "decimal"],
)
def test_pollaczek_khinchine(transform, mean, second_moment):
    rate = Fraction(3, 7)
    result = solve_queue(transform, rate=rate, digits=30, prove=True)
    assert holds(result.delay.mean, rate * second_moment / (2 * (1 - rate * mean)))
    assert holds(result.queue_at_departure.pmf(0), 1 - rate * mean)


def test_types_that_make_no_difference_leave_the_mm1_queue():
    third, rho = Rational(1, 3), Fraction(5, 7)
    steps = Matrix([[0, 1, 0], [0, third, 2 * third], [1, 0, 0]])
    result = solve_queue(steps / (1 + s), rate=rho, digits=25, prove=True)
    assert all(map(holds, result.queue_at_departure.probabilities(6), ((1 - rho) * rho**n for n in range(6))))
    assert holds(result.sojourn_time.moment(3), 6 / (1 - rho) ** 3)
    for types, empty, sevenths in zip(
        result.type_probabilities, result.empty_by_type, (2, 3, 2), strict=True
    ):
        assert holds(types, Fraction(sevenths, 7))
        assert holds(empty, Fraction(sevenths, 7) * (1 - rho))


def test_geometric_batches_of_which_some_are_empty():
    # One customer in the mean, E[B(B − 1)] = 2, and so a mean sojourn time of 2/(1 − ρ).
    result = solve_queue(1 / (1 + s), rate="3/10", batch=1 / (2 - z), digits=25, prove=True)
    assert holds(result.sojourn_time.mean, Fraction(20, 7))


def test_a_saturation_of_exactly_1_is_not_decided_by_rounding():
    with pytest.raises(PrecisionError, match="stability cannot be proved"):
        _ = solve_queue(exp(-s / 3), rate=3, prove=True).stable


@pytest.mark.parametrize(
    ("service", "batch", "message"),
    [
        (exp(-s) / 3.0 + exp(-2 * s) / 3.0 + exp(-3 * s) / 3.0, z, "write the constants as Rationals"),
        (exp(-s), exp(z - 1), "ratio of polynomials"),
    ],
)
def test_an_approximate_model_is_refused(service, batch, message):
    with pytest.raises(InputError, match=message):
        solve_queue(service, rate="1/10", batch=batch, prove=True)
