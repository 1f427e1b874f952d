"""Whether two formulas are the same function, by exact algebra.

The parameters, and the exponentials of their distinct monomials, are algebraically independent.
So for rational functions of those, reducing the difference settles the question either way. Any
other function is carried as an unknown, which can still prove equality but not difference. So is the
exponential of a monomial over a polynomial, as in the rate φq/(1 − q·t_m) of a bunched stream.
"""

from collections.abc import Iterable, Iterator, Sequence
from enum import Enum, auto
from functools import reduce
from math import lcm
from typing import Any

from sympy import QQ, Abs, Add, Expr, Mul, Pow, S, Symbol, exp
from sympy.core.relational import Relational
from sympy.polys.rings import PolyElement

from symgap.algebra.rational_functions import BUDGET, FunctionField, RationalFunction, TooMuchWork
from symgap.notation.program import Program

_MOST_VARIABLES = 80

# A term of an exponent: the powers of the parameters, over a denominator that is given by its factors.
Term = tuple[tuple[int, ...], frozenset[tuple[PolyElement, int]]]


class Equality(Enum):
    """This is what algebra has found out about whether two formulas are equal."""

    SAME = auto()
    DIFFERENT = auto()
    UNKNOWN = auto()
    DIVIDES_BY_ZERO = auto()


def compare(
    model: Program, claim: Program, symbols: Sequence[Symbol], region: Sequence[Relational]
) -> Equality:
    """Reduce the difference of two formulas in these symbols. The region may settle an absolute value."""
    try:
        reduction = Reduction([claim, model], symbols, region)
        if not reduction.field.subtract(reduction.run(claim), reduction.run(model, cancels=True)).numerator:
            return Equality.SAME
    except TooMuchWork:
        return Equality.UNKNOWN
    except ZeroDivisionError:
        return Equality.DIVIDES_BY_ZERO
    return Equality.UNKNOWN if reduction.functions or model.root_equation is not None else Equality.DIFFERENT


def remainders(polynomial: PolyElement, margins: Iterable[PolyElement]) -> Iterator[PolyElement]:
    """Yield the polynomial, and what is left when a positive multiple of a margin cancels one of its terms.

    A *margin* is a polynomial that is never negative in the region, such as u − Δ.
    """
    yield polynomial
    for margin in margins:
        for monomial, coefficient in margin.items():
            if (multiple := polynomial.get(monomial, 0) / coefficient) > 0:
                yield polynomial - margin * multiple


class _Survey:
    """A first pass, for the polynomials in the parameters: which exponentials and other functions occur."""

    def __init__(self, symbols: Sequence[Symbol], region: Sequence[Relational]) -> None:
        self.field = FunctionField(len(symbols))
        self.scales: dict[Term, int] = {}
        self.exponents: dict[Expr, dict[Term, Any]] = {}
        self.signs: dict[Expr, int] = {}
        self.others = 0
        self._signed = [k for k, symbol in enumerate(symbols) if not symbol.is_positive]
        self._values: dict[Expr, RationalFunction | None] = {
            symbol: self.field.of(generator)
            for symbol, generator in zip(symbols, self.field.ring.gens, strict=False)
        }
        margins = (self._value(condition.gts - condition.lts) for condition in region)
        self._margins = [margin.numerator for margin in margins if margin is not None]

    def run(self, program: Program) -> None:
        for part in program.parts:
            self._values[part.symbol] = self._value(part.definition)
        self._value(program.value)

    def _value(self, node: Expr) -> RationalFunction | None:
        """The node as a rational function of the parameters, if it is one."""
        if node not in self._values:
            self._values[node] = self._compute(node)
        return self._values[node]

    def _compute(self, node: Expr) -> RationalFunction | None:
        values = [self._value(argument) for argument in _arguments(node)]
        known = [value for value in values if value is not None]
        if _is_arithmetic(node):
            return _arithmetic(self.field, node, known) if len(known) == len(values) else None
        if len(known) == len(values) == 1:
            argument = self.field.cancelled(known[0])
            polynomial, below = argument.numerator, frozenset(argument.denominator.items())
            if isinstance(node, exp) or node is S.Exp1:
                self.exponents[node] = {(monomial, below): number for monomial, number in polynomial.items()}
                for term, number in self.exponents[node].items():
                    self.scales[term] = lcm(self.scales.get(term, 1), int(number.denominator))
                return None
            if isinstance(node, Abs) and not below and (sign := self._sign(polynomial)):
                self.signs[node] = sign
                return self.field.of(sign * polynomial)
        self.others += 1
        return None

    def _sign(self, polynomial: PolyElement) -> int:
        """1 or −1 if the polynomial has that sign throughout the region, and 0 if that is not plain."""
        if any(monomial[k] for monomial in polynomial for k in self._signed):
            return 0
        for sign in (1, -1):
            rests = remainders(sign * polynomial, self._margins)
            if any(min(rest.values(), default=0) >= 0 for rest in rests):
                return sign
        return 0


class Reduction:
    """A reduction writes programs as rational functions of parameters, exponentials and other functions.

    The `symbols` are the first variables. `exponents` gives the exponent of each variable that is an
    exponential, and `functions` the expression behind each other one that has been met so far.
    `quotients` has the exponents of the exponentials among those.
    """

    def __init__(
        self,
        programs: Iterable[Program],
        symbols: Sequence[Symbol],
        region: Sequence[Relational],
        budget: int = BUDGET,
    ) -> None:
        self._survey = survey = _Survey(symbols, region)
        for program in programs:
            survey.run(program)
        if (size := len(symbols) + len(survey.scales) + survey.others) > _MOST_VARIABLES:
            raise TooMuchWork
        self.field = FunctionField(size, budget)
        self._variables = map(self.field.of, self.field.ring.gens)
        self._values: dict[Expr, RationalFunction] = {symbol: next(self._variables) for symbol in symbols}
        self._exponentials = {term: next(self._variables) for term in survey.scales}
        self._others: list[tuple[type, list[RationalFunction], RationalFunction]] = []
        self.functions: dict[PolyElement, Expr] = {}
        padding = (0,) * (size - len(symbols))
        self.exponents: dict[PolyElement, PolyElement] = {}
        self.quotients: dict[PolyElement, Expr] = {}
        for (monomial, below), variable in self._exponentials.items():
            scale = QQ(1, survey.scales[monomial, below])
            if below:
                top = survey.field.ring({monomial: scale}).as_expr(*symbols)
                bottom = Mul(*(factor.as_expr(*symbols) ** power for factor, power in below))
                self.functions[variable.numerator] = exp(top / bottom)
                self.quotients[variable.numerator] = top / bottom
            else:
                self.exponents[variable.numerator] = self.field.ring({monomial + padding: scale})

    def run(self, program: Program, *, cancels: bool = False) -> RationalFunction:
        """Reduce the program's value. Its parts stay known to later calls.

        With `cancels`, each part loses the divisors that its numerator has too, such as a sum of weights.
        """
        for part in program.parts:
            value = self._value(part.definition)
            self._values[part.symbol] = self.field.cancelled(value) if cancels else value
        return self._value(program.value)

    def _value(self, node: Expr) -> RationalFunction:
        if node not in self._values:
            self._values[node] = self._compute(node)
        return self._values[node]

    def _compute(self, node: Expr) -> RationalFunction:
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
        self.functions[self._others[-1][2].numerator] = node
        return self._others[-1][2]


def _arguments(node: Expr) -> tuple[Expr, ...]:
    if node is S.Exp1:
        return (S.One,)
    if isinstance(node, Pow) and _is_arithmetic(node):
        # A root in a divisor is the same unknown as it is in a factor.
        return (node.base if node.exp.is_Integer else Pow(node.base, -node.exp, evaluate=False),)
    return tuple(node.args)


def _is_arithmetic(node: Expr) -> bool:
    is_power = node.is_Pow and (node.exp.is_Integer or (node.exp.is_Rational and node.exp < 0))
    return bool(node.is_Rational or node.is_Add or node.is_Mul or is_power)


def _arithmetic(field: FunctionField, node: Expr, values: list[RationalFunction]) -> RationalFunction:
    if node.is_Rational:
        return field.of(QQ(node.p, node.q))
    if isinstance(node, Pow):
        return field.power(values[0], node.exp.p if node.exp.is_Integer else -1)
    return reduce(field.add if isinstance(node, Add) else field.multiply, values)
