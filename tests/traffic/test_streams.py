"""Bunched and Markovian major streams, against reference values, closed forms and two other methods."""

import numpy as np
import pytest

import symgap
from symgap import MajorStream, Platoon
from tests.support import agree, is_rounding_of, mp, number, part_like, reference, scenario
from tests.traffic.checks import (
    assert_as_chain,
    assert_as_reference,
    assert_as_simulated,
    pairs,
    random_scenario,
)
from tests.traffic.nodes import Chain

ONE_GAP = [(1, 3.3, 6.2)]
CARS_AND_TRUCKS = [(0.7, 3, 4), (0.3, 4, [[10], [8]])]


def regimes(flows, durations, *headways):
    return MajorStream(*headways, regimes={"relative_flows": flows, "durations": durations})


def erlang(phases, *headways):
    """Its D₀ has a single eigenvector."""
    silent, arriving = np.eye(phases, k=1) - np.eye(phases), np.eye(phases, k=1 - phases)
    return MajorStream(*headways, process={"D0": silent.tolist(), "D1": arriving.tolist()})


def facing(stream, major=600, minor=None, profiles=ONE_GAP, **options):
    return scenario(major, profiles, minor, major_stream=stream, **options)


def cowan(flow, headway=0, share=1):
    """The capacity for `ONE_GAP` against M3 headways. The defaults give Harders' formula."""
    q = number(flow) / 3600
    share = 1 - q * headway if share == "tanner" else number(share)
    rate = share * q / (1 - q * headway)
    return 3600 * share * q * mp.exp(-rate * (mp.mpf("6.2") - headway)) / -mp.expm1(-rate * mp.mpf("3.3"))


EDGES = {
    "bunches with no headway": facing(MajorStream(0, 0.5), 600, 200, CARS_AND_TRUCKS),
    "a headway longer than the merging time": facing(MajorStream(3.5, "tanner"), 400, 150, CARS_AND_TRUCKS),
    "a regime with no flow": facing(regimes([1, 0], [20, 30], 1, 0.8), 400, 150, CARS_AND_TRUCKS),
    "three regimes and platoons": facing(regimes([4, 1, 2], [9, 30, 5]), 500, 120, platoon=Platoon(sizes=2)),
    "a defective generator": facing(erlang(3, 1, "tanner"), 500, 120, CARS_AND_TRUCKS),
    "ten phases": facing(erlang(10), 400, 150),
    "endless impatience": facing(regimes([3, 1], [9, 30], 2), 500, 200, [(1, 3, 10, {"impatience": 0.7})]),
}


@pytest.mark.parametrize("name", ["bunched_one_gap", "regimes", "shifted_erlang"])
def test_twenty_five_digits(name):
    given, expected = reference(f"roads/{name}")
    found = symgap.solve(given, digits=25).to_dict(moments=4, pmf=8)
    assert part_like(found, expected) == expected
    assert_as_reference(symgap.solve(given, double=True), expected)


@pytest.mark.parametrize("name", ["bunched_one_gap", "shifted_erlang"])
def test_the_enclosures_hold_the_reference_values(name):
    given, expected = reference(f"roads/{name}")
    found = symgap.solve(given, digits=6, prove=True).to_dict(moments=4, pmf=8)
    for (low, high), value in pairs(found["enclosures"], expected):
        assert mp.mpf(low) <= mp.mpf(value) <= mp.mpf(high)


@pytest.mark.parametrize("flow", ["1e-20", 600, 1790])
@pytest.mark.parametrize(("headway", "share"), [(2, "tanner"), (2, "0.7"), (2, 1), (0, "0.01")])
def test_the_capacities_of_tanner_and_cowan(flow, headway, share):
    given, expected = facing(MajorStream(headway, share), flow), cowan(flow, headway, share)
    assert agree(symgap.solve(given, digits=40).capacity, expected, 40)
    assert is_rounding_of(str(symgap.solve(given, double=True).capacity), expected)


def test_the_capacity_of_erlang_headways():
    """A headway H lets in one driver for each n ≥ 0 with H ≥ u + nΔ."""
    times = (mp.mpf("6.2") + n * mp.mpf("3.3") for n in range(60))
    expected = 600 * mp.fsum(mp.gammainc(4, 4 * time / 6, regularized=True) for time in times)
    assert agree(symgap.solve(facing(erlang(4)), digits=30).capacity, expected, 30)
    assert agree(symgap.solve(facing(erlang(4)), digits=8, arithmetic="mpmath").capacity, expected, 8)


@pytest.mark.parametrize("name", ["one_gap", "gap_table"])
def test_two_equal_regimes_are_poisson_to_fifty_digits(name):
    given, expected = reference(name)
    equal = given.updated({"major.regimes": {"relative_flows": [2, 2], "durations": [5, 20]}})
    found = symgap.solve(equal, digits=50).to_dict(moments=6, pmf=len(expected["queue_at_departure"]["pmf"]))
    assert part_like(found, expected) == expected


def test_slow_regimes_give_the_mean_of_their_capacities():
    found = symgap.solve(facing(regimes([3, 1], ["1e20", "4e20"]), 700), digits=18).capacity
    assert agree(found, (cowan(1500) + 4 * cowan(500)) / 5, 18)


def test_fast_regimes_give_the_values_of_poisson():
    given, expected = reference("one_gap")
    fast = given.updated({"major.regimes": {"relative_flows": [3, 0], "durations": ["1e-20", "4e-20"]}})
    result = symgap.solve(fast, digits=18)
    assert agree(result.capacity, expected["capacity"], 18)
    assert agree(result.delay.mean, expected["delay"]["moments"][0], 18)


def test_a_flow_that_doubles_cannot_tell_from_the_greatest_possible():
    flow = "1799.99999999999999999999"
    assert agree(symgap.solve(facing(MajorStream(2, "tanner"), flow)).capacity, cowan(flow, 2, "tanner"), 15)


def test_a_flow_that_leaves_next_to_no_gap_is_refused():
    with pytest.raises(symgap.LimitError, match=r"major\.flow"):
        symgap.solve(facing(MajorStream(2, 0.7), 1799.9))


def test_a_phase_that_no_gap_survives_is_a_bunch():
    """Half of the headways are 0, but for 1e-20."""
    bursts = MajorStream(process={"D0": [["-2e20", 0], [0, -2]], "D1": [["1e20", "1e20"], [1, 1]]})
    assert agree(symgap.solve(facing(bursts)).capacity, cowan(600, 0, "0.5"), 15)


def test_endless_impatience_is_proved_where_one_phase_hardly_ever_succeeds():
    given = facing(erlang(6), 900, profiles=[(1, 5, 7, {"impatience": 0.5})])
    low, high = map(float, symgap.solve(given, digits=6, prove=True).capacity.enclosure)
    assert low < Chain(given).capacity < high


@pytest.mark.parametrize(("duration", "flow"), [(2, 20), ("1e-3", 600), ("1e-9", 600)])
def test_double_precision_gives_no_digit_that_a_short_regime_destroys(duration, flow):
    stream = regimes([5, 1, 1], [60, duration, 200], 0, 0.9)
    given = facing(stream, flow, 400, [(1, 3, 3)], platoon=Platoon(sizes=[1, 3]))
    expected = symgap.solve(given, digits=18).to_dict(moments=1, pmf=3)
    assert_as_reference(symgap.solve(given, double=True), expected)
    (row,) = symgap.sweep(given, {"major.flow": [flow]}, "capacity").rows
    assert is_rounding_of(row.values[0], expected["capacity"])


@pytest.mark.parametrize("name", EDGES)
def test_edge_cases_against_the_chain_on_nodes(name):
    assert_as_chain(EDGES[name])


@pytest.mark.parametrize("seed", range(3))
def test_random_streams_against_the_simulator(seed):
    random = np.random.default_rng(seed)
    headways = random.integers(5, 20) / 10, random.integers(5, 10) / 10
    stream = [
        MajorStream(*headways),
        regimes(random.integers(1, 6, 2).tolist(), random.integers(5, 40, 2).tolist(), *headways),
        erlang(2, *headways),
    ][seed]
    assert_as_simulated(random_scenario(random, major_stream=stream, attempts=4), seed)


def test_any_stream_without_flow_gives_the_queue_m_d_1():
    result = symgap.solve(facing(regimes([3, 1], [60, 240], 2, 0.5), 0, 600, [(1, 3, 9)]))
    assert agree(result.delay.mean, "1.5", 15)
    assert result.headway_variation is None
