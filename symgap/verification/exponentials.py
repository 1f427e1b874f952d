"""Sums of exponentials with rational coefficients: when one is zero, and its integral."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache, lru_cache, reduce

from sympy import QQ, Add, Dummy, Expr, S, Symbol, exp, expand, integrate, ring

from symgap.errors import InputError

Terms = Mapping[Expr, Expr]


@lru_cache(maxsize=2048)
def terms(expression: Expr) -> Terms:
    """Write the expression as a sum of c·exp(a), and map each expanded a to its c."""
    if not expression.has(exp):
        return {S.Zero: expression}
    if isinstance(expression, exp):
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


def vanishes(expression: Expr) -> bool:
    """Whether the coefficient of every exponential is identically zero. True is a proof, and False is not.

    >>> from sympy.abc import a, b
    >>> vanishes(exp(a) * (exp(b) / (a + b) - 1) + exp(a) - exp(a + b) * a / (a**2 + a * b))
    True
    """
    return all(map(_is_zero, terms(expression).values()))


def _is_zero(fraction: Expr) -> bool:
    numerator = fraction.as_numer_denom()[0]
    if numerator.is_number or not numerator.is_polynomial():
        return bool(numerator == 0)
    return not ring(sorted(numerator.free_symbols, key=str), QQ)[0].from_expr(numerator)


@cache
def _generic_antiderivative() -> tuple[Expr, Symbol, Symbol]:
    rate, variable = Dummy("rate", nonzero=True), Dummy("variable")
    return integrate(exp(rate * variable), variable), rate, variable


def antiderivative(expression: Expr, variable: Symbol) -> list[tuple[Expr, Expr]]:
    """The terms of an antiderivative, each with its exponent's rate, which is taken to be nonzero.

    sympy integrates one general exponential, and linearity does the rest.
    """
    generic, generic_rate, generic_variable = _generic_antiderivative()
    result = []
    for exponent, coefficient in terms(expression).items():
        constant, varying = exponent.as_independent(variable, as_Add=True)
        rate = Add(*(term / variable for term in Add.make_args(varying)))
        if coefficient.has(variable) or rate.has(variable):
            raise InputError(f"{expression} is not a sum of exponentials in {variable}")
        integral = generic.xreplace({generic_rate: rate, generic_variable: variable}) if rate else variable
        result.append((coefficient * exp(constant) * integral, rate))
    return result
