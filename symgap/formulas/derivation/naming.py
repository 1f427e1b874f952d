"""The last step of a derivation: keep the names that help a reader, and write out the others."""

from collections import Counter

from sympy import Expr, Symbol, Tuple, preorder_traversal

from symgap.formulas.derivation.workspace import Workspace, divided
from symgap.formulas.printing import is_short
from symgap.formulas.program import Part, Program

# The longest formula that needs no names at all: its parts, and its nodes once they are written out.
_FEW_PARTS, _WHOLE = 10, 30


def finish(
    work: Workspace, value: Expr, saturation: Expr | None = None, root_equation: Expr | None = None
) -> Program:
    """The results and the parts that they need, with the inputs first."""
    given = {"value": value, "saturation": saturation, "root_equation": root_equation}
    results = {key: divided(result) for key, result in given.items() if result is not None}
    definitions = {part: divided(work.definitions[part]) for part in work.needed(results.values())}
    everything = Tuple(*results.values(), *definitions.values())
    uses = Counter(node for node in preorder_traversal(everything) if node.is_Symbol)
    aliases = {part for part in [value, *definitions.values()] if uses[part] == 1}
    is_brief = len(definitions.keys() - work.inputs) <= _FEW_PARTS and all(
        is_short(work.unfold(result, (), divided), _WHOLE) for result in results.values()
    )
    written: dict[Symbol, Expr] = {}
    for part in definitions:
        definitions[part] = definitions[part].xreplace(written)
        if part not in work.inputs and (is_brief or part in aliases or definitions[part].is_Rational):
            written[part] = definitions[part]
    results = {key: result.xreplace(written) for key, result in results.items()}
    work.definitions = {part: definition for part, definition in definitions.items() if part not in written}
    # Writing out can cancel a part altogether.
    kept = sorted(work.needed(results.values()), key=lambda part: _rank(work, part))
    parts = tuple(Part(part, definitions[part], work.names[part].meaning) for part in kept)
    return Program(parts=parts, idle_divisors=frozenset(work.idle_divisors & {*kept}), **results)


def _rank(work: Workspace, part: Symbol) -> tuple[bool, int, bool]:
    """The inputs come first: flows, then those of a profile, then probabilities, and then gaps."""
    name = work.names[part]
    return (False, len(name.indices), name.stem == "u") if part in work.inputs else (True, 0, False)
