"""The pictures of one solution: its distributions and its roots."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Context
from fractions import Fraction
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
from sympy import Expr

from symgap.analysis.solution import Solution, solve
from symgap.errors import InputError, LimitError, PrecisionError, excerpt, require_type
from symgap.numeric.decimals import as_fraction, decimal_string, log_size
from symgap.plots import canvas
from symgap.plots.labels import spelt
from symgap.quantities import AT_END, QUEUE_LENGTHS, TIMES
from symgap.queueing.distribution import Distribution
from symgap.queueing.duration import Duration
from symgap.queueing.length import QueueLength
from symgap.scenario.fields import suggestion

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A picture resolves about a thousandth of its height.
_DIGITS, _TOLERANCE = 3, 1e-3
_DEVIATIONS = 4
_FEWEST_LENGTHS, _MOST_BARS, _MOST_LENGTHS = 5, 60, 2000
_TIMES, _MOMENTS = 240, 45
_MOST_RINGS = 4
_MOST_LISTED = 6


def queue_distribution(
    solution: Solution, quantity: str = "queue_at_arbitrary_time", *, ax: Axes | None = None
) -> Figure:
    """Draw P(X = n) up to four standard deviations past the mean, for at most 2,000 lengths.

    The mean and the 95th percentile are marked, and the legend gives the probability of the rest.
    It needs a stable queue.

    >>> import symgap
    >>> solution = symgap.solve(symgap.load("one_gap"))
    >>> queue_distribution(solution, "queue_at_departure").axes[0].get_xlabel()
    'queue at departure, n (veh)'
    """
    canvas.require_axes(ax)
    queue = getattr(to_few_digits(solution), _chosen(quantity, QUEUE_LENGTHS | AT_END))
    percentile = percentile_95(queue)
    count = min(max(ceil(_reach(queue)) + 1, int(percentile or 0) + 1, _FEWEST_LENGTHS), _MOST_LENGTHS)
    heights = [float(probability) for probability in queue.probabilities(count)]
    label = f"P(X = n), with P(X > {count - 1}) = {decimal_string(queue.tail(count - 1))}"

    ax = ax or canvas.new_panels(1)[0]
    if count <= _MOST_BARS:
        ax.bar(range(count), heights, color=canvas.BLUE, label=label)
    else:
        edges = np.arange(count + 1) - 0.5
        ax.stairs(heights, edges, fill=True, color=canvas.BLUE, linewidth=1, label=label)
    if heights[0] > canvas.LINEAR_RANGE * max(heights[1:]) > 0:  # As in light traffic, or with long platoons.
        ax.set_yscale("log")
    ax.locator_params(axis="x", integer=True)
    if float(queue.mean) < count:
        _mark_mean(ax, queue, "veh")
    if percentile is not None:
        label = f"95th percentile, {percentile:,} veh"
        ax.axvline(percentile if percentile < count else np.nan, ymax=0.7, color=canvas.RED, label=label)
    canvas.finish(ax, f"{spelt(quantity)}, n (veh)", "probability", [solution.is_approximation])
    ax.legend(loc="best", fontsize="small")
    return canvas.figure_of(ax)


def queue_over_time(solution: Solution, *, ax: Axes | None = None) -> Figure:
    """Draw the mean queue through the scenario's period, with a band up to its 95th percentile.

    >>> import symgap
    >>> solution = symgap.solve(symgap.load("one_gap").updated({"model.period": 900}))
    >>> queue_over_time(solution).axes[0].get_xlabel()
    'time (min)'
    """
    canvas.require_axes(ax)
    queue: Any = to_few_digits(solution).queue_at_end
    period, backlog = solution.scenario.period or 0, solution.scenario.initial_queue
    times = [period * Fraction(step, _MOMENTS) for step in range(_MOMENTS + 1)]
    means, longest = (np.append(backlog, values) for values in queue.course(times[1:], 95))
    unit, seconds = next((x for x in (("h", 3600), ("min", 60)) if period >= 3 * x[1]), ("s", 1))
    clock = np.array(times, dtype=float) / seconds

    ax = ax or canvas.new_panels(1)[0]
    label = f"up to the 95th percentile, {longest[-1]:,} veh at the end"
    ax.fill_between(clock, longest, step="mid", color=canvas.BLUE, alpha=0.2, linewidth=0, label=label)
    ax.plot(
        clock, means.clip(0), color=canvas.BLUE, label=f"mean, {decimal_string(queue.mean)} veh at the end"
    )
    ax.set(xlim=(0, clock[-1]), ylim=(0, 1.25 * max(*longest, *means, 1)))
    ax.locator_params(axis="y", integer=True)
    canvas.finish(ax, f"time ({unit})", "queue (veh)", [solution.is_approximation])
    ax.legend(loc="upper left", fontsize="small")
    return canvas.figure_of(ax)


def time_distribution(solution: Solution, quantity: str = "delay", *, ax: Axes | None = None) -> Figure:
    """Draw the distribution function of the delay or another time, to within 0.001.

    An atom is a jump from an open circle to a dot. All but "saturated_service_time" need a stable queue.

    >>> import symgap
    >>> solution = symgap.solve(symgap.load("one_gap"))
    >>> time_distribution(solution, "sojourn_time").axes[0].get_ylabel()
    'P(sojourn time ≤ t)'
    """
    canvas.require_axes(ax)
    time = getattr(to_few_digits(solution), _chosen(quantity, TIMES))
    merging = max(profile.merging_time for profile in solution.scenario.profiles if profile.share)
    end = max(Fraction(_reach(time)), merging * Fraction(5, 4))
    jumps = {at: mass for at, mass in time.atoms(end).items() if mass >= _TOLERANCE}
    times, heights = _graph(time, end, jumps)

    ax = ax or canvas.new_panels(1)[0]
    ax.plot(times, heights, color=canvas.BLUE, label="distribution function")
    _mark_jumps(ax, times, heights)
    _mark_mean(ax, time, "s")
    ax.set_ylim(-0.03, 1.03)
    name = spelt(quantity)
    canvas.finish(ax, f"{name}, t (s)", f"P({name} ≤ t)", [solution.is_approximation], [quantity])
    ax.legend(loc="best", fontsize="small")
    return canvas.figure_of(ax)


def _require_solution(solution: Solution) -> None:
    """Raise an InputError unless the argument is what `solve` returns."""
    require_type(solution, Solution, "the solution", "the result of symgap.solve")


def to_few_digits(solution: Solution) -> Solution:
    """The same solution to the digits that a picture shows, so that one of 1,000 digits draws as fast."""
    _require_solution(solution)
    return solve(solution.scenario, digits=_DIGITS, double=True)


def percentile_95(distribution: QueueLength | Duration) -> Expr | int | None:
    """The 95th percentile, or None if it is out of reach. The rest of the picture is still worth having."""
    try:
        return distribution.percentile(95)
    except (LimitError, PrecisionError):
        return None


def _chosen(quantity: str, known: Collection[str]) -> str:
    if quantity not in known:
        raise InputError(f"the quantity is {excerpt(quantity)!r}: {suggestion(quantity, known)}")
    return quantity


def _reach(distribution: Distribution) -> float:
    reach = float(distribution.mean) + _DEVIATIONS * float(distribution.standard_deviation)
    if reach > canvas.LARGEST:
        raise LimitError(f"a mean of {decimal_string(distribution.mean)} is too large to draw: lower a flow")
    return reach


def _graph(time: Duration, end: Fraction, jumps: dict[Fraction, float]) -> tuple[list[float], list[float]]:
    """The points of the curve. At a jump there are three: the limit from the left, NaN and the value."""
    # Closer together near 0, where the curve is steep.
    grid = sorted({end * Fraction(step, _TIMES) ** 2 for step in range(_TIMES + 1)} | jumps.keys())
    times: list[float] = []
    heights: list[float] = []
    for at, height in zip(grid, time.cdf(grid, _TOLERANCE), strict=True):
        values = [max(height - jumps[at], 0.0), np.nan, height] if at in jumps else [height]
        times += [float(at)] * len(values)
        heights += values
    return times, heights


def _mark_jumps(ax: Axes, times: list[float], heights: list[float]) -> None:
    breaks = np.flatnonzero(np.isnan(heights))
    if not len(breaks):
        return
    at, below, above = np.take(times, breaks), np.take(heights, breaks - 1), np.take(heights, breaks + 1)
    ax.vlines(at, below, above, color=canvas.RED, linestyle=":")
    ax.plot(at, below, "o", color=canvas.RED, markerfacecolor="white", markersize=4.5)
    ax.plot(at, above, "o", color=canvas.RED, markersize=4.5, label="atom (point mass)")


def _mark_mean(ax: Axes, distribution: Distribution, unit: str) -> None:
    label = f"mean, {decimal_string(distribution.mean)} {unit}"
    ax.axvline(float(distribution.mean), color=canvas.GREY, linestyle="--", linewidth=1, label=label)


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
    _require_solution(solution)
    found = [_polar(root) for root in solution.roots]
    # The smallest root stays at least half a decade from the centre.
    needed = max(2, ceil(max(root.decades for root in found) + 0.5))
    step = ceil(needed / _MOST_RINGS)
    rings = range(0, needed, step)
    depth = step * len(rings)

    ax = ax or canvas.new_panels(1)[0]
    places = np.array([(1 - root.decades / depth) * root.direction for root in found])
    ax.plot(places.real, places.imag, "x", color=canvas.RED, markeredgewidth=1.6, label=_listed(found))
    canvas.finish(ax, "real axis (logarithmic in |z|)", "imaginary axis", [solution.is_approximation])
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
