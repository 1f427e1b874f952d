"""`derive` has no formula of its own: a change to one in `symbolic` or `queueing.transforms` reaches it."""

import pytest
from sympy import exp

from symgap import SymgapError, derive, load
from symgap.formulas.derivation.general import general_program
from symgap.queueing import transforms
from symgap.symbolic import attempt, retries, s
from symgap.symbolic.streams.poisson import Poisson
from tests.formulas.cases import agree, example

SCENARIOS = {"one gap": load("one_gap"), "several gaps": example("example1", 3)}

# A function's replacement runs with the function's own global names.
CHANGES = [
    (
        attempt.impatient_gap,
        lambda u, time, alpha, i: time + alpha**i * (u - time),
        "capacity",
        "several gaps",
    ),
    (attempt.lag_left, lambda u, time: (u - time) / 2, "capacity", "several gaps"),
    (attempt.lag_left, lambda u, time: (u - time) / 2, "capacity", "one gap"),
    (attempt.merging, lambda time: exp(-s * (time + 1)), "capacity", "several gaps"),
    (attempt.merging, lambda time: exp(-s * (time + 1)), "capacity", "one gap"),
    (attempt.repeated, lambda failed: 1 / (1 - failed / 2), "capacity", "several gaps"),
    (attempt.idling, lambda a, lam: lam / (lam + 2 * a), "delay", "several gaps"),
    (attempt.idling, lambda a, lam: lam / (lam + 2 * a), "delay", "one gap"),
    (Poisson.clear, lambda self, time: exp(-2 * self.q * time), "capacity", "several gaps"),
    (Poisson.passage, lambda self: 2 * self.q / (s + 2 * self.q), "capacity", "several gaps"),
    (retries.reach, lambda failures: failures.earlier_products(), "capacity", "several gaps"),
    (
        transforms.saturated_service_time,
        lambda queue: queue.completed(queue.saturated) / 2,
        "saturated_service_time.moment_2",
        "several gaps",
    ),
    (transforms.service_time, lambda queue: queue.completed(queue.queued), "service_time", "several gaps"),
    (transforms.delay, lambda queue: queue.completed(queue.queued), "delay", "one gap"),
    (transforms.to_arbitrary_time, lambda mean, spread: 2 * mean, "queue_at_arbitrary_time", "one gap"),
]


@pytest.mark.parametrize(
    ("function", "changed", "quantity", "case"), CHANGES, ids=[f"{c[0].__name__}, {c[3]}" for c in CHANGES]
)
def test_a_change_gives_another_value_or_an_error(function, changed, quantity, case, monkeypatch):
    before = derive(quantity, scenario=SCENARIOS[case]).evaluate()
    monkeypatch.setattr(function, "__code__", changed.__code__)
    general_program.cache_clear()
    try:
        after = derive(quantity, scenario=SCENARIOS[case]).evaluate()
    except SymgapError:
        return
    finally:
        general_program.cache_clear()
    assert not agree(after, before, 4)
