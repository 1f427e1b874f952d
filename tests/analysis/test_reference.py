"""Against published figures, classical formulas, and 50-digit values from a separate program."""

import pickle

import pytest
from sympy import S

import symgap
from symgap.symbolic import from_scenario, service_moment
from tests import published
from tests.support import (
    DISTRIBUTIONS,
    REFERENCE_NAMES,
    agree,
    is_rounding_of,
    mp,
    number,
    part_like,
    reference,
    scenario,
)


@pytest.mark.parametrize("name", REFERENCE_NAMES)
def test_fifty_digits(name):
    given, expected = reference(name)
    found = symgap.solve(given, digits=50).to_dict(moments=6, pmf=len(expected["queue_at_departure"]["pmf"]))
    assert part_like(found, expected) == expected


@pytest.mark.parametrize("name", REFERENCE_NAMES)
def test_double_precision_prints_ten_or_more_right_digits(name):
    given, expected = reference(name)
    found = symgap.solve(given, double=True).to_dict(
        moments=6, pmf=len(expected["queue_at_departure"]["pmf"])
    )
    pairs = [(found[key], expected[key]) for key in ("capacity", "capacity_full_reuse", "saturation")]
    for key in DISTRIBUTIONS:
        for part, values in expected[key].items():
            pairs += zip(found[key][part], values, strict=True)
    for text, value in pairs:
        assert is_rounding_of(text, value)
        assert len(text.partition("e")[0].replace(".", "").lstrip("0")) >= 10


@pytest.mark.parametrize(("impatience", "flow"), published.TABLE_1_APPROXIMATION)
def test_table_1(impatience, flow):
    given = symgap.load("example2").updated({"profiles.*.impatience": impatience, "major.flow": flow})
    result = symgap.solve(given)
    assert published.rounds_to(result.capacity, published.TABLE_1_APPROXIMATION[impatience, flow])
    simulated = float(published.TABLE_1_SIMULATION[impatience, flow])
    assert float(result.capacity_full_reuse) == pytest.approx(simulated, rel=1e-3)


@pytest.mark.parametrize(("flow", "gap", "follow_up", "capacity"), published.HCM_CAPACITIES)
def test_highway_capacity_manual(flow, gap, follow_up, capacity):
    assert published.rounds_to(symgap.solve(scenario(flow, [(1, follow_up, gap)])).capacity, capacity)


@pytest.mark.parametrize(("flow", "gap", "delay"), published.ADAMS_DELAYS)
def test_adams_delay(flow, gap, delay):
    # With Δ = u no lag is left, so every service starts at lag 0.
    given = scenario(flow, [(1, gap, gap)])
    assert published.rounds_to(symgap.solve(given).saturated_service_time.mean - float(gap), delay)
    assert published.rounds_to((service_moment(from_scenario(given), 1, S.Zero) - float(gap)).evalf(), delay)


@pytest.mark.parametrize("flow", ["1e-30", "0.001", 600, 2200, 100_000])
@pytest.mark.parametrize("digits", [1, 15, 130])
def test_harders_formula(flow, digits):
    q = mp.mpf(flow) / 3600
    expected = 3600 * q * mp.exp(-q * mp.mpf("6.2")) / -mp.expm1(-q * mp.mpf("3.3"))
    assert agree(symgap.solve(scenario(flow, [(1, 3.3, 6.2)]), digits=digits).capacity, expected, digits)


def test_statistics_follow_from_the_raw_moments():
    given, expected = reference("gap_table")
    delay = symgap.solve(given, digits=40).delay
    m1, m2, m3, m4 = map(number, expected["delay"]["moments"][:4])
    variance, fourth = m2 - m1**2, m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
    assert agree(delay.mean, m1, 40)
    assert agree(delay.moment(3), m3, 40)
    assert agree(delay.variance, variance, 40)
    assert agree(delay.standard_deviation, mp.sqrt(variance), 40)
    assert agree(delay.central_moment(4), fourth, 40)
    assert agree(delay.cumulant(4), fourth - 3 * variance**2, 40)
    assert (number(delay.moment(0)), number(delay.central_moment(0)), delay.central_moment(1)) == (1, 1, 0)


def test_tails_and_percentiles_follow_from_the_probabilities():
    given, expected = reference("gap_table")
    for name in ("queue_at_departure", "queue_at_arbitrary_time"):
        queue, probabilities = getattr(symgap.solve(given, digits=30), name), expected[name]["pmf"]
        totals = [mp.fsum(map(number, probabilities[: n + 1])) for n in range(len(probabilities))]
        assert agree(queue.pmf(4), probabilities[4], 30)
        assert agree(queue.tail(6), 1 - totals[6], 30)
        for percent in (5, 50, 90, 95):
            assert queue.percentile(percent) == next(n for n, x in enumerate(totals) if 100 * x >= percent)
        # Levels too close to a step for double precision to tell
        assert queue.percentile(mp.nstr(100 * totals[3] - mp.mpf("1e-25"), 40)) == 3
        assert queue.percentile(mp.nstr(100 * totals[3] + mp.mpf("1e-25"), 40)) == 4


def test_a_solution_can_be_sent_to_another_process():
    solution = symgap.solve(symgap.load("one_gap"), digits=30)
    assert str(pickle.loads(pickle.dumps(solution)).delay.mean) == str(solution.delay.mean)
