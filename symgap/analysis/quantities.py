"""Results by name, for sweeps, comparisons and sensitivities."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sympy import Expr, Integer

from symgap import limits
from symgap.errors import InputError
from symgap.queueing.distribution import percent_as_probability
from symgap.scenario.fields import suggestion

if TYPE_CHECKING:
    from symgap.analysis.solution import Solution

SCALARS = {"capacity": "veh/h", "capacity_full_reuse": "veh/h", "saturation": ""}
TIMES = ("saturated_service_time", "service_time", "queued_service_time", "delay", "sojourn_time")
QUEUES = ("queue_at_departure", "queue_at_arbitrary_time")
_PLAIN = ("mean", "variance", "standard_deviation")
_INDEXED = re.compile(r"(moment|pmf|tail)_(\d{1,9})|(percentile)_(\d{1,9}(?:\.\d{1,30})?)", re.ASCII)


@dataclass(frozen=True)
class Quantity:
    """One number of a solution, such as `capacity`, `delay.mean` or `queue_at_departure.pmf_3`."""

    subject: str
    statistic: str = ""
    argument: str = ""

    @staticmethod
    def parse(name: str) -> Quantity:
        subject, _, statistic = str(name).strip().lower().partition(".")
        if subject not in (known := (*SCALARS, *TIMES, *QUEUES)):
            raise InputError(f"{str(name)[:60]!r} is not a quantity: {suggestion(subject, known)}")
        if subject in SCALARS:
            if statistic:
                raise InputError(f"{str(name)[:60]!r} is not a quantity: {subject} is a single number")
            return Quantity(subject)
        if statistic in _PLAIN:
            return Quantity(subject, statistic)
        choices = [*_PLAIN, "moment_3", "percentile_95", *(("pmf_0", "tail_5") if subject in QUEUES else ())]
        match = _INDEXED.fullmatch(statistic)
        if not match or (match[1] in ("pmf", "tail") and subject not in QUEUES):
            endings = ", ".join(f".{choice}" for choice in choices)
            raise InputError(f"{str(name)[:60]!r} is not a quantity: follow {subject} with one of {endings}")
        if match[3]:
            percent_as_probability(match[4])
            return Quantity(subject, match[3], match[4])
        least, most = (1, limits.MOMENTS) if match[1] == "moment" else (0, limits.QUEUE_LENGTH)
        return Quantity(subject, match[1], str(limits.whole_number(match[1], int(match[2]), least, most)))

    @property
    def name(self) -> str:
        return ".".join(filter(None, [self.subject, "_".join(filter(None, [self.statistic, self.argument]))]))

    @property
    def unit(self) -> str:
        if self.subject in SCALARS or self.statistic in ("pmf", "tail"):
            return SCALARS.get(self.subject, "")
        power = {"variance": "2", "moment": self.argument}.get(self.statistic, "1")
        return ("s" if self.subject in TIMES else "veh") + ("" if power == "1" else f"^{power}")

    @property
    def needs_queue(self) -> bool:
        """Whether it exists only for a stable queue."""
        return self.subject not in (*SCALARS, "saturated_service_time")

    def of(self, solution: Solution) -> Expr:
        value = getattr(solution, self.subject)
        if value is None:
            raise InputError(f"{self.name} needs a minor flow: set minor.flow, in veh/h")
        if self.statistic:
            value = getattr(value, self.statistic)
        if self.argument:
            value = value(self.argument if self.statistic == "percentile" else int(self.argument))
        return Integer(value) if isinstance(value, int) else value
