"""U: from the lag that a driver is given to the outcome of his first attempt (Lemma 1 and Theorem 1).

For a lag y in a cell below a threshold θ, the road is clear up to θ with the probability

    clear(upper end of the cell − y) · clear(θ − upper end of the cell),

and `attempt.failure` is linear in that and in exp(−sy). In a cell above θ, the gap fits. So U is a
matrix of coefficients for each `LagFunction`, by which that function's table is multiplied.
"""

from fractions import Fraction

import numpy as np

from symgap.numeric.blocks import Groups, joined, side_by_side
from symgap.numeric.series import Series, concatenate
from symgap.traffic import factors
from symgap.traffic.arrival import AfterIdling
from symgap.traffic.outcomes import Outcomes
from symgap.traffic.samples import Samples


class FirstAttempt:
    """The coefficients of U. Their rows are cells and their columns outcomes, each split by phase.

    By the function of the lag that they multiply, they are for these drivers:

    - The constant: the gap fits in every lag of the cell, so he succeeds for certain.
    - The clear road: it does not fit, and the road stays clear from the cell's upper end to the threshold.
      That is a success, and it is also the term that a failure subtracts.
    - exp(−sy): it does not fit, and he waits for the next vehicle. That is the other term of a failure.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples, outcomes = samples, samples.outcomes
        cells, count = outcomes.cells, len(outcomes.thresholds)
        self._thresholds = samples.listed(lambda model: model.thresholds)
        weights = samples.listed(lambda model: model.weights[:count])
        self._success_weights = side_by_side(weights.map(lambda x: x.repeat(samples.phases, axis=-1)))
        self._failure_weights = samples.listed(_failure_weights)

        below = np.arange(len(cells))[:, None] <= np.array([cells.of(gap) for gap in outcomes.thresholds])
        cell, threshold = np.nonzero(below)
        shortfalls = self._thresholds[..., threshold, :, :] - samples.uppers[..., cell, :, :]
        cleared = Groups((cell, threshold), below.shape).sum(factors.clear(samples.road, shortfalls))
        self._cleared = joined(cleared)

        zero_or_one = samples.arithmetic.array([0, 1])
        self._may_fail = (zero_or_one[below.astype(int)] @ self._failure_weights[..., 0, 0])[..., None, None]
        forgets = ~below & np.array([gap in cells.forgetful for gap in outcomes.thresholds])
        fitted = weights[..., None, :, :, :] * zero_or_one[forgets.astype(int)][..., None, None]
        self.of_one = joined(fitted * samples.identity)
        """The coefficients of the constant, for the thresholds. They are the drivers who forget."""
        self._successes = self._cleared * self._success_weights
        self._cleared_on_arrival: dict[AfterIdling, Series] = {}

    def failure_per_success(self, s: Series) -> Series:
        """From the road being clear up to each threshold, to that term in each outcome that is a failure."""
        coefficients = factors.failure_per_success(self._samples.road, s, self._thresholds)
        return joined(coefficients[..., None, :, :] * self._failure_weights)

    def of_clear(self, per_success: Series) -> tuple[Series, Series]:
        """The coefficients of the probability of a clear road: for the thresholds, and for the failures."""
        return self._successes, self._cleared @ per_success

    def of_discount(self, s: Series) -> Series:
        """The coefficients of exp(−sy), for the failures."""
        return joined(factors.failure_per_discount(self._samples.road, s)[..., None, :, :] * self._may_fail)

    def without_lag(self, outlook: AfterIdling, s: Series, per_success: Series) -> Series:
        """The rows of U for a driver who arrives after the lag has run out, by the phase at its end.

        This is the term of (4.7) with no lag. Its successes and failures are put together as for a queued
        driver, from the stream's outlook at the moment when he comes. He has nothing to pass on.
        """
        if outlook not in self._cleared_on_arrival:
            self._cleared_on_arrival[outlook] = side_by_side(outlook.success(self._thresholds))
        samples, cleared = self._samples, self._cleared_on_arrival[outlook]
        weights = self._failure_weights.map(lambda x: x.sum(axis=-4))
        failures = side_by_side(outlook.next_vehicle(s) * weights)
        passed_on = [0 * samples.identity] * len(samples.outcomes.passing)
        return concatenate([cleared * self._success_weights, *passed_on, failures + cleared @ per_success])


def _failure_weights(outcomes: Outcomes) -> list[list[Fraction]]:
    """For each threshold, the probability of having it as one's gap, split by the outcome of a failure."""
    table = [[Fraction(0)] * (outcomes.size - outcomes.first_failure) for _ in outcomes.thresholds]
    for kind, success, failure in zip(outcomes.first, outcomes.success, outcomes.failure, strict=True):
        table[success][failure - outcomes.first_failure] += kind.weight
    return table
