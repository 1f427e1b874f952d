"""Polynomials and exponentials arranged for print."""

from collections.abc import Sequence
from functools import lru_cache

from sympy import Add, Dummy, Expr, Mul, Pow, S, Symbol, collect, exp, expand, factor, factor_terms


@lru_cache(maxsize=10_000)
def merged(product: Expr) -> Expr:
    """The product with its exponentials as one.

    >>> from symgap.symbolic.symbols import Delta, q, s, u
    >>> merged(2 * exp(-q * u) * exp(q * (u - Delta)) * exp(-s * Delta))
    2*exp(-Delta*(q + s))
    """
    factors = Mul.make_args(product)
    exponent = Add(*(factor.exp for factor in factors if isinstance(factor, exp)))
    others = (factor for factor in factors if not isinstance(factor, exp))
    return Mul(*others) * exp(factor_terms(expand(exponent)))


def lowest_terms(expression: Expr) -> Expr:
    """The expression in lowest terms, as a rational function of its exponentials."""
    letters: dict[Expr, Symbol] = {}

    def as_monomial(exponent: Expr) -> Expr:
        terms = expand(exponent).as_coefficients_dict().items()
        return Mul(*(letters.setdefault(exp(-term / n.q), Dummy()) ** -n.p for term, n in terms))

    lowest = factor(expression.replace(exp, as_monomial)).xreplace({v: k for k, v in letters.items()})
    return lowest.replace(lambda node: node.is_Mul, merged)


def collected(polynomial: Expr, generators: Sequence[Symbol]) -> Expr:
    """The polynomial grouped by the powers of each generator in turn, with every coefficient factored.

    >>> from sympy.abc import a, b, x
    >>> collected(2 * a * x**2 - 2 * a * b * x**2 + 2 * x * (a**2 + 2 * a * b + b**2), [x])
    2*x*(a*x*(1 - b) + (a + b)**2)
    """
    polynomial = expand(polynomial)
    common, rest = _common_factor(polynomial)
    if not generators or not rest.is_Add:
        return signed(factor(polynomial))
    groups = collect(rest, generators[0], evaluate=False)
    grouped = Add(*(power * collected(coefficient, generators[1:]) for power, coefficient in groups.items()))
    candidates = [common * grouped, polynomial]
    if len(rest.args) <= 12:
        candidates.insert(0, signed(factor(polynomial)))
    return min(candidates, key=lambda candidate: candidate.count_ops())


def _common_factor(polynomial: Expr) -> tuple[Expr, Expr]:
    """The largest monomial, with positive or negative powers, that all the terms share."""
    factors = Mul.make_args(factor_terms(polynomial, clear=False))
    return Mul(*(f for f in factors if not f.is_Add)), Mul(*(f for f in factors if f.is_Add))


def signed(product: Expr) -> Expr:
    """The product with 1 − x in place of x − 1, and with a leading minus taken into a sum if it can be."""
    sign, rest = product.as_coeff_Mul()
    powers = [f.as_base_exp() if isinstance(f, Pow) else (f, S.One) for f in Mul.make_args(rest)]
    for k, (base, power) in enumerate(powers):
        if base.is_Add and base.as_coeff_Add()[0].is_negative:
            sign, powers[k] = sign * (-1) ** power, (-base, power)
    for k, (base, power) in enumerate(powers):
        if sign < 0 and power.is_odd and base.is_Add and not base.as_coeff_Add()[0] and _has_minus(base):
            sign, powers[k] = -sign, (-base, power)
    return Mul(sign, *(base**power for base, power in powers))


def _has_minus(total: Expr) -> bool:
    return any(term.could_extract_minus_sign() for term in total.args)
