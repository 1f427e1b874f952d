import json
import re

import mpmath
import pytest
from sympy import Symbol, nsolve, sympify

from symgap import InputError, Profile, Scenario, derive, limits, load
from tests.formulas.cases import EDGES, REFERENCE, agree, example, solved


@pytest.mark.parametrize("quantity", ["saturated_service_time", "delay", "queue_at_departure"])
def test_a_script_can_read_the_json_expression(quantity):
    result = json.loads(json.dumps(derive(quantity, moment=2).to_dict()))
    values = {"q": sympify("1/6"), "u": sympify("62/10"), "Delta": sympify("33/10"), "lam": sympify("25/360")}
    expected = json.loads((REFERENCE / "one_gap.json").read_text())[quantity]["moments"][1]
    assert result["self_contained"]
    assert agree(sympify(result["expression"]).subs(values).evalf(55), expected, 49)
    assert {bool(sympify(condition).subs(values)) for condition in result["region"]} == {True}


def test_a_script_can_find_the_root_from_the_json():
    scenario = load("one_gap").updated({"profiles.1.impatience": 0.5, "model.attempts": 2})
    result = derive("queue_at_departure", scenario=scenario).to_dict()
    xi = Symbol(result["root"]["symbol"])
    root = nsolve(sympify(result["root"]["equation"]), xi, 0, prec=30)
    value = sympify(result["expression"]).evalf(25, subs={xi: root})
    assert agree(value, solved(scenario, "queue_at_departure.mean", 25), 20)


def test_a_formula_too_large_to_write_out_says_so_and_lists_its_parts(monkeypatch):
    monkeypatch.setattr(limits, "EXPRESSION_NODES", 50)
    scenario = example("example1", 3)
    result = derive("capacity", scenario=scenario).to_dict()
    assert not result["self_contained"]
    values = {}
    for name, definition in result["where"].items():
        values[name] = sympify(definition).subs(values).evalf(30)
    assert agree(sympify(result["expression"]).subs(values), solved(scenario, "capacity", 25), 23)


@pytest.mark.parametrize(
    ("name", "scenario"),
    [
        ("service_time.moment_3", None),
        ("queue_at_arbitrary_time.moment_5", EDGES["one gap in geometric platoons"]),
        ("saturated_service_time.moment_3", example("example1", 5)),
        ("saturated_service_time.moment_2", example("example2", 3)),
        ("delay.mean", EDGES["impatience and platoons"]),
    ],
)
def test_every_part_has_a_meaning_and_no_number_is_made_of_inputs(name, scenario):
    formula = derive(name, scenario=scenario)
    assert all(len(part.meaning) > 8 for part in formula.parts)
    assert not re.search(r"\d{5}", formula.text().partition("\n\n")[0])


def test_the_inputs_are_shown_under_their_own_names():
    where = derive("capacity", scenario=example("example1", 3), free="alpha_2").to_dict()["where"]
    assert [where[name] for name in ("q", "p_2", "Delta_2", "u_1_2_2")] == ["5/36", "1/10", "5", "9"]
    assert where["u_3_1_2"] == "Delta_2 + alpha_2**2*(u_1_1_2 - Delta_2)"


def test_a_profile_name_reaches_no_output():
    profiles = [
        Profile(merging_time=3, critical_gaps=gap, share=0.5, name=f'*/ """ @{gap}') for gap in (5, 6)
    ]
    formula = derive("capacity", scenario=Scenario(500, profiles), free="q")
    assert not any("@" in text for text in (formula.text(), formula.latex(), formula.python(), formula.c()))


def test_evaluate_survives_cancellation_and_leaves_mpmath_alone():
    scenario = load("one_gap").varied({"major.flow": "0.0036", "minor.flow": "0.0036"})
    value = derive("delay", moment=4).evaluate(q=1e-6, u=6.2, Δ=3.3, λ=1e-6, digits=20)
    assert agree(value, solved(scenario, "delay.moment_4", 20), 19)
    assert mpmath.mp.dps == 15


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"q": 1}, "takes q, u, Delta"),
        ({"q": 0, "u": 2, "Delta": 1}, "q > 0"),
        ({"q": 1, "u": 1, "Delta": 2}, "u >= Delta"),
    ],
)
def test_evaluate_refuses_other_points(values, message):
    with pytest.raises(InputError, match=message):
        derive("capacity").evaluate(**values)
