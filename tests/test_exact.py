from fractions import Fraction

import mpmath
import pytest

from symgap import InputError
from symgap.exact import exact


def test_an_mpmath_number_is_read_at_its_own_precision():
    with mpmath.workdps(60):
        third, tenth, power = mpmath.mpf(1) / 3, mpmath.mpf("0.1"), mpmath.mpf(2) ** -100
    with mpmath.workdps(5):
        assert abs(exact(third, "x") - Fraction(1, 3)) < Fraction(1, 10**59)
        assert (exact(tenth, "x"), exact(power, "x")) == (Fraction(1, 10), Fraction(1, 2**100))
    assert exact(mpmath.mpf(0.9), "x") == Fraction(9, 10)


@pytest.mark.parametrize("text", ["nan", "inf", "1e999999999"])
def test_an_mpmath_number_must_be_finite_and_in_range(text):
    with pytest.raises(InputError, match="x is"):
        exact(mpmath.mpf(text), "x")
