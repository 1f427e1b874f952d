"""`solve` has no formula of its own: a change to one in `symbolic` or `queueing.transforms` reaches it.

tests/formulas/test_shared_formulas.py shows the same of `derive`.
"""

import gc
from functools import cache

import pytest
from sympy import exp

import symgap
from symgap.queueing import transforms
from symgap.symbolic import attempt, retries, s
from symgap.symbolic.streams.bunched import Bunched
from symgap.symbolic.streams.poisson import Poisson
from symgap.symbolic.streams.stream import Outlook
from tests.support import agree

# A function's replacement runs with the function's own global names.
CHANGES = [
    (attempt.impatient_gap, lambda u, time, alpha, i: time + alpha**i * (u - time), "example2"),
    (attempt.lag_left, lambda u, time: u - time * 9 / 10, "example2"),
    (attempt.merging, lambda time: exp(-s * (time + 1)), "example2"),
    (attempt.repeated, lambda failed: 1 / (1 - failed / 2), "one_gap"),
    (attempt.failure, lambda stream, outlook, gap: outlook.next_vehicle - outlook.success, "example2"),
    (attempt.with_lag, lambda stream, lag, short: Outlook(stream.clear(short), stream.passage()), "example2"),
    (attempt.retry, lambda stream, gap: (stream.clear(2 * gap), 1 - stream.clear(2 * gap)), "example2"),
    (attempt.idling, lambda a, lam: lam / (lam + 2 * a), "example2"),
    (Poisson.clear, lambda self, time: exp(-self.q * time * 9 / 10), "example2"),
    (Poisson.passage, lambda self: 2 * self.q / (s + 2 * self.q), "example2"),
    (Bunched.free_rate.fget, lambda self: self.free_share * self.q, "bunched"),
    (Bunched.after_idling, lambda self, gap, lam: self.after_vehicle(gap), "bunched"),
    (retries.reach, lambda failures: failures.earlier_products(), "one_gap"),
    (transforms.delay, lambda queue: queue.completed(queue.queued), "example2"),
]


def mean_delay(name):
    return symgap.solve(symgap.load(name), digits=6, double=True).delay.mean


@pytest.fixture(scope="module")
def unchanged():
    return {name: mean_delay(name) for name in {change[2] for change in CHANGES}}


@pytest.fixture(scope="module")
def forget_lambdified_formulas(unchanged):
    """Some caches lie in closures. The search for them goes through all objects, and so is made once."""
    kind = type(cache(int))
    caches = [
        x for x in gc.get_objects() if type(x) is kind and getattr(x, "__module__", "").startswith("symgap.")
    ]
    return lambda: [x.cache_clear() for x in caches]


@pytest.mark.parametrize(("function", "changed", "name"), CHANGES, ids=[c[0].__qualname__ for c in CHANGES])
def test_a_change_gives_another_value_or_says_that_it_cannot_be_followed(
    function, changed, name, unchanged, forget_lambdified_formulas
):
    original, function.__code__ = function.__code__, changed.__code__
    try:
        forget_lambdified_formulas()
        assert not agree(mean_delay(name), unchanged[name], 4)
    except NotImplementedError as error:
        assert "symbolic/ no longer says so" in str(error)  # noqa: PT017
    finally:
        function.__code__ = original
        forget_lambdified_formulas()
