"""The estimated error of double precision, against the true one."""

from fractions import Fraction

import numpy as np
import pytest

import symgap
from symgap.analysis.by_name import Quantity
from symgap.analysis.together import solve_together
from symgap.numeric import refinement
from symgap.numeric.arithmetic import Double
from symgap.traffic.gap_model import outcomes_of
from tests.support import at_saturation, is_rounding_of, number
from tests.traffic.checks import random_scenario


def results(solution):
    queue = solution.queue_at_departure
    yield from (queue.probabilities(count) for count in (12, 40))
    yield from (x.moments(6) for x in (queue, solution.service_time, solution.delay))
    yield [queue.tail(11)]


# In these, the error of some mean is more than five times the spread of four plain copies.
@pytest.mark.parametrize(("seed", "saturation"), [(11, 0.97), (56, 0.7), (83, 0.97), (237, 0.9)])
@pytest.mark.parametrize("count", [4, 16])
def test_the_estimate_covers_the_error(seed, saturation, count, monkeypatch):
    given = at_saturation(random_scenario(np.random.default_rng(seed)), saturation)
    expected, seen = list(results(symgap.solve(given, digits=30))), []

    def accept(copies, *_):
        seen.append(copies)
        return copies.mean(axis=-1), np.full(len(copies), 10 if copies.shape[-1] == count else 0)

    monkeypatch.setattr(refinement, "double_digits", accept)
    for values, _ in zip(expected, results(symgap.solve(given, double=True)), strict=True):
        copies = seen[-1]
        for value, mean, error in zip(
            values, copies.mean(axis=-1), refinement.double_error(copies), strict=True
        ):
            assert abs(number(mean) - number(value)) < error


def test_fourier_sums_show_noise_that_happens_to_cancel():
    noise = np.random.default_rng(1).normal(0, 1e-9, (4, 64))
    values = 1 + noise - noise.mean(axis=-1, keepdims=True)
    totals = Double().fourier_sums(values, 128, 1).real.T
    assert totals.mean() == pytest.approx(64, abs=1e-13)
    assert refinement.double_error(totals) > 1e-9 * np.sqrt(64)


def test_a_sweep_through_cancellation_prints_right_digits():
    """At such low flows, four copies leave some points in doubt, and those are solved in sixteen."""
    given, flows = symgap.load("example1"), [Fraction(n, 4) for n in range(30, 10, -1)]
    table = solve_together(
        [outcomes_of(given)], [Quantity.parse("delay.mean")], flows, [given.minor_flow] * 20
    )
    found = [(flow, text) for flow, (text,) in zip(flows, table, strict=True) if text]
    assert len(found) > 10
    for flow, text in found:
        assert is_rounding_of(text, symgap.solve(given.varied({"major.flow": flow}), digits=20).delay.mean)
