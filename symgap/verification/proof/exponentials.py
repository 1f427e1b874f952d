"""Sums of exponentials whose coefficients are rational functions of symbols and of steps.

A step 1{d > 0} says which branch of a max applies, so one expression holds all the branches at once.
Such a sum is zero wherever the coefficient of each exponential is.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, reduce

from sympy import QQ, Add, Expr, Function, S, default_sort_key, exp, expand, ring

Terms = Mapping[Expr, Expr]


class Step(Function):  # type: ignore[misc]
    """The function that is 1 where its argument is positive, and 0 elsewhere."""

    is_integer = is_nonnegative = True

    @classmethod
    def eval(cls, margin: Expr) -> Expr | None:
        return (S.One if margin > 0 else S.Zero) if margin.is_number else None


def by_branch(function: Callable[[Expr], Expr], expression: Expr) -> Expr:
    """The function of an expression that has steps in it, with those steps moved outside the function.

    >>> from sympy.abc import a
    >>> by_branch(exp, a * Step(a))
    exp(a)*Step(a) - Step(a) + 1
    """
    if not (steps := expression.atoms(Step)):
        return function(expression)
    step = min(steps, key=default_sort_key)
    off, on = (by_branch(function, expression.xreplace({step: value})) for value in (S.Zero, S.One))
    return step * on + (1 - step) * off


@lru_cache(maxsize=2048)
def terms(expression: Expr) -> Terms:
    """Write the expression as a sum of c·exp(a), and map each expanded a to its c."""
    if not expression.has(exp):
        return {S.Zero: expression}
    if isinstance(expression, exp):
        if expression.has(Step):
            return terms(by_branch(exp, expression.exp))
        return {expand(expression.exp): S.One}
    if expression.is_Add:
        return _gathered([term for part in expression.args for term in terms(part).items()])
    if expression.is_Mul:
        return reduce(_product, map(terms, expression.args))
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        return reduce(_product, [terms(expression.base)] * int(expression.exp))
    return {S.Zero: expression}


def _product(left: Terms, right: Terms) -> Terms:
    return _gathered([(a + b, c * d) for a, c in left.items() for b, d in right.items()])


def _gathered(pairs: list[tuple[Expr, Expr]]) -> Terms:
    coefficients = defaultdict(list)
    for exponent, coefficient in pairs:
        coefficients[exponent].append(coefficient)
    return {exponent: Add(*parts) for exponent, parts in coefficients.items()}


def remainders(expression: Expr) -> Iterator[Expr]:
    """The numerators of those coefficients that do not reduce to zero. With none, the expression is zero.

    >>> from sympy.abc import a, b
    >>> list(remainders(exp(a) * (a / (a**2 + a * b) - 1 / (a + b)) + exp(b) * (Step(a) ** 2 - Step(a) + b)))
    [b]
    """
    for coefficient in terms(expression).values():
        numerator = coefficient.as_numer_denom()[0]
        steps = list(numerator.atoms(Step))
        polynomials, *generators = ring([*steps, *numerator.free_symbols], QQ)
        # What is no polynomial stays as it is.
        with suppress(ValueError):
            # A step is its own square.
            squares = [step**2 - step for step in generators[: len(steps)]]
            polynomial = polynomials.from_expr(numerator)
            numerator = (polynomial.rem(squares) if steps else polynomial).as_expr()
        if numerator != 0:
            yield numerator
