"""The machinery behind the proofs, against values worked out by hand or by quadrature."""

import random
from itertools import product

import pytest
from flint import fmpq
from mpmath import fp
from sympy import Integral, Max, Product, S, Sum, exp, oo

from symgap import symbolic
from symgap.algebra.enclosure import Unresolved
from symgap.algebra.integration import Integrating
from symgap.notation import paper as n
from symgap.notation.paper import typeset
from symgap.notation.text import in_signs
from symgap.numeric.balls import working_precision
from symgap.verification import CATALOGUE
from symgap.verification.evaluators import BallEvaluator
from symgap.verification.proof.model import MODEL, Witness
from symgap.verification.proof.points import ArbitraryPoint
from symgap.verification.proof.problem import ProofProblem
from symgap.verification.proof.prover import prove
from symgap.verification.witnesses.recurrence import ONE_STEP

a, b = n.y, n.t


def in_balls(formula, gap=2, lag=5):
    return Integrating({a: fmpq(gap), b: fmpq(lag)})(S(formula), {})


def test_sums_and_products_are_written_out_and_may_be_empty():
    evaluator = BallEvaluator({n.N: 4})
    factorials = Sum(Product(n.m, (n.m, 2, n.j - 1)), (n.j, 1, n.N))
    assert evaluator(factorials, {}) == 1 + 1 + 2 + 6
    assert evaluator(Sum(n.differs(n.i, n.j) * n.i, (n.i, 1, n.N)), {n.j: 3}) == 7
    assert evaluator(Sum(n.i, (n.i, 2, n.j)), {n.j: 1}) == 0


def test_a_mean_is_over_the_gaps_of_its_attempt():
    meanings = {n.M: 2, n.u: lambda i, k, r: 10 * i + k, n.p: lambda i, k, r: fmpq(2 * k - 1, 4)}
    assert BallEvaluator(meanings)(n.E(2 * n.T(3, n.r)), {n.r: 1}) == fmpq(127, 2)


@pytest.mark.parametrize(("start", "end"), [(0, oo), (1, 4), (4, 1), (n.maximum(a - 3, 0), b)], ids=str)
def test_one_integral_holds_for_every_order_of_its_kinks_and_limits(start, end):
    integrand = exp(-n.x / 3) * exp(-n.maximum(a - n.maximum(b - n.x, 0), 0)) * (1 + n.exceeds(n.x, a))
    for gap, lag in [(2, 5), (5, 2), (3, 3), (2, 4), (7, 1)]:
        low, high = (120 if x == oo else int(in_balls(x, gap, lag)) for x in (start, end))
        cuts = [x for x in (*range(8), 30, 120) if min(low, high) <= x <= max(low, high)]

        def density(x, gap=gap, lag=lag):
            return fp.exp(-x / 3 - max(gap - max(lag - x, 0), 0)) * (1 + (x > gap))

        expected = fp.quad(density, cuts if low < high else cuts[::-1])
        assert float(in_balls(Integral(integrand, (n.x, start, end)), gap, lag)) == pytest.approx(
            expected, rel=1e-12
        )


_kinked = Integral(n.x * exp(-n.q * n.maximum(n.x - a, 0)), (n.x, 0, oo))


def test_the_prover_takes_an_integral_with_a_kink():
    by_hand = a**2 / 2 + a / n.q + 1 / n.q**2
    assert prove(ProofProblem((_kinked, by_hand)))
    assert not prove(ProofProblem((_kinked, by_hand - a**2 / 2)))


@pytest.mark.parametrize(
    ("integrand", "message"),
    [
        (exp(a * n.x), "diverges"),
        (exp((b - a) * n.x), "diverges"),
        (n.exceeds(n.x, a), "diverges"),
        (n.exceeds(n.x**2, a) * exp(-n.x), "linear kinks"),
    ],
)
def test_an_integral_that_has_no_value_here_is_not_even_equal_to_itself(integrand, message):
    integral = Integral(integrand, (n.x, 0, oo))
    with pytest.raises(Unresolved, match=message):
        in_balls(integral)
    assert not prove(ProofProblem((integral, integral)))


def test_the_models_balance_of_f_is_one_step_of_the_recurrence():
    (rule,) = (x for x in MODEL.balance if x.letter.func == n.f)
    assert prove(ProofProblem((n.f_next(*rule.letter.args), rule.meaning), witness=ONE_STEP))
    assert not prove(ProofProblem((rule.letter, rule.meaning), witness=Witness(MODEL.rules)))


@pytest.mark.parametrize("draw", range(3))
def test_the_transforms_that_the_solver_uses_are_those_from_first_principles(draw):
    model = symbolic.Model.general(3, 2, 2, last_attempt_repeats=False)
    point, letters = (
        ArbitraryPoint(ProofProblem((n.q, n.q)), (3, 2, 2), draw),
        {"p": n.p, "u": n.u, "Delta": n.Delta},
    )
    names = {x: x.name.split("_") for x in model.parameters}
    values = {x: letters[name](*map(int, at)) for x, (name, *at) in names.items() if name in letters}
    with working_precision(200):
        for ahead, own in random.Random(draw).sample([*product(model.types, repeat=2)], 12):
            kernel = symbolic.service_kernel(model, ahead, own).xreplace(
                {symbolic.empty_given_type(ahead): n.z}
            )
            mixed = (1 - n.z) * n.G_queued(*ahead, *own, n.s) + n.z * n.G_first(*ahead, *own, n.s)
            pairs = (kernel, mixed), (symbolic.service_transform(model, own, n.y), n.G(*own, n.s, n.y))
            assert all(
                abs(point(x.replace(Max, n.maximum).xreplace(values), {}) / point(y, {}) - 1) < 1e-45
                for x, y in pairs
            )


def test_formulas_print_in_the_papers_notation():
    (claim,) = (claim for claim in CATALOGUE if claim.id == "lemma-2-later-attempts")
    assert in_signs(claim.formulas[0]) == "P(i,k,r) = exp(-q*u(i,k,r))"
    assert r"P_{(i,k,r)} = e^{-q u_{(i,k,r)}}" in claim._repr_latex_()
    assert typeset(n.A(n.i, n.k, n.r0, n.j, n.l, n.r1, n.z)) == r"A_{(i,k,r_{0})}^{(j,l,r_{1})}(z)"
