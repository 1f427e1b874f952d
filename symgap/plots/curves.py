"""The curves of a sweep, with marks for their gaps and a legend."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from symgap.analysis.by_name import Quantity
from symgap.analysis.hcm import LETTERS
from symgap.errors import InputError, require_type
from symgap.numeric.arithmetic import Array
from symgap.plots import canvas
from symgap.plots.family import CurveFamily, family, has_words, levels, positions
from symgap.plots.labels import AxisLabel, key_label, quantity_label, spelt, value_text
from symgap.quantities import AT_END, ONLY_STEADY, QUEUE_LENGTHS
from symgap.scenario import keys
from symgap.scenario.fields import suggestion, texts
from symgap.scenario.scenario import to_tables
from symgap.studies.sweep.result import Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_MOST_DOTS = 15
_KINDS = {"veh/h": "capacity", "s": "time", "veh": "queue length"}
_PURE_KINDS = {
    "pmf": "probability",
    "tail": "probability",
    "correlation": "correlation",
    "decay_rate": "decay rate",
}
# By the status of a point that is not drawn: its marker, and the words in the legend.
_MARKS = {
    "ok": ("|", "no minor flow"),
    "absent": ("d", "only with a period, or only without"),
    "unstable": ("x", "unstable: no value"),
    "invalid": ("+", "outside the model"),
    "failed": ("v", "not computed"),
    "interrupted": ("_", "not reached"),
    "too large": ("^", "too large to draw"),
}
# The marks lie in a band above the curves, a row for each curve. These are parts of the axes' height.
_ROW, _BAND = 0.03, 0.15
_CHARACTERS_ACROSS = 140


def sweep_curves(
    sweep: Sweep,
    quantities: Iterable[str] | str | None = None,
    *,
    x: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw a sweep's quantities against the key `x`, by default the one with the most values.

    There is a curve for each combination of the other keys. Quantities get a panel each, but share
    one if they are alike in unit and only one key is varied. On a given `ax` they must be alike.
    A point with no value is a gap in its curve, and a mark in a grey band on top says why.

    >>> import symgap
    >>> result = symgap.sweep(symgap.load("one_gap"), {"major.flow": "0:1000:11"}, "capacity")
    >>> sweep_curves(result).axes[0].get_xlabel()
    'major flow (veh/h)'
    """
    canvas.require_axes(ax)
    require_type(sweep, Sweep, "the sweep", "the result of symgap.sweep")
    across, names = _horizontal(sweep, x), _chosen(sweep, quantities)
    groups = _by_kind(names) if ax or len(sweep.keys) == 1 else [[name] for name in names]
    if ax and len(groups) > 1:
        raise InputError(
            f"{groups[0][0]} and {groups[1][0]} cannot share one axis: "
            f"choose, as with quantities={groups[0][0]!r}, or leave out ax"
        )
    families = [family(sweep, across, group) for group in groups]
    panels = [ax] if ax else canvas.new_panels(len(groups))
    across_label = str(key_label(sweep.scenario, across, sweep.units[across]))
    solved = (row.reuse_condition_holds is not None for row in sweep.rows)
    approximate = set(compress(sweep.approximate, solved))
    marks = [_draw(panel, sweep, across, curves) for panel, curves in zip(panels, families, strict=True)]
    for panel, group in zip(panels, groups, strict=True):
        is_exact = "capacity_full_reuse" in group
        canvas.finish(
            panel, across_label, str(_vertical(sweep, group)), () if is_exact else approximate, group
        )
    if len(sweep.keys) > 1:  # Every panel has the same curves.
        _add_legend(panels, families[0], set().union(*marks))
    else:
        for panel, curves, marked in zip(panels, families, marks, strict=True):
            _add_legend([panel], curves, marked)
    return canvas.figure_of(panels[0])


def _horizontal(sweep: Sweep, x: str | None) -> str:
    if x is None:
        return max(
            sweep.keys, key=lambda key: sum(not isinstance(value, str) for value in levels(sweep, key))
        )
    tables = to_tables(sweep.scenario)
    for key in sweep.keys:
        if keys.resolve(tables, key).paths == keys.resolve(tables, x).paths:
            return key
    raise InputError(f"x is {x[:60]!r}, which the sweep does not vary: use one of {', '.join(sweep.keys)}")


def _chosen(sweep: Sweep, quantities: Iterable[str] | str | None) -> list[str]:
    if quantities is None:
        return list(sweep.quantities)
    names = list(dict.fromkeys(Quantity.parse(name).name for name in texts(quantities)))
    for name in names or ["nothing"]:
        if name not in sweep.quantities:
            raise InputError(f"the sweep has no values of {name}: {suggestion(name, sweep.quantities)}")
    return names


def _by_kind(names: Sequence[str]) -> list[list[str]]:
    """The quantities that can share an axis."""
    groups: dict[tuple[str, str], list[str]] = {}
    for name in names:
        groups.setdefault((_kind(name), Quantity.parse(name).unit), []).append(name)
    return list(groups.values())


def _kind(name: str) -> str:
    """What an axis is called if this quantity shares it."""
    quantity = Quantity.parse(name)
    if quantity.statistic in _PURE_KINDS:
        return _PURE_KINDS[quantity.statistic]
    if not quantity.unit:
        return spelt(quantity.subject) if quantity.statistic in ("", "mean", "percentile") else name
    power = "queue length moment" if quantity.subject in QUEUE_LENGTHS | AT_END else "time moment"
    return _KINDS.get(quantity.unit, power)


def _vertical(sweep: Sweep, group: Sequence[str]) -> AxisLabel:
    label = quantity_label(sweep.scenario, group[0])
    return label if len(group) == 1 else AxisLabel(_kind(group[0]), label.unit)


def _draw(ax: Axes, sweep: Sweep, x: str, curves: CurveFamily) -> set[str]:
    """Draw the curves, and give the statuses that had to be marked."""
    across, statuses = positions(sweep, x), np.array([row.status for row in sweep.rows])
    columns = {name: _heights(sweep, name) for name in {curve.quantity for curve in curves.curves}}
    colours, gaps = _colours(curves), []
    for curve in curves.curves:
        values, colour = columns[curve.quantity][curve.rows], colours[curve.colour]
        reasons = np.where(values > canvas.LARGEST, "too large", statuses[curve.rows])
        if Quantity.parse(curve.quantity).subject in (*AT_END, *ONLY_STEADY) and "model.period" in sweep.keys:
            reasons[reasons == "ok"] = "absent"
        values[values > canvas.LARGEST] = np.nan
        ax.plot(
            across[curve.rows],
            values,
            color=colour,
            linestyle=curve.style.dashes,
            label=curves.label(curve),
            **_dots(values, curve.style.marker),
        )
        if (missing := np.isnan(values)).any():
            gaps.append((across[curve.rows][missing], reasons[missing], colour))
    if "level_of_service" in columns:
        ax.set_yticks(range(len(LETTERS)), LETTERS)
    else:
        _scale(ax, np.concatenate(list(columns.values())))
    if "saturation" in columns and (columns["saturation"] >= 1).any():
        ax.axhline(1, color=canvas.GREY, linewidth=0.8)
    if has_words(names := levels(sweep, x)):
        ax.set_xticks(range(len(names)), [value_text(name) for name in names])
    elif x == "model.attempts" or x.startswith("minor.platoon.sizes"):
        ax.locator_params(axis="x", integer=True)
    return _mark_gaps(ax, gaps)


def _heights(sweep: Sweep, name: str) -> Array:
    """The values of a quantity. A letter stands at its place in the alphabet."""
    if not Quantity.parse(name).is_letter:
        return sweep.column(name)
    return np.array([LETTERS.index(row[name]) if row[name] in LETTERS else np.nan for row in sweep], float)


def _dots(values: Array, marker: str) -> dict[str, Any]:
    """Every point of a short curve, and of a long one those that no line would show."""
    known = np.pad(np.isfinite(values), 1)
    shown = (known[1:-1] & ~known[:-2] & ~known[2:]) | (len(values) <= _MOST_DOTS)
    if marker:
        shown[:: max(1, len(values) // 8)] = True
    return {"marker": marker or "o", "markersize": 4 if marker else 3, "markevery": shown.tolist()}


def _scale(ax: Axes, values: Array) -> None:
    known = values[values <= canvas.LARGEST]
    if not len(known):
        ax.set_yticks([])
    elif known.min() > 0 and known.max() > canvas.LINEAR_RANGE * np.median(known):
        ax.set_yscale("log")


def _colours(curves: CurveFamily) -> list[Any]:
    """Return the colours of a family, indexed by each curve's `colour`."""
    if curves.needs_colour_bar:
        return list(_colour_scale(curves).to_rgba(np.array(curves.colour_values)))
    return [canvas.COLOURS[index % len(canvas.COLOURS)] for index in range(len(curves.colour_labels))]


def _mark_gaps(ax: Axes, gaps: Sequence[tuple[Array, Array, Any]]) -> set[str]:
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


def _add_legend(panels: Sequence[Axes], curves: CurveFamily, marks: Collection[str]) -> None:
    """Add one legend for these panels, with an entry for each colour and style and not for each curve."""
    figure, shades = canvas.figure_of(panels[0]), _colours(curves)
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


def _colour_scale(curves: CurveFamily) -> ScalarMappable:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    return ScalarMappable(Normalize(min(curves.colour_values), max(curves.colour_values)), "viridis")
