"""Transforms as people type them: with decimals, with sympy.stats, and with any batch."""

import pickle
import random
from fractions import Fraction
from math import comb

import pytest
from sympy import Matrix, Rational, exp, log, sinh, stats

import symgap
from symgap.numeric.decimals import decimal_string
from symgap.queueing import solve_queue
from symgap.symbolic import s, z
from tests.support import agree, is_rounding_of, mp, number


def typed_laws():
    """A transform typed with decimals, and the law's exact first two moments."""
    draw = random.Random(4)
    for _ in range(6):
        low, width, shape, rate = (Fraction(draw.randint(1, 60), 10) for _ in range(4))
        a, b, high = float(low), float(low + width), low + width
        yield (exp(-a * s) - exp(-b * s)) / ((b - a) * s), (low + high) / 2, (high**3 - low**3) / width / 3
        for k in (shape, draw.randint(2, 40)):
            typed = (float(rate) / (float(rate) + s)) ** (k if isinstance(k, int) else float(k))
            yield typed, k / rate, k * (k + 1) / rate**2
    # Triangular on (0, 3) with its mode at 0.7. Three rounded constants must cancel to the second order.
    triangle = 2 * (1 / (3.0 * 0.7) - exp(-0.7 * s) / (0.7 * 2.3) + exp(-3.0 * s) / (3.0 * 2.3)) / s**2
    yield triangle, Fraction(37, 30), Fraction(1159, 600)


@pytest.mark.parametrize(("service", "first", "second"), list(typed_laws()))
def test_decimals_give_the_pollaczek_khinchine_delay(service, first, second):
    rate = Fraction(7, 10) / first
    delay = decimal_string(solve_queue(service, rate=rate).delay.mean)
    assert is_rounding_of(delay, rate * second / Fraction(6, 10))
    assert len(delay.replace(".", "").lstrip("0")) >= 11


def test_a_normalised_kernel_says_so_and_claims_no_digit_at_risk():
    uniform = (1 - exp(-3.0 * s)) / (3.0 * s)
    light, heavy = (solve_queue(uniform, rate=rate, digits=40) for rate in (0.2, "0.66666666"))
    assert "normalised" in str(light)
    assert decimal_string(light.delay.mean) in ("0.428571428571", "0.4285714285714")  # 3/7
    # 1 − ρ is 1e-8, so the rounding of the constants reaches the seventh digit or so.
    assert is_rounding_of(delay := decimal_string(heavy.delay.mean), 10**8 - 1)
    assert 3 <= len(delay.partition("e")[0].replace(".", "")) <= 7
    assert not solve_queue(exp(-0.1 * s), rate=1).notes
    with pytest.raises(symgap.InputError, match="Rationals"):
        solve_queue(uniform, rate=0.2, prove=True)


def test_rounded_rows_are_normalised():
    result = solve_queue(Matrix([[1 / 7, 6 / 7], [2 / 3**0.5 - 1, 2 - 2 / 3**0.5]]) / (1 + s), rate=0.5)
    assert is_rounding_of(decimal_string(result.delay.mean), 1)


def test_a_large_power_does_not_overflow():
    typed, scaled = (solve_queue(x, rate=0.5) for x in ((144 / (144 + s)) ** 144, (1 + s / 144) ** -144))
    expected = ((1 + mp.mpf(1) / 288) ** 144 - 1) / 2
    assert agree(typed.queue_at_departure.pmf(1), expected, 15)
    assert agree(scaled.queue_at_departure.pmf(1), expected, 15)


@pytest.mark.parametrize(
    "service",
    [
        exp(-2 * s) * sinh(s) / s,
        stats.E(exp(-s * stats.Uniform("x", 1, 3))),
        stats.moment_generating_function(stats.Uniform("x", 1, 3))(-s),
    ],
    ids=["sinh", "expectation", "generating function"],
)
def test_other_ways_to_write_a_uniform_law(service):
    assert agree(solve_queue(service, rate="1/4", digits=30).delay.mean, mp.mpf(13) / 12, 30)


@pytest.mark.parametrize(
    ("batch", "size", "pairs", "empty", "digits"),
    [
        (exp(2 * (z - 1)), 2, 4, mp.exp(-2), 30),
        (exp(2.5 * (z - 1.0)), "2.5", "6.25", mp.exp(-2.5), 12),
        (z * exp(z - 1), 2, 3, 0, 30),
        ((1 + z) ** 2 / 4, 1, "0.5", "0.25", 30),
        (1 / (3 - 2 * z), 2, 8, "1/3", 30),
        ((2 - z) ** Rational(-3, 2), "1.5", "3.75", mp.mpf(2) ** -1.5, 30),
        (log(1 - z / 2) / log(Rational(1, 2)), 1 / mp.ln2, 1 / mp.ln2, 0, 30),
    ],
    ids=str,
)
def test_any_batch_gives_the_classical_values(batch, size, pairs, empty, digits):
    """M^X/D/1 with unit service, from E[B], E[B(B − 1)] and P(B = 0)."""
    rate, size, pairs, empty = (mp.mpf(x) for x in ("0.25", size, pairs, empty))
    rho, result = rate * size, solve_queue(exp(-s), rate="1/4", batch=batch, digits=30)
    assert agree(result.delay.mean, (rho + pairs / size) / (2 * (1 - rho)), digits)
    assert agree(result.queue_at_arbitrary_time.pmf(0), 1 - rho, digits)
    assert agree(result.delay.atom(0), (1 - rho) * (1 - empty) / size, digits)


def test_distribution_functions_of_mm1():
    result = solve_queue(1 / (1 + s), rate="1/2")
    assert result.delay.cdf(1) == pytest.approx(float(1 - mp.exp(-0.5) / 2), abs=1e-6)
    assert is_rounding_of(decimal_string(result.delay.percentile(95)), 2 * mp.log(10))
    assert result.sojourn_time.tail(3) == pytest.approx(float(mp.exp(-1.5)), abs=1e-6)


def test_atoms_of_a_binomial_number_of_fixed_and_random_steps():
    service = solve_queue(((1 + exp(-s) + 2 * exp(-s) / (1 + s)) / 4) ** 8, rate="1/100").service_time
    assert service.atoms(9) == pytest.approx({k: comb(8, k) / 4**8 for k in range(9)}, abs=1e-10)


def test_atoms_of_a_mixed_service_in_pairs():
    # A service takes no time, exactly 2, or 1 plus an exponential time.
    service = Rational(1, 4) + exp(-2 * s) / 2 + exp(-s) / (4 + 4 * s)
    result = solve_queue(service, rate="1/6", batch=z**2)
    assert result.service_time.atoms(9) == {0: 0.25, 2: 0.5}
    assert result.service_time.cdf(2) == pytest.approx(float(1 - mp.exp(-1) / 4), abs=1e-6)
    # Half of the pairs find the system empty. Of those, the first takes one service and the second two.
    assert result.sojourn_time.atoms(9) == {0: (1 / 4 + 1 / 16) / 4, 2: (1 / 2 + 1 / 4) / 4, 4: 1 / 16}
    assert number(result.delay.atom(2)) == 0.125


@pytest.mark.parametrize(
    ("service", "message"),
    [
        (exp(-s) / (2 - exp(-s)), r"atoms of .* cannot be found"),
        ((2**-s + 1 / (1 + s)) / 2, r"atoms of .* cannot be found"),  # one lies at log 2
        ((11 / (1 + s) - exp(-s)) / 10, "the mass -1/10 at 1"),
        ((exp(s) + 9 * exp(-s)) / 10, "the mass 1/10 at -1"),
    ],
    ids=str,
)
def test_atoms_that_cannot_be_given_are_reported(service, message):
    queue = solve_queue(service, rate=0.1)
    for ask in (queue.delay.cdf, queue.service_time.atoms):
        with pytest.raises(symgap.InputError, match=message):
            ask(1)


def test_solutions_and_distributions_can_be_pickled():
    for solution in (solve_queue(exp(-s), rate=0.5), symgap.solve(symgap.load("one_gap"), prove=True)):
        for name in ("delay", "queue_at_departure"):
            mean = getattr(solution, name).mean
            assert pickle.loads(pickle.dumps(getattr(solution, name))).mean == mean
            copy = pickle.loads(pickle.dumps(mean))
            assert (str(copy), getattr(copy, "enclosure", None)) == (
                str(mean),
                getattr(mean, "enclosure", None),
            )
