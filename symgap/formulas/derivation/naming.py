"""The last step of a derivation: keep the names that help a reader, and write out the others."""

from collections import Counter
from collections.abc import Iterable

from sympy import Basic, Expr, Symbol, exp, preorder_traversal

from symgap.formulas.derivation.workspace import Label, Workspace, divided, is_short
from symgap.formulas.program import Part, Program

# In nodes: the longest part that is written out where it is used once, and the longest formula
# that needs no names at all.
_LINE = 45
_WHOLE = 30


def finish(
    work: Workspace, value: Expr, saturation: Expr | None = None, root_equation: Expr | None = None
) -> Program:
    """The results and the parts that they need, under their printed names."""
    given = {"value": value, "saturation": saturation, "root_equation": root_equation}
    keys = [key for key, result in given.items() if result is not None]
    results = [divided(given[key]) for key in keys]
    definitions = {part: divided(work.definitions[part]) for part in work.needed(results)}
    labels = dict(work.labels)
    for step in (_write_out, _name_exponentials, _write_out):
        results, definitions = step(results, definitions, labels)
    names = _printed_names(definitions, labels)
    parts = tuple(
        Part(names[p], value.xreplace(names), labels[p].meaning) for p, value in definitions.items()
    )
    named = {key: result.xreplace(names) for key, result in zip(keys, results, strict=True)}
    divisors = frozenset(names[part] for part in definitions if labels[part].may_vanish)
    return Program(parts=parts, idle_divisors=divisors, **named)


def _occurrences(expressions: Iterable[Basic], kind: type) -> Counter[Basic]:
    return Counter(node for e in expressions for node in preorder_traversal(e) if isinstance(node, kind))


def _write_out(
    results: list[Basic], definitions: dict[Symbol, Expr], labels: dict[Symbol, Label]
) -> tuple[list[Basic], dict[Symbol, Expr]]:
    uses = _occurrences([*results, *definitions.values()], Symbol)
    aliases = {value for value in [results[0], *definitions.values()] if value.is_Symbol and uses[value] == 1}
    everything = _is_short_in_full(results, definitions)
    written: dict[Symbol, Expr] = {}
    kept: dict[Symbol, Expr] = {}
    for part, definition in definitions.items():
        value = definition.xreplace(written)
        plain = not (labels[part].meaning or labels[part].keep) and (
            is_short(value) or (uses[part] == 1 and is_short(value, _LINE))
        )
        (written if everything or plain or part in aliases or value.is_Rational else kept)[part] = value
    results = [result.xreplace(written) for result in results]
    # Writing out can cancel a part altogether.
    needed = set().union(*(result.free_symbols for result in results))
    for part in reversed(kept):
        needed |= kept[part].free_symbols if part in needed else set()
    return results, {part: value for part, value in kept.items() if part in needed}


def _is_short_in_full(results: list[Basic], definitions: dict[Symbol, Expr]) -> bool:
    if len(definitions) > 10:
        return False
    for part in reversed(definitions):
        results = [result.xreplace({part: definitions[part]}) for result in results]
    return all(is_short(result, _WHOLE) for result in results)


def _name_exponentials(
    results: list[Basic], definitions: dict[Symbol, Expr], labels: dict[Symbol, Label]
) -> tuple[list[Basic], dict[Symbol, Expr]]:
    """Name each exponential that occurs three times or more, just before its first use."""
    uses: Counter[Basic] = Counter()
    for power, count in _occurrences([*results, *definitions.values()], exp).items():
        uses[1 / power if 1 / power in uses else power] += count
    ordered: dict[Symbol, Expr] = {}
    names = {power: Symbol(f"_e{k}") for k, (power, count) in enumerate(uses.items()) if count > 2}
    labels |= dict.fromkeys(names.values(), Label("e", keep=True))

    def shortened(expression: Basic) -> Basic:
        rules = {}
        for power in _occurrences([expression], exp):
            for named, sign in ((power, 1), (1 / power, -1)):
                if named in names:
                    ordered.setdefault(names[named], named)
                    rules[power] = names[named] ** sign
        return expression.xreplace(rules)

    for part, definition in definitions.items():
        ordered[part] = shortened(definition)
    return [shortened(result) for result in results], ordered


def _printed_names(definitions: dict[Symbol, Expr], labels: dict[Symbol, Label]) -> dict[Symbol, Symbol]:
    totals, seen, names = Counter(labels[part].stem for part in definitions), Counter[str](), {}
    for part in definitions:
        stem = labels[part].stem
        seen[stem] += 1
        alone = totals[stem] == 1 and labels[part].meaning
        names[part] = Symbol(stem if alone else f"{stem}_{seen[stem]}")
    return names
