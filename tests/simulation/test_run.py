"""The simulator against reference values and classical formulas, through its confidence intervals."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from symgap import (
    InputError,
    LimitError,
    MajorStream,
    Platoon,
    Profile,
    Scenario,
    UnstableQueueError,
    load,
    progress,
    simulate,
)

REFERENCE = Path(__file__).parents[1] / "reference"
TIMES = ("saturated_service_time", "service_time", "queued_service_time", "delay", "sojourn_time")
QUEUES = ("queue_at_departure", "queue_at_arbitrary_time")
# Hundreds of intervals are tested, so each is wide.
SURE = 0.9999


def run(scenario, vehicles=256_000, **options):
    return simulate(scenario, vehicles=vehicles, confidence=SURE, **options)


def reference(name):
    return load(REFERENCE / f"{name}.toml"), json.loads((REFERENCE / f"{name}.json").read_text())


def one_gap(major, minor=None, gap=6, merging_time=3, **options):
    return Scenario(major, [Profile(merging_time=merging_time, critical_gaps=[gap])], minor, **options)


def harders(flow, gap, merging_time):
    q = flow / 3600
    return flow * math.exp(-q * gap) / -math.expm1(-q * merging_time)


def assert_covers(estimate, value, within):
    """The interval holds the value, and is narrow enough for that to mean something."""
    assert estimate.reliable
    assert float(value) in estimate
    assert estimate.half_width <= within * float(value)


@pytest.mark.parametrize("name", ["example1", "one_gap", "gap_table"])
def test_everything_agrees_with_the_reference_when_the_reuse_condition_holds(name):
    scenario, values = reference(name)
    assert values["reuse_condition_holds"]
    result = run(scenario, 1_024_000)
    assert_covers(result.capacity, values["capacity"], 0.005)
    assert_covers(result.saturation, values["saturation"], 0.005)
    for key in TIMES + QUEUES:
        for order in (1, 2):
            assert_covers(getattr(result, key).moment(order), values[key]["moments"][order - 1], 0.04 * order)
    for key in QUEUES:
        pmf = [float(p) for p in values[key]["pmf"]]
        for length in range(5):
            assert_covers(getattr(result, key).pmf(length), pmf[length], 0.04)
        assert_covers(getattr(result, key).tail(2), 1 - sum(pmf[:3]), 0.05)


@pytest.mark.parametrize("name", ["example2", "not_a_bound"])
def test_capacity_is_the_true_one_when_the_reuse_condition_fails(name):
    scenario, values = reference(name)
    result = run(scenario.updated({"minor.flow": None}), 1_024_000)
    assert_covers(result.capacity, values["capacity_full_reuse"], 0.005)
    if name == "not_a_bound":
        assert float(values["capacity"]) not in result.capacity


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((f"roads/{path.stem}", {}) for path in sorted((REFERENCE / "roads").glob("*.toml"))),
        ("example1", {"major.regimes": {"relative_flows": [2, 2], "durations": [5, 20]}}),
        ("not_a_bound", {"model.reuse": "limited"}),
    ],
    ids=str,
)
def test_other_streams_and_both_kinds_of_reuse_agree_with_the_reference(name, changes):
    scenario, values = reference(name)
    result = run(scenario.updated(changes), 1_024_000 if "trucks" in name else 256_000)
    assert_covers(result.capacity, values["capacity"], 0.01)
    for key in TIMES + QUEUES:
        for order in (1, 2):
            assert_covers(getattr(result, key).moment(order), values[key]["moments"][order - 1], 0.1 * order)
    for key in QUEUES:
        assert_covers(getattr(result, key).pmf(1), values[key]["pmf"][1], 0.04)


def test_limited_reuse_is_simulated_only_when_the_scenario_asks_for_it():
    scenario = load(REFERENCE / "roads" / "long_trucks_full.toml").updated({"minor.flow": None})
    full, default, limited = (
        run(scenario.updated({"model.reuse": reuse}), 20_000).capacity for reuse in ("full", None, "limited")
    )
    assert default == full
    assert limited.high < full.low


@pytest.mark.parametrize(
    ("headway", "share", "gap"),
    [(2, "tanner", 6), (2, 1, 6), (0, 0.4, 6), (3, 0.5, "3.00000000000000000001")],
)
def test_bunched_traffic_has_the_capacities_of_tanner_and_cowan(headway, share, gap):
    q = 900 / 3600
    free = 1 - q * headway if share == "tanner" else share
    rate = free * q / (1 - q * headway)
    capacity = 900 * free * math.exp(-rate * (float(gap) - headway)) / -math.expm1(-rate * 3)
    scenario = one_gap(900, gap=gap, major_stream=MajorStream(headway, share))
    assert_covers(run(scenario, 100_000).capacity, capacity, 0.025)


def regimes(flows, durations, major=600, minor=None):
    return one_gap(
        major, minor, major_stream=MajorStream(regimes={"relative_flows": flows, "durations": durations})
    )


def test_slow_regimes_give_the_mean_of_their_capacities_and_fast_ones_that_of_poisson():
    assert_covers(run(regimes([1, 0], [500, 500])).capacity, (harders(1200, 6, 3) + 1200) / 2, 0.06)
    assert_covers(run(regimes([1, 0], [0.05, 0.05]), 20_000).capacity, harders(600, 6, 3), 0.04)


def test_a_run_that_is_short_beside_the_regimes_says_so():
    result = run(regimes([3, 1], [3000, 3000]), 20_000)
    assert "forget the phase" in result.warnings[0]
    assert not result.capacity.reliable


def test_any_stream_without_flow_is_an_empty_road():
    assert run(regimes([3, 1], [60, 240], major=0), 10_000).capacity.value == 1200


@pytest.mark.parametrize(
    "scenario",
    [
        regimes([3, 1], [1e9, 1e9]),
        regimes([3, 1], [1e-9, 1e-9]),
        regimes([3, 1], [1e-90, 1]),
        regimes([3, 1], [60, 60], minor=1).varied({"minor.flow": 0.001}),
        one_gap(600, major_stream=MajorStream(2, 1e-9)),
    ],
    ids=["slow", "fast", "tiny", "idle", "bunched"],
)
def test_a_stream_that_would_take_for_ever_is_refused_at_once(scenario):
    with pytest.raises(LimitError, match="use solve"):
        simulate(scenario)


def test_intervals_cover_as_often_as_they_say():
    scenario, values = reference("example1")
    results = [simulate(scenario, seed=seed, vehicles=32_000, confidence=0.8) for seed in range(100)]
    hits = [
        sum(float(values["capacity"]) in result.capacity for result in results),
        *(
            sum(float(values[key]["moments"][0]) in getattr(result, key).mean for result in results)
            for key in ("delay", *QUEUES)
        ),
    ]
    # Three standard deviations either side of 80: an interval that is too wide fails as well.
    assert all(68 <= count <= 92 for count in hits), hits


def test_no_major_traffic_is_the_md1_queue():
    result = run(one_gap(0, 720), cdf_at=[0, 2.9, 3, 4.5])
    load_factor, rate = 0.6, 0.2
    assert (result.capacity.value, result.capacity.half_width, result.capacity.reliable) == (1200, 0, True)
    assert_covers(result.delay.mean, load_factor * 3 / (2 * (1 - load_factor)), 0.05)
    assert (result.service_time.cdf(2.9).value, result.service_time.cdf(3).value) == (0, 1)
    for t in (0, 3, 4.5):
        erlang = (1 - load_factor) * sum(
            (rate * (3 * k - t)) ** k / math.factorial(k) * math.exp(rate * (t - 3 * k))
            for k in range(int(t // 3) + 1)
        )
        assert_covers(result.delay.cdf(t), erlang, 0.03)


@pytest.mark.parametrize(
    ("platoon", "second_moment"),
    [
        (Platoon(sizes=[4]), 16),
        (Platoon(sizes=[1, 5], probabilities=[0.75, 0.25]), 7),
        (Platoon(geometric_mean=3), 15),
        (Platoon(sizes=[70]), 4900),
    ],
)
def test_platoons_with_no_major_traffic(platoon, second_moment):
    result = run(one_gap(0, 240, platoon=platoon), 512_000)
    load_factor, ahead = 0.2, second_moment / float(platoon.mean) - 1
    delay = 3 * (load_factor + ahead) / (2 * (1 - load_factor))
    assert_covers(result.delay.mean, delay, 0.05)
    assert_covers(result.queue_at_arbitrary_time.mean, (delay + 3) / 15, 0.1)
    assert_covers(result.queue_at_arbitrary_time.pmf(0), 1 - load_factor, 0.02)
    assert_covers(result.queue_at_departure.pmf(0), (1 - load_factor) / float(platoon.mean), 0.03)


def test_an_atom_at_a_sum_of_merging_times_is_not_lost_to_rounding():
    assert 1.1 + 1.1 + 1.1 > 3.3
    result = run(one_gap(0, 1, merging_time=1.1, platoon=Platoon(sizes=[3])), 30_720, cdf_at=[3.3])
    assert result.sojourn_time.cdf(3.3).value > 0.99


@pytest.mark.filterwarnings("ignore::symgap.ScenarioWarning")
def test_a_lone_driver_has_adams_delay_however_light_the_minor_flow():
    result = run(one_gap(900, "1e-30"))
    sojourn = (math.exp(1.5) - 1 - 1.5) / 0.25 + 3
    assert_covers(result.sojourn_time.mean, sojourn, 0.02)
    assert_covers(result.queue_at_arbitrary_time.mean, sojourn * 1e-30 / 3600, 0.02)
    assert not result.delay.mean.reliable
    with pytest.raises(InputError, match="no simulated vehicle had to queue"):
        _ = result.queued_service_time
    assert "queued service time" not in str(result)


def test_a_busy_major_road_where_drivers_turn_down_many_headways():
    assert_covers(run(one_gap(2200, gap=8), 25_600).capacity, harders(2200, 8, 3), 0.05)


def test_the_last_attempt_repeats():
    impatient = [Profile(merging_time=3, critical_gaps=[9], impatience=0.5)]
    table = [Profile(merging_time=3, critical_gaps=[[9], [6], [3]])]
    for profiles in (impatient, table):
        assert_covers(run(Scenario(900, profiles, attempts=1)).capacity, harders(900, 9, 3), 0.02)
    cut = [run(Scenario(900, profiles, attempts=2)).capacity for profiles in (impatient, table)]
    assert (
        cut[0] == cut[1] == run(Scenario(900, [Profile(merging_time=3, critical_gaps=[[9], [6]])])).capacity
    )
    assert cut[0].high < run(Scenario(900, table)).capacity.low


def test_a_share_or_probability_of_zero_never_occurs():
    profiles = [
        Profile(merging_time=50, critical_gaps=[90], share=0),
        Profile(merging_time=3, critical_gaps=[50, 6, 70], probabilities=[0, 1, 0], share=1),
    ]
    assert_covers(run(Scenario(900, profiles)).capacity, harders(900, 6, 3), 0.02)


def test_the_seed_decides_the_run():
    first, again, other = (simulate(load("example2"), seed=seed, vehicles=20_000) for seed in (1, 1, 2))
    assert str(first) == str(again)
    assert first.delay.mean != other.delay.mean


def test_the_global_generator_is_left_alone():
    before = np.random.get_state()
    run(load("example1"), 20_000)
    np.testing.assert_equal(np.random.get_state(), before)


def test_without_a_minor_flow_there_is_no_queue():
    result = run(one_gap(600), 20_000)
    assert result.saturation is result.stable is None
    with pytest.raises(InputError, match=r"minor\.flow"):
        _ = result.delay


@pytest.mark.parametrize(
    ("scenario", "stable", "words"),
    [
        (one_gap(600, 700), False, "unstable"),
        (one_gap(0, 1200), False, "unstable"),
        (one_gap(600, round(harders(600, 6, 3), 1)), None, "cannot tell"),
    ],
)
def test_no_queue_is_estimated_unless_it_is_surely_stable(scenario, stable, words):
    result = run(scenario, 20_000)
    assert result.stable is stable
    assert words in str(result)
    with pytest.raises(UnstableQueueError, match=words):
        _ = result.queue_at_departure


def test_heavy_traffic_says_when_the_run_is_too_short_and_how_long_to_make_it():
    scenario = one_gap(0, 1080)
    short = run(scenario, 25_600)
    assert short.capacity.reliable
    assert not short.delay.mean.reliable
    needed = int(short.warnings[0].split("about ")[1].split()[0].replace(",", ""))
    enough = run(scenario, needed)
    assert not enough.warnings
    assert_covers(enough.delay.mean, 0.9 * 3 / (2 * 0.1), 0.2)


def test_an_event_that_is_seldom_or_never_seen_is_not_reliable():
    queue = run(load("example1"), 51_200).queue_at_departure
    assert [queue.pmf(length).reliable for length in (3, 16, 500)] == [True, False, False]


def test_a_rare_profile_that_takes_much_of_the_time_is_reported():
    profiles = [
        Profile(merging_time=3, critical_gaps=[6], share="0.9999999"),
        Profile(merging_time=3, critical_gaps=[100], share="1e-7", name="crane"),
    ]
    result = run(Scenario(600, profiles), 20_000)
    assert "crane is too rare" in result.warnings[0]
    assert not result.capacity.reliable


def test_progress_is_reported_to_the_end():
    steps = []
    with progress.listening(lambda *step: steps.append(step)):
        run(load("example1"), 20_000)
    assert len({label for label, done, total in steps if done == total}) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": -1}, "seed is -1"),
        ({"vehicles": 10}, "vehicles is 10"),
        ({"vehicles": 10**12}, "above the limit"),
        ({"confidence": 95}, "confidence is 95"),
        ({"moments": 0}, "moments is 0"),
        ({"cdf_at": ["soon"]}, "'soon'"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate(load("example1"), **options)


def test_what_was_not_recorded_says_how_to_record_it():
    delay = run(load("example1"), 20_000).delay
    with pytest.raises(InputError, match="moments=3"):
        delay.moment(3)
    with pytest.raises(InputError, match=r"cdf_at=\[7\]"):
        delay.cdf(7)


@pytest.mark.filterwarnings("ignore::symgap.ScenarioWarning")
@pytest.mark.parametrize(
    "arguments", [(3000, None, 60), ("1e100",), (0, None, "1e50"), (600, None, 6, "1e-9")]
)
def test_what_cannot_be_simulated_is_refused_at_once(arguments):
    with pytest.raises(LimitError, match="use solve"):
        simulate(one_gap(*arguments))
