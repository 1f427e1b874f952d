"""The services of a fixed duration in a user's kernel.

A transform Σ c_d(s)·exp(−sd) has an atom at each d whose c_d(s) tends to more than 0 as s → ∞.
"""

from collections import defaultdict
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from sympy import Expr, ImmutableMatrix, Pow, S, exp, expand, limit, oo

from symgap.errors import InputError, excerpt
from symgap.numeric.arithmetic import Array
from symgap.queueing.custom.constants import sign
from symgap.symbolic.symbols import s

Delays = dict[Fraction, Expr]
"""The c_d of a transform, by d."""


def point_masses(matrix: ImmutableMatrix) -> dict[Fraction, ImmutableMatrix]:
    """For each fixed duration, the matrix of its probabilities."""
    found: dict[Fraction, list[Expr]] = defaultdict(lambda: [S.Zero] * len(matrix))
    for index, entry in enumerate(matrix):
        for time, coefficient in _by_delay(entry, entry).items():
            if sign(mass := _at_infinity(coefficient, entry)) == -1 or (mass != 0 and time < 0):
                raise InputError(
                    f"{excerpt(entry)} is no transform of a time: it has the mass {mass} at {time}"
                )
            if mass != 0:
                found[time][index] = mass
    return {time: ImmutableMatrix(*matrix.shape, masses) for time, masses in found.items()}


def _at_infinity(expression: Expr, entry: Expr) -> Expr:
    try:
        value = limit(expression, s, oo)
    except (NotImplementedError, ValueError):
        value = S.NaN
    if not (value.is_number and value.is_finite):
        raise _not_found(entry)
    return value


def _not_found(entry: Expr) -> InputError:
    return InputError(
        f"the atoms of {str(entry)[:80]} cannot be found, and a distribution function needs them: "
        "write it as a finite sum of terms exp(-d*s) * c(s), with rational d and no delay inside c"
    )


def _by_delay(part: Expr, entry: Expr) -> Delays:
    def product(a: Delays, b: Delays) -> Delays:
        return total([{x + y: a[x] * b[y]} for x in a for y in b])

    def total(terms: list[Delays]) -> Delays:
        return {time: sum(term.get(time, S.Zero) for term in terms) for time in set().union(*terms)}

    if not any(power.exp.has(s) for power in part.atoms(exp, Pow)):
        return {Fraction(0): part}
    if part.is_Add or part.is_Mul:
        terms = [_by_delay(x, entry) for x in part.args]
        return total(terms) if part.is_Add else reduce(product, terms)
    if isinstance(part, Pow) and part.exp.is_Integer and part.exp > 0:
        return reduce(product, [_by_delay(part.base, entry)] * int(part.exp))
    if (
        isinstance(part, exp)
        and not part.exp.has(exp)
        and (slope := _at_infinity(part.exp / s, entry)).is_Rational
    ):
        return {Fraction(-slope): exp(expand(part.exp - slope * s))}
    raise _not_found(entry)


class FixedDurations:
    """The `FixedServices` of a `MatrixKernel`. A state is a row of probabilities by type."""

    def __init__(
        self, masses: list[dict[Fraction, Array]], completion_at_zero: Array, completion_at_rate: Array
    ) -> None:
        self._queued, self._exceptional, self._completion = masses
        self._at_zero, self._at_rate = completion_at_zero, completion_at_rate

    def _served(self, state: Array, starts: dict[Fraction, Array]) -> dict[Fraction, Array]:
        states: dict[Fraction, Any] = defaultdict(int)
        for first, start in starts.items():
            for second, completion in self._completion.items():
                states[first + second] += state @ start @ completion
        return dict(states)

    def after_queued(self, outcomes: Array, boundary: Array | None) -> dict[Fraction, Array]:
        return self.after(outcomes @ self._at_zero - (0 if boundary is None else boundary @ self._at_rate))

    def after_exceptional(self, boundary: Array) -> dict[Fraction, Array]:
        return self._served(boundary @ self._at_rate, self._exceptional)

    def after(self, state: Array) -> dict[Fraction, Array]:
        return self._served(state, self._queued)

    def mass(self, state: Array) -> Array:
        return np.asarray(state[:, 0].sum(axis=-1))
