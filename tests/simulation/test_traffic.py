"""The simulated headways against the exact statistics of their stream."""

from fractions import Fraction

import numpy as np
import pytest

from symgap import MajorStream, Profile, Scenario
from symgap.simulation.estimate import REPLICATIONS, Estimator
from symgap.simulation.traffic import MarkovTraffic


def random_stream(random):
    phases = int(random.integers(2, 5))
    options = {
        "minimum_headway": random.choice([0, 1.5]),
        "free_share": random.choice(["1", "0.6", "tanner"]),
    }
    if random.random() < 0.5:
        flows, durations = random.permutation(phases) ** 2, random.integers(5, 40, phases)
        return MajorStream(**options, regimes={"relative_flows": flows, "durations": durations})
    silent, arriving = random.integers(0, 2, (phases, phases)), random.integers(0, 3, (phases, phases)) ** 4
    arriving += np.roll(np.eye(phases, dtype=int), 1, axis=1)  # A cycle makes it irreducible.
    silent -= np.diag((silent + arriving).sum(axis=1))
    return MajorStream(**options, process={"D0": silent, "D1": arriving})


@pytest.mark.parametrize("seed", range(8))
def test_headways_have_the_mean_the_variation_and_the_correlation_of_their_stream(seed):
    random = np.random.default_rng(seed)
    stream, everyone = random_stream(random), np.arange(REPLICATIONS)
    traffic = MarkovTraffic(
        Scenario(720, Profile(merging_time=3, critical_gaps=6), major_stream=stream), random
    )
    stretches = []
    for count in (200, 2000, 1500):
        stretches.append(traffic.ahead(everyone, count))
        traffic.advance(everyone, count)
    deviations = np.vstack(stretches[1:]) / 5 - 1  # The first is the warm-up.
    variation, correlation = stream.headways_at(Fraction(1, 5))
    assert deviations.min() >= float(stream.minimum_headway) / 5 - 1
    for sample, expected in [
        (deviations, 0),
        (deviations**2, variation),
        (deviations[1:] * deviations[:-1], variation * correlation),
    ]:
        estimate = Estimator(0.9999).ratio(sample.mean(axis=0), np.ones(REPLICATIONS))
        assert expected in estimate
        assert estimate.half_width < 0.05 * variation
