"""The colours of a family of curves, the marks for their gaps, and the legend of both."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from symgap.numeric.arithmetic import Array
from symgap.plots import canvas
from symgap.plots.family import Family

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.lines import Line2D

# By the status of a point that is not drawn: its marker, and the words in the legend.
_MARKS = {
    "ok": ("|", "no minor flow"),
    "unstable": ("x", "unstable: no value"),
    "invalid": ("+", "outside the model"),
    "failed": ("v", "not computed"),
    "interrupted": ("_", "not reached"),
    "too large": ("^", "too large to draw"),
}
# The marks lie in a band above the curves, a row for each curve. These are parts of the axes' height.
_ROW, _BAND = 0.03, 0.15
_CHARACTERS_ACROSS = 140


def colours(curves: Family) -> list[Any]:
    """Return the colours of a family, indexed by each curve's `colour`."""
    if curves.needs_colour_bar:
        return list(_colour_scale(curves).to_rgba(np.array(curves.colour_values)))
    return [canvas.COLOURS[index % len(canvas.COLOURS)] for index in range(len(curves.colour_labels))]


def mark_gaps(ax: Axes, gaps: Sequence[tuple[Array, Array, Any]]) -> set[str]:
    """Mark the points that have no value in a band above the curves, and return the statuses marked.

    Each entry of `gaps` has one curve's places without a value, their statuses, and the curve's colour.
    """
    if not gaps:
        return set()
    spacing, found = min(_ROW, _BAND / len(gaps)), set()
    _shade_band(ax, 2 * _ROW + spacing * (len(gaps) - 1))
    for row, (places, statuses, colour) in enumerate(gaps):
        for status in np.unique(statuses):
            at = places[statuses == status]
            heights = np.full(len(at), 1 - _ROW - row * spacing)
            line = _line(colour, "", _MARKS[status][0], xdata=at, ydata=heights)
            line.set(transform=ax.get_xaxis_transform(), gid=status)
            ax.add_line(line)
            found.add(status)
    ax.autoscale_view(scaley=False)
    return found


def explain(panels: Sequence[Axes], curves: Family, marks: Collection[str]) -> None:
    """Add one legend for these panels, with an entry for each colour and style and not for each curve."""
    figure, shades = canvas.figure_of(panels[0]), colours(curves)
    entries: list[tuple[Line2D, str]] = []
    if curves.colour_key is None:
        entries += [(_line(shades[c.colour], c.style.dashes), curves.label(c)) for c in curves.curves]
    elif curves.needs_colour_bar:
        bar = figure.colorbar(_colour_scale(curves), ax=list(panels))
        bar.set_label(str(curves.colour_key), usetex=False)
    else:
        entries += [(_line(shades[index], "-"), text) for index, text in enumerate(curves.colour_labels)]
    entries += [(_line(canvas.GREY, style.dashes, style.marker), style.label) for style in curves.styles]
    entries += [(_line(canvas.GREY, "", mark), text) for key, (mark, text) in _MARKS.items() if key in marks]
    if not (entries := [entry for entry in entries if entry[1]]):
        return
    handles, labels = zip(*entries, strict=True)
    if len(panels) == 1:
        box = panels[0].legend(handles, labels, loc="best", fontsize="small")
    else:
        columns = max(1, _CHARACTERS_ACROSS // (max(map(len, labels)) + 8))
        box = figure.legend(handles, labels, loc="outside lower center", ncols=columns, fontsize="small")
    for text in box.get_texts():
        text.set_usetex(False)  # TeX, if the user has set it, would run a profile's name as code.


def _shade_band(ax: Axes, part: float) -> None:
    """Raise the top of the axis, whatever its scale, to set this part of its height apart."""
    from matplotlib.patches import Rectangle

    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ax.set_ylim(top=scale.inverted().transform(np.array([low + (high - low) / (1 - part)]))[0])
    ax.add_artist(Rectangle((0, 1 - part), 1, part, transform=ax.transAxes, color="0.92", linewidth=0))


def _line(colour: Any, dashes: Any, marker: str = "", *, xdata: Any = (), ydata: Any = ()) -> Line2D:
    from matplotlib.lines import Line2D

    return Line2D(xdata, ydata, color=colour, linestyle=dashes, marker=marker, markersize=4)


def _colour_scale(curves: Family) -> ScalarMappable:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    return ScalarMappable(Normalize(min(curves.colour_values), max(curves.colour_values)), "viridis")
