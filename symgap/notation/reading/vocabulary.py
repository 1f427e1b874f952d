"""The paper's letters as LaTeX has them.

A letter is known by its name and by how many indices it has below and above, so that p_r is a share and
p_(i,k,r) the probability of a gap.
"""

from collections.abc import Container
from typing import NamedTuple

from symgap.notation import paper as n
from symgap.notation.reading.grammar import Chain, Item, listed, spelt
from symgap.notation.reading.signs import GREEK, PRIME


class LetterKey(NamedTuple):
    """What tells a letter from others: its name with any marks, and its numbers of indices."""

    name: str
    below: int = 0
    above: int = 0


FUNCTIONS = {
    LetterKey("p", 1): (n.p, 0),
    LetterKey("p", 3): (n.p, 0),
    LetterKey("u", 3): (n.u, 0),
    LetterKey("Delta", 1): (n.Delta, 0),
    LetterKey("T", 2): (n.T, 0),
    LetterKey("A"): (n.arrivals_pgf, 1),
    LetterKey("B"): (n.B, 1),
    LetterKey("X"): (n.X, 1),
    LetterKey("X arb"): (n.X_arbitrary, 1),
    LetterKey("A", 3, 3): (n.A, 1),
    LetterKey("A *", 3, 3): (n.A_first, 1),
    LetterKey("f", 3): (n.f, 1),
    LetterKey("G_tilde"): (n.G_all, 1),
    LetterKey("G_tilde", 3): (n.G, 2),
    LetterKey("G_tilde", 3, 3): (n.G_behind, 1),
    LetterKey("P", 3): (n.P, 0),
    LetterKey("pi", 3): (n.pi, 0),
}
"""Each letter of the model that has indices or variables, with the number of its variables."""
SHORTHAND = {LetterKey(name, 3): getattr(n, name) for name in ("u_bar", "f_bar", "pi_bar", "c")}
SHORTHAND |= {LetterKey(name, 3, 3): getattr(n, name) for name in ("v", "chi", "phi", "psi")}
CONSTANTS = {"lambda": n.lam, **{x.name: x for x in (n.q, n.s, n.y, n.z, n.t, n.x, n.g, n.N, n.M, n.R)}}
PARAMETERS = (n.q, n.lam, n.g, n.N, n.M, n.R)
"""The constants on which other letters depend without showing it."""
_RANDOM = (*(LetterKey(name, 1) for name in "XABJ"), LetterKey("G"))


def key_of(
    item: Item, defined: Container[LetterKey]
) -> tuple[LetterKey, tuple[Chain, ...], tuple[Chain, ...]]:
    """A letter's key, its indices, and what is left of its superscript as an exponent.

    The 1 of S_1 is part of the name, unless the model or the `defined` letters have an S with an index.
    """
    below, above, marks = listed(item.below), item.above, []
    if spelt(above) == "a r b":
        marks, above = ["arb"], ()
    elif (first := above[0].items if len(above) == 1 else ()) and first[0].text in ("*", "arb"):
        marks, above = [first[0].text], (Chain.of(*first[1:]),) * bool(first[1:])
    upper = listed(above) if len(listed(above)) > 1 else ()
    words = [x for x in below if len(x.items) == 1 and _is_a_word(x.items[0])]
    indexed = LetterKey(item.text, 1)
    if spelt(below).isdigit() and not (indexed in defined or is_of_the_model(indexed)):
        words = [*below]
    below = tuple(x for x in below if x not in words)
    key = LetterKey(" ".join([item.text, *marks, *map(spelt, words)]), len(below), len(upper))
    return key, (*below, *upper), () if upper else above


def _is_a_word(item: Item) -> bool:
    return item.kind == "LETTER" and len(item.text.rstrip(PRIME)) > 1 and item.text not in GREEK


def is_of_the_model(key: LetterKey) -> bool:
    """Whether the model gives this letter its meaning, so that an author cannot define it."""
    return (
        key in FUNCTIONS
        or key.name in ("E", "Pr")
        or key == LetterKey("e")
        or key in _RANDOM
        or (key.name in CONSTANTS and not key.below)
    )
