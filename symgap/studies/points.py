"""The points of a study: a `Plan` solves them, and a `Run` shares them out and keeps what is finished.

A plan is picklable, so that any executor can run it.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, as_completed
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from symgap import progress
from symgap.analysis import solve
from symgap.analysis.by_name import Quantity
from symgap.analysis.together import solve_together
from symgap.errors import InputError, SymgapError, UnstableQueueError
from symgap.limits import PERIOD_DIGITS
from symgap.numeric.decimals import decimal_string
from symgap.numeric.refinement import FEWEST_DOUBLE_DIGITS, MOST_DOUBLE_DIGITS
from symgap.quantities import SUBJECTS
from symgap.scenario import Scenario
from symgap.studies.grid import Point
from symgap.traffic.gap_model import outcomes_of
from symgap.traffic.outcomes import Outcomes

Status = Literal["ok", "unstable", "invalid", "failed", "interrupted"]

FLOWS = ("major.flow", "minor.flow")

_UNSTABLE = "the minor flow is at or above capacity"
# Whatever goes wrong with the numbers at one point must not cost the others.
_FAILURES = (SymgapError, ArithmeticError, ValueError, MemoryError)
# A queue costs about ten times what a capacity does. Either curve takes about a second.
_CAPACITY_CURVE, _QUEUE_CURVE = 2_500, 1_000
# From so many flows on, it pays to solve one model's points apart from the others'.
_LONG = 32
_MOST_TASKS = 2_000


@dataclass(frozen=True, slots=True)
class SweepRow:
    """One point of a sweep."""

    point: Point
    """The value of each varied key."""
    values: tuple[str | None, ...]
    """Each quantity as a decimal of which every digit is right, or None where it has no value."""
    status: Status = "ok"
    message: str = ""
    """Why the status is not "ok", or why a value does not exist."""
    reuse_condition_holds: bool | None = None
    """Whether (4.15) holds. If not, all but `capacity_full_reuse` are the paper's approximation."""


@dataclass(frozen=True)
class Plan:
    """What to compute at each point. With `digits` None, that is in double precision."""

    scenario: Scenario
    keys: tuple[str, ...]
    quantities: tuple[str, ...]
    digits: int | None

    def empty_row(self, point: Point, status: Status, message: str) -> SweepRow:
        return SweepRow(point, (None,) * len(self.quantities), status, message)

    def scenario_at(self, point: Point) -> Scenario:
        return self.scenario.varied(dict(zip(self.keys, point, strict=True)))

    def solved(self, points: Sequence[Point]) -> list[SweepRow | None]:
        """A row for each point, each solved by itself."""
        with progress.listening(None):
            return [self._solved(point) for point in points]

    def curve(self, points: Sequence[Point]) -> list[SweepRow | None]:
        """Rows for many points at once, in double precision. None is left to `solved`."""
        quantities = [Quantity.parse(name) for name in self.quantities]
        queued = [quantity.needs_queue for quantity in quantities]
        watch = [Quantity.parse("saturation")] if any(x.needs_minor_flow for x in quantities) else []
        majors = self._flows(points, "major.flow", self.scenario.major_flow)
        minors = self._flows(points, "minor.flow", self.scenario.minor_flow)
        rows: list[SweepRow | None] = [None] * len(points)
        if any(x.subject not in SUBJECTS for x in quantities):
            return rows
        for models in self._models_by_shape(points, majors):
            distinct = len(set(map(id, models.values()))) > 1
            with suppress(*_FAILURES), progress.listening(None):
                table = solve_together(
                    list(models.values())[: None if distinct else 1],
                    [*quantities, *watch],
                    [majors[index] for index in models],
                    [minors[index] for index in models] if minors[0] else None,
                    self.digits,
                )
                for (index, model), line in zip(models.items(), table, strict=True):
                    rows[index] = _curve_row(points[index], line, queued, model.violation is None)
        return rows

    def _models_by_shape(self, points: Sequence[Point], majors: list[Fraction]) -> list[dict[int, Outcomes]]:
        """The model at each valid point, by its index. Points that differ in their flows alone share one."""
        others = [column for column, key in enumerate(self.keys) if key not in FLOWS]
        alike, shapes = defaultdict(list), defaultdict[object, dict[int, Outcomes]](dict)
        for index, point in enumerate(points):
            alike[tuple(point[column] for column in others)].append(index)
        for indices in alike.values():
            # A stream that can carry the highest flow can carry the others.
            with suppress(*_FAILURES):
                scenario = self.scenario_at(points[max(indices, key=majors.__getitem__)])
                if not scenario.period and not scenario.has_laws:
                    model = outcomes_of(scenario)
                    shapes[model.shape].update(dict.fromkeys(indices, model))
        return list(shapes.values())

    def _flows(self, points: Sequence[Point], key: str, otherwise: Fraction | None) -> list[Any]:
        if key not in self.keys:
            return [otherwise] * len(points)
        column = self.keys.index(key)
        return [point[column] for point in points]

    def _solved(self, point: Point) -> SweepRow:
        try:
            scenario = self.scenario_at(point)
        except InputError as error:
            return self.empty_row(point, "invalid", str(error))
        quantities, digits = (
            [Quantity.parse(name) for name in self.quantities],
            self.digits or (PERIOD_DIGITS if scenario.period else MOST_DOUBLE_DIGITS),
        )
        try:
            solution = solve(
                scenario,
                digits=digits,
                double=not scenario.period and (not self.digits or digits <= FEWEST_DOUBLE_DIGITS),
            )
            holds = solution.reuse_condition_holds
            unstable = any(x.needs_minor_flow for x in quantities) and solution.stable is False
            unstable = unstable and not scenario.period
        except _FAILURES as error:
            return self.empty_row(point, "failed", described(error))
        values: list[str | None] = []
        failure = absence = ""
        for quantity in quantities:
            try:
                absent = quantity.needs_minor_flow and scenario.minor_flow is None
                value = None if absent else quantity.of(solution)
                values.append(value if absent or quantity.is_letter else decimal_string(value))
            except UnstableQueueError:
                values.append(None)
            except _FAILURES as error:
                values.append(None)
                # A value that does not exist here, such as the correlation of constants, is no failure.
                if type(error) is InputError:
                    absence = absence or f"{quantity.name}: {error}"
                else:
                    failure = failure or f"{quantity.name}: {described(error)}"
        status: Status = "failed" if failure else "unstable" if unstable else "ok"
        return SweepRow(point, tuple(values), status, failure or (_UNSTABLE if unstable else absence), holds)


def described(error: BaseException) -> str:
    """An error's message for a row. One that symgap did not raise itself is given with its type."""
    return str(error) if isinstance(error, SymgapError) else f"{type(error).__name__}: {error}"


def _curve_row(point: Point, line: Sequence[str | None], queued: list[bool], holds: bool) -> SweepRow | None:
    """The line has the quantities, and then the saturation if the row must tell its stability."""
    values = tuple(line[: len(queued)])
    if len(line) > len(queued):
        # Digits that round to 1 do not say on which side of it the saturation lies.
        if line[-1] is None or (saturation := float(line[-1])) == 1:
            return None
        if saturation > 1:
            whole = all(value is not None or absent for value, absent in zip(values, queued, strict=True))
            return SweepRow(point, values, "unstable", _UNSTABLE, holds) if whole else None
    return None if None in values else SweepRow(point, values, "ok", "", holds)


_Rows = list[SweepRow | None]
_Work = Callable[[Sequence[Point]], _Rows]


@dataclass
class Run:
    """The rows of a study, filled in as they finish. After an interrupt, the rest are still None."""

    plan: Plan
    points: Sequence[Point]
    executor: Executor | None

    def __post_init__(self) -> None:
        if not isinstance(self.executor, Executor | None):
            raise InputError(
                f"executor is a {type(self.executor).__name__}: give a concurrent.futures.Executor, "
                "such as client.get_executor() for a Dask client"
            )
        self.rows: _Rows = [None] * len(self.points)
        self._finished = 0

    def complete(self) -> list[SweepRow]:
        """Fills the rows in two passes: batches in double precision, and then one by one what those left."""
        progress.report("Solving", 0, len(self.points))
        if (self.plan.digits or 0) <= MOST_DOUBLE_DIGITS:
            self._do(self.plan.curve, self._curves())
        left = [index for index, row in enumerate(self.rows) if row is None]
        self._do(self.plan.solved, _split(left, 1 + len(left) // _MOST_TASKS if self.executor else 1))
        return [row for row in self.rows if row]

    def _curves(self) -> list[list[int]]:
        """The points that have valid flows, in batches. Those that differ in nothing else stay together."""
        keys = self.plan.keys
        others = [column for column, key in enumerate(keys) if key not in FLOWS]
        least = [(column, int(key == "minor.flow")) for column, key in enumerate(keys) if key in FLOWS]
        groups = defaultdict(list)
        for index, point in enumerate(self.points):
            if all(getattr(point[column], "numerator", -1) >= bound for column, bound in least):
                groups[tuple(point[column] for column in others)].append(index)
        has_queue = any(Quantity.parse(name).needs_queue for name in self.plan.quantities)
        size = _QUEUE_CURVE if has_queue else _CAPACITY_CURVE
        long = [batch for group in groups.values() if len(group) >= _LONG for batch in _split(group, size)]
        return long + _split(
            [i for group in groups.values() if len(group) < _LONG for i in group], _QUEUE_CURVE
        )

    def _do(self, work: _Work, batches: list[list[int]]) -> None:
        if self.executor is None:
            for batch in batches:
                self._keep(batch, work([self.points[index] for index in batch]))
        else:
            self._share_out(self.executor, work, batches)

    def _share_out(self, executor: Executor, work: _Work, batches: list[list[int]]) -> None:
        pending: dict[Future[_Rows], list[int]] = {}
        try:
            for batch in batches:
                try:
                    pending[executor.submit(work, [self.points[index] for index in batch])] = batch
                except BrokenExecutor as error:
                    self._fail(batch, error)
            for future in as_completed(list(pending)):
                self._collect(future, pending[future])
                del pending[future]
        finally:
            for future, batch in pending.items():
                if not future.cancel() and future.done() and not future.exception():
                    self._keep(batch, future.result())

    def _collect(self, future: Future[_Rows], batch: list[int]) -> None:
        error = CancelledError("the executor dropped the task") if future.cancelled() else future.exception()
        if isinstance(error, KeyboardInterrupt):
            raise error  # Ctrl-C reaches the processes of a pool too.
        if error:
            self._fail(batch, error)
        else:
            self._keep(batch, future.result())

    def _fail(self, batch: list[int], error: BaseException) -> None:
        self._keep(batch, [self.plan.empty_row(self.points[i], "failed", described(error)) for i in batch])

    def _keep(self, batch: list[int], rows: _Rows) -> None:
        for index, row in zip(batch, rows, strict=True):
            self.rows[index] = row
        self._finished += sum(row is not None for row in rows)
        progress.report("Solving", self._finished, len(self.points))


def _split(indices: list[int], size: int) -> list[list[int]]:
    return [indices[start : start + size] for start in range(0, len(indices), size)]
