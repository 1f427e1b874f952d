"""The transforms of the stationary queue, for a kernel of size 1 or 2.

With f(z) = x(z)·V, system (3.8) is x(z)(zI − K) = source, at s = λ(1 − B(z)).
"""

from sympy import Add, Dummy, Expr, ImmutableMatrix, Poly, Symbol, cancel, expand, eye, factor, fraction

from symgap.formulas.derivation.collecting import collected, signed
from symgap.formulas.derivation.kernel import Kernel, determinant
from symgap.formulas.derivation.taylor import CountSeries, TimeSeries
from symgap.formulas.derivation.workspace import Label, Removable, Workspace, divided
from symgap.symbolic.model import Model
from symgap.symbolic.symbols import s, z

# Above this order, the recurrence in lower moments is the shorter formula.
_EXPLICIT_ORDER = 4


def mean_platoon(model: Model) -> Expr:
    return model.platoon_pgf.diff(z).xreplace({z: 1})


class Queue:
    """Each public method is the transform of the distribution with its name."""

    def __init__(self, times: TimeSeries, model: Model, kernel: Kernel) -> None:
        self._work, self._times, self._kernel = times.work, times, kernel
        self._lam, self._platoon, self._mean = model.lam, model.platoon_pgf, mean_platoon(model)
        self._identity = ImmutableMatrix(eye(kernel.matrix.rows))
        self._ahead = cancel((1 - self._platoon) / (1 - z))
        self.s_of_z = model.lam * (1 - model.platoon_pgf)
        self.counts = CountSeries(times, self.s_of_z)
        self._unscaled = self._solved(z * self._identity - kernel.matrix, kernel.total)
        self._scale = self._work.name(1 / self.counts.derivative(self._unscaled, 0))
        self._empty = self._work.name(
            self._scale * kernel.empty, Label("P_0", "probability that a departure leaves no queue")
        )

    def _solved(self, system: ImmutableMatrix, column: ImmutableMatrix) -> Expr:
        """x·column, where x·system = source. The system is singular at s = 0, and x is not."""
        numerator = (self._kernel.source * _adjugate(system) * column)[0]
        return Removable(numerator, determinant(system))

    def queue_at_departure(self) -> Expr:
        return self._scale * self._unscaled

    def queue_at_arbitrary_time(self) -> Expr:
        """By (3.9)."""
        return self.queue_at_departure() * self._mean / self._ahead

    def service_time(self) -> Expr:
        """(4.4), with Theorem 1."""
        kernel = self._kernel
        first = ((kernel.source + kernel.behind_empty) * kernel.total)[0] / (1 - s / self._lam)
        return self._while_queued() + self._scale * first

    def queued_service_time(self) -> Expr:
        return self._while_queued() / (1 - self._empty)

    def _while_queued(self) -> Expr:
        """E[exp(−sG); X ≥ 1]. It needs x(1), for which X(1) = 1 replaces the last equation."""
        kernel = self._kernel
        system, total, source = (
            matrix.applyfunc(lambda entry: self._times.derivative(entry, 0))
            for matrix in (self._identity - kernel.matrix, kernel.total, self._scale * kernel.source)
        )
        system, source = system[:, :-1].row_join(total), source[:, :-1].row_join(self._identity[:1, :1])
        state = (source * _adjugate(system) / determinant(system)).applyfunc(self._work.name)
        return ((state * kernel.settled - self._scale * kernel.behind_empty) * kernel.total)[0]

    def sojourn_time(self) -> Expr:
        """Vehicle m of a platoon is m − 1 services behind its leader."""
        return self._scale * self._behind_leader(self._of_kernel(self._ahead))

    def delay(self) -> Expr:
        """A follower waits for the vehicle ahead of him, and a leader for the last of the platoon before."""
        last, followers = (self._of_kernel(cancel(pgf / z)) for pgf in (self._platoon, self._ahead - 1))
        leader = (self._lam * self._scale * self._behind_leader(last) - s * self._empty) / (self._lam - s)
        return leader + self._scale * self._behind_leader(followers)

    def _behind_leader(self, weights: ImmutableMatrix) -> Expr:
        """The leader's sojourn time, then the services that `weights` counts, per vehicle."""
        if weights.is_zero_matrix:
            return weights[0]
        system = (1 - s / self._lam) * self._identity - self._of_kernel(self._platoon)
        return self._solved(system, weights * self._kernel.total)

    def _of_kernel(self, function: Expr) -> ImmutableMatrix:
        """A rational function of z, at K."""
        matrix = self._kernel.matrix
        if matrix.rows == 1:
            return ImmutableMatrix([self._work.name(function.xreplace({z: matrix[0]}))])
        top, bottom = (self._horner(side) for side in fraction(cancel(function)))
        return (top * _adjugate(bottom) / self._work.name(determinant(bottom))).applyfunc(self._work.name)

    def _horner(self, polynomial: Expr) -> ImmutableMatrix:
        value = 0 * self._identity
        for coefficient in Poly(polynomial, z).all_coeffs():
            value = (value * self._kernel.matrix + coefficient * self._identity).applyfunc(self._work.name)
        return value


def in_saturation(work: Workspace, value: Expr, order: int, mean: Expr, saturation: Symbol) -> Expr:
    """A statistic of a kernel of size 1 by powers of 1/(1 − ρ), or at order 0 a transform in lowest terms.

    `mean` is the name of the mean service time.
    """
    if order > _EXPLICIT_ORDER:
        return value
    slack = Dummy()
    rule = {mean: (1 - slack) * mean / work.definitions[saturation]}
    keep = _kept(work)
    if order:
        flat = collected(work.unfold(value, keep, lambda e: expand(e.xreplace(rule))), (slack,))
    else:
        quotients = work.unfold(value, keep, lambda e: divided(e.xreplace(rule)))
        flat = Add(*(signed(factor(term)) for term in Add.make_args(quotients)))
    return flat.xreplace({slack: 1 - saturation})


def in_lowest_terms(work: Workspace, value: Expr, order: int) -> Expr:
    """A statistic that is a rational function of the named parts, with nothing left to cancel."""
    if order > _EXPLICIT_ORDER:
        return value
    return signed(factor(work.unfold(value, _kept(work), lambda e: cancel(divided(e)))))


def _kept(work: Workspace) -> list[Symbol]:
    return [part for part, label in work.labels.items() if label.meaning and label.stem != "P_0"]


def _adjugate(matrix: ImmutableMatrix) -> ImmutableMatrix:
    return ImmutableMatrix([[1]] if matrix.rows == 1 else [[matrix[3], -matrix[1]], [-matrix[2], matrix[0]]])
