"""Saving a picture, whole or not at all."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from symgap.errors import InputError, excerpt, require_type
from symgap.exact import exact
from symgap.output import Destination, replacing, require_writable
from symgap.plots.canvas import require_matplotlib

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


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
