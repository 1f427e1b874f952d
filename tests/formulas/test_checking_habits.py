"""Formulas as engineers and spreadsheets write them, and the notes on those that nearly fit."""

import pytest

from symgap import InputError, Scenario, check, load
from tests.formulas.cases import profiles

HARDERS = "q*exp(-q*u)/(1 - exp(-q*Delta))"
MANUAL = "v_c*exp(-v_c*t_c/3600)/(1 - exp(-v_c*t_f/3600))"
NO_MAJOR_FLOW = {"scenario": load("one_gap").varied({"major.flow": 0}), "free": "lam,Delta"}
# The mean wait in the M/D/1 queue.
WAIT = "lam*Delta^2/(2*(1 - lam*Delta))"


@pytest.mark.parametrize(
    ("formula", "unit"),
    [
        (MANUAL, "in veh/h too"),
        (f"={MANUAL.upper()}", "in veh/h too"),
        (f"{MANUAL}/3600", "per second"),
        ("q*exp(-q*t_c)/(1 - exp(-q*t_f))", None),
        ("v_c*exp(-v_c*t_c)/(1 - exp(-v_c*t_f)) where v_c = q, t_c = u", None),
    ],
)
def test_the_highway_capacity_manuals_names(formula, unit):
    result = check("capacity", formula)
    assert result.verdict == "proved"
    assert [unit in note for note in result.notes] == ([True] if unit else [])


def test_a_wrong_formula_in_v_c_is_refuted_in_vehicles_per_hour():
    found = check("capacity", "3600/t_f*exp(-v_c*(t_c - t_f/2)/3600)").counterexample
    # 720 exp(−1.2)/(1 − exp(−0.6)) and 1200 exp(−0.9).
    assert (found.model[:7], found.formula[:7]) == ("480.641", "487.883")


def test_the_manuals_names_need_their_parameters_to_be_free():
    request = {"scenario": load("one_gap"), "free": "q"}
    assert check("capacity", MANUAL.replace("t_c", "6.2").replace("t_f", "3.3"), **request)
    with pytest.raises(InputError, match="unknown name 't_c'"):
        check("capacity", MANUAL, **request)


@pytest.mark.parametrize(
    "formula",
    [
        "=q*EXP(-q*u)/(1-EXP(-q*Delta))",
        " =+Q*EXP(-Q*U)/(1-EXP(-Q*DELTA))",
        "=q*POWER(EXP(1),-q*u)/(1-EXP(1)^-(q*Delta))",
        "=$B$1*EXP(-$B$1*B2)/(1-EXP(-$B$1*B3)) where B1 = q; B2 = u; B3 = Delta",
        "=2*POWER(0,25;0,5)*q*EXP(-q*MAX(u;Delta))/(1-EXP(-q*Delta))",
        f"={HARDERS}*LOG(100)*LOG10(10)*LOG(8,2)*LN(EXP(PI()))/(6*PI())",
        f"={HARDERS} + -(q^2) + (-q)^2 + 2^(1^3) - 2",
    ],
)
def test_a_spreadsheets_formula(formula):
    assert check("capacity", formula)


@pytest.mark.parametrize("formula", ["=EXP(-q^2)", "=-(q)^(2)", "=q^2^3", "=2^-q^2"])
def test_what_a_spreadsheet_reads_differently_needs_brackets(formula):
    with pytest.raises(InputError, match="add brackets"):
        check("capacity", formula)


def test_the_base_of_a_logarithm_is_among_what_a_formula_needs():
    assert check("capacity", f"{HARDERS} + 0*log(2, u)").region == ("u >= Delta", "log(u) != 0")


@pytest.mark.parametrize(
    ("quantity", "formula", "request_", "note"),
    [
        ("capacity", f"3600*{HARDERS}", {}, "exactly 3600 times the model. Here rates are per second"),
        ("capacity", f"{HARDERS}/3600", {}, "exactly 1/3600 times"),
        ("capacity", f"-0.85*exp(log({HARDERS}))", {}, "exactly -0.85 times"),
        ("capacity", f"2*{MANUAL}", {}, "exactly 2 times"),
        ("capacity", f"pi*{HARDERS}", {}, "about 3.14159265358979 times"),
        ("capacity", f"2*{HARDERS}*(1 + max(0, q - 10^30))", {}, "about 2 times"),
        ("capacity", f"1/({HARDERS})", {}, "exactly saturated_service_time.mean."),
        ("capacity", f"lam/({HARDERS})", {}, "exactly saturation."),
        ("saturation", HARDERS, {}, "exactly capacity."),
        ("saturated_service_time", f"1/({HARDERS}) - Delta", {}, "mean minus the merging time Delta"),
        ("delay", f"lam*({WAIT} + Delta)", NO_MAJOR_FLOW, "exactly queue_at_departure.mean."),
        ("service_time", f"{WAIT} + 2*Delta", NO_MAJOR_FLOW, "sojourn_time.mean plus the merging time"),
        (
            "delay.variance",
            f"2*({WAIT})^2 + lam*Delta^3/(3*(1 - lam*Delta))",
            NO_MAJOR_FLOW,
            "delay.moment_2",
        ),
        ("delay.transform", "exp(-s*Delta)", NO_MAJOR_FLOW, "saturated_service_time.transform"),
        (
            "saturated_service_time",
            "Delta_1 + 4",
            {"scenario": Scenario(0, profiles((3, 5), (4, 7))), "free": "Delta_1"},
            "exactly 2 times",
        ),
    ],
)
def test_a_refuted_formula_is_told_what_it_is(quantity, formula, request_, note):
    result = check(quantity, formula, **request_)
    assert result.verdict == "refuted"
    assert note in result.notes[-1]


@pytest.mark.parametrize(
    "formula",
    [
        "exp(-q*(u - Delta/2))/Delta",
        "0",
        f"{HARDERS}*(1 + exp(-1000))",
        # These fit at the first point only.
        f"2*{HARDERS}*(1 + (u - 6)^2)",
        f"1/({HARDERS}) + (u - 6)^2",
    ],
)
def test_any_other_refuted_formula_has_no_note(formula):
    result = check("capacity", formula)
    assert (result.verdict, result.notes) == ("refuted", ())
