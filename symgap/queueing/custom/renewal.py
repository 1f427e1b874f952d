"""The moments of the M^X/G/1 queue with an exceptional first service, as formulas.

Independent service times make a kernel of size 1, so (3.8) has no root to find, and X(1) = 1 fixes f(0).
Each function of `queueing.transforms` is then a ratio of two polynomials in s, z, and the transforms of the
service, the first service and the batch size. With their power series put in, that ratio is

    E[exp(tX)] = (d + a_1 t + …)/(d + c_1 t + …),   so that   E[X^k] = N_k/d^k,

where d and each N_k are polynomials in the rate and the moments.
"""

from functools import cache, reduce
from itertools import chain
from math import factorial
from typing import NamedTuple, TypeAlias

from sympy import ZZ, Dummy, Expr, ImmutableMatrix, Poly, S, factor

from symgap import limits
from symgap.queueing import transforms
from symgap.queueing.custom.laws import Law
from symgap.queueing.custom.polynomials import ParameterRing, Polynomial, require_at_most, shortest
from symgap.symbolic.symbols import s, z

Coefficients: TypeAlias = list[Polynomial]
"""A power series, cut off after as many terms as the list has."""

LENGTHS = ("queue_at_departure", "queue_at_arbitrary_time")

# The batch's generating function is taken at z for a queue length, and at _SERVICE for a time.
_SERVICE, _FIRST, _BATCH = Dummy("G"), Dummy("G_first"), Dummy("B")
# The rate and the mean count empty batches too, and _NONEMPTY is the share of the others.
_RATE, _MEAN_BATCH, _NONEMPTY = Dummy("rate"), Dummy("mean_batch"), Dummy("nonempty")
# f(0) is the ratio of these two.
_EMPTY, _ALL = Dummy("empty"), Dummy("all")
_VARIABLES = (s, z, _SERVICE, _FIRST, _BATCH, _RATE, _MEAN_BATCH, _NONEMPTY, _EMPTY, _ALL)
# Both sides of a ratio vanish at t = 0, to at most this order.
_ZEROS = 2
# The steps on the way to a formula have more terms than it has.
_WORKING_TERMS = 10 * limits.FORMULA_TERMS


class _ScalarQueue:
    """The `transforms.Queue` with one type of customer, in which each transform is a bare symbol."""

    arrival_rate, mean_batch, empty_probability = _RATE * _NONEMPTY, _MEAN_BATCH / _NONEMPTY, _EMPTY / _ALL

    def __init__(self, at: Expr) -> None:
        self.s, self.identity = at, ImmutableMatrix([1])
        self.kernel = self.saturated = _SERVICE * self.identity
        self.queued = (1 - self.empty_probability) * self.kernel
        self.exceptional = self.empty_probability * _FIRST * self.identity
        self.served = self.queued + self.exceptional
        self.source = (1 - at / self.arrival_rate) * self.exceptional - self.empty_probability * self.kernel

    def completed(self, row: ImmutableMatrix, profile: None = None) -> Expr:
        return row[0]

    def solved(self, row: ImmutableMatrix, matrix: ImmutableMatrix) -> ImmutableMatrix:
        return row / matrix[0]

    def over_s(self, value: Expr) -> Expr:
        return value / self.s

    def followers(self, matrix: ImmutableMatrix) -> ImmutableMatrix:
        return (_spread(matrix[0]) - 1) / matrix[0] * self.identity


def _spread(point: Expr) -> Expr:
    """(1 − B)/(1 − point), for the batches that are not empty."""
    return (1 - _BATCH) / _NONEMPTY / (1 - point)


@cache
def _ratio(quantity: str) -> tuple[Poly, Poly]:
    """The numerator and the denominator of a quantity's transform."""
    transform = getattr(transforms, quantity)
    if quantity in LENGTHS:
        value = transform(_ScalarQueue(_RATE * (1 - _BATCH)), z, _spread(z))
    else:
        value = transform(_ScalarQueue(s))
    # A field of fractions cancels step by step, which is far quicker than `cancel` on the whole.
    ratio = ZZ.frac_field(*_VARIABLES).from_sympy(value)
    return Poly(ratio.numer.as_expr(), *_VARIABLES), Poly(ratio.denom.as_expr(), *_VARIABLES)


class ScaledMoments(NamedTuple):
    """The raw moments from order 0 on: that of order k is `numerators[k]`/`scale`^k. `slack` is 1 − ρ."""

    ring: ParameterRing
    numerators: Coefficients
    scale: Polynomial
    slack: Polynomial

    def formula(self, numerator: Polynomial, order: int) -> Expr:
        """The formula for numerator/scale^order."""
        return self.ring.readable(numerator, self.scale**order, self.slack)


class RenewalQueue(NamedTuple):
    """A queue whose service times are independent, with batches that arrive at `rate`."""

    rate: Expr
    service: Law
    first_service: Law
    batch: Law

    @property
    def saturation(self) -> Expr:
        """ρ = λ·E[B]·E[G]."""
        return self.rate * self.batch.moment(1) * self.service.moment(1)

    @property
    def empty_probability(self) -> Expr:
        """f(0), the probability that a departure leaves the system empty."""
        expansion = _Expansion(self, 0)
        return expansion.ring.readable(*expansion.empty, expansion.slack)

    def moments(self, quantity: str, order: int) -> ScaledMoments:
        """The moments of a quantity up to this order, by long division of the two series."""
        expansion = _Expansion(self, order)
        top, bottom = expansion.sides(quantity, order)
        scale, terms = bottom[0], [expansion.ring.one]
        for k in range(1, order + 1):
            lower = sum(terms[j] * (bottom[k - j] * scale ** (k - j - 1)) for j in range(k))
            terms.append(_bounded(top[k] * scale ** (k - 1) - lower))
        numerators = [factorial(k) * term for k, term in enumerate(terms)]
        return ScaledMoments(expansion.ring, numerators, scale, expansion.slack)

    def transform(self, quantity: str) -> Expr:
        """The transform of a quantity, in z for a queue length and in s for a time."""
        top, bottom = (side.as_expr() for side in _ratio(quantity))
        ratio = top / bottom
        if self.first_service is self.service:
            ratio = ratio.xreplace({_FIRST: _SERVICE})
        if self.batch.moment(2) == self.batch.at_zero == 0:  # every batch has size 1
            ratio = ratio.xreplace({_BATCH: z if quantity in LENGTHS else _SERVICE})
        values = {_RATE: self.rate, _MEAN_BATCH: self.batch.moment(1), _NONEMPTY: 1 - self.batch.at_zero}
        numbers = {symbol: value for symbol, value in values.items() if value.is_Rational}
        ratio = factor(ratio.xreplace({_ALL: S.One, **numbers}))
        at = self.rate * (1 - self.batch.transform(z)) if quantity in LENGTHS else s
        values[_EMPTY] = self.empty_probability
        for symbol, law in ((_SERVICE, self.service), (_FIRST, self.first_service)):
            if ratio.has(symbol):
                values[symbol] = law.transform(at)
        if ratio.has(_BATCH):
            values[_BATCH] = self.batch.transform(z if quantity in LENGTHS else self.service.transform(s))
        return shortest([ratio.xreplace(values)], 1 - self.saturation)


class _Expansion:
    """A queue's transforms as series in t, where z = exp(t) for a queue length and s = −t for a time."""

    def __init__(self, queue: RenewalQueue, order: int) -> None:
        laws = {_SERVICE: queue.service, _FIRST: queue.first_service, _BATCH: queue.batch}
        moments = {x: [law.moment(k + 1) for k in range(order + _ZEROS)] for x, law in laws.items()}
        constants = {_RATE: queue.rate, _MEAN_BATCH: moments[_BATCH][0], _NONEMPTY: 1 - queue.batch.at_zero}
        self.ring = ring = ParameterRing(chain(constants.values(), *moments.values()))
        self._moments = {x: list(map(ring.polynomial, values)) for x, values in moments.items()}
        self._constants = {x: ring.polynomial(value) for x, value in constants.items()}
        self.slack = 1 - self._constants[_RATE] * self._moments[_BATCH][0] * self._moments[_SERVICE][0]
        # With 1 in the place of f(0), X(1) comes out as 1/f(0).
        self.empty = (ring.one, ring.one)
        (mass,), (unit,) = self.sides("queue_at_departure", 0)
        self.empty = (unit, mass)

    def sides(self, quantity: str, order: int) -> tuple[Coefficients, Coefficients]:
        """The numerator and the denominator of E[exp(tX)], without their common factors."""
        one, zeros = self.ring.one, [0 * self.ring.one] * (order + _ZEROS)
        constants = self._constants | dict(zip((_EMPTY, _ALL), self.empty, strict=True))
        series = {symbol: [value, *zeros] for symbol, value in constants.items()}
        minus_s = t = [zeros[0], one, *zeros[1:]]
        series |= {s: [-x for x in t], z: _composed([one] * len(zeros), t)}
        if quantity in LENGTHS:
            series[_BATCH] = _composed(self._moments[_BATCH], series[z])
            minus_s = [constants[_RATE] * x for x in series[_BATCH]]
        series |= {symbol: _composed(self._moments[symbol], minus_s) for symbol in (_SERVICE, _FIRST)}
        if quantity not in LENGTHS and _ratio(quantity)[1].degree(_BATCH):
            series[_BATCH] = _composed(self._moments[_BATCH], series[_SERVICE])
        sides = [_substituted(side, series) for side in _ratio(quantity)]
        start = next(k for k, term in enumerate(sides[1]) if term != 0)
        top, bottom = (side[start : start + order + 1] for side in sides)
        common = reduce(lambda a, b: a.gcd(b), bottom + top)
        return [x / common for x in top], [x / common for x in bottom]


def _bounded(polynomial: Polynomial) -> Polynomial:
    """The polynomial itself, unless it is too long to lead to a formula."""
    require_at_most(len(polynomial), _WORKING_TERMS)
    return polynomial


def _times(a: Coefficients, b: Coefficients) -> Coefficients:
    require_at_most(sum(map(len, a)) + sum(map(len, b)), _WORKING_TERMS)
    return [_bounded(sum(a[j] * b[k - j] for j in range(k + 1))) for k in range(len(a))]


def _composed(moments: Coefficients, x: Coefficients) -> Coefficients:
    """The series 1 + Σ m_k x^k/k! for the moments m_1, m_2, …. The constant term of x is left out."""
    x = [0 * x[0], *x[1:]]
    total, power = [x[0] + 1, *[x[0]] * (len(x) - 1)], x
    for k, moment in enumerate(moments, 1):
        total = [a + moment * b / factorial(k) for a, b in zip(total, power, strict=True)]
        power = _times(power, x)
    return total


def _substituted(polynomial: Poly, series: dict[Expr, Coefficients]) -> Coefficients:
    """A polynomial with whole coefficients, at a power series for each of its variables."""
    terms = []
    for powers, number in polynomial.terms():
        first, *others = series[polynomial.gens[0]]
        term = [0 * first + int(number), *(0 * x for x in others)]
        for variable, power in zip(polynomial.gens, powers, strict=True):
            for _ in range(power):
                term = _times(term, series[variable])
        terms.append(term)
    return [sum(column) for column in zip(*terms, strict=True)]
