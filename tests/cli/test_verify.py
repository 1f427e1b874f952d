import json
from dataclasses import replace

from click.testing import CliRunner

from symgap.cli import main
from symgap.verification import CATALOGUE, Verdict, report

QUICK = [claim for claim in CATALOGUE if claim.id in ("attempts-suffice", "lemma-2-later-attempts")]


def run(*arguments):
    return CliRunner().invoke(main, ["verify", *arguments])


def test_a_known_refutation_exits_with_0_and_shows_formula_method_and_evidence():
    result = run("attempts-suffice")
    assert result.exit_code == 0
    for words in (
        "attempts-suffice: refuted",
        "G(j,l,r,0,0)) = 1",
        "Lemma 1 as printed",
        "N = 10",
        "run again",
    ):
        assert words in result.stdout
    assert result.stderr == ""


def test_json_is_a_list_of_objects():
    (entry,) = json.loads(run("4.9", "--json").stdout)
    assert (entry["id"], entry["source"], entry["verdict"]) == ("lemma-2-later-attempts", "(4.9)", "proved")


def test_with_no_id_every_claim_gets_a_row(monkeypatch):
    monkeypatch.setattr(report, "CATALOGUE", QUICK)
    result = run()
    assert result.exit_code == 0
    assert result.stdout.splitlines()[1].split() == ["lemma-2-later-attempts", "(4.9)", "proved", "algebra"]
    assert "1 proved, 1 refuted" in result.stdout


def test_a_verdict_other_than_the_recorded_one_exits_with_1(monkeypatch):
    monkeypatch.setattr(report, "CATALOGUE", [replace(claim, recorded=Verdict.PROVED) for claim in QUICK])
    result = run()
    assert result.exit_code == 1
    assert "refuted, but recorded as proved" in result.stdout


def test_an_unknown_id_exits_with_2():
    result = run("theorm-1")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "theorem-1" in result.stderr
