"""A power series on a circle, from its values at fewer points."""

import numpy as np
import pytest

from symgap.numeric.arithmetic import Double, DoubleDouble, Flint
from symgap.numeric.circles import CauchyCircle, Tables, interpolant, upper_half


@pytest.mark.parametrize(
    ("function", "is_real", "is_cheaper"),
    [
        (lambda z: np.exp(z) / (3 - z), True, True),
        (lambda z: np.exp(1j * z) / (2j - z), False, True),
        # At few nodes the power 100 looks like a low one, and leaves the last terms at 0.
        (lambda z: 1 + z**100 / 1000, True, True),
        # This power is the same at all of the first 56 nodes, and at every seventh of a turn.
        (lambda z: 1 + z**112 / 1000, True, True),
        (lambda z: 1 / (1 - z), True, False),
        # A pole inside the circle makes it no power series at all.
        (lambda z: 1 / (z - 0.3), True, False),
    ],
)
def test_the_values_are_the_functions_own_however_few_were_computed(function, is_real, is_cheaper):
    doubles, computed = Double(disturbed=False), []
    points = upper_half(doubles, 2048) * 0.99
    found = interpolant(
        doubles, lambda z: computed.extend(z) or function(z), np.array([0.99]), 2048, is_real=is_real
    )
    assert abs(found(points) - function(points)).max() < 1e-13
    assert (len(computed) < len(points)) == is_cheaper


def test_one_polynomial_gives_the_coefficients_on_circles_of_two_sizes():
    pairs, computed = DoubleDouble(1), []
    tables = Tables(lambda z: computed.append(len(z)) or 1 / (3 - z))
    for count in (200, 400):
        circle = CauchyCircle.for_coefficients(pairs, count, 0)
        found = circle.coefficients(tables.on(pairs, circle.log_radius, circle.nodes)(circle.points), 12)[0]
        assert all(abs(pairs.exported(x) * 3 ** (n + 1) - 1) < 1e-20 for n, x in enumerate(found))
    assert sum(computed) < 100


def test_numbers_without_a_fast_product_keep_the_function():
    assert interpolant(Flint(20), abs, Flint(20).array([1]), 10**6) is abs
