"""What any argument may be, and what can be done with any result."""

import inspect
import pickle
from fractions import Fraction
from functools import partial

import pytest
import sympy

import symgap
from symgap import InputError, LimitError

HUGE = 10**5000  # Python refuses to print more than 4,300 digits.
ONE_GAP = symgap.load("one_gap")
KEYS = (
    *("major.flow", "major.free_share", "major.regimes", "major.process", "model.attempts", "model.reuse"),
    *("minor.platoon", "minor.platoon.sizes", "profiles.1.name"),
)
CALLS = [
    partial(symgap.Scenario, major_flow=1, profiles=ONE_GAP.profiles),
    partial(symgap.Profile, merging_time=1, critical_gaps=2),
    symgap.Platoon,
    symgap.MajorStream,
    symgap.load,
    partial(symgap.simulate, scenario=ONE_GAP, vehicles=10_000),
    partial(symgap.sweep, scenario=ONE_GAP, vary={"major.flow": 1}),
    ONE_GAP.updated,
    ONE_GAP.value,
]
UNPRINTABLE = [HUGE, -HUGE, [HUGE], {HUGE: HUGE}, Fraction(HUGE, 3), sympy.Integer(HUGE), HUGE * sympy.pi]


def assert_refused_briefly(call):
    for value in UNPRINTABLE:
        with pytest.raises(InputError) as caught:
            call(value)
        assert len(str(caught.value)) < 400


@pytest.mark.parametrize("call", CALLS, ids=lambda call: getattr(call, "func", call).__name__)
def test_a_huge_number_in_any_argument_is_an_input_error(call):
    for name in inspect.signature(call).parameters:
        assert_refused_briefly(lambda value, name=name: call(**{name: value}))


@pytest.mark.parametrize("key", KEYS)
def test_a_huge_number_for_any_key_is_an_input_error(key):
    assert_refused_briefly(lambda value: ONE_GAP.updated({key: value}))


def test_a_huge_count_is_past_the_limit_and_is_given_by_its_size():
    with pytest.raises(LimitError, match=r"digits is about 1e\+5000, above the limit of 2,000"):
        symgap.solve(ONE_GAP, digits=HUGE)
    with pytest.raises(LimitError, match=r"major\.flow is about 2\.5e-1000000:"):
        ONE_GAP.updated({"major.flow": Fraction(1, 4 * 10**999_999)})


def test_scenarios_simulations_sweeps_and_comparisons_pickle(tmp_path):
    swept = symgap.sweep(ONE_GAP, {"major.flow": [100, 2000]})
    swept.save(tmp_path / "swept.csv")
    for result in (symgap.load("example2"), swept, symgap.compare(ONE_GAP, tmp_path / "swept.csv")):
        assert pickle.loads(pickle.dumps(result)) == result
    run = symgap.simulate(ONE_GAP, vehicles=10_000, cdf_at=[5])
    assert pickle.loads(pickle.dumps(run)).table(pmf=3) == run.table(pmf=3)
