"""General formulas: their values against references and the solver, their size, and their export."""

import json
import pickle

import numpy as np
import pytest
from click.testing import CliRunner
from sympy import IndexedBase, Symbol, Tuple, expand_mul, parse_expr

from symgap import InputError, ScenarioWarning, UnstableQueueError, derive, limits, load, solve
from symgap.cli import main
from symgap.notation.operators import column, entry, row
from tests.formulas.cases import DISTRIBUTIONS, EDGES, ROADS, agree, example, reference, solved
from tests.support import at_saturation, is_rounding_of
from tests.traffic.checks import random_scenario

each_road = pytest.mark.parametrize("road", ROADS)


def general(name, scenario=None):
    return derive(name, scenario=scenario, general=True)


@pytest.mark.parametrize("quantity", DISTRIBUTIONS)
@pytest.mark.parametrize("name", ["one_gap", "gap_table", "roads/bunched_one_gap"])
def test_a_second_moment_matches_the_reference(name, quantity):
    scenario, expected = reference(name)
    value = general(f"{quantity}.moment_2", scenario).evaluate(digits=26)
    assert agree(value, expected[quantity]["moments"][1], 24)


@pytest.mark.parametrize("name", ["example1", "example2", "not_a_bound", "roads/regimes"])
def test_with_no_last_attempt_the_capacity_and_a_third_moment_match_the_reference(name):
    scenario, expected = reference(name)
    assert agree(3600 * general("capacity", scenario).evaluate(digits=26), expected["capacity"], 24)
    moments = expected["saturated_service_time"]["moments"]
    order = min(3, len(moments))
    value = general(f"saturated_service_time.moment_{order}", scenario).evaluate(digits=26)
    assert agree(value, moments[order - 1], 24)


def test_with_no_last_attempt_the_mean_delay_matches_the_reference():
    scenario, expected = reference("example1")
    assert agree(derive("delay", scenario=scenario).evaluate(digits=10), expected["delay"]["moments"][0], 9)


def test_with_short_gaps_and_no_last_attempt_the_mean_delay_matches_the_solver():
    """Example 2, but for an impatience that makes the sums over the attempts converge sooner."""
    scenario = load("example2").updated({"profiles.*.impatience": 0.1})
    assert agree(
        derive("delay", scenario=scenario).evaluate(digits=10), solved(scenario, "delay.mean", 15), 9
    )


@pytest.mark.parametrize("name", EDGES)
def test_an_edge_matches_the_solver(name):
    for quantity in ("sojourn_time.variance", "queue_at_arbitrary_time.mean"):
        assert agree(
            general(quantity, EDGES[name]).evaluate(digits=12), solved(EDGES[name], quantity, 20), 11
        )


@pytest.mark.parametrize("seed", range(len(DISTRIBUTIONS)))
def test_a_random_scenario_that_breaks_the_reuse_condition_matches_the_solver(seed):
    scenario = random_scenario(np.random.default_rng(seed), attempts=2 + seed % 3)
    name = f"{DISTRIBUTIONS[seed]}.{('moment_3', 'standard_deviation')[seed % 2]}"
    assert not solve(scenario).reuse_condition_holds
    assert agree(general(name, scenario).evaluate(digits=12), solved(scenario, name, 20), 11)


@pytest.mark.parametrize("durations", [[60, 240], [20_000, 80_000]], ids=str)
def test_slow_regimes_with_a_root_near_1_match_the_solver(durations):
    regimes = {"major.regimes": {"relative_flows": [3, 1], "durations": durations}}
    scenario = at_saturation(load("one_gap").updated(regimes), 0.2)
    assert solve(scenario).roots[1] > (0.6 if durations[0] < 100 else 0.998)
    assert agree(general("delay", scenario).evaluate(), solved(scenario, "delay.mean", 20), 14)


@each_road
def test_transforms_match_the_solver_also_where_they_read_zero_over_zero(road):
    scenario, solution = ROADS[road], solve(ROADS[road], digits=20)
    rate = scenario.minor_flow / 3600 / scenario.platoon.mean
    for name, variable, point in [("delay", "s", rate), ("queue_at_departure", "z", 0)]:
        value = general(f"{name}.transform", scenario).evaluate(digits=8, **{variable: point})
        assert agree(value, getattr(solution, name).transform(point), 7)


@each_road
@pytest.mark.parametrize("quantity", DISTRIBUTIONS)
def test_each_quantity_matches_the_solver_on_each_road(road, quantity):
    name = f"{quantity}.moment_3"
    assert agree(general(name, ROADS[road]).evaluate(digits=12), solved(ROADS[road], name, 20), 11)


@pytest.mark.parametrize(
    ("road", "name", "arguments"),
    [
        ("Poisson", "capacity", "q p Delta u pgap"),
        ("Poisson", "saturation", "q lam b p Delta u pgap"),
        ("short gaps", "delay.transform", "s q lam b p Delta u pgap"),
        ("bunched", "queue_at_departure.transform", "z q t_m phi lam b p Delta u pgap"),
        ("phases", "saturated_service_time.mean", "q t_m phi D0 D1 p Delta u pgap"),
        ("empty", "capacity", "p Delta"),
        ("empty", "queued_service_time.variance", "lam b p Delta"),
    ],
)
def test_the_arguments_are_those_of_release_1_1_0(road, name, arguments):
    assert [*general(name, ROADS[road]).inputs] == arguments.split()


def test_the_highest_order_is_no_deep_recursion():
    name = f"saturated_service_time.moment_{limits.MOMENTS}"
    assert agree(general(name, load("one_gap")).evaluate(digits=8), solved(load("one_gap"), name, 12), 7)


@pytest.mark.parametrize("is_general", [True, False])
def test_a_large_platoon_is_no_deep_recursion(is_general):
    scenario = load("one_gap").updated({"minor.platoon": {"sizes": [1, 120]}})
    formula = derive("delay", scenario=scenario, general=is_general)
    assert agree(formula.evaluate(digits=8), solved(scenario, "delay.mean", 12), 7)


def test_the_size_does_not_grow_with_the_order():
    assert general("delay.moment_3").parts == general("delay.moment_40").parts


@pytest.mark.parametrize("name", ["saturated_service_time.moment_3", "queue_at_arbitrary_time.variance"])
def test_the_printed_definitions_are_the_ones_that_are_evaluated(name):
    formula = general(name)
    shown = formula.to_dict()
    everything = Tuple(formula.compact, *(Tuple(x.symbol, x.definition) for x in formula.parts))
    names = {str(x): x for kind in (Symbol, IndexedBase) for x in everything.atoms(kind)}
    names |= {part.name: part.symbol.func for part in formula.parts if part.symbol.args}
    names |= {kind.__name__: kind for kind in (row, column, entry)}
    assert parse_expr(shown["compact"], names) == formula.compact
    for part, (left, text) in zip(formula.parts, shown["where"].items(), strict=True):
        assert parse_expr(left, names) == part.symbol
        assert expand_mul(parse_expr(text, names)) == expand_mul(part.definition)
        assert shown["meanings"][left] == part.meaning


@each_road
def test_the_exported_python_takes_arrays(road):
    formula, module = general("delay.mean", ROADS[road]), {}
    exec(formula.python(), module)
    arrays = {name: np.array(x, dtype=float) for name, x in formula.arguments().items()}
    value = str(module["delay_mean"](**arrays, digits=10))
    assert len(value) <= 11
    assert is_rounding_of(value, solve(ROADS[road]).delay.mean)


@pytest.mark.parametrize(
    ("change", "need"),
    [({"p": [0.5, 0.6]}, "sum to 1"), ({"lam": 1}, "stable queue"), ({"Delta": [1, 1]}, "4.15")],
)
def test_the_exported_python_refuses_what_lies_outside_its_region(change, need):
    formula, module = general("delay.mean", ROADS["Poisson"]), {}
    exec(formula.python(), module)
    with pytest.raises(ValueError, match=need):
        module["delay_mean"](**formula.arguments() | change)


def test_a_formula_is_not_evaluated_on_a_road_that_it_does_not_describe():
    formula = general("delay")
    with pytest.raises(InputError, match="does not describe the scenario"):
        formula.evaluate(ROADS["short gaps"])
    with pytest.raises(InputError, match="only for a scenario"):
        formula.evaluate()
    with pytest.raises(UnstableQueueError):
        formula.evaluate(ROADS["Poisson"], lam=1)


def test_a_formula_pickles():
    formula = general("capacity", ROADS["Poisson"])
    assert pickle.loads(pickle.dumps(formula)).text() == formula.text()


def test_the_command_gives_the_general_form_where_there_is_no_explicit_one():
    arguments = ["derive", "capacity", "--scenario", "example1", "--digits", "30", "--json"]
    result = json.loads(CliRunner().invoke(main, arguments).stdout)
    assert result["where"].keys() == result["meanings"].keys()
    assert agree(result["value"], solved(load("example1"), "capacity", 40), 29)


def test_a_finite_last_attempt_is_stated_with_its_distance_from_the_limit():
    scenario = example("example1", 5).updated({"major.flow": 1000})
    for formula in (derive("delay", scenario=scenario), general("delay", scenario)):
        (note,) = (note for note in formula.to_dict()["notes"] if "N = 5" in note)
        assert "is 468" in note
        assert "210% above its limit in N, 151.9" in note
    assert "N =" not in derive("capacity", scenario=load("one_gap").updated({"model.attempts": 5})).text()


def test_a_last_attempt_may_be_all_that_makes_the_queue_unstable():
    scenario = example("example1", 2).updated({"major.flow": 1000})
    assert (
        "unstable with this N, and stable in the limit" in derive("delay", scenario=scenario, free="q").text()
    )


def test_a_long_explicit_formula_points_to_the_general_one():
    assert "--general" in derive("service_time", moment=2, scenario=example("example1", 3)).text()
    assert "--general" not in derive("service_time", moment=2).text()


def test_a_rate_per_hour_gets_a_warning():
    with pytest.warns(ScenarioWarning, match="rates are per second"):
        general("capacity", load("one_gap")).evaluate(q=500)


@pytest.mark.parametrize("digits", range(1, 7))
def test_the_capacity_per_hour_has_the_solvers_digits(digits):
    expected = solve(load("one_gap"), digits=digits).to_dict()["capacity"]
    assert f"or {expected} veh/h" in general("capacity", load("one_gap")).text(digits)


def test_the_exported_python_rounds_in_decimal():
    """The value is 9.348545580654429901129074409395633…, which lies close to a tie at 30 digits."""
    formula, module = general("delay.mean", load("bunched")), {}
    exec(formula.python(), module)
    assert str(module["delay_mean"](**formula.arguments(), digits=30)) == "9.3485455806544299011290744094"


@pytest.mark.parametrize(
    "stream",
    [
        {"major.flow": 1600, "major.minimum_headway": 2},
        {"major.flow": 900, "major.minimum_headway": 1, "major.free_share": 0.3},
        {"major.flow": 900, "major.regimes": {"relative_flows": [5, 1], "durations": [60, 240]}},
    ],
    ids=["shifted", "bunched", "regimes"],
)
def test_the_arguments_have_enough_attempts_on_any_stream(stream):
    scenario = load("one_gap").updated(stream | {"profiles.1.impatience": 0.9, "minor.flow": None})
    formula, module = general("capacity", scenario), {}
    exec(formula.python(), module)
    value = str(module["capacity"](**formula.arguments(digits=15), digits=15))
    assert agree(value, solved(scenario, "capacity", 25), 14)
    assert stream["major.flow"] != 1600 or value == "0.00212512715994292"
