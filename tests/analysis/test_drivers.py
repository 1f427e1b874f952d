"""The scanning time, the attempts, and the results by profile."""

import copy
import json
import pickle
from fractions import Fraction
from math import comb

import pytest
from click.testing import CliRunner
from mpmath import MPContext
from sympy import Rational

from symgap import InputError, Platoon, Profile, Scenario, load, sensitivity, solve, sweep
from symgap.cli import main

mp = MPContext()
mp.dps = 40
NAMES = ("scanning_time", "service_time", "sojourn_time", "attempts")
# Two profiles can pass on a truck's lag, and two of the three share a merging time.
MIXED = Scenario(
    500,
    [
        Profile(name="car", share=0.5, merging_time=2.5, critical_gaps=[4, 5], impatience=0.8),
        Profile(name="van", share=0.3, merging_time=3, critical_gaps=6),
        Profile(name="a.b, c", share=0.2, merging_time=3, critical_gaps=[9, 13], impatience=0.5),
    ],
    200,
    Platoon(sizes=[1, 3]),
)
# With shorter lags, only one driver in a row can pass on a lag.
SHALLOW = MIXED.updated({"profiles.3.critical_gaps": [6, 7.5]})
ROADS = {
    "limited reuse": MIXED,
    "full reuse": MIXED.updated({"model.reuse": "full"}),
    "bunched": SHALLOW.updated({"major.minimum_headway": 2, "major.free_share": 0.7, "model.attempts": 4}),
    "regimes": SHALLOW.updated(
        {"major.regimes": {"relative_flows": [3, 1], "durations": [6, 24]}, "model.attempts": 3}
    ),
    "light": MIXED.updated({"minor.flow": 0, "model.reuse": "full"}),
    "alone": MIXED.updated({"minor.flow": 0, "minor.platoon.sizes": [1]}),
}


def close(value, expected, digits=12):
    return abs(Rational(value) - Rational(expected)) <= abs(Rational(expected)) / 10**digits


def test_example_2_has_the_digits_of_a_separate_program():
    result = CliRunner().invoke(
        main, ["solve", "example2", "--by-profile", "--json", "--digits", "30", "--moments", "3"]
    )
    found = json.loads(result.stdout)
    car, truck = found["profiles"]
    assert (car["name"], truck["name"]) == ("car", "truck")
    assert found["scanning_time"]["moments"][2] == "2507.27154485186733211704007170"
    assert car["scanning_time"]["moments"][0] == "4.20548592486423345230910401733"
    assert car["sojourn_time"]["moments"][1] == "1242.78567817938519182169327909"
    assert truck["service_time"]["moments"][2] == "27648.1576762158775776624774399"
    assert truck["sojourn_time"]["moments"][2] == "187516.398651175712347855310926"


def test_a_lone_driver_has_adams_delay_and_a_geometric_number_of_attempts():
    solution = solve(Scenario(720, [Profile(merging_time=3, critical_gaps=6)], 0), digits=25)
    q, success = mp.mpf(1) / 5, mp.exp(-mp.mpf(6) / 5)
    assert mp.almosteq(mp.mpf(str(solution.scanning_time.mean)), (1 / success - 1) / q - 6, 1e-24)
    assert mp.almosteq(mp.mpf(str(solution.scanning_time.atom(0))), success, 1e-24)
    attempts = solution.attempts
    for value, expected in [
        (attempts.variance, (1 - success) / success**2),
        (attempts.pmf(150), success * (1 - success) ** 149),
        (attempts.tail(7), (1 - success) ** 7),
        (attempts.transform("0.5"), success / (1 + success)),
    ]:
        assert mp.almosteq(mp.mpf(str(value)), expected, 1e-24, 0)
    assert (attempts.pmf(0), attempts.cdf(0), float(attempts.tail(0)), attempts.transform(0)) == (0, 0, 1, 0)
    assert attempts.percentile(95) == mp.ceil(mp.log(0.05) / mp.log(1 - success))


@pytest.mark.parametrize("road", ROADS)
def test_the_profiles_add_up_and_differ_from_their_scanning_by_a_merging_time(road):
    solution, profiles = solve(ROADS[road]), MIXED.profiles
    for name in NAMES:
        moments = [getattr(each, name).moment(2) for each in solution.profiles]
        total = sum(Rational(x.share) * Rational(m) for x, m in zip(profiles, moments, strict=True))
        assert close(total, getattr(solution, name).moment(2))
    for each, given in zip(solution.profiles, profiles, strict=True):
        scanning, merging = [1, *map(Rational, each.scanning_time.moments(3))], Rational(given.merging_time)
        assert close(
            sum(comb(3, n) * scanning[n] * merging ** (3 - n) for n in range(4)), each.service_time.moment(3)
        )
        # A driver's delay is over before his profile matters.
        assert close(each.sojourn_time.mean - each.service_time.mean + 1, solution.delay.mean + 1)
        assert close(each.service_time.atom(merging), each.attempts.pmf(1))
        assert close(each.scanning_time.atom(0), each.attempts.pmf(1))


def test_the_attempts_are_those_of_the_types():
    solution = solve(MIXED)
    rows = solution.boundary(6)
    for attempt in range(1, 6):
        of_van = sum(Rational(x.probability) for x in rows if (x.attempt, x.profile) == (attempt, 2))
        assert close(solution.profiles["van"].attempts.pmf(attempt), of_van / Rational(3, 10))


def test_distribution_functions_by_profile_add_up_too():
    solution, times = (
        solve(SHALLOW.updated({"model.attempts": 3, "model.reuse": "full"}), double=True),
        [0, 3.2, 20],
    )
    for name in NAMES[:3]:
        curves = [getattr(each, name).cdf(times, 1e-4) for each in solution.profiles]
        mixed = [0.5 * a + 0.3 * b + 0.2 * c for a, b, c in zip(*curves, strict=True)]
        assert mixed == pytest.approx(getattr(solution, name).cdf(times, 1e-4), abs=2e-4)
    van = solution.profiles[1]
    assert float(van.scanning_time.percentile(90)) + 3 == pytest.approx(
        float(van.service_time.percentile(90)), rel=1e-3
    )


@pytest.mark.parametrize("road", ["limited reuse", "full reuse", "regimes"])
def test_a_proof_holds_the_confirmed_values(road):
    proved, fine = solve(ROADS[road], digits=10, prove=True), solve(ROADS[road], digits=20)
    for value in (
        lambda x: x.scanning_time.variance,
        lambda x: x.attempts.moment(3),
        lambda x: x.profiles[2].attempts.pmf(4),
        lambda x: x.profiles[0].sojourn_time.mean,
    ):
        low, high = map(Fraction, value(proved).enclosure)
        assert low <= Fraction(str(value(fine))) <= high


def test_on_an_empty_road_nobody_scans():
    solution = solve(MIXED.updated({"major.flow": 0}))
    assert (solution.scanning_time.mean, solution.scanning_time.percentile(99)) == (0, 0)
    assert (float(solution.attempts.mean), solution.attempts.variance, solution.attempts.percentile(99)) == (
        1,
        0,
        1,
    )
    assert float(solution.profiles["van"].service_time.mean) == 3
    assert "the service times" not in " ".join(solution.to_dict(by_profile=True, pmf=3)["notes"])


def test_a_profile_with_no_drivers_has_no_results():
    solution = solve(MIXED.varied({"profiles.van.share": 0}), digits=6)
    with pytest.raises(InputError, match="van has a share of 0"):
        solution.profiles["van"].attempts.mean  # noqa: B018
    assert solution.to_dict(by_profile=True)["profiles"][1] == dict.fromkeys(NAMES) | {"name": "van"}


def test_a_profile_goes_by_its_name_or_its_number_in_every_study():
    names = [
        "profiles.a.b, c.attempts.mean",
        "profiles.3.sojourn_time.variance",
        "profiles.VAN.scanning_time.mean",
    ]
    swept = sweep(MIXED, {"major.flow": [300, 500]}, names)
    solution = solve(MIXED).as_floats()
    expected = (
        solution.profiles[2].attempts.mean,
        solution.profiles["3"].sojourn_time.variance,
        solution.profiles["van"].scanning_time.mean,
    )
    assert [swept.column(name)[1] for name in names] == pytest.approx(expected, rel=1e-9)
    with pytest.raises(InputError, match="names no profile"):
        sweep(MIXED, {"major.flow": [300]}, "profiles.lorry.attempts.mean")
    with pytest.raises(InputError, match="a profile has scanning_time"):
        sweep(MIXED, {"major.flow": [300]}, "profiles.van.delay.mean")
    assert '"profiles.a.b, c.attempts.mean",' in solve(MIXED, digits=5).csv(by_profile=True)


def test_the_slope_of_a_lone_drivers_attempts_is_that_of_the_exponential():
    lone = Scenario(720, [Profile(merging_time=3, critical_gaps=6)], 0)
    slope = sensitivity(lone, "profiles.1.attempts.mean", "major.flow", digits=10)
    assert float(slope) == pytest.approx(float(mp.exp(1.2) * 6 / 3600), rel=1e-9)


def test_a_profiles_results_can_be_pickled_and_copied():
    attempts = solve(load("example1"), digits=6).profiles["truck"].attempts
    assert pickle.loads(pickle.dumps(attempts)).mean == copy.deepcopy(attempts).mean == attempts.mean


def test_the_default_table_is_short_and_starts_with_what_an_engineer_wants():
    labels = [row[0] for row in solve(load("example1"), digits=5).table(brief=True).rows if row[0]]
    assert len(labels) <= 20
    assert [labels[0], labels[3], labels[7], labels[9]] == [
        "capacity",
        "control delay",
        "sojourn time: mean",
        "queue at arbitrary time: mean",
    ]
