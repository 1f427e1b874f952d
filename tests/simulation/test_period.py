"""Independent periods, against the inverted transforms and against what is known exactly."""

import math

import numpy as np
import pytest

from symgap import InputError, LimitError, MajorStream, Platoon, Profile, Scenario, load, simulate
from tests.simulation.test_run import assert_covers, harders, one_gap, run

CAR = Profile(merging_time=4, critical_gaps=[5, 6], impatience=0.9, share=0.9)
TRUCK = Profile(merging_time=5, critical_gaps=10.5, impatience=0.9, share=0.1)
PAIRS = Platoon(sizes=[1, 2], probabilities=[0.75, 0.25])
# The mean queue at the end and at an arbitrary time, P(0) of the latter, the mean delay, and E[S²].
REFERENCES = {
    "half": (
        one_gap(600, 250, 6.2, 3.3, period=900),
        (0.973059552, 0.948140622, 0.485568530, 6.33513489, 340.147821),
    ),
    "over capacity": (
        one_gap(600, 550, 6.2, 3.3, period=900),
        (18.6144010, 11.1059430, 0.0508780751, 78.3186914, 12074.0208),
    ),
    "trucks": (
        Scenario(750, [CAR, TRUCK], 360, attempts=3, period=900),
        (9.33893021, 6.16861255, 0.118765912, 60.6902521, 9505.07157),
    ),
    "bunched backlog": (
        one_gap(
            600, 350, 6.2, 3.3, platoon=PAIRS, major_stream=MajorStream(2, 0.7), period=900, initial_queue=12
        ),
        (4.03094906, 5.88703685, 0.153505151, 47.2779841, 5272.65103),
    ),
}


def estimates(result):
    queue = result.queue_at_arbitrary_time
    return (
        result.queue_at_end.mean,
        queue.mean,
        queue.pmf(0),
        result.delay.mean,
        result.sojourn_time.moment(2),
    )


@pytest.mark.parametrize("name", REFERENCES)
def test_periods_agree_with_the_reference(name):
    scenario, values = REFERENCES[name]
    for estimate, value in zip(estimates(run(scenario, 512_000)), values, strict=True):
        assert_covers(estimate, value, 0.09)


def test_intervals_cover_as_often_as_they_say():
    scenario, values = REFERENCES["over capacity"]
    results = (simulate(scenario, seed=seed, vehicles=10_000, confidence=0.8) for seed in range(100))
    hits = np.sum([list(map(lambda e, x: x in e, estimates(result), values)) for result in results], axis=0)
    assert all(68 <= count <= 92 for count in hits), hits


def test_a_departure_at_the_very_end_has_gone():
    assert 1.1 + 1.1 + 1.1 > 3.3
    result = run(one_gap(0, 0, merging_time=1.1, period=3.3, initial_queue=5), 20_000)
    assert (result.queue_at_end.mean.value, result.queue_at_end.mean.reliable) == (2, True)
    assert result.queue_at_arbitrary_time.mean.value == pytest.approx(4, abs=0.01)
    # The lone driver comes at a uniform time, and waits until the five have left.
    assert_covers(result.delay.mean, 5.5 - 3.3 / 2, 0.04)


def test_a_period_that_ends_before_anyone_can_merge_holds_all_its_arrivals():
    result = run(one_gap(0, 3600, platoon=Platoon(sizes=[2]), period=2, initial_queue=1), 100_000)
    assert_covers(result.queue_at_end.pmf(3), math.exp(-1), 0.08)
    assert_covers(result.queue_at_arbitrary_time.mean, 2, 0.04)
    assert result.service_time.mean.value == 3


@pytest.mark.parametrize(
    ("stream", "clear"),
    [
        # The integral of P(headway > t) from 6 s on, times the flow of 1/4 a second.
        (MajorStream(2, 0.5), math.exp(-1) / 2),
        # Regimes so slow that they last: a quarter of the time without traffic, and the rest at 1/3 a second.
        (
            MajorStream(regimes={"relative_flows": [1, 0], "durations": [3e4, 1e4]}),
            0.25 + 0.75 * math.exp(-2),
        ),
    ],
    ids=["bunched", "regimes"],
)
def test_a_period_starts_at_a_random_moment_of_the_major_stream(stream, clear):
    # The first driver has merged after 3 s only if the road was clear for 6 s from the start.
    result = run(one_gap(900, 0, major_stream=stream, period=3, initial_queue=1), 150_000)
    assert_covers(result.queue_at_end.pmf(0), clear, 0.11)


def test_far_above_capacity_the_queue_grows_at_the_flow_less_the_capacity():
    result = run(one_gap(600, 7200, period=7200, initial_queue=2000), 10_000, by_profile=True)
    growth = 2 * (7200 - harders(600, 6, 3))
    assert (result.periods, result.stable) == (256, False)
    assert_covers(result.queue_at_end.mean, 2000 + growth, 0.003)
    assert_covers(result.queue_at_arbitrary_time.mean, 2000 + growth / 2, 0.003)
    assert result.profiles[0].sojourn_time.mean == result.sojourn_time.mean


@pytest.mark.filterwarnings("ignore::symgap.ScenarioWarning")
def test_periods_without_arrivals_have_queues_and_no_times():
    text = str(run(one_gap(600, "1e-30", major_stream=MajorStream(2), period=60, initial_queue=9), 10_000))
    assert ("queue at end" in text, "no times" in text, "delay" in text) == (True, True, False)


def test_the_steady_state_has_a_control_delay_too():
    result = run(load("one_gap"), 20_000)
    assert result.control_delay.low == pytest.approx(result.sojourn_time.mean.low + 5)
    with pytest.raises(InputError, match="no end"):
        _ = result.queue_at_end
    with pytest.raises(InputError, match="only in the steady state"):
        _ = run(one_gap(600, 100, period=60), 10_000).queue_at_departure


@pytest.mark.filterwarnings("ignore::symgap.ScenarioWarning")
def test_a_period_with_too_many_vehicles_is_refused_at_once():
    with pytest.raises(LimitError, match="arrive in a period"):
        simulate(one_gap(600, "1e12", period=900))
