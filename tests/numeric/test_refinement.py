from fractions import Fraction
from types import SimpleNamespace

import pytest

from symgap import PrecisionError
from symgap.numeric.arithmetic import Flint
from symgap.numeric.decimals import decimal_string, rounded, rounded_fraction
from symgap.numeric.refinement import Refinement
from tests.support import mp


def confirmed(function, x, digits=15, guard=0, double=False, **options):
    refinement = Refinement(
        lambda x: SimpleNamespace(arithmetic=x), Flint, digits, guard, lost_in_double=0 if double else None
    )
    return decimal_string(
        refinement.confirm(
            lambda level: function(level.arithmetic, level.arithmetic.samples([x], 0))[:, None],
            "it",
            **options,
        )[0]
    )


def remainder(arithmetic, x):
    return (arithmetic.exp(x) - 1 - x) / x**2


def test_the_guard_saves_a_value_that_two_precisions_miss_alike():
    tiny = Fraction(1, 10**50)
    assert confirmed(remainder, tiny, digits=5) == "-1.0000e+50"
    assert confirmed(remainder, tiny, digits=5, guard=50) == "0.50000"


@pytest.mark.parametrize("exponent", range(1, 20, 2))
def test_double_precision_notices_cancellation(exponent):
    x = mp.mpf(10) ** -exponent
    text = confirmed(remainder, Fraction(1, 10**exponent), 14, exponent, double=True)
    assert len(text) >= 12
    assert text == mp.nstr((mp.expm1(x) - x) / x**2, len(text) - 2, strip_zeros=False)


def test_zero_is_given_only_where_it_may_occur():
    def nothing(arithmetic, x):
        return arithmetic.log(arithmetic.exp(x)) - x

    assert confirmed(nothing, Fraction(1, 3), may_vanish=True) == "0"
    with pytest.raises(PrecisionError, match="it could not be confirmed to 15 digits"):
        confirmed(nothing, Fraction(1, 3))


def test_a_tiny_value_is_not_taken_for_zero():
    assert confirmed(lambda a, x: a.exp(x) - 1, Fraction(1, 10**90), digits=3, may_vanish=True) == "1.00e-90"


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        ("9.9996", 4, "10.00"),
        ("123456", 6, "123456"),
        ("123456", 1, "1e+5"),
        ("-1/3", 2, "-0.33"),
        ("1e-9", 2, "1.0e-9"),
    ],
)
def test_text_has_exactly_the_digits(value, digits, text):
    assert decimal_string(rounded_fraction(Fraction(value), digits)) == text


def test_both_parts_of_a_complex_value_end_at_one_place():
    assert str(rounded(mp.mpc("1.23456", "0.00123456"), 5)) == "1.2346 + 0.0012*I"
    assert str(rounded(mp.mpc("1.23456", "1e-9"), 5)) == "1.2346"
    assert str(rounded(mp.mpc("0.66043", "-0.000947"), 3)) == "0.66 - 0.001*I"
    assert str(rounded(mp.mpc(0, "2.5e-400000000000000000000"), 3)) == "2.5e-400000000000000000000*I"


@pytest.mark.parametrize(("value", "text"), [("2.3500000000000001", "2.4"), ("2.3499999999999999", "2.3")])
def test_rounding_looks_past_the_next_few_digits(value, text):
    assert decimal_string(rounded(mp.mpf(value), 2)) == text
    assert decimal_string(rounded_fraction(Fraction(value), 2)) == text
