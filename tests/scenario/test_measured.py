"""Input that comes from measurements: counts from a histogram, and a process that was fitted and rounded."""

import dataclasses
import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
from click.testing import CliRunner

import symgap
from symgap import InputError, MajorStream, Profile, ScenarioWarning
from symgap.cli import main

FILE = """
[major]
flow = 600
{major}
[[profiles]]
merging_time = 3
critical_gaps = [5, 6, 7]
{profile}
"""
FITTED = "process = { D0 = [[-0.66667, 0.33333], [0.11111, -0.25397]], D1 = [[0.33333, 0], [0, 0.14286]] }"
SET = "D0.1.1 from -0.66667 to -0.66666."


@pytest.fixture
def written(tmp_path):
    def write(major="", profile=""):
        (path := tmp_path / "road.toml").write_text(FILE.format(major=major, profile=profile))
        return str(path)

    return write


def run(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def with_first_row(diagonal, silent, arriving):
    return MajorStream(process={"D0": [[diagonal, silent], [1, -2]], "D1": [[arriving, 0.0], [0, 1]]})


def test_a_fitted_process_is_solved_with_its_diagonal_set_and_says_so(written):
    mended = json.loads(run("solve", written(FITTED.replace("66667", "66666")), "--json").stdout)
    fitted = json.loads(run("solve", written(FITTED), "--json").stdout)
    assert fitted.pop("notes")[0].endswith(SET)
    assert mended.pop("notes") == []
    assert fitted == mended
    assert SET in run("solve", written(FITTED), "--set", "major.flow=500").stdout
    assert SET in run("sweep", written(FITTED), "--vary", "major.flow=500").stderr


@pytest.mark.parametrize(
    "row",
    [
        (-0.66667, 0.33333, 0.33333),
        ("-0.667", "0.33333", "0.33333"),
        (-0.67, 0.33, 0.33),
        (-1, 0.33333, 0.666667),
        ("-2/3", 0.33333, "1/3"),
        ("-1.2346e5", "1.1111e5", "1.2345e4"),
        (-0.83334, 0.5, 0.33333),
        (-(0.1 + 0.2), 0.1, 0.2),
        tuple(np.array([-(1 / 3 + 1 / 7), 1 / 3, 1 / 7])),
    ],
    ids=str,
)
def test_a_row_within_its_rounding_gets_the_diagonal_that_its_other_rates_give(row):
    stream = with_first_row(*row)
    silent, arriving = (Fraction(str(x)) for x in row[1:])
    assert stream.process.D0[0] == (-silent - arriving, silent)
    assert len(stream.notes) == 1
    assert (
        MajorStream(process=stream.process).notes == pickle.loads(pickle.dumps(stream)).notes == stream.notes
    )


@pytest.mark.parametrize(
    "row",
    [
        (-0.66668, 0.33333, 0.33333),
        ("-0.666670", "0.333330", "0.333330"),
        (-0.83333, 0.5, 0.3),
        (-0.5, 0.3, 0.25),
        (-3, 1, 1),
        (-3.0, 1.0, 1.0),
        ("-66667/100000", "1/3", "1/3"),
        (Fraction("-0.66667"), Fraction("0.33333"), Fraction("0.33333")),
    ],
    ids=str,
)
def test_a_row_that_is_further_off_or_exact_is_refused(row):
    with pytest.raises(InputError, match=r"row 1 sums to .* D0\.1\.1 must be"):
        with_first_row(*row)


def test_a_changed_rate_is_judged_with_the_digits_of_the_file(written):
    with pytest.warns(ScenarioWarning, match=SET):
        scenario = symgap.load(written(FITTED))
    assert scenario.value("major.process.D0.1.1") == Fraction("-0.66666")
    assert SET in str(scenario)
    assert scenario.updated({"major.process.D0.1.2": "0.33334"}).major_stream.notes == []
    with pytest.raises(InputError, match="row 1 sums to"):
        scenario.updated({"major.process.D0.1.2": "0.33336"})
    assert scenario.varied({"major.process.D0.1.2": 1}).value("major.process.D0.1.1") == Fraction("-1.33333")


def test_weights_are_scaled_to_probabilities(written):
    counted = symgap.load(written(profile="weights = [12, 30, 8]"))
    assert counted == symgap.load(written(profile="probabilities = [0.24, 0.6, 0.16]"))
    assert (
        dataclasses.replace(counted.profiles[0], name="car").probabilities
        == counted.profiles[0].probabilities
    )
    ragged = Profile(merging_time=3, critical_gaps=[[5, 6], [4]], weights=[np.array([1, 3]), [7]])
    assert ragged.probabilities == ((0.25, 0.75), (1, 0))
    assert symgap.Scenario(500, ragged).updated({"major.flow": 9}).value("profiles.1.weights.2") == (7, 0)


@pytest.mark.parametrize(
    ("changes", "shares"),
    [
        ({"weights.2": 20}, (12, 20, 8)),
        ({"weights": "[1,0,3]"}, (1, 0, 3)),
        ({"weights": "none"}, (1, 1, 1)),
        ({"probabilities": "[0.5,0.25,0.25]"}, (2, 1, 1)),
        ({"probabilities.2": 0.5}, (12, 20, 8)),
        ({"critical_gaps": "[5,6]", "weights": "[1,2]"}, (1, 2)),
        ({"merging_time": 4}, (12, 30, 8)),
    ],
    ids=str,
)
def test_keys_change_weights_or_replace_them(written, changes, shares):
    scenario = symgap.load(written(profile="weights = [12, 30, 8]"))
    changed = scenario.varied({f"profiles.1.{key}": value for key, value in changes.items()})
    assert changed.value("profiles.1.probabilities") == tuple(Fraction(x, sum(shares)) for x in shares)


def test_a_weight_can_be_set_and_swept(written):
    # With all the weight on one gap, this is the classical capacity for a gap of 5 s.
    arguments = "--set", "profiles.1.weights=[9,9,0]", "--vary", "profiles.1.weights.2=0,9"
    lines = run("sweep", written(profile="probabilities = [0.2, 0.3, 0.5]"), *arguments).stdout.splitlines()
    alone, mixed = (float(line.split(",")[1]) for line in lines[1:])
    assert alone == pytest.approx(600 * np.exp(-5 / 6) / (1 - np.exp(-3 / 6)), rel=1e-9)
    assert mixed < alone


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("probabilities = [12, 30, 8]", r"probabilities\.1 is 12.*use the key weights"),
        ("probabilities = [1, 1, 0]", "sum to 2.*use the key weights"),
        ("weights = [0, 0, 0]", "weights are all 0"),
        ("weights = [1, -1, 3]", r"weights\.2 is -1"),
        ("weights = [1, 2]", "weights has length 2 and critical_gaps 3"),
        ("weights = [1, 1, 2]\nprobabilities = [0.25, 0.25, 0.5]", "keep one of them"),
    ],
)
def test_bad_counts_are_named(written, line, message):
    with pytest.raises(InputError, match=message):
        symgap.load(written(profile=line))
