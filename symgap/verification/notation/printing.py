"""Formulas in the paper's notation, as text and as LaTeX."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from sympy import Basic, Expr, Rational
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symgap.verification.notation import letters


def text(formula: Basic) -> str:
    """One line of plain text.

    >>> from symgap.verification.notation.letters import M, k, lam, over_types, p, r, Sum
    >>> text(Sum(lam * p(1, k, r) ** 2, (k, 1, M)))
    'Σ[k=1..M](λ*p(1,k,r)^2)'
    """
    return str(_PaperText().doprint(formula)).replace("**", "^")


def lines(formulas: Sequence[Relational]) -> Iterator[str]:
    """The formulas as text. A chain of equations names its left side once."""
    for before, formula in zip((None, *formulas), formulas, strict=False):
        chained = formula.is_Equality and before is not None and before.lhs == formula.lhs
        yield f"= {text(formula.rhs)}" if chained else text(formula)


def latex(formula: Basic) -> str:
    """The formula in LaTeX, with subscripts and superscripts where the paper has them."""
    names = {
        letters.lam: r"\lambda",
        letters.alpha: r"\alpha",
        letters.mean_platoon: r"\mathbb{E}[B]",
        letters.C_true: r"C_{\mathrm{true}}",
    }
    return str(_PaperLatex({"symbol_names": names}).doprint(formula))


def _decimal(number: Rational) -> str | None:
    return str(Decimal(number.p) / number.q) if 10**6 % number.q == 0 else None


class _PaperText(StrPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: Any) -> str:
        return "λ" if symbol == letters.lam else str(symbol.name)

    def _print_Rational(self, number: Rational) -> str:
        return _decimal(number) or str(number)

    def _print_Relational(self, relation: Any) -> str:
        sign = {"==": "=", "<=": "≤", ">=": "≥"}.get(relation.rel_op, relation.rel_op)
        return f"{self._print(relation.lhs)} {sign} {self._print(relation.rhs)}"

    def _print_Abs(self, value: Expr) -> str:
        return f"|{self._print(value.args[0])}|"

    def _print_Function(self, call: Any) -> str:
        parts = [self._print(argument) for argument in call.args]
        if sign := {"differs": "≠", "exceeds": ">"}.get(call.func.__name__):
            return f"1{{{parts[0]}{sign}{parts[1]}}}"
        return f"E[{parts[0]}]" if call.func == letters.E else f"{call.func.__name__}({','.join(parts)})"

    def _ranging(self, sign: str, whole: Any) -> str:
        ranges = (f"{self._print(a)}={self._print(b)}..{self._print(c)}" for a, b, c in whole.limits[::-1])
        return f"{sign}[{','.join(ranges)}]({self._print(whole.function)})"

    def _print_Sum(self, whole: Expr) -> str:
        return self._ranging("Σ", whole)

    def _print_Product(self, whole: Expr) -> str:
        return self._ranging("Π", whole)

    def _print_Integral(self, whole: Expr) -> str:
        return self._ranging("∫", whole)


class _PaperLatex(LatexPrinter):  # type: ignore[misc]
    def _print_Rational(self, number: Rational) -> str:
        return _decimal(number) or str(super()._print_Rational(number))

    def _print_Function(self, call: Any, exp: str | None = None) -> str:
        if not isinstance(call, AppliedUndef):
            return str(super()._print_Function(call, exp))
        whole = self._letter(call.func.__name__, [self._print(argument) for argument in call.args])
        return whole if exp is None else rf"\left({whole}\right)^{{{exp}}}"

    def _print_Product(self, whole: Any) -> str:
        ((index, first, last),) = whole.limits
        term = self.parenthesize(whole.function, PRECEDENCE["Mul"], strict=True)
        return rf"\prod_{{{self._print(index)}={self._print(first)}}}^{{{self._print(last)}}} {term}"

    def _letter(self, name: str, parts: list[str]) -> str:
        if sign := {"differs": r"\neq", "exceeds": ">"}.get(name):
            return rf"1_{{\{{{parts[0]} {sign} {parts[1]}\}}}}"
        style = letters.TYPESETTING[name]
        end = style.below + style.above
        below, above, rest = (
            ",".join(p) for p in (parts[: style.below], parts[style.below : end], parts[end:])
        )
        opening, closing = "[]" if name == "E" else "()"
        return "".join(
            [
                style.latex,
                f"_{{({below})}}" if "," in below else f"_{{{below}}}" if below else "",
                f"^{{({above})}}" if above else "",
                rf"\left{opening}{rest}\right{closing}" if rest else "",
            ]
        )
