"""Laws of the critical gap, and consistent drivers."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from symgap import GapLaw, MajorStream, Platoon, Profile, Scenario, load, simulate
from symgap.simulation.gaps import CutLaw
from tests.simulation.test_run import assert_covers, run

LOGNORMAL = GapLaw("lognormal", mean=6.2, standard_deviation=1.5, maximum=12)
GAMMA = GapLaw("gamma", mean=5.5, standard_deviation=1.2, maximum=9)
UNIFORM = GapLaw("uniform", minimum=5, maximum=7)
CAR = Profile(merging_time=3, critical_gaps=GAMMA, consistent=True, impatience=0.8, share=0.85)
TRUCK = Profile(merging_time=4, critical_gaps=[9, 11], share=0.15)
# Equal regimes are a Poisson stream, which takes the simulator's other road.
POISSON_IN_DISGUISE = MajorStream(regimes={"relative_flows": [1, 1], "durations": [50, 50]})


def drivers(gaps, merging_time=3.3, **options):
    return Profile(merging_time=merging_time, critical_gaps=gaps, **options)


# The capacity, the mean delay and P(an empty queue), from a program that integrates over the law.
REFERENCES = {
    "consistent": (
        Scenario(600, drivers(LOGNORMAL, consistent=True), 250),
        (485.0207069, 8.853640492, 0.4564543196),
    ),
    "inconsistent": (
        Scenario(600, drivers(LOGNORMAL), 250, reuse="limited"),
        (514.6948157, 6.187502380, 0.4881322935),
    ),
    "uniform": (
        Scenario(500, drivers(UNIFORM, 4, impatience=0.8), 300, attempts=3),
        (529.0620247, 6.262266558, 0.4264442072),
    ),
    "mixed": (
        Scenario(700, [CAR, TRUCK], 200, Platoon(sizes=[1, 2], probabilities=[0.8, 0.2]), attempts=4),
        (433.0133859, 12.97483780, 0.5205333912),
    ),
    "mixed on the other road": (
        Scenario(
            700, [CAR, TRUCK], 200, Platoon(sizes=[1, 2], probabilities=[0.8, 0.2]), 4, POISSON_IN_DISGUISE
        ),
        (433.0133859, 12.97483780, 0.5205333912),
    ),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_laws_agree_with_the_reference(name):
    scenario, (capacity, delay, empty) = REFERENCES[name]
    result = run(scenario)
    assert_covers(result.capacity, capacity, 0.012)
    assert_covers(result.delay.mean, delay, 0.08)
    assert_covers(result.queue_at_arbitrary_time.pmf(0), empty, 0.025)


def survival(law, mean, deviation, x):
    if law == "gamma":
        shape = (mean / deviation) ** 2
        return mpmath.gammainc(shape, shape * x / mean, regularized=True)
    if law == "lognormal":
        variance = math.log1p((deviation / mean) ** 2)
        return mpmath.ncdf(-math.log(x / mean) - variance / 2, 0, variance**0.5)
    return mpmath.ncdf(-x, -mean, deviation)


@pytest.mark.parametrize(
    ("law", "mean", "deviation", "low", "high"),
    [
        ("normal", 6, 2, 5, 9),
        ("normal", 6, 1, 11.5, 14),
        ("normal", 20, 3, 2, 4),
        ("normal", 6, 0.001, 6.005, 100_000),
        ("lognormal", 6, 1.5, 20, 60),
        ("lognormal", 6, 1.5, 5.2, 5.8),
        ("gamma", 6, 1.5, 17, 30),
        ("gamma", 6, 600, 0.01, 1000),
    ],
)
def test_draws_follow_the_law_between_its_ends_however_little_those_keep(law, mean, deviation, low, high):
    given = GapLaw(law, mean=mean, standard_deviation=deviation, minimum=low, maximum=high)
    gaps = np.sort(CutLaw(given, Fraction(1, 100), np.random.default_rng(1)).draw(400_000))
    assert low <= gaps[0] <= gaps[-1] <= high
    first, *inner, last = (survival(law, mean, deviation, x) for x in (low, *gaps[10_000::10_000], high))
    shares = np.array([(first - x) / (first - last) for x in inner], dtype=float)
    # Kolmogorov's bound, at the level 0.999.
    assert np.abs(shares - np.arange(1, 40) / 40).max() < 1.95 / 400_000**0.5


@pytest.mark.parametrize("stream", [MajorStream(), POISSON_IN_DISGUISE], ids=["poisson", "markov"])
def test_a_consistent_driver_keeps_his_column(stream):
    # A lone driver makes 1 + (1 − p₁)/p₂ attempts, if p₁ and then p₂ are his chances of success.
    profile = drivers([[4, 10], [9, 5]], probabilities=[0.3, 0.7], consistent=True)
    attempts = 1 + sum(p * -math.expm1(-a / 6) * math.exp(b / 6) for p, a, b in [(0.3, 4, 9), (0.7, 10, 5)])
    assert_covers(run(Scenario(600, profile, 0, major_stream=stream), 51_200).attempts.mean, attempts, 0.025)


def test_long_gaps_that_are_too_rare_to_be_drawn_but_decide_the_capacity_are_reported():
    def with_maximum(maximum):
        law = GapLaw("lognormal", mean=6.2, standard_deviation=1.5, maximum=maximum)
        return run(Scenario(1200, drivers(law, consistent=True)), 20_000)

    assert not with_maximum(12).warnings
    assert "keeps one of the longest gaps is too rare" in with_maximum(170).warnings[0]
    assert not with_maximum(170).capacity.reliable


def test_a_harmless_maximum_past_every_headway_seen_is_not_refused():
    law = GapLaw("lognormal", mean=6.2, standard_deviation=1.5, maximum=60)
    assert (
        run(Scenario(900, drivers(law, consistent=True), major_stream=MajorStream(2)), 10_000).capacity.low
        > 0
    )


def test_the_output_says_what_the_cut_removes():
    assert "removes 50%" in str(
        run(Scenario(600, drivers(GapLaw("normal", mean=9, standard_deviation=1, maximum=9))), 10_000)
    )


@pytest.mark.parametrize(
    ("changes", "delay"),
    [({}, 18.380155259064814), ({"major.minimum_headway": 2}, 66.78188264107482)],
    ids=["poisson", "markov"],
)
def test_a_seed_gives_the_run_that_it_gave_before_there_were_laws(changes, delay):
    result = simulate(load("example2").updated(changes), seed=3, vehicles=10_000)
    assert result.delay.mean.value == pytest.approx(delay, rel=1e-9)
