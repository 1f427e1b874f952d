"""What a formula is asked for: a quantity, and for a distribution, which of its statistics."""

import re
from dataclasses import dataclass

from sympy import Symbol

from symgap import limits
from symgap.errors import InputError, excerpt
from symgap.notation.letters import Spelt, Words, ordinal
from symgap.quantities import DISTRIBUTIONS, QUEUE_LENGTHS, SCALARS, SUBJECTS
from symgap.scenario.fields import suggestion
from symgap.symbolic.symbols import s, z

_SPREADS = ("variance", "standard_deviation")


@dataclass(frozen=True)
class Target:
    """One number or function that a formula can give, such as the third moment of the delay.

    `statistic` is "value", "moment", "variance", "standard_deviation" or "transform", and `order` is
    the highest moment that it needs.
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
        name = excerpt(name, 200)
        quantity, dot, statistic = name.strip().lower().replace("-", "_").partition(".")
        if quantity in SCALARS:
            if dot or moment is not None:
                raise InputError(f"{quantity} is one number, with no moments: ask for {quantity} alone")
            return Target(quantity)
        if quantity not in DISTRIBUTIONS:
            raise InputError(f"there is no quantity {name[:60]!r}: {suggestion(quantity, SUBJECTS)}")
        if dot and moment is not None:
            raise InputError(f"{name[:60]!r} and moment {excerpt(moment)} both name a statistic: give one")
        if statistic in _SPREADS:
            return Target(quantity, statistic, 2)
        if statistic == "transform":
            return Target(quantity, statistic)
        if numbered := re.fullmatch(r"moment_([0-9]{1,9})", statistic):
            moment = int(numbered[1])
        elif dot and statistic != "mean":
            raise InputError(
                f"there is no formula for {name[:60]!r}: "
                "use mean, moment_K, variance, standard_deviation or transform after the dot"
            )
        order = limits.whole_number("moment", 1 if moment is None else moment, 1, limits.MOMENTS)
        return Target(quantity, "moment", order)

    @property
    def name(self) -> str:
        """Its full name, which `parse` reads."""
        if self.statistic == "value":
            return self.quantity
        if self.statistic == "moment":
            return f"{self.quantity}.{'mean' if self.order == 1 else f'moment_{self.order}'}"
        return f"{self.quantity}.{self.statistic}"

    @property
    def needs_queue(self) -> bool:
        """Whether it exists only in a stable queue."""
        return SUBJECTS[self.quantity].needs_queue

    @property
    def needs_minor_flow(self) -> bool:
        """Whether it depends on the minor flow."""
        return self.needs_queue or self.quantity == "saturation"

    @property
    def variables(self) -> tuple[Symbol, ...]:
        """The variable of a transform, and otherwise none."""
        return (z if self.counts_vehicles else s,) if self.statistic == "transform" else ()

    @property
    def counts_vehicles(self) -> bool:
        """Whether it is a queue length, whose transform is in z and not in s."""
        return self.quantity in QUEUE_LENGTHS

    @property
    def unit(self) -> str:
        """Its unit in a formula, where flows are per second."""
        unit = "" if self.statistic == "transform" else SUBJECTS[self.quantity].unit.replace("/h", "/s")
        return unit if self.order <= 1 or self.statistic == "standard_deviation" else f"{unit}^{self.order}"

    @property
    def unit_in_words(self) -> Words:
        """Its unit as it follows a number in a sentence."""
        base, _, power = self.unit.partition("^")
        return (" ", Spelt(self.unit, rf"\mathrm{{{base}}}^{{{power}}}") if power else base) if base else ()

    @property
    def noun(self) -> str:
        """What it is, in words for a sentence."""
        return self._in_words(f"{ordinal(self.order)[0]} moment")

    @property
    def description(self) -> str:
        """What it is, with its unit."""
        text = self._in_words(f"raw moment of order {self.order}")
        return text[0].upper() + text[1:] + (f", in {self.unit}" if self.unit else "")

    def _in_words(self, moment: str) -> str:
        if self.statistic == "value":
            return SCALARS[self.quantity].meaning
        transform = "generating function" if self.counts_vehicles else "Laplace-Stieltjes transform"
        words = {"moment": "mean" if self.order == 1 else moment, "transform": transform}
        statistic = words.get(self.statistic, self.statistic).replace("_", " ")
        return f"{statistic} of the {DISTRIBUTIONS[self.quantity].meaning}"

    @property
    def latex(self) -> str:
        """The left-hand side of its formula."""
        letter = SUBJECTS[self.quantity].letter
        if self.statistic == "value":
            return letter
        if self.statistic in _SPREADS:
            return rf"\mathrm{{{'Var' if self.statistic == 'variance' else 'SD'}}}[{letter}]"
        if self.statistic == "transform":
            inside = f"z^{{{letter}}}" if self.counts_vehicles else f"e^{{-s {letter}}}"
        else:
            inside = letter if self.order == 1 else f"{letter}^{{{self.order}}}"
        return rf"\mathbb{{E}}[{inside}]"
