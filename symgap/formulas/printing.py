"""Formulas as text, through sympy's printer."""

from itertools import islice
from typing import Any

from sympy import Add, Basic, Expr, preorder_traversal
from sympy.printing.str import StrPrinter

from symgap.formulas.program import Program, xi

# Sorting the terms of a larger expression takes longer than deriving it.
_SORTED = 5_000


def is_short(expression: Basic, nodes: int = 5) -> bool:
    """Whether it has at most so many nodes. The default is that of exp(-q*u), which needs no name."""
    return next(islice(preorder_traversal(expression), nodes, None), None) is None


def ordered_terms(total: Expr, order: str | None = None) -> list[Expr]:
    """The terms of a sum in sympy's order, but for a positive one in front."""
    terms = list(total.args if order == "none" else total.as_ordered_terms())
    first = next((term for term in terms if not term.as_coeff_Mul()[0].is_negative), terms[0])
    return [first, *(term for term in terms if term is not first)]


class PositiveFirst:
    """Makes a printer of sympy's write u − Δ rather than −Δ + u."""

    order: str | None

    def _print_Add(self, expr: Expr, order: str | None = None) -> str:
        total = Add(*ordered_terms(expr, order or self.order), evaluate=False)
        return str(super()._print_Add(total, order="none"))  # type: ignore[misc]


class _Text(PositiveFirst, StrPrinter):  # type: ignore[misc]
    """Remembers what it has printed, since a formula that is written out repeats its parts."""

    def __init__(self, order: str | None) -> None:
        super().__init__({"order": order})
        self._printed: dict[Basic, str] = {}

    def _print(self, expr: Basic, **settings: Any) -> str:
        if expr not in self._printed:
            self._printed[expr] = super()._print(expr, **settings)
        return self._printed[expr]


def text(expression: Basic) -> str:
    """The expression in sympy's syntax."""
    return str(_Text(None if is_short(expression, _SORTED) else "none").doprint(expression))


def text_lines(program: Program, name: str) -> list[str]:
    """A line for the formula with this name, and one for each of its parts."""
    lines = [f"{name} = {text(program.value)}"]
    definitions = [
        f"  {part.symbol} = {text(part.definition)}" + (f"    # {part.meaning}" if part.meaning else "")
        for part in program.parts
    ]
    if program.root_equation is not None:
        definitions.append(f"  {xi} is the one root in (-1, 1) of {text(program.root_equation)} = 0")
    return [*lines, "where", *definitions] if definitions else lines
