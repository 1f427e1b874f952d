"""The `symgap` command. Each subcommand is the `command` of a module here, and only presents."""

import gc
import os
from importlib import import_module
from typing import Any

import click

from symgap import __version__
from symgap.cli.common import reporting, whole_output
from symgap.quantities import TIMES_EXPLAINED

_COMMANDS = (
    "solve",
    "verify",
    "derive",
    "check",
    "simulate",
    "sweep",
    "compare",
    "fit",
    "sensitivity",
    "largest-flow",
    "init",
)


class _Commands(click.Group):
    """Imports a subcommand when it is called, and turns its errors into an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command
        if cmd_name not in ("verify", "init"):
            command.epilog = command.epilog or " ".join(TIMES_EXPLAINED)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if not (ctx.resilient_parsing or args[0] in _COMMANDS or args[0].startswith("-")):
            from symgap.scenario.fields import suggestion

            ctx.fail(f"No such command {args[0]!r}: {suggestion(args[0], _COMMANDS)}")
        return super().resolve_command(ctx, args)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with whole_output():
            return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        with reporting():
            return super().invoke(ctx)


@click.group("symgap", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="symgap %(version)s")
def main() -> None:
    """Formulas and reference digits for the gap acceptance model of Abhishek, Boon and Mandjes.

    A SCENARIO is a TOML file, or one of example1, example2, one_gap, lognormal, bunched and platooned.
    Try `symgap solve example1`.

    The exit status is 0 for an answer; 1 for a refuted or undecided formula, an unstable queue,
    or digits that could not be reached; and 2 for bad input, or output that could not be written.
    """


def run() -> None:
    """`main`, in a process that is ours alone."""
    # Full collections scan all of sympy. At the default threshold they take a third of a long solve.
    gc.set_threshold(100_000)
    # The matrices are small, and starting BLAS's threads takes longer than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        main(prog_name="symgap")
    finally:
        gc.freeze()  # spares the last one, at exit
