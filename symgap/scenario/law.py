"""A continuous law of the critical gap."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from symgap.errors import InputError, LimitError, excerpt
from symgap.exact import Number
from symgap.scenario import fields
from symgap.scenario.families import FAMILIES, Family, Uniform
from symgap.scenario.fields import shown

# Ends that keep less than this share of a law are taken for a slip, such as a wrong unit.
_LEAST_MASS = 1e-9
_LARGE_CUT = 0.01
_LEAST_VARIATION, _MOST_VARIATION = Fraction(1, 10**4), 100
# The law is taken to lie within so many deviations of its mean, wherever a rough figure will do.
_REACH = 40


@dataclass(frozen=True, init=False)
class GapLaw:
    """A law of the critical gap: "uniform", "normal", "lognormal" or "gamma". Its times are in seconds.

    The law is *cut*: it is conditioned on lying between `minimum` and `maximum`. The mean and the standard
    deviation are those before the cut. The minimum is by default the merging time of the profile. A uniform
    law has only its two ends.

    >>> GapLaw("lognormal", mean=6.2, standard_deviation=1.5, maximum=12).maximum
    Fraction(12, 1)
    """

    law: str
    mean: Fraction | None
    standard_deviation: Fraction | None
    minimum: Fraction | None
    maximum: Fraction

    def __init__(
        self,
        law: str,
        *,
        mean: Number | None = None,
        standard_deviation: Number | None = None,
        minimum: Number | None = None,
        maximum: Number | None = None,
    ) -> None:
        name = re.sub(r"[\s_-]", "", excerpt(law).lower()).replace("gaussian", "normal")
        if name not in FAMILIES:
            raise InputError(f"law is {excerpt(law)!r}: {fields.suggestion(name, FAMILIES)}")
        centre, spread = (
            _parameter(name, key, value)
            for key, value in (("mean", mean), ("standard_deviation", standard_deviation))
        )
        if centre and spread and not _LEAST_VARIATION <= spread / centre <= _MOST_VARIATION:
            raise LimitError(
                f"standard_deviation is {shown(spread)}, and the limits are {shown(_LEAST_VARIATION)} to "
                f"{_MOST_VARIATION} times the mean: check its unit, or give one number for a fixed gap"
            )
        if maximum is None:
            raise InputError(f"maximum is missing: {_why_a_maximum(centre, spread)}")
        vars(self).update(
            law=name,
            mean=centre,
            standard_deviation=spread,
            minimum=None if minimum is None else fields.number(minimum, "minimum"),
            maximum=fields.number(maximum, "maximum"),
        )

    def ends(self, merging_time: Fraction) -> tuple[Fraction, Fraction]:
        """The least and the greatest gap, for drivers with this merging time."""
        return merging_time if self.minimum is None else self.minimum, self.maximum

    def uncut(self, merging_time: Fraction) -> Family:
        """The law before the cut, in floats."""
        if self.mean is None or self.standard_deviation is None:
            low, high = self.ends(merging_time)
            return Uniform(float(low + high) / 2, float(high - low) / 12**0.5)
        return FAMILIES[self.law](float(self.mean), float(self.standard_deviation))

    def mass(self, merging_time: Fraction) -> float:
        """The share of the law that lies between the ends."""
        family, (low, high) = self.uncut(merging_time), self.ends(merging_time)
        return 1.0 if self.mean is None else family.below(float(high)) - family.below(float(low))

    def __str__(self) -> str:
        spread = (
            f"mean {shown(self.mean)}, deviation {shown(self.standard_deviation or '')}" if self.mean else ""
        )
        start = "" if self.minimum is None else f"from {shown(self.minimum)} "
        return ", ".join(filter(None, [self.law, spread, f"{start}up to {shown(self.maximum)}"]))


def _parameter(law: str, key: str, value: Number | None) -> Fraction | None:
    if law == "uniform":
        if value is not None:
            raise InputError(f"{key} is given, but a uniform law has only its ends: give minimum and maximum")
        return None
    if value is None:
        raise InputError(f"{key} is missing: a {law} law needs a mean and a standard_deviation, in seconds")
    if (number := fields.number(value, key, signed=True)) <= 0:
        fixed = ", or one number as critical_gaps for a fixed gap" * (key != "mean")
        raise InputError(f"{key} is {shown(number)}: give a time above 0, in seconds{fixed}")
    return number


def _why_a_maximum(mean: Fraction | None, deviation: Fraction | None) -> str:
    if mean is None or deviation is None:
        return "a uniform law needs its upper end, such as maximum = 8"
    return (
        "the attempts that a driver needs grow exponentially with his gap, so without a cut a few drivers "
        "with very long gaps decide the capacity, and can make it 0. Give the longest gap that anyone "
        f"insists on, such as maximum = {math.ceil(mean + 4 * deviation)}, four deviations above the mean"
    )


def require_mass(law: GapLaw, merging_time: Fraction) -> None:
    """Raise an InputError unless the ends suit the merging time, and leave the law some mass."""
    low, high = law.ends(merging_time)
    if low < merging_time:
        raise InputError(
            f"minimum is {shown(low)}, below the merging_time of {shown(merging_time)}: a driver merges "
            "within the gap, so raise the minimum, or leave it out to have the merging time"
        )
    if high <= low:
        start = "merging_time" if law.minimum is None else "minimum"
        raise InputError(
            f"maximum is {shown(high)}, not above the {start} of {shown(low)}, which leaves the law no mass: "
            "raise the maximum"
        )
    if law.mass(merging_time) < _LEAST_MASS:
        raise InputError(
            f"mean is {shown(law.mean or '')}, so far from the ends of {shown(low)} and {shown(high)} that "
            f"they leave the law no mass (less than {_LEAST_MASS:g}): check the units, or move the ends"
        )


def cut_notes(law: GapLaw, merging_time: Fraction, owner: str) -> Iterator[str]:
    """Yield a sentence if the cut removes more than 1% of the law, with the mean that remains."""
    if (mass := law.mass(merging_time)) < 1 - _LARGE_CUT:
        family, (low, high) = law.uncut(merging_time), law.ends(merging_time)
        start = max(float(low), family.mean - _REACH * family.deviation)
        width = min(float(high), start + 50 * _REACH * family.deviation) - start
        # The midpoint rule in t for the gap start + width·t³, whose steps are short where the mass is.
        steps = [(k + 0.5) / 4000 for k in range(4000)]
        gaps = [start + width * t**3 for t in steps]
        logs = [
            family.log_density(gap, math.log) + 2 * math.log(t) for gap, t in zip(gaps, steps, strict=True)
        ]
        top = max(logs)
        weights = [math.exp(value - top) for value in logs]
        mean = math.fsum(map(math.prod, zip(gaps, weights, strict=True))) / math.fsum(weights)
        removed = f"{100 * (1 - mass):.3g}" if mass > 0.001 else "over 99.9"
        yield (
            f"The cut at {shown(low)} and {shown(high)} s removes {removed}% of the law of the "
            f"critical gap of {owner}. What remains has a mean of {mean:.4g} s."
        )
