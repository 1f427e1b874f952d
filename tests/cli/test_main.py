import os
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from symgap import InputError, PrecisionError, UnstableQueueError, __version__, load
from symgap.cli import common, main
from symgap.display import Table

posix = pytest.mark.skipif(os.name != "posix", reason="needs pipes and terminals")


def run(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def run_as_command(action):
    @click.command()
    def command():
        with common.reporting():
            action()

    return CliRunner().invoke(command, catch_exceptions=False)


def test_help_lists_every_command_and_imports_no_mathematics():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "symgap", "--help"], capture_output=True, text=True
    )
    listed = [line.split()[0] for line in done.stdout.partition("Commands:\n")[2].splitlines()]
    assert set(listed) >= {"solve", "verify", "derive", "check", "simulate", "sweep", "compare", "init"}
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"sympy", "numpy", "mpmath", "pydantic"}


def test_version():
    assert run("--version").stdout == f"symgap {__version__}\n"


def test_a_misspelt_command_gets_a_suggestion():
    result = run("slove")
    assert (result.exit_code, "did you mean solve?" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (InputError, 2),
        (PrecisionError, 1),
        (UnstableQueueError, 1),
        (MemoryError, 1),
        (KeyboardInterrupt, 130),
    ],
)
def test_each_failure_has_its_status_and_one_line(error, status):
    def fail():
        raise error("the cause")

    result = run_as_command(fail)
    assert (result.exit_code, result.stdout, len(result.stderr.splitlines())) == (status, "", 1)


def test_a_table_keeps_every_digit_on_one_line_and_reads_no_markup():
    digits = "1234567890" * 100
    result = run_as_command(lambda: common.print_table(Table(["name", "value"], [["[red]:car:[/]", digits]])))
    assert result.stdout.splitlines()[1].split() == ["[red]:car:[/]", digits]


def test_init_writes_a_scenario_and_replaces_one_only_by_force(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("init").exit_code == 0
    path = tmp_path / "scenario.toml"
    assert load(path).label(1) == "truck"
    path.write_text("mine")
    refused = run("init", "scenario.toml")
    assert (refused.exit_code, "--force" in refused.stderr, path.read_text()) == (2, True, "mine")
    assert run("init", "--force").exit_code == 0
    assert path.read_text() == run("init", "-").stdout


@posix
def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [sys.executable, "-m", "symgap", "init", "-"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


LONG_WORK = """
import time, click
from symgap import progress
from symgap.cli import common

common._QUIET_SECONDS = 0

@click.command()
def command():
    with common.reporting():
        for _ in progress.track(range(3), "[bold]Counting"):
            time.sleep(0.2)
        common.print_text("done")

command()
"""


@posix
def test_progress_shows_on_a_terminal_and_not_in_a_pipe():
    screen, terminal = os.openpty()
    command, environment = [sys.executable, "-c", LONG_WORK], os.environ | {"TERM": "xterm"}
    shown = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env=environment)
    assert shown.stdout == b"done\n"
    os.set_blocking(screen, False)
    assert b"[bold]Counting" in os.read(screen, 100_000)
    os.close(terminal)
    os.close(screen)
    piped = subprocess.run(command, capture_output=True, env=environment)
    assert (piped.stdout, piped.stderr) == (b"done\n", b"")
