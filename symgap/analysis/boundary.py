"""f(0) and P(J) by customer type."""

from dataclasses import dataclass

import numpy as np
from sympy import Expr, S

from symgap.analysis.kernel import Completion, GapKernel
from symgap.analysis.layout import listed_attempts
from symgap.analysis.model import GapModel
from symgap.analysis.truncation import keeps_shrinking
from symgap.display import Table, Tabular
from symgap.numeric.arithmetic import Array
from symgap.numeric.decimals import decimal_string
from symgap.queueing.solver import Solver
from symgap.queueing.state import SteadyState
from symgap.scenario import Scenario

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
    def _table(self) -> Table:
        rows = [
            [f"{x.attempt}{' or later' * x.or_later}", str(x.gap), str(x.profile)]
            + [decimal_string(value) for value in (x.empty, x.probability)]
            for x in self
        ]
        return Table(["attempt", "gap", "profile", "f(0)", "P(J)"], rows)


def by_type(solver: Solver, model: GapModel, attempts: int | None) -> Boundary:
    scenario = model.scenario
    shown = [max(2, attempts or _own_attempts(scenario, r)) for r in range(len(scenario.profiles))]
    kinds = sorted(
        (i, k, r)
        for r, profile in enumerate(scenario.profiles)
        for i in range(shown[r])
        for k in range(len(profile.critical_gaps[0]))
    )
    possible = [kind for kind in kinds if _is_possible(scenario, kind, shown[kind[2]])]

    def values(state: SteadyState) -> Array:
        # Spare attempts give the last rows shown, however unlikely, their own relative accuracy.
        kernel = GapKernel(scenario, model.layout, state.arithmetic, [model.q], [model.rate], max(shown))
        pairs = ((state.boundary, kernel.completion_at_rate), (state.outcomes, kernel.completion_at_zero))
        tables = [_spread(kernel, *pair, shown) for pair in pairs]
        return np.stack([table[kind] for kind in possible for table in tables], axis=-1)

    found = solver.ladder.confirm(values, "f(0) and P(J)", lost=solver.lost(0))
    known = dict(zip(possible, zip(found[::2], found[1::2], strict=True), strict=True))
    return Boundary(
        TypeProbabilities(i + 1, k + 1, r + 1, i + 1 == shown[r], *known.get((i, k, r), (S.Zero, S.Zero)))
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


def _spread(
    kernel: GapKernel, outcomes: Array, completion: Completion, shown: list[int]
) -> dict[Kind, Array]:
    """A row over outcomes times V, with each profile's last attempt shown taking in the later ones."""
    layout = kernel.layout
    first = outcomes[:, 0, kernel.first_attempt.outcomes] * completion.at_once.value
    table = {(0, choice.index, choice.profile): first[:, n] for n, choice in enumerate(layout.first)}
    failed = completion.to_retries.after(outcomes).value[:, 0]
    for n, (r, retries) in enumerate(zip(layout.profiles, kernel.retries, strict=True)):
        flat = retries.by_type(completion.reach[n]).value * failed[:, n : n + 1]
        rows = flat.reshape(len(flat), completion.reach[n].value.shape[-1], -1)
        for i in range(1, min(shown[r], rows.shape[1] + 1)):
            row = rows[:, i - 1 :].sum(axis=1) if i + 1 == shown[r] else rows[:, i - 1]
            table |= {(i, k, r): row[:, k] for k in range(row.shape[-1])}
    return table
