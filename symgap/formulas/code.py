"""Formulas as self-contained functions in Python and C99."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Context
from graphlib import TopologicalSorter

from sympy import Expr, Rational, Symbol, Tuple, cse, numbered_symbols
from sympy.core.relational import Relational
from sympy.printing.c import C99CodePrinter
from sympy.printing.pycode import PythonCodePrinter

from symgap.formulas.printing import PositiveFirst, text
from symgap.formulas.program import Part, Program

# Halving (−1, 1) this often leaves less than the rounding error of the equation.
_BISECTIONS = 64
# Lets a point on the region's edge pass in spite of rounding. The formula is continuous there.
_SLACK = "1e-12"
_EXACT_IN_DOUBLE = 2**53


@dataclass(frozen=True)
class Routine:
    name: str
    arguments: Sequence[Symbol]
    program: Program
    conditions: Sequence[Relational]
    comments: Sequence[str]
    complex_argument: bool


class _Numbers:
    """A number too long for a double is printed as the nearest one."""

    def _print_Rational(self, expr: Rational) -> str:
        if max(abs(expr.p), expr.q) > _EXACT_IN_DOUBLE:
            return f"{Context(prec=20).divide(expr.p, expr.q):e}"
        return str(expr.p) if expr.q == 1 else str(super()._print_Rational(expr))  # type: ignore[misc]

    _print_Integer = _print_Half = _print_Rational


class _Python(_Numbers, PositiveFirst, PythonCodePrinter):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__({"fully_qualified_modules": False})

    def _print_Exp1(self, _: Expr) -> str:
        return "exp(1)"


class _C(_Numbers, PositiveFirst, C99CodePrinter):  # type: ignore[misc]
    def __init__(self) -> None:
        # M_E and its kin are not C99.
        super().__init__({"math_macros": {}})

    def _print_Exp1(self, _: Expr) -> str:
        return "exp(1)"


def python(routine: Routine) -> str:
    """A module with one function, which needs only `math`."""
    program, show = _shared(routine.program), _Python().doprint
    stages = program.stages

    def assigned(definitions: dict[Symbol, Expr]) -> list[str]:
        return [
            f"{symbol} = {show(value)}" + (" or 1.0" if symbol in program.idle_divisors else "")
            for symbol, value in definitions.items()
        ]

    def guard(test: str, shown: str) -> list[str]:
        return [f"if not {test}:", f'    raise ValueError("the formula needs {shown}")']

    body = ['"""' + "\n".join(_wrapped(routine.comments)), '"""']
    for condition in routine.conditions:
        body += guard(_test(condition, show), text(condition))
    body += assigned(stages.before)
    if program.saturation is not None:
        body += guard(f"{show(program.saturation)} < 1", "a stable queue")
    if program.root_equation is not None:
        step = ["xi = (low + high) / 2", *assigned(stages.within)]
        step.append(f"low, high = (xi, high) if {show(program.root_equation)} > 0 else (low, xi)")
        body += ["low, high = -1.0, 1.0", f"for _ in range({_BISECTIONS}):", _indented(step)]
    body += [*assigned(stages.after), f"return {show(program.value)}"]
    function = f"def {routine.name}({', '.join(map(str, routine.arguments))}):\n{_indented(body)}\n"
    return _python_imports(function, routine.complex_argument) + function


def _python_imports(function: str, complex_argument: bool) -> str:
    used = [name for name in ("exp", "sqrt") if f"{name}(" in function.rpartition('"""')[2]]
    if used and complex_argument:
        choice = "    return (cmath if isinstance(x, complex) else math).exp(x)"
        return f"import cmath\nimport math\n\n\ndef exp(x):\n{choice}\n\n\n"
    return f"from math import {', '.join(used)}\n\n\n" if used else ""


def c99(routine: Routine) -> str:
    """A translation unit with one function, which needs only <math.h>."""
    program, show = _shared(routine.program), _C().doprint
    stages = program.stages

    def declared(definitions: dict[Symbol, Expr]) -> list[str]:
        return [
            f"double {symbol} = {show(value)};\nif ({symbol} == 0) {symbol} = 1;"
            if symbol in program.idle_divisors
            else f"const double {symbol} = {show(value)};"
            for symbol, value in definitions.items()
        ]

    used = set().union(*(e.free_symbols for e in (*_expressions(program), *routine.conditions)))
    body = [f"(void) {argument};" for argument in routine.arguments if argument not in used]
    body += [f"if (!({_test(condition, show)})) return NAN;" for condition in routine.conditions]
    body += declared(stages.before)
    if program.saturation is not None:
        body.append(f"if (!({show(program.saturation)} < 1)) return NAN;")
    if program.root_equation is not None:
        step = ["xi = (low + high) / 2;", *(f"{p} = {show(value)};" for p, value in stages.within.items())]
        step.append(f"if ({show(program.root_equation)} > 0) low = xi; else high = xi;")
        body.append(f"double low = -1, high = 1, {', '.join(['xi', *map(str, stages.within)])};")
        body += [f"for (int step = 0; step < {_BISECTIONS}; step++) {{", _indented(step), "}"]
    body += [*declared(stages.after), f"return {show(program.value)};"]
    comment = "\n".join(f" * {line}".rstrip() for line in _wrapped(routine.comments))
    arguments = ", ".join(f"double {argument}" for argument in routine.arguments) or "void"
    return (
        f"#include <math.h>\n\n/*\n{comment}\n */\n"
        f"double {routine.name}({arguments})\n{{\n{_indented(body)}\n}}\n"
    )


def _test(condition: Relational, show: Callable[[Expr], str]) -> str:
    larger, smaller = (show(side) for side in (condition.gts, condition.lts))
    return f"{larger} > {smaller}" if condition.rel_op in "<>" else f"{larger} + {_SLACK} >= {smaller}"


def _wrapped(comments: Sequence[str]) -> list[str]:
    return [comments[0], "", *(line for comment in comments[1:] for line in textwrap.wrap(comment, 100))]


def _indented(lines: Sequence[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")


def _expressions(program: Program) -> list[Expr]:
    results = (program.value, program.saturation, program.root_equation)
    return [*(part.definition for part in program.parts), *(r for r in results if r is not None)]


def _shared(program: Program) -> Program:
    """The program with its common subexpressions as parts too."""
    common, reduced = cse(_expressions(program), numbered_symbols("x"), order="none")
    remaining = iter(reduced)
    definitions = dict(common) | {part.symbol: next(remaining) for part in program.parts}
    value, saturation, root_equation = (
        None if result is None else next(remaining)
        for result in (program.value, program.saturation, program.root_equation)
    )
    uses = {
        symbol: sorted(definition.free_symbols & definitions.keys(), key=str)
        for symbol, definition in definitions.items()
    }
    parts = tuple(Part(symbol, definitions[symbol]) for symbol in TopologicalSorter(uses).static_order())
    # `cse` can leave a subexpression that nothing uses, and a C compiler warns of those.
    results = Tuple(*(result for result in (value, saturation, root_equation) if result is not None))
    used = Program(value, parts).only(results).parts
    return Program(value, used, saturation, root_equation, program.idle_divisors)
