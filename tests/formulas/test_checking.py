import pytest
from sympy import Float, Integer, Rational, exp, nan, symbols

from symgap import InputError, LimitError, Scenario, check, derive, load
from symgap.algebra import reduction
from tests.formulas.cases import EDGES, agree, example, profiles, solved

HARDERS = "q*exp(-q*u)/(1 - exp(-q*Delta))"
SIEGLOCH = "exp(-q*(u - Delta/2))/Delta"
# Has a logarithm in it, so that algebra can settle nothing.
OPAQUE = "exp(log(q) - q*u)/(1 - exp(-q*Delta))"
# Positive only in a window that no sampled point hits.
NARROW = "where w = (u - 15)*(15.0000001 - u)"


@pytest.mark.parametrize(
    "formula",
    [
        HARDERS,
        "q*e^(-q*(u - Δ/2)) / (2*sinh(q*Δ/2))",
        "0.5*q*E**(-q*u)*(1 + coth(delta*q/2))",
        "-q·e^{−q·u} / expm1(−q·Δ)",
        "C = q*θ/(1 - η) where η = 1/x², x = e^(q*Δ/2) and θ = exp[-q*u]",
        f"{HARDERS} * λ/lambda",
        f"{HARDERS} + max(Delta - u, 0)",
        f"({HARDERS} + 10^400) - 10^400",
        f"{HARDERS} + (0.1 + 0.2 - 0.3)",
        f"{HARDERS} * exp(10^30*q) / exp(10^30*q)^3 * exp(2e30*q)",
    ],
)
def test_equivalent_forms_are_proved(formula):
    result = check("capacity", formula)
    assert result.verdict == "proved"
    assert result


@pytest.mark.parametrize(
    "formula",
    [
        SIEGLOCH,
        "0",
        f"3600*{HARDERS}",
        f"{HARDERS}*(1 + 1e-20)",
        f"{HARDERS}*1.{'0' * 900}1",
        f"{HARDERS} + exp(-1000)",
        f"{OPAQUE}*(1 + 1e-20)",
        f"{OPAQUE} + 1e-150*1e-150",
        f"{OPAQUE} + exp(-2000*u)",
        f"{HARDERS} + lam/10^30",
        f"{HARDERS}*(1 + (q - 0.2)*(u - 6))",
        f"{HARDERS}*(1 + max(0, q*u - 50))",
        f"{HARDERS}*sqrt((q - 1e-4)^2)/(q - 1e-4)",
    ],
)
@pytest.mark.filterwarnings("ignore:q is .* per second")
def test_wrong_formulas_are_refuted_with_a_point_and_both_values(formula):
    result = check("capacity", formula)
    assert result.verdict == "refuted"
    assert not result
    found = result.counterexample
    assert found.model != found.formula
    point = {name: found.point[name] for name in ("q", "u", "Delta")}
    assert found.model[:12] == str(derive("capacity").evaluate(digits=30, **point))[:12]


def test_the_counterexample_to_siegloch_can_be_run_again():
    found = check("capacity", SIEGLOCH).counterexample
    q, u, delta = (Rational(found.point[name]) for name in ("q", "u", "Delta"))
    assert agree((exp(-q * (u - delta / 2)) / delta).evalf(20), found.formula, 14)
    assert agree((q * exp(-q * u) / (1 - exp(-q * delta))).evalf(20), found.model, 14)


@pytest.mark.parametrize(
    "formula",
    [
        OPAQUE,
        f"({OPAQUE} + exp(500)) - exp(250)^2",
        "exp(log(q) - q*u - log(1 - exp(-q*Delta)))",
        "q*exp(-q*(u - Delta/2))/sqrt(2*cosh(q*Delta) - 2)",
        f"{HARDERS}*exp(log(1 + sqrt(u - Delta + q)))/(1 + sqrt(u - Delta + q))",
        f"{HARDERS}*exp(10^6*sqrt(q/u))*exp(-10^6*sqrt(q/u))",
        f"{OPAQUE} + exp(-500*u) - exp(-250*u)^2",
        f"{HARDERS} + sqrt(0) + 0^q + abs(log(6) - log(2) - log(3))",
    ],
)
def test_what_algebra_cannot_settle_is_confirmed_in_spite_of_cancellation(formula):
    assert check("capacity", formula).verdict == "confirmed"


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (f"{HARDERS} + max(0, q - 10^30)", "may switch"),
        (f"{HARDERS}*(1 + sqrt(w^2) + w) {NARROW}", "may switch"),
        (f"{HARDERS}*(1 + exp(log(w^2)/2) + w) {NARROW}", "may switch"),
        (f"-{HARDERS}*sqrt(w^2)/w {NARROW}", "may switch"),
        (f"{HARDERS}*(1 + exp(-10^30))", "not the model's"),
        (f"{OPAQUE}*(1 + exp(-10^30))", "too small to show"),
        (f"{HARDERS}*(1 + (u - 6)*exp(-10^12*((u - 6)*(u - 9))^2/u))", "too small to show"),
        (f"{OPAQUE}*(1 + (u - 6)*sech(10^9*(u - 6)*(u - 9)))", "too small to show"),
        (f"{OPAQUE}*(1 + (u - 6)*(u/10^40)^9000)", "too small to show"),
        (f"{OPAQUE} + log(1 + exp(10^5*(u - 10^30)))", "too small to show"),
        ("exp(" * 50 + "q" + ")" * 50, "Only 0 points"),
        ("log(-q)", "no real value"),
        (f"{HARDERS} + 0*log(-1)", "no real value"),
        (f"{HARDERS} + log(0) - log(0)", "no real value"),
        (f"{HARDERS}*sqrt(7 - u)/sqrt(7 - u)", "no real value"),
        (f"{HARDERS}*w/w where w = max(0, 7 - u)", "no real value"),
        (f"{HARDERS}*w/w where w = log(q*u) - log(q) - log(u)", "needs log(q*u) - log(q) - log(u) != 0"),
        (f"{HARDERS} + 0/w where w = exp(q)^2 - exp(2*q)", "No point was found"),
        (f"{HARDERS}*w^0 where w = log(6) - log(2) - log(3)", "No point was found"),
    ],
)
def test_what_cannot_be_shown_is_never_a_pass(formula, reason):
    result = check("capacity", formula)
    assert result.verdict == "undecided"
    assert reason in result.evidence


@pytest.mark.parametrize(
    ("formula", "needs"),
    [
        (HARDERS, []),
        ("q*exp(-q*u)/tanh(q*Delta/2)/(1 + exp(-q*Delta))", []),
        (f"{HARDERS} + 0*sqrt(u - Delta) + 0/(exp(q*u) - 1) + 0/log(1 + q)", []),
        (f"{HARDERS} where unused = log(-1)", []),
        (f"{HARDERS}*(u - 7)/(u - 7)", ["u - 7 != 0"]),
        (f"{HARDERS} + 0*log(u - Delta)", ["u - Delta > 0"]),
        (f"{HARDERS} + 0*x where x = sqrt(1e30 - u)", ["1e30 - u >= 0"]),
        (f"{HARDERS} + 0*coth(u - 6)", ["u - 6 != 0"]),
    ],
)
def test_a_proof_states_what_the_formula_needs_to_have_a_value(formula, needs):
    result = check("capacity", formula)
    assert (result.verdict, result.region) == ("proved", ("u >= Delta", *needs))
    assert ("may lack a value" in result.evidence) == bool(needs)
    assert all(need in str(result) for need in needs)


@pytest.mark.parametrize("power", [3, 5, 6, 7])
def test_a_bump_between_the_points_is_never_a_pass(power):
    # It is 0 at the first point tried, and makes the formula four times too large at u = 9.
    assert not check("capacity", f"{HARDERS}*(1+(u-6)*exp(-10^{power}*((u-6)*(u-9))^2/u))")


@pytest.mark.parametrize(
    ("factor", "verdict"),
    [
        ("1", "confirmed"),
        ("exp(10^9*q/u)*exp(-10^9*q/(2*u))^2", "confirmed"),
        ("1 + exp(-10^9*u)", "undecided"),
    ],
)
def test_without_algebra_no_term_is_too_small_to_count(factor, verdict, monkeypatch):
    monkeypatch.setattr(reduction, "_MOST_VARIABLES", 0)
    assert check("capacity", f"{HARDERS}*({factor})").verdict == verdict


def test_pollaczek_khinchine_holds_without_a_major_flow_and_not_with_one():
    scenario = load("one_gap").varied({"major.flow": 0})
    formula = "lam*Delta^2 / (2*(1 - lam*Delta))"
    assert check("delay", formula, scenario=scenario, free="lam,Delta").verdict == "proved"
    printed = derive("delay", scenario=scenario, free="lam,Delta").text()
    assert printed.startswith("delay.mean = Delta**2*lam/(2*(1 - Delta*lam))\n")
    assert derive("service_time.standard_deviation", scenario=scenario).evaluate() == 0
    assert check("delay", formula).verdict == "refuted"
    assert check("service_time.variance", "0", scenario=scenario).verdict == "proved"
    assert check("service_time.variance", "1e-30", scenario=scenario).verdict == "refuted"


def test_a_sympy_expression_in_the_users_own_symbols():
    q, u, delta = symbols("q u Delta")
    assert check("saturated_service_time", exp(q * u) * (1 - exp(-q * delta)) / q).verdict == "proved"


@pytest.mark.parametrize(
    "name", ["service_time.moment_3", "delay.standard_deviation", "queue_at_departure.transform"]
)
def test_what_derive_prints_can_be_pasted(name):
    formula = derive(name)
    assert check(name, formula.text().partition("\n\n")[0]).verdict == "proved"
    assert check(name, formula.expression * (1 + Rational(1, 10**25))).verdict == "refuted"


def test_a_standard_deviation_may_have_factors_outside_its_root():
    variance = derive("saturated_service_time.variance").expression
    assert check("saturated_service_time.standard_deviation", f"sqrt(q^2*({variance}))/q")


def test_a_verdict_on_the_papers_approximation_says_so():
    request = {"scenario": example("example2", 2), "free": "q"}
    formula = derive("capacity", **request)
    result = check("capacity", formula.expression, **request)
    assert result
    for shown in (str(result), *result.to_dict()["notes"], " ".join(formula.latex().split())):
        assert "the paper's approximation" in shown


def test_a_region_of_one_point_is_remarked_on():
    scenario = Scenario(500, profiles((2, [3, 5]), (4, 9)))
    assert "no width" in derive("capacity", scenario=scenario, free="u_1_2_1").text()
    assert "no width" not in derive("capacity", scenario=scenario, free="u_1_1_1").text()


def test_a_formula_is_only_tried_in_its_region():
    # The lag 7α covers the gap of 6 s at the scenario's α, and the factor is −1 where it does not.
    scenario = Scenario(500, profiles((4, 6), (5, 12), impatience=0.9), attempts=2)
    expression = derive("capacity", scenario=scenario, free="alpha").to_dict()["expression"]
    formula = f"({expression}) * sqrt((7*alpha - 6)^2)/(7*alpha - 6)"
    result = check("capacity", formula, scenario=scenario, free="alpha")
    assert result.verdict == "confirmed"
    assert "alpha >= 6/7" in result.region


def test_littles_law_holds_through_the_root():
    scenario = EDGES["a gap equal to a lag"]
    sojourn = derive("sojourn_time", scenario=scenario).to_dict()
    parts = ", ".join(f"{name} = {value}" for name, value in sojourn["where"].items())
    right, wrong = (
        check("queue_at_arbitrary_time", f"{rate}*({sojourn['compact']}) where {parts}", scenario=scenario)
        for rate in ("200/3600", "(200/3600 + 1e-60)")
    )
    assert right
    assert agree(wrong.counterexample.model, solved(scenario, "queue_at_arbitrary_time.mean", 50), 48)


@pytest.mark.parametrize(
    ("formula", "error", "message"),
    [
        ("q*T", InputError, "'T': the known names are q, u, Delta, lam"),
        ("xi", InputError, "no root"),
        ("sin(q)", InputError, "unknown function 'sin': use exp"),
        ("exp(q, u)", InputError, "give it one"),
        ("2q", InputError, r"write a \*"),
        ("q(1 + u)", InputError, r"write q\*"),
        ("exp(q", InputError, "brackets do not match"),
        ("0,5*q", InputError, "point in decimals"),
        (" ", InputError, "empty"),
        (None, InputError, "give text"),
        ("1/(q*(u + 1) - q*u - q)", InputError, "always 0"),
        ("x where x = 2*x", InputError, "in terms of itself"),
        ("x where x = 1, x = 2", InputError, "each name once"),
        ("q where q = 1", InputError, "is a parameter"),
        ("__import__('os')", InputError, "not allowed"),
        ("__import__(q)", InputError, "unknown function"),
        ("q.__class__", InputError, "not plain arithmetic"),
        ("q if u else Delta", InputError, "not plain arithmetic"),
        ("0x10", InputError, "not plain arithmetic"),
        (nan * symbols("q"), InputError, "finite, real value"),
        pytest.param(Integer(10) ** 4500, LimitError, "more digits", id="integer"),
        pytest.param(symbols("q") / 10**4500, LimitError, "more digits", id="denominator"),
        pytest.param(10**4500, InputError, "give text", id="int"),
        pytest.param(Float(10, 4600) ** 4500, LimitError, "a number", id="long float"),
        pytest.param(Float(10) ** 10**6, LimitError, "a number", id="float"),
        ("9**9**9", LimitError, "power above"),
        ("(9^999)^999", LimitError, "more digits"),
        ("1e4000*1e4000", LimitError, "more digits"),
        ("1e999999999", LimitError, "1e999999999"),
        pytest.param("(" * 5000 + "q" + ")" * 5000, LimitError, "nested", id="brackets"),
        pytest.param("-" * 50_000 + "q", LimitError, "nested", id="signs"),
        pytest.param("exp(" * 150 + "q" + ")" * 150, LimitError, "nested", id="calls"),
        pytest.param("q+" * 300_000 + "q", LimitError, "characters", id="length"),
    ],
)
def test_bad_formulas_are_refused(formula, error, message):
    with pytest.raises(error, match=message):
        check("capacity", formula)
