"""From the surveys to a scenario: the classes, the file, and the command."""

import json
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from click.testing import CliRunner

import symgap
from symgap import InputError
from symgap.cli import main
from symgap.fitting import performance
from symgap.fitting.reading.sheet import SIMULATED
from tests.fitting import roads

ONE_GAP, EXAMPLE1 = symgap.load("one_gap"), symgap.load("example1")


def offers(kind, drivers, mean=6.2, **options):
    return roads.offers(np.random.default_rng(drivers), drivers, mean, 1, kind=kind, **options)


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_a_simulated_survey_gives_back_its_road(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    survey = ("--headways-out", "h.csv", "--gaps-out", "g.csv", "--drivers", 1500, "--passages", 4000)
    assert run("simulate", SIMULATED / "road.toml", *survey).exit_code == 0
    (tmp_path / "new.toml").write_text("an older file")
    files = ("--headways", "h.csv", "--gaps", "g.csv", "--out", "new.toml")
    found = json.loads(run("fit", "example1", *files, "--json").stdout)

    for profile, true in zip(found["profiles"], [("car", 6.2, 1), ("truck", 8, 1.3)], strict=True):
        assert (profile["name"], profile["left_out"]) == (true[0], 0)
        for key, value in zip(("mean", "standard_deviation"), true[1:], strict=True):
            assert abs(profile[key] - value) < 3 * profile[f"{key}_se"]
    assert abs(found["major_flow"] - 600) < 3 * found["major_flow_se"]
    assert found["stream"] == "bunched"
    low, high = found["capacity_interval"]
    assert low < symgap.solve(symgap.load(SIMULATED / "road.toml"), double=True).capacity < high < 1.1 * low

    fitted, text = symgap.load("new.toml"), (tmp_path / "new.toml").read_text()
    assert float(symgap.solve(fitted, double=True).capacity) == pytest.approx(found["streams"][1]["capacity"])
    assert found["capacity"] == pytest.approx(found["counted_capacity"], rel=0.02)
    assert found["mean_sojourn_time"] > found["mean_delay"] > 0
    assert [(x.merging_time, x.impatience, x.consistent) for x in fitted.profiles] == [
        (4, 1, True),
        (5, 1, True),
    ]
    origins = {
        x.split(" = ")[0]: x.split("# from ")[1].split(":")[0] for x in text.split("\n") if "  # " in x
    }
    assert [origins[x] for x in ("free_share", "share", "critical_gaps", "merging_time")] == [
        *("h.csv", "g.csv", "g.csv", "example1")
    ]


def test_classes_find_their_profiles_by_name_and_all_drivers_count_in_the_shares():
    slip = [("x", "Car", 9.0, False), ("x", "Car", 4.5, True)]
    fit = symgap.fit(EXAMPLE1, gaps=offers("TRUCK", 99, 8) + offers(" Car", 200) + slip)
    assert [(x.name, x.drivers, x.left_out) for x in fit.profiles] == [("car", 200, 1), ("truck", 99, 0)]
    assert (fit.profiles[0].mean, fit.profiles[0].standard_deviation) == pytest.approx((6.2, 1), abs=0.4)
    assert [x.share for x in fit.scenario.profiles] == [Fraction(201, 300), Fraction(99, 300)]
    assert "1 of 201 drivers rejected a longer gap" in next(fit.profiles[0].notes("row"))
    assert (fit.scenario.major_flow, fit.stream, fit.counted_capacity) == (500, None, None)


def test_the_maximum_is_the_stated_quantile_or_the_users():
    fit = symgap.fit(ONE_GAP, gaps=offers("car", 100))
    law = fit.scenario.profiles[0].law
    uncut = law.uncut(Fraction(3))
    assert uncut.below(float(law.maximum) - 0.1) < 0.999 <= uncut.below(float(law.maximum))
    assert f"{float(law.maximum):g} s for car, below which 99.9%" in fit.cut_note
    assert symgap.fit(ONE_GAP, gaps=offers("car", 100), maximum=15).scenario.profiles[0].law.maximum == 15


def test_a_wide_law_ends_earlier_and_says_why():
    rows = roads.offers(np.random.default_rng(0), 300, 8, 4, flow=300)
    fit = symgap.fit(ONE_GAP, gaps=rows)
    law = fit.scenario.profiles[0].law
    assert 0.99 <= law.uncut(Fraction(3)).below(float(law.maximum)) < 0.998
    assert "since more would make solve slow" in fit.cut_note


def test_a_capacity_that_rare_drivers_decide_is_not_simulated_and_has_no_interval(monkeypatch):
    monkeypatch.setattr(performance, "_SIMULATED_ATTEMPTS", 400_000)
    rows, busy = roads.offers(np.random.default_rng(0), 300, 7, 3), ONE_GAP.updated({"major.flow": 1200})
    far, near = (symgap.fit(busy, gaps=rows, maximum=x).outcome for x in (100, 30))
    assert (far.capacity, "lower the maximum" in far.failure) == (None, True)
    assert (near.capacity.value > 0, near.interval) == (True, None)


def test_impatience_near_1_stops_at_an_attempt_that_the_solver_can_bear():
    start = symgap.load(SIMULATED / "road.toml")
    slow, quick = (start.updated({"profiles.car.impatience": x}) for x in (0.999, 0.8))
    with pytest.raises(symgap.LimitError):
        symgap.solve(slow, double=True).capacity  # noqa: B018
    assert (
        symgap.solve(performance.solvable(slow), double=True).capacity
        > symgap.solve(start, double=True).capacity
    )
    assert performance.solvable(quick) is quick


def test_the_file_and_the_results_follow_a_stopped_impatience(monkeypatch):
    monkeypatch.setattr(performance, "_MOST_NODES", 200)
    fit = symgap.fit(ONE_GAP, gaps=offers("car", 400, alpha=0.9, flow=1200), impatience=True)
    assert f"# model.attempts is now {fit.scenario.attempts}," in fit.toml()
    assert fit.outcome.capacity.value == pytest.approx(float(fit.solution.capacity))


def test_a_new_class_becomes_a_profile_whose_name_stays_text(tmp_path):
    name = 'van"\n[model]\nattempts = 1 #'
    fit = symgap.fit(ONE_GAP, gaps=offers("car", 60) + offers(name, 50))
    fit.save(tmp_path / "new.toml")
    assert symgap.load(tmp_path / "new.toml") == fit.scenario
    assert ([x.name for x in fit.scenario.profiles], fit.scenario.attempts) == (["car", name], None)


def test_a_rare_class_keeps_its_gaps_and_an_absent_one_gets_no_share():
    fit = symgap.fit(EXAMPLE1, gaps=offers("car", 97) + offers("truck", 3, 8))
    assert fit.scenario.profiles[1].critical_gaps == EXAMPLE1.profiles[1].critical_gaps
    assert "truck keeps the scenario's gaps, because there are too few drivers: 3" in fit.doubts[0]
    fit = symgap.fit(EXAMPLE1, gaps=offers("car", 97))
    assert (fit.scenario.profiles[1].share, len(fit.changes)) == (0, 1)


def test_classes_without_a_merging_time_are_refused():
    with pytest.raises(InputError, match="'bus' is none of the profiles car, truck"):
        symgap.fit(EXAMPLE1, gaps=offers("bus", 50))
    with pytest.raises(InputError, match="no column of classes"):
        symgap.fit(EXAMPLE1, gaps=[(driver, *rest) for driver, _, *rest in offers("car", 50)])


def test_a_merging_time_above_much_of_the_law_is_said_not_to_fit():
    assert symgap.fit(ONE_GAP, gaps=offers("car", 200)).doubts == []
    (doubt,) = symgap.fit(ONE_GAP, gaps=offers("car", 200, 3.2)).doubts
    assert doubt.startswith("The model does not fit car: the merging time of 3.3 s exceeds")
    with pytest.raises(InputError, match=r"does not fit car: .* exceeds the whole fitted law"):
        symgap.fit(
            EXAMPLE1.updated({"profiles.car.merging_time": 5}),
            gaps=[(*x[:2], x[2] / 3, x[3]) for x in offers("car", 200)],
        )


def test_impatience_is_written_only_if_it_is_asked_for():
    rows = offers("car", 400, alpha=0.7)
    plain, impatient = (symgap.fit(ONE_GAP, gaps=rows, impatience=x) for x in (False, True))
    assert plain.scenario.profiles[0].impatience == 1
    assert plain.profiles[0].left_out > 0 == impatient.profiles[0].left_out
    assert impatient.scenario.profiles[0].impatience == pytest.approx(0.7, abs=0.06)
    assert "the data support impatience" in list(impatient.profiles[0].notes("row"))[-1]


def test_the_fitted_scenario_has_the_capacity_of_its_stream_unless_limited_reuse_was_asked_for():
    headways, start = (
        roads.poisson(np.random.default_rng(0), 100),
        symgap.load("example2").updated({"model.attempts": 2}),
    )
    fit = symgap.fit(start, headways)
    assert (fit.stream, fit.to_dict()["capacity"]) == ("poisson", pytest.approx(fit.streams[0].capacity))
    limited = start.updated({"model.reuse": "limited"})
    assert symgap.fit(limited, headways).to_dict()["capacity"] == pytest.approx(
        float(symgap.solve(limited.updated({"major.flow": fit.major_flow}), double=True).capacity)
    )
    assert symgap.fit(limited, headways, stream="two-regime").scenario.reuse == "full"


def test_where_the_solver_would_be_slow_the_results_are_simulated_and_agree_with_it(monkeypatch):
    scenario = symgap.load(SIMULATED / "road.toml")
    solved = [performance.capacity_of(scenario), *performance.mean_times_of(scenario)]
    slow = scenario.updated({"profiles.car.impatience": 0.98})
    monkeypatch.setattr(performance, "_SIMULATED_ATTEMPTS", 400_000)
    assert performance.capacity_of(slow).standard_error < 1
    monkeypatch.setattr(performance, "_DEPTH", 0)
    simulated = [performance.capacity_of(scenario), *performance.mean_times_of(scenario)]
    for (exact, none), (value, error) in zip(solved, simulated, strict=True):
        assert (none, abs(value - exact) < 3.5 * error) == (None, True)


def test_the_command_ends_with_the_capacity_and_says_why_there_is_no_delay():
    result = run("fit", "one_gap", "--headways", "simulated", "--set", "minor.flow=900")
    assert result.exit_code == 0
    last = result.stdout.split("\n\n")[-1]
    assert last.split("\n")[1].startswith("capacity")
    assert "no steady delay" in last


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "nothing to fit"),
        ("--headways h.csv --impatience", "--impatience is about the gaps"),
        ("--headways h.csv --column tyme=1", "did you mean time"),
        ("--headways h.csv --out h.csv", "is a survey, which would be lost"),
        ("--headways h.csv --out old.toml", "h.csv: there are too few rows: 2"),
        ("--gaps none.csv", "none.csv: cannot be read"),
    ],
)
def test_bad_input_has_status_2_and_changes_no_file(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    files = {"h.csv": "headway\n3\n4\n", "old.toml": "kept"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    result = run("fit", "one_gap", *arguments.split())
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_without_scipy_the_command_says_how_to_install_it():
    code = "import sys; sys.modules['scipy'] = None; import symgap.cli.fit, symgap.fitting, symgap.cli; "
    code += "assert symgap.fit is symgap.fitting.fit; symgap.cli.run()"
    arguments = [sys.executable, "-c", code, "fit", "one_gap", "--headways", "simulated"]
    result = subprocess.run(arguments, capture_output=True, text=True)
    assert (result.returncode, "pip install '.[fit]'" in result.stderr) == (2, True)


def test_the_plot_has_the_observations_beside_what_was_fitted():
    headways = roads.bunched(np.random.default_rng(0), 200)
    _, ax = symgap.plots.fitted_surveys(symgap.fit(ONE_GAP, headways)).axes
    (times, observed), (_, poisson), *others = (line.get_data() for line in ax.lines)
    assert (ax.get_yscale(), len(others)) == ("log", 2)
    assert observed == pytest.approx((headways > times[:, None]).mean(axis=1), abs=1 / 200 + 1e-9)
    assert poisson == pytest.approx(np.exp(-times / headways.mean()))

    # Drivers with long gaps get the most offers, which must not pull the points down.
    (ax,) = symgap.plots.fitted_surveys(symgap.fit(ONE_GAP, gaps=offers("car", 1500, flow=1200))).axes
    true = np.sort(roads.lognormal(np.random.default_rng(0), 6.2, 1, 100_000))
    for gaps, shares in (line.get_data() for line in ax.lines[:2]):
        assert shares == pytest.approx(true.searchsorted(gaps) / len(true), abs=0.05)


def test_only_a_large_scenario_gets_the_advice_to_solve_in_doubles():
    small, regimes = symgap.load("lognormal"), {"relative_flows": [1, 2, 3, 4], "durations": [60] * 4}
    assert not performance.advice_on_solving(small)
    (advice,) = performance.advice_on_solving(
        small.updated({"profiles.car.impatience": "0.9", "major.regimes": regimes})
    )
    assert "--float" in advice
