"""The periods in which a short sum is wrong, against the exact recursion for no major flow."""

import re
from fractions import Fraction

import numpy as np
import pytest

import symgap
from symgap.traffic.ripple import RoadRipple
from tests.analysis.empty_road import EmptyRoad
from tests.support import is_rounding_of, scenario

PAIRS = {1: Fraction(3, 4), 2: Fraction(1, 4)}


def both(period, times, flow, backlog=0, sizes=None, digits=6):
    """The solution and the recursion."""
    platoon = sizes and symgap.Platoon(sizes=[*sizes], probabilities=[*sizes.values()])
    profiles = [(share, time, 7) for time, share in times.items()]
    given = scenario(0, profiles, flow, platoon=platoon, period=period, initial_queue=backlog)
    return symgap.solve(given, digits=digits), EmptyRoad(period, times, flow, backlog, sizes)


def moments(masses):
    return [float(masses @ np.arange(len(masses)) ** order) for order in (1, 2)]


def assert_digits(values, expected):
    for value, exact in zip(values, expected, strict=True):
        assert is_rounding_of(str(value), float(exact)), (value, exact)


@pytest.mark.parametrize(
    ("period", "times", "flow", "backlog", "sizes"),
    [
        pytest.param(2, {"3.3": 1}, 900, 2, None, id="shorter than a service"),
        pytest.param(33, {"3.3": 1}, 600, 12, None, id="at a jump"),
        pytest.param("32.99", {"3.3": 1}, 600, 12, None, id="just before a jump"),
        pytest.param(60, {3: 1}, 1200, 0, PAIRS, id="at a kink"),
        pytest.param(300, {"2.5": 1}, 250, 5, PAIRS, id="died out"),
        pytest.param("20.5", {4: Fraction(3, 4), 6: Fraction(1, 4)}, 800, 1, None, id="two merging times"),
    ],
)
def test_every_digit_is_that_of_the_recursion(period, times, flow, backlog, sizes):
    result, exact = both(period, times, flow, backlog, sizes)
    at_end, (on_average, delay) = exact.queue_at_end(), exact.averages()
    assert_digits(result.queue_at_end.moments(2), moments(at_end))
    assert_digits(result.queue_at_arbitrary_time.moments(2), moments(on_average))
    assert_digits([result.delay.mean, result.sojourn_time.mean], [delay, delay + exact.service])


def test_the_probabilities_and_a_percentile():
    result, exact = both(12, {3: 1}, 600, 2, digits=5)
    masses = exact.queue_at_end()
    assert_digits(result.queue_at_end.probabilities(3), masses[:3])
    assert result.queue_at_end.percentile(95) == np.argmax(masses.cumsum() >= 0.95)


def test_a_long_period_passes_its_ripple_in_bands():
    result, exact = both(1320, {"3.3": 1}, 1200, 5, digits=4)
    assert_digits([result.queue_at_end.mean], moments(exact.queue_at_end())[:1])


def test_a_sum_that_is_not_told_of_the_ripple_is_wrong(monkeypatch):
    monkeypatch.setattr(RoadRipple, "_frequency_needed", lambda *_: 0)
    result, exact = both(900, {"3.3": 1}, 1200, 20)
    assert not is_rounding_of(str(result.queue_at_end.mean), moments(exact.queue_at_end())[0])


def test_the_digits_that_an_error_offers_can_be_had():
    with pytest.raises(symgap.PrecisionError, match="can be had") as caught:
        both(10, {"3.3": 1}, 900, digits=15)[0].to_dict()
    offered = int(re.search(r"(\d+) can be had", str(caught.value))[1])
    result, exact = both(10, {"3.3": 1}, 900, digits=offered)
    assert offered >= 6
    assert_digits(result.to_dict()["queue_at_end"]["moments"], moments(exact.queue_at_end()))


def test_a_value_at_a_tie_gets_a_further_digit():
    """Nobody leaves, so that the mean is that of the arrivals."""
    result, _ = both(3, {4: 1}, 150, digits=2)
    assert str(result.queue_at_end.mean) == "0.125"


def test_a_deviation_that_is_out_of_reach_is_left_out_of_the_table():
    table = both(2, {"3.3": 1}, 100, 1000)[0].table(brief=True)
    assert ["queue at end: mean", "1000.06", "veh"] in [list(row) for row in table.rows]
    assert any(note.startswith("queue_at_end.standard_deviation is left out") for note in table.notes)
