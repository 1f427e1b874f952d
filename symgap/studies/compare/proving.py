"""Reference values with the intervals that they are proved to lie in."""

from collections.abc import Sequence
from dataclasses import dataclass

from symgap import progress
from symgap.analysis import solve
from symgap.analysis.by_name import Quantity
from symgap.errors import SymgapError
from symgap.numeric.proof import Enclosure
from symgap.studies.grid import Point
from symgap.studies.points import Plan, SweepRow, described


@dataclass(frozen=True, slots=True)
class ProvedRow(SweepRow):
    """A row whose values have intervals, and whose queue is proved unstable if it is said to be."""

    enclosures: tuple[Enclosure | None, ...] = ()
    """For each value its interval, or None if it is missing or is a percentile."""


class ProvingPlan(Plan):
    """A plan that solves each point a second time, to prove its values. If that fails, so does the row."""

    def solved(self, points: Sequence[Point]) -> list[SweepRow | None]:
        with progress.listening(None):
            return [
                row if row is None or row.status == "invalid" else self._proved(row)
                for row in super().solved(points)
            ]

    def _proved(self, row: SweepRow) -> SweepRow:
        assert self.digits
        try:
            solution = solve(self.scenario_at(row.point), digits=self.digits, prove=True)
            if row.status == "unstable" and solution.stable:
                return self.empty_row(row.point, "failed", "stability was confirmed and proved differently")
            enclosures = tuple(
                None if value is None or x.statistic == "percentile" else x.of(solution).enclosure
                for x, value in zip(map(Quantity.parse, self.quantities), row.values, strict=True)
            )
        except SymgapError as error:
            return self.empty_row(row.point, "failed", described(error))
        return ProvedRow(
            row.point, row.values, row.status, row.message, row.reuse_condition_holds, enclosures
        )
