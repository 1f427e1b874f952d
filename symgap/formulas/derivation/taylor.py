"""Moments from a transform, by truncated power series through its named parts.

A series is held as its derivatives, so that products follow Leibniz' rule and the coefficients
of a transform are its moments. Each is computed when first needed, and those of a part are named after it.
"""

from collections.abc import Callable
from math import comb

from sympy import Add, Expr, Mul, Pow, S, Symbol, exp, expand, ff
from sympy.functions.combinatorial.numbers import stirling

from symgap import progress
from symgap.formulas.derivation.collecting import merged
from symgap.formulas.derivation.workspace import Removable, Workspace
from symgap.formulas.vocabulary import Name
from symgap.symbolic.symbols import s, z


class _Series:
    """The derivatives of expressions at `centre`, in the direction `sign`. `naming` names a part's."""

    def __init__(
        self, work: Workspace, variable: Symbol, centre: Expr, sign: int, naming: Callable[[Name, int], Name]
    ) -> None:
        self.work, self.variable, self.centre, self.sign, self._naming = work, variable, centre, sign, naming
        self._known: dict[tuple[Expr, int], Expr] = {}

    def derivative(self, expression: Expr, order: int) -> Expr:
        """The derivative of this order."""
        if (expression, order) not in self._known:
            self._prepare(expression, order)
        return self._at(expression, order)

    def value(self, expression: Expr) -> Expr:
        """The value at the centre."""
        return self.derivative(expression, 0)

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
            return Add(*(self._at(term, k) for term in expression.args))
        if isinstance(expression, Removable):
            top, bottom = (
                [self.derivative(side, j + 1) / (j + 1) for j in reversed(range(k + 1))][::-1]
                for side in expression.args
            )
            return self._quotient(expression, top[k], bottom)
        return self._product(expression, k)

    def _part(self, part: Symbol, k: int) -> Expr:
        work, definition = self.work, self.work.definitions[part]
        if not k and self.centre == 0 and part in work.at_zero:
            value = work.at_zero[part]
        elif k and part in work.moment_names:
            value = work.define(self._at(definition, k), work.moment_names[part](k))
        else:
            value = work.name(self._at(definition, k), self._naming(work.names[part], k))
        # A quotient's recurrence then goes on in the new name.
        self._known[definition, k] = value
        return value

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
        return Add(*(comb(k, j) * self._at(left, j) * self._at(right, k - j) for j in range(k + 1)))

    def _quotient(self, quotient: Expr, top: Expr, bottom: list[Expr]) -> Expr:
        """Leibniz' rule for top = bottom · quotient, solved for its highest derivative."""
        k = len(bottom) - 1
        lower = Add(*(comb(k, j) * self._at(quotient, j) * bottom[k - j] for j in range(k)))
        return (top - lower) / bottom[0]


class ValuesAt(_Series):
    """The values of expressions at one s, which their names then carry as a mark."""

    def __init__(self, work: Workspace, point: Expr, mark: str) -> None:
        super().__init__(work, s, point, -1, lambda name, _: name.at(mark, f"s = {point}"))


class TimeSeries(_Series):
    """Series about s = 0. The derivatives of a Laplace-Stieltjes transform in −s are the raw moments."""

    def __init__(self, work: Workspace) -> None:
        super().__init__(work, s, S.Zero, -1, Name.derivative)

    def moment(self, transform: Expr, order: int) -> Expr:
        """The raw moment of this order."""
        return self.derivative(transform, order)


class CountSeries(_Series):
    """Series about z = 1, with s a function of z. A generating function gives the factorial moments."""

    def __init__(self, times: TimeSeries, s_of_z: Expr) -> None:
        super().__init__(times.work, z, S.One, 1, lambda name, k: name.derivative(k, "z", "z = 1"))
        self._times, self._inner = times, -s_of_z
        self._bell: dict[tuple[int, int], Expr] = {(0, 0): S.One}

    def moment(self, transform: Expr, order: int) -> Expr:
        """The raw moment of this order."""
        self.derivative(transform, order)
        return Add(*(stirling(order, k) * self._at(transform, k) for k in range(1, order + 1)))

    def _compute(self, expression: Expr, k: int) -> Expr:
        if z in self.work.variables(expression):
            return super()._compute(expression, k)
        # Faà di Bruno's formula, for a function of s alone.
        return Add(*(self._times._at(expression, j) * self._polynomial(k, j) for j in range(k + 1)))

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
