"""The queue without Assumption 1, against reference values, the paper's model and two other methods."""

from fractions import Fraction

import numpy as np
import pytest

import symgap
from symgap import Platoon
from symgap.traffic import outcomes
from tests import oracles
from tests.support import REFERENCE_NAMES, agree, mp, number, part_like, reference, scenario
from tests.traffic.checks import (
    assert_as_chain,
    assert_as_reference,
    assert_as_simulated,
    pairs,
    random_scenario,
)

FULL = {"model.reuse": "full"}
QUICK_AND_SLOW = [(0.6, 2.5, 3.5), (0.4, 3, 11)]


def full(major, profiles, minor=None, **options):
    return scenario(major, profiles, minor, reuse="full", **options)


EDGES = {
    "a gap equal to a lag": full(500, [(0.7, 3, 5), (0.3, 4, [9, 12])], 150),
    "a gap equal to a lag that was passed on": full(500, [(0.7, 3, 4), (0.3, 4, 14)], 80),
    "a gap equal to a shrunken lag": full(500, [(0.7, 3, 4), (0.3, 4, 12, {"impatience": 0.5})], 150),
    "a gap equal to the merging time": full(500, [(0.5, 3, [3, 10]), (0.5, 4, 4)], 150),
    "sums that never coincide": full(400, [(0.4, "2.718", 3), (0.4, "3.1416", 4), (0.2, 5, 12)], 100),
    "gaps that grow": full(300, [(1, 2, [[3, 4], [7, 9]])], 100),
    "a gap that only retries have": full(
        400, [(1, 3, [4, 12], {"probabilities": [[1, 0], [0.5, 0.5]]})], 150
    ),
    "equal rates": full(150, QUICK_AND_SLOW, 150),
    "one attempt": full(500, [(1, 3, [4, 12], {"impatience": 0.5})], 150, attempts=1),
    "platoons of one size": full(400, QUICK_AND_SLOW, 120, platoon=Platoon(sizes=3)),
    "geometric platoons": full(400, QUICK_AND_SLOW, 120, platoon=Platoon(geometric_mean=1.5)),
}


@pytest.mark.parametrize("name", ["example2_full", "long_trucks_full"])
def test_twenty_five_digits(name):
    given, expected = reference(f"roads/{name}")
    found = symgap.solve(given, digits=25).to_dict(moments=4, pmf=8)
    assert part_like(found, expected) == expected
    assert found["capacity_full_reuse"] == found["capacity"]
    assert_as_reference(symgap.solve(given, double=True), expected)


@pytest.mark.parametrize("name", REFERENCE_NAMES)
def test_the_capacity_is_the_true_one_to_fifty_digits(name):
    given, expected = reference(name)
    assert str(symgap.solve(given.updated(FULL), digits=50).capacity) == expected["capacity_full_reuse"]


@pytest.mark.parametrize("name", ["one_gap", "gap_table", "example1"])
def test_the_general_method_gives_the_papers_model_under_the_reuse_condition(name, monkeypatch):
    given, expected = reference(name)
    # Room for lags that nobody leaves, in which two drivers in a row would fit
    shortest = min(given.profiles, key=lambda profile: min(profile.critical_gaps[0]))
    longest = min(shortest.critical_gaps[0]) + shortest.merging_time + 1
    monkeypatch.setattr(outcomes, "longest_lag", lambda types: longest)
    result = symgap.solve(given.updated(FULL), **{"digits": 25} if name == "one_gap" else {"double": True})
    assert result._model.outcomes.cells.depth == 2
    for key in ("delay", "queue_at_departure", "queued_service_time"):
        found = getattr(result, key).moments(2)
        assert all(map(agree, found, expected[key]["moments"], [25 if name == "one_gap" else 10] * 2))


@pytest.mark.parametrize("name", EDGES)
def test_edge_cases_against_the_chain_on_nodes(name):
    assert_as_chain(EDGES[name])


@pytest.mark.parametrize("seed", range(2))
def test_random_scenarios_against_the_simulator(seed):
    given = random_scenario(np.random.default_rng(seed), reuse="full")
    assert not symgap.solve(given).reuse_condition_holds
    assert_as_simulated(given, seed)


def test_the_enclosures_hold_the_reference_values():
    given, expected = reference("roads/example2_full")
    found = symgap.solve(given, digits=6, prove=True).to_dict(moments=4, pmf=8)
    for (low, high), value in pairs(found["enclosures"], expected):
        assert mp.mpf(low) <= mp.mpf(value) <= mp.mpf(high)


def test_mpmath_gives_the_digits_of_flint():
    given = EDGES["a gap equal to a lag"]
    flint, mpmath = (symgap.solve(given, digits=8, arithmetic=x).delay.mean for x in ("flint", "mpmath"))
    assert flint == mpmath


def test_an_empty_road_gives_the_formula_of_pollaczek_and_khinchine():
    rate, mean, square = Fraction(1, 6), Fraction(27, 10), Fraction(735, 100)
    delay = symgap.solve(full(0, QUICK_AND_SLOW, 600), digits=20).delay
    assert agree(delay.mean, rate * square / (2 * (1 - rate * mean)), 20)


def test_transforms_against_the_chain_and_where_their_formulas_read_0_over_0():
    """With single arrivals, those left behind came during the sojourn time. So z = 0 is s = λ."""
    result = symgap.solve(full(400, [(0.6, 2.5, 3.5), (0.4, 3, 8)], 180), digits=12)
    empty = result.queue_at_departure.pmf(0)
    assert agree(result.sojourn_time.transform("1/20"), empty, 12)
    assert agree(result.queue_at_departure.transform(0), empty, 12)
    assert agree(result.delay.atom(0), empty, 12)
    assert agree(result.sojourn_time.transform(0), 1, 12)
    series = mp.polyval([number(p) for p in result.queue_at_departure.probabilities(12)][::-1], 0.125j)
    assert agree(result.sojourn_time.transform(0.05 - 0.00625j), series, 11)


def test_a_long_gap_with_five_profiles_is_within_the_limits():
    profiles = [(0.3, 2.1, 3.4), (0.3, 2.4, 4.1), (0.2, 2.9, 5.3), (0.1, 3.3, 6.7), (0.1, 4.7, 20)]
    given = full(400, profiles)
    found = symgap.solve(given, double=True).capacity
    assert float(found) == pytest.approx(oracles.capacity(given, True), rel=1e-9)


@pytest.mark.parametrize(
    ("profiles", "message"),
    [
        ([(0.5, 1, 1), (0.5, 4, 190)], "drivers who can share one gap"),
        ([(0.2, 1 + Fraction(1, n), 2) for n in (7, 11, 13, 17)] + [(0.2, 4, 40)], "round them"),
    ],
)
def test_a_scenario_past_the_limits_is_refused_before_any_work(profiles, message):
    with pytest.raises(symgap.LimitError, match=message):
        symgap.solve(full(100, profiles))


def test_the_papers_types_are_refused():
    with pytest.raises(symgap.InputError, match="full reuse"):
        symgap.solve(EDGES["equal rates"]).boundary()
