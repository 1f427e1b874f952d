"""The one list of what symgap computes. Its names are the keys of `solve`, `derive`, `check` and `sweep`."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Subject:
    """A number or a distribution that the model has."""

    meaning: str
    letter: str
    """How LaTeX writes it."""
    unit: str
    """Its unit in a solution. Formulas have flows per second."""
    needs_queue: bool = True
    """Whether it exists only when there is a minor flow, and the queue is stable."""


SCALARS = {
    "capacity": Subject("capacity of the minor road", "C", "veh/h", needs_queue=False),
    "capacity_full_reuse": Subject("capacity without Assumption 1", "C", "veh/h", needs_queue=False),
    "saturation": Subject("minor flow divided by capacity", r"\rho", "", needs_queue=False),
}
# Each distribution has its transform in `queueing.transforms`, under the same name.
TIMES = {
    "saturated_service_time": Subject(
        "service time in a queue that never empties", r"G_{\mathrm{sat}}", "s", needs_queue=False
    ),
    "service_time": Subject("service time of an arbitrary vehicle", "G", "s"),
    "queued_service_time": Subject("service time of a vehicle that has queued", r"G_{\mathrm{queued}}", "s"),
    "delay": Subject("delay until the front of the queue", "W", "s"),
    "sojourn_time": Subject("time from arrival until merged", "S", "s"),
}
QUEUE_LENGTHS = {
    "queue_at_departure": Subject("queue that a departing vehicle leaves", "X", "veh"),
    "queue_at_arbitrary_time": Subject("queue at an arbitrary time", r"X_{\mathrm{arb}}", "veh"),
}
DISTRIBUTIONS = TIMES | QUEUE_LENGTHS
SUBJECTS = SCALARS | DISTRIBUTIONS

SPANS = dict.fromkeys(TIMES, "from the front of the queue until merged") | {
    "delay": "from arrival until the front of the queue",
    "sojourn_time": "from arrival until merged",
}
"""What each time runs from and to."""
TIMES_EXPLAINED = (
    f"The delay runs {SPANS['delay']}, and the service time from there until merged.",
    "The sojourn time is their sum, and is what a traffic engineer would call the delay.",
)


def times_explained(names: Iterable[str]) -> list[str]:
    """The sentences that say what the times among these quantities, such as "delay.mean", run from and to."""
    times = {name.partition(".")[0] for name in names} & TIMES.keys()
    if times & {"delay", "sojourn_time"}:
        return list(TIMES_EXPLAINED)
    return [f"The service time runs {SPANS['service_time']}."] if times else []
