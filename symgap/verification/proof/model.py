"""The model in which proofs are done: N, M and R are given, and every parameter is a symbol."""

import zlib
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from sympy import Add, Eq, Expr, Max, Rational, Symbol

from symgap.lazy import cached_property
from symgap.notation import paper as n
from symgap.symbolic import Model, parameter
from symgap.symbolic.service import Kind
from symgap.verification.proof.branches import SymbolicEvaluator


class Size(NamedTuple):
    """The paper's N, M and R: the numbers of attempts, of possible gaps at each, and of profiles."""

    attempts: int
    gaps: int
    profiles: int

    def __str__(self) -> str:
        return "any N, M and R" if self == ANY_SIZE else "N = {}, M = {}, R = {}".format(*self)


ANY_SIZE = Size(0, 0, 0)
"""The size for a formula without types in it. N, M, R, u, Δ and p have no meaning there."""


class GeneralModel:
    """The symbols for a model of one size, and the evaluator that gives the paper's letters those values."""

    def __init__(self, size: Size, definitions: Iterable[Eq] = ()) -> None:
        self.size, self.sizes = size, dict(zip((n.N, n.M, n.R), size, strict=True))
        self.gaps = range(1, size.gaps + 1)
        self.types: list[Kind] = [(i + 1, k + 1, r + 1) for i, k, r in product(*map(range, size))]
        letters = {**self.sizes, n.u: self.gap, n.Delta: self.merging_time, n.p: self.probability}
        variables = {symbol: symbol for symbol in (n.q, n.lam, n.s, n.y, n.z)}
        self.evaluator = SymbolicEvaluator(variables | (letters if self.types else {}), definitions)

    @cached_property
    def symbolic_model(self) -> Model:
        """The same model, for the formulas of `symgap.symbolic`."""
        return Model.general(*self.size, last_attempt_repeats=False)

    def with_steps(self, expression: Expr) -> Expr:
        """A formula of `symgap.symbolic`, with each Max written as the evaluator writes it."""
        return expression.xreplace({x: Add(self.evaluator.maximum(*x.args)) for x in expression.atoms(Max)})

    def gap(self, attempt: int, gap: int, profile: int) -> Expr:
        """The symbol for the critical gap u(i, k, r)."""
        return parameter("u", attempt, gap, profile)

    def merging_time(self, profile: int) -> Expr:
        """The symbol for the merging time Δ(r)."""
        return parameter("Delta", profile)

    def probability(self, *index: int) -> Expr:
        """The share p(r), or the probability p(i, k, r) of a gap. Each set sums to 1."""
        attempt, gap, profile = (1, 1, *index)[-3:]
        driver, _, probability = self.symbolic_model.choice((attempt, gap, profile))
        return driver.share if len(index) == 1 else probability

    def typical_values(self) -> dict[Symbol, Expr]:
        """Everyday values of the rates and the times, near which a counterexample is looked for."""
        values = {n.q: Rational(1, 7), n.lam: Rational(1, 11), n.s: arbitrary_value(n.s)}
        values |= {self.merging_time(r): Rational(3 + r) for _, _, r in self.types}
        for i, k, r in self.types:
            values[self.gap(i, k, r)] = 3 + r + (k + 2 * r - 2) * Rational(7, 10) ** (i - 1)
        return values | {n.y: Rational(1, 2)}


def arbitrary_value(symbol: Symbol) -> Expr:
    """A rational from 0.1 to 0.4 that depends on the symbol's name alone."""
    return Rational(100 + zlib.crc32(symbol.name.encode()) % 300, 1000)
