"""The service kernel as a queue needs it, reduced to size 2 or 1.

Under (4.15), Lemma 1 is U(y)·V with U(y) = (exp(qy), exp(−sy)), so A = UV and K = VU is 2 × 2.
"""

from dataclasses import dataclass
from functools import cache

from sympy import Expr, ImmutableMatrix, Rational, S, exp, factor_terms

from symgap.formulas.derivation.attempts import Attempts
from symgap.formulas.derivation.workspace import Label, Workspace
from symgap.formulas.enclosure import vanishes
from symgap.formulas.program import xi
from symgap.formulas.setting import Setting
from symgap.symbolic import attempt
from symgap.symbolic.symbols import s, z


@dataclass(frozen=True)
class Kernel:
    """Functions of s. Those that involve f(0) lack one common factor, which X(1) = 1 sets.

    `root_equation` is 0 at `xi`, positive from −1 up to there, and negative from there up to 1.
    """

    matrix: ImmutableMatrix  # K = V U
    total: ImmutableMatrix  # V·1
    settled: ImmutableMatrix  # V(0) U
    behind_empty: ImmutableMatrix  # f(0) U
    source: ImmutableMatrix  # f(0) ((1 − s/λ) U* − U)
    empty: Expr  # f(0)·1
    root_equation: Expr | None = None

    @staticmethod
    def renewal(service: Expr, source: Expr, empty: Expr) -> "Kernel":
        """Independent service times: the M^X/G2/1 queue."""
        one = ImmutableMatrix([[1]])
        return Kernel(one * service, one, one * service, one * empty * service, one * source, empty)


class _Factors:
    """The rows of V, applied to functions of the lag."""

    def __init__(self, work: Workspace, setting: Setting) -> None:
        self._work, self._model = work, setting.model
        self._attempts = cache(lambda driver, rate: Attempts(work, setting, driver, rate))

    def column(self, rate: Expr, decay: Expr) -> ImmutableMatrix:
        """V·exp(−decay·lag), with s at `rate`."""

        def weight(lag: Expr) -> Expr:
            return exp(-decay * lag)

        # With no weight at s = 0, the first row of V is the difference of two laws, and the second is a law.
        is_mass = s in (rate, decay) and {rate, decay} <= {s, S.Zero}
        rows = [S.Zero, S.Zero]
        for driver in self._model.drivers:
            attempts = self._attempts(driver, rate)
            later = attempts.passing * attempts.retried(weight, is_mass=is_mass)
            merging = driver.share * attempt.merging(driver.merging_time).xreplace({s: rate})
            rows[0] += merging * factor_terms(attempts.accepted(1, weight) - attempts.clear(1) * later)
            rows[1] += merging * later
        labels = (Label("K", at_zero=mass if is_mass else None) for mass in (S.Zero, S.One))
        return ImmutableMatrix([self._work.name(row, label) for row, label in zip(rows, labels, strict=True)])

    def matrix(self, rate: Expr, decay: Expr) -> ImmutableMatrix:
        """V(rate)·U(decay)."""
        return self.column(rate, -self._model.q).row_join(self.column(rate, decay))


def two_outcomes(work: Workspace, setting: Setting) -> Kernel:
    """The kernel of a scenario that meets (4.15), with a major flow above 0."""
    model, factors = setting.model, _Factors(work, setting)
    if _has_rank_one(work, setting, factors):
        return _collapsed(work, setting, factors)
    lam = model.lam
    at_root = work.define(lam * (1 - model.platoon_pgf.xreplace({z: xi})), Label("s_xi", "s at z = xi"))
    (k11, k12), (k21, k22) = factors.matrix(at_root, at_root).tolist()
    # x(z) has no pole at the root, so there the source is orthogonal to the null vector. In the unknowns
    # f(0)·U(λ) this condition stays regular where the root passes through 0. And k21 is never 0.
    first, second = _idling(model.q, lam).xreplace({s: at_root}) * ImmutableMatrix([xi - k22, k21])
    moments = ImmutableMatrix([[work.name(second, Label("b")), work.name(-first, Label("b"))]])
    start = _start(work, moments, factors.matrix(lam, lam))
    return Kernel(
        matrix=factors.matrix(s, s),
        total=factors.column(s, S.Zero),
        settled=factors.matrix(S.Zero, s),
        behind_empty=ImmutableMatrix([[moments[0], start.dot(factors.column(lam, s))]]),
        source=moments * _idling(model.q, lam),
        empty=start.dot(factors.column(lam, S.Zero)),
        root_equation=(xi - k11) * (xi - k22) - k12 * k21,
    )


def _start(work: Workspace, moments: ImmutableMatrix, at_zero: ImmutableMatrix) -> ImmutableMatrix:
    """x(0), from x(0)·K(λ) = f(0)·U(λ).

    K(λ) is nearly singular when the root is small. Substituting back, unlike Cramer's rule, keeps
    the rounding error in the direction that V takes to 0.
    """
    divisor = work.define(determinant(at_zero), Label("D", "0 where the root is", may_vanish=True))
    first = work.name((moments[0] * at_zero[3] - moments[1] * at_zero[2]) / divisor, Label("b"))
    return ImmutableMatrix([[first, work.name((moments[0] - first * at_zero[0]) / at_zero[2], Label("b"))]])


def determinant(matrix: ImmutableMatrix) -> Expr:
    """Of size 1 or 2, left as it stands: sympy's would expand it."""
    return matrix[0] if matrix.rows == 1 else matrix[0] * matrix[3] - matrix[1] * matrix[2]


def _idling(q: Expr, lam: Expr) -> ImmutableMatrix:
    """The matrix that takes f(0)·U(λ) to the source. The terms in exp(−sy) cancel."""
    columns = []
    for rate in (q, -s):
        # E[exp(rate · what is left of the lag)], by exponent.
        left = {rate: attempt.idling(rate, lam), -lam: 1 - attempt.idling(rate, lam)}
        source = {a: ((1 - s / lam) * c - int(a == rate)).factor() for a, c in left.items()}
        columns.append([source.get(q, S.Zero), source[-lam]])
    return ImmutableMatrix(columns).T


def _has_rank_one(work: Workspace, setting: Setting, factors: _Factors) -> bool:
    """Whether the first row of V is s/q times the second, so that the root is 0 for all parameters.

    It is so whenever no driver's gaps change from one attempt to the next.
    """
    first, second = factors.column(s, z)
    difference = setting.model.q * first - s * second
    # It is analytic, so a point that bears no relation to the scenario stands for all points.
    symbols = [s, z, *setting.point]
    point = {symbol: Rational(104729 + 7919 * k * k, 1299709) for k, symbol in enumerate(symbols)}
    return vanishes(difference, {part: work.definitions[part] for part in work.needed([difference])}, point)


def _collapsed(work: Workspace, setting: Setting, factors: _Factors) -> Kernel:
    """The kernel of size 1 that is left when V has rank 1."""
    total, lam = factors.column(s, S.Zero), setting.model.lam
    basis = ImmutableMatrix([s / setting.model.q, 1])
    return Kernel(
        matrix=(factors.matrix(s, s)[1, :] * basis).applyfunc(work.name),
        total=total[1, :],
        settled=factors.matrix(S.Zero, s)[1, :] * basis,
        behind_empty=factors.matrix(lam, s)[1, :] * basis,
        source=factors.matrix(lam, lam)[1, :] * _idling(setting.model.q, lam) * basis,
        empty=factors.column(lam, S.Zero)[1],
    )
