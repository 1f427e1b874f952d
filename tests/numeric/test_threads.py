"""Mixed calls from several threads end, and give what they give in one thread.

They run in a process of their own, since threads that hang would keep the lock from every later test.
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier, Event

import symgap
from symgap.numeric.arithmetic import Flint
from symgap.numeric.balls import working_precision
from symgap.numeric.refinement import Refinement


def in_a_process(function):
    code = f"from tests.numeric.test_threads import {function.__name__} as run; run()"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=Path(__file__).parents[2], capture_output=True, timeout=120
    )
    assert done.returncode == 0, done.stderr.decode()


def level_and_flint_in_both_orders():
    """One thread is in FLINT and wants a level, while the other is given time to take that level first."""

    class Level:
        def __init__(self, arithmetic):
            self.arithmetic = arithmetic

    refinement, has_level = Refinement(Level, Flint, 10, 0), Event()

    def from_a_level(_):
        has_level.set()
        with working_precision(100):
            return "other"

    with ThreadPoolExecutor(1) as pool, working_precision(100):
        other = pool.submit(refinement.at, None, from_a_level)
        has_level.wait(0.3)
        assert refinement.at(20, lambda level: level.arithmetic.accuracy) == 20
    assert other.result() == "other"


def calls():
    """Calls of every kind that works in FLINT or on a level, on results that have computed nothing yet."""
    proved = symgap.solve(symgap.load("example2"), prove=True, digits=8).delay
    scenario, s = symgap.load("one_gap"), symgap.symbolic.s
    double, second = symgap.solve(scenario, double=True), symgap.solve(scenario, arithmetic="mpmath")
    queue = symgap.queueing.solve_queue(1 / (1 + s), rate="1/2", prove=True)
    formula, general = symgap.derive("delay"), symgap.derive("capacity", general=True)
    return [
        lambda: proved.mean.enclosure,
        lambda: proved.transform(1),
        lambda: proved.tail(5),
        lambda: double.delay.cdf(3),
        lambda: double.queue_at_departure.pmf(2),
        lambda: second.delay.variance,
        lambda: queue.delay.mean.enclosure,
        lambda: queue.queue_at_departure.transform("1/2"),
        lambda: formula.evaluate(q="1/6", u=6, Delta=3, lam="1/20", digits=40),
        lambda: general.evaluate(scenario, digits=25),
        lambda: symgap.check("capacity", "q").to_dict(),
    ]


def mixed_calls():
    expected, shared = [call() for call in calls()], calls()
    start = Barrier(len(shared))

    def together(call):
        start.wait()
        return call()

    sys.setswitchinterval(1e-4)
    with ThreadPoolExecutor(len(shared)) as pool:
        assert list(pool.map(together, shared)) == expected


def test_flint_and_a_level_are_taken_in_one_order():
    in_a_process(level_and_flint_in_both_orders)


def test_mixed_calls_on_shared_results():
    in_a_process(mixed_calls)
