"""Keys and quantities in words."""

from dataclasses import dataclass
from fractions import Fraction

from symgap.analysis.by_name import Quantity
from symgap.scenario import Scenario, keys
from symgap.scenario.scenario import to_tables

_LONGEST_NAME = 24
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_WORDS = {
    "capacity_full_reuse": "capacity with full reuse",
    "queue_at_arbitrary_time": "queue at an arbitrary time",
    "queue_at_end": "queue at the end",
    "model.period": "period",
    "minor.initial_queue": "initial queue",
    "attempts": "number of attempts",
    "minor.platoon.geometric_mean": "mean platoon size",
    "minor.platoon.sizes": "platoon size",
    "minor.platoon.probabilities": "platoon probability",
    "major.minimum_headway": "minimum headway",
    "major.free_share": "free share φ",
    "major.regimes.relative_flows": "relative flow of regime",
    "major.regimes.durations": "mean duration of regime",
    "major.process.D0": "D₀",
    "major.process.D1": "D₁",
    "model.reuse": "reuse",
    "model.attempts": "attempts N",
    "critical_gaps": "critical gap",
    "probabilities": "gap probability",
    "weights": "gap weight",
    "impatience": "impatience α",
}
_STATISTICS = {
    "": "{subject}",
    "mean": "mean {subject}",
    "variance": "variance of the {subject}",
    "standard_deviation": "standard deviation of the {subject}",
    "moment": "moment {argument} of the {subject}",
    "percentile": "percentile {argument} of the {subject}",
    "pmf": "P({subject} = {argument})",
    "tail": "P({subject} > {argument})",
    "correlation": "lag-{argument} correlation of the {subject}",
    "decay_rate": "decay rate of the {subject}",
    "heavy_traffic_limit": "heavy-traffic limit of the {subject}",
}


@dataclass(frozen=True)
class AxisLabel:
    """A label is a key or a quantity in words, with its unit, for an axis or a legend."""

    words: str
    unit: str

    def __str__(self) -> str:
        unit, _, power = self.unit.partition("^")
        return f"{self.words} ({unit}{power.translate(_SUPERSCRIPTS)})" if self.unit else self.words

    def at(self, value: Fraction | str) -> str:
        """The label of one value of a key."""
        return f"{self.words} = {value_text(value)} {'' if isinstance(value, str) else self.unit}".rstrip()


def value_text(value: Fraction | str) -> str:
    """Write the value of a key, which is a number or a word."""
    return value if isinstance(value, str) else f"{float(value):.10g}"


def quantity_label(scenario: Scenario, name: str) -> AxisLabel:
    """Put a quantity into words.

    >>> from symgap import load
    >>> str(quantity_label(load("example1"), "profiles.2.sojourn_time.moment_3"))
    'moment 3 of the sojourn time of truck (s³)'
    """
    quantity = Quantity.parse(name)
    subject = spelt(quantity.subject)
    if quantity.profile is not None:
        subject += f" of {profile_name(scenario, keys.profile_index(scenario.profiles, quantity.profile))}"
    words = _STATISTICS[quantity.statistic].format(subject=subject, argument=quantity.argument)
    return AxisLabel(words, quantity.unit)


def key_label(scenario: Scenario, name: str, unit: str) -> AxisLabel:
    """Put a key of the scenario into words, with the profile's name if it belongs to one."""
    paths = keys.resolve(to_tables(scenario), name).paths
    path = paths[0]
    if path[0] != "profiles":
        field = ".".join(step for step in path if isinstance(step, str))
        return AxisLabel(spelt(field) + _entry(path), unit)
    words = spelt(str(path[2])) + _entry(path[3:])
    if isinstance(path[-1], str) and len(path) > 3:
        words = f"{spelt(path[-1])} of the {words}"
    # The name never comes first, because a legend drops a label that starts with an underscore.
    owned = len(paths) < len(scenario.profiles)
    return AxisLabel(f"{words} of {profile_name(scenario, int(path[1]))}" if owned else words, unit)


def spelt(name: str) -> str:
    """Return the words for one name, such as `queue_at_departure` or `minor.platoon.sizes`."""
    return _WORDS.get(name, name.replace("_", " ").replace(".", " "))


def _entry(path: tuple[str | int, ...]) -> str:
    """The place in a list, in a matrix, or in a table with a row for each attempt."""
    numbers = [step + 1 for step in path if isinstance(step, int)]
    if "process" in path:
        return str(numbers)
    if len(numbers) == 2:
        return f" {numbers[1]} at attempt {numbers[0]}"
    return f" {numbers[0]}" if numbers else ""


def profile_name(scenario: Scenario, index: int, longest: int = _LONGEST_NAME) -> str:
    """A profile's name, short enough for a legend, and with no dollar sign that would start mathematics."""
    name = scenario.label(index)
    if len(name) > longest or [profile.name for profile in scenario.profiles].count(name) > 1:
        name = f"profile {index + 1}"
    return name.replace("$", r"\$")
