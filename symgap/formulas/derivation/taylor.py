"""Moments from a transform, by truncated power series through its named parts.

A series is held as its derivatives, so that products follow Leibniz' rule and the coefficients
of a transform are its moments. Each one is computed when first needed, and named.
"""

from math import comb

from sympy import Add, Expr, Mul, Pow, S, Symbol, exp, expand, ff
from sympy.functions.combinatorial.numbers import stirling

from symgap import progress
from symgap.formulas.derivation.attempts import merged
from symgap.formulas.derivation.workspace import Label, Removable, Workspace, is_short
from symgap.symbolic.symbols import s, z


class _Series:
    """Derivatives at `centre`, in the direction `sign`."""

    def __init__(self, work: Workspace, variable: Symbol, centre: Expr, sign: int) -> None:
        self.work, self.variable, self.centre, self.sign = work, variable, centre, sign
        self._known: dict[tuple[Expr, int], Expr] = {}

    def derivative(self, expression: Expr, order: int) -> Expr:
        """The derivative of this order, named."""
        if (expression, order) not in self._known:
            self._prepare(expression, order)
        return self._at(expression, order)

    def _prepare(self, expression: Expr, order: int) -> None:
        """Go through the parts in order, since recursion through hundreds of attempts would overflow."""
        parts = self.work.needed([expression])
        for k in progress.track(range(order + 1), "Expanding the transform"):
            for part in parts:
                self._at(part, k)

    def _at(self, expression: Expr, k: int) -> Expr:
        if not self.work.variables(expression):
            return S.Zero if k else expression
        if (expression, k) not in self._known:
            self._known[expression, k] = self._compute(expression, k)
        return self._known[expression, k]

    def _compute(self, expression: Expr, k: int) -> Expr:
        if expression == self.variable:
            return S(self.sign * (k == 1)) if k else self.centre
        if expression.is_Symbol:
            return self._part(expression, k)
        if isinstance(expression, exp):
            return self._exponential(expression, k)
        if isinstance(expression, Add):
            return self._named(Add(*(self._at(term, k) for term in expression.args)))
        if isinstance(expression, Removable):
            top, bottom = (
                [self.derivative(side, j + 1) / (j + 1) for j in reversed(range(k + 1))][::-1]
                for side in expression.args
            )
            return self._quotient(expression, top[k], bottom)
        return self._product(expression, k)

    def _part(self, part: Symbol, k: int) -> Expr:
        label = self.work.labels[part]
        if not k and label.at_zero is not None:
            return label.at_zero
        definition = self.work.definitions[part]
        value = self._at(definition, k)
        if k and label.moments:
            named = Label(f"{label.moments.stem}_{k}", label.moments.meaning.format(k))
            # A quotient's recurrence then goes on in the new name.
            self._known[definition, k] = self.work.define(value, named)
            return self._known[definition, k]
        return self.work.name(value)

    def _exponential(self, expression: Expr, k: int) -> Expr:
        """Every exponent is linear in the variable."""
        if k > 1:
            return (self._at(expression, 1) / self._at(expression, 0)) ** k * self._at(expression, 0)
        start, end = (expression.exp.xreplace({self.variable: self.centre + step}) for step in (0, self.sign))
        return expand(end - start) * self._at(expression, 0) if k else merged(exp(start))

    def _product(self, expression: Expr, k: int) -> Expr:
        factors = Mul.make_args(expression)
        varying = [factor for factor in factors if self.work.variables(factor)]
        if below := [f for f in varying if isinstance(f, Pow) and f.exp.is_negative]:
            top, bottom = Mul(*(f for f in factors if f not in below)), 1 / Mul(*below)
            return self._quotient(expression, self._at(top, k), [self._at(bottom, j) for j in range(k + 1)])
        if len(varying) < len(factors):
            return Mul(*(f for f in factors if f not in varying)) * self._at(Mul(*varying), k)
        if len(varying) > 1:
            left, right = varying[0], Mul(*varying[1:])
        elif expression.base == self.variable:
            return ff(expression.exp, k) * self.sign**k * self.centre ** max(expression.exp - k, 0)
        else:
            half = expression.exp // 2
            left, right = expression.base**half, expression.base ** (expression.exp - half)
        return self._named(
            Add(*(comb(k, j) * self._at(left, j) * self._at(right, k - j) for j in range(k + 1)))
        )

    def _quotient(self, quotient: Expr, top: Expr, bottom: list[Expr]) -> Expr:
        """Leibniz' rule for top = bottom · quotient, solved for its highest derivative."""
        k = len(bottom) - 1
        lower = Add(*(comb(k, j) * self._at(quotient, j) * bottom[k - j] for j in range(k)))
        return self._named((top - lower) / bottom[0])

    def _named(self, expression: Expr) -> Expr:
        """A product is left open, so that its factors can still cancel."""
        if not expression.has(Add) or is_short(expression, 8):
            return expression
        return self.work.name(expression, Label())


class TimeSeries(_Series):
    """About s = 0. The derivatives of a Laplace-Stieltjes transform are the raw moments."""

    def __init__(self, work: Workspace) -> None:
        super().__init__(work, s, S.Zero, -1)

    def moment(self, transform: Expr, order: int) -> Expr:
        return self.derivative(transform, order)


class CountSeries(_Series):
    """About z = 1, with s a function of z. A generating function gives the factorial moments."""

    def __init__(self, times: TimeSeries, s_of_z: Expr) -> None:
        super().__init__(times.work, z, S.One, 1)
        self._times, self._inner = times, -s_of_z
        self._bell: dict[tuple[int, int], Expr] = {(0, 0): S.One}

    def moment(self, transform: Expr, order: int) -> Expr:
        self.derivative(transform, order)
        return Add(*(stirling(order, k) * self._at(transform, k) for k in range(1, order + 1)))

    def _compute(self, expression: Expr, k: int) -> Expr:
        if z in self.work.variables(expression):
            return super()._compute(expression, k)
        # Faà di Bruno's formula, for a function of s alone.
        terms = (self._times._at(expression, j) * self._polynomial(k, j) for j in range(k + 1))
        return self._named(Add(*terms))

    def _polynomial(self, n: int, k: int) -> Expr:
        """The partial Bell polynomial in the derivatives of −s(z)."""
        if (n, k) not in self._bell:
            steps = range(1, n - k + 2) if k else ()
            self._bell[n, k] = Add(
                *(
                    comb(n - 1, j - 1) * self._at(self._inner, j) * self._polynomial(n - j, k - 1)
                    for j in steps
                )
            )
        return self._bell[n, k]
