"""Whether a formula may change its form somewhere in the region.

One that cannot is analytic, so agreement at scattered points is good evidence. A max, an absolute
value, a root or a logarithm can hide a switch wherever its argument reaches 0, as in sqrt(w²) + w.
"""

from collections.abc import Sequence

from sympy import Abs, Expr, Mul, Pow, Symbol, Tuple, log
from sympy.core.relational import Relational

from symgap.formulas.checking.signs import Signs
from symgap.notation.program import Program
from symgap.symbolic.symbols import z


def may_switch(
    claim: Program, model: Program, symbols: Sequence[Symbol], region: Sequence[Relational]
) -> bool:
    """Say whether the argument of an absolute value, root or logarithm may be 0 inside the region."""
    if not switch_arguments(claim):
        return False
    roots, others = _factors(claim)
    signs = Signs(claim, [*switch_arguments(claim), *others], model, symbols, region)
    inner = claim.value
    # Roots that are factors of the whole, as in a standard deviation, go when it is raised to a power.
    # That keeps its sign, unless the model changes sign as a generating function can.
    if z not in symbols and all(map(signs.keeps_its_sign, others)):
        inner = Tuple(*roots, *others)
    return not all(map(signs.keeps_its_sign, switch_arguments(claim.only(inner))))


def switch_arguments(claim: Program) -> list[Expr]:
    """List the arguments of the formula's absolute values, roots and logarithms."""
    return [
        node.args[0]
        for part in claim.parts
        for node in part.definition.atoms(Abs, log, Pow)
        if not (node.is_Pow and node.exp.is_Integer)
    ]


def _factors(claim: Program) -> tuple[set[Expr], set[Expr]]:
    """Of the value as a product: the arguments of the factors that are roots, and the other factors."""
    roots, others, seen, waiting = set(), set(), set(), [claim.value]
    while waiting:
        if (node := waiting.pop()) in seen:
            continue
        seen.add(node)
        value = claim.definitions.get(node, node)
        if isinstance(value, Mul):
            waiting += value.args
        elif isinstance(value, Pow) and value.exp.is_Integer:
            waiting.append(value.base)
        elif isinstance(value, Pow) and value.exp.is_Rational:
            roots.add(value.base)
        else:
            others.add(node)
    return roots, others
