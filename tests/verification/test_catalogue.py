"""One run of the whole catalogue, and the page that reports it."""

import json
import re
import shlex
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest
from click.testing import CliRunner

from symgap import InputError, PrecisionError, progress, verify
from symgap.cli import main
from symgap.verification import CATALOGUE, Verdict
from tests.published import TABLE_1_APPROXIMATION, TABLE_1_SIMULATION, rounds_to

PAGE = (Path(__file__).parents[2] / "docs" / "findings.md").read_text(encoding="utf-8")
CLAIMS = {claim.id: claim for claim in CATALOGUE}


@pytest.fixture(scope="module")
def report():
    return verify()


def test_every_verdict_is_the_recorded_one(report):
    assert {finding.claim.id: finding.verdict for finding in report} == {c.id: c.recorded for c in CATALOGUE}
    assert report.as_recorded
    assert len(CLAIMS) == len(CATALOGUE)


def test_every_proof_is_for_all_sizes(report):
    assert [x["all_sizes"] for x in report.to_list()] == [x.verdict == Verdict.PROVED for x in report]


def test_a_refutation_is_shared_by_all_of_its_checks(report):
    for finding in report:
        assert len({evidence.verdict.holds for evidence in finding.evidence}) == 1, finding.claim.id


def test_the_catalogue_covers_the_paper():
    sources = {name for claim in CATALOGUE for name in (claim.source, *claim.also)}
    equations = {f"(3.{number})" for number in range(1, 10)} | {f"(4.{number})" for number in range(1, 16)}
    others = {"(5.1)", "Theorem 1", "Lemma 1", "Lemma 2", "Remark 3", "Example 1", "Example 2", "Table 1"}
    assert equations | others <= sources


@pytest.mark.parametrize(
    ("name", "published"),
    [("table-1-approximation", TABLE_1_APPROXIMATION), ("table-1-simulation", TABLE_1_SIMULATION)],
)
def test_table_1_is_transcribed_as_published(report, name, published):
    entries = (
        re.match(r"\|\w+\((\d+),([\d.]+)\) - ([\d.]+)\|", f) for f in report[name].to_dict()["formulas"]
    )
    found = {(Decimal(entry[2]), int(entry[1])): Decimal(entry[3]) for entry in entries}
    assert found == {(Decimal(alpha), flow): Decimal(figure) for (alpha, flow), figure in published.items()}


def test_every_finding_displays(report):
    for finding, entry in zip(report, json.loads(json.dumps(report.to_list())), strict=True):
        assert entry["verdict"] == finding.verdict
        assert (entry["counterexample"] is not None) == (finding.verdict == Verdict.REFUTED)
        assert all(latex.count("{") == latex.count("}") for latex in entry["latex"])
        assert str(finding).startswith(f"{entry['id']}: {entry['verdict']}\n")
        assert entry["id"] in finding._repr_html_()
        assert entry["id"] in report._repr_html_()


def test_the_commands_of_a_counterexample_show_its_figures(report):
    def run(command):
        result = CliRunner().invoke(main, [*shlex.split(command)[1:], "--json"])
        assert result.exit_code == 0, (command, result.output)
        return json.loads(result.stdout)

    outputs = {finding.claim.id: [run(command) for command in finding.commands] for finding in report}
    assert {name for name in outputs if outputs[name]} == {c.id for c in CATALOGUE if not c.recorded.holds}
    solved, simulated = outputs["lower-bound"]
    example = report["lower-bound"].counterexample
    assert rounds_to(solved["capacity"], example.left)
    assert rounds_to(solved["capacity_full_reuse"], example.right)
    assert float(simulated["capacity"]["high"]) < float(solved["capacity"])


def test_the_page_lists_the_catalogue(report):
    rows = re.findall(
        r"^\| `([\w-]+)` \| (.+) \| (\w+) \| (\w+) \|$", PAGE.partition("## All claims")[2], re.MULTILINE
    )
    assert rows == [(x.claim.id, x.claim.source, x.verdict, x.proof or "none") for x in report]


def test_the_page_explains_each_refutation_with_figures_from_its_evidence(report):
    sections = dict(re.findall(r"^### `([\w-]+)`.*?\n(.*?)(?=^##)", PAGE, re.MULTILINE | re.DOTALL))
    assert set(sections) == {claim.id for claim in CATALOGUE if claim.recorded == Verdict.REFUTED}
    checked = 0
    for name, section in sections.items():
        cited = [report[other] for other in (name, *re.findall(r"`([\w-]+)`", section))]
        details = " ".join(line for finding in cited for e in finding.evidence for line in e.details)
        values = re.findall(r"\d+\.\d+", details)
        # Parameters follow an equals sign, and equation and section numbers a bracket or a word.
        for figure, percent in re.findall(r"(?<!= )(?<!Section )(?<![(\d])(\d+\.\d+)(%?)", section):
            scale = 100 if percent else 1
            assert any(rounds_to(Decimal(value) * scale, figure) for value in values), (name, figure)
            checked += 1
    assert checked >= 15


@pytest.mark.parametrize("name", ["lemma-2-later-attempts", "LEMMA_2_later_attempts", "(4.9)", "4.9"])
def test_a_claim_is_found_by_its_id_or_source_and_checked_once(name):
    assert [finding.claim.id for finding in verify(name, "4.9")] == ["lemma-2-later-attempts"]


def test_an_unknown_id_gets_a_suggestion():
    with pytest.raises(InputError, match="lower-bound"):
        verify("lower-bond")
    with pytest.raises(InputError, match="as text"):
        verify(["lemma-1"])


def test_the_recorded_verdict_has_no_part_in_the_computed_one():
    report = verify(replace(CLAIMS["lemma-2-later-attempts"], recorded=Verdict.REFUTED))
    assert report[0].verdict == Verdict.PROVED
    assert not report.as_recorded
    assert "NOT as recorded" in str(report)


def test_undecided_is_never_a_pass():
    def fails(_):
        raise PrecisionError("no digits")

    fails.method = "none"
    claim = CLAIMS["lemma-2-later-attempts"]
    broken = replace(claim, checks=(*claim.checks, fails))
    for undecided in (broken, replace(claim, checks=()), replace(claim, formulas=())):
        report = verify(replace(undecided, recorded=Verdict.UNDECIDED))
        assert report[0].verdict == Verdict.UNDECIDED
        assert not report.as_recorded


def test_progress_counts_the_claims():
    steps = []
    with progress.listening(lambda *step: steps.append(step)):
        verify("4.9", "5.1")
    assert [step[1:] for step in steps] == [(0, 2), (1, 2), (2, 2)]


def test_a_finding_is_true_only_if_its_claim_holds(report):
    assert report["lemma-1"]
    assert not report["lower-bound"]
    assert not report
    assert report.as_recorded


def test_the_capacity_without_maxima_is_right_to_the_digits_shown(report):
    # From the same matrix with 1,000 attempts. With 250 it is 228.9529.
    assert "C_nomax = 228.9488" in " ".join(report["maxima-help"].evidence[0].details)
