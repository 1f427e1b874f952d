"""The keys that a study varies, and the values that they take."""

import math
import re
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

from symgap import limits
from symgap.errors import InputError, LimitError, ScenarioWarning, excerpt
from symgap.exact import Number, exact
from symgap.scenario import Scenario, fields, keys
from symgap.scenario.fields import shown
from symgap.scenario.scenario import to_tables

Point = tuple[Any, ...]
"""The value of each varied key: a Fraction, or one of the key's words, such as "full" or "none"."""
Values = Iterable[Number] | Number

_PROPORTIONS = ("share", "free_share", "probabilities", "impatience")
_THOUSANDS = re.compile(r"(?<![\d.])[1-9],\d{3}(?!\d)")


def numeric_keys(scenario: Scenario, names: Iterable[str], left_out: Collection[str] = ()) -> list[keys.Key]:
    """Resolve the keys of a study. No two may name the same value.

    Each must name a single value, unless it is one of `left_out`, which only ever take the word "none".
    """
    tables = to_tables(scenario)
    found: list[keys.Key] = []
    for name in names:
        key = keys.resolve(tables, name)
        is_left_out = name in left_out and "none" in key.words and key.field != "name"
        if key.field in ("name", *keys.TABLES) and not is_left_out:
            raise InputError(f"{key.text} is not a number: vary one, such as minor.platoon.geometric_mean")
        if any(isinstance(keys.value_at(tables, path), tuple) for path in key.paths) and not is_left_out:
            raise InputError(f"{key.text} is a list: name one of its entries, as in {key.text}.1")
        if twin := next((other for other in found if set(other.paths) & set(key.paths)), None):
            raise InputError(f"{twin.text} and {key.text} set the same value: keep one of them")
        found.append(key)
    return found


def unit(key: keys.Key) -> str:
    """Return the unit of a key, which is empty for a pure number."""
    return fields.unit_of(key.field)


def has_full_reuse(scenario: Scenario, names: Sequence[str], point: Point) -> bool:
    """Tell whether the scenario does without Assumption 1 at a valid point of a study."""
    if not any(name.startswith(("model.reuse", "major.")) and name != "major.flow" for name in names):
        return scenario.full_reuse
    return scenario.varied(dict(zip(names, point, strict=True))).full_reuse


def grid(scenario: Scenario, vary: Mapping[str, Values]) -> tuple[list[keys.Key], list[Point]]:
    """Return the varied keys, and every combination of their values, the last changing fastest."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('nothing is varied: give keys and their values, as in {"major.flow": "0:1000:101"}')
    varied = numeric_keys(scenario, vary, [name for name, given in vary.items() if _is_only_none(given)])
    axes: list[Sequence[Fraction | str]] = []
    for key, given in zip(varied, vary.values(), strict=True):
        axes.append(_values(given, key, room=limits.SWEEP_POINTS // math.prod(map(len, axes))))
    return varied, list(product(*axes))


def key_value(given: object, key: keys.Key) -> Fraction | str:
    """Read one value of a key. Whether the model allows it is found out when the point is solved."""
    word = "none" if given is None else fields.word(given)
    if word in key.words:
        return str(word)
    if word == "none":
        raise InputError(f"{key.text} cannot be left out: give a number")
    if (word and key.words) or key.field == "reuse":
        choices = key.words if key.field == "reuse" else ("a number", *key.words)
        raise InputError(f"{key.text} is {excerpt(given)!r}: give {' or '.join(choices)}")
    return _number(given, key)


def _is_only_none(given: object) -> bool:
    entries = given if isinstance(given, list | tuple) else [given]
    return all(entry is None or fields.word(entry) == "none" for entry in entries)


def _number(given: object, key: keys.Key) -> Fraction:
    if isinstance(given, str) and "%" in given and key.field not in _PROPORTIONS:
        raise InputError(f"{key.text} is {given[:40]!r}, but it is not a proportion: give a plain number")
    return exact(fields.without_unit(given, key.text), key.text)


def _values(given: Values, key: keys.Key, room: int) -> Sequence[Fraction | str]:
    if isinstance(given, str) and ":" in given:
        return _range(given, key, room)
    if isinstance(given, str) and re.search(r"\d,0\d\d", given):
        raise InputError(f"{key.text} is {given[:60]!r}: commas separate values, so put none in thousands")
    if isinstance(given, str) and re.search(r"\]\s*,", given):
        raise InputError(f"{key.text} is {given[:60]!r}: a sweep varies single numbers, and not lists")
    if isinstance(given, str) and key.field == "flow" and (pair := _THOUSANDS.search(given)):
        _warn(f"{key.text} has {pair[0]}, which is read as two flows: put no comma in thousands")
    listed = given.strip().strip("[]").split(",") if isinstance(given, str) else given
    entries = fields.items(listed, key.text, limits.SWEEP_POINTS)
    _require_room(len(entries), room)
    return [key_value(entry, key) for entry in entries]


def _range(text: str, key: keys.Key, room: int) -> list[Fraction]:
    parts = text.split(":")
    if len(parts) != 3 or "," in text:
        raise InputError(f"{key.text} is {text[:60]!r}: give a range as START:STOP:COUNT, as in 0:1000:101")
    start, stop, count = _number(parts[0], key), _number(parts[1], key), exact(parts[2], "COUNT")
    # What was meant if the last number was taken for a step, as it is in range() and np.arange().
    steps = abs(stop - start) / count if count > 0 else Fraction(0)
    as_step = f"for steps of {shown(count)}, write {shown(start)}:{shown(stop)}:{steps + 1}"
    could_be_step = steps.denominator == 1 and steps > 1
    if count.denominator != 1 or count < (1 if start == stop else 2):
        raise InputError(
            f"{key.text} is {text[:60]!r}: the last number counts the points, both ends included, "
            f"so {as_step if could_be_step else 'give a whole number from 2'}"
        )
    _require_room(count.numerator, room)
    step = (stop - start) / max(count.numerator - 1, 1)
    # An odd distance between the points gives the slip away, but 0:1000:4 hardly means steps of 4.
    if could_be_step and 1000 % step.denominator and steps <= 20 * count:
        _warn(
            f"{key.text} gets {count} points, {abs(float(step)):.4g} apart, "
            f"because the last number is a count and not a step: {as_step}"
        )
    # Whole numbers over one denominator: adding up Fractions would cost as much as a capacity curve.
    scale = math.lcm(start.denominator, step.denominator)
    first, stride = int(start * scale), int(step * scale)
    return [Fraction(first + index * stride, scale) for index in range(count.numerator)]


def _require_room(count: int, room: int) -> None:
    if count > room:
        raise LimitError(f"the sweep has more points than the limit of {limits.SWEEP_POINTS:,}: take fewer")


def _warn(message: str) -> None:
    warnings.warn(message, ScenarioWarning, stacklevel=1)
