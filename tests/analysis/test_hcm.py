"""The control delay, the level of service and the manual's own formulas."""

from fractions import Fraction
from math import sqrt

import pytest

import symgap
from tests.support import scenario


def solved(flow, period, **options):
    return symgap.solve(
        symgap.load("one_gap").updated({"minor.flow": flow, "model.period": period}), **options
    )


@pytest.mark.parametrize(("flow", "delay", "letter"), [(250, "18.8470", "C"), (550, "90.4899", "F")])
def test_the_control_delay_is_the_sojourn_time_plus_five_seconds(flow, delay, letter):
    result = solved(flow, 900)
    assert (str(result.control_delay), result.level_of_service) == (delay, letter)


@pytest.mark.parametrize("options", [{}, {"prove": True}, {"digits": 2}], ids=str)
@pytest.mark.parametrize(("limit", "letters"), [(10, "AB"), (15, "BC"), (25, "CD"), (35, "DE"), (50, "EF")])
def test_a_limit_belongs_to_the_better_letter(limit, letters, options):
    """A lone driver on an empty road takes just the merging time."""
    for excess, letter in zip((0, Fraction(1, 10**20)), letters, strict=True):
        lone = scenario(0, [(1, limit - 5 + excess, 60)], 0)
        assert symgap.solve(lone, **options).level_of_service == letter


def test_above_capacity_it_is_f_whatever_the_delay():
    below, above = solved(504, 60, digits=3), solved(505, 60, digits=3)
    assert above.control_delay < 35
    assert below.level_of_service < above.level_of_service == "F"
    assert solved(505, None).level_of_service == "F"


@pytest.mark.parametrize("flow", [250, 600])
def test_the_manuals_formulas(flow):
    result = solved(flow, 900).as_floats()
    c, hours = 504.64781, 0.25
    x = flow / c
    delay = 3600 / c + 900 * hours * (x - 1 + sqrt((x - 1) ** 2 + 3600 / c * x / (450 * hours))) + 5
    queue = 900 * hours * (x - 1 + sqrt((x - 1) ** 2 + 3600 / c * x / (150 * hours))) * c / 3600
    assert (result.hcm_control_delay, result.hcm_queue_95) == pytest.approx((delay, queue), rel=5e-6)


def test_without_a_period_they_are_their_limits():
    steady, long = (solved(250, period, digits=6).as_floats() for period in (None, 10**6))
    assert (steady.hcm_control_delay, steady.hcm_queue_95) == pytest.approx(
        (long.hcm_control_delay, long.hcm_queue_95), rel=1e-3
    )
