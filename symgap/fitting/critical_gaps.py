"""The lognormal law of the critical gap that makes the drivers' decisions most likely.

A consistent driver's critical gap lies above the longest gap that he rejected, and at or below the one that
he accepted. Troutbeck's method maximises the product of F(accepted) − F(longest rejected) over the drivers.
A point of the likelihood starts with μ and log σ, for the mean and the deviation of the gap's logarithm.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from symgap.errors import InputError
from symgap.fitting.likelihood import SIGNIFICANCE, FittedValue, Maximum, covariance, maximise, with_error
from symgap.fitting.reading.decisions import FEWEST_DRIVERS, Decisions
from symgap.fitting.reading.sheet import Floats, Integers

_BOUNDS = [(math.log(1e-2), math.log(1e4)), (math.log(1e-3), math.log(3))]
_LEAST_IMPATIENCE = 0.05
# The share of inconsistent drivers stays above 0, so that no driver's decisions are ever impossible.
_INCONSISTENT = (1e-6, 1.0)
# Where the likelihood at α = 1 is rough, a start on either side of the peak finds it.
_IMPATIENCE_STARTS = (0.97, 0.75)
_FAR = 35.0


class ImpatienceTest(NamedTuple):
    """The estimate of α, and the p-value of α = 1 by the ratio of the likelihoods."""

    estimate: FittedValue
    p_value: float
    inconsistent_share: float
    """The estimated share of the drivers who draw their gap afresh at each attempt."""

    @property
    def is_supported(self) -> bool:
        """Whether the data reject α = 1."""
        return self.p_value < SIGNIFICANCE


@dataclass(frozen=True, eq=False)
class LognormalFit:
    """A fitted law of the first critical gap, before any cut."""

    log_mean: float
    log_deviation: float
    covariance: Floats
    """That of μ and log σ, and of α if that is below 1."""
    log_likelihood: float
    intervals: Floats
    """For each driver who agrees with the model, the bounds on his first gap, as two rows."""
    contradicting: Integers
    """The indices of the other drivers."""
    impatience: ImpatienceTest | None = None

    @property
    def mean(self) -> FittedValue:
        """The mean of the gap, exp(μ + σ²/2)."""
        mean = math.exp(self.log_mean + self.log_deviation**2 / 2)
        return with_error(mean, [mean, mean * self.log_deviation**2], self.covariance[:2, :2])

    @property
    def deviation(self) -> FittedValue:
        """The standard deviation of the gap, which is its mean times √(exp σ² − 1)."""
        variance = self.log_deviation**2
        value = self.mean.value * math.expm1(variance) ** 0.5
        slope = value * variance * (1 - 1 / math.expm1(-variance))
        return with_error(value, [value, slope], self.covariance[:2, :2])

    @property
    def alpha(self) -> float:
        """The impatience that goes with the law. It is 1 unless it was fitted, and the data support it."""
        return self.impatience.estimate.value if self.impatience and self.impatience.is_supported else 1.0

    def moved(self, step: Floats) -> "LognormalFit":
        """The fit at its point less a step in μ, log σ and perhaps α."""
        test = self.impatience
        if test and len(step) > 2:
            test = test._replace(estimate=FittedValue(float(np.clip(self.alpha - step[2], 0, 1))))
        spread = self.log_deviation * math.exp(-step[1])
        return replace(self, log_mean=self.log_mean - step[0], log_deviation=spread, impatience=test)

    def below(self, gaps: Floats | float) -> Floats:
        """The distribution function."""
        return np.asarray(ndtr(_scores(gaps, self.log_mean, self.log_deviation)))

    def quantile(self, share: float) -> float:
        """The gap that this share of the drivers would accept."""
        return math.exp(self.log_mean + self.log_deviation * ndtri(share))


def troutbeck(decisions: Decisions) -> LognormalFit:
    """Fit the law to consistent drivers without impatience. Those who contradict that are left out.

    A driver whose two bounds are equal, as happens in rounded data, counts by the density there.
    """
    bounds = _bounds(decisions, decisions.gaps)
    agrees = bounds[0] <= bounds[1]
    best, matrix = _interval_fit(bounds[:, agrees], len(agrees) - int(agrees.sum()))
    return _fitted(best, matrix, bounds)


def with_impatience(decisions: Decisions, merging_time: float, attempts: int | None) -> LognormalFit:
    """Fit the law together with α of (5.1). If the data do not support α < 1, the law is Troutbeck's.

    At attempt i a driver with the first gap u needs Δ + αⁱ⁻¹(u − Δ). So for a given α each offered gap
    stands for a first gap, and those bound u as before. But then one driver who rejected a long gap by
    mistake would force α down. So a share ε of the drivers, which is fitted too, may be inconsistent: they
    draw afresh at each attempt, and can make any decisions. The test of α = 1 has that share on both sides.
    """
    if not decisions.is_complete:
        raise InputError(
            "impatience shows only in the order of a driver's gaps: "
            "give a row for each offered gap, in order, with the accepted one last"
        )
    likelihood = _ImpatientDrivers(decisions, merging_time, attempts)
    bounds = _bounds(decisions, decisions.gaps)
    start, size = _interval_fit(np.minimum(bounds, bounds[1]), 0)[0].point, len(decisions.firsts)
    shares = tuple(np.log(_INCONSISTENT))
    patient = maximise(likelihood, [[*start, 1, -3]], [*_BOUNDS, (1, 1), shares], size)
    starts = [[*patient.point[:2], alpha, -3] for alpha in _IMPATIENCE_STARTS]
    best = maximise(likelihood, starts, [*_BOUNDS, (_LEAST_IMPATIENCE, 1), shares], size)
    best = max(best, patient, key=lambda maximum: maximum.log_likelihood)
    # α = 1 lies on the edge, so the signed root of the ratio is normal and the test has one side.
    p_value = float(ndtr(-math.sqrt(2 * (best.log_likelihood - patient.log_likelihood))))
    alpha, share = float(best.point[2]), math.exp(best.point[3])
    test = ImpatienceTest(FittedValue(alpha), p_value, share)
    if not test.is_supported:
        return replace(troutbeck(decisions), impatience=test)
    # The likelihood has kinks in α, so the steps are a fair part of a standard error.
    steps = np.array([0.3, 1, 0.3 * alpha, share**-0.5]) / size**0.5
    matrix = covariance(likelihood, best.point, steps) if 2 / size < share < 0.9 else None
    if matrix is None:
        # The share has no peak of its own, as near either end of its range, and counts as known.
        matrix = covariance(lambda x: likelihood(np.append(x, best.point[3])), best.point[:3], steps[:3])
    if matrix is None:
        raise InputError(
            "the decisions do not tell impatience from the spread of the gaps: observe more drivers"
        )
    fit = _fitted(best, matrix[:3, :3], _bounds(decisions, likelihood.first_gaps(alpha)))
    return replace(fit, impatience=test._replace(estimate=FittedValue(alpha, float(matrix[2, 2]) ** 0.5)))


class _ImpatientDrivers:
    """The logarithm of the likelihood at the point (μ, log σ, α, log ε)."""

    def __init__(self, decisions: Decisions, merging_time: float, attempts: int | None) -> None:
        self._decisions, self._merging_time = decisions, merging_time
        self._shrinkings = np.minimum(decisions.attempts, attempts - 1) if attempts else decisions.attempts
        # The deviation of the error in the difference of two rounded gaps.
        self._rounding = max(decisions.step, 1e-3) / 6**0.5

    def _stretches(self, alpha: float) -> Floats:
        """How much a second of each offered gap counts for. A gap below Δ is not shrunk by (5.1)."""
        powers = np.minimum(-math.log(alpha) * self._shrinkings, _FAR)
        return np.asarray(np.exp(powers * (self._decisions.gaps > self._merging_time)))

    def first_gaps(self, alpha: float) -> Floats:
        """For each offered gap, the longest first gap with which a driver would accept it."""
        return self._merging_time + (self._decisions.gaps - self._merging_time) * self._stretches(alpha)

    def __call__(self, point: Floats) -> float:
        decisions, centre, spread, share = self._decisions, point[0], math.exp(point[1]), math.exp(point[3])
        gaps = self.first_gaps(point[2])
        scores = _scores(gaps, centre, spread)
        afresh = np.add.reduceat(log_ndtr(np.where(decisions.accepted, scores, -scores)), decisions.firsts)
        bounds = _bounds(decisions, gaps)
        low, high = _scores(bounds, centre, spread)
        mass = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
        # Rounding can close a narrow interval or reverse it. Its mass is then E[max(mass + error, 0)].
        stretch = np.maximum.reduceat(self._stretches(point[2]), decisions.firsts)
        error = self._rounding * stretch * _normal_density(high) / (spread * bounds[1]) + 1e-300
        ratio = np.clip(mass, -_FAR * error, _FAR * error) / error
        mass = np.maximum(mass * ndtr(ratio) + error * _normal_density(ratio), 0)
        return float(np.logaddexp(np.log(abs(1 - share) * mass + 1e-300), point[3] + afresh).sum())


def _bounds(decisions: Decisions, gaps: Floats) -> Floats:
    """Each driver's longest rejected gap, or 0, and his accepted one, or infinity."""
    rejected = np.maximum.reduceat(np.where(decisions.accepted, 0, gaps), decisions.firsts)
    return np.array(
        [rejected, np.minimum.reduceat(np.where(decisions.accepted, gaps, np.inf), decisions.firsts)]
    )


def _interval_fit(bounds: Floats, left_out: int) -> tuple[Maximum, Floats]:
    """The maximum for gaps that are known to lie between these bounds, and its covariance."""
    _require_overlap(bounds, left_out)
    is_exact = bounds[0] == bounds[1]
    exact, intervals = bounds[0, is_exact], bounds[:, ~is_exact]

    def likelihood(point: Floats) -> float:
        centre, spread = point[0], math.exp(point[1])
        low, high = _scores(intervals, centre, spread)
        # The mass is taken from the nearer tail, where it keeps its digits.
        low, high = log_ndtr(np.where(low + high > 0, [-high, -low], [low, high]))
        densities = -(_scores(exact, centre, spread) ** 2) / 2 - np.log(exact * spread * math.tau**0.5)
        return float((high + np.log(1e-300 - np.expm1(low - high))).sum() + densities.sum())

    start = [float(np.log(np.median(bounds[(bounds > 0) & (bounds < np.inf)]))), math.log(0.3)]
    best = maximise(likelihood, [start], _BOUNDS, bounds.shape[1])
    matrix = covariance(likelihood, best.point, np.array([math.exp(best.point[1]), 1]) / 1000)
    if matrix is None or matrix[1, 1] > 1 or np.isclose(best.point[:, None], _BOUNDS).any():
        raise InputError(
            "the decisions do not fix the spread of the critical gap: check that the accepted gaps are "
            "on the whole the longer ones, or observe more drivers"
        )
    return best, matrix


def _require_overlap(bounds: Floats, left_out: int) -> None:
    (rejected, accepted), others = bounds, f" besides {left_out:,} who contradict the model" * bool(left_out)
    if len(rejected) < FEWEST_DRIVERS:
        raise InputError(
            f"there are too few drivers: {len(rejected)}{others}. A fit needs at least {FEWEST_DRIVERS}"
        )
    if not rejected.any():
        raise InputError(
            f"no driver rejected a gap{others}, so nothing bounds the critical gap from below: "
            "record the rejected gaps too"
        )
    if np.isinf(accepted).all():
        raise InputError(
            f"no driver accepted a gap{others}, so nothing bounds the critical gap from above: "
            "record the accepted gaps too"
        )
    if rejected.max() <= accepted.min():
        raise InputError(
            f"the rejected and the accepted gaps do not overlap{others}, so the spread has no estimate: one "
            f"critical gap from {rejected.max():g} to {accepted.min():g} s explains every driver. "
            "Give that in the scenario, or observe more drivers"
        )


def _fitted(best: Maximum, matrix: Floats, bounds: Floats) -> LognormalFit:
    agrees, centre, spread = bounds[0] <= bounds[1], float(best.point[0]), math.exp(best.point[1])
    return LognormalFit(
        centre, spread, matrix, best.log_likelihood, bounds[:, agrees], np.flatnonzero(~agrees)
    )


def _scores(gaps: Floats | float, centre: float, spread: float) -> Floats:
    """The gaps' logarithms in deviations from their mean. Those of 0 and infinity are finite, but far out."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.clip((np.log(gaps) - centre) / spread, -1e5, 1e5))


def _normal_density(scores: Floats) -> Floats:
    return np.asarray(np.exp(-(scores**2) / 2) / math.tau**0.5)
