"""From definitions of transforms to recurrences for their moments, by Leibniz's rule at a symbolic order.

Each function of s gives way to its derivative of order n in −s at s = 0, which for the transform of a time
is its moment. Each function of z gives way to its derivative in z at z = 1, a factorial moment. So the
number of definitions stays the same whatever the order. derivations/service_moments.md shows the rules.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum, auto

from sympy import (
    Add,
    Basic,
    Expr,
    Function,
    KroneckerDelta,
    Mul,
    Piecewise,
    Pow,
    S,
    Sum,
    Symbol,
    binomial,
    exp,
    factorial,
)
from sympy.core.function import AppliedUndef

from symgap.formulas.derivation.collecting import merged, slope_of
from symgap.formulas.derivation.sheet import Sheet, Term, require_shape
from symgap.notation.letters import Label
from symgap.notation.operators import column, row, with_identities
from symgap.notation.program import Part
from symgap.symbolic.symbols import ell, m, n, o, s, z

CENTRES = {s: S.Zero, z: S.One}
"""The point at which each variable gives moments."""
_LOWER_ORDERS = (m, ell, o, *(Symbol(f"m_{x}", integer=True, nonnegative=True) for x in range(1, 9)))


class Derived(Function):  # type: ignore[misc]
    """The derivative, of the order in its first argument, of the defined quantity in its second."""


class Leibniz:
    """The derivatives at the centre of expressions in one variable: in −s, or in z.

    A function of s may stand at s(z). Its derivatives in z are then those of Faà di Bruno's formula,
    for which `bell` gives the partial Bell polynomials in the derivatives of −s(z).
    """

    def __init__(self, variable: Symbol, bell: Callable[[Expr, Expr], Expr] | None = None) -> None:
        self._variable, self._bell, self._sign = variable, bell, -1 if variable == s else 1
        self._centre = {variable: CENTRES[variable]}

    def of(self, expression: Expr, order: Expr, depth: int = 0) -> Expr:
        """The derivative of this order. `depth` counts the sums over lower orders that it stands in."""
        if not expression.has(self._variable):
            return KroneckerDelta(order, 0) * expression
        if isinstance(expression, AppliedUndef):
            return self._of_quantity(expression, order, depth)
        if isinstance(expression, Add):
            constant, varying = expression.as_independent(self._variable, as_Add=True)
            return Add(*(self.of(term, order, depth) for term in (constant, *Add.make_args(varying))))
        if isinstance(expression, row | column):
            return expression.func(*(self.of(block, order, depth) for block in expression.args))
        if isinstance(expression, Sum):
            return Sum(self.of(expression.function, order, depth), *expression.limits)
        if isinstance(expression, Mul):
            return self._of_product(self._factors(expression), order, depth)
        return self._of_elementary(expression, order, depth)

    def _of_quantity(self, quantity: Expr, order: Expr, depth: int) -> Expr:
        if quantity.args[-1] == self._variable:
            return Derived(order, quantity.xreplace(self._centre))
        bell, at_zero = self._bell, quantity.func(*quantity.args[:-1], 0)
        assert bell is not None
        return _over_orders(order, depth, lambda lower: bell(order, lower) * Derived(lower, at_zero))

    def _of_elementary(self, expression: Expr, order: Expr, depth: int) -> Expr:
        """The variable or a power of z, or the exponential or a power of a linear function."""
        if expression == self._variable:
            return KroneckerDelta(order, 0) * CENTRES[expression] + KroneckerDelta(order, 1) * self._sign
        base, power = expression.as_base_exp()
        if base == z and not power.is_negative:
            return factorial(order) * binomial(power, order)
        if power.is_Integer and power > 1:
            return self._of_product([base] * power, order, depth)
        inner = power if isinstance(expression, exp) else base
        has_rule = self._is_linear(inner) and (inner is power or power == -1)
        require_shape(has_rule, "a factor of its transform has no rule for its moments")
        value, slope = inner.xreplace(self._centre), self._slope(inner)
        if inner is power:
            return slope**order * merged(exp(value))
        if value.is_commutative:
            return factorial(order) * (-slope / value) ** order / value
        return factorial(order) * (-slope) ** order * value ** (-order - 1)

    def _factors(self, product: Expr) -> list[Expr]:
        """The numbers that are constant, those that are linear, the other numbers, and the matrices."""
        numbers, matrices = product.args_cnc()
        ranks = {x: (x.has(self._variable), not self._is_linear(x)) for x in numbers}
        return [*sorted(numbers, key=ranks.__getitem__), *matrices]

    def _of_product(self, factors: list[Expr], order: Expr, depth: int) -> Expr:
        distance = self._sign * (self._variable - CENTRES[self._variable])
        for pole, sign in ((1 / distance, 1), (-1 / distance, -1)):
            if pole in factors:
                # The other factors vanish at the centre, so the division only shifts their orders.
                others = Mul(*(x for x in factors if x != pole))
                return sign * self.of(others, order + 1, depth) / (order + 1)
        first, *others = (place for place, x in enumerate(factors) if x.has(self._variable))
        before, left, right = Mul(*factors[:first]), factors[first], Mul(*factors[first + 1 :])
        if not others:
            return before * self.of(left, order, depth) * right
        if self._is_linear(left):
            lower = self._slope(left) * order * self.of(right, order - 1, depth) if order else 0
            return before * (left.xreplace(self._centre) * self.of(right, order, depth) + lower)
        if isinstance(left, exp):
            # Its value at the centre is the same in every term.
            start = left.exp.xreplace(self._centre)
            before, left = before * merged(exp(start)), exp(self._slope(left.exp) * distance)

        def term(lower: Expr) -> Expr:
            return (
                binomial(order, lower)
                * self.of(left, lower, depth + 1)
                * self.of(right, order - lower, depth + 1)
            )

        return before * _over_orders(order, depth, term)

    def of_definition(self, symbol: Expr, formula: Expr) -> Expr:
        """Derivative n of a defined quantity. That of a quotient is in terms of its own lower orders."""
        if isinstance(formula, Piecewise):
            return Piecewise(*((self.of_definition(symbol, value), case) for value, case in formula.args))
        factors = Mul.make_args(formula)
        divisors = [x for x in factors if self._is_divisor(x) and (x.is_commutative or x is factors[-1])]
        top, bottom = Mul(*(x for x in factors if x not in divisors)), Mul(*(1 / x for x in divisors))
        if not divisors or (self._is_linear(bottom) and not top.has(self._variable)):
            return self.of(formula, n)
        # The lower orders meet only derivatives of the divisor, in which its constant has no part.
        varying = bottom.as_independent(self._variable, as_Add=True)[1]
        sign = -1 if varying.is_Mul and varying.could_extract_minus_sign() else 1
        if self._is_linear(bottom):
            sign, lower = -1, -self._slope(bottom) * n * self.of(symbol, n - 1)
        else:
            lower = Sum(
                binomial(n, m) * self.of(symbol, m) * self.of(sign * varying, n - m, 1), (m, 0, n - 1)
            )
        return (self.of(top, n) - sign * lower) * self.of(bottom, S.Zero) ** -1

    def _is_divisor(self, factor: Expr) -> bool:
        is_power = isinstance(factor, Pow) and factor.exp.is_negative and factor.has(self._variable)
        return bool(is_power and factor.base.xreplace(self._centre) != 0)

    def unruly(self, expression: Expr) -> list[Expr]:
        """The reciprocals in it that have a rule for their moments only once they have a name, inner ones
        first.
        """
        divisors = filter(self._is_divisor, expression.atoms(Pow))
        return sorted(
            (x for x in divisors if x.exp != -1 or not self._is_linear(x.base)),
            key=lambda x: (x.count(Pow), str(x)),
        )

    def _is_linear(self, expression: Expr) -> bool:
        if not expression.has(self._variable):
            return False
        if isinstance(expression, Add | Mul):
            varying = [x for x in expression.args if x.has(self._variable)]
            return (expression.is_Add or len(varying) == 1) and all(map(self._is_linear, varying))
        return bool(expression == self._variable)

    def _slope(self, linear: Expr) -> Expr:
        return self._sign * slope_of(linear, self._variable)


IN_S = Leibniz(s)


def _over_orders(order: Expr, depth: int, term: Callable[[Expr], Expr]) -> Expr:
    """The sum of a term over the orders from 0 to this one. Up to two terms are written out."""
    if order in (0, 1):
        return Add(*(term(S(lower)) for lower in range(order + 1)))
    return Sum(term(_LOWER_ORDERS[depth]), (_LOWER_ORDERS[depth], 0, order))


class _Need(Enum):
    """What a formula needs of a function of s or z."""

    VALUE = auto()  # at the centre
    FUNCTION = auto()
    MOMENTS = auto()


class Rewriting:
    """Rewrites some results and the definitions that they need, so that no `Derived` is left.

    1. Follow the calls from the results, to see what is needed of each function.
    2. Define its moments if some derivative is needed, and keep the function if it is needed away from the
       centre. If only its value at the centre is needed, define that alone.
    """

    def __init__(self, sheet: Sheet, in_z: Leibniz, results: Sequence[Expr | None]) -> None:
        self._sheet, self._rules = sheet, {s: IN_S, z: in_z}
        self._needs: dict[str, set[_Need]] = {name: set() for name in sheet.parts}
        self._formulas: dict[str, Expr] = {}
        self._made: dict[str, dict[_Need, Part]] = {name: {} for name in sheet.parts}
        for result in filter(None, results):
            self._follow(result)
        self.results = [result and self._rewritten(result) for result in results]
        parts = (part for forms in self._made.values() for part in forms.values())
        self.parts = tuple(part for part in parts if not part.definition.is_Number)

    def _need(self, node: Expr) -> tuple[Expr, _Need]:
        if isinstance(node, Derived):
            return node.args[1], _Need.MOMENTS if node.args[0] else _Need.VALUE
        variable = self._sheet.terms[node.name].variable
        return node, _Need.VALUE if variable and node.args[-1] == CENTRES[variable] else _Need.FUNCTION

    def _is_call(self, node: Basic) -> bool:
        if isinstance(node, Derived):
            return True
        is_named = isinstance(node, AppliedUndef | Symbol) and node.name in self._sheet.parts
        return is_named and bool(node.args) == bool(self._sheet.terms[node.name].arguments)

    def _formula(self, name: str, need: _Need) -> Expr:
        part, variable = self._sheet.parts[name], self._sheet.terms[name].variable
        if variable is None or need is _Need.FUNCTION:
            return part.definition
        if need is _Need.VALUE:
            return self._at_centre(part.definition, variable)
        if name not in self._formulas:
            self._formulas[name] = self._rules[variable].of_definition(part.symbol, part.definition)
        return self._formulas[name]

    def _at_centre(self, formula: Expr, variable: Symbol) -> Expr:
        if isinstance(formula, Piecewise):
            return Piecewise(*((self._at_centre(value, variable), case) for value, case in formula.args))
        rules = self._rules[variable]
        return (
            formula.xreplace({variable: CENTRES[variable]})
            if rules.unruly(formula)
            else rules.of(formula, S.Zero)
        )

    def _follow(self, node: Basic) -> None:
        inner = node.args
        if self._is_call(node):
            call, need = self._need(node)
            inner, needs = call.args, self._needs[call.name]
            if need not in needs and not (need is _Need.VALUE and needs):
                needs.add(need)
                self._follow(self._formula(call.name, need))
        for argument in inner:
            self._follow(argument)

    def _rewritten(self, node: Basic) -> Basic:
        if not self._is_call(node):
            arguments = () if node.is_Indexed else tuple(map(self._rewritten, node.args))
            return node if arguments in ((), node.args) else node.func(*arguments)
        call, need = self._need(node)
        if need is _Need.VALUE:
            need = next(x for x in (_Need.MOMENTS, _Need.FUNCTION, need) if x in self._needs[call.name])
        original, made = self._sheet.terms[call.name], self._made[call.name]
        term = {_Need.MOMENTS: _moment_term, _Need.VALUE: _value_term}.get(need, lambda x: x)(original)
        if need not in made:
            symbol = term.symbol(commutative=call.is_commutative)
            # A recurrence calls itself while it is being rewritten.
            made[need] = Part(symbol, symbol)
            formula = self._rewritten(self._formula(call.name, need))
            made[need] = Part(
                symbol, formula if symbol.is_commutative else with_identities(formula), Label.of(term)
            )
        values = dict(zip(original.arguments, map(self._rewritten, call.args), strict=True))
        values.setdefault(n, node.args[0] if isinstance(node, Derived) else S.Zero)
        part = made[need]
        if part.definition.is_Number:
            return part.definition
        return part.symbol.func(*map(values.get, term.arguments)) if term.arguments else part.symbol


def _moment_term(term: Term) -> Term:
    """The term for derivative n of a function, at the centre."""
    if term.time:
        kind, meaning = "moment", f"{{nth}} {'factorial ' * (term.variable == z)}moment of {term.time}"
    else:
        where = "in {-s}, at {s = 0}" if term.variable == s else "in {z}, at {z = 1}"
        kind, meaning = "derivative", f"{{nth}} derivative {where}, of the {term.meaning}"
    if term.moments:
        return Term(term.moments, term.moments, meaning, (n,), topic=term.topic)
    name, brackets = f"{term.name}_{kind}", "()" if term.variable == s else "[]"
    return replace(
        term,
        name=name,
        meaning=meaning,
        variables=term.variables[:-1],
        upper=(n,),
        brackets=brackets,
        origin=term,
    )


def _value_term(term: Term) -> Term:
    """The term for the value of a function at the centre."""
    meaning = term.at_zero or f"{term.meaning}, at {{{term.variable} = {CENTRES[term.variable]}}}"
    return replace(term, name=f"{term.name}0", meaning=meaning, variables=term.variables[:-1])
