"""A proof can fail. With too little work its intervals are wide and true, and without a bound they miss."""

from fractions import Fraction

import numpy as np
import pytest

import symgap
from symgap.numeric import proof
from symgap.numeric.arithmetic import Ball
from symgap.numeric.circles import CauchyCircle
from symgap.numeric.series import Series
from symgap.queueing import solve_queue, solver
from symgap.queueing.roots import Circle
from symgap.symbolic import s
from symgap.traffic import lags, retry_sums
from symgap.traffic.forecast import Forecast
from symgap.traffic.gap_model import GapModel
from symgap.traffic.outcomes import Outcomes
from symgap.traffic.retry_sums import Remainder, Retries
from tests.proofs.intervals import holds, misses
from tests.support import reference, scenario

AMPLE = 30


def make_crude(monkeypatch, *, precision=AMPLE, quadrature=8, attempts=None):
    """Fix the digits of the balls, the digits that the nodes on circles aim at, and the attempts kept.

    The first finite interval is then printed, however wide it is.
    """

    class CrudeBall(Ball):
        def __init__(self, accuracy, guard):
            super().__init__(precision)
            self.accuracy, self.tail_accuracy = quadrature, precision

    enough = Forecast.attempts

    def kept(self, r, arithmetic):
        return attempts if attempts and arithmetic.proves else enough(self, r, arithmetic)

    monkeypatch.setattr(solver, "Ball", CrudeBall)
    monkeypatch.setattr(Forecast, "attempts", kept)
    monkeypatch.setattr(proof.Proof, "_missing", lambda self, ball, *_: 0 if ball.is_finite() else 10**6)


def proved(given, moments=2, pmf=3):
    return symgap.solve(given, digits=20, prove=True).to_dict(moments, pmf)


def shortened(values):
    """A reference, with the moments and probabilities that `proved` gives."""
    counts = {"moments": 2, "pmf": 3}
    return {
        name: {part: x[: counts[part]] for part, x in value.items()} if isinstance(value, dict) else value
        for name, value in values.items()
    }


@pytest.mark.parametrize(
    ("name", "work"),
    [
        ("example2", {"precision": 8}),
        ("example2", {"quadrature": 4}),
        ("example2", {"attempts": 40}),
        ("example1", {"precision": 7, "quadrature": 4, "attempts": 20}),
        ("not_a_bound", {"attempts": 25}),
        ("roads/example2_full", {"precision": 10, "quadrature": 6, "attempts": 45}),
        ("roads/regimes", {"precision": 12, "quadrature": 6, "attempts": 55}),
    ],
)
def test_too_little_work_gives_wide_intervals_that_hold(name, work, monkeypatch):
    given, expected = reference(name)
    make_crude(monkeypatch, **work)
    found = proved(given)
    low, high = map(Fraction, found["enclosures"]["delay"]["moments"][0])
    assert 1e-7 < (high - low) / high < 1
    assert misses(found, shortened(expected)) == []


def test_a_width_that_cannot_be_reached_is_an_error(monkeypatch):
    monkeypatch.setattr(solver, "Ball", lambda accuracy, guard: Ball(10))
    with pytest.raises(symgap.PrecisionError, match="the capacity could not be proved to 20 digits"):
        _ = symgap.solve(ONE_GAP, digits=20, prove=True).capacity


def test_no_branch_is_taken_on_a_midpoint(monkeypatch):
    cells_of, seen = Outcomes.cells_of, set()

    def checked(self, approximate, exact_lag):
        cells, exact = cells_of(self, approximate, exact_lag), list(map(exact_lag, range(len(approximate))))
        assert cells.tolist() == list(map(self.cells.of, exact))
        seen.update(exact)
        return cells

    make_crude(monkeypatch, precision=5)
    monkeypatch.setattr(Outcomes, "cells_of", checked)
    # A truck's second attempt leaves 9.1 s. After one car, that is a hair more than the next one needs.
    given = scenario(200, [(0.7, 3, "6.099999999999"), (0.3, 4, 17, {"impatience": 0.7})])
    assert symgap.solve(given, prove=True).capacity_full_reuse.enclosure
    assert Fraction("6.1") in seen


def without_radii(monkeypatch):
    monkeypatch.setattr(proof, "bounds", lambda ball, ends=proof.bounds: ends(ball.mid()))


def without_outward_rounding(monkeypatch):
    monkeypatch.setattr(proof, "ROUND_CEILING", proof.ROUND_FLOOR)


def without_aliasing_at_the_roots(monkeypatch):
    monkeypatch.setattr(Circle, "aliasing", lambda self, arithmetic: arithmetic.array([0]))


def without_the_attempts_left_out(monkeypatch):
    monkeypatch.setattr(retry_sums, "is_cut", lambda *_: False)


def without_their_duration(monkeypatch):
    bound = Remainder.of_wait
    monkeypatch.setattr(Remainder, "of_wait", lambda *arguments: bound(*arguments).coefficient(0))


def without_their_cells(monkeypatch):
    monkeypatch.setattr(Remainder, "of_lag", lambda self, s: 0 * s)


def without_their_lags(monkeypatch):
    bound = Remainder.of_lag
    monkeypatch.setattr(Remainder, "of_lag", lambda *arguments: bound(*arguments).coefficient(0))


def without_their_types(monkeypatch):
    without_the_bound_in(Retries, "by_type", monkeypatch)


def without_the_bound_in(owner, name, monkeypatch):
    method = getattr(owner, name)

    def unbounded(*arguments):
        with monkeypatch.context() as inner:
            inner.setattr(Ball, "within", lambda self, bounds: 0 * bounds)
            return method(*arguments)

    monkeypatch.setattr(owner, name, unbounded)


ONE_GAP = scenario(600, [(1, 3.3, 6.2)], 250)
RARE_TRUCKS = scenario(600, [(0.999, 4, 4), (0.001, 4, 30, {"impatience": 0.9})])


@pytest.mark.parametrize(
    ("remove", "given", "work"),
    [
        (without_radii, ONE_GAP, {"precision": 10}),
        (without_outward_rounding, ONE_GAP, {"quadrature": AMPLE}),
        (without_aliasing_at_the_roots, ONE_GAP, {"quadrature": 4}),
        (without_the_attempts_left_out, RARE_TRUCKS, {"attempts": 4}),
        (without_their_duration, RARE_TRUCKS, {"attempts": 4}),
        (without_their_cells, RARE_TRUCKS, {"attempts": 4}),
    ],
    ids=lambda x: getattr(x, "__name__", ""),
)
def test_an_interval_misses(remove, given, work, monkeypatch):
    moments = 2 if given.minor_flow else 6
    expected = symgap.solve(given, digits=25).to_dict(moments, 3)
    make_crude(monkeypatch, **work)
    assert misses(proved(given, moments), expected) == []
    remove(monkeypatch)
    assert misses(proved(given, moments), expected)


def test_the_probabilities_miss_without_their_aliasing(monkeypatch):
    """The M/M/1 queue has one type, and so no roots whose bound could make up for this one."""

    def hits():
        queue = solve_queue(1 / (1 + s), rate="4/5", digits=20, prove=True).queue_at_departure
        return [holds(x, Fraction(4, 5) ** n / 5) for n, x in enumerate(queue.probabilities(3))]

    make_crude(monkeypatch, quadrature=4)
    assert all(hits())
    without_the_bound_in(CauchyCircle, "coefficients", monkeypatch)
    assert not any(hits())


def of_retries(monkeypatch, attempts):
    """The balls that a profile's retries give the kernel: its tables of lags, and its types by gap."""
    make_crude(monkeypatch, attempts=attempts)
    given = scenario(500, [(1, 2, [3, 12], {"impatience": 0.95})], 50)
    with (arithmetic := Ball(AMPLE)).active():
        kernel = GapModel(given).kernel(arithmetic)
        (own,) = kernel.completion.retries
        t = Series.variable(arithmetic, 3)[..., None, None, None]
        complex_s = kernel.samples.constant(arithmetic.array([[[[0.01 + 0.3j]]]]))
        functions = [kernel.one, *(lags.discount(kernel.samples, x) for x in (t, complex_s))]
        tables = [own.table(own.reach(f), g) for f in functions for g in (f, kernel.clear)]
        tables.append(own.table(own.reach(kernel.one), functions[1]))
        types = own.by_type(own.reach(kernel.one)).value.ravel()
        by_gap = [types[own.indices == k].sum() for k in (0, 1)]
        return np.concatenate([*(table.terms.ravel() for table in tables), by_gap])


@pytest.mark.parametrize("remove", [without_their_lags, without_their_types], ids=lambda x: x.__name__)
def test_a_ball_of_the_kernel_misses(remove, monkeypatch):
    """In the results, the slack of the other bounds makes up for these two."""
    precise = of_retries(monkeypatch, 100)
    assert all(ball.contains(x) for ball, x in zip(of_retries(monkeypatch, 3), precise, strict=True))
    remove(monkeypatch)
    assert not all(ball.overlaps(x) for ball, x in zip(of_retries(monkeypatch, 3), precise, strict=True))
