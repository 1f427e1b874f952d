import json

import pytest
from click.testing import CliRunner

from symgap.cli import main


def run(*arguments):
    return CliRunner().invoke(main, ["derive", *arguments])


@pytest.mark.parametrize(
    ("style", "expected"),
    [
        ("text", "capacity = q*exp(-q*u)/(1 - exp(-Delta*q))"),
        ("latex", r"C = \frac{q e^{-q u}}{1 - e^{-q \Delta}}"),
        ("python", "def capacity(q, u, Delta):"),
        ("c", "double capacity(double q, double u, double Delta)"),
    ],
)
def test_formats(style, expected):
    result = run("capacity", "--format", style)
    assert result.exit_code == 0
    assert expected in result.stdout


def test_json_of_a_scenario_with_free_parameters():
    scenario = ["--scenario", "example1", "--set", "model.attempts=3", "--free", "q,α", "--free", "lambda"]
    result = json.loads(run("service_time", "--moment", "2", *scenario, "--json").stdout)
    assert result["quantity"] == "service_time.moment_2"
    assert result["parameters"] == ["q", "alpha", "lam"]
    assert result["root"]["symbol"] in result["expression"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["capacity", "example1"], 2, "--scenario example1"),
        (["dealy"], 2, "did you mean delay"),
        (["delay", "--scenario", "one_gap", "--set", "minor.flow=900"], 1, "no steady state"),
    ],
)
def test_refusals(arguments, status, message):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr
