"""Evaluates a formula in symbols, on every branch of every max at once.

    max(a, b) = b + (a − b)·1{a > b}

The step 1{a > b} stays in the result unless the domain of the proof settles it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

from sympy import Add, Dummy, Eq, Expr, Integral, Rational, S, Symbol, default_sort_key, exp, expand

from symgap.algebra.evaluation import Meanings, Scope
from symgap.errors import InputError
from symgap.verification.evaluators import PaperEvaluator
from symgap.verification.proof.exponentials import Step, by_branch, remainders, terms
from symgap.verification.proof.inequalities import Inequality, satisfy


class SymbolicEvaluator(PaperEvaluator):
    """An evaluator whose values are sympy expressions, valid wherever the inequalities of `domain` hold.

    `compared` gathers the differences whose sign was asked for, be it settled or not.
    """

    def __init__(self, meanings: Meanings, definitions: Iterable[Eq] = ()) -> None:
        super().__init__(meanings, definitions)
        self.domain: frozenset[Inequality] = frozenset()
        self.compared: set[Expr] = set()

    def number(self, value: Fraction) -> Expr:
        return Rational(value)

    def exp(self, value: Any) -> Expr:
        return exp(value)

    def inverse(self, value: Any) -> Expr:
        return 1 / Add(value)

    def power(self, value: Any, exponent: Any) -> Any:
        return Add(value) ** exponent

    def total(self, values: Iterable[Any]) -> Any:
        total = Add(*values)
        return int(total) if total.is_Integer else total

    def maximum(self, first: Any, second: Any) -> Any:
        return self.total([second, by_branch(lambda d: d * self._switch(d), Add(first, -second))])

    def exceeds(self, first: Any, second: Any) -> Any:
        return by_branch(self._step, Add(first, -second))

    def _step(self, margin: Expr) -> Expr:
        """1{margin > 0}, settled if the domain allows."""
        self.compared.add(margin := expand(margin))
        positive = Inequality(margin, strict=True)
        if _implies(self.domain, positive):
            return S.One
        return S.Zero if _implies(self.domain, positive.negated()) else Step(margin)

    def _switch(self, margin: Expr) -> Expr:
        """The same for two branches that meet at margin = 0, so that d and −d can share one step."""
        on, off = self._step(margin), self._step(-margin)
        return 1 - off if off == 0 or (on != 0 and expand(margin).could_extract_minus_sign()) else on

    def _of_Integral(self, node: Integral, scope: Scope) -> Expr:
        ((name, *limits),), variable = node.limits, Dummy("x", real=True)
        start, end = (x if x is S.Infinity else Add(self(x, scope)) for x in limits)
        integrand = Add(self(node.function, {**scope, name: variable}))
        return Add(*(self._integrate(c, a, variable, start, end) for a, c in terms(integrand).items()))

    def _integrate(self, coefficient: Expr, exponent: Expr, x: Symbol, start: Expr, end: Expr) -> Expr:
        """The integral of coefficient·exp(exponent), where only the steps of the coefficient depend on x."""
        primitive, rate = Dummy("primitive", real=True), exponent.diff(x)
        steps = sorted((step for step in coefficient.atoms(Step) if step.has(x)), key=default_sort_key)
        slopes = {step: step.args[0].diff(x) for step in steps}
        at_infinity = {step: Step(slope) for step, slope in slopes.items()}
        # Without its steps, the coefficient must be free of x.
        bare = coefficient.xreplace({step: Dummy() for step in steps})
        if rate.has(x) or bare.has(x) or not all(slope.is_Rational for slope in slopes.values()):
            raise InputError("an integrand is not a sum of exponentials between linear kinks")

        def at(expression: Expr, place: Expr) -> Expr:
            present = filter(expression.has, steps)
            values = {step: self._switch(step.args[0].xreplace({x: place})) for step in present}
            values[primitive] = exp(exponent.xreplace({x: place})) * (1 / rate if rate else place)
            return expression.xreplace(values)

        def antiderivative(factor: Expr) -> Expr:
            """It is continuous: at each kink, the new branch starts from the value of the old one."""
            if (step := next(filter(factor.has, steps), None)) is None:
                return factor * primitive
            off, on = (antiderivative(factor.xreplace({step: value})) for value in (S.Zero, S.One))
            return off + step * (on - off - at(on - off, x - step.args[0] / slopes[step]))

        whole = antiderivative(coefficient)
        below = by_branch(lambda place: at(whole, place), start)
        if end is not S.Infinity:
            return by_branch(lambda place: at(whole, place), end) - below
        if not rate.is_negative and any(remainders(coefficient.xreplace(at_infinity))):
            raise InputError("an integral diverges, or may do so")
        return whole.xreplace({**at_infinity, primitive: S.Zero}) - below

    def unproved_points(self, difference: Expr, preferred: Mapping[Symbol, Expr]) -> Iterator[Scope]:
        """A point of each branch in the domain on which the difference does not reduce to zero.

        If there is none, that proves the difference to be zero throughout the domain.
        """

        def search(remainder: Expr, chosen: Sequence[Inequality]) -> Iterator[Scope]:
            linear = (x for x in chosen if _is_linear(x.margin, preferred))
            if remainder == 0 or (point := satisfy([*self.domain, *linear], preferred)) is None:
                return
            if (step := min(remainder.atoms(Step), key=default_sort_key, default=None)) is None:
                yield point
                return
            positive = Inequality(step.args[0], strict=True)
            for value, inequality in ((S.Zero, positive.negated()), (S.One, positive)):
                yield from search(remainder.xreplace({step: value}), [*chosen, inequality])

        return (point for remainder in remainders(difference) for point in search(remainder, []))


def _is_linear(margin: Expr, symbols: Iterable[Symbol]) -> bool:
    return set(margin.as_coefficients_dict()) <= {S.One, *symbols}


@lru_cache(maxsize=4096)
def _implies(domain: frozenset[Inequality], inequality: Inequality) -> bool:
    """Whether the inequality is sure to hold throughout the domain."""
    symbols = dict.fromkeys(set().union(*(x.margin.free_symbols for x in domain)), S.Zero)
    return (
        _is_linear(inequality.margin, symbols) and satisfy([*domain, inequality.negated()], symbols) is None
    )
