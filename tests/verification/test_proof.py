"""A proof covers every branch of every max, within the inequalities that it lists."""

from dataclasses import replace
from fractions import Fraction

import pytest
from sympy import Abs, Lt, Rational, exp

from symgap import verify
from symgap.verification import CATALOGUE, Verdict
from symgap.verification.notation.letters import Delta, N, equation, exceeds, i, k, l, maximum, p, q, r, u, y

CLAIMS = {claim.id: claim for claim in CATALOGUE}
GAP, FIRST = u(i, k, r), u(1, k, r)


def plus(term, name="lemma-2-later-attempts"):
    """The finding for a claim with this term added to its first formula."""
    formula = CLAIMS[name].formulas[0]
    return verify(replace(CLAIMS[name], formulas=(equation(formula.lhs, formula.rhs + term),)))[0]


def test_a_term_that_is_zero_for_everyday_gaps_is_refuted_at_a_long_one():
    example = plus(maximum(GAP - 10, 0)).counterexample
    gap, rate = Fraction(example.point["u_{i}_{k}_{r}".format(**example.point)]), Fraction(example.point["q"])
    assert gap > 10
    assert float(example.left) == pytest.approx(float(exp(-rate * gap)), rel=1e-14)
    assert float(example.right) - float(example.left) == pytest.approx(gap - 10, rel=1e-14)


@pytest.mark.parametrize(
    "term",
    [
        maximum(GAP - 10**6, 0),
        maximum(Rational(1, 1000) - GAP, 0),
        maximum(q - 50, 0),
        maximum(q * GAP - 10, 0),
        maximum(p(r) - Rational(9, 10), 0),
        maximum(GAP - FIRST - 3, 0),
        exceeds(GAP, 30) * exceeds(Rational("30.001"), GAP),
        maximum(maximum(GAP - 20, 0) - maximum(FIRST - 3, 0), 0),
        exp(-maximum(GAP - 10, 0)) - 1,
        Abs(GAP - 10, evaluate=False) + GAP - 10,
        # Only where the two are equal.
        exceeds(GAP, 10) + exceeds(10, GAP) - 1,
        # Only at the edge of the domain.
        1 - exceeds(GAP, Delta(r)),
    ],
    ids=str,
)
def test_a_term_that_shows_on_any_branch_is_refuted_inside_the_domain(term):
    point = {name: Fraction(value) for name, value in plus(term).counterexample.point.items()}
    gap = point["u_{i}_{k}_{r}".format(**point)]
    assert 0 < point.get(f"Delta_{point['r']}", gap) <= gap


def test_a_branch_in_which_no_point_is_found_is_undecided():
    assert (
        plus(maximum(exp(-GAP * q) - Rational(9999, 10_000) - 10**9 * GAP**2, 0)).verdict == Verdict.UNDECIDED
    )


@pytest.mark.parametrize(
    "term",
    [
        maximum(GAP - 10, 0) - maximum(10 - GAP, 0) - GAP + 10,
        maximum(GAP - 20, 0) * maximum(10 - GAP, 0),
        maximum(2 * GAP - 20, 0) - 2 * maximum(GAP - 10, 0),
        maximum(Delta(r) - GAP, 0),
    ],
    ids=str,
)
def test_a_term_that_is_zero_on_every_branch_is_proved_for_the_ranges_listed(term):
    finding = plus(term)
    assert finding.verdict == Verdict.PROVED
    assert "u(i,k,r) ≥ Δ(r)" in finding.evidence[0].details[-1]


def test_an_assumption_is_listed_and_the_formula_is_refuted_without_it():
    claim = CLAIMS["maxima-not-needed"]
    (proof,) = claim.checks
    assert "wherever y ≤ u(1,l,r)" in proof(claim).details[-1]
    point = replace(proof, assuming=())(claim).counterexample.point
    assert Fraction(point["y"]) > Fraction(point["u_1_{l}_{r}".format(**point)])
    assert plus(maximum(y - u(1, l, r), 0), claim.id).verdict == Verdict.PROVED
    assert plus(maximum(y - 100, 0), claim.id).verdict == Verdict.REFUTED


def test_nothing_is_proved_from_assumptions_that_contradict_each_other():
    claim = CLAIMS["lemma-2-later-attempts"]
    proof = replace(claim.checks[0], assuming=[Lt(GAP, Delta(r), evaluate=False)])
    assert verify(replace(claim, checks=(proof,)))[0].verdict == Verdict.UNDECIDED


@pytest.mark.parametrize("term", [N - 1, i - 1, p(1) - 1], ids=str)
def test_a_proof_for_any_size_does_not_rest_on_one_size(term):
    assert plus(term, "arrivals-in-a-service").verdict == Verdict.REFUTED


def test_equal_sides_do_not_prove_a_strict_inequality():
    claim = CLAIMS["lemma-2-later-attempts"]
    strict = replace(claim, formulas=(Lt(*claim.formulas[0].args, evaluate=False),))
    assert verify(strict)[0].verdict == Verdict.UNDECIDED
