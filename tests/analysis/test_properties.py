"""What must hold for any scenario."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import mpmath
import pytest
from hypothesis import HealthCheck, given, settings

import symgap
from symgap import Scenario
from symgap.analysis.by_name import Quantity
from symgap.analysis.together import solve_together
from symgap.traffic.gap_model import outcomes_of
from tests import oracles
from tests.support import DISTRIBUTIONS, agree, is_rounding_of, mp, number, reference, stable_scenarios

pytestmark = pytest.mark.filterwarnings("ignore::symgap.ScenarioWarning")
quick = settings(max_examples=12, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))


def figures(scenario, **options):
    values = symgap.solve(scenario, **options).to_dict(pmf=2)
    parts = [part for name in DISTRIBUTIONS for part in values[name].values() if part is not None]
    lists = [[part] if isinstance(part, str) else part for part in parts]
    return [values["capacity"], values["capacity_full_reuse"], *(text for part in lists for text in part)]


def with_profiles(scenario, profiles):
    return Scenario(scenario.major_flow, profiles, scenario.minor_flow, scenario.platoon, scenario.attempts)


@quick
@given(stable_scenarios())
def test_probabilities_sum_to_one(scenario):
    result = symgap.solve(scenario)
    rows, queue = result.boundary(4), result.queue_at_departure
    assert agree(mp.fsum(number(row.probability) for row in rows), 1, 14)
    assert agree(mp.fsum(number(row.empty) for row in rows), queue.pmf(0), 14)
    assert agree(mp.fsum(map(number, [*queue.probabilities(4), queue.tail(3)])), 1, 14)


@quick
@given(stable_scenarios())
def test_splitting_and_reordering_profiles_changes_nothing(scenario):
    first, *others = scenario.profiles
    parts = [replace(first, share=first.share * part / 3) for part in (1, 2)]
    changed = with_profiles(scenario, [*reversed(others), *parts])
    assert all(
        agree(a, b, 11)
        for a, b in zip(figures(changed, digits=11), figures(scenario, digits=11), strict=True)
    )


@quick
@given(stable_scenarios())
def test_more_digits_only_extend_fewer(scenario):
    longer = figures(scenario, digits=24)
    assert all(map(is_rounding_of, figures(scenario, digits=7), longer))
    assert all(map(is_rounding_of, figures(scenario, double=True), longer))


@quick
@given(stable_scenarios())
def test_littles_law(scenario):
    result = symgap.solve(scenario, digits=20)
    flow = number(scenario.minor_flow) / 3600
    assert agree(result.queue_at_arbitrary_time.mean, flow * number(result.sojourn_time.mean), 19)
    assert agree(result.delay.mean, number(result.sojourn_time.mean) - number(result.service_time.mean), 17)


@settings(quick, max_examples=40)
@given(stable_scenarios(attempts=(1, 2, 4)))
def test_both_capacities_against_the_chain_on_lags(scenario):
    result = symgap.solve(scenario)
    assert float(result.capacity) == pytest.approx(oracles.capacity(scenario, False), rel=1e-11)
    assert float(result.capacity_full_reuse) == pytest.approx(oracles.capacity(scenario, True), rel=1e-11)


@quick
@given(stable_scenarios())
def test_a_curve_of_flows_gives_what_solve_gives(scenario):
    names = [
        "capacity",
        "capacity_full_reuse",
        "saturation",
        "delay.variance",
        "queue_at_arbitrary_time.moment_2",
    ]
    quantities = [Quantity.parse(name) for name in names]
    major = [scenario.major_flow + 50, scenario.major_flow / 2 + 50]
    minor = [scenario.minor_flow * 30, scenario.minor_flow / 2]
    for row, q, flow in zip(
        solve_together([outcomes_of(scenario.varied({"major.flow": major[0]}))], quantities, major, minor),
        major,
        minor,
        strict=True,
    ):
        result = symgap.solve(scenario.varied({"major.flow": q, "minor.flow": flow}), digits=20)
        assert None not in (row if result.stable else row[:3])
        for text, quantity in zip(row, quantities, strict=True):
            assert text is None or is_rounding_of(text, quantity.of(result))


def test_the_callers_precision_is_neither_used_nor_changed():
    scenario, expected = reference("gap_table")
    with mpmath.workdps(3):
        result = symgap.solve(scenario, digits=50)
        assert result.to_dict(moments=6)["delay"]["moments"] == expected["delay"]["moments"]
        with pytest.raises(symgap.LimitError):
            result.delay.moment(1000)
        assert mpmath.mp.dps == 3


def test_threads_share_neither_precision_nor_results():
    scenario, expected = reference("gap_table")
    shared = symgap.solve(scenario, digits=45)

    def mean_delay(digits):
        return str((shared if digits == 45 else symgap.solve(scenario, digits=digits)).delay.mean)

    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(mean_delay, [5, 45, 30, 45, 12, 45, 40, 20] * 2))
    assert all(is_rounding_of(text, expected["delay"]["moments"][0]) for text in found)
    assert mpmath.mp.dps == 15
