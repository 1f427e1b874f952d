import json
from decimal import Decimal
from pathlib import Path

import pytest

from symgap import InputError, PrecisionError, compare, load, sweep
from symgap.studies import points
from symgap.studies.compare.result import ComparedValue

ONE_GAP = load("one_gap")
REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "one_gap.json").read_text())
CAPACITY, DELAY = REFERENCE["capacity"], REFERENCE["delay"]["moments"][0]


@pytest.fixture
def compared(tmp_path):
    def compared(*lines, scenario=ONE_GAP, **options):
        path = tmp_path / "theirs.csv"
        path.write_text("\n".join(lines))
        return compare(scenario, path, **options)

    return compared


@pytest.mark.parametrize(
    ("given", "reference", "digits"),
    [
        ("3.1416", "3.14159265", 5),
        ("3.1415", "3.14159265", 4),
        ("3.14159", "3.14159265", 6),
        ("3.1400", "3.14159265", 3),
        ("1.999999", "2.00000000", 6),
        ("1.25", "1.20000000", 2),
        ("900", "900.000000", 3),
        ("-3.14", "3.14159265", 0),
        ("314", "3.14159265", 0),
        ("1.235e-3000", "1.23456e-3000", 4),
        ("1.2340001", "1.234", 4),
        ("1e-17", "0", 0),
    ],
)
def test_correct_digits(given, reference, digits):
    assert ComparedValue(2, (), "capacity", Decimal(given), Decimal(reference)).correct_digits == digits


def test_the_reference_values_have_all_fifty_digits(compared):
    result = compared("capacity,delay.mean", f"{CAPACITY},{DELAY}", tolerance="1e-49")
    assert [value.correct_digits for value in result.values] == [50, 50]
    assert result.passed


def test_a_wrong_digit_far_beyond_double_precision_is_found(compared):
    # The capacity has three digits before the point, so this is 2 units of its 30th digit.
    whole, decimals = CAPACITY.split(".")
    wrong = f"{whole}.{int(decimals) + 2 * 10**20}"
    lines = ("major.flow,capacity", f"600,{CAPACITY}", f"600,{wrong}", f"600,{CAPACITY}")
    result = compared(*lines, tolerance=1e-30)
    assert (result.worst.line, result.worst.correct_digits, result.passed) == (3, 29, False)
    assert "Worst: line 3 (major.flow = 600), capacity" in str(result)
    assert "Failed: 1 of 3" in result._repr_html_()
    assert compared(*lines, tolerance=1e-29).passed
    assert compared(*lines).passed is None


def test_a_tolerance_finer_than_the_file_raises_the_precision(compared):
    # 3600 / 3.3 = 1090.9090..., and with this merging time it differs from 900 in the 21st digit.
    scenario = ONE_GAP.updated({"major.flow": 0, "profiles.1.merging_time": "4.00000000000000000004"})
    assert compared("capacity", "900", scenario=scenario, tolerance=1e-19).passed
    assert not compared("capacity", "900", scenario=scenario, tolerance=1e-21).passed


def test_a_percentile_is_judged_only_by_the_digits_that_are_known():
    def value(given):
        return ComparedValue(2, (), "delay.percentile_95", Decimal(given), Decimal("20.00"), coarse=True)

    assert (value("20.004321").relative_error, value("20.004321").correct_digits) == (0, 4)
    assert (value("20.025").relative_error, value("20.025").correct_digits) == (Decimal("0.001"), 3)


def test_a_sweep_compares_as_right_with_its_marked_rows(tmp_path):
    result = sweep(ONE_GAP, {"minor.flow": [-1, 300, 700, 1000]})
    assert {row.status for row in result.rows} == {"invalid", "ok", "unstable"}
    result.save(tmp_path / "ours.csv")
    comparison = compare(ONE_GAP, tmp_path / "ours.csv", tolerance=1e-9)
    assert comparison.passed
    assert [value.line for value in comparison.values] == [3, 3, 3, 3, 4, 4, 5, 5]


@pytest.mark.parametrize(
    ("row", "note"), [("250,", "no value given"), ("250,nan", "no value given"), ("900,12.5", "unstable")]
)
def test_a_missing_value_and_a_value_that_does_not_exist_both_fail(compared, row, note):
    result = compared("minor.flow,delay.mean", f"250,{DELAY[:12]}", row, tolerance=0.5)
    assert (result.passed, result.worst.line) == (False, 3)
    assert note in result.worst.note
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["worst"]["relative_error"] is None


def test_a_value_that_could_not_be_checked_is_no_pass(compared, monkeypatch):
    def solve(*_, **__):
        raise PrecisionError("out of reach")

    monkeypatch.setattr(points, "solve", solve)
    result = compared("capacity", CAPACITY, tolerance=1)
    assert (result.passed, result.complete) == (False, False)
    assert "not checked: out of reach" in str(result)


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (["major.flow,capacity", "600,1", "-5,1"], {}, r"theirs\.csv: line 3: major\.flow is -5"),
        (["major.flow,capacity", "600,"], {}, "every value is empty"),
        (["capacity", "1"], {"tolerance": -1}, "tolerance is -1"),
        (["capacity", "1"], {"tolerance": "nan"}, "tolerance is 'nan'"),
        (["delay.mean", "1"], {"scenario": ONE_GAP.updated({"minor.flow": None})}, "needs a minor flow"),
        (["capacity", "1"], {"scenario": "one_gap"}, "give a Scenario"),
    ],
)
def test_a_bad_request_is_told_its_mend(compared, lines, options, message):
    with pytest.raises(InputError, match=message):
        compared(*lines, **options)


def test_a_row_without_a_minor_flow_has_a_capacity_and_no_delay(compared):
    header = "minor.flow,capacity,delay.mean"
    assert compared(header, f"none,{CAPACITY},", tolerance=1e-20).passed
    comparison = compared(header, f"none,{CAPACITY},3", tolerance=1e-20)
    assert not comparison.passed
    assert "there is no minor flow" in str(comparison)


@pytest.mark.parametrize(
    "heading",
    [
        "profiles.truck.sojourn_time.mean",
        "Profiles.Truck.Sojourn_Time.Mean (s)",
        "profiles.2.sojourn_time.mean",
        "profiles_truck_sojourn_time_mean",
        "profiles truck sojourn time mean",
    ],
)
def test_a_profiles_quantity_stands_beside_its_keys(compared, heading):
    # With trucks alone and no major traffic, it is the M/D/1 queue: 5 s and half of that again.
    scenario = load("example1").updated({"major.flow": 0, "minor.flow": 360})
    header = f"profiles.truck.share,{heading},attempts.pmf_1,scanning time mean"
    result = compared(header, "1,7.5,1,0", scenario=scenario, tolerance=1e-12)
    assert (result.keys, len(result.values), result.passed) == (("profiles.truck.share",), 3, True)


def test_a_correlation_that_does_not_exist_is_no_pass(compared):
    result = compared("major.flow,saturated_service_time.correlation_1", "0,0.1", tolerance=1)
    assert not result.passed
    assert "correlation" in result.worst.note
