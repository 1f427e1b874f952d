"""Correlations, heavy-traffic limits and decay rates."""

from fractions import Fraction

import pytest
from sympy import Rational

from symgap import InputError, Platoon, Profile, Scenario, load, sensitivity, solve, sweep
from tests.analysis.test_drivers import MIXED, ROADS, close, mp

QUEUES = [road for road in ROADS if ROADS[road].minor_flow]
ONE_GAP = Scenario(720, [Profile(merging_time=3, critical_gaps=6)], 200)


def service_exponent(q, gap):
    """The θ at which a failure, which is an exponential time below the gap, has the transform 1."""
    return mp.findroot(
        lambda x: q * (1 - mp.exp((x - q) * gap)) / (q - x) - 1,
        (q / 10**6, 20 * q + 1e-3),
        solver="bisect",
        maxsteps=300,
    )


def is_near(value, expected, digits=22):
    return mp.almosteq(mp.mpf(str(value)), expected, mp.mpf(10) ** -digits, 0)


def test_the_correlations_of_example_2_have_the_digits_of_a_separate_program():
    service = solve(load("example2"), digits=30).saturated_service_time
    assert Rational(str(service.correlation(1))) == Rational("-0.00487761502438711900645840608287")
    assert Rational(str(service.correlation(2))) == Rational("-5.91983381773986865380185948813e-5")


def test_a_far_correlation_is_not_taken_for_0():
    # With two outcomes, each is the one before times the kernel's second eigenvalue.
    service = solve(load("example1").updated({"model.attempts": 3})).saturated_service_time
    second, third, far = (Rational(service.correlation(x)) for x in (2, 3, 100))
    assert 0 < abs(far) < Rational(1, 10**150)
    assert close(far, second * (third / second) ** 98, 11)


def test_independent_services_have_no_correlation_and_constant_ones_none_at_all():
    assert solve(ONE_GAP).saturated_service_time.correlation(1) == 0
    assert solve(MIXED.updated({"major.flow": 0})).saturated_service_time.correlation(3) == 0
    constant = solve(ONE_GAP.updated({"major.flow": 0}))
    with pytest.raises(InputError, match="all the same"):
        constant.saturated_service_time.correlation(1)
    assert constant.to_dict()["saturated_service_time"]["correlations"] is None


@pytest.mark.parametrize("road", QUEUES)
def test_the_heavy_traffic_limit_is_what_the_means_tend_to(road):
    capacity = Fraction(str(solve(ROADS[road], digits=30).capacity))
    solution = solve(ROADS[road].updated({"minor.flow": capacity * (1 - Fraction(1, 10**12))}), digits=12)
    for name in ("delay", "sojourn_time", "queue_at_departure", "queue_at_arbitrary_time"):
        each = getattr(solution, name)
        assert close(each.heavy_traffic_limit, each.mean / 10**12, 9)


def test_the_correlations_add_up_to_the_variance_in_the_heavy_traffic_limit():
    solution = solve(
        ROADS["full reuse"].updated({"minor.platoon.sizes": [1], "model.attempts": 3}), digits=12
    )
    service = solution.saturated_service_time.as_floats()
    spread = service.variance * (1 + 2 * sum(map(service.correlation, range(1, 16)))) / service.mean**2
    assert float(solution.queue_at_departure.heavy_traffic_limit) == pytest.approx((1 + spread) / 2, rel=1e-7)


def test_the_heavy_traffic_limit_needs_no_minor_flow():
    empty_road = Scenario(0, [Profile(merging_time=3, critical_gaps=6)])
    assert sweep(empty_road, {"major.flow": [0]}, "delay.heavy_traffic_limit").column(
        "delay.heavy_traffic_limit"
    ) == [1.5]


def test_the_decay_rates_of_the_m_d_1_queue_are_lamberts():
    solution = solve(Scenario(0, [Profile(merging_time=3, critical_gaps=6)], 600), digits=25)
    pole = -2 * mp.lambertw(-mp.exp(-0.5) / 2, -1).real
    assert is_near(solution.queue_at_departure.decay_rate, 1 / pole)
    assert is_near(solution.delay.decay_rate, (pole - 1) / 6)
    with pytest.raises(InputError, match="faster than any exponential"):
        solution.service_time.decay_rate  # noqa: B018


@pytest.mark.parametrize("road", QUEUES)
def test_the_decay_rate_is_the_ratio_of_far_probabilities(road):
    solution = solve(ROADS[road].updated({"model.attempts": 3}), digits=10, double=True)
    for queue in (solution.queue_at_departure, solution.queue_at_arbitrary_time):
        *_, before, last = queue.probabilities(70)
        assert close(queue.decay_rate, last / before, 8)
    # The moments of a time with the tail exp(−θt) grow as n!/θⁿ.
    *_, lower, higher = solution.sojourn_time.moments(12)
    assert close(solution.sojourn_time.decay_rate, 12 * lower / higher, 3)


def test_a_service_time_has_the_tail_of_its_last_attempt():
    solution, q = solve(MIXED, digits=25), mp.mpf(500) / 3600
    # Impatience takes the gaps down to the merging time, and the vans have none.
    for each, gap in zip(solution.profiles, (2.5, 6, 3), strict=True):
        assert is_near(each.scanning_time.decay_rate, service_exponent(q, gap))
    assert solution.service_time.decay_rate == solution.profiles["van"].service_time.decay_rate


@pytest.mark.parametrize("impatience", [1, "0.99"])
def test_a_rare_slow_driver_sets_the_tail_of_the_queue(impatience):
    rare = Fraction(1, 10**15)
    slow = Profile(share=rare, merging_time=15, critical_gaps=16, impatience=impatience)
    scenario = Scenario(720, [Profile(share=1 - rare, merging_time=3, critical_gaps=4), slow], 100)
    solution = solve(scenario, digits=25)
    own = service_exponent(mp.mpf(1) / 5, 16 if impatience == 1 else 15)
    assert 0 < 1 - mp.mpf(str(solution.sojourn_time.decay_rate)) / own < 1e-10


def test_at_a_minor_flow_of_0_only_a_platoon_waits():
    alone, own = solve(ONE_GAP.updated({"minor.flow": 0}), digits=25), service_exponent(mp.mpf(1) / 5, 6)
    assert is_near(alone.sojourn_time.decay_rate, own)
    for each in (alone.delay, alone.queue_at_departure):
        with pytest.raises(InputError, match="no decay rate"):
            each.decay_rate  # noqa: B018
    # Behind the leader there is a geometric number of merging times.
    platoons = solve(Scenario(0, ONE_GAP.profiles, 0, Platoon(geometric_mean=4)), digits=25)
    assert float(platoons.queue_at_departure.decay_rate) == 0.75
    assert is_near(platoons.delay.decay_rate, mp.log(mp.mpf(4) / 3) / 3)


@pytest.mark.parametrize("road", ["limited reuse", "full reuse", "regimes"])
def test_a_proof_holds_the_confirmed_values(road):
    proved, fine = solve(ROADS[road], digits=10, prove=True), solve(ROADS[road], digits=20)
    for value in (
        lambda x: x.queue_at_departure.decay_rate,
        lambda x: x.delay.decay_rate,
        lambda x: x.service_time.decay_rate,
        lambda x: x.delay.heavy_traffic_limit,
        lambda x: x.saturated_service_time.correlation(2),
    ):
        low, high = map(Fraction, value(proved).enclosure)
        assert low <= Fraction(str(value(fine))) <= high


def test_a_decay_rate_has_a_slope():
    slope = sensitivity(ONE_GAP, "service_time.decay_rate", "major.flow", digits=8)
    expected = mp.diff(lambda flow: service_exponent(flow / 3600, 6), 720, h=mp.mpf(10) ** -10)
    assert is_near(slope, expected, 7)


@pytest.mark.parametrize("options", [{}, {"prove": True}, {"arithmetic": "mpmath"}])
@pytest.mark.parametrize(("flow", "gap"), [(600, 6), (900, 4), (800, "4.5")])
def test_a_gap_of_one_mean_headway_has_the_major_flow_for_its_exponent(flow, gap, options):
    # At θ = q the transform of a failure is q·gap, which is 1.
    road = Scenario(flow, [Profile(merging_time=3, critical_gaps=gap)], 100)
    assert close(solve(road, **options).service_time.decay_rate, Fraction(flow, 3600), 14)
