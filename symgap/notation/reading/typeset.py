"""A tree that has been read, as LaTeX again. It has only the grammar's signs, so it is safe to run."""

import re
from collections.abc import Sequence
from itertools import pairwise

from symgap.notation.latex import bracketed
from symgap.notation.lines import BETWEEN_FACTORS, BETWEEN_TERMS, unmarked
from symgap.notation.reading.grammar import Chain, Item
from symgap.notation.reading.signs import FUNCTIONS, GREEK, PRIME

_RELATIONS = {"<=": r"\le", ">=": r"\ge", "!=": r"\neq", "in": r"\in", "to": r"\to", "approx": r"\approx"}
_BRACKETS = {"(": "()", "[": "[]", "|": "||", "{": (r"\{", r"\}")}
_COMMANDS = (*FUNCTIONS, *GREEK, "sum", "prod", "int", "lim", "infty", "dots")


def typeset(chain: Chain) -> str:
    """The chain, with the marks at which `lines.rows` may break it. Its first side may be empty."""
    sides = [
        f" {BETWEEN_TERMS}".join(f"{'+-'[sign < 0]} {_product(items)}" for sign, items in side).removeprefix(
            "+ "
        )
        for side in chain.sides
    ]
    links = (
        f" {BETWEEN_TERMS}{_RELATIONS.get(x, x)} {side}"
        for x, side in zip(chain.relations, sides[1:], strict=True)
    )
    return sides[0] + "".join(links)


def _product(items: Sequence[Item]) -> str:
    text = _item(items[0])
    for before, item in pairwise(items):
        # What follows a sum sign, or is a letter's argument, stays on its row.
        is_tied = (
            before.kind in ("BIG", "TIMES", "SLASH") or item.kind in ("TIMES", "SLASH") or before.text == "d"
        )
        is_tied |= before.kind == "LETTER" and item.kind == "OPEN"
        text += " " + BETWEEN_FACTORS * (not is_tied) + (r"\cdot" if item.kind == "TIMES" else _item(item))
    return text


def _list(chains: Sequence[Chain]) -> str:
    return ", ".join(map(typeset, chains))


def _item(item: Item) -> str:
    if item.kind in ("OPEN", "ABSOLUTE"):
        inside = _list(item.inside) + rf" \mid {_list(item.given)}" * bool(item.given)
        has_events = item.given or any(chain.relations for chain in item.inside)
        base = bracketed(unmarked(inside) if has_events else inside, _BRACKETS[item.text])
    elif item.inside:
        command = {"FRACTION": r"\frac", "ROOT": r"\sqrt", "BEGIN": ""}.get(item.kind, f"\\{item.text}")
        groups = map(typeset, item.inside) if item.kind == "FRACTION" else [_list(item.inside)]
        base = command + "".join(f"{{{unmarked(x)}}}" for x in groups)
        # Braces that only group would let a script of the contents meet one of their own.
        base = bracketed(base) if item.kind == "BEGIN" and (item.below or item.above) else base
    else:
        base = r"\mathbb{E}" if item.text == "E" and not item.below else _letter(item.text)
    scripts = (("_", item.below), ("^", item.above))
    return base + "".join(f"{sign}{{{_small(_list(script))}}}" for sign, script in scripts if script)


def _small(latex: str) -> str:
    return re.sub(r"\\[Bb]igg?[lr]", "", unmarked(latex))


def _letter(name: str) -> str:
    base, _, accent = name.rpartition("_")
    if not base and PRIME in name:
        return "{" + name.replace(PRIME, "'") + "}"
    if base:
        return rf"\{accent}{{{_letter(base)}}}"
    if match := re.fullmatch("(cal|bold)([a-zA-Z])", name):
        return rf"\math{match[1].replace('bold', 'bf')}{{{match[2]}}}"
    if name in _COMMANDS:
        return f"\\{name}"
    return r"\mathbb{P}" if name == "Pr" else rf"\mathrm{{{name}}}" if name[1:].isalpha() else name
