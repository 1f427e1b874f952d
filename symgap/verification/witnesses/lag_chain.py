"""The mean service time straight from Lemma 1 as printed, in double precision, without the solver.

In a queue that never empties, the lags that successive drivers start with form a Markov chain. Lemma 1
gives its probabilities at s = 0, and the mean service time at each lag by its slope there. A driver
who accepts the gap u leaves u − Δ in the paper's model. On the real road, one who does so at once
with the lag y leaves max(u, y) − Δ. No last attempt repeats, so those who fail N times are dropped.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
from sympy import Eq, exp

from symgap.errors import PrecisionError
from symgap.notation import paper as n
from symgap.scenario import Scenario
from symgap.verification.evaluators import ArrayEvaluator
from symgap.verification.numerical import cases

# At s = ih, the real part of a transform is its value at 0, and the imaginary part is h times its slope.
_STEP = 1e-30
_MOST_STEPS = 2000
_NEGLIGIBLE = 1e-14


class _WithoutMaxima(ArrayEvaluator):
    def maximum(self, first: Any, second: Any) -> Any:
        return first


class LagChain:
    """The chain of lags in a scenario, from Lemma 1's formulas for the first attempt and for later ones.

    N is `attempts`, or else so large that hardly a driver is dropped. `full_reuse` gives the real
    road, and `maxima=False` puts x for each max(x, 0) of the lemma.
    """

    def __init__(
        self,
        lemma: Sequence[Eq],
        scenario: Scenario,
        attempts: int | None = None,
        *,
        full_reuse: bool = False,
        maxima: bool = True,
    ) -> None:
        attempts = attempts or _enough_attempts(scenario)
        exact, values = (cases.parameters(scenario, attempts, number) for number in (Fraction, float))
        kinds = list(product(*(range(1, exact[size] + 1) for size in (n.N, n.M, n.R))))

        def leaves(kind: tuple[int, ...], lag: Fraction = Fraction()) -> Any:
            return max(exact[n.u](*kind), lag if full_reuse else 0) - exact[n.Delta](kind[2])

        at_once, lags = [kind for kind in kinds if kind[0] == 1], set(map(leaves, kinds))
        while more := {leaves(kind, lag) for kind in at_once for lag in lags} - lags:
            lags |= more
        place = {lag: row for row, lag in enumerate(sorted(lags))}
        at = {n.y: np.array(list(place), dtype=float), n.s: _STEP * 1j}
        evaluator = (ArrayEvaluator if maxima else _WithoutMaxima)({**values, **at})
        self._row = {kind: place[leaves(kind)] for kind in kinds}
        self._transforms = np.zeros((len(place), len(place)), dtype=complex)
        for kind, row in self._row.items():
            to = [place[leaves(kind, lag)] for lag in place] if kind[0] == 1 else row
            indices = dict(zip((n.j, n.l, n.r), kind, strict=True))
            self._transforms[np.arange(len(place)), to] += evaluator(lemma[kind[0] > 1].rhs, indices)
        self._means = -self._transforms.imag.sum(axis=1) / _STEP

    def mean_behind(self, weights: Mapping[tuple[int, int, int], Any]) -> float:
        """The mean service time of a queued driver, when the type ahead has these weights."""
        return float(
            sum(w * self._means[self._row[kind]] for kind, w in weights.items()) / sum(weights.values())
        )

    def saturated_mean(self) -> float:
        """The paper's g, with the leading eigenvector, scaled to sum to 1, as the law of the lag."""
        law, matrix = np.full(len(self._means), 1 / len(self._means)), self._transforms.real.copy()
        for _ in range(_MOST_STEPS):
            previous, law = law, np.einsum("i,ij->j", law, matrix)
            law /= law.sum()
            if np.abs(law - previous).sum() < _NEGLIGIBLE:
                return float(law @ self._means)
        raise PrecisionError("the distribution of the lag did not settle")


def _enough_attempts(scenario: Scenario) -> int:
    values = cases.parameters(scenario, 1, float)
    evaluator, waiting = ArrayEvaluator(values), np.ones(values[n.R])
    fails = 1 - n.E(exp(-n.q * n.T(n.i, n.r)))
    for attempt in range(2, _MOST_STEPS):
        waiting *= [evaluator(fails, {n.i: attempt, n.r: r + 1}) for r in range(len(waiting))]
        if waiting.max() < _NEGLIGIBLE:
            return attempt
    raise PrecisionError("drivers need too many attempts for Lemma 1 as printed")
