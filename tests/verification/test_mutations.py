"""The checks can fail: they notice an altered formula, a faulty solver and a faulty simulator.

And they can pass: a refuted claim holds once it is mended.
"""

import random
from dataclasses import replace

import pytest
from sympy import Function, Ge, Gt, Integer, Le, Product, Rational, Sum, exp

from symgap import verify
from symgap.notation.text import in_signs
from symgap.verification import CATALOGUE, Verdict
from symgap.verification.notation import letters as n
from symgap.verification.numerical.cases import EXAMPLE_1, TABLE_1, Case
from symgap.verification.proof.identity import Identity
from tests.verification.faults import Faulty
from tests.verification.mutations import KINDS, LARGE_SIZE_KINDS, mutants

CLAIMS = {claim.id: claim for claim in CATALOGUE}


def swapped(old, new):
    def alter(claim):
        sides = ((f, (side.xreplace({old: new}) for side in f.args)) for f in claim.formulas)
        return replace(claim, formulas=tuple(f.func(*parts, evaluate=False) for f, parts in sides))

    return alter


def related_by(relation):
    return lambda claim: replace(
        claim, formulas=tuple(relation(*f.args, evaluate=False) for f in claim.formulas)
    )


def right_side(change):
    def alter(claim):
        return replace(
            claim, formulas=tuple(f.func(f.lhs, change(f.rhs), evaluate=False) for f in claim.formulas)
        )

    return alter


def on_cases(*cases):
    return lambda claim: replace(claim, checks=(replace(claim.checks[0], cases=cases),))


def figure(printed, altered):
    """It may stand in the formula with either sign."""
    return lambda claim: swapped(-Rational(printed), -Rational(altered))(
        swapped(Rational(printed), Rational(altered))(claim)
    )


# An equation is altered by rule. An inequality survives many alterations, so these are chosen.
ALTERED_INEQUALITIES = {
    "stability": [swapped(n.mean_platoon, Integer(1)), swapped(n.g, 2 * n.g), related_by(Gt)],
    "drift": [swapped(n.mean_platoon, Integer(1)), swapped(n.g, 2 * n.g), right_side(lambda one: 2 * one)],
    "large-n-suffices": [swapped(Integer(250), Integer(100)), related_by(Le)],
    "reuse-condition": [
        related_by(Gt),
        swapped(n.i, Integer(1)),
        swapped(n.r0, Integer(1)),
        right_side(lambda x: -x),
    ],
    "maxima-help": [right_side(lambda error: error / 2), related_by(Gt)],
    "example-1-meets-condition": [right_side(lambda lag: 2 * lag), related_by(Le)],
    "example-1-merging-times": [related_by(Le), swapped(Integer(7), Integer(5))],
    "example-1-impatience": [related_by(Le), swapped(Rational("0.6"), Integer(1))],
    "example-1-biggest-gain": [related_by(Le), right_side(lambda gain: 10 * gain)],
    "example-2-breaks-condition": [related_by(Le), swapped(n.u(1, 2, 2), n.u(1, 1, 2))],
    "table-1-approximation": [
        figure("646.2", "646.1"),
        figure("298.9", "299"),
        swapped(Integer(750), Integer(500)),
    ],
    "table-1-simulation": [figure("647.2", "646.2"), figure("226.5", "226.6")],
    "table-1-errors": [figure("0.005", "0.002"), swapped(n.C, 2 * n.C)],
}

_dropped = Sum(n.p(n.r) * Product(1 - n.E(exp(-n.q * n.T(n.m, n.r))), (n.m, 1, n.N)), (n.r, 1, n.R))


def _size_biased(claim):
    """z·B'(z)/E[B] in place of B(z)."""
    (pgf,) = (rule.meaning for rule in claim.checks[0].witness.rules if rule.letter == n.B(n.z))
    return swapped(n.B(n.z), n.z * pgf.diff(n.z) / n.mean_platoon)(claim)


MENDED = {
    "platoon-of-a-vehicle": _size_biased,
    "left-behind-by-later-platoons": on_cases(EXAMPLE_1),
    "capacity-at-any-demand": on_cases(EXAMPLE_1.changed({"minor.flow": 520})),
    "attempts-suffice": right_side(lambda one: one - _dropped),
    "lower-bound": related_by(Ge),
    "merging-time-below-gap": related_by(Le),
    "error-below-one-percent": figure("0.01", "0.13"),
    "delays-and-queues-in-practice": figure("0.01", "0.43"),
}

EQUATIONS = [c for c in CATALOGUE if c.recorded.holds and all(f.is_Equality for f in c.formulas)]


def is_refuted(claim):
    return any(check(claim).verdict == Verdict.REFUTED for check in claim.checks)


def alterations(claim):
    """One of each kind, on the lines in turn, so that every line is altered too."""
    kinds = list(KINDS)
    for turn in range(max(len(kinds), len(claim.formulas))):
        formula = claim.formulas[turn % len(claim.formulas)]
        if choices := mutants(formula, kinds[turn % len(kinds)]):
            yield random.Random(f"{claim.id} {turn}").choice(choices)


def test_every_claim_has_a_mutation():
    covered = [*(claim.id for claim in EQUATIONS), *ALTERED_INEQUALITIES, *MENDED]
    assert sorted(covered) == sorted(CLAIMS)
    assert set(MENDED) == {claim.id for claim in CATALOGUE if claim.recorded == Verdict.REFUTED}
    assert all(len(list(alterations(claim))) >= 2 for claim in EQUATIONS)


@pytest.mark.parametrize("claim", EQUATIONS, ids=lambda claim: claim.id)
def test_an_altered_equation_is_refuted(claim):
    for formula in alterations(claim):
        assert is_refuted(replace(claim, formulas=(formula,))), in_signs(formula)


@pytest.mark.parametrize("name", ALTERED_INEQUALITIES)
def test_an_altered_inequality_is_refuted(name):
    for alter in ALTERED_INEQUALITIES[name]:
        assert is_refuted(alter(CLAIMS[name])), [in_signs(f) for f in alter(CLAIMS[name]).formulas]


@pytest.mark.parametrize("name", MENDED)
def test_a_refuted_claim_holds_once_mended(name):
    assert verify(MENDED[name](CLAIMS[name]))[0].verdict.holds


@pytest.mark.parametrize("place", range(5))
def test_the_shorthand_of_lemma_2_is_checked_too(place):
    claim = CLAIMS["lemma-2-first-attempt"]
    where = list(claim.where)
    where[place] = mutants(where[place], "factor", sides=(1,))[-1]
    proof = claim.checks[0]
    assert proof(replace(claim, where=tuple(where))).verdict == Verdict.REFUTED


@pytest.mark.parametrize("claim", [c for c in EQUATIONS if len(c.checks) > 1], ids=lambda claim: claim.id)
def test_each_further_check_can_fail_by_itself(claim):
    altered = right_side(lambda value: value * Rational(101, 100))(claim)
    assert all(check(altered).verdict == Verdict.REFUTED for check in claim.checks[1:])


WITNESSES = {"solution": Case.solution, "simulation": Case.simulation}
SLIPS = [lambda x: x * Rational(102, 100), lambda x: x * Rational(98, 100)]
# These claims only rank capacities, and a common factor leaves them true.
RANKINGS = ("example-1-merging-times", "example-1-impatience", "example-1-biggest-gain")


def with_fault(monkeypatch, source="", name="", distort=None):
    """Distort one attribute of every solution or simulation. Gives what is then asked of each."""
    asked = {source: set() for source in WITNESSES}
    for each, real in WITNESSES.items():
        fault = (name if each == source else "", distort, asked[each])
        monkeypatch.setattr(Case, each, property(lambda case, r=real, f=fault: Faulty(r.fget(case), *f)))
    return asked


def test_each_check_notices_a_fault_in_each_value_that_it_takes_from_the_solver_or_simulator(monkeypatch):
    def verdict(claim, *fault):
        asked = with_fault(monkeypatch, *fault)
        return verify(claim)[0].verdict, asked

    used, missed = [], []
    # A proof is given no scenario, and so no solution or simulation.
    for claim in (
        replace(c, checks=(x,)) for c in CATALOGUE for x in c.checks if not isinstance(x, Identity)
    ):
        sound, asked = verdict(claim)
        for source, name in [(each, name) for each in asked for name in asked[each]]:
            distortions = [lambda x: 1 / x] if claim.id in RANKINGS else SLIPS
            if (source, name) == ("simulation", "delay"):
                # The confidence interval of a long simulated delay is itself wider than a slip.
                distortions = [lambda x: x * Rational(12, 10)]
            used.append(source)
            if all(verdict(claim, source, name, distort)[0] == sound for distort in distortions):
                missed.append((claim.id, source, name))
    assert not missed
    assert used.count("solution") >= 35
    assert used.count("simulation") >= 8


@pytest.mark.parametrize("value", [("solution", "capacity_full_reuse"), ("simulation", "capacity")], ids=str)
def test_a_refutation_that_one_witness_does_not_bear_out_is_not_as_recorded(monkeypatch, value):
    with_fault(monkeypatch, *value, SLIPS[1])
    (finding,) = verify("lower-bound")
    assert not finding.as_recorded
    assert "refuted, but not by every check" in str(finding)


def test_the_reuse_condition_notices_a_solver_whose_two_capacities_are_wrong_alike(monkeypatch):
    with_fault(monkeypatch, "solution", None, lambda x: x * (1 + Rational(1, 10**8)))
    assert verify("reuse-condition")[0].verdict == Verdict.REFUTED


@pytest.mark.parametrize("digit", [30, 80])
def test_a_proof_sees_an_error_in_a_far_digit(digit):
    altered = right_side(lambda value: value * (1 + Rational(1, 10**digit)))(CLAIMS["lemma-1"])
    assert verify(altered)[0].verdict == Verdict.REFUTED


@pytest.mark.parametrize("kind", LARGE_SIZE_KINDS)
@pytest.mark.parametrize("name", ["lemma-1", "lemma-1-later-attempts", "lemma-2-types", "balance-equations"])
def test_a_slip_that_shows_only_at_large_sizes_is_refuted(name, kind):
    claim = CLAIMS[name]
    altered = random.Random(name).choice(mutants(claim.formulas[-1], kind))
    assert claim.checks[0](replace(claim, formulas=(altered,))).verdict == Verdict.REFUTED, in_signs(altered)


def test_a_frozen_attempt_in_lemma_1_is_refuted_from_the_fourth_on():
    (finding,) = verify(swapped(n.T(n.m, n.r), n.T(2, n.r))(CLAIMS["lemma-1"]))
    point = finding.counterexample.point
    assert (finding.verdict, finding.all_sizes, point["j"]) == (Verdict.REFUTED, False, "4")
    assert int(point["N"]) >= 4


def test_in_heavy_traffic_impatience_gains_more_than_a_shorter_merging_time():
    claim, capacity = CLAIMS["example-1-biggest-gain"], Function("C_at")
    altered = right_side(lambda _: capacity(Rational("0.6"), 4, 5) - capacity(1, 4, 5))(claim)
    verdicts = [verify(on_cases(case)(altered))[0].verdict for case in claim.checks[0].cases]
    assert verdicts == [Verdict.CONFIRMED] * 3 + [Verdict.REFUTED] * 2


def test_the_lower_bound_does_hold_in_table_1():
    assert verify(on_cases(*TABLE_1)(CLAIMS["lower-bound"]))[0].verdict == Verdict.CONFIRMED


def test_a_refutation_is_a_proof_only_if_every_value_has_a_proved_interval(monkeypatch):
    assert verify("lower-bound")[0].proof == "intervals"
    with_fault(monkeypatch, "solution", "capacity", lambda x: x + Rational(1, 10**20))
    (finding,) = verify("lower-bound")
    assert (finding.verdict, finding.proof) == (Verdict.REFUTED, None)
