"""Dotted keys, such as `profiles.truck.impatience`, that read and change the tables of a scenario."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from symgap.errors import InputError, excerpt
from symgap.scenario import fields, schema, toml
from symgap.scenario.families import FAMILIES
from symgap.scenario.fields import printable, suggestion
from symgap.scenario.law import GapLaw

Tables = dict[str, Any]
"""A scenario as the nested tables of its file."""
Steps = tuple[str | int, ...]
"""The way to one value in the tables. A number is the index in a list."""

_PLAIN_KEYS = [key for table in ("major", "minor", "model") for key in schema.dotted_keys([table])]
REUSE_RULES = ("limited", "full")
"""The words that `model.reuse` takes."""
_WORDS = {
    "reuse": REUSE_RULES,
    "free_share": ("tanner",),
    "consistent": ("true", "false"),
    "law": (*FAMILIES,),
}
TABLES = ("platoon", "regimes", "process")
"""The fields that hold a table of further keys."""
_OPTIONAL = (*TABLES, *schema.MajorTable.model_fields.keys() - {"flow"}, *schema.ModelTable.model_fields)
_OPTIONAL += ("name", "probabilities", "weights", "minimum", "initial_queue")


@dataclass(frozen=True)
class Key:
    """A dotted key, with the places that it names in one scenario. `field` is its last word."""

    text: str
    """The standard spelling."""
    paths: tuple[Steps, ...]
    """The steps to each value that it names. There are several for `profiles.*`."""
    field: str

    @property
    def words(self) -> tuple[str, ...]:
        """The words that it may have in place of a number. "none" leaves it out."""
        is_optional = self.field in _OPTIONAL and isinstance(self.paths[0][-1], str)
        words = _WORDS.get(self.field, ())
        return (*words, "none") if is_optional or self.text == "minor.flow" else words


def resolve(tables: Tables, key: str) -> Key:
    """Find what the key names. Profiles and the entries of lists are counted from 1."""
    if not isinstance(key, str):
        raise InputError(f'the key is {excerpt(key)}: give text, such as "major.flow"')
    parts = [part.strip() for part in key.split(".")]
    positions: list[int] = []
    while len(parts) > 2 and re.fullmatch("[0-9]{1,9}", parts[-1]):
        positions.insert(0, int(parts.pop()))
    steps = [schema.folded(part) for part in parts]
    heads: list[Steps]
    if steps[0] == "profiles" and len(parts) > 2:
        depth = 2 if steps[-2] == "critical_gaps" and len(parts) > 3 else 1
        if steps[-1] not in (schema.LawTable if depth > 1 else schema.ProfileTable).model_fields:
            raise InputError(schema.unknown_key(["profiles", *parts[1:-depth], *steps[-depth:-1]], steps[-1]))
        label = ".".join(key.strip().split(".")[1 : len(parts) - depth]).strip()
        indices = _profiles(tables, label, key)
        heads = [("profiles", index, *steps[-depth:]) for index in indices]
        if depth > 1 and not all(isinstance(_at(tables, head[:-1]), dict) for head in heads):
            raise InputError(
                f"{printable(key[:80])} is a parameter of a law, but critical_gaps is a list there: "
                "give the number of a gap, or set critical_gaps to a whole law"
            )
        name = str(tables["profiles"][indices[0]]["name"])
        label = name if name.lower() == label.lower() else label
        # The spelling goes into CSV headers and messages, where an odd name could pass for something else.
        steps[1:-depth] = [label if re.fullmatch(r"[\w -]+|\*", label) else str(indices[0] + 1)]
    elif ".".join(steps) in _PLAIN_KEYS:
        heads = [tuple(steps)]
    else:
        raise InputError(f"{printable(key[:80])} is not a known key: {_mend(tables, steps)}")
    paths = tuple((*head, *_entry(_at(tables, head), positions, key)) for head in heads)
    return Key(".".join([*steps, *map(str, positions)]), paths, steps[-1])


def read(tables: Tables, key: str) -> Any:
    """Return the value that the key names: a number, a tuple, or None if it is not set."""
    first, *others = (value_at(tables, path) for path in resolve(tables, key).paths)
    if any(other != first for other in others):
        raise InputError(f"{printable(key)} differs between the profiles: name one of them in place of *")
    return first


def value_at(tables: Tables, path: Steps) -> Any:
    """Return the value at one path. A list becomes a tuple, or its entry if it has only one."""
    if path[-1] == "minimum" and _at(tables, path) is None:
        path = (*path[:2], "merging_time")  # A law's default.
    return _frozen(_at(tables, path))


def change(tables: Tables, changes: Mapping[str, object], *, rescale: bool) -> None:
    """Set each key in turn.

    With `rescale`, the unchanged shares or probabilities are scaled to keep their sum at 1, and the rates of
    a phase of `major.process` are adjusted to keep theirs at 0.
    """
    changed: set[Steps] = set()
    had_weights = [profile["weights"] is not None for profile in tables["profiles"]]
    for text, given in changes.items():
        key = resolve(tables, text)
        for path in key.paths:
            _write(tables, path, _parsed(given, key))
            changed.add(path)
    for index, profile in enumerate(tables["profiles"]):
        given = {
            path[2] for path in changed if path[:2] == ("profiles", index) and profile[path[2]] is not None
        }
        if isinstance(profile["critical_gaps"], dict | GapLaw):
            # A law that takes the place of a list takes that of its probabilities too.
            profile.update(dict.fromkeys({"probabilities", "weights"} - given))
        # Weights and probabilities say the same thing, so the one that is set replaces the other.
        if "probabilities" not in given and (had_weights[index] or "weights" in given):
            profile["probabilities"] = None
        elif "weights" not in given:
            profile["weights"] = None
    for path in changed:
        if rescale and path[:2] == ("major", "process") and len(path) == 5:
            _rebalance(tables, path[3], changed)
        elif rescale:
            _rescale(tables, path, changed)
        has_probabilities = any("probabilities" in other and other[:2] == path[:2] for other in changed)
        if path[-1] in ("critical_gaps", "sizes") and not has_probabilities:
            _forget_equal_probabilities(_at(tables, path[:-1]))


def profile_index(profiles: Iterable[Any], label: str) -> int:
    """The place of the profile with this name, or with this number from 1."""
    found = _profiles({"profiles": [{"name": each.name} for each in profiles]}, label, f"profiles.{label}")
    if label == "*" and len(found) > 1:
        raise InputError("profiles.* is several profiles: give the name or the number of one")
    return found[0]


def _profiles(tables: Tables, label: str, key: str) -> list[int]:
    names = [str(profile["name"] or "") for profile in tables["profiles"]]
    exact = [index for index, name in enumerate(names) if name and name == label]
    found = exact or [index for index, name in enumerate(names) if name and name.lower() == label.lower()]
    if len(found) > 1:
        raise InputError(f"{printable(key)}: several profiles have that name, so give a number from 1")
    numbers = [str(index) for index in range(1, len(names) + 1)]
    if found and label in numbers and found != [numbers.index(label)]:
        raise InputError(f"{printable(key)}: {label} is one profile's name and another's number: rename it")
    if found or label in numbers:
        return found or [numbers.index(label)]
    if label == "*":
        return list(range(len(names)))
    known = [printable(name) for name in names if name] + numbers
    raise InputError(f"{printable(key[:80])} names no profile of this scenario: {suggestion(label, known)}")


def _entry(value: object, positions: list[int], key: str) -> list[int]:
    if len(positions) == 2 and positions[0] == 1 and isinstance(value, list) and not fields.is_list(value[0]):
        positions = positions[1:]  # A single row is also the row of attempt 1.
    for position in positions:
        if value is None:
            raise InputError(f"{printable(key)} is an entry of a list that is not set: set the list first")
        if not isinstance(value, list):
            raise InputError(f"{printable(key)} numbers an entry of what is not a list: leave the number out")
        if not 1 <= position <= len(value):
            raise InputError(f"{printable(key)} has no entry {position}: give one from 1 to {len(value)}")
        value = value[position - 1]
    return [position - 1 for position in positions]


def _mend(tables: Tables, steps: list[str]) -> str:
    label = printable(str(tables["profiles"][0]["name"] or 1))
    known = [*_PLAIN_KEYS, *(f"profiles.{label}.{field}" for field in schema.ProfileTable.model_fields)]
    same_field = [key for key in known if key.endswith(f".{steps[-1]}")]
    if len(same_field) == 1 or (same_field and len(steps) == 1):
        return f"did you mean {' or '.join(same_field)}?"
    return suggestion(".".join(steps), known)


def _at(tables: Tables, path: Steps) -> Any:
    value: Any = tables
    for step in path:
        if isinstance(step, int):
            value = value[step] if isinstance(value, list) and step < len(value) else None
        else:
            value = value.get(step) if isinstance(value, dict) else None
    return value


def _frozen(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    return _frozen(value[0]) if len(value) == 1 else tuple(map(_frozen, value))


def _thawed(value: Any, depth: int = 3) -> Any:
    """A copy that later keys can change without touching the caller's lists."""
    if isinstance(value, Mapping) and depth:
        return {schema.folded(excerpt(key)): _thawed(entry, depth - 1) for key, entry in value.items()}
    if isinstance(value, list | tuple) and value and depth:
        return [_thawed(entry, depth - 1) for entry in value]
    return tuple(value) if isinstance(value, list) else value


def _parsed(given: object, key: Key) -> object:
    if isinstance(given, str):
        given = given.strip()
        if given.startswith(("{", '"', "'")) or (given.startswith("[") and key.field != "name"):
            # A shell strips the quotes that TOML needs around 1/3, 90% and 4 s.
            quoted = re.sub(r"(?<=[\[,=])\s*(-?[\d.]+(?:/[\d.]+|%| ?[A-Za-z]+\b(?![-+])))", r'"\1"', given)
            quoted = re.sub(r"(?<=law)\s*=\s*([A-Za-z-]+)", r'="\1"', quoted)
            with fields.prefixed(f"{printable(key.text)}: "):
                given = toml.parse(f"value = {quoted}")["value"]
        elif given.lower() == "none" and key.field != "name":
            given = None
    if given is None and "none" not in key.words:
        raise InputError(f"{printable(key.text)} cannot be left out: give a number")
    return _thawed(given)


def _write(tables: Tables, path: Steps, value: object) -> None:
    parent: Any = tables
    for step in path[:-1]:
        if isinstance(step, str) and not isinstance(parent.get(step), dict | list):
            parent[step] = {}
        parent = parent[step]
        if step in TABLES and not isinstance(parent, dict):
            raise InputError(f"{_spelt(path[:2])} is a list: give a table of its keys, in braces")
    if path[-1] == "geometric_mean":
        parent.clear()
    elif path[:2] == ("minor", "platoon") and len(path) == 3:
        parent.pop("geometric_mean", None)
    parent[path[-1]] = value


def _rescale(tables: Tables, path: Steps, changed: set[Steps]) -> None:
    group: list[Steps]
    if path[-1] == "share":
        group = [("profiles", index, "share") for index in range(len(tables["profiles"]))]
    elif "probabilities" in path[:-1] and not fields.is_list(_at(tables, path)):
        group = [(*path[:-1], index) for index in range(len(_at(tables, path[:-1]) or ()))]
    else:
        return
    values = {member: fields.proportion(_at(tables, member), _spelt(member)) for member in group}
    free = [member for member in group if member not in changed]
    rest = 1 - sum(value for member, value in values.items() if member in changed)
    if len(group) == 1 and rest:
        raise InputError(f"{_spelt(path)} is the only one of its kind, so it must be 1")
    total = sum(values[member] for member in free)
    for member in free if rest >= 0 else ():
        _write(tables, member, rest * (values[member] / total if total else Fraction(1, len(free))))


def _rebalance(tables: Tables, phase: str | int, changed: set[Steps]) -> None:
    """D0's diagonal follows the other rates of its phase. If it is changed itself, they are scaled to it."""
    rows = [("major", "process", name, phase) for name in ("D0", "D1")]
    group: list[Steps] = [(*row, index) for row in rows for index in range(len(_at(tables, row) or ()))]
    rates = {path: fields.number(_at(tables, path), _spelt(path), signed=True) for path in group}
    diagonal: Steps = (*rows[0], phase)
    free = [path for path in group if (path not in changed if diagonal in changed else path == diagonal)]
    if total := sum(rates[path] for path in free):
        for path in free:
            _write(tables, path, rates[path] * (1 - sum(rates.values()) / total))


def _spelt(path: Steps) -> str:
    return ".".join(str(step + 1) if isinstance(step, int) else step for step in path)


def _forget_equal_probabilities(table: Tables | None) -> None:
    """Equal probabilities are the default, and so follow a row that changes its length."""
    row = table.get("probabilities") if table else None
    if table and isinstance(row, list) and all(p == Fraction(1, len(row)) for p in row):
        del table["probabilities"]
