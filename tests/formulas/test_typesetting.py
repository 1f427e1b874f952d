"""The pages of formulas. Where TeX is installed, they are compiled and measured."""

import functools
import re
import shutil
import subprocess
from fractions import Fraction

import pytest
from click.testing import CliRunner

from symgap import Profile, Scenario, derive, load
from symgap.cli import main
from symgap.notation.latex import Latex
from symgap.notation.letters import PARAMETER_LABELS, Label
from symgap.quantities import SUBJECTS
from symgap.traffic.outcomes import critical_gap
from tests.formulas.cases import DISTRIBUTIONS, EDGES, ROADS, example, solved

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
NAMES = ["capacity", "saturation"]
NAMES += [f"{x}.{y}" for x in DISTRIBUTIONS for y in ("mean", "moment_4", "standard_deviation", "transform")]
FEW = [*NAMES[:2], *NAMES[3::5]]
EXPLICIT = {
    "one gap": (None, "", NAMES),
    "one gap, bunched": (None, "t_m,phi", FEW),
    "impatience and platoons": (EDGES["impatience and platoons"], "q,lam", FEW),
    "bunched": (ROADS["bunched"], "", FEW[::2]),
    "geometric platoons": (EDGES["consistent drivers"], "all", FEW),
    "short gaps": (ROADS["short gaps"], "alpha", NAMES[:6]),
    "empty": (EDGES["no major flow"], "lam", FEW),
}
KINDS = [*(f"general, {road}" for road in ROADS), *EXPLICIT]


@functools.cache
def formulas(kind):
    if kind in EXPLICIT:
        scenario, free, names = EXPLICIT[kind]
        return [derive(name, scenario=scenario, free=free) for name in names]
    scenario = ROADS[kind.removeprefix("general, ")].updated({"minor.flow": None})
    return [derive(name, scenario=scenario, general=True) for name in NAMES]


@functools.cache
def bodies(kind):
    return [formula.latex() for formula in formulas(kind)]


def pages(document, folder):
    """The number of pages that it takes, once it is known that nothing runs off them."""
    (folder / "formula.tex").write_text(document, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "formula.tex"]
    log = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace").stdout
    assert not re.findall(r"^(?:!|Overfull).*", log, re.MULTILINE)
    return int(re.findall(r"\[(\d+)", log)[-1])


@needs_tex
@pytest.mark.parametrize("kind", KINDS)
def test_every_page_compiles_and_stays_within_its_margins(kind, tmp_path):
    others = "".join(f"\\clearpage\n{body}" for body in bodies(kind)[1:])
    document = formulas(kind)[0].document().replace(r"\end{document}", others + r"\end{document}")
    assert pages(document, tmp_path) >= len(formulas(kind))


@needs_tex
def test_a_line_in_the_margin_would_be_noticed(tmp_path):
    with pytest.raises(AssertionError, match="Overfull"):
        pages(derive("capacity").document().replace("C =", "C" + " + x" * 40 + " ="), tmp_path)


@needs_tex
def test_a_long_explicit_formula_breaks_across_pages(tmp_path):
    assert pages(derive("delay", scenario=example("example1", 12), free="q,lam").document(), tmp_path) > 10


@pytest.mark.parametrize("kind", KINDS)
def test_the_latex_has_no_tricks_and_no_internal_names(kind):
    for formula, latex in zip(formulas(kind), bodies(kind), strict=True):
        assert not re.search(
            r"\\(small|scriptsize|footnotesize|penalty|hspace|vspace|kern|left|right|!)", latex
        )
        assert not re.search(r"exp\(|\*[a-z$]|\\_|\b(?<!\\)(lam|pgap|else|Infinity)\b", latex), (
            formula.quantity
        )


@pytest.mark.parametrize("kind", KINDS)
def test_no_letter_has_two_meanings_in_one_formula(kind):
    for formula in formulas(kind):
        labels = [part.label for part in formula.parts]
        labels += [PARAMETER_LABELS[name] for name in getattr(formula, "inputs", ())]
        printed = [*map(Latex().label, labels)]
        assert len({*printed}) == len(printed), formula.quantity
        letters = {Latex().label(Label.of(label.letter)): set() for label in labels}
        for label in labels:
            letters[Latex().label(Label.of(label.letter))].add(label.letter.meaning)
        assert {len(meanings) for meanings in letters.values()} <= {1}, formula.quantity
        if formula.quantity not in ("saturation",):
            assert SUBJECTS[formula.quantity.partition(".")[0]].letter not in printed


def test_a_moment_is_called_a_moment():
    meanings = derive("saturated_service_time.moment_3", general=True).to_dict()["meanings"]
    assert meanings["mu_moment(r, n)"] == "nth moment of the scanning time of profile r"
    assert not any("transform" in meaning for meaning in meanings.values())
    meanings = derive("saturated_service_time.moment_3", scenario=example("example1", 2)).to_dict()[
        "meanings"
    ]
    assert meanings["mu3_2"] == "third moment of the scanning time of profile 2"


def test_the_result_comes_first_and_cases_are_cases():
    latex = derive("saturated_service_time.moment_3", general=True).latex()
    opening = r"The third moment of the service time in a queue that never empties is\n\\begin\{equation\}\n"
    assert re.match(opening, latex.removeprefix("\\allowdisplaybreaks\n"))
    assert r"\sum_{r=1}^{R} p_{r} \sum_{m=0}^{3} \binom{3}{m} \Delta_{r}^{m} \mu_{r}^{(3 - m)}" in latex
    assert r"\begin{cases}" in latex
    assert "u_{(i,k,r)}" in latex


def test_latex_uses_the_papers_letters():
    assert r"C = \frac{q e^{-q u}}{1 - e^{-q \Delta}}." in derive("capacity").latex()
    latex = derive("saturation", scenario=example("example1", 2), free="lam,u_1_2_1").latex()
    assert r"\lambda" in latex
    assert "u_{(1,2,1)}" in latex


@pytest.mark.parametrize("options", [["--general"], ["--free", "q"]], ids=str)
def test_a_document_has_the_assumptions_the_inputs_and_the_value(options):
    arguments = ["derive", "delay", "--scenario", "one_gap", "--digits", "20", *options, "--format"]
    document, body = (CliRunner().invoke(main, [*arguments, x]).stdout for x in ("document", "latex"))
    assert document.startswith(r"\documentclass")
    assert body in document
    text = " ".join(body.split())
    assert "The formula holds for" in text
    assert r"q &= \frac{1}{6}" in text
    assert f"the result is {solved(load('one_gap'), 'delay.mean', 30).evalf(20)} s." in text


@pytest.mark.parametrize("attempts", [1, 2, 5])
def test_the_listed_values_and_their_rule_give_the_arguments(attempts):
    table = Profile(merging_time=3, critical_gaps=[[6], [5], [4]], share=0.5)
    impatient = Profile(merging_time=4, critical_gaps=[6, 7], impatience=0.5, share=0.5)
    scenario = Scenario(500, [table, impatient], attempts=attempts)
    latex = derive("capacity", scenario=scenario, general=True).latex()
    listed = {name: Fraction(x) for name, x in re.findall(r"(\S+) &= ([\d.]*\d)[,.]", latex)}
    assert [listed[size] for size in "NMR"] == [max(attempts, 2), 2, 2]
    for r, k in [(1, 1), (2, 1), (2, 2)]:
        profile, gap = scenario.profiles[r - 1], 0
        merging, alpha = listed[rf"\Delta_{{{r}}}"], listed[rf"\alpha_{{{r}}}"]
        for i in range(1, int(listed["N"]) + 1):
            gap = listed.get(f"u_{{({i},{k},{r})}}", merging + alpha * (gap - merging))
            assert gap == critical_gap(profile, min(i, attempts) - 1, k - 1)


def test_an_explicit_formula_states_the_platoons_that_are_written_into_it():
    formula = derive("delay", scenario=EDGES["one gap in geometric platoons"])
    assert all("geometric with mean 2" in " ".join(x.split()) for x in (formula.text(), formula.latex()))


def test_an_entry_is_set_apart_from_an_index():
    latex = derive("delay", scenario=example("example1", 2)).latex()
    assert r"F_{\mathrm{first},1;2}" in latex
    assert not re.search(r"\+ p_\{2\} \\nonumber", latex)


@pytest.mark.parametrize("road", ["Poisson", "bunched"])
def test_a_short_numerator_stays_in_one_piece(road):
    general, explicit = (derive("capacity", scenario=ROADS[road], general=x).latex() for x in (True, False))
    assert r"w &= \frac{\sum_{r=1}^{R} p_{r} w_{\mathrm{retry},r}}{1 - \sum" in general
    assert r"p_{1} w_{\mathrm{retry},1} + p_{2} w_{\mathrm{retry},2}" in explicit


def test_a_notebook_has_the_groups_the_unit_and_that_it_is_an_approximation():
    for scenario in (example("example2", 2), load("example2").updated({"profiles.*.impatience": 0.1})):
        formula = derive("capacity", scenario=scenario)
        shown = formula._repr_markdown_()
        assert "veh/s" in shown
        assert "(4.15) fails" in shown
        for each in (shown, formula.text(), formula.latex()):
            assert "A driver whose first attempt has failed" in " ".join(each.split())
