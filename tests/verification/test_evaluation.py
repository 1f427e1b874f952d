"""The machinery behind the proofs, against values worked out by hand or by quadrature."""

import pytest
from flint import fmpq
from mpmath import fp
from sympy import Integral, Product, S, Sum, exp, oo, sin, symbols

from symgap import InputError
from symgap.notation.paper import typeset
from symgap.notation.text import in_signs
from symgap.verification import CATALOGUE
from symgap.verification.evaluators import BallEvaluator
from symgap.verification.notation import letters as n
from symgap.verification.proof.branches import SymbolicEvaluator
from symgap.verification.proof.exponentials import remainders

a, b = symbols("a b", positive=True)


def symbolic(formula):
    return SymbolicEvaluator({a: a, b: b})(formula, {})


def vanishes(expression):
    return not list(remainders(expression))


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
    closed = symbolic(Integral(integrand, (n.x, start, end)))
    for gap, lag in [(2, 5), (5, 2), (3, 3), (2, 4), (7, 1)]:
        low, high = (120 if x == oo else S(symbolic(S(x))).subs({a: gap, b: lag}) for x in (start, end))
        cuts = [x for x in (*range(8), 30, 120) if min(low, high) <= x <= max(low, high)]

        def density(x, gap=gap, lag=lag):
            return fp.exp(-x / 3 - max(gap - max(lag - x, 0), 0)) * (1 + (x > gap))

        expected = fp.quad(density, cuts if low < high else cuts[::-1])
        assert float(closed.subs({a: gap, b: lag})) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (Integral(exp(a * n.x), (n.x, 0, oo)), "diverges"),
        (Integral(n.x * exp(-n.x), (n.x, 0, a)), "not a sum of exponentials"),
        (Integral(exp((a - b) * n.x), (n.x, 0, oo)), "diverges"),
        (Integral(n.exceeds(n.x, a), (n.x, 0, oo)), "diverges"),
        (Integral(n.exceeds(n.x**2, a), (n.x, 0, b)), "linear kinks"),
        (sin(a), "not in the notation"),
        (n.g, "no meaning"),
    ],
)
def test_what_cannot_be_read_is_refused(formula, message):
    with pytest.raises(InputError, match=message):
        symbolic(formula)


def test_only_an_identity_vanishes():
    assert vanishes((exp(a) - exp(-a)) ** 2 - exp(2 * a) + 2 - exp(-2 * a))
    assert not vanishes(exp(a * b) - exp(a) * exp(b))
    assert not vanishes(exp(a) / (a + b) - exp(a) / a)
    assert not vanishes(1 / (1 - exp(-a)) - 1)


def test_formulas_print_in_the_papers_notation():
    (claim,) = (claim for claim in CATALOGUE if claim.id == "lemma-2-later-attempts")
    assert in_signs(claim.formulas[0]) == "P(i,k,r) = exp(-q*u(i,k,r))"
    assert r"P_{(i,k,r)} = e^{-q u_{(i,k,r)}}" in claim._repr_latex_()
    assert typeset(n.A(n.i, n.k, n.r0, n.j, n.l, n.r1, n.z)) == r"A_{(i,k,r_{0})}^{(j,l,r_{1})}(z)"
