"""The public symbolic layer. The catalogue of `symgap.verify` checks it against the paper as well."""

import pytest
from sympy import Add, Rational, S, exp, integrate, oo, simplify

import symgap
from symgap import symbolic
from symgap.symbolic import Delta, Model, lam, parameter, q, s, u, y
from tests.support import agree, reference


def test_the_saturated_mean_is_harders():
    mean = symbolic.saturated_service_moment(Model.one_gap())
    assert simplify((mean - (1 - exp(-q * Delta)) * exp(q * u) / q).rewrite(exp)) == 0


@pytest.mark.parametrize("order", [1, 3])
def test_saturated_moments_match_the_reference(order):
    scenario, expected = reference("one_gap")
    moment = symbolic.saturated_service_moment(symbolic.from_scenario(scenario), order)
    assert agree(moment.evalf(55), expected["saturated_service_time"]["moments"][order - 1], 50)


@pytest.mark.parametrize("transform", [symbolic.service_transform, symbolic.first_service_transform])
def test_mass_is_lost_only_if_the_last_attempt_does_not_repeat(transform):
    def mass(repeats):
        model = Model.general(2, 2, 1, last_attempt_repeats=repeats)
        values = {x: Rational(1, n + 2) for n, x in enumerate(model.parameters)} | {s: 0, y: Rational(1, 8)}
        return Add(*(transform(model, kind) for kind in model.types)).xreplace(values).evalf(40)

    assert agree(mass(True), 1, 38)
    assert not agree(mass(False), 1, 8)


@pytest.mark.parametrize("kind", [(1, 1, 1), (2, 1, 1)])
@pytest.mark.parametrize("lag", [S(2), S(7)], ids=["short of the gap", "past the gap"])
def test_theorem_1s_integral(kind, lag):
    model, at = Model.one_gap().given(q="1/5", lam="1/7", u=5, Delta=3), {s: Rational(1, 3)}
    idle = parameter("x")

    def piece(low, high, point):
        settled = Model(model.q, model.lam, model.platoon_pgf, model.drivers, point={idle: point})
        integrand = model.lam * exp(-model.lam * idle) * symbolic.service_transform(settled, kind, lag - idle)
        return integrate(integrand.xreplace(at).expand(), (idle, low, high))

    cut = max(lag - 5, S.Zero)
    late = symbolic.service_transform(model, kind, S.Zero).xreplace(at) * model.lam * exp(-model.lam * idle)
    expected = piece(0, cut, cut / 2) + piece(cut, lag, (cut + lag) / 2) + integrate(late, (idle, lag, oo))
    assert agree(
        symbolic.first_service_transform(model, kind, lag).xreplace(at).evalf(35), expected.evalf(35), 30
    )


def test_a_free_parameter_gets_its_region():
    scenario = symgap.load("example1").updated({"model.attempts": 2})
    model = symbolic.from_scenario(scenario, ["u_1_2_2"])
    gap = parameter("u", 1, 2, 2)
    assert all(condition.subs(gap, 9) for condition in model.region)
    assert not all(condition.subs(gap, 11) for condition in model.region)


def test_given_reads_floats_exactly():
    assert Model.one_gap().given(q=0.1).q == Rational(1, 10)
    assert set(Model.one_gap().given(q=0.1).parameters) == {lam, u, Delta}


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: Model.one_gap().given(v=1), "no parameter 'v'"),
        (lambda: symbolic.service_transform(Model.one_gap(), (0, 1, 1)), "count from 1"),
        (lambda: symbolic.from_scenario(symgap.load("example1")), "model.attempts"),
        (lambda: symbolic.from_scenario(symgap.load("one_gap"), ["beta"]), "not a parameter"),
        (lambda: Model.general(1, 1, 1), "two rows"),
    ],
)
def test_bad_requests_are_refused(ask, message):
    with pytest.raises(symgap.InputError, match=message):
        ask()


def test_the_assumed_reuse_condition_is_in_the_region():
    model = Model.general(2, 1, 1, assume_reuse_condition=True)
    first, later, merging = parameter("u", 1, 1, 1), parameter("u", 2, 1, 1), parameter("Delta", 1)
    inside = [all(x.subs({first: 5, later: gap, merging: 3}) for x in model.region) for gap in (2, 8, 9)]
    assert inside == [False, True, False]
