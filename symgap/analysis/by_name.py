"""Results by name, for sweeps, comparisons and sensitivities."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from sympy import Integer

from symgap import limits
from symgap.errors import InputError
from symgap.quantities import AT_END, COUNTS, GROWING, MEASURES, RESULTS, SCALARS, split_name
from symgap.queueing.distribution import heavy_traffic_limit, percent_as_probability
from symgap.scenario.fields import suggestion

_PLAIN = ("mean", "variance", "standard_deviation")
_INDEXED = re.compile(
    r"(moment|pmf|tail|correlation)_(\d{1,9})|(percentile)_(\d{1,9}(?:\.\d{1,30})?)", re.ASCII
)
_RANGES = {"moment": (1, limits.MOMENTS), "correlation": (1, limits.CORRELATION_LAG)}


def endings(subject: str) -> list[str]:
    """The statistics of a distribution. One that takes a number is given by an example."""
    found = [*_PLAIN, "moment_3", "percentile_95", *["pmf_0", "tail_5"] * (subject in COUNTS | AT_END)]
    found += ["correlation_1"] * (subject == "saturated_service_time")
    return (
        found
        + ["decay_rate"] * (subject not in ("attempts", *AT_END))
        + ["heavy_traffic_limit"] * (subject in GROWING)
    )


@dataclass(frozen=True)
class Quantity:
    """One number of a solution, such as `capacity`, `delay.mean` or `profiles.2.attempts.pmf_1`."""

    subject: str
    statistic: str = ""
    argument: str = ""
    profile: str | None = None

    @staticmethod
    def parse(name: str) -> Quantity:
        """The quantity with this name, or an error that says what is wrong with the name."""
        profile, subject, statistic = split_name(str(name))
        if subject not in RESULTS:
            raise InputError(f"{str(name)[:60]!r} is not a quantity: {suggestion(subject, RESULTS)}")
        if subject in SCALARS | MEASURES:
            if statistic:
                raise InputError(f"{str(name)[:60]!r} is not a quantity: {subject} is a single number")
            return Quantity(subject)
        choices, match = endings(subject), _INDEXED.fullmatch(statistic or "")
        if statistic in choices and not match:
            return Quantity(subject, statistic, "", profile)
        if not match or (match[1] or match[3]) not in (x.rpartition("_")[0] for x in choices):
            listed = ", ".join(f".{choice}" for choice in choices)
            raise InputError(f"{str(name)[:60]!r} is not a quantity: follow {subject} with one of {listed}")
        if match[3]:
            percent_as_probability(match[4])
            return Quantity(subject, match[3], match[4], profile)
        number = limits.whole_number(
            match[1], int(match[2]), *_RANGES.get(match[1], (0, limits.QUEUE_LENGTH))
        )
        return Quantity(subject, match[1], str(number), profile)

    @property
    def name(self) -> str:
        """The name that `parse` reads."""
        ending = "_".join(filter(None, [self.statistic, self.argument]))
        return ".".join(filter(None, [self.profile and f"profiles.{self.profile}", self.subject, ending]))

    @property
    def unit(self) -> str:
        """Its unit, such as "s^2"."""
        if self.statistic == "decay_rate":
            return "" if self.subject in COUNTS | AT_END else "1/s"
        unit = "" if self.statistic in ("pmf", "tail", "correlation") else RESULTS[self.subject].unit
        power = {"variance": "2", "moment": self.argument}.get(self.statistic, "1")
        return unit + (f"^{power}" if unit and power != "1" else "")

    @property
    def needs_queue(self) -> bool:
        """Whether it exists only for a stable queue."""
        return RESULTS[self.subject].needs_queue and self.statistic != "heavy_traffic_limit"

    @property
    def needs_minor_flow(self) -> bool:
        """Whether it exists only in a scenario that has a minor flow."""
        return self.needs_queue or self.subject == "saturation"

    @property
    def is_letter(self) -> bool:
        """Whether its values are letters, and not numbers."""
        return self.subject == "level_of_service"

    def of(self, solution: Any) -> Any:
        """Its value in a solution: a sympy number, or a letter."""
        owner = solution if self.profile is None else solution.profiles[self.profile]
        if self.statistic == "heavy_traffic_limit" and not solution.scenario.period:
            # It is the same for every profile and minor flow.
            return heavy_traffic_limit(solution._solver, self.subject)
        value = getattr(owner, self.subject)
        if value is None:
            raise InputError(f"{self.name} needs a minor flow: set minor.flow, in veh/h")
        if self.statistic:
            value = getattr(value, self.statistic)
        if self.argument:
            value = value(self.argument if self.statistic == "percentile" else int(self.argument))
        return Integer(value) if isinstance(value, int) else value
