"""A user's formula, read with an allow-list. Nothing in it is ever run."""

import ast
import re
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from sympy import Add, Basic, Expr, I, Rational, S, Symbol, Tuple, exp, nan, oo, zoo

from symgap import limits
from symgap.errors import InputError, LimitError
from symgap.exact import exact
from symgap.notation import text as printing
from symgap.notation.program import Part, Program
from symgap.notation.reading.spelling import (
    HIGHWAY_CAPACITY_MANUAL,
    from_spreadsheet,
    plain_names,
    plain_operators,
)
from symgap.notation.reading.steps import EXTREMES, FUNCTIONS, FUNCTIONS_OF_TWO, Requirement, Steps

_NUMBER = re.compile(r"(?<![\w.])(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.])")
# Starts the names that stand in for numbers. `_STRAY` keeps it out of the text.
_MARK = "ж"
_STRAY = re.compile(r"[^A-Za-z0-9_.+\-*/(),=;\s]")


@dataclass(frozen=True)
class ParsedFormula:
    """A parsed formula has a `program`, and the conditions that it needs in order to have a value.

    `requirements` gives each condition in the user's own words, such as "7 - u >= 0". `operations` is
    the program together with the steps that have cancelled out of it, but must have a value too.
    `has_hourly_flow` says that it uses v_c, the major flow in veh/h. `pieces` has the text of each
    definition that it uses, by name, and of the formula itself under the empty name. A spreadsheet's has
    none.
    """

    text: str
    program: Program
    operations: Program
    requirements: Mapping[Requirement, str]
    has_hourly_flow: bool
    pieces: Mapping[str, str]


def as_text(formula: object) -> str:
    """Write a sympy expression as text. A formula that is text already is left as it is."""
    if isinstance(formula, str):
        return formula
    if not isinstance(formula, Basic):
        raise InputError(f"the formula is of type {type(formula).__name__}: give text or a sympy expression")
    try:
        if not formula.has(I, nan, oo, -oo, zoo):
            return printing.text(formula)
    except RecursionError:
        raise _too_deep() from None
    except ValueError:
        raise LimitError("the formula has a number with more digits than Python prints") from None
    raise InputError("the formula has I, nan or an infinity in it: give one with a finite, real value")


def parse(written: str, symbols: Iterable[Symbol], optional: Iterable[Symbol] = ()) -> ParsedFormula:
    """Read a formula as a program in these symbols. It may end in "where name = ..., name = ...".

    The `optional` symbols and the Highway Capacity Manual's names are accepted too, unless the text
    defines those names itself. After a leading "=", it is read as a spreadsheet would read it.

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
    reader = _Reader(parameters, aliases | definitions, optional, is_spreadsheet=is_spreadsheet)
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
        written, steps.only(value), steps.only(results), requirements, has_hourly_flow, texts
    )


class _Reader(Steps):
    """Walks Python's syntax tree of the formula and of each definition, and takes a step for each node."""

    def __init__(
        self,
        symbols: dict[str, Symbol],
        definitions: dict[str, str],
        optional: Iterable[Symbol],
        *,
        is_spreadsheet: bool,
    ) -> None:
        super().__init__()
        self._is_spreadsheet = is_spreadsheet
        if taken := sorted(symbols.keys() & definitions.keys()):
            raise InputError(f"{taken[0]} is a parameter, and cannot be defined: choose another name")
        self._known = list(symbols)
        self._values: dict[str, Expr] = symbols | {o.name: o for o in optional if o.name not in definitions}
        self._waiting = dict(definitions)
        self._numbers: list[str] = []
        self._depth = 0
        self._source = b""
        self._sources: dict[Expr, bytes] = {}
        # For each name after "where", the names that it uses and its own requirements. "" is the formula.
        self._uses: set[str] = set()
        self._needs = {"": (self._uses, self.requirements)}
        # Each after those that it uses, so that a long list of parts does not count as nesting.
        uses = {
            name: [x for x in re.findall(r"\w+", body) if x in definitions]
            for name, body in definitions.items()
        }
        with suppress(CycleError):
            definitions = dict.fromkeys(TopologicalSorter(uses).static_order(), "")
        for name in definitions:
            self._define(name)

    def read(self, text: str) -> Expr:
        if not text.strip():
            raise InputError("the formula is empty: give one such as q*exp(-q*u)/(1 - exp(-q*Delta))")
        # Python would read a decimal as a float, and it refuses a long whole number.
        source = _NUMBER.sub(self._set_aside, " ".join(text.split()))
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(source, mode="eval")
        except (RecursionError, MemoryError):
            raise _too_deep() from None
        except SyntaxError as error:
            raise _too_deep() if "too many nested" in error.msg else _unreadable(text, error.msg) from None
        outer, self._source = self._source, source.encode()
        value = self._value(tree.body)
        self._source = outer
        return value

    def names_in_use(self) -> set[str]:
        """The defined names that the formula uses, directly or through others."""
        used, waiting = set(), [""]
        while waiting:
            used.add(name := waiting.pop())
            waiting += self._needs[name][0] - used
        return used

    def requirements_in_use(self) -> list[Requirement]:
        """Those of the formula, and of the names that it uses."""
        used = self.names_in_use()
        return [r for name, (_, own) in self._needs.items() if name in used for r in own]

    def quote(self, value: Expr) -> str:
        """The text that gave this value. The base of a logarithm can bring in values that have none."""
        if value not in self._sources:
            step = next((step for step, symbol in self.steps.items() if symbol == value), value)
            return f"log({self.quote(step.args[0])})" if step.args else str(step)
        return re.sub(f"{_MARK}([0-9]+)", lambda m: self._numbers[int(m[1])], self._sources[value].decode())

    def _set_aside(self, number: re.Match[str]) -> str:
        self._numbers.append(number[0])
        return f"{_MARK}{len(self._numbers) - 1}"

    def _value(self, node: ast.expr) -> Expr:
        self._depth += 1
        if self._depth > limits.FORMULA_DEPTH:
            raise _too_deep()
        value = self._operation(node)
        self._sources.setdefault(value, self._source[node.col_offset : node.end_col_offset])
        self._depth -= 1
        return value

    def _operation(self, node: ast.expr) -> Expr:
        match node:
            case ast.UnaryOp(ast.USub(), ast.BinOp(_, ast.Pow(), _) as power) | ast.BinOp(
                _, ast.Pow(), ast.BinOp(_, ast.Pow(), _) as power
            ) if self._is_spreadsheet and power.end_col_offset == node.end_col_offset:
                raise InputError(
                    "a spreadsheet may read -a^b as (-a)^b, and a^b^c as (a^b)^c: add brackets to the formula"
                )
            case ast.Name(name):
                return self._name(name)
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return self.step(self._value(operand) * (-1 if isinstance(sign, ast.USub) else 1))
            case ast.BinOp(ast.Name("e" | "E" as name), ast.Pow(), exponent) if not self._is_defined(name):
                return self.apply(exp, self._value(exponent))
            case ast.BinOp(base, ast.Pow(), exponent):
                return self.power(self._value(base), self._value(exponent))
            case ast.BinOp(_, ast.Add() | ast.Sub() | ast.Mult() | ast.Div(), _):
                return self._chain(node)
            case ast.Call(ast.Name("pi" | "PI" | "Pi"), [], []):
                return self.symbol(S.Pi)
            case ast.Call(ast.Name(name), arguments, []) if not name.startswith(_MARK):
                return self._call(name, arguments)
        raise InputError(
            "the formula is not plain arithmetic: use numbers, names, + - * / ^, brackets and functions, "
            "with a * between all factors and a point in decimals"
        )

    def _chain(self, node: ast.expr) -> Expr:
        """a + b − c ... leans left in the tree, but is not nested."""
        links = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub | ast.Mult | ast.Div):
            links.append(node)
            node = node.left
        value = self._value(node)
        for link in reversed(links):
            other = self._value(link.right)
            if isinstance(link.op, ast.Div):
                value = self.divide(value, other)
            elif isinstance(link.op, ast.Mult):
                value = self.step(value * other)
            else:
                value = self.step(Add(value, other if isinstance(link.op, ast.Add) else -other))
        return value

    def _call(self, name: str, arguments: list[ast.expr]) -> Expr:
        key = name.lower()
        if self._is_defined(name):
            raise InputError(f"{name} is not a function: for a product write {name}*(...)")
        if key not in (known := FUNCTIONS | FUNCTIONS_OF_TWO | EXTREMES):
            raise InputError(f"unknown function {name[:40]!r}: use {', '.join(known)}")
        values = [self._value(argument) for argument in arguments]
        if key in EXTREMES and len(values) > 1:
            return self.extreme(values, EXTREMES[key])
        if key in FUNCTIONS_OF_TWO and len(values) == 2:
            return FUNCTIONS_OF_TWO[key](self, *values)
        if key in FUNCTIONS and len(values) == 1:
            return FUNCTIONS["log10" if key == "log" and self._is_spreadsheet else key](self, values[0])
        wanted = "one" if key in FUNCTIONS else "two or more" if key in EXTREMES else "two"
        raise InputError(
            f"{name} has {len(values)} arguments: give it {wanted}, and write decimals with a point"
        )

    def _is_defined(self, name: str) -> bool:
        return name in self._values or name in self._waiting

    def _define(self, name: str) -> None:
        if name in self._values:
            return
        if name in self._needs:
            raise InputError(f"{name} is defined in terms of itself: give it a formula in the parameters")
        outer = self._uses, self.requirements
        self._uses, self.requirements = self._needs[name] = set(), []
        self._values[name] = self.read(self._waiting[name])
        self._uses, self.requirements = outer

    def _name(self, name: str) -> Expr:
        if name in self._waiting:
            self._define(name)
            self._uses.add(name)
        if name in self._values:
            return self._values[name]
        if name.startswith(_MARK):
            return Rational(
                exact(self._numbers[int(name[1:])], "a number in the formula", limits.FORMULA_DIGITS)
            )
        if name in ("e", "E", "pi"):
            return self.symbol(S.Pi if name == "pi" else S.Exp1)
        known = f"the known names are {', '.join(self._known)}" if self._known else "no parameter is free"
        raise InputError(
            f'unknown name {name[:40]!r}: {known}. Define others after "where", '
            "or leave more parameters free, as with --free q for a scenario or --free t_m,phi"
        )


def _too_deep() -> LimitError:
    return LimitError(
        f"the formula is nested more than {limits.FORMULA_DEPTH} deep, or has too many terms in a row: "
        'name some of its parts after "where"'
    )


def _unreadable(text: str, reason: str) -> InputError:
    shown = " ".join(text.split())
    mend = "write a * between all factors, as in 2*q*u"
    if shown.count("(") != shown.count(")"):
        reason, mend = (
            "its brackets do not match",
            f"it opens {shown.count('(')} and closes {shown.count(')')}",
        )
    return InputError(f"cannot read {shown[:60]!r} as a formula ({reason.partition('.')[0]}): {mend}")
