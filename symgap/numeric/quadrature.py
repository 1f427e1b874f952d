"""Functions that are analytic within each of some cells, known by their values at Gauss–Legendre nodes.

In a cell with n nodes such a function is taken for a polynomial of degree n − 1. If it is analytic and at
most M in the ellipse that has the cell's ends for its foci, and whose half axes add up to ρ half widths, the
error is about Mρ⁻ⁿ. See Trefethen, "Approximation theory and approximation practice", chapters 8 and 19.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise
from math import prod
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from symgap.numeric.arithmetic import Arithmetic, Array, Double
from symgap.numeric.balls import working_precision
from symgap.numeric.operators import Operator, by_runs, sparse


class Cell(NamedTuple):
    """An interval, which holds its upper end, and the number of its nodes."""

    lower: Fraction
    upper: Fraction
    nodes: int


class _Rule(NamedTuple):
    """Gauss's rule on [−1, 1]. Node j's Lagrange polynomial is `scales[j]`·Π(t − node) over the rest."""

    nodes: Array
    weights: Array
    scales: Array
    shares: Array
    """For each node, the integral up to there of each Lagrange polynomial, as a share of its whole."""


@lru_cache(maxsize=256)
def _gauss(count: int, bits: int) -> _Rule:
    """Node j's polynomial is Σ (m + ½)·w_j·P_m(t_j)·P_m, and (2m + 1)P_m integrates to P_(m+1) − P_(m−1)."""
    with working_precision(bits + 3 * count):
        nodes, weights = np.array([arb.legendre_p_root(count, k, weight=True) for k in range(count)])[::-1].T
        legendre = [-(nodes**0), nodes**0, nodes]  # From m = −1 on.
        for m in range(1, count):
            legendre.append(((2 * m + 1) * nodes * legendre[-1] - m * legendre[-2]) / (m + 1))
        table = np.array(legendre)
        shares = arb_mat((table[2:] - table[:-2]).T.tolist()) * arb_mat((table[1:-1] / 2).tolist())
        scales = np.array(
            [1 / prod((x - np.delete(nodes, j)).tolist(), start=arb(1)) for j, x in enumerate(nodes)]
        )
        return _Rule(nodes, weights, scales, np.array(shares.tolist()))


class Rules:
    """Gauss's rules in one arithmetic, along the sample axis.

    Every second disturbed copy of `Double` has more nodes, so that the spread of the copies shows the error
    of the quadrature as well. The others are filled up with nodes whose weight is 0.
    """

    def __init__(self, arithmetic: Arithmetic, digits: int) -> None:
        self.arithmetic, self._bits = arithmetic, 4 * digits + 20
        self._copies = arithmetic.copies if isinstance(arithmetic, Double) else 1
        self._known: dict[int, _Rule] = {}

    def __getitem__(self, count: int) -> _Rule:
        if count not in self._known:
            counts = [count] if self._copies == 1 else [count, count + 1 + count // 8] * (self._copies // 2)
            rules = [[self.arithmetic.array(x) for x in _gauss(n, self._bits)] for n in counts[:2]]
            if self._copies > 1:
                rules[0] = [np.pad(x, (0, counts[1] - count)) for x in rules[0]]
            self._known[count] = _Rule(
                *map(np.stack, zip(*(rules * len(counts))[: len(counts)], strict=True))
            )
        return self._known[count]


class Grid:
    """The nodes of some neighbouring cells, in rising order. Arrays have the axes (sample, node)."""

    def __init__(self, rules: Rules, cells: Sequence[Cell]) -> None:
        self.cells, self._arithmetic = cells, rules.arithmetic
        self._rules = [rules[cell.nodes] for cell in cells]
        sizes = [rule.nodes.shape[-1] for rule in self._rules]
        self.places = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
        self.spans = [(cell.lower, cell.upper) for cell in cells]
        self.runs = np.arange(len(cells)).repeat(sizes)
        """The cell of each node."""
        self._centres = self._arithmetic.array([[(x.upper + x.lower) / 2] for x in cells])
        self._halves = self._arithmetic.array([[(x.upper - x.lower) / 2] for x in cells])
        parts = list(zip(self._rules, self._centres, self._halves, strict=True))
        self.nodes = np.hstack([centre + half * rule.nodes for rule, centre, half in parts])
        self.weights = np.hstack([half * rule.weights for rule, _, half in parts])

    def __len__(self) -> int:
        return self.places[-1].stop

    def integral(self, spans: Sequence[tuple[Fraction, Fraction]], runs: Array) -> Operator:
        """From some masses to their integral up to each node. They come in runs, as for `interpolation`.

        A run that shares some length with a cell must be that cell's nodes, with their weights in the masses.
        """
        is_below = [[int(high <= cell.lower) for _, high in spans] for cell in self.cells]
        whole = by_runs(self._arithmetic.array([is_below]), self.runs, runs)
        parts, numbers = [], {span: number for number, span in enumerate(spans)}
        for cell, place, rule in zip(self.cells, self.places, self._rules, strict=True):
            if (number := numbers.get((cell.lower, cell.upper))) is not None:
                parts.append((place, np.flatnonzero(runs == number), rule.shares))
        return whole + sparse(parts, (len(self), len(runs))) if parts else whole

    def interpolation(
        self, points: Array, spans: Sequence[tuple[Fraction, Fraction]], runs: Array
    ) -> Operator:
        """From a function's values at the nodes to those at some points. Below the grid it is 0.

        The points come in runs, each of which lies within its exact span. So no rounding puts a point on the
        wrong side of a cut at which the span ends.
        """
        uppers = [cell.upper for cell in self.cells[:-1]]
        bounds = [
            (-1, -1)
            if low < 0
            else ((bisect_right if low < high else bisect_left)(uppers, low), bisect_left(uppers, high))
            for low, high in spans
        ]
        found = np.searchsorted(np.array(uppers, dtype=float), points.astype(float)).clip(
            *np.array(bounds)[runs].T
        )
        parts = []
        for cell in np.unique(found[found >= 0]).tolist():
            rows = np.flatnonzero((found == cell).any(axis=0))
            values = _lagrange(
                self._rules[cell], (points[:, rows] - self._centres[cell]) / self._halves[cell]
            )
            is_there = (found[:, rows] == cell)[..., None]
            parts.append((rows, self.places[cell], values if is_there.all() else values * is_there))
        return sparse(parts, (points.shape[-1], len(self)))


def _lagrange(rule: _Rule, points: Array) -> Array:
    """Each Lagrange polynomial at each point, from running products: a quotient would fail at a node."""
    factors = points[..., None] - rule.nodes[:, None]
    if len(rule.nodes) > 1:
        factors = np.where(rule.weights[:, None] == 0, 1, factors)
    values = np.broadcast_to(rule.scales[:, None], factors.shape).copy()
    values[..., 1:] *= np.cumprod(factors[..., :-1], axis=-1)
    values[..., :-1] *= np.cumprod(factors[..., :0:-1], axis=-1)[..., ::-1]
    return values
