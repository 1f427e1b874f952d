"""Operations on sums of exponentials, which is what every transform here is in the lag."""

from collections import defaultdict
from itertools import product

from sympy import Add, Expr, Mul, S, Symbol, exp, expand, together


def by_exponent(expression: Expr, variable: Symbol) -> dict[Expr, Expr]:
    """Write the expression as a sum of c·exp(a·variable), and map each a to its c.

    `expand` would do this too, but it moves exp(−x) into denominators.

    >>> from symgap.symbolic.symbols import q, y
    >>> by_exponent(exp(-y) * (1 - exp(q * (y - 2))), y)
    {-1: 1, q - 1: -exp(-2*q)}
    """
    if not expression.has(variable):
        return {S.Zero: expression}
    if isinstance(expression, exp) and not (rate := expand(expression.exp.diff(variable))).has(variable):
        return {rate: exp(expression.exp.xreplace({variable: S.Zero}))}
    if not isinstance(expression, Add | Mul):
        raise ValueError(f"{expression} is not a sum of exponentials in {variable}")
    parts = [by_exponent(part, variable).items() for part in expression.args]
    choices = product(*parts) if expression.is_Mul else ([term] for part in parts for term in part)
    terms: dict[Expr, Expr] = defaultdict(lambda: S.Zero)
    for choice in choices:
        rates, coefficients = zip(*choice, strict=True)
        terms[Add(*rates)] += Mul(*coefficients)
    return dict(terms)


def value_at(expression: Expr, variable: Symbol, point: Expr) -> Expr:
    """The value at a removable singularity, such as s = λ in A*(s), where `subs` gives nan or a false 0.

    The expression is put over one denominator, and l'Hôpital's rule is applied until that is not 0.

    >>> from symgap.symbolic.symbols import q, u
    >>> value_at((1 - exp(-q * u)) / q, q, S.Zero)
    u
    """
    numerator, denominator = together(expression).as_numer_denom()
    while _vanishes(denominator, variable, point):
        if not _vanishes(numerator, variable, point):
            raise ValueError(f"the expression has a pole at {variable} = {point}")
        numerator, denominator = numerator.diff(variable), denominator.diff(variable)
    return numerator.subs(variable, point) / denominator.subs(variable, point)


def _vanishes(expression: Expr, variable: Symbol, point: Expr) -> bool:
    return bool(expand(expression.subs(variable, point)) == 0)
