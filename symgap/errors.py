"""The exceptions and the warning that symgap raises, and how their messages show a value."""

import math
from numbers import Rational
from typing import Any


class SymgapError(Exception):
    """Every error that symgap raises on purpose derives from this one.

    >>> import symgap
    >>> try:
    ...     symgap.load("example3")
    ... except symgap.SymgapError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(SymgapError, ValueError):
    """A scenario, file, formula or argument is invalid. Commands exit with status 2.

    >>> import symgap
    >>> symgap.Platoon(sizes=0)
    Traceback (most recent call last):
    symgap.errors.InputError: sizes.1 is 0: give a whole number from 1 to 1,000
    """


class LimitError(InputError):
    """A valid request is larger than symgap takes on.

    >>> import symgap
    >>> symgap.Platoon(sizes=5000)
    Traceback (most recent call last):
    symgap.errors.LimitError: sizes.1 is 5000, above the limit of 1,000
    """


class UnstableQueueError(SymgapError):
    """Demand is at or above capacity, so there is no steady state. Commands exit with status 1.

    >>> import symgap
    >>> symgap.solve(symgap.load("one_gap").updated({"minor.flow": 900})).delay.mean  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    symgap.errors.UnstableQueueError: ...
    """


class PrecisionError(SymgapError, ArithmeticError):
    """The digits asked for could not be confirmed. Commands exit with status 1.

    It is raised in place of a value that might be wrong, and is also an ArithmeticError.

    >>> issubclass(PrecisionError, ArithmeticError)
    True
    """


class ScenarioWarning(UserWarning):
    """A value is valid, but probably not what was meant.

    >>> import symgap, warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     scenario = symgap.load("one_gap").updated({"major.flow": 0.2})
    >>> print(caught[0].message)
    major.flow is 0.2, and flows are in vehicles per hour: if that is per second, write 720
    """


def excerpt(value: object, length: int = 60) -> str:
    """Return the start of a value's text, for a message about it.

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


def require_type(value: object, kind: Any, name: str, mend: str) -> None:
    """Raise an InputError that says what to give, unless the argument is of this class or union."""
    if not isinstance(value, kind):
        raise InputError(f"{name} is a {type(value).__name__}: give {mend}")
