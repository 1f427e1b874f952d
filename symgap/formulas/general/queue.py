"""The queue of a general kernel, in the form that `queueing.transforms` takes.

Each block is a 1 × 1 matrix that holds an expression for the whole block. Functions of the kernel commute
with each other, so the kernel and Q(K) go in as plain numbers, and come out as sums over the platoon.
"""

from sympy import Dummy, Eq, Expr, ImmutableMatrix, KroneckerDelta, Piecewise, S, Sum, binomial, expand

from symgap.formulas import vocabulary
from symgap.formulas.general.kernel import GeneralKernel
from symgap.formulas.general.language import (
    SIZES,
    Definition,
    Sheet,
    Term,
    boundary,
    ell,
    j,
    m,
    n,
    size_probability,
    stationary,
)
from symgap.formulas.general.leibniz import CountingLeibniz, Derived
from symgap.formulas.vocabulary import Name
from symgap.lazy import cached_property
from symgap.queueing import transforms
from symgap.symbolic.symbols import lam, s, z

_SATURATED = Term(Name("xsat", "row x(1), in a saturated queue"), "x", mark=r"\mathrm{sat}")
_PROJECTOR = Term(Name("Pi", "projector on the stationary row of K(0)"), r"\Pi")
_MEAN_PLATOON = Term(Name("EB", "mean size of a platoon"), r"\mathrm{E}[B]")
_SATURATION = Term(vocabulary.SATURATION, r"\rho")
_ARGUMENT = Term(Name("sz", "argument s in (3.8)"), "s", variables=(z,))
_TO_OUTCOMES = Term(Name("Phi", "matrix that takes c to x(1)"), r"\Phi")
_BOUNDARY = Term(Name("c", "boundary vector x(0)"), "c")
_EMPTY = Term(Name(str(vocabulary.EMPTY), vocabulary.EMPTY.meaning), "P", mark="0")
_AT_LEAST = Term(Name("atleast", "probability that a platoon has a vehicle {0}"), r"\beta", (j,))
_POWER = Term(Name("Kpower", "power {0} of the kernel"), "K", (j,), (s,))
_SOJOURN_SYSTEM = Term(vocabulary.SOJOURN_SYSTEM, "Z", variables=(s,))
_LEADER = Term(vocabulary.LEADER, r"\sigma", variables=(s,))
_MEMBER = Term(Name("Sj", "transform of the sojourn of vehicle {0} of a platoon, over EB"), "S", (j,), (s,))
_BELL = Term(Name("bell", "partial Bell polynomial in the moments of the arrivals"), "B", (n, m))
_LENGTH_SYSTEM = Term(vocabulary.LENGTH_SYSTEM, "Y", variables=(z,))
_LENGTH = Term(vocabulary.LENGTH, "x", variables=(z,))
_QUEUED = Term(
    Name("Uq", "transform of a first attempt that follows a queue, by outcome"), "U", (), (s,), r"\mathrm{q}"
)
_EXCEPTIONAL = Term(
    Name("Ue", "transform of a first attempt that finds no queue, by outcome"), "U", (), (s,), r"\mathrm{e}"
)

_K, _Q = Dummy("K"), Dummy("Q")


def _block(expression: Expr) -> ImmutableMatrix:
    return ImmutableMatrix([[expression]])


def mean_platoon(sheet: Sheet) -> Expr:
    """E[B], the mean size of a platoon."""
    return sheet.define(_MEAN_PLATOON, Sum(j * size_probability[j], SIZES))


class GeneralQueue:
    """A `transforms.Queue` whose blocks are quantities on a sheet."""

    s, arrival_rate, identity, kernel = s, lam, _block(S.One), _block(_K)

    def __init__(self, sheet: Sheet, blocks: GeneralKernel) -> None:
        self._sheet, self._blocks, define = sheet, blocks, sheet.define
        kernel, total = blocks.kernel.func, blocks.completion.func(0)
        self._stationary = define(_SATURATED, stationary(kernel(0), total))
        self._projector = define(_PROJECTOR, total * self._stationary)
        self.mean_batch = mean_platoon(sheet)
        self.mean_service = self._stationary * Derived(1, kernel(0)) * total
        self.saturation = define(_SATURATION, lam * self.mean_batch * self.mean_service, scalar=True)
        self._s_of_z = define(_ARGUMENT, lam * (1 - Sum(size_probability[j] * z**j, SIZES)))
        self.counting = CountingLeibniz(self._bell)
        lengths = blocks.source.func(self._s_of_z) * (z - kernel(self._s_of_z)) ** -1
        at_one = self.counting.of_definition(
            Definition(_TO_OUTCOMES, S.One, lengths, self._projector), S.Zero
        )
        to_outcomes = define(_TO_OUTCOMES, at_one)
        self._boundary = define(_BOUNDARY, boundary(lengths, to_outcomes * total))
        self._outcomes = self._boundary * to_outcomes
        self.empty_probability = define(_EMPTY, self._boundary * blocks.completion.func(lam), scalar=True)
        self._at_least = define(_AT_LEAST, 1 - Sum(size_probability[ell], (ell, 1, j - 1))).func
        self._power = define(_POWER, blocks.kernel**j).func
        self._polynomial = define(_BELL, self._bell_recurrence).func
        self._argument = s
        self.source = _block(self._boundary * blocks.source)

    def _bell_recurrence(self, bell: Expr) -> Expr:
        arrivals = lam * Sum(size_probability[j] * j**ell, SIZES)
        higher = Sum(binomial(n - 1, ell - 1) * arrivals * bell(n - ell, m - 1), (ell, 1, n - m + 1))
        return Piecewise((KroneckerDelta(n, 0), Eq(m, 0)), (higher, True))

    def _bell(self, order: Expr, inner: Expr) -> Expr:
        if order in (0, 1):
            return KroneckerDelta(order, inner) * (lam * self.mean_batch) ** order
        return self._polynomial(order, inner)

    def transform(self, quantity: str, *, counts_vehicles: bool) -> Expr:
        """The transform of the distribution with this name."""
        if not counts_vehicles:
            return getattr(transforms, quantity)(self)
        self._argument = self._s_of_z
        return getattr(transforms, quantity)(self, z, Sum(self._at_least(j) * z ** (j - 1), SIZES))

    @property
    def saturated(self) -> ImmutableMatrix:
        return _block(self._stationary * self._blocks.settled)

    @cached_property
    def queued(self) -> ImmutableMatrix:
        row = self._outcomes * self._blocks.settled - self._boundary * self._blocks.emptied
        return _block(self._sheet.define(_QUEUED, row))

    @cached_property
    def exceptional(self) -> ImmutableMatrix:
        row = self._boundary * (self._blocks.source + self._blocks.emptied) / (1 - s / lam)
        return _block(self._sheet.define(_EXCEPTIONAL, row))

    def followers(self, matrix: ImmutableMatrix) -> ImmutableMatrix:
        return _block(_Q)

    def _over_platoon(self, function: Expr) -> tuple[Expr, Expr]:
        """A function of K and Q(K) as Σ weight·K^power over j."""
        last = 1 - _Q + _Q * _K
        return {
            _Q: (self._at_least(j + 1), j - 1),
            1 + _Q * _K: (self._at_least(j), j - 1),
            last: (size_probability[j], j - 1),
            expand(last * _K): (size_probability[j], j),
        }[expand(function)]

    def solved(self, row: ImmutableMatrix, matrix: ImmutableMatrix) -> ImmutableMatrix:
        define, at = self._sheet.define, {s: self._argument}
        if matrix.has(z):
            unknown, system = (
                _LENGTH,
                define(_LENGTH_SYSTEM, matrix[0].xreplace({_K: self._blocks.kernel.xreplace(at)})),
            )
        else:
            number, function = expand(matrix[0]).as_independent(_K, _Q, as_Add=True)
            weight, power = self._over_platoon(-function)
            unknown, system = (
                _LEADER,
                define(_SOJOURN_SYSTEM, number - Sum(weight * self._power(power, s), SIZES)),
            )
        return _block(define(unknown, row[0].xreplace(at) * system**-1, projector=self._projector))

    def completed(self, row: ImmutableMatrix) -> Expr:
        completion = self._blocks.completion.xreplace({s: self._argument})
        if not row.has(_Q):
            return row[0] * completion
        leader = self._sheet.definitions[_LEADER.name.stem].symbol
        weight, power = self._over_platoon(row[0].xreplace({leader: S.One}))
        member = self._sheet.define(_MEMBER, leader * self._power(power, s) * completion, scalar=True)
        return Sum(weight * member, SIZES)
