"""Example 2's conclusion, that the approximation serves in practice: for capacities, delays and queues."""

from sympy import Abs, Expr, Lt, Rational, Symbol
from sympy.core.relational import Relational

from symgap.algebra.evaluation import Meanings
from symgap.notation.paper import C, C_true
from symgap.scenario import SECONDS_PER_HOUR
from symgap.verification.catalogue.controls import true_capacity_checks
from symgap.verification.claim import Claim
from symgap.verification.numerical.agreement import Agreement, Controls
from symgap.verification.numerical.cases import EXAMPLE_2, NO_QUEUE, Case, table_1
from symgap.verification.numerical.model import NumericModel
from symgap.verification.verdict import Verdict


def error_below(value: Expr, true: Expr, bound: str) -> Relational:
    """The inequality that says that a value's relative error is below the bound."""
    return Lt(Abs(value / true - 1, evaluate=False), Rational(bound), evaluate=False)


_LONG_GAPS = EXAMPLE_2.changed(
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
)
_TWO_GAPS = Case("one_gap").changed(
    {"major.flow": 700, "profiles.1.merging_time": 3, "profiles.1.critical_gaps": "[4,9]", **NO_QUEUE},
    "q = 700, u = 4 or 9 at even odds, Δ = 3",
)

ONE_PERCENT = Claim(
    id="error-below-one-percent",
    source="Example 2",
    statement="Errors below 1% justify the approximation in all practical situations, also those that break "
    "(4.15).",
    domain="Any practical scenario.",
    formulas=(error_below(C, C_true, "0.01"),),
    checks=true_capacity_checks(_LONG_GAPS, _TWO_GAPS),
    recorded=Verdict.REFUTED,
    also=("Remark 2", "Remark 3"),
    comment="The paper reports errors below 1% in its own experiments, and nothing here contradicts those. "
    "It is the step to all practical situations that fails. The first counterexample is extreme, and the "
    "second is mild.",
)

W, W_true, L, L_true = (Symbol(name, positive=True) for name in ("W", "W_true", "L", "L_true"))
_FULL_REUSE = {"model.reuse": "full"}


def _with_demand(case: Case, flow: int) -> Case:
    settings = {"minor.flow": flow, "minor.platoon.sizes": "[1]", "minor.platoon.probabilities": "[1]"}
    return case.changed(settings, f"{case}, minor flow {flow}")


def _means(model: NumericModel) -> Meanings:
    paper, true = model.case.solution, model.case.changed(_FULL_REUSE).solution
    return {
        W: paper.delay.mean,
        W_true: true.delay.mean,
        L: paper.queue_at_arbitrary_time.mean,
        L_true: true.queue_at_arbitrary_time.mean,
    }


def _control(case: Case) -> Controls:
    """Each delay beside a simulation with the same rule for the lag, and each queue beside Little's law."""
    pairs, rate = {}, (case.scenario.minor_flow or 0) / SECONDS_PER_HOUR
    for suffix, reuse in (("", "limited"), ("_true", "full")):
        each = case.changed({"model.reuse": reuse})
        delay, queue = each.solution.delay.mean, each.solution.queue_at_arbitrary_time.mean
        pairs[f"W{suffix}, by simulation"] = (delay, each.simulation.delay.mean)
        pairs[f"L{suffix}, by Little's law"] = (queue, rate * (delay + each.solution.service_time.mean))
    return pairs


DELAYS_AND_QUEUES = Claim(
    id="delays-and-queues-in-practice",
    source="Example 2",
    statement="The approximation serves in all practical situations, so its delays and queues are within 1% "
    "too.",
    domain="Any practical scenario with a stable queue. W is the mean delay in seconds, up to the front of "
    "the queue, and L is the mean queue length at an arbitrary time.",
    formulas=(error_below(W, W_true, "0.01"), error_below(L, L_true, "0.01")),
    checks=(
        Agreement(
            "The solver's W and L in the paper's model, and W_true and L_true without Assumption 1.",
            _means,
            [
                _with_demand(_LONG_GAPS, 110),
                _with_demand(_TWO_GAPS, 350),
                *(_with_demand(table_1(1000, 1), flow) for flow in (200, 100)),
            ],
            options=((), ("--set", "model.reuse=full")),
            control=_control,
        ),
    ),
    recorded=Verdict.REFUTED,
    comment="The paper measures the error of the capacity only, and the bound of 1% on delays and queues is "
    "our reading of its conclusion. A queue magnifies an error in the capacity, the more so the closer the "
    "minor flow is to it, and so the bound fails even in a setting of Table 1.",
)

CLAIMS = (ONE_PERCENT, DELAYS_AND_QUEUES)
