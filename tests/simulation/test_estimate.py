import numpy as np
import pytest
from mpmath import fp

from symgap.simulation import Estimate
from symgap.simulation.estimate import Estimator, student_quantile


@pytest.mark.parametrize("probability", [0.75, 0.975, 0.995, 0.99995])
def test_the_quantile_inverts_students_distribution(probability):
    t = student_quantile(probability, 255)
    tail = fp.quad(lambda x: (1 + x * x / 255) ** -128, [t, t + 3, 30]) / (255**0.5 * fp.beta(0.5, 127.5))
    assert tail == pytest.approx(1 - probability, rel=1e-3)


def test_equal_counts_give_the_textbook_interval():
    sample = np.random.default_rng(1).normal(5, 2, 121)
    estimate = Estimator(0.95).ratio(10 * sample, np.full(121, 10.0))
    assert estimate.value == pytest.approx(sample.mean())
    assert estimate.half_width == pytest.approx(1.980 * sample.std(ddof=1) / 11, rel=1e-4)


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(515.3412, 0.4321), "515.34 ± 0.43"),
        (Estimate(1354.4, 170.2), "1350 ± 170"),
        (Estimate(1200, 0), "1200 ± 0"),
        (Estimate(2.5e-30, 1.2e-32), "2.5000e-30 ± 1.2e-32"),
    ],
)
def test_the_value_is_shown_to_the_place_of_its_interval(estimate, text):
    assert str(estimate) == text


def test_a_mean_over_four_vehicles_is_not_reliable():
    totals, counts = np.zeros(256), np.zeros(256)
    totals[:4], counts[:4] = [7, 8, 9, 10], 1
    assert not Estimator(0.99).ratio(totals, counts).reliable
