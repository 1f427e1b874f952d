import csv
import io
import json
import math
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from decimal import Decimal, localcontext
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from symgap import InputError, LimitError, PrecisionError, ScenarioWarning, compare, load, progress, sweep
from symgap.studies import points
from tests.published import TABLE_1_APPROXIMATION, rounds_to

ONE_GAP = load("one_gap")


def harders(flow, gap="6.2", merging_time="3.3"):
    with localcontext(prec=60):
        q, u, delta = Decimal(flow) / 3600, Decimal(gap), Decimal(merging_time)
        return 3600 * (q * (-q * u).exp() / (1 - (-q * delta).exp()) if q else 1 / delta)


def table(result):
    return list(csv.DictReader(io.StringIO(result.csv())))


def test_a_capacity_curve_is_harders_formula():
    result = sweep(ONE_GAP, {"major.flow": "0:2200:45"}, "capacity")
    assert list(result.column("major.flow")) == list(range(0, 2201, 50))
    expected = [float(harders(flow)) for flow in range(0, 2201, 50)]
    np.testing.assert_allclose(result.column("capacity"), expected, rtol=1e-10)
    assert result.units == {"major.flow": "veh/h", "capacity": "veh/h"}


@pytest.mark.parametrize("digits", [None, 8])
def test_two_keys_give_table_1_with_the_last_changing_fastest(digits):
    vary = {"profiles.*.impatience": "1.0, 0.9", "major.flow": "250:1000:4"}
    result = sweep(load("example2"), vary, "capacity", digits=digits)
    assert [row.point for row in result.rows] == [(Fraction(a), q) for a, q in TABLE_1_APPROXIMATION]
    for row, printed in zip(result.rows, TABLE_1_APPROXIMATION.values(), strict=True):
        assert rounds_to(row.values[0], printed)
        assert row.reuse_condition_holds is False
    assert "approximation" in result.notes()[0]


def test_every_digit_in_the_csv_is_right_for_the_point_as_written():
    for row in table(sweep(ONE_GAP, {"major.flow": "0:1000:4"}, "capacity", digits=40)):
        assert len(Decimal(row["capacity"]).as_tuple().digits) == 40
        assert rounds_to(harders(row["major.flow"]), row["capacity"])


@pytest.mark.parametrize("digits", [None, 20])
def test_the_default_quantities_have_the_reference_values(digits):
    reference = json.loads((Path(__file__).parents[1] / "reference" / "example1.json").read_text())
    (row,) = table(sweep(load("example1"), {"minor.flow": 300}, digits=digits))
    assert rounds_to(reference["capacity"], row["capacity"])
    assert rounds_to(reference["saturation"], row["saturation"])
    for name in ("delay", "queue_at_arbitrary_time"):
        assert rounds_to(reference[name]["moments"][0], row[f"{name}.mean"])
    assert (row["reuse_condition_holds"], row["status"], row["message"]) == ("true", "ok", "")


def test_without_a_minor_flow_there_is_only_the_capacity():
    scenario = ONE_GAP.updated({"minor.flow": None})
    assert sweep(scenario, {"major.flow": [100]}).quantities == ("capacity",)
    assert "delay.mean" in sweep(scenario, {"minor.flow": [100]}).quantities
    with pytest.raises(InputError, match="needs a minor flow"):
        sweep(scenario, {"major.flow": [100]}, "delay.mean")


@pytest.mark.parametrize("digits", [None, 6])
def test_unstable_and_invalid_points_are_marked_and_cost_no_others(digits):
    # With no major flow this is M/D/1, of capacity 900 veh/h and mean delay 4ρ / (2 (1 − ρ)).
    scenario = ONE_GAP.updated({"major.flow": 0, "profiles.1.merging_time": 4})
    result = sweep(scenario, {"minor.flow": [-1, 450, 900, 1800, 720]}, digits=digits)
    assert [row.status for row in result.rows] == ["invalid", "ok", "unstable", "unstable", "ok"]
    np.testing.assert_allclose(result.column("delay.mean"), [math.nan, 2, math.nan, math.nan, 8])
    np.testing.assert_allclose(result.column("saturation"), [math.nan, 0.5, 1, 2, 0.8])
    assert "minor.flow is -1" in table(result)[0]["message"]
    assert table(result)[3]["delay.mean"] == ""


def failing_at(monkeypatch, flow, error):
    real = points.solve

    def solve(scenario, **options):
        if scenario.major_flow == flow:
            raise error
        return real(scenario, **options)

    monkeypatch.setattr(points, "solve", solve)


@pytest.mark.parametrize("error", [PrecisionError("no digits"), ZeroDivisionError("no digits")])
def test_a_failed_point_is_marked(monkeypatch, error):
    failing_at(monkeypatch, 200, error)
    result = sweep(ONE_GAP, {"major.flow": [100, 200, 300]}, "capacity", digits=16)
    assert [row.status for row in result.rows] == ["ok", "failed", "ok"]
    assert "no digits" in result.rows[1].message


def test_ctrl_c_keeps_the_finished_rows(monkeypatch):
    failing_at(monkeypatch, 200, KeyboardInterrupt())
    with pytest.warns(UserWarning, match="interrupted"):
        result = sweep(ONE_GAP, {"major.flow": [100, 200, 300]}, "capacity", digits=16)
    assert result.interrupted
    assert [row.status for row in result.rows] == ["ok", "interrupted", "interrupted"]
    assert rounds_to(harders(100), result.rows[0].values[0])


def test_a_lost_worker_costs_only_its_own_points():
    class LosesTheSecond(Executor):
        calls = 0

        def submit(self, work, *arguments):
            self.calls += 1
            future = Future()
            if self.calls == 2:
                future.set_exception(RuntimeError("worker died"))
            else:
                future.set_result(work(*arguments))
            return future

    result = sweep(ONE_GAP, {"major.flow": [1, 2, 3]}, "capacity", digits=16, executor=LosesTheSecond())
    assert [row.status for row in result.rows] == ["ok", "failed", "ok"]
    assert result.rows[1].message == "RuntimeError: worker died"


@pytest.mark.parametrize("digits", [None, 25])
def test_threads_give_the_same_rows_in_the_same_order(digits):
    vary = {"profiles.1.critical_gaps": [6.2, 5], "major.flow": [900, 0, 300]}
    with ThreadPoolExecutor(3) as executor:
        assert sweep(ONE_GAP, vary, digits=digits, executor=executor) == sweep(ONE_GAP, vary, digits=digits)


def test_a_dask_cluster_does_the_work(monkeypatch):
    from dask.distributed import Client, LocalCluster

    failing_at(monkeypatch, 200, AssertionError("solved in this process"))
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster, Client(cluster) as client:
        result = sweep(ONE_GAP, {"major.flow": [200, 2000]}, digits=30, executor=client.get_executor())
        with pytest.raises(InputError, match="get_executor"):
            sweep(ONE_GAP, {"major.flow": [200]}, executor=client)
    assert [row.status for row in result.rows] == ["ok", "unstable"]
    assert all(rounds_to(harders(int(row.point[0])), row.values[0]) for row in result.rows)


def test_progress_counts_the_points():
    reports = []
    with progress.listening(lambda *report: reports.append(report)):
        sweep(ONE_GAP, {"major.flow": [100, 200]}, "capacity", digits=16)
    assert reports == [("Solving", done, 2) for done in range(3)]


def test_a_varied_share_takes_from_the_others():
    scenario = load("example1").updated({"major.flow": 0})
    result = sweep(scenario, {"profiles.truck.share": "0:100%:3"}, "capacity")
    np.testing.assert_allclose(result.column("capacity"), [3600 / 4, 3600 / 4.5, 3600 / 5])


def test_a_name_is_no_formula_in_the_csv_and_no_markup_in_a_notebook():
    name = "x;=1+1,<b>"
    scenario = ONE_GAP.updated({"profiles.1.name": name})
    result = sweep(scenario, {f"profiles.{name}.merging_time": [3, 9]}, "capacity")
    assert result.keys == ("profiles.1.merging_time",)
    assert ";" not in result.csv()
    assert table(result)[1]["message"].startswith("profiles.")
    assert "<b>" not in result._repr_html_()


def test_a_long_sweep_displays_its_two_ends():
    text = str(sweep(ONE_GAP, {"major.flow": "0:999:1000"}, "capacity"))
    assert len(text.splitlines()) < 40
    assert all(part in text for part in ("capacity (veh/h)", "\n999 ", "1,000 rows"))


def test_a_range_in_the_wrong_unit_gets_a_warning():
    with pytest.warns(ScenarioWarning, match="per second"):
        sweep(ONE_GAP, {"major.flow": "0:0.3:4"}, "capacity")


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "nothing is varied"),
        ({"major.flow": []}, "is empty"),
        ({"major.flow": "0:1000"}, "START:STOP:COUNT"),
        ({"major.flow": "0,5:9,5:3"}, "START:STOP:COUNT"),
        ({"major.flow": "0:1:0.1"}, "counts the points"),
        ({"major.flow": "0:1000:1"}, "counts the points"),
        ({"major.flow": "1,two"}, "major.flow is 'two'"),
        ({"major.flow": "50%"}, "not a proportion"),
        ({"major.flow": [math.inf]}, "finite"),
        ({"major.flow": [-1, -2]}, "no point .* major.flow is -1"),
        ({"major.flo": [1]}, "did you mean major.flow"),
        ({"major.flow": "none"}, "cannot be left out"),
        ({"model.reuse": "ful"}, "give limited or full or none"),
        ({"major.free_share": "0.5,taner"}, "give a number or tanner"),
        ({"profiles.car.name": [1]}, "not a number"),
        ({"profiles.car.critical_gaps": [5]}, r"as in profiles\.car\.critical_gaps\.1"),
        ({"profiles.*.impatience": [1], "profiles.2.impatience": [1]}, "set the same value"),
    ],
)
def test_a_bad_request_is_told_its_mend(vary, message):
    with pytest.raises(InputError, match=message):
        sweep(load("example1"), vary)


@pytest.mark.parametrize(
    "vary", [{"major.flow": "0:1:1e12"}, {"major.flow": "1:9:5000", "minor.flow": range(1, 5000)}]
)
def test_too_many_points_are_refused(vary):
    with pytest.raises(LimitError):
        sweep(ONE_GAP, vary)


def test_none_leaves_a_key_out_and_is_read_back(tmp_path):
    scenario = load("example1")
    result = sweep(scenario, {"model.attempts": "1, None"}, "capacity", digits=20)
    assert result == sweep(scenario, {"model.attempts": [1, None]}, "capacity", digits=20)
    assert [row["model.attempts"] for row in table(result)] == ["1", "none"]
    np.testing.assert_equal(result.column("model.attempts"), [1, math.nan])
    reference = json.loads((Path(__file__).parents[1] / "reference" / "example1.json").read_text())
    assert [rounds_to(reference["capacity"], row.values[0]) for row in result.rows] == [False, True]
    result.save(tmp_path / "swept.csv")
    assert compare(scenario, tmp_path / "swept.csv", tolerance=1e-19)


def test_only_the_rows_with_limited_reuse_are_called_approximate():
    result = sweep(load("example2"), {"model.reuse": "Limited,full,none"}, "capacity")
    assert [row.point for row in result.rows] == [("limited",), ("full",), ("none",)]
    assert result.approximate == (True, False, True)
    assert "fails in 2 of 3 rows" in result.notes()[-1]
