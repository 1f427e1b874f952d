"""An intersection: the two flows and the drivers."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from symgap import limits
from symgap.display import Table, Tabular
from symgap.errors import InputError, LimitError, ScenarioWarning, excerpt, require_type
from symgap.exact import Number
from symgap.scenario import fields, keys, schema
from symgap.scenario.fields import SECONDS_PER_HOUR, Row, printable, shown
from symgap.scenario.law import cut_notes
from symgap.scenario.platoon import Platoon
from symgap.scenario.profile import Profile, clean_name, require_gaps_above
from symgap.scenario.stream import POISSON, MajorStream

_ROWS_SHOWN = 6
_BY_ATTEMPT = ("critical_gaps", "probabilities", "weights")


@dataclass(frozen=True, init=False)
class Scenario(Tabular):
    """A scenario holds the exact parameters of one intersection. Its flows are in vehicles per hour.

    Without `minor_flow` there is a capacity but no queue. If it is 0, every result is its limit in light
    minor traffic. From attempt number `attempts` on, a driver's gaps and probabilities stay as they are; by
    default they never stop changing.

    The major stream is Poisson unless `major_stream` says otherwise. `reuse` says how much of a gap the
    next driver can use: "limited" is the paper's Assumption 1, and "full" is all of it. The default is
    limited for a Poisson stream, and any other stream has full reuse.

    With a `period`, in seconds, the results are those of so long a time, which starts with `initial_queue`
    vehicles waiting. Without one they are those of the steady state.

    >>> scenario = Scenario(major_flow=600, profiles=[Profile(merging_time=3.3, critical_gaps=6.2)])
    >>> scenario.updated({"major.flow": "2000/3"}).major_flow
    Fraction(2000, 3)
    """

    major_flow: Fraction
    profiles: tuple[Profile, ...]
    minor_flow: Fraction | None
    platoon: Platoon
    attempts: int | None
    major_stream: MajorStream = POISSON
    reuse: Literal["limited", "full"] | None = None
    period: Fraction | None = None
    initial_queue: int = 0

    def __init__(
        self,
        major_flow: Number,
        profiles: Iterable[Profile] | Profile,
        minor_flow: Number | None = None,
        platoon: Platoon | None = None,
        attempts: Number | None = None,
        major_stream: MajorStream = POISSON,
        reuse: str | None = None,
        period: Number | None = None,
        initial_queue: Number | None = 0,
    ) -> None:
        self._fill(major_flow, profiles, minor_flow, platoon, attempts, major_stream, reuse)
        vars(self).update(_period(period, initial_queue))
        warn(doubts(self))

    def _fill(
        self, major: Any, profiles: Any, minor: Any, platoon: Any, attempts: Any, stream: Any, reuse: Any
    ) -> None:
        require_type(platoon, Platoon | None, "platoon", "a Platoon, such as Platoon(geometric_mean=1.5)")
        require_type(stream, MajorStream | None, "major_stream", "one such as MajorStream(minimum_headway=2)")
        if reuse is not None and fields.word(reuse) not in keys.REUSE_RULES:
            words = " or ".join(f'"{word}"' for word in keys.REUSE_RULES)
            raise InputError(f"model.reuse is {excerpt(reuse)!r}: give {words}")
        vars(self).update(
            major_flow=fields.number(major, "major.flow"),
            profiles=_profiles(profiles),
            minor_flow=None if minor is None else fields.number(minor, "minor.flow"),
            platoon=platoon or Platoon(),
            attempts=None if attempts is None else fields.count(attempts, "model.attempts", limits.ATTEMPTS),
            major_stream=stream or POISSON,
            reuse=fields.word(reuse),
        )
        _require_stream_fits(self)

    @property
    def full_reuse(self) -> bool:
        """Whether the model does without Assumption 1, by choice or because the stream is not Poisson."""
        return self.reuse == "full" or not self.major_stream.is_poisson

    @property
    def has_laws(self) -> bool:
        """Whether some drivers have a continuous law of the critical gap."""
        return any(profile.law and profile.share for profile in self.profiles)

    @property
    def notes(self) -> list[str]:
        """What a reader of its results should know: numbers that were adjusted, and laws that lose much."""
        notes = [*self.major_stream.notes]
        for index, profile in enumerate(self.profiles):
            notes += cut_notes(profile.law, profile.merging_time, self.label(index)) if profile.law else ()
        return notes

    def label(self, index: int) -> str:
        """What to call `profiles[index]`: its name, on one line, or else its number."""
        return printable(self.profiles[index].name or f"profile {index + 1}")

    def value(self, key: str) -> Any:
        """The value of a key such as "profiles.truck.impatience" or "profiles.1.critical_gaps.2".

        A list is a tuple, unless it has a single entry. What is not set is None.
        """
        return keys.read(to_tables(self), key)

    def updated(self, changes: Mapping[str, object]) -> "Scenario":
        """A copy with other values for some keys, as `--set` gives. Nothing else changes."""
        result, known = changed(self, changes, rescale=False), set(doubts(self))
        warn(doubt for doubt in doubts(result) if doubt not in known)
        return result

    def varied(self, changes: Mapping[str, object]) -> "Scenario":
        """As `updated`, but the other shares, or probabilities of a row, are scaled to keep a sum of 1."""
        return changed(self, changes, rescale=True)

    def __repr__(self) -> str:
        parts = [f"major flow {shown(self.major_flow)} veh/h"]
        if not self.major_stream.is_poisson:
            parts[0] += " (not Poisson)"
        if self.minor_flow is not None:
            parts.append(f"minor flow {shown(self.minor_flow)} veh/h")
        if self.period:
            parts.append(f"period {shown(self.period)} s")
        parts.append(f"{len(self.profiles)} profile{'s' * (len(self.profiles) > 1)}")
        return f"<scenario: {', '.join(parts)}{', full reuse' * self.full_reuse}>"

    def _table(self) -> Table:
        header = ["profile", "share", "merging time (s)", "critical gaps (s)", "probabilities", "impatience"]
        rows = [
            [
                self.label(index),
                shown(profile.share),
                shown(profile.merging_time),
                str(profile.law or _rows_text(profile.critical_gaps)) + ", drawn once" * profile.consistent,
                _rows_text(profile.probabilities),
                shown(profile.impatience),
            ]
            for index, profile in enumerate(self.profiles)
        ]
        notes = [f"Major flow: {shown(self.major_flow)} veh/h."]
        if self.major_stream != POISSON:
            notes.append(f"Major stream: {self.major_stream}.")
        notes += self.notes
        if self.minor_flow is not None:
            notes.append(f"Minor flow: {shown(self.minor_flow)} veh/h. Platoons: {self.platoon}.")
        if self.attempts is not None:
            notes.append(f"The gaps of attempt {self.attempts} repeat.")
        if self.reuse or self.full_reuse:
            notes.append(f"Reuse of gaps: {self.reuse or 'full'}.")
        if self.period:
            notes.append(f"Period: {shown(self.period)} s, from a queue of {self.initial_queue}.")
        return Table(header, rows, notes)


def _period(period: object, initial_queue: object) -> dict[str, object]:
    length = None if period is None else fields.number(period, "model.period", signed=True)
    if length is not None and length <= 0:
        raise InputError(
            f"model.period is {shown(length)}: give a time above 0, in seconds, such as 900, "
            "or leave it out for the steady state"
        )
    if length and not limits.PERIOD[0] <= length <= limits.PERIOD[1]:
        raise LimitError(
            f"model.period is {shown(length)}, and the limits are {shown(limits.PERIOD[0])} to "
            f"{limits.PERIOD[1]:,} seconds"
        )
    waiting = 0 if initial_queue is None else initial_queue
    backlog = fields.count(waiting, "minor.initial_queue", limits.INITIAL_QUEUE, least=0)
    if backlog and not length:
        raise InputError(
            f"minor.initial_queue is {backlog}, but the steady state has no start: "
            "set model.period too, in seconds, or leave the initial queue out"
        )
    return {"period": length, "initial_queue": backlog}


def _profiles(given: object) -> tuple[Profile, ...]:
    profiles = []
    for entry in fields.items(given, "profiles", limits.PROFILES):
        if not isinstance(entry, Profile):
            raise InputError(f"profiles has {excerpt(entry)!r}: give Profile objects")
        profiles.append(entry)
    fields.require_sum_of_one([profile.share for profile in profiles], "the profiles' shares")
    return tuple(profiles)


def _require_stream_fits(scenario: Scenario) -> None:
    flow, headway = scenario.major_flow, scenario.major_stream.minimum_headway
    if scenario.reuse == "limited" and not scenario.major_stream.is_poisson:
        raise InputError(
            'model.reuse is "limited", but Assumption 1 has a meaning only for a Poisson major stream: '
            'leave model.reuse out, or make it "full"'
        )
    if flow * headway >= SECONDS_PER_HOUR:
        raise InputError(
            f"major.flow is {shown(flow)}, but with a major.minimum_headway of {shown(headway)} it must be "
            f"below {shown(SECONDS_PER_HOUR / headway)}: lower the flow or shorten the headway"
        )
    for number, profile in enumerate(scenario.profiles if headway else (), 1):
        with fields.prefixed(f"profiles.{printable(profile.name or str(number))}."):
            require_gaps_above(headway, profile, scenario.attempts)


def _rows_text(rows: tuple[Row, ...]) -> str:
    texts = [", ".join(map(shown, row)) for row in rows[:_ROWS_SHOWN]]
    return "; ".join(texts) + (f"; ... ({len(rows):,} rows)" if len(rows) > _ROWS_SHOWN else "")


def unchecked(scenario: Scenario, **fields: object) -> Scenario:
    """A copy with other values for some fields, which the caller knows to be valid."""
    copy = object.__new__(Scenario)
    vars(copy).update(vars(scenario) | fields)
    return copy


def require_scenario(given: object) -> Scenario:
    """Return the argument if it is a Scenario, and otherwise raise an InputError."""
    if not isinstance(given, Scenario):
        raise InputError(f'scenario is {excerpt(given)!r}: give a Scenario, such as symgap.load("example1")')
    return given


def changed(scenario: Scenario, changes: Mapping[str, object], *, rescale: bool) -> Scenario:
    """Return a copy with new values for some keys, and give no warnings. `rescale` is as in `keys.change`."""
    if not isinstance(changes, Mapping):
        raise InputError(f'the changes are {excerpt(changes)!r}: give a dict, such as {{"major.flow": 750}}')
    tables = to_tables(scenario)
    if process := scenario.major_stream.process:
        # A change is an edit of the file, so the other rates keep the digits that they had there.
        tables["major"]["process"] = {name: _listed(rows) for name, rows in process.as_typed().items()}
    keys.change(tables, changes, rescale=rescale)
    return from_tables(tables)


def to_tables(scenario: Scenario) -> keys.Tables:
    """Write the scenario as the tables of its file, for keys to read and change.

    A profile with weights has its probabilities too. `keys.change` keeps one of the two for `from_tables`.
    """

    def listed(rows: tuple[Row, ...] | None) -> object:
        return _listed(rows[0] if isinstance(rows, tuple) and len(rows) == 1 else rows or None)

    platoon = {key: value for key, value in _listed(scenario.platoon).items() if value}
    return {
        "major": {"flow": scenario.major_flow} | _listed(scenario.major_stream),
        "minor": {"flow": scenario.minor_flow, "platoon": platoon, "initial_queue": scenario.initial_queue},
        "profiles": [
            vars(profile) | {key: listed(getattr(profile, key)) for key in _BY_ATTEMPT}
            for profile in scenario.profiles
        ],
        "model": {"attempts": scenario.attempts, "reuse": scenario.reuse, "period": scenario.period},
    }


def _listed(value: Any) -> Any:
    """The value as a file has it, with tables for objects and lists for tuples."""
    if isinstance(value, tuple):
        return [_listed(entry) for entry in value]
    names = getattr(value, "__dataclass_fields__", None)
    return {name: _listed(getattr(value, name)) for name in names} if names else value


def from_tables(tables: keys.Tables) -> Scenario:
    """Build the scenario that the tables of a file describe, and give no warnings."""
    document = schema.validated(schema.Document, tables)
    minor, profiles = document.minor, []
    for number, table in enumerate(document.profiles[: limits.PROFILES + 1], 1):
        with fields.prefixed(f"profiles.{number}."):
            name = clean_name(table.name)
        with fields.prefixed(f"profiles.{printable(name or str(number))}."):
            if table.share is None and len(document.profiles) > 1:
                raise InputError("share is missing: with several profiles, give each its share, such as 0.9")
            profiles.append(Profile(**vars(table)))
    with fields.prefixed("minor.platoon."):
        platoon = Platoon(**vars(minor.platoon)) if minor and minor.platoon else None
    major = {key: value for key, value in document.major if value is not None}
    flow, model = major.pop("flow"), document.model or schema.ModelTable()
    stream = MajorStream(**major) if major else POISSON
    scenario = object.__new__(Scenario)  # The constructor would warn.
    scenario._fill(flow, profiles, minor and minor.flow, platoon, model.attempts, stream, model.reuse)
    vars(scenario).update(_period(model.period, minor and minor.initial_queue))
    return scenario


def doubts(scenario: Scenario) -> Iterator[str]:
    """Yield a message for each value that looks as if it were in the wrong unit, or that was adjusted."""
    yield from scenario.major_stream.notes
    for key, flow in (("major.flow", scenario.major_flow), ("minor.flow", scenario.minor_flow)):
        if flow and flow < 1:
            yield (
                f"{key} is {shown(flow)}, and flows are in vehicles per hour: "
                f"if that is per second, write {shown(flow * SECONDS_PER_HOUR)}"
            )
        elif flow and flow > 10_000:
            yield f"{key} is {shown(flow)}, and flows are in vehicles per hour: is that per day?"
    if scenario.period and scenario.period <= 1:
        yield f"model.period is {shown(scenario.period)}, and times are in seconds: is that hours?"
    for number, profile in enumerate(scenario.profiles, 1):
        key = f"profiles.{printable(profile.name or str(number))}"
        if (longest := profile.ends()[1]) > 200:
            yield f"{key}.critical_gaps has {shown(longest)}, and times are in seconds: is that milliseconds?"
        if profile.merging_time < Fraction(1, 5):
            yield (
                f"{key}.merging_time is {shown(profile.merging_time)}, and times are in seconds: "
                "is that minutes or hours?"
            )


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a ScenarioWarning, at the line of the user's code that led to it."""
    for message in messages:
        warnings.warn(message, ScenarioWarning, stacklevel=3)
