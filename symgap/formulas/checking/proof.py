"""Whether two formulas are the same function, by exact algebra.

The parameters, and the exponentials of their distinct monomials, are algebraically independent.
So for rational functions of those, reducing the difference settles the question either way. Any
other function is carried as an unknown, which can still prove equality but not difference.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import cache, reduce
from math import lcm

from sympy import QQ, Abs, Add, Expr, Mul, Pow, S, Symbol, exp, log
from sympy.core.relational import Relational
from sympy.polys.rings import PolyElement

from symgap.formulas.checking.kinks import may_switch
from symgap.formulas.checking.ratio import Field, Ratio, TooMuchWork
from symgap.formulas.program import Program
from symgap.symbolic.symbols import z

_MOST_VARIABLES = 80

Monomial = tuple[int, ...]


class Finding(Enum):
    SAME = auto()
    DIFFERENT = auto()
    UNKNOWN = auto()
    # Unknown, and the formula may change its form somewhere in the region.
    KINKED = auto()
    DIVIDES_BY_ZERO = auto()


def compare(
    model: Program, claim: Program, symbols: Sequence[Symbol], region: Sequence[Relational]
) -> Finding:
    try:
        with suppress(TooMuchWork):
            survey, reduction = _prepared([claim, model], symbols, region)
            if not reduction.field.subtract(reduction.run(claim), reduction.run(model)).numerator:
                return Finding.SAME
            if not survey.others and model.root_equation is None:
                return Finding.DIFFERENT
    except ZeroDivisionError:
        return Finding.DIVIDES_BY_ZERO
    is_never_zero = _zero_test(claim, symbols, region)
    kinked = may_switch(claim, is_never_zero, model_is_positive=z not in symbols)
    return Finding.KINKED if kinked else Finding.UNKNOWN


def _prepared(
    programs: Sequence[Program], symbols: Sequence[Symbol], region: Sequence[Relational]
) -> tuple["_Survey", "_Reduction"]:
    survey = _Survey(symbols, region)
    for program in programs:
        survey.run(program)
    if len(symbols) + len(survey.scales) + survey.others > _MOST_VARIABLES:
        raise TooMuchWork
    return survey, _Reduction(symbols, survey)


def _zero_test(
    claim: Program, symbols: Sequence[Symbol], region: Sequence[Relational]
) -> Callable[[Expr], bool]:
    """Tells whether a part of the claim plainly has one sign inside the region. All share one budget."""

    @cache
    def passes() -> tuple[_Survey, _Reduction] | None:
        with suppress(TooMuchWork, ZeroDivisionError):
            return _prepared([claim], symbols, region)
        return None

    def is_never_zero(node: Expr) -> bool:
        part = claim.only(node)
        if not part.symbols or node.is_positive:
            return True
        with suppress(TooMuchWork, ZeroDivisionError):
            if both := passes():
                return both[0].has_one_sign(node) or both[1].has_one_sign(both[1].run(part))
        return False

    return is_never_zero


class _Survey:
    """A first pass, for the polynomials in the parameters: which exponentials and other functions occur."""

    def __init__(self, symbols: Sequence[Symbol], region: Sequence[Relational]) -> None:
        self.field = Field(len(symbols))
        self.scales: dict[Monomial, int] = {}
        self.exponents: dict[Expr, PolyElement] = {}
        self.signs: dict[Expr, int] = {}
        self.others = 0
        self._signed = [k for k, symbol in enumerate(symbols) if not symbol.is_positive]
        self._values: dict[Expr, Ratio | None] = {
            symbol: self.field.of(generator)
            for symbol, generator in zip(symbols, self.field.ring.gens, strict=False)
        }
        margins = (self._value(condition.gts - condition.lts) for condition in region)
        self._margins = [margin.numerator for margin in margins if margin is not None]

    def run(self, program: Program) -> None:
        for part in program.parts:
            self._values[part.symbol] = self._value(part.definition)
        self._value(program.value)

    def _value(self, node: Expr) -> Ratio | None:
        """The node as a rational function of the parameters, if it is one."""
        if node not in self._values:
            self._values[node] = self._compute(node)
        return self._values[node]

    def _compute(self, node: Expr) -> Ratio | None:
        values = [self._value(argument) for argument in _arguments(node)]
        known = [value for value in values if value is not None]
        if _is_arithmetic(node):
            return _arithmetic(self.field, node, known) if len(known) == len(values) else None
        polynomial = (
            known[0].numerator if len(known) == len(values) == 1 and not known[0].denominator else None
        )
        if polynomial is not None and (isinstance(node, exp) or node is S.Exp1):
            self.exponents[node] = polynomial
            for monomial, coefficient in polynomial.items():
                self.scales[monomial] = lcm(self.scales.get(monomial, 1), int(coefficient.denominator))
            return None
        if polynomial is not None and isinstance(node, Abs) and (sign := self._sign(polynomial)):
            self.signs[node] = sign
            return self.field.of(sign * polynomial)
        self.others += 1
        return None

    def has_one_sign(self, node: Expr) -> bool:
        value = self._value(node)
        return value is not None and all(map(self._sign, (value.numerator, *value.denominator)))

    def _sign(self, polynomial: PolyElement) -> int:
        """1 or −1 if the polynomial has that sign throughout the region, and 0 if that is not plain."""
        if any(monomial[k] for monomial in polynomial for k in self._signed):
            return 0
        for sign in (1, -1):
            if any(all(c >= 0 for c in rest.values()) for rest in self._remainders(sign * polynomial)):
                return sign
        return 0

    def _remainders(self, polynomial: PolyElement) -> Iterator[PolyElement]:
        """The polynomial, less multiples of what the region keeps from being negative."""
        yield polynomial
        for margin in self._margins:
            for monomial, coefficient in margin.items():
                if (multiple := polynomial.get(monomial, 0) / coefficient) > 0:
                    yield polynomial - margin * multiple


class _Reduction:
    """The second pass, with a variable for each parameter, exponential and other function."""

    def __init__(self, symbols: Sequence[Symbol], survey: _Survey) -> None:
        self.field = Field(len(symbols) + len(survey.scales) + survey.others)
        self._survey = survey
        self._variables = map(self.field.of, self.field.ring.gens)
        self._values: dict[Expr, Ratio] = {symbol: next(self._variables) for symbol in symbols}
        self._exponentials = {monomial: next(self._variables) for monomial in survey.scales}
        self._others: list[tuple[type, list[Ratio], Ratio]] = []
        self._signed = {self._values[symbol].numerator for symbol in symbols if not symbol.is_positive}
        self._above_one = [
            variable.numerator
            for monomial, variable in self._exponentials.items()
            if all(symbol.is_positive or not power for symbol, power in zip(symbols, monomial, strict=True))
        ]

    def has_one_sign(self, value: Ratio) -> bool:
        """Whether its terms have, once each exponential that exceeds 1 is written as 1 + t."""
        signed = self._signed | {v.numerator for function, _, v in self._others if function is log}
        for polynomial in (value.numerator, *value.denominator):
            if any(polynomial.degree(variable) > 0 for variable in signed):
                return False
            for variable in self._above_one:
                polynomial = self.field.shifted(polynomial, variable)
            if len({coefficient > 0 for coefficient in polynomial.values()}) != 1:
                return False
        return True

    def run(self, program: Program) -> Ratio:
        for part in program.parts:
            self._values[part.symbol] = self._value(part.definition)
        return self._value(program.value)

    def _value(self, node: Expr) -> Ratio:
        if node not in self._values:
            self._values[node] = self._compute(node)
        return self._values[node]

    def _compute(self, node: Expr) -> Ratio:
        field, survey = self.field, self._survey
        if node in survey.exponents:
            terms = survey.exponents[node].items()
            powers = (field.power(self._exponentials[m], int(c * survey.scales[m])) for m, c in terms)
            return reduce(field.multiply, powers, field.of(1))
        values = [self._value(argument) for argument in _arguments(node)]
        if _is_arithmetic(node):
            return _arithmetic(field, node, values)
        if node in survey.signs:
            return field.multiply(field.of(survey.signs[node]), values[0])
        for function, arguments, variable in self._others:
            pairs = zip(arguments, values, strict=True)
            if function == node.func and not any(field.subtract(*pair).numerator for pair in pairs):
                return variable
        self._others.append((node.func, values, next(self._variables)))
        return self._others[-1][2]


def _arguments(node: Expr) -> tuple[Expr, ...]:
    if node is S.Exp1:
        return (S.One,)
    return (node.base,) if isinstance(node, Pow) and node.exp.is_Integer else tuple(node.args)


def _is_arithmetic(node: Expr) -> bool:
    return bool(
        node.is_Rational or isinstance(node, Add | Mul) or (isinstance(node, Pow) and node.exp.is_Integer)
    )


def _arithmetic(field: Field, node: Expr, values: list[Ratio]) -> Ratio:
    if node.is_Rational:
        return field.of(QQ(node.p, node.q))
    if isinstance(node, Pow):
        return field.power(values[0], node.exp.p)
    return reduce(field.add if isinstance(node, Add) else field.multiply, values)
