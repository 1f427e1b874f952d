"""The prover against expansion: whatever it proves must hold at many sizes.

The expansion here writes each sum and product out in mpmath, and shares no code with the prover.
"""

import random
from functools import cache
from itertools import product

import pytest
from mpmath import MPContext
from sympy import Add, Mul, Pow, Product, Rational, S, Sum, Symbol, exp

from symgap.notation import paper as n
from symgap.verification.proof.problem import ProofProblem
from symgap.verification.proof.prover import prove
from tests.verification.mutations import KINDS, LARGE_SIZE_KINDS, mutants

mp = MPContext()
mp.dps = 40
SIZES = [(1, 1, 1), (2, 2, 2), (3, 1, 2), (4, 3, 1), (7, 2, 1), (9, 1, 1)]


def expanded(formula, at, seed):
    @cache
    def drawn(*name):
        return mp.mpf(random.Random(f"{seed} {name}").randint(1, 999)) / 400

    def chance(*index):
        if len(index) == 1:
            return drawn("p", *index) / sum(drawn("p", r + 1) for r in range(at[n.R]))
        return drawn("p", *index) / sum(drawn("p", index[0], k + 1, index[2]) for k in range(at[n.M]))

    functions = {
        Add: lambda *x: sum(x),
        Mul: lambda *x: mp.fprod(x),
        Pow: pow,
        exp: mp.exp,
        n.maximum: max,
        n.exceeds: lambda a, b: int(a > b),
        n.differs: lambda a, b: int(a != b),
        n.p: chance,
        n.Delta: lambda r: drawn("Delta", r),
        n.u: lambda *kind: drawn("Delta", kind[2]) + drawn("lag", *kind),
    }

    def value(node, scope):
        if node.is_Rational:
            return node.p if node.q == 1 else mp.mpf(node.p) / node.q
        if node.is_Symbol:
            return scope[node] if node.is_integer else drawn(node.name)
        if isinstance(node, Sum | Product):
            *inner, (index, first, last) = node.limits
            term = node.func(node.function, *inner) if inner else node.function
            places = range(int(value(first, scope)), int(value(last, scope)) + 1)
            return (mp.fsum if isinstance(node, Sum) else mp.fprod)(
                value(term, scope | {index: x}) for x in places
            )
        arguments = [value(x, scope) for x in node.args]
        return functions[node.func](*(map(int, arguments) if node.func in (n.p, n.u, n.Delta) else arguments))

    return value(formula, at)


def holds(left, right):
    for seed, (attempts, gaps, profiles) in enumerate(SIZES):
        for j, gap in product({1, min(2, attempts), (attempts + 1) // 2, attempts}, {1, gaps}):
            at = {n.N: attempts, n.M: gaps, n.R: profiles, n.j: j, n.l: gap, n.r: profiles}
            if not mp.almosteq(expanded(left, at, seed), expanded(right, at, seed), 1e-30, 1e-30):
                return False
    return True


def pair(draw, depth=3, attempt=n.j, gap=n.l):
    """Two ways to write one value, by a rule of algebra that is applied here by hand."""
    kind = (attempt, gap, n.r)
    if not depth:
        margin, rate = n.u(*kind) - n.y, draw.choice([n.q, n.s + n.q])
        return draw.choice(
            [
                (n.p(*kind),) * 2,
                (rate / (n.s + n.q),) * 2,
                (
                    exp(-rate * n.u(*kind)),
                    exp(-rate * n.Delta(n.r)) * exp(rate * (n.Delta(n.r) - n.u(*kind))),
                ),
                (n.maximum(margin, 0), margin + n.maximum(-margin, 0)),
                (exp(-n.maximum(margin, 0)), 1 + n.exceeds(margin, 0) * (exp(-margin) - 1)),
            ]
        )
    index, (c, d) = Symbol(f"m{depth}", integer=True), pair(draw, 0, attempt, gap)
    rule = draw.choice(["add", "multiply", "sum", "first", "last", "law", "leave out", "power", "peel"])
    inner = {"law": (attempt, index), "leave out": (attempt, index), "add": kind[:2], "multiply": kind[:2]}
    a, b = pair(draw, depth - 1, *inner.get(rule, (index, gap)))
    other = Symbol(f"k{depth}", integer=True)
    end = draw.choice([n.N, attempt])

    def at(value):
        return b.xreplace({index: S(value)})

    gaps, chance = (index, 1, n.M), n.p(attempt, index, n.r)
    return {
        "add": lambda: (a + c, d + b),
        "multiply": lambda: ((1 - a) * c, d - b * d),
        "sum": lambda: (c * Sum(a, (index, 1, end)), Sum(d * at(other), (other, 1, end))),
        "first": lambda: (Sum(a, (index, 1, end)), at(1) + Sum(b, (index, 2, end))),
        "last": lambda: (Sum(a, (index, 1, end)), at(end) + Sum(b, (index, 1, end - 1))),
        "law": lambda: (Sum(chance * (1 - a), gaps), 1 - Sum(chance * b, gaps)),
        "leave out": lambda: (Sum(n.differs(index, gap) * a, gaps), Sum(b, gaps) - at(gap)),
        "power": lambda: (
            Product(n.q * (1 + a), (index, 1, end - 1)),
            n.q ** (end - 1) * Product(1 + b, (index, 1, end - 1)),
        ),
        "peel": lambda: (Product(1 + a, (index, 1, end)), (1 + at(1)) * Product(1 + b, (index, 2, end))),
    }[rule]()


def is_proved(left, right):
    return prove(ProofProblem((left, right)), thoroughly=False) is not None


def trial(seed):
    """Whether an equal pair is proved, and how many nearly equal ones were false."""
    draw = random.Random(seed)
    left, right = pair(draw, draw.choice([1, 2, 2]))
    assert holds(left, right)
    altered = [x for kind in KINDS | LARGE_SIZE_KINDS for x in mutants(n.equation(left, right), kind)]
    false = [x for x in draw.sample(altered, min(4, len(altered))) if not holds(*x.args)]
    assert not [x for x in false if is_proved(*x.args)]
    return is_proved(left, right), len(false)


def test_equal_pairs_are_proved_and_no_nearly_equal_pair_is():
    proofs, false = map(sum, zip(*map(trial, range(40)), strict=True))
    assert proofs >= 36
    assert false >= 100


_gap = n.u(n.m, n.l, n.r)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        # The range is empty at the first attempts, and is then no negative sum.
        (Sum(_gap, (n.m, 3, n.j)), Sum(_gap, (n.m, 1, n.j)) - Sum(_gap, (n.m, 1, 2))),
        (Product(n.q, (n.m, 2, n.j - 1)), n.q ** (n.j - 2)),
        # Only a whole law sums to 1.
        (Sum(n.p(n.j, n.k, n.r), (n.k, 1, n.l)), S.One),
        (Sum(n.p(n.j, n.k, n.r) ** 2, (n.k, 1, n.M)), S.One),
        (Sum(n.p(n.m, n.l, n.r), (n.m, 1, n.N)), S.One),
        # Two sums have two indices, and a sum and a product do not swap.
        (Sum(_gap, (n.m, 1, n.N)) ** 2, Sum(_gap**2, (n.m, 1, n.N))),
        (
            Product(Sum(n.u(n.m, n.k, n.r), (n.k, 1, n.M)), (n.m, 1, n.j)),
            Sum(Product(n.u(n.m, n.k, n.r), (n.m, 1, n.j)), (n.k, 1, n.M)),
        ),
        (Sum(_gap, (n.m, 1, n.i), (n.i, 1, n.N)), Sum(_gap, (n.m, 1, n.N), (n.i, 1, n.N))),
        (
            exp(Sum(n.maximum(_gap - n.y, 0), (n.m, 1, n.N))),
            exp(n.maximum(Sum(_gap - n.y, (n.m, 1, n.N)), 0)),
        ),
        (Sum(n.differs(n.m, n.j), (n.m, 2, n.N)), n.N - 2),
        ((n.j - 1) * (n.j - 2) * (n.j - 3) * (n.j - 4) * Rational(1, 10**20), S.Zero),
    ],
    ids=range(11),
)
def test_a_tempting_rule_that_is_false_is_not_used(left, right):
    assert not holds(left, right)
    assert prove(ProofProblem((left, right))) is None
