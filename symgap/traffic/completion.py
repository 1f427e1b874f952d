"""V: from the outcome of a first attempt to the end of the service, and to the lag that it leaves.

Once the road is clear up to a threshold, a driver with that gap merges. One with a longer gap is in
Lemma 1's position again, with the threshold for his lag. A driver who has failed goes on to his retries.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import add

import numpy as np

from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array, as_array
from symgap.numeric.blocks import Groups, joined, row_sums, times
from symgap.numeric.series import Series, concatenate
from symgap.traffic import factors
from symgap.traffic.lags import LagFunction, Lags
from symgap.traffic.outcomes import Outcomes
from symgap.traffic.retry_sums import Retries, attempts_that_count
from symgap.traffic.samples import Samples


@dataclass(frozen=True)
class Paths:
    """V at some s, kept apart by the way in which the service goes on: at once, or at some retry.

    The transform from an outcome to a type of the first attempt is `at_once`. That to a later type is
    `to_retries`, times `reach` for its attempt, times the chance of drawing its gap and succeeding.
    """

    at_once: Series
    """For each type of the first attempt, from its threshold until it has merged."""
    to_retries: Series
    """From each outcome to each profile's second attempt. The merging time is counted here."""
    retries: Sequence[Retries]
    """For each profile, the attempts that count at this s."""
    reach: list[Series]
    """For each profile, from the second attempt to each retry."""


class Completion:
    """V: for each outcome, the transform of the rest of the service, jointly with the lag that it leaves.

    It has two forms. `Paths` keeps the drivers' types apart, as f(0) and P(J) by type need. `Lags` adds
    up the types whose lags share a cell, which is all that the next driver's first attempt can tell apart.
    `attempts` has the number of attempts that are kept for each profile.
    """

    def __init__(self, samples: Samples, attempts: Sequence[int], one: LagFunction) -> None:
        self._samples, self._one, outcomes = samples, one, samples.outcomes
        self.retries = [
            Retries(samples, r, count, one) for r, count in zip(outcomes.profiles, attempts, strict=True)
        ]

        self.lags = samples.listed(lambda model: [kind.lag for kind in model.first])
        """For each type of the first attempt, as are `cells` and `outcomes`."""
        self.cells = np.array([outcomes.cells.of(kind.lag) for kind in outcomes.first])
        self.outcomes = np.array(outcomes.success)
        self._by_outcome_and_cell = Groups((self.outcomes, self.cells), (outcomes.size, len(outcomes.cells)))

        self._thresholds = samples.listed(lambda model: [model.thresholds[x] for x in model.success])
        self._shortfalls = samples.listed(lambda model: [kind.gap for kind in model.first]) - self._thresholds
        self._weights = samples.listed(lambda model: _given(model, model.success))
        self._accepted = self._weights * factors.clear(samples.road, self._shortfalls)

        self._merging_times = samples.listed(lambda model: [x.merging_time for x in model.profiles.values()])
        self._profiles = np.searchsorted(list(outcomes.profiles), [kind.profile for kind in outcomes.first])
        shape = (outcomes.size, len(outcomes.profiles))
        self._by_profile = Groups((self.outcomes, self._profiles), shape)
        self._failed = Groups((np.array(outcomes.failure), self._profiles), shape).sum(
            samples.listed(lambda model: _given(model, model.failure)) * samples.identity
        )

    def paths(self, discount: LagFunction) -> Paths:
        """V at the s of this function exp(−sy), by Lemma 1.

        Given an outcome, the driver has one of the first gaps that share it. If the road was clear up to
        the threshold, he merges if it stays clear for the rest of his gap, and otherwise fails *late*. Late
        failures and the outcomes that are failures both lead to his profile's second attempt.
        """
        merging, retries = self.merging(discount.s), self._retries_at(discount.s)
        return Paths(
            self._accepted * merging[..., self._profiles, :, :],
            joined(self._to_retries(discount.s) * merging[..., None, :, :, :]),
            retries,
            [each.reach(discount) for each in retries],
        )

    def _retries_at(self, s: Series) -> Sequence[Retries]:
        count = attempts_that_count(self._samples, s, max(x.count for x in self.retries))
        return [x.with_count(count) if count < x.count else x for x in self.retries]

    def merging(self, s: Series) -> Series:
        """The transform of each profile's merging time."""
        return factors.merging(self._samples.road, s, self._merging_times)

    def _to_retries(self, s: Series) -> Series:
        late = self._weights * factors.first_failure(
            self._samples.road, s, self._thresholds, self._shortfalls
        )
        return self._failed + self._by_profile.sum(late)

    @cached_property
    def passes(self) -> Array:
        """The matrix that takes each outcome in which a driver passes on his lag to his profile."""
        outcomes = self._samples.outcomes
        owners = [
            *[-1] * len(outcomes.thresholds),
            *outcomes.passing,
            *[-1] * (outcomes.size - outcomes.first_failure),
        ]
        is_own = np.equal.outer(owners, [*outcomes.profiles]).repeat(self._samples.phases, axis=0)
        return as_array(self._samples.arithmetic.array([0, 1])[is_own.astype(int)])

    @cached_property
    def at_once(self) -> Series:
        """From each outcome, the probability of merging at once, with a column for each profile."""
        return joined(row_sums(self._by_profile.sum(self._accepted))) + self.passes

    def by_profile(
        self, s: Series, retries: Sequence[Retries], reach: Sequence[Series], z: Series | None = None
    ) -> Series:
        """V·1 without the merging time, with a column for each profile. `z` marks each attempt."""
        ends = [
            row_sums(x.table(reached, self._one))[..., None, :, :]
            for x, reached in zip(retries, reach, strict=True)
        ]
        later = joined(self._to_retries(s) @ concatenate(ends, axis=-3)[..., None, :, :, :])
        return self.at_once + later if z is None else z[..., 0] * (self.at_once + z[..., 0] * later)

    def lags_left(self, paths: Paths, uses: int = 1) -> Lags:
        """V as a distribution of the lag for each outcome and phase. `Retries.table` explains `uses`."""
        return (
            self.lags_at_once(paths.at_once) + paths.to_retries @ _later(paths.retries, paths.reach, uses)
        ).cached()

    def lags_at_once(self, at_once: Series) -> Lags:
        """The part of V in which the first attempt succeeds."""
        return Lags(
            lambda f: joined(self._by_outcome_and_cell.sum(times(at_once, f.at(self.lags, self.cells))))
        )

    def taylor_coefficients(self, paths: Paths, count: int) -> list[Lags]:
        """The first terms of a V that is a series, each as `Lags`.

        `Lags` cannot hold that series itself, because its tables may be series in another variable. So
        the product of `to_retries` and `reach` is multiplied out here, term by term.
        """
        later = [
            _later(paths.retries, [x.coefficient(n) for x in paths.reach]).cached() for n in range(count)
        ]
        return [
            reduce(
                add,
                (paths.to_retries.coefficient(a) @ later[n - a] for a in range(n + 1)),
                self.lags_at_once(paths.at_once.coefficient(n)),
            ).cached()
            for n in range(count)
        ]


def _later(retries: Sequence[Retries], reach: Sequence[Series], uses: int = 1) -> Lags:
    pairs = list(zip(retries, reach, strict=True))
    return Lags(lambda f: concatenate([each.table(reached, f, uses) for each, reached in pairs], axis=-2))


def _given(model: Outcomes, outcomes: Sequence[int]) -> list[Fraction]:
    """The probability of each first gap among those that share its outcome."""
    return [kind.weight / model.weights[x] for kind, x in zip(model.first, outcomes, strict=True)]
