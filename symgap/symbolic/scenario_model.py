"""From a scenario to a symbolic model, with chosen parameters left free."""

from collections.abc import Iterable
from fractions import Fraction

from sympy import Add, Expr, Rational, S

from symgap.errors import InputError
from symgap.scenario import SECONDS_PER_HOUR, Platoon, Profile, Scenario
from symgap.symbolic.attempt import impatient_gap
from symgap.symbolic.parameters import GAP, IMPATIENCE, MAJOR_FLOW, MERGING_TIME, PLATOON_RATE, SHARE, Entry
from symgap.symbolic.service_model import Driver, Model
from symgap.symbolic.streams import require_papers_model
from symgap.symbolic.symbols import lam, parameter, z


def platoon_pgf(platoon: Platoon) -> Expr:
    """B(z), the generating function of the platoon size."""
    if platoon.geometric_mean is not None:
        mean = Rational(platoon.geometric_mean)
        return z / (mean - (mean - 1) * z)
    return Add(*(Rational(p) * z**size for size, p in zip(platoon.sizes, platoon.probabilities, strict=True)))


def parameter_values(scenario: Scenario) -> dict[Entry, Fraction]:
    """The value of each parameter of the paper's model that can be left free. Rates are per second.

    `alpha`, `Delta` and `u`, with no index, stand for all of their kind when those are equal.
    """
    values = {MAJOR_FLOW(): scenario.major_flow / SECONDS_PER_HOUR}
    if scenario.minor_flow is not None:
        values[PLATOON_RATE()] = scenario.minor_flow / SECONDS_PER_HOUR / scenario.platoon.mean
    for r, profile in enumerate(scenario.profiles, 1):
        values[MERGING_TIME(r)] = profile.merging_time
        if len(scenario.profiles) > 1:
            values[SHARE(r)] = profile.share
        if len(profile.rows) == 1:
            values[IMPATIENCE(r)] = profile.impatience
        for i, row in enumerate(profile.rows, 1):
            values |= {GAP(i, k, r): gap for k, gap in enumerate(row, 1)}
    for family in (IMPATIENCE, MERGING_TIME, GAP):
        members = {value for entry, value in values.items() if entry.parameter is family}
        if len(members) == 1:
            values[family()] = members.pop()
    return values


def from_scenario(scenario: Scenario, free: Iterable[str] = ()) -> Model:
    """The scenario's model, exact, with the parameters named in `free` as symbols.

    Shares that are not free keep their proportions and make up the rest. Without a minor
    flow, λ is a symbol. The scenario's own values settle each max.

    >>> import symgap
    >>> from_scenario(symgap.load("one_gap"), free=["q"]).parameters
    (q,)
    """
    require_papers_model(scenario)
    values, names = parameter_values(scenario), set(free)
    if unknown := sorted(names - {*map(str, values), "lam"}):
        known = ", ".join(map(str, values))
        raise InputError(f"{unknown[0]!r} is not a parameter of this scenario; it has {known}")

    def term(entry: Entry) -> Expr:
        chosen = next((each for each in (entry, entry.parameter()) if str(each) in names), None)
        return chosen.symbol if chosen else Rational(values[entry])

    drivers = []
    shares = _shares(scenario, names)
    for r, profile in enumerate(scenario.profiles, 1):
        merging_time = term(MERGING_TIME(r))
        impatience = term(IMPATIENCE(r)) if len(profile.rows) == 1 else S.One
        table = [
            [term(GAP(i, k, r)) for k in range(1, len(row) + 1)] for i, row in enumerate(profile.rows, 1)
        ]
        steps = _attempts(scenario, profile, impatience)
        gaps = tuple(
            tuple(impatient_gap(gap, merging_time, impatience, i) for gap in table[min(i, len(table)) - 1])
            for i in steps
        )
        probabilities = tuple(tuple(map(Rational, profile.probabilities_at(i))) for i in steps)
        drivers.append(Driver(shares[r - 1], merging_time, gaps, probabilities))
    point = {entry.symbol: Rational(value) for entry, value in values.items() if str(entry) in names}
    rate = lam if scenario.minor_flow is None else term(PLATOON_RATE())
    return Model(term(MAJOR_FLOW()), rate, platoon_pgf(scenario.platoon), tuple(drivers), point=point)


def _attempts(scenario: Scenario, profile: Profile, impatience: Expr) -> list[int]:
    """The attempt that gives each row. There are at least two, because only the first has a lag."""
    if scenario.attempts is None and impatience not in (0, 1):
        raise InputError(
            "with impatience the gaps never stop shrinking, and a formula needs a last attempt: "
            "set model.attempts, for example to 5"
        )
    last = scenario.attempts or max(len(profile.rows), len(profile.probabilities), 2)
    return [1, 1] if last == 1 else list(range(1, last + 1))


def _shares(scenario: Scenario, names: set[str]) -> list[Expr]:
    given = {str(SHARE(r)): Rational(profile.share) for r, profile in enumerate(scenario.profiles, 1)}
    fixed = {name: share for name, share in given.items() if name not in names}
    if not fixed:
        raise InputError("the shares sum to 1, so they cannot all be free: leave one of them out")
    rest, total = 1 - Add(*(parameter(name) for name in given if name in names)), Add(*fixed.values())
    proportions = {name: share / total if total else Rational(1, len(fixed)) for name, share in fixed.items()}
    return [rest * proportions[name] if name in fixed else parameter(name) for name in given]
