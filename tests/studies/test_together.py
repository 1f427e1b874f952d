"""A sweep solves its points side by side. Each must get what it gets by itself, in high precision."""

import pytest

import symgap
from symgap.analysis import together
from symgap.queueing import roots
from symgap.studies import points
from tests.support import is_rounding_of

QUANTITIES = ["capacity", "delay.mean", "queue_at_arbitrary_time.variance"]


def assert_as_alone(result, scenario, rows):
    for row in rows:
        alone = symgap.solve(scenario.varied(dict(zip(result.keys, row.point, strict=True))), digits=18)
        expected = alone.capacity, alone.delay.mean, alone.queue_at_arbitrary_time.variance
        assert all(map(is_rounding_of, row.values, expected)), row
        assert row.reuse_condition_holds == alone.reuse_condition_holds


@pytest.mark.parametrize(
    ("name", "vary"),
    [
        ("example1", {"profiles.truck.impatience": [0, 0.5, 0.9, 1]}),
        ("example1", {"profiles.truck.share": [0, 0.05, 0.3], "major.flow": [300, 400]}),
        # The longest lag passes both of the car's gaps, and ties with them.
        ("example1", {"profiles.truck.critical_gaps.2": [9.5, 10, 10.3, 10.6, 11, 11.5]}),
        ("example2", {"model.reuse": ["limited", "full"], "profiles.1.merging_time": [3.8, 3.9]}),
        ("bunched", {"major.minimum_headway": [0, 1, 2]}),
        ("platooned", {"major.regimes.durations.1": [20, 90]}),
    ],
)
def test_any_key_is_solved_side_by_side(monkeypatch, name, vary):
    monkeypatch.delattr(points, "solve")
    scenario = symgap.load(name).updated({"model.attempts": 6})
    result = symgap.sweep(scenario, vary, QUANTITIES)
    assert_as_alone(result, scenario, result.rows)


def test_few_digits_are_solved_side_by_side(monkeypatch):
    monkeypatch.delattr(points, "solve")
    (row,) = symgap.sweep(symgap.load("example1"), {"major.flow": [500]}, "capacity", digits=5).rows
    assert row.values == ("515.12",)


@pytest.mark.parametrize("misled", [False, True])
def test_circles_follow_the_roots_from_batch_to_batch(monkeypatch, misled):
    if misled:
        monkeypatch.setattr(together, "_extrapolated", lambda first, last: [roots.RootEstimate(0.2, -4)])
    scenario = symgap.load("example1")
    result = symgap.sweep(scenario, {"major.flow": "500:520:400"}, QUANTITIES)
    assert_as_alone(result, scenario, result.rows[49::175])
