from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from random import Random

import flint
import mpmath
import pytest
from sympy import Float, Rational, Symbol, exp, log, sqrt

from symgap import PrecisionError, Scenario, ScenarioWarning, UnstableQueueError, check, derive, load
from symgap.algebra.rounding import rounded
from symgap.notation.program import Part, Program
from tests.formulas.cases import EDGES, agree, profiles, solved

HARDERS = "q*exp(-q*u)/(1 - exp(-q*Delta))"
x, w = Symbol("x"), Symbol("w")


def value_of(expression, at, digits, where=None):
    parts = () if where is None else (Part(w, where),)
    return rounded(Program(expression, parts), {x: Rational(at)}, digits)


def without_major_flow(quantity, free):
    return derive(quantity, scenario=load("one_gap").varied({"major.flow": 0}), free=free)


@pytest.mark.parametrize("power", [60, 100, 125, 130, 200, 330])
def test_in_the_lightest_traffic_the_service_time_is_the_merging_time(power):
    formula = derive("saturated_service_time.moment_2")
    assert formula.evaluate(q=Fraction(1, 2**power), u=4, Delta=2) == Float(4, 15)


@pytest.mark.parametrize("power", [130, 400, 1000])
def test_a_right_formula_is_not_refuted_by_the_exponential_of_a_tiny_number(power):
    assert check("capacity", f"{HARDERS}*(exp(2*x)-2*exp(x)+1)/(exp(x)-1)^2 where x=2^-{power}")


@pytest.mark.parametrize(("q", "u"), [(10**3, 10**3), (10**20, 10**25), (10**100, 10**100)])
def test_tiny_and_huge_values_are_rounded_right(q, u):
    context = mpmath.mp.clone()
    context.dps = 300
    mean = context.expm1(context.mpf(q * u)) / q
    for name, expected in [("saturated_service_time", mean), ("capacity", 1 / mean)]:
        with pytest.warns(ScenarioWarning):
            value = derive(name).evaluate(q=q, u=u, Delta=u, digits=20)
        assert str(value) == context.nstr(expected, 20, strip_zeros=False)


def test_a_rate_per_hour_is_warned_of(recwarn):
    derive("capacity").evaluate(q=2, u=6, Delta=3)
    assert not recwarn
    with pytest.warns(ScenarioWarning, match='q is 500, and rates are per second.*q="500/3600"') as caught:
        derive("capacity").evaluate(q=500, u=6, Delta=3)
    assert caught[0].filename == __file__
    with pytest.warns(ScenarioWarning, match="lam is 120"), pytest.raises(UnstableQueueError):
        derive("delay").evaluate(q=0.1, u=6, Delta=3, lam=120)


def test_rational_values_are_rounded_as_decimal_does():
    random, mean = Random(1), without_major_flow("service_time", "Delta")
    for _ in range(100):
        digits = random.randint(1, 30)
        kept = random.choice([10**digits - 1, random.randrange(10 ** (digits - 1), 10**digits)])
        unit, offset = Fraction(10) ** random.randint(-60, -30), random.choice([-1, 0, 1])
        value = mean.evaluate(
            Delta=(kept + Fraction(1, 2) + Fraction(offset, 10**3000)) * unit, digits=digits
        )
        assert Fraction(Decimal(str(value))) == (kept + (offset >= 0)) * unit


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (sqrt(x**2), "0.2"),
        (-sqrt(x**2), "-0.2"),
        (log(w), "0.2"),
        (log(w) - exp(-2000), "0.1"),
        (log(w) - exp(-20_000), "0.1"),
        (log(w) + exp(-20_000), "0.2"),
    ],
)
def test_a_tie_is_told_from_its_neighbours(expression, expected):
    assert str(value_of(expression, "0.15", 1, where=exp(x))) == expected


def test_a_value_too_close_to_a_tie_is_refused():
    with pytest.raises(PrecisionError, match="tie"):
        value_of(x - exp(-(10**9)), "0.15", 1)


def test_a_value_of_exactly_zero_is_recognised():
    scenario = Scenario(0, profiles((3, 5), (4, 7)))
    spread = derive("saturated_service_time.standard_deviation", scenario=scenario, free="Delta_1,Delta_2")
    assert spread.evaluate(Delta_1=3.3, Delta_2=3.3) == 0
    with pytest.raises(UnstableQueueError):
        without_major_flow("delay", "lam,Delta").evaluate(lam="1/3", Delta=3)


def test_a_power_of_a_term_that_cancels_is_small():
    assert value_of(1 + (log(w) - x) ** 2, "1/3", 5, where=exp(x)) == Float(1, 5)


@pytest.mark.parametrize("lam", [0.125, 0.1])
def test_a_point_where_the_formula_is_0_over_0_gets_a_clear_error(lam):
    with pytest.raises(PrecisionError, match="0/0"):
        derive("delay.transform").evaluate(s=lam, lam=lam, q=0.125, u=4, Delta=2)


@pytest.mark.parametrize(("bits", "dps"), [(2, 1), (20_000, 500)])
def test_the_callers_precision_is_neither_read_nor_changed(bits, dps, monkeypatch):
    delay = derive("delay", scenario=EDGES["a gap equal to a lag"])

    def results():
        formulas = [f"{HARDERS}*(1 + 1e-40)", f"exp(log({HARDERS}))", "log(-q)"]
        return [Rational(delay.evaluate(digits=40)), *(check("capacity", f).to_dict() for f in formulas)]

    expected = results()
    monkeypatch.setattr(flint.ctx, "prec", bits)
    with mpmath.workdps(dps):
        assert results() == expected
        assert (flint.ctx.prec, mpmath.mp.dps) == (bits, dps)


def test_threads_with_different_digits_do_not_disturb_each_other():
    scenario = EDGES["a gap equal to a lag"]
    delay, expected = derive("delay", scenario=scenario), solved(scenario, "delay.mean", 130)
    before, all_digits = flint.ctx.prec, [3, 120, 15, 60] * 10
    with ThreadPoolExecutor(4) as pool:
        verdicts = [pool.submit(check, "capacity", f"{HARDERS}*(1 + 1e-{n})") for n in (5, 300)]
        values = list(pool.map(lambda digits: delay.evaluate(digits=digits), all_digits))
    assert all(agree(value, expected, digits - 1) for value, digits in zip(values, all_digits, strict=True))
    assert [verdict.result().counterexample.relative_error for verdict in verdicts] == ["1.0e-5", "1.0e-300"]
    assert flint.ctx.prec == before


def test_a_value_that_is_a_whole_number_has_its_digits():
    empty_road = load("one_gap").updated({"major.flow": 0, "profiles.1.merging_time": 3})
    assert str(derive("saturated_service_time", scenario=empty_road).evaluate(digits=5)) == "3.0000"
