"""How far the fitted scenario's capacity can be trusted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from symgap import progress
from symgap.fitting.choice import HeadwayFit
from symgap.fitting.classes import LOWER_CUT, ClassFit
from symgap.fitting.counting import blocking_share, vehicles_in
from symgap.fitting.likelihood import CONFIDENCE
from symgap.scenario import Profile, Scenario
from symgap.scenario.scenario import unchecked
from symgap.simulation.traffic import traffic_of

_HEADWAYS = 4_096


class Uncertainty(NamedTuple):
    """What the surveys leave open of a capacity, in factors of it."""

    width: float
    """Its interval runs from the capacity over this factor to the capacity times it."""
    lower_cut: float | None = None
    """The effect of ending each fitted law at its quantile `LOWER_CUT`."""


def uncertainty(
    scenario: Scenario, road: HeadwayFit | None, classes: Sequence[ClassFit]
) -> Uncertainty | None:
    """Combine the chance in both surveys, by the delta method on the capacity's logarithm.

    The headways give the width of the count's interval. Each independent error of the drivers' estimates
    gives the change in capacity that one standard error of it makes. The parts add up in squares. Every
    change is counted on the same headways, drawn from the scenario's stream, so that their chance cancels.
    There is no result if some drivers accept none of those, since the count then misses what matters.
    """
    of_headways = math.log(road.count.interval[1] / road.count.capacity) if road else 0
    if not (classes and scenario.major_flow):
        return Uncertainty(math.exp(of_headways))
    traffic, headways = traffic_of(scenario, np.random.default_rng(0)), np.zeros(0)
    while len(headways) < _HEADWAYS:
        headways = np.append(headways, traffic.of_one_road())
    if blocking_share(scenario, headways.max()):
        return None
    variants = [
        scenario.profiles,
        _with_lower_cut(scenario, classes),
        *_moved_by_one_error(scenario, classes),
    ]
    own, lower, *moved = (
        math.log1p(vehicles_in(unchecked(scenario, profiles=profiles), headways).sum())
        for profiles in progress.track(variants, "Finding the capacity's interval")
    )
    of_drivers = ndtri((1 + CONFIDENCE) / 2) * math.hypot(*(x - own for x in moved))
    return Uncertainty(
        math.exp(math.hypot(of_headways, of_drivers)), math.exp(lower - own) if lower != own else None
    )


def _with_lower_cut(scenario: Scenario, classes: Sequence[ClassFit]) -> tuple[Profile, ...]:
    ends = {fit: Fraction(math.ceil(10 * fit.law.quantile(LOWER_CUT)), 10) for fit in classes if fit.law}
    lower = {
        fit.profile: replace(fit, given_maximum=x).profile
        for fit, x in ends.items()
        if x > fit.profile.ends()[0]
    }
    return tuple(lower.get(profile, profile) for profile in scenario.profiles)


def _moved_by_one_error(scenario: Scenario, classes: Sequence[ClassFit]) -> Iterator[tuple[Profile, ...]]:
    """The profiles, moved along each column of a square root of the estimates' covariance."""
    for fit in classes:
        for step in np.linalg.cholesky(fit.law.covariance).T if fit.law else ():
            assert fit.law
            other = replace(fit, law=fit.law.moved(step), given_maximum=fit.profile.ends()[1]).profile
            yield tuple(other if x == fit.profile else x for x in scenario.profiles)
    # Each share is binomial among the drivers who are in none of the classes before it.
    shares, total = [x.share for x in scenario.profiles], sum(len(fit.decisions.firsts) for fit in classes)
    for r, share in enumerate(shares if classes else ()):
        if share and (later := sum(shares[r + 1 :])):
            step = Fraction(f"{math.sqrt(share * later / (share + later) / total):.3g}")
            moved = [*shares[:r], share - step, *(x + step * x / later for x in shares[r + 1 :])]
            yield tuple(replace(x, share=new) for x, new in zip(scenario.profiles, moved, strict=True))
