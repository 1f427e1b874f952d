"""Solutions as NumPy's and pandas's users handle them."""

import csv
import io
import pickle
from math import exp

import numpy as np
import pytest

import symgap
from tests.support import reference, scenario

EXAMPLE, EXPECTED = reference("example1")
RESULT = symgap.solve(EXAMPLE, digits=10)
PMF = np.array(EXPECTED["queue_at_departure"]["pmf"], dtype=float)
# With no major traffic this is the M/D/1 queue, with a service time of 4 s and a saturation of 1/2.
MD1 = symgap.solve(scenario(0, [(1, 4, 5)], 450), digits=10)


def erlang(t):
    """P(delay ≤ t) in that queue, for t below 8 s."""
    return (exp(t / 8) - max(t - 4, 0) / 8 * exp((t - 4) / 8)) / 2


class Frame:
    """Like a data frame, it is an array of its cells, but iterates over the labels of its columns."""

    ndim = 2

    def __init__(self, cells):
        self.cells = cells

    def __array__(self, dtype=None, copy=None):
        return np.array(self.cells, dtype=dtype)

    def __iter__(self):
        return iter(range(len(self.cells[0])))


@pytest.mark.parametrize("options", [{"digits": 10}, {"double": True}, {"prove": True}], ids=str)
def test_floats_go_into_numpy(options):
    floats = symgap.solve(EXAMPLE, **options).as_floats()
    moments = np.array(EXPECTED["delay"]["moments"][:2], dtype=float)
    assert type(floats.capacity) is float
    assert np.round(floats.capacity, 2) == 515.12
    assert np.sqrt(floats.delay.variance) == pytest.approx((moments[1] - moments[0] ** 2) ** 0.5, rel=1e-9)
    np.testing.assert_allclose(floats.delay.moments(2), moments, rtol=1e-9, strict=True)
    np.testing.assert_allclose(floats.queue_at_departure.probabilities(3), PMF[:3], rtol=1e-9, strict=True)


def test_a_float_has_the_confirmed_digits_and_no_others():
    floats = symgap.solve(EXAMPLE, digits=4).as_floats()
    assert (floats.capacity, floats.as_floats().capacity) == (515.1, 515.1)
    assert pickle.loads(pickle.dumps(floats)).delay.mean == 7.147
    assert floats.stable is True


def test_complex_values_and_tables_become_plain_too():
    floats = MD1.as_floats()
    kernel = np.exp((0.5j - 1) / 2)
    value = floats.queue_at_departure.transform(0.5j)
    assert type(value) is complex
    assert value == pytest.approx((1 - 0.5j) * kernel / (kernel - 0.5j) / 2, rel=1e-9)
    first = floats.boundary()[0]
    assert (type(first.empty), first.empty, first.attempt) == (float, 0.5, 1)


@pytest.mark.parametrize("kind", [list, np.array, lambda x: np.array(x, dtype=np.float32), Frame])
def test_an_array_of_lengths_gives_an_array_of_that_shape(kind):
    queue, lengths = RESULT.queue_at_departure, [[3, 1], [1, 2]]
    below = np.cumsum(PMF)
    for method, expected in ((queue.pmf, PMF), (queue.cdf, below), (queue.tail, 1 - below)):
        np.testing.assert_allclose(method(kind(lengths)), expected[lengths], rtol=1e-9, strict=True)


@pytest.mark.parametrize("kind", [np.array, Frame])
def test_an_array_of_times_gives_an_array_of_that_shape(kind):
    times = [[2.0, 3.0], [6.0, 0.0]]
    expected = np.vectorize(erlang)(times)
    np.testing.assert_allclose(MD1.delay.as_floats().cdf(kind(times)), expected, atol=1e-6, strict=True)
    np.testing.assert_allclose(MD1.delay.tail(kind(times)), 1 - expected, atol=1e-6, strict=True)


def test_a_frame_of_parameters_is_read_by_its_rows():
    gaps = [[5, 6], [4.5, 5]]
    assert symgap.Profile(merging_time=4, critical_gaps=Frame(gaps)).critical_gaps == ((5, 6), (4.5, 5))
    with pytest.raises(symgap.InputError, match="give a finite number"):
        symgap.sweep(EXAMPLE, {"major.flow": Frame(gaps)})


def test_one_argument_still_gives_one_value_with_all_its_digits():
    assert str(MD1.queue_at_departure.cdf(np.int64(1))) == f"{exp(0.5) / 2:.10f}"
    assert MD1.delay.tail(2) == pytest.approx(1 - erlang(2), abs=1e-6)
    assert RESULT.queue_at_departure.pmf([]).shape == (0,)


def test_percentiles_take_arrays():
    levels = np.array([30, 50, 95])
    lengths = np.searchsorted(np.cumsum(PMF), levels / 100)
    np.testing.assert_array_equal(RESULT.queue_at_departure.percentile(levels), lengths, strict=True)
    np.testing.assert_allclose(MD1.delay.percentile([40, 75]), [0, 8 * np.log(1.5)], rtol=1e-4)


def test_a_whole_float_is_a_count_and_no_other_float_is():
    assert str(symgap.solve(EXAMPLE, digits=5.0).delay.moment(np.float64(1))) == "7.1473"
    for count in (2.5, np.nan, np.inf, True):
        with pytest.raises(symgap.InputError, match="whole number"):
            RESULT.queue_at_departure.pmf(count)


def test_the_prompt_shows_the_main_values():
    short = symgap.solve(EXAMPLE, digits=3)
    assert repr(short) == (
        "<solution: capacity 515 veh/h, saturation 0.582, mean delay 7.15 s, mean sojourn time 14.2 s>"
    )
    assert repr(short.delay) == "<delay: mean 7.15 s, standard deviation 11.0 s>"
    assert repr(symgap.solve(EXAMPLE.updated({"minor.flow": 900}), digits=3)).endswith("1.75, unstable>")
    assert repr(EXAMPLE) == "<scenario: major flow 500 veh/h, minor flow 300 veh/h, 2 profiles>"
    assert repr(symgap.load("bunched")).endswith("1 profile, full reuse>")


def test_the_csv_has_a_row_for_each_value():
    rows = {row["quantity"]: row for row in csv.DictReader(io.StringIO(RESULT.csv(pmf=2)))}
    assert rows["capacity"] == {"quantity": "capacity", "value": "515.1170813", "unit": "veh/h"}
    assert rows["delay.moment_2"]["unit"] == "s^2"
    assert float(rows["queue_at_departure.pmf_1"]["value"]) == pytest.approx(PMF[1], rel=1e-9)


def test_a_proved_csv_has_the_intervals():
    row = next(csv.DictReader(io.StringIO(symgap.solve(EXAMPLE, digits=6, prove=True).csv(moments=0))))
    assert EXPECTED["capacity"].startswith("515.1170")
    assert (row["low"], row["high"]) == ("515.117", "515.118")
