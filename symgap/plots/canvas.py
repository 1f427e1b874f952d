"""What all the pictures have in common: figures, axes, and saving one whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from importlib import import_module
from typing import TYPE_CHECKING

from symgap.errors import InputError, excerpt, require_type
from symgap.exact import exact
from symgap.output import Destination, replacing, require_writable
from symgap.quantities import SPANS, split_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart. Grey stands in for their yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
BLUE, RED, GREY = COLOURS[0], COLOURS[1], "#555555"
# Where a value dwarfs the typical one by more than this factor, the axis is logarithmic.
LINEAR_RANGE = 30
# An axis that reaches much further overflows a float.
LARGEST = 1e100
_ALONE, _AMONG_OTHERS = (6.4, 4.2), (5.0, 3.9)
_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def require_matplotlib() -> None:
    """Raise an InputError that says how to install matplotlib, if it is missing."""
    try:
        import_module("matplotlib")
    except ImportError as error:
        raise InputError(
            f"plots need matplotlib ({error}): run `pip install matplotlib`, "
            "or `pip install '.[plot]'` in symgap's folder"
        ) from None


def new_figure(width: float, height: float) -> Figure:
    """Make an empty figure, of a size in inches."""
    require_matplotlib()
    from symgap.plots.figure import NotebookFigure

    return NotebookFigure(figsize=(width, height), layout="constrained")


def new_panels(count: int, columns: int = 2) -> list[Axes]:
    """Make a figure with so many panels, and return their axes row by row."""
    columns = min(count, columns)
    rows, (width, height) = -(-count // columns), _ALONE if count == 1 else _AMONG_OTHERS
    figure = new_figure(width * columns, height * rows)
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def require_axes(ax: Axes | None) -> None:
    """Check that matplotlib is there and that `ax` is axes or None, before any work is done."""
    require_matplotlib()
    from matplotlib.axes import Axes

    require_type(ax, Axes | None, "ax", "one matplotlib Axes, or leave it out")


def figure_of(ax: Axes) -> Figure:
    """Return the figure that the axes are in."""
    assert ax.figure is not None
    return ax.figure.figure  # The whole figure, also for axes in a subfigure.


def finish(
    ax: Axes, x_label: str, y_label: str, approximate: Collection[bool], drawn: Iterable[str] = ()
) -> None:
    """Label the axes, and say above them what the times among the quantities `drawn` run from and to.

    There is also a note if any of the scenarios has only the paper's approximation.
    """
    ax.set_xlabel(x_label, usetex=False)
    ax.set_ylabel(y_label, usetex=False)
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)
    times = dict.fromkeys(split_name(name)[1] for name in drawn)
    if spans := [f"{time.replace('_', ' ')}: {SPANS[time]}" for time in times if time in SPANS]:
        # The last line is left free for the note on the right.
        ax.set_title(
            "\n".join(spans + [""] * (True in approximate)), loc="left", fontsize="small", color=GREY
        )
    if True in approximate:
        where = " at some points" if False in approximate else ""
        note = f"(4.15) fails{where}: the paper's approximation"
        ax.set_title(note, loc="right", fontsize="small", color=GREY)


def require(path: Destination) -> None:
    """Raise now the InputError that `save` would raise after the work is done.

    >>> require("queue.gif")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    symgap.errors.InputError: 'queue.gif' names no kind of picture: end it with one of .png, .pdf, ...
    """
    require_writable(path)
    _format(path)
    require_matplotlib()


def save(figure: Figure, path: Destination, *, dpi: float = 150) -> None:
    """Write the figure in the format that the file's ending names. A failure leaves an older file as is.

    >>> import tempfile, symgap
    >>> figure = symgap.plots.roots(symgap.solve(symgap.load("one_gap")))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(figure, f"{folder}/roots.svg")
    ...     os.listdir(folder)
    ['roots.svg']
    """
    require(path)
    from matplotlib.figure import Figure

    require_type(figure, Figure, "the figure", "a matplotlib Figure")
    if not 10 <= (resolution := exact(dpi, "dpi")) <= 2400:
        raise InputError(f"dpi is {excerpt(dpi)}: give from 10 to 2400 dots per inch")
    with replacing(path) as file:
        figure.savefig(file, format=_format(path), dpi=float(resolution))


def _format(path: Destination) -> str:
    if (ending := os.path.splitext(path)[1][1:].lower()) not in _FORMATS:
        endings = ", ".join(f".{known}" for known in _FORMATS)
        raise InputError(f"{os.fspath(path)!r} names no kind of picture: end it with one of {endings}")
    return ending
