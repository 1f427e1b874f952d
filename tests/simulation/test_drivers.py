"""The scanning time, the attempts, the correlations and the profiles of a run."""

import math

import numpy as np
import pytest

from symgap import (
    InputError,
    LimitError,
    load,
)
from symgap.simulation.estimate import Estimator
from symgap.simulation.sample import QueueSample, SerialSample
from symgap.simulation.tally import CountTally, SerialTally
from tests.simulation.test_run import SURE, assert_covers, one_gap, run


def test_a_lone_drivers_attempts_are_geometric_and_he_scans_for_adams_delay():
    result, success = run(one_gap(900, 0)), math.exp(-1.5)
    assert_covers(result.scanning_time.mean, (math.exp(1.5) - 1 - 1.5) / 0.25, 0.02)
    assert_covers(result.attempts.mean, 1 / success, 0.02)
    for count in (1, 2, 3, 10):
        assert_covers(result.attempts.pmf(count), success * (1 - success) ** (count - 1), 0.1)
    assert (result.attempts.pmf(0).value, result.attempts.pmf(0).reliable) == (0, True)


def test_attempts_past_the_longest_listed_still_count_in_the_moments():
    tally, counts = CountTally(), np.tile([[3], [10_001], [40_000], [70_000]], 256)
    tally.add_all(counts, counts < 50_000)
    attempts = QueueSample(tally, Estimator(0.99))
    assert attempts.moment(2).value == pytest.approx((3**2 + 10_001**2 + 40_000**2) / 3)
    assert attempts.tail(10_000).value == pytest.approx(2 / 3)
    assert attempts.transform(0.5).value == pytest.approx(1 / 24)
    with pytest.raises(LimitError, match="not kept apart"):
        attempts.transform(-1)


def test_correlations_reach_across_blocks():
    # A moving sum of three independent terms has the correlations 2/3, 1/3 and 0.
    noise, tally = np.random.default_rng(1).exponential(size=(402, 256)), SerialTally(1, ())
    for number, block in enumerate(np.split(1e9 + noise[2:] + noise[1:-1] + noise[:-2], 100)):
        tally.follow(block, record=number >= 10)
    sample = SerialSample(tally, Estimator(SURE))
    assert_covers(sample.correlation(1), 2 / 3, 0.02)
    assert_covers(sample.correlation(2), 1 / 3, 0.06)
    assert 0 in sample.correlation(10)


def test_constant_service_times_have_no_correlation():
    result = run(one_gap(0, 100, merging_time=3.3), 20_000)
    with pytest.raises(InputError, match="all the same"):
        result.saturated_service_time.correlation(1)
    assert "?" not in str(result)


def test_profiles_are_kept_apart_on_request_and_change_nothing_else():
    scenario = load("example1")
    plain, apart = (run(scenario, 25_600, by_profile=flag) for flag in (False, True))
    assert [line for line in apart.lines(2) if line.profile is None] == list(plain.lines(2))
    assert apart.profiles["truck"] is apart.profiles["2"] is apart.profiles[1]
    total = sum(each.drivers * each.sojourn_time.mean.value for each in apart.profiles)
    assert total / 25_600 == pytest.approx(plain.sojourn_time.mean.value)
    with pytest.raises(InputError, match="by_profile=True"):
        _ = plain.profiles


def test_a_profile_without_drivers_has_no_estimates():
    result = run(load("example1").varied({"profiles.truck.share": 0}), 20_000, by_profile=True)
    assert "No driver of truck was simulated" in str(result)
    with pytest.raises(InputError, match="no such vehicle"):
        _ = result.profiles["truck"].attempts.mean
