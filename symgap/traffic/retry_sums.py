"""One profile's attempts after the first, in time linear in their number.

The fold is `symbolic.retries.reach`. This module gives it rows of numbers, and adds up the types that
end at each attempt into tables of their lags.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from math import ceil, inf, log2, log10
from typing import Any, Self

import numpy as np
from sympy import Expr

from symgap.errors import PrecisionError
from symgap.numeric.arithmetic import Array, Double
from symgap.numeric.blocks import Groups, side_by_side, times
from symgap.numeric.series import Series, concatenate
from symgap.symbolic import symbols
from symgap.symbolic.attempt import impatient_gap, lag_left
from symgap.symbolic.retries import reach
from symgap.traffic import factors
from symgap.traffic.factors import MajorRoad
from symgap.traffic.lags import LagFunction, Lags
from symgap.traffic.outcomes import Outcomes, critical_gap, keeps_shrinking, listed_attempts
from symgap.traffic.samples import Samples

_MANY_ATTEMPTS = 16


@dataclass(frozen=True)
class _NumericRow:
    """A `RetryRow` of matrices. The last failure is not among its entries: formulas of it are compiled."""

    entries: Series
    of_last: Callable[[Callable[[Expr], Expr]], Series]

    def earlier_products(self) -> Self:
        products = self.entries.running_products()
        return replace(self, entries=concatenate([products.identity()[..., None, :, :], products], axis=-3))

    def times_at_last(self, formula: Callable[[Expr], Expr], argument: Self) -> Self:
        last = self.entries[..., -1:, :, :] @ argument.of_last(formula)
        return replace(self, entries=concatenate([self.entries[..., :-1, :, :], last], axis=-3))


def reach_of_retries(
    road: MajorRoad,
    s: Series,
    merging_time: Series,
    sums: Series,
    z: Series | None = None,
    of_last: Callable[[Callable[[Expr], Expr]], Series] | None = None,
) -> Series:
    """For each retry, the transform of the time until it starts, with a factor z for each failure if given.

    `sums` lists the mean of P(success)·exp(−s·lag) at each retry. `of_last` replaces the repetitions.
    """
    arguments, marks = (road, s, merging_time), {} if z is None else {symbols.z: z}

    def repeated(formula: Callable[[Expr], Expr]) -> Series:
        return factors.of_retry_failure(formula, *marks)(*arguments, sums[..., -1:, :, :], *marks.values())

    earlier = sums[..., :-1, :, :]
    failures = factors.retry_failure(*arguments, earlier) if earlier.terms.size else earlier
    return reach(_NumericRow(failures if z is None else z * failures, of_last or repeated)).entries


class Retries:
    """The types (i, k, r) of profile r for the attempts i = 2 to `count`, of which the last repeats.

    A retry starts just after a major vehicle, so nothing here depends on the lag or on the queue.

    1. Each type gets its gap by (5.1), the cell of its lag, and its chance of being drawn and succeeding.
    2. `reach` adds these up by attempt, which gives each retry's failure, and folds over the failures.
    3. `table` weighs each type by the transform of reaching its attempt, and adds them up by cell.

    If the gaps would still shrink after `count`, a proof puts a `Remainder` in place of the repetitions.
    """

    def __init__(self, samples: Samples, r: int, count: int, one: LagFunction) -> None:
        self._samples, self.count, profile = samples, count, samples.outcomes.profiles[r]
        self.with_count = cache(lambda other: Retries(samples, r, other, one))
        """The same drivers, with another attempt for the one that repeats."""
        self._merging_time = samples.listed(lambda model: [model.profiles[r].merging_time])
        rows = np.minimum(np.arange(1, count), (samples.outcomes.scenario.attempts or count) - 1)
        width = len(profile.rows[0])

        def exact_lag(model: Outcomes, index: int) -> Fraction:
            gap = critical_gap(model.profiles[r], int(rows[index // width]), index % width)
            return Fraction(lag_left(gap, model.profiles[r].merging_time))

        def in_floats(values: Callable[[Outcomes], Any]) -> Array:
            return np.array([values(model) for model in samples.models], dtype=float)

        _, approximate, chances = gap_table(in_floats, r, rows)
        types, self.cells, is_there = samples.in_cells(approximate, exact_lag, chances > 0)
        gaps, self.lags, probabilities = (
            samples.constant(x[:, types, None, None]) for x in gap_table(samples.array, r, rows)
        )
        if not is_there.all():
            probabilities = probabilities * samples.arithmetic.samples(is_there.tolist())[..., None, None]
        self.attempts, self.indices = np.divmod(types, width)
        """For each type, as are `cells` and `lags`, the retries before it and the index of its gap."""
        self.float_lags = approximate[:, types]
        self.exact_lag: Callable[[int], Fraction] = lambda index: exact_lag(
            samples.outcomes, int(types[index])
        )
        self._success = success = factors.retry_success(samples.road, gaps) * probabilities

        # Types that share their attempt and their cell are added up first.
        size, lags, cells = len(samples.outcomes.cells), self.lags, self.cells
        groups, group_of_type = np.unique(self.attempts * size + cells, return_inverse=True)
        by_group, self._attempt_of_group = Groups((group_of_type,), (len(groups),)), groups // size
        self._by_attempt = Groups((self._attempt_of_group,), (count - 1,))
        self._by_cell = Groups((groups % size,), (size,))
        self._accepted = Lags(lambda f: by_group.sum(times(success, f.at(lags, cells)))).cached().table

        self.is_cut = is_cut(samples.outcomes, r, count)
        self._log_to_shrink = (count - 1) * log10(profile.impatience) if self.is_cut else -inf
        self._remainder = None
        if samples.arithmetic.proves and self.is_cut:
            last = self._by_attempt.sum(self._accepted(one))[..., -1, :, :]
            self._remainder = Remainder(samples.arithmetic.array([max(profile.rows[0])]), last)

    def reach(self, discount: LagFunction, z: Series | None = None) -> Series:
        """For each retry, the transform of the time until it starts, at the s of this function exp(−sy).

        At s = 0, each failure may have a factor z.
        """
        sums = self._by_attempt.sum(self._accepted(discount))

        def bound(_: Callable[[Expr], Expr]) -> Series:
            assert self._remainder
            if z is None:
                return self._remainder.of_wait(discount.s, partial(self.last_failure, discount))
            return self._remainder.of_count(z)

        road, of_last = self._samples.road, bound if self._remainder else None
        return reach_of_retries(road, discount.s, self._merging_time, sums, z, of_last)

    def last_failure(self, discount: LagFunction) -> Series:
        """The failure of the last attempt that is kept."""
        sums = self._by_attempt.sum(self._accepted(discount))[..., -1:, :, :]
        return factors.retry_failure(self._samples.road, discount.s, self._merging_time, sums)

    def log_left_out(self, reached: Series) -> float:
        """For one real s, the logarithm of the error from the later attempts. A proof bounds them whole."""
        if not self.is_cut:
            return -inf
        arithmetic = self._samples.arithmetic
        sizes = (abs(x).upper() if arithmetic.proves else abs(x) for x in reached.value[..., -1, :, :].flat)
        size = max(map(arithmetic.midpoint, sizes))
        return (
            log10(size.numerator) - log10(size.denominator) + self._log_to_shrink * (not arithmetic.proves)
            if size
            else -inf
        )

    def table(self, reached: Series, f: LagFunction, uses: int = 1) -> Series:
        """The table of the lags that these types leave, given the transform of reaching each retry.

        In a proof, each cell gets the bound on the attempts left out, for so many uses of each lag.
        """
        blocks = self._by_cell.sum(reached[..., self._attempt_of_group, :, :] @ self._accepted(f))
        if self._remainder:
            blocks = blocks + reached[..., -1:, :, :] * self._remainder.of_lag(f.s) * uses
        return side_by_side(blocks)

    def by_type(self, reached: Series) -> Series:
        """The transform of ending in each type."""
        # In a proof, the last attempt's entry bounds the whole probability of each of its types.
        stands_for_later = (self.attempts == self.attempts[-1]) & bool(self._remainder)
        unknown = self._samples.arithmetic.within(
            self._samples.arithmetic.array(stands_for_later.astype(int))
        )
        return reached[..., self.attempts, :, :] @ (self._success + unknown[:, None, None])


def is_cut(outcomes: Outcomes, r: int, count: int) -> bool:
    """Whether profile r's gaps would still shrink after so many attempts."""
    scenario = outcomes.scenario
    return (
        bool(scenario.major_flow)
        and keeps_shrinking(outcomes.profiles[r])
        and count < (scenario.attempts or inf)
    )


def attempts_in(z: Series) -> int:
    """For a series about z = 0, the attempts that make all its terms exact. Otherwise 0."""
    return int(z.order) + 1 if z.order < inf and (z.value == 0).all() else 0


def attempts_that_count(samples: Samples, s: Series, most: int) -> int:
    """The attempts, up to so many, past which the transform of getting there is below the accuracy.

    A failure is a headway less a term in the passage, and at a high frequency both are small. Counts are
    rounded up to a few values, which many s then share.
    """
    arithmetic = samples.arithmetic
    if (
        most < _MANY_ATTEMPTS
        or s.order < inf
        or s.value.dtype != complex
        or not isinstance(arithmetic, Double)
    ):
        return most
    parts = (factor(samples.road, s).value for factor in (factors.headway, factors.failure_per_discount))
    bound = np.max(sum(abs(x).sum(axis=-1) for x in parts))
    if not 0 < bound < 1 or s.value.real.min() < 0:
        return most
    needed = min(arithmetic.accuracy, arithmetic.tail_accuracy) / -log10(bound)
    return min(2 + ceil(2 ** (ceil(3 * log2(needed)) / 3)), most)


def final_gaps(outcomes: Outcomes, r: int) -> list[tuple[Fraction, Fraction]]:
    """The gaps that profile r ends with or tends to, each with its probability."""
    profile, attempts = outcomes.profiles[r], outcomes.scenario.attempts
    last = attempts or max(listed_attempts(profile, None), 2)
    is_endless = attempts is None and profile.impatience < 1
    chances = enumerate(profile.probabilities_at(last))
    return [
        (profile.merging_time if is_endless else critical_gap(profile, last - 1, k), x) for k, x in chances
    ]


def final_failure(samples: Samples, r: int, s: Series) -> Series:
    """The failure of an attempt with those gaps, in the one scenario."""
    table = samples.listed(lambda model: final_gaps(model, r))
    gaps, chances = (table[..., side, :, :] for side in (0, 1))
    merging_time = samples.listed(lambda model: [model.profiles[r].merging_time])
    return failure_with(samples.road, s, merging_time, gaps, chances)


def failure_with(road: MajorRoad, s: Series, merging_time: Series, gaps: Series, chances: Series) -> Series:
    """The failure of a retry that draws from these gaps."""
    terms = factors.retry_success(road, gaps) * (chances * (-s * lag_left(gaps, merging_time)).exp())
    return factors.retry_failure(road, s, merging_time, terms.map(lambda x: x.sum(axis=-3, keepdims=True)))


def gap_table(array: Callable[[Callable[[Outcomes], Any]], Array], r: int, rows: Array) -> list[Array]:
    """Profile r's gaps, lags and probabilities after so many failures, with the axes (sample, type)."""
    count = int(rows[-1]) + 1
    listed, probabilities = (
        table[:, np.minimum(rows, table.shape[1] - 1)]
        for table in (
            array(lambda model: model.profiles[r].rows[:count]),
            array(lambda model: model.profiles[r].probabilities[:count]),
        )
    )
    merging_time = array(lambda model: [[model.profiles[r].merging_time]])
    gaps = impatient_gap(
        listed, merging_time, array(lambda model: [[model.profiles[r].impatience]]), rows[:, None] + 1
    )
    return [x.reshape(len(x), -1) for x in (gaps, lag_left(gaps, merging_time), probabilities)]


class Remainder:
    """A bound on all that happens from the last attempt kept on, for a proof (docs/proofs.md, section 2).

    From there no gap is longer than u, and every attempt succeeds with at least the probability p. A failure
    lasts at most u. So the time τ until the accepted gap is at most u times a geometric number G, for which
    E[Gⁿ] ≤ n!/pⁿ. About any s with Re s ≥ 0, the n-th Taylor coefficient of E[exp(−sτ); any event] is then
    at most (u/p)ⁿ in size. That of a function of the lag, which is at most u too, is at most uⁿ.

    At a real s < 0, no later failure exceeds that of the last attempt kept, F. So (I − F)⁻¹ bounds the wait.
    """

    def __init__(self, longest_gap: Array, successes: Series) -> None:
        self._longest_gap, self._phases = longest_gap, successes.terms.shape[-1]
        least = min(chance.lower() for chance in successes.value.sum(axis=-1).flat)
        if not least > 0:
            raise ZeroDivisionError("the chance of success could not be told from zero")
        self._least, self._ones = least, successes.arithmetic.array(np.ones((self._phases,) * 2, dtype=int))

    def of_wait(self, s: Series, last_failure: Callable[[], Series]) -> Series:
        """Balls that hold the transform of τ on any event, from each phase to each phase."""
        if not _is_negative(s):
            return _majorant(s, self._longest_gap / self._least) * self._ones
        failure = last_failure()
        sums = failure.identity().times_inverse(failure.identity() - failure) @ self._ones
        if not all(x > 0 for x in sums.value.flat):
            raise ZeroDivisionError("the attempts that were left out may have no sum")
        return sums.map(s.arithmetic.within)

    def of_count(self, z: Series) -> Series:
        """The same for z^G, with |z| ≤ 1 or as a series in t for z = exp(t)."""
        return (
            _majorant(z.log() if z.order < inf else 0 * z, z.arithmetic.array([1]) / self._least) * self._ones
        )

    def of_lag(self, s: Series) -> Series:
        """Balls that hold exp(−s·lag) or, for s = 0, any probability."""
        if _is_negative(s):
            return (-s * self._longest_gap).exp().map(s.arithmetic.within)
        return _majorant(s, self._longest_gap)


def _is_negative(s: Series) -> bool:
    return s.order == inf and all(point.imag == 0 and point.real < 0 for point in s.value.flat)


def _majorant(s: Series, scale: Array) -> Series:
    """Balls about 0 that hold each series in s whose n-th coefficient is at most scaleⁿ."""
    if not all(point.real >= 0 for point in s.value.flat):
        raise PrecisionError("the attempts that were left out have no bound where Re s < 0")
    sizes = np.abs(s.terms) * scale
    sizes[0] = s.arithmetic.array(0)
    geometric = 1 / (1 - Series(s.arithmetic, sizes, s.order))
    return geometric.map(lambda terms: s.arithmetic.within(terms, like=s.terms))
