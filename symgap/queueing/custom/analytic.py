"""That an expression is analytic on a whole disk or line, shown by covering that with balls.

A complex ball is a rectangle. Start with one that holds the region, split each on which a test fails, and
drop the parts outside. It succeeds when no ball is left. Section 8 of docs/proofs.md has the argument.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, arb
from sympy import Expr, I, Mul, Pow, Rational, S, Symbol, factor, re, together

from symgap.errors import InputError, excerpt
from symgap.numeric.arithmetic import Array, Ball
from symgap.numeric.lambdified import Lambdified
from symgap.numeric.series import Series
from symgap.queueing.custom.constants import ORIGIN, derivative_at, is_numeric, leading, sign
from symgap.queueing.custom.continuation import branched, stays_off_axis, unshown
from symgap.symbolic.symbols import s

_ACCURACY, _MOST_BALLS = 50, 20_000


def wrong_branch(base: Expr, region: str) -> InputError:
    """The error for a base that may meet the negative axis."""
    return InputError(
        f"{excerpt(base)} is under a logarithm or a fractional power, and may be 0 or negative {region}, "
        "where that has no certain branch: write the transform with a power or a logarithm for each "
        "factor, such as exp(-10*s)/sqrt(1 + 2*s), and declare any parameters positive or integer"
    )


def require_branches_on_disk(expression: Expr, rate: Fraction) -> None:
    """The bases must stay off the axis on |s − λ| ≤ λ, which holds s = λ(1 − B(z)) for each |z| ≤ 1."""
    for base in unshown(expression, s):
        # A polynomial that fails Routh's test has a zero in the half-plane, if not in the disk.
        if base.is_polynomial(s) or not _holds(_off_axis(base, s), S(rate), S(rate), is_disk=True):
            raise wrong_branch(base, "for some Re s ≥ 0")


def require_branches_up_to(point: Expr, expression: Expr, x: Symbol, *, shown: bool = False) -> None:
    """The bases must stay off the axis on the line from the origin to a point.

    With `shown`, they are known to do so in the domain. A base with parameters can only be checked at the
    point. That is enough if it is linear, and on the real axis it is all that the formula claims.
    """
    if (re(point) if x == s else 1 - abs(point)).is_nonnegative:
        bases = [] if shown else unshown(expression, x)
    else:
        bases = [node.args[0] for node in branched(expression, x)]
    real, imaginary = (
        Rational(part if part.is_Rational else part.evalf(60)) for part in point.as_real_imag()
    )
    end = real + I * imaginary
    for base in bases:
        if is_numeric(base):
            holds = _holds(_off_axis(base, x), (ORIGIN[x] + end) / 2, (end - ORIGIN[x]) / 2)
        else:
            is_simple = point.is_real or not base.diff(x).has(x)
            holds = is_simple and not base.subs(x, point).is_nonpositive
        if not holds:
            raise wrong_branch(base, f"between {x} = {ORIGIN[x]} and {x} = {point.evalf(6)}")


def require_no_pole(expression: Expr, x: Symbol, centre: Expr, radius: Expr) -> None:
    """On a closed disk that has the origin on its edge, each divisor's zeros must be removable.

    Those at the origin, and those of a linear divisor, are tested exactly. There may be no others.
    """
    top, bottom = together(expression).as_numer_denom()
    inner = (power.base for power in (top * bottom).atoms(Pow) if power.exp.is_negative)
    for divisor in _irreducible([bottom, *inner], x):
        zeros, value = leading(divisor, x, ORIGIN[x])
        if not (slope := divisor.diff(x)).has(x):
            root = -divisor.subs(x, 0) / slope
            if sign(radius**2 - (root - centre) ** 2) != -1:
                derivative_at(expression, x, root)
        elif zeros or not stays_off_axis(divisor / value, S.One, x):
            if zeros:
                derivative_at(expression, x, ORIGIN[x])
            if not _holds(_nonzero(divisor, x, zeros), centre, radius, is_disk=True):
                raise InputError(
                    f"this queue cannot be proved: the divisor {excerpt(divisor)} may be 0 within "
                    f"{radius} of {x} = {centre}, where a transform has no pole. If that zero cancels, "
                    "write the transform without it, or leave out prove"
                )


def _irreducible(products: Iterable[Expr], x: Symbol) -> list[Expr]:
    """The factors that may be 0, with polynomials split further."""
    bases = (part.as_base_exp()[0] for product in products for part in Mul.make_args(product))
    parts = (
        part for base in bases for part in Mul.make_args(factor(base) if base.is_polynomial(x) else base)
    )
    return sorted({base for part in parts if (base := part.as_base_exp()[0]).has(x)}, key=str)


Test = Callable[[Series], Array]
"""From some balls, to whether something is certain on each."""


def _off_axis(base: Expr, x: Symbol) -> Test:
    compiled = Lambdified([x], [base])
    return lambda at: np.array(
        [y.is_finite() and (y.real > 0 or y.imag > 0 or y.imag < 0) for y in compiled(at)[0].value]
    )


def _nonzero(divisor: Expr, x: Symbol, zeros: int) -> Test:
    """The divisor has no zero but one of this order at the origin.

    By Taylor's theorem, divisor/(x − origin)^k is a mean of its k-th derivative over k!, on the line from
    the origin. So it is enough that this derivative is not 0 on a ball that holds the line.
    """
    itself, derivative = (Lambdified([x], [divisor.diff(x, k)]) for k in (0, zeros))

    def excludes_zero(balls: Series) -> Array:
        return np.array([y.is_finite() and not acb(y).contains(0) for y in balls.value])

    def test(at: Series) -> Array:
        hulls = np.array([acb(y.real.union(int(ORIGIN[x])), y.imag.union(0)) for y in at.value])
        slopes = derivative(Series.constant(at.arithmetic, hulls))[0] + 0 * at
        return np.asarray(excludes_zero(itself(at)[0]) | excludes_zero(slopes))

    return test


def _holds(test: Test, centre: Expr, reach: Expr, *, is_disk: bool = False) -> bool:
    """Whether a test holds at centre + reach·w, for each w of the unit disk or else of [−1, 1]."""

    def ball(number: Expr) -> Any:
        return acb(*arithmetic.array([Fraction(part) for part in number.as_real_imag()]))

    steps = (1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j) if is_disk else (1, -1)
    with (arithmetic := Ball(_ACCURACY)).active():
        middles, size, used = [acb(0)], arb(1), 0
        while middles and (used := used + len(middles) + 20) < _MOST_BALLS:
            spread = acb(arb(0, size), arb(0, size * is_disk))
            kept = np.array([w for w in middles if not (w + spread).abs_lower() > 1], dtype=object)
            if not len(kept):
                return True
            passed = test(Series.constant(arithmetic, (kept + spread) * ball(reach) + ball(centre)))
            size /= 2
            middles = [w + acb(step) * size for w in kept[~passed] for step in steps]
    return not middles
