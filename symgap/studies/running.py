"""Sharing out the points of a study, here or on an executor, and keeping what is finished."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, as_completed
from dataclasses import dataclass

from symgap import progress
from symgap.analysis.by_name import Quantity
from symgap.errors import InputError
from symgap.numeric.refinement import MOST_DOUBLE_DIGITS
from symgap.studies.grid import Point
from symgap.studies.points import FLOWS, Plan, SweepRow, described

# A queue costs about ten times what a capacity does. Either curve takes about a second.
_CAPACITY_CURVE, _QUEUE_CURVE = 2_500, 1_000
# From so many flows on, it pays to solve one model's points apart from the others'.
_LONG = 32
_MOST_TASKS = 2_000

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
