import csv
import io
import json
import multiprocessing
from pathlib import Path

import pytest
from click.testing import CliRunner

from symgap import InputError, PrecisionError, compare, load
from symgap.cli import main
from symgap.studies import points
from tests.published import TABLE_1_APPROXIMATION, rounds_to

TABLE_1 = "sweep example2 --vary profiles.*.impatience=1,0.9 --vary major.flow=250:1000:4 --quantity capacity"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    return CliRunner().invoke(main, line, catch_exceptions=False)


def column(text, name):
    return [row[name] for row in csv.DictReader(io.StringIO(text))]


@pytest.mark.parametrize("options", ["", "--digits 4 --jobs 2"])
def test_sweep_writes_table_1(options):
    result = run(f"{TABLE_1} {options}")
    pairs = zip(column(result.stdout, "capacity"), TABLE_1_APPROXIMATION.values(), strict=True)
    assert all(rounds_to(value, printed) for value, printed in pairs)
    assert (result.exit_code, "(4.15)" in result.stderr) == (0, True)
    assert not multiprocessing.active_children()


def test_unstable_rows_are_an_answer():
    result = run("sweep one_gap --vary minor.flow=100,900 --out rows.csv")
    assert (result.exit_code, result.stdout) == (0, "")
    assert "unstable, 1 of 2 rows" in result.stderr
    assert column(Path("rows.csv").read_text(), "status") == ["ok", "unstable"]


@pytest.mark.parametrize(
    ("flow", "error", "status", "rows"),
    [
        (200, KeyboardInterrupt, 130, ["ok", "interrupted", "interrupted"]),
        (100, KeyboardInterrupt, 130, ["earlier"]),
        (200, PrecisionError, 1, ["ok", "failed", "ok"]),
    ],
)
def test_finished_rows_are_written_whatever_happens(monkeypatch, flow, error, status, rows):
    real = points.solve

    def solve(scenario, **options):
        if scenario.major_flow == flow:
            raise error
        return real(scenario, **options)

    monkeypatch.setattr(points, "solve", solve)
    Path("rows.csv").write_text("status\nearlier\n")
    result = run("sweep one_gap --vary major.flow=100:300:3 --digits 20 --quantity capacity --out rows.csv")
    assert (result.exit_code, column(Path("rows.csv").read_text(), "status")) == (status, rows)


def test_the_tolerance_sets_the_status_of_compare():
    rows = [f"{flow},{impatience},{value}" for (impatience, flow), value in TABLE_1_APPROXIMATION.items()]
    Path("paper.csv").write_text("\n".join(["major.flow,profiles.*.impatience,capacity", *rows]))
    plain = run("compare example2 paper.csv")
    assert (plain.exit_code, plain.stdout.count("4 of 4")) == (0, 8)
    assert "(4.15) fails" in plain.stdout
    assert run("compare example2 paper.csv --tolerance 1e-3").exit_code == 0
    strict = run("compare example2 paper.csv --tolerance 1e-6 --json")
    assert (strict.exit_code, json.loads(strict.stdout)["passed"]) == (1, False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep one_gap", "--vary"),
        ("sweep one_gap --vary major.flow", "give a key and a value"),
        ("sweep one_gap --vary major.flow=1 --vary major.flow=2", "twice"),
        ("sweep one_gap --vary major.flow=1 --quantity speed", "speed"),
        ("sweep one_gap --vary major.flow=1 --jobs 0", "--jobs is 0"),
        ("sweep one_gap --vary major.flow=1 --digits 0", "digits is 0"),
        ("sweep one_gap --vary major.flow=1 --out absent/rows.csv", "no folder"),
        ("compare one_gap absent.csv", "absent.csv: cannot be read"),
    ],
)
def test_bad_input_has_status_2_and_a_message(line, message):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_sweep_does_not_overwrite_its_scenario():
    run("init mine.toml")
    before = Path("mine.toml").read_text(encoding="utf-8")
    assert run("sweep mine.toml --vary major.flow=100,200 --out ./mine.toml").exit_code == 2
    assert Path("mine.toml").read_text(encoding="utf-8") == before


@pytest.mark.parametrize(("values", "cause"), [("500,1,000", "thousands"), ("[5,6],[7,8]", "not lists")])
def test_values_that_cannot_be_told_apart_are_refused(values, cause):
    result = run(f"sweep one_gap --vary major.flow={values}")
    assert (result.exit_code, cause in result.stderr) == (2, True)


def test_a_comparison_is_true_only_if_it_passed():
    # M/D/1 with D = 4 s at 450 veh/h has a mean delay of 2 s.
    scenario = load("one_gap").updated({"major.flow": 0, "profiles.1.merging_time": 4})
    Path("mine.csv").write_text("minor flow,mean delay\n450,2.001\n")
    assert compare(scenario, "mine.csv", tolerance=1e-3)
    assert not compare(scenario, "mine.csv", tolerance=1e-4)
    with pytest.raises(InputError, match="no tolerance"):
        bool(compare(scenario, "mine.csv"))
