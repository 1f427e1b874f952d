"""From a request to the smallest model that answers it, or to an early refusal."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from sympy import Expr, Rational, S, Symbol

from symgap import limits
from symgap.errors import InputError, LimitError
from symgap.formulas.notation import plain_names
from symgap.formulas.target import Target
from symgap.scenario import Scenario
from symgap.scenario.fields import suggestion
from symgap.symbolic.model import Driver, Model
from symgap.symbolic.parameters import from_scenario, parameter_values
from symgap.symbolic.symbols import Delta, lam, parameter, q, u

# Where `check` looks first in the one-gap model.
_TYPICAL = {q: Rational(1, 5), u: Rational(6), Delta: Rational(3), lam: Rational(1, 20)}


@dataclass(frozen=True)
class Setting:
    """A model, its free parameters in the order given, and a value for each."""

    model: Model
    point: dict[Symbol, Expr]
    profiles: tuple[int, ...] = (1,)
    """The number that each profile has in the scenario. The model leaves out those with no share."""
    scenario: Scenario | None = None

    @cached_property
    def short_gaps(self) -> list[Expr]:
        """The first gaps that fit wholly inside some lag. (4.15) says that there are none."""
        model = self.model
        longest = max(model.lag(kind).xreplace(self.point) for kind in model.types)
        gaps = dict.fromkeys(gap for driver in model.drivers for gap in driver.gaps[0])
        return [gap for gap in gaps if gap.xreplace(self.point) < longest]


def prepare(target: Target, scenario: Scenario | None, free: Iterable[str | Symbol] | str) -> Setting:
    """The model for a request. A request that is too large for an explicit formula is refused."""
    names = _names(free)
    if scenario is None:
        if names:
            raise InputError(
                "free parameters belong to a scenario: give one, or leave them out "
                "for the one-gap model in q, u, Delta and lam"
            )
        return Setting(Model.one_gap(), dict(_TYPICAL))
    if not isinstance(scenario, Scenario):
        raise InputError(f'the scenario is {str(scenario)[:60]!r}: give a Scenario, as from load("example1")')
    values = parameter_values(scenario)
    _require_known(names, [*values, *({"lam"} - values.keys())])
    scenario = _fewest_attempts(scenario, names)
    _require_small(target, scenario)
    _require_short_numbers(target, scenario, values, names)
    model = from_scenario(scenario, names)
    point = {parameter(name): model.point.get(parameter(name), _TYPICAL[lam]) for name in names}
    if scenario.minor_flow is None:
        point[lam] = _TYPICAL[lam]
    drivers = {r: _trimmed(driver) for r, driver in enumerate(model.drivers, 1) if driver.share != 0}
    return Setting(replace(model, drivers=tuple(drivers.values())), point, tuple(drivers), scenario)


def _names(free: Iterable[str | Symbol] | str) -> list[str]:
    text = free if isinstance(free, str) else ",".join(map(str, free))
    return list(dict.fromkeys(re.findall(r"[^,;\s]+", plain_names(text))))


def _require_known(names: list[str], known: list[str]) -> None:
    for name in names:
        if name in known:
            if "_" in name and (family := name.partition("_")[0]) in names:
                raise InputError(f"{family} already stands for {name}: leave one of them free")
        elif members := [other for other in known if other.startswith(f"{name}_")]:
            raise InputError(f"{name} has several values in this scenario: choose from {_some(members)}")
        else:
            hint = suggestion(name, known) if len(known) > 40 else f"it has {', '.join(known)}"
            raise InputError(f"{name[:40]!r} is not a parameter of this scenario: {hint}")


def _some(names: list[str]) -> str:
    return ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def _is_impatient(scenario: Scenario, names: list[str]) -> bool:
    free_impatience = any(name.startswith("alpha") for name in names)
    return free_impatience or any(profile.impatience not in (0, 1) for profile in scenario.profiles)


def _table_length(scenario: Scenario) -> int:
    return max(2, *(max(len(p.critical_gaps), len(p.probabilities)) for p in scenario.profiles))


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
    widths = [len(profile.critical_gaps[0]) for profile in scenario.profiles]
    longest = max(max(map(max, p.critical_gaps)) - p.merging_time for p in scenario.profiles)
    short = len({gap for p in scenario.profiles for gap in p.critical_gaps[0] if gap < longest})
    coefficients = target.order + target.needs_queue + 1
    # Sums over the attempts: of constants, and of power series.
    sums, series = (12, 4) if target.needs_queue else (4 + 2 * short, (1 + short) * (target.order > 0))
    each_attempt = sum(width * sums + series * coefficients * (width + coefficients // 4) for width in widths)
    largest = max(scenario.platoon.sizes, default=1) if target.quantity in ("delay", "sojourn_time") else 1
    terms = attempts * each_attempt + 4 * largest * coefficients**2 + short**3
    if terms > limits.FORMULA_TERMS:
        raise LimitError(
            f"{target.name} would have about {terms:,} terms, above the limit of {limits.FORMULA_TERMS:,}: "
            f"lower model.attempts ({attempts:,}), the gaps ({sum(widths)}), the moment or the platoon size, "
            "or leave everything numeric and use solve"
        )


def _require_short_numbers(
    target: Target, scenario: Scenario, values: dict[str, Fraction], names: list[str]
) -> None:
    """Impatience and moments raise exact numbers to powers, and Python prints at most 4,300 digits."""
    fixed = {name: value for name, value in values.items() if not {name, name.partition("_")[0]} & {*names}}
    bits = {name: max(value.numerator, value.denominator).bit_length() - 1 for name, value in fixed.items()}
    impatience = max((size for name, size in bits.items() if name.startswith("alpha")), default=0)
    longest = max(bits.values(), default=0) + impatience * (scenario.attempts or 0)
    digits = (longest + 8) * (target.order + 1 + target.needs_queue) * 4 // 10
    if digits > limits.FORMULA_DIGITS * 4 // 5:
        raise LimitError(
            f"{target.name} would have exact numbers of about {digits:,} digits: "
            "lower model.attempts or the moment, leave alpha free, or give the scenario shorter numbers"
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
