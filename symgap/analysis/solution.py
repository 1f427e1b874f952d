"""`solve`, and the solution that it gives."""

from collections.abc import Iterable
from typing import Any

from symgap.analysis import report
from symgap.analysis.results import ScenarioResults
from symgap.display import Table
from symgap.exact import Number
from symgap.numeric.decimals import decimal_string
from symgap.queueing.solver import DEFAULT_DIGITS, Precision
from symgap.scenario import Scenario
from symgap.scenario.scenario import require_scenario


def solve(
    scenario: Scenario,
    *,
    digits: int = DEFAULT_DIGITS,
    double: bool = False,
    prove: bool = False,
    arithmetic: str = "flint",
) -> "Solution":
    """The capacity, times and queues of a scenario, to so many significant digits of each value.

    `double=True` works in NumPy and gives 10 to 14 digits. Where that would lose them, it goes
    to high precision by itself. With `prove=True`, each value has an `enclosure`: an interval that is
    certain to hold it. `arithmetic="mpmath"` does without FLINT, as a slower second opinion.

    >>> import symgap
    >>> solve(symgap.load("example1"), digits=8).saturated_service_time.mean
    6.9887024
    """
    return Solution(require_scenario(scenario), Precision.checked(digits, double, arithmetic, prove))


class Solution(ScenarioResults):
    """The results of a scenario, as sympy numbers. Each is computed and confirmed when first asked for.

    >>> import symgap
    >>> result = symgap.solve(symgap.load("example1"), digits=5)
    >>> result.capacity, result.queue_at_departure.pmf(0)
    (515.12, 0.41139)
    """

    def to_dict(
        self, moments: int = 2, pmf: int = 0, percentiles: Iterable[Number] = (), boundary: bool = False
    ) -> dict[str, Any]:
        """What `symgap solve --json` prints. Computed values are decimal strings."""
        return report.as_dict(self, report.Request.checked(moments, pmf, percentiles, boundary))

    def table(
        self, moments: int = 2, pmf: int = 0, percentiles: Iterable[Number] = (), boundary: bool = False
    ) -> Table:
        """What `symgap solve` prints."""
        return report.as_table(self, report.Request.checked(moments, pmf, percentiles, boundary))

    def csv(self, moments: int = 2, pmf: int = 0, percentiles: Iterable[Number] = ()) -> str:
        """What `symgap solve --out` writes: a row for each value, with its name and its unit."""
        return report.as_csv(self, report.Request.checked(moments, pmf, percentiles, False))

    def _table(self) -> Table:
        return self.table()

    def __repr__(self) -> str:
        parts = [f"capacity {decimal_string(self.capacity)} veh/h"]
        if self.saturation is not None:
            parts.append(f"saturation {decimal_string(self.saturation)}" + ", unstable" * (not self.stable))
        if self.stable:
            parts += (
                f"mean {x.replace('_', ' ')} {decimal_string(getattr(self, x).mean)} s"
                for x in ("delay", "sojourn_time")
            )
        return f"<solution: {', '.join(parts)}>"
