"""Distribution functions against closed forms. tests/simulation compares them with the simulator."""

import numpy as np
import pytest

import symgap
from symgap import Platoon
from symgap.numeric.decimals import decimal_string
from tests.support import agree, is_rounding_of, mp, number, reference, scenario


def erlang(time, rate, service=4):
    """Erlang's waiting-time distribution of the M/D/1 queue."""
    lates = [rate * (k * service - mp.mpf(time)) for k in range(int(time / service) + 1)]
    return (1 - rate * service) * mp.fsum(x**k / mp.factorial(k) * mp.exp(-x) for k, x in enumerate(lates))


@pytest.mark.parametrize("flow", ["0.001", 450, 855])
def test_md1_at_and_beside_its_kinks(flow):
    result, rate = symgap.solve(scenario(0, [(1, 4, 7)], flow)), mp.mpf(flow) / 3600
    times = [0, 1e-7, 0.5, 3.999, 4, 4.00001, 8, 13, 150]
    expected = [float(erlang(t, rate)) for t in times]
    assert result.delay.cdf(times) == pytest.approx(expected, abs=1e-6)
    assert result.sojourn_time.cdf([3.9999, 4, 4.5, 17]) == pytest.approx(
        [0, expected[0], expected[2], expected[7]], abs=1e-6
    )
    assert agree(result.sojourn_time.atom(4), 1 - 4 * rate, 15)
    assert (result.delay.atom(4), result.delay.cdf(-1), result.delay.cdf(1e30)) == (0, 0, 1)


@pytest.mark.parametrize("percent", [60, 95, 99.9])
def test_a_percentile_has_only_right_digits(percent):
    text = decimal_string(symgap.solve(scenario(0, [(1, 4, 7)], 450)).delay.percentile(percent))
    expected = mp.findroot(lambda t: erlang(t, mp.mpf(1) / 8) - mp.mpf(str(percent)) / 100, mp.mpf(text))
    assert len(text) >= 6
    assert is_rounding_of(text, expected)


def test_heavy_traffic():
    """Far out, the M/D/1 tail is Cramér and Lundberg's single exponential."""
    rho = mp.mpf("0.999")
    root = mp.findroot(lambda x: rho * mp.expm1(x) / x - 1, 0.002)
    expected = 4 * mp.log((1 - rho) / (rho * mp.exp(root) - 1) * 20) / root
    text = decimal_string(symgap.solve(scenario(0, [(1, 4, 7)], "899.1")).delay.percentile(95))
    assert len(text) >= 6
    assert is_rounding_of(text, expected)


def test_percentiles_on_an_atom_are_exact():
    result = symgap.solve(scenario(0, [(0.5, 3, 5), (0.5, "13/3", 5)], "5400/11"), digits=20)
    assert [result.delay.percentile(p) for p in (10, 50)] == [0, 0]
    assert [str(result.service_time.percentile(p)) for p in (50, 51)] == ["3." + "0" * 19, "4." + "3" * 19]


def test_the_service_time_of_one_gap_with_no_lag():
    """With Δ = u it is u plus Adams' delay, whose distribution function is a finite sum."""
    q, gap = mp.mpf(1) / 5, 5

    def expected(time):
        steps = [time - gap * (k + 1) for k in range(int(time // gap))]
        terms = (
            (q * x) ** k / mp.factorial(k) * (1 + q * x / (k + 1)) * (-1) ** k * mp.exp(-q * gap * (k + 1))
            for k, x in enumerate(steps)
        )
        return float(mp.fsum(terms))

    times = [4.9, 5, 7, 10, 10.01, 15, 40]
    service = symgap.solve(scenario(720, [(1, gap, gap)])).saturated_service_time
    assert service.cdf(times) == pytest.approx([expected(t) for t in times], abs=1e-6)
    assert service.cdf(23, tolerance=1e-8) == pytest.approx(expected(23), abs=1e-8)
    assert agree(service.atom(5), mp.exp(-1), 15)


def test_platoons_put_atoms_at_sums_of_merging_times():
    given = scenario(0, [(0.75, 2, 5), (0.25, 3, 5)], 400, platoon=Platoon(sizes=3))
    result, idle = symgap.solve(given), mp.mpf(3) / 4
    # A vehicle is equally likely to be the first, second or third of its platoon.
    assert agree(result.delay.atom(0), idle / 3, 15)
    assert agree(result.delay.atom(5), idle / 3 * 2 * 0.75 * 0.25, 15)
    assert agree(result.sojourn_time.atom(6), idle / 3 * (0.25**2 + 0.75**3), 15)
    assert result.delay.atoms(3) == pytest.approx({0: 1 / 4, 2: 3 / 16, 3: 1 / 16})
    below, at = result.sojourn_time.cdf(["5.999999999", 6])
    assert at - below == pytest.approx(float(result.sojourn_time.atom(6)), abs=2e-6)


def test_the_distribution_function_integrates_to_the_reference_mean():
    given, expected = reference("gap_table")
    nodes, weights = np.polynomial.legendre.leggauss(3)
    # Every kink and atom is at a multiple of half a second.
    times = (np.arange(800)[:, None] + (nodes + 1) / 2) / 2
    tails = 1 - np.reshape(symgap.solve(given).delay.cdf(times.ravel()), times.shape)
    assert (tails @ weights).sum() / 4 == pytest.approx(
        float(number(expected["delay"]["moments"][0])), abs=1e-4
    )


def test_a_level_too_close_to_one_is_refused():
    with pytest.raises(symgap.PrecisionError, match="no certain digit"):
        symgap.solve(scenario(0, [(1, 4, 7)], 450)).delay.percentile("99.9999999999")


@pytest.mark.parametrize("gap", [60, 120])
def test_a_very_rare_success_gives_an_exponential_service_time(gap):
    # The mean is Adams', and the shape is exponential to within u/mean, which is below 1e-11.
    mean = mp.expm1(gap / 2) * 2
    service = symgap.solve(scenario(1800, [(1, gap, gap)])).saturated_service_time
    assert service.cdf(mean) == pytest.approx(1 - np.exp(-1), abs=1e-6)


@pytest.mark.parametrize("gap", ["3.0002", "3.00005", "3.002"])
def test_two_kinks_close_together(gap):
    """A first gap just above a lag makes a narrow ramp at 6 s. Before it, there is a closed form."""
    q, gaps = mp.mpf(1) / 4, [mp.mpf(gap), mp.mpf(6)]
    lags, later = [x - 3 for x in gaps], [mp.exp(-q * x) / 2 for x in gaps]

    def at_once(lag):
        return [mp.exp(-q * max(x - lag, 0)) / 2 for x in gaps]

    # The chance of the longer lag after each lag, and from that the stationary one
    longer = [at_once(y)[1] + (1 - sum(at_once(y))) * later[1] / sum(later) for y in lags]
    share = longer[0] / (1 - longer[1] + longer[0])
    # Only after the shorter lag can a driver fail, and still accept a gap within 3 s.
    start = mp.quad(lambda t: q * mp.exp(-q * (t - lags[0])) * retried(3 - t, q, sum(later)), [lags[0], 3])
    expected = (1 - share) * (sum(at_once(lags[0])) + start) + share * sum(at_once(lags[1]))
    service = symgap.solve(scenario(900, [(1, 3, [gap, 6])])).saturated_service_time
    assert service.cdf(6) == pytest.approx(float(expected), abs=1e-6)


def retried(time, q, success):
    """P(later attempts end within this time), while that is shorter than every gap."""
    return success * (1 + q * time)
