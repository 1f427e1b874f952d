"""The paper's letters, under the names that they had in release 1.1.0.

They live in `symgap.notation.paper`.
"""

from typing import Any, NamedTuple

from symgap.notation import paper

__all__ = paper.__all__


class Typesetting(NamedTuple):
    """A letter in LaTeX, whose first `below` arguments are a subscript and next `above` a superscript."""

    latex: str
    below: int
    above: int


def __getattr__(name: str) -> Any:
    if name == "TYPESETTING":
        return {x.name: Typesetting(x.latex, len(x.indices), len(x.upper)) for x in paper.LETTERS.values()}
    return getattr(paper, name)
