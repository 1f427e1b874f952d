"""A formula in plain text, from Python's syntax tree of it to the steps of its arithmetic."""

import ast
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from sympy import Add, Expr, Rational, S, Symbol, exp

from symgap import limits
from symgap.errors import InputError, LimitError
from symgap.exact import exact
from symgap.notation.reading.steps import EXTREMES, FUNCTIONS, FUNCTIONS_OF_TWO, Requirement, Steps

_NUMBER = re.compile(r"(?<![\w.])(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.])")
# Starts the names that stand in for numbers. `plain.parse` keeps it out of the text.
_MARK = "ж"

Gaps = Mapping[str, tuple[tuple[Expr, Expr], ...]]
"""For each name of a random gap, its values with their probabilities. Names of one gap share one tuple."""


class SyntaxReader(Steps):
    """Walks Python's syntax tree of the formula and of each definition, and takes a step for each node."""

    def __init__(
        self,
        symbols: dict[str, Symbol],
        definitions: dict[str, str],
        optional: Iterable[Symbol],
        gaps: Gaps,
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
        self._gaps = {name: x for name, x in gaps.items() if not self._is_defined(name)}
        self.expectations: dict[ast.expr, Expr] = {}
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
            raise too_deep() from None
        except SyntaxError as error:
            raise too_deep() if "too many nested" in error.msg else _unreadable(text, error.msg) from None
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
            raise too_deep()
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
            case ast.Call(ast.Name("E"), [argument], []) if self._gaps and not self._is_defined("E"):
                return self._expectation(argument)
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

    def _expectation(self, node: ast.expr) -> Expr:
        """One within another is a number of its own, as in E((T - E(T))^2), and is read only once."""
        if node not in self.expectations:
            names, outer = [x for x in _outside_expectations(node) if x in self._gaps], dict(self._values)
            if len({id(self._gaps[name]) for name in names}) > 1:
                raise InputError(f"one expectation has {' and '.join(sorted({*names}))}: give each its own")
            terms = []
            for gap, probability in self._gaps[names[0]] if names else [(S.Zero, S.One)]:
                self._values |= dict.fromkeys(names, self.step(gap))
                terms.append(self.step(self.step(probability) * self._value(node)))
            self._values = {x: y for x, y in self._values.items() if x not in names} | outer
            self.expectations[node] = self.step(Add(*terms))
        return self.expectations[node]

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
        if self._gaps and (name == "T" or (name in self._gaps and name.startswith("T"))):
            names = ["T"] if "T" in self._gaps else [*self._gaps][:9]
            raise InputError(
                f"{name} has no meaning here. The critical gap is {' or '.join(names)}, and it is random: "
                f"write it out inside an expectation, as in E[exp(-q*{names[0]})]"
            )
        known = f"the known names are {', '.join(self._known)}" if self._known else "no parameter is free"
        raise InputError(
            f'unknown name {name[:40]!r}: {known}. Define others after "where", '
            "or leave more parameters free, as with --free q for a scenario or --free t_m,phi"
        )


def _outside_expectations(node: ast.AST) -> Iterator[str]:
    """The names in a tree, but for those within E(...)."""
    waiting = [node]
    while waiting:
        match waiting.pop():
            case ast.Name(name):
                yield name
            case ast.Call(ast.Name("E")):
                pass
            case other:
                waiting += ast.iter_child_nodes(other)


def too_deep() -> LimitError:
    """The error for a formula that is nested too deep."""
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
