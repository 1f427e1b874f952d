"""Small alterations of a formula: a sign, an index, a factor, and some that show only at large sizes."""

from functools import cache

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


def _frozen(node):
    """The index of a sum or a product stays at its first value, in one of the letters."""
    for index, first, _ in node.limits if isinstance(node, Sum | Product) else ():
        for letter in sorted((x for x in node.function.atoms(AppliedUndef) if index in x.args), key=str):
            if letter.func != letters.differs:
                yield _with(node, 0, node.function.xreplace({letter: letter.xreplace({index: first})}))


def _shortened(node):
    for place, (index, first, last) in enumerate(node.limits if isinstance(node, Sum | Product) else (), 1):
        yield _with(node, place, (index, first, last - 1))


def _late(node):
    """A factor that is 1 for the first six values of an index."""
    for index, *_ in node.limits if isinstance(node, Sum | Product) else ():
        yield _with(node, 0, node.function * (1 + letters.exceeds(index, 6)))


LARGE_SIZE_KINDS = {"frozen index": _frozen, "range off by one": _shortened, "late factor": _late}


@cache
def mutants(formula, kind, sides=(0, 1)):
    """Every alteration of this kind in the sides given, once each."""
    altered = {}
    for side in sides:
        for node, rebuild in _terms(formula.args[side]):
            for new in (KINDS | LARGE_SIZE_KINDS)[kind](node) if isinstance(node, Expr) else ():
                parts = list(formula.args)
                parts[side] = rebuild(new)
                altered[formula.func(*parts, evaluate=False)] = None
    return [mutant for mutant in altered if mutant != formula]
