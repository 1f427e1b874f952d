"""A quantity that is added as docs/architecture.md says has its number, its formulas and their exports.

Each expected value follows by elementary probability from the solver's values of the older quantities.
"""

from fractions import Fraction

import pytest
from sympy import Rational

from symgap import Formula, InputError, derive, load, quantities, solve
from symgap.quantities import Subject
from symgap.queueing import transforms
from symgap.queueing.length import QueueLength
from symgap.queueing.solution import QueueSolution
from tests.formulas.cases import EDGES, ROADS, agree, example
from tests.formulas.test_code import COMPILER, call_in_c, function, run_in_c


def waiting_at_departure(queue, z, spread):
    """(X − 1)⁺, those behind the front vehicle."""
    empty = queue.empty_probability
    return (transforms.queue_at_departure(queue, z, spread) - empty) / z + empty


def residual_service(queue):
    """What is left of a service at a random moment within one.

    The front is taken for λE[B]E[G] of the time.
    """
    busy = 1 - queue.mean_batch * queue.empty_probability
    return queue.over_s(1 - transforms.service_time(queue)) * queue.arrival_rate * queue.mean_batch / busy


def repeated_delay(queue):
    """A sum of independent delays, whose number is geometric on 0, 1, … with the mean 1.

    The transform 1/(2 − W) is written with one quotient inside another.
    """
    delay = transforms.delay(queue)
    return 1 / (2 / delay - 1) / delay


def second_moment(name, solution):
    if name == "waiting_at_departure":
        queue = solution.queue_at_departure
        first, second, empty = map(Rational, (*queue.moments(2), queue.pmf(0)))
        return second - 2 * first + 1 - empty
    if name == "residual_service":
        first, _, third = map(Rational, solution.service_time.moments(3))
        return third / first / 3
    first, second = map(Rational, solution.delay.moments(2))
    return second + 2 * first**2


NEW = {"waiting_at_departure": "veh", "residual_service": "s", "repeated_delay": "s"}
SCENARIOS = ROADS | {
    "Poisson": EDGES["impatience and platoons"],
    "bunched": ROADS["bunched"].updated({"model.attempts": 2}),
    "short gaps": example("example2", 2),
    "one gap": load("one_gap"),
    "geometric platoons": EDGES["one gap in geometric platoons"],
}


@pytest.fixture(autouse=True)
def _added(monkeypatch):
    for name, unit in NEW.items():

        def distribution(self, name=name, unit=unit):
            return self._time(name) if unit == "s" else QueueLength(self, name, self._stable_solver(), unit)

        monkeypatch.setattr(transforms, name, globals()[name], raising=False)
        own = [quantities.TIMES] if unit == "s" else [quantities.QUEUE_LENGTHS, quantities.COUNTS]
        for table in (*own, quantities.DISTRIBUTIONS, quantities.SUBJECTS, quantities.RESULTS):
            monkeypatch.setitem(table, name, Subject(name.replace("_", " "), "Y", unit))
        monkeypatch.setattr(QueueSolution, name, property(distribution), raising=False)


@pytest.mark.parametrize("case", SCENARIOS)
@pytest.mark.parametrize("name", NEW)
def test_it_has_its_number_its_formulas_and_their_exports(name, case, tmp_path):
    scenario = SCENARIOS[case]
    expected = second_moment(name, solve(scenario, digits=20))
    assert agree(getattr(solve(scenario), name).moment(2), expected, 14)
    formula = derive(name, moment=2, scenario=scenario)
    assert isinstance(formula, Formula) == (case not in ("short gaps", "phases"))
    general = derive(name, moment=2, scenario=scenario, general=True)
    calls = [(general, call_in_c(general, general.arguments(digits=6)))]
    if isinstance(formula, Formula):
        assert agree(formula.evaluate(), expected, 14)
        assert function(formula)() == pytest.approx(float(expected), rel=1e-8)
        assert r"\mathbb{E}[Y^{2}]" in formula.document()
        calls.append((formula, f"{name}_moment_2()"))
    assert agree(general.to_dict(10)["value"], expected, 9)
    assert r"\mathbb{E}[Y^{2}]" in general.document(10)
    if case == "Poisson":
        assert agree(str(function(general)(**general.arguments(), digits=10)), expected, 9)
        for each, call in calls if COMPILER else ():
            assert run_in_c([each], [call], tmp_path) == pytest.approx([float(expected)], rel=1e-7)


@pytest.mark.parametrize("general", [False, True])
def test_it_has_its_transform(general):
    scenario, point = load("one_gap"), Fraction(1, 3)
    solution = solve(scenario, digits=20)
    service = solution.service_time
    expected = (1 - Rational(service.transform(point))) / Rational(service.mean) * 3
    assert agree(solution.residual_service.transform(point), expected, 18)
    formula = derive("residual_service.transform", scenario=scenario, general=general)
    assert agree(formula.evaluate(s=point), expected, 14)


def test_a_queue_length_has_its_probabilities():
    solution = solve(load("one_gap"))
    old, new = (
        [*map(Rational, x.probabilities(5))]
        for x in (solution.queue_at_departure, solution.waiting_at_departure)
    )
    assert all(map(agree, new, [old[0] + old[1], *old[2:]], [14] * 4))
    assert "waiting_at_departure" in solution.to_dict()


def test_a_residual_time_is_not_taken_for_a_constant_service_time():
    scenario = load("one_gap").updated({"major.flow": 0})
    (profile,) = scenario.profiles
    formula = derive("residual_service.variance", scenario=scenario, general=True)
    assert agree(formula.evaluate(), Rational(profile.merging_time) ** 2 / 12, 14)


def test_what_no_transform_gives_is_refused():
    with pytest.raises(InputError, match="atoms are not known"):
        solve(load("one_gap")).repeated_delay.cdf(1)
    with pytest.raises(InputError, match="light traffic"):
        solve(load("one_gap").updated({"minor.flow": 0})).waiting_at_departure.moment(1)
