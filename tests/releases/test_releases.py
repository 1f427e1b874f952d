"""Programs written against a release keep working, and what it stored still opens.

Each folder here was written by the release that it is named after, and is never edited.
"""

import json
from pathlib import Path

import pytest

import symgap
from tests.releases import surface


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.*.*/")), ids=lambda folder: folder.name)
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


@pytest.mark.parametrize("section", ["exported", "returned"])
def test_names_and_arguments(pinned, section):
    now = getattr(surface, section)()
    assert not pinned[section].keys() - now.keys()
    for name, old in pinned[section].items():
        assert old is None or accepts_every_call(now[name], old), name


def test_flags(pinned):
    now = surface.flags()
    assert {flag: now.get(flag, "missing") for flag in pinned["flags"]} == pinned["flags"]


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
    assert {key: now[key] for key in stored} == stored


@pytest.mark.usefixtures("pinned")
def test_a_stored_sweep_is_written_and_read_as_it_was():
    stored = Path("sweep.csv").read_text()
    assert surface.run(surface.SWEEP) == stored
    assert {"ok", "unstable", "invalid"} <= set(stored.replace("\n", ",").split(","))
    assert symgap.compare(symgap.load("scenario.toml"), "short.csv", tolerance="1e-11")


@pytest.mark.usefixtures("pinned")
def test_the_starter_file_opens():
    assert symgap.solve(symgap.load("starter.toml"), digits=6).stable
