"""Whether a formula may change its form somewhere in the region.

One that cannot is analytic, so agreement at scattered points is good evidence. A max, an absolute
value, a root or a logarithm can hide a switch wherever its argument reaches 0, as in sqrt(w²) + w.
"""

from collections.abc import Callable

from sympy import Abs, Expr, Mul, Pow, Tuple, log

from symgap.formulas.program import Program


def may_switch(claim: Program, is_never_zero: Callable[[Expr], bool], *, model_is_positive: bool) -> bool:
    """`is_never_zero` says whether that is plain for one of the claim's symbols, inside the region."""
    if not _switches(claim):
        return False
    inner = claim.value
    if model_is_positive:
        # Roots that are factors of the whole, as in a standard deviation, go when it is raised to a power.
        roots, others = _factors(claim)
        if all(map(is_never_zero, others)):
            inner = Tuple(*roots, *others)
    for argument in _switches(claim.only(inner)):
        _, factors = _factors(claim.only(argument))
        if not all(map(is_never_zero, factors)):
            return True
    return False


def _switches(claim: Program) -> list[Expr]:
    """The arguments of its absolute values, roots and logarithms."""
    return [
        node.args[0]
        for part in claim.parts
        for node in part.definition.atoms(Abs, log, Pow)
        if not (node.is_Pow and node.exp.is_Integer)
    ]


def _factors(claim: Program) -> tuple[set[Expr], set[Expr]]:
    """Of the value as a product: the arguments of the factors that are roots, and the other factors."""
    definitions = {part.symbol: part.definition for part in claim.parts}
    roots, others, seen, waiting = set(), set(), set(), [claim.value]
    while waiting:
        if (node := waiting.pop()) in seen:
            continue
        seen.add(node)
        value = definitions.get(node, node)
        if isinstance(value, Mul):
            waiting += value.args
        elif isinstance(value, Pow) and value.exp.is_Integer:
            waiting.append(value.base)
        elif isinstance(value, Pow) and value.exp.is_Rational:
            roots.add(value.base)
        else:
            others.add(node)
    return roots, others
