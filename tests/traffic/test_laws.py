"""Continuous laws of the critical gap, and consistent drivers."""

import pickle
from fractions import Fraction

import pytest
from mpmath import MPContext

import symgap
from symgap import InputError, LimitError, MajorStream
from symgap.traffic.laws import drivers
from tests.support import agree, is_rounding_of, number, part_like, reference, scenario

mp = MPContext()
mp.dps = 50
GAPS = "profiles.car.critical_gaps"
LOGNORMAL = symgap.load("lognormal")
REGIMES = {"major.regimes": {"relative_flows": [3, 1], "durations": [60, 240]}}
# Each has the mean 6 and the deviation 3/2, but for a constant factor.
DENSITIES = {
    "uniform": lambda u: 1,
    "normal": lambda u: mp.npdf(u, 6, 1.5),
    "gamma": lambda u: u**15 * mp.exp(-8 * u / 3),
    "lognormal": lambda u: mp.npdf(mp.log(u), mp.log(24 / mp.sqrt(17)), mp.sqrt(mp.log(17 / 16))) / u,
}


def law(name, low, high, mean=6, deviation=1.5):
    shape = {} if name == "uniform" else {"mean": mean, "standard_deviation": deviation}
    return {"law": name, "minimum": low, "maximum": high} | shape


def expectation(name, low, high, function):
    density = DENSITIES[name]
    return mp.quad(lambda u: density(u) * function(u), [low, high]) / mp.quad(density, [low, high])


def leaves(tree):
    if isinstance(tree, dict | list):
        return [x for branch in (tree.values() if isinstance(tree, dict) else tree) for x in leaves(branch)]
    return [tree]


def statistics(result):
    last = result.profiles[-1]
    return [
        result.capacity,
        result.capacity_full_reuse,
        result.saturated_service_time.mean,
        result.saturated_service_time.correlation(1),
        result.queue_at_departure.pmf(1),
        result.delay.moment(2),
        result.delay.heavy_traffic_limit,
        last.sojourn_time.mean,
        last.attempts.mean,
    ]


@pytest.mark.parametrize("precision", [{"double": True}, {"digits": 16}], ids=["double", "16 digits"])
@pytest.mark.parametrize(
    "name", ["uniform", "lognormal_consistent", "lognormal_inconsistent", "gamma_and_trucks"]
)
def test_every_digit_is_that_of_a_separate_program(name, precision):
    road, expected = reference(f"laws/{name}")
    if "digits" in precision and name in ("gamma_and_trucks", "lognormal_inconsistent"):
        expected = {key: expected[key] for key in ("capacity", "saturated_service_time")}
        road = road.updated({"minor.flow": None})
    found = part_like(symgap.solve(road, **precision).to_dict(moments=4, pmf=8), expected)
    assert all(map(is_rounding_of, leaves(found), leaves(expected)))


@pytest.mark.parametrize("consistent", [False, True])
@pytest.mark.parametrize("name", DENSITIES)
def test_the_two_classical_capacities_hold_where_no_gap_fits_in_a_lag(name, consistent):
    q, sign = mp.mpf(1) / 6, 1 if consistent else -1
    expected = 600 * expectation(name, 5, 9, lambda u: mp.exp(sign * q * u)) ** -sign / (1 - mp.exp(-4 * q))
    road = scenario(600, [(1, 4, law(name, 5, 9), {"consistent": consistent})])
    assert is_rounding_of(str(symgap.solve(road, digits=40).capacity), expected)


def test_a_lone_driver_who_keeps_his_gap_and_grows_impatient():
    def attempts(u):
        total, reached, gap = 0, 1, u
        while reached > 1e-17:
            total, reached, gap = total + reached, reached * -mp.expm1(-gap / 6), 3 + (gap - 3) * 9 / 10
        return total

    road = scenario(600, [(1, 3, law("gamma", 3, 10), {"consistent": True, "impatience": 0.9})], 0)
    with mp.workdps(17):
        expected = expectation("gamma", 3, 10, attempts)
    assert is_rounding_of(str(symgap.solve(road, double=True).attempts.mean), expected)


@pytest.mark.parametrize("changes", [{}, {"model.attempts": 12, "minor.flow": 0} | REGIMES])
def test_doubling_gives_what_a_row_of_retries_for_each_gap_gives(changes, monkeypatch):
    road = LOGNORMAL.updated({"profiles.car.impatience": 0.7, f"{GAPS}.maximum": 8} | changes)

    def results():
        result = symgap.solve(road, digits=9, double=True)
        return result.capacity, result.sojourn_time.moments(2), result.attempts.mean

    doubled = results()
    monkeypatch.setattr(drivers, "_FEW_RETRIES", 10**6)
    assert doubled == results()


@pytest.mark.parametrize(
    "options", [{}, {"reuse": "full"}, {"major_stream": MajorStream(minimum_headway=2, free_share=0.7)}]
)
def test_a_law_that_hardly_anyone_has_leaves_the_results_of_the_lists(options):
    tiny = Fraction(1, 10**14)
    lists = [(0.6, 3, [[3.5, 8], [3, 6]]), (0.4, 4, [4, 9], {"impatience": 0.5})]
    mixed = [(tiny, 3, law("normal", 4, 7)), (Fraction(3, 5) - tiny, *lists[0][1:]), lists[1]]
    found, expected = (
        statistics(symgap.solve(scenario(500, profiles, 200, **options), digits=10, double=True))
        for profiles in (mixed, lists)
    )
    assert found == expected


@pytest.mark.parametrize("consistent", [False, True])
def test_finer_and_finer_bins_tend_to_the_law(consistent):
    def results(gaps):
        profiles = [(0.3, 4, [9]), (0.7, 3, gaps, {"consistent": consistent})]
        result = symgap.solve(scenario(600, profiles, 200, reuse="full"), digits=10, double=True)
        return [float(x) for x in statistics(result)]

    binned = (results([3 + Fraction(2 * k + 1, 2 * n) for k in range(4 * n)]) for n in (1, 2, 4))
    # Romberg's extrapolation: the error of the bins is a series in the square of their width.
    expected = [(64 * c - 20 * b + a) / 45 for a, b, c in zip(*binned, strict=True)]
    assert results(law("uniform", 3, 7)) == pytest.approx(expected, rel=1e-7)


def test_a_very_narrow_law_is_nearly_a_fixed_gap():
    found, fixed = (
        symgap.solve(LOGNORMAL.updated(changes), digits=9, double=True)
        for changes in ({f"{GAPS}.standard_deviation": 0.001}, {GAPS: 6.2})
    )
    assert agree(found.delay.mean, fixed.delay.mean, 7)
    assert agree(found.service_time.atom(3.3), fixed.service_time.atom(3.3), 7)
    times = [4, 8, 20]
    assert found.sojourn_time.cdf(times) == pytest.approx(fixed.sojourn_time.cdf(times, 1e-4), abs=1e-3)


def test_a_node_may_fall_on_the_mean():
    for digits in (15, 16, 17, 18):  # Some of these have an odd number of nodes.
        road = LOGNORMAL.updated({GAPS: law("normal", 5.5, 6.5), "profiles.car.consistent": False})
        clear = expectation("normal", 5.5, 6.5, lambda u: mp.exp(-u / 6))
        capacity = 600 * clear / (1 - mp.exp(mp.mpf("-3.3") / 6))
        assert is_rounding_of(str(symgap.solve(road, digits=digits).capacity), capacity)


def test_a_very_narrow_law_beside_a_wide_one():
    found, fixed = (
        symgap.solve(scenario(600, [(0.5, 3, gaps), (0.5, 3, law("normal", 4, 9))]), double=True).capacity
        for gaps in (law("gamma", 3, 9, 5.2, 0.001), 5.2)
    )
    assert agree(found, fixed, 8)


def test_the_scanning_time_of_a_lone_driver():
    # Within less than his gap, he starts at once, or just after a vehicle that comes at the rate q.
    road = scenario(600, [(1, 4, law("lognormal", 5, 9), {"consistent": True})], 0)
    scanning = symgap.solve(road).scanning_time
    at_once = expectation("lognormal", 5, 9, lambda u: mp.exp(-u / 6))
    assert is_rounding_of(str(scanning.atom(0)), at_once)
    assert scanning.cdf([1, 4]) == pytest.approx([float(at_once * (1 + t / 6)) for t in (1, 4)], abs=1e-3)
    assert is_rounding_of(str(scanning.percentile(50)), 6 * (1 / (2 * at_once) - 1))


@pytest.mark.parametrize("digits", [10, 14, 18])
def test_a_cell_that_needs_few_nodes_still_gets_more_at_each_level(digits):
    def transform(u):
        return (s + q) * mp.exp(-q * u) / (s + q * mp.exp(-(s + q) * u))

    q, s = mp.mpf(1) / 6, mp.mpc(0, 5000)
    road = scenario(600, [(1, 4, law("uniform", 5, 5.001), {"consistent": True})], 0)
    found = symgap.solve(road, digits=digits).scanning_time.transform(5000j)
    assert agree(found, expectation("uniform", 5, mp.mpf("5.001"), transform), digits)


def test_the_longest_gap_decides_the_tail_of_a_consistent_driver():
    result = symgap.solve(LOGNORMAL, digits=10)
    expected = mp.findroot(lambda x: 1 - mp.exp(12 * (x - mp.mpf(1) / 6)) - (1 - 6 * x), 0.03)
    assert is_rounding_of(str(result.service_time.decay_rate), expected)
    with pytest.raises(LimitError, match="too close"):
        _ = result.delay.decay_rate


def test_in_heavy_traffic_the_decay_rate_is_the_ratio_of_far_probabilities():
    road = scenario(600, [(1, 3, law("uniform", 3, 7), {"consistent": True})], 550, reuse="full")
    queue = symgap.solve(road, digits=8, double=True).queue_at_departure
    assert agree(queue.decay_rate, number(queue.pmf(61)) / number(queue.pmf(60)), 7)


def test_a_consistent_list_is_a_profile_for_each_gap_with_proved_digits():
    kept = [(1, 3, [4, 8], {"consistent": True, "probabilities": [0.25, 0.75], "impatience": 0.5})]
    apart = [(share, 3, gap, {"impatience": 0.5}) for share, gap in ((0.25, 4), (0.75, 8))]
    found, expected = (symgap.solve(scenario(600, x, 200), digits=12, prove=True) for x in (kept, apart))
    assert found.delay.mean.enclosure == expected.delay.mean.enclosure
    bold, timid = (number(x.attempts.mean) for x in expected.profiles)
    assert agree(found.profiles[0].attempts.mean, (bold + 3 * timid) / 4, 11)


def test_the_minimum_has_a_derivative_at_its_default():
    step = Fraction(1, 10**7)
    here, there = (
        number(symgap.solve(LOGNORMAL.updated({f"{GAPS}.minimum": Fraction("3.3") + x})).capacity)
        for x in (0, step)
    )
    found = symgap.sensitivity(LOGNORMAL, "capacity", f"{GAPS}.minimum", digits=6)
    assert agree(found, (there - here) / number(step), 6)


def test_mpmath_and_a_pickled_solution_give_the_same_capacity():
    result = pickle.loads(pickle.dumps(symgap.solve(LOGNORMAL, digits=8, arithmetic="mpmath")))
    assert str(result.capacity) == "485.02071"


def test_what_is_not_offered_is_refused_with_advice():
    with pytest.raises(InputError, match="a proof is not offered"):
        symgap.solve(LOGNORMAL, prove=True)
    with pytest.raises(LimitError, match=r"model\.attempts"):
        _ = symgap.solve(LOGNORMAL.updated({"profiles.car.impatience": 0.9999})).capacity
    far = symgap.solve(LOGNORMAL.updated({f"{GAPS}.maximum": 75}), digits=4, double=True)
    with pytest.raises(LimitError, match="lower the maximum"):
        _ = far.delay.mean


@pytest.mark.parametrize("reuse", ["limited", "full"])
def test_splitting_a_profile_or_its_law_changes_nothing(reuse):
    def results(kept, fresh):
        profiles = [(x, 3, law("uniform", *ends), {"consistent": True}) for x, ends in kept.items()]
        profiles += [(x, 4, law("gamma", 4, 10), {"impatience": "1/2"}) for x in fresh]
        changes = {"minor.flow": 200, "model.attempts": 3, "model.reuse": reuse}
        found = symgap.solve(scenario(600, profiles).updated(changes), double=True)
        return found.capacity, found.delay.variance, found.saturated_service_time.correlation(1)

    whole, parts = (
        results({"0.6": (4, 9)}, ["0.4"]),
        results({"0.24": (4, 6), "0.36": (6, 9)}, ["0.1", "0.3"]),
    )
    assert all(agree(a, b, 10) for a, b in zip(whole, parts, strict=True))
