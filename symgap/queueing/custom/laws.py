"""The law of a service time or of a batch size with parameters, given by a transform or by its moments.

Either kind of law is a power series Σ m_k x^k/k!. For a time, x = −s and the m_k are the raw moments.
For a batch size, x = z − 1 and the m_k are the factorial moments.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, TypeAlias

from sympy import Add, Expr, Function, MatrixBase, Rational, S, Symbol, factor, factor_terms, simplify
from sympy.functions.combinatorial.numbers import stirling

from symgap.errors import InputError, excerpt
from symgap.exact import Number, exact
from symgap.queueing.batch import no_probabilities
from symgap.queueing.custom.analytic import wrong_branch
from symgap.queueing.custom.constants import ORIGIN, derivative_at, is_infinite
from symgap.queueing.custom.continuation import continued, unshown
from symgap.queueing.custom.reading import elementary, exactly
from symgap.queueing.custom.truncated_batch import nonempty
from symgap.symbolic.symbols import s, z

GivenLaw: TypeAlias = Expr | str | Sequence[Expr | Number]
"""A transform, the name of moments that are all symbols, or a list of the first raw moments."""


class MissingMoment(Symbol):  # type: ignore[misc]
    """A stand-in for a moment that was not listed. Its name says what to do if a formula needs it."""


class Law(ABC):
    """The law that the argument called `name` gives: of a time if `variable` is s, and of a size if z."""

    at_zero: Expr = S.Zero
    """For a batch size, the probability that it is 0."""

    def __init__(self, name: str, variable: Symbol) -> None:
        self.name, self.variable = name, variable

    @abstractmethod
    def moment(self, order: int) -> Expr:
        """The raw moment of a time, or the factorial moment of a size, from order 1 on."""

    @abstractmethod
    def transform(self, point: Expr) -> Expr:
        """E[exp(−point·time)] or E[point^size]."""


class MomentLaw(Law):
    """A law of which only the raw moments are known. `given` lists them, or is the stem of their names."""

    def __init__(self, given: str | list[Expr], name: str, variable: Symbol) -> None:
        super().__init__(name, variable)
        self._given = given

    def raw_moment(self, order: int) -> Expr:
        """The moment of this order, or a stand-in for it."""
        if isinstance(self._given, str):
            return Symbol(f"{self._given}_{order}")
        if order <= len(self._given):
            return self._given[order - 1]
        return MissingMoment(f"moment {order} of {self.name}, whose list stops at {len(self._given)}")

    def moment(self, order: int) -> Expr:
        raw = self.raw_moment(order)
        if self.variable == s or isinstance(raw, MissingMoment):
            return raw
        return Add(
            *(stirling(order, k, kind=1, signed=True) * self.raw_moment(k) for k in range(1, order + 1))
        )

    def transform(self, point: Expr) -> Expr:
        if not isinstance(self._given, str):
            raise InputError(
                f"{self.name} is a list of moments, which do not fix a transform: "
                f'give its transform in {self.variable}, or a name such as "b"'
            )
        return Function(self._given)(point)


class TransformLaw(Law):
    """A law with a known transform, which may read 0/0 at the origin as the uniform distribution's does."""

    def __init__(self, transform: Expr, name: str, variable: Symbol) -> None:
        super().__init__(name, variable)
        self._transform = transform
        if (total := simplify(self.moment(0))) != 1:
            raise InputError(
                f"{name} is {excerpt(total)} at {variable} = {ORIGIN[variable]}, where a transform is "
                "exactly 1. Write constants as Rationals, and declare parameters positive if that matters. "
                "To give moments, put them in a list"
            )
        if variable == z:
            self.at_zero = self._probability_of_zero()

    def _probability_of_zero(self) -> Expr:
        if not self._transform.free_symbols - {z}:
            return 1 - nonempty(self._transform)[1]
        value = derivative_at(self._transform, z, S.Zero, tidy=factor)
        polynomial = self._transform.as_poly(z)
        known = [value, *(polynomial.coeffs() if polynomial else ())]
        if any(x.is_negative or (1 - x).is_negative for x in known):
            raise no_probabilities(self._transform)
        return value

    def moment(self, order: int) -> Expr:
        value = derivative_at(self._transform, self.variable, ORIGIN[self.variable], order, _shorter)
        return _shorter(-value) if self.variable == s and order % 2 else value

    def transform(self, point: Expr) -> Expr:
        transform = continued(self._transform, self.variable)
        if bases := unshown(transform, self.variable):
            raise wrong_branch(bases[0], "for some Re s ≥ 0" if self.variable == s else "for some |z| ≤ 1")
        return transform.xreplace({self.variable: point})


def _shorter(moment: Expr) -> Expr:
    factored = factor(moment)
    return min(factored, factor_terms(factored.expand()), key=lambda form: form.count_ops())


def constant(given: Any, name: str) -> Expr:
    """A rate or a moment: an exact number or an expression in parameters, which is not negative."""
    value = exactly(given) if isinstance(given, Expr) else Rational(exact(given, name))
    _require_free_of(value, name, s, z)
    if is_infinite(value) or value.is_nonnegative is False:
        raise InputError(f"{name} is {excerpt(given)}: it must be real, finite and not negative")
    return value


def _require_free_of(expression: Expr, name: str, *variables: Symbol) -> None:
    if taken := {str(x) for x in expression.free_symbols} & {x.name for x in variables}:
        raise InputError(
            f"{name} has the symbol {min(taken)}, but s is kept for the transform of a time, "
            "and z for the generating function of a batch size"
        )


def read_law(given: Any, name: str, variable: Symbol) -> Law:
    """The law that an argument of `derive_queue` gives, checked as far as its symbols allow."""
    if isinstance(given, MatrixBase):
        given = given.tolist()
    is_list = isinstance(given, list | tuple) and len(given) > 0
    if is_list and all(isinstance(row, list | tuple) for row in given):
        if [len(row) for row in given] != [1]:
            raise InputError(
                f"{name} is a matrix, but a queue with several types of customer depends on roots that have "
                "no formula: give one transform or a flat list of moments, or use solve_queue for numbers"
            )
        return read_law(given[0][0], name, variable)
    if isinstance(given, str) and given.isidentifier():
        return MomentLaw(given, name, variable)
    if is_list:
        moments = [constant(x, f"moment {k} of {name}") for k, x in enumerate(given, 1)]
        _check_moments(law := MomentLaw(moments, name, variable), len(moments))
        if variable == z and (moments[0] - 1).is_negative:
            raise InputError(
                f"{name} has the mean {moments[0]}, below 1: if batches can be empty, "
                "give their generating function in z"
            )
        return law
    if not isinstance(given, Expr):
        raise InputError(
            f"{name} is {excerpt(repr(given))}: give a sympy expression in {variable}, "
            'a list of moments, or a name for them such as "b"'
        )
    _require_free_of(given, name, z if variable == s else s)
    known = TransformLaw(exactly(elementary(given, variable, name, parameters=True)), name, variable)
    _check_moments(known, 2)
    return known


def _check_moments(law: Law, count: int) -> None:
    """No m_k is negative, nor is the variance, and a time has m_k² ≤ m_(k−1)·m_(k+1) at every order."""
    m = [S.One, *map(law.moment, range(1, count + 1))]
    slacks = [m[k - 1] * m[k + 1] - m[k] ** 2 for k in range(1, count)]
    if law.variable == z:
        slacks = [slack + m[1] for slack in slacks[:1]]
    if any(x.is_nonnegative is False for x in [*m, *map(factor, slacks)]):
        kind = "time" if law.variable == s else "batch size"
        raise InputError(
            f"no {kind} has the moments of {law.name}: its mean or variance is negative, or a higher moment "
            "is too small. A list holds the raw moments E[X], E[X²], …, and a time's transform is E[exp(−sX)]"
        )
