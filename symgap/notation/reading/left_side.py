"""The left side of a formula for `check`. It is not compared, so it may only name what is checked."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from symgap.notation.reading.document import unreadable
from symgap.notation.reading.signs import FUNCTIONS, Sign
from symgap.notation.reading.spelling import plain_names
from symgap.notation.reading.statements import text_of

_ARITHMETIC = ("NUMBER", "SIGN", "TIMES", "SLASH", "FRACTION", "ROOT", "BIG")
_STATISTICS = {"variance": "var", "v": "var", "std": "sd", "stdev": "sd", "e": "E"}


class _Shape(NamedTuple):
    """What a left side does to its letter: a `statistic`, such as E or var, and the `powers` in it."""

    statistic: str
    powers: frozenset[str]


def require_name(left: Sequence[Sign], own: Sequence[Sign], parameters: Collection[str]) -> None:
    """Refuse a left side such as 1/C or E[W²], unless it is the quantity's `own` or has the same shape."""
    if text_of(left) == text_of(own):
        return
    shape, expected = _shape(left, parameters), _shape(own, ()) or _Shape("", frozenset())
    # A letter may stand for any quantity, and its square for a second moment or a variance.
    powers = expected.powers | {"2"} if expected.statistic == "var" else expected.powers
    if shape is None or (shape != expected if shape.statistic else not shape.powers <= powers):
        raise unreadable(
            left[0].line,
            f"the left side {text_of(left)[:40]} is no name for the quantity that is checked: "
            "solve for that quantity, or leave the left side out",
        )


def _shape(signs: Sequence[Sign], parameters: Collection[str]) -> _Shape | None:
    """The shape of a name, which may have scripts and arguments. Anything with arithmetic in it has none."""
    statistic, scripts, script, depth, brackets, names = "", list[str](), "", 0, 0, ""
    for sign, after in zip(signs, [*signs[1:], None], strict=True):
        is_parameter = plain_names(sign.text) in parameters and not (after and after.kind == "BELOW")
        if script:
            depth += (sign.kind == "BEGIN") - (sign.kind == "END")
            scripts[-1] += sign.text * (script == "ABOVE" and sign.kind not in ("BEGIN", "END"))
            script *= bool(depth)
        elif sign.kind in ("ABOVE", "BELOW"):
            script, scripts = sign.kind, [*scripts, ""]
        elif sign.kind in _ARITHMETIC or sign.text in FUNCTIONS or (is_parameter and not brackets):
            return None
        elif sign.kind in ("OPEN", "CLOSE"):
            brackets += 1 if sign.kind == "OPEN" else -1
        elif sign.kind in ("LETTER", "NAME") and not brackets:
            names += sign.text
        elif sign.kind == "LETTER" and not is_parameter:
            # Brackets round parameters hold arguments. Round any other letter, they are a statistic's.
            statistic = _STATISTICS.get(names.lower(), names.lower())
    marks = {x for x in scripts if x and not statistic and not x.lstrip("-")[:1].isdigit()}
    return _Shape(statistic, frozenset(x if x[-1].isdigit() else "s" for x in {*scripts} - marks if x))
