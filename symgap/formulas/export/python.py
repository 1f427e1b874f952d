"""Formulas as Python. An explicit one needs only the standard library, and a general one only mpmath."""

import ast
import inspect
import textwrap
from types import ModuleType

from sympy import Add, Expr, Indexed, KroneckerDelta, Mul, Piecewise, Pow, Rational, Sum, Symbol
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.pycode import PythonCodePrinter
from sympy.printing.str import StrPrinter

from symgap.algebra import matrices
from symgap.algebra.evaluation import guarded
from symgap.formulas.export import runtime
from symgap.formulas.export.routine import ROOT_TRIAL, Language, LongNumbers, Routine, indented
from symgap.notation.operators import boundary
from symgap.notation.text import PositiveFirst
from symgap.symbolic.symbols import xi


class _PythonArithmetic(LongNumbers, PositiveFirst, PythonCodePrinter):  # type: ignore[misc]
    pass


_PYTHON = Language(
    lambda: _PythonArithmetic({"fully_qualified_modules": False}),
    declaration="",
    assign="{name} = {value}",
    assign_nonzero="{name} = {value} or 1.0",
    require='if not {test}:\n    raise ValueError("the formula needs {need}")',
    return_one_if="if {test}:\n    return 1.0",
    bisect="""\
low, high = -1.0, 1.0
for _ in range({count}):
    xi = (low + high) / 2
{work}
    low, high = (xi, high) if {equation} > 0 else (low, xi)""",
    run_twice="""\
# {comment}
values = []
for noise in (0, {noise}):
    j = [{factor} for k in range({count})]
{work}
    values.append({value})
if not abs(values[1] - values[0]) <= {tolerance} * abs(values[0]):
    raise FloatingPointError("too many digits cancel here")
return values[0]""",
    result="return {value}",
)
_COMPLEX_EXP = """\
import cmath
import math


def exp(x):
    return (cmath if isinstance(x, complex) else math).exp(x)


"""


def explicit(routine: Routine) -> str:
    """A module with one function in double precision."""
    body = indented(routine.statements(_PYTHON))
    used = [name for name in ("exp", "sqrt") if f"{name}(" in body]
    imports = _COMPLEX_EXP if routine.is_one_at else f"from math import {', '.join(used)}\n\n\n"
    header = f"def {routine.name}({', '.join(map(str, routine.arguments))}):"
    return f"{imports * bool(used)}{header}\n{_docstring(routine)}\n{body}\n"


def _docstring(routine: Routine) -> str:
    return indented(['"""' + "\n".join(routine.comment), '"""'])


_MAIN = """\
def {name}({arguments}, *, digits=None):
{docstring}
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
"""
_STABILITY = """
    if confirmed(lambda accuracy: 1 - at(accuracy, "saturation"), 2) < 0:
        raise ValueError("the formula needs a stable queue")"""


class _PythonDefinitions(PositiveFirst, StrPrinter):  # type: ignore[misc]
    """Writes a definition as a Python expression, in which `calc` is a `runtime.Calculator`.

    Every defined quantity is a function, so that it is computed only when it is needed.
    """

    printmethod = ""

    def __init__(self, defined: set[str]) -> None:
        super().__init__({"order": "none"})
        self._defined = defined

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

    _print_transpose = _print_Function

    def _print_KroneckerDelta(self, expr: KroneckerDelta) -> str:
        return "int({} == {})".format(*map(self._print, expr.args))

    def _print_Pow(self, expr: Pow) -> str:
        function = {Rational(1, 2): "sqrt", -1: "inverse"}.get(expr.exp)
        return f"calc.{function or 'power'}({', '.join(map(self._print, expr.args[: 1 if function else 2]))})"

    def _print_Mul(self, expr: Mul) -> str:
        sign, expr = ("-", -expr) if expr.as_coeff_Mul()[0].is_negative else ("", expr)
        factors = Mul.make_args(expr)
        tests = [self._print(x) for x in guarded(factors)[0] if not isinstance(x, Indexed)]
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


def general(routine: Routine, *, order: int, short_gaps: bool) -> str:
    """A module with the function, its definitions, and a copy of what those need in order to run."""
    program, inputs = routine.program, [*map(str, routine.arguments)]
    show = _PythonDefinitions({xi.name, *(part.name for part in program.parts)}).doprint
    functions = [
        (x.symbol, x.meaning, show(x.definition) + " or 1" * (x.symbol == program.idle_divisor))
        for x in program.parts
    ]
    if (equation := routine.root_equation) is not None:
        functions.append((xi, "the one root in (-1, 1)", f"calc.root(lambda {ROOT_TRIAL}: {show(equation)})"))
    lines = [f"def definitions(calc, {', '.join(inputs)}, N, M, R, J, Id, ones=None):"]
    for symbol, meaning, formula in functions:
        lines += ["    @calc.remembered", f"    def {symbol.name}({', '.join(map(str, symbol.args))}):"]
        lines += [f'        """{meaning[0].upper()}{meaning[1:]}."""', f"        return {formula}", ""]
    results = {"value": program.value, "saturation": program.saturation}
    returned = ", ".join(f'"{key}": lambda: {show(x)}' for key, x in results.items() if x is not None)
    main = _MAIN.format(
        name=routine.name,
        arguments=", ".join(inputs),
        docstring=_docstring(routine),
        keywords=", ".join(f"{x}={x}" for x in inputs),
        short_gaps=short_gaps,
        order=order,
        stability=_STABILITY * (program.saturation is not None),
    )
    (first_imports, first), (last_imports, last) = map(_copy_of, (matrices, runtime))
    definitions = "\n".join([*lines, f"    return {{{returned}}}\n"])
    support = f"# What the definitions need.\n{first}\n\n{last}"
    return "\n\n".join([textwrap.dedent(f"{first_imports}\n{last_imports}\n"), main, definitions, support])


def _copy_of(module: ModuleType) -> tuple[str, str]:
    """A module's imports other than symgap's, and its source after them."""
    source = inspect.getsource(module)
    imports = [x for x in ast.parse(source).body if isinstance(x, ast.Import | ast.ImportFrom)]
    foreign = [ast.unparse(x) for x in imports if not getattr(x, "module", "").startswith("symgap")]
    return "\n".join(foreign), "".join(source.splitlines(keepends=True)[imports[-1].end_lineno :]).lstrip()
