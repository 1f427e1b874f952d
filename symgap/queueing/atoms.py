"""The point masses of the times. They come from the services that take a fixed time."""

from collections import defaultdict
from fractions import Fraction
from itertools import islice
from types import SimpleNamespace
from typing import Any

from symgap import limits
from symgap.errors import LimitError
from symgap.numeric.arithmetic import Array
from symgap.queueing import transforms
from symgap.queueing.protocols import FixedServices
from symgap.queueing.state import SteadyState


def point_masses(
    state: SteadyState,
    services: FixedServices,
    transform: transforms.TimeTransform,
    profile: int | None,
    horizon: Fraction | float,
    negligible: float = 0,
) -> dict[Fraction, Array]:
    """The atoms up to the horizon. Batches are followed until their mass is negligible.

    A batch that finds a queue waits for a continuous time. So a delay or a sojourn time is fixed only in a
    batch that found the system empty, and only for as long as each of its services has been fixed. Layer m
    has the states after m such services, by their total time, and counts with the weight P(B ≥ m).
    """
    if transform not in (transforms.delay, transforms.sojourn_time):
        return {
            x: mass for x, mass in _of_a_service(state, services, transform, profile).items() if x <= horizon
        }

    is_delay = transform is transforms.delay
    found: dict[Fraction, Any] = defaultdict(int)
    if is_delay:
        found[Fraction(0)] = state.empty_probability[:, 0, 0]
    layer, followed = services.after_exceptional(state.boundary), 0
    negligible = negligible or (0 if min(layer, default=1) else 10.0**-state.arithmetic.accuracy)
    # A follower's delay ends when the customer ahead has left.
    for tail in islice(state.batch.tails(state.arithmetic.accuracy), is_delay, None):
        weight, following = state.arithmetic.array([tail]), defaultdict[Fraction, Any](int)
        for time, left in layer.items():
            mass = weight * services.mass(left)
            if time <= horizon and not abs(mass[0]) < negligible:
                found[time] += mass if profile is None else weight * services.mass(left, profile)
                for step, after in services.after(left).items():
                    following[time + step] += after
        if (followed := followed + len(layer)) > limits.ATOMS:
            raise LimitError(
                f"the platoons give this time more than {limits.ATOMS:,} point masses: "
                "round the merging times to fewer decimals, so that their sums coincide"
            )
        if not (layer := following):
            break
    return dict(found)


def _of_a_service(
    state: SteadyState, services: FixedServices, transform: transforms.TimeTransform, profile: int | None
) -> dict[Fraction, Array]:
    """A service time's transform is linear in the rows, so the same formula gives each of its atoms."""
    if transform is transforms.saturated_service_time:
        return {x: services.mass(left) for x, left in services.after_queued(state.stationary, None).items()}
    queued = services.after_queued(state.outcomes, state.boundary)
    exceptional, empty = services.after_exceptional(state.boundary), state.empty_probability[:, 0, 0]

    def queue_at(time: Fraction) -> Any:
        rows = {"queued": queued.get(time, 0), "exceptional": exceptional.get(time, 0)}
        rows["served"] = rows["queued"] + rows["exceptional"]
        return SimpleNamespace(
            **rows, empty_probability=empty, completed=lambda row, *_: services.mass(row, profile)
        )

    times = queued.keys() | (exceptional.keys() if transform is transforms.service_time else set())
    return {time: transform(queue_at(time)) for time in times}
