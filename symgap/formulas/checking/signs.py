"""The signs of a formula's steps throughout the region, where they are plain.

A sum of positive terms is positive, and so are a square and an exponential. Where such rules fail, a
step is expanded as a polynomial in the parameters and their exponentials. That has a plain sign if all
its terms do, once the region's own inequalities are taken out and each exponential above 1 is written
as 1 + t. A sign that is found is certain. Many true ones are missed.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from math import prod

from sympy import Abs, Expr, S, Symbol, Tuple, exp, log
from sympy.core.relational import Relational
from sympy.polys.rings import PolyElement

from symgap.algebra.enclosure import Undefined, Unresolved, enclosed
from symgap.algebra.rational_functions import BUDGET, RationalFunction, TooMuchWork, common_monomial
from symgap.algebra.reduction import Reduction, remainders
from symgap.lazy import cached_property
from symgap.notation.program import Program
from symgap.symbolic.parameters import kind_of
from symgap.symbolic.symbols import xi, z

_BITS = 4_000
# Writing an exponential as 1 + t costs the square of its degree.
_HIGHEST_SHIFTED_DEGREE = 200


class _Zeros(IntEnum):
    """Where in the region a value may be 0."""

    ANYWHERE = 0
    ON_THE_EDGE = 1
    NOWHERE = 2


@dataclass(frozen=True)
class _Sign:
    """A value is never negative if `direction` is 1, and never positive if it is −1."""

    direction: int
    zeros: _Zeros


_POSITIVE, _NEGATIVE = _Sign(1, _Zeros.NOWHERE), _Sign(-1, _Zeros.NOWHERE)
_POSITIVE_INSIDE, _NOT_NEGATIVE = _Sign(1, _Zeros.ON_THE_EDGE), _Sign(1, _Zeros.ANYWHERE)


class Signs:
    """This finds the signs of a program's steps, where those have values. Only `targets` get any algebra."""

    def __init__(
        self,
        program: Program,
        targets: Iterable[Expr],
        model: Program,
        symbols: Sequence[Symbol],
        region: Sequence[Relational],
    ) -> None:
        self._model, self._symbols, self._region = model, symbols, region
        self._program = program.only(Tuple(*targets))
        self._signs: dict[Expr, _Sign | None] = {symbol: _of_parameter(symbol) for symbol in symbols}
        self._constants = _constants(self._program)
        self._waiting = iter(self._program.parts)
        wanted = set(self._program.value)
        for symbol, definition in reversed(self._program.definitions.items()):
            if symbol in wanted and not (definition.is_Add or isinstance(definition, exp | log)):
                wanted |= definition.free_symbols
        for symbol, definition in self._program.definitions.items():
            sign = self._constants.get(symbol) or self._by_rules(definition)
            if symbol in wanted and sign not in (_POSITIVE, _NEGATIVE):
                sign = self._by_algebra(symbol, definition) or sign
            self._signs[symbol] = sign

    def shows(self, node: Expr, relation: str) -> bool:
        """Whether `node relation 0` holds throughout the region, for the relation "!=", ">" or ">="."""
        sign = self._by_rules(node)
        if sign is None:
            return False
        return (relation == "!=" or sign.direction > 0) and (relation == ">=" or sign.zeros is _Zeros.NOWHERE)

    def keeps_its_sign(self, node: Expr) -> bool:
        """Whether the node is a constant, or is never 0 except perhaps on the region's edge."""
        sign = self._by_rules(node)
        return node in self._constants or (sign is not None and sign.zeros is not _Zeros.ANYWHERE)

    def _by_rules(self, node: Expr) -> _Sign | None:
        if node.is_Symbol:
            return self._signs[node]
        if node.is_Atom:
            return _POSITIVE if node > 0 else _NEGATIVE if node < 0 else _NOT_NEGATIVE
        if isinstance(node, exp | log):
            return _POSITIVE if isinstance(node, exp) else None
        signs = [self._by_rules(argument) for argument in node.args]
        if node.is_Add or node.is_Mul:
            return _of_sum(signs) if node.is_Add else _of_product(signs)
        size = _Sign(1, signs[0].zeros) if signs[0] else _NOT_NEGATIVE
        if isinstance(node, Abs):
            return size
        # Across a pole a formula can switch just as across a zero, so it is given no sign.
        if size.zeros is _Zeros.ANYWHERE and not (signs[1] and signs[1].direction > 0):
            return None
        return signs[0] if node.exp.is_odd else size

    def _by_algebra(self, symbol: Symbol, definition: Expr) -> _Sign | None:
        if not (definition.is_Add or isinstance(definition, log)):
            return None
        with suppress(TooMuchWork, ZeroDivisionError):
            if algebra := self._algebra:
                for part in self._waiting:
                    algebra.reduction.run(Program(S.Zero, (part,)))
                    if part.symbol == symbol:
                        break
                # A logarithm has the sign of its argument less 1.
                node = symbol if definition.is_Add else definition.args[0] - 1
                return algebra.of_function(algebra.reduction.run(Program(node, ())))
        self._algebra = None
        return None

    @cached_property
    def _algebra(self) -> "_PolynomialSigns | None":
        facts = [
            (Program(c.gts - c.lts, ()), _POSITIVE_INSIDE if "=" in c.rel_op else _POSITIVE)
            for c in self._region
        ]
        for variable, sign in ((z, _POSITIVE_INSIDE), (xi, _POSITIVE)):
            if variable in self._symbols:
                facts += [(Program(1 + side * variable, ()), sign) for side in (1, -1)]
        if self._model.saturation is not None:
            facts.append((self._model.only(1 - self._model.saturation), _POSITIVE))
        programs = [Program(S.Zero, self._program.parts), *(program for program, _ in facts)]
        reduction = Reduction(programs, self._symbols, self._region, BUDGET // 4)
        algebra = _PolynomialSigns(reduction, self._symbols, self._by_rules)
        for program, sign in facts:
            algebra.assume(reduction.run(program), sign)
        return algebra


class _PolynomialSigns:
    """The signs of a reduction's polynomials. `of_node` gives that of a parameter or a function."""

    def __init__(
        self, reduction: Reduction, symbols: Sequence[Symbol], of_node: Callable[[Expr], _Sign | None]
    ) -> None:
        self.reduction, self._field, self._of_node = reduction, reduction.field, of_node
        self._parameters = dict(zip(self._field.ring.gens, symbols, strict=False))
        self._margins: dict[PolyElement, _Zeros] = {}

    def assume(self, value: RationalFunction, sign: _Sign) -> None:
        """Take the sign of this value as known from now on."""
        common, rest = _split(value.numerator)
        below = self.of_function(RationalFunction(rest.ring.one, value.denominator))
        others = _of_product([sign, self._of_term(common), below])
        if others and len(rest) > 1:
            self._margins[others.direction * rest] = others.zeros

    def of_function(self, value: RationalFunction) -> _Sign | None:
        """The sign of a rational function, which is not given if it may have a pole inside the region."""
        below = [(self._of_polynomial(factor), power) for factor, power in value.denominator.items()]
        if not value.numerator or any(sign is None or sign.zeros is _Zeros.ANYWHERE for sign, _ in below):
            return None
        # Where the value exists, its denominator is not 0.
        direction = prod(sign.direction**power for sign, power in below if sign)
        return _of_product([self._of_polynomial(value.numerator), _Sign(direction, _Zeros.NOWHERE)])

    def _of_polynomial(self, polynomial: PolyElement) -> _Sign | None:
        common, rest = _split(polynomial)
        signs = [self._of_term(common)]
        for margin, zeros in self._margins.items():
            while (quotient := self._field.quotient(rest, margin)) is not None:
                rest = quotient
                signs.append(_Sign(1, zeros))
        return _of_product([*signs, self._of_terms(rest) or self._of_exponentials(rest)])

    def _of_terms(self, polynomial: PolyElement) -> _Sign | None:
        """The sign that all terms share, perhaps after a multiple of a margin is taken out."""
        for direction in (1, -1):
            for rest in remainders(direction * polynomial, self._margins):
                sign = all(c > 0 for c in rest.values()) and _of_sum([*map(self._of_term, rest)])
                if sign and sign.direction > 0:
                    return _Sign(direction, sign.zeros)
        return None

    def _of_exponentials(self, polynomial: PolyElement) -> _Sign | None:
        ring, exponents = self._field.ring, self.reduction.exponents
        variables = [variable for variable in ring.gens if polynomial.degree(variable) > 0]
        if len(polynomial) == 2 and sum(polynomial.values()) == 0 and set(variables) <= exponents.keys():
            # exp(a) − exp(b) has the sign of a − b.
            terms = (
                coefficient * monomial[ring.index(variable)] * exponents[variable]
                for monomial, coefficient in polynomial.items()
                for variable in variables
            )
            return self._of_polynomial(sum(terms))
        shifted = {}
        for variable in (exponents.keys() | self.reduction.quotients.keys()) & {*variables}:
            if quotient := self.reduction.quotients.get(variable):
                sign = self.of_function(self.reduction.run(Program(quotient, ())))
            else:
                sign = self._of_term(exponents[variable].LM)
            if sign and polynomial.degree(variable) <= _HIGHEST_SHIFTED_DEGREE:
                polynomial, shifted[variable] = self._field.shifted(polynomial, variable), sign
        directions = {1 if coefficient > 0 else -1 for coefficient in polynomial.values()}
        if len(directions) > 1:
            return None
        total = _of_sum([self._of_term(monomial, shifted) for monomial in polynomial])
        return _of_product([total, _Sign(directions.pop(), _Zeros.NOWHERE)])

    def _of_term(self, monomial: tuple[int, ...], shifted: Mapping[PolyElement, _Sign] = {}) -> _Sign | None:
        """The sign of a monomial. `shifted` has the signs of the variables that now stand for t in 1 + t."""
        signs: list[_Sign | None] = []
        for variable, power in zip(self._field.ring.gens, monomial, strict=True):
            if power and (variable in self.reduction.exponents or variable in self.reduction.quotients):
                signs.append(shifted.get(variable, _POSITIVE))
            elif power:
                sign = self._of_node((self._parameters | self.reduction.functions)[variable])
                signs.append(sign if power % 2 else _Sign(1, sign.zeros) if sign else _NOT_NEGATIVE)
        return _of_product(signs)


def _split(polynomial: PolyElement) -> tuple[tuple[int, ...], PolyElement]:
    common = common_monomial(polynomial)
    return common, polynomial.quo_term((common, polynomial.ring.domain.one))


def _of_parameter(symbol: Symbol) -> _Sign | None:
    if (kind := kind_of(symbol)) is None or kind.least < 0:
        return None
    return _POSITIVE_INSIDE if kind.may_be_least else _POSITIVE


def _constants(program: Program) -> dict[Symbol, _Sign | None]:
    """The steps that depend on no parameter, with the signs of their values."""
    signs: dict[Symbol, _Sign | None] = {}
    with enclosed(Program(S.Zero), {}, _BITS) as values:
        for symbol, definition in program.definitions.items():
            if definition.free_symbols <= signs.keys():
                with suppress(Unresolved, Undefined):
                    values.define({symbol: definition})
                    value = values(symbol)
                    signs[symbol] = _POSITIVE if value > 0 else _NEGATIVE if value < 0 else None
    return signs


def _of_product(signs: Sequence[_Sign | None]) -> _Sign | None:
    known = [sign for sign in signs if sign]
    if len(known) < len(signs):
        return None
    zeros = min((sign.zeros for sign in known), default=_Zeros.NOWHERE)
    return _Sign(prod(sign.direction for sign in known), zeros)


def _of_sum(signs: Sequence[_Sign | None]) -> _Sign | None:
    known = [sign for sign in signs if sign]
    if len(known) < len(signs) or len({sign.direction for sign in known}) != 1:
        return None
    return _Sign(known[0].direction, max(sign.zeros for sign in known))
