"""A law of the critical gap as a list: its two ends for (4.15), and the nodes of a Gauss rule for a value."""

from collections.abc import Iterable
from copy import copy
from fractions import Fraction
from functools import lru_cache
from math import asinh, ceil, log, pi, sqrt

import numpy as np
from flint import arb, arb_poly, fmpq

from symgap.errors import LimitError
from symgap.numeric.balls import working_precision
from symgap.scenario import SECONDS_PER_HOUR, GapLaw, Profile, Scenario
from symgap.scenario.families import FAMILIES
from symgap.scenario.scenario import unchecked

_MOST_NODES = 300
_DEVIATIONS_A_PANEL = 4

Rule = tuple[tuple[Fraction, ...], tuple[Fraction, ...]]
"""Gaps, and probabilities for them that sum to exactly 1."""


def as_lists(scenario: Scenario) -> Scenario:
    """The scenario with the two ends in place of each law, and with drivers who all draw afresh.

    That is another road. It has the same shortest gaps and longest lags, and the same listed parameters.
    """
    if not any(profile.law or profile.consistent for profile in scenario.profiles):
        return scenario
    profiles = [with_gaps(x, x.ends(), [Fraction(1, 2)] * 2) if x.law else copy(x) for x in scenario.profiles]
    for profile in profiles:
        vars(profile)["consistent"] = False
    return unchecked(scenario, profiles=tuple(profiles))


def with_gaps(profile: Profile, gaps: Iterable[Fraction], probabilities: Iterable[Fraction]) -> Profile:
    """The profile with a list in place of its law. The list may be longer than a scenario file's can be."""
    listed = copy(profile)
    vars(listed).update(critical_gaps=(tuple(gaps),), probabilities=(tuple(probabilities),))
    return listed


def with_nodes(scenario: Scenario, profile: Profile, accuracy: int, point: Fraction = Fraction(0)) -> Profile:
    """The profile with a list that stands for any law to about so many digits, in a transform at s = `point`.

    The nodes are counted for what a formula averages. That is exp(−cu) for rates c up to the fastest, and for
    a consistent driver a function with poles at a distance π/(q + s) from the real line. Their number
    rises with every step in accuracy, so that comparing two accuracies tests it too.
    """
    if not profile.law:
        return profile
    (low, high), stream = profile.ends(), scenario.major_stream
    q, lam = scenario.major_flow / SECONDS_PER_HOUR, (scenario.minor_flow or 0) / SECONDS_PER_HOUR
    silent, _ = stream.generators.at(stream.rate_at(q))
    typical = float((stream.rate_at(q) + 2 * lam) * (high - low) / 2) or 1
    fastest = float((point + 2 * lam - min(map(min, silent))) * (high - low) / 2)
    for_poles = accuracy * log(10) / 2 / asinh(pi / typical) if profile.consistent else 0
    count = ceil(max(for_poles, sqrt(2 * fastest * accuracy)) + accuracy / 4)
    if count > _MOST_NODES:
        raise LimitError(
            f"the expectations need more than {_MOST_NODES} nodes here: ask for fewer digits, or use solve"
        )
    return with_gaps(
        profile,
        *_gauss_rule(profile.law, profile.merging_time, count, accuracy + ceil(min(fastest, accuracy))),
    )


@lru_cache(maxsize=32)
def _gauss_rule(law: GapLaw, merging_time: Fraction, count: int, accuracy: int) -> Rule:
    """The Gauss rule of the law itself, which is exact for polynomials of a degree below 2·count.

    1. Replace the law by Gauss–Legendre nodes, on panels that are a few deviations wide.
    2. Find the recurrence of its orthogonal polynomials, by Stieltjes' procedure (Gautschi, "Orthogonal
       Polynomials: Computation and Approximation", section 2.2).
    3. The nodes are the roots of the last polynomial, by Newton's method from the eigenvalues of Jacobi's
       matrix. The weights are Christoffel's numbers.
    """
    bits = 4 * accuracy + 12 * count + 100
    with working_precision(bits):
        gaps, weights = _discretised(law, merging_time, count + accuracy, accuracy)
        centre = _mean(gaps, weights)
        gaps = [x - centre for x in gaps]
        # The values of the last two polynomials at the gaps, those polynomials, and the squared norm.
        before, values = [arb(0)] * len(gaps), [arb(1)] * len(gaps)
        lower, last, norm, jacobi = arb_poly(), arb_poly([1]), arb(1), np.zeros((count, count))
        for k in range(count):
            masses = [w * y * y for w, y in zip(weights, values, strict=True)]
            ratio, norm, mean = (sum(masses) / norm).mid(), arb(sum(masses)), _mean(gaps, masses)
            jacobi[k, k], jacobi[k, k - 1] = float(mean), float(ratio.sqrt()) * bool(k)
            following = [
                ((x - mean) * y - ratio * z).mid() for x, y, z in zip(gaps, values, before, strict=True)
            ]
            before, values, lower, last = values, following, last, arb_poly([-mean, 1]) * last - ratio * lower
        roots, slope = [*map(arb, np.linalg.eigvalsh(jacobi))], last.derivative()
        for _ in range(bits.bit_length() - 2):
            roots = [(x - last(x).mid() / slope(x).mid()).mid() for x in roots]
        chances = [_fraction(1 / (lower(x) * slope(x)), accuracy) for x in roots]
        total = sum(chances)
        return tuple(_fraction(centre + x, accuracy) for x in roots), tuple(x / total for x in chances)


def _discretised(
    law: GapLaw, merging_time: Fraction, each: int, accuracy: int
) -> tuple[list[arb], list[arb]]:
    """Step 1, with `each` nodes on a panel. Panels on which the density is negligible are left out."""
    rough, (low, high) = law.uncut(merging_time), law.ends(merging_time)
    panels = ceil((high - low) / min(_DEVIATIONS_A_PANEL * rough.deviation, low))
    width = (high - low) / panels
    logs = [rough.log_density(float(low + x * width), log) for x in range(panels + 1)]
    least = max(logs) - 2 * log(10) * accuracy
    start, step, mean, deviation = (
        arb(fmpq(*Fraction(x or 1).as_integer_ratio()))
        for x in (low, width, law.mean, law.standard_deviation)
    )
    family, rule = (
        FAMILIES[law.law](mean, deviation),
        [arb.legendre_p_root(each, x, True) for x in range(each)],
    )
    nodes = [
        (start + step * (panel + (1 + x) / 2), weight)
        for panel in range(panels)
        if max(logs[panel : panel + 2]) > least
        for x, weight in rule
    ]
    return [x for x, _ in nodes], [weight * family.log_density(x, arb.log).exp() for x, weight in nodes]


def _mean(gaps: list[arb], weights: list[arb]) -> arb:
    return arb(sum(x * w for x, w in zip(gaps, weights, strict=True)) / sum(weights)).mid()


def _fraction(value: arb, digits: int) -> Fraction:
    with working_precision(4 * digits + 20):
        mantissa, exponent = (+value).mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)
