"""`derive` for laws of the critical gap, for consistent drivers, and with a period."""

import json
import runpy
import shutil
import subprocess
from fractions import Fraction

import mpmath
import pytest

from symgap import InputError, Profile, Scenario, derive, load, solve, symbolic
from symgap.scenario import MajorStream, Platoon

UNIFORM = {"law": "uniform", "minimum": 5, "maximum": 7}


def road(gaps=UNIFORM, *, consistent=False, impatience=1, **options):
    driver = Profile(merging_time=4, critical_gaps=gaps, consistent=consistent, impatience=impatience)
    return Scenario(500, driver, 300, **options)


# From a separate program, which has dense matrices on Gauss nodes.
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("saturation", "0.5670412654961626"),
        ("saturated_service_time.moment_4", "13504.98839754452"),
        ("sojourn_time.moment_2", "281.4468105057724"),
        ("queue_at_departure.mean", "1.095411339259732"),
    ],
)
def test_a_law_has_the_digits_of_a_separate_program(name, value):
    formula = derive(name, scenario=road(impatience=0.8, attempts=3))
    assert formula.to_dict(16)["value"] == value
    assert "pgap" not in json.dumps(formula.to_dict()["where"])


DENSITIES = {
    "normal": lambda x, m, d, mp: mp.exp(-((x - m) ** 2) / (2 * d**2)),
    "gamma": lambda x, m, d, mp: (x / m) ** (m**2 / d**2 - 1) * mp.exp(-(x - m) * m / d**2),
    "lognormal": lambda x, m, d, mp: (
        mp.exp(-(mp.log(x * mp.hypot(m, d) / m**2) ** 2) / (2 * mp.log(1 + d**2 / m**2))) / x
    ),
}


@pytest.mark.parametrize("consistent", [False, True])
@pytest.mark.parametrize(("family", "deviation"), [("normal", "0.001"), ("gamma", "9"), ("lognormal", "0.3")])
def test_the_capacity_is_the_classical_one_to_30_digits(family, deviation, consistent):
    mp = mpmath.MPContext()
    mp.dps = 40
    q, spread = mp.mpf(500) / 3600, mp.mpf(deviation)
    cuts = sorted({4, 8, *(min(max(6 + k * spread, 4), 8) for k in (-20, -6, 0, 6, 20))})
    top, mass = (
        mp.quad(lambda x, c=c: mp.exp(c * x) * DENSITIES[family](x, 6, spread, mp), cuts)
        for c in (q if consistent else -q, 0)
    )
    expected = q * (mass / top if consistent else top / mass) / (1 - mp.exp(-4 * q))
    law = {"law": family, "mean": 6, "standard_deviation": deviation, "maximum": 8}
    value = derive("capacity", scenario=road(law, consistent=consistent)).value(30)
    assert str(value) == mp.nstr(expected, 30, strip_zeros=False)


def kept_and_split(gaps, **options):
    """Trucks and consistent cars, and the same road with a profile for each gap of the cars."""
    truck = Profile(merging_time=5, critical_gaps=[7, 8], share="1/4", name="truck")
    car = {"merging_time": 4, "impatience": "0.7"}
    kept = Profile(**car, critical_gaps=gaps, weights=[1, 2], share="3/4", consistent=True, name="car")
    split = [Profile(**car, critical_gaps=x, share=Fraction(k, 4)) for k, x in enumerate(gaps, 1)]
    return [Scenario(500, [*cars, truck], 150, attempts=3, **options) for cars in ([kept], split)]


@pytest.mark.parametrize(
    ("name", "gaps", "options", "general"),
    [
        ("saturated_service_time.moment_2", [5, 7], {}, False),
        ("saturated_service_time.moment_2", [4, 11], {}, False),
        ("capacity", [4, 11], {}, True),
        ("delay.mean", [5, 7], {"platoon": Platoon(sizes=[1, 2])}, False),
        ("attempts.variance", [5, 7], {"major_stream": MajorStream(2, "0.8")}, True),
        ("saturated_service_time.mean", [5, 7], {"major_stream": load("platooned").major_stream}, True),
    ],
)
def test_consistent_drivers_are_a_profile_for_each_gap(name, gaps, options, general):
    kept, split = kept_and_split(gaps, **options)
    formula, solution = derive(name, scenario=kept, general=general), solve(split, digits=20)
    for key in name.split("."):
        solution = solution.moment(2) if key == "moment_2" else getattr(solution, key)
    assert abs(formula.evaluate(digits=20) * (3600 if name == "capacity" else 1) / solution - 1) < 1e-18


@pytest.mark.parametrize("general", [False, True])
def test_the_variance_of_a_consistent_profile_is_over_all_its_gaps(general):
    kept, split = kept_and_split([5, 7])
    times = [x.service_time for x in solve(split, digits=20).profiles[:2]]
    mean, second = ((times[0].moment(k) + 2 * times[1].moment(k)) / 3 for k in (1, 2))
    value = derive("profiles.car.service_time.variance", scenario=kept, general=general).evaluate(digits=20)
    assert abs(value / (second - mean**2) - 1) < 1e-17


def test_rows_in_another_order_are_impatience_to_those_who_keep_their_place():
    kept = road([[5, 7], [7, 5]], consistent=True)
    split = [Profile(merging_time=4, critical_gaps=x, share=0.5) for x in ([[5], [7]], [[7], [5]])]
    assert str(derive("delay", scenario=kept).evaluate()) == str(solve(Scenario(500, split, 300)).delay.mean)


def test_a_formula_never_takes_other_drivers_for_its_own():
    kept, afresh = road(consistent=True), road()
    assert derive("capacity", general=True).evaluate(kept) == derive("capacity", scenario=kept).value()
    assert derive("capacity", general=True).evaluate(kept) < derive("capacity", scenario=afresh).value()
    with pytest.raises(InputError, match="for consistent drivers"):
        derive("capacity", scenario=kept).evaluate(afresh)
    with pytest.raises(InputError, match="a profile for each gap"):
        derive("profiles.1.service_time", scenario=kept).python()


def test_exported_code_takes_a_law_as_its_nodes(tmp_path):
    formula = derive("delay", scenario=road(consistent=True, impatience=0.8, attempts=2))
    (tmp_path / "delay.py").write_text(formula.python(), "utf-8")
    function = runpy.run_path(str(tmp_path / "delay.py"))["delay_mean"]
    assert function(**formula.arguments()) == pytest.approx(float(formula.value()), rel=1e-14)
    assert "quadrature rule" in formula.c()


def test_a_page_has_the_expectations_and_the_law(tmp_path):
    kept = road(consistent=True)
    truck = Profile(merging_time=5, critical_gaps=[7, 8], share="1/4")
    mixed = Scenario(500, [Profile(**vars(kept.profiles[0]) | {"share": "3/4"}), truck])
    page = derive("saturated_service_time", moment=2, scenario=mixed).document()
    assert all(x in " ".join(page.split()) for x in (r"\mathbb{E}_{t}", r"\mathbb{E}_{k}", "from 5 up to 7"))
    assert r"\sum_{k" not in page
    if shutil.which("pdflatex"):
        (tmp_path / "page.tex").write_text(page, "utf-8")
        command = ["pdflatex", "-halt-on-error", "page.tex"]
        assert (
            b"Overfull" not in subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
        )


def test_a_law_that_breaks_the_condition_is_refused():
    with pytest.raises(InputError, match=r"only under \(4.15\), but the first gap of 4 s .* lag of 4.5 s"):
        derive("capacity", scenario=road({"law": "uniform", "maximum": 8.5}))


@pytest.mark.parametrize(
    ("scenario", "cause"), [(road(), "a law"), (road([5, 7], consistent=True), "consistent drivers")]
)
def test_the_full_matrices_are_for_the_papers_drivers(scenario, cause):
    with pytest.raises(InputError, match=cause):
        symbolic.from_scenario(scenario)


@pytest.mark.parametrize("general", [False, True])
def test_a_period_leaves_only_what_does_not_depend_on_it(general):
    steady, peak = road(6), road(6, period=900)
    for name in ("capacity", "saturated_service_time.variance"):
        assert len({derive(name, scenario=x, general=general).evaluate() for x in (steady, peak)}) == 1
    for name in ("delay", "service_time", "control_delay", "queue_at_end.mean", "delay.heavy_traffic_limit"):
        with pytest.raises(InputError, match="do not cover a finite period"):
            derive(name, scenario=peak, general=general)
    with pytest.raises(InputError, match="finite period"):
        derive("delay", general=True).evaluate(peak)


@pytest.mark.parametrize("general", [False, True])
def test_the_control_delay_is_the_sojourn_time_and_five_seconds(general):
    formula = derive("control_delay", scenario=road(6), general=general)
    assert abs(formula.evaluate(digits=20) - solve(road(6), digits=20).sojourn_time.mean - 5) < 1e-17
    assert formula.text().startswith("control_delay = ")
    with pytest.raises(InputError, match="a letter for the control_delay"):
        derive("level_of_service", general=general)
