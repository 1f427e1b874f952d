"""`verify_file`: what it reads, how it judges, and what it refuses."""

import json
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest
from click.testing import CliRunner

from symgap import InputError, LimitError, progress, verify_file
from symgap.cli import main

FILE = Path(__file__).with_name("formulas.tex")
SOURCE = FILE.read_text(encoding="utf-8")
LABELS = re.findall(r"\\label\{(.*?)\}", SOURCE)
SUCCESS = r"P_{(i,k,r)} = e^{-q u_{(i,k,r)}}"


@pytest.fixture(scope="module")
def report():
    return verify_file(FILE)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="paper.tex"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


@pytest.fixture
def judged(saved):
    return lambda *displays: verify_file(saved("\n".join(rf"\[ {x} \]" for x in displays)))


def run(*arguments):
    return CliRunner().invoke(main, ["verify", *map(str, arguments)])


def test_each_display_gets_the_verdict_that_its_label_foretells(report):
    assert [(x.label, str(x.verdict)) for x in report] == [(x, x.partition(":")[0]) for x in LABELS]
    assert not report


def test_the_verdict_does_not_come_from_the_label(judged):
    assert judged(rf"\label{{refuted}} \tag{{4.10}} {SUCCESS}")[0].verdict == "proved"


def test_a_line_is_that_on_which_the_display_starts(report):
    starts = [n for n, x in enumerate(SOURCE.splitlines(), 1) if re.match(r"\\\[|\\begin\{(?!doc)", x)]
    assert [x.line for x in report] == starts


def test_the_range_of_attempts_is_found_and_reported(report):
    ranges = {x.label: x.holds_for for x in report if x.holds_for}
    assert ranges == {"proved:later": "j ≥ 2", "proved:success": "i ≥ 2", "proved:cases": "j ≥ 2"}


@pytest.mark.parametrize(
    "display",
    [
        # Right only for the first attempt, only from the third on, and only up to the second.
        r"\pi_{(i,k,r)} = P_{(i,k,r)}",
        r"P_{(i,k,r)} = e^{-q u_{(i,k,r)}} 1_{\{i \neq 2\}}",
        r"P_{(i,k,r)} = e^{-q u_{(2,k,r)}}",
        # Only an attempt can be an exception, and not if the display says otherwise.
        r"p_r 1_{\{r \neq 1\}} = p_r",
        rf"{SUCCESS}, \quad i = 1, \dots, N",
    ],
)
def test_a_range_excuses_no_slip(judged, display):
    assert judged(display)[0].verdict == "refuted"


def test_a_range_in_the_display_is_used(judged):
    (found,) = judged(r"P_{(i,k,r)} = e^{-q u_{(i,k,r)}} 1_{\{i \neq 2\}} \qquad (i \geq 3)")
    assert (found.verdict, found.holds_for) == ("proved", "i ≥ 3")


@pytest.mark.parametrize(
    ("label", "right", "wrong"),
    [
        ("later", r"\fails{m}", r"\fails{2}"),
        ("later", r"_{m=2}^{j-1}", r"_{m=3}^{j-1}"),
        ("later", r"\dfrac{q}{s+q}", r"\dfrac{s}{s+q}"),
        ("first", r"- y]^+", r"- y]"),
        ("types", r"p_{(m,l,r)} (1", r"p_{(1,l,r)} (1"),
        ("theorem", r"- x, 0", r"+ x, 0"),
        ("balance", r"(B(z) A", r"(A"),
        ("substack", "0.7", "0.70000000000000000001"),
        ("induction", r"\prod_{m=1}^N", r"\prod_{m=1}^{N-1}"),
        ("arbitrary", r"{1 - z}", r"{1 + z}"),
    ],
)
def test_a_slip_is_refuted_with_its_sizes_and_its_point(saved, label, right, wrong):
    assert SOURCE.count(right) == 1
    (found,) = verify_file(saved(SOURCE.replace(right, wrong)), f"proved:{label}")
    assert found.verdict == "refuted"
    assert {"N", "M", "R"} <= found.counterexample.point.keys()
    assert found.counterexample.left != found.counterexample.right


def test_the_first_link_that_fails_is_named(saved):
    text = "\\begin{align}\n q \\cdot 1 &= 2q - q \\\\\n &= 2q \\\\\n &= q + q \\\\\n &= 3q \\end{align}"
    (found,) = verify_file(saved(text))
    assert [link.evidence.verdict for link in found.links] == ["proved", "refuted", "proved", "refuted"]
    assert found.remark == "link 2, on line 3"


def test_what_holds_with_no_proof_is_confirmed_at_the_sizes_listed(judged):
    (found,) = judged(r"\sum_{k=1}^M k = \frac{M (M + 1)}{2}")
    assert (found.verdict, found.to_dict()["all_sizes"]) == ("confirmed", False)
    assert "(2, 12, 1)" in str(found).replace("\n" + " " * 15, " ")


def test_an_undecided_display_names_the_line_and_the_symbol(report):
    for label, symbol in (("letter", "zeta"), ("command", r"\mystery"), ("slash", "p_{r}")):
        (found,) = (x for x in report if x.label == f"undecided:{label}")
        assert found.remark.startswith(f"line {found.line}: ")
        assert symbol in found.remark


@pytest.mark.parametrize(
    ("display", "cause"),
    [
        (r"q \cdot 1 = \frac{q}{1", "braces do not match"),
        (r"q \cdot 1 = (q]", "is closed by"),
        (r"q \cdot 1 = T_{(1,r)}", "random"),
        (r"2q = \prod_{m=1}^N p_{(m,k,r)} q", "may or may not belong to the product"),
        (r"2q = \frac{1}{q - q}", "no real value"),
        (r"2q = 9^{9^{9^9}}", "too large"),
        (r"2 a = q, \quad a = 2 b, \quad b = a", "in terms of itself"),
        (r"2 a = q, \quad a := q, \quad a := s", "in another way"),
    ],
)
def test_one_bad_display_does_not_stop_the_others(judged, display, cause):
    bad, good = judged(display, SUCCESS)
    assert (bad.verdict, good.verdict) == ("undecided", "proved")
    assert cause in bad.remark


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_people_save_it(saved, encoding):
    (found,) = verify_file(saved(f"% Gödel\r\n\r\n$$ {SUCCESS} $$\r\n".encode(encoding)))
    assert (found.line, found.verdict) == (3, "proved")


def test_an_input_is_followed_only_within_the_folder(saved, tmp_path):
    (tmp_path / "inner").mkdir()
    saved(r"\[ 2q = q \]", "outside.tex")
    saved(rf"\[ {SUCCESS} \]", "inner/part.tex")
    (tmp_path / "inner" / "link.tex").symlink_to(tmp_path / "outside.tex")
    text = rf"\input{{part}} \input{{../outside}} \input{{link}} \input{{{tmp_path}/outside.tex}}"
    found = verify_file(saved(text, "inner/main.tex"))
    assert [(x.file, x.verdict) for x in found] == [("part.tex", "proved")]
    assert [note.endswith("outside the file's folder.") for note in found.notes] == [True] * 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"\def\a{\a} \[ q = \a \]", "expands without end"),
        (r"\def\a#1{\a{#1#1}} \[ q = \a{q} \]", "expands without end"),
        (r"\input{paper}", "longer than"),
        (r"\[ q = " + "{" * 10_000 + r"\]", "nested"),
        (r"\[ 2q = " + "(" * 500 + "q" + ")" * 500 + r"\]", "nested"),
        (r"\[ q \]" * 3000, "displays"),
        ("%" * 3_000_000, "limit|larger|above"),
    ],
    ids=range(7),
)
def test_input_past_a_limit_is_refused(saved, text, cause):
    with pytest.raises(LimitError, match=cause):
        verify_file(saved(text))


def test_a_file_with_no_display_and_a_missing_one_are_errors(saved):
    with pytest.raises(InputError, match="no displayed equation"):
        verify_file(saved("Only $x$ here."))
    with pytest.raises(InputError, match="no display has the label"):
        verify_file(FILE, "nowhere")
    assert run("--file", "missing.tex").exit_code == 2


def test_progress_counts_the_displays(judged):
    steps = []
    with progress.listening(lambda *step: steps.append(step[1:])):
        judged(SUCCESS, SUCCESS)
    assert steps == [(0, 2), (1, 2), (2, 2)]


def test_the_exit_status_is_1_only_if_a_display_is_refuted():
    result = run("--file", FILE, "--json", "refuted:frozen", "proved:first")
    assert result.exit_code == 1
    found = [(x["line"], x["label"], x["verdict"], x["all_sizes"]) for x in json.loads(result.stdout)]
    assert found == [(9, "proved:first", "proved", True), (64, "refuted:frozen", "refuted", False)]
    assert run("--file", FILE, "undecided:letter", "9").exit_code == 0


HOSTILE = (
    r"\[ \label{<script>alert(1)</script> & \input{x} $_^~} 2q = q \text{<img src=x> \write18{ls}} \]"
    r"\[ \mathbf{input}_{\mathrm{write}} = \mathrm{<b>} \] \[ 2 \mathcal{A} = {q_1}_2^{\mathrm{def}} \]"
)


def test_the_html_is_offline_and_the_files_text_stays_text(saved, tmp_path, report):
    tags, text = set(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.update([tag, *dict(attributes)])
    parser.handle_data = text.append
    for each in (report, verify_file(saved(HOSTILE))):
        each.save(tmp_path / "report.html")
        parser.feed((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert {"math", "mfrac", "munderover"} <= tags
    assert not tags & {"script", "img", "b", "link", "src", "href"}
    assert "<script>alert(1)</script>" in "".join(text)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("kind", ["file", "hostile", "catalogue"])
def test_the_latex_compiles_within_its_margins(saved, tmp_path, report, kind):
    if kind == "catalogue":
        assert run("lemma-1", "4.14", "lower-bound", "--out", tmp_path / "report.tex").exit_code == 0
    else:
        (report if kind == "file" else verify_file(saved(HOSTILE))).save(tmp_path / "report.tex")
    assert not re.search(r"\\(input|write|def)", (tmp_path / "report.tex").read_text(encoding="ascii"))
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "report.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert (done.returncode, re.findall(r"(?m)^(?:!|Overfull).*", done.stdout)) == (0, [])


def test_a_report_never_replaces_what_was_verified(saved):
    part, paper = saved(rf"\[ {SUCCESS} \]", "part.tex"), saved(r"\input{part}")
    for target in (paper, part, paper.with_suffix(".pdf")):
        assert run("--file", paper, "--out", target).exit_code == 2
    assert (paper.read_text(), SUCCESS in part.read_text()) == (r"\input{part}", True)
