"""`compare --prove`: a file is judged by the worst case in each reference's interval."""

import json
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from click.testing import CliRunner

from symgap import compare
from symgap.cli import main
from symgap.numeric.arithmetic import Ball
from symgap.numeric.proof import Enclosure
from symgap.queueing import solver
from symgap.studies.compare.result import ComparedValue
from tests.support import reference

ONE_GAP, REFERENCE = reference("one_gap")
CAPACITY, DELAY = REFERENCE["capacity"], REFERENCE["delay"]["moments"][0]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def compared(*lines, **options):
    Path("mine.csv").write_text("\n".join(lines))
    return compare(ONE_GAP, "mine.csv", prove=True, **options)


@pytest.mark.parametrize(
    ("given", "low", "high", "least", "most", "digits"),
    [
        ("2.5", "2.000", "2.001", Fraction(499, 2001), Fraction(1, 4), 1),
        ("1.95", "2.000", "2.001", Fraction(50, 2001), Fraction(51, 2000), 1),
        ("2.0005", "2.000", "2.001", 0, Fraction(1, 4000), 4),
        ("2.000", "2.000", "2.001", 0, Fraction(1, 2000), 3),
        ("2.00", "2.000", "2.000", 0, 0, 3),
        ("0.997", "0.9999", "1.0001", Fraction(29, 10001), Fraction(31, 9999), 2),
        ("-2", "2.000", "2.001", Fraction(4000, 2001), Fraction(4001, 2000), 0),
    ],
)
def test_the_bounds_on_an_error_are_rounded_outward(given, low, high, least, most, digits):
    value = ComparedValue(2, (), "capacity", Decimal(given), Decimal(high), enclosure=Enclosure(low, high))
    assert 0 <= least - Fraction(value.least_error) < 1e-28
    assert 0 <= Fraction(value.relative_error) - most < 1e-28
    assert value.correct_digits == digits


def test_one_wrong_digit_of_thirty_is_proved_wrong():
    right = f"{Decimal(CAPACITY):.27f}"
    wrong = right[:-1] + str((int(right[-1]) + 5) % 10)
    result = compared(
        "capacity,delay.mean", f"{right},{DELAY[:36]}", f"{wrong},{DELAY[:36]}", tolerance=2e-30
    )
    for value, expected in zip(result.values, [CAPACITY, DELAY] * 2, strict=True):
        assert Decimal(value.enclosure.low) < Decimal(expected) < Decimal(value.enclosure.high)
    assert (result.worst.line, result.values[0].correct_digits, result.passed) == (3, 30, False)
    assert "Failed: 1 of 4" in str(result)
    assert "Undecided" not in str(result)


def test_an_error_of_just_the_tolerance_is_undecided_and_does_not_pass():
    # On an empty road the service time is 3.3 s, which no ball holds alone. 3.333 is 1% more.
    lines = ("major.flow,saturated_service_time.mean", "0,3.333")
    result = compared(*lines, tolerance="0.01")
    assert not result
    assert "Undecided: 1 of 1" in str(result)
    assert "Failed" not in str(result)
    assert compared(*lines, tolerance="0.0100001")
    assert "Failed" in str(compared(*lines, tolerance="0.0099999"))


def test_a_variance_of_zero_is_judged_by_its_absolute_error():
    lines = ("major.flow,saturated_service_time.variance", "0,0", "0,1e-15")
    assert compared(*lines, tolerance="2e-15")
    assert "Failed: 1 of 2" in str(compared(*lines, tolerance="1e-16"))


def test_percentiles_and_unstable_rows():
    lines = ("minor.flow,capacity,queue_at_departure.percentile_1", "250,504.65,0", "600,504.65,")
    with ThreadPoolExecutor(2) as executor:
        result = compared(*lines, tolerance=1e-4, executor=executor)
    found = result.to_dict()
    assert (found["passed"], found["proved"]) == (True, True)
    assert found["not_proved"] == ["queue_at_departure.percentile_1"]
    assert [value["enclosure"] is None for value in found["values"]] == [False, True, False]
    assert "0, not proved" in str(result)
    assert not compared("minor.flow,delay.mean", "600,20", tolerance=1)


def test_a_proof_that_fails_does_not_fall_back_on_confirmed_values(monkeypatch):
    monkeypatch.setattr(solver, "Ball", lambda accuracy, guard: Ball(5))
    result = compared("capacity", "504.65", tolerance=1e-4)
    assert (result.passed, result.complete) == (False, False)
    assert "not checked: the capacity could not be proved" in str(result)


@pytest.mark.parametrize(("tolerance", "status"), [("1e-5", 0), ("1e-6", 1)])
def test_the_command(tolerance, status):
    Path("mine.csv").write_text("capacity\n504.65\n")
    result = CliRunner().invoke(main, f"compare one_gap mine.csv --prove --json --tolerance {tolerance}")
    (value,) = json.loads(result.stdout)["values"]
    low, high = map(Fraction, value["enclosure"])
    assert result.exit_code == status
    assert low < Fraction(CAPACITY) < high
    assert 1 <= Fraction(value["relative_error"]) / (Fraction("504.65") / Fraction(CAPACITY) - 1) < 1.03
