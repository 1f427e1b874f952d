import json

import pytest
from click.testing import CliRunner

from symgap.cli import main


def run(*arguments, **options):
    return CliRunner().invoke(main, ["check", *arguments], **options)


@pytest.mark.parametrize(
    ("formula", "verdict", "status"),
    [
        ("q*e^(-q*u) / (1 - e^(-q*Δ))", "proved", 0),
        ("-q*exp(-q*(u - Delta/2))/(2*sinh(-q*Delta/2))", "proved", 0),
        ("exp(-q*(u - Delta/2))/Delta", "refuted", 1),
        ("log(-q)", "undecided", 1),
    ],
)
def test_verdict_and_status(formula, verdict, status):
    result = run("capacity", formula)
    assert result.exit_code == status
    assert result.stdout.split()[:2] == ["capacity", verdict]


def test_json_of_a_refutation_from_standard_input():
    result = run("saturated_service_time", "-", "--moment", "2", "--json", input="\ufeffΔ²\r\n".encode())
    report = json.loads(result.stdout)
    assert (report["verdict"], result.exit_code) == ("refuted", 1)
    assert (
        float(report["counterexample"]["formula"]) == float(report["counterexample"]["point"]["Delta"]) ** 2
    )


def test_a_scenario_fixes_the_names():
    scenario = ["--scenario", "one_gap", "--free", "q"]
    assert run("capacity", "q*exp(-6.2*q)/(1 - exp(-3.3*q))", *scenario).exit_code == 0
    result = run("capacity", "q*u", *scenario)
    assert result.exit_code == 2
    assert "the known names are q." in result.stderr
