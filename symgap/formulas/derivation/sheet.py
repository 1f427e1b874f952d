"""What general formulas are written in: terms with their letters and meanings, and a sheet of definitions.

As in `symbolic.streams`, a vector or a matrix is an expression that does not commute. A defined quantity
is a sympy function of its indices and variables, such as F(i, r, s).
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any

from sympy import Expr, Function, Symbol

from symgap.errors import SymgapError
from symgap.notation.letters import Label, Letter
from symgap.notation.program import Part
from symgap.symbolic.symbols import J, M, N, R, i, j, k, r, s, z

GAPS, RETRIES, PROFILES, SIZES = (k, 1, M), (i, 2, N), (r, 1, R), (j, 1, J)
TYPES = (GAPS, (i, 1, N), PROFILES)


class Topic(Enum):
    """What a group of definitions is for, as the sentence that opens it. Pages have them in this order."""

    RESULT = "The result rests on the moments of one distribution."
    SOJOURN = "The leader of a platoon waits for the queue that he finds, and his followers wait for him."
    LENGTH = "The queue length solves system (3.8)."
    SERVICE = "A service starts behind a queue, or without one."
    TOTAL = "The saturation fixes how often the queue is empty."
    STATIONARY = "The kernel at {s = 0} gives the outcomes in a queue that never empties."
    BOUNDARY = "The solution of (3.8) has no pole in the unit disk, which fixes its right-hand side."
    IDLE = "A driver who finds no queue has only what is left of the lag, as in Theorem 1."
    PLATOONS = "Vehicles arrive in platoons."
    KERNEL = (
        "The service kernel of (3.8) is a product {U V}. The factor {'U'} takes a lag to an outcome of the "
        "first attempt, and {'V'} takes that outcome to the type of the driver."
    )
    RENEWAL = "Service times are independent of each other."
    SCANNING = "A driver scans for a gap until an attempt succeeds."
    LAG = "In a queue that never empties, each driver starts with the lag of the driver ahead (Lemma 2)."
    RETRIES = "A driver whose first attempt has failed makes retries."
    ATTEMPTS = "An attempt succeeds if the major road stays clear for the critical gap."
    STREAM = "The major stream enters through a few factors."
    STEPS = "Some steps of the calculation have names of their own."

    def term(self, name: str, latex: str, meaning: str, *arguments: Symbol, **options: Any) -> "Term":
        """A term of this topic. Arguments that are integers are its indices, and K_sat has the mark "sat"."""
        latex, _, mark = latex.partition("_")
        indices = tuple(x for x in arguments if x.is_integer)
        mark = rf"\mathrm{{{mark}}}" if mark.isalpha() else mark
        return Term(
            name, latex, meaning, indices, arguments[len(indices) :], mark=mark, topic=self, **options
        )

    def transform(self, name: str, latex: str, time: str, *arguments: Symbol, **options: Any) -> "Term":
        """The term for the Laplace–Stieltjes transform of a time. Its last argument, s, is implied."""
        return self.term(name, latex, f"transform of {time}", *arguments, s, time=time, **options)


@dataclass(frozen=True, kw_only=True)
class Term(Letter):
    """The letter of a quantity that a derivation defines, with what is needed to name its moments."""

    topic: Topic
    time: str = ""
    """If it is a transform, the time whose transform it is. Its derivatives are then moments."""
    at_zero: str = ""
    """What its value at s = 0 is, if there are better words for that."""
    moments: str = ""
    """The letter of its moments, if they have one of their own."""
    origin: "Term | None" = None
    """If it is a derivative, the function that it is a derivative of."""
    is_brief: bool = False
    """Whether an explicit formula writes it out where it is as short as 1 − x, or is used only once."""

    @property
    def variable(self) -> Symbol | None:
        """s or z, if it is a function of one of them. That is then its last argument."""
        return next((x for x in self.variables if x in (s, z)), None)

    def symbol(self, *, commutative: bool) -> Expr:
        """The quantity as a function of its own arguments, or as a symbol if it has none."""
        if not self.arguments:
            return Symbol(self.name, commutative=commutative)
        return Function(self.name, commutative=commutative)(*self.arguments)


def term_of(part: Part) -> Term | None:
    """The term that a part defines, or None if it is an input."""
    return part.label.letter if part.label and isinstance(part.label.letter, Term) else None


def require_shape(holds: object, what: str) -> None:
    """Stop where `symgap.symbolic` no longer has the form that the derivation builds on."""
    if not holds:
        raise SymgapError(f"there is no formula, because {what}: use solve")


class Sheet:
    """The definitions made so far, by name. Each is in terms of earlier ones, and perhaps of itself."""

    def __init__(self) -> None:
        self.parts: dict[str, Part] = {}
        self.terms: dict[str, Term] = {}

    def define(self, term: Term, formula: Expr, *, is_number: bool = False) -> Expr:
        """The symbol of a new quantity. `is_number` says that its rows and columns multiply to a number."""
        symbol = term.symbol(commutative=is_number or bool(formula.is_commutative))
        self.parts[term.name], self.terms[term.name] = Part(symbol, formula, Label.of(term)), term
        return symbol

    def recurrence(self, term: Term, formula: Callable[[Function], Expr], *, is_number: bool) -> Expr:
        """The symbol of a new quantity, whose formula is given as a function of the quantity itself."""
        return self.define(term, formula(term.symbol(commutative=is_number).func), is_number=is_number)

    @property
    def definitions(self) -> dict[Expr, Expr]:
        """The formula for each symbol."""
        return {part.symbol: part.definition for part in self.parts.values()}
