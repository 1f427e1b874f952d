"""A power series on a circle, from its values at fewer points."""

import numpy as np
import pytest

from symgap.numeric.arithmetic import Double
from symgap.numeric.circles import resampled, upper_half


@pytest.mark.parametrize(
    ("function", "is_cheaper"),
    [
        (lambda z: np.exp(z) / (3 - z), True),
        # The power 100 looks like the power 4 at the first 32 and 96 nodes, and leaves the last terms at 0.
        (lambda z: 1 + z**100, True),
        (lambda z: 1 / (1 - z), False),
    ],
)
def test_the_values_are_the_functions_own_however_few_were_computed(function, is_cheaper):
    doubles, computed = Double(disturbed=False), []
    points = upper_half(doubles, 2048) * 0.99
    values = resampled(doubles, lambda z: computed.extend(z) or function(z), points)
    assert abs(values - function(points)).max() < 1e-13
    assert (len(computed) < len(points)) == is_cheaper
