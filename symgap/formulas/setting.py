"""From a request to the smallest model that answers it, or to an early refusal."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from sympy import Expr, Rational, S, Symbol, expand

from symgap import limits
from symgap.errors import InputError, LimitError, excerpt, require_type
from symgap.formulas.bunching import POISSON_VALUES, model_of, values_of
from symgap.formulas.laws import as_lists
from symgap.formulas.target import Target
from symgap.lazy import cached_property
from symgap.notation.reading.spelling import plain_names
from symgap.quantities import SUBJECTS
from symgap.scenario import SECONDS_PER_HOUR, MajorStream, Profile, Scenario
from symgap.scenario.fields import suggestion
from symgap.symbolic.parameters import (
    FREE_SHARE,
    GAP,
    IMPATIENCE,
    MAJOR_FLOW,
    MERGING_TIME,
    PLATOON_RATE,
    SHARE,
    Entry,
    kind_of,
)
from symgap.symbolic.service_model import Driver, Model
from symgap.symbolic.streams import stream_of
from symgap.symbolic.streams.bunched import Bunched
from symgap.symbolic.streams.markovian import Markovian
from symgap.symbolic.streams.poisson import Poisson
from symgap.symbolic.symbols import Delta, lam, parameter, q, u
from symgap.traffic.outcomes import Outcomes, ReuseViolation
from symgap.traffic.reuse import limited_reuse

# Where `check` looks first in the one-gap model.
_TYPICAL = {q: Rational(1, 5), u: Rational(6), Delta: Rational(3), lam: Rational(1, 20)}
_TO_THE_PAPER = ", or set model.reuse=limited for the formula of the paper's approximation"

APPROXIMATION = (
    "Condition (4.15) fails here, so this is the paper's approximation, in which one driver reuses a lag."
)


class NoClosedForm(InputError):
    """The quantity has a value in the scenario, which `solve` gives, but no formula."""


class NoExplicitFormula(LimitError):
    """The scenario has a general formula, but no explicit one. The message is a clause that says why."""


@dataclass(frozen=True)
class Setting:
    """A model, its free parameters in the order given, and a value for each.

    The model leaves out the profiles that have no share, and the gaps that have no probability.
    """

    model: Model
    point: dict[Symbol, Expr]
    scenario: Scenario | None = None

    @cached_property
    def short_gaps(self) -> list[Expr]:
        """The first gaps that fit wholly inside some lag. (4.15) says that there are none."""
        model = self.model
        longest = max(model.lag(kind).xreplace(self.point) for kind in model.types)
        gaps = dict.fromkeys(gap for driver in model.drivers for gap in driver.gaps[0])
        return [gap for gap in gaps if gap.xreplace(self.point) < longest]

    @property
    def caveats(self) -> tuple[str, ...]:
        """What a reader must know of the model's formula, whatever the quantity."""
        notes = [APPROXIMATION] if self.model.q != 0 and self.short_gaps else []
        margins = {expand(condition.gts - condition.lts) for condition in self.model.region}
        if any(-margin in margins for margin in margins):
            notes.append(
                "The region has no width, because the scenario's values tie. Move one of them a little."
            )
        return tuple(notes)


def prepare(target: Target, scenario: Scenario | None, names: list[str]) -> Setting:
    """The model for a request. A request that is too large for an explicit formula is refused."""
    if scenario is None and not names:
        return Setting(Model.one_gap(), dict(_TYPICAL))
    if scenario is None:
        scenario, names = one_gap_with(names), [*map(str, _TYPICAL), *names]
    widest = require_formula(target, scenario, names)
    _require_explicit(target, widest, names)
    values = values_of(scenario)
    scenario = _fewest_attempts(scenario, names)
    _require_small(target, scenario)
    _require_short_numbers(target, scenario, values, names)
    model = model_of(scenario, names)
    # The weights of a list are free only where they are equal.
    by_name = {str(entry): Rational(value) for entry, value in values.items()}
    point = {parameter(name): by_name.get(name, S.One) for name in names}
    if scenario.minor_flow is None or point.get(lam) == 0:
        point[lam] = _TYPICAL[lam]
    drivers = tuple(_trimmed(driver) for driver in model.drivers if driver.share != 0)
    return Setting(replace(model, drivers=drivers), point, scenario)


def require_formula(target: Target, scenario: Scenario, names: list[str]) -> Scenario:
    """Refuse what has no formula in these free parameters. Return the scenario with all its drivers."""
    # A free major flow may leave an empty road, and a free share may bring in drivers who break (4.15).
    widest = _with_all_drivers(scenario, names)
    require_closed_form(target, widest, has_traffic="q" in names)
    require_minor_traffic(target, scenario, names)
    return widest


def _with_all_drivers(scenario: Scenario, names: list[str]) -> Scenario:
    """The scenario with a share for each profile that has one at some values of the free shares."""
    shares = {SHARE(r): profile.share for r, profile in enumerate(scenario.profiles, 1)}
    fixed = {entry: share for entry, share in shares.items() if str(entry) not in names}
    # Fixed shares keep their proportions, and if they are all 0 they divide the rest equally.
    present = [entry for entry in shares if fixed.get(entry, 1) or not any(fixed.values())]
    if all(shares[entry] for entry in present):
        return scenario
    return scenario.varied({entry.key: Fraction(entry in present, len(present)) for entry in shares})


def require_minor_traffic(target: Target, scenario: Scenario, names: Iterable[str] = ()) -> None:
    """Refuse the queue at a minor flow of 0, where its formulas divide by λ."""
    if target.needs_queue and scenario.minor_flow == 0 and lam.name not in names:
        raise InputError(
            f"at a minor flow of 0, {target.quantity} is a limit, and its formula reads 0/0: use solve for "
            "the value, or leave lam free, or remove minor.flow"
        )


def one_gap_with(names: list[str]) -> Scenario:
    """The typical one-gap scenario, with a typical value for each of these parameters of the stream."""
    stream = MajorStream(2 if "t_m" in names else 0, "0.7" if "phi" in names else 1)
    driver = Profile(merging_time=Fraction(_TYPICAL[Delta]), critical_gaps=Fraction(_TYPICAL[u]))
    major, minor = (Fraction(_TYPICAL[rate]) * SECONDS_PER_HOUR for rate in (q, lam))
    return Scenario(major, [driver], minor, major_stream=stream)


def breaks_reuse_condition(scenario: Scenario) -> bool:
    """Whether some first gap fits wholly inside a lag, on a road with a major flow."""
    return bool(scenario.major_flow and _violation(scenario))


def _violation(scenario: Scenario) -> ReuseViolation | None:
    return Outcomes(as_lists(scenario), limited_reuse).violation


def require_closed_form(target: Target, scenario: Scenario, *, has_traffic: bool = False) -> None:
    """Refuse what has no formulas: a period, some streams, and full reuse or a law where (4.15) fails."""
    if scenario.period and SUBJECTS[target.quantity].needs_queue:
        raise InputError(
            f"formulas do not cover a finite period, and {target.name} depends on model.period: "
            "use solve for its value, or leave model.period out for the formula of the steady state"
        )
    stream = type(stream_of(scenario)[0])
    if stream not in (Poisson, Bunched, Markovian) or scenario.reuse not in (None, "limited", "full"):
        raise InputError("there are no formulas for this major stream or rule of reuse: use solve")
    if scenario.has_laws and (has_traffic or scenario.major_flow) and _violation(scenario):
        raise NoClosedForm(
            f"with a law of the critical gap there are formulas only under (4.15), but {_violation(scenario)}"
            ". The result then solves an integral equation over the lags, and is no formula in expectations. "
            f"Use solve for {target.name}, or bring the ends of the law closer together"
        )
    is_full = scenario.full_reuse or target.quantity == "capacity_full_reuse"
    if is_full and (has_traffic or scenario.major_flow) and _violation(scenario):
        is_optional = scenario.major_stream.is_poisson and target.quantity != "capacity_full_reuse"
        raise NoClosedForm(
            f"{target.quantity} has no closed form here: with full reuse it has one only under (4.15), but "
            f"{_violation(scenario)}. Use solve for its value{_TO_THE_PAPER if is_optional else ''}"
        )


def with_values(scenario: Scenario, values: Mapping[str, Fraction]) -> Scenario:
    """The scenario with other values for some parameters, which are named as in a formula."""
    known = [*dict.fromkeys([*values_of(scenario), PLATOON_RATE()])]
    hourly = {MAJOR_FLOW: Fraction(SECONDS_PER_HOUR), PLATOON_RATE: SECONDS_PER_HOUR * scenario.platoon.mean}
    changes = {
        member.key: value * hourly.get(entry.parameter, 1)
        for entry, value in zip(_entries([*values], known), values.values(), strict=True)
        for member in _members(entry, known) or [entry]
    }
    return scenario.varied(changes) if changes else scenario


def _members(family: Entry, known: Iterable[Entry]) -> list[Entry]:
    """The entries for which a name with no indices stands."""
    return [x for x in known if x.parameter is family.parameter and x.indices and not family.indices]


def free_names(scenario: Scenario | None, free: Iterable[str | Symbol] | str) -> list[str]:
    """The names of the free parameters, once they are known to be the scenario's."""
    require_type(free, Iterable, "free", 'names, such as "q, alpha"')
    text = free if isinstance(free, str) else ",".join(map(excerpt, free))
    names = list(dict.fromkeys(re.findall(r"[^,;\s]+", plain_names(text))))
    if scenario is None:
        of_stream = [name for name in map(str, POISSON_VALUES) if name in names]
        others = {*names} - {*of_stream, "all"}
        if others - {*map(str, _TYPICAL)} or (others and not of_stream):
            raise InputError(
                "free parameters belong to a scenario: give one, or leave them out "
                "for the one-gap model in q, u, Delta and lam. Only t_m and phi can be added to those"
            )
        return of_stream
    if not isinstance(scenario, Scenario):
        raise InputError(f'the scenario is {excerpt(scenario)!r}: give a Scenario, as from load("example1")')
    values = values_of(scenario)
    named = _entries([name for name in names if name != "all"], [*dict.fromkeys([*values, PLATOON_RATE()])])
    if "all" not in names:
        return names
    # The shares sum to 1, and a driver who is not impatient would need a last attempt to become so.
    left_out = {IMPATIENCE(), SHARE(len(scenario.profiles))}
    for family in (MERGING_TIME(), GAP()):
        left_out |= {*members} if len(members := _members(family, values)) == 1 else {family}
    left_out |= {entry for entry, value in values.items() if entry.parameter is IMPATIENCE and value == 1}
    left_out |= {entry for entry, value in POISSON_VALUES.items() if values[entry] == value}
    left_out |= {FREE_SHARE()} if scenario.major_stream.free_share == "tanner" else set()
    return [
        str(entry)
        for entry in values
        if entry not in left_out or (entry in POISSON_VALUES and entry in named)
    ]


def _require_explicit(target: Target, scenario: Scenario, names: list[str]) -> None:
    if scenario.has_laws:
        raise NoExplicitFormula("a law of the critical gap leaves expectations")
    if scenario.major_stream.phases > 1 and (scenario.major_flow or "q" in names):
        raise NoExplicitFormula("a major stream with phases needs matrices")
    if (of_stream := {*map(str, POISSON_VALUES)} & {*names}) and (violation := _violation(scenario)):
        raise InputError(f"{min(of_stream)} can be free only under (4.15), but {violation}")
    if target.needs_kernel and (scenario.major_flow or "q" in names) and _violation(scenario):
        name = target.quantity if target.needs_queue else target.name
        raise NoExplicitFormula(
            f"{name} has an explicit formula only under (4.15), but {_violation(scenario)}"
        )
    if scenario.attempts is None and _is_impatient(scenario, names):
        raise NoExplicitFormula(
            "with impatience the gaps never stop shrinking, and an explicit formula needs a last attempt, "
            "model.attempts"
        )


def _entries(names: list[str], known: list[Entry]) -> list[Entry]:
    """The parameters with these names, once they are known to be the scenario's and not to overlap."""
    by_name = {str(entry): entry for entry in known}
    for name in names:
        if entry := by_name.get(name):
            if entry.indices and (family := str(entry.parameter())) in names:
                raise InputError(f"{family} already stands for {name}: leave one of them free")
        elif members := [str(other) for other in known if str(other.parameter()) == name]:
            raise InputError(f"{name} has several values in this scenario: choose from {_some(members)}")
        else:
            hint = suggestion(name, by_name) if len(known) > 40 else f"it has {', '.join(by_name)}"
            raise InputError(f"{name[:40]!r} is not a parameter of this scenario: {hint}")
    return [by_name[name] for name in names]


def _some(names: list[str]) -> str:
    return ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def _is_impatient(scenario: Scenario, names: list[str]) -> bool:
    free_impatience = any(kind_of(parameter(name)) is IMPATIENCE for name in names)
    return free_impatience or any(profile.impatience not in (0, 1) for profile in scenario.profiles)


def _table_length(scenario: Scenario) -> int:
    return max(2, *(max(len(p.rows), len(p.probabilities)) for p in as_lists(scenario).profiles))


def _fewest_attempts(scenario: Scenario, names: list[str]) -> Scenario:
    """The same scenario without the attempts that change nothing."""
    if (
        scenario.attempts
        and not _is_impatient(scenario, names)
        and scenario.attempts > _table_length(scenario)
    ):
        return scenario.varied({"model.attempts": _table_length(scenario)})
    return scenario


def _require_small(target: Target, scenario: Scenario) -> None:
    """Refuse by an estimate of the number of terms, before any is built."""
    attempts = scenario.attempts or _table_length(scenario)
    profiles = as_lists(scenario).profiles
    # The consistent drivers with each gap count as a profile.
    widths = [
        width
        for x, own in zip(profiles, scenario.profiles, strict=True)
        for width in ([1] * len(x.rows[0]) if own.consistent else [len(x.rows[0])])
    ]
    longest = max(max(map(max, p.rows)) - p.merging_time for p in profiles)
    short = len({gap for p in profiles for gap in p.rows[0] if gap < longest})
    coefficients = target.order + target.needs_queue + 1
    # Sums over the attempts: of constants, and of power series.
    sums, series = (12, 4) if target.needs_kernel else (4 + 2 * short, (1 + short) * (target.order > 0))
    each_attempt = sum(width * sums + series * coefficients * (width + coefficients // 4) for width in widths)
    largest = max(scenario.platoon.sizes, default=1) if target.quantity in ("delay", "sojourn_time") else 1
    largest = max(largest, target.places)
    terms = attempts * each_attempt + 4 * largest * coefficients**2 + short**3
    if terms > limits.FORMULA_TERMS:
        raise NoExplicitFormula(
            f"{target.name} would have about {terms:,} terms, above the limit of {limits.FORMULA_TERMS:,}. "
            f"They grow with model.attempts ({attempts:,}), the gaps ({sum(widths)}), the moment and the "
            "platoon size"
        )


def _require_short_numbers(
    target: Target, scenario: Scenario, values: dict[Entry, Fraction], names: list[str]
) -> None:
    """Impatience and moments raise exact numbers to powers, and Python prints at most 4,300 digits."""
    fixed = {x: value for x, value in values.items() if not {str(x), str(x.parameter())} & {*names}}
    bits = {x: max(value.numerator, value.denominator).bit_length() - 1 for x, value in fixed.items()}
    impatience = max((size for x, size in bits.items() if x.parameter is IMPATIENCE), default=0)
    longest = max(bits.values(), default=0) + impatience * (scenario.attempts or 0)
    digits = (longest + 8) * (target.order + 1 + target.needs_queue) * 4 // 10
    if digits > limits.FORMULA_DIGITS * 4 // 5:
        raise NoExplicitFormula(
            f"{target.name} would have exact numbers of about {digits:,} digits. They grow with "
            "model.attempts unless alpha is free, with the moment, and with the scenario's own numbers"
        )


def _trimmed(driver: Driver) -> Driver:
    """Without gaps of probability 0, or rows that only repeat the last."""
    rows = [
        [(gap, p) for gap, p in driver.choices(i) if p is not S.Zero] for i in range(1, len(driver.gaps) + 1)
    ]
    while len(rows) > 2 and rows[-1] == rows[-2]:
        rows.pop()
    gaps, probabilities = (tuple(tuple(choice[k] for choice in row) for row in rows) for k in (0, 1))
    return replace(driver, gaps=gaps, probabilities=probabilities)
