"""Formulas in LaTeX, as a person would write them for amsmath.

Brackets have a fixed size that fits what they hold, because \\left and \\right cannot span two rows. The
printer's own methods leave the marks of `lines` in what they return.
"""

import re
from collections.abc import Mapping, Sequence

from sympy import (
    Abs,
    Add,
    Basic,
    Expr,
    Function,
    Indexed,
    Integral,
    KroneckerDelta,
    Piecewise,
    Pow,
    Product,
    Rational,
    S,
    Sum,
    Symbol,
    binomial,
    exp,
    factorial,
)
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symgap.notation import lines, operators
from symgap.notation.letters import Label, Spelt, Words, label_of, written
from symgap.notation.lines import BETWEEN_FACTORS, BETWEEN_TERMS, CLOSES, OPENS, unmarked, width
from symgap.notation.operators import column, row
from symgap.notation.text import short_decimal
from symgap.symbolic.parameters import entry_named

# In ems. A quotient or an exponent that is wider is written on the line, where it can be broken.
_WIDEST_FRACTION, _WIDEST_EXPONENT = 24, 15
# Brackets that hold no more than this stay on one row. Those of a function or a numerator may hold more.
_UNBROKEN, _UNBROKEN_ARGUMENTS = 11, 18
# What the brace and the condition of a case take.
_CONDITION = 6
_CONSTANTS = {"Id": "I", "ones": r"\mathbf{1}", "l": r"\ell"}
_RELATIONS = {"==": "=", "!=": r"\neq", "<=": r"\le", ">=": r"\ge"}
# The size of the brackets round anything that holds one of these. The first that is found counts.
_SIZES = {
    "Bigg": (r"\sum", r"\prod", r"\int", r"\begin"),
    "Big": (r"\frac", r"\binom"),
    "big": ("(", "[", "^"),
}
_SPECIAL = {"<": "$<$", ">": "$>$", "^": r"\^{}", "~": r"\~{}", "\\": r"\textbackslash{}", "|": "$|$"}
_SIGNS = {"–": "--", "“": "``", "”": "''", "̃": r"\~{}", "…": r"\dots{}", "−": "$-$", "′": "$'$"}
_COMMANDS = "le ge neq times cdot infty int Delta Sigma Pi alpha lambda pi rho tau phi chi psi xi theta"
_SIGNS |= {sign: f"$\\{name}$" for sign, name in zip("≤≥≠×·∞∫ΔΣΠαλπρτφχψξθ", _COMMANDS.split(), strict=True)}


def escaped(text: str) -> str:
    """Plain text as LaTeX that prints it. A character that pdflatex may lack is given by its code."""
    text = re.sub(r"[_%&#{}$<>^~\\|]", lambda match: _SPECIAL.get(match[0], "\\" + match[0]), text)
    return re.sub(r"[^ -~\n]", lambda match: _SIGNS.get(match[0], f"[U+{ord(match[0]):04X}]"), text)


def bracketed(inside: str, pair: Sequence[str] = "()", unbroken: float = _UNBROKEN) -> str:
    """The LaTeX in brackets that fit it."""
    size = next((size for size, signs in _SIZES.items() if any(x in inside for x in signs)), None)
    opening, closing = (rf"\{size}l{pair[0]}", rf"\{size}r{pair[1]}") if size else (pair[0], pair[1])
    return f"{OPENS}{opening}{inside if width(inside) > unbroken else unmarked(inside)}{closing}{CLOSES}"


class Latex(LatexPrinter):  # type: ignore[misc]
    r"""A printer of expressions, in which the names in `labels` and the model's parameters have their
    letters.

    >>> from symgap.symbolic.symbols import Delta, q, u
    >>> Latex().line(q * exp(-q * u) / (1 - exp(-q * Delta)))
    '\\frac{q e^{-q u}}{1 - e^{-q \\Delta}}'
    """

    printmethod = ""

    def __init__(self, labels: Mapping[str, Label] = {}, *, decimals: bool = False) -> None:
        super().__init__()
        self._labels, self._decimals, self._in_script = labels, decimals, False

    def line(self, expression: Basic) -> str:
        """The expression on one row."""
        return unmarked(self._print(expression))

    def marked(self, expression: Basic) -> str:
        """The expression with the marks at which `lines.rows` may break it."""
        return str(self._print(expression))

    def rows(self, expression: Basic, room: float, ending: str = "") -> list[str]:
        """The expression in rows of at most `room` ems, with a comma or a full stop as its ending."""
        if isinstance(expression, Piecewise):
            return [self._print_Piecewise(expression, room, ending)]
        return lines.rows(self._print(expression) + ending, room)

    def sentence(self, sentence: Words) -> str:
        """The words as text, with their mathematics between dollar signs."""
        return written(
            sentence, escaped, lambda x: f"${x.latex if isinstance(x, Spelt) else self._small(x)}$"
        )

    def label(self, label: Label, arguments: Sequence[Expr] | None = None, entry: Sequence[int] = ()) -> str:
        r"""The letter at the label's own arguments, or at others. A semicolon parts an entry from an index.

        >>> from symgap.notation.letters import Letter
        >>> from symgap.symbolic.symbols import r
        >>> Latex().label(Label(Letter("F", "F", indices=(r,)), (S.One,), (2, 10)))
        'F_{1;2,10}'
        """
        shown = [*map(self._small, label.arguments if arguments is None else arguments)]
        entry = entry or label.entry
        place = ("," if max(entry, default=0) > 9 else "").join(map(str, entry))
        if place and (label.letter.mark or label.letter.indices):
            return label.letter.typeset(shown, f";{place}").replace(",;", ";")
        return label.letter.typeset(shown, place)

    def _small(self, expression: Basic) -> str:
        """The expression for a script or for running text, where a quotient has a slash."""
        outer, self._in_script = self._in_script, True
        try:
            return re.sub(r"\\[Bb]igg?[lr]", "", self.line(expression))
        finally:
            self._in_script = outer

    def _print_Symbol(self, expr: Symbol, style: str = "plain") -> str:
        if expr.name in self._labels:
            return self.label(self._labels[expr.name])
        if entry := entry_named(expr.name):
            return self.label(label_of(entry))
        return _CONSTANTS.get(expr.name) or str(super()._print_Symbol(expr))

    def _print_Infinity(self, expr: Expr) -> str:
        return r"\infty"

    def _print_Indexed(self, expr: Indexed) -> str:
        return self.label(self._labels[expr.base.name], expr.indices)

    def _print_Function(self, expr: Expr, exp: str | None = None) -> str:
        if sign := {operators.differs: r"\neq", operators.exceeds: ">"}.get(expr.func):
            return r"1_{{\{{{1} {0} {2}\}}}}".format(sign, *map(self._small, expr.args))
        if expr.func == operators.expectation:
            return r"\mathbb{E}" + bracketed(self._print(expr.args[0]), "[]")
        if isinstance(expr, AppliedUndef) and expr.name in self._labels:
            return self.label(self._labels[expr.name], expr.args)
        name = type(expr).__name__.lower()
        operator = rf"\{name}" if name in ("max", "min", "log") else rf"\operatorname{{{name}}}"
        return operator + bracketed(", ".join(map(self._print, expr.args)), unbroken=_UNBROKEN_ARGUMENTS)

    _print_Min = _print_Max = _print_log = _print_Function

    def _print_Rational(self, expr: Rational) -> str:
        return (self._decimals and short_decimal(expr)) or (
            str(expr) if expr.q == 1 else self._print_Mul(expr)
        )

    def _print_Relational(self, expr: Expr) -> str:
        sign = _RELATIONS.get(expr.rel_op, expr.rel_op)
        return f"{self._print(expr.lhs)} {BETWEEN_TERMS}{sign} {self._print(expr.rhs)}"

    def _print_Add(self, expr: Expr, order: str | None = None) -> str:
        """The positive terms come first, and the short ones first among them, as in 1 − x, but n + 1."""
        first, *others = sorted(map(self._print, expr.args), key=lambda x: (x[0] == "-", width(x), x))
        if all(x.is_integer for x in expr.args) and first.isdecimal() and others[0][0] != "-":
            first, *others = *others, first
        signed = (f"- {term[1:]}" if term[0] == "-" else f"+ {term}" for term in others)
        return f" {BETWEEN_TERMS}".join([first, *signed])

    def _print_Mul(self, expr: Expr) -> str:
        coefficient, rest = expr.as_coeff_Mul()
        numbers, matrices = rest.args_cnc()
        is_below = {x: _is_divisor(x) for x in numbers}
        top, bottom = abs(coefficient).as_numer_denom()
        if self._decimals and short_decimal(coefficient):
            top, bottom = abs(coefficient), S.One
        above = sorted((x for x in (top, *numbers) if x != 1 and not is_below.get(x)), key=_place)
        below = sorted(
            (x for x in (bottom, *(x.base**-x.exp for x in numbers if is_below[x])) if x != 1), key=_place
        )
        sign = "-" * bool(coefficient.is_negative)
        return sign + (
            self._quotient(above, below, matrices) if below else self._product([*above, *matrices])
        )

    def _quotient(self, above: list[Expr], below: list[Expr], matrices: list[Expr]) -> str:
        """A fraction of all that fits in one. Matrices and what is too wide stand behind it."""
        over, under = map(self._storey, (above, below))
        if self._in_script:
            under = bracketed(under) if len(below) > 1 or below[0].is_Add else under
            return f"{self._product([*above, *matrices])}/{under}"
        if width(under) > _WIDEST_FRACTION:
            over = self._product([*above, *matrices])
            over = over if width(over) > _UNBROKEN_ARGUMENTS else unmarked(over)
            return f"{over} {BETWEEN_FACTORS}{bracketed(under)}^{{-1}}"
        if width(over) > _WIDEST_FRACTION or (r"\sum" in over and r"\sum" not in under):
            is_small = {x: not x.has(Add, Sum, Product, Integral, Function) for x in above}
            over = self._product([x for x in above if is_small[x]])
            matrices = [*(x for x in above if not is_small[x]), *matrices]
        behind = f" {BETWEEN_FACTORS}{self._product(matrices)}" if matrices else ""
        return unmarked(rf"\frac{{{over}}}{{{under}}}") + behind

    def _storey(self, factors: list[Expr]) -> str:
        """A numerator or a denominator. A fraction within it has a slash."""
        outer = self._in_script
        self._in_script = outer or not any(x.has(Sum, Product, Integral) for x in factors)
        try:
            return str(self._print(factors[0])) if len(factors) == 1 else self._product(factors)
        finally:
            self._in_script = outer

    def _product(self, factors: Sequence[Expr]) -> str:
        # A sum sign that is not the last factor would seem to take in those after it.
        shown = (
            bracketed(self._print(x))
            if x.is_Add or (isinstance(x, Sum | Product | Integral) and place < len(factors))
            else self._print(x)
            for place, x in enumerate(factors, 1)
        )
        return f" {BETWEEN_FACTORS}".join(shown) or "1"

    def _print_Pow(self, expr: Pow) -> str:
        if _is_divisor(expr):
            return self._print_Mul(expr)
        base = self._print(expr.base)
        if expr.exp == S.Half and width(base) <= _WIDEST_FRACTION:
            return rf"\sqrt{{{unmarked(base)}}}"
        return self._raised(expr.base, self._small(expr.exp))

    def _raised(self, base: Expr, exponent: str) -> str:
        shown = self._print(base)
        is_letter = isinstance(base, Symbol | AppliedUndef | Indexed) or (base.is_Integer and base > 0)
        return f"{shown if is_letter and '^' not in shown else bracketed(shown)}^{{{exponent}}}"

    def _print_ExpBase(self, expr: exp, exp: str | None = None) -> str:
        if width(exponent := self._small(expr.exp)) <= _WIDEST_EXPONENT:
            return f"e^{{{exponent}}}"
        return r"\exp" + bracketed(self._print(expr.exp), unbroken=_UNBROKEN_ARGUMENTS)

    def _print_transpose(self, expr: Expr) -> str:
        return self._raised(expr.args[0], r"\top")

    def _print_Abs(self, expr: Abs, exp: str | None = None) -> str:
        return bracketed(self._print(expr.args[0]), "||")

    def _print_factorial(self, expr: factorial, exp: str | None = None) -> str:
        return f"{self._product(expr.args)}!"

    def _print_binomial(self, expr: binomial, exp: str | None = None) -> str:
        return r"\binom{{{}}}{{{}}}".format(*map(self.line, expr.args))

    def _print_KroneckerDelta(self, expr: KroneckerDelta, exp: str | None = None) -> str:
        return r"\delta_{{{},{}}}".format(*map(self._small, sorted(expr.args, key=lambda x: x.is_number)))

    def _print_Sum(self, expr: Sum | Product) -> str:
        sign = r"\sum" if isinstance(expr, Sum) else r"\prod"
        signs = (r"{}_{{{}={}}}^{{{}}}".format(sign, *map(self._small, x)) for x in reversed(expr.limits))
        term = self._print(expr.function)
        return f"{' '.join(signs)} {bracketed(term) if expr.function.is_Add or term[0] == '-' else term}"

    _print_Product = _print_Sum

    def _print_Expectation(self, expr: Expr) -> str:
        return rf"\mathbb{{E}}_{{{expr.args[1]}}}" + bracketed(self._print(expr.args[0]), "[]")

    def _print_Integral(self, expr: Integral) -> str:
        variable, start, end = map(self._small, *expr.limits)
        return rf"\int_{{{start}}}^{{{end}}} {self._product([expr.function])} \, \mathrm{{d}}{variable}"

    def _print_Piecewise(self, expr: Piecewise, room: float = _WIDEST_FRACTION, ending: str = "") -> str:
        cases = []
        for value, case in expr.args:
            sides = sorted(case.args, key=lambda x: not (x.is_Symbol and x.name.islower()))
            condition = rf"\text{{if }} {' = '.join(map(self.line, sides))}" if sides else r"\text{otherwise}"
            style = r"\displaystyle " * value.has(Sum, Pow)
            cases.append(
                r" \\ ".join(style + x for x in self.rows(value, room - _CONDITION)) + f" & {condition}"
            )
        between = ", \\\\" + "[1ex]" * any(r"\displaystyle" in case for case in cases)
        return "\\begin{cases}\n    " + f"{between}\n    ".join(cases) + ending + "\n  \\end{cases}"

    def _print_row(self, expr: row) -> str:
        return bracketed(rf",\ {BETWEEN_TERMS}".join(map(self._print, expr.args)), "[]")

    def _print_column(self, expr: column) -> str:
        """Quotients have a slash, since a matrix would set a fraction smaller than the text."""
        rows = (" & ".join(map(self._small, x.args if isinstance(x, row) else [x])) for x in expr.args)
        return r"\begin{bmatrix} " + r" \\ ".join(rows) + r" \end{bmatrix}"

    def _print_unit(self, expr: Expr) -> str:
        return r"\text{{column }} {} \text{{ of }} I_{{{}}}".format(*map(self._small, expr.args))

    def _print_entry(self, expr: Expr) -> str:
        matrix, *place = expr.args
        return self.label(self._labels[matrix.name], matrix.args, place)

    def _print_boundary(self, expr: Expr) -> str:
        """Cauchy's formula for the value at 0 says the same as the operator, and says how to compute it."""
        function, total = map(self._print, expr.args)
        mean = rf"\frac{{1}}{{2 \pi \mathrm{{i}}}} \oint_{{|z|=1}} c {function} \frac{{\mathrm{{d}}z}}{{z}}"
        return rf"{mean}, \quad c {total} = 1"


def _is_divisor(factor: Expr) -> bool:
    is_power = isinstance(factor, Pow) and factor.is_commutative
    return is_power and all(term.as_coeff_Mul()[0].is_negative for term in Add.make_args(factor.exp))


def _place(factor: Expr) -> tuple[int, bool, str]:
    """Numbers come first, then binomials and deltas, parameters, exponentials, brackets, and sums last."""
    base = factor.base if isinstance(factor, Pow) else factor
    kinds = [Rational, binomial, factorial, KroneckerDelta, Symbol | Indexed, exp, object]
    rank = (
        9
        if factor.has(Sum, Product, Integral, operators.Expectation)
        else next(x for x, kind in enumerate(kinds) if isinstance(base, kind))
    )
    name = base.name if isinstance(base, Symbol | AppliedUndef | Indexed) else "~"
    is_parameter = entry_named(name.partition("[")[0]) is not None
    return rank, not (is_parameter or base.is_integer), name.swapcase()
