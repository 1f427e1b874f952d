"""Formulas as text and as LaTeX, through sympy's printers."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from sympy import Add, Basic, Expr, Symbol, preorder_traversal
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from symgap.formulas.program import Program, xi

# The nodes of a sum above which LaTeX breaks it over several lines.
_LINE = 70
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


class _Latex(PositiveFirst, LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, expr: Symbol, style: str = "plain") -> str:
        stem, *indices = expr.name.split("_")
        letter, *marks = (super(_Latex, self)._print_Symbol(Symbol(name)) for name in (stem, *indices))
        letter = r"\lambda" if stem == "lam" else letter
        return f"{letter}_{{{','.join(marks)}}}" if marks else str(letter)


def text(expression: Basic) -> str:
    """In sympy's syntax."""
    return str(_Text(None if is_short(expression, _SORTED) else "none").doprint(expression))


def latex(expression: Basic) -> str:
    return str(_Latex().doprint(expression))


def text_lines(program: Program, name: str) -> list[str]:
    lines = [f"{name} = {text(program.value)}"]
    definitions = [
        f"  {part.symbol} = {text(part.definition)}" + (f"    # {part.meaning}" if part.meaning else "")
        for part in program.parts
    ]
    if program.root_equation is not None:
        definitions.append(f"  {xi} is the one root in (-1, 1) of {text(program.root_equation)} = 0")
    return [*lines, "where", *definitions] if definitions else lines


def latex_block(program: Program, name: str, conditions: Iterable[Basic]) -> str:
    """An `aligned` environment of amsmath."""
    rows = [f"{name} &= {_broken(program.value)}"]
    definitions = [f"{latex(part.symbol)} &= {_broken(part.definition)}" for part in program.parts]
    if program.root_equation is not None:
        definitions.append(rf"0 &= {_broken(program.root_equation)}, \quad -1 < \xi < 1")
    rows += [rf"\text{{where}} \quad {row}" for row in definitions[:1]] + definitions[1:]
    if region := r", \; ".join(map(latex, conditions)):
        rows.append(rf"\text{{for}} \quad & {region}")
    return "\n".join([r"\begin{aligned}", " \\\\\n".join(rows), r"\end{aligned}"])


def _broken(expression: Expr) -> str:
    """A long sum with a term on each line, also where it has a factor in front."""
    if is_short(expression, _LINE):
        return latex(expression)
    if isinstance(expression, Add):
        first, *others = map(latex, ordered_terms(expression))
        signed = (term if term.startswith("-") else f"+ {term}" for term in others)
        return " \\\\\n& \\quad ".join([first, *signed])
    longest = max(expression.args, key=lambda factor: factor.count_ops())
    if expression.is_Mul and isinstance(longest, Add):
        front = expression.func(*(factor for factor in expression.args if factor is not longest))
        shown = rf"\left({latex(front)}\right)" if front.is_Add else "-" if front == -1 else latex(front)
        return rf"{shown} \Big( {_broken(longest)} \Big)"
    return latex(expression)
