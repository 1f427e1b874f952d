"""From definitions of transforms to recurrences for their moments, by Leibniz's rule at a symbolic order.

The number of definitions stays the same whatever the order. Each function of s becomes its derivative
of order n in −s, which at s = 0 is a moment. Each function of z becomes its derivative in log z, at z = 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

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
    powsimp,
)
from sympy.core.function import AppliedUndef

from symgap.formulas.derivation.attempts import require_shape
from symgap.formulas.derivation.collecting import merged
from symgap.formulas.general.language import (
    Definition,
    Sheet,
    Term,
    column,
    ell,
    m,
    n,
    o,
    row,
    symbol_for,
    with_identities,
)
from symgap.symbolic.symbols import s, z


class Derived(Function):  # type: ignore[misc]
    """The derivative, of the order in its first argument, of the defined quantity in its second."""


def over_orders(order: Expr, term: Callable[[Expr], Expr], *, last: Expr | None = None) -> Expr:
    """Σ term(m) for m from 0 to `last`, by default the order. Up to two terms are written out."""
    last = order if last is None else last
    if last.is_Integer and last <= 1:
        return Add(*(term(S(lower)) for lower in range(last + 1)))
    lower = next(index for index in (m, ell, o) if not order.has(index))
    return Sum(term(lower), (lower, 0, last))


class Leibniz:
    """The derivatives in −s of expressions in s."""

    variable: Symbol = s

    def of(self, expression: Expr, order: Expr) -> Expr:
        """The derivative of this order."""
        if not expression.has(self.variable):
            return KroneckerDelta(order, 0) * expression
        if isinstance(expression, AppliedUndef):
            return self._of_quantity(expression, order)
        if isinstance(expression, Add | row | column):
            constant, rest = S.Zero, expression.args
            if isinstance(expression, Add):
                constant, varying = expression.as_independent(self.variable, as_Add=True)
                rest = (constant, *Add.make_args(varying))
            return expression.func(*(self.of(part, order) for part in rest))
        if isinstance(expression, Sum):
            return Sum(self.of(expression.function, order), *expression.limits)
        if isinstance(expression, Piecewise):
            return Piecewise(*((self.of(value, order), case) for value, case in expression.args))
        if isinstance(expression, Mul):
            return self._of_product(expression, order)
        return self._of_elementary(expression, order)

    def _of_quantity(self, quantity: Expr, order: Expr) -> Expr:
        return Derived(order, quantity)

    def _of_elementary(self, expression: Expr, order: Expr) -> Expr:
        """s itself, the exponential of a linear function, or the inverse of one."""
        if expression == s:
            return KroneckerDelta(order, 0) * s - KroneckerDelta(order, 1)
        inner = expression.args[0]
        slope = inner.diff(s)
        is_inverse = isinstance(expression, Pow) and expression.exp == -1
        require_shape(
            (is_inverse or isinstance(expression, exp)) and not slope.has(s),
            f"{expression} has no rule for its moments",
        )
        if is_inverse:
            return factorial(order) * slope**order * inner ** (-order - 1)
        return (-slope) ** order * expression

    def _of_product(self, product: Expr, order: Expr) -> Expr:
        numbers, matrices = product.args_cnc()
        numbers = Mul.make_args(
            merged(Mul(*numbers)) if sum(isinstance(x, exp) for x in numbers) > 1 else Mul(*numbers)
        )
        factors = [*sorted(numbers, key=lambda x: (x.has(self.variable), not _is_linear(x))), *matrices]
        first, *others = (place for place, x in enumerate(factors) if x.has(self.variable))
        before, left = Mul(*factors[:first]), factors[first]
        if not others:
            return before * self.of(left, order) * Mul(*factors[first + 1 :])
        right = Mul(*factors[first + 1 :])
        if _is_linear(left):
            return before * (left * self.of(right, order) - left.diff(s) * order * self.of(right, order - 1))
        return before * over_orders(
            order, lambda x: binomial(order, x) * self.of(left, x) * self.of(right, order - x)
        )

    def of_definition(self, definition: Definition, order: Expr) -> Expr:
        """The derivative of a defined quantity. That of a quotient is in terms of its own lower orders."""
        formula = definition.as_recurrence()
        if not (quotient := self.as_quotient(formula)):
            return self.of(formula, order)
        (top, bottom), projector = quotient, definition.projector

        def regular(side: Expr, order: Expr) -> Expr:
            # Both sides vanish on the null space. Dividing that part by the variable shifts its orders.
            shifted = 0 if projector is None else self.of(side, order + 1) * projector / (order + 1)
            return self.of(side, order) + shifted

        # The lower orders meet only derivatives of the divisor, in which its constant has no part.
        varying = bottom.as_independent(self.variable, as_Add=True)[1]
        sign = -1 if varying.is_Mul and varying.could_extract_minus_sign() else 1

        def known(x: Expr) -> Expr:
            return binomial(order, x) * Derived(x, definition.symbol) * regular(sign * varying, order - x)

        lower = over_orders(order, known, last=order - 1)
        return (regular(top, order) - sign * lower) * regular(bottom, S.Zero) ** -1

    def as_quotient(self, formula: Expr) -> tuple[Expr, Expr] | None:
        """The formula as a numerator and a denominator on its right, if that has defined quantities."""
        factors = Mul.make_args(formula)
        for factor in factors:
            is_divisor = isinstance(factor, Pow) and factor.exp == -1
            if is_divisor and factor.has(self.variable) and factor.has(AppliedUndef, Sum):
                return Mul(*(x for x in factors if x is not factor)), factor.base
        return None


def _is_linear(factor: Expr) -> bool:
    return bool(factor.has(s) and not factor.has(Function, Sum) and not factor.diff(s).has(s))


class CountingLeibniz(Leibniz):
    """The derivatives in log z, at z = 1, of expressions in z and in the argument s(z).

    `bell` gives the partial Bell polynomials in the derivatives of −s(z), for Faà di Bruno's formula.
    """

    variable = z

    def __init__(self, bell: Callable[[Expr, Expr], Expr]) -> None:
        self._bell = bell

    def _of_quantity(self, quantity: Expr, order: Expr) -> Expr:
        if quantity.args[-1] == z:
            return Derived(order, quantity)
        at_zero = quantity.func(*quantity.args[:-1], 0)
        return over_orders(order, lambda x: self._bell(order, x) * Derived(x, at_zero))

    def _of_elementary(self, expression: Expr, order: Expr) -> Expr:
        base, power = expression.as_base_exp()
        require_shape(base == z, f"{expression} has no rule for its moments")
        return power**order


class Rewriting:
    """Rewrites a sheet so that no `Derived` is left, and each function is defined once.

    A function that is needed away from s = 0 keeps its argument. Any other gives way to its moments,
    or to its value at 0, unless the transform itself is wanted.
    """

    def __init__(self, sheet: Sheet, counting: CountingLeibniz | None, highest_order: int | None) -> None:
        self._sheet, self._counting, self._highest = sheet, counting, highest_order
        self._made: dict[str, dict[str, Definition | None]] = {name: {} for name in sheet.definitions}
        self._carried: set[str] = set()

    def definitions(self, results: Sequence[Expr]) -> tuple[list[Expr], tuple[Definition, ...]]:
        """The results, rewritten, and the definitions that they need."""
        formulas = [*results, *(each.definition for each in self._sheet.needed(results))]
        calls = (call for formula in formulas for call in formula.atoms(AppliedUndef))
        elsewhere = [x for x in calls if self._variable(x) == s and x.args[-1] not in (0, s)]
        if any(formula.has(Derived) for formula in formulas):
            self._carried = {each.name for each in self._sheet.needed(elsewhere)}
        rewritten = [*map(self._rewritten, results)]
        return rewritten, tuple(
            x for forms in self._made.values() for x in forms.values() if x and not x.definition.is_Number
        )

    def _variable(self, call: Expr) -> Symbol | None:
        return next((x for x in self._sheet.definitions[call.name].term.variables if x in (s, z)), None)

    def _rewritten(self, node: Basic) -> Basic:
        if isinstance(node, Derived):
            return self._call(node.args[1], node.args[0])
        if isinstance(node, AppliedUndef | Symbol) and node.name in self._made:
            return self._call(node, None)
        return node.func(*map(self._rewritten, node.args)) if node.args and not node.is_Indexed else node

    def _call(self, call: Expr, order: Expr | None) -> Expr:
        """A quantity or its derivative, in terms of the definition that it has in the end."""
        original, variable = self._sheet.definitions[call.name], self._variable(call)
        term, arguments = original.term, [*map(self._rewritten, call.args)]
        if variable == s and call.name in self._carried:
            form = _derivative_term(term, f"d{call.name}", "-s", "", "({})")
        elif variable == s and call.args[-1] == 0 and self._highest is not None:
            name, power = (
                (term.name.derivative(n), "({})") if self._highest else (term.name.at(0, "s = 0"), "(0)")
            )
            form = replace(term, name=name, variables=term.variables[:-1], power=power, subject=term.meaning)
        elif order is not None:
            form = _derivative_term(term, f"{call.name}tn", "log z", ", at z = 1,", "[{}]")
            form = replace(form, variables=())
        else:
            form = term
        symbol = symbol_for(form, commutative=original.symbol.is_commutative)
        if form.name.stem not in (made := self._made[call.name]):
            # A recurrence calls itself while it is being rewritten.
            made[form.name.stem] = None
            formula = self._rewritten(self._formula(original, form, variable))
            made[form.name.stem] = Definition(
                form, symbol, formula if symbol.is_commutative else with_identities(formula)
            )
        if (done := made[form.name.stem]) and done.definition.is_Number:
            return done.definition
        orders = [order or S.Zero] * (n in form.arguments and form is not term)
        return symbol.func(*[*orders, *arguments][: len(form.arguments)]) if form.arguments else symbol

    def _formula(self, original: Definition, form: Term, variable: Symbol | None) -> Expr:
        formula = original.definition
        if form is not original.term and n in form.arguments:
            rules = self._counting if variable == z else Leibniz()
            assert rules is not None
            formula = rules.of_definition(original, n)
        if variable == s and s not in form.variables:
            formula = formula.xreplace({s: S.Zero})
        return formula.replace(lambda x: x.is_Mul and x.has(factorial) and x.is_commutative, powsimp)


def _derivative_term(term: Term, stem: str, variable: str, where: str, power: str) -> Term:
    meaning = f"derivative n in {variable}{where} of the {term.name.meaning}"
    return replace(
        term, name=replace(term.name, stem=stem, meaning=meaning), power=power, subject=term.meaning
    )
