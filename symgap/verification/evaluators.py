"""Evaluates a printed formula, once its letters have been given meanings.

Sums and products are written out for the N, M and R at hand. The formula that `symgap verify`
shows is the very object that is evaluated here, so what is shown is what is checked.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from flint import fmpq
from sympy import Dummy, Eq, Expr, Sum
from sympy.core.function import AppliedUndef

from symgap.algebra.enclosure import Enclosures
from symgap.algebra.evaluation import Evaluator, Meanings, Scope, free_symbols
from symgap.notation import paper

BITS = 200
"""The precision of balls: 60 digits, twice that of the solver's values."""


class PaperEvaluator(Evaluator):
    """An evaluator of formulas in the paper's letters. `definitions` are equations that define shorthand."""

    def __init__(self, meanings: Meanings, definitions: Iterable[Eq] = ()) -> None:
        super().__init__(meanings, {each.lhs: each.rhs for each in definitions})

    def _of_AppliedUndef(self, node: Expr, scope: Scope) -> Any:
        if node.name == paper.E.name:
            return self(_as_sum(node), scope)
        if not self._definition(node.func) and (meaning := self.meanings.get(node.func)):
            # A number that is written in a call names something, such as an entry of a table: it stays exact.
            exact = (Fraction(x.p, x.q) if x.is_Rational and x.q > 1 else self(x, scope) for x in node.args)
            return meaning(*exact)
        return super()._of_AppliedUndef(node, scope)

    def _of_Sum(self, node: Sum, scope: Scope) -> Any:
        """A printed formula repeats its inner sums, where a derived one would name them."""
        key = (node, *(self.key(scope.get(symbol)) for symbol in free_symbols(node)))
        if key not in self.known:
            self.known[key] = super()._of_Sum(node, scope), scope
        return self.known[key][0]


class BallEvaluator(PaperEvaluator, Enclosures):
    """Its values are exact fractions, or else balls. Use it within `working_precision(BITS)`."""


def rational(value: Fraction) -> fmpq:
    """A fraction as FLINT's exact rational, which unlike a `Fraction` mixes with balls."""
    return fmpq(value.numerator, value.denominator)


def fraction(value: int | fmpq) -> Fraction:
    """An exact value of a `BallEvaluator` as a `Fraction`, which the solver takes."""
    return Fraction(int(value.numerator), int(value.denominator))


class ArrayEvaluator(PaperEvaluator):
    """An evaluator in double precision, for which a symbol may stand for a NumPy array."""

    def number(self, value: Fraction) -> float:
        return float(value)

    def exp(self, value: Any) -> Any:
        return np.exp(value)

    def maximum(self, first: Any, second: Any) -> Any:
        return np.maximum(first, second)

    def inverse(self, value: Any) -> Any:
        return 1 / value

    def key(self, value: Any) -> object:
        return id(value) if isinstance(value, np.ndarray) else value


@cache
def _as_sum(mean: AppliedUndef) -> Sum:
    """E[...] over the one critical gap T(i, r) that it holds. An inner expectation is a constant."""
    (gap,) = paper.gaps_in(mean.args[0])
    attempt, profile = gap.args
    kind = (attempt, Dummy("k", integer=True), profile)
    drawn = {gap: paper.u(*kind)} | {inner: inner for inner in mean.args[0].atoms(paper.E)}
    return Sum(paper.p(*kind) * mean.args[0].xreplace(drawn), (kind[1], 1, paper.M))
