"""Explicit formulas on a bunched stream, and under full reuse."""

import pytest
from sympy import Rational

from symgap import InputError, check, derive, load
from tests.formulas.cases import DISTRIBUTIONS, agree, example, reference, solved

BUNCHED = {"major.minimum_headway": 2, "major.free_share": 0.7}
TANNER = {"major.minimum_headway": 2, "major.free_share": "tanner"}
ONE_GAP = {"q": "1/6", "u": "6.2", "Delta": "3.3", "lam": "250/3600", "t_m": 2, "phi": "0.7"}
COWAN = "phi*q*exp(-g*(u - t_m))/(1 - exp(-g*Delta)) where g = phi*q/(1 - q*t_m)"


@pytest.mark.parametrize("quantity", DISTRIBUTIONS)
def test_one_gap_matches_the_reference(quantity):
    formula = derive(quantity, moment=2, free="t_m,phi")
    value = formula.evaluate(digits=30, **{x.name: ONE_GAP[x.name] for x in formula.parameters})
    assert agree(value, reference("roads/bunched_one_gap")[1][quantity]["moments"][1], 24)


@pytest.mark.parametrize("stream", [BUNCHED, TANNER, {"major.free_share": 0.7}], ids=str)
@pytest.mark.parametrize("name", ["capacity", "saturated_service_time.moment_3", "delay.mean"])
@pytest.mark.parametrize("given", [example("example1", 2), load("one_gap")], ids=["example1", "one_gap"])
def test_a_scenario_matches_the_solver(given, name, stream):
    scenario = given.updated(stream)
    assert agree(derive(name, scenario=scenario).evaluate(digits=25), solved(scenario, name, 25), 23)


def test_the_parameters_of_a_poisson_stream_can_be_freed():
    scenario = example("example1", 2)
    formula = derive("capacity", scenario=scenario, free="t_m, φ")
    assert agree(formula.evaluate(t_m=0, phi=1), solved(scenario, "capacity", 20), 14)
    expected, exported = solved(scenario.updated(BUNCHED), "capacity", 20), {}
    assert agree(formula.evaluate(t_m=2, phi=0.7), expected, 14)
    exec(formula.python(), exported)
    assert agree(exported["capacity"](2, 0.7), expected, 12)


@pytest.mark.parametrize(
    ("values", "broken"),
    [({"q": Rational(1, 2)}, r"q\*t_m < 1"), ({"u": 2, "Delta": 1}, "u > t_m"), ({"phi": 2}, "phi")],
)
def test_values_that_are_no_stream_are_refused(values, broken):
    formula = derive("capacity", free="t_m,phi")
    with pytest.raises(InputError, match=broken):
        formula.evaluate(**{x.name: ONE_GAP[x.name] for x in formula.parameters} | values)


def test_the_classical_capacities_are_proved():
    result = check("capacity", COWAN, free="t_m,phi")
    assert result.verdict == "proved"
    assert "!=" not in str(result)
    assert check("capacity", COWAN.replace("u - t_m", "u"), free="t_m,phi").verdict == "refuted"
    tanner = "q*(1 - q*t_m)*exp(-q*(u - t_m))/(1 - exp(-q*Delta))"
    scenario = load("one_gap").updated(TANNER)
    assert check("capacity", tanner, scenario=scenario, free="q,u,Delta,t_m").verdict == "proved"
    assert check("capacity", tanner, scenario=scenario, free="all").verdict == "proved"


def test_a_poisson_formula_is_refuted_once_the_headway_is_free():
    harders = "q*exp(-q*u)/(1 - exp(-q*Delta))"
    assert check("capacity", harders, scenario=load("one_gap"), free="q,u,Delta,t_m").verdict == "refuted"


def test_full_reuse_has_the_papers_formula_where_the_two_agree():
    scenario = example("example1", 2)
    assert derive("delay", scenario=scenario.updated({"model.reuse": "full"})).compact == (
        derive("delay", scenario=scenario).compact
    )


@pytest.mark.parametrize("change", [{"model.reuse": "full"}, BUNCHED], ids=str)
@pytest.mark.parametrize("quantity", ["capacity", "saturated_service_time", "delay"])
def test_full_reuse_never_gets_the_papers_approximation(quantity, change):
    scenario = example("example2", 3).updated(change)
    requests = [
        lambda: derive(quantity, scenario=scenario),
        lambda: derive(quantity, scenario=scenario, general=True),
        lambda: derive(quantity, scenario=scenario.updated({"major.flow": 0}), free="q"),
        lambda: derive(quantity, general=True).evaluate(scenario),
        lambda: check(quantity, "1", scenario=scenario),
    ]
    for request in requests:
        with pytest.raises(InputError, match=r"no closed form here.*\(4.15\).*solve"):
            request()
