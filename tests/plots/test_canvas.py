import subprocess
import sys

import pytest
from click.testing import CliRunner
from IPython.core.formatters import DisplayFormatter
from matplotlib.figure import Figure

from symgap import InputError, load, plots, solve, sweep
from symgap.cli import main

PNG = b"\x89PNG"
SWEEP = ["sweep", "one_gap", "--vary", "major.flow=0:2000:5"]


@pytest.fixture
def without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


@pytest.mark.parametrize(("name", "start"), [("a.png", PNG), ("a.PDF", b"%PDF"), ("a.b.svg", b"<?xml")])
def test_the_ending_chooses_the_format(tmp_path, name, start):
    plots.save(Figure(), tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.csv", "end it with one of .png, .pdf"), ("a", "no kind of picture"), ("no/a.png", "no folder")],
)
def test_a_bad_path_is_refused_early(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        plots.require(tmp_path / name)


def test_arguments_of_the_wrong_kind_are_named(tmp_path):
    with pytest.raises(InputError, match="the path is a Figure"):
        plots.save(tmp_path / "a.png", Figure())
    with pytest.raises(InputError, match="the figure is a Axes"):
        plots.save(Figure().add_subplot(), tmp_path / "a.png")


def test_a_failure_while_drawing_leaves_the_older_file(tmp_path):
    path, figure = tmp_path / "a.svg", Figure()
    path.write_text("older")
    figure.text(0, 0, r"$\frac$")
    with pytest.raises(ValueError, match="frac"):
        plots.save(figure, path)
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["older"]


def test_a_figure_displays_in_a_notebook():
    figure = plots.sweep_curves(sweep(load("one_gap"), {"major.flow": [500]}, "capacity"))
    assert DisplayFormatter().format(figure)[0]["image/png"].startswith(PNG)


def test_matplotlib_is_loaded_late_and_pyplot_never(tmp_path):
    script = (
        "import sys, symgap; from symgap import plots; assert 'matplotlib' not in sys.modules; "
        "plots.save(plots.roots(symgap.solve(symgap.load('one_gap'))), 'a.png'); "
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path)
    assert (tmp_path / "a.png").read_bytes().startswith(PNG)


@pytest.mark.usefixtures("without_matplotlib")
@pytest.mark.parametrize(
    "draw", [plots.overview, plots.roots, plots.queue_distribution, plots.time_distribution]
)
def test_a_missing_matplotlib_is_explained(draw):
    with pytest.raises(InputError, match="pip install matplotlib"):
        draw(solve(load("one_gap")))


@pytest.mark.usefixtures("without_matplotlib")
@pytest.mark.parametrize("command", [["solve", "one_gap"], SWEEP])
def test_the_commands_ask_for_matplotlib_before_any_work(tmp_path, command):
    result = CliRunner().invoke(main, [*command, "--plot", str(tmp_path / "a.png")])
    assert (result.exit_code, result.stdout) == (2, "")
    assert "pip install matplotlib" in " ".join(result.stderr.split())


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (["solve", "one_gap"], "sojourn time by profile (s)"),
        (["solve", "one_gap", "--boundary"], "nonzero roots"),
        (["solve", "one_gap", "--set", "minor.flow=none"], "There is no minor flow"),
        (SWEEP, "unstable: no value"),
    ],
)
def test_the_commands_draw(tmp_path, command, words):
    result = CliRunner().invoke(main, [*command, "--plot", str(tmp_path / "a.svg")])
    assert result.exit_code == 0
    assert "capacity" in result.stdout
    # An SVG keeps each text as a comment beside its outline.
    assert words in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_solve_draws_the_capacity_of_an_unstable_queue(tmp_path):
    arguments = ["solve", "one_gap", "--set", "minor.flow=900", "--plot", str(tmp_path / "a.svg")]
    assert CliRunner().invoke(main, arguments).exit_code == 1
    assert "demand" in (tmp_path / "a.svg").read_text(encoding="utf-8")
