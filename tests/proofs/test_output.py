"""How intervals are rounded and shown, and how the values without one are marked."""

import copy
import csv
import json
import pickle
import random
from decimal import Decimal
from fractions import Fraction

import pytest
from click.testing import CliRunner

import symgap
from symgap.cli import main
from tests.proofs.intervals import intervals, too_wide, unit
from tests.support import DISTRIBUTIONS, scenario

EVERYTHING = ("--digits", "6", "--pmf", "2", "--percentiles", "90")


def printed(*arguments, status=0):
    result = CliRunner().invoke(main, ["solve", *arguments, "--prove"], catch_exceptions=False)
    assert result.exit_code == status
    return result.stdout if status < 2 else result.stderr


def merging_time(time, digits):
    """On an empty road the service time is the merging time, and so can be given any value."""
    return symgap.solve(scenario(0, [(1, time, time)]), digits=digits, prove=True).saturated_service_time.mean


@pytest.mark.parametrize(
    ("time", "digits", "value", "low", "high"),
    [
        ("10/3", 4, "3.333", "3.333", "3.334"),
        ("20/3", 4, "6.667", "6.666", "6.667"),
        ("20/3", 1, "7", "6", "7"),
        ("9.9996", 4, "10.00", "9.999", "10.00"),
        ("1234.56", 2, "1.2e+3", "1.2e+3", "1.3e+3"),
        ("4.5", 4, "4.500", "4.500", "4.500"),
        ("4.1", 4, "4.100", "4.0999", "4.1001"),
        ("0.1", 3, "0.100", "0.09999", "0.1001"),
        ("3.14150000000000001", 4, "3.142", "3.141", "3.142"),
        ("3.14149999999999999", 4, "3.141", "3.141", "3.142"),
    ],
)
def test_the_ends_are_rounded_outward(time, digits, value, low, high):
    mean = merging_time(time, digits)
    assert (Decimal(str(mean)), mean.enclosure) == (Decimal(value), (low, high))


def test_the_ends_hold_fractions_that_lie_a_hair_from_a_short_decimal():
    draw = random.Random(1)
    for _ in range(25):
        digits = draw.randint(1, 20)
        short = draw.choice([10**digits, draw.randrange(10**digits, 10 ** (digits + 1), 5)])
        hair = Fraction(draw.randint(-1, 1), 10 ** draw.randint(1, 40))
        time = (short + hair) * Fraction(10) ** draw.randint(-30, 10)
        mean = merging_time(time, digits)
        low, high = map(Fraction, mean.enclosure)
        assert low <= time <= high
        assert low <= Fraction(str(mean)) <= high <= low + unit(str(mean))


def test_the_json_repeats_the_shape_of_the_values():
    found = json.loads(printed("one_gap", *EVERYTHING, "--boundary", "--json"))
    usual = symgap.solve(symgap.load("one_gap"), digits=6).to_dict(pmf=2, percentiles=[90], boundary=True)
    enclosures = found["enclosures"]
    assert {key: found[key] for key in usual} == usual
    assert found.keys() - usual.keys() == {"proved", "enclosures", "not_proved"}
    assert found["proved"] is True
    assert enclosures["capacity"] == ["504.647", "504.648"]
    assert enclosures.keys() >= {"capacity_full_reuse", "saturation", "boundary", *DISTRIBUTIONS}
    assert [list(row) for row in enclosures["boundary"]] == [["empty", "probability"]] * len(
        usual["boundary"]
    )
    scalars, moments, probabilities, correlations, decay_rates, limits = 8, 9 * 2, 3 * 2, 2, 8, 4
    statistics = scalars + moments + probabilities + correlations + decay_rates + limits
    assert len(list(intervals(enclosures, found))) == statistics + 2 * len(usual["boundary"])
    assert too_wide(found) == []
    with_percentiles = (*DISTRIBUTIONS, "scanning_time", "attempts")
    assert found["not_proved"] == [*(f"{name}.percentiles" for name in with_percentiles), "roots"]
    assert "roots" not in enclosures


def test_the_table_and_the_csv_mark_what_is_not_proved():
    given = ("one_gap", "--set", "major.flow=0", *EVERYTHING)
    lines = printed(*given, "--boundary").splitlines()
    unproved = [line for line in lines if "not proved" in line]
    assert unproved == [line for line in lines if "percentile 90" in line or line.startswith("root")]
    assert len(unproved) > len(DISTRIBUTIONS)
    assert "[1090.90, 1090.91]" in lines[1]
    for row in csv.DictReader(printed(*given, "--out", "-").splitlines()):
        if "percentile" in row["quantity"]:
            assert row["low"] == row["high"] == ""
        else:
            assert Fraction(row["low"]) <= Fraction(row["value"]) <= Fraction(row["high"])


def test_an_unstable_queue_has_a_proved_saturation():
    found = json.loads(printed("one_gap", "--set", "minor.flow=505", "--digits", "5", "--json", status=1))
    assert (found["stable"], found["enclosures"]["saturation"]) == (False, ["1.0006", "1.0007"])
    assert "delay" not in found["enclosures"]


def test_only_proved_values_have_an_enclosure():
    result = symgap.solve(symgap.load("one_gap"), digits=6, prove=True)
    mean = result.delay.mean
    others = [
        result.delay.transform(1),
        result.delay.atom(0),
        result.queue_at_departure.percentile(90),
        *result.roots,
        *(mean + 1, 2 * mean, -mean, mean**2, mean.evalf(3)),
        symgap.solve(symgap.load("one_gap"), digits=6).delay.mean,
    ]
    assert [value for value in others if hasattr(value, "enclosure")] == []
    for twin in (copy.deepcopy(mean), pickle.loads(pickle.dumps(mean))):
        assert (str(twin), twin.enclosure) == (str(mean), mean.enclosure)
    assert pickle.loads(pickle.dumps(result)).delay.mean.enclosure == mean.enclosure


@pytest.mark.parametrize("other", [["--float"], ["--arithmetic", "mpmath"]])
def test_no_proof_is_claimed_without_balls(other):
    assert "a proof needs FLINT's balls" in printed("one_gap", *other, status=2)


def test_a_proved_value_equals_the_confirmed_one():
    confirmed, proved = (symgap.solve(symgap.load("one_gap"), digits=8, prove=x) for x in (False, True))
    assert proved.capacity == confirmed.capacity
    assert proved.capacity != proved.saturation
