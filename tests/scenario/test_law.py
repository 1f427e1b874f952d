from fractions import Fraction

import pytest
from mpmath import MPContext

import symgap
from symgap import GapLaw, InputError
from symgap.plots.labels import key_label

mp = MPContext()
GAPS = "profiles.car.critical_gaps"
LOGNORMAL = symgap.load("lognormal")


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("", "{law=gamma, mean=6, standard_deviation=1}", "maximum is missing: the attempts .* maximum = 10"),
        ("", "{law=uniform, minimum=4}", "needs its upper end"),
        ("", "{law=gamma, mean=6, maximum=9}", "standard_deviation is missing"),
        ("", "lognormal", "only names a law"),
        (".law", "weibull", "uniform, normal, lognormal, gamma"),
        (".law", "uniform", "has only its ends"),
        (".standard_deviation", 0, "give a time above 0"),
        (".standard_deviation", -1, "give a time above 0"),
        (".minimum", 3, "below the merging_time of 3.3"),
        (".minimum", 12, "leaves the law no mass"),
        (".mean", 6200, "leave the law no mass"),
    ],
)
def test_bad_input_is_refused_with_its_cause(key, value, message):
    with pytest.raises(InputError, match=message):
        LOGNORMAL.updated({GAPS + key: value})


def test_a_law_may_be_written_as_people_type_it():
    typed = {"Law": "Log-Normal", "mean": "6.2 s", "Standard deviation": "3/2", "maximum": 12}
    assert LOGNORMAL.updated({GAPS: typed, "profiles.car.consistent": "TRUE"}) == LOGNORMAL


def test_the_minimum_is_the_merging_time_unless_it_is_set():
    assert LOGNORMAL.value(f"{GAPS}.minimum") == Fraction("3.3")
    assert LOGNORMAL.updated({"profiles.car.merging_time": 4}).value(f"{GAPS}.minimum") == 4
    assert LOGNORMAL.updated({f"{GAPS}.minimum": 5}).value(f"{GAPS}.minimum") == 5


@pytest.mark.parametrize(
    ("name", "tail"), [("normal", mp.ncdf(-5.5)), ("gamma", mp.gammainc(36, 69, regularized=True))]
)
def test_the_mass_in_the_far_upper_tail(name, tail):
    law = GapLaw(name, mean=6, standard_deviation=1, minimum=11.5, maximum=100)
    assert law.mass(Fraction(3)) == pytest.approx(float(tail), rel=1e-6)


def test_a_cut_of_more_than_one_percent_is_noted_with_the_mean_that_remains():
    assert not LOGNORMAL.notes
    upper_half = {"law": "normal", "mean": 6, "standard_deviation": 1, "minimum": 6, "maximum": 20}
    (note,) = LOGNORMAL.updated({GAPS: upper_half}).notes
    assert "removes 50% " in note
    assert f"a mean of {6 + float(mp.sqrt(2 / mp.pi)):.4g} s" in note


def test_a_plot_names_the_parameter():
    assert str(key_label(LOGNORMAL, f"{GAPS}.maximum", "s")) == "maximum of the critical gap (s)"
