"""What several claims have in common: how a formula is taken from its LaTeX, and some words."""

from typing import TypedDict

from sympy import Eq, Tuple

from symgap.notation.paper import equation
from symgap.notation.reading.document import LatexSource
from symgap.notation.reading.equations import PaperReader
from symgap.notation.reading.grammar import parsed
from symgap.notation.reading.signs import signs_of
from symgap.notation.reading.statements import statements_of
from symgap.verification.proof.problem import ProofProblem

EVERY_INDEX = "All indices in their ranges"
NO_DRIVER_DROPPED = "the N attempts suffice for every driver (see attempts-suffice)"


class Printed(TypedDict):
    """The formulas of a claim, and the definitions of the shorthand in them."""

    formulas: tuple[Eq, ...]
    where: tuple[Eq, ...]


def printed(latex: str) -> Printed:
    """The equations in some LaTeX. A chain a = b = c gives a = b and a = c."""
    reader, formulas = PaperReader(), []
    (display,) = LatexSource.of_text(f"$${latex}$$").mathematics
    for statement in statements_of(signs_of(display.tokens)):
        left, *others = (reader.value(parsed(side, 1), 1) for side in statement.sides)
        formulas += [equation(left, right) for right in others]
    return {"formulas": tuple(formulas), "where": tuple(ProofProblem((Tuple(*formulas), Tuple())).shorthand)}
