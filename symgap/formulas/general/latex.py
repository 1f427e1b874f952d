"""General formulas in the notation of a paper."""

from collections.abc import Sequence

from sympy import Expr, Indexed, KroneckerDelta, Min, Piecewise, Product, Sum, Symbol, Tuple, transpose
from sympy.core.function import AppliedUndef

from symgap.formulas import vocabulary
from symgap.formulas.general.derivation import Derivation
from symgap.formulas.general.language import (
    Definition,
    Term,
    boundary,
    column,
    i,
    j,
    k,
    r,
    row,
    stationary,
    unit,
)
from symgap.formulas.target import Target
from symgap.formulas.typesetting import BreakableLatex, Equation, Page, escaped
from symgap.formulas.vocabulary import Name
from symgap.symbolic.symbols import s

INPUTS = {
    "q": Term(vocabulary.MAJOR_FLOW, "q"),
    "t_m": Term(vocabulary.MINIMUM_HEADWAY, "t", mark="m"),
    "phi": Term(vocabulary.FREE_SHARE, r"\varphi"),
    "D0": Term(Name("D0", "rates per second of the major stream's jumps without a vehicle"), "D", mark="0"),
    "D1": Term(Name("D1", "rates per second of its jumps with a vehicle"), "D", mark="1"),
    "lam": Term(vocabulary.PLATOON_RATE, r"\lambda"),
    "b": Term(Name("b", "probability of a platoon of size {0}"), "b", (j,)),
    "p": Term(vocabulary.SHARE, "p", (r,)),
    "Delta": Term(vocabulary.MERGING_TIME, r"\Delta", (r,)),
    "u": Term(vocabulary.GAP, "u", (i, k, r)),
    "pgap": Term(Name("pgap", vocabulary.GAP_PROBABILITY.meaning), "p", (i, k, r)),
}
"""The parameters of general formulas, by name."""

_CONSTANTS = {"Id": "I", "ones": r"\mathbf{1}", "l": r"\ell"}
# What a superscript means, by a term's `power` and by whether it keeps the argument s.
_SUPERSCRIPTS = {
    ("({})", False): r"$f^{(n)}$ is the $n$th moment of a transform $f$, that is "
    r"$(-\mathrm{d}/\mathrm{d}s)^n f$ at $s=0$.",
    ("({})", True): r"$f^{(n)}(s)$ is $(-\mathrm{d}/\mathrm{d}s)^n f(s)$, and $f^{(n)}$ is its value at "
    r"$s=0$, the $n$th moment.",
    ("[{}]", False): r"$f^{[n]}$ is $(z\,\mathrm{d}/\mathrm{d}z)^n f(z)$ at $z=1$.",
    ("(0)", False): r"$f^{(0)}$ is the value of a transform $f$ at $s=0$.",
}


class GeneralLatex(BreakableLatex):
    """Writes the definitions of one general formula, with their indices as subscripts."""

    def __init__(self, target: Target, derivation: Derivation) -> None:
        super().__init__()
        self._target, self._derivation = target, derivation
        self._terms = INPUTS | {part.name: part.term for part in derivation.parts}

    def page(self, inputs: Sequence[str], notes: Sequence[str]) -> Page:
        """The formula with its definitions, a list of these inputs, and the notes."""
        parts = self._derivation.parts
        kinds = {(part.term.power, s in part.term.variables) for part in parts}
        if ("({})", True) in kinds:
            kinds.discard(("({})", False))
        listed = "; ".join(
            f"${self._written(INPUTS[name], INPUTS[name].indices)}$, {escaped(INPUTS[name].meaning)}"
            for name in inputs
        )
        superscripts = [words for kind, words in _SUPERSCRIPTS.items() if kind in kinds]
        has_delta = Tuple(*(part.definition for part in parts)).has(KroneckerDelta)
        superscripts += [r"$\delta$ is Kronecker's delta."] * has_delta
        head = Equation(
            f"{self._target.latex} = {self.doprint(self._derivation.value)}",
            escaped(self._target.description),
        )
        return Page(
            head, [*map(self._line, parts)], [f"Inputs: {listed}.", *superscripts, *map(escaped, notes)]
        )

    def _line(self, part: Definition) -> Equation:
        name, formula = self.doprint(part.symbol), part.definition
        meaning = escaped(part.term.subject or part.meaning)
        if not isinstance(formula, stationary | boundary):
            return Equation(f"{name} = {self.doprint(formula)}", meaning)
        matrix, total = (self.doprint(part.symbol * side) for side in formula.args)
        if isinstance(formula, stationary):
            return Equation(rf"{matrix} = {name}, \quad {total} = 1", meaning)
        analytic = r"\text{ has no pole in } |z| < 1 \allowbreak \text{ and is } c \text{ at } z = 0"
        return Equation(rf"{matrix} \allowbreak {analytic}, \allowbreak \quad {total} = 1", meaning)

    def _written(self, term: Term, arguments: Sequence[Expr]) -> str:
        values = dict(zip(term.arguments, map(self._print, arguments), strict=True))
        order = self._print(arguments[0]) if "{}" in term.power else ""
        indices = (
            [values[index] for index in term.indices]
            if not order
            else [*map(self._print, arguments[1 : 1 + len(term.indices)])]
        )
        variables = [values[variable] for variable in term.variables]
        power = term.power.format(order)
        if order and s in term.variables:
            # Order 0 is the function itself, and a derivative with no s is taken at 0.
            power, variables = (
                ("", variables) if order == "0" and variables[-1] != "0" else (power, variables)
            )
            variables = variables[:-1] if variables[-1] == "0" else variables
        joined = ("" if all(len(index) == 1 for index in indices) else ",").join(indices)
        below = ",".join(filter(None, [term.mark, joined]))
        return (
            term.letter
            + f"_{{{below}}}" * bool(below)
            + f"^{{{power}}}" * bool(power)
            + f"({', '.join(variables)})" * bool(variables)
        )

    def _print_Symbol(self, expr: Symbol, style: str = "plain") -> str:
        if expr.name in self._terms and not self._terms[expr.name].arguments:
            return self._written(self._terms[expr.name], ())
        return _CONSTANTS.get(expr.name) or super()._print_Symbol(expr)

    def _print_Indexed(self, expr: Indexed) -> str:
        return self._written(INPUTS[str(expr.base)], expr.indices)

    def _print_Function(self, expr: Expr, exp: str | None = None) -> str:
        if isinstance(expr, AppliedUndef):
            return self._written(self._terms[expr.name], expr.args)
        entries = [*map(self._print, expr.args)]
        if isinstance(expr, unit):
            return r"\text{{unit column }} {} \text{{ of }} {}".format(*entries)
        if isinstance(expr, column):
            return r"\genfrac{{[}}{{]}}{{0pt}}{{}}{{{}}}{{{}}}".format(*entries)
        assert isinstance(expr, row)
        return r"\bigl[" + r",\allowbreak\; ".join(entries) + r"\bigr]"

    def _print_transpose(self, expr: transpose) -> str:
        return rf"{self._print(expr.args[0])}^{{\top}}"

    def _print_Min(self, expr: Min, exp: str | None = None) -> str:
        return rf"\min({', '.join(map(self._print, expr.args))})"

    def _print_KroneckerDelta(self, expr: KroneckerDelta, exp: str | None = None) -> str:
        left, right = sorted(expr.args, key=lambda x: (x.is_number, str(x).isupper()))
        if left.is_Add and right == 0:
            right, left = (
                sorted(left.args, key=lambda x: not x.could_extract_minus_sign())[:2]
                if len(left.args) == 2
                else (right, left)
            )
            right = -right
        return rf"\delta_{{{self._print(left)}{',' * (not left.is_Atom)}{self._print(right)}}}"

    def _print_Sum(self, expr: Sum | Product) -> str:
        sign = r"\sum" if isinstance(expr, Sum) else r"\prod"
        signs = (
            f"{sign}_{{{self._print(index)}={self._print(first)}}}^{{{self._print(last)}}}"
            for index, first, last in reversed(expr.limits)
        )
        return f"{' '.join(signs)} {self.bracketed(expr.function)}"

    _print_Product = _print_Sum

    def _print_Piecewise(self, expr: Piecewise) -> str:
        (first, case), (otherwise, _) = expr.args
        condition = rf"\text{{ if }} {self._print(case.lhs)}{{=}}{self._print(case.rhs)}"
        return rf"{self._print(first)} {condition},\penalty0\text{{ else }} {self._print(otherwise)}"
