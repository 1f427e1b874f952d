"""`check` on formulas with expectations over the critical gap."""

import json

import pytest
from click.testing import CliRunner

from symgap import InputError, Profile, Scenario, check, derive
from symgap.cli import main
from tests.formulas.test_laws import road

# The two classical capacities, for drivers who draw afresh and for consistent ones.
AFRESH, KEPT = "q*E[exp(-q*T)]/(1 - exp(-q*Delta))", "q/(E(exp(q*T))*(1 - exp(-q*Delta)))"
IN_LATEX = (
    r"\frac{q\,\mathbb{E}[e^{-qT}]}{1-e^{-q\Delta}}",
    r"C = \frac{q}{E\left[e^{qt_c}\right](1-e^{-qt_f})}",
)


@pytest.mark.parametrize("consistent", [False, True])
@pytest.mark.parametrize("formulas", [(AFRESH, KEPT), IN_LATEX])
@pytest.mark.parametrize(
    "gaps", [None, {"law": "gamma", "mean": 6, "standard_deviation": 1, "maximum": 8}, [5, 7]]
)
def test_each_classical_capacity_holds_for_its_own_drivers(gaps, formulas, consistent):
    options = {"scenario": road(gaps, consistent=consistent)} if gaps else {"consistent": consistent}
    right, wrong = (check("capacity", formulas[x], **options) for x in (consistent, not consistent))
    assert (right.verdict, wrong.verdict) == ("proved", "refuted")
    assert ("every law" in str(right)) == (gaps != [5, 7])


@pytest.mark.parametrize(("consistent", "true", "classical"), [(False, 574, 592), (True, 515, 531)])
def test_both_are_refuted_where_the_condition_fails(consistent, true, classical):
    driver, formula = (
        Profile(merging_time=3, critical_gaps=[4, 8], consistent=consistent),
        (AFRESH, KEPT)[consistent],
    )
    limited, full = (
        check("capacity", formula, scenario=Scenario(600, driver, reuse=x)) for x in ("limited", "full")
    )
    assert limited.verdict == full.verdict == "refuted"
    assert [round(3600 * float(x)) for x in (full.counterexample.model, full.counterexample.formula)] == [
        true,
        classical,
    ]


def test_agreement_with_the_solver_proves_nothing():
    scenario = Scenario(600, Profile(merging_time=3, critical_gaps=[4, 8]), reuse="full")
    value = check("capacity", AFRESH, scenario=scenario).counterexample.model
    with pytest.raises(InputError, match="no closed form"):
        check("capacity", f"E[{value}]", scenario=scenario)


def hankel(size):
    """A determinant of moments that is 0 exactly for the laws with fewer than `size` gaps."""
    rows = [[f"m{a + b}" for b in range(size)] for a in range(size)]

    def determinant(rows):
        minors = ([row[:k] + row[k + 1 :] for row in rows[1:]] for k in range(len(rows)))
        terms = (f"{'+-'[k % 2]}{rows[0][k]}*({determinant(x)})" for k, x in enumerate(minors))
        return "".join(terms) or "1"

    return f"{determinant(rows)} where " + ", ".join(f"m{n} = E[T^{n}]" for n in range(2 * size - 1))


@pytest.mark.parametrize(
    "error",
    [
        "+ E[(T - E[T])^2]",
        "+ E[(T - E[T])^3]",
        "+ E[T*E[T]] - E[T^2]",
        "+ E[T] - 6",
        hankel(3),
        hankel(5),
    ],
)
def test_what_holds_only_for_some_laws_is_not_proved(error):
    assert not check("capacity", AFRESH + error)


def test_a_formula_for_the_scenarios_own_law_is_neither_proved_nor_refuted():
    uniform = "(exp(-5*q) - exp(-7*q))/2/(1 - exp(-4*q))"
    assert check("capacity", uniform, scenario=road(), free="q").verdict == "undecided"
    assert check("capacity", f"1.001*{uniform}", scenario=road(), free="q").verdict == "refuted"


def test_other_quantities_and_several_profiles():
    assert check("saturated_service_time", f"1/({KEPT})", consistent=True).verdict == "proved"
    drivers = [Profile(**vars(road(consistent=True).profiles[0]) | {"share": x}) for x in ("1/4", "3/4")]
    mixture = "q/((E[exp(q*T_1)]/4 + 3*E[exp(q*T_{})]/4)*(1 - exp(-q*Delta)))"
    assert [bool(check("capacity", mixture.format(r), scenario=Scenario(500, drivers))) for r in (2, 1)] == [
        True,
        False,
    ]
    with pytest.raises(InputError, match="give each its own"):
        check("capacity", "E[T_1*T_2]", scenario=Scenario(500, drivers))


def test_a_formula_for_two_attempts_is_proved():
    """A queued driver fails at first with the chance 1 - w*a, and then lets 1/b major vehicles pass."""
    formula = (
        "q*b/(1 - w*a) where a = E[exp(-q*T)], b = E[exp(-q*(T + Delta)/2)], "
        "h = exp(-q*Delta), w = h/(b*(1 - h) + a*h)"
    )
    assert check("capacity", formula, scenario=road(impatience=0.5, attempts=2)).verdict == "proved"
    assert check("capacity", formula, scenario=road(impatience=0.5, attempts=3)).verdict == "refuted"


def test_on_a_bunched_stream_the_region_leaves_out_gaps_below_the_headway():
    formula = "q*phi*E[exp(-g*(T - t_m))]/(1 - exp(-g*Delta)) where g = phi*q/(1 - q*t_m)"
    result = check("capacity", formula, free="t_m,phi")
    assert (result.verdict, "above the minimum headway" in result.region[-1]) == ("proved", True)


def test_the_notes_name_a_factor():
    assert "exactly 3600 times" in str(check("capacity", f"3600*{AFRESH}"))


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("E[T]*T", {}, "inside an expectation"),
        ("E[T] + u_1_1_1", {}, "unknown name"),
        (r"\mathbb{E}[T \mid T > 1]", {}, "no condition"),
        (r"\frac{q \mathbb{E} e^{-q t_c}}{1 - e^{-q t_f}}", {}, "write an expectation as"),
        (r"\mathbb{E}(T - \Delta)^2", {}, "two readings"),
        (AFRESH, {"scenario": road(), "consistent": True}, "the scenario says"),
    ],
)
def test_an_expectation_with_no_single_meaning_is_refused(formula, options, cause):
    with pytest.raises(InputError, match=cause):
        check("capacity", formula, **options)


def test_a_period_is_refused_only_where_it_matters():
    assert check("capacity", AFRESH, scenario=road(period=900))
    with pytest.raises(InputError, match="finite period"):
        check("delay", "E[T]", scenario=road(period=900))


def test_an_explicit_formula_for_consistent_drivers_is_not_that_for_the_others():
    kept, afresh = (road([5, 7], consistent=x) for x in (True, False))
    formula = derive("capacity", scenario=kept, free="all").expression
    verdicts = [check("capacity", formula, scenario=x, free="all").verdict for x in (kept, afresh)]
    assert verdicts == ["proved", "refuted"]


def test_the_command_takes_consistent_drivers():
    results = [
        CliRunner().invoke(main, ["check", "capacity", KEPT, "--json", *x]) for x in (["--consistent"], [])
    ]
    assert [(x.exit_code, json.loads(x.stdout)["verdict"]) for x in results] == [
        (0, "proved"),
        (1, "refuted"),
    ]
