"""Lemma 1 and Theorem 1 in factored form, for the queue solver.

V takes an outcome of the first attempt to the type finally reached, and U takes that type's lag to
the next driver's outcome. The thresholds of `layout` cut the lags into *regions*. Within one, U is
a sum of exponentials in the lag, so VU needs only V's sums of exp(rate·lag) over each region.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from operator import add
from typing import Any

import numpy as np
from sympy import Expr

from symgap.analysis.factors import CONSTANT, DISCOUNTED, GROWING, IDLING, Term, factors
from symgap.analysis.first_attempt import FirstAttempt
from symgap.analysis.layout import Layout
from symgap.analysis.retries import Retries
from symgap.analysis.truncation import attempts_needed
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.numeric.series import Series, concatenate
from symgap.scenario import Scenario

Coefficients = Iterable[tuple[Term, Series]]


@dataclass(frozen=True)
class Exponentials:
    """exp(rate·lag) for each first-attempt type, and `Retries.accepted` for each profile."""

    first: Series
    later: list[Series]


@dataclass(frozen=True)
class Completion:
    """V at some s."""

    at_once: Series
    """For each first-attempt type, from its own outcome."""
    to_retries: Series
    """From each outcome to each profile's second attempt, the merging time included."""
    reach: list[Series]


class GapKernel:
    """The kernel at some major flows and platoon rates, per second, which make up the sample axis."""

    def __init__(
        self,
        scenario: Scenario,
        layout: Layout,
        arithmetic: Arithmetic,
        major: Sequence[Fraction],
        minor: Sequence[Fraction],
        spare_attempts: int = 0,
    ) -> None:
        self.layout, self.arithmetic = layout, arithmetic
        self.factors = factors(not major[0])
        self.q = Series.constant(arithmetic, arithmetic.samples(major)[:, None])
        self.rate = arithmetic.samples(minor, stream=1)
        self.thresholds = self.constant(layout.thresholds)
        self.regions = len(layout.thresholds) + 1
        self.first_attempt = FirstAttempt(self.factors, self.q, layout, self.regions_of)
        self.retries = []
        for profile in (scenario.profiles[r] for r in layout.profiles):
            count = attempts_needed(profile, scenario.attempts, max(major), arithmetic.tail_accuracy)
            count += spare_attempts if major[0] else 0
            self.retries.append(
                Retries(
                    self.factors, self.q, profile, count, self.regions_of, self.regions, scenario.attempts
                )
            )
        types = sum(len(retries.lags.value) for retries in self.retries)
        self.cost = len(self.q.value) * (types + 4 * layout.size**2)
        # Cached methods would form a cycle, which keeps a sweep's large arrays until the next collection.
        self._exponentials: dict[Expr, Exponentials] = {}
        self._sums: dict[tuple[bool, Expr], Series] = {}

    def constant(self, values: Any) -> Series:
        return Series.constant(self.arithmetic, self.arithmetic.array(values))

    def regions_of(self, lags: Array) -> Array:
        """The number of thresholds below each lag. At a tie both branches agree, so rounding is harmless."""
        return np.minimum(
            np.searchsorted(self.thresholds.value, lags), self.regions - 1 - self.layout.has_long_gaps
        )

    def at(self, s: Series) -> "GapBlocks":
        return GapBlocks(self, s[..., None])

    def exponentials(self, rate: Series | None) -> Exponentials:
        first = (self.first_attempt.lags * (0 if rate is None else rate)).exp()
        return Exponentials(first, [retries.accepted(rate) for retries in self.retries])

    def _steady_exponentials(self, rate: Expr) -> Exponentials:
        if rate not in self._exponentials:
            values = {CONSTANT: None, GROWING: self.q, IDLING: -self.lam}
            self._exponentials[rate] = self.exponentials(values[rate])
        return self._exponentials[rate]

    @property
    def lam(self) -> Series:
        return Series.constant(self.arithmetic, self.rate[:, None])

    def completion(self, s: Series, discounted: Exponentials) -> Completion:
        reach = [retries.reach(s, part) for retries, part in zip(self.retries, discounted.later, strict=True)]
        return Completion(*self.first_attempt.completion(s), reach)

    @cached_property
    def completion_at_zero(self) -> Completion:
        return self.completion(self.constant([[0]]), self._steady_exponentials(CONSTANT))

    @cached_property
    def completion_at_rate(self) -> Completion:
        return self.completion(self.lam, self._steady_exponentials(IDLING))

    def lag_sums(self, completion: Completion, exponentials: Exponentials | Expr) -> Series:
        """Σ V·exp(rate·lag) by outcome and region."""
        if not isinstance(exponentials, Exponentials):
            exponentials = self._steady_exponentials(exponentials)
        parts = zip(self.retries, completion.reach, exponentials.later, strict=True)
        later = concatenate([retries.by_region(*both)[..., None, :] for retries, *both in parts], axis=-2)
        return (
            self.first_attempt.groups.dot(completion.at_once, exponentials.first)
            + completion.to_retries @ later
        )

    def steady_sums(self, emptied: bool, rate: Expr) -> Series:
        """The lag sums of V(λ), or of V(0), at a rate that does not depend on s."""
        if (emptied, rate) not in self._sums:
            completion = self.completion_at_rate if emptied else self.completion_at_zero
            self._sums[emptied, rate] = self.lag_sums(completion, rate)
        return self._sums[emptied, rate]

    def respond(self, coefficients: Coefficients, sums: Callable[[Expr], Series]) -> Series:
        """VU, from U's coefficients and V's lag sums."""
        parts: dict[bool, list[Series]] = {True: [], False: []}
        for term, coefficient in coefficients:
            covered = sums(term.rate).map(_above_each_threshold if term.fits else _up_to_each_threshold)
            parts[term.succeeds].append(covered * coefficient[..., None, :])
        successes, failures = (reduce(add, parts[succeeds]) for succeeds in (True, False))
        return concatenate(
            [successes * self.first_attempt.success_weights, failures @ self.first_attempt.failure_weights]
        )


def _up_to_each_threshold(sums: Array) -> Array:
    return np.cumsum(sums[..., :-1], axis=-1)


def _above_each_threshold(sums: Array) -> Array:
    return np.cumsum(sums[..., :0:-1], axis=-1)[..., ::-1]


@dataclass
class GapBlocks:
    kernel: GapKernel
    s: Series

    @cached_property
    def _discounted(self) -> Exponentials:
        return self.kernel.exponentials(-self.s)

    @cached_property
    def _completion(self) -> Completion:
        return self.kernel.completion(self.s, self._discounted)

    @cached_property
    def coefficients(self) -> Coefficients:
        return list(self.kernel.factors.queued(self.s, self.kernel.q, self.kernel.thresholds))

    @cached_property
    def _own_sums(self) -> Callable[[Expr], Series]:
        kernel, completion, discounted = self.kernel, self._completion, self._discounted
        return cache(lambda rate: kernel.lag_sums(completion, discounted if rate == DISCOUNTED else rate))

    def steady_sums(self, *, emptied: bool) -> Callable[[Expr], Series]:
        """The lag sums of V(λ), or of V(0)."""
        kernel = self.kernel
        own = kernel.lag_sums(
            kernel.completion_at_rate if emptied else kernel.completion_at_zero, self._discounted
        )
        return lambda rate: own if rate == DISCOUNTED else kernel.steady_sums(emptied, rate)

    @cached_property
    def _emptied_sums(self) -> Callable[[Expr], Series]:
        return self.steady_sums(emptied=True)

    @cached_property
    def cycle(self) -> Series:
        return self.kernel.respond(self.coefficients, self._own_sums)

    @cached_property
    def finish(self) -> Series:
        return self._own_sums(CONSTANT).map(lambda term: term.sum(axis=-1, keepdims=True))

    @cached_property
    def queued(self) -> Series:
        return self.kernel.respond(self.coefficients, self.steady_sums(emptied=False))

    @cached_property
    def emptied(self) -> Series:
        return self.kernel.respond(self.coefficients, self._emptied_sums)

    @cached_property
    def first(self) -> Series:
        kernel = self.kernel
        return kernel.respond(
            kernel.factors.first(self.s, kernel.q, kernel.thresholds, kernel.lam), self._emptied_sums
        )
