"""The roots in the unit disk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context
from math import ceil
from typing import TYPE_CHECKING

import numpy as np
from sympy import Expr

from symgap.analysis.solution import Solution
from symgap.numeric.decimals import as_fraction, log_size
from symgap.plots import canvas
from symgap.plots.distributions import is_approximate, require_solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_RINGS = 4
_MOST_LISTED = 6


@dataclass(frozen=True)
class _Root:
    """A root may be too small for a float."""

    decades: float
    """−log10 of the modulus."""
    direction: complex
    text: str


def roots(solution: Solution, *, ax: Axes | None = None) -> Figure:
    """Draw the nonzero roots of det(zI − A(z)) in the closed unit disk. It needs a stable queue.

    They crowd towards 0, so the radius is logarithmic, with rings at powers of ten. Angles are true.

    >>> import symgap
    >>> solution = symgap.solve(symgap.load("one_gap"))
    >>> roots(solution).axes[0].get_ylabel()
    'imaginary axis'
    """
    canvas.require_axes(ax)
    require_solution(solution)
    found = [_polar(root) for root in solution.roots]
    # The smallest root stays at least half a decade from the centre.
    needed = max(2, ceil(max(root.decades for root in found) + 0.5))
    step = ceil(needed / _MOST_RINGS)
    rings = range(0, needed, step)
    depth = step * len(rings)

    ax = ax or canvas.new_panels(1)[0]
    places = np.array([(1 - root.decades / depth) * root.direction for root in found])
    ax.plot(places.real, places.imag, "x", color=canvas.RED, markeredgewidth=1.6, label=_listed(found))
    canvas.finish(ax, "real axis (logarithmic in |z|)", "imaginary axis", [is_approximate(solution)])
    _draw_rings(ax, rings, depth)
    ax.legend(
        loc="upper left", fontsize="small", handlelength=1, title="nonzero roots", title_fontsize="small"
    )
    return canvas.figure_of(ax)


def _polar(root: Expr) -> _Root:
    real, imaginary = root.as_real_imag()
    larger = max(real, imaginary, key=lambda part: abs(as_fraction(part)))
    scale = abs(as_fraction(larger))
    scaled = complex(as_fraction(real) / scale, as_fraction(imaginary) / scale)
    decades = -log_size(abs(larger)) - float(np.log10(abs(scaled)))
    if not imaginary:
        return _Root(decades, scaled / abs(scaled), _short(real))
    text = f"{_short(real)} ± {_short(abs(imaginary))}i" if imaginary > 0 else ""
    return _Root(decades, scaled / abs(scaled), text)


def _short(part: Expr) -> str:
    value = as_fraction(part)
    return f"{Context(prec=3).divide(value.numerator, value.denominator):g}".replace("-", "−")


def _listed(found: Sequence[_Root]) -> str:
    """The largest roots, with a line for each conjugate pair."""
    lines = [root.text for root in found if root.text]
    rest = [f"… {len(found)} in all"] if len(lines) > _MOST_LISTED else []
    return "\n".join(lines[:_MOST_LISTED] + rest)


def _draw_rings(ax: Axes, rings: range, depth: int) -> None:
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 181))
    radii = [1 - ring / depth for ring in rings]
    for radius in radii:
        shade = "0.2" if radius == 1 else "0.8"
        ax.plot(radius * circle.real, radius * circle.imag, color=shade, linewidth=0.8, zorder=1)
    ax.plot([-1, 1, np.nan, 0, 0], [0, 0, np.nan, -1, 1], color="0.8", linewidth=0.8, zorder=1)
    moduli = [f"$10^{{{-ring}}}$" if ring else "1" for ring in rings]
    ax.set_xticks([-1, 0, 1], ["−1", "0", "1"], usetex=False)
    signed = [*(f"−{modulus}" for modulus in moduli), *moduli]
    ax.set_yticks([*(-radius for radius in radii), *radii], signed, usetex=False)
    ax.grid(False)
    # The room on the left is for the legend.
    ax.set(xlim=(-2.1, 1.1), ylim=(-1.1, 1.1), aspect="equal")
