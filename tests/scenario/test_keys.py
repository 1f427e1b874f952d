import warnings
from fractions import Fraction
from pathlib import Path

import pytest

from symgap import InputError, Platoon, Profile, Scenario, ScenarioWarning, load

EXAMPLE = load("example2")
TABLE = load(Path(__file__).parents[1] / "reference" / "gap_table.toml")


def drivers(*names, shares=None):
    shares = shares or [Fraction(1, len(names))] * len(names)
    pairs = zip(names, shares, strict=True)
    return Scenario(500, [Profile(merging_time=2, critical_gaps=5, name=n, share=s) for n, s in pairs])


@pytest.mark.parametrize(
    ("scenario", "key", "value"),
    [
        (EXAMPLE, "major.flow", 750),
        (EXAMPLE, " Profiles.TRUCK.Merging-Time ", 5),
        (EXAMPLE, "profiles.2.critical_gaps", (10, 12)),
        (EXAMPLE, "profiles.truck.critical_gaps.2", 12),
        (EXAMPLE, "profiles.truck.critical_gaps.1.2", 12),
        (EXAMPLE, "profiles.*.impatience", Fraction(9, 10)),
        (EXAMPLE, "minor.platoon.probabilities.3", Fraction(1, 10)),
        (EXAMPLE, "minor.platoon.geometric_mean", None),
        (EXAMPLE, "model.attempts", None),
        (TABLE, "profiles.1.critical_gaps.3.1", 4.5),
        (TABLE, "profiles.1.critical_gaps.2", (5, 6)),
        (load("one_gap"), "profiles.1.critical_gaps", Fraction(31, 5)),
        (drivers("car", "3.5 t. van"), "profiles.3.5 t. van.share", 0.5),
    ],
)
def test_value(scenario, key, value):
    assert scenario.value(key) == value


def test_updated_changes_what_it_names_and_nothing_else():
    assert EXAMPLE.updated({}) == EXAMPLE
    assert TABLE.updated({}) == TABLE
    changes = {"major.flow": "500", "minor.flow": 300, "minor.platoon": "none"}
    assert EXAMPLE.updated(changes | {"profiles.truck.critical_gaps": "[8, 9]"}) == load("example1")


@pytest.mark.parametrize(
    ("changes", "key", "value"),
    [
        ({"profiles.car.share": "80%", "profiles.truck.share": "1/5"}, "profiles.2.share", Fraction(1, 5)),
        ({"profiles.car.probabilities": "[1/4, 75%]"}, "profiles.car.probabilities", (0.25, 0.75)),
        ({"profiles.truck.critical_gaps": [7, 8, 9, 10]}, "profiles.truck.probabilities", (0.25,) * 4),
        ({"profiles.*.impatience": 1}, "profiles.truck.impatience", 1),
        ({"profiles.truck.name": "[bus]"}, "profiles.2.name", "[bus]"),
        ({"minor.flow": "none"}, "minor.flow", None),
        ({"model.attempts": "5"}, "model.attempts", 5),
    ],
)
def test_updated(changes, key, value):
    assert EXAMPLE.updated(changes).value(key) == value


def test_one_kind_of_platoon_replaces_the_other():
    geometric = Platoon(geometric_mean=2)
    assert EXAMPLE.updated({"minor.platoon.geometric_mean": 2}).platoon == geometric
    assert EXAMPLE.updated({"minor.platoon": "{ geometric_mean = 2 }"}).platoon == geometric
    assert TABLE.updated({"minor.platoon.sizes": 3}).platoon == Platoon(sizes=[3])


def test_updated_leaves_the_callers_lists_alone():
    gaps = [7, 8]
    result = EXAMPLE.updated({"profiles.2.critical_gaps": gaps, "profiles.2.critical_gaps.1": 6})
    assert (result.profiles[1].critical_gaps, gaps) == (((6, 8),), [7, 8])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"major.flwo": 1}, r"did you mean major\.flow\?"),
        ({"flow": 1}, r"major\.flow or minor\.flow"),
        ({"impatience": 1}, r"did you mean profiles\.car\.impatience"),
        ({"profiles.truk.share": 1}, r"did you mean truck\?"),
        ({"profiles.0.share": 1}, "car, truck, 1, 2"),
        ({"profiles.car.impatiance": 1}, r"did you mean impatience\?"),
        ({"profiles.car.critical_gaps.3": 7}, "no entry 3: give one from 1 to 2"),
        ({"major.flow.1": 7}, "not a list"),
        ({"profiles.car.share": 0.8}, "sum to 0.9,"),
        ({"profiles.car.share": "none"}, "cannot be left out"),
        ({"profiles.car.critical_gaps": "5,6"}, "comma is ambiguous"),
        ({"profiles.car.critical_gaps": "[5, 6"}, "not valid TOML"),
        ({"profiles.car.merging_time": 7}, r"profiles\.car\.merging_time is 7"),
        ({"minor.platoon": "{ geometric = 2 }"}, "did you mean geometric_mean"),
        ({"minor.platoon": 3}, "minor.platoon is 3: give"),
        ({"model.attempts": 2.5}, "model.attempts is 2.5"),
    ],
)
def test_a_bad_change_is_told_its_mend(changes, message):
    with pytest.raises(InputError, match=message):
        EXAMPLE.updated(changes)


def test_what_a_key_could_mean_in_two_ways_is_refused():
    with pytest.raises(InputError, match="several profiles"):
        drivers("car", "car").value("profiles.car.share")
    with pytest.raises(InputError, match="differs between the profiles"):
        EXAMPLE.value("profiles.*.share")


@pytest.mark.parametrize(
    ("shares", "changes", "expected"),
    [
        ([0.6, 0.3, 0.1], {"profiles.a.share": 0.2}, ["1/5", "3/5", "1/5"]),
        ([0.6, 0.3, 0.1], {"profiles.a.share": 0.2, "profiles.c.share": 0.5}, ["1/5", "3/10", "1/2"]),
        ([1, 0, 0], {"profiles.a.share": 0.5}, ["1/2", "1/4", "1/4"]),
    ],
)
def test_varied_makes_room_for_a_share(shares, changes, expected):
    varied = drivers("a", "b", "c", shares=shares).varied(changes)
    assert [str(profile.share) for profile in varied.profiles] == expected


def test_varied_rescales_only_the_row_of_a_probability():
    varied = TABLE.varied({"profiles.1.probabilities.2.1": 0.25})
    assert varied.profiles[0].probabilities[:2] == ((0.5, 0.5), (0.25, 0.75))
    platoon = EXAMPLE.varied({"minor.platoon.probabilities.1": 0}).platoon
    assert platoon.probabilities == (0, 0.75, 0.25)


def test_varied_takes_the_tiny_steps_of_a_derivative_without_a_warning():
    step = Fraction(1, 10**6000)
    with warnings.catch_warnings(action="error"):
        varied = EXAMPLE.varied({"major.flow": step, "profiles.car.share": Fraction(9, 10) + step})
    assert (varied.major_flow, varied.profiles[1].share) == (step, Fraction(1, 10) - step)
    with pytest.raises(InputError, match="impatience is about 1"):
        EXAMPLE.varied({"profiles.car.impatience": 1 + step})


def test_updated_warns_of_a_wrong_unit():
    with pytest.warns(ScenarioWarning, match="per second"):
        EXAMPLE.updated({"minor.flow": 0.05})


def test_a_name_that_is_another_profiles_number_is_ambiguous():
    scenario = load("example1").updated({"profiles.truck.name": "1"})
    with pytest.raises(InputError, match="another's number"):
        scenario.updated({"profiles.1.impatience": 0.5})
