"""The stationary queue of a kernel of size 1 or 2, in the form that `queueing.transforms` takes."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import cast

from sympy import Expr, ImmutableMatrix, Poly, S, cancel, eye, factor_terms, fraction

from symgap.formulas import vocabulary
from symgap.formulas.derivation.taylor import CountSeries, TimeSeries
from symgap.formulas.derivation.workspace import Removable
from symgap.formulas.vocabulary import Name
from symgap.lazy import cached_property
from symgap.queueing import transforms
from symgap.symbolic.service_model import Model
from symgap.symbolic.symbols import s, z

_SCALE = Name("kappa", "factor that normalises the queue's distribution")
_OUTCOMES = Name("xone", "row x(1), for an arbitrary vehicle")


@dataclass(frozen=True)
class SmallKernel:
    """The products of U and V, as functions of s. Those that involve f(0) lack one common factor.

    `root_equation` is 0 at `xi`, positive from −1 up to there, and negative from there up to 1.
    """

    kernel: ImmutableMatrix  # K = V U
    completion: ImmutableMatrix  # V·1
    settled: ImmutableMatrix  # V(0) U
    behind_empty: ImmutableMatrix  # f(0) U
    source: ImmutableMatrix  # f(0) ((1 − s/λ) U* − U)
    empty: Expr  # f(0)·1
    root_equation: Expr | None = None

    @staticmethod
    def renewal(service: Expr, source: Expr, empty: Expr) -> "SmallKernel":
        """The kernel of independent service times, which make the M^X/G2/1 queue."""
        one = ImmutableMatrix([[1]])
        return SmallKernel(one * service, one, one * service, one * empty * service, one * source, empty)


def mean_platoon(model: Model) -> Expr:
    """E[B], the mean size of a platoon."""
    return model.platoon_pgf.diff(z).xreplace({z: 1})


def saturated_service_time(row: ImmutableMatrix, completion: ImmutableMatrix) -> Expr:
    """The transform of the saturated service time, which needs only these two of a queue's blocks."""
    blocks = SimpleNamespace(saturated=row, completed=lambda row: (row @ completion)[0])
    return transforms.saturated_service_time(cast(transforms.Queue, blocks))


class SmallQueue:
    """A `transforms.Queue` of sympy matrices with named entries."""

    s = s

    def __init__(self, times: TimeSeries, model: Model, blocks: SmallKernel) -> None:
        self._work, self._times, self._blocks = times.work, times, blocks
        self.arrival_rate, self.mean_batch = model.lam, mean_platoon(model)
        self.kernel, self.identity = blocks.kernel, ImmutableMatrix(eye(blocks.kernel.rows))
        self._spread = cancel((1 - model.platoon_pgf) / (1 - z))
        self.s_of_z = model.lam * (1 - model.platoon_pgf)
        self.counts = CountSeries(times, self.s_of_z)
        # X(1) = 1 sets the factor that the kernel's blocks lack.
        self._scale = S.One
        mass = transforms.queue_at_departure(self, z, self._spread)
        self._scale = self._work.name(1 / self.counts.value(mass), _SCALE)
        self.empty_probability = self._work.name(self._scale * blocks.empty, vocabulary.EMPTY)

    def transform(self, quantity: str, *, counts_vehicles: bool) -> Expr:
        """The transform of the distribution with this name."""
        return getattr(transforms, quantity)(self, *((z, self._spread) if counts_vehicles else ()))

    @property
    def source(self) -> ImmutableMatrix:
        return self._scale * self._blocks.source

    @property
    def saturated(self) -> ImmutableMatrix:
        return self._outcomes(0 * self.source) @ self._blocks.settled

    @cached_property
    def queued(self) -> ImmutableMatrix:
        outcomes = self._work.name_entries(self._outcomes(self.source), _OUTCOMES)
        return (outcomes @ self._blocks.settled - self._scale * self._blocks.behind_empty).applyfunc(
            factor_terms
        )

    @property
    def exceptional(self) -> ImmutableMatrix:
        return self._scale * (self._blocks.source + self._blocks.behind_empty) / (1 - s / self.arrival_rate)

    def _outcomes(self, source: ImmutableMatrix) -> ImmutableMatrix:
        """x(1), for which X(1) = 1 replaces the last equation of (3.8)."""
        system, total, source = (
            matrix.applyfunc(self._times.value)
            for matrix in (self.identity - self.kernel, self._blocks.completion, source)
        )
        system, source = system[:, :-1].row_join(total), source[:, :-1].row_join(self.identity[:1, :1])
        return source * _adjugate(system) / determinant(system)

    def completed(self, row: ImmutableMatrix) -> Expr:
        return (row @ self._blocks.completion)[0]

    def solved(self, row: ImmutableMatrix, matrix: ImmutableMatrix) -> ImmutableMatrix:
        """By Cramer's rule."""
        work, counts = self._work, matrix.has(z)
        unknown, system = (
            (vocabulary.LENGTH, vocabulary.LENGTH_SYSTEM)
            if counts
            else (vocabulary.LEADER, vocabulary.SOJOURN_SYSTEM)
        )
        matrix = work.name_entries(matrix, system)
        top = Name(f"{unknown.stem}top", f"numerator of {unknown.stem}, before normalising")
        tops = work.name_entries(row / self._scale * _adjugate(matrix), top)
        bottom = work.name(determinant(matrix), Name(f"{system.stem}det", f"determinant of {system.stem}"))
        solution = tops.applyfunc(lambda top: Removable(self._scale * top, bottom))
        return solution if self._scale == 1 else work.name_entries(solution, unknown)

    def followers(self, matrix: ImmutableMatrix) -> ImmutableMatrix | None:
        if self._spread == 1:
            return None
        top, bottom = (self._horner(side, matrix) for side in fraction(cancel((self._spread - 1) / z)))
        return self._work.name_entries(top * _adjugate(bottom) / determinant(bottom), vocabulary.FOLLOWERS)

    def _horner(self, polynomial: Expr, matrix: ImmutableMatrix) -> ImmutableMatrix:
        *higher, constant = Poly(polynomial, z).all_coeffs()
        value, step = 0 * self.identity, Name("Qstep", "step {0} of Horner's rule for Q")
        for number, coefficient in enumerate(higher):
            value = self._work.name_entries(value * matrix + coefficient * self.identity, step(number))
        return value * matrix + constant * self.identity


def determinant(matrix: ImmutableMatrix) -> Expr:
    """The determinant of a matrix of size 1 or 2, left as it stands: sympy's would expand it."""
    return matrix[0] if matrix.rows == 1 else matrix[0] * matrix[3] - matrix[1] * matrix[2]


def _adjugate(matrix: ImmutableMatrix) -> ImmutableMatrix:
    return ImmutableMatrix([[1]] if matrix.rows == 1 else [[matrix[3], -matrix[1]], [-matrix[2], matrix[0]]])
