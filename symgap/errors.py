"""The exceptions and the warning that symgap raises, and how their messages show a value."""

import math
from numbers import Rational


class SymgapError(Exception):
    """Base of every error that symgap raises on purpose."""


class InputError(SymgapError, ValueError):
    """A scenario, file, formula or argument is invalid. Commands exit with status 2."""


class LimitError(InputError):
    """A valid request is larger than symgap takes on."""


class UnstableQueueError(SymgapError):
    """Demand is at or above capacity, so there is no steady state. Commands exit with status 1."""


class PrecisionError(SymgapError, ArithmeticError):
    """The digits asked for could not be confirmed. Commands exit with status 1."""


class ScenarioWarning(UserWarning):
    """A value is valid, but probably not what was meant."""


def excerpt(value: object, length: int = 60) -> str:
    """The start of a value's text, for a message about it.

    Python refuses to print an integer of more than 4,300 digits, so a long number is given by its size.

    >>> excerpt(12), excerpt(-3 * 10**5000), excerpt([10**5000])
    ('12', 'about -3e+5000', 'a list with a huge number')
    """
    if isinstance(value, Rational):
        top, bottom = int(value.numerator), int(value.denominator)
        if max(abs(top), bottom) > 10 ** (length // 2):
            power, rest = divmod(round(math.log10(abs(top)) - math.log10(bottom), 9), 1)
            return f"about {'-' * (top < 0)}{10**rest:.3g}e{power:+.0f}"
    try:
        return str(value)[:length]
    except ValueError:
        return f"a {type(value).__name__} with a huge number"
