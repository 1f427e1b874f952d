"""The factored solver against the paper's full symbolic matrices."""

from functools import cache

import pytest
from sympy import Matrix, lambdify

import symgap
from symgap import Platoon, symbolic
from symgap.queueing import solve_queue
from symgap.symbolic import s, z
from tests.support import DISTRIBUTIONS, agree, mp, number, scenario

SCENARIOS = {
    "reuse condition holds": scenario(
        500, [(0.8, 4, [5, 6], {"impatience": 0.8}), (0.2, 5, 8)], 250, attempts=3
    ),
    "it fails, with platoons": scenario(
        600, [(0.7, 3, [4, 6]), (0.3, 4, [[11], [9]])], 150, platoon=Platoon(sizes=[1, 2]), attempts=2
    ),
}


@pytest.fixture(params=SCENARIOS, scope="module")
def case(request):
    given = SCENARIOS[request.param]
    return symbolic.from_scenario(given), symgap.solve(given, digits=30)


def compiled(matrix, symbol):
    """The matrix as a function in mpmath, from 150-digit coefficients."""
    modules = [{"exp": mp.exp, "mpf": mp.mpf}, "mpmath"]
    return lambdify(symbol, matrix.evalf(150).tolist(), modules, docstring_limit=0)


def evaluated(matrix, symbol, point):
    return mp.matrix(compiled(matrix, symbol)(mp.convert(point)))


@cache
def both_matrices(model, symbol):
    """The functions for a queued and a first service: the arrivals in z, or the times in s."""
    arrivals = symbolic.arrival_matrix, symbolic.first_arrival_matrix
    times = symbolic.service_matrix, symbolic.first_service_matrix
    return [compiled(matrix(model), symbol) for matrix in (arrivals if symbol == z else times)]


def row(values):
    return mp.matrix([list(map(number, values))])


def test_the_general_solver_on_the_full_matrices(case):
    model, result = case
    full = solve_queue(
        symbolic.service_matrix(model),
        first_service=symbolic.first_service_matrix(model),
        rate=model.lam,
        batch=model.platoon_pgf,
        digits=12,
    )
    for name in DISTRIBUTIONS:
        assert agree(getattr(full, name).moment(2), getattr(result, name).moment(2), 12)
    assert all(agree(a, b, 12) for a, b in zip(full.roots, result.roots, strict=True))
    assert all(agree(a, b.empty, 12) for a, b in zip(full.empty_by_type, result.boundary(), strict=True))
    assert all(
        agree(a, b.probability, 12) for a, b in zip(full.type_probabilities, result.boundary(), strict=True)
    )


@pytest.mark.parametrize("point", [0.5, -0.25 + 0.75j, 1j, 2**-9, 1 - 2**-13])
def test_the_boundary_put_into_system_3_8_gives_the_queue_length(case, point):
    model, result = case
    assert [(x.attempt, x.gap, x.profile) for x in result.boundary()] == list(model.types)
    queued, first = (mp.matrix(f(mp.convert(point))) for f in both_matrices(model, z))
    batch = evaluated(Matrix([model.platoon_pgf]), z, point)[0]
    boundary = row(x.empty for x in result.boundary())
    partial = boundary * (batch * first - queued) * (point * mp.eye(queued.rows) - queued) ** -1
    total = mp.fsum(partial)
    assert agree(result.queue_at_departure.transform(point), total, 24)
    mean_batch = number(result.scenario.platoon.mean)
    assert agree(
        result.queue_at_arbitrary_time.transform(point), total * mean_batch * (1 - point) / (1 - batch), 24
    )


def test_each_root_makes_the_system_singular_and_the_boundary_cancels_it(case):
    model, result = case
    boundary = row(x.empty for x in result.boundary())
    assert len(result.roots) > 1
    for root in map(number, result.roots):
        queued, first = (mp.matrix(f(mp.convert(root))) for f in both_matrices(model, z))
        values, vectors = mp.eig(queued)
        nearest = min(range(len(values)), key=lambda i: abs(values[i] - root))
        assert agree(values[nearest], root, 28)
        batch = evaluated(Matrix([model.platoon_pgf]), z, root)[0]
        assert abs((boundary * (batch * first - queued) * vectors[:, nearest])[0]) < 1e-28


@pytest.mark.parametrize("point", [0.25, 0.125 + 2j, -(2**-6)])
def test_the_service_transform_is_4_4(case, point):
    model, result = case
    queued, first = (mp.matrix(f(mp.convert(point))) for f in both_matrices(model, s))
    empty, types = row(x.empty for x in result.boundary()), row(x.probability for x in result.boundary())
    assert agree(result.service_time.transform(point), mp.fsum((types - empty) * queued + empty * first), 28)


def test_transforms_at_their_removable_singularities(case):
    model, result = case
    for name in DISTRIBUTIONS:
        assert number(getattr(result, name).transform(1 if name.startswith("queue_") else 0)) == 1
    assert agree(result.queue_at_departure.transform(0), result.queue_at_departure.pmf(0), 30)
    first = symbolic.first_service_matrix(model).applyfunc(
        lambda entry: symbolic.value_at(entry, s, model.lam)
    )
    queued = symbolic.service_matrix(model).subs(s, model.lam)
    empty, types = row(x.empty for x in result.boundary()), row(x.probability for x in result.boundary())
    expected = mp.fsum((types - empty) * evaluated(queued, s, 0) + empty * evaluated(first, s, 0))
    assert agree(result.service_time.transform(model.lam), expected, 28)


def test_lemma_2_holds_at_the_solution(case):
    model, result = case
    rows = dict(zip(model.types, result.boundary(), strict=True))
    values = {symbolic.partial_pgf(kind, 0): x.empty for kind, x in rows.items()}
    for (i, k, r), x in rows.items():
        driver, _, probability = model.choice((i, k, r))
        if i == 1:
            values[symbolic.first_attempt_probability(k, r)] = x.probability / (driver.share * probability)
    for equation in symbolic.first_attempt_equations(model):
        assert abs((equation.lhs - equation.rhs).xreplace(values).evalf(30)) < 1e-27
    for kind, x in rows.items():
        assert agree(symbolic.type_probability(model, kind).xreplace(values).evalf(30), x.probability, 27)


def test_a_platoon_of_two_puts_a_zero_at_minus_one():
    result = symgap.solve(scenario(500, [(1, 3, [4, 6])], 200, platoon=Platoon(sizes=2)), digits=10)
    assert result.queue_at_departure.transform(-1) == 0
    series = mp.fsum(
        (-1) ** n * number(p) for n, p in enumerate(result.queue_at_arbitrary_time.probabilities(50))
    )
    assert agree(result.queue_at_arbitrary_time.transform(-1), series, 9)


def test_late_attempts_have_all_their_digits():
    given = scenario(300, [(1, 3, 6, {"impatience": 0.5})], 100)
    rows, q = symgap.solve(given).boundary(60), mp.mpf(300) / 3600
    gap = lambda i: 3 + 3 * mp.mpf(2) ** (1 - i)  # noqa: E731
    step = -mp.expm1(-q * gap(58)) * mp.exp(-q * (gap(59) - gap(58)))
    assert number(rows[58].probability) < 1e-35
    assert agree(number(rows[58].probability) / number(rows[57].probability), step, 14)
    assert [x.or_later for x in rows] == [False] * 59 + [True]
