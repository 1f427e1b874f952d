"""Programs written against a release keep working, and what it stored still opens.

Each folder here was written by the release that it is named after, and is never edited.
"""

import json
import tomllib
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from sympy import Eq, exp

import symgap
from tests.releases import surface

RELEASES = sorted(Path(__file__).parent.glob("*.*.*/"))
STORED = [
    pytest.param(folder, name, command, id=f"{folder.name}/{name}")
    for folder in RELEASES
    for name, command in json.loads((folder / "surface.json").read_text()).get("stored", {}).items()
]
# Sentences may be reworded, and a formula may be laid out in another way.
WORDING = {"notes", "description", "text", "compact", "expression", "where", "meanings", "region"}
WORDING |= {"evidence", "statement", "domain", "formulas", "latex", "comment", "counterexample", "inputs"}
WORDING |= {"self_contained"}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def pinned(request, monkeypatch):
    monkeypatch.chdir(request.param)
    return json.loads(Path("surface.json").read_text())


def accepts_every_call(new, old):
    """Whether the old arguments keep their places, kinds and defaults, and the added ones are optional."""
    positional = [x for x in old if "POSITIONAL" in x[1]]
    added = [x for x in new if x not in old]
    return new[: len(positional)] == positional and all(x in new for x in old) and all(x[2:] for x in added)


def test_changed_arguments_are_noticed():
    old = surface.arguments(lambda a, b=1, *, c=2: None)
    assert accepts_every_call(surface.arguments(lambda a, b=1, d=0, *, e=0, c=2: None), old)
    for broken in (
        lambda a, d=0, b=1, *, c=2: None,
        lambda a, b=1, *, c=3: None,
        lambda a, b=1, *, c=2, d: None,
        lambda a, b=1: None,
    ):
        assert not accepts_every_call(surface.arguments(broken), old)


@pytest.mark.parametrize("section", ["exported", "returned", "described"])
def test_names_and_arguments(pinned, section):
    now = getattr(surface, section)() if section in pinned else {}
    assert not pinned.get(section, {}).keys() - now.keys()
    for name, old in pinned.get(section, {}).items():
        assert old is None or accepts_every_call(now[name], old), name


@pytest.mark.usefixtures("pinned")
def test_the_import_paths_of_the_manual():
    for path, old in json.loads(Path("mentioned.json").read_text())["paths"].items():
        now = surface.signature(path)
        assert old is None or accepts_every_call(now, old), path


def test_a_claim_can_be_written_in_the_letters_of_the_first_release():
    from symgap.verification.notation import P, i, k, maximum, q, r, u

    def verdict(gap):
        claim = replace(symgap.verify("4.9")[0].claim, formulas=(Eq(P(i, k, r), exp(-q * gap)),))
        return symgap.verify(claim)[0].to_dict()["verdict"]

    assert verdict(maximum(u(i, k, r), 0)) == "proved"
    assert verdict(2 * u(i, k, r)) == "refuted"


def test_the_version_is_one_and_is_not_that_of_an_earlier_release():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert project["version"] == symgap.__version__
    assert symgap.__version__ not in [folder.name for folder in RELEASES]


def test_flags(pinned):
    def defaults(flags):
        # A switch that is off has the default False or none, by the version of click.
        return {flag: None if default is False else default for flag, default in flags.items()}

    now = defaults(surface.flags())
    assert {flag: now.get(flag, "missing") for flag in pinned["flags"]} == defaults(pinned["flags"])


def test_json_keys(pinned):
    for command, keys in pinned["json"].items():
        assert not set(keys) - set(surface.json_keys(command)), command


@pytest.mark.usefixtures("pinned")
def test_a_stored_scenario_gives_the_stored_results():
    stored, now = (
        json.loads(Path("solve.json").read_text()),
        json.loads(surface.run(f"{surface.SOLVE} --json")),
    )
    del stored["notes"]
    assert_kept(stored, now)


def assert_kept(stored, now, path=""):
    """Every stored value is given again, and there may be more keys. An enclosure may be another one."""
    if isinstance(stored, dict):
        for key in stored.keys() - WORDING:
            assert_kept(stored[key], now[key], f"{path}.{key}")
    elif ".enclosure" in path and isinstance(stored[0], str):
        (low, high), (new_low, new_high) = map(Fraction, stored), map(Fraction, now)
        assert max(low, new_low) <= min(high, new_high), path
        assert new_high - new_low <= high - low, path
    elif path == ".not_proved":
        assert set(stored) <= set(now)
    elif isinstance(stored, list):
        for old, new in zip(stored, now, strict=True):
            assert_kept(old, new, path)
    else:
        assert now == stored, path


def test_changed_results_are_noticed():
    stored = {"capacity": "1.5", "notes": ["A"], "enclosures": {"moments": [["1.4", "1.5"]]}}
    assert_kept(stored, stored | {"more": 1, "notes": [], "enclosures": {"moments": [["1.45", "1.46"]]}})
    for change in (
        {"capacity": "1.6"},
        {"enclosures": {"moments": [["1.6", "1.7"]]}},
        {"enclosures": {"moments": [["1.3", "1.5"]]}},
    ):
        with pytest.raises(AssertionError):
            assert_kept(stored, stored | change)


@pytest.mark.parametrize(("folder", "name", "command"), STORED)
def test_stored_output_is_given_again(folder, name, command, monkeypatch):
    monkeypatch.chdir(folder)
    stored, now = Path(name).read_text(), surface.run(command)
    if name.endswith(".json"):
        stored, now = json.loads(stored), json.loads(now)
        assert not set(surface.paths(stored)) - set(surface.paths(now))
    elif command.startswith("solve"):
        # New quantities get rows after those that there were.
        now = now[: len(stored)]
    assert_kept(stored, now)


@pytest.mark.parametrize("folder", RELEASES[1:], ids=lambda folder: folder.name)
def test_stored_output_is_read_back(folder):
    assert symgap.compare(symgap.load(folder / "bunched.toml"), folder / "streams.csv", tolerance="1e-9")
    formula = json.loads((folder / "explicit.json").read_text())
    parts = ", ".join(f"{name} = {definition}" for name, definition in formula["where"].items())
    for text in (formula["expression"], f"{formula['compact']} where {parts}"):
        assert symgap.check("saturated_service_time", text, moment=2)


@pytest.mark.usefixtures("pinned")
def test_a_stored_sweep_is_written_and_read_as_it_was():
    stored = Path("sweep.csv").read_text()
    assert surface.run(surface.SWEEP) == stored
    assert {"ok", "unstable", "invalid"} <= set(stored.replace("\n", ",").split(","))
    assert symgap.compare(symgap.load("scenario.toml"), "short.csv", tolerance="1e-11")


@pytest.mark.usefixtures("pinned")
def test_the_starter_file_opens():
    assert symgap.solve(symgap.load("starter.toml"), digits=6).stable
