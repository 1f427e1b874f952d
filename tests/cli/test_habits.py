"""What engineers type, and what they are told."""

import math
import warnings

import pytest
from click.testing import CliRunner

import symgap
from symgap.cli import main

ONE_GAP = symgap.load("one_gap")


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    return CliRunner().invoke(main, command, catch_exceptions=False)


def harders(flow=600, gap=6.2, merging_time=3.3):
    return flow * math.exp(-flow * gap / 3600) / -math.expm1(-flow * merging_time / 3600)


@pytest.mark.parametrize(
    "command",
    [
        *(f"{name} --help" for name in ("solve", "simulate", "sweep", "largest-flow", "derive")),
        "solve one_gap --float",
        "simulate one_gap --vehicles 1e4",
    ],
)
def test_tables_and_help_say_what_the_times_run_from_and_to(command):
    text = " ".join(run(command).stdout.split())
    assert "The delay runs from arrival until the front of the queue" in text
    assert "The sojourn time is their sum" in text


def test_only_the_times_that_are_shown_are_explained():
    alone = run("solve one_gap --set minor.flow=none").stdout
    assert alone.endswith("\nThe service time runs from the front of the queue until merged.\n")
    assert "runs from" not in run("solve one_gap --moments 0").stdout
    assert "runs from" not in str(symgap.sweep(ONE_GAP, {"major.flow": 1}, "capacity"))
    assert "The delay runs from" in str(symgap.sweep(ONE_GAP, {"major.flow": 1}))


@pytest.mark.parametrize("command", ["solve one_gap", "sweep one_gap --vary major.flow=600"])
def test_csv_is_not_written_under_the_name_of_another_format(command, tmp_path):
    for name in ("s.xlsx", "s.XLS", "s.parquet", "s.csv.gz"):
        result = run(f"{command} --out {name}")
        assert (result.exit_code, "writes CSV" in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())
    assert run(f"{command} --out s.txt").exit_code == 0
    assert "504.64" in (tmp_path / "s.txt").read_text()


def test_a_sweep_is_not_saved_as_a_workbook():
    with pytest.raises(symgap.InputError, match=r"name the file s\.csv"):
        symgap.sweep(ONE_GAP, {"major.flow": 1}, "capacity").save("s.xlsx")


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"])
def test_a_workbook_to_compare_is_told_to_be_saved_as_csv(start, tmp_path):
    (tmp_path / "r.xlsx").write_bytes(start + bytes(20))
    result = run("compare one_gap r.xlsx")
    assert (result.exit_code, "workbook" in result.stderr, "save it as CSV" in result.stderr) == (
        2,
        True,
        True,
    )


def test_the_manuals_names_and_units_in_a_sweep_and_a_comparison(tmp_path):
    vary = {"profiles.1.follow_up_time": "3s,4 s", "major.flow": "300 veh/h:900 veh/h:2"}
    result = symgap.sweep(ONE_GAP.updated({"profiles.1.critical_headway": "7 s"}), vary, "capacity")
    assert list(result.column("profiles.1.follow_up_time")) == [3, 3, 4, 4]
    assert list(result.column("capacity")) == pytest.approx(
        [harders(q, 7, t) for t in (3, 4) for q in (300, 900)]
    )
    header = "Major flow (vph),profiles.1.critical_headway (sec),capacity"
    (tmp_path / "r.csv").write_text(f"{header}\n300,7,{harders(300, 7)}\n")
    assert symgap.compare(ONE_GAP, "r.csv", tolerance=1e-12)
    with pytest.raises(symgap.InputError, match="its unit is s"):
        symgap.sweep(ONE_GAP, {"profiles.1.follow_up_time": "1 min"})


@pytest.mark.parametrize(
    ("values", "rows", "hint"),
    [
        ("200:1000:200", 200, "count and not a step: for steps of 200, write 200:1000:5"),
        ("1000:0:50", 50, "for steps of 50, write 1000:0:21"),
        ("0:1:0.25", -1, "for steps of 0.25, write 0:1:5"),
        ("900,1,200", 3, "1,200, which is read as two flows"),
    ],
)
def test_a_likely_slip_in_the_values_gets_a_hint(values, rows, hint):
    result = run(f"sweep one_gap --quantity capacity --vary major.flow={values}")
    assert hint in result.stderr
    assert result.stdout.count("\n") - 1 == rows


@pytest.mark.parametrize("values", ["0:1000:101", "0:1000:5", "0:1000:4", "0:900:10", "0:500:500", "0,500"])
def test_values_that_are_meant_get_none(values):
    with warnings.catch_warnings(record=True, action="always") as caught:
        symgap.sweep(ONE_GAP, {"major.flow": values}, "capacity")
    assert not caught


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("one_gap", "minor.flow"),
        ("example2", "minor.platoon"),
        ("example1", "profiles.car.probabilities"),
        ("example1", "model.attempts"),
        ("platooned", "major.regimes"),
        ("bunched", "major.minimum_headway"),
    ],
)
def test_none_in_a_sweep_does_what_it_does_in_set(name, key):
    varied = symgap.sweep(symgap.load(name), {key: "none"}, digits=6)
    solved = symgap.solve(symgap.load(name).updated({key: "none"}), digits=6)
    (row,) = varied
    assert (row[key], row["status"], row["capacity"]) == ("none", "ok", solved.as_floats().capacity)
    assert row.get("delay.mean") == (solved.as_floats().delay.mean if solved.stable else None)


@pytest.mark.parametrize("digits", [None, 12])
def test_points_without_a_minor_flow_have_a_capacity_and_no_queue(digits):
    result = symgap.sweep(ONE_GAP, {"major.flow": [300, 600], "minor.flow": [None, 250]}, digits=digits)
    assert list(result.column("capacity")) == pytest.approx([harders(300)] * 2 + [harders(600)] * 2)
    assert [math.isnan(row["delay.mean"]) for row in result] == [True, False] * 2
    assert {row["status"] for row in result} == {"ok"}


def test_a_point_without_a_minor_flow_is_marked_in_a_plot():
    result = symgap.sweep(ONE_GAP, {"minor.flow": [100, None]}, "delay.mean")
    (ax,) = symgap.plots.sweep_curves(result).axes
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["no minor flow"]


def test_a_sweep_is_a_list_of_plain_records_and_shows_its_ranges():
    result = symgap.sweep(ONE_GAP, {"major.flow": [600, 2000]}, ["capacity", "delay.mean"], digits=4)
    first, second = result
    assert first == {
        "major.flow": 600.0,
        "capacity": round(harders(), 1),
        "delay.mean": 6.506,
        "reuse_condition_holds": True,
        "status": "ok",
        "message": "",
    }
    assert (len(result), math.isnan(second["delay.mean"]), second["status"]) == (2, True, "unstable")
    assert repr(result) == (
        "<sweep of 2 rows, 1 unstable: major.flow 600 to 2000 veh/h, "
        f"capacity {harders(2000):.4g} to 504.6 veh/h, delay.mean 6.506 s>"
    )


def test_a_simulation_takes_whole_floats_and_has_tails_and_distribution_functions():
    run = symgap.simulate(ONE_GAP, vehicles=1e4, seed=1.0, cdf_at=[5])
    assert str(run) == str(symgap.simulate(ONE_GAP, vehicles=10_000, seed=1, cdf_at=[5]))
    assert run.delay.tail(5).value == pytest.approx(1 - run.delay.cdf(5).value)
    queue = run.queue_at_departure
    assert queue.cdf(1).value == pytest.approx(queue.pmf(0).value + queue.pmf(1).value)
    assert repr(run.delay) == f"<simulated time: mean {run.delay.mean} s>"


def test_plots_say_what_their_times_run_from_and_to():
    swept = symgap.sweep(ONE_GAP, {"major.flow": [1, 600]}, ["capacity", "delay.mean", "sojourn_time.mean"])
    assert [ax.get_title("left") for ax in symgap.plots.sweep_curves(swept).axes] == [
        "",
        "delay: from arrival until the front of the queue\nsojourn time: from arrival until merged",
    ]
    (ax,) = symgap.plots.time_distribution(symgap.solve(ONE_GAP), "service_time").axes
    assert ax.get_title("left") == "service time: from the front of the queue until merged"
