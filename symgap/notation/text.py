"""Formulas as plain text: in sympy's syntax for programs to read, and in the paper's signs for people."""

from decimal import Decimal
from itertools import islice
from typing import Any

from sympy import Add, Basic, Expr, Rational, preorder_traversal
from sympy.printing.str import StrPrinter

from symgap.notation.letters import Spelt, Words, written
from symgap.notation.operators import differs, exceeds, expectation
from symgap.symbolic.symbols import lam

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


def plain(sentence: Words) -> str:
    """A sentence, with its mathematics in sympy's syntax."""

    def mathematics(x: Basic | Spelt) -> str:
        return x.text if isinstance(x, Spelt) else " = ".join(map(text, x.args if x.is_Equality else [x]))

    return written(sentence, str, mathematics)


def short_decimal(number: Rational) -> str | None:
    """The number as a decimal, if it has at most six places."""
    return str(Decimal(number.p) / number.q) if 10**6 % number.q == 0 else None


class _Signs(StrPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: Any) -> str:
        return "λ" if symbol == lam else str(symbol.name)

    def _print_Rational(self, number: Rational) -> str:
        return short_decimal(number) or str(number)

    def _print_Relational(self, relation: Any) -> str:
        sign = {"==": "=", "<=": "≤", ">=": "≥"}.get(relation.rel_op, relation.rel_op)
        return f"{self._print(relation.lhs)} {sign} {self._print(relation.rhs)}"

    def _print_Abs(self, value: Expr) -> str:
        return f"|{self._print(value.args[0])}|"

    def _print_Function(self, call: Any) -> str:
        parts = [self._print(argument) for argument in call.args]
        if sign := {differs: "≠", exceeds: ">"}.get(call.func):
            return f"1{{{parts[0]}{sign}{parts[1]}}}"
        return f"E[{parts[0]}]" if call.func == expectation else f"{call.func.__name__}({','.join(parts)})"

    def _print_Sum(self, whole: Any) -> str:
        sign = {"Sum": "Σ", "Product": "Π", "Integral": "∫"}[type(whole).__name__]
        ranges = (f"{self._print(a)}={self._print(b)}..{self._print(c)}" for a, b, c in whole.limits[::-1])
        return f"{sign}[{','.join(ranges)}]({self._print(whole.function)})"

    _print_Product = _print_Integral = _print_Sum


def in_signs(formula: Basic) -> str:
    """One line of text with the paper's signs.

    >>> from sympy import Sum
    >>> from symgap.symbolic.symbols import M, k
    >>> in_signs(Sum(lam * k**2, (k, 1, M)))
    'Σ[k=1..M](k^2*λ)'
    """
    return str(_Signs().doprint(formula)).replace("**", "^")
