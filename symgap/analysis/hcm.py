"""The Highway Capacity Manual's measures for a two-way stop, and its own formulas for them.

The formulas are (20-61) and (20-66) of the 7th edition. Flows are in veh/h, and the period is in hours.
"""

from typing import Any

from symgap.quantities import STOPPING_SECONDS
from symgap.scenario import SECONDS_PER_HOUR

LEVELS = {"A": 10, "B": 15, "C": 25, "D": 35, "E": 50}
"""The longest control delay of each level of service, in seconds. Beyond them, or above capacity, it is F."""
LETTERS = (*LEVELS, "F")


def _queueing(capacity: Any, flow: Any, hours: Any, divisor: int) -> Any:
    """The term that both formulas share. Without a period it is its limit in a long one, below capacity."""
    service, saturation = SECONDS_PER_HOUR / capacity, flow / capacity
    if hours is None:
        return 450 * service * saturation / (divisor * (1 - saturation))
    excess = saturation - 1
    return 900 * hours * (excess + (excess * excess + service * saturation / (divisor * hours)) ** 0.5)


def control_delay(capacity: Any, flow: Any, hours: Any) -> Any:
    """The manual's control delay, in seconds."""
    return SECONDS_PER_HOUR / capacity + _queueing(capacity, flow, hours, 450) + STOPPING_SECONDS


def queue_95(capacity: Any, flow: Any, hours: Any) -> Any:
    """What the manual calls the 95th-percentile queue, in vehicles."""
    return _queueing(capacity, flow, hours, 150) * capacity / SECONDS_PER_HOUR
