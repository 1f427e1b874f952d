from fractions import Fraction

import pytest

import symgap
from tests import oracles
from tests.support import agree, mp, scenario

ONE_GAP, MD1 = scenario(600, [(1, 3.3, 6.2)], 250), scenario(0, [(1, 4, 7)], 450)
KINKED = scenario(500, [(0.7, 3, 5), (0.3, 4, 9)])


def harders(flow, gap, merging_time):
    q = flow / 3600
    return flow * mp.exp(-q * gap) / -mp.expm1(-q * merging_time)


@pytest.mark.parametrize(
    ("key", "orders"),
    [
        ("major.flow", (1, 0, 0)),
        ("profiles.1.critical_gaps", (0, 1, 0)),
        ("profiles.1.merging_time", (0, 0, 1)),
    ],
)
def test_derivatives_of_harders_formula(key, orders):
    expected = mp.diff(harders, (mp.mpf(600), mp.mpf("6.2"), mp.mpf("3.3")), orders)
    assert agree(symgap.sensitivity(ONE_GAP, "capacity", key, digits=50), expected, 50)


def test_derivatives_of_the_md1_means():
    # W = Δρ/(2(1 − ρ)) and L = ρ + ρ²/(2(1 − ρ)), with ρ = flow/900 = 1/2.
    assert agree(symgap.sensitivity(MD1, "delay.mean", "minor.flow", digits=30), mp.mpf(8) / 900, 30)
    assert agree(symgap.sensitivity(MD1, "queue_at_departure.mean", "minor.flow"), mp.mpf("2.5") / 900, 15)


def test_at_the_end_of_a_range_the_derivative_is_one_sided():
    # Harders' formula is (1 − q(u − Δ/2))/Δ to first order in q.
    assert agree(symgap.sensitivity(MD1, "capacity", "major.flow"), -mp.mpf(5) / 4, 15)
    with pytest.raises(symgap.InputError, match="cannot move to the left"):
        symgap.sensitivity(MD1, "capacity", "major.flow", side="left")


def test_a_share_moves_against_the_others():
    given = scenario(0, [(0.5, 2, 5), (0.25, 4, 5), (0.25, 5, 5)])
    assert agree(symgap.sensitivity(given, "saturated_service_time.mean", "profiles.1.share"), "-2.5", 15)


def test_what_does_not_depend_on_a_key_has_slope_zero():
    assert symgap.sensitivity(ONE_GAP, "capacity", "minor.flow") == 0
    assert symgap.sensitivity(MD1, "delay.mean", "profiles.1.critical_gaps") == 0


def test_a_stationary_point_has_slope_zero():
    given = scenario(0, [(0.5, 2, 5), (0.5, 4, 5)])
    assert symgap.sensitivity(given, "saturated_service_time.variance", "profiles.1.share") == 0


def test_a_kink_needs_a_side():
    key = "profiles.1.critical_gaps"
    with pytest.raises(symgap.InputError, match="kink"):
        symgap.sensitivity(KINKED, "capacity", key)
    for side, step in (("left", -1e-6), ("right", 1e-6)):
        moved = oracles.capacity(KINKED.varied({key: 5 + step}), False)
        expected = (moved - oracles.capacity(KINKED, False)) / step
        assert float(symgap.sensitivity(KINKED, "capacity", key, side=side)) == pytest.approx(
            expected, rel=1e-5
        )


@pytest.mark.parametrize(
    ("quantity", "key"),
    [
        ("delay", "major.flow"),
        ("delay.percentile_95", "major.flow"),
        ("capacity", "model.attempts"),
        ("speed", "major.flow"),
    ],
)
def test_what_has_no_derivative_is_refused(quantity, key):
    with pytest.raises(symgap.InputError):
        symgap.sensitivity(ONE_GAP, quantity, key)


@pytest.mark.parametrize("delay", ["1e-50", "1e-9", 7, 10**6])
def test_the_largest_flow_for_a_mean_delay(delay):
    expected = 900 * mp.mpf(delay) / (2 + mp.mpf(delay))
    assert agree(symgap.largest_minor_flow(MD1, mean_delay=delay, digits=30), expected, 30)


def test_the_largest_flow_for_a_mean_sojourn_time():
    assert agree(symgap.largest_minor_flow(MD1, mean_sojourn_time=11, digits=30), 700, 30)
    assert agree(symgap.largest_minor_flow(MD1, mean_sojourn_time=5.5), mp.mpf(2700) / 7, 15)
    with pytest.raises(symgap.InputError, match=r"sojourn time is 4\.0+ even in light traffic"):
        symgap.largest_minor_flow(MD1, mean_sojourn_time=3)


def test_the_largest_flow_for_a_queue():
    # P(X ≤ 1) = (1 − ρ)exp(ρ) in the M/D/1 queue.
    expected = 900 * mp.findroot(lambda rho: (1 - rho) * mp.exp(rho) - mp.mpf("0.95"), 0.3)
    assert agree(symgap.largest_minor_flow(MD1, queue=1, digits=20), expected, 20)
    assert agree(symgap.largest_minor_flow(MD1, queue=0, percentile=90), 90, 15)
    assert agree(symgap.largest_minor_flow(MD1, queue=1, mean_delay="0.25"), 100, 15)


def test_a_bound_that_platoons_rule_out():
    pairs = scenario(0, [(1, 4, 7)], platoon=symgap.Platoon(sizes=2))
    with pytest.raises(symgap.InputError, match=r"is 2\.0+ even in light traffic"):
        symgap.largest_minor_flow(pairs, mean_delay=1)
    with pytest.raises(symgap.InputError, match="no bound"):
        symgap.largest_minor_flow(pairs)


def test_the_largest_flow_for_a_long_queue():
    def tail(rho):
        """So far out, the M/D/1 queue has a single geometric term."""
        root = mp.findroot(lambda z: rho * (z - 1) / mp.log(z) - 1, 1.05)
        return (1 - rho) / (rho * root - 1) / root**60

    expected = 900 * mp.findroot(lambda rho: tail(rho) - mp.mpf("0.05"), (0.97, 0.98))
    assert agree(symgap.largest_minor_flow(MD1, queue=60, digits=10), expected, 10)


@pytest.mark.parametrize(("digits", "expected"), [(2, "380"), (3, "385"), (4, "385.7"), (6, "385.714")])
def test_the_largest_flow_is_rounded_down_so_that_it_meets_the_bound(digits, expected):
    # In M/D/1 with D = 4 s, a mean delay of 1.5 s means ρ = 3/7, or 385.714285… veh/h.
    assert Fraction(str(symgap.largest_minor_flow(MD1, mean_delay=1.5, digits=digits))) == Fraction(expected)


def test_a_percentile_given_as_a_fraction_gets_a_warning():
    with pytest.warns(symgap.ScenarioWarning, match="give 95"):
        symgap.solve(MD1).queue_at_departure.percentile(0.95)


def test_the_only_share_cannot_move():
    with pytest.raises(symgap.InputError, match="only one of its kind"):
        symgap.sensitivity(MD1, "capacity", "profiles.1.share")


def test_a_jump_from_limited_to_full_reuse_is_named():
    with pytest.raises(symgap.InputError, match=r"set model\.reuse=full"):
        symgap.sensitivity(symgap.load("example2"), "capacity", "major.minimum_headway", digits=3)
