"""Formulas for the scanning time, the attempts, the profiles, the correlations and heavy traffic."""

import pytest

from symgap import InputError, check, derive, load, solve
from symgap.analysis.by_name import Quantity
from tests.formulas.cases import EDGES, ROADS, agree

NAMES = [
    "scanning_time.moment_2",
    "attempts.variance",
    "profiles.LAST.attempts.mean",
    "profiles.LAST.sojourn_time.mean",
    "saturated_service_time.correlation_2",
    "delay.heavy_traffic_limit",
]
SCENARIOS = {name: EDGES[name] for name in ("impatience and platoons", "consistent drivers", "no major flow")}
SCENARIOS |= {name: EDGES[name] for name in ("one gap in geometric platoons", "a long gap that nobody has")}
SCENARIOS |= {name: ROADS[name] for name in ("bunched", "phases", "short gaps")}


@pytest.mark.parametrize("kind", SCENARIOS)
def test_each_formula_has_the_solvers_value(kind):
    scenario = SCENARIOS[kind]
    solution = solve(scenario, digits=12)
    for turn, name in enumerate(x.replace("LAST", str(len(scenario.profiles))) for x in NAMES):
        for general in {bool(turn % 2), False}:
            value = derive(name, scenario=scenario, general=general).evaluate(digits=12)
            assert agree(value, Quantity.parse(name).of(solution), 10), (name, general)


def test_formulas_by_hand_are_proved():
    # Pollaczek and Khinchine give the limit.
    by_hand = "exp(q*u)*(1 - exp(-q*Delta))/q"
    second = "2*t*(h*(u - Delta) - u + t*(1 - h)/q)/q"
    limit = f"{second}/(2*g) where g = {by_hand}, t = exp(q*u), h = exp(-q*Delta)"
    assert check("delay.heavy_traffic_limit", limit).verdict == "proved"
    assert check("saturated_service_time.correlation_1", "0").verdict == "proved"
    service = derive("service_time").expression
    assert check("scanning_time", f"{service} - Delta").verdict == "proved"
    assert check("attempts", f"1 + q*({service} - Delta)").verdict == "refuted"


@pytest.mark.parametrize("name", [*NAMES, "profiles.truck.scanning_time.transform", "attempts.transform"])
def test_a_page_is_read_back(name):
    name, options = name.replace("LAST", "truck"), {"scenario": EDGES["impatience and platoons"], "free": "q"}
    assert check(name, derive(name, **options).latex(), **options).verdict == "proved"


@pytest.mark.parametrize(
    ("name", "scenario", "cause"),
    [
        ("delay.decay_rate", None, "no closed form"),
        ("service_time.heavy_traffic_limit", None, "no formula"),
        ("profiles.2.attempts", None, "one profile"),
        ("profiles.truck.attempts", None, "no scenario"),
        ("profiles.1.attempts", EDGES["a long gap that nobody has"], "share of 0"),
        ("saturated_service_time.correlation_1", load("one_gap").updated({"major.flow": 0}), "all the same"),
    ],
)
def test_what_has_no_formula_says_why(name, scenario, cause):
    with pytest.raises(InputError, match=cause):
        derive(name, scenario=scenario)
