"""The kinds of value in a scenario. Each message starts with the name of the field at fault."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from decimal import Context, Inexact
from difflib import get_close_matches
from fractions import Fraction
from itertools import islice
from typing import Any

from symgap import limits
from symgap.errors import InputError, LimitError, excerpt
from symgap.exact import exact
from symgap.scenario.units import comma_advice, without_unit

SECONDS_PER_HOUR = 3600

Row = tuple[Fraction, ...]

_PLAIN = 10**limits.EXPONENT


def shown(value: Fraction | str) -> str:
    """Write a number for a person: exactly where that is short, and otherwise marked as rounded.

    >>> shown(Fraction(9, 10)), shown(Fraction(1, 3)), shown(Fraction(10**40 + 1, 3 * 10**40))
    ('0.9', '1/3', 'about 0.333333333333333333333333333333')
    """
    if isinstance(value, str):  # A word that a key has in place of a number.
        return value
    context = Context(prec=30, traps=[], flags=[])
    decimal = context.divide(value.numerator, value.denominator).normalize(context)
    text = format(decimal, "f" if abs(decimal.adjusted()) < 12 else "g")
    if not context.flags[Inexact]:
        return text
    return str(value) if max(abs(value.numerator), value.denominator) < 10**15 else f"about {text}"


def printable(text: str) -> str:
    """Put the text on one line, with control characters written out so that no terminal obeys them."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def suggestion(word: object, known: Iterable[str]) -> str:
    """Say what to write in place of an unknown word: the nearest known one, or else any of them."""
    words = list(known)
    near = get_close_matches(excerpt(word).lower(), words, n=1)
    return f"did you mean {near[0]}?" if near else f"use one of {', '.join(words)}"


@contextmanager
def prefixed(prefix: str) -> Iterator[None]:
    """Put the prefix, which says where the fault is, before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{prefix}{error}") from None


def number(value: object, name: str, *, percent: bool = False, signed: bool = False) -> Fraction:
    """Read the number of the key `name`, with or without its unit.

    It may be a percentage only if `percent` is set, and negative only if `signed` is.
    """
    # A sweep reads the scenario again at each point, when nearly every number has been checked already.
    if type(value) is Fraction and 0 <= value.numerator < _PLAIN and value.denominator < _PLAIN:
        return value
    value = without_unit(value, name)
    if is_list(value):
        raise InputError(f"{name} is a list: give one number")
    if isinstance(value, str) and not percent and "%" in value:
        raise InputError(f"{name} is {value[:40]!r}, but it is not a proportion: give a plain number")
    if isinstance(value, str) and "," in value:
        raise InputError(f"{name} is {value[:40]!r}, where the comma is ambiguous: {comma_advice(value)}")
    # A derivative at 0 takes steps far below the smallest number that a person may type.
    is_step = isinstance(value, Fraction) and value.denominator > 10**limits.EXPONENT and abs(value) < 1
    result = exact(value, name, 10 * limits.DIGITS if is_step else limits.EXPONENT)
    if result < 0 and not signed:
        raise InputError(f"{name} is {shown(result)}, which is negative: give 0 or more")
    return result


def proportion(value: object, name: str) -> Fraction:
    """Read a number from 0 to 1, which may be written as a percentage."""
    result = number(value, name, percent=True)
    if result > 1:
        hint = f', or "{shown(result)}%" for a percentage' if 2 <= result <= 100 else ""
        raise InputError(f"{name} is {shown(result)}: give a number from 0 to 1{hint}")
    return result


def count(value: object, name: str, most: int) -> int:
    """Read a whole number from 1 to `most`, which may be written as 5, 5.0 or "5"."""
    result = number(value, name)
    if result.denominator != 1 or not result:
        raise InputError(f"{name} is {shown(result)}: give a whole number from 1 to {most:,}")
    return limits.whole_number(name, result.numerator, 1, most)


def word(value: object) -> str | None:
    """Return the value in lower case if it is a single word, such as "Full", and otherwise None."""
    return excerpt(value.strip().lower()) if isinstance(value, str) and value.strip().isalpha() else None


def is_list(value: object) -> bool:
    """Tell whether the value is a list, a tuple, an array or another ordered collection, but not text."""
    # A NumPy scalar or an array with no axes has ndim 0.
    has_entries = isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0
    return has_entries and not isinstance(value, str | bytes | Mapping | Set)


def entries_of(values: Iterable[Any]) -> Iterable[Any]:
    """Return the entries of a collection. Those of a data frame are its rows, and not its columns' labels."""
    return values.__array__() if hasattr(values, "__array__") and getattr(values, "ndim", 1) > 1 else values


def items(value: object, name: str, most: int) -> list[object]:
    """Read a list of 1 to `most` entries. A single value counts as a list of one."""
    if not (isinstance(value, Iterable) and is_list(value)):
        return [value]
    entries = list(islice(entries_of(value), most + 1))
    if not entries:
        raise InputError(f"{name} is empty: give at least one value")
    if len(entries) > most:
        raise LimitError(f"{name} has more entries than the limit of {most:,}")
    return entries


def texts(value: object) -> list[str]:
    """Read a list of names, which may be empty. A single name counts as a list of one."""
    entries = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [entry if isinstance(entry, str) else excerpt(entry) for entry in entries]


def require_sum_of_one(values: Sequence[Fraction], name: str) -> None:
    """Raise an InputError unless the shares or probabilities sum to exactly 1."""
    total = sum(values, Fraction(0))
    if total != 1:
        listed = ", ".join(map(shown, values[:8])) + (", ..." if len(values) > 8 else "")
        raise InputError(
            f"{name} ({listed}) sum to {shown(total)}, not 1: numbers are exact, so make them add up; "
            'a fraction in quotes, such as "1/3", is accepted'
        )


def equal_probabilities(length: int) -> Row:
    """Return a row of so many equal probabilities."""
    return (Fraction(1, length),) * length
