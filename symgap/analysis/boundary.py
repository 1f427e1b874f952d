"""f(0) and P(J) by customer type.

The solver knows only rows over the outcomes. As f(z) = x(z)V at s = λ(1 − B(z)), one product takes them
back to the paper's types: f(0) = x(0)V(λ), and P(J) = f(1) = x(1)V(0).
"""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from sympy import Expr

from symgap.display import Table, Tabular
from symgap.errors import InputError
from symgap.numeric.arithmetic import Array, as_array
from symgap.numeric.blocks import split
from symgap.numeric.decimals import decimal_string
from symgap.numeric.series import Series
from symgap.queueing.solver import Solver
from symgap.queueing.state import SteadyState
from symgap.scenario import Scenario
from symgap.traffic.completion import Paths
from symgap.traffic.gap_kernel import GapKernel
from symgap.traffic.gap_model import RoadModel
from symgap.traffic.outcomes import keeps_shrinking, listed_attempts

Kind = tuple[int, int, int]
ATTEMPTS_SHOWN = 20


@dataclass(frozen=True)
class TypeProbabilities:
    """The paper's type (i, k, r), counted from 1."""

    attempt: int
    gap: int
    profile: int
    or_later: bool
    """Whether this row stands for all attempts from this one on."""
    empty: Expr
    """f(0): the probability that a driver has this type and leaves no queue."""
    probability: Expr
    """P(J): the probability that a driver has this type."""


class Boundary(Tabular, tuple[TypeProbabilities, ...]):
    """f(0) and P(J) of every type. It displays as a table."""

    def _table(self) -> Table:
        rows = [
            [f"{x.attempt}{' or later' * x.or_later}", str(x.gap), str(x.profile)]
            + [decimal_string(value) for value in (x.empty, x.probability)]
            for x in self
        ]
        return Table(["attempt", "gap", "profile", "f(0)", "P(J)"], rows)


def by_type(solver: Solver, model: RoadModel, attempts: int | None) -> Boundary:
    """The table, with so many attempts, or by default with those that the scenario tells apart."""
    if any(profile.law or profile.keeps_gap for profile in model.scenario.profiles):
        raise InputError(
            "f(0) and P(J) are by the paper's types, which draw afresh from a list of gaps: a law has no "
            "such types, and consistent drivers have them if you give each gap a profile of its own"
        )
    if model.outcomes.cells.depth:
        raise InputError(
            "with full reuse, a driver's type does not fix the lag that he leaves, so f(0) and P(J) by type "
            'have no meaning where (4.15) fails: set model.reuse = "limited" for those of the paper\'s model'
        )
    scenario = model.scenario
    shown = [max(2, attempts or _own_attempts(scenario, r)) for r in range(len(scenario.profiles))]
    kinds = sorted(
        (i, k, r)
        for r, profile in enumerate(scenario.profiles)
        for i in range(shown[r])
        for k in range(len(profile.rows[0]))
    )
    possible = [kind for kind in kinds if _is_possible(scenario, kind, shown[kind[2]])]

    def values(state: SteadyState) -> Array:
        # Spare attempts give the last rows shown, however unlikely, their own relative accuracy.
        kernel = model.kernel(state.arithmetic, max(shown))
        pairs = ((state.boundary, kernel.paths_at_rate), (state.outcomes, kernel.paths_at_zero))
        tables = [_spread(kernel, *pair, shown) for pair in pairs]
        return np.stack([table[kind] for kind in possible for table in tables], axis=-1)

    found = solver.values.confirm(values, "f(0) and P(J)", lost=solver.lost(0))
    zero = solver.values.known(Fraction(0))
    known = dict(zip(possible, zip(found[::2], found[1::2], strict=True), strict=True))
    return Boundary(
        TypeProbabilities(i + 1, k + 1, r + 1, i + 1 == shown[r], *known.get((i, k, r), (zero, zero)))
        for i, k, r in kinds
    )


def _own_attempts(scenario: Scenario, r: int) -> int:
    profile = scenario.profiles[r]
    return scenario.attempts or max(listed_attempts(profile, None), ATTEMPTS_SHOWN * keeps_shrinking(profile))


def _is_possible(scenario: Scenario, kind: Kind, shown: int) -> bool:
    i, k, r = kind
    profile = scenario.profiles[r]
    last = listed_attempts(profile, scenario.attempts)
    rows = range(min(i + 1, last), (last if i + 1 == shown else min(i + 1, last)) + 1)
    occurs = any(profile.probabilities_at(row)[k] for row in rows)
    return bool(profile.share and occurs and (scenario.major_flow or not i))


def _spread(kernel: GapKernel, outcomes: Array, paths: Paths, shown: list[int]) -> dict[Kind, Array]:
    """A row over outcomes times V, with each profile's last attempt shown taking in the later ones."""
    samples, completion, row = kernel.samples, kernel.completion, Series.constant(kernel.arithmetic, outcomes)

    def masses(rows: Series) -> Array:
        return as_array(rows.value.sum(axis=(-2, -1)).T)

    first = masses(split(row, samples.phases)[..., completion.outcomes, :, :] @ paths.at_once)
    table: dict[Kind, Any] = defaultdict(int)
    table |= {(0, kind.index, kind.profile): x for kind, x in zip(samples.outcomes.first, first, strict=True)}
    failed = split(row @ paths.to_retries, samples.phases)
    for n, (r, retries) in enumerate(zip(samples.outcomes.profiles, completion.retries, strict=True)):
        ended = masses(failed[..., n : n + 1, :, :] @ retries.by_type(paths.reach[n]))
        for i, k, mass in zip(retries.attempts.tolist(), retries.indices.tolist(), ended, strict=True):
            table[min(i + 1, shown[r] - 1), k, r] += mass
    return table
