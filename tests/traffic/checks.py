"""Comparisons that the tests of full reuse and of the major streams share."""

from fractions import Fraction

import numpy as np
import pytest

import symgap
from symgap import Platoon
from tests.support import DISTRIBUTIONS, agree, at_saturation, is_rounding_of, number, scenario
from tests.traffic.nodes import Chain


def pairs(found, expected):
    """Each value of a reference file, after the one found for it."""
    yield from ((found[key], expected[key]) for key in ("capacity", "saturation"))
    for key in DISTRIBUTIONS:
        for part in sorted(expected[key].keys() & {"moments", "pmf"}):
            yield from zip(found[key][part], expected[key][part], strict=True)


def assert_as_reference(result, expected):
    """All that a reference file has, correctly rounded to the digits shown."""
    moments, pmf = (len(expected["queue_at_departure"][part]) for part in ("moments", "pmf"))
    for text, value in pairs(result.to_dict(moments=moments, pmf=pmf), expected):
        assert is_rounding_of(text, value)


def assert_as_chain(given):
    """Against the chain on nodes. By Little's law, its queue gives the mean sojourn time too."""
    result, chain = symgap.solve(given, double=True), Chain(given)
    assert float(result.capacity) == pytest.approx(chain.capacity, rel=1e-8)
    found = [float(p) for p in result.queue_at_departure.probabilities(3)]
    assert found == pytest.approx(chain.probabilities[:3], rel=1e-7)
    if given.platoon == Platoon():
        mean = chain.probabilities @ np.arange(chain.levels) * 3600 / float(given.minor_flow)
        assert float(result.sojourn_time.mean) == pytest.approx(mean, rel=1e-7)
    assert agree(result.sojourn_time.mean, number(result.delay.mean) + number(result.service_time.mean), 9)


def random_scenario(random, **options):
    """Cars and trucks at a saturation of 0.4. A car's shortest gap fits in a truck's longest lag."""

    def tenths(low, high):
        return Fraction(int(random.integers(10 * low, 10 * high)), 10)

    share, impatience = tenths(0.3, 0.8), tenths(0.5, 1)
    cars = (share, tenths(2, 3), [tenths(3, 4), tenths(5, 7)], {"impatience": impatience})
    trucks = (1 - share, tenths(3, 4), [[tenths(8, 10)], [tenths(6, 9)]])
    platoon = [Platoon(), Platoon(sizes=[1, 3]), Platoon(geometric_mean=1.5)][random.integers(3)]
    return at_saturation(scenario(tenths(300, 700), [cars, trucks], platoon=platoon, **options), 0.4)


def assert_as_simulated(given, seed):
    """Hundreds of intervals are tested, so each is wide, but not so wide as to say nothing."""
    result = symgap.solve(given, double=True)
    times = sorted(profile.merging_time for profile in given.profiles)
    run = symgap.simulate(given, seed=seed, vehicles=200_000, confidence=0.9999, cdf_at=[times[0], 12])
    both = [
        (result.capacity, run.capacity),
        (result.queue_at_departure.pmf(1), run.queue_at_departure.pmf(1)),
        (result.delay.cdf(12, tolerance=1e-3), run.delay.cdf(12)),
        *((getattr(result, key).mean, getattr(run, key).mean) for key in DISTRIBUTIONS),
        # No service is shorter than the least merging time.
        *(
            (getattr(result, key).atom(times[0]), getattr(run, key).cdf(times[0]))
            for key in ("saturated_service_time", "service_time", "queued_service_time", "sojourn_time")
        ),
    ]
    for value, estimate in both:
        assert value in estimate
        assert estimate.half_width < 0.1 * value
