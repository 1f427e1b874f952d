"""The three streams that are fitted to headways. Each has the observed flow."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from symgap.fitting.likelihood import FittedValue, covariance, maximise, with_error
from symgap.fitting.reading.headways import Headways
from symgap.fitting.reading.sheet import Floats
from symgap.scenario import MajorStream

NAMES = ("poisson", "bunched", "two-regime")
"""The families, from the simplest on."""
RATIO = "regimes.relative_flows.2"
"""The flow of the lighter regime, as a share of the heavier one's."""

_GRID = 0.01
_LEAST_FREE_SHARE = 1e-3
# The starts of the search for two regimes: short waves, long waves, clusters, and a few lulls.
_REGIME_STARTS = ((2.3, 0.6, 3, 10), (1.5, 0.75, 30, 60), (5, 0.3, 0.7, 3), (1.05, 0.01, 30, 1))
_SEARCHED_HEADWAYS = 4_000
_LONGEST_REGIME = 10_000
# Regimes that gain less than this in log-likelihood are a Poisson stream.
_NO_GAIN = 0.1


@dataclass(frozen=True)
class StreamModel:
    """A stream of one family, with the values that fit the headways."""

    name: str
    stream: MajorStream
    survival: Callable[[Floats], Floats] = field(compare=False)
    """The share of its headways that are longer than each time."""
    parameters: dict[str, FittedValue] = field(default_factory=dict, compare=False)
    """By their keys under [major]."""
    log_likelihood: float | None = None
    """The highest in its family."""


def rounded(value: float) -> str:
    """A fitted value as the scenario has it. Five digits are more than any survey supports."""
    return f"{value:.5g}"


def poisson(headways: Headways) -> StreamModel:
    """The Poisson stream."""
    likelihood = len(headways.values) * (math.log(headways.rate) - 1)
    return StreamModel("poisson", MajorStream(), partial(_cowan, 0, 1, headways.rate), {}, likelihood)


def bunched(headways: Headways, zero_gap: float, ceiling: float, scale: float = 1) -> StreamModel:
    """Cowan's M3 stream, with a minimum headway t_m below `ceiling`.

    Its likelihood is of no use, since it rules out any headway below t_m. What a queue needs of a stream is
    its *usable time*: the mean of max(h − t₀, 0), where t₀ is the `zero_gap` of Siegloch's formula.

    1. For each t_m, the flow and `scale` times the observed usable time fix the free share φ. With the mean
       headway m, that time is (m − t_m) exp(−γ(t₀ − t_m)), and φ = γ(m − t_m).
    2. Of the t_m with φ ≤ 1, take the one whose distribution function is nearest to the observed one below
       t₀, in the area between the two.
    """
    values, mean = headways.values, 1 / headways.rate
    usable = max(scale * float(np.maximum(values - zero_gap, 0).mean()), 1e-9)
    minima = _GRID * np.arange(
        math.ceil(round(min(ceiling, 0.9 * zero_gap, 0.99 * mean, 10) / _GRID, 6)), dtype=float
    )
    shares = (mean - minima) * np.log((mean - minima) / usable) / (zero_gap - minima)
    excess = np.maximum(shares - 1, _LEAST_FREE_SHARE - shares).clip(0)
    shares = shares.clip(_LEAST_FREE_SHARE, 1)
    times = np.arange(_GRID / 2, min(zero_gap, 20), _GRID)
    observed = 1 - np.sort(values).searchsorted(times) / len(values)
    curves = _cowan(minima[:, None], shares[:, None], headways.rate, times)
    best = np.lexsort((np.abs(curves - observed).sum(axis=1), excess))[0]
    minimum, share = round(float(minima[best]), 2), float(shares[best])
    return StreamModel(
        "bunched",
        MajorStream(rounded(minimum), rounded(share)),
        partial(_cowan, minimum, share, headways.rate),
        {"minimum_headway": FittedValue(minimum), "free_share": FittedValue(share)},
    )


def _cowan(minimum: Floats | float, share: Floats | float, rate: float, times: Floats) -> Floats:
    decay = share * rate / (1 - rate * minimum)
    return np.where(times < minimum, 1, share * np.exp(-decay * np.maximum(times - minimum, 0)))


def two_regimes(headways: Headways) -> StreamModel:
    """The Markov-modulated Poisson stream with two regimes, by maximum likelihood. The heavier comes first.

    A point has the logarithms of the two rates of vehicles and of the two mean durations, with the mean
    headway as the unit of time. The search has several starts, on the first few thousand headways.
    """
    rate, size = headways.rate, len(headways.values)
    # Two vehicles with the same stamp are a third of a step apart on average. At 0 there is no maximum.
    values = np.where(headways.values > 0, headways.values, headways.step / 3)
    values /= values.mean()
    flows = (math.log(1e-4), math.log(max(1 / (rate * max(headways.step, 0.1)), 10)))
    bounds = [flows, flows, *[(math.log(0.05), math.log(rate * _LONGEST_REGIME))] * 2]
    starts = np.log(_REGIME_STARTS).tolist()
    part = slice(_SEARCHED_HEADWAYS)
    best = maximise(
        partial(_likelihood, values[part], headways.starts[part]), starts, bounds, len(values[part])
    )
    likelihood = partial(_likelihood, values, headways.starts)
    if size > _SEARCHED_HEADWAYS:
        best = maximise(likelihood, [best.point.tolist(), starts[1]], bounds, size)
    point = best.point if best.point[0] >= best.point[1] else best.point[[1, 0, 3, 2]]
    matrix = covariance(likelihood, point, np.full(4, 0.01))
    if best.log_likelihood < _NO_GAIN - size:
        point, matrix = np.log([1, 1, 10, 10]), None
    elif matrix is not None and matrix.diagonal()[2:].max() > 1:
        matrix = None  # Not even the durations' orders of magnitude are known.
    ratio, durations = math.exp(point[1] - point[0]), np.exp(point[2:]) / rate
    parameters = {
        RATIO: with_error(ratio, [-ratio, ratio, 0, 0], matrix),
        "regimes.durations.1": with_error(durations[0], [0, 0, durations[0], 0], matrix),
        "regimes.durations.2": with_error(durations[1], [0, 0, 0, durations[1]], matrix),
    }
    return _regimes(rate, parameters, best.log_likelihood + size * math.log(rate))


def with_ratio_moved(model: StreamModel, rate: float, errors: float) -> StreamModel:
    """Two regimes, with the logarithm of the ratio of their flows moved by so many standard errors."""
    ratio, error = model.parameters[RATIO]
    assert error is not None
    moved = FittedValue(ratio * math.exp(errors * error / ratio), error)
    return _regimes(rate, model.parameters | {RATIO: moved}, model.log_likelihood)


def _regimes(rate: float, parameters: dict[str, FittedValue], log_likelihood: float | None) -> StreamModel:
    ratio, *durations = (parameter.value for parameter in parameters.values())
    regimes = {"relative_flows": [1, rounded(ratio)], "durations": map(rounded, durations)}
    rates = np.array([1, ratio]) * rate * sum(durations) / (durations[0] + ratio * durations[1])
    survival = partial(_regime_survival, rates, np.array(durations))
    return StreamModel("two-regime", MajorStream(regimes=regimes), survival, parameters, log_likelihood)


def _silence(rates: Floats, durations: Floats, times: Floats) -> tuple[Floats, Floats]:
    """exp(D₀t) is the chance of no vehicle for a time t, by the regime at its start and at its end.

    It is given as matrices on the first two axes, and the logarithm of a factor that would underflow.
    """
    leaving = 1 / durations
    skew = (rates[1] + leaving[1] - rates[0] - leaving[0]) / 2
    root = math.sqrt(skew**2 + leaving.prod())
    # The eigenvalues of D₀ are 2·root apart, and this is the projection on the faster one.
    fast = np.array([[root - skew, -leaving[0]], [-leaving[1], root + skew]]) / (2 * root)
    matrices = np.eye(2)[:, :, None] + fast[:, :, None] * np.expm1(-2 * root * times)
    return matrices, (root - (rates + leaving).mean()) * times


def _regime_survival(rates: Floats, durations: Floats, times: Floats) -> Floats:
    matrices, logs = _silence(rates, durations, np.maximum(times, 0))
    return np.asarray(rates * durations @ matrices.sum(axis=1) * np.exp(logs) / (rates @ durations))


def _likelihood(headways: Floats, starts: NDArray[np.bool_], point: Floats) -> float:
    """The logarithm of π ∏ exp(D₀h) D₁ 1, where π is the stationary law of the regime as a vehicle passes.

    That law holds again after each break. Neighbouring factors are multiplied in pairs, and scaled.
    """
    rates, durations = np.exp(point[:2]), np.exp(point[2:])
    factors, logs = _silence(rates, durations, headways)
    factors *= rates[:, None]
    factors[:, :, starts] = np.einsum(
        "i,ijn->jn", rates * durations / (rates @ durations), factors[:, :, starts]
    )
    total = logs.sum()
    while (length := factors.shape[2]) > 1:
        first, second = factors[:, :, : length - 1 : 2], factors[:, :, 1::2]
        products = first[:, :1] * second[:1] + first[:, 1:] * second[1:]
        scales = products.sum(axis=(0, 1))
        total += np.log(scales).sum()
        factors = np.concatenate([products / scales, factors[:, :, length - length % 2 :]], axis=2)
    return float(total + math.log(factors[0].sum()))
