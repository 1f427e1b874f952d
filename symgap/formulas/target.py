"""What a formula is asked for: a quantity, and for a distribution, which of its statistics."""

import re
from dataclasses import dataclass, replace

from sympy import Symbol

from symgap import limits
from symgap.errors import InputError, excerpt
from symgap.notation.letters import Spelt, Words, ordinal
from symgap.quantities import COUNTS, DISTRIBUTIONS, GROWING, SCALARS, STOPPING_SECONDS, SUBJECTS, split_name
from symgap.scenario import Scenario
from symgap.scenario.fields import suggestion
from symgap.scenario.keys import profile_index
from symgap.symbolic.symbols import s, z

_SPREADS, _OF_A_ROW = ("variance", "standard_deviation"), ("correlation", "heavy_traffic_limit")
_CONTROL_DELAY = "control_delay"
_NO_FORMULA = {
    "queue_at_end": "because formulas are for the steady state and do not cover a finite period",
    "level_of_service": f"which is a letter for the {_CONTROL_DELAY}. That has one. For the letter",
}


@dataclass(frozen=True)
class Target:
    """One number or function that a formula can give, such as the third moment of the delay.

    `statistic` is "value", "moment", "variance", "standard_deviation", "transform", "correlation" or
    "heavy_traffic_limit", and `order` is the highest moment that it needs. A correlation is over so many
    `places`. A `profile` is as it was named, and `index` is its place among the formula's profiles, from 0.
    The control delay is the mean sojourn time with an `added_time`, in seconds.
    """

    quantity: str
    statistic: str = "value"
    order: int = 0
    places: int = 0
    profile: str | None = None
    index: int | None = None
    added_time: int = 0

    @staticmethod
    def parse(name: str, moment: int | None = None) -> "Target":
        """Read a name such as "capacity", "delay.variance" or "profiles.2.service_time.moment_3".

        >>> Target.parse("delay", moment=3) == Target.parse("delay.moment_3")
        True
        """
        name = excerpt(name, 200)
        profile, quantity, statistic = split_name(
            name if name.lower().startswith("profiles.") else name.replace("-", "_")
        )
        if quantity in _NO_FORMULA:
            raise InputError(f"there is no formula for {quantity}, {_NO_FORMULA[quantity]}: use solve")
        if quantity in (*SCALARS, _CONTROL_DELAY):
            if statistic is not None or moment is not None:
                raise InputError(f"{quantity} is one number, with no moments: ask for {quantity} alone")
            if quantity == _CONTROL_DELAY:
                return Target("sojourn_time", "moment", 1, added_time=STOPPING_SECONDS)
            return Target(quantity)
        if quantity not in DISTRIBUTIONS:
            raise InputError(
                f"there is no quantity {name[:60]!r}: {suggestion(quantity, [*SUBJECTS, _CONTROL_DELAY])}"
            )
        if statistic is not None and moment is not None:
            raise InputError(f"{name[:60]!r} and moment {excerpt(moment)} both name a statistic: give one")
        if statistic in (*_SPREADS, "transform") or (
            statistic == "heavy_traffic_limit" and quantity in GROWING
        ):
            return Target(quantity, statistic, 2 * (statistic != "transform"), profile=profile)
        kind, number = re.fullmatch(r"(.*?)(?:_([0-9]{1,9}))?", statistic or "", re.S).groups()  # type: ignore[union-attr]
        if number and (kind, quantity) == ("correlation", "saturated_service_time"):
            return Target(
                quantity, kind, 2, limits.whole_number(kind, int(number), 1, limits.CORRELATION_LAG)
            )
        if statistic == "decay_rate":
            raise InputError(
                f"{name[:60]!r} has no closed form, since it is where a transform first has a pole: "
                f"use solve for its value, or derive {quantity}.transform"
            )
        if number and kind == "moment":
            moment = int(number)
        elif statistic not in (None, "mean"):
            raise InputError(
                f"there is no formula for {name[:60]!r}: "
                "use mean, moment_K, variance, standard_deviation or transform after the dot"
            )
        order = limits.whole_number("moment", 1 if moment is None else moment, 1, limits.MOMENTS)
        return Target(quantity, "moment", order, profile=profile)

    def within(self, scenario: Scenario | None) -> "Target":
        """The target with its profile found in the scenario, or else by its number."""
        if self.profile is None:
            return self
        if scenario is None:
            if not re.fullmatch("[1-9][0-9]{0,3}", self.profile):
                raise InputError(
                    f"there is no scenario to have a profile {self.profile[:40]!r}: give one, or a number"
                )
            return replace(self, index=int(self.profile) - 1)
        index = profile_index(scenario.profiles, self.profile)
        if not scenario.profiles[index].share:
            raise InputError(f"{scenario.label(index)} has a share of 0, and so no drivers")
        return replace(self, index=index)

    @property
    def name(self) -> str:
        """Its full name, which `parse` reads."""
        if self.added_time:
            return _CONTROL_DELAY
        endings = {
            "value": "",
            "moment": "mean" if self.order == 1 else f"moment_{self.order}",
            "correlation": f"correlation_{self.places}",
        }
        parts = (
            self.profile and f"profiles.{self.profile}",
            self.quantity,
            endings.get(self.statistic, self.statistic),
        )
        return ".".join(filter(None, parts))

    @property
    def needs_queue(self) -> bool:
        """Whether it exists only in a stable queue."""
        return SUBJECTS[self.quantity].needs_queue and self.statistic != "heavy_traffic_limit"

    @property
    def needs_kernel(self) -> bool:
        """Whether it depends on more than one driver and the lag that he is given."""
        return self.needs_queue or self.statistic in _OF_A_ROW

    @property
    def needs_minor_flow(self) -> bool:
        """Whether it depends on the minor flow."""
        return self.needs_queue or self.quantity == "saturation"

    @property
    def variables(self) -> tuple[Symbol, ...]:
        """The variable of a transform, and otherwise none."""
        return (z if self.is_count else s,) if self.statistic == "transform" else ()

    @property
    def is_count(self) -> bool:
        """Whether it is a whole number, whose transform is in z and not in s."""
        return self.quantity in COUNTS

    @property
    def unit(self) -> str:
        """Its unit in a formula, where flows are per second."""
        unit = (
            ""
            if self.statistic in ("transform", "correlation")
            else SUBJECTS[self.quantity].unit.replace("/h", "/s")
        )
        return (
            f"{unit}^{self.order}"
            if unit and self.order > 1 and self.statistic in ("moment", "variance")
            else unit
        )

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
        if self.added_time:
            return f"control delay (the mean sojourn time plus {self.added_time} s)"
        if self.statistic == "value":
            return SCALARS[self.quantity].meaning
        transform = "generating function" if self.is_count else "Laplace-Stieltjes transform"
        words = {"moment": "mean" if self.order == 1 else moment, "transform": transform}
        words |= {
            "correlation": f"lag-{self.places} correlation",
            "heavy_traffic_limit": "heavy-traffic limit",
        }
        statistic, meaning = (
            words.get(self.statistic, self.statistic).replace("_", " "),
            DISTRIBUTIONS[self.quantity].meaning,
        )
        if self.index is not None:
            meaning = f"{meaning.partition(' of an arbitrary')[0]}, for a driver of profile {self.index + 1}"
        return f"{statistic} of the {meaning}"

    @property
    def latex(self) -> str:
        """The left-hand side of its formula."""
        letter = SUBJECTS[self.quantity].letter
        if self.statistic == "value":
            return letter
        given = "" if self.index is None else rf" \mid r = {self.index + 1}"
        if self.statistic == "correlation":
            return rf"\mathrm{{Corr}}[G_{{0}}, G_{{{self.places}}}]"
        if self.statistic == "heavy_traffic_limit":
            return rf"\lim_{{\rho \to 1}} (1 - \rho) \mathbb{{E}}[{letter}{given}]"
        if self.statistic in _SPREADS:
            return rf"\mathrm{{{'Var' if self.statistic == 'variance' else 'SD'}}}[{letter}{given}]"
        if self.statistic == "transform":
            inside = f"z^{{{letter}}}" if self.is_count else f"e^{{-s {letter}}}"
        else:
            inside = letter if self.order == 1 else f"{letter}^{{{self.order}}}"
        return "d_{\\mathrm{control}}" if self.added_time else rf"\mathbb{{E}}[{inside}{given}]"
