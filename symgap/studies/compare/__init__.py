"""Another implementation's results, checked against reference values."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from symgap import limits, progress
from symgap.analysis import solve
from symgap.analysis.by_name import Quantity
from symgap.errors import InputError, SymgapError, require_type
from symgap.exact import Number, exact
from symgap.numeric.proof import Enclosure
from symgap.quantities import TIMES
from symgap.scenario import Scenario
from symgap.scenario.fields import prefixed, printable, shown, texts
from symgap.scenario.scenario import require_scenario
from symgap.simulation.estimate import confidence_level
from symgap.studies.compare.noise import NoisyComparison
from symgap.studies.compare.result import ComparedValue, Comparison, ServiceLevel
from symgap.studies.compare.results_file import Record, Results, read_results
from symgap.studies.grid import Point, has_full_reuse
from symgap.studies.points import Plan, Run, SweepRow, described
from symgap.studies.sweep import chosen_quantities

_SPARE_DIGITS = 3


def compare(
    scenario: Scenario,
    path: str | os.PathLike[str],
    *,
    tolerance: Number | None = None,
    confidence: Number | None = None,
    ignore: Iterable[str] | str = (),
    prove: bool = False,
    executor: Executor | None = None,
) -> Comparison:
    """Check the values in a CSV file whose columns are named as in a sweep's output.

    Each row's keys are applied to the scenario, which is then solved to more digits than the file
    has. `tolerance` is the largest relative error that passes. A missing value never passes, and
    nor does a number for an unstable queue. A column that is neither a key nor a quantity gets a
    warning, or an error if it looks like a misspelt one, unless `ignore` names it.

    With `prove=True` each reference has an interval that is certain to hold it, and a value is judged
    by the worst case in that interval. Percentiles have none, and are judged as without it.

    A simulator's results take a `confidence`, such as 0.99, in place of a tolerance. Each quantity then needs
    its standard errors, in a column such as `capacity.se`, and the table passes or fails as a whole.

    >>> import pathlib, tempfile, symgap
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "mine.csv")
    ...     _ = path.write_text("major.flow,capacity\\n600,504.648\\n900,339.9\\n")
    ...     comparison = symgap.compare(symgap.load("one_gap"), path, tolerance=1e-4)
    >>> comparison.passed
    False
    """
    require_scenario(scenario)
    bound = None if tolerance is None else exact(tolerance, "tolerance", limits.DIGITS)
    if bound is not None and bound < 0:
        raise InputError(f"tolerance is {shown(bound)}: give a relative error, such as 1e-9")
    level = None if confidence is None else confidence_level(confidence)
    if level and (bound is not None or prove):
        other = "--prove" if prove else "--tolerance"
        raise InputError(f"--confidence judges noise, and {other} judges digits: give one of them")
    require_type(path, str | os.PathLike, "the path", "that of a CSV file")
    with prefixed(f"{printable(os.fspath(path))}: "):
        results = read_results(path, scenario, texts(ignore), noisy=bool(level))
        chosen_quantities(results.quantities, scenario, results.keys)
        has_period = bool(scenario.period) or "model.period" in results.keys
        if prove and (has_period or scenario.has_laws):
            raise InputError("a proof is not offered for a period or a law of the critical gap: leave it out")
        kind = ProvingPlan if prove else Plan
        plan = kind(
            scenario,
            results.keys,
            results.quantities,
            _digits(results, bound, has_period, is_noisy=bool(level)),
        )
        _require_valid(plan, results)
    points = list(dict.fromkeys(record.point for record in results.records))
    rows = {row.point: row for row in Run(plan, points, executor).complete()}
    values = tuple(value for record in results.records for value in _paired(plan, record, rows[record.point]))
    complete = all(row.status != "failed" for row in rows.values())
    broken = [point for point, row in rows.items() if row.reuse_condition_holds is False]
    approximate = not all(has_full_reuse(scenario, results.keys, point) for point in broken)
    if level:
        return NoisyComparison(
            results.keys, values, None, complete, not broken, approximate, confidence=level
        )
    return Comparison(results.keys, values, bound, complete, not broken, approximate, bool(prove))


def _digits(results: Results, tolerance: Fraction | None, has_period: bool, *, is_noisy: bool) -> int:
    given = [value for record in results.records for value in record.values if value is not None]
    if not given:
        raise InputError("every value is empty: add the values to compare")
    needed = max(12, *(lengths := [len(value.as_tuple().digits) for value in given]))
    if has_period:
        # Its digits are costly, so it gets only those that the verdict needs.
        needed = 3 if is_noisy or tolerance else max(3, *lengths)
    if tolerance:
        needed = max(needed, math.ceil(math.log10(tolerance.denominator) - math.log10(tolerance.numerator)))
    return min(needed + _SPARE_DIGITS, limits.DIGITS)


def _require_valid(plan: Plan, results: Results) -> None:
    """Before any solving. A row with no values may be invalid: a sweep writes those."""
    for record in results.records:
        if any(value is not None for value in record.values):
            with prefixed(f"line {record.line}: "):
                plan.scenario_at(record.point)


def _paired(plan: Plan, record: Record, row: SweepRow) -> Iterator[ComparedValue]:
    for column, (quantity, given) in enumerate(zip(plan.quantities, record.values, strict=True)):
        cell = (record.line, record.point, quantity, given)
        if (reference := row.values[column]) is not None:
            coarse = (x := Quantity.parse(quantity)).subject in TIMES and x.statistic == "percentile"
            note = "no value given" if given is None else ""
            note = "another letter" if x.is_letter and given and str(given) != reference else note
            enclosure = row.enclosures[column] if isinstance(row, ProvedRow) else None
            exact_value = ServiceLevel.of(reference) if x.is_letter else Decimal(reference)
            yield ComparedValue(*cell, exact_value, note, coarse, enclosure, record.errors[column])
        elif row.status == "failed":
            yield ComparedValue(*cell, None, f"not checked: {row.message}")
        elif given is not None:
            cause = "the queue is unstable" if row.status == "unstable" else "there is no minor flow"
            cause = cause if row.status == "unstable" else row.message or cause
            yield ComparedValue(*cell, None, f"{cause}, so no value exists")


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
                None
                if value is None or x.statistic == "percentile" or x.is_letter
                else x.of(solution).enclosure
                for x, value in zip(map(Quantity.parse, self.quantities), row.values, strict=True)
            )
        except SymgapError as error:
            return self.empty_row(row.point, "failed", described(error))
        return ProvedRow(
            row.point, row.values, row.status, row.message, row.reuse_condition_holds, enclosures
        )
