"""`solve_queue(prove=True)`, against the classical formulas."""

from fractions import Fraction

import pytest
from sympy import Float, Matrix, Rational, exp, log, sqrt

from symgap import InputError, PrecisionError
from symgap.queueing import solve_queue
from symgap.symbolic import s, z
from tests.proofs.intervals import holds
from tests.proofs.random_kernels import by_recursion, random_queue

TINY = Rational(1, 10**200)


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
        (exp(-s / 3.0), z, "write the constants as Rationals"),
        (exp(-s / 300007.0), z, "write the constants as Rationals"),
        (exp(-(2**0.5) * s), z, "write the constants as Rationals"),
        (exp(-0.1234567890123456 * s), z, "write the constants as Rationals"),
        (exp(-Float(1, 5) / 3 * s), z, "write the constants as Rationals"),
        (exp(-s), exp(z - 1), "ratio of polynomials"),
        (exp(-s), z / sqrt(2) + (1 - 1 / sqrt(2)) * z**2, "rational coefficients"),
    ],
)
def test_an_approximate_model_is_refused(service, batch, message):
    with pytest.raises(InputError, match=message):
        solve_queue(service, rate="1/10", batch=batch, prove=True)


@pytest.mark.parametrize(
    ("time", "meant"),
    [(0.123456789012347, "0.123456789012347"), (1 - 0.9, "0.1"), (0.7 * 3, "2.1"), (Float("0.7", 3), "0.7")],
)
def test_a_typed_decimal_is_proved(time, meant):
    assert holds(
        solve_queue(exp(-time * s), rate="1/4", digits=30, prove=True).saturation, Fraction(meant) / 4
    )


def test_a_decimal_exponent_is_exact():
    gamma = 25 * sqrt(5) / (s + 5) ** 2.5
    assert not solve_queue(gamma, rate=2, digits=5).stable
    with pytest.raises(PrecisionError, match="stability cannot be proved"):
        _ = solve_queue(gamma, rate=2, digits=5, prove=True).stable
    assert holds(solve_queue(gamma, rate=1, digits=80, prove=True).delay.mean, Fraction(7, 20))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"service": (1 - Rational(1, 10**60)) / (1 + s)}, "must sum to exactly 1 .* off by -1.00e-60"),
        ({"first_service": (1 + exp(-500)) / (1 + s)}, "row 1 of first_service must sum to exactly 1"),
        ({"completion": [[1 - TINY]]}, "row 1 of completion must sum to exactly 1"),
        ({"service": [[(1 + TINY) * exp(-s), -TINY], [exp(-s), 0]]}, "negative probability"),
        ({"first_service": exp(TINY * s)}, "negative probability, mean"),
        ({"service": exp(-s - TINY * s**2)}, "mean or variance"),
        ({"service": 1 / (1 + s) + TINY * s**3 / (3 * s - 1)}, "pole at s = 1/3"),
        ({"service": 1 / (1 + s) + TINY * s**3 / (9 * s**2 - 6 * s + 2)}, "may be 0 within 1/2 of s = 1/2"),
        ({"service": 1 / (1 + s) + TINY * s**4 / (s - 2 + 2 * exp(-3 * s / 5))}, "may be 0 within"),
        ({"batch": z / (2 - z) + TINY * z * (1 - z) / (1 - 3 * z)}, "pole at z = 1/3"),
        ({"service": 1 / sqrt(2 * s + exp(-s)), "rate": "1/10"}, "no transform of a time"),
        (
            {"service": (exp(-s) + (1 + 2 * exp(-50)) * exp(-2 * s)) / 2 - exp(-50) / (1 + s)},
            "no transform of a time",
        ),
        (
            {"service": [[1 / (1 + s) - s**3 / (1 + s) ** 4, s**3 / (1 + s) ** 4], [exp(-s), 0]]},
            "no transform of",
        ),
    ],
    ids=range(13),
)
def test_no_fault_is_too_small_to_stop_a_proof(given, message):
    with pytest.raises(InputError, match=message):
        solve_queue(**{"service": 1 / (1 + s), "rate": "1/2"} | given, prove=True)


@pytest.mark.parametrize(
    ("service", "mean"),
    [
        ((log(2) * exp(-s) + log(3) / (1 + s)) / log(6), 1),
        (exp(-s) / (1 + sqrt(2)) + (2 - sqrt(2)) / (1 + s), 1),
        ((1 - exp(-3 * s)) / (3 - 3 * exp(-s)), 1),  # 0, 1 or 2
        (1 / (2 - (1 - exp(-2 * s)) / (2 * s)), 1),  # a geometric number of uniform times
        ((exp(1 - 2 * s) - 1) / (exp(1) - 1) / (1 - 2 * s), (2 / (exp(1) - 1)).evalf(40)),  # 0/0 at s = λ
    ],
    ids=str,
)
def test_identities_and_removable_zeros_do_not_stop_a_proof(service, mean):
    assert holds(solve_queue(service, rate="1/2", prove=True).queue_at_departure.pmf(0), 1 - mean / 2)


@pytest.mark.parametrize("seed", [1, 7, 13])
def test_random_kernels_typed_in_two_ways_against_a_recursion(seed):
    queue = random_queue(seed)
    expected, lost = by_recursion(queue.plain, 11, 150)
    assert lost < 1e-24
    proved, confirmed = (
        [*lengths.probabilities(11), lengths.mean]
        for lengths in (
            solve_queue(**queue.other, prove=True).queue_at_departure,
            solve_queue(**queue.plain).queue_at_departure,
        )
    )
    assert all(map(holds, proved, expected))
    assert list(map(str, proved)) == list(map(str, confirmed))
    assert min(proved) > 0
    assert sum(proved[:-1]) < 1
