"""Results as sympy numbers that hold the confirmed digits and no others."""

from fractions import Fraction
from math import log10
from typing import Any

from mpmath.libmp import dps_to_prec, from_float, from_rational, prec_to_dps, round_nearest, to_str
from sympy import Add, Expr, Float, I, Mul, Rational, S


def rounded(value: Any, digits: int) -> Expr:
    """A float or mpmath number to so many digits. Both parts of a complex one end at the same place."""
    if not value.imag:
        return _real(value.real, digits)
    parts = [value.real, value.imag]
    lead = max(_exponent(part) for part in parts if part)
    real, imaginary = (
        _real(part, digits - lead + _exponent(part)) if part and lead - _exponent(part) < digits else S.Zero
        for part in parts
    )
    return Add(real, Mul(imaginary, I))


def rounded_fraction(value: Fraction, digits: int) -> Expr:
    raw = from_rational(value.numerator, value.denominator, dps_to_prec(digits + 10), round_nearest)
    return Float(_text(raw, digits), digits) if value else S.Zero


def decimal_string(value: Expr) -> str:
    """A real result as text, with its trailing zeros.

    >>> decimal_string(rounded(0.25, 4)), decimal_string(rounded(1234.5, 2))
    ('0.2500', '1.2e+3')
    """
    return _text(value._mpf_, prec_to_dps(value._prec)) if value.is_Float else str(value)


def float_string(value: float, digits: int) -> str:
    """`decimal_string(rounded(value, digits))`, for the many values of a sweep."""
    text = f"{value:#.{digits}g}"
    return _text(from_float(value), digits) if "e" in text else text.rstrip(".")


def as_fraction(value: Expr) -> Fraction:
    """A real result, exactly as it prints."""
    return Fraction(decimal_string(value)) if value.is_Float else Fraction(Rational(value))


def log_size(value: Expr) -> float:
    """log10 of a positive result, which may lie outside the range of a float."""
    exact = as_fraction(value)
    return log10(exact.numerator) - log10(exact.denominator)


def _real(value: Any, digits: int) -> Expr:
    return Float(_text(_raw(value), digits), digits) if value else S.Zero


def _raw(value: Any) -> Any:
    return from_float(float(value)) if isinstance(value, float) else value._mpf_


def _text(raw: Any, digits: int) -> str:
    text: str = to_str(raw, digits, strip_zeros=False, min_fixed=-6)
    return text.replace(".e", "e").rstrip(".")


def _exponent(value: Any) -> int:
    text: str = to_str(_raw(value), 17, min_fixed=0, max_fixed=0, show_zero_exponent=True)
    return int(text.rpartition("e")[2])
