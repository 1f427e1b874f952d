"""A user's formula, read with an allow-list. Nothing in it is ever run."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from sympy import Basic, Float, I, Rational, Symbol, Tuple, nan, oo, zoo

from symgap import limits
from symgap.errors import InputError, LimitError
from symgap.notation import text as printing
from symgap.notation.program import Part, Program
from symgap.notation.reading.spelling import (
    HIGHWAY_CAPACITY_MANUAL,
    from_spreadsheet,
    plain_names,
    plain_operators,
)
from symgap.notation.reading.steps import Requirement
from symgap.notation.reading.syntax import Gaps, SyntaxReader, too_deep

_STRAY = re.compile(r"[^A-Za-z0-9_.+\-*/(),=;\s]")


@dataclass(frozen=True)
class ParsedFormula:
    """A parsed formula has a `program`, and the conditions that it needs in order to have a value.

    `requirements` gives each condition in the user's own words, such as "7 - u >= 0". `operations` is
    the program together with the steps that have cancelled out of it, but must have a value too.
    `has_hourly_flow` says that it uses v_c, the major flow in veh/h. `pieces` has the text of each
    definition that it uses, by name, and of the formula itself under the empty name. A spreadsheet's has
    none. `expectations` counts those that it takes.
    """

    text: str
    program: Program
    operations: Program
    requirements: Mapping[Requirement, str]
    has_hourly_flow: bool
    pieces: Mapping[str, str]
    expectations: int


def as_text(formula: object) -> str:
    """Write a sympy expression as text. A formula that is text already is left as it is."""
    if isinstance(formula, str):
        return formula
    if not isinstance(formula, Basic):
        raise InputError(f"the formula is of type {type(formula).__name__}: give text or a sympy expression")
    try:
        # Either would print as something that it is not.
        if namesakes := {"e", "E", "pi"} & {str(x) for x in formula.free_symbols}:
            raise InputError(f"the formula has a symbol {min(namesakes)}: use sympy's own constant")
        doubles = (x for x in formula.atoms(Float) if x._prec == 53 and 1e-300 < abs(x) < 1e300)
        exact = formula.xreplace({x: Rational(repr(float(x))) for x in doubles})
        if not exact.has(I, nan, oo, -oo, zoo):
            return printing.text(exact)
    except RecursionError:
        raise too_deep() from None
    except InputError:
        raise
    except ValueError:
        raise LimitError("the formula has a number with more digits than Python prints") from None
    raise InputError("the formula has I, nan or an infinity in it: give one with a finite, real value")


def parse(
    written: str, symbols: Iterable[Symbol], optional: Iterable[Symbol] = (), gaps: Gaps | None = None
) -> ParsedFormula:
    """Read a formula as a program in these symbols. It may end in "where name = ..., name = ...".

    The `optional` symbols and the Highway Capacity Manual's names are accepted too, unless the text
    defines those names itself. After a leading "=", it is read as a spreadsheet would read it.
    An expectation E(...) over one of the `gaps` is read as the sum over its values.

    >>> from symgap.symbolic.symbols import u
    >>> [part.definition for part in parse("x/2 where x = e^u", [u]).program.parts]
    [exp(u), #0/2]
    """
    if len(written) > limits.FORMULA_LENGTH:
        raise LimitError(
            f"the formula has {len(written):,} characters, above the limit of {limits.FORMULA_LENGTH:,}"
        )
    text = re.sub(r"#.*", "", plain_names(plain_operators(written)))
    if is_spreadsheet := text.lstrip().startswith("="):
        text = from_spreadsheet(text)
    if stray := _STRAY.search(text):
        raise InputError(f"the formula has {stray[0]!r}, which is not allowed: use + - * / ^ and brackets")
    main, *clauses = re.split(r"\bwhere\b", text, maxsplit=1)
    pieces = re.split(r"(?<!\w)([A-Za-z]\w*)\s*=", "".join(clauses))
    names = pieces[1::2]
    if pieces[0].strip(" \t\r\n,;") or len(set(names)) < len(names):
        raise InputError('after "where", define each name once, as in: where theta = exp(q*u), y = u - Delta')
    definitions = {
        name: re.sub(r"(?:[,;]|\band)$", "", body.strip())
        for name, body in zip(names, pieces[2::2], strict=True)
    }
    parameters = {symbol.name: symbol for symbol in symbols}
    aliases = {name: f"{k}*{x}" for name, (x, k) in HIGHWAY_CAPACITY_MANUAL.items() if x in parameters}
    if is_spreadsheet:
        aliases |= {name.upper(): name for name in (*parameters, *aliases)}
    reader = SyntaxReader(
        parameters, aliases | definitions, optional, gaps or {}, is_spreadsheet=is_spreadsheet
    )
    # A left-hand side, as in "C = ...", says nothing that the quantity does not.
    value = reader.read(main := re.sub(r"^\s*[A-Za-z][\w.]*\s*=", "", main).strip().rstrip(",;"))
    steps = Program(value, tuple(Part(symbol, definition) for definition, symbol in reader.steps.items()))
    requirements = {r: f"{reader.quote(r.argument)} {r.relation} 0" for r in reader.requirements_in_use()}
    results = Tuple(value, *(step for r in requirements for step in (r.argument, r.operation)))
    has_hourly_flow = "v_c" in reader.names_in_use() - definitions.keys()
    texts = {
        name: (aliases | definitions).get(name, main) for name in reader.names_in_use() if not is_spreadsheet
    }
    return ParsedFormula(
        written,
        steps.only(value),
        steps.only(results),
        requirements,
        has_hourly_flow,
        texts,
        len(reader.expectations),
    )
