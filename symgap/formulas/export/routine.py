"""A formula as a function to write in some language, and how an explicit one runs in double precision.

The control flow of an explicit formula is the same in Python and C. A `Language` only says how each statement
is spelt. Nothing is computed twice, and the rounding is probed by a second pass.
"""

import textwrap
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Context
from functools import cache
from graphlib import TopologicalSorter

from sympy import Expr, Rational, Symbol, Tuple, exp, numbered_symbols
from sympy.core.relational import Relational
from sympy.printing.codeprinter import CodePrinter

from symgap.notation.program import Part, Program, evaluated
from symgap.notation.text import text
from symgap.symbolic.symbols import xi

ROOT_TRIAL = Symbol("trial")
"""The argument of the equation for the root, in the code for a general formula."""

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


class LongNumbers:
    """A number too long for a double is printed as the nearest one."""

    def _print_Rational(self, expr: Rational) -> str:
        if max(abs(expr.p), expr.q) > _EXACT_IN_DOUBLE:
            return f"{Context(prec=20).divide(expr.p, expr.q):e}"
        return str(expr.p) if expr.q == 1 else str(super()._print_Rational(expr))  # type: ignore[misc]

    _print_Integer = _print_Half = _print_Rational

    def _print_Exp1(self, _: Expr) -> str:
        return "exp(1)"


@dataclass(frozen=True)
class Language:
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

    @property
    def comment(self) -> list[str]:
        """The lines of the comment at its head."""
        first, *others = self.comments
        return [first, "", *(line for comment in others for line in textwrap.wrap(comment, 100))]

    @property
    def root_equation(self) -> Expr | None:
        """A general formula's equation for the root, as a function of `ROOT_TRIAL` alone."""
        equation = self.program.root_equation
        return equation and equation.xreplace(self.program.stages.within).xreplace({xi: ROOT_TRIAL})

    def statements(self, language: Language) -> list[str]:
        """An explicit formula's statements: test the region and the saturation, find the root, and return the
        value.
        """
        program, factors = _with_noise_factors(_with_shared_parts(self.program))
        show, stages = language.printer().doprint, program.stages

        def defined(parts: dict[Symbol, Expr], prefix: str = language.declaration) -> list[str]:
            forms = {program.idle_divisor: language.assign_nonzero}
            return [
                prefix + forms.get(x, language.assign).format(name=x, value=show(parts[x])) for x in parts
            ]

        def guard(condition: Relational) -> str:
            relation = ">" if condition.rel_op in "<>" else f"+ {_SLACK} >="
            test = f"{show(condition.gts)} {relation} {show(condition.lts)}"
            return language.require.format(test=test, need=text(condition))

        work, early = [], {}
        if program.saturation is not None:
            early = program.only(program.saturation).definitions
            stable = language.require.format(test=f"{show(program.saturation)} < 1", need="a stable queue")
            work += [*defined(early), stable]
        if self.is_one_at is not None:
            work.append(language.return_one_if.format(test="{} == {}".format(*self.is_one_at)))
        work += defined({x: value for x, value in stages.before.items() if x not in early})
        if program.root_equation is not None:
            step, equation = indented(defined(stages.within, prefix="")), show(program.root_equation)
            names = ", ".join(map(str, [xi, *stages.within]))
            work.append(language.bisect.format(count=_BISECTIONS, work=step, equation=equation, names=names))
        work += defined(stages.after)
        guards, value = map(guard, self.conditions), show(program.value)
        if not factors:
            return [*guards, *work, language.result.format(value=value)]
        return [
            *guards,
            language.run_twice.format(work=indented(work), count=factors, value=value, **_PASSES),
        ]


def indented(lines: Sequence[str]) -> str:
    """The lines, one level further in."""
    return textwrap.indent("\n".join(lines), "    ")


def _expressions(program: Program) -> list[Expr]:
    """The definitions of the program's parts, followed by its value, saturation and root equation."""
    return [*program.definitions.values(), *(x for x in program.results[:3] if x is not None)]


def _with_expressions(program: Program, new: list[Expr]) -> Program:
    remaining = iter(new)
    parts = tuple(Part(part.symbol, next(remaining)) for part in program.parts)
    value, saturation, root_equation = (None if x is None else next(remaining) for x in program.results[:3])
    return Program(value, parts, saturation, root_equation, program.idle_divisor)


def _with_shared_parts(program: Program) -> Program:
    """Make a part of each subexpression that occurs twice, and drop the parts that nothing uses."""
    common, reduced = _name_repeats([*map(evaluated, _expressions(program))])
    program = _with_expressions(program, reduced)
    definitions = common | program.definitions
    uses = {
        symbol: sorted(definition.free_symbols & definitions.keys(), key=str)
        for symbol, definition in definitions.items()
    }
    parts = tuple(Part(symbol, definitions[symbol]) for symbol in TopologicalSorter(uses).static_order())
    # A C compiler warns of a part that nothing uses.
    results = Tuple(*_expressions(program)[len(program.parts) :])
    return replace(program, parts=replace(program, parts=parts).only(results).parts)


def _name_repeats(originals: list[Expr]) -> tuple[dict[Symbol, Expr], list[Expr]]:
    """Definitions x0, x1, … of the subexpressions that occur twice, and the expressions in terms of those.

    sympy's `cse` also regroups sums and products, and can get that wrong: see `evaluated`.
    """
    uses: Counter[Expr] = Counter()
    waiting = list(originals)
    while waiting:
        uses[node := waiting.pop()] += 1
        waiting += node.args if uses[node] == 1 else ()
    names = numbered_symbols("x", exclude=[node for node in uses if node.is_Symbol])
    definitions: dict[Symbol, Expr] = {}

    @cache
    def reduced(node: Expr) -> Expr:
        if not node.args:
            return node
        rebuilt = node.func(*map(reduced, node.args))
        if uses[node] == 1:
            return rebuilt
        definitions[name := next(names)] = rebuilt
        return name

    return definitions, [*map(reduced, originals)]


def _with_noise_factors(program: Program) -> tuple[Program, int]:
    """Put a factor j[0], j[1], … on each exponential and inner sum, and count those factors.

    Digits cancel only in sums, so factors that differ a little from 1 show how many do.
    """
    factors: list[Symbol] = []

    def marked(node: Expr, *, is_inner: bool = True) -> Expr:
        if node.args and not isinstance(node, exp):
            node = node.func(*map(marked, node.args))
        if isinstance(node, exp) or (is_inner and node.is_Add):
            factors.append(Symbol(f"j[{len(factors)}]"))
            return factors[-1] * node
        return node

    new = [marked(e, is_inner=k < len(program.parts)) for k, e in enumerate(_expressions(program))]
    return _with_expressions(program, new), len(factors)
