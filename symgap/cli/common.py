"""What the commands share: options, printing, progress bars, and the exit status of each error."""

import functools
import io
import json
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, NoReturn, TextIO

import click
from click.core import ParameterSource

from symgap import limits, progress
from symgap.display import Table
from symgap.errors import InputError, SymgapError
from symgap.output import require_csv

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

    from symgap.scenario import Scenario

NO_ANSWER, BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 1, 2, 130, 141

APPROXIMATION = "Condition (4.15) fails in this scenario, so this is the paper's approximation."

_BARS = "symgap.bars"

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
digits_option = click.option(
    "--digits",
    type=int,
    default=limits.DEFAULT_DIGITS,
    callback=lambda context, _, given: (
        limits.DEFAULT_DIGITS if context.get_parameter_source("digits") is ParameterSource.DEFAULT else given
    ),
    help="Significant digits of each value.  "
    f"[default: {limits.DEFAULT_DIGITS}, or {limits.PERIOD_DIGITS} with a period]",
)
jobs_option = click.option("--jobs", type=int, default=1, show_default=True, help="Processes to use.")
_set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a key of the scenario, as in major.flow=750. Repeatable.",
)
_QUIET_SECONDS = 0.7
_REDRAW_SECONDS = 0.05


def scenario_argument(function: Callable[..., None]) -> Callable[..., None]:
    """Add SCENARIO and --set. The command receives `scenario`, loaded."""
    return click.argument("scenario")(_loading(function))


def scenario_option(function: Callable[..., None]) -> Callable[..., None]:
    """Add --scenario and --set. The command receives `scenario`, loaded, or None."""
    option = click.option("--scenario", metavar="SCENARIO", help="A TOML file, or a name such as example1.")
    return option(_loading(function))


def _loading(function: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(function)
    def loaded(scenario: str | None, settings: Sequence[str], **others: Any) -> None:
        if scenario is None and settings:
            raise InputError("--set changes a scenario: give one with --scenario, such as one_gap")
        function(scenario=None if scenario is None else _load(scenario, settings), **others)

    return _set_option(loaded)


def _load(source: str, settings: Sequence[str]) -> "Scenario":
    from symgap.scenario.reader import read

    changes: dict[str, str] = {}
    for key, value in (assignment(setting, "--set", "major.flow=750") for setting in settings):
        changes.pop(key, None)  # The last one counts, also against a profiles.* in between.
        changes[key] = value
    scenario, doubts = read(source, changes)
    for doubt in doubts:
        print_message(f"Warning: {doubt}")
    return scenario


def assignment(text: str, option: str, example: str) -> tuple[str, str]:
    """Split KEY=VALUE into its two sides. An error shows the option with the example."""
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise InputError(f"{option} is {text[:80]!r}: give a key and a value, as in {option} {example}")
    return key, value


def listed(options: Sequence[str]) -> list[str]:
    """Return the entries of a repeatable option that also takes lists with commas."""
    return [entry.strip() for option in options for entry in option.split(",") if entry.strip()]


def reuse_condition_holds(scenario: "Scenario") -> bool:
    """Tell whether the scenario meets condition (4.15)."""
    from symgap.analysis import solve

    return solve(scenario).reuse_condition_holds


def require_other_than_scenario(path: str) -> None:
    """Raise an InputError if writing to the path would replace the command's scenario file."""
    source = click.get_current_context().params["scenario"]
    try:
        is_same = os.path.samefile(os.path.expanduser(source), path)
    except (OSError, ValueError):
        return
    if is_same:
        raise InputError(f"{path} is the scenario, which would be lost: give another file to write")


def print_text(text: str = "") -> None:
    """Print a result on standard output, as it is. The progress bars end here."""
    _close_bars()
    click.echo(text)


def print_json(value: object) -> None:
    """Print a result as indented JSON."""
    print_text(json.dumps(value, indent=2))


def print_table(table: Table) -> None:
    """Print a table and its notes. No cell is cut, folded or read as markup."""
    header, newline, body = table.text().partition("\n")
    is_styled = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    print_text((click.style(header, bold=True) if is_styled else header) + newline + body)


def print_message(text: str) -> None:
    """Print on standard error, above the progress bars if there are any."""
    print(text, file=sys.stderr, flush=True)


@contextmanager
def reporting() -> Iterator[None]:
    """Run a command: show its progress and warnings, and give each failure its message and status."""
    try:
        with warnings.catch_warnings(), _showing_progress():
            warnings.showwarning = lambda message, *_, **__: print_message(f"Warning: {message}")
            yield
    except SymgapError as error:
        _fail(f"Error: {error}", BAD_INPUT if isinstance(error, InputError) else NO_ANSWER)
    except KeyboardInterrupt:
        _fail("Interrupted.", INTERRUPTED)
    except MemoryError:
        _fail("Error: out of memory: ask for fewer digits, moments or attempts", NO_ANSWER)
    except BrokenPipeError:
        _discard(sys.stdout)
        sys.exit(CLOSED_PIPE)


@contextmanager
def whole_output() -> Iterator[None]:
    """Make it an error if any of standard output does not arrive, as on a full disk."""
    if sys.stdout is None:
        # It was closed, and click would print nothing in silence. Every write to this one fails.
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    elif isinstance(getattr(sys.stdout, "buffer", None), io.FileIO):
        # Unbuffered text ignores a short write. A buffer writes the rest, and so meets the error.
        sys.stdout = os.fdopen(sys.stdout.fileno(), "w", encoding=sys.stdout.encoding, closefd=False)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
    except OSError as error:
        _discard(sys.stdout)
        cause = error if error.filename else error.strerror or error
        _fail(f"Error: the output is incomplete ({cause})", BAD_INPUT)


@contextmanager
def _showing_progress() -> Iterator[None]:
    bars = Bars() if sys.stderr and sys.stderr.isatty() else None
    click.get_current_context().meta[_BARS] = bars
    try:
        with progress.listening(bars):
            yield
    finally:
        _close_bars()


def _close_bars() -> None:
    context = click.get_current_context(silent=True)
    if context and (bars := context.meta.pop(_BARS, None)):
        bars.close()


def _discard(stream: TextIO) -> None:
    """Python flushes the stream once more as it exits, and that must not fail again."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _fail(message: str, status: int) -> NoReturn:
    try:
        print_message(message)
    except OSError:  # Standard error is on the same full disk.
        _discard(sys.stderr)
    sys.exit(status)


def require_outputs(out: str | None, plot: str | None) -> None:
    """Refuse a CSV file or a picture that cannot be written, before the work is done."""
    if out is not None:
        if plot is not None and os.path.realpath(out) == os.path.realpath(plot):
            raise InputError(f"--out and --plot are both {out}: give each its own file")
        require_other_than_scenario(out)
        require_csv(out)
    if plot is not None:
        from symgap import plots

        plots.require(plot)


class Bars:
    """This progress listener draws one bar for each level of nested work, and leaves nothing on screen."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self._display: Progress = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self._idle = self._display.add_task("Working", total=None)
        self._tasks: dict[str, TaskID] = {}
        self._drawn = 0.0
        self._timer = threading.Timer(_QUIET_SECONDS, self._display.start)
        self._timer.daemon = True
        self._timer.start()

    def __call__(self, label: str, done: int, total: int) -> None:
        # Inner loops report thousands of times a second, and adding a bar redraws the screen.
        if time.monotonic() - self._drawn < _REDRAW_SECONDS and (done < total or label not in self._tasks):
            return
        if label not in self._tasks:
            self._tasks[label] = self._display.add_task(label, total=total)
        # Whatever began after this work was nested in it, and is over.
        while next(reversed(self._tasks)) != label:
            self._display.remove_task(self._tasks.popitem()[1])
        self._display.update(self._tasks[label], completed=done, total=total)
        if done >= total:
            self._display.remove_task(self._tasks.pop(label))
        self._display.update(self._idle, visible=not self._tasks)
        self._drawn = time.monotonic()

    def close(self) -> None:
        self._timer.cancel()
        self._timer.join()
        if self._display.live.is_started:
            self._display.stop()
