"""A sweep's rows sorted into curves, each with a look of its own."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from symgap.errors import LimitError
from symgap.numeric.arithmetic import Array
from symgap.plots.canvas import COLOURS
from symgap.plots.labels import AxisLabel, key_label, quantity_label
from symgap.studies.grid import Point
from symgap.studies.sweep.result import Sweep

_DASHES = ("-", "--", ":", "-.")
_MARKERS = ("", "s", "^", "D")


@dataclass(frozen=True)
class Style:
    """A style is the dashes and the marker of a curve, with what they stand for in the legend."""

    dashes: str
    marker: str
    label: str


@dataclass(frozen=True)
class Curve:
    """A curve is one quantity over the rows of a sweep that differ only in the horizontal key."""

    quantity: str
    rows: Array
    """The indices of its rows, in the order of the horizontal axis."""
    colour: int
    style: Style


@dataclass(frozen=True)
class CurveFamily:
    """A family is the curves of one panel. Colour tells one key's values apart, and line style the rest."""

    curves: tuple[Curve, ...]
    colour_labels: tuple[str, ...]
    colour_key: AxisLabel | None = None
    colour_values: tuple[float, ...] = ()

    @property
    def needs_colour_bar(self) -> bool:
        return len(self.colour_values) > len(COLOURS)

    @property
    def styles(self) -> list[Style]:
        return list(dict.fromkeys(curve.style for curve in self.curves))

    def label(self, curve: Curve) -> str:
        return ", ".join(filter(None, [curve.style.label, self.colour_labels[curve.colour]]))


def family(sweep: Sweep, x: str, quantities: Sequence[str]) -> CurveFamily:
    """Sort a sweep's rows into the curves of these quantities against the key `x`."""
    others = [key for key in sweep.keys if key != x]
    names = [quantity_label(sweep.scenario, name).words if len(quantities) > 1 else "" for name in quantities]
    rows = _rows_by_curve(sweep, x, others)
    if not others:
        curves = [
            Curve(name, rows[()], index, Style(_DASHES[index % len(_DASHES)], "", ""))
            for index, name in enumerate(quantities)
        ]
        return CurveFamily(tuple(curves), tuple(names))

    labels = {key: key_label(sweep.scenario, key, sweep.units[key]) for key in others}
    taken = {key: levels(sweep, key) for key in others}
    coloured = max(others, key=lambda key: len(taken[key]))
    styled = [key for key in others if key != coloured]
    combinations: list[Any] = list(product(zip(quantities, names, strict=True), *(taken[k] for k in styled)))
    if len(combinations) > (most := len(_DASHES) * len(_MARKERS)):
        raise LimitError(
            f"the plot needs {len(combinations):,} line styles, above the limit of {most}: besides the two "
            "keys with the most values, vary fewer keys or give them fewer values"
        )
    curves = []
    for index, ((quantity, name), *values) in enumerate(combinations):
        setting = dict(zip(styled, values, strict=True))
        label = ", ".join(filter(None, [name, *(labels[key].at(setting[key]) for key in styled)]))
        style = Style(_DASHES[index % len(_DASHES)], _MARKERS[index // len(_DASHES)], label)
        for colour, value in enumerate(taken[coloured]):
            point = tuple(setting.get(key, value) for key in others)
            curves.append(Curve(quantity, rows[point], colour, style))
    colour_labels = tuple(map(labels[coloured].at, taken[coloured]))
    scale = () if has_words(taken[coloured]) else tuple(map(float, taken[coloured]))
    return CurveFamily(tuple(curves), colour_labels, labels[coloured], scale)


def levels(sweep: Sweep, key: str) -> list[Any]:
    """List the values that a key takes: its numbers in rising order, and then its words."""
    column = sweep.keys.index(key)
    values = dict.fromkeys(row.point[column] for row in sweep.rows)
    return sorted(values, key=lambda value: math.inf if isinstance(value, str) else value)


def has_words(values: Sequence[Any]) -> bool:
    """Tell whether some values of a key are words, such as "full", which have no place on a scale."""
    return any(isinstance(value, str) for value in values)


def positions(sweep: Sweep, key: str) -> Array:
    """Place each row on a key's axis: at its value or, if the key has words, at the rank of its value."""
    if not np.isnan(values := sweep.column(key)).any():
        return values
    column, ranks = sweep.keys.index(key), {value: rank for rank, value in enumerate(levels(sweep, key))}
    return np.array([ranks[row.point[column]] for row in sweep.rows], dtype=float)


def _rows_by_curve(sweep: Sweep, x: str, others: Sequence[str]) -> dict[Point, Array]:
    columns = [sweep.keys.index(key) for key in others]
    rows = defaultdict(list)
    for row in np.argsort(positions(sweep, x), kind="stable"):
        rows[tuple(sweep.rows[row].point[column] for column in columns)].append(row)
    return {point: np.array(indices) for point, indices in rows.items()}
