"""Results as sympy numbers that hold the confirmed digits and no others."""

from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from math import log10
from typing import Any

from mpmath.libmp import dps_to_prec, from_float, from_rational, round_nearest, to_str
from sympy import Expr, Float, I, Rational, S

_SPARE = 30


def rounded(value: Any, digits: int) -> Expr:
    """A float or mpmath number to so many digits. Both parts of a complex one end at the same place."""
    parts = [_scientific(_raw(part), digits) for part in (value.real, value.imag)]
    lead = max((exponent for mantissa, exponent in parts if mantissa), default=0)
    real, imaginary = (_float(mantissa, exponent, digits - lead + exponent) for mantissa, exponent in parts)
    return real + imaginary * I if imaginary else real


def rounded_fraction(value: Fraction, digits: int) -> Expr:
    """A fraction to so many digits."""
    raw = from_rational(value.numerator, value.denominator, dps_to_prec(digits + 2 * _SPARE), round_nearest)
    return _float(*_scientific(raw, digits), digits)


def decimal_string(value: Expr) -> str:
    """A real result as text, with its trailing zeros.

    >>> decimal_string(rounded(0.25, 4)), decimal_string(rounded(1234.5, 2))
    ('0.2500', '1.2e+3')
    """
    if not value:
        return "0"
    text = str(value)
    return (
        _text(value._mpf_, len(text.partition("e")[0].replace(".", "").lstrip("-0")))
        if value.is_Float
        else text
    )


def float_string(value: float, digits: int) -> str:
    """`decimal_string(rounded(value, digits))`, for the many values of a sweep."""
    text = f"{value:#.{digits}g}"
    return _text(from_float(value), digits) if "e" in text else text.rstrip(".")


def as_fraction(value: Expr) -> Fraction:
    """A real result, exactly as it prints."""
    return Fraction(Decimal(decimal_string(value))) if value.is_Float else Fraction(Rational(value))


def as_float(value: Any) -> float:
    """A real result as the float that prints like it. `float(value)` would add digits to a short one."""
    return float(str(value) if isinstance(value, Float) else value)


def log_size(value: Expr) -> float:
    """log10 of a positive result, which may lie outside the range of a float."""
    exact = as_fraction(value)
    return log10(exact.numerator) - log10(exact.denominator)


def _scientific(raw: Any, digits: int) -> tuple[Decimal, int]:
    """Mantissa and exponent, with digits to spare: mpmath cuts a number short before it rounds it."""
    text: str = to_str(raw, digits + _SPARE, min_fixed=0, max_fixed=0, show_zero_exponent=True)
    mantissa, _, exponent = text.partition("e")
    return Decimal(mantissa), int(exponent)


def _float(mantissa: Decimal, exponent: int, digits: int) -> Expr:
    """A part below the last place has no digits, or rounds up to one unit."""
    if not mantissa or digits < 0 or (digits == 0 and mantissa.copy_abs() < 5):
        return S.Zero
    if not digits:
        return Float(f"{Decimal(1).copy_sign(mantissa)}e{exponent + 1}", 1)
    return Float(f"{Context(digits, ROUND_HALF_UP).plus(mantissa):f}e{exponent}", digits)


def _raw(value: Any) -> Any:
    return from_float(float(value)) if isinstance(value, float) else value._mpf_


def _text(raw: Any, digits: int) -> str:
    text: str = to_str(raw, digits, strip_zeros=False, min_fixed=-6)
    return text.replace(".e", "e").rstrip(".")


def last_place(value: Expr) -> Fraction:
    """A unit in the last digit of a rounded value, or 0 for an exact 0."""
    return Fraction(10) ** int(Decimal(decimal_string(value)).as_tuple().exponent) if value else Fraction(0)
