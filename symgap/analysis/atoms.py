"""The point masses of the service times, the delay and the sojourn time.

A failed attempt has a continuous duration, and so has the wait of a platoon that finds a queue.
That leaves drivers who merge at once, one after the other in a platoon that found the road empty.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from sympy import Expr

from symgap import limits
from symgap.analysis.factors import CONSTANT, DISCOUNTED
from symgap.analysis.kernel import GapKernel
from symgap.errors import LimitError
from symgap.numeric.arithmetic import Array
from symgap.numeric.series import Series
from symgap.queueing import times
from symgap.queueing.state import SteadyState


@dataclass(frozen=True)
class _AtOnce:
    """The kernel at s = 0, kept to the drivers who merge at once in one merging time."""

    cycle: Series
    finish: Series
    queued: Series
    emptied: Series
    first: Series


def atoms(
    state: SteadyState, transform: times.Transform, horizon: Fraction, negligible: float = 0
) -> dict[Fraction, Array]:
    """The masses at times up to the horizon. Platoons are followed until the mass is negligible."""
    steps = _steps(state)
    if transform not in (times.delay, times.sojourn_time):
        origin = Series.constant(state.arithmetic, state.arithmetic.array([[[0]]]))
        masses = {time: transform(state, origin, blocks).value[:, 0, 0] for time, blocks in steps.items()}
        return {time: mass for time, mass in masses.items() if time <= horizon}

    is_delay, matmul = transform is times.delay, state.arithmetic.matmul
    found: dict[Fraction, Any] = defaultdict(int)
    if is_delay:
        found[Fraction(0)] = state.empty_probability[:, 0, 0]
    layer = {Fraction(0): matmul(state.boundary, state.expansion(1).first.value)}
    followed = 0
    # A follower's delay ends when the driver ahead has merged.
    for tail in state.batch.tails(skip=is_delay):
        weight, following = state.arithmetic.array([tail]), defaultdict[Fraction, Any](int)
        for start, outcomes in layer.items():
            for step, blocks in steps.items():
                mass = weight * matmul(outcomes, blocks.finish.value)[:, 0, 0]
                if start + step <= horizon and not abs(mass[0]) < negligible:
                    found[start + step] += mass
                    following[start + step] += matmul(outcomes, blocks.cycle.value)
        if (followed := followed + len(layer)) > limits.ATOMS:
            raise LimitError(
                f"the platoons give this time more than {limits.ATOMS:,} point masses: "
                "round the merging times to fewer decimals, so that their sums coincide"
            )
        if not (layer := following):
            break
    return dict(found)


def _steps(state: SteadyState) -> dict[Fraction, _AtOnce]:
    kernel = state.kernel
    assert isinstance(kernel, GapKernel)
    whole, blocks = kernel.completion_at_zero, kernel.at(kernel.constant([0]))

    def sums_for(time: Fraction) -> Callable[[Expr], Series]:
        chosen = kernel.constant([int(choice.merging_time == time) for choice in kernel.layout.first])
        part = replace(whole, at_once=whole.at_once * chosen, to_retries=whole.to_retries * 0)
        return lambda rate: kernel.lag_sums(part, CONSTANT if rate == DISCOUNTED else rate)

    return {
        time: _AtOnce(
            kernel.respond(blocks.coefficients, sums := sums_for(time)),
            sums(CONSTANT).map(lambda term: term.sum(axis=-1, keepdims=True)),
            blocks.queued,
            blocks.emptied,
            blocks.first,
        )
        for time in {choice.merging_time for choice in kernel.layout.first}
    }
