"""The commands, given a period."""

import json

import pytest
from click.testing import CliRunner

import symgap
from symgap import plots
from symgap.cli import main

PEAK = "one_gap --set minor.flow=550 --set model.period=900"


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def test_solve_has_an_answer_above_capacity():
    result = run(f"solve {PEAK} --json --percentiles 95")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["stable"], found["level_of_service"]) == (0, False, "F")
    assert found["queue_at_end"]["moments"] == ["18.6144", "479.712"]
    assert "queue_at_departure" not in found
    assert "sojourn_time.mean,85.4899,s" in run(f"solve {PEAK} --float --out -").stdout


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("one_gap --set minor.flow=550", 1, "set model.period=900"),
        ("one_gap --set model.period=60 --digits 14", 1, "can be had, so ask for that many"),
        (f"{PEAK} --prove", 2, "a proof is not offered for a period"),
        (f"{PEAK} --boundary", 2, "belongs to the steady state"),
        ("one_gap --set model.period=0", 2, "give a time above 0"),
        ("one_gap --set model.period=2e6", 2, "1,000,000 seconds"),
        ("one_gap --set minor.initial_queue=3", 2, "set model.period too"),
        (f"{PEAK} --set minor.initial_queue=2.5", 2, "whole number"),
        (f"{PEAK} --set minor.initial_queue=10001", 2, "above the limit of 10,000"),
    ],
)
def test_solve_says_why_it_has_no_answer(arguments, status, message):
    result = run(f"solve {arguments}")
    assert result.exit_code == status
    assert message in result.output


def test_a_sweep_goes_back_into_compare_with_its_letters(tmp_path):
    path, quantities = tmp_path / "peak.csv", "control_delay,level_of_service,queue_at_end.mean"
    varied = "--vary model.period=900,none --vary minor.flow=250,550"
    run(f"sweep one_gap {varied} --quantity {quantities} --out {path}")
    text = path.read_text()
    assert "900,250,18.8470,C,0.973060," in text
    assert "none,550,,F,," in text
    assert run(f"compare one_gap {path} --tolerance 1e-5").exit_code == 0
    path.write_text(text.replace("18.8470,C", "18.8470,d"))
    result = run(f"compare one_gap {path} --tolerance 0.5 --json")
    worst = json.loads(result.stdout)["worst"]
    assert (result.exit_code, worst["given"], worst["reference"]) == (1, "D", "C")


def test_the_letters_of_a_sweep_are_drawn():
    result = symgap.sweep(symgap.load("one_gap"), {"minor.flow": [0, 250, 550]}, "level_of_service")
    (ax,) = plots.sweep_curves(result).axes
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert [labels[int(height)] for height in ax.lines[0].get_ydata()] == ["B", "C", "F"]


def test_the_queue_is_drawn_against_time():
    scenario = symgap.load("one_gap").updated({"minor.flow": 550, "model.period": 900})
    (ax,) = plots.queue_over_time(symgap.solve(scenario)).axes
    minutes, means = ax.lines[0].get_data()
    assert (minutes[-1], means[0], round(means[-1], 3)) == (15, 0, 18.614)
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == symgap.solve(
        scenario
    ).queue_at_end.percentile(95)
