"""A scenario that is written reads back as itself."""

import tomllib

import pytest
from hypothesis import given, settings

import symgap
from symgap import GapLaw, Profile, Scenario
from symgap.scenario import toml
from symgap.scenario.scenario import from_tables
from symgap.scenario.writer import as_toml
from tests.support import REFERENCE, stable_scenarios


def read_back(scenario):
    return from_tables(toml.parse(as_toml(scenario, [], str)))


@pytest.mark.parametrize("path", sorted(REFERENCE.rglob("*.toml")), ids=lambda path: path.stem)
def test_the_reference_scenarios(path):
    assert read_back(symgap.load(path)) == symgap.load(path)


@given(stable_scenarios())
@settings(max_examples=10, deadline=None, derandomize=True)
def test_random_scenarios(scenario):
    assert read_back(scenario) == scenario


def test_laws_weights_and_a_period():
    law = GapLaw("gamma", mean="19/3", standard_deviation=1, minimum=4, maximum=12)
    profiles = [
        Profile(merging_time=3, critical_gaps=law, consistent=True, impatience=0, share="1/3"),
        Profile(merging_time=3, critical_gaps=[5, f"6.{'0' * 40}1"], weights=[1, 2], share="2/3"),
    ]
    scenario = Scenario(0, profiles, 0, period=900, initial_queue=3)
    assert read_back(scenario) == scenario


def test_names_and_comments_stay_text():
    name = 'a"\n[major]\nflow = 1 # \\ \x7f\u202e “é” 🚗'
    text = as_toml(
        Scenario(600, [Profile(merging_time=3, critical_gaps=6, name=name)]), [name], lambda _: name
    )
    profile = {"name": name, "share": 1, "merging_time": 3, "critical_gaps": [6]}
    assert tomllib.loads(text) == {"major": {"flow": 600}, "profiles": [profile]}
