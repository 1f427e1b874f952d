"""Small alterations of a formula: a sign, an index, a factor."""

from sympy import Add, Expr, Integral, Product, S, Sum, exp
from sympy.core.function import AppliedUndef

from symgap.verification.notation import letters

INDICES = {index for family in letters.INDICES.values() for index in family}


def _terms(node):
    """Each term and exponent in the node, with a function that rebuilds the node around another."""
    yield node, lambda new: new
    if isinstance(node, Sum | Product | Integral):
        inner = [0]
    elif isinstance(node, AppliedUndef):
        inner = [place for place, part in enumerate(node.args) if not part.is_Atom and not _is_index(part)]
    else:
        inner = range(1 if node.is_Pow else len(node.args))
    for place in inner:
        for term, rebuild in _terms(node.args[place]):
            yield term, lambda new, place=place, rebuild=rebuild: _with(node, place, rebuild(new))


def _is_index(node):
    return node.free_symbols <= INDICES and not node.atoms(AppliedUndef)


def _with(node, place, part):
    return node.func(*node.args[:place], part, *node.args[place + 1 :])


def _scaled(node, factor):
    yield factor * node
    if isinstance(node, Add):
        yield from (_with(node, place, factor * part) for place, part in enumerate(node.args))
    if isinstance(node, exp):
        yield exp(factor * node.exp)


def _reindexed(node):
    if isinstance(node, AppliedUndef) and node.func != letters.differs:
        yield from (_with(node, place, S.One) for place, part in enumerate(node.args) if part in INDICES)
    if isinstance(node, Sum | Product):
        for place, (index, first, last) in enumerate(node.limits, 1):
            yield _with(node, place, (index, first + 1, last))


KINDS = {
    "sign": lambda node: _scaled(node, -1),
    "index": _reindexed,
    "factor": lambda node: _scaled(node, 2),
}


def mutants(formula, kind, sides=(0, 1)):
    """Every alteration of this kind in the sides given, once each."""
    altered = {}
    for side in sides:
        for node, rebuild in _terms(formula.args[side]):
            for new in KINDS[kind](node) if isinstance(node, Expr) else ():
                parts = list(formula.args)
                parts[side] = rebuild(new)
                altered[formula.func(*parts, evaluate=False)] = None
    return [mutant for mutant in altered if mutant != formula]
