"""Results by name, for sweeps, comparisons and sensitivities."""

from __future__ import annotations

import re
from dataclasses import dataclass

from sympy import Expr, Integer

from symgap import limits
from symgap.errors import InputError
from symgap.quantities import QUEUE_LENGTHS, SCALARS, SUBJECTS
from symgap.queueing.distribution import percent_as_probability
from symgap.scenario.fields import suggestion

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
        """The quantity with this name, or an error that says what is wrong with the name."""
        subject, _, statistic = str(name).strip().lower().partition(".")
        if subject not in SUBJECTS:
            raise InputError(f"{str(name)[:60]!r} is not a quantity: {suggestion(subject, SUBJECTS)}")
        if subject in SCALARS:
            if statistic:
                raise InputError(f"{str(name)[:60]!r} is not a quantity: {subject} is a single number")
            return Quantity(subject)
        if statistic in _PLAIN:
            return Quantity(subject, statistic)
        choices = [
            *_PLAIN,
            "moment_3",
            "percentile_95",
            *(("pmf_0", "tail_5") if subject in QUEUE_LENGTHS else ()),
        ]
        match = _INDEXED.fullmatch(statistic)
        if not match or (match[1] in ("pmf", "tail") and subject not in QUEUE_LENGTHS):
            endings = ", ".join(f".{choice}" for choice in choices)
            raise InputError(f"{str(name)[:60]!r} is not a quantity: follow {subject} with one of {endings}")
        if match[3]:
            percent_as_probability(match[4])
            return Quantity(subject, match[3], match[4])
        least, most = (1, limits.MOMENTS) if match[1] == "moment" else (0, limits.QUEUE_LENGTH)
        return Quantity(subject, match[1], str(limits.whole_number(match[1], int(match[2]), least, most)))

    @property
    def name(self) -> str:
        """The name that `parse` reads."""
        return ".".join(filter(None, [self.subject, "_".join(filter(None, [self.statistic, self.argument]))]))

    @property
    def unit(self) -> str:
        """Its unit, such as "s^2"."""
        if self.statistic in ("pmf", "tail"):
            return ""
        power = {"variance": "2", "moment": self.argument}.get(self.statistic, "1")
        return SUBJECTS[self.subject].unit + ("" if power == "1" else f"^{power}")

    @property
    def needs_queue(self) -> bool:
        """Whether it exists only for a stable queue."""
        return SUBJECTS[self.subject].needs_queue

    @property
    def needs_minor_flow(self) -> bool:
        """Whether it exists only in a scenario that has a minor flow."""
        return self.needs_queue or self.subject == "saturation"

    def of(self, solution: object) -> Expr:
        """Its value in a solution."""
        value = getattr(solution, self.subject)
        if value is None:
            raise InputError(f"{self.name} needs a minor flow: set minor.flow, in veh/h")
        if self.statistic:
            value = getattr(value, self.statistic)
        if self.argument:
            value = value(self.argument if self.statistic == "percentile" else int(self.argument))
        return Integer(value) if isinstance(value, int) else value
