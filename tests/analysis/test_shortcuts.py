"""The ways to an answer that save time, against the reference values, proofs, and exact formulas."""

import json
from fractions import Fraction

import pytest

import symgap
from symgap.numeric.refinement import Refinement
from symgap.queueing import solver
from tests.support import (
    DISTRIBUTIONS,
    REFERENCE,
    REFERENCE_NAMES,
    agree,
    is_rounding_of,
    mp,
    number,
    scenario,
)

FILES = [*(REFERENCE / f"{x}.toml" for x in REFERENCE_NAMES), *sorted((REFERENCE / "roads").glob("*.toml"))]
SLOW_REGIMES = {"relative_flows": [7, 2, 4, 8], "durations": [100, 70, 120, 20]}


@pytest.fixture
def in_pairs(monkeypatch):
    """Even the smallest kernel is solved in pairs of doubles."""
    monkeypatch.setattr(solver, "_WORK_FOR_PAIRS", 0)


@pytest.fixture
def without_flint(monkeypatch):
    monkeypatch.setattr(Refinement, "refine", lambda self, compute, what, **options: pytest.fail(what))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_pairs_of_doubles_alone_give_the_reference_values(path, in_pairs, without_flint):
    solution, expected = symgap.solve(symgap.load(path)), json.loads(path.with_suffix(".json").read_text())
    assert is_rounding_of(str(solution.capacity), expected["capacity"])
    for key in set(DISTRIBUTIONS) & set(expected):
        for part, values in expected[key].items():
            found = getattr(getattr(solution, key), "probabilities" if part == "pmf" else part)(len(values))
            assert all(map(is_rounding_of, map(str, found), values)), (key, part)


def test_a_rounding_error_that_two_levels_in_pairs_share_is_no_value(in_pairs):
    """A driver who goes on with his merging time for a gap makes the services independent."""
    road = scenario(100, [(1, 3, "6.5", {"impatience": 0})], "52.204377", attempts=1)
    assert symgap.solve(road, digits=7).saturated_service_time.correlation(2) == 0


def test_pairs_of_doubles_give_no_digit_that_a_product_of_large_and_tiny_entries_has_lost():
    drivers = [("0.999", "3.3", ["6.3", "8.3", "13.3"], {"impatience": "0.99"})]
    road = scenario(1500, [*drivers, ("0.001", "3.3", "8.3", {"impatience": 0})], "0.01")
    # From FLINT, at 22 digits.
    assert is_rounding_of(str(symgap.solve(road).delay.moment(2)), "0.292826323825247")
    assert is_rounding_of(str(symgap.solve(road, digits=12).delay.moment(3)), "24.8555885009")


def test_the_attempts_of_a_lone_driver_are_geometric_however_rare():
    road = symgap.load("one_gap").updated({"major.flow": 20, "minor.flow": 0})
    success = mp.exp(-mp.mpf("6.2") / 180)
    for precision in ({}, {"double": True}):
        found = symgap.solve(road, **precision).attempts.probabilities(22)
        assert all(is_rounding_of(str(x), success * (1 - success) ** n) for n, x in enumerate(found[1:]))


@pytest.mark.parametrize("gaps", [6, {"law": "uniform", "minimum": 4, "maximum": 6}])
def test_attempts_past_those_that_the_moments_need_are_impatient_too(gaps):
    """In such light traffic some 15 attempts stand for all. Given his gap, a driver's are independent."""
    road = scenario(10, [(1, 3, gaps, {"impatience": "0.8", "consistent": True})], 0)

    def chance(gap):
        *earlier, last = (mp.exp(-(3 + (gap - 3) * mp.mpf("0.8") ** n) / 360) for n in range(22))
        return last * mp.fprod(1 - x for x in earlier) * 1e40

    with mp.workdps(30):
        expected = (chance(6) if gaps == 6 else mp.quad(chance, [4, 6]) / 2) / 1e40
    assert is_rounding_of(str(symgap.solve(road, double=True).attempts.pmf(22)), expected)


def test_far_probabilities_with_a_law_fall_by_the_decay_rate():
    queue = symgap.solve(symgap.load(REFERENCE / "laws" / "uniform.toml")).queue_at_departure
    *_, before, last = queue.probabilities(120)
    assert last < 1e-15
    assert agree(number(last) / number(before), queue.decay_rate, 13)


def test_roots_near_one_are_found_from_a_circle_off_centre():
    regimes = SLOW_REGIMES | {"durations": [1000, 700, 1200, 200]}
    road = symgap.load("one_gap").updated({"major.regimes": regimes, "minor.flow": 30})
    assert abs(symgap.solve(road).roots[1]) > 0.98
    proved = symgap.solve(road, digits=20, prove=True).delay.mean
    assert is_rounding_of(str(symgap.solve(road, double=True).delay.mean), proved)


@pytest.mark.filterwarnings("ignore::symgap.ScenarioWarning")
def test_a_sweep_in_the_lightest_traffic_has_proved_digits():
    road, names = symgap.load("example1"), ["delay.mean", "queue_at_departure.standard_deviation"]
    for row in symgap.sweep(road, {"major.flow": ["0.1", "0.7", "2"]}, names).rows:
        proved = symgap.solve(road.updated({"major.flow": row.point[0]}), digits=20, prove=True)
        expected = proved.delay.mean, proved.queue_at_departure.standard_deviation
        assert all(map(is_rounding_of, row.values, expected))


def test_a_long_period_ends_in_the_steady_high_moments_and_tiny_probabilities(request):
    road = symgap.load("one_gap").updated({"minor.flow": 150})
    steady = symgap.solve(road).queue_at_arbitrary_time
    expected = [*steady.moments(4), *steady.probabilities(30)]
    request.getfixturevalue("without_flint")
    end = symgap.solve(road.updated({"model.period": 7200})).queue_at_end
    assert expected[-1] < 1e-10
    assert all(map(is_rounding_of, map(str, [*end.moments(4), *end.probabilities(30)]), expected))


def test_high_moments_after_a_backlog_come_from_pairs_of_doubles(request):
    road = symgap.load("one_gap").updated({"minor.flow": 50})
    expected = symgap.solve(road).queue_at_arbitrary_time.moments(4)
    request.getfixturevalue("without_flint")
    period = road.updated({"model.period": 3600, "minor.initial_queue": 14})
    assert all(map(is_rounding_of, map(str, symgap.solve(period).queue_at_end.moments(4)), expected))


def test_a_period_finds_roots_whose_eigenvalues_change_places():
    road = scenario(700, [(1, "3.1", "4.8")], 258, platoon=symgap.Platoon(geometric_mean=Fraction(3, 2)))
    road = road.updated({"major.regimes": SLOW_REGIMES})
    end = symgap.solve(road.updated({"model.period": 14_400})).queue_at_end.mean
    assert is_rounding_of(str(end), symgap.solve(road).queue_at_arbitrary_time.mean)
