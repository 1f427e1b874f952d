"""Polynomials and exponentials arranged for print."""

from functools import lru_cache
from itertools import groupby

from sympy import Add, Dummy, Expr, Mul, Pow, S, Symbol, cancel, collect, exp, expand, factor, factor_terms

from symgap.symbolic.symbols import D0


@lru_cache(maxsize=10_000)
def merged(product: Expr) -> Expr:
    """The product with its exponentials as one.

    >>> from symgap.symbolic.symbols import Delta, q, s, u
    >>> merged(2 * exp(-q * u) * exp(q * (u - Delta)) * exp(-s * Delta))
    2*exp(-Delta*(q + s))
    """
    numbers, matrices = product.args_cnc()
    exponent = Add(*(factor.exp for factor in numbers if isinstance(factor, exp)))
    others = [factor for factor in numbers if not isinstance(factor, exp)]
    for is_exp, run in groupby(matrices, lambda x: isinstance(x, exp)):
        factors = [*run]
        if is_exp:
            # The exponents of matrices are all multiples of D₀, so they commute.
            multiple = slope_of(Add(*(x.exp for x in factors)), D0)
            factors = [exp(factor_terms(expand(multiple)) * D0)]
        others += factors
    return exp(factor_terms(expand(exponent))) * Mul(*others)


def slope_of(linear: Expr, variable: Expr) -> Expr:
    """The slope of an expression that is linear in the variable. sympy's `diff` takes ten times as long."""
    if not linear.has(variable) or linear == variable:
        return S(int(linear == variable))
    return linear.func(
        *(slope_of(x, variable) if linear.is_Add or x.has(variable) else x for x in linear.args)
    )


def by_discount(expression: Expr) -> Expr:
    """A rational function of s times exponentials, as a sum with one term for each exponential."""
    letters: dict[Expr, Expr] = {}
    plain = expression.replace(exp, lambda x: letters.setdefault(exp(x), Dummy()))
    back = {letter: value for value, letter in letters.items()}
    groups: dict[Expr, Expr] = {}
    for term in Add.make_args(plain.expand(deep=True, power_base=False, power_exp=False)):
        coefficient, monomial = term.as_independent(*back, as_Add=False)
        key = merged(monomial.xreplace(back))
        groups[key] = groups.get(key, 0) + coefficient
    return Add(*(cancel(coefficient).expand() * key for key, coefficient in groups.items()))


@lru_cache(maxsize=256)
def lowest_terms(expression: Expr) -> Expr:
    """The expression in lowest terms, as a rational function of its exponentials."""
    letters: dict[Expr, Symbol] = {}

    def as_monomial(exponent: Expr) -> Expr:
        terms = expand(exponent).as_coefficients_dict().items()
        return Mul(*(letters.setdefault(exp(-term / n.q), Dummy()) ** -n.p for term, n in terms))

    lowest = factor(expression.replace(exp, as_monomial)).xreplace({v: k for k, v in letters.items()})
    return lowest.replace(lambda node: node.is_Mul, merged)


@lru_cache(maxsize=1024)
def collected(polynomial: Expr, generators: tuple[Symbol, ...]) -> Expr:
    """The polynomial grouped by the powers of each generator in turn, with every coefficient factored.

    >>> from sympy.abc import a, b, x
    >>> collected(2 * a * x**2 - 2 * a * b * x**2 + 2 * x * (a**2 + 2 * a * b + b**2), (x,))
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
