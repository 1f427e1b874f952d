"""Formulas as self-contained functions in Python and C99."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Context

from sympy import Expr, Rational, Symbol
from sympy.core.relational import Relational
from sympy.printing.c import C99CodePrinter
from sympy.printing.pycode import PythonCodePrinter

from symgap.formulas.export.straight_line import expressions, jittered, shared
from symgap.formulas.printing import PositiveFirst, text
from symgap.formulas.program import Program

# Halving (−1, 1) this often leaves less than the rounding error of the equation.
_BISECTIONS = 64
# Lets a point on the region's edge pass in spite of rounding. The formula is continuous there.
_SLACK = "1e-12"
_EXACT_IN_DOUBLE = 2**53
# About 50 times a rounding error. Irregular, so that the errors do not cancel along with the terms.
_NOISE, _JITTER = "1e-16", "1 + noise*(k*k % 199 * 61 % 199 - 99.5)"
_TOLERANCE = "1e-6"
_TWO_PASSES = "The factors j are 1 in the first pass. The second shows how many digits survive rounding."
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
    (program, count), show = jittered(shared(routine.program)), _Python().doprint
    (for_saturation, before), stages = _before_the_root(program), program.stages

    def assigned(definitions: dict[Symbol, Expr]) -> list[str]:
        return [
            f"{symbol} = {show(value)}" + (" or 1.0" if symbol in program.idle_divisors else "")
            for symbol, value in definitions.items()
        ]

    def guard(test: str, error: str) -> list[str]:
        return [f"if not {test}:", f"    raise {error}"]

    body = ['"""' + "\n".join(_wrapped(routine.comments)), '"""']
    for condition in routine.conditions:
        body += guard(_test(condition, show), f'ValueError("the formula needs {text(condition)}")')
    work = assigned(for_saturation)
    if program.saturation is not None:
        work += guard(f"{show(program.saturation)} < 1", 'ValueError("the formula needs a stable queue")')
    if routine.is_one_at is not None:
        work += [f"if {routine.is_one_at[0]} == {routine.is_one_at[1]}:", "    return 1.0"]
    work += assigned(before)
    if program.root_equation is not None:
        step = ["xi = (low + high) / 2", *assigned(stages.within)]
        step.append(f"low, high = (xi, high) if {show(program.root_equation)} > 0 else (low, xi)")
        work += ["low, high = -1.0, 1.0", f"for _ in range({_BISECTIONS}):", _indented(step)]
    work += assigned(stages.after)
    if count:
        work = [f"j = [{_JITTER} for k in range({count})]", *work, f"values.append({show(program.value)})"]
        body += [f"# {_TWO_PASSES}", "values = []", f"for noise in (0, {_NOISE}):", _indented(work)]
        agree = f"abs(values[1] - values[0]) <= {_TOLERANCE} * abs(values[0])"
        body += [*guard(agree, 'FloatingPointError("too many digits cancel here")'), "return values[0]"]
    else:
        body += [*work, f"return {show(program.value)}"]
    function = f"def {routine.name}({', '.join(map(str, routine.arguments))}):\n{_indented(body)}\n"
    return _python_imports(function, routine.is_one_at is not None) + function


def _python_imports(function: str, complex_argument: bool) -> str:
    used = [name for name in ("exp", "sqrt") if f"{name}(" in function.rpartition('"""')[2]]
    if used and complex_argument:
        choice = "    return (cmath if isinstance(x, complex) else math).exp(x)"
        return f"import cmath\nimport math\n\n\ndef exp(x):\n{choice}\n\n\n"
    return f"from math import {', '.join(used)}\n\n\n" if used else ""


def c99(routine: Routine) -> str:
    """A translation unit with one function, which needs only <math.h>."""
    (program, count), show = jittered(shared(routine.program)), _C().doprint
    (for_saturation, before), stages = _before_the_root(program), program.stages

    def declared(definitions: dict[Symbol, Expr]) -> list[str]:
        return [
            f"double {symbol} = {show(value)};\nif ({symbol} == 0) {symbol} = 1;"
            if symbol in program.idle_divisors
            else f"const double {symbol} = {show(value)};"
            for symbol, value in definitions.items()
        ]

    used = set().union(*(e.free_symbols for e in (*expressions(program), *routine.conditions)))
    body = [f"(void) {argument};" for argument in routine.arguments if argument not in used]
    body += [f"if (!({_test(condition, show)})) return NAN;" for condition in routine.conditions]
    work = declared(for_saturation)
    if program.saturation is not None:
        work.append(f"if (!({show(program.saturation)} < 1)) return NAN;")
    if routine.is_one_at is not None:
        work.append(f"if ({routine.is_one_at[0]} == {routine.is_one_at[1]}) return 1;")
    work += declared(before)
    if program.root_equation is not None:
        step = ["xi = (low + high) / 2;", *(f"{p} = {show(value)};" for p, value in stages.within.items())]
        step.append(f"if ({show(program.root_equation)} > 0) low = xi; else high = xi;")
        work.append(f"double low = -1, high = 1, {', '.join(['xi', *map(str, stages.within)])};")
        work += [f"for (int step = 0; step < {_BISECTIONS}; step++) {{", _indented(step), "}"]
    work += declared(stages.after)
    if count:
        jitter = [
            f"const double noise = pass*{_NOISE};",
            f"for (long k = 0; k < {count}; k++) j[k] = {_JITTER};",
        ]
        work = [*jitter, *work, f"values[pass] = {show(program.value)};"]
        body += [
            f"/* {_TWO_PASSES} */",
            f"double values[2], j[{count}];",
            "for (int pass = 0; pass < 2; pass++) {",
        ]
        agree = f"fabs(values[1] - values[0]) <= {_TOLERANCE}*fabs(values[0])"
        body += [_indented(work), "}", f"return isfinite(values[0]) && {agree} ? values[0] : NAN;"]
    else:
        body += [*work, f"return {show(program.value)};"]
    comment = "\n".join(f" * {line}".rstrip() for line in _wrapped(routine.comments))
    arguments = ", ".join(f"double {argument}" for argument in routine.arguments) or "void"
    return f"{_C_HEADER}\n/*\n{comment}\n */\ndouble {routine.name}({arguments})\n{{\n{_indented(body)}\n}}\n"


def _before_the_root(program: Program) -> tuple[dict[Symbol, Expr], dict[Symbol, Expr]]:
    """The definitions that tell whether the queue is stable, and the others that need no root."""
    parts = () if program.saturation is None else program.only(program.saturation).parts
    first = {part.symbol: part.definition for part in parts}
    return first, {symbol: value for symbol, value in program.stages.before.items() if symbol not in first}


def _test(condition: Relational, show: Callable[[Expr], str]) -> str:
    larger, smaller = (show(side) for side in (condition.gts, condition.lts))
    return f"{larger} > {smaller}" if condition.rel_op in "<>" else f"{larger} + {_SLACK} >= {smaller}"


def _wrapped(comments: Sequence[str]) -> list[str]:
    return [comments[0], "", *(line for comment in comments[1:] for line in textwrap.wrap(comment, 100))]


def _indented(lines: Sequence[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")
