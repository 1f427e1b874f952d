"""Section 3: the queue length."""

from symgap.algebra.evaluation import Meanings
from symgap.notation.paper import B, X_arbitrary, equation, f, f_next, j, l, letter, r1, z
from symgap.verification.catalogue.shorthand import EVERY_INDEX, NO_DRIVER_DROPPED, printed
from symgap.verification.claim import Claim
from symgap.verification.numerical.agreement import Agreement, Controls
from symgap.verification.numerical.cases import EXAMPLE_1, EXAMPLE_2, Case
from symgap.verification.numerical.model import NumericModel
from symgap.verification.proof.identity import Identity
from symgap.verification.verdict import Verdict
from symgap.verification.witnesses import recurrence, solver

_FROM_THE_RECURRENCE = "One step of the recurrence (3.2), outcome by outcome, for any laws."
_POINTS = [{z: "0"}, {z: "0.5"}, {z: "-0.8"}]

PLATOON_PGF = Claim(
    id="platoon-of-a-vehicle",
    source="Section 3.1",
    statement="B(z) is B_vehicle(z), the limit of E[z^Bn], where Bn is the size of the platoon of the n-th "
    "vehicle.",
    domain="Any law of the platoon size, whose generating function is B(z), as (3.1) and (3.9) need.",
    formulas=(equation(B(z), recurrence.own_platoon(z)),),
    checks=(
        Identity("The share of all vehicles that the platoons of each size hold.", recurrence.BY_VEHICLE),
    ),
    recorded=Verdict.REFUTED,
    comment="A slip in a definition, and no formula suffers. Large platoons hold more of the vehicles, so "
    "the limit is z·B'(z)/E[B]. The recurrence uses Bn only for a platoon's leader, whose platoon has the "
    "law B.",
)

ARRIVALS = Claim(
    id="arrivals-in-a-service",
    source="(3.1)",
    statement="The arrivals during a service have the generating function G̃(λ(1 − B(z))).",
    domain="|z| ≤ 1.",
    **printed(r"A(z) = \tilde G(\lambda (1 - B(z)))"),
    checks=(Identity("The Poisson number of platoons in a service time of any law.", recurrence.ARRIVALS),),
    recorded=Verdict.PROVED,
)

# The driver ahead has the type (i, k, r0).
_MACROS = r"""
    \def\own{{(j,l,r_1)}}
    \def\ahead{{(i,k,r_0)}}
    \def\types{\sum_{r_0=1}^R \sum_{k=1}^M \sum_{i=1}^N}
    \def\boundary{\types (B(z) A^{*(j,l,r_1)}_\ahead(z) - A^\own_\ahead(z)) f_\ahead(0)}
"""
(_step,) = printed(_MACROS + r"f_\own(z) = \frac1z \types f_\ahead(z) A^\own_\ahead(z) + \frac1z \boundary")[
    "formulas"
]

ONE_STEP = Claim(
    id="one-step",
    source="(3.4)",
    statement="The joint transform of queue length and type, f_next at one departure, follows from f at the "
    "one before.",
    domain=f"{EVERY_INDEX}, 0 < |z| ≤ 1. The conditional means are written with the A and A* defined after "
    "(3.4).",
    formulas=(equation(f_next(j, l, r1, z), _step.rhs),),
    checks=(Identity(_FROM_THE_RECURRENCE, recurrence.ONE_STEP),),
    recorded=Verdict.PROVED,
    also=("(3.2)",),
    comment="The index is consistent: J_n is the type of driver n − 1, so X_n goes with J_(n+1).",
)

TOTAL = Claim(
    id="queue-pgf",
    source="(3.7)",
    statement="X(z) is the sum of the f(z) over all types.",
    domain=f"|z| ≤ 1, and {NO_DRIVER_DROPPED}.",
    **printed(r"X(z) = \sum_{r_1=1}^R \sum_{l=1}^M \sum_{j=1}^N f_{(j,l,r_1)}(z)"),
    checks=(
        Identity("The definition (3.5), for any joint law of queue length and type.", recurrence.ONE_STEP),
        Agreement(
            "The solver's X(z), against the f(z) that the full system (3.8) gives for the solver's f(0).",
            solver.queue_by_type,
            [EXAMPLE_2.changed({"model.attempts": 2})],
            attempts=2,
            points=_POINTS[1:],
        ),
    ),
    recorded=Verdict.PROVED,
    also=("(3.5)", "(3.6)"),
)

BALANCE = Claim(
    id="balance-equations",
    source="(3.8)",
    statement="In steady state the f(z) solve this linear system.",
    domain=f"{EVERY_INDEX}, |z| ≤ 1, a stable queue, and {NO_DRIVER_DROPPED}.",
    **printed(
        _MACROS
        + r"""
        (z - A^\own_\own(z)) f_\own(z)
        - \sum_{r_0=1, r_0 \ne r_1}^R A^\own_{(j,l,r_0)}(z) f_{(j,l,r_0)}(z)
        - \sum_{r_0=1}^R \sum_{k=1, k \ne l}^M A^\own_{(j,k,r_0)}(z) f_{(j,k,r_0)}(z)
        - \sum_{r_0=1}^R \sum_{k=1}^M \sum_{i=1, i \ne j}^N A^\own_\ahead(z) f_\ahead(z)
        = \boundary
        """
    ),
    checks=(
        Identity(
            f"{_FROM_THE_RECURRENCE} Left less right must be z times what the step takes off f(z).",
            recurrence.ONE_STEP,
            residual=z * (f(j, l, r1, z) - f_next(j, l, r1, z)),
        ),
    ),
    recorded=Verdict.PROVED,
)

_PLATOONS = EXAMPLE_1.changed({"minor.platoon.sizes": "[1,3]"})

ARBITRARY_TIME = Claim(
    id="queue-at-arbitrary-time",
    source="(3.9)",
    statement="The queue length at an arbitrary time follows from that at a departure.",
    domain="|z| ≤ 1, z ≠ 1, and a stable queue.",
    **printed(r"X^{arb}(z) = X(z) \frac{\E[B] (1 - z)}{1 - B(z)}"),
    checks=(
        Identity(
            "Level crossings: departures leave n behind as often as platoons, which see time averages, "
            "lift the queue past n.",
            recurrence.LEVEL_CROSSINGS,
        ),
        Agreement(
            "The simulated time average on the left, and the solver's X(z) on the right.",
            solver.simulated_time_average,
            [_PLATOONS],
            points=_POINTS,
            simulated=True,
        ),
    ),
    recorded=Verdict.PROVED,
)

_later_platoons = letter("X_later", r"X^{\mathrm{later}}")


def _none_left_behind(model: NumericModel) -> Meanings:
    """Both sides at z = 0, from probabilities, which have proved intervals where transforms have none."""
    solution, (size,) = model.case.solution, model.case.scenario.platoon.sizes
    return {
        X_arbitrary: lambda z: {0: solution.queue_at_arbitrary_time.pmf(0)}[z],
        _later_platoons: lambda z: {0: 1 - model.number(solution.queue_at_departure.tail(size - 1))}[z],
    }


def _control(case: Case) -> Controls:
    """With platoons of 2, a later platoon has come just when more than one vehicle is left behind."""
    solved, simulated = case.solution, case.simulation
    empty = (solved.queue_at_arbitrary_time.pmf(0), simulated.queue_at_arbitrary_time.pmf(0))
    later = (solved.queue_at_departure.tail(1), simulated.queue_at_departure.tail(1))
    return {"X_arb(0), by simulation": empty, "1 − X_later(0), by simulation": later}


INTERPRETATION = Claim(
    id="left-behind-by-later-platoons",
    source="Section 3.2",
    statement="The queue at an arbitrary time is that left behind by a departing vehicle, less those of its "
    "own platoon.",
    domain="The reading of (3.9) that follows it, taken as an equality in distribution.",
    formulas=(equation(X_arbitrary(z), _later_platoons(z)),),
    checks=(
        Agreement(
            "The solver's probabilities. With platoons of one size, no later platoon has come just when "
            "fewer vehicles than that are left behind.",
            _none_left_behind,
            [EXAMPLE_1.changed({"minor.platoon.sizes": "[2]"})],
            points=[{z: "0"}],
            options=[("--pmf", "2")],
            control=_control,
        ),
    ),
    recorded=Verdict.REFUTED,
    comment="(3.9) itself is right, and the reading is right for the means and for single arrivals. With "
    "platoons of 2, the later platoons hold an even number of vehicles, yet the queue is often odd. What "
    "(3.9) says is that X is distributed as X_arb plus an independent count of a vehicle's followers in its "
    "platoon.",
)

CLAIMS = (PLATOON_PGF, ARRIVALS, ONE_STEP, TOTAL, BALANCE, ARBITRARY_TIME, INTERPRETATION)
