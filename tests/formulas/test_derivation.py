import re
from fractions import Fraction

import pytest
from sympy import Tuple, exp, preorder_traversal

from symgap import InputError, LimitError, Profile, Scenario, UnstableQueueError, check, derive, load, solve
from symgap.symbolic import Delta, q, u
from tests import published
from tests.formulas.cases import DISTRIBUTIONS, EDGES, QUEUE, agree, example, profiles, reference, solved

ONE_GAP = {"q": "600/3600", "u": "6.2", "Delta": "3.3", "lam": "250/3600"}


def at(formula, values, digits):
    return formula.evaluate(digits=digits, **{p.name: values[p.name] for p in formula.parameters})


def test_one_gap_capacity_reads_as_harders():
    formula = derive("capacity")
    assert formula.expression == q * exp(-q * u) / (1 - exp(-q * Delta))
    assert formula.parts == ()
    assert derive("capacity_full_reuse").expression == formula.expression


@pytest.mark.parametrize(("flow", "gap", "merging_time", "printed"), published.HCM_CAPACITIES)
def test_capacities_of_the_highway_capacity_manual(flow, gap, merging_time, printed):
    value = derive("capacity").evaluate(q=Fraction(flow, 3600), u=gap, Delta=merging_time)
    assert published.rounds_to(3600 * value, printed)


@pytest.mark.parametrize("quantity", DISTRIBUTIONS)
def test_one_gap_moments_in_symbols(quantity):
    order = 4
    expected = reference("one_gap")[1][quantity]["moments"][order - 1]
    assert agree(at(derive(quantity, moment=order), ONE_GAP, 55), expected, 49)


@pytest.mark.parametrize("quantity", DISTRIBUTIONS)
def test_moments_with_a_root_a_table_and_platoons(quantity):
    order, (scenario, values) = 3, reference("gap_table")
    formula = derive(quantity, moment=order, scenario=scenario, free="q, λ")
    assert (formula.root_equation is not None) == (quantity in QUEUE)
    value = at(formula, {"q": "400/3600", "lam": "280/5400"}, 55)
    assert agree(value, values[quantity]["moments"][order - 1], 49)


@pytest.mark.parametrize("name", ["one_gap", "gap_table"])
def test_capacities_and_saturation(name):
    scenario, values = reference(name)
    for quantity, scale in [("capacity", 3600), ("capacity_full_reuse", 3600), ("saturation", 1)]:
        assert agree(scale * derive(quantity, scenario=scenario).evaluate(digits=55), values[quantity], 49)


def test_saturated_queue_where_the_reuse_condition_fails():
    scenario, values = reference("not_a_bound")
    # Twenty attempts leave about 0.3**19 of each lag, and few drivers need that many.
    scenario = scenario.updated({"model.attempts": 20})
    capacity = derive("capacity", scenario=scenario)
    assert agree(3600 * capacity.evaluate(digits=30), values["capacity"], 12)
    assert "approximation" in capacity.text()
    third = derive("saturated_service_time", moment=3, scenario=scenario).evaluate(digits=30)
    assert agree(third, values["saturated_service_time"]["moments"][2], 12)


@pytest.mark.parametrize(("impatience", "attempts"), [("1.0", 2), ("0.9", 30)])
def test_table_1(impatience, attempts):
    scenario = example("example2", attempts).updated({"profiles.*.impatience": impatience})
    formula = derive("capacity", scenario=scenario, free="q")
    for flow in (250, 500, 750, 1000):
        value = 3600 * formula.evaluate(q=Fraction(flow, 3600))
        assert published.rounds_to(value, published.TABLE_1_APPROXIMATION[impatience, flow])


@pytest.mark.parametrize("case", EDGES)
def test_edges_agree_with_the_solver(case):
    scenario = EDGES[case]
    solution = solve(scenario, digits=25)
    assert agree(3600 * derive("capacity", scenario=scenario).evaluate(digits=25), solution.capacity, 23)
    for name in ["service_time.variance", "delay.mean", "queue_at_arbitrary_time.mean"]:
        quantity, _, statistic = name.partition(".")
        value = derive(name, scenario=scenario).evaluate(digits=25)
        assert agree(value, getattr(getattr(solution, quantity), statistic), 23), name


def test_free_impatience_can_be_set_to_none():
    scenario = Scenario(500, profiles((3, 6)), 200, attempts=2)
    value = derive("delay", scenario=scenario, free="alpha").evaluate(alpha=1, digits=30)
    assert agree(value, solved(scenario, "delay.mean", 30), 28)


@pytest.mark.parametrize("case", ["consistent drivers", "tables that add up to no impatience"])
def test_a_root_that_is_always_zero_is_left_out(case):
    assert derive("delay", scenario=EDGES[case], free="q,lam").root_equation is None


@pytest.mark.parametrize("case", ["platoons of one size", "one gap in geometric platoons", "no major flow"])
def test_transforms_agree_with_the_solver(case):
    solution = solve(EDGES[case], digits=25)
    for quantity in DISTRIBUTIONS:
        formula = derive(f"{quantity}.transform", scenario=EDGES[case])
        value = at(formula, {"s": "0.3", "z": "0.3"}, 25)
        assert agree(value, getattr(solution, quantity).transform("0.3"), 23), quantity


def test_high_orders_follow_the_recurrence():
    scenario = load("one_gap")
    for name in [
        "saturated_service_time.moment_8",
        "queue_at_departure.moment_8",
        "delay.standard_deviation",
    ]:
        assert agree(derive(name, scenario=scenario).evaluate(digits=25), solved(scenario, name, 25), 23)


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        ("example1", "sojourn_time.moment_2"),
        ("example2", "capacity"),
        ("example2", "saturated_service_time.variance"),
    ],
)
def test_free_parameters_hold_away_from_the_scenario(name, quantity):
    scenario = example(name, 3)
    formula = derive(quantity, scenario=scenario, free=["q", "alpha_1", "Delta_2", "p_1", "u_1_2_1"])
    value = formula.evaluate(q="0.1", alpha_1="0.5", Delta_2="5.1", p_1="0.7", u_1_2_1="6.1", digits=25)
    changes = {"major.flow": 360, "profiles.1.impatience": "0.5", "profiles.2.merging_time": "5.1"}
    moved = scenario.varied(changes | {"profiles.1.share": "0.7", "profiles.1.critical_gaps.2": "6.1"})
    assert agree(value, solved(moved, quantity, 25), 23)


def test_the_region_is_stated_and_enforced():
    # The trucks' longest lags are 7, 7α and 7α², and the cars' first gaps 5 and 6.
    formula = derive("capacity", scenario=example("example2", 3), free="alpha")
    assert set(map(str, formula.region)) == {"alpha >= 6/7", "alpha**2 <= 6/7"}
    with pytest.raises(InputError, match="needs alpha >= 6/7"):
        formula.evaluate(alpha=0.85)
    formula = derive("delay", scenario=example("example1", 5), free="Delta_2")
    assert set(map(str, formula.region[:-1])) == {"Delta_2 <= 8", "Delta_2 >= 4"}
    with pytest.raises(UnstableQueueError):
        derive("delay").evaluate(**ONE_GAP | {"lam": 1})


def test_without_a_minor_flow_lam_is_a_symbol():
    formula = derive("delay", scenario=Scenario(600, profiles((3.3, 6.2))))
    assert agree(at(formula, ONE_GAP, 55), reference("one_gap")[1]["delay"]["moments"][0], 49)


def test_attempts_that_change_nothing_cost_nothing():
    scenario = Scenario(500, profiles((3, 5), (4, 7)), attempts=10_000)
    assert agree(derive("capacity", scenario=scenario).evaluate(), solved(scenario, "capacity", 15), 13)


@pytest.mark.parametrize(
    ("quantity", "request_", "error", "message"),
    [
        ("capasity", {}, InputError, "did you mean capacity"),
        ("capacity", {"moment": 2}, InputError, "no moments"),
        ("delay", {"moment": 0}, InputError, "moment is 0"),
        ("delay", {"moment": 1000}, LimitError, "above the limit"),
        ("delay.variance", {"moment": 2}, InputError, "give one"),
        ("delay.percentile_95", {}, InputError, "no formula"),
        ("capacity", {"free": "q"}, InputError, "belong to a scenario"),
        ("capacity", {"scenario": "example1"}, InputError, "load"),
        ("capacity", {"scenario": example("example1", 5), "free": "beta"}, InputError, "it has q, lam"),
        ("capacity", {"scenario": example("example1", 5), "free": "Delta"}, InputError, "Delta_1, Delta_2"),
        ("capacity", {"scenario": example("example1", 5), "free": "alpha,alpha_1"}, InputError, "already"),
        ("capacity_full_reuse", {"scenario": example("example2", 5)}, InputError, r"\(4.15\)"),
        ("delay", {"scenario": load("one_gap").updated({"minor.flow": 900})}, UnstableQueueError, "lam free"),
    ],
)
def test_refusals_say_what_to_fix(quantity, request_, error, message):
    with pytest.raises(error, match=message):
        derive(quantity, **request_)


@pytest.mark.parametrize(
    ("quantity", "scenario", "reason"),
    [
        ("capacity", load("example1"), "model.attempts"),
        ("delay", example("example2", 2), r"\(4.15\).* 5 s .* 7 s"),
        ("capacity", example("example1", 10_000), "terms, above the limit"),
        ("capacity", example("example1", 200).updated({"profiles.*.impatience": "0." + "9" * 40}), "digits"),
    ],
)
def test_a_scenario_with_no_explicit_formula_gets_the_general_one(quantity, scenario, reason):
    formula = derive(quantity, scenario=scenario)
    assert re.search(f"general formula, because .*{reason}", formula.text())
    assert agree(formula.evaluate(), solved(scenario, formula.quantity, 20), 14)
    with pytest.raises(LimitError, match=f"no explicit formula to check against, because .*{reason}"):
        check(quantity, "1", scenario=scenario)


@pytest.mark.parametrize(
    ("name", "scenario", "free", "nodes"),
    [
        ("capacity", None, "", 18),
        ("delay.mean", None, "", 121),
        ("queue_at_departure.moment_4", None, "", 707),
        ("saturated_service_time.moment_20", None, "", 2790),
        ("capacity", None, "t_m,phi", 40),
        ("capacity", example("example1", 3), "q", 293),
        ("saturated_service_time.transform", example("example1", 3), "q", 752),
        ("delay.mean", example("example1", 3), "q", 3145),
        ("capacity", example("example2", 30), "q", 3689),
        ("delay.moment_2", EDGES["no major flow"], "lam", 81),
        ("delay.mean", EDGES["consistent drivers"], "", 838),
    ],
)
def test_no_formula_is_longer_than_in_release_1_1_0(name, scenario, free, nodes):
    formula = derive(name, scenario=scenario, free=free)
    everything = Tuple(formula.compact, *(part.definition for part in formula.parts))
    assert len([*preorder_traversal(everything)]) - 1 <= nodes


def test_a_patient_profile_beside_an_impatient_one_has_only_two_attempts():
    scenario = example("example1", 6).updated({"profiles.2.impatience": 1})
    formula = derive("delay", scenario=scenario)
    assert agree(formula.evaluate(digits=25), solved(scenario, "delay.mean", 25), 23)
    assert {"T0_6_1", "T0_3_2"} & {part.name for part in formula.parts} == {"T0_6_1"}


@pytest.mark.parametrize("general", [False, True])
def test_at_a_minor_flow_of_0_the_queue_has_no_formula(general):
    scenario = load("one_gap").updated({"minor.flow": 0})
    with pytest.raises(InputError, match=r"minor flow of 0.*use solve"):
        derive("service_time", scenario=scenario, general=general)
    assert derive("saturation", scenario=scenario, general=general).evaluate() == 0


def test_at_a_minor_flow_of_0_lam_may_be_free():
    scenario = load("one_gap").updated({"minor.flow": 0})
    formula = derive("delay", scenario=scenario, free="lam")
    assert agree(at(formula, ONE_GAP, 55), reference("one_gap")[1]["delay"]["moments"][0], 49)
    assert check("delay", formula.expression, scenario=scenario, free="lam").verdict == "proved"


def with_absent_long_gaps(changes):
    """A scenario that meets (4.15) only because its second profile has no share."""
    cars, trucks = (
        Profile(merging_time=3, critical_gaps=5, share=1),
        Profile(merging_time=3, critical_gaps=12, share=0),
    )
    return Scenario(500, [cars, trucks], 100).updated(changes)


@pytest.mark.parametrize("free", ["p_1", "p_2"])
def test_a_free_share_brings_in_the_gaps_of_a_profile_that_had_none(free):
    scenario, moved = (
        with_absent_long_gaps({}),
        with_absent_long_gaps({"profiles.1.share": 0.5, "profiles.2.share": 0.5}),
    )
    value = derive("capacity", scenario=scenario, free=free).evaluate(**{free: "0.5"})
    assert agree(value, solved(moved, "capacity", 20), 14)
    assert agree(
        derive("delay", scenario=scenario, free=free).evaluate(), solved(scenario, "delay.mean", 20), 14
    )
    for changes in ({"model.reuse": "full"}, {"major.minimum_headway": 1}):
        with pytest.raises(InputError, match="no closed form"):
            derive("capacity", scenario=with_absent_long_gaps(changes), free=free)


@pytest.mark.parametrize("name", ["delay.mean", "delay.moment_3", "queue_at_departure.variance"])
def test_a_constant_service_time_needs_no_names_for_its_moments(name):
    scenario = load("one_gap").updated({"major.flow": 0, "minor.platoon": {"sizes": [1, 6]}})
    formula = derive(name, scenario=scenario)
    assert not [part.name for part in formula.parts if "service time" in part.meaning]
    assert agree(formula.evaluate(digits=25), solved(scenario, name, 30), 24)
