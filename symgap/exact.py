"""Numbers as people give them, read as exact rationals."""

import re
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import SupportsFloat

from symgap import limits
from symgap.errors import InputError, LimitError, excerpt

Number = SupportsFloat | str
"""An int, float, Fraction, Decimal, sympy or mpmath number, or text such as "0.9", "1/3" or "90%"."""

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_NUMBER = re.compile(rf"({_DECIMAL})\s*(?:/\s*({_DECIMAL})|(%))?", re.ASCII)
_LONGEST_TEXT = 2 * limits.DIGITS


def exact(value: object, name: str, exponent_limit: int = limits.EXPONENT) -> Fraction:
    """Read a number as an exact fraction. A float is read as the decimal that it prints as.

    An error calls the number `name`.

    >>> exact(0.1, "share"), exact("1/3", "share"), exact("90%", "share")
    (Fraction(1, 10), Fraction(1, 3), Fraction(9, 10))
    """
    if isinstance(value, complex):
        raise InputError(f"{name} is {value}: give a real number")
    if isinstance(value, Rational) and not isinstance(value, bool):
        number = Fraction(int(value.numerator), int(value.denominator))
    else:
        number = _parse(as_text(value).strip().replace("−", "-"), name, exponent_limit)
    bound = 10**exponent_limit
    if number and not Fraction(1, bound) <= abs(number) <= bound:
        raise _out_of_range(name, excerpt(number), exponent_limit)
    return number


def as_text(value: object) -> str:
    """The text that a number is read from. An mpmath number is printed at its own precision."""
    if not (hasattr(value, "_mpf_") and hasattr(value, "context")):
        return value if isinstance(value, str) else excerpt(value, _LONGEST_TEXT + 1)
    from mpmath.libmp import prec_to_dps, to_str

    _, _, exponent, bits = value._mpf_
    # A mantissa shorter than a float's was not rounded, and is written out in full.
    digits = bits + min(abs(exponent), 1000) if 0 < bits < 40 else prec_to_dps(max(bits, 53))
    return str(to_str(value._mpf_, digits))


def _parse(text: str, name: str, exponent_limit: int) -> Fraction:
    if len(text) > _LONGEST_TEXT:
        raise LimitError(f"{name} has {len(text):,} characters, above the limit of {_LONGEST_TEXT:,}")
    match = _NUMBER.fullmatch(text)
    if not match:
        raise InputError(f'{name} is {text[:40]!r}: give a finite number, such as 0.9 or "1/3"')
    parts = [match[1], match[2] or ("100" if match[3] else "1")]
    # Checked on the text, because Fraction would write out every digit of 1e999999999.
    if any(abs(int(part.lower().partition("e")[2] or 0)) > exponent_limit + _LONGEST_TEXT for part in parts):
        raise _out_of_range(name, text[:40], exponent_limit)
    numerator, denominator = (Fraction(Decimal(part)) for part in parts)
    if not denominator:
        raise InputError(f"{name} is {text[:40]!r}, which divides by zero")
    return numerator / denominator


def _out_of_range(name: str, shown: str, limit: int) -> LimitError:
    return LimitError(f"{name} is {shown}: a number must be 0, or between 1e-{limit} and 1e{limit} in size")
