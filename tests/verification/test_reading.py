"""The machinery behind the proofs, against values worked out by hand or by quadrature."""

import pytest
from mpmath import fp
from sympy import Integral, Product, Rational, Sum, exp, oo, sin, symbols

from symgap import InputError
from symgap.verification import CATALOGUE, printing
from symgap.verification import notation as n
from symgap.verification.exponentials import vanishes
from symgap.verification.readings import DigitReading, SymbolicReading, digit_context

a, b = symbols("a b", positive=True)


def symbolic(**point):
    reading = SymbolicReading({a: Rational(point["a"]), b: Rational(point["b"])})
    reading.meanings = {a: a, b: b}
    return reading


def test_sums_and_products_are_written_out_and_may_be_empty():
    reading = DigitReading({n.N: 4}, (), digit_context())
    factorials = Sum(Product(n.m, (n.m, 2, n.j - 1)), (n.j, 1, n.N))
    assert reading.read(factorials, {}) == 1 + 1 + 2 + 6
    assert reading.read(Sum(n.differs(n.i, n.j) * n.i, (n.i, 1, n.N)), {n.j: 3}) == 7
    assert reading.read(Sum(n.i, (n.i, 2, n.j)), {n.j: 1}) == 0


def test_a_mean_is_over_the_gaps_of_its_attempt():
    meanings = {n.M: 2, n.u: lambda i, k, r: 10 * i + k, n.p: lambda i, k, r: (0.25, 0.75)[k - 1]}
    assert DigitReading(meanings, (), digit_context()).read(n.E(2 * n.T(3, n.r)), {n.r: 1}) == 63.5


@pytest.mark.parametrize(("gap", "lag"), [(2, 5), (5, 2)])
def test_an_integral_is_split_at_every_kink(gap, lag):
    integrand = exp(-n.x / 3) * exp(-n.maximum(a - n.maximum(b - n.x, 0), 0))
    closed = symbolic(a=gap, b=lag).read(Integral(integrand, (n.x, 0, oo)), {})
    expected = fp.quad(lambda x: fp.exp(-x / 3 - max(gap - max(lag - x, 0), 0)), [0, 2, 3, 5, 30, 120])
    assert float(closed.subs({a: gap, b: lag})) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (Integral(exp(a * n.x), (n.x, 0, oo)), "diverges"),
        (Integral(n.x * exp(-n.x), (n.x, 0, a)), "not a sum of exponentials"),
        (sin(a), "not in the notation"),
        (n.g, "no meaning"),
    ],
)
def test_what_cannot_be_read_is_refused(formula, message):
    with pytest.raises(InputError, match=message):
        symbolic(a=1, b=2).read(formula, {})


def test_only_an_identity_vanishes():
    assert vanishes((exp(a) - exp(-a)) ** 2 - exp(2 * a) + 2 - exp(-2 * a))
    assert not vanishes(exp(a * b) - exp(a) * exp(b))
    assert not vanishes(exp(a) / (a + b) - exp(a) / a)
    assert not vanishes(1 / (1 - exp(-a)) - 1)


def test_formulas_print_in_the_papers_notation():
    (claim,) = (claim for claim in CATALOGUE if claim.id == "lemma-2-later-attempts")
    assert printing.text(claim.formulas[0]) == "P(i,k,r) = exp(-q*u(i,k,r))"
    assert r"P_{(i,k,r)} = e^{- q u_{(i,k,r)}}" in claim._repr_latex_()
    assert (
        printing.latex(n.A(n.i, n.k, n.r0, n.j, n.l, n.r1, n.z))
        == r"A_{(i,k,r_{0})}^{(j,l,r_{1})}\left(z\right)"
    )
