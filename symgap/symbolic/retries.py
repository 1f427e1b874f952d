"""The fold over a driver's *retries*, which are his attempts after the first.

If retry i fails with the transform F_i, the time from a failed first attempt to the start of attempt j
has the transform F_2 F_3 ⋯ F_(j−1), as in Lemma 1. Attempt N repeats until it succeeds, so its
transform gains the factor 1/(1 − F_N). Times the chance of success at attempt j, that is the weight of
the types that end there.

`reach` is that fold for symbols and for numbers alike. A `RetryRow` only says how its entries multiply.
"""

from collections.abc import Callable
from itertools import accumulate
from operator import mul
from typing import Protocol, Self, TypeVar

from sympy import Expr, S

from symgap.symbolic import attempt


class RetryRow(Protocol):
    """One transform for each of the attempts 2 to N."""

    def earlier_products(self) -> Self:
        """For each attempt, the product of the entries before it, in their order."""

    def times_at_last(self, formula: Callable[[Expr], Expr], argument: Self) -> Self:
        """This row, with its last entry multiplied on the right by a formula of the argument's last."""


Row = TypeVar("Row", bound=RetryRow)


def reach(failures: Row) -> Row:
    """For each retry, the transform of the time until it starts, summed over the times that it is made.

    >>> from sympy.abc import a, b, c
    >>> reach(ExplicitRow([a, b, c]))
    (1, a, a*b/(1 - c))
    """
    return failures.earlier_products().times_at_last(attempt.repeated, failures)


class ExplicitRow(tuple[Expr, ...]):
    """A `RetryRow` of sympy expressions."""

    def earlier_products(self) -> Self:
        return type(self)(accumulate(self[:-1], mul, initial=S.One))

    def times_at_last(self, formula: Callable[[Expr], Expr], argument: Self) -> Self:
        return type(self)([*self[:-1], self[-1] * formula(argument[-1])])
