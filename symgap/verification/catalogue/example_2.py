"""Example 2: Table 1, and what the paper concludes from it."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from sympy import Abs, Expr, Gt, Le, Lt, Rational
from sympy.core.relational import Relational

from symgap.verification.catalogue.controls import true_capacity_checks
from symgap.verification.claim import Claim
from symgap.verification.notation.evaluation import Meanings
from symgap.verification.notation.letters import C, C_true, Delta, letter, u
from symgap.verification.numerical.agreement import Agreement, NumericModel
from symgap.verification.numerical.cases import EXAMPLE_2, NO_QUEUE, TABLE_1, Case, table_1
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


def _solved(numbers: NumericModel) -> Meanings:
    return {
        _paper: lambda *at: numbers.number(_entry(*at).solution.capacity),
        _true: lambda *at: numbers.number(_entry(*at).solution.capacity_full_reuse),
    }


def _error_below(bound: str) -> Relational:
    return Lt(Abs(C / C_true - 1, evaluate=False), Rational(bound), evaluate=False)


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
    formulas=(_error_below("0.005"), Lt(C, C_true, evaluate=False)),
    checks=(Agreement(solver.BOTH_CAPACITIES, solver.capacities, TABLE_1),),
    recorded=Verdict.CONFIRMED,
    also=("Table 1",),
)

_LARGE_ERRORS = [
    EXAMPLE_2.changed(
        {
            "major.flow": 500,
            "profiles.*.impatience": 1,
            "profiles.car.share": "0.3",
            "profiles.car.merging_time": "2.5",
            "profiles.car.critical_gaps": "[3.5,3.5]",
            "profiles.truck.share": "0.7",
            "profiles.truck.merging_time": 3,
            "profiles.truck.critical_gaps": "[17,17]",
            **NO_QUEUE,
        },
        "q = 500, 30% with u = 3.5 and Δ = 2.5, 70% with u = 17 and Δ = 3",
    ),
    Case("one_gap").changed(
        {"major.flow": 700, "profiles.1.merging_time": 3, "profiles.1.critical_gaps": "[4,9]", **NO_QUEUE},
        "q = 700, u = 4 or 9 at even odds, Δ = 3",
    ),
]

ONE_PERCENT = Claim(
    id="error-below-one-percent",
    source="Example 2",
    statement="Errors below 1% justify the approximation in all practical situations, also those that break "
    "(4.15).",
    domain="Any practical scenario.",
    formulas=(_error_below("0.01"),),
    checks=true_capacity_checks(*_LARGE_ERRORS),
    recorded=Verdict.REFUTED,
    also=("Remark 2", "Remark 3"),
    comment="The paper reports errors below 1% in its own experiments, and nothing here contradicts those. "
    "It is the step to all practical situations that fails. The first counterexample is extreme, and the "
    "second is mild.",
)

CLAIMS = (VIOLATES_CONDITION, APPROXIMATION_ROWS, SIMULATION_ROWS, SMALL_ERRORS, ONE_PERCENT)
