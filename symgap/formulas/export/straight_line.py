"""A program prepared for double precision: nothing is computed twice, and its rounding can be probed."""

from dataclasses import replace
from graphlib import TopologicalSorter

from sympy import Expr, Symbol, Tuple, exp, numbered_symbols
from sympy.simplify.cse_main import tree_cse

from symgap.formulas.program import Part, Program, evaluated


def expressions(program: Program) -> list[Expr]:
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


def shared(program: Program) -> Program:
    """The program with its common subexpressions as parts too."""
    # Not `cse`, whose search for common factors can take a sum for a product: see `evaluated`.
    common, reduced = tree_cse([*map(evaluated, expressions(program))], numbered_symbols("x"), order="none")
    program = _with_expressions(program, reduced)
    definitions = dict(common) | {part.symbol: part.definition for part in program.parts}
    uses = {
        symbol: sorted(definition.free_symbols & definitions.keys(), key=str)
        for symbol, definition in definitions.items()
    }
    parts = tuple(Part(symbol, definitions[symbol]) for symbol in TopologicalSorter(uses).static_order())
    # A C compiler warns of a part that nothing uses.
    results = Tuple(*expressions(program)[len(program.parts) :])
    return replace(program, parts=replace(program, parts=parts).only(results).parts)


def jittered(program: Program) -> tuple[Program, int]:
    """The program with a factor j[0], j[1], … on each exponential and inner sum, and their number.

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

    new = [marked(e, is_inner=k < len(program.parts)) for k, e in enumerate(expressions(program))]
    return _with_expressions(program, new), len(factors)
