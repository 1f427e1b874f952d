"""Every snippet in the README and the docs is run, and every link leads somewhere.

A `pycon` block is a doctest. A `console` block has `$ symgap …` lines, each followed by its output,
where `...` stands for anything. A `toml` block must be a scenario. A block with a title is saved
under that name first. The blocks of one page share a directory and a namespace.
"""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import symgap
from symgap.cli import main
from symgap.scenario import schema

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
REFERENCE = runpy.run_path(str(ROOT / "docs" / "generators" / "reference.py"))
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def run_console(text):
    for entry in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
        command, _, expected = entry.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "symgap"
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code in (0, 1), result.stderr
        assert doctest.OutputChecker().check_output(expected, result.stdout, FLAGS), (
            f"$ {command}\n{result.output}"
        )


@pytest.mark.slow
@each_page
def test_snippets(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert language in ("pycon", "console", "toml", "csv", "text", "sh", "math")
        if title or language == "toml":
            Path(title or "scenario.toml").write_text(text, encoding="utf-8")
        if language == "toml":
            symgap.load(title or "scenario.toml")
        elif language == "console":
            run_console(text)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, namespace, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            namespace = test.globs


@each_page
def test_links(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`\n]*`", "", prose)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", line.lower()).replace(" ", "-") for line in headings]


@pytest.mark.parametrize("name", REFERENCE["PAGES"])
def test_the_reference_is_current(name):
    written = (ROOT / "docs" / "reference" / name).read_text(encoding="utf-8")
    assert written == REFERENCE["PAGES"][name](), "run python docs/generators/reference.py"


def test_the_reference_has_every_table_of_a_scenario():
    tables = {x for x in vars(schema).values() if isinstance(x, type) and issubclass(x, schema._Table)}
    assert set(REFERENCE["TABLES"].values()) == tables - {schema._Table, schema.Document}


def test_ci_runs_the_readmes_test_command():
    (command,) = (line for line in PAGES[0].read_text(encoding="utf-8").splitlines() if "bin/pytest" in line)
    assert command in (ROOT / ".ci" / "run").read_text(encoding="utf-8")
