"""The stationary queue of a kernel, in the form that `queueing.transforms` takes.

Write K₀, v₀ and ω₀ for the kernel, the completion and the source at s = 0, and K₁ and ω₁ for derivatives
there. I − K₀ is singular, since K₀v₀ = v₀. With Π the projector on v₀, three things follow:

1. Γ = (I − K₀ + Π)⁻¹ exists, and gives the stationary row and the saturation ρ.
2. System (3.8) and its derivative at z = 1, times v₀, give the factor κ that the source lacks.
3. A system x·Z = ω that is singular at s = 0 vanishes there on v₀. Dividing that part of both sides by s
   makes it regular, so that the moments of x follow one from another.

derivations/queue_moments.md works through these steps.
"""

from dataclasses import dataclass
from typing import Any

from sympy import (
    Eq,
    Expr,
    KroneckerDelta,
    Piecewise,
    S,
    Sum,
    binomial,
    cancel,
    expand_mul,
    fraction,
    transpose,
)

from symgap.formulas.derivation.attempts import merging_time
from symgap.formulas.derivation.kernel import Kernel
from symgap.formulas.derivation.moments import IN_S, Derived, Leibniz
from symgap.formulas.derivation.sheet import PROFILES, SIZES, Sheet, Topic
from symgap.lazy import cached_property
from symgap.symbolic import attempt
from symgap.symbolic.parameters import SHARE, SIZE_PROBABILITY
from symgap.symbolic.symbols import J, ell, j, lam, m, n, r, s, z

_SIZE = Topic.PLATOONS.term("B", "B", "generating function of the size of a platoon", z)
_MEAN_SIZE = Topic.PLATOONS.term("EB", r"\mathbb{E}[B]", "mean size of a platoon")
ARGUMENT = Topic.PLATOONS.term("s_z", "s", "argument of the transforms in (3.8)", z)
_AT_LEAST = Topic.PLATOONS.term("atleast", r"\beta", "probability that a platoon has {j} vehicles or more", j)
_SHRINKING = Topic.PLATOONS.term("psi", r"\psi", "factor {(1 - z)/(1 - B(z))} of (3.9)", z)
_BELL = Topic.PLATOONS.term(
    "bell",
    r"\mathcal{B}",
    "partial Bell polynomial in the factorial moments of the arrivals in a second",
    n,
    m,
    is_brief=True,
)
_POWER = Topic.PLATOONS.term("Kpower", r"\mathcal{K}", "power {j} of the kernel", j, s)
_WHOLE = Topic.PLATOONS.term("Kall", "K_all", "kernel of a whole platoon", s)
_FOLLOWERS = Topic.PLATOONS.term(
    "Qsum", "Q", "sum of the powers of the kernel over the followers in a platoon", s
)

_WEIGHTS = Topic.STATIONARY.term("vrow", r"\bar{v}", "row whose product with the completion at {s = 0} is 1")
_PROJECTOR = Topic.STATIONARY.term("Pi", r"\Pi", "projector on the completion at {s = 0}")
_FUNDAMENTAL = Topic.STATIONARY.term("Gamma", r"\Gamma", "fundamental matrix of the kernel")
_SATURATED = Topic.STATIONARY.term("xsat", "x_sat", "row of the outcomes in a queue that never empties")
_MEAN_SERVICE = Topic.STATIONARY.term("gsat", "g", "mean service time in a queue that never empties")
SATURATION = Topic.TOTAL.term("rho", r"\rho", "saturation")
_SCALE = Topic.TOTAL.term("kappa", r"\kappa", "factor that the right-hand side of (3.8) lacks")
_EMPTY = Topic.TOTAL.term("P_0", "P_0", "probability that a departure leaves nobody behind")
_OUTCOMES = Topic.SERVICE.term("xall", "x_all", "row of the outcomes of an arbitrary vehicle")
_QUEUED = Topic.SERVICE.term("Uq", "U_queued", "row {'U'} of the first attempts that follow a queue", s)
_EXCEPTIONAL = Topic.SERVICE.term("Ue", "U_empty", "row {'U'} of the first attempts that find no queue", s)
_LEADER = Topic.SOJOURN.term(
    "sigma", r"\sigma", "row by outcome for the sojourn of a platoon's leader, per vehicle", s
)
_AHEAD = Topic.SOJOURN.term(
    "ahead", r"\sigma_ahead", "row by outcome for the sojourn of those who have a follower, per vehicle", s
)
_LAST = Topic.SOJOURN.transform(
    "last",
    "S_last",
    "the sojourn time of an arbitrary vehicle, counted only if it is the last of its platoon",
)
_DEPARTURES = Topic.STATIONARY.term(
    "departed",
    "D",
    "row by outcome for {s} times the transform of the departures from a queue that never empties",
    s,
)
_SCANNING = Topic.KERNEL.term(
    "vscan", "v_scan", "column that ends the scanning of a driver of profile {r} from each outcome", r, s
)
_COUNTING = Topic.KERNEL.term(
    "vcount", "v_count", "column that counts the attempts of a driver of profile {r} from each outcome", r, z
)
_SERVED = Topic.SERVICE.term(
    "Uall", "U_all", "row {'U'} of the first attempt of an arbitrary driver, at {s = 0}"
)
_LENGTH = Topic.LENGTH.term("x", "x", "generating function of the queue at a departure, by outcome", z)


class Platoons:
    """The law of the platoon size B, as sums over the sizes.

    An explicit formula cannot write out an endless sum. It gives the rational function `pgf`, which is B(z)
    with its geometric series summed, and then that takes the place of the sums.
    """

    def __init__(self, sheet: Sheet, pgf: Expr | None = None) -> None:
        self._sheet, self._pgf = sheet, pgf
        by_size = Sum(SIZE_PROBABILITY[j] * z**j, SIZES) if pgf is None else pgf
        self._size, self.in_z = sheet.define(_SIZE, by_size), Leibniz(z, self._bell)
        self.mean = sheet.define(_MEAN_SIZE, self.in_z.of(by_size, S.One))
        self.s_of_z = sheet.define(ARGUMENT, lam * (1 - by_size))
        self._polynomial = sheet.recurrence(_BELL, self._bell_recurrence, is_number=True).func
        self._at_least = sheet.recurrence(_AT_LEAST, self._at_least_recurrence, is_number=True)

    def _bell_recurrence(self, bell: Any) -> Expr:
        """Comtet, "Advanced Combinatorics", section 3.3."""
        term = binomial(n - 1, ell - 1) * Derived(ell, self._size) * bell(n - ell, m - 1)
        return Piecewise((KroneckerDelta(n, 0), Eq(m, 0)), (lam * Sum(term, (ell, 1, n - m + 1)), True))

    def _bell(self, order: Expr, inner: Expr) -> Expr:
        if order in (0, 1):
            return KroneckerDelta(order, inner) * (lam * self.mean) ** order
        return self._polynomial(order, inner)

    def _at_least_recurrence(self, at_least: Any) -> Expr:
        return Piecewise((S.One, Eq(j, 1)), (at_least(j - 1) - SIZE_PROBABILITY[j - 1], True))

    def spread(self) -> Expr:
        """(1 − B(z))/(1 − z), as the reciprocal of a quantity, since (3.9) divides by it."""
        if self._pgf is None:
            return 1 / self._sheet.define(_SHRINKING, 1 / Sum(self._at_least * z ** (j - 1), SIZES))
        return 1 / self._sheet.define(_SHRINKING, cancel((1 - z) / (1 - self._pgf)))

    def powers(self, kernel: Expr) -> Expr:
        """Kʲ, as a function of j and s."""

        def formula(power: Any) -> Expr:
            return Piecewise((S.One, Eq(j, 0)), (power(j - 1, s) * kernel, True))

        return self._sheet.recurrence(_POWER, formula, is_number=kernel.is_commutative)

    @property
    def followers(self) -> Expr:
        """E[B(B − 1)]/2E[B], the mean number of vehicles behind an arbitrary one in its platoon."""
        return self.in_z.of(self._size, S(2)) / (2 * self.mean)

    def of_kernel(self, kernel: Expr) -> tuple[Expr, Expr]:
        """B(K), and Q(K) for Q(z) = Σ P(B ≥ j) z^(j−2) over j ≥ 2."""
        if self._pgf is None:
            power = self.powers(kernel)
            whole = Sum(SIZE_PROBABILITY[j] * power, SIZES)
            followers = Sum(self._at_least * power.func(j - 2, s), (j, 2, J))
        else:
            ratios = (fraction(cancel(x)) for x in (self._pgf, ((1 - self._pgf) / (1 - z) - 1) / z))
            whole, followers = (a.xreplace({z: kernel}) * b.xreplace({z: kernel}) ** -1 for a, b in ratios)
        return self._sheet.define(_WHOLE, whole), self._sheet.define(_FOLLOWERS, followers)


@dataclass(frozen=True)
class _Block:
    """An expression for a row or a matrix, with the operators that `queueing.transforms` applies to one."""

    value: Expr

    def __add__(self, other: "_Block") -> "_Block":
        return _Block(self.value + other.value)

    def __sub__(self, other: "_Block") -> "_Block":
        return _Block(self.value - other.value)

    def __matmul__(self, other: "_Block") -> "_Block":
        return _Block(self.value * other.value)

    def __mul__(self, number: Expr) -> "_Block":
        return _Block(number * self.value)

    def __truediv__(self, number: Expr) -> "_Block":
        return _Block(self.value / number)

    __rmul__ = __mul__


class GeneralQueue:
    """A `transforms.Queue` whose blocks are quantities on a sheet.

    They are taken at `argument`, which is s or s(z). With `for_moments`, systems are made regular at the
    centre.
    """

    arrival_rate, identity = lam, _Block(S.One)

    def __init__(
        self, sheet: Sheet, blocks: Kernel, platoons: Platoons, argument: Expr, *, for_moments: bool
    ) -> None:
        self._sheet, self._blocks, self._platoons, self._for_moments = sheet, blocks, platoons, for_moments
        self.s, self.mean_batch, define = argument, platoons.mean, sheet.define
        self.kernel = self._block(blocks.kernel)
        self._total, slope = IN_S.of(blocks.completion, S.Zero), IN_S.of(blocks.kernel, S.One)
        self._weights, self._projector, self._fundamental = 1 / self._total, S.One, S.One
        self._stationary, self._start = self._weights, S.Zero
        if not blocks.kernel.is_commutative:
            across = transpose(self._total)
            self._weights = define(_WEIGHTS, (across * self._total) ** -1 * across)
            self._projector = define(_PROJECTOR, self._total * self._weights)
            system = 1 - IN_S.of(blocks.kernel, S.Zero) + self._projector
            self._fundamental = define(_FUNDAMENTAL, system**-1)
            self._stationary = define(_SATURATED, self._weights * self._fundamental)
            self._start = IN_S.of(blocks.source, S.Zero) * self._fundamental
            slope = define(_MEAN_SERVICE, self._stationary * slope * self._total, is_number=True)
        self.mean_service, vehicles = slope, lam * platoons.mean
        self.saturation = define(SATURATION, vehicles * slope)
        mass = (IN_S.of(blocks.source, S.One) + self._start * IN_S.of(blocks.kernel, S.One)) * self._total
        self._scale = define(_SCALE, (1 - self.saturation) / vehicles * mass**-1, is_number=True)
        self.empty_probability = define(_EMPTY, self._scale * blocks.empty, is_number=True)
        self.source = self._block(self._scale * blocks.source)
        # Rows of `transforms` that get a name when they turn up.
        self._products: dict[Expr, Expr] = {}
        self._last: Expr | None = None

    def _block(self, function: Expr) -> _Block:
        return _Block(function.xreplace({s: self.s}))

    @property
    def saturated(self) -> _Block:
        return self._block(self._stationary * self._blocks.settled)

    @cached_property
    def _outcomes(self) -> Expr:
        return (
            self._sheet.define(_OUTCOMES, self._stationary + self._scale * self._start)
            if self._start
            else self._stationary
        )

    @cached_property
    def queued(self) -> _Block:
        row = self._outcomes * self._blocks.settled - self._scale * self._blocks.behind_empty
        return self._block(self._sheet.define(_QUEUED, row))

    @cached_property
    def exceptional(self) -> _Block:
        row = self._scale * (self._blocks.source + self._blocks.behind_empty) / (1 - s / lam)
        return self._block(self._sheet.define(_EXCEPTIONAL, row))

    @property
    def served(self) -> _Block:
        return self.queued + self.exceptional

    def carried(self, row: _Block, customers: int) -> _Block:
        return (
            row @ _Block(self._platoons.powers(self._blocks.kernel).func(customers, s)) if customers else row
        )

    @cached_property
    def _of_kernel(self) -> tuple[Expr, Expr]:
        return self._platoons.of_kernel(self._blocks.kernel)

    def over_s(self, value: Expr) -> Expr:
        return value / self.s

    def followers(self, matrix: _Block) -> _Block:
        return self._block(self._of_kernel[1])

    def solved(self, row: _Block, matrix: _Block) -> _Block:
        unknown, stem, distance = (_LEADER, "Z", -s) if self.s == s else (_LENGTH, "Y", z - 1)
        top, system = row.value, matrix.value
        unknown = unknown if top.has(self._scale) else _DEPARTURES

        def named(name: str, latex: str, meaning: str, formula: Expr) -> Expr:
            meaning = f"{meaning} of the system for {{{unknown.name}}}"
            term = unknown.topic.term(name, latex, meaning, *unknown.variables, is_brief=True)
            return self._sheet.define(term, formula)

        def regular(side: Expr) -> Expr:
            return side * (1 - self._projector) + side * self._projector / distance

        if unknown is _LEADER:
            # B(K) has one sum over the platoon, where the same matrix in terms of Q(K) has three factors.
            kernel, (whole, followers) = self.kernel.value, self._of_kernel
            system = expand_mul(system + kernel - kernel * (1 - kernel) * followers) - whole
        system = named(stem, stem, "matrix", system)
        if self._for_moments:
            top = named(f"{stem}right", r"\hat{\omega}", "regular right-hand side", regular(top))
            system = named(f"{stem}hat", rf"\hat{{{stem}}}", "regular matrix", regular(system))
        solution = self._sheet.define(unknown, top * system**-1)
        if unknown is _LEADER:
            ahead = self._products[solution * followers] = self._sheet.define(_AHEAD, solution * followers)
            self._last = solution - ahead + ahead * kernel
        return _Block(solution)

    def _ended(self, row: Expr, term: Any, profile: int | None, factor: Expr = S.One) -> Expr:
        ending = factor * self._sheet.define(term, self._blocks.ending(term is _COUNTING))
        return row * (
            Sum(SHARE[r] * ending, PROFILES) if profile is None else ending.xreplace({r: S(profile + 1)})
        )

    def scanned(self, row: _Block, profile: int | None = None) -> Expr:
        return self._ended(row.value, _SCANNING, profile)

    def counted(self, row: _Block, z: Expr, profile: int | None = None) -> Expr:
        served = row.value
        if self._blocks.unreduced:
            # At s = 0 the drivers who leave no queue cancel from the sum, but for the source.
            settled, source = self._blocks.unreduced
            served = self._outcomes * settled + self._scale * source
        return self._ended(self._sheet.define(_SERVED, IN_S.of(served, S.Zero)), _COUNTING, profile)

    def completed(self, row: _Block, profile: int | None = None) -> Expr:
        named = row.value.subs(self._products)
        if profile is not None:
            return self._ended(named, _SCANNING, profile, attempt.merging(merging_time))
        transform = named * self._block(self._blocks.completion).value
        return self._sheet.define(_LAST, transform, is_number=True) if named == self._last else transform
