"""The solver against the simulator. They share nothing but the scenario."""

from pathlib import Path

import pytest

from symgap import InputError, Platoon, Profile, Scenario, load, simulate, solve
from symgap.verification import SideBySide

REFERENCE = Path(__file__).parents[1] / "reference"
SURE = 0.99999


def results(entry):
    """Every object of the JSON that holds an estimate."""
    if isinstance(entry, dict) and "estimate" in entry:
        return [entry]
    parts = entry.values() if isinstance(entry, dict) else entry if isinstance(entry, list) else ()
    return [result for part in parts for result in results(part)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "times"),
    [
        (load("example1"), [0, 3.9, 4, 4.5, 5, 8, 9, 12.5, 40]),
        (load(REFERENCE / "gap_table.toml"), [0, 3.5, 4.5, 7, 8, 20]),
        (
            Scenario(
                900,
                [Profile(merging_time=3, critical_gaps=[4, 7], impatience=0.5)],
                250,
                Platoon(sizes=[3]),
                attempts=3,
            ),
            [0, 3, 6, 9, 25],
        ),
    ],
    ids=["example1", "gap_table", "platoons of 3"],
)
def test_moments_and_distributions_agree_when_the_reuse_condition_holds(scenario, times):
    simulation = simulate(scenario, vehicles=1_024_000, confidence=SURE, cdf_at=times)
    both = SideBySide(simulation, solve(scenario), pmf=6).to_dict()
    assert both["reuse_condition_holds"]
    assert len(results(both)) == 3 + 9 * 2 + 6 * len(times) + 3 * 6 + 2
    assert [result for result in results(both) if not result["inside"] or result["approximate"]] == []
    assert all(float(p["high"]) - float(p["low"]) < 0.02 for p in both["delay"]["cdf"].values())


@pytest.mark.parametrize(
    "profiles",
    [
        [
            Profile(merging_time=2, critical_gaps=[2, 3.5], share=0.6),
            Profile(merging_time=2.7, critical_gaps=[[5, 6], [4, 9]], probabilities=[0.2, 0.8], share=0.25),
            Profile(merging_time=5, critical_gaps=[22, 30], impatience=0.8, share=0.15),
        ],
        [Profile(merging_time=2, critical_gaps=[2, 20], probabilities=[0.3, 0.7], impatience=0.7)],
    ],
)
def test_the_true_capacity_agrees_when_long_gaps_hold_many_cars(profiles):
    scenario = Scenario(450, profiles)
    simulation, solution = simulate(scenario, vehicles=1_024_000, confidence=SURE), solve(scenario)
    both = SideBySide(simulation, solution).to_dict()
    assert both["capacity"]["inside"]
    assert solution.capacity not in simulation.capacity
    mean, second = both["saturated_service_time"]["moments"]
    assert (mean["inside"], mean["approximate"], second["approximate"]) == (True, False, True)


def test_a_queue_that_is_stable_only_on_the_real_road_has_estimates_and_no_exact_values():
    profiles = [
        Profile(merging_time=2.5, critical_gaps=[3.5], share=0.3),
        Profile(merging_time=3, critical_gaps=[17], share=0.7),
    ]
    scenario = Scenario(500, profiles, 145)
    both = SideBySide(simulate(scenario, vehicles=51_200), solve(scenario))
    assert both.to_dict()["stable"]
    assert both.to_dict()["delay"]["moments"][0]["exact"] is None
    assert "The solver gives no value" in str(both)


def test_both_must_be_of_one_scenario():
    with pytest.raises(InputError, match="different scenarios"):
        SideBySide(simulate(load("example1"), vehicles=20_000), solve(load("example2")))
