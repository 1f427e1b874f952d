"""LaTeX that TeX can break across lines and pages, with the meaning of each definition beside it.

TeX breaks a formula within a paragraph at its operators, but never inside a fraction or between \\left and
\\right. So brackets here have a fixed size, and only a short quotient is a fraction.
"""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from sympy import (
    Add,
    Basic,
    Expr,
    Indexed,
    KroneckerDelta,
    Mul,
    Pow,
    Product,
    S,
    Sum,
    Symbol,
    binomial,
    exp,
)
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symgap.formulas.printing import ordered_terms

# In printed characters.
_LONGEST_FRACTION, _LONGEST_ROW = 28, 58
_MOST_ROWS = 24
# In display mathematics the paragraphs go into a box, which cannot break across pages.
_OPENING = r"""% For the text of a document that has \usepackage{amsmath}.
\ifmmode\vcenter\fi{\small\raggedright\parindent=0pt\parskip=0.5pt plus 2pt\lineskip=1pt
\binoppenalty=100\relpenalty=9999"""
_WORDS = {">=": r"\ge", "<=": r"\le", "lam": r"\lambda", "rho": r"\rho", "infinity": r"\infty", "xi": r"\xi"}
_WORDS |= {"sigma": r"\sigma", "Lam": r"\Lambda", "EB": r"\mathrm{E}[B]", "..": r",\ldots,", "*": r"\,"}
_SYMBOL = r"\b(?:lam|rho|infinity|xi|sigma|Lam|EB|[b-zA-Z])(?:_\w+)?\b(?!['/]|-[a-z]{2})"
_ATOM = rf"(?:{_SYMBOL}(?:\^?\([\w -]{{1,8}}\))?|\d+(?![.\d]\d))"
_MATHEMATICS = re.compile(
    r"1 - s/lam|(?<=\()i(?=,)|"
    rf"(?<![\w'/.(])(?!A [a-z]{{2}}){_ATOM}(?:(?: ?(?:>=|<=|[-+=<>/*]|\.\.) ?| (?=[A-Z]\b))-?{_ATOM})*"
)


def escaped(words: str) -> str:
    """A meaning or a note as LaTeX text, with its symbols as mathematics.

    >>> escaped("gap k at attempt i, if N >= 2")
    'gap $k$ at attempt $i$, if $N \\\\ge  2$'
    """

    def mathematics(match: re.Match[str]) -> str:
        if match[0].isdigit():
            return match[0]
        text = re.sub(
            r"[A-Za-z]{2,}|[<>]=|\.\.|\*", lambda x: f"{_WORDS[x[0]]} " if x[0] in _WORDS else x[0], match[0]
        )
        text = re.sub(r"_(\w+)", lambda x: f"_{{{x[1].replace('_', ',')}}}", text)
        return "\0" + re.sub(r"\^\(([^)]*)\)", r"^{\1}", text).strip() + "\0"

    body, unit = re.fullmatch(r"(.*?)((?:, in|\d) (?:s|veh)\b(?:/s|\^\d+)?\.?)?", words, re.DOTALL).groups("")  # type: ignore[union-attr]
    pieces = _MATHEMATICS.sub(mathematics, body).split("\0")
    pieces[::2] = (
        re.sub(r"[_%&#{}]", r"\\\g<0>", re.sub(r"[<>^]", r"$\g<0>$", x)).replace("$^$", r"\^{}")
        for x in pieces[::2]
    )
    return "$".join(pieces) + re.sub(r"\^(\d+)", r"$^{\1}$", unit)


def width(latex: str) -> int:
    """Roughly how many characters wide the LaTeX is in print."""
    return len(
        re.sub(r"\\(?:big[lr]|allowbreak|t?frac|mathrm|text)|[{}_^ ]|\\[a-zA-Z]+?(?=[a-zA-Z]\b)", "", latex)
    )


class BreakableLatex(LatexPrinter):  # type: ignore[misc]
    """A printer of expressions that leaves TeX room to break them."""

    printmethod = ""

    def bracketed(self, expr: Basic) -> str:
        """The expression as a factor."""
        return rf"\bigl({self._print(expr)}\bigr)" if expr.is_Add else str(self._print(expr))

    def _print_Symbol(self, expr: Symbol, style: str = "plain") -> str:
        stem, *indices = expr.name.split("_")
        letter, *marks = (
            super(BreakableLatex, self)._print_Symbol(Symbol(name)) for name in (stem, *indices)
        )
        letter = {"lam": r"\lambda", "gam": r"\gamma", "phi": r"\varphi"}.get(stem, letter)
        if parts := re.fullmatch(
            r"(Delta|alpha|tau|sigma|mu|[A-Za-z])([a-z]*)([0-9]*)",
            stem if "\\" not in letter or stem[-1].isdigit() else "",
        ):
            first, mark, order = parts.groups()
            mark = {"lam": r"\lambda", "xi": r"\xi"}.get(mark, mark and rf"\mathrm{{{mark}}}")
            above = mark + f"({order})" * bool(order)
            letter = "\\" * (len(first) > 1) + first + f"^{{{above}}}" * bool(above)
        return f"{letter}_{{{','.join(marks)}}}" if marks else str(letter)

    def _print_Add(self, expr: Expr, order: str | None = None) -> str:
        first, *others = map(self._print, ordered_terms(expr))
        return " ".join(
            [first, *(f"- {term[1:]}" if term.startswith("-") else f"+ {term}" for term in others)]
        )

    def _print_ExpBase(self, expr: exp, exp: str | None = None) -> str:
        exponent = expr.args[0]
        sign, rest = exponent.as_coeff_Mul()
        differences = [
            x
            for x in Mul.make_args(rest)
            if x.is_Add and sum(t.could_extract_minus_sign() for t in x.args) == 1
        ]
        if (
            sign == -1
            and differences
            and any(
                t.has(Indexed) and t.could_extract_minus_sign() and "u" in str(t) for t in differences[0].args
            )
        ):
            exponent = rest / differences[0] * -differences[0]
        inside = _in_small_brackets(self._print(exponent))
        return (
            f"e^{{{inside}}}"
            if width(inside) <= _LONGEST_FRACTION
            else rf"\exp\bigl({self._print(exponent)}\bigr)"
        )

    def _print_binomial(self, expr: binomial, exp: str | None = None) -> str:
        return r"\tbinom{{{}}}{{{}}}".format(*map(self._print, expr.args))

    def _print_Pow(self, expr: Pow) -> str:
        if expr.exp == -1 and expr.is_commutative:
            return self._print_Mul(expr)
        if expr.exp == S.Half:
            return rf"\bigl({self._print(expr.base)}\bigr)^{{1/2}}"
        base = self._print(expr.base)
        if not (expr.base.is_Symbol or isinstance(expr.base, AppliedUndef | Indexed)) or (
            "^" in base and base[-1] != ")"
        ):
            base = rf"\bigl({base}\bigr)"
        return f"{base}^{{{self._print(expr.exp)}}}"

    def _print_Mul(self, expr: Expr) -> str:
        coefficient, rest = expr.as_coeff_Mul()
        numbers, matrices = rest.args_cnc()
        below = [
            1 / x
            for x in numbers
            if isinstance(x, Pow)
            and (x.exp.is_negative or (x.exp.is_Mul and x.exp.could_extract_minus_sign()))
        ]
        above = [x for x in numbers if 1 / x not in below]
        top, bottom = abs(coefficient).as_numer_denom()
        above, below = (
            sorted(side, key=_place)
            for side in ([top] * (top != 1) + above, [bottom] * (bottom != 1) + below)
        )
        sign, numerator = "-" * bool(coefficient.is_negative), self._product([*above, *matrices])
        if not below:
            return sign + numerator
        alone = [
            self._print(side[0]) if len(side) == 1 else self._product(side)
            for side in ([*above, *matrices], below)
        ]
        if max(map(width, alone)) <= _LONGEST_FRACTION and r"\sum" not in alone[0] + alone[1]:
            return sign + r"\frac{{{}}}{{{}}}".format(*map(_in_small_brackets, alone))
        if len(below) > 1 or below[0].is_Add:
            alone[1] = rf"\bigl({alone[1]}\bigr)"
        if isinstance([*above, *matrices, 1][-2 if above or matrices else 0], Sum):
            numerator = rf"\bigl({numerator}\bigr)"
        return rf"{sign}{numerator} \big/ \allowbreak {alone[1]}"

    def _product(self, factors: Sequence[Expr]) -> str:
        # A sum that is not the last factor would seem to take in those after it.
        shown = [
            rf"\bigl({self._print(x)}\bigr)"
            if isinstance(x, Sum | Product) and place < len(factors)
            else self.bracketed(x)
            for place, x in enumerate(factors, 1)
        ]
        return (r" \allowbreak " if sum(map(width, shown)) > _LONGEST_FRACTION else " ").join(shown) or "1"


def latex(expression: Basic) -> str:
    """The expression as LaTeX that TeX can break across lines."""
    return str(BreakableLatex().doprint(expression))


def _in_small_brackets(latex: str) -> str:
    return re.sub(r"\\big[lr]|\\allowbreak", "", latex)


def _place(factor: Expr) -> tuple[int, str]:
    """Numbers come first, then binomials, deltas and parameters, and sums last."""
    base = factor.as_base_exp()[0] if isinstance(factor, Pow) else factor
    kinds = [binomial, KroneckerDelta, Symbol, Indexed, exp, Add, AppliedUndef]
    rank = next(
        (rank for rank, kind in enumerate(kinds) if isinstance(base, kind)),
        9 if factor.has(Sum, Product) else 0,
    )
    return (-1 if factor.is_Number else rank - isinstance(factor, Indexed) / 2), str(factor)  # type: ignore[return-value]


@dataclass(frozen=True)
class Equation:
    """An equation is one line of a formula, with its meaning. Both are in LaTeX."""

    equation: str
    meaning: str


@dataclass(frozen=True)
class Page:
    """A formula in LaTeX: its own line, those of its definitions, and sentences about it."""

    head: Equation
    definitions: Sequence[Equation]
    notes: Sequence[str]

    def paragraphs(self) -> str:
        """A paragraph for each line. The meaning shares the last row of the equation if it fits."""
        where = ", where" * bool(self.definitions)
        lines = [rf"{self.head.meaning}:\par", rf"\hangindent=2em ${self.head.equation}${where}\par"]
        lines += [
            rf"\hangindent=2em ${x.equation}$\penalty0\hskip1em"
            rf"{{\scriptsize\itshape {_unbroken(x.meaning)}}}\par"
            for x in self.definitions
        ]
        return "\n".join([_OPENING, *lines, r"\smallskip{\scriptsize", *self.notes, r"\par}}"])

    @property
    def is_short(self) -> bool:
        """Whether it fits in one display."""
        lines = [self.head, *self.definitions]
        return 2 * len(lines) <= _MOST_ROWS and all(width(x.equation) <= _LONGEST_ROW for x in lines)

    def aligned(self) -> str:
        """One `aligned` block of amsmath, with each meaning under its definition."""
        rows = [self.head.equation.replace(" = ", " &= ", 1)]
        for place, line in enumerate(self.definitions):
            rows += [r"\text{where} \quad " * (not place) + line.equation.replace(" = ", " &= ", 1)]
            rows += _text_rows(line.meaning, r"& \quad")
        rows += (row for note in (f"{self.head.meaning}.", *self.notes) for row in _text_rows(note, "&"))
        return "\n".join([r"\begin{aligned}", _plain(" \\\\\n".join(rows)), r"\end{aligned}"])

    def markdown(self) -> str:
        """A list with a formula in each item, for a notebook or a web page."""
        items = (f"- {x.meaning}:  \n  $\\displaystyle {_plain(x.equation)}$" for x in self.definitions)
        head = f"{self.head.meaning}:\n\n$${_plain(self.head.equation)}$$"
        return "\n\n".join(
            [head, *["where", "\n".join(items)] * bool(self.definitions), " ".join(self.notes)]
        )


def _unbroken(meaning: str) -> str:
    """A short meaning moves to the next row as a whole."""
    return rf"\mbox{{{meaning}}}" if width(meaning) < 72 else meaning


def _text_rows(words: str, start: str) -> list[str]:
    protected = re.sub(r"\$[^$]*\$", lambda match: match[0].replace(" ", "\0"), words)
    rows = textwrap.wrap(protected, _LONGEST_ROW, break_long_words=False, break_on_hyphens=False)
    return [rf"{start} \text{{{row.replace(chr(0), ' ')}}}" for row in rows]


def _plain(latex: str) -> str:
    """The LaTeX without the hints for breaking lines, which only TeX itself knows."""
    return re.sub(r"\\allowbreak ?|\\penalty-?\d+", "", latex)
