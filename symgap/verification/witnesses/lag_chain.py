"""The saturated queue straight from Lemma 1 as printed: the full matrix, and no last attempt that repeats."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from sympy import Eq

from symgap.errors import PrecisionError
from symgap.scenario import Scenario
from symgap.verification import cases
from symgap.verification import notation as n
from symgap.verification.evaluation import ArrayEvaluator

# At s = ih, the real part of a transform is its value at 0, and the imaginary part is h times its slope.
_STEP = 1e-30
_MOST_STEPS = 1000


class _WithoutMaxima(ArrayEvaluator):
    def maximum(self, first: Any, second: Any) -> Any:
        return first


@lru_cache(maxsize=32)
def saturated_mean(lemma: Sequence[Eq], scenario: Scenario, attempts: int, maxima: bool = True) -> float:
    """g in double precision. The types follow the leading eigenvector of A(0), scaled to sum to 1.

    `lemma` is its two formulas: for the first attempt, and for the later ones.
    """
    values = cases.parameters(scenario, attempts, float)
    kinds = list(product(*(range(1, values[size] + 1) for size in (n.N, n.M, n.R))))
    lags, lag_of = np.unique(
        [values[n.u](*kind) - values[n.Delta](kind[2]) for kind in kinds], return_inverse=True
    )
    evaluator = (ArrayEvaluator if maxima else _WithoutMaxima)({**values, n.y: lags, n.s: _STEP * 1j})
    columns = [evaluator.evaluate(lemma[j > 1].rhs, {n.j: j, n.l: gap, n.r: r}) for j, gap, r in kinds]
    transforms = np.array(columns).T[lag_of]
    return float(_leading_vector(transforms.real.copy()) @ -transforms.imag.sum(axis=1) / _STEP)


def _leading_vector(matrix: Any) -> Any:
    vector = np.full(len(matrix), 1 / len(matrix))
    for _ in range(_MOST_STEPS):
        previous, vector = vector, np.einsum("i,ij->j", vector, matrix)
        vector /= vector.sum()
        if np.abs(vector - previous).sum() < 1e-14:
            return vector
    raise PrecisionError("the distribution of types did not settle")
