"""Rational functions of many variables, with a bound on the work.

There are no greatest common divisors, whose cost cannot be foreseen. A denominator is kept as its
factors instead, and a function is 0 exactly when its numerator is.
"""

from collections import Counter
from dataclasses import dataclass

from sympy import QQ, Symbol
from sympy.polys.rings import PolyElement, PolyRing

# Products of two terms, each weighed by the size of its coefficients: about three seconds.
BUDGET = 2_000_000


class TooMuchWork(ArithmeticError):
    """The budget for exact algebra is spent."""


@dataclass(frozen=True)
class RationalFunction:
    """A rational function is a polynomial over a product of polynomials, each counted with its power."""

    numerator: PolyElement
    denominator: Counter[PolyElement]


class FunctionField:
    """The field does arithmetic on rational functions of `size` variables, until its budget is spent."""

    def __init__(self, size: int, budget: int = BUDGET) -> None:
        self.ring = PolyRing([Symbol(f"x{k}") for k in range(max(size, 1))], QQ)
        self.one, self._left = self.of(1), budget

    def of(self, polynomial: object) -> RationalFunction:
        return RationalFunction(self.ring(polynomial), Counter())

    def add(self, left: RationalFunction, right: RationalFunction) -> RationalFunction:
        common = left.denominator | right.denominator
        first, second = (self._times(each.numerator, common - each.denominator) for each in (left, right))
        self._spend(len(first) + len(second) + len(common))
        return RationalFunction(first + second, common)

    def subtract(self, left: RationalFunction, right: RationalFunction) -> RationalFunction:
        return self.add(left, RationalFunction(-right.numerator, right.denominator))

    def multiply(self, left: RationalFunction, right: RationalFunction) -> RationalFunction:
        if left is self.one or right is self.one:
            return right if left is self.one else left
        numerator = self._product(left.numerator, right.numerator)
        return RationalFunction(numerator, left.denominator + right.denominator)

    def power(self, base: RationalFunction, exponent: int) -> RationalFunction:
        if exponent < 0:
            base, exponent = self._inverse(base), -exponent
        denominator = Counter({factor: count * exponent for factor, count in base.denominator.items()})
        return RationalFunction(self._raised(base.numerator, exponent), +denominator)

    def shifted(self, polynomial: PolyElement, variable: PolyElement) -> PolyElement:
        """The polynomial at variable + 1."""
        total = self.ring.zero
        for power in range(max(polynomial.degree(variable), 0), -1, -1):
            self._spend(len(polynomial))
            total = self._product(total, variable + 1) + polynomial.coeff_wrt(variable, power)
        return total

    def quotient(self, top: PolyElement, bottom: PolyElement) -> PolyElement | None:
        """The polynomial top/bottom, or None if the division leaves a remainder."""
        result = self.ring.zero
        while top:
            if (monomial := self.ring.monomial_div(top.LM, bottom.LM)) is None:
                return None
            term = self.ring({monomial: top.LC / bottom.LC})
            self._spend(len(top) + len(result))
            top, result = top - self._product(term, bottom), result + term
        return result

    def cancelled(self, value: RationalFunction) -> RationalFunction:
        """The same function, without those factors of the denominator that divide the numerator."""
        top, left = value.numerator, Counter[PolyElement]()
        for factor in value.denominator.elements():
            if (quotient := self.quotient(top, factor)) is None:
                left[factor] += 1
            else:
                top = quotient
        return RationalFunction(top, left)

    def _inverse(self, value: RationalFunction) -> RationalFunction:
        top = value.numerator
        if not top:
            raise ZeroDivisionError
        least = common_monomial(top)
        factors = Counter(dict(zip(self.ring.gens, least, strict=True)))
        if len(top) > 1:
            factors[top.quo_term((least, top.LC))] += 1
        return RationalFunction(self._times(self.ring(1 / top.LC), value.denominator), +factors)

    def _times(self, polynomial: PolyElement, factors: Counter[PolyElement]) -> PolyElement:
        for factor, count in factors.items():
            polynomial = self._product(polynomial, self._raised(factor, count))
        return polynomial

    def _raised(self, base: PolyElement, exponent: int) -> PolyElement:
        if len(base) == 1 and base.LC == 1:
            return base**exponent
        result = self.ring.one
        for bit in f"{exponent:b}":
            result = self._product(result, result)
            result = self._product(result, base) if bit == "1" else result
        return result

    def _product(self, left: PolyElement, right: PolyElement) -> PolyElement:
        self._spend(_weight(left) * _weight(right) * (1 + self.ring.ngens // 16) + 10)
        return left * right

    def _spend(self, work: int) -> None:
        self._left -= work
        if self._left < 0:
            raise TooMuchWork


def common_monomial(polynomial: PolyElement) -> tuple[int, ...]:
    """Give the powers in the largest monomial that divides every term."""
    return tuple(min(powers) for powers in zip(*polynomial.monoms(), strict=True))


def _weight(polynomial: PolyElement) -> int:
    return sum(
        1 + (c.numerator.bit_length() + c.denominator.bit_length()) // 1000 for c in polynomial.values()
    )
