"""`check` on LaTeX: as authors write it, and as `derive` prints it."""

import json
import random
import re
from itertools import count

import pytest
from click.testing import CliRunner
from sympy import exp, symbols

from symgap import Formula, InputError, LimitError, Profile, Scenario, check, derive
from symgap.cli import main
from tests.formulas.cases import DISTRIBUTIONS, EDGES, ROADS

HARDERS = [
    r"\frac{q e^{-q t_c}}{1 - e^{-q t_f}}",
    r"$C = \dfrac{q\,\mathrm{e}^{-qu}}{1-\mathrm{e}^{-q\Delta}}$",
    r"\[ c = q \cdot \frac{\exp(-q t_{\mathrm{c}})}{1 - \exp\left(-q t_\text{f}\right)}. \]",
    r"\begin{equation} \text{cap} = \frac{qa}{1-b}, \quad a = e^{-qu}, \; b = e^{-q\Delta} \end{equation}",
    r"\frac{q e^{-q(u - 0.5\Delta)}}{2 \sinh(q\Delta/2)} % Harders",
    r"\newcommand{\ee}[1]{e^{-q#1}} $q \ee{u} \bigl(1 - \ee\Delta\bigr)^{-1}$",
    r"q e^{-q u} / (1 - e^{-q Δ})",
    r"\frac{v_c e^{-v_c t_c/3600}}{1 - e^{-v_c t_f/3600}}",
]


@pytest.mark.parametrize("latex", HARDERS)
def test_harders_formula_is_proved_however_it_is_typeset(latex):
    assert check("capacity", latex).verdict == "proved"


def test_a_slip_is_refuted_and_the_reading_is_shown():
    result = CliRunner().invoke(main, ["check", "capacity", r"\frac{q e^{-q t_c}}{1 + e^{-q t_f}}", "--json"])
    found = json.loads(result.stdout)
    assert (result.exit_code, found["verdict"]) == (1, "refuted")
    assert found["read_as"] == "q*exp(-q*t_c)/(1 + exp(-q*t_f))"
    assert "read as" in str(check("capacity", HARDERS[0]))


def test_plain_text_with_braces_is_still_plain_text():
    assert check("capacity", "q/exp{q*u}/(1 - exp{-q*Delta})").read_as is None
    assert check("capacity", "q/exp(q)^{u}/(1 - 1/exp(q)^{Delta})").read_as is None


@pytest.mark.parametrize(
    ("latex", "cause"),
    [
        (r"e^{-qu}/q u", "may or may not be part of the divisor"),
        (r"\frac{q}{1 - e^{-q\Delta}", "too soon|not closed|cannot read"),
        (r"\exp -q u", "not clear what exp"),
        (r"\frac{0,5}{q}", "decimals with a point"),
        (r"q \weird u", r"\\weird"),
        (r"\frac{w}{q}", "unknown name 'w'"),
        (r"$q e^{-qu}", "not closed"),
        (r"\sum_{k=1}^2 q", "no place"),
        (r"\frac1a, \quad a = 1, a = 2", "defined twice"),
    ],
)
def test_latex_with_no_single_reading_is_refused(latex, cause):
    with pytest.raises(InputError, match=cause):
        check("capacity", latex)


@pytest.mark.parametrize("latex", [r"\def\a{\a\a}\a", r"\frac{1}" + "{" * 5000 + "q" + "}" * 5000])
def test_latex_past_a_limit_is_refused(latex):
    with pytest.raises(LimitError):
        check("capacity", latex)


def around_harders(latex):
    return check("capacity", latex.replace("#", HARDERS[0]))


@pytest.mark.parametrize(
    "latex",
    [
        r"C(q, u) = #",
        r"\text{cap}(q) = #",
        r"\text{Harders: } c_{p,x} = #",
        "It is $#$.",
        r"\[#\] \[q = 0.2\]",
    ],
)
def test_a_name_or_a_sentence_may_stand_beside_the_formula(latex):
    assert around_harders(latex).verdict == "proved"


@pytest.mark.parametrize(
    ("latex", "cause"),
    [
        *(
            (f"{x} = #", "left side")
            for x in (r"\frac1C", "C^2", "qC", "C(2q)", r"\mathrm{sqrt}(C)", "E[C^2]")
        ),
        *((x, "outside its mathematics") for x in ("$#$/2", "2 $#$", r"\[#\] $+1$")),
        (r"\operatorname{sin}(#)", "sin"),
        (r"\text{minus }#", "minus"),
        (r"\[#\] \[\Delta = u/2\]", "is a parameter"),
        (r"C = \begin{cases} # & u < 7 \\ 0 & \text{otherwise} \end{cases}", "cases"),
        (r"C = #, \quad C = 0", "defined twice"),
        (r"#, \quad e = 2", "cannot be defined"),
        (r"# \frac{t_{-c}}{u}", "unknown name"),
        (r"#{{+1}}", "cannot read"),
        (r"# + {1}{0}", "one number"),
    ],
)
def test_nothing_that_changes_the_claim_is_passed_over(latex, cause):
    with pytest.raises(InputError, match=cause):
        around_harders(latex)


def test_the_left_side_must_be_the_statistic_that_is_checked():
    mean = r"\frac{e^{qu} (1 - e^{-q\Delta})}{q}"
    assert check("saturated_service_time", rf"\mathbb{{E}}(G) = {mean}")
    for left in (r"\mathbb{E}[G^2]", r"\mathrm{Var}[G]", r"\sigma^2", r"\mathbb{E}[e^{-sG}]"):
        with pytest.raises(InputError, match="left side"):
            check("saturated_service_time", f"{left} = {mean}")
    for left in (r"\operatorname{Var}(G)", r"\sigma^2"):
        assert check("saturated_service_time.variance", f"{left} = {mean}").verdict == "refuted"


def test_a_slip_in_the_equation_for_the_root_is_not_proved():
    driver = Profile(merging_time=4, critical_gaps=6, impatience=0.5)
    options = {"scenario": Scenario(500, driver, 200, attempts=2)}
    page = derive("service_time", **options).latex()
    assert check("service_time", page, **options).verdict == "proved"
    assert check("service_time", page.replace("  0 = ", "  0 = 1 + "), **options).verdict == "undecided"


def test_a_sympy_expression_is_read_as_it_is():
    q, u, delta, e = symbols("q u Delta E")
    assert not check("capacity", 1.0000000000000002 * q * exp(-q * u) / (1 - exp(-q * delta)))
    with pytest.raises(InputError, match="symbol E"):
        check("capacity", q * e ** (-q * u) / (1 - exp(-q * delta)))


def request(seed):
    draw = random.Random(seed)
    scenario = draw.choice([None, None, ROADS["bunched"], *EDGES.values()])
    statistic = draw.choice(["mean", "moment_2", "moment_3", "variance", "standard_deviation", "transform"])
    name = draw.choice(["capacity", "saturation", *(f"{x}.{statistic}" for x in DISTRIBUTIONS)])
    free = draw.choice(["", "q,lam", "q", "all"] if scenario else ["", "", "t_m,phi"])
    return name, {"scenario": scenario, "free": free}


@pytest.mark.parametrize("seed", range(24))
def test_the_latex_of_an_explicit_formula_is_read_back_and_proved(seed):
    # Some requests have only a general formula.
    derived = ((name, x, derive(name, **x)) for name, x in map(request, count(seed, 100)))
    name, options, formula = next(each for each in derived if isinstance(each[2], Formula))
    assert check(name, formula.document() if seed % 2 else formula.latex(), **options).verdict == "proved"


def test_a_slip_in_any_one_definition_of_a_page_is_refuted():
    page = derive("delay", moment=2).latex()
    places = [match.end() for match in re.finditer(r"(?m)^  \S+ &?= ", page)]
    assert len(places) >= 8
    for place in places:
        assert check("delay", f"{page[:place]}1.001 {page[place:]}", moment=2).verdict == "refuted"
