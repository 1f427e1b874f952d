"""Confidence intervals from independent replications."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import SupportsFloat

import numpy as np
from numpy.typing import NDArray

from symgap.errors import InputError, excerpt
from symgap.exact import Number, exact

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

REPLICATIONS = 256
# Sums of doubles carry this much relative error, even where nothing is random.
ROUNDING = 1e-11


@dataclass(frozen=True)
class Estimate:
    """An estimate is a simulated value with the half-width of its confidence interval.

    `reliable` is false where the interval should not be trusted: the value rests on a few rare
    events or on none, or the run was too short to forget its start.

    >>> estimate = Estimate(7.14, 0.29)
    >>> str(estimate), 7.4 in estimate
    ('7.14 ± 0.29', True)
    """

    value: float
    half_width: float
    reliable: bool = True
    standard_error: float | None = None
    """What `compare` takes in a column such as `capacity.se`. Every estimate of a run has one."""

    @property
    def low(self) -> float:
        """The lower end of the confidence interval."""
        return self.value - self.half_width

    @property
    def high(self) -> float:
        """The upper end of the confidence interval."""
        return self.value + self.half_width

    def __contains__(self, value: SupportsFloat) -> bool:
        return abs(float(value) - self.value) <= self.half_width + ROUNDING * abs(self.value)

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        """The half-width to two digits, and the value to the same place."""
        if self.half_width <= ROUNDING * abs(self.value):
            return f"{self.value:.10g} ± 0"
        places = 1 - math.floor(math.log10(self.half_width))
        if not -5 <= places <= 10:
            return f"{self.value:.4e} ± {self.half_width:.1e}"
        return " ± ".join(f"{round(x, places):.{max(places, 0)}f}" for x in (self.value, self.half_width))

    def scaled(self, factor: float) -> "Estimate":
        """Return the estimate of this quantity times a positive factor."""
        error = self.standard_error and self.standard_error * factor
        return Estimate(self.value * factor, self.half_width * factor, self.reliable, error)

    def to_dict(self) -> dict[str, object]:
        """Return the estimate as `simulate --json` has it."""
        return {
            "estimate": repr(self.value),
            "low": repr(self.low),
            "high": repr(self.high),
            "standard_error": None if self.standard_error is None else repr(self.standard_error),
            "reliable": self.reliable,
        }


@dataclass(frozen=True)
class Estimator:
    """An estimator turns the totals of each replication into estimates.

    `representative` is false if the run as a whole is biased. `constant` is true if the scenario
    leaves nothing to chance, so that replications which all agree are no sign of a missed event.
    """

    confidence: float
    representative: bool = True
    constant: bool = False

    def ratio(self, totals: Floats, counts: Floats) -> Estimate:
        """Σ totals / Σ counts, with the delta method's interval.

        To first order, the error of that ratio is the mean of (total − ratio·count)/(mean count) over the
        replications. Those residuals are independent, however correlated the vehicles within each are, so
        Student's t gives the interval. See Cochran, Sampling Techniques, on the ratio estimator.
        """
        if not counts.any():
            raise InputError("no such vehicle was simulated: raise its share, or the number of vehicles")
        value = float(totals.sum() / counts.sum())
        residuals = (totals - value * counts) / counts.mean()
        largest = float(np.abs(residuals).max())
        if largest <= ROUNDING * abs(value):
            return Estimate(value, 0.0, self.representative and self.constant, 0.0)
        residuals /= largest
        size, spread = len(residuals), float(residuals.std(ddof=1))
        skewness = float(np.mean(residuals**3)) / spread**3
        half_width = student_quantile((1 + self.confidence) / 2, size - 1) * largest * spread / size**0.5
        # Cochran's rule for when the mean of a skewed sample is close enough to normal.
        # A mean over a few rare vehicles can pass that by chance, so most replications must have one.
        is_normal = size > 25 * skewness**2 and np.count_nonzero(counts) > size / 2
        return Estimate(
            value, half_width, self.representative and bool(is_normal), largest * spread / size**0.5
        )


def confidence_level(confidence: Number) -> float:
    """Read a level such as 0.99 or "95%"."""
    if not 0.5 <= (level := float(exact(confidence, "confidence"))) <= 1 - 1e-9:
        raise InputError(f"confidence is {excerpt(confidence)}: give 0.5 to 0.999999999, such as 0.95")
    return level


def student_quantile(probability: float, freedom: int) -> float:
    """Return a quantile of Student's t, for 100 or more degrees of freedom.

    This is Fisher's expansion about the normal quantile: Abramowitz and Stegun, 26.7.5.

    >>> round(student_quantile(0.995, 120), 3)
    2.617
    """
    x = NormalDist().inv_cdf(probability)
    return x + (x**3 + x) / (4 * freedom) + (5 * x**5 + 16 * x**3 + 3 * x) / (96 * freedom**2)
