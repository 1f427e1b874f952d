"""The LaTeX of formulas. Where TeX is installed, it is compiled and measured."""

import re
import shutil
import subprocess

import pytest

from symgap import derive, load
from tests.formulas.cases import example
from tests.formulas.test_general import ROADS

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def pages(latex, folder):
    """The number of A4 pages that it takes, once it is known that nothing runs off them."""
    body = f"\\[\n{latex}\n\\]" if r"\begin{aligned}" in latex else latex
    opening = r"\documentclass[a4paper]{article}\usepackage{amsmath}\begin{document}"
    (folder / "formula.tex").write_text(f"{opening}\n{body}\n\\end{{document}}\n", encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "formula.tex"]
    log = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace").stdout
    assert not re.findall(r"^(?:!|Overfull).*", log, re.MULTILINE)
    return int(re.search(r"\((\d+) pages?", log)[1])


@needs_tex
@pytest.mark.parametrize("name", ["saturated_service_time.moment_3", "service_time.moment_3", "delay.mean"])
def test_a_general_formula_fits_one_page(name, tmp_path):
    assert pages(derive(name, general=True).latex(), tmp_path) == 1


@needs_tex
@pytest.mark.parametrize("road", ROADS)
def test_nothing_of_a_general_formula_runs_off_the_page(road, tmp_path):
    scenario = ROADS[road].updated({"minor.flow": None})
    names = ["capacity", "queue_at_arbitrary_time.variance", "delay.transform", "sojourn_time.moment_4"]
    assert pages("\n\n".join(derive(x, scenario=scenario, general=True).latex() for x in names), tmp_path) > 1


@needs_tex
@pytest.mark.parametrize("name", ["capacity", "service_time.moment_3", "delay.mean", "delay.transform"])
def test_nothing_of_a_formula_for_one_gap_runs_off_the_page(name, tmp_path):
    assert pages(derive(name).latex(), tmp_path) == 1


@needs_tex
def test_a_long_explicit_formula_breaks_across_pages(tmp_path):
    assert pages(derive("delay", scenario=example("example1", 5), free="q,lam").latex(), tmp_path) > 2


@needs_tex
def test_paragraphs_may_stand_in_display_mathematics_as_a_block_does(tmp_path):
    latex = derive("capacity", scenario=example("example1", 2)).latex()
    assert "aligned" not in latex
    assert pages(f"\\[\n{latex}\n\\]", tmp_path) == 1


def test_latex_carries_the_meanings():
    assert "follows at once" in derive("saturated_service_time.variance").latex()
    assert "mean size of a platoon" in derive("delay", general=True).latex()


def test_a_notebook_shows_the_unit_and_that_it_is_an_approximation():
    for scenario in (example("example2", 2), load("example2")):
        shown = derive("capacity", scenario=scenario)._repr_markdown_()
        assert "veh/s" in shown
        assert "(4.15) fails" in shown


def test_latex_uses_the_papers_letters():
    assert r"\frac{q e^{-q u}}{1 - e^{-\Delta q}}" in derive("capacity").latex()
    latex = derive("saturation", scenario=example("example1", 2), free="lam,u_1_2_1").latex()
    assert r"\lambda" in latex
    assert "u_{1,2,1}" in latex
    assert not re.search(r"(?<!\\)lam", latex)
