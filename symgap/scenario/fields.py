"""The kinds of value in a scenario, and their units. Each message starts with the field at fault."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from decimal import Context, Decimal, Inexact
from difflib import get_close_matches
from fractions import Fraction
from itertools import islice
from typing import Any

from symgap import limits
from symgap.errors import InputError, LimitError, excerpt
from symgap.exact import exact

SECONDS_PER_HOUR = 3600

Row = tuple[Fraction, ...]

_PLAIN = 10**limits.EXPONENT
LAW_PARAMETERS = ("mean", "standard_deviation", "minimum", "maximum")
_UNITS = {"flow": "veh/h", "geometric_mean": "veh", "sizes": "veh", "initial_queue": "veh"} | dict.fromkeys(
    ("merging_time", "critical_gaps", "minimum_headway", "durations", "period", *LAW_PARAMETERS), "s"
)
_VEHICLES = r"veh(icle)?s?\.?"
_SPELLINGS = {
    "veh/h": rf"vph|({_VEHICLES}|v)? ?(/|per) ?(h|hr|hour)\.?",
    "veh": _VEHICLES,
    "s": r"(s|secs?|seconds?)\.?",
}
# The e of 1e3 and the stroke of 1/3 start no unit.
_WITH_UNIT = re.compile(r"([-+−\d.,/ e]*[\d.]) ?((?!e[-+]?\d|e$)(?:[^\W\d_]|/ ?[a-z]).*)", re.IGNORECASE)
_LONGEST = 200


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


def count(value: object, name: str, most: int, least: int = 1) -> int:
    """Read a whole number from `least` to `most`, which may be written as 5, 5.0 or "5"."""
    result = number(value, name)
    if result.denominator != 1 or result < least:
        raise InputError(f"{name} is {shown(result)}: give a whole number from {least} to {most:,}")
    return limits.whole_number(name, result.numerator, least, most)


def truth(value: object, name: str) -> bool:
    """Read true or false, which may be written as yes and no, or as 1 and 0."""
    words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    if (text := excerpt(value).strip().lower()) not in words:
        raise InputError(f"{name} is {printable(text)!r}: give true or false")
    return words[text]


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


def unit_of(key: str) -> str:
    """Return the unit of a key, which is empty for a pure number.

    >>> unit_of("major.flow"), unit_of("profiles.car.critical_gaps.2"), unit_of("profiles.car.share")
    ('veh/h', 's', '')
    """
    return _UNITS.get(key.rstrip(".0123456789").rpartition(".")[2], "")


def is_spelling(text: str, unit: str) -> bool:
    """Tell whether the text is a way to write the unit, as "vph" and "vehicles per hour" are for veh/h."""
    return unit in _SPELLINGS and bool(re.fullmatch(_SPELLINGS[unit], text, re.IGNORECASE))


def without_unit(value: object, key: str) -> object:
    """Take the key's own unit off the end of a text. Any other unit is an error, and is never converted.

    >>> without_unit("500 veh/h", "major.flow"), without_unit("4s", "merging_time")
    ('500', '4')
    """
    if not isinstance(value, str):
        return value
    text = " ".join(value.split())
    start, end = text[:-_LONGEST], text[-_LONGEST:]
    if not (match := _WITH_UNIT.fullmatch(end)):
        return value
    if is_spelling(match[2], unit := unit_of(key)):
        return start + match[1]
    mend = f"its unit is {unit}: give the value in {unit}" if unit else "it has no unit: give a plain number"
    raise InputError(f"{key} is {value[:40]!r}, but {mend}")


def comma_advice(text: str) -> str:
    """Say what to write for a number with a comma in it. Each reading that it can have is named.

    >>> comma_advice("1,200")
    'write 1200 if the comma separates thousands, or 1.2 if it is a decimal comma'
    """
    text, readings = text.strip()[:40], []
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text):
        readings.append(f"{text.replace(',', '')} if the comma separates thousands")
    if re.fullmatch(r"-?(\d+|[1-9]\d{0,2}(\.\d{3})+),\d+", text):
        decimal = f"{Decimal(text.replace('.', '').replace(',', '.')):f}".rstrip("0").rstrip(".")
        readings.append(f"{decimal} if it is a decimal comma")
    if len(readings) == 2:
        return f"write {', or '.join(readings)}"
    general = "write a decimal with a point, thousands with no separator, and a list as [5, 6]"
    return f"{general}; here, {readings[0]}" if readings else general
