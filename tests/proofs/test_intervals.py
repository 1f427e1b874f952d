"""The intervals of `solve(prove=True)` hold values from elsewhere, and are as narrow as promised."""

import random
from fractions import Fraction

import pytest

import symgap
from symgap import MajorStream, Platoon
from tests import oracles
from tests.proofs.intervals import holds, intervals, misses, too_wide
from tests.support import REFERENCE, REFERENCE_NAMES, at_saturation, mp, part_like, reference, scenario

ROADS = sorted(f"roads/{path.stem}" for path in (REFERENCE / "roads").glob("*.toml"))
CARS = ("0.9", 4, [5, 6], {"probabilities": [0.4, 0.6], "impatience": 0.7})
TRUCKS = ("0.1", 5, [10, 12], {"impatience": 0.7})
REGIMES = {"relative_flows": [3, 0], "durations": [20, 60]}


def mixed(major, minor=None, **options):
    return scenario(major, [CARS, TRUCKS], minor, **options)


@pytest.mark.parametrize("name", REFERENCE_NAMES + ROADS)
def test_the_reference_values_lie_inside(name):
    given, expected = reference(name)
    # With fewer digits than the reference has, its own rounding cannot excuse a miss.
    result = symgap.solve(given, digits=len(expected["capacity"]) - 4, prove=True)
    found = result.to_dict(len(expected["delay"]["moments"]), len(expected["queue_at_departure"]["pmf"]))
    pairs = list(intervals(found["enclosures"], expected))
    assert len(pairs) > 40
    assert [path for path, low, high, text in pairs if not low <= Fraction(text) <= high] == []
    assert too_wide(found) == []


def test_the_values_printed_are_the_references_fifty_digits():
    given, expected = reference("one_gap")
    found = symgap.solve(given, digits=50, prove=True).to_dict(6, len(expected["queue_at_departure"]["pmf"]))
    assert part_like(found, expected) == expected


def check_against_confirmed(given, digits):
    proved = symgap.solve(given, digits=digits, prove=True)
    confirmed = symgap.solve(given, digits=digits + 6)
    found = proved.to_dict(moments=2, pmf=3)
    assert found["stable"]
    assert misses(found, confirmed.to_dict(moments=2, pmf=3)) == []
    assert too_wide(found) == []
    if proved.reuse_condition_holds or not given.full_reuse:
        for row, expected in zip(proved.boundary(3), confirmed.boundary(3), strict=True):
            assert holds(row.empty, expected.empty)
            assert holds(row.probability, expected.probability)


EDGES = {
    "saturation 0.999": lambda: at_saturation(mixed(500, platoon=Platoon(sizes=[1, 3])), "0.999"),
    "minor flow 0.001": lambda: mixed(100, "0.001"),
    "major flow 0.001": lambda: mixed("0.001", 300),
    "both flows 0.001": lambda: mixed("0.001", "0.001", attempts=3),
    "no major flow": lambda: mixed(0, 300),
    "equal rates": lambda: mixed(250, 250),
    "equal rates with full reuse": lambda: mixed(250, 250, attempts=2, reuse="full"),
    "gap equal to merging time": lambda: scenario(500, [(0.5, 4, [4, 9]), (0.5, 3, 3)], 200),
    "first gap equal to a lag": lambda: scenario(500, [(0.7, 3, 5), (0.3, 4, [9, 12])], 150),
    "shrunken lag equal to a first gap": lambda: scenario(
        200, [(0.7, 3, 4.9), (0.3, 4, 14, {"impatience": 0.7})], 150
    ),
    "twin profiles": lambda: scenario(500, [(0.5, 3, [4, 9]), (0.5, 3, [4, 9])], 200),
    "geometric platoons": lambda: mixed(500, 150, attempts=3, platoon=Platoon(geometric_mean=2)),
    "one attempt": lambda: scenario(500, [(1, 2, [3, 12], {"impatience": 0})], 100, attempts=1),
    "an N that is never reached": lambda: mixed(300, 150, attempts=10_000),
    "probabilities that change": lambda: scenario(
        300, [(1, 4, [5, 15], {"probabilities": [[1, 0], [0, 1], [0.5, 0.5]], "impatience": 0.5})], 100
    ),
    "a regime with no traffic": lambda: scenario(
        150, [(1, 3, 5, {"impatience": 0.5})], 200, major_stream=MajorStream(1, 0.8, REGIMES)
    ),
}


@pytest.mark.parametrize("name", EDGES)
def test_edges(name):
    check_against_confirmed(EDGES[name](), 8)


def random_scenario(draw):
    def weights(count):
        row = [draw.randint(0, 4) for _ in range(count - 1)] + [draw.randint(1, 4)]
        return [Fraction(x, sum(row)) for x in row]

    def profile(share):
        time, count = draw.randint(2, 5), draw.randint(1, 2)
        gaps = [time + Fraction(draw.randint(0, 10), 2) for _ in range(count)]
        return share, time, gaps, {"probabilities": weights(count), "impatience": draw.randint(0, 10) / 10}

    base = scenario(
        draw.randrange(50, 700, 50),
        [profile(share) for share in weights(draw.randint(1, 3))],
        platoon=draw.choice([Platoon(), Platoon(sizes=[1, 4]), Platoon(geometric_mean="1.7")]),
        attempts=draw.choice([None, None, 2, 7]),
        major_stream=draw.choice([MajorStream(), MajorStream(), MajorStream(1.5, "tanner")]),
    )
    return at_saturation(base, draw.randint(1, 19) / 20)


@pytest.mark.parametrize("seed", range(6))
def test_random_scenarios(seed):
    draw = random.Random(seed)
    check_against_confirmed(random_scenario(draw), draw.randint(1, 12))


@pytest.mark.parametrize("name", ["first gap equal to a lag", "twin profiles", "one attempt"])
def test_against_the_chain_on_lags(name):
    given = EDGES[name]()
    result = symgap.solve(given, digits=7, prove=True)
    assert holds(result.capacity, oracles.capacity(given, False))
    assert holds(result.capacity_full_reuse, oracles.capacity(given, True))
    assert all(map(holds, result.queue_at_departure.probabilities(5), oracles.queue_probabilities(given)))


@pytest.mark.parametrize(("flow", "digits"), [("1e-30", 40), (600, 1), (600, 130), (100_000, 15)])
def test_harders_formula(flow, digits):
    q = mp.mpf(flow) / 3600
    expected = 3600 * q * mp.exp(-q * mp.mpf("6.2")) / -mp.expm1(-q * mp.mpf("3.3"))
    assert holds(symgap.solve(scenario(flow, [(1, 3.3, 6.2)]), digits=digits, prove=True).capacity, expected)


def test_statistics_and_tails():
    given, expected = reference("gap_table")
    result = symgap.solve(given, digits=30, prove=True)
    m1, m2, m3, m4 = map(mp.mpf, expected["delay"]["moments"][:4])
    variance, fourth = m2 - m1**2, m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
    assert holds(result.delay.variance, variance)
    assert holds(result.delay.standard_deviation, mp.sqrt(variance))
    assert holds(result.delay.central_moment(4), fourth)
    assert holds(result.delay.cumulant(4), fourth - 3 * variance**2)
    below = mp.fsum(map(mp.mpf, expected["queue_at_arbitrary_time"]["pmf"][:4]))
    assert holds(result.queue_at_arbitrary_time.cdf(3), below)
    assert holds(result.queue_at_arbitrary_time.tail(3), 1 - below)


def test_tiny_probabilities_far_out():
    """The confirmed ones come from a circle past the unit disk, and from a ratio that has become steady."""
    given = scenario(600, [(1, 3.3, 6.2)], 350)
    proved, confirmed = (
        symgap.solve(given, **options).queue_at_arbitrary_time
        for options in ({"digits": 6, "prove": True}, {"digits": 14})
    )
    assert all(map(holds, proved.probabilities(140), confirmed.probabilities(140)))
    assert holds(proved.tail(139), confirmed.tail(139))


def test_a_variance_of_zero_has_a_tiny_interval_round_it():
    time = symgap.solve(scenario(0, [("1/3", 3.7, 7), ("2/3", 3.7, 9)]), prove=True).saturated_service_time
    for value in (time.variance, time.standard_deviation, time.cumulant(3)):
        low, high = map(Fraction, value.enclosure)
        assert value == 0
        assert -1e-30 < low <= 0 <= high < 1e-30


@pytest.mark.parametrize(("flow", "stable"), [(900, False), (900 - Fraction(1, 10**60), True)])
def test_stability_on_an_empty_road_is_exact(flow, stable):
    assert symgap.solve(scenario(0, [(1, 4, 7)], flow), prove=True).stable is stable


@pytest.mark.parametrize("side", [-1, 1])
def test_stability_is_proved_a_hair_from_capacity(side):
    given, expected = reference("one_gap")
    flow = Fraction(expected["capacity"]) + Fraction(side, 10**45)
    assert symgap.solve(given.updated({"minor.flow": flow}), digits=3, prove=True).stable is (side < 0)
