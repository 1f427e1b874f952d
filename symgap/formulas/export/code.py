"""Formulas as self-contained functions in Python and C99.

`_body` has the control flow, which is the same in both. A `_Language` only says how each statement is spelt.
"""

import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Context

from sympy import Expr, Rational, Symbol
from sympy.core.relational import Relational
from sympy.printing.c import C99CodePrinter
from sympy.printing.codeprinter import CodePrinter
from sympy.printing.pycode import PythonCodePrinter

from symgap.formulas.export.straight_line import with_noise_factors, with_shared_parts
from symgap.formulas.printing import PositiveFirst, text
from symgap.formulas.program import Program, xi

# Halving (−1, 1) this often leaves less than the rounding error of the equation.
_BISECTIONS = 64
# Lets a point on the region's edge pass in spite of rounding. The formula is continuous there.
_SLACK = "1e-12"
_EXACT_IN_DOUBLE = 2**53
_PASSES = {
    "comment": "The factors j are 1 in the first pass. The second shows how many digits survive rounding.",
    # About 50 times a rounding error. Irregular, so that the errors do not cancel along with the terms.
    "factor": "1 + noise*(k*k % 199 * 61 % 199 - 99.5)",
    "noise": "1e-16",
    "tolerance": "1e-6",
}
# The macros are those of gcc, clang and MSVC. Clang has none for some options, but rejects the pragmas.
_C_HEADER = """\
#include <math.h>

/* Fast-math options remove the tests for NAN and for lost digits, so they are refused. */
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) \\
    || defined(_M_FP_FAST) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "This formula needs IEEE arithmetic: compile it without -ffast-math, -Ofast, /fp:fast or the like."
#elif defined(__clang__)
#if __has_warning("-Wnan-infinity-disabled")
#pragma clang diagnostic error "-Wnan-infinity-disabled"
#pragma float_control(except, on, push) /* An error here means a fast-math option. */
#pragma float_control(pop)
#endif
#endif
"""


@dataclass(frozen=True)
class Routine:
    """A function to write: it refuses `arguments` that break the `conditions`, and runs the `program`."""

    name: str
    arguments: Sequence[Symbol]
    program: Program
    conditions: Sequence[Relational]
    comments: Sequence[str]
    is_one_at: tuple[Symbol, int] | None
    """For a transform, its variable and the point where that makes it 1. The formula reads 0/0 there."""


class _Numbers:
    """A number too long for a double is printed as the nearest one."""

    def _print_Rational(self, expr: Rational) -> str:
        if max(abs(expr.p), expr.q) > _EXACT_IN_DOUBLE:
            return f"{Context(prec=20).divide(expr.p, expr.q):e}"
        return str(expr.p) if expr.q == 1 else str(super()._print_Rational(expr))  # type: ignore[misc]

    _print_Integer = _print_Half = _print_Rational

    def _print_Exp1(self, _: Expr) -> str:
        return "exp(1)"


class _PythonPrinter(_Numbers, PositiveFirst, PythonCodePrinter):  # type: ignore[misc]
    pass


class _CPrinter(_Numbers, PositiveFirst, C99CodePrinter):  # type: ignore[misc]
    pass


@dataclass(frozen=True)
class _Language:
    """A printer of expressions, and a template for each kind of statement."""

    printer: Callable[[], CodePrinter]
    declaration: str
    assign: str
    assign_nonzero: str
    require: str
    return_one_if: str
    bisect: str
    run_twice: str
    result: str


_PYTHON = _Language(
    lambda: _PythonPrinter({"fully_qualified_modules": False}),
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
_C = _Language(
    # M_E and its kin are not C99.
    lambda: _CPrinter({"math_macros": {}}),
    declaration="double ",
    assign="{name} = {value};",
    assign_nonzero="{name} = {value};\nif ({name} == 0) {name} = 1;",
    require="if (!({test})) return NAN;",
    return_one_if="if ({test}) return 1;",
    bisect="""\
double low = -1, high = 1, {names};
for (int step = 0; step < {count}; step++) {{
    xi = (low + high) / 2;
{work}
    if ({equation} > 0) low = xi; else high = xi;
}}""",
    run_twice="""\
/* {comment} */
double values[2], j[{count}];
for (int pass = 0; pass < 2; pass++) {{
    const double noise = pass*{noise};
    for (long k = 0; k < {count}; k++) j[k] = {factor};
{work}
    values[pass] = {value};
}}
if (!isfinite(values[0])) return NAN;
return fabs(values[1] - values[0]) <= {tolerance}*fabs(values[0]) ? values[0] : NAN;""",
    result="return {value};",
)


def python(routine: Routine) -> str:
    """Write a Python module with one function, which needs only the standard library."""
    body = _indented(_body(routine, _PYTHON))
    docstring = _indented(['"""' + "\n".join(_wrapped(routine.comments)), '"""'])
    header = f"def {routine.name}({', '.join(map(str, routine.arguments))}):"
    return f"{_python_imports(body, routine.is_one_at is not None)}{header}\n{docstring}\n{body}\n"


def c99(routine: Routine) -> str:
    """Write a C file with one function, which needs only <math.h>."""
    statements = _body(routine, _C)
    used = set(re.findall(r"\w+", "\n".join(statements)))
    body = _indented([*(f"(void) {x};" for x in routine.arguments if x.name not in used), *statements])
    comment = "\n".join(f" * {line}".rstrip() for line in _wrapped(routine.comments))
    arguments = ", ".join(f"double {argument}" for argument in routine.arguments) or "void"
    return f"{_C_HEADER}\n/*\n{comment}\n */\ndouble {routine.name}({arguments})\n{{\n{body}\n}}\n"


def _body(routine: Routine, language: _Language) -> list[str]:
    """The statements: test the region and the saturation, find the root, and return the value."""
    program, factors = with_noise_factors(with_shared_parts(routine.program))
    show, stages = language.printer().doprint, program.stages

    def defined(parts: dict[Symbol, Expr], prefix: str = language.declaration) -> list[str]:
        forms = dict.fromkeys(program.idle_divisors, language.assign_nonzero)
        return [prefix + forms.get(x, language.assign).format(name=x, value=show(parts[x])) for x in parts]

    def guard(condition: Relational) -> str:
        relation = ">" if condition.rel_op in "<>" else f"+ {_SLACK} >="
        test = f"{show(condition.gts)} {relation} {show(condition.lts)}"
        return language.require.format(test=test, need=text(condition))

    work, early = [], {}
    if program.saturation is not None:
        early = program.only(program.saturation).definitions
        stable = language.require.format(test=f"{show(program.saturation)} < 1", need="a stable queue")
        work += [*defined(early), stable]
    if routine.is_one_at is not None:
        work.append(language.return_one_if.format(test="{} == {}".format(*routine.is_one_at)))
    work += defined({x: value for x, value in stages.before.items() if x not in early})
    if program.root_equation is not None:
        step, equation = _indented(defined(stages.within, prefix="")), show(program.root_equation)
        names = ", ".join(map(str, [xi, *stages.within]))
        work.append(language.bisect.format(count=_BISECTIONS, work=step, equation=equation, names=names))
    work += defined(stages.after)
    guards, value = map(guard, routine.conditions), show(program.value)
    if not factors:
        return [*guards, *work, language.result.format(value=value)]
    return [*guards, language.run_twice.format(work=_indented(work), count=factors, value=value, **_PASSES)]


def _python_imports(body: str, complex_argument: bool) -> str:
    used = [name for name in ("exp", "sqrt") if f"{name}(" in body]
    if used and complex_argument:
        choice = "    return (cmath if isinstance(x, complex) else math).exp(x)"
        return f"import cmath\nimport math\n\n\ndef exp(x):\n{choice}\n\n\n"
    return f"from math import {', '.join(used)}\n\n\n" if used else ""


def _wrapped(comments: Sequence[str]) -> list[str]:
    return [comments[0], "", *(line for comment in comments[1:] for line in textwrap.wrap(comment, 100))]


def _indented(lines: Sequence[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")
