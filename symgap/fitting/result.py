"""The result of `fit`: a scenario, with the evidence for it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple, Self

from symgap.analysis import solve
from symgap.analysis.solution import Solution
from symgap.display import Table, Tabular
from symgap.errors import SymgapError
from symgap.fitting import report
from symgap.fitting.choice import HeadwayFit, StreamFit
from symgap.fitting.classes import ClassFit
from symgap.fitting.performance import capacity_of, mean_times_of
from symgap.fitting.reading.sheet import Omission, Worksheet
from symgap.fitting.uncertainty import uncertainty
from symgap.lazy import cached_property
from symgap.output import Destination, write_text
from symgap.scenario import Scenario
from symgap.scenario.writer import as_toml

_ROWS_IN_FULL = 20
_FITTED_KEYS = ("critical_gaps", "impatience", "consistent")


class Source(NamedTuple):
    """A survey's name, how it was read, and the rows that were left out."""

    name: str
    reading: str
    line_word: str
    omissions: tuple[Omission, ...]

    @classmethod
    def of(cls, sheet: Worksheet, reading: str) -> Self:
        """The record of a sheet that has been read."""
        return cls(sheet.source, reading, sheet.line_word, tuple(sorted(sheet.omissions)))

    def notes(self) -> Iterator[str]:
        """Yield a sentence on the reading, one on each of the first omissions, and the lines of the rest."""
        yield f"From {self.name}: {self.reading}."
        yield from (f"  Left out, {self.line_word} {x}: {why}." for x, why in self.omissions[:_ROWS_IN_FULL])
        rest = enumerate(line for line, _ in self.omissions[_ROWS_IN_FULL:])
        runs = ([line for _, line in run] for _, run in groupby(rest, lambda pair: pair[1] - pair[0]))
        if listed := ", ".join(f"{run[0]}" + f" to {run[-1]}" * (len(run) > 1) for run in runs):
            yield f"  Also left out, {self.line_word}s {listed}. The JSON has the reason for each."


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular):
    """A fit has the fitted `scenario`, what the surveys say of it, and `save` to write its file.

    `headways` has the counted capacity and the streams, and `profiles` each class's law. Flows are in veh/h.

    >>> import symgap
    >>> result = symgap.fit(symgap.load("one_gap"), headways="simulated")
    >>> round(result.major_flow), [stream.name for stream in result.streams]
    (617, ['poisson', 'bunched', 'two-regime'])
    """

    start: Scenario
    scenario: Scenario
    sources: dict[str, Source]
    headways: HeadwayFit | None
    profiles: tuple[ClassFit, ...]
    changes: tuple[str, ...]
    """Sentences on what else had to change in the scenario, and on how to solve it."""

    @property
    def major_flow(self) -> float:
        """The observed flow or, without headways, the scenario's."""
        return self.headways.flow.value if self.headways else float(self.scenario.major_flow)

    @property
    def counted_capacity(self) -> float | None:
        """The capacity of the fitted scenario's drivers on the observed headways."""
        return self.headways.count.capacity if self.headways else None

    @property
    def streams(self) -> tuple[StreamFit, ...]:
        """The fitted streams, from the simplest on. Each has a `name` and a `capacity`."""
        return self.headways.streams if self.headways else ()

    @property
    def stream(self) -> str | None:
        """The name of the stream that was chosen."""
        return self.headways.chosen.name if self.headways else None

    @cached_property
    def solution(self) -> Solution:
        """The fitted scenario, solved in double precision."""
        return solve(self.scenario, double=True)

    @cached_property
    def outcome(self) -> report.Outcome:
        """The capacity and the delay of the fitted scenario. A solver's refusal does not lose the fit."""
        found: dict[str, Any] = {}
        try:
            road, scenario = self.headways, self.scenario
            is_known = scenario.reuse != "limited" and scenario.attempts == self.start.attempts
            found["capacity"] = capacity = road.chosen.result if road and is_known else capacity_of(scenario)
            if scenario.minor_flow is not None:
                found["saturation"] = float(scenario.minor_flow) / capacity.value
            found["uncertainty"] = uncertainty(scenario, road, self.profiles)
            if scenario.minor_flow is not None and (found["saturation"] < 1 or scenario.period):
                found["delay"], found["sojourn_time"] = mean_times_of(scenario)
        except SymgapError as error:
            found["failure"] = str(error)
        return report.Outcome(**found)

    @property
    def doubts(self) -> list[str]:
        """The signs that the drivers' fit is not to be trusted."""
        return [doubt for profile in self.profiles for doubt in profile.doubts()]

    @property
    def cut_note(self) -> str:
        """The maximum of each fitted law, and the reason for it."""
        ends = "; ".join(fit.cut for fit in self.profiles if fit.law)
        return (
            f"The maximum critical gap is {ends}. Without a maximum, the rare driver with a very "
            "long gap would block the queue for so long that the capacity could be 0."
        )

    def to_dict(self) -> dict[str, Any]:
        """What `symgap fit --json` prints."""
        return report.as_dict(self)

    def tables(self) -> list[Table]:
        """What `symgap fit` prints: the drivers, the streams, and the fitted scenario's results."""
        return report.as_tables(self)

    def toml(self, source: str = "the first scenario") -> str:
        """The fitted scenario's file. Its comments name each value's origin, with `source` for `start`."""
        preface = [f"Fitted by symgap, starting from {source}. Flows are in veh/h and times in seconds."]
        preface += (f"From {x.name}: {x.reading}." for x in self.sources.values())
        preface += self.headways.notes() if self.headways else ()
        preface += [self.cut_note, *self.doubts] if self.profiles else ()
        preface += self.changes
        return as_toml(self.scenario, preface, lambda key: f"from {self._origin(key) or source}")

    def save(self, path: Destination, source: str = "the first scenario") -> None:
        """Write `toml` to a file, which is replaced whole or not at all."""
        write_text(path, self.toml(source))

    def _origin(self, key: str) -> str | None:
        """The survey that a key's value came from, and how."""
        table, *number, name = key.split(".")
        if self.headways and table == "major":
            how = (
                f"{len(self.headways.headways.values):,} headways"
                if name == "flow"
                else f"the {self.stream} stream"
            )
            return f"{self.sources['headways'].name}: {how}"
        if self.headways and key == "model.reuse" and self.scenario.reuse != self.start.reuse:
            return f"{self.sources['headways'].name}: the capacity was counted with full reuse"
        if key == "model.attempts" and self.scenario.attempts != self.start.attempts:
            return "the solver's limits, as said above"
        if not (self.profiles and table == "profiles"):
            return None
        profile, survey = self.scenario.profiles[int(number[0]) - 1], self.sources["gaps"].name
        fit = next((fit for fit in self.profiles if fit.profile == profile), None)
        if name == "share":
            total = sum(len(x.decisions.firsts) for x in self.profiles)
            return f"{survey}: {profile.share * total} of {total} drivers"
        is_new = name == "name" and all(x.name != profile.name for x in self.start.profiles)
        return survey if fit and (is_new or (fit.law and name in _FITTED_KEYS)) else None

    def __str__(self) -> str:
        return "\n\n".join(table.text() for table in self.tables())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self.tables())

    def __repr__(self) -> str:
        parts = [f"{self.stream} stream of {self.major_flow:.1f} veh/h"] if self.headways else []
        parts += (
            f"{fit.name} with a mean gap of {fit.law.mean.value:.2f} s" for fit in self.profiles if fit.law
        )
        return f"<fit: {', '.join(parts)}>"
