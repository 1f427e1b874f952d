import json

import pytest
from click.testing import CliRunner

from symgap.cli import main


def run(*arguments):
    return CliRunner().invoke(main, ["simulate", "--vehicles", "51,200", *arguments])


def test_the_exact_values_stand_beside_the_estimates():
    result = run("example1", "--pmf", "1", "--confidence", "99.9%")
    assert (result.exit_code, result.stderr) == (0, "")
    rows = {line.split("  ")[0]: line for line in result.stdout.splitlines()}
    for label, exact in [
        ("capacity", "515.1171"),
        ("delay, mean", "7.147296"),
        ("queue at departure, P(0)", "0.4113863"),
    ]:
        assert "±" in rows[label]
        assert exact in rows[label]
        assert "yes" in rows[label]
    assert "~" not in result.stdout


def test_the_papers_approximation_is_marked():
    result = run("example2")
    assert "377.9555 " in result.stdout.splitlines()[1]
    assert "17.45051 ~" in result.stdout
    assert "(4.15) fails" in result.stdout


def test_json_repeats_for_a_seed_and_has_the_keys_of_solve():
    first, again, other = (run("one_gap", "--json", "--cdf", "3.3, 10", "--seed", s).stdout for s in "778")
    assert first == again != other
    result = json.loads(first)
    assert (result["seed"], result["vehicles"], result["stable"]) == (7, 51_200, True)
    assert (
        float(result["capacity"]["low"])
        < float(result["capacity"]["estimate"])
        < float(result["capacity"]["high"])
    )
    assert list(result["sojourn_time"]["cdf"]) == ["3.3", "10"]


def test_an_unstable_queue_gets_its_capacity_and_status_1():
    result = run("example1", "--set", "minor.flow=600")
    assert result.exit_code == 1
    assert "capacity" in result.stdout
    assert "unstable" in result.stdout
    assert "delay" not in result.stdout


def test_without_a_minor_flow_there_is_still_an_answer():
    result = run("example1", "--set", "minor.flow=none", "--json")
    assert result.exit_code == 0
    assert "stable" not in json.loads(result.stdout)


@pytest.mark.parametrize(
    ("option", "value"),
    [("--vehicles", "many"), ("--vehicles", "1.5"), ("--seed", "-1"), ("--pmf", "-1"), ("--confidence", "2")],
)
def test_bad_input_exits_with_2(option, value):
    result = run("example1", option, value)
    assert (result.exit_code, result.stdout) == (2, "")
    assert option.strip("-") in result.stderr
    assert value in result.stderr


def test_by_profile_adds_four_rows_for_each_and_has_the_json_of_solve():
    plain, apart = (run("example1", *more).stdout.splitlines() for more in ([], ["--by-profile"]))
    assert len(apart) - len(plain) == 8
    assert any(line.startswith("truck: scanning time, mean") and "yes" in line for line in apart)
    options = ["example1", "--by-profile", "--json", "--pmf", "3", "--moments", "1"]
    simulated = json.loads(run(*options).stdout)
    solved = json.loads(CliRunner().invoke(main, ["solve", *options]).stdout)
    for ours, theirs in zip(simulated["profiles"], solved["profiles"], strict=True):
        assert (ours.keys(), ours["name"]) == (theirs.keys(), theirs["name"])
        assert [x["exact"] for x in ours["attempts"]["pmf"]] == theirs["attempts"]["pmf"]
    correlations = [x["exact"] for x in simulated["saturated_service_time"]["correlations"]]
    assert correlations == solved["saturated_service_time"]["correlations"]


def survey(*arguments):
    return CliRunner().invoke(main, ["simulate", *map(str, arguments)])


def test_a_survey_is_written_with_its_source_and_repeats_for_a_seed(tmp_path):
    passages, gaps = tmp_path / "p.csv", tmp_path / "g.csv"
    options = ["example1", "--set", "major.flow=700", "--seed", 4, "--drivers", 50, "--gaps-out", gaps]
    result = survey(*options, "--headways-out", passages, "--passages", "1,000")
    assert (result.exit_code, "1,000 passages" in result.stderr, "50 drivers" in result.stderr) == (0, 1, 1)
    comment, header, *times = passages.read_text().splitlines()
    assert comment.startswith("# Simulated")
    assert comment.endswith("example1 --set major.flow=700 with seed 4.")
    assert (header, len(times)) == ("time", 1000)
    first = gaps.read_text()
    assert first.splitlines()[:2] == [comment, "driver,class,gap,accepted"]
    assert json.loads(survey(*options, "--json").stdout)["gaps"] == len(first.splitlines()) - 2
    assert gaps.read_text() == first


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--headways-out g.csv", "its own file"),
        ("--headways-out missing/p.csv", "no folder"),
        ("--headways-out p.xlsx", "writes CSV"),
        ("--headways-out road.txt", "is the scenario"),
        ("--vehicles 1e5", "--drivers"),
        ("--drivers 0", "drivers is 0"),
        ("--passages 1e9", "above the limit"),
        ("--set major.flow=0", "no passages"),
        ("--set major.flow=1e-9", "check the flows"),
    ],
)
def test_a_survey_that_is_refused_replaces_nothing(arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {
        "g.csv": "mine",
        "road.txt": "[major]\nflow = 600\n[[profiles]]\nmerging_time = 3\ncritical_gaps = 6",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    result = survey("road.txt", "--gaps-out", "g.csv", *arguments.split())
    assert (result.exit_code, words in result.stderr) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_the_size_of_a_survey_needs_a_file():
    result = survey("one_gap", "--drivers", 100)
    assert (result.exit_code, "--gaps-out" in result.stderr) == (2, True)


def test_a_period_above_capacity_has_an_answer():
    result = run(
        "one_gap", "--set", "minor.flow=550", "--set", "model.period=900", "--moments", "1", "--json"
    )
    found = json.loads(result.stdout)
    assert (result.exit_code, found["stable"], found["periods"]) == (0, False, 512)
    assert float(found["control_delay"]["low"]) < 85.4899302 + 5 < float(found["control_delay"]["high"])
    assert "queue_at_end" in found
    assert "queue_at_departure" not in found
