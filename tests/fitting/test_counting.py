"""The counted capacity, against counts by hand, a plain loop and classical formulas."""

import numpy as np
import pytest
from scipy import stats

import symgap
from symgap import GapLaw, Profile, Scenario
from symgap.fitting.counting import count, hourly, vehicles_in
from tests.fitting import roads

ONE_GAP = symgap.load("one_gap")


def test_one_gap_is_counted_exactly_also_at_ties():
    headways = np.array([0, 6.19, 6.2, 9.49, 9.5, 12.8, 39.2])
    assert list(vehicles_in(ONE_GAP, headways)) == [0, 0, 1, 1, 2, 3, 11]


def test_one_impatient_gap_is_counted_exactly():
    """The gaps of the attempts are 7, 5 and 4 s. The next driver first tries what is left."""
    drivers = Profile(merging_time=3, critical_gaps=7, impatience=0.5)
    headways = np.array([6, 4.9, 4, 5, 4.5, 3.9, 13])
    assert list(vehicles_in(Scenario(600, [drivers]), headways)) == [0, 0, 1, 1, 0, 0, 3]
    assert list(vehicles_in(Scenario(600, [drivers], attempts=2), headways)) == [0, 0, 0, 1, 0, 0, 3]


def by_loop(random, headways):
    """Impatient cars that keep a lognormal gap, and trucks that draw afresh from a row for each attempt."""
    total, attempt = 0, 0
    for left in headways:
        while True:
            if not attempt:
                is_car, first = random.random() < 0.7, 0
                while not 3 <= first <= 9:
                    first = roads.lognormal(random, 6, 2)
            row = [8, 12] if not attempt else [6, 10]
            if left < (3 + 0.8**attempt * (first - 3) if is_car else row[random.random() < 0.75]):
                attempt += 1
                break
            total, attempt, left = total + 1, 0, left - (3 if is_car else 5)
    return total


def test_laws_lists_and_impatience_are_counted_as_by_a_plain_loop():
    law = GapLaw("lognormal", mean=6, standard_deviation=2, maximum=9)
    car = Profile(merging_time=3, critical_gaps=law, consistent=True, impatience=0.8, share=0.7)
    truck = Profile(merging_time=5, critical_gaps=[[8, 12], [6, 10]], weights=[1, 3], share=0.3)
    random = np.random.default_rng(0)
    headways = roads.platooned(random, 200)
    totals = [by_loop(random, headways.tolist()) for _ in range(400)]
    counted = vehicles_in(Scenario(600, [car, truck]), headways).sum()
    assert counted == pytest.approx(np.mean(totals), abs=3.5 * stats.sem(totals))


@pytest.mark.parametrize("consistent", [False, True])
def test_a_long_poisson_road_counts_the_classical_capacity(consistent):
    """No gap fits in a lag, so the capacity is q·E[exp(−qT)], or q/E[exp(qT)], over 1 − exp(−qΔ)."""
    q, random = 1 / 3, np.random.default_rng(1)
    headways = random.permutation(stats.expon.ppf((np.arange(12_000) + 0.5) / 12_000, scale=1 / q))
    drivers = Profile(
        merging_time=4, critical_gaps=GapLaw("uniform", minimum=4, maximum=8), consistent=consistent
    )
    gap = stats.uniform(4, 4)
    mean = 1 / gap.expect(lambda u: np.exp(q * u)) if consistent else gap.expect(lambda u: np.exp(-q * u))
    counted = hourly(vehicles_in(Scenario(1200, [drivers]), headways), headways).value
    # The two kinds of driver are 15% apart.
    assert counted == pytest.approx(3600 * q * mean / (1 - np.exp(-4 * q)), rel=0.015)


def test_the_drivers_draws_are_seeded_and_add_little_to_the_interval(monkeypatch):
    scenario, headways = symgap.load("example2"), roads.poisson(np.random.default_rng(2), 1000)
    first = hourly(vehicles_in(scenario, headways), headways)
    assert first == hourly(vehicles_in(scenario, headways), headways)
    monkeypatch.setattr(np.random, "default_rng", lambda _: np.random.Generator(np.random.PCG64(5)))
    assert (
        0
        < abs(hourly(vehicles_in(scenario, headways), headways).value - first.value)
        < first.standard_error / 20
    )


@pytest.mark.parametrize("road", ["bunched", "platooned"])
def test_the_interval_covers_as_often_as_it_claims(road):
    keys = {
        "bunched": {"major.minimum_headway": 2, "major.free_share": 0.7},
        "platooned": {"major.regimes": {"relative_flows": [4, 1], "durations": [60, 120]}},
    }
    true, random = float(symgap.solve(ONE_GAP.updated(keys[road])).capacity), np.random.default_rng(3)
    samples = (getattr(roads, road)(random, 1500) for _ in range(400))
    intervals = [count(x, vehicles_in(ONE_GAP, x)).interval for x in samples]
    assert stats.binomtest(sum(low <= true <= high for low, high in intervals), 400, 0.95).pvalue > 0.001
