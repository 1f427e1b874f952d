"""The one list of what symgap computes. Its names are the keys of `solve`, `derive`, `check` and `sweep`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from symgap.errors import InputError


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
# The order of the results: later additions come last.
DISTRIBUTIONS = TIMES | QUEUE_LENGTHS
TIMES["scanning_time"] = Subject("scanning time of an arbitrary vehicle", r"G_{\mathrm{scan}}", "s")
COUNTS = QUEUE_LENGTHS | {"attempts": Subject("number of attempts of an arbitrary driver", "I", "")}
DISTRIBUTIONS |= TIMES | COUNTS
SUBJECTS = SCALARS | DISTRIBUTIONS

STOPPING_SECONDS = 5
"""What the Highway Capacity Manual adds to the sojourn time, for slowing down and speeding up."""
MEASURES = {
    "control_delay": Subject(f"mean sojourn time plus {STOPPING_SECONDS} s", "d", "s"),
    "level_of_service": Subject("the Highway Capacity Manual's letter for the control delay", "", ""),
}
AT_END = {"queue_at_end": Subject("queue at the end of the period", r"X_T", "veh")}
"""The distribution that only a period has. It has none of `ONLY_STEADY`."""
ONLY_STEADY = ("queue_at_departure", "queued_service_time")
OF_A_SERVICE = ("service_time", "scanning_time", "attempts")
GIVE_A_PERIOD = "A finite period has results all the same: for a quarter of an hour, set model.period=900."
RESULTS = SUBJECTS | MEASURES | AT_END
"""All that a solution has. `SUBJECTS` are those that have a transform or a formula of their own."""

BY_PROFILE = ("scanning_time", "service_time", "sojourn_time", "attempts")
"""The distributions that each profile has too."""
GROWING = ("delay", "sojourn_time", "queue_at_departure", "queue_at_arbitrary_time")
"""Those that grow without bound as the minor flow nears the capacity, and so have a heavy-traffic limit."""

CORRELATIONS_LISTED, ATTEMPTS_LISTED = 2, 21
"""The correlations, and the most probabilities of the attempts, that a list of results has."""

SPANS = dict.fromkeys(TIMES, "from the front of the queue until merged") | {
    "delay": "from arrival until the front of the queue",
    "sojourn_time": "from arrival until merged",
    "scanning_time": "from the front of the queue until the accepted gap",
}
"""What each time runs from and to."""
TIMES_EXPLAINED = (
    f"The delay runs {SPANS['delay']}, and the service time from there until merged.",
    "The sojourn time is their sum, and is what a traffic engineer would call the delay.",
)


def split_name(name: str) -> tuple[str | None, str, str | None]:
    """The profile, the subject and the statistic in a name such as "profiles.truck.sojourn_time.mean"."""
    profile, rest = None, name.strip()
    if rest.lower().startswith("profiles."):
        if not (
            match := re.fullmatch(
                rf"profiles\.(.+)\.((?:{'|'.join(BY_PROFILE)})(?:\..*)?)", rest, re.I | re.S
            )
        ):
            hint = f"a profile has {', '.join(BY_PROFILE)}, as in profiles.1.sojourn_time.mean"
            raise InputError(f"{name[:60]!r} is not a quantity: {hint}")
        profile, rest = match.groups()
    subject, dot, statistic = rest.lower().partition(".")
    return profile, subject, statistic if dot else None


def times_explained(names: Iterable[str]) -> list[str]:
    """The sentences that say what the times among these quantities, such as "delay.mean", run from and to."""
    times = {split_name(name)[1] for name in names} & TIMES.keys()
    scanning = [f"The scanning time runs {SPANS['scanning_time']}."] * ("scanning_time" in times)
    if times & {"delay", "sojourn_time"}:
        return [*TIMES_EXPLAINED, *scanning]
    return [f"The service time runs {SPANS['service_time']}."] * bool(times - {"scanning_time"}) + scanning
