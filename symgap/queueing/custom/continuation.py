"""Logarithms and fractional powers, rewritten so that their principal branches are the right ones.

A transform is the analytic continuation of its values on the real axis, next to the origin. Numbers and
sympy take the principal branch instead, which jumps where a *base*, the argument of a logarithm or of a
fractional power, crosses the negative axis. So sqrt(exp(−20s)) is not exp(−10s) off the real axis.

`continued` splits each base over its factors, which changes nothing next to the origin. `stays_off_axis`
then shows from the form of a factor that it never meets the negative axis, or 0, in the transform's
*domain*: Re s ≥ 0, or |z| ≤ 1. For the other factors, `analytic` looks at the part of it that is used.
"""

from functools import reduce

from sympy import (
    Add,
    Dummy,
    Expr,
    Mul,
    Poly,
    Pow,
    S,
    Symbol,
    cancel,
    exp,
    factor,
    factor_terms,
    fraction,
    gcd,
    log,
)

from symgap.errors import InputError, excerpt
from symgap.queueing.custom.constants import ORIGIN, leading, sign
from symgap.symbolic.symbols import s, z

Factors = tuple[Expr, list[tuple[Expr, Expr]]]
"""A constant, and pairs of a factor and its exponent. Each factor is positive next to the origin."""

# A sum is factored as a polynomial in its exponentials, if that has at most this degree.
_FACTORED_DEGREE = 100


def _is_branched(node: Expr) -> bool:
    return isinstance(node, log) or (isinstance(node, Pow) and not node.exp.is_integer)


def branched(expression: Expr, x: Symbol) -> list[Expr]:
    """The logarithms and fractional powers whose base depends on the variable x."""
    return sorted((node for node in expression.find(_is_branched) if node.args[0].has(x)), key=str)


def continued(expression: Expr, x: Symbol) -> Expr:
    """The same function of a real x next to the origin, with each base split over its factors."""
    if not expression.has(log, Pow):
        return expression
    parts = [continued(part, x) for part in expression.args]
    if not _is_branched(expression):
        return expression.func(*parts)
    # To a logarithm, as to an irrational power, every factor matters.
    power = parts[1] if expression.is_Pow else S.Pi
    constant, factors = _factors(parts[0], power, x)
    if sign(constant) == -1:
        raise InputError(f"{excerpt(expression)} is not real at {x} = {ORIGIN[x]}, as a transform must be")
    if expression.is_Pow:
        return Mul(constant**power, *(base ** (k * power) for base, k in factors))
    return Add(log(constant), *(k * log(base) for base, k in factors))


def _factors(base: Expr, power: Expr, x: Symbol, may_factor: bool = True) -> Factors:
    """The factors of a base, as far as its `power` needs them: a whole power has no branches.

    Products and powers come apart as they stand. A sum that may meet the axis is factored, and if that does
    not help, its turns round 0 are divided out. Each factor is scaled to be positive next to the origin.
    """
    if not base.has(x):
        return base, []
    if base.is_Mul:
        parts = [_factors(part, power, x, may_factor) for part in base.args]
        return Mul(*(constant for constant, _ in parts)), [pair for _, pairs in parts for pair in pairs]
    inner, exponent = base.as_base_exp()
    if exponent != 1:
        constant, pairs = _factors(inner, power * exponent, x, may_factor)
        pairs = [(part, k * exponent) for part, k in pairs]
        return (S.One, [*pairs, (constant, exponent)]) if exponent.has(x) else (constant**exponent, pairs)

    rest = S.One
    if base.is_Add and not power.is_integer and not stays_off_axis(base / _scale(base, x), power, x):
        if may_factor:
            return _factors(_factored(base, x), power, x, may_factor=False)
        if x == s:
            base, rest = _without_turns(base)
    constant, pairs = _factors(rest, power, x, may_factor=False)
    return constant * (scale := _scale(base, x)), [(base / scale, S.One), *pairs]


def _scale(base: Expr, x: Symbol) -> Expr:
    """The value at the origin or, if that is 0, a number with the sign that the base has next to it."""
    order, value = leading(base, x, ORIGIN[x])
    return value if x == s else (-1) ** order * value


def _slope(term: Expr, x: Symbol) -> Expr:
    """The a of a term's factor exp(ax)."""
    slopes = (part.exp.diff(x) for part in Mul.make_args(term) if isinstance(part, exp))
    return Add(*(slope for slope in slopes if not slope.has(x)))


def _factored(total: Expr, x: Symbol) -> Expr:
    """sympy sees that exp(s) is the square of exp(s/2) only if the exponents are whole."""
    slopes = [abs(_slope(part, x).as_coeff_Mul()[0]) for part in total.atoms(exp)]
    unit = reduce(gcd, slopes, S.Zero) or S.One
    if max(slopes, default=0) > _FACTORED_DEGREE * unit:
        return total
    return factor(total.xreplace({x: x / unit})).xreplace({x: x * unit})


def _without_turns(total: Expr) -> tuple[Expr, Expr]:
    """A sum in s as a quotient times a divisor, which takes up the sum's turns round 0.

    The divisor of a polynomial is its derivative, and that of another sum is its terms of least delay.
    """
    if total.is_polynomial(s):
        divisor = total.diff(s) if _is_hurwitz(total) else S.One
        return total / divisor, divisor
    slopes = {term: _slope(term, s) for term in total.args}
    greatest = reduce(lambda a, b: b if sign(b - a) == 1 else a, slopes.values())
    if not (later := [term for term, slope in slopes.items() if slope != greatest]):
        return total, S.One
    divisor = _factored(total - Add(*later), s)
    if sign(divisor.subs(s, 0)) == 0:
        return total, S.One
    return Add(1, *(term / divisor for term in later)), divisor


def stays_off_axis(base: Expr, power: Expr, x: Symbol) -> bool:
    """Whether the form of a base shows that it is never 0 or negative in the domain.

    Parameters are taken to describe one of the usual laws. So one without a sign is positive, and a
    polynomial or a sum c + w·g, where g is a transform, is never 0 or negative unless its power is whole.
    """
    if base == z and power.free_symbols - {z}:
        return True
    base = base.xreplace({y: Dummy(positive=True) for y in base.free_symbols - {x} if y.is_positive is None})
    if not _may_be_positive(base.subs(x, ORIGIN[x])):
        return False
    base = base.as_independent(x, as_Add=False)[1]
    top, bottom = fraction(base)
    if x == s and top.is_polynomial(s) and bottom.is_polynomial(s):
        # With all zeros r on the left, each s − r has a positive real part, and so has p′/p = Σ 1/(s − r).
        is_low = bottom == 1 and Poly(top, s).degree() <= 2
        if is_low or (top.has(s) and not cancel(top.diff(s) / bottom).has(s)):
            return _is_hurwitz(top)
    if (base.free_symbols | power.free_symbols) - {x} and base.is_Add:
        constant, varying = base.as_independent(x, as_Add=True)
        shape = factor_terms(varying).as_independent(x, as_Add=False)[1]
        # A longer sum may be a power in disguise, and is left to be factored.
        if constant != 0 and _peaks(shape, x) and not any(part.is_Add for part in Mul.make_args(shape)):
            return True
    return _rises(base, x) or _rises(-base, x)


def unshown(expression: Expr, x: Symbol) -> list[Expr]:
    """The bases in an expression whose form does not show that they stay off the negative axis."""
    pairs = (node.args if node.is_Pow else (*node.args, S.Pi) for node in branched(expression, x))
    return [base for base, power in pairs if not stays_off_axis(base, power, x)]


def _may_be_positive(constant: Expr) -> bool:
    return (found := sign(constant)) == 1 or (found is None and bool(constant.free_symbols))


def _is_hurwitz(polynomial: Expr) -> bool:
    """Whether all zeros have Re s < 0, by Routh's test: each step lowers the degree, by a positive ratio."""
    row = Poly(polynomial, s).all_coeffs()
    while len(row) > 1:
        if row[1] == 0 or not _may_be_positive(ratio := row[0] / row[1]):
            return False
        following = zip(row[1:], [*row[2:], 0], strict=True)
        row = [cancel(a - ratio * b) if k % 2 else a for k, (a, b) in enumerate(following)]
    return True


def _rises(f: Expr, x: Symbol) -> bool:
    """Whether Re f ≥ f(origin) > 0 in the domain."""
    return _grows(f, x) and _may_be_positive(f.subs(x, ORIGIN[x]))


def _grows(f: Expr, x: Symbol) -> bool:
    """Whether Re f ≥ f(origin) in the domain, as it is for s, and for minus a transform."""
    if not f.has(x) or f == s:
        return True
    if f.is_Add:
        return all(_grows(term, x) for term in f.args)
    weight, rest = f.as_independent(x, as_Add=False)
    if weight != 1:
        if sign(weight) == -1:
            return _grows(-rest, x) if rest.is_Add else _peaks(rest, x)
        return sign(weight) == 1 and _grows(rest, x)
    is_root = f.is_Pow and not f.exp.has(x) and sign(f.exp) == sign(1 - f.exp) == 1
    return (is_root or isinstance(f, log)) and _rises(f.args[0], x)


def _peaks(g: Expr, x: Symbol) -> bool:
    """Whether |g| ≤ g(origin) in the domain, as it is for z, and for a transform."""
    if not g.has(x):
        return sign(g) == 1
    if g.is_Add or g.is_Mul:
        return all(_peaks(part, x) for part in g.args)
    if isinstance(g, exp):
        return _grows(-g.exp, x)
    if g.is_Pow and not g.exp.has(x):
        return _rises(g.base, x) if sign(g.exp) == -1 else sign(g.exp) == 1 and _peaks(g.base, x)
    return bool(g == z)
