"""Proved digits: a value is computed in balls, at rising accuracies, until its ball is narrow enough.

docs/proofs.md has the argument. The interval is right at any accuracy, which only sets its width.
"""

from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from math import ceil, isfinite, log10
from typing import Any, NamedTuple

from sympy import Expr, Float

from symgap.errors import PrecisionError
from symgap.numeric.arithmetic import Array
from symgap.numeric.decimals import decimal_string, rounded_fraction
from symgap.numeric.refinement import MARGIN, Level, Refinement

# A ball that holds a tie in rounding is narrowed by so many digits, before the tie is taken to be exact.
_TIE_DIGITS = 20


class Enclosure(NamedTuple):
    """Two decimals between which a value is proved to lie. `Fraction` and `Decimal` read them exactly."""

    low: str
    high: str


class ProvedFloat(Float):  # type: ignore[misc]
    """A sympy Float with the `enclosure` of the value that it is the rounding of."""

    __slots__ = ("digits", "enclosure")
    digits: int
    enclosure: Enclosure

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return _proved, (decimal_string(self), self.digits, self.enclosure)

    def __eq__(self, other: object) -> Any:
        # A confirmed zero is sympy's integer 0, which no Float equals.
        return other == 0 if self.is_zero else super().__eq__(other)

    __hash__ = Float.__hash__


def _proved(text: str, digits: int, enclosure: Enclosure) -> Expr:
    value = ProvedFloat(text, digits)
    value.digits, value.enclosure = digits, enclosure
    return value


def bounds(ball: Any) -> tuple[Fraction, Fraction]:
    """The exact ends of a finite real ball."""
    middle, radius = (int(m) * Fraction(2) ** int(e) for m, e in (ball.mid().man_exp(), ball.rad().man_exp()))
    return middle - radius, middle + radius


class Proof(Refinement[Level]):
    """A `Refinement` in balls, whose values are `ProvedFloat`s."""

    def known(self, value: Fraction) -> Expr:
        return self._enclosed(value, value)

    def root_of_zero(self, square: Expr) -> Expr:
        high = Fraction(Decimal(square.enclosure.high))
        root = Fraction(10) ** ceil(Decimal(square.enclosure.high).adjusted() / 2 + 1) if high else high
        return self._enclosed(Fraction(0), root)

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
        """The values as `ProvedFloat`s. One level is enough, since a ball shows its own error.

        The accuracy rises by one and a half times the digits that the widest ball lacks. A ball that
        holds 0 is accepted if it is exactly 0, or if the value may vanish and the ball has become tiny.
        """
        accuracy, vanishing, ceiling = self.accuracies(lost + spare)
        while True:
            try:
                balls = self.at(accuracy, lambda level: list(compute(level)[0]))
                missing = max(self._missing(x, may_vanish and accuracy >= vanishing, accuracy) for x in balls)
            except ZeroDivisionError:
                missing = accuracy
            if missing <= 0:
                return [self._enclosed(*bounds(ball)) for ball in balls]
            if accuracy == ceiling:
                raise PrecisionError(
                    f"{what} could not be proved to {self.digits} digits, even when worked to {ceiling}; "
                    "it may be zero, infinite or extremely sensitive here"
                )
            accuracy = min(self.accuracy_from(accuracy + missing * 3 // 2 + 1), ceiling)

    def _missing(self, ball: Any, may_vanish: bool, accuracy: int) -> int:
        """The digits by which a ball is too wide."""
        if not ball.is_finite():
            return accuracy
        low, high = bounds(ball)
        if low <= 0 <= high:
            return 0 if low == high or (may_vanish and (high - low) * 10 ** (accuracy // 2) < 1) else accuracy
        known = float(ball.rel_accuracy_bits()) * log10(2)
        is_tie = rounded_fraction(low, self.digits) != rounded_fraction(high, self.digits)
        missing = self.digits + MARGIN + _TIE_DIGITS * is_tie - known
        return ceil(missing) if isfinite(missing) else 0

    def _enclosed(self, low: Fraction, high: Fraction) -> Expr:
        """The value between two bounds, which are rounded outward to at most one unit apart."""
        for digits in (self.digits, self.digits + 1):
            down, up = (
                Context(digits, ROUND_FLOOR, -(10**15), 10**15),
                Context(digits, ROUND_CEILING, -(10**15), 10**15),
            )
            below, above = (
                down.divide(low.numerator, low.denominator),
                up.divide(high.numerator, high.denominator),
            )
            # A value with no more digits than were asked for lies inside its ball, and needs one more.
            if up.next_plus(below) >= above:
                break
        value = 0 if low <= 0 <= high else high if low > 0 else low
        ends = (decimal_string(rounded_fraction(Fraction(end), digits)) for end in (below, above))
        return _proved(
            decimal_string(rounded_fraction(Fraction(value), self.digits)), self.digits, Enclosure(*ends)
        )
