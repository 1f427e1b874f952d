"""Scenarios at which formulas read 0/0, roots collide, or terms cancel."""

from fractions import Fraction

import pytest

import symgap
from symgap import Platoon
from tests import oracles
from tests.support import DISTRIBUTIONS, agree, at_saturation, is_rounding_of, mp, number, scenario

CARS = ("0.9", 4, [5, 6], {"probabilities": [0.4, 0.6], "impatience": 0.9})
TRUCKS = ("0.1", 5, [10, 12], {"impatience": 0.9})


def mixed(major, minor=None, **options):
    return scenario(major, [CARS, TRUCKS], minor, **{"attempts": 3} | options)


EDGES = {
    "light minor flow": mixed(750, "0.001"),
    "light major flow": mixed("0.001", 300),
    "both flows light": mixed("0.001", "0.001"),
    "no major flow": mixed(0, 300),
    "heavy major flow": mixed(2200, 10),
    "equal rates": mixed(250, 250),
    "gap equal to merging time": scenario(500, [(1, 4, 4)], 200),
    "some gaps equal to merging time": scenario(500, [(0.5, 4, [4, 9]), (0.5, 3, 3)], 200),
    "first gap equal to a lag": scenario(500, [(0.7, 3, 5), (0.3, 4, 9)], 200),
    "first gap equal to one lag of several": scenario(500, [(0.7, 3, 5), (0.3, 4, [9, 12])], 150),
    "one gap": scenario(600, [(1, 3.3, 6.2)], 250),
    "one gap longer than twice the merging time": scenario(600, [(1, 2, 9)], 150),
    "identical profiles": scenario(500, [(0.5, 3, [4, 9]), (0.5, 3, [4, 9])], 200),
    "profiles that leave the same lag": scenario(500, [(0.5, 2, 5), (0.3, 4, 7), (0.2, 6, 9)], 200),
    "platoons of one size": mixed(500, 150, platoon=Platoon(sizes=4)),
    "geometric platoons": mixed(500, 150, platoon=Platoon(geometric_mean=2)),
    "geometric platoons of one": mixed(500, 150, platoon=Platoon(geometric_mean=1)),
    "share of 0": scenario(500, [(1, 4, [5, 6]), (0, 5, 30)], 200),
    "probability of 0": scenario(
        500, [(1, 4, [5, 30], {"probabilities": [[1, 0], [0.99, 0.01], [1, 0]]})], 200
    ),
    "long truck gaps": scenario(400, [(0.9, 2, [2.5, 3, 4]), (0.1, 4, [17, 25])], 100),
    "gaps that grow": scenario(300, [(1, 2, [[3, 4], [9, 14]])], 100),
    "one attempt": mixed(500, 150, attempts=1),
    "no patience at all": scenario(500, [(1, 2, [3, 12], {"impatience": 0})], 200),
    "types that mix slowly": scenario(200, [(1, 0.5, [[60], [0.5]])], 20),
}


@pytest.fixture(params=EDGES)
def edge(request):
    return EDGES[request.param]


def test_capacity_against_the_chain_on_lags(edge):
    result = symgap.solve(edge)
    # The oracle cancels in double precision when the major flow is light.
    tolerance = 1e-8 if 0 < edge.major_flow < 1 else 1e-12
    assert float(result.capacity) == pytest.approx(oracles.capacity(edge, False), rel=tolerance)
    assert float(result.capacity_full_reuse) == pytest.approx(oracles.capacity(edge, True), rel=tolerance)


def test_probabilities_against_the_full_chain(edge):
    found = [float(p) for p in symgap.solve(edge, digits=12).queue_at_departure.probabilities(5)]
    assert found == pytest.approx(oracles.queue_probabilities(edge)[:5], rel=1e-9, abs=1e-13)


def check_identities(given, digits=25):
    result, flow = symgap.solve(given, digits=digits), number(given.minor_flow) / 3600
    queue, service = result.queue_at_arbitrary_time, number(result.service_time.mean)
    assert agree(queue.mean, flow * number(result.sojourn_time.mean), digits - 1)
    assert agree(result.sojourn_time.mean, number(result.delay.mean) + service, digits - 1)
    assert agree(queue.tail(0), flow * service, digits - 1)
    return result


def check_fewer_digits(given, precise):
    """Double precision and the default are both roundings of a longer answer."""
    expected = {name: getattr(precise, name).moments(3) for name in DISTRIBUTIONS}
    for options in ({"double": True}, {}):
        found = symgap.solve(given, **options).to_dict(moments=3)
        for name in DISTRIBUTIONS:
            assert all(map(is_rounding_of, found[name]["moments"], expected[name])), name


def test_littles_law_and_fewer_digits(edge):
    check_fewer_digits(edge, check_identities(edge))


@pytest.mark.parametrize(
    "given",
    [
        at_saturation(symgap.load("example2"), "0.999"),
        at_saturation(mixed(750), "0.9999999"),
        scenario(2200, [(1, *CARS[1:])], 20),
        mixed("1e-40", "1e-40", attempts=None),
        mixed(500, 150, platoon=Platoon(sizes=200)),
        scenario(0, [(1, 4, 7)], "1e-25", platoon=Platoon(sizes=2)),
        scenario(2000, [(1, 3, [[24], [22]])], "0.001"),
        scenario(3600, [(1, 2, 900, {"impatience": 0.5})], 3),
        scenario(900, [(1 - Fraction(1, 10**40), 3, 5), ("1e-40", 4, 380)], "0.1"),
    ],
    ids=[
        "0.999",
        "0.9999999",
        "heavy",
        "1e-40",
        "platoons of 200",
        "absorbed",
        "rare success",
        "overflow",
        "rare and slow",
    ],
)
def test_extremes(given):
    check_fewer_digits(given, check_identities(given))


def test_a_rare_profile_with_a_huge_service_time_is_not_rounded_away():
    rare, q = mp.mpf("1e-80"), mp.mpf(1) / 4
    given = scenario(900, [(1 - Fraction(1, 10**80), 3, 3), ("1e-80", 760, 760)])
    # With Δ = u each service is Adams' delay plus u.
    mean = ((1 - rare) * mp.expm1(3 * q) + rare * mp.expm1(760 * q)) / q
    for options, digits in (({"digits": 5}, 5), ({"double": True}, 10)):
        assert agree(symgap.solve(given, **options).saturated_service_time.mean, mean, digits)


def test_no_major_flow_is_the_md1_queue():
    result, rho = symgap.solve(scenario(0, [(1, 4, 7)], 450), digits=30), mp.mpf(1) / 2
    assert number(result.capacity) == 900
    assert number(result.delay.mean) == 4 * rho / (2 * (1 - rho))
    assert agree(result.queue_at_departure.pmf(1), (1 - rho) * mp.expm1(rho), 30)
    assert (result.service_time.variance, result.service_time.standard_deviation) == (0, 0)
    assert result.service_time.cumulant(3) == 0
    assert result.queue_at_departure.percentile(50) == 0


@pytest.mark.parametrize("time", [1.1, 2.3, 3.7, 4.9])
def test_a_variance_of_zero_is_not_left_as_rounding_error(time):
    given = scenario(0, [("1/3", time, 7), ("2/3", time, [6, 9])])
    assert symgap.solve(given, double=True).saturated_service_time.variance == 0


def test_tiny_probabilities_have_all_their_digits():
    rho = mp.mpf("0.001") * 4 / 3600
    with mp.workdps(400):
        pgf = lambda z: (1 - rho) * (1 - z) / (1 - z * mp.exp(rho * (1 - z)))  # noqa: E731
        expected = mp.taylor(pgf, 0, 11, chop=False)
    found = symgap.solve(scenario(0, [(1, 4, 7)], "0.001"), digits=20).queue_at_departure.probabilities(12)
    assert expected[-1] < 1e-70
    assert all(agree(a, b, 20) for a, b in zip(found, expected, strict=True))


@pytest.mark.parametrize(("flow", "stable"), [(900, False), (901, False), (900 - Fraction(1, 10**60), True)])
def test_the_edge_of_stability_is_exact(flow, stable):
    assert symgap.solve(scenario(0, [(1, 4, 7)], flow)).stable is stable


def test_an_unstable_queue_has_no_length():
    result = symgap.solve(mixed(750, 400))
    values = result.to_dict(pmf=3, boundary=True)
    assert values["stable"] is False
    assert agree(values["saturation"], 400 / number(result.capacity), 14)
    assert not values.keys() & {*DISTRIBUTIONS[1:], "boundary", "roots"}
    assert "unstable" in str(result)
    for name in (*DISTRIBUTIONS[1:], "roots"):
        with pytest.raises(symgap.UnstableQueueError, match="saturation is 1"):
            getattr(result, name)


def test_without_a_minor_flow_there_is_only_the_saturated_queue():
    result = symgap.solve(mixed(750))
    assert (result.saturation, result.stable) == (None, None)
    assert result.to_dict().keys() & {*DISTRIBUTIONS, "saturation", "stable"} == {"saturated_service_time"}
    with pytest.raises(symgap.InputError, match=r"minor\.flow"):
        _ = result.delay


@pytest.mark.parametrize(
    ("name", "holds"),
    [
        ("first gap equal to a lag", True),
        ("share of 0", True),
        ("probability of 0", False),
        ("gaps that grow", False),
    ],
)
def test_the_reuse_condition_counts_only_gaps_that_occur(name, holds):
    assert symgap.solve(EDGES[name]).reuse_condition_holds is holds


def test_a_violation_names_the_gap_and_the_lag():
    text = str(symgap.solve(symgap.load("example2")))
    assert "first gap of 5 s (car)" in text
    assert "lag of 7 s left by truck" in text
    assert "approximation" in text


def test_many_cars_in_one_gap():
    given = scenario(60, [(0.5, 2, 2.5), (0.3, 3, 3.5), (0.2, 5, 150)])
    expected = oracles.capacity(given, True)
    assert float(symgap.solve(given).capacity_full_reuse) == pytest.approx(expected, rel=1e-12)


def test_the_limit_is_that_of_many_attempts():
    profiles = [(1, 3, 9, {"impatience": 0.8})]
    expected = oracles.capacity(scenario(750, profiles, attempts=45), False)
    for attempts in (None, 10_000):
        found = symgap.solve(scenario(750, profiles, attempts=attempts)).capacity
        assert float(found) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: symgap.solve(mixed(750), digits=2001), "digits is 2001"),
        (lambda: symgap.solve(mixed(750, 100)).delay.moment(61), "order is 61"),
        (lambda: symgap.solve(mixed(750, "0.001")).queue_at_departure.pmf(9000), "ask for at most"),
        (lambda: symgap.solve(mixed(10**9)).capacity, "check the units"),
        (
            lambda: symgap.solve(scenario(2200, [(1, 3, 40, {"impatience": 0.999999})])).capacity,
            "model.attempts",
        ),
    ],
)
def test_requests_past_the_limits_are_refused(ask, message):
    with pytest.raises(symgap.LimitError, match=message):
        ask()


@pytest.mark.parametrize(
    "ask",
    [
        lambda: symgap.solve("example1"),
        lambda: symgap.solve(mixed(750), digits=0),
        lambda: symgap.solve(mixed(750), digits=1.5),
        lambda: symgap.solve(mixed(750), digits=30, double=True),
        lambda: symgap.solve(mixed(750, 100)).delay.percentile(100),
        lambda: symgap.solve(mixed(750, 100)).delay.cdf("soon"),
        lambda: symgap.solve(mixed(750, 100)).delay.cdf(3, tolerance=0),
        lambda: symgap.solve(mixed(750, 100)).queue_at_departure.pmf(-1),
        lambda: symgap.solve(mixed(750, 100)).queue_at_departure.transform(float("nan")),
    ],
)
def test_bad_arguments_are_refused(ask):
    with pytest.raises(symgap.InputError):
        ask()


@pytest.mark.parametrize(("size", "point"), [(1, -30), (1, mp.mpc(-8, 3)), (5, -10)])
def test_transforms_far_past_their_half_plane(size, point):
    """With no major flow, the sojourn time has the transform of the M^X/D/1 queue."""
    rate, service = mp.mpf(1) / 8 / size, mp.exp(-4 * point)
    leader = point / 2 / (point - rate + rate * service**size)
    expected = leader * mp.fsum(service**m for m in range(1, size + 1)) / size
    result = symgap.solve(scenario(0, [(1, 4, 7)], 450, platoon=Platoon(sizes=size)))
    assert agree(result.sojourn_time.transform(point), expected, 15)
    with pytest.raises(symgap.LimitError, match="too far"):
        result.queue_at_departure.transform(10**90)


def test_a_huge_kernel_does_not_swamp_the_transform():
    # From the scalar closed form for one gap, at 1,500 digits
    result = symgap.solve(symgap.load("one_gap"))
    assert agree(result.sojourn_time.transform(-30), "-1.48656757883887e-36", 15)
    assert agree(result.queue_at_departure.transform(1000), "-8.84382447926986e-86", 15)


@pytest.mark.parametrize(("mean", "flow"), [(879, 480), (592, 400), (850, 100), (29, 480)])
def test_large_geometric_platoons_in_double_precision(mean, flow):
    given = scenario(600, [(1, 3.3, 6.2)], flow, platoon=Platoon(geometric_mean=mean))
    found = symgap.solve(given, double=True).queue_at_departure.pmf(0)
    busy = number(symgap.solve(given, digits=25).service_time.mean) * flow / 3600
    assert is_rounding_of(str(found), (1 - busy) / mean)
