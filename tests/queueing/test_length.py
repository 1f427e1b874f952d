"""Probabilities far out, which come from a circle near the dominant pole and from their geometric decay."""

from fractions import Fraction

import pytest

import symgap
from symgap import Platoon
from tests.support import agree, mp, scenario


def test_the_far_tail_of_m_d_1():
    queue, rho = symgap.solve(scenario(0, [(1, 4, 7)], 450)).queue_at_departure, mp.mpf(1) / 2
    pole = mp.findroot(lambda z: rho * (z - 1) - mp.log(z), 3.5)
    tail = (1 - rho) / (rho * pole - 1) / pole**900
    assert agree(queue.tail(900), tail, 15)
    assert agree(queue.pmf(901), tail * (1 - 1 / pole), 15)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"platoon": Platoon(sizes=2)},
        {"platoon": Platoon(geometric_mean=2)},
        {"reuse": "full"},
    ],
)
def test_long_queues_agree_with_a_proof_inside_the_unit_disk(changes):
    given = scenario(400, [("0.8", 3, [4, 6]), ("0.2", 4, 9)], 450, **changes)
    fast, proved = (symgap.solve(given, prove=prove).queue_at_arbitrary_time for prove in (False, True))
    assert agree(fast.pmf(200), proved.pmf(200), 15)
    assert agree(fast.tail(200), proved.tail(200), 15)


def test_a_rare_profile_takes_over_far_out():
    given = scenario(600, [(1 - Fraction("1e-40"), 3, 4), ("1e-40", 4, 25)], 300)
    fast, proved = (symgap.solve(given, prove=prove).queue_at_departure for prove in (False, True))
    assert agree(fast.pmf(150), proved.pmf(150), 15)
