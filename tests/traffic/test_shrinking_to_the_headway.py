"""Gaps that tend to the minimum headway, because that is the merging time, and never reach it."""

from fractions import Fraction

import mpmath
import pytest

import symgap


def road(impatience, free_share=1, attempts=None):
    changes = {"major.minimum_headway": 3.3, "major.flow": 500, "major.free_share": free_share}
    return symgap.load("one_gap").updated(
        changes | {"profiles.1.impatience": impatience, "model.attempts": attempts}
    )


def capacity_by_renewal(impatience, free_share, attempts):
    """From the headways that one driver turns down, and the drivers who follow him into the one he takes.

    With a gap u he leaves u − Δ, and an exponential time of the rate γ. Each follower needs 6.2 s. A cycle
    starts when a major vehicle has passed a driver at his first attempt, and ends when the next one does.
    """
    mp = mpmath.mp.clone()
    mp.dps = 50
    q, least, first, alpha, free = map(mp.mpf, ("5/36", "3.3", "6.2", impatience, free_share))
    rate = free * q / (1 - q * least)
    reached, headways, drivers = 1, 0, 0
    for attempt in range(2, 200):
        gap = least + alpha ** (min(attempt, attempts or attempt) - 1) * (first - least)
        success = free * mp.exp(-rate * (gap - least))
        followers = mp.exp(-rate * (first + least - gap)) / (1 - mp.exp(-rate * least))
        headways, drivers = headways + reached, drivers + reached * success * (1 + followers)
        reached *= 1 - success
    return Fraction(str(500 * drivers / headways))


@pytest.mark.parametrize(
    "case",
    [("0.9", "1", None), ("0.9", "0.7", None), ("0.5", "1", 3), ("0.5", "1", 300), ("1e-30", "1", None)],
)
def test_the_capacity_is_that_of_a_renewal_argument(case):
    expected = capacity_by_renewal(*case)
    low, high = map(Fraction, symgap.solve(road(*case), digits=30, prove=True).capacity.enclosure)
    assert low <= expected <= high
    assert low <= Fraction(str(symgap.solve(road(*case), digits=30).capacity)) <= high
    assert float(symgap.solve(road(*case), double=True).capacity) == pytest.approx(float(expected), rel=1e-9)


@pytest.mark.parametrize("case", [("0.9", "1"), ("1e-30", "0.7")])
def test_the_queue_is_that_of_the_simulator(case):
    run = symgap.simulate(road(*case), vehicles=150_000, confidence=0.9999)
    exact = symgap.solve(road(*case), digits=6, prove=True)
    assert exact.capacity in run.capacity
    assert exact.sojourn_time.mean in run.sojourn_time.mean
    assert exact.queue_at_departure.pmf(0) in run.queue_at_departure.pmf(0)
