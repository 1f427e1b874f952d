"""A program prepared for double precision: nothing is computed twice, and its rounding can be probed."""

from collections import Counter
from dataclasses import replace
from functools import cache
from graphlib import TopologicalSorter

from sympy import Expr, Symbol, Tuple, exp, numbered_symbols

from symgap.formulas.program import Part, Program, evaluated


def _expressions(program: Program) -> list[Expr]:
    """List the definitions of the program's parts, followed by its value, saturation and root equation."""
    results = (program.value, program.saturation, program.root_equation)
    return [*(part.definition for part in program.parts), *(r for r in results if r is not None)]


def _with_expressions(program: Program, new: list[Expr]) -> Program:
    remaining = iter(new)
    parts = tuple(Part(part.symbol, next(remaining)) for part in program.parts)
    value, saturation, root_equation = (
        None if result is None else next(remaining)
        for result in (program.value, program.saturation, program.root_equation)
    )
    return Program(value, parts, saturation, root_equation, program.idle_divisors)


def with_shared_parts(program: Program) -> Program:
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


def with_noise_factors(program: Program) -> tuple[Program, int]:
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
