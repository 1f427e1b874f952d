"""Formulas as functions in C99, in double precision. They return NAN where they have no good value."""

import re
from functools import reduce
from importlib.resources import files

from sympy import Add, Basic, Expr, Indexed, KroneckerDelta, Mul, Piecewise, Pow, S, Sum, Symbol
from sympy.printing.c import C99CodePrinter
from sympy.printing.printer import Printer

from symgap.algebra.evaluation import guarded
from symgap.formulas.export.routine import ROOT_TRIAL, Language, LongNumbers, Routine, indented
from symgap.notation.program import Program, head
from symgap.notation.text import PositiveFirst
from symgap.symbolic.parameters import PARAMETERS
from symgap.symbolic.symbols import D0, D1, J, M, N, R, xi

# The macros are those of gcc, clang and MSVC. Clang has none for some options, but rejects the pragmas.
_HEADER = """\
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


class _CArithmetic(LongNumbers, PositiveFirst, C99CodePrinter):  # type: ignore[misc]
    pass


_C = Language(
    # M_E and its kin are not C99.
    lambda: _CArithmetic({"math_macros": {}}),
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


def explicit(routine: Routine) -> str:
    """A file with one function, which needs only <math.h>."""
    statements = routine.statements(_C)
    used = set(re.findall(r"\w+", "\n".join(statements)))
    unused = [f"(void) {x};" for x in routine.arguments if x.name not in used]
    arguments = [f"double {x}" for x in routine.arguments]
    return f"{_HEADER}\n{_entry_point(routine, arguments, [*unused, *statements])}"


def _entry_point(routine: Routine, arguments: list[str], body: list[str]) -> str:
    comment = "\n".join(f" * {line}".rstrip() for line in routine.comment)
    header = f"double {routine.name}({', '.join(arguments) or 'void'})"
    return f"/*\n{comment}\n */\n{header}\n{{\n{indented(body)}\n}}\n"


_ARRAYS = {x.name for x in PARAMETERS if x.indices} | {D0.name, D1.name}
# The sizes that come with an array.
_SIZES = {"u": (N, M), "p": (R,), "b": (J,), "D0": ("phases",)}
# What `in_region` takes for an input that the formula does not have.
_DEFAULTS = {"q": 1, "lam": 1, "phi": 1, "N": 2, "M": 1, "phases": 1}
_CALLS = {
    "exp": "exponential(S, ",
    "row": "beside(S, ",
    "column": "above(S, ",
    "min": "least(",
    "max": "most(",
}


class _CDefinitions(Printer):  # type: ignore[misc]
    """Writes a definition in the functions of runtime.c.

    `functions` gains one for each quantity and each sum.
    """

    printmethod = ""

    def __init__(self, program: Program, prefix: str) -> None:
        super().__init__()
        self._prefix = prefix
        self._defined = {head(symbol): symbol for symbol in (xi, *program.definitions)}
        self._local: set[Basic] = set()
        self.functions: dict[str, str] = {}

    def function(self, name: str, arguments: list[Symbol], body: list[str]) -> str:
        """Add a function, and give a call of it."""
        name = f"{self._prefix}_{name}"
        declared = ["state *S", *(f"{'int' if x.is_integer else 'value'} {x}" for x in arguments)]
        unused = [f"(void) {x};" for x in ("S", *arguments) if not re.search(rf"\b{x}\b", "".join(body))]
        self.functions[f"static value {name}({', '.join(declared)})"] = indented([*unused, *body])
        return f"{name}({', '.join(['S', *map(str, arguments)])})"

    def expression(self, formula: Expr, arguments: tuple[Basic, ...]) -> str:
        """The formula within a function that has these arguments."""
        self._local = {*arguments}
        return str(self._print(formula))

    def quantity(self, symbol: Expr, meaning: str, formula: str) -> None:
        """Add the function for a defined quantity, which remembers its values."""
        parts = [len(self.functions), *(x if x.is_integer else f"{x}.x" for x in symbol.args)]
        body = [
            f"/* {meaning[0].upper()}{meaning[1:]}. */",
            f"const key of = {{{{{', '.join(map(str, parts))}}}}};",
        ]
        body += [
            "const memo *known = recall(S, &of);",
            f"return known ? copy(known->is) : remember(S, &of, {formula});",
        ]
        self.function(f"of_{symbol.name}", [*symbol.args], body)

    def _index(self, expr: Expr) -> str:
        return str(expr.xreplace({x: Symbol(f"S->{x}") for x in (N, M, R, J)}))

    def _print(self, expr: Expr, **settings: object) -> str:
        if expr.is_Rational or all(
            x.is_Integer or (x.is_Symbol and x.is_integer) for x in Add.make_args(expr)
        ):
            return (
                f"num({expr.p}.0/{expr.q}.0)"
                if expr.is_Rational and abs(expr.p) * expr.q > 1
                else f"num({self._index(expr)})"
            )
        if head(expr) in self._defined:
            pairs = zip(self._defined[head(expr)].args, expr.args, strict=True)
            arguments = (self._index(x) if own.is_integer else self._print(x) for own, x in pairs)
            return f"{self._prefix}_of_{expr.name}({', '.join(['S', *arguments])})"
        return str(super()._print(expr))

    def _print_Symbol(self, expr: Symbol) -> str:
        named = {"Id": "num(1)", "ones": "ones(S)"} | {x.name: f"square(S->{x}, S->phases)" for x in (D0, D1)}
        return str(expr) if expr in self._local else named.get(expr.name, f"num(S->{expr})")

    def _print_Indexed(self, expr: Indexed) -> str:
        first, *others = (index - 1 for index in expr.indices)
        place = reduce(
            lambda before, x: f"({before})*S->{x[0]} + {x[1]}", zip((M, R), others, strict=False), str(first)
        )
        return f"num(S->{expr.base}[{place}])"

    def _print_Add(self, expr: Add) -> str:
        return reduce(lambda left, right: f"add(S, {left}, {right})", map(self._print, expr.args))

    def _print_Mul(self, expr: Mul) -> str:
        guards = [x for x in guarded(expr.args)[0] if not isinstance(x, Indexed)]
        product = reduce(lambda left, right: f"mul({left}, {right})", map(self._print, expr.args))
        return (
            f"({' && '.join(f'{self._print(x)}.x != 0' for x in guards)} ? {product} : num(0))"
            if guards
            else product
        )

    def _print_Pow(self, expr: Pow) -> str:
        base = self._print(expr.base)
        return f"num(csqrt({base}.x))" if expr.exp == S.Half else f"power({base}, {self._index(expr.exp)})"

    def _print_KroneckerDelta(self, expr: KroneckerDelta) -> str:
        return "num({} == {})".format(*map(self._index, expr.args))

    def _print_Piecewise(self, expr: Piecewise) -> str:
        (first, case), (otherwise, _) = expr.args
        return "({} == {} ? {} : {})".format(
            *map(self._index, case.args), *map(self._print, (first, otherwise))
        )

    def _print_Function(self, expr: Expr) -> str:
        name = type(expr).__name__
        if name in ("factorial", "binomial", "unit"):
            arguments = [*map(self._index, expr.args)]
            return (
                f"falling({arguments[0]}, {arguments[0]})"
                if name == "factorial"
                else f"{name}({', '.join(arguments)})"
            )
        if name == "entry":
            return f"entry({self._print(expr.args[0])}, {expr.args[1]}, {(*expr.args, 0)[2]})"
        if name == "boundary":
            return f"boundary(S, {self._prefix}_of_{expr.args[0].name}, {self._print(expr.args[1])})"
        return f"{_CALLS.get(name, f'{name}(')}{', '.join(map(self._print, expr.args))})"

    _print_transpose = _print_Function

    def _print_Sum(self, expr: Sum) -> str:
        outer, indices = self._local, {index for index, _, _ in expr.limits}
        self._local = outer | indices
        loops = [
            f"for (int {x} = {self._index(a)}; {x} <= {self._index(b)}; {x}++)"
            for x, a, b in expr.limits[::-1]
        ]
        body = [
            "value total = num(0);",
            *loops,
            f"    total = add(S, total, {self._print(expr.function)});",
            "return total;",
        ]
        self._local = outer
        return self.function(f"sum_{len(self.functions)}", sorted(outer & expr.free_symbols, key=str), body)


def general(routine: Routine, *, short_gaps: bool) -> str:
    """A file with one function that can be called from outside. It needs only the standard library."""
    program, writer = routine.program, _CDefinitions(routine.program, routine.name)
    for part in program.parts:
        formula = writer.expression(part.definition, part.symbol.args)
        writer.quantity(
            part.symbol,
            part.meaning,
            f"nonzero({formula})" if part.symbol == program.idle_divisor else formula,
        )
    if (equation := routine.root_equation) is not None:
        writer.function("equation", [ROOT_TRIAL], [f"return {writer.expression(equation, (ROOT_TRIAL,))};"])
        writer.quantity(xi, "the one root in (-1, 1)", f"root(S, {routine.name}_equation)")
    checks = (
        []
        if program.saturation is None
        else [f"if (!(creal({writer.expression(program.saturation, ())}.x) < 1)) return num(NAN);"]
    )
    checks += ["if (S->{} == {}) return num(1);".format(*routine.is_one_at)] if routine.is_one_at else []
    writer.function("formula", [], [*checks, f"return {writer.expression(program.value, ())};"])
    inputs = [*map(str, routine.arguments)]
    sizes = [str(size) for array, own in _SIZES.items() if array in inputs for size in own]
    fields = {name: name for name in [*inputs, *sizes]}
    body = [f"state S = {{{', '.join(f'.{name} = {x}' for name, x in (_DEFAULTS | fields).items())}}};"]
    body.append(f"return in_region(&S, {int(short_gaps)}) ? guarded(&S, {routine.name}_formula) : NAN;")
    arguments = [
        *(f"const double *{x}" if x in _ARRAYS else f"double {x}" for x in inputs),
        *(f"int {x}" for x in sizes),
    ]
    support = files(__package__).joinpath("runtime.c").read_text(encoding="ascii")
    declarations = "".join(f"{header};\n" for header in writer.functions)
    definitions = (f"{header}\n{{\n{code}\n}}\n" for header, code in writer.functions.items())
    return "\n".join([_HEADER + support, declarations, *definitions, _entry_point(routine, arguments, body)])
