"""Whether an equation keeps its indices within their ranges. The prover takes that for granted.

An index is tried at both ends of each sum and product round it, and at the ends that the display gives it.
The sizes are far above every number in the indices, and each in turn is far above the others, so that N is
no bound for a gap. A free index takes values well inside its range: u(i + 1, k, r) plainly means i < N.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import islice, product

from sympy import Basic, Expr, Integer, Product, Sum, Symbol, Tuple
from sympy.core.function import AppliedUndef

from symgap.algebra.evaluation import Evaluator
from symgap.errors import InputError
from symgap.notation import paper as n
from symgap.notation.text import in_signs
from symgap.verification.proof.problem import ProofProblem

_SIZES = (n.N, n.M, n.R)
_GENERATING = (n.B, n.X, n.X_arbitrary, n.f, n.A, n.A_first, n.arrivals_pgf)
_MOST_VALUES = 1000

Faults = dict[Expr, str]
"""Expressions in the sizes and the free indices, each with what is wrong where it is not 0."""


def require_ranges(problem: ProofProblem, ends: Sequence[tuple[Symbol, Expr]]) -> None:
    """Refuse an index outside its range, and a generating function outside the unit disk."""
    for call in problem.written.atoms(AppliedUndef):
        if call.func in _GENERATING and call.args[-1].is_number and abs(call.args[-1]) > 1:
            raise InputError(f"{in_signs(call)} lies outside the unit disk, where its series may diverge")
    faults = _faults(problem)
    faults |= {fault.xreplace({x: end}): words for fault, words in faults.items() for x, end in ends}
    free = sorted(Tuple(*faults).free_symbols - {*_SIZES}, key=str)
    step = 2 + max((abs(int(x)) for x in Tuple(*faults).atoms(Integer)), default=0)
    for largest in _SIZES:
        value = Evaluator({size: (2 * step) ** (4 if size == largest else 2) for size in _SIZES})
        found = []
        for values in islice(product((step, 2 * step, 3 * step), repeat=len(free)), _MOST_VALUES):
            found.append(
                [words for x, words in faults.items() if value(x, dict(zip(free, values, strict=True)))]
            )
            if not found[-1]:
                break
        else:
            raise InputError(min(found, key=len)[0])


def _faults(problem: ProofProblem) -> Faults:
    own = {each.lhs.func if each.lhs.args else each.lhs: each for each in problem.shorthand}

    def of_all(nodes: Iterable[Basic]) -> Faults:
        return {fault: words for node in nodes for fault, words in of(node).items()}

    @cache
    def of(node: Basic) -> Faults:
        found = of_all(node.args)
        for index, first, last in node.limits if isinstance(node, Sum | Product) else ():
            has_terms = 1 - n.exceeds(first, last)
            found = {
                has_terms * (x.xreplace({index: first}) + x.xreplace({index: last}))
                if x.has(index)
                else x: words
                for x, words in found.items()
            }
        if (definition := own.get(node.func if node.args else node)) is not None:
            values = dict(zip(definition.lhs.args, node.args, strict=True))
            found |= {x.xreplace(values): words for x, words in of(definition.rhs).items()}
        for index, size in zip(node.args, n.sizes_in(node), strict=False):
            found[n.exceeds(1, index)] = f"an index of {in_signs(node)} runs below 1"
            found[n.exceeds(index, size)] = f"an index of {in_signs(node)} runs past {size}"
        return found

    return of_all([*problem.sides, *problem.parts])
