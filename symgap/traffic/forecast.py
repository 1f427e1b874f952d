"""Estimates in floats that plan the work: the attempts that stand for N → ∞, and the digits at risk."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from symgap import limits
from symgap.errors import LimitError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import ARITHMETICS, Arithmetic, Array, Double, Numbers
from symgap.numeric.series import Series
from symgap.traffic import factors
from symgap.traffic.outcomes import Outcomes, keeps_shrinking, listed_attempts
from symgap.traffic.retry_sums import gap_table
from symgap.traffic.samples import Samples

# A stream that costs more digits than this leaves doubles too few, even for an estimate.
_MOST_STIFFNESS = 8
# A chance that still underflows after so many halvings has over 300,000 leading zeros, far past any limit.
_MOST_HALVINGS = 10


class Forecast:
    """The rough sizes in some scenarios, given as to `Samples`. Arrays have an entry for each."""

    def __init__(self, models: Sequence[Outcomes], major: Numbers) -> None:
        self.stiffness = _stiffness(models, major)
        """The digits that drop out when the stream's own rates are added up."""
        worst = int(self.stiffness.max())
        arithmetic = (
            ARITHMETICS["flint"](16, 2 * worst) if worst > _MOST_STIFFNESS else Double(disturbed=False)
        )
        with arithmetic.active():
            self._samples = Samples(arithmetic, models, major, [1])
        self._log_errors: dict[tuple[int, int], Array] = {}

    @property
    def lost_in_double(self) -> Array:
        """The digits that any result may lose in all disturbed copies alike."""
        return np.asarray(self.rarest_success + self.stiffness)

    @cached_property
    def rarest_success(self) -> Array:
        """The leading zeros of the least probability of success. In 1 less it, as many digits drop out."""
        longest = self._floats(lambda model: [max(kind.gap for kind in model.listed)])
        with np.errstate(all="ignore"):
            return np.asarray(np.floor(np.maximum(0, -self._retries(longest)[0][:, 0] / np.log(10))))

    @cached_property
    def lost_per_order(self) -> Array:
        """Each derivative of a failure brings a power of the wait for the next vehicle, which cancels."""
        samples = self._samples
        shortest = self._floats(lambda model: min(x.merging_time for x in model.profiles.values()))
        with np.errstate(all="ignore"), samples.arithmetic.active():
            passage = factors.failure_per_discount(
                samples.road, Series.variable(samples.arithmetic, 1)[..., None, None, None]
            )
            waits = np.abs(passage.derivatives(1)[:, 0, ..., 0].sum(axis=-1).astype(float)).max(axis=-1)
            return np.asarray(np.floor(np.log10(np.maximum(1, waits / shortest))))

    @cached_property
    def poles(self) -> tuple[complex, ...]:
        """The values of s at which the transform of the wait for the next vehicle is infinite."""
        samples, arithmetic = self._samples, self._samples.arithmetic
        with arithmetic.active():
            idling = factors.idling_of_clear(samples.road, samples.arrival_rate).value[0, 0]
            identity = arithmetic.identity(len(idling))
            return tuple(map(complex, arithmetic.eigenvalues(identity - arithmetic.divide(identity, idling))))

    def _floats(self, values: Callable[[Outcomes], Any]) -> Array:
        return np.array([values(model) for model in self._samples.models], dtype=float)

    def _retries(self, gaps: Array, halvings: int = 0) -> tuple[Array, Array | None]:
        """For each gap, the logarithm of the chance of success, and with phases the matrix of a failure.

        The chance is that within as many retries as there are phases, from the worst phase. One retry
        would mislead, since a failure may lead on to a better phase. Below the range of a float it is
        extrapolated, by halving the part of the gap that lies beyond the minimum headway.
        """
        samples, arithmetic = self._samples, self._samples.arithmetic
        with arithmetic.active():
            needed = arithmetic.array(gaps)
            if halvings:
                headways = samples.array(lambda model: [model.scenario.major_stream.minimum_headway])
                needed = headways + (needed - headways) / 2**halvings
            success = factors.retry_success(samples.road, samples.constant(needed[..., None, None]))
            chances = at_once = success.value.sum(axis=-1, keepdims=True).astype(float)
            failure = None
            if samples.phases > 1:
                zero = 0 * samples.arrival_rate
                failure = factors.retry_failure(samples.road, zero, zero, success).value.astype(float).clip(0)
                for _ in range(samples.phases - 1):
                    chances = at_once + failure @ chances
        least = chances.min(axis=(-2, -1))
        logs = np.log(np.maximum(least, 1e-300))
        if (underflows := least < 1e-300).any() and halvings < _MOST_HALVINGS:
            logs = np.where(underflows, 2 * self._retries(gaps, halvings + 1)[0], logs)
        return logs, failure

    def attempts(self, r: int, arithmetic: Arithmetic) -> int:
        """An attempt of profile r whose gaps can repeat for ever with an error below 10^−accuracy.

        It is at least 2. It rises with every step in accuracy, so that comparing two accuracies tests it too.
        """
        samples, accuracy = self._samples, arithmetic.tail_accuracy
        attempts = samples.outcomes.scenario.attempts
        listed = listed_attempts(samples.outcomes.profiles[r], attempts)
        if not samples.road.stream.q:
            return 2
        if not any(keeps_shrinking(model.profiles[r]) for model in samples.models):
            return max(listed, 2)
        last, count = attempts or limits.ATTEMPTS, 128
        while True:
            close = np.flatnonzero(
                self._errors(r, listed, count)[int(arithmetic.proves)] < -(accuracy + 1) * np.log(10)
            )
            if len(close) or listed + count >= last:
                break
            count *= 4
        needed = listed + int(close[0]) + accuracy // 6 if len(close) else last + 1
        if needed > last and attempts is None:
            raise LimitError(
                f"the limit of unbounded impatience needs more than {limits.ATTEMPTS:,} attempts here: "
                "set model.attempts, or ask for fewer digits"
            )
        return max(min(needed, last), 2)

    def _errors(self, r: int, listed: int, count: int) -> Array:
        """For each attempt from the last listed one, the logarithm of the error if it repeats.

        That is the chance of reaching it, times how far its gaps have yet to shrink, times its repetitions.
        A second row has the chance alone, which is all that the bound of a proof uses.
        """
        if (r, count) not in self._log_errors:
            rows = np.arange(listed - 1, listed - 1 + count)
            with np.errstate(all="ignore"):
                gaps, _, probabilities = gap_table(self._floats, r, rows)
                chances, by_gap = self._retries(gaps)
                terms = np.where(probabilities > 0, chances + np.log(probabilities), -np.inf)
                successes = np.logaddexp.reduce(terms.reshape(len(terms), count, -1), axis=-1)
                if by_gap is None:
                    failures = np.log(np.maximum(-np.expm1(successes), 1e-15))
                else:
                    weighted = by_gap * probabilities[..., None, None]
                    failures = _log_decay(weighted.reshape(len(by_gap), count, -1, *by_gap.shape[-2:]).sum(2))
                impatience = self._floats(lambda model: [model.profiles[r].impatience])
                shrinking = np.where(impatience < 1, rows * np.log(impatience + 1e-300), -np.inf)
                reached = np.cumsum(failures, axis=-1) - failures
            self._log_errors[r, count] = np.max([reached + shrinking - successes, reached], axis=1)
        return self._log_errors[r, count]


def _log_decay(failures: Array) -> Array:
    """For each attempt, the logarithm of the factor by which the chance of going on falls, at its worst."""
    going_on, ratios = np.eye(failures.shape[-1]), []
    for failure in np.maximum(failures, 1e-15).swapaxes(0, 1):
        going_on = going_on @ failure
        ratios.append(going_on.sum(axis=-1).max(axis=-1))
        going_on /= ratios[-1][:, None, None]
    return np.asarray(np.log(ratios).T)


def _stiffness(models: Sequence[Outcomes], major: Numbers) -> Array:
    """The leading zeros of 1 − q·t_m, and of the ratio of the slowest rate in D₀ and D₁ to the fastest."""
    streams, flows = [model.scenario.major_stream for model in models], np.asarray(major)
    if all(stream.is_poisson for stream in streams) or not flows.any():
        return np.zeros(len(flows))
    headways = np.array([stream.minimum_headway for stream in streams], dtype=flows.dtype)
    running = np.maximum((1 - flows * headways).astype(float), 1e-300)
    shares = np.array([np.nan if x.free_share == "tanner" else x.free_share for x in streams], dtype=float)
    scales = flows.astype(float) * np.where(np.isnan(shares), 1, shares / running)
    rates = np.abs(np.array([stream.generators for stream in streams], dtype=float))
    rates = rates * np.stack([np.ones_like(scales), scales, scales], axis=-1)[..., None, None]
    slowest = rates.min(axis=(1, 2, 3), where=rates > 0, initial=np.inf)
    return np.asarray(np.floor(np.log10(rates.max(axis=(1, 2, 3))) - np.log10(slowest) - np.log10(running)))
