"""Output that does not all arrive is an error. A limit on the size of files stands in for a full disk."""

import io
import os
import subprocess
import sys
from contextlib import contextmanager

import pytest

import symgap
from symgap.cli import main

resource = pytest.importorskip("resource", reason="needs a limit on the size of files")

ROOM = 5
COMMANDS = {
    "solve": "one_gap --float",
    "verify": "4.9",
    "derive": "capacity",
    "check": "capacity q",
    "simulate": "one_gap --vehicles 1e4",
    "sweep": "one_gap --vary major.flow=600",
    "compare": "one_gap mine.csv",
    "sensitivity": "one_gap capacity major.flow --digits 3",
    "largest-flow": "one_gap --mean-delay 30 --digits 3",
    "fit": "one_gap --gaps simulated",
    "init": "-",
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)


@contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def status_of(command, room=ROOM):
    with room_for(room), pytest.raises(SystemExit) as end:
        main(command.split())
    return end.value.code


def in_a_shell(line, unbuffered):
    """The line's `symgap` is this one, wherever it is run."""
    home = os.path.dirname(os.path.dirname(symgap.__file__))
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONPATH": home, "PYTHON": sys.executable}
    line = line.replace("symgap", '"$PYTHON" -B -m symgap')
    return subprocess.run(line, shell=True, env=environment, stderr=subprocess.PIPE, text=True, timeout=120)


def test_no_command_is_left_out():
    assert set(COMMANDS) == set(main.list_commands(None))


@pytest.mark.parametrize("command", [*map(" ".join, COMMANDS.items()), "--help", "--version", "solve --help"])
def test_a_short_write_to_standard_output(command, tmp_path, capsys, monkeypatch):
    (tmp_path / "mine.csv").write_text("major.flow,capacity\n600,504.6\n")
    # This is the standard output of `python -u`.
    with io.TextIOWrapper(io.FileIO("out", "w"), write_through=True) as out, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", out)
        assert status_of(command) == 2
    assert capsys.readouterr().err.endswith("Error: the output is incomplete (File too large)\n")


@pytest.mark.parametrize(
    ("line", "unbuffered", "cause"),
    [
        ("ulimit -f 1; symgap solve example1 --pmf 200 --json > out", "1", "File too large"),
        ("ulimit -f 1; symgap init - > out", "", "File too large"),
        ("ulimit -f 1; symgap init - > out 2>&1", "", None),
        ("symgap init - >&-", "", "Bad file descriptor"),
    ],
)
def test_lost_output_in_a_process(line, unbuffered, cause):
    done = in_a_shell(line, unbuffered)
    assert done.returncode == 2
    assert done.stderr == (f"Error: the output is incomplete ({cause})\n" if cause else "")


def test_output_that_has_room_is_whole(tmp_path):
    done = in_a_shell(
        "symgap init file >&- && symgap init - > out && symgap init --force /dev/fd/1 >> out", "1"
    )
    assert done.returncode == 0
    assert (tmp_path / "out").read_text() == 2 * (tmp_path / "file").read_text()


@pytest.mark.parametrize(
    "command",
    [
        "init --force old.toml",
        "solve one_gap --float --out old.csv",
        "sweep one_gap --vary major.flow=600 --out old.csv",
        *(
            f"sweep one_gap --vary major.flow=1,600 --quantity capacity --plot old.{kind}"
            for kind in ("png", "jpg", "pdf", "eps")
        ),
    ],
)
def test_a_file_that_lacks_its_last_bytes_does_not_replace_the_old_one(command, tmp_path, capsys):
    path = tmp_path / command.split()[-1]
    assert status_of(command, room=10**7) == 0
    whole = path.read_bytes()
    assert status_of(command, room=len(whole) - ROOM) == 2
    assert f"{path.name}: cannot be written (File too large)" in capsys.readouterr().err
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], whole)
