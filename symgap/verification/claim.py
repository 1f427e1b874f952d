"""A claim of the paper, and the evidence about it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Protocol

from sympy import Eq, Symbol
from sympy.core.relational import Relational

from symgap.verification import notation, printing
from symgap.verification.verdict import Verdict

Indices = Mapping[Symbol, int]


@dataclass(frozen=True)
class ClaimCounterexample:
    """Where a formula fails: the point, both of its sides there, and commands that show it again."""

    formula: str
    point: Mapping[str, str]
    left: str
    right: str
    commands: tuple[str, ...] = ()


@dataclass(frozen=True)
class Evidence:
    """What one check found."""

    verdict: Verdict
    method: str
    details: tuple[str, ...]
    counterexample: ClaimCounterexample | None = None


class ClaimCheck(Protocol):
    @property
    def method(self) -> str:
        """What the claim is compared with."""

    def __call__(self, claim: Claim) -> Evidence: ...


@dataclass(frozen=True)
class Claim:
    """Something that the paper says.

    `formulas` are as printed, and `where` defines the shorthand in them. `recorded` is the
    verdict that the checks are known to reach. It has no part in reaching one.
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
        lines = r" \\ ".join(printing.latex(formula) for formula in (*self.formulas, *self.where))
        return rf"$$\begin{{gathered}} {lines} \end{{gathered}}$$"


def instances(
    formulas: Iterable[Relational], sizes: Indices, least: Indices
) -> list[tuple[Relational, Indices]]:
    """Each formula with each value of its free indices, which run from 1, or from `least`."""
    found: list[tuple[Relational, Indices]] = []
    for formula in formulas:
        free = formula.free_symbols
        ranges = {
            index: range(least.get(index, 1), sizes[size] + 1)
            for size, family in notation.INDICES.items()
            for index in family
            if index in free
        }
        found += [(formula, dict(zip(ranges, at, strict=True))) for at in product(*ranges.values())]
    return found
