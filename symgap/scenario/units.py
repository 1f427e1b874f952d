"""The units of a scenario's keys, and numbers that people write with a unit or with a comma."""

import re
from decimal import Decimal

from symgap.errors import InputError

_UNITS = {"flow": "veh/h", "geometric_mean": "veh", "sizes": "veh"} | dict.fromkeys(
    ("merging_time", "critical_gaps", "minimum_headway", "durations"), "s"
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
