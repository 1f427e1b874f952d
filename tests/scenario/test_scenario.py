import dataclasses
import pickle
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from symgap import InputError, LimitError, Platoon, Profile, Scenario, ScenarioWarning, load


def car(**changes):
    return Profile(**{"merging_time": 4, "critical_gaps": [5, 6]} | changes)


@pytest.mark.parametrize(
    "share", [0.9, "0.9", "9/10", " 90 % ", Decimal("0.9"), np.float64(0.9), np.float32(0.9)]
)
def test_a_number_is_the_decimal_that_it_prints_as(share):
    assert car(share=share).share == Fraction(9, 10)


@pytest.mark.parametrize("gaps", [5, "5", [5], [[5]], np.array([5.0]), np.array(5), range(5, 6)])
def test_one_gap_in_any_form_is_one_row(gaps):
    assert car(critical_gaps=gaps).critical_gaps == ((5,),)


def test_probabilities_are_equal_by_default_and_the_last_row_repeats():
    assert car(critical_gaps=[5, 6, 7]).probabilities_at(9) == (Fraction(1, 3),) * 3
    table = car(probabilities=[[1, 0], [0.25, 0.75]])
    assert [table.probabilities_at(attempt)[0] for attempt in (1, 2, 3)] == [1, 0.25, 0.25]
    with pytest.raises(InputError, match="counted from 1"):
        table.probabilities_at(0)


def test_a_short_row_is_filled_with_gaps_that_never_occur():
    profile = car(critical_gaps=[[5, 6], [4.5]])
    assert profile.critical_gaps == ((5, 6), (4.5, 4.5))
    assert profile.probabilities == ((0.5, 0.5), (1, 0))


def test_the_edges_of_the_model_are_valid():
    edge = car(critical_gaps=[4, 6], probabilities=[0, 1], impatience=0)
    scenario = Scenario(0, [edge, car(share=0)], attempts=1)
    assert (scenario.major_flow, scenario.minor_flow, scenario.platoon.mean) == (0, None, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"merging_time": 5.5}, "merging_time is 5.5, longer than the gap of 5 "),
        ({"merging_time": 0}, "merging_time is 0"),
        ({"merging_time": [4]}, "merging_time is a list"),
        ({"merging_time": "400%"}, "merging_time is '400%', but it is not a proportion"),
        ({"merging_time": "3,5"}, "merging_time is '3,5', where the comma is ambiguous"),
        ({"merging_time": True}, "merging_time is 'True'"),
        ({"critical_gaps": []}, "critical_gaps is empty"),
        ({"critical_gaps": {5, 6}}, "critical_gaps"),
        ({"critical_gaps": [5, -6]}, "critical_gaps.2 is -6"),
        ({"critical_gaps": [[5], [float("nan")]]}, "critical_gaps.2.1 is 'nan'"),
        ({"critical_gaps": [5, [6]]}, "mixes numbers and rows"),
        ({"critical_gaps": [[[5]]]}, "critical_gaps.1 is a list"),
        ({"critical_gaps": [[6], [5]], "impatience": 0.9}, "impatience is 0.9, but critical_gaps"),
        ({"probabilities": [1]}, "probabilities has length 1 and critical_gaps 2"),
        ({"probabilities": [[0.5, 0.5], [0.5, 0.4]]}, r"probabilities.2 \(0.5, 0.4\) sum to 0.9,"),
        ({"impatience": 1.1}, "impatience is 1.1: give a number from 0 to 1$"),
        ({"share": 90}, 'share is 90: .* "90%"'),
        ({"name": ["car"]}, "name is"),
    ],
)
def test_an_invalid_profile_names_the_field_and_the_value(changes, message):
    with pytest.raises(InputError, match=message):
        car(**changes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sizes": [0, 1]}, "sizes.1 is 0"),
        ({"sizes": [1.5]}, "sizes.1 is 1.5"),
        ({"sizes": [2, 2]}, "sizes has 2 more than once"),
        ({"probabilities": [1]}, "sizes is missing"),
        ({"sizes": [1, 2], "probabilities": [1]}, "length 1 and sizes 2"),
        ({"geometric_mean": 0.5}, "geometric_mean is 0.5"),
        ({"geometric_mean": 2, "sizes": [1]}, "one or the other"),
    ],
)
def test_an_invalid_platoon_names_the_field_and_the_value(arguments, message):
    with pytest.raises(InputError, match=message):
        Platoon(**arguments)


def test_shares_are_told_their_sum_and_about_fractions():
    with pytest.raises(InputError, match=r'sum to 0\.999, not 1.*"1/3"'):
        Scenario(500, [car(share=0.333)] * 3)
    assert Scenario(500, [car(share="1/3")] * 3).profiles[2].share == Fraction(1, 3)


def test_the_limits_lie_above_real_use():
    profiles = [car(critical_gaps=range(5, 25), share=0.1)] * 10
    scenario = Scenario(500, profiles, 100, Platoon(sizes=range(1, 201)), attempts=10_000)
    assert scenario.platoon.mean == Fraction(201, 2)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Scenario("1e999999999", car()),
        lambda: Scenario(10**5000, car()),
        lambda: Scenario(500, car(), attempts=10**7),
        lambda: Scenario(500, [car(share=0)] * 1000),
        lambda: car(critical_gaps=range(5, 10**12)),
        lambda: car(name="x" * 10_000),
        lambda: Platoon(sizes=10**6),
        lambda: Platoon(geometric_mean=10**6),
    ],
)
def test_past_the_limits_is_refused(build):
    with pytest.raises(LimitError):
        build()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0.14, car()), "major.flow is 0.14.* per second, write 504"),
        ((500, car(), 24_000), "minor.flow is 24000.* per day"),
        ((500, car(critical_gaps=6200)), "profiles.1.critical_gaps has 6200.* milliseconds"),
        ((500, car(merging_time=0.05, name="car")), "profiles.car.merging_time is 0.05.* minutes"),
    ],
)
def test_a_likely_wrong_unit_gets_a_warning(arguments, message):
    with pytest.warns(ScenarioWarning, match=message) as caught:
        Scenario(*arguments)
    assert caught[0].filename == __file__


def test_ordinary_values_get_no_warning():
    with warnings.catch_warnings(record=True, action="always") as caught:
        Scenario(0, car(), 1)
        Scenario(2200, car(critical_gaps=60))
    assert not caught


def test_a_scenario_is_a_value():
    scenario = load("example2")
    assert {scenario: 1}[pickle.loads(pickle.dumps(scenario))] == 1
    assert dataclasses.replace(scenario, major_flow=0.5e3).major_flow == 500
    assert dataclasses.replace(Platoon(geometric_mean=2), geometric_mean=3).mean == 3
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.major_flow = 1


def test_a_name_stays_text_on_display():
    scenario = Scenario(500, car(name="<b>\x1b[31m\ncar"))
    assert scenario.label(0) == r"<b>\x1b[31m\ncar"
    assert "&lt;b&gt;" in scenario._repr_html_()
    assert "Major flow: 500 veh/h" in str(scenario)
    assert Scenario(500, car()).label(0) == "profile 1"
