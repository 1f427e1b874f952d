"""Example 2: its parameters, and Table 1."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from sympy import Abs, Expr, Gt, Le, Lt, Rational

from symgap.algebra.evaluation import Meanings
from symgap.notation.paper import C, C_true, Delta, letter, u
from symgap.verification.catalogue.in_practice import error_below
from symgap.verification.claim import Claim
from symgap.verification.numerical.agreement import Agreement
from symgap.verification.numerical.cases import EXAMPLE_2, TABLE_1, Case, table_1
from symgap.verification.numerical.model import NumericModel
from symgap.verification.verdict import Verdict
from symgap.verification.witnesses import solver

# Table 1, in veh/h: a row for each α, and a column for each major flow.
_FLOWS = (250, 500, 750, 1000)
_APPROXIMATION = {"1.0": "646.2 466.4 328.9 225.8", "0.9": "652.8 491.0 377.8 298.9"}
_SIMULATION = {"1.0": "647.2 467.7 330.0 226.5", "0.9": "653.7 491.5 378.0 299.0"}

_paper, _true = letter("C_table", "C"), letter("C_true_table", r"C_{\mathrm{true}}")
_WHOLE_TABLE = [replace(EXAMPLE_2, label="Example 2")]


def _entries(capacity: Any, rows: Mapping[str, str]) -> list[tuple[Expr, Expr]]:
    return [
        (capacity(flow, Rational(impatience)), Rational(figure))
        for impatience, row in rows.items()
        for flow, figure in zip(_FLOWS, row.split(), strict=True)
    ]


def _entry(flow: int, impatience: Fraction) -> Case:
    return table_1(flow, Decimal(impatience.numerator) / impatience.denominator)


def _solved(_: NumericModel) -> Meanings:
    return {
        _paper: lambda *at: _entry(*at).solution.capacity,
        _true: lambda *at: _entry(*at).solution.capacity_full_reuse,
    }


VIOLATES_CONDITION = Claim(
    id="example-2-breaks-condition",
    source="Example 2",
    statement="The parameters of Example 2 do not meet condition (4.15).",
    domain="The longer first gap of a truck, and the shorter one of a car.",
    formulas=(Gt(u(1, 2, 2) - Delta(2), u(1, 1, 1), evaluate=False),),
    checks=(Agreement("The parameters, compared.", lambda _: {}, _WHOLE_TABLE),),
    recorded=Verdict.CONFIRMED,
)

APPROXIMATION_ROWS = Claim(
    id="table-1-approximation",
    source="Table 1",
    statement="The “Approximation” rows are the capacity of the paper's model, to the digit printed.",
    domain="No limit on N, and a queue that never empties. C_table(q,α) is in veh/h.",
    formulas=tuple(
        Le(Abs(value - figure, evaluate=False), Rational("0.05"), evaluate=False)
        for value, figure in _entries(_paper, _APPROXIMATION)
    ),
    checks=(Agreement("The solver's capacity.", _solved, _WHOLE_TABLE),),
    recorded=Verdict.CONFIRMED,
    also=("Example 2",),
)

SIMULATION_ROWS = Claim(
    id="table-1-simulation",
    source="Table 1",
    statement="The “Simulation” rows are the true capacity.",
    domain="The paper gives no confidence intervals, so 0.1% is allowed. C_true_table(q,α) is in veh/h.",
    formulas=tuple(
        Le(Abs(value - figure, evaluate=False), value / 1000, evaluate=False)
        for value, figure in _entries(_true, _SIMULATION)
    ),
    checks=(Agreement("The solver's exact capacity without Assumption 1.", _solved, _WHOLE_TABLE),),
    recorded=Verdict.CONFIRMED,
    also=("Example 2",),
)

SMALL_ERRORS = Claim(
    id="table-1-errors",
    source="Example 2",
    statement="In Table 1 the approximation lies below the true capacity, by less than 0.5%.",
    domain="The eight settings of Table 1.",
    formulas=(error_below(C, C_true, "0.005"), Lt(C, C_true, evaluate=False)),
    checks=(Agreement(solver.BOTH_CAPACITIES, solver.capacities, TABLE_1),),
    recorded=Verdict.CONFIRMED,
    also=("Table 1",),
)

CLAIMS = (VIOLATES_CONDITION, APPROXIMATION_ROWS, SIMULATION_ROWS, SMALL_ERRORS)
