"""A scenario as the text of a TOML file, which reads back as the same scenario."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from textwrap import wrap
from typing import Any

from symgap.scenario.fields import printable, shown
from symgap.scenario.scenario import Scenario, to_tables

_DEFAULTS = {"minimum_headway": 0, "free_share": 1, "initial_queue": 0, "impatience": 1, "consistent": False}
_PROFILE_KEYS = (
    "name",
    "share",
    "merging_time",
    "critical_gaps",
    "probabilities",
    "weights",
    "impatience",
    "consistent",
)
_WIDTH = 110


def as_toml(scenario: Scenario, preface: Iterable[str], comment: Callable[[str], str]) -> str:
    """Write the paragraphs of the preface as comments, and then each key that differs from its default.

    `comment` gives the remark beside a key such as "major.flow" or "profiles.1.share".
    """
    lines = [f"# {line}" for paragraph in preface for line in wrap(printable(paragraph), _WIDTH)]
    for heading, path, table in _tables(scenario):
        given = {key: x for key, x in table.items() if x is not None and x != _DEFAULTS.get(key)}
        lines += ["", heading] * bool(given)
        lines += (f"{key} = {_value(x)}  # {printable(comment(f'{path}.{key}'))}" for key, x in given.items())
    return "\n".join(lines) + "\n"


def _tables(scenario: Scenario) -> Iterator[tuple[str, str, Mapping[str, Any]]]:
    """Each table's heading, the start of its keys, and its values."""
    tables = to_tables(scenario)
    yield "[major]", "major", tables["major"]
    if scenario.minor_flow is not None:
        yield (
            "[minor]",
            "minor",
            tables["minor"] | ({"platoon": None} if scenario.platoon.sizes == (1,) else {}),
        )
    for number, table in enumerate(tables["profiles"], 1):
        is_implied = table["weights"] or table["probabilities"] == [1]
        keys = (key for key in _PROFILE_KEYS if not (key == "probabilities" and is_implied))
        yield "[[profiles]]", f"profiles.{number}", {key: table[key] for key in keys}
    yield "[model]", "model", tables["model"]


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | Fraction):
        text = shown(Fraction(value))
        return text if "/" not in text and not text.startswith("about") else f'"{value}"'
    if isinstance(value, str):
        plain = (x if x.isprintable() and x not in '"\\' else _escaped(x) for x in value)
        return f'"{"".join(plain)}"'
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    table = value if isinstance(value, Mapping) else vars(value)
    return f"{{ {', '.join(f'{key} = {_value(x)}' for key, x in table.items() if x is not None)} }}"


def _escaped(letter: str) -> str:
    """TOML has no way to write half of a surrogate pair."""
    return (
        f"\\{letter}"
        if letter in '"\\'
        else f"\\U{0xFFFD if 0xD800 <= ord(letter) < 0xE000 else ord(letter):08X}"
    )
