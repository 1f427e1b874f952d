"""A claim of the paper, and the evidence about it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Protocol

from sympy import Eq, Symbol
from sympy.core.relational import Relational

from symgap.notation import paper as letters
from symgap.notation.paper import typeset
from symgap.verification.verdict import Verdict

Indices = Mapping[Symbol, int]


@dataclass(frozen=True)
class ClaimCounterexample:
    """A point at which a claim's formula fails, with both sides there and commands that show it again."""

    formula: str
    point: Mapping[str, str]
    left: str
    right: str
    commands: tuple[str, ...] = ()

    @property
    def lines(self) -> list[str]:
        """The point and the two sides, for reading."""
        point = ", ".join(f"{name} = {value}" for name, value in self.point.items())
        return [point, f"left {self.left}, right {self.right}"]


@dataclass(frozen=True)
class Evidence:
    """The result of one check of a claim: its verdict, how it was reached, and the values seen."""

    verdict: Verdict
    method: str
    details: tuple[str, ...]
    counterexample: ClaimCounterexample | None = None
    by_intervals: bool = False
    """Whether a verdict of `confirmed` or `refuted` rests only on exact values and proved intervals."""
    all_sizes: bool = False
    """Whether it is a proof for every N, M and R."""


class ClaimCheck(Protocol):
    """A way to test a claim against something independent of it. Calling it gives the evidence."""

    @property
    def method(self) -> str:
        """What the claim is compared with."""

    def __call__(self, claim: Claim) -> Evidence: ...


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, with its formulas as printed and the checks that test them.

    `where` defines the shorthand in `formulas`. `recorded` is the verdict that the checks are known to
    reach, and has no part in reaching one.

    >>> from symgap.verification import CATALOGUE
    >>> [claim.id for claim in CATALOGUE if claim.source == "(4.9)"]
    ['lemma-2-later-attempts']
    """

    id: str
    source: str
    statement: str
    domain: str
    formulas: tuple[Relational, ...]
    checks: tuple[ClaimCheck, ...] = field(repr=False)
    recorded: Verdict
    where: tuple[Eq, ...] = ()
    comment: str = ""
    also: tuple[str, ...] = ()
    """Other names of its source, by which `verify` finds it."""

    def _repr_latex_(self) -> str:
        lines = r" \\ ".join(typeset(formula) for formula in (*self.formulas, *self.where))
        return rf"$$\begin{{gathered}} {lines} \end{{gathered}}$$"


def instances(
    formulas: Iterable[Relational], sizes: Indices, least: Indices
) -> list[tuple[Relational, Indices]]:
    """Pair each formula with every value of its free indices, which run from 1 unless `least` is higher."""
    found: list[tuple[Relational, Indices]] = []
    for formula in formulas:
        free = formula.free_symbols
        ranges = {
            index: range(least.get(index, 1), sizes[size] + 1)
            for size, family in letters.INDICES.items()
            for index in family
            if index in free
        }
        found += [(formula, dict(zip(ranges, at, strict=True))) for at in product(*ranges.values())]
    return found
