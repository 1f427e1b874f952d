"""General formulas as Python. `evaluate` runs the same lines that are exported."""

import inspect
import textwrap
from collections.abc import Sequence

from sympy import Add, Basic, Expr, Indexed, KroneckerDelta, Mul, Piecewise, Pow, Rational, Sum, Symbol
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symgap.formulas.general import runtime
from symgap.formulas.general.derivation import Derivation
from symgap.formulas.general.language import boundary, n
from symgap.formulas.printing import PositiveFirst

_MAIN = '''\
def {name}({arguments}, *, digits=None):
    """{documentation}
    """
    inputs = exact_inputs(dict({keywords}), short_gaps={short_gaps})
    if inputs.get("s") == 0 or inputs.get("z") == 1:
        return 1.0

    def at(accuracy, result):
        calc = Calculator(accuracy, 4 * accuracy + lost_digits(inputs, {order}))
        return definitions(calc, **calc.read(off_singularities(inputs, accuracy)))[result]()
{stability}
    value = confirmed(lambda accuracy: at(accuracy, "value"), (digits or 16) + 6)
    if digits:
        # The working digits beyond these are not right. Rounding them off in binary could move the last.
        context = value.context
        parts = [context.nstr(part, digits) for part in (value.real, value.imag)]
        context.dps = digits
        return context.mpc(*parts) if value.imag else context.mpf(parts[0])
    return complex(value) if value.imag else float(value.real)
'''
_STABILITY = """
    if confirmed(lambda accuracy: 1 - at(accuracy, "saturation"), 2) < 0:
        raise ValueError("the formula needs a stable queue")"""


class DefinitionPrinter(PositiveFirst, StrPrinter):  # type: ignore[misc]
    """Writes a definition as a Python expression, in which `calc` is a `runtime.Calculator`.

    Every defined quantity is a function, so that it is computed only when it is needed.
    """

    printmethod = ""

    def __init__(self, derivation: Derivation) -> None:
        super().__init__({"order": "none"})
        self._defined = {part.name for part in derivation.parts}

    def _print_Symbol(self, expr: Symbol) -> str:
        return expr.name + "()" * (expr.name in self._defined)  # type: ignore[no-any-return]

    def _print_Indexed(self, expr: Indexed) -> str:
        return str(expr.base) + "".join(f"[{self._print(index - 1)}]" for index in expr.indices)

    def _print_Rational(self, expr: Rational) -> str:
        return str(expr.p) if expr.q == 1 else f"({expr.p}*calc.inverse({expr.q}))"

    def _print_Function(self, expr: Expr) -> str:
        name, arguments = type(expr).__name__, ", ".join(map(self._print, expr.args))
        if isinstance(expr, boundary):
            return f"calc.boundary(lambda z: {arguments})"
        return f"{name}({arguments})" if name in self._defined else f"calc.{name}({arguments})"

    _print_Min = _print_transpose = _print_LatticeOp = _print_Function

    def _print_KroneckerDelta(self, expr: KroneckerDelta) -> str:
        return "int({} == {})".format(*map(self._print, expr.args))

    def _print_Pow(self, expr: Pow) -> str:
        if expr.exp == Rational(1, 2):
            return f"calc.sqrt({self._print(expr.base)})"
        if expr.exp == -1:
            return f"calc.inverse({self._print(expr.base)})"
        return f"calc.power({self._print(expr.base)}, {self._print(expr.exp)})"

    def _print_Mul(self, expr: Mul) -> str:
        """A term with a factor that is 0 is left alone, since the others may then have no value."""
        sign, expr = ("-", -expr) if expr.as_coeff_Mul()[0].is_negative else ("", expr)
        factors = Mul.make_args(expr)
        tests = [
            "{} == {}".format(*map(self._print, x.args)) for x in factors if isinstance(x, KroneckerDelta)
        ]
        tests += ["n"] * (n in factors)
        kept = [self.parenthesize(x, PRECEDENCE["Add"]) for x in factors if not isinstance(x, KroneckerDelta)]
        product = "*".join(kept) or "1"
        return sign + (f"({product} if {' and '.join(tests)} else 0)" if tests else product)

    def _print_Sum(self, expr: Sum) -> str:
        loops = (
            f"for {index} in range({self._print(first)}, {self._print(Add(last, 1))})"
            for index, first, last in reversed(expr.limits)
        )
        return f"sum({self._print(expr.function)} {' '.join(loops)})"

    def _print_Piecewise(self, expr: Piecewise) -> str:
        (first, case), (otherwise, _) = expr.args
        return f"({self._print(first)} if {case.lhs} == {case.rhs} else {self._print(otherwise)})"


def results(derivation: Derivation) -> dict[str, Basic]:
    """The expressions that a caller needs, by name."""
    named = {"value": derivation.value, "saturation": derivation.saturation}
    return {name: result for name, result in named.items() if result is not None}


def python(
    name: str,
    derivation: Derivation,
    inputs: Sequence[str],
    comments: Sequence[str],
    *,
    order: int,
    short_gaps: bool,
) -> str:
    """Write a module that needs only mpmath: the function, its definitions, and a copy of `runtime`."""
    show = DefinitionPrinter(derivation).doprint
    lines = [f"def definitions(calc, {', '.join(inputs)}, N, M, R, J, Id, ones=None):"]
    for part in derivation.parts:
        lines += [
            "    @calc.remembered",
            f"    def {part.name}({', '.join(map(str, part.term.arguments))}):",
            f'        """{part.meaning[0].upper()}{part.meaning[1:]}."""',
            f"        return {show(part.as_recurrence())}",
            "",
        ]
    returned = ", ".join(f'"{key}": lambda: {show(x)}' for key, x in results(derivation).items())
    wrapped = (
        line for comment in comments[1:] for line in textwrap.wrap(comment, 100, subsequent_indent="  ")
    )
    main = _MAIN.format(
        name=name,
        arguments=", ".join(inputs),
        documentation=textwrap.indent("\n".join([comments[0], "", *wrapped]), "    ").lstrip(),
        keywords=", ".join(f"{x}={x}" for x in inputs),
        short_gaps=short_gaps,
        order=order,
        stability=_STABILITY * (derivation.saturation is not None),
    )
    support = "# " + inspect.getsource(runtime).split('"""', 2)[2].lstrip().join(
        ["What the definitions need.\n", ""]
    )
    return "\n\n".join([main, "\n".join([*lines, f"    return {{{returned}}}\n"]), support])
