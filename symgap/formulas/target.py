"""What a formula is asked for: a quantity, and for a distribution, which of its statistics."""

import re
from dataclasses import dataclass

from sympy import Symbol

from symgap import limits
from symgap.errors import InputError
from symgap.scenario.fields import suggestion
from symgap.symbolic.symbols import s, z

_SCALARS = {
    "capacity": "capacity of the minor road",
    "capacity_full_reuse": "capacity without Assumption 1",
    "saturation": "minor flow divided by capacity",
}
_DISTRIBUTIONS = {
    "saturated_service_time": (r"G_{\mathrm{sat}}", "service time in a queue that never empties"),
    "service_time": ("G", "service time of an arbitrary vehicle"),
    "queued_service_time": (r"G_{\mathrm{queued}}", "service time of a vehicle that has queued"),
    "delay": ("W", "delay until the front of the queue"),
    "sojourn_time": ("S", "time from arrival until merged"),
    "queue_at_departure": ("X", "queue that a departing vehicle leaves"),
    "queue_at_arbitrary_time": (r"X_{\mathrm{arb}}", "queue at an arbitrary time"),
}
_SPREADS = ("variance", "standard_deviation")


@dataclass(frozen=True)
class Target:
    """`statistic` is "value", "moment", "variance", "standard_deviation" or "transform".

    `order` is the highest moment that it needs.
    """

    quantity: str
    statistic: str = "value"
    order: int = 0

    @staticmethod
    def parse(name: str, moment: int | None = None) -> "Target":
        """Read a name such as "capacity", "delay.variance" or "service_time.moment_3".

        >>> Target.parse("delay", moment=3) == Target.parse("delay.moment_3")
        True
        """
        quantity, dot, statistic = str(name).strip().lower().replace("-", "_").partition(".")
        if quantity in _SCALARS:
            if dot or moment is not None:
                raise InputError(f"{quantity} is one number, with no moments: ask for {quantity} alone")
            return Target(quantity)
        if quantity not in _DISTRIBUTIONS:
            known = [*_SCALARS, *_DISTRIBUTIONS]
            raise InputError(f"there is no quantity {str(name)[:60]!r}: {suggestion(quantity, known)}")
        if dot and moment is not None:
            raise InputError(f"{str(name)[:60]!r} and moment {moment} both name a statistic: give one")
        if statistic in _SPREADS:
            return Target(quantity, statistic, 2)
        if statistic == "transform":
            return Target(quantity, statistic)
        if numbered := re.fullmatch(r"moment_([0-9]{1,9})", statistic):
            moment = int(numbered[1])
        elif dot and statistic != "mean":
            raise InputError(
                f"there is no formula for {str(name)[:60]!r}: "
                "use mean, moment_K, variance, standard_deviation or transform after the dot"
            )
        order = limits.whole_number("moment", 1 if moment is None else moment, 1, limits.MOMENTS)
        return Target(quantity, "moment", order)

    @property
    def name(self) -> str:
        if self.statistic == "value":
            return self.quantity
        if self.statistic == "moment":
            return f"{self.quantity}.{'mean' if self.order == 1 else f'moment_{self.order}'}"
        return f"{self.quantity}.{self.statistic}"

    @property
    def needs_queue(self) -> bool:
        return self.quantity in _DISTRIBUTIONS and self.quantity != "saturated_service_time"

    @property
    def needs_minor_flow(self) -> bool:
        return self.needs_queue or self.quantity == "saturation"

    @property
    def variables(self) -> tuple[Symbol, ...]:
        """The variable of a transform, and otherwise none."""
        return (z if self.counts_vehicles else s,) if self.statistic == "transform" else ()

    @property
    def counts_vehicles(self) -> bool:
        """Whether it is a queue length, whose transform is in z and not in s."""
        return self.quantity.startswith("queue_")

    @property
    def unit(self) -> str:
        if self.statistic in ("value", "transform"):
            return "veh/s" if self.quantity.startswith("capacity") else ""
        unit = "veh" if self.counts_vehicles else "s"
        return unit if self.order == 1 or self.statistic == "standard_deviation" else f"{unit}^{self.order}"

    @property
    def description(self) -> str:
        """What it is, in words."""
        if self.statistic == "value":
            text = _SCALARS[self.quantity]
        else:
            transform = "generating function" if self.counts_vehicles else "Laplace-Stieltjes transform"
            moment = "mean" if self.order == 1 else f"raw moment of order {self.order}"
            words = {"moment": moment, "transform": transform}.get(self.statistic, self.statistic)
            text = f"{words.replace('_', ' ')} of the {_DISTRIBUTIONS[self.quantity][1]}"
        return text[0].upper() + text[1:] + (f", in {self.unit}" if self.unit else "")

    @property
    def latex(self) -> str:
        """The left-hand side of its formula."""
        if self.statistic == "value":
            return r"\rho" if self.quantity == "saturation" else "C"
        letter = _DISTRIBUTIONS[self.quantity][0]
        if self.statistic in _SPREADS:
            return rf"\mathrm{{{'Var' if self.statistic == 'variance' else 'SD'}}}[{letter}]"
        if self.statistic == "transform":
            inside = f"z^{{{letter}}}" if self.counts_vehicles else f"e^{{-s {letter}}}"
        else:
            inside = letter if self.order == 1 else f"{letter}^{{{self.order}}}"
        return rf"\mathrm{{E}}[{inside}]"
