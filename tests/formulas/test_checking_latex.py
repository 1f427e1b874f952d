"""`check` on LaTeX: as authors write it, and as `derive` prints it."""

import json
import random
import re
from itertools import count

import pytest
from click.testing import CliRunner

from symgap import Formula, InputError, LimitError, check, derive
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
