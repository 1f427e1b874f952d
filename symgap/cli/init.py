"""`symgap init`."""

import os
from importlib.resources import files

import click

from symgap.cli import common
from symgap.errors import InputError
from symgap.output import write_text


@click.command("init")
@click.argument("file", default="scenario.toml")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
def command(file: str, force: bool) -> None:
    """Write a commented scenario to start from.

    FILE is scenario.toml by default, and - is standard output.
    """
    text = files("symgap.scenario").joinpath("starter.toml").read_text(encoding="utf-8")
    if file == "-":
        common.print_text(text.rstrip("\n"))
        return
    if os.path.isfile(file) and not force:
        raise InputError(f"{file} exists already: give another name, or --force to replace it")
    write_text(file, text)
    common.print_message(f"Wrote {file}. Edit it, then run: symgap solve {file}")
