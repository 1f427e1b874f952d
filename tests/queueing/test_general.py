"""Classical queues through the general solver."""

import numpy as np
import pytest
from sympy import Integral, Matrix, Piecewise, Rational, Symbol, erf, exp, expint, factor_terms, oo, sqrt

import symgap
from symgap.queueing import solve_queue
from symgap.symbolic import s, z
from tests.support import agree, mp, number


def test_md1():
    result, rho = solve_queue(exp(-2 * s), rate="2/5", digits=60), mp.mpf(4) / 5
    queue = result.queue_at_departure
    assert agree(queue.mean, rho + rho**2 / (2 * (1 - rho)), 60)
    assert agree(queue.pmf(2), (1 - rho) * mp.exp(rho) * (mp.exp(rho) - rho - 1), 60)
    assert agree(result.delay.moment(2), 2 * (rho / (1 - rho)) ** 2 + 4 * rho / (3 * (1 - rho)), 60)
    assert (result.stable, number(result.saturation), len(result.roots)) == (True, rho, 1)


def test_mm1_to_a_high_order():
    result = solve_queue(1 / (1 + s), rate=0.999, digits=40)
    assert agree(result.sojourn_time.moment(30), mp.factorial(30) * 1000**30, 40)
    assert agree(result.sojourn_time.cumulant(7), mp.factorial(6) * 1000**7, 40)
    assert agree(result.queue_at_arbitrary_time.tail(20), mp.mpf("0.999") ** 21, 40)
    assert result.queue_at_departure.percentile(95) == int(mp.log("0.05") / mp.log("0.999"))


@pytest.mark.parametrize(
    ("service", "first", "second"),
    [
        ((1 - exp(-3 * s)) / (3 * s), "3/2", 3),
        ((1 + s) ** Rational(-3, 2), "3/2", "15/4"),
        (exp(1 - sqrt(1 + 2 * s)), 1, 2),
    ],
    ids=["uniform", "gamma", "inverse Gaussian"],
)
@pytest.mark.parametrize(
    ("batch", "size", "pairs"), [(z, 1, 0), (z / 2 + z**3 / 2, 2, 3), (z / (3 - 2 * z), 3, 12)], ids=str
)
def test_batch_arrivals(service, first, second, batch, size, pairs):
    """The M^X/G/1 mean wait, from E[S], E[S²], E[B] and E[B(B − 1)]."""
    rate, first, second = mp.mpf(1) / 10, mp.mpf(first), mp.mpf(second)
    rho = rate * size * first
    wait = (rate * size * second + first * pairs / size) / (2 * (1 - rho))
    result = solve_queue(service, rate=0.1, batch=batch, digits=30)
    assert agree(result.delay.mean, wait, 30)
    assert agree(result.queue_at_arbitrary_time.mean, rate * size * (wait + first), 30)
    assert agree(result.queue_at_departure.pmf(0), (1 - rho) / size, 30)


def test_welchs_exceptional_first_service():
    rate, point = mp.mpf(1) / 2, mp.mpc("0.25", "0.5")
    result = solve_queue(1 / (1 + s), first_service=exp(-3 * s), rate=0.5, digits=40)
    empty = (1 - rate) / (1 - rate + 3 * rate)
    usual, first = 1 / (1 + rate * (1 - point)), mp.exp(-3 * rate * (1 - point))
    assert agree(result.queue_at_departure.pmf(0), empty, 40)
    assert agree(
        result.queue_at_departure.transform(0.25 + 0.5j),
        empty * (point * first - usual) / (point - usual),
        40,
    )
    assert agree(result.service_time.mean, 3 * empty + 1 - empty, 40)
    assert number(result.queued_service_time.moment(3)) == 6
    assert agree(result.delay.mean, rate * (empty * 9 + (1 - empty) * 2) / (2 * (1 - rate)), 40)


@pytest.mark.parametrize(
    "chain",
    [
        [[0, 1, 0], [0, 0, 1], [1, 0, 0]],
        [["1/3"] * 3] * 3,
        [["1/2", "1/4", "1/4"], ["1/4", "1/2", "1/4"], ["1/4", "1/4", "1/2"]],
        [[1, 0, 0, 0], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]],
        [[1, 0, 0], ["1/2", "1/2", 0], [0, "1/2", "1/2"]],
        [["99/100", "1/100"], ["1/100", "99/100"]],
    ],
    ids=["periodic", "rank one", "double root", "triple root at 0", "defective root", "slow"],
)
def test_types_that_do_not_affect_the_service_give_mm1(chain):
    result = solve_queue(Matrix(chain).applyfunc(Rational) / (1 + s), rate="3/5", digits=25)
    assert agree(result.queue_at_departure.moment(2), 6, 25)
    assert agree(result.delay.mean, "1.5", 25)
    assert agree(result.queue_at_departure.pmf(3), "0.0864", 25)


def test_roots_are_those_of_a_quadratic():
    # A(z) has the eigenvalue θ/(1 + λ(1 − z)), with θ = 1/2.
    result = solve_queue(Matrix([[3, 1], [1, 3]]) / 4 / (1 + s), rate="3/5", digits=120)
    assert agree(result.roots[1], (8 - mp.sqrt(34)) / 6, 120)


def test_alternating_service_rates_against_the_markov_chain():
    rates, arrival, levels = [1.0, 3.0], 0.5, 80
    generator = np.zeros((levels, 2, levels, 2))
    for n in range(levels - 1):
        for kind in (0, 1):
            generator[n, kind, n + 1, kind], generator[n + 1, kind, n, 1 - kind] = arrival, rates[kind]
    generator = generator.reshape(2 * levels, -1)
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = 1
    expected = np.linalg.solve(generator.T, np.eye(2 * levels)[0]).reshape(levels, 2).sum(axis=1)
    result = solve_queue([[0, 3 / (3 + s)], [1 / (1 + s), 0]], rate=arrival)
    assert [float(p) for p in result.queue_at_arbitrary_time.probabilities(5)] == pytest.approx(
        expected[:5], rel=1e-12
    )


def test_a_factored_kernel_is_its_product():
    start = Matrix([[exp(-s) / 2, Rational(1, 2)], [1 / (4 + 4 * s), 3 * exp(-s) / 4], [0, 1]])
    completion = Matrix([[exp(-s) / 2, Rational(1, 2), 0], [0, 1 / (3 + s), 2 / (3 + s)]])
    whole = solve_queue(start * completion, rate=0.25)
    factored = solve_queue(start, completion=completion, rate=0.25)
    assert factored.delay.moments(3) == whole.delay.moments(3)
    assert factored.empty_by_type == whole.empty_by_type
    assert str(factored) == str(whole)


def test_a_users_own_symbol_and_floats_are_read_exactly():
    result = solve_queue(exp(-0.1 * Symbol("s", positive=True)), rate=1, digits=40)
    assert agree(result.saturation, "0.1", 40)


def test_an_unstable_queue():
    result = solve_queue(exp(-s), rate=1)
    assert not result.stable
    assert "unstable" in str(result)
    with pytest.raises(symgap.UnstableQueueError):
        _ = result.delay


@pytest.mark.parametrize(
    ("service", "options", "message"),
    [
        (exp(-s) * 0.999, {}, "sum to exactly 1"),
        ([[2 * exp(-s), -exp(-s)], [0, 1]], {}, "row 1"),
        ([[exp(-s), 0], [0, exp(-s)]], {}, "never lead to each other"),
        ([[exp(-s), 0]], {}, "shape"),
        (exp(-s * Symbol("d")), {}, "symbol d"),
        (1 - erf(s), {}, "erf"),
        (exp(-s) / s, {}, "pole"),
        (exp(-sqrt(s)), {}, "no power series"),
        (exp(s), {}, "negative"),
        (s**0, {}, "mean 0"),
        ([[1, 0], [exp(-s), 0]], {}, "mean 0"),
        (1 + 1 / (1 + s) - 2 / (2 + 2 * s), {}, "mean 0"),
        (sqrt(-1 - s), {}, "not real at s = 0"),
        (exp(-s - s**2), {}, "negative"),
        ("exp(-s)", {}, "sympy expression"),
        (exp(-s), {"rate": 0}, "rate is 0"),
        (exp(-s), {"batch": (1 + z) / 3}, "B\\(1\\) = 1"),
        (exp(-s), {"batch": z**0}, "some chance of a size above 0"),
        (exp(-s), {"batch": 2 * z - z**2}, "negative"),
        (exp(-s), {"batch": z * exp(z - 2)}, "B\\(1\\) = 1"),
        (exp(-s), {"batch": z * exp(1 - z) * z}, "negative"),
        (exp(-s), {"batch": 1 - sqrt(1 - z)}, "finite mean"),
        (exp(-s), {"batch": z * sqrt(z)}, "does not generate probabilities"),
        (Piecewise((exp(-s), s < 1), (0, True)), {}, "changes its branch"),
        (3 * expint(4, s), {}, "no elementary transform"),
        (Integral(exp(-s * exp(z) - z**2 / 2), (z, -oo, oo)), {}, "lognormal"),
    ],
)
def test_what_is_no_queue_is_refused(service, options, message):
    with pytest.raises(symgap.InputError, match=message):
        solve_queue(service, **{"rate": 0.1} | options)


def test_a_tiny_boundary_probability_is_not_zero_and_an_impossible_one_is():
    rare = Rational(1, 10_000)
    result = solve_queue([[(1 - rare) * exp(-s), rare * exp(-1000 * s), 0]] * 3, rate="1/2")
    idle = 1 - (mp.mpf("0.9999") + mp.mpf("0.1")) / 2
    # Types are independent, so those who leave none behind share out as the chances of no arrival.
    common, seldom = 9999 * mp.exp(-mp.mpf(1) / 2), mp.exp(-500)
    assert agree(result.empty_by_type[1], idle * seldom / (common + seldom), 15)
    assert (result.empty_by_type[2], result.type_probabilities[2]) == (0, 0)


def test_a_defective_root_at_zero_does_not_hide_a_small_one():
    tiny = Rational(1, 10**15)
    chain = Matrix(5, 5, lambda i, j: int(i != 4 and j == min(i + 1, 3)))
    chain[4, 0], chain[4, 4] = 1 - tiny, tiny
    roots = solve_queue((chain / 2 + Matrix.ones(5, 5) / 10) * exp(-s), rate="1/2").roots
    assert len(roots) == 2
    assert agree(roots[1], -2 * mp.lambertw(-mp.exp(-0.5) / 4 / 10**15), 15)


def test_a_kernel_may_be_in_factored_form():
    """`factor_terms` leaves a number times a sum, which sympy's `cse` can take for a product."""
    exponent = -(s + s / (1 + s) + 3 * s / (2 + s)) / 4
    queue = solve_queue([[(exp(factor_terms(exponent)) + exp(exponent - s)) / 2]], rate="1/2")
    assert agree(queue.saturation, (mp.mpf(7) / 8 + mp.mpf(1) / 2) / 2, 15)


def test_a_root_on_the_unit_circle_is_reported():
    with pytest.raises(symgap.PrecisionError, match="cycle in step"):
        _ = solve_queue([[0, exp(-s)], [exp(-2 * s), 0]], rate=0.1, batch=z**2).delay.mean
