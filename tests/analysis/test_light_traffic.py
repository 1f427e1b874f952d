"""A minor flow of 0: the lone driver, or the lone platoon."""

from fractions import Fraction

import pytest
from sympy import Rational, exp

import symgap
from symgap import plots

TIMES = ("service_time", "queued_service_time", "delay", "sojourn_time")
LENGTHS = ("queue_at_departure", "queue_at_arbitrary_time")
ERLANG = {"D0": [[-1, 1], [0, -1]], "D1": [[0, 0], [1, 0]]}


def lone(name, changes=None):
    return symgap.load(name).updated({"minor.flow": 0} | (changes or {}))


def holds(value, expected):
    low, high = map(Rational, value.enclosure)
    return low <= expected <= high


def test_a_pedestrian_waits_for_adams_delay():
    q, gap, crossing = Rational(1700, 3600), Rational(25, 2), Rational(33, 10)
    scenario = lone("one_gap", {"major.flow": 1700, "profiles.1.critical_gaps": 12.5})
    adams = (exp(q * gap) - 1 - q * gap) / q
    assert round(adams) == 761
    result = symgap.solve(scenario, digits=30, prove=True)
    assert holds(result.service_time.mean, adams + crossing)
    assert holds(result.sojourn_time.mean, adams + crossing)
    assert holds(result.service_time.variance, (exp(2 * q * gap) - 1 - 2 * q * gap * exp(q * gap)) / q**2)
    assert float(result.service_time.atom(3.3)) == pytest.approx(float(exp(-q * gap)), rel=1e-14)
    for zero in (result.saturation, result.delay.variance, *result.queue_at_departure.moments(2)):
        assert zero.enclosure == ("0", "0")
    assert (result.delay.percentile(99), result.delay.cdf([-1, 0])) == (0, [0, 1])


def test_a_lone_driver_in_bunched_traffic_has_the_classical_wait_for_m3_headways():
    q, least, free, gap = Rational(1, 6), 2, Rational(3, 4), Rational(31, 5)
    rate = free * q / (1 - q * least)
    wait = exp(rate * (gap - least)) / (free * q) - gap - 1 / rate
    wait += (rate * least**2 - 2 * least + 2 * least * free) / (2 * (rate * least + free))
    scenario = lone("one_gap", {"major.minimum_headway": 2, "major.free_share": 0.75})
    assert holds(symgap.solve(scenario, digits=25, prove=True).service_time.mean, wait + Rational(33, 10))


def test_followers_wait_for_their_platoon_on_an_empty_road():
    # Of four vehicles, two lead, one is second and one is third.
    result = symgap.solve(lone("one_gap", {"major.flow": 0, "minor.platoon": {"sizes": [1, 3]}}), prove=True)
    assert holds(result.delay.mean, Rational(3, 4) * Rational(33, 10))
    assert result.delay.atoms(10) == {0: 0.5, Fraction("3.3"): 0.25, Fraction("6.6"): 0.25}
    left = result.queue_at_departure
    assert list(map(float, left.probabilities(4))) == [0.5, 0.25, 0.25, 0]
    assert (float(left.tail(1)), left.percentile(75), left.percentile(76)) == (0.25, 1, 2)
    assert holds(left.moment(2), Rational(5, 4))
    assert result.queue_at_arbitrary_time.tail(0) == 0


def values(result):
    found = [x for name in TIMES + LENGTHS for x in getattr(result, name).moments(2)]
    found += [x for name in LENGTHS for x in getattr(result, name).probabilities(3)]
    found += [getattr(result, name).atom(4) for name in TIMES] + [result.sojourn_time.transform("1/7")]
    if not result.scenario.full_reuse:
        found += [x for row in result.boundary() for x in (row.empty, row.probability)]
    return list(map(float, found))


@pytest.mark.parametrize(
    "changes",
    [
        {"minor.platoon": None},
        {"minor.platoon": {"sizes": [1, 2, 5]}},
        {"minor.platoon": None, "model.reuse": "full"},
        {"minor.platoon": {"geometric_mean": 2}, "model.reuse": "full"},
        {"minor.platoon": None, "major.process": ERLANG, "major.minimum_headway": 1, "major.free_share": 0.7},
    ],
    ids=str,
)
def test_every_result_is_the_limit_of_small_flows(changes):
    scenario = lone("example2", {"model.attempts": 2} | changes)
    with pytest.warns(symgap.ScenarioWarning):
        near = symgap.solve(scenario.updated({"minor.flow": 1e-14}), digits=10)
    expected = pytest.approx(values(near), rel=1e-9, abs=1e-11)
    assert values(symgap.solve(scenario, digits=10, prove=True)) == expected
    assert values(symgap.solve(scenario, double=True)) == expected


def test_the_roots_are_the_limits_of_those_at_small_flows():
    scenario = lone("example2", {"model.attempts": 2})
    at_zero, near = (symgap.solve(scenario.varied({"minor.flow": x}), digits=8).roots for x in (0, 1e-9))
    assert len(at_zero) > 1
    assert list(map(complex, at_zero)) == pytest.approx([complex(x) for x in near if abs(x) > 1e-9], rel=1e-6)


def test_the_delay_starts_to_rise_as_in_the_m_d_1_queue():
    slope = symgap.sensitivity(lone("one_gap", {"major.flow": 0}), "delay.mean", "minor.flow", digits=8)
    assert float(slope) == pytest.approx(3.3**2 / 2 / 3600, rel=1e-8)


def test_a_sweep_may_start_at_0():
    swept = symgap.sweep(lone("one_gap", {"major.flow": 0}), {"minor.flow": "0:600:3"}, "delay.mean")
    expected = [load * 3.3 / (2 * (1 - load)) for load in (0, 0.275, 0.55)]
    assert list(swept.column("delay.mean")) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["example1", "platooned"])
def test_the_simulator_agrees(name):
    scenario = lone(name)
    run, exact = (
        symgap.simulate(scenario, vehicles=60_000, confidence=0.9999),
        symgap.solve(scenario, digits=6),
    )
    for key in ("service_time", "delay", "sojourn_time", *LENGTHS):
        estimate = getattr(run, key).mean
        assert estimate.reliable
        assert getattr(exact, key).mean in estimate
    assert exact.saturated_service_time.mean not in run.service_time.mean


def test_a_delay_that_is_always_0_can_be_drawn():
    curve = plots.time_distribution(symgap.solve(lone("one_gap"))).axes[0].lines[0]
    assert set(curve.get_ydata()[2:]) == {1}
