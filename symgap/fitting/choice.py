"""Which stream the headways speak for. Each is tested on what matters to the drivers who wait for a gap."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import kolmogorov, ndtr

from symgap import progress
from symgap.errors import InputError
from symgap.fitting import streams
from symgap.fitting.counting import CountedCapacity, blocking_share, count, gap_levels, hourly, vehicles_in
from symgap.fitting.likelihood import SIGNIFICANCE, FittedValue
from symgap.fitting.performance import capacity_of
from symgap.fitting.reading.headways import Headways
from symgap.fitting.reading.sheet import Floats
from symgap.fitting.streams import StreamModel
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.scenario.scenario import changed, unchecked

# The bunched stream is fitted again, at most twice, while it misses the counted capacity by more than this.
_NEAR = 0.01
_BAND = 0.015
# Fewer headways than this are too few, if they leave a choice of streams or the count less precise than this.
_LARGE_SAMPLE, _PRECISE = 1_000, 0.05
_NOTICEABLE = 0.005
# A count is in doubt if so many of its drivers can be expected to wait for ever.
_BLOCKING_DRIVERS = 0.1
_WAVE_WEIGHTS = np.array([5, 4, 3, 2, 1])
_DRAWN_HEADWAYS, _DRAWN_BATCHES = 2_000, 200


@dataclass(frozen=True)
class StreamFit:
    """A fitted stream, with the capacity that it gives the drivers, and the p-value of each test."""

    model: StreamModel
    result: FittedValue
    """The capacity, with a standard error if it was simulated."""
    p_values: dict[str, float]
    tested_capacity: float | None = None
    """The capacity at the maximum of the likelihood, if the stream was moved from there after its tests."""

    @property
    def is_fitted_to_count(self) -> bool:
        """Whether the count helped to fix it, so that their agreement shows nothing."""
        return self.name == "bunched" or self.tested_capacity is not None

    @property
    def capacity(self) -> float:
        """In veh/h."""
        return self.result.value

    @property
    def name(self) -> str:
        """One of "poisson", "bunched" and "two-regime"."""
        return self.model.name

    @property
    def failed(self) -> list[str]:
        """The tests that reject it."""
        return [test for test, p_value in self.p_values.items() if p_value < SIGNIFICANCE]


@dataclass(frozen=True, eq=False)
class HeadwayFit:
    """What the headways say: the flow, the counted capacity, and the streams from the simplest on."""

    headways: Headways
    flow: FittedValue
    count: CountedCapacity
    unrounded: float
    """The counted capacity, corrected for the rounding of the times."""
    blocking: float
    """The share of the drivers who accept none of the headways."""
    streams: tuple[StreamFit, ...]
    overruled: str | None
    """The stream that the user asked for."""

    @property
    def preferred(self) -> StreamFit:
        """The simplest stream that is not rejected or, if all are, the nearest in capacity."""
        nearest = min(self.streams, key=lambda stream: abs(stream.capacity - self.unrounded))
        return next((stream for stream in self.streams if not stream.failed), nearest)

    @property
    def chosen(self) -> StreamFit:
        """The stream of the fitted scenario."""
        return next((stream for stream in self.streams if stream.name == self.overruled), self.preferred)

    @property
    def precision(self) -> float:
        """Half the width of the count's interval, as a share of the count."""
        return (self.count.interval[1] - self.count.interval[0]) / 2 / self.count.capacity

    @property
    def is_too_small(self) -> bool:
        """Whether the sample is small, and leaves the stream or the capacity in doubt."""
        has_rivals = sum(not stream.failed for stream in self.streams) > 1
        return len(self.headways.values) < _LARGE_SAMPLE and (has_rivals or self.precision > _PRECISE)

    def notes(self) -> Iterator[str]:
        """Yield the reason for the choice, and what it leaves in doubt."""
        preferred, size = self.preferred, len(self.headways.values)
        reason = (
            f"The data reject all three streams, and {preferred.name} is the nearest in capacity."
            if preferred.failed
            else f"The simplest stream that the data do not reject is {preferred.name}."
        )
        yield reason + f" The scenario has {self.chosen.name}, as you asked." * (self.chosen is not preferred)
        yield (
            "The bunched stream is fitted to the count, so their agreement is no evidence for it. "
            "It fails the test of capacity only if no bunched stream comes near the count."
        )
        yield from (
            f"The two regimes were tested at the maximum of the likelihood, where they give {x:.1f} veh/h. "
            "Then the ratio of their flows was moved towards the count, by at most two standard errors."
            for stream in self.streams
            if (x := stream.tested_capacity)
        )
        if "waves" in self.chosen.failed:
            yield "The traffic comes in waves, and this stream has none: expect longer delays than it gives."
        if self.is_too_small:
            left = [stream.name for stream in self.streams if not stream.failed]
            doubt = f"{', '.join(left[:-1])} and {left[-1]} apart" if left[1:] else "the capacity well"
            yield f"The sample is too small to tell {doubt}."
        if self.precision > _PRECISE:
            needed = float(f"{size * (self.precision / _PRECISE) ** 2 * 1.05:.2g}")
            yield (
                f"These headways fix the capacity within {self.precision:.1%}. "
                f"For {_PRECISE:.0%} it would take about {needed:,.0f}."
            )
        if self.blocking * self.count.capacity * size / self.flow.value > _BLOCKING_DRIVERS:
            yield (
                f"No headway is long enough for {100 * self.blocking:.2g}% of the drivers. The first such "
                "driver ends the count, so neither it nor its interval is to be trusted."
            )
        if abs(self.unrounded / self.count.capacity - 1) > _NOTICEABLE:
            yield (
                f"The times are rounded to {self.headways.step:g} s, which biases the count. Corrected for "
                f"that it is {self.unrounded:.1f} veh/h, and the streams are held against this."
            )


def with_stream(scenario: Scenario, headways: Headways, model: StreamModel) -> Scenario:
    """The scenario on the observed road. Reuse is full, as it is in the count."""
    flow = f"{SECONDS_PER_HOUR * headways.rate:.7g}"
    return changed(
        unchecked(scenario, major_stream=model.stream, reuse="full"), {"major.flow": flow}, rescale=False
    )


def fit_headways(scenario: Scenario, headways: Headways, overruled: str | None) -> HeadwayFit:
    """Count the capacity for the scenario's drivers, fit each stream, and test it."""
    values = headways.values
    if not (vehicles := vehicles_in(scenario, values)).any():
        raise InputError(
            f"the longest headway is {values.max():g} s, and no driver accepts that, so the survey shows "
            "no capacity: check the units, or observe for longer"
        )
    counted = count(values, vehicles)
    unrounded = _unrounded(scenario, headways, vehicles)
    names = progress.track(streams.NAMES, "Fitting streams")
    fits = tuple(_tested(name, scenario, headways, unrounded) for name in names)
    flow, blocking = hourly(np.ones(len(values)), values), blocking_share(scenario, values.max())
    return HeadwayFit(headways, flow, counted, unrounded, blocking, fits, overruled)


def _tested(name: str, scenario: Scenario, headways: Headways, counted: float) -> StreamFit:
    """Fit the stream of this name. Each test looks for one way in which it can be wrong.

    - *capacity*: it misses the count by more than chance explains, at that flow.
    - *headways*: their distribution is another. For the bunched stream only the long ones count.
    - *waves*: a long headway makes the next few longer. This tests the streams with independent headways.
    """
    if name == "bunched":
        model, capacity = _bunched(scenario, headways, counted)
    else:
        model = (streams.poisson if name == "poisson" else streams.two_regimes)(headways)
        capacity = capacity_of(with_stream(scenario, headways, model))
    chance = _chance_in_count(scenario, model) / math.sqrt(len(headways.values))
    score = abs(capacity.value - counted) / math.hypot(chance, capacity.standard_error or 0)
    p_values = {
        "capacity": float(2 * ndtr(-score)),
        "headways": _shape_test(headways, model, _zero_gap(scenario) * (name == "bunched")),
    }
    if not model.stream.regimes:
        p_values["waves"] = _wave_test(headways.values)
    fit = StreamFit(model, capacity, p_values)
    return _nearer(fit, scenario, headways, counted) if model.stream.regimes and not fit.failed else fit


def _nearer(fit: StreamFit, scenario: Scenario, headways: Headways, counted: float) -> StreamFit:
    """Bring two regimes that have passed their tests within `_BAND` of the count, in a large sample.

    The likelihood weighs all headways alike, and in heavy traffic few of them are of use to a driver. The
    ratio of the flows moves no further than is needed, and by at most two standard errors.
    """
    ratio, error = fit.model.parameters[streams.RATIO]
    target = float(np.clip(fit.capacity, counted * (1 - _BAND), counted * (1 + _BAND)))
    if target == fit.capacity or len(headways.values) < _LARGE_SAMPLE or not error or error > ratio / 2:
        return fit

    def moved(errors: float) -> StreamFit:
        model = streams.with_ratio_moved(fit.model, headways.rate, errors)
        return StreamFit(
            model, capacity_of(with_stream(scenario, headways, model)), fit.p_values, fit.capacity
        )

    slope = moved(1).capacity - fit.capacity
    return moved(float(np.clip((target - fit.capacity) / slope, -2, 2))) if slope else fit


def _unrounded(scenario: Scenario, headways: Headways, vehicles: Floats) -> float:
    """The count without the two biases that come from rounding the times to a step r.

    Rounding moves headways across a listed gap, all in one direction, so each is spread over its step. A law
    has no such edge. Rounded stamps also add the variance r²/6 to a headway, and the spreading r²/12. On an
    exponential tail, a variance v raises the count by the factor exp(q²v/2).
    """
    variance = headways.step**2 / 6
    if headways.step >= 0.01 and not all(profile.law for profile in scenario.profiles):
        vehicles, variance = vehicles_in(scenario, headways.values, headways.step), 1.5 * variance
    return hourly(vehicles, headways.values).value / math.exp(headways.rate**2 * variance / 2)


def _zero_gap(scenario: Scenario) -> float:
    """Siegloch's t₀ for the mean driver: the critical gap less half the merging time."""
    return sum(
        float(profile.share) * float(gap_levels(profile, 1, 1000).mean() - profile.merging_time / 2)
        for profile in scenario.profiles
    )


def _bunched(scenario: Scenario, headways: Headways, counted: float) -> tuple[StreamModel, FittedValue]:
    """The bunched stream and its capacity, which is nearly in proportion to the usable time."""
    ceiling = min(x.merging_time if x.impatience < 1 else x.ends()[0] for x in scenario.profiles)
    scale, tried = 1.0, dict[StreamModel, FittedValue]()
    for _ in range(3):
        model = streams.bunched(headways, _zero_gap(scenario), float(ceiling), scale)
        tried[model] = tried.get(model) or capacity_of(with_stream(scenario, headways, model))
        if abs(tried[model].value / counted - 1) <= _NEAR:
            break
        scale *= counted / tried[model].value
    return min(tried.items(), key=lambda pair: abs(pair[1].value - counted))


def _chance_in_count(scenario: Scenario, model: StreamModel) -> float:
    """The standard error of the count at a given flow, times the root of the number of headways.

    Every stream has the observed flow, so the chance in that flow is no excuse for a miss. The rest is taken
    from headways that are drawn from the stream itself, since a short survey says little of its own spread.
    """
    times = np.geomspace(1e-3, 1e6, 5_000)
    chances = (np.random.default_rng(0).permutation(_DRAWN_HEADWAYS) + 0.5) / _DRAWN_HEADWAYS
    drawn = np.interp(chances, 1 - model.survival(times), times)
    vehicles, lengths = (
        x.reshape(_DRAWN_BATCHES, -1).sum(axis=1) for x in (vehicles_in(scenario, drawn), drawn)
    )
    residuals = vehicles - np.polyval(np.polyfit(lengths, vehicles, 1), lengths)
    return float(SECONDS_PER_HOUR * math.sqrt(max(residuals @ residuals, 1) / _DRAWN_HEADWAYS) / drawn.mean())


def _shape_test(headways: Headways, model: StreamModel, start: float) -> float:
    """Kolmogorov's test on the headways from `start` on. It errs on the stream's side, which was fitted.

    A headway may have been rounded by itself, or be the difference of two rounded stamps. The observed share
    above it is held against whichever of the two is nearer.
    """
    ordered, step = np.sort(headways.values), headways.step
    lengths = np.unique(np.append(ordered, ordered - (step or 1e-6)).round(7))
    lengths = lengths[lengths >= start]
    observed = 1 - ordered.searchsorted(lengths + 1e-7) / len(ordered)
    early, middle, late = (model.survival(lengths + step * part) for part in (0, 0.5, 1))
    distance = np.minimum(abs(observed - middle), abs(observed - (early + 4 * middle + late) / 6))
    return float(kolmogorov(distance.max(initial=0) * math.sqrt(len(ordered))))


def _wave_test(headways: Floats) -> float:
    """The p-value of a weighted sum of the first rank correlations. It is normal for independent headways."""
    ordered = np.sort(headways)
    ranks = ordered.searchsorted(headways) + ordered.searchsorted(headways, "right") - len(headways) + 0.0
    products = [ranks[lag:] @ ranks[:-lag] for lag in range(1, len(_WAVE_WEIGHTS) + 1)]
    score = _WAVE_WEIGHTS @ products / max(ranks @ ranks, 1) / np.linalg.norm(_WAVE_WEIGHTS)
    return float(ndtr(-score * math.sqrt(len(headways))))
