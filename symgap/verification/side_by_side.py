"""A simulation's estimates, with the solver's values beside them."""

from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from symgap.display import Table, Tabular
from symgap.errors import InputError, LimitError, PrecisionError, UnstableQueueError
from symgap.numeric.decimals import decimal_string
from symgap.quantities import BY_PROFILE
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.simulation.result import Line, Simulation

if TYPE_CHECKING:
    from symgap.analysis.solution import Solution


def _cdf_places(scenario: Scenario) -> int:
    """The decimal places of the solver's distribution functions."""
    return 3 if scenario.period or scenario.has_laws else 6


@dataclass(frozen=True)
class _Pair:
    """One row: an estimate, and the solver's value of the same quantity.

    `exact` is None if the solver has no value. It is `approximate` if it rests on (4.15), which fails.
    """

    line: Line
    exact: str | None
    approximate: bool

    @property
    def inside(self) -> bool | None:
        if self.exact is None:
            return None
        # The solver's value is known to a unit in its last place.
        estimate, slack = self.line.estimate, 10.0 ** int(Decimal(self.exact).as_tuple().exponent)
        slack *= self.line.method == "cdf" or "." in self.exact
        return (
            float(self.exact) in estimate
            or estimate.low - slack <= float(self.exact) <= estimate.high + slack
        )

    def cells(self) -> tuple[str, ...]:
        shown = "" if self.exact is None else f"{float(self.exact):.7g}{' ~' if self.approximate else ''}"
        inside = {None: "", True: "yes", False: "no"}[self.inside]
        return self.line.label, self.line.shown, shown, inside, self.line.unit

    def to_dict(self) -> dict[str, object]:
        solver = {"exact": self.exact, "approximate": self.approximate, "inside": self.inside}
        return self.line.estimate.to_dict() | solver


class SideBySide(Tabular):
    """A simulation and a solution of one scenario, as `symgap simulate` shows them.

    Unless the scenario sets `reuse`, the exact capacity is `capacity_full_reuse`, since the simulated road
    lets any number of drivers share a gap. `pmf` adds that many probabilities of each count.

    >>> import symgap
    >>> road = symgap.load("one_gap")
    >>> both = SideBySide(symgap.simulate(road, vehicles=20_000, seed=1), symgap.solve(road))
    >>> both.to_dict()["capacity"]["inside"]
    True
    """

    def __init__(self, simulation: Simulation, solution: "Solution", *, pmf: int = 0) -> None:
        if simulation.scenario != solution.scenario:
            raise InputError("the simulation and the solution are of different scenarios: use one for both")
        self._simulation, self._solution = simulation, solution
        self._failures: dict[str, None] = {}
        self._pairs = [self._pair(line) for line in simulation.lines(pmf)]

    def _pair(self, line: Line) -> _Pair:
        try:
            if self._simulation.scenario.reuse or self._simulation.scenario.full_reuse:
                # The solver and the simulator then have the same model.
                return _Pair(line, self._solved(line), approximate=False)
            if (value := self._without_assumption(line)) is not None:
                return _Pair(line, value, approximate=False)
            return _Pair(line, self._solved(line), approximate=not self._solution.reuse_condition_holds)
        except (LimitError, PrecisionError, UnstableQueueError) as error:
            self._failures[f"The solver gives no value for some rows: {error}"] = None
            return _Pair(line, None, approximate=False)

    def _without_assumption(self, line: Line) -> str | None:
        """The values that follow from the true capacity."""
        flow = self._simulation.scenario.minor_flow
        if line.key == "capacity":
            return decimal_string(self._solution.capacity_full_reuse)
        if line.key == "saturation" and flow is not None:
            return f"{flow / float(self._solution.capacity_full_reuse):.12g}"
        if (line.key, line.method, line.argument) == ("saturated_service_time", "moment", 1):
            return f"{SECONDS_PER_HOUR / float(self._solution.capacity_full_reuse):.12g}"
        return None

    def _solved(self, line: Line) -> str | None:
        owner = self._solution if line.profile is None else self._solution.profiles[line.profile]
        if (distribution := getattr(owner, line.key)) is None:
            return None
        if line.method is None:
            return decimal_string(distribution)
        if line.method == "cdf":
            return f"{distribution.cdf(line.argument):.{_cdf_places(self._solution.scenario)}f}"
        return decimal_string(getattr(distribution, line.method)(line.argument))

    def _notes(self) -> list[str]:
        notes = self._simulation.notes([pair.line for pair in self._pairs]) + list(self._failures)
        if any(pair.approximate for pair in self._pairs):
            notes.append(
                "~ The reuse condition (4.15) fails, so this is the paper's approximation, and may lie "
                "outside. "
                f"The paper's capacity is {float(self._solution.capacity):.7g} veh/h."
            )
        if any(p.inside is False and p.line.estimate.reliable and not p.approximate for p in self._pairs):
            notes.append(
                f"By chance alone, 1 interval in {1 / (1 - self._simulation.confidence):,.0f} misses, "
                "and related rows miss together. Another seed will tell."
            )
        return notes

    def table(self) -> Table:
        """The table that `symgap simulate` prints."""
        header = ("quantity", "simulated", "exact", "inside", "unit")
        return Table(header, [pair.cells() for pair in self._pairs], self._notes())

    def _table(self) -> Table:
        return self.table()

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `symgap simulate`: the keys of `solve`, with an object in place of each value."""
        simulation = self._simulation
        result: dict[str, Any] = {
            "seed": simulation.seed,
            "vehicles": simulation.vehicles,
            "confidence": simulation.confidence,
            "reuse_condition_holds": self._solution.reuse_condition_holds,
        }
        if simulation.saturation is not None:
            result["stable"] = simulation.stable
        if simulation.periods:
            result["periods"] = simulation.periods
        profiles: list[dict[str, Any]] = [
            {"name": each.name} | dict.fromkeys(BY_PROFILE) for each in simulation.kept_apart
        ]
        for pair in self._pairs:
            line = pair.line
            owner = result if line.profile is None else profiles[line.profile]
            if line.method is None:
                owner[line.key] = pair.to_dict()
                continue
            owner[line.key] = entry = owner.get(line.key) or {}
            if line.method == "cdf":
                entry.setdefault("cdf", {})[f"{line.argument:.15g}"] = pair.to_dict()
            else:
                entry.setdefault("pmf" if line.method == "pmf" else f"{line.method}s", []).append(
                    pair.to_dict()
                )
        result["saturated_service_time"].setdefault("correlations", None)
        if profiles:
            result["profiles"] = profiles
        return result | {"notes": self._notes()}
