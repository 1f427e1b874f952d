"""Surveys beside what was fitted to them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from symgap.errors import require_type
from symgap.plots import canvas
from symgap.plots.labels import profile_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from symgap.fitting.choice import HeadwayFit
    from symgap.fitting.reading.sheet import Floats
    from symgap.fitting.result import Fit

# The headways are drawn up to the one that so many others exceed. The last few say nothing.
_LAST_HEADWAYS = 3
_CELLS, _ROUNDS = 30, 500


def fitted_surveys(fit: Fit) -> Figure:
    """Draw the observed headways against each stream, and the observed acceptance against each fitted law.

    >>> import symgap
    >>> figure = fitted_surveys(symgap.fit(symgap.load("one_gap"), headways="simulated"))
    >>> [ax.get_yscale() for ax in figure.axes]
    ['log', 'log']
    """
    from symgap.fitting.result import Fit

    require_type(fit, Fit, "fit", "the result of symgap.fit")
    panels = canvas.new_panels(2 * bool(fit.headways) + bool(fit.profiles), columns=3)
    if road := fit.headways:
        ordered = np.sort(road.headways.values)
        longest = ordered[-1 - _LAST_HEADWAYS * (len(ordered) > 100)]
        gap = max(
            float(x.law.mean if x.law and x.law.mean else x.ends()[1])
            for x in fit.scenario.profiles
            if x.share
        )
        _headways(panels[0], road, min(1.5 * gap, longest / 2), "The short headways")
        _headways(panels[1], road, longest, "All headways, with each capacity in veh/h")
        panels[1].legend(fontsize="small", loc="upper right")
    if fit.profiles:
        _acceptance(panels[-1], fit)
    return canvas.figure_of(panels[0])


def _headways(ax: Axes, road: HeadwayFit, longest: float, title: str) -> None:
    """The share of the headways above each length. An exponential tail is a straight line."""
    ordered, times = np.sort(road.headways.values), np.linspace(0, longest, 800)
    observed = 1 - ordered.searchsorted(times, "right") / len(ordered)
    label = f"{len(ordered):,} observed: {road.count.capacity:.0f}"
    ax.step(
        times, np.where(observed, observed, np.nan), where="post", color="#BBBBBB", linewidth=4, label=label
    )
    for stream, colour, dashes in zip(road.streams, canvas.COLOURS, ("--", "-.", ":"), strict=False):
        is_chosen = stream is road.chosen
        label = f"{stream.name}: {stream.capacity:.0f}" + " (chosen)" * is_chosen
        ax.plot(times, stream.model.survival(times), "-" if is_chosen else dashes, color=colour, label=label)
    lowest = observed[observed > 0].min(initial=0.5)
    ax.set(yscale="log", xlim=(0, longest), ylim=(lowest**1.15, lowest**-0.04))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" * bool(lowest > 0.05))
    ax.set_title(title, fontsize="medium")
    canvas.finish(ax, "headway (s)", "share of headways that are longer", ())


def _acceptance(ax: Axes, fit: Fit) -> None:
    """The share of each class that accepts a gap at its first attempt, with and without the lognormal."""
    laws = [(x, x.law) for x in fit.profiles if x.law]
    for number, (profile, law) in enumerate(laws):
        colour, gaps = (
            canvas.COLOURS[number % len(canvas.COLOURS)],
            np.linspace(0, float(profile.profile.ends()[1]), 300),
        )
        name = profile_name(fit.scenario, fit.scenario.profiles.index(profile.profile))
        ax.plot(gaps, law.below(gaps), color=colour, label=f"{name}, {profile.drivers:,} drivers")
        edges = np.linspace(
            law.quantile(0.002), law.quantile(0.998), min(_CELLS, 3 + int(profile.drivers ** (1 / 3)))
        )
        ax.plot(edges, _observed_acceptance(law.intervals, edges), "o", color=colour, markersize=4, alpha=0.7)
        ax.axvline(float(profile.origin.merging_time), color=colour, linestyle=":", linewidth=1)
    ax.plot([], [], "o", color=canvas.GREY, markersize=4, label="observed")
    ax.plot([], [], ":", color=canvas.GREY, label="merging time")
    ax.set(xlim=(0, None), ylim=(-0.02, 1.02))
    ax.set_title("Acceptance, and the fitted law", fontsize="medium")
    ax.legend(fontsize="small", loc="lower right")
    canvas.finish(ax, "gap (s)", "share of drivers who accept it at once", ())


def _observed_acceptance(intervals: Floats, edges: Floats) -> Floats:
    """Turnbull's estimate of the share of critical gaps below each edge, which assumes no family of laws.

    The plain share of offers that were accepted would be too low, since drivers with long gaps get the most
    offers. So each driver is shared out over the cells between his two bounds, in proportion to the masses
    of the cells and the parts of them that he covers, until the masses settle.
    """
    cuts = np.concatenate([[0], edges, [2 * edges[-1]]])
    low = np.minimum(intervals[0], 0.99 * cuts[-1])[:, None]
    high = np.maximum(intervals[1, :, None], low + 1e-6)
    covered = (np.minimum(high, cuts[1:]) - np.maximum(low, cuts[:-1])).clip(0) / np.diff(cuts)
    masses = np.full(len(cuts) - 1, 1 / (len(cuts) - 1))
    for _ in range(_ROUNDS):
        masses *= (1 / (covered @ masses)) @ covered / len(covered)
    return np.asarray(masses.cumsum()[:-1])
