"""Confirmed digits: a value is computed at rising accuracies until two in a row agree.

Agreement alone proves little, because a term too small for both precisions is missed by both.
So the caller also gives the digits that the sizes of its inputs may cost, and zero never counts
as agreeing with zero.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from itertools import compress, pairwise
from math import ceil
from operator import not_
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from sympy import Expr

from symgap import progress
from symgap.errors import LimitError, PrecisionError
from symgap.numeric.arithmetic import Arithmetic, Array, Double, DoubleDouble
from symgap.numeric.balls import LOCK
from symgap.numeric.decimals import rounded, rounded_fraction


class Discretised(Protocol):
    """A problem as it is posed in one arithmetic."""

    @property
    def arithmetic(self) -> Arithmetic: ...


Level = TypeVar("Level", bound=Discretised)
Value = TypeVar("Value")
Pairing = Callable[[list[Any], list[Any]], list[tuple[Any, Any]]]

FEWEST_DOUBLE_DIGITS, MOST_DOUBLE_DIGITS = 10, 14
_DOUBLE_DIGITS = 15
# By the number of copies. All share the rounding of the constants, and four can lie close by chance.
# A value that depends on no flow comes as one copy.
_ERROR_PER_SPREAD = {1: 0, 4: 16, 16: 3}
# These stand for accuracies. They mean doubles in many copies, a sketch in doubles, and the levels in pairs.
_MANY_COPIES, _SKETCH, _IN_PAIRS = 0, -1, (-2, -3, -4)
_FIXED: dict[int | None, Callable[[], Arithmetic]] = {
    None: Double,
    _MANY_COPIES: partial(Double, many=True),
    _SKETCH: Double.sketch,
    **{key: partial(DoubleDouble, level) for level, key in enumerate(_IN_PAIRS)},
}
# If the first two levels in pairs lack more digits than this, the third will not do either.
_WITHIN_REACH = 4
# A rounding error in pairs is far below this, for any value of a road.
_SMALL = 1e-5
# Two levels must agree on this many digits more than are given out.
MARGIN = 2
# A value that may be zero is called zero once it is still noise this many digits further down.
VANISHING_DIGITS = 100


class Refinement(Generic[Level]):
    """One problem at ever finer *levels* of accuracy. A level is built when first needed, and then kept.

    `build` poses the problem in an arithmetic, and `arithmetic` gives that for an accuracy and the
    `guard` digits. If `lost_in_double` is given, double precision is tried first. Pairs of doubles come
    next if `suits_pairs` says so, given the points that a value takes and the working digits that it needs.
    """

    _compared_in_pairs: Sequence[tuple[int, int]] = tuple(pairwise(_IN_PAIRS))

    def __init__(
        self,
        build: Callable[[Arithmetic], Level],
        arithmetic: Callable[[int, int], Arithmetic],
        digits: int,
        guard: int,
        *,
        lost_in_double: int | None = None,
        vanishing_digits: int = VANISHING_DIGITS,
        suits_pairs: Callable[[int, int], bool] = lambda points, lost: False,
    ) -> None:
        self._suits_pairs = suits_pairs
        self.digits, self._vanishing_digits = digits, vanishing_digits
        self._lost_in_double = _DOUBLE_DIGITS if lost_in_double is None else lost_in_double
        self._build, self._arithmetic, self._guard = build, arithmetic, guard
        self._levels: dict[int | None, Level] = {}

    def at(self, accuracy: int | None, compute: Callable[[Level], Value]) -> Value:
        """Something computed, unconfirmed, at this accuracy, or for None in double precision."""
        with LOCK:
            if accuracy not in self._levels:
                fixed = _FIXED.get(accuracy)
                arithmetic = fixed() if fixed else self._arithmetic(accuracy or 0, self._guard)
                with arithmetic.active():
                    self._levels[accuracy] = self._build(arithmetic)
            with self._levels[accuracy].arithmetic.active():
                return compute(self._levels[accuracy])

    def in_double(self, compute: Callable[[Level], Value], *, many: bool = False) -> Value | None:
        """Something computed from the disturbed copies, or None if double precision broke down."""
        return self._tried(_MANY_COPIES if many else None, compute)

    def sketched(self, compute: Callable[[Level], Value]) -> Value | None:
        """`in_double`, from the two copies of `Double.sketch`."""
        return self._tried(_SKETCH, compute)

    def _tried(self, level: int | None, compute: Callable[[Level], Value]) -> Value | None:
        try:
            return self.at(level, compute)
        except ArithmeticError:
            return None

    def confirm(
        self,
        compute: Callable[[Level], Array],
        what: str,
        *,
        lost: int = 0,
        spare: int = 0,
        may_vanish: bool = False,
        order: int = 1,
        points: int = 0,
    ) -> list[Expr]:
        """Real values that `compute` gives along the last axis, moments up to `order` among them.

        The sizes of the inputs may cost `lost` digits. `spare` digits are added from the start, but
        only to save a first try that would fail. With `may_vanish`, a value can be exactly 0. The
        number of `points` at which it needs the problem, beyond those that all values need, plans the work.
        """
        left = _DOUBLE_DIGITS - self._lost_in_double - lost
        promising = left >= min(self.digits, FEWEST_DOUBLE_DIGITS) and order <= Double.HIGHEST_ORDER
        # Sixteen copies settle most values that four leave near a tie, for less than high precision costs.
        for many in (False, True):
            if not promising or (copies := self.in_double(compute, many=many)) is None:
                break
            means, digits = double_digits(copies.T, self.digits, np.array(self._lost_in_double + lost))
            if digits.all():
                return [rounded(mean, int(count)) for mean, count in zip(means, digits, strict=True)]

        def listed(level: Level) -> list[Any]:
            return list(compute(level)[0])

        if order <= Double.HIGHEST_ORDER and (found := self.in_pairs(listed, what, points, lost)):
            return found
        return self.refine(listed, what, lost=lost + spare, may_vanish=may_vanish)

    def in_pairs(
        self, compute: Callable[[Level], list[Any]], what: str, points: int, lost: int
    ) -> list[Expr] | None:
        """The values from pairs of doubles, if those suit the work and two of their levels agree."""
        needed, at = self.digits + MARGIN, cache(lambda key: self.at(key, partial(_exported, compute)))
        if needed >= DoubleDouble.ACCURACIES[0] or not self._suits_pairs(points, needed + lost):
            return None
        with suppress(ArithmeticError, LimitError):
            for both in self._compared_in_pairs:
                coarse, fine = map(at, progress.track(both, what))
                if (agreed := min(map(_agreement, coarse, fine), default=needed)) >= needed:
                    is_sound = bool(points) or self._stand_out(fine, compute)
                    return [rounded(value, self.digits) for value in fine] if is_sound else None
                if agreed < needed - _WITHIN_REACH:
                    break
        return None

    def _stand_out(self, values: list[Any], compute: Callable[[Level], list[Any]]) -> bool:
        """Whether each value is large, or else shows even in the sketch, and so is no mere rounding error.

        The last places of two levels in pairs are so near that the few units which are left of a cancellation
        can be the same in both. A sum over points of their own leaves no such units.
        """
        if all(abs(value) > _SMALL for value in values):
            return True
        sketch = self.sketched(compute) or [0] * len(values)
        return all(
            abs(x) > _SMALL or abs(x - rough) < abs(x) / 10 for x, rough in zip(values, sketch, strict=True)
        )

    def refine(self, compute: Callable[[Level], list[Any]], what: str, **options: Any) -> list[Expr]:
        """`confirm` without doubles, for real or complex values. The options are those of `unrounded`."""
        return [rounded(value, digits) for value, digits in self.unrounded(compute, what, **options)]

    def unrounded(
        self,
        compute: Callable[[Level], list[Any]],
        what: str,
        *,
        lost: int = 0,
        may_vanish: bool = False,
        pair: Pairing | None = None,
    ) -> list[tuple[Any, int]]:
        """Each value with its confirmed digits. `pair` matches two levels' values if their order does not.

        Two neighbouring levels are compared. If they share some digits but too few, the accuracy rises by
        twice what is missing. If they share hardly any, it doubles. At a ceiling the search gives up.
        """
        needed = self.digits + MARGIN
        accuracy, vanishing, ceiling = self.accuracies(lost)
        while True:
            try:
                both = progress.track((accuracy, self.accuracy_from(accuracy + 1)), what)
                coarse, fine = (self.at(each, partial(_exported, compute)) for each in both)
                pairs = pair(coarse, fine) if pair else list(zip(coarse, fine, strict=True))
                zeros = [may_vanish and accuracy >= vanishing and _is_noise(*x, accuracy) for x in pairs]
                agreed = min((_agreement(*x) for x in compress(pairs, map(not_, zeros))), default=needed)
            except ZeroDivisionError:
                agreed = 0
            if agreed >= needed:
                values = (0.0 if zero else value for zero, (_, value) in zip(zeros, pairs, strict=True))
                return [(value, self.digits) for value in values]
            if accuracy == ceiling:
                break
            # Some values gain only half a digit for each digit of accuracy.
            step = 2 * ceil(needed - agreed) if agreed > 1 else accuracy
            accuracy = min(self.accuracy_from(accuracy + step), ceiling)
        raise PrecisionError(
            f"{what} could not be confirmed to {self.digits} digits, even when worked to {ceiling}; "
            "it may be zero, infinite or extremely sensitive here"
        )

    def known(self, value: Fraction) -> Expr:
        """An exact value, in the form of the others."""
        return rounded_fraction(value, self.digits)

    def root_of_zero(self, square: Expr) -> Expr:
        """The square root of a value that was given as 0."""
        return square

    def accuracies(self, lost: int) -> tuple[int, int, int]:
        """The accuracy to start at, the one from which noise may be called zero, and the highest."""
        first = self.accuracy_from(self.digits + MARGIN + lost)
        vanishing = first + self._vanishing_digits + 4 * self._guard
        return first, vanishing, self.accuracy_from(2 * vanishing + first)

    def accuracy_from(self, least: int) -> int:
        """The next accuracy in one fixed sequence, so that different values share their levels."""
        accuracy = max(self.digits + MARGIN + 3, 12)
        while accuracy < least:
            accuracy += max(6, accuracy // 16)
        return accuracy


class Unconfirmed(Refinement[Level]):
    """A `Refinement` that stops at its first level, for a caller who checks the values in another way."""

    _compared_in_pairs = ((_IN_PAIRS[1], _IN_PAIRS[1]),)

    def unrounded(
        self, compute: Callable[[Level], list[Any]], what: str, *, lost: int = 0, **options: Any
    ) -> list[tuple[Any, int]]:
        return self.at(
            self.accuracies(lost)[0],
            lambda level: [(level.arithmetic.exported(value), self.digits) for value in compute(level)],
        )


class Sketch(Refinement[Level]):
    """A `Refinement` whose values come unchecked from its sketch, for a search that confirms its end."""

    def confirm(self, compute: Callable[[Level], Array], what: str, **options: Any) -> list[Expr]:
        if (copies := self.sketched(compute)) is None or not np.isfinite(copies).all():
            raise PrecisionError(f"{what} is out of the range of double precision")
        return [rounded(mean, MOST_DOUBLE_DIGITS) for mean in copies.mean(axis=0)]


class Guarded(Refinement[Level]):
    """A `Refinement` whose inputs were rounded. Its *twins* are the same problem with those nudged.

    A value keeps only the digits that it shares with its twins' values, less one.
    """

    def __init__(self, main: Refinement[Level], twins: Sequence[Refinement[Level]]) -> None:
        vars(self).update(vars(main))
        self._main, self._twins, self._compared_in_pairs = main, twins, ()

    def unrounded(
        self, compute: Callable[[Level], list[Any]], what: str, **options: Any
    ) -> list[tuple[Any, int]]:
        found = self._main.unrounded(compute, what, **options)
        for twin in self._twins:
            others = [value for value, _ in twin.unrounded(compute, what, **options)]
            if options.get("pair"):
                others = [min(others, key=lambda other: abs(other - value), default=0) for value, _ in found]
            found = [
                (value, int(min(digits, _agreement(other, value) - 1)) if value else digits)
                for (value, digits), other in zip(found, others, strict=True)
            ]
        if any(digits < 1 for _, digits in found):
            raise PrecisionError(
                f"{what} has no digit that the rounded constants leave certain: use Rationals"
            )
        return found


def as_copies(coarse: Array, fine: Array) -> Array:
    """Two levels in pairs as four copies in doubles, whose `double_error` is 100 times their difference.

    A small value may be a mere rounding error, and gets no digit.
    """
    values = fine.astype(float)
    spread = np.where(abs(values) > _SMALL, (coarse - fine).astype(float), np.nan) * 10**MARGIN
    return np.asarray(values[:, None] + spread[:, None] * [1, -1, 1, -1] / _ERROR_PER_SPREAD[4])


def double_error(copies: Array) -> Array:
    """An estimate from above of the error in the mean along the last axis. It is no proof."""
    means = copies.mean(axis=-1, keepdims=True)
    # Relative to the mean, since the squares of tiny values would underflow.
    spread = (copies / means).std(axis=-1)
    return np.asarray((_ERROR_PER_SPREAD[copies.shape[-1]] * spread + 2.0**-50) * np.abs(means[..., 0]))


def double_digits(copies: Array, most: int, lost: Array) -> tuple[Array, Array]:
    """The mean along the last axis, and how many of its digits the copies bear out: 0 if too few.

    Every number within `double_error` of the mean must round to the same digits.
    A term too small to register is missing from all copies alike, so `lost` digits are never given.
    """
    counts = np.arange(min(FEWEST_DOUBLE_DIGITS, most), most + 1)
    with np.errstate(all="ignore"):
        means = copies.mean(axis=-1, keepdims=True)
        sizes = np.abs(means)
        units = 10 ** (np.floor(np.log10(sizes)) + 1 - counts)
        clear = np.abs(sizes / units % 1 - 0.5) > double_error(copies)[..., None] / units
        # Near underflow a double has fewer digits, and the copies would not show it.
        good = clear & (sizes > 1e-250) & (counts <= _DOUBLE_DIGITS - lost[..., None])
    return means[..., 0], (good * counts).max(axis=-1)


def _exported(compute: Callable[[Level], list[Any]], level: Level) -> list[Any]:
    return list(map(level.arithmetic.exported, compute(level)))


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
