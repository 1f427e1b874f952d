"""Confirmed digits: a value is computed at rising accuracies until two in a row agree.

Agreement alone proves little, because a term too small for both precisions is missed by both.
So the caller also gives the digits that the sizes of its inputs may cost, and zero never counts
as agreeing with zero.
"""

from collections.abc import Callable
from itertools import compress
from math import ceil
from operator import not_
from threading import RLock
from typing import Any, Generic, TypeVar

import numpy as np
from sympy import Expr

from symgap import progress
from symgap.errors import PrecisionError
from symgap.numeric.arithmetic import Arithmetic, Array, Double, Multiprecision
from symgap.numeric.decimals import rounded

Level = TypeVar("Level")

FEWEST_DOUBLE_DIGITS, MOST_DOUBLE_DIGITS = 10, 14
_DOUBLE_DIGITS = 15
# Two levels must agree on this many digits more than are given out.
_MARGIN = 2
# A value that may be zero is called zero once it is still noise this many digits further down.
_VANISHING_DIGITS = 100


class Ladder(Generic[Level]):
    """The same problem at each accuracy. A level is built when first needed, and then kept."""

    def __init__(
        self,
        build: Callable[[Arithmetic], Level],
        digits: int,
        guard: int,
        *,
        lost_in_double: int | None = None,
    ) -> None:
        """`guard` digits are added to mpmath's precision. With `lost_in_double`, doubles are tried first."""
        self.digits = digits
        self._lost_in_double = _DOUBLE_DIGITS if lost_in_double is None else lost_in_double
        self._lock = RLock()
        self._build, self._guard = build, guard
        self._levels: dict[int | None, Level] = {}

    def level(self, accuracy: int | None) -> Level:
        """The problem in mpmath at this accuracy, or for None in double precision."""
        with self._lock:
            if accuracy not in self._levels:
                arithmetic = Double() if accuracy is None else Multiprecision(accuracy, self._guard)
                self._levels[accuracy] = self._build(arithmetic)
            return self._levels[accuracy]

    def in_double(self, compute: Callable[[Level], Array]) -> Array | None:
        """The disturbed copies of some values, or None if double precision broke down."""
        with self._lock, np.errstate(all="ignore"):
            try:
                return compute(self.level(None))
            except (np.linalg.LinAlgError, PrecisionError):
                return None

    def first_look(self, compute: Callable[[Level], float]) -> float:
        """An unconfirmed figure from the lowest accuracy, to plan with."""
        with self._lock:
            return compute(self.level(self.rung(0)))

    def confirm(
        self,
        compute: Callable[[Level], Array],
        what: str,
        *,
        lost: int = 0,
        spare: int = 0,
        may_vanish: bool = False,
        order: int = 1,
    ) -> list[Expr]:
        """Real values that `compute` gives along the last axis, moments up to `order` among them.

        The sizes of the inputs may cost `lost` digits. `spare` ones only spare mpmath a first try
        that would fail. With `may_vanish`, a value can be exactly 0.
        """
        left = _DOUBLE_DIGITS - self._lost_in_double - lost
        promising = left >= min(self.digits, FEWEST_DOUBLE_DIGITS) and order <= Double.HIGHEST_ORDER
        if promising and (copies := self.in_double(compute)) is not None:
            means, digits = double_digits(copies.T, self.digits, np.array(self._lost_in_double + lost))
            if digits.all():
                return [rounded(mean, int(count)) for mean, count in zip(means, digits, strict=True)]
        return self.climb(
            lambda level: list(compute(level)[0]), what, lost=lost + spare, may_vanish=may_vanish
        )

    def climb(
        self,
        compute: Callable[[Level], list[Any]],
        what: str,
        *,
        lost: int = 0,
        may_vanish: bool = False,
        pair: Callable[[list[Any], list[Any]], list[tuple[Any, Any]]] | None = None,
    ) -> list[Expr]:
        """`confirm` in mpmath alone. `pair` matches two levels' values where their order does not."""
        needed = self.digits + _MARGIN
        accuracy = self.rung(needed + lost)
        vanishing = accuracy + _VANISHING_DIGITS + 4 * self._guard
        ceiling = self.rung(2 * vanishing + accuracy)
        while True:
            try:
                coarse, fine = self._evaluate(compute, (accuracy, self.rung(accuracy + 1)), what)
                pairs = pair(coarse, fine) if pair else list(zip(coarse, fine, strict=True))
                zeros = [
                    may_vanish and accuracy >= vanishing and _is_noise(*both, accuracy) for both in pairs
                ]
                agreed = min((_agreement(*x) for x in compress(pairs, map(not_, zeros))), default=needed)
            except ZeroDivisionError:
                agreed = 0
            if agreed >= needed:
                values = (0.0 if zero else value for zero, (_, value) in zip(zeros, pairs, strict=True))
                return [rounded(value, self.digits) for value in values]
            if accuracy == ceiling:
                break
            # Some values gain only half a digit for each digit of accuracy.
            step = 2 * ceil(needed - agreed) if agreed > 1 else accuracy
            accuracy = min(self.rung(accuracy + step), ceiling)
        raise PrecisionError(
            f"{what} could not be confirmed to {self.digits} digits, even when worked to {ceiling}; "
            "it may be zero, infinite or extremely sensitive here"
        )

    def _evaluate(
        self, compute: Callable[[Level], list[Any]], accuracies: tuple[int, int], what: str
    ) -> list[list[Any]]:
        with self._lock:
            return [compute(self.level(accuracy)) for accuracy in progress.track(accuracies, what)]

    def rung(self, least: int) -> int:
        """Accuracies come from one sequence, so that different values share their levels."""
        accuracy = max(self.digits + _MARGIN + 3, 12)
        while accuracy < least:
            accuracy += max(6, accuracy // 16)
        return accuracy


def double_digits(copies: Array, most: int, lost: Array) -> tuple[Array, Array]:
    """The mean along the last axis, and how many of its digits the copies bear out: 0 if too few.

    The copies must agree to a tenth of the last place, and lie well clear of a tie in rounding to it.
    A term too small to register is missing from all copies alike, so `lost` digits are never given.
    """
    counts = np.arange(min(FEWEST_DOUBLE_DIGITS, most), most + 1)
    with np.errstate(all="ignore"):
        means = copies.mean(axis=-1, keepdims=True)
        sizes = np.abs(means)
        units = 10 ** (np.floor(np.log10(sizes)) + 1 - counts)
        spread = np.abs(copies - means).max(axis=-1, keepdims=True) / units
        clear = np.abs(sizes / units % 1 - 0.5) > 3 * spread + 2.0**-50 * sizes / units
        # Near underflow a double has fewer digits, and the copies would not show it.
        good = clear & (spread < 0.1) & (sizes > 1e-250) & (counts <= _DOUBLE_DIGITS - lost[..., None])
    return means[..., 0], (good * counts).max(axis=-1)


def _agreement(coarse: Any, fine: Any) -> float:
    """The number of leading digits that two mpmath numbers share."""
    context = fine.context
    if not fine or not context.isfinite(fine) or not context.isfinite(coarse):
        return 0
    return float(-context.log10(abs((fine - coarse) / fine)))


def _is_noise(coarse: Any, fine: Any, accuracy: int) -> bool:
    """Whether a value falls with the precision. One of the two may be an exact 0 by luck."""
    return _agreement(coarse, fine) < 1 and bool(
        100 * abs(fine) <= abs(coarse) or abs(fine) * 10 ** (accuracy // 2) < 1
    )
