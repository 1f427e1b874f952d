"""mpmath and FLINT give the same digits, and `--arithmetic mpmath` does without FLINT."""

import pytest

import symgap
from symgap.numeric.arithmetic import Flint
from tests.support import reference, scenario

SCENARIOS = {
    "platoons": scenario(
        700, [(1, 3, [5, 6], {"impatience": 0.7})], 150, platoon=symgap.Platoon(sizes=[1, 3]), attempts=4
    ),
    "short gaps": scenario(400, [(0.6, 2, [3, 4.5]), (0.4, 3, [9, 12])], 120),
    "bunched": symgap.load("bunched"),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_both_give_the_same_digits(name):
    flint, mpmath = (
        symgap.solve(SCENARIOS[name], digits=25, arithmetic=arithmetic).to_dict(moments=3, pmf=4)
        for arithmetic in ("flint", "mpmath")
    )
    assert flint == mpmath


def test_mpmath_alone_reaches_the_reference(monkeypatch):
    monkeypatch.setattr(Flint, "__init__", None)
    given, expected = reference("gap_table")
    found = symgap.solve(given, digits=50, arithmetic="mpmath").to_dict(moments=2)
    assert found["capacity_full_reuse"] == expected["capacity_full_reuse"]
    assert found["delay"]["moments"] == expected["delay"]["moments"][:2]
