"""From the classes of a survey to the profiles of a scenario."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from symgap import progress
from symgap.errors import InputError
from symgap.fitting.critical_gaps import LognormalFit, troutbeck, with_impatience
from symgap.fitting.reading.decisions import Decisions
from symgap.fitting.reading.sheet import label_key
from symgap.fitting.streams import rounded
from symgap.scenario import GapLaw, Profile, Scenario
from symgap.scenario.fields import prefixed, printable, shown

CUT, LOWER_CUT = 0.999, 0.99
"""The most and the least of a fitted law that lie below its maximum, unless the user gives that."""
# The solver's work grows as the fourth power of the number of merging times in the longest gap.
_MERGING_TIMES = 8
# The model does not fit if more than this share of the law lies below the merging time, or of the drivers
# contradict it.
_MUCH = 0.1
_FEW_DRIVERS = 50
_COARSE = 0.5
_LINES_SHOWN = 10


@dataclass(frozen=True, eq=False)
class ClassFit:
    """What the decisions of one class say of its profile."""

    name: str
    decisions: Decisions
    origin: Profile
    """The scenario's profile, with the class's share."""
    law: LognormalFit | None
    failure: str | None = None
    """Why there is no law. The profile then keeps its gaps."""
    given_maximum: Fraction | None = None
    minimum: Fraction | None = None
    """The minimum headway of a major stream that stays as it is, if that exceeds the merging time."""

    @property
    def left_out(self) -> int:
        """The drivers who are not in the likelihood. With impatience, all are."""
        return len(self.law.contradicting) if self.law and self.law.alpha == 1 else 0

    @property
    def drivers(self) -> int:
        """The other drivers."""
        return len(self.decisions.firsts) - self.left_out

    @property
    def mean(self) -> float | None:
        """That of the fitted law, in seconds. `law.mean` also has its standard error."""
        return self.law.mean.value if self.law else None

    @property
    def standard_deviation(self) -> float | None:
        """That of the fitted law, in seconds."""
        return self.law.deviation.value if self.law else None

    @property
    def maximum(self) -> Fraction:
        """Where the fitted law ends: at its quantile `CUT` or, if that is very long, down to `LOWER_CUT`."""
        assert self.law
        low, high = (Fraction(math.ceil(10 * self.law.quantile(x)), 10) for x in (LOWER_CUT, CUT))
        return self.given_maximum or min(high, max(low, _MERGING_TIMES * self.origin.merging_time))

    @property
    def cut(self) -> str:
        """The maximum and its reason, in words."""
        assert self.law
        share = float(self.law.below(float(self.maximum)))
        reason = (
            ", as you asked" if self.given_maximum else ", since more would make solve slow" * (share < CUT)
        )
        return (
            f"{shown(self.maximum)} s for {self.name}, below which {share:.1%} of the fitted law lies{reason}"
        )

    @property
    def profile(self) -> Profile:
        """The fitted profile: consistent drivers, with the scenario's merging time."""
        if not (law := self.law):
            return self.origin
        maximum = self.maximum
        mean, deviation = rounded(law.mean.value), rounded(law.deviation.value)
        if maximum <= self.origin.merging_time and not self.given_maximum:
            raise InputError(
                f"the model does not fit {self.name}: the merging time of {shown(self.origin.merging_time)} "
                f"s exceeds the whole fitted law, whose mean is {law.mean.value:.3g} s. A driver merges "
                "within his gap, so check the merging time and the units"
            )
        gaps = GapLaw(
            "lognormal", mean=mean, standard_deviation=deviation, minimum=self.minimum, maximum=maximum
        )
        with prefixed(f"{self.name}: "):
            return replace(
                self.origin,
                critical_gaps=gaps,
                probabilities=(),
                impatience=Fraction(rounded(law.alpha)),
                consistent=True,
            )

    @property
    def below_merging_time(self) -> float:
        """The share of the fitted law that the model forbids."""
        return float(self.law.below(float(self.origin.merging_time))) if self.law else 0.0

    def doubts(self) -> Iterator[str]:
        """Yield each sign that the fit is not to be trusted."""
        if not (law := self.law):
            yield f"{self.name} keeps the scenario's gaps, because {self.failure}."
            return
        if self.below_merging_time > _MUCH:
            yield (
                f"The model does not fit {self.name}: the merging time of {shown(self.origin.merging_time)} "
                f"s exceeds {self.below_merging_time:.0%} of the fitted law, and a driver must merge within "
                "his gap. The scenario leaves that part out, so its gaps are too long. Check the merging "
                "time."
            )
        if len(law.contradicting) > _MUCH * len(self.decisions.firsts):
            advice = "" if law.impatience else " They may grow impatient: try --impatience."
            yield f"So many drivers of {self.name} contradict the model that they are not consistent.{advice}"
        if (waiting := len(self.decisions.firsts) - self.decisions.accepted.sum()) > _MUCH * self.drivers:
            yield (
                f"{waiting:,} drivers of {self.name} accepted no gap. If one driver's rows have different "
                "names, the fitted gaps are too long: check the column of the drivers."
            )
        if law.alpha < 1 and self.decisions.step >= _COARSE:
            yield f"Gaps rounded to {self.decisions.step:g} s understate the impatience of {self.name}."
        if self.drivers < _FEW_DRIVERS:
            yield f"With only {self.drivers} drivers of {self.name}, even the standard errors are rough."

    def notes(self, line_word: str) -> Iterator[str]:
        """Yield how the drivers who contradict the model were treated, and what was found of impatience."""
        if not (law := self.law):
            return
        if count := len(law.contradicting):
            lines = ", ".join(map(str, self.decisions.lines[law.contradicting[:_LINES_SHOWN]]))
            where = f"{line_word}{'s' * (count > 1)} {lines}{', ...' * (count > _LINES_SHOWN)}"
            start = f"{self.name}: {count:,} of {len(self.decisions.firsts):,} drivers"
            yield (
                f"{start} rejected a longer gap than they accepted, which contradicts the model ({where}). "
                "They are left out of the law, and count in the share."
                if self.left_out
                else f"{start} contradict the model even with impatience ({where}). They are kept, as "
                "drivers who draw a new gap at each attempt."
            )
        if test := law.impatience:
            p_value = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.3f}"
            yield (
                f"{self.name}: the data support impatience ({p_value})."
                if test.is_supported
                else f"{self.name}: the data do not support impatience, so the profile has none. "
                f"The estimate is {test.estimate.value:.3f} ({p_value})."
            )


def fit_classes(
    scenario: Scenario, classes: Sequence[Decisions], impatience: bool, maximum: Fraction | None
) -> tuple[list[ClassFit], list[Profile], list[str]]:
    """Fit each class. Return the fits, all the profiles in order, and notes on any that had no match."""
    total, places = sum(len(x.firsts) for x in classes), [_place(scenario, x.name) for x in classes]
    # A lone profile without a name is only the pattern for the classes.
    is_pattern = len(scenario.profiles) == 1 and not scenario.profiles[0].name
    absent = [r for r in range(len(scenario.profiles)) if r not in places and not is_pattern]
    profiles = {r: replace(scenario.profiles[r], share=Fraction(0)) for r in absent}
    notes = [
        f"The survey has no driver of the profile {scenario.label(r)}, so its share is 0." for r in absent
    ]
    fits: dict[int, ClassFit] = {}
    headway = scenario.major_stream.minimum_headway
    for decisions, place in progress.track(list(zip(classes, places, strict=True)), "Fitting gaps"):
        origin = replace(scenario.profiles[place or 0], share=Fraction(len(decisions.firsts), total))
        name = printable(decisions.name or "") if place is None else scenario.label(place)
        if place is None:
            origin, place = replace(origin, name=decisions.name), len(scenario.profiles) + len(fits)
            notes.append(
                f"The class {name} is a new profile, with the merging time of {shown(origin.merging_time)} s."
            )
        law, failure = _law_or_failure(decisions, origin, scenario.attempts, impatience)
        minimum = headway if headway > origin.merging_time else None
        fits[place] = ClassFit(name, decisions, origin, law, failure, maximum, minimum)
        profiles[place] = fits[place].profile
    if not any(fit.law for fit in fits.values()):
        largest = max(fits.values(), key=lambda fit: fit.drivers)
        raise InputError(f"{largest.name}: " * bool(largest.decisions.name) + str(largest.failure))
    return [fits[r] for r in sorted(fits)], [profiles[r] for r in sorted(profiles)], notes


def _law_or_failure(
    decisions: Decisions, origin: Profile, attempts: int | None, impatience: bool
) -> tuple[LognormalFit | None, str | None]:
    try:
        if impatience:
            return with_impatience(decisions, float(origin.merging_time), attempts), None
        return troutbeck(decisions), None
    except InputError as error:
        return None, str(error)


def _place(scenario: Scenario, name: str | None) -> int | None:
    """The index of a class's profile, or None if it can be a new one, with everyone's merging time."""
    labels = [profile.name or scenario.label(r) for r, profile in enumerate(scenario.profiles)]
    listed = ", ".join(map(printable, labels))
    if name is None and len(labels) > 1:
        raise InputError(
            f"there is no column of classes, and the scenario has the profiles {listed}: "
            "name that column, as in --column class=2, or start from a scenario with one profile"
        )
    if name is None:
        return 0
    found = next((r for r, label in enumerate(labels) if label_key(label) == label_key(name)), None)
    if found is None and len({profile.merging_time for profile in scenario.profiles}) > 1:
        raise InputError(
            f"the class {name[:60]!r} is none of the profiles {listed}, so its merging time is not known: "
            "rename it, or give the scenario a profile of that name"
        )
    return found
