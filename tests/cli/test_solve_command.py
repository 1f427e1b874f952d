import json
import math
from pathlib import Path

import pytest
from click.testing import CliRunner

from symgap.cli import main
from tests.published import TABLE_1_APPROXIMATION, rounds_to

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "one_gap.json").read_text())
# With no major flow and a merging time of 4 s, the queue is M/D/1 with a capacity of 900 veh/h.
MD1 = "one_gap --set major.flow=0 --set profiles.1.merging_time=4"


def run(line):
    return CliRunner().invoke(main, line, catch_exceptions=False)


def test_json_has_the_reference_values():
    result = run("solve one_gap --digits 50 --moments 3 --pmf 2 --json")
    answer = json.loads(result.stdout)
    assert (result.exit_code, result.stderr, answer["stable"]) == (0, "", True)
    assert answer["capacity"] == REFERENCE["capacity"]
    assert answer["delay"]["moments"] == REFERENCE["delay"]["moments"][:3]
    assert answer["queue_at_departure"]["pmf"] == REFERENCE["queue_at_departure"]["pmf"][:2]


def test_the_table_has_whole_values_and_units():
    lines = run("solve one_gap --digits 50").stdout.splitlines()
    assert any(REFERENCE["capacity"] in line and "veh/h" in line for line in lines)


def test_set_and_float_give_table_1():
    line = (
        "solve example2 --float --json --set major.flow=1 --set profiles.*.impatience=1 --set major.flow=500"
    )
    assert rounds_to(json.loads(run(line).stdout)["capacity"], TABLE_1_APPROXIMATION["1.0", 500])


def test_percentiles_are_keyed_as_they_were_asked():
    answer = json.loads(run(f"solve {MD1} --set minor.flow=90 --percentiles 50,95 --json").stdout)
    # P(X = 0) = 0.9, and P(X <= 1) = 0.9 exp(0.1).
    assert {k: float(v) for k, v in answer["queue_at_departure"]["percentiles"].items()} == {"50": 0, "95": 1}


def test_an_unstable_queue_gets_its_capacity_and_no_queue():
    table, data = (run(f"solve {MD1} --set minor.flow=1800 {flag}") for flag in ("", "--json"))
    assert (table.exit_code, data.exit_code) == (1, 1)
    assert all(word in table.stdout for word in ("900.0", "2.000", "unstable"))
    answer = json.loads(data.stdout)
    assert (float(answer["capacity"]), float(answer["saturation"]), answer["stable"]) == (900, 2, False)
    assert not {"delay", "queue_at_departure"} & answer.keys()


def test_a_warning_goes_to_standard_error():
    result = run("solve one_gap --set major.flow=0.14 --set minor.flow=none --json")
    assert result.stderr.startswith("Warning: one_gap: major.flow is 0.14")
    assert "capacity" in json.loads(result.stdout)


def test_sensitivity_is_the_derivative_of_the_capacity():
    # The capacity is 3600 / Δ.
    line = f"sensitivity {MD1} capacity profiles.1.merging_time --digits 20"
    assert json.loads(run(f"{line} --json").stdout)["derivatives"] == {
        "profiles.1.merging_time": "-225.00000000000000000"
    }
    assert "veh/h per s" in run(line).stdout


def test_largest_flow_inverts_the_mean_delay():
    # The mean delay is 2ρ / (1 − ρ) seconds, which is 8 at ρ = 0.8.
    answer = json.loads(run(f"largest-flow {MD1} --mean-delay 8 --json").stdout)
    assert answer == {"largest_minor_flow": "720.000000000000", "reuse_condition_holds": True}


def test_largest_flow_inverts_a_percentile_of_the_queue():
    # P(X <= 1) = (1 − ρ) exp(ρ).
    flow = run(f"largest-flow {MD1} --queue 1 --percentile 90").stdout.split()[-2]
    assert (1 - float(flow) / 900) * math.exp(float(flow) / 900) == pytest.approx(0.9, abs=1e-13)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.toml", "absent.toml: no such file"),
        ("solve one_gap --set major.flow", "give a key and a value"),
        ("solve one_gap --set major.flw=5", "did you mean major.flow"),
        ("solve one_gap --set major.flow=1e999999999", "1e999999999"),
        ("solve one_gap --set major.flow=nan", "major.flow is 'nan'"),
        ("solve one_gap --digits 0", "digits is 0"),
        ("solve one_gap --digits 1000000", "limit"),
        ("solve one_gap --moments 1000000", "limit"),
        ("solve one_gap --pmf -1", "-1"),
        ("solve one_gap --percentiles 150", "150"),
        ("solve one_gap --percentiles half", "half"),
        ("solve one_gap --float --digits 30", "double precision"),
        ("sensitivity one_gap speed major.flow", "speed"),
        ("sensitivity one_gap capacity major.speed", "major.speed"),
        ("largest-flow one_gap", "--mean-delay"),
        ("largest-flow one_gap --mean-delay soon", "soon"),
    ],
)
def test_bad_input_has_status_2_and_a_message(line, message):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    "line", ["sensitivity example2 capacity major.flow", "largest-flow example2 --mean-delay 20"]
)
def test_json_tells_of_the_approximation(line):
    assert json.loads(run(f"{line} --digits 2 --json").stdout)["reuse_condition_holds"] is False
