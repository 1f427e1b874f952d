"""The value of a general formula for a scenario, to any digits.

Sums that have no end are cut off, and so is the search for the boundary vector. The definitions are therefore
evaluated at rising accuracies until two values agree.
"""

from collections.abc import Callable
from fractions import Fraction
from math import ceil, inf, log10
from typing import Any

from flint import arb
from sympy import Expr, Rational, S, Symbol, oo

from symgap import limits, progress
from symgap.algebra.enclosure import Undefined, Unresolved
from symgap.algebra.midpoints import Midpoints
from symgap.algebra.rounding import in_the_limit, round_confirmed
from symgap.errors import LimitError, PrecisionError, UnstableQueueError
from symgap.formulas.bunching import values_of
from symgap.formulas.export import runtime
from symgap.formulas.laws import as_lists, with_gaps, with_nodes
from symgap.notation.letters import PARAMETER_LABELS, label_of
from symgap.notation.operators import column, row
from symgap.notation.program import Part, Program
from symgap.numeric.arithmetic import ARITHMETICS
from symgap.numeric.balls import working_precision
from symgap.scenario import SECONDS_PER_HOUR, Platoon, Profile, Scenario
from symgap.scenario.scenario import unchecked
from symgap.symbolic.parameters import (
    ARRIVING_JUMPS,
    GAP,
    GAP_PROBABILITY,
    IMPATIENCE,
    PARAMETERS,
    SHARE,
    SILENT_JUMPS,
    SIZE_PROBABILITY,
    Entry,
)
from symgap.symbolic.symbols import J, M, N, R, j
from symgap.traffic.forecast import Forecast
from symgap.traffic.outcomes import Outcomes, critical_gap
from symgap.traffic.reuse import limited_reuse

# Digits beyond those asked for, at first and when the value is that close to a tie in its last digit.
_SPARE_DIGITS = (4, 30)

Arrays = dict[str, Any]
"""The exact arguments of a general formula, by name."""


def scenario_inputs(
    scenario: Scenario, accuracy: int, profile_wanted: int | None = None, point: Fraction = Fraction(0)
) -> Arrays:
    """The scenario as exact arrays. Endless impatience, geometric platoons and laws are cut at this accuracy.

    Profiles with no share are left out. Those before the one that is wanted keep their places, with its gaps.
    `point` is the argument s of a transform.
    """
    q, stream = scenario.major_flow / SECONDS_PER_HOUR, scenario.major_stream
    listed = [(r, x) for r, x in enumerate(scenario.profiles) if x.share or r < (profile_wanted or 0)]
    drivers = [x if x.share else scenario.profiles[profile_wanted or 0] for _, x in listed]
    profiles = as_lists(
        unchecked(scenario, profiles=[with_nodes(scenario, x, accuracy, point) for x in drivers])
    ).profiles
    needed = _attempts(scenario, accuracy)
    attempts = range(max(needed.values()))
    gaps = range(max(len(profile.rows[0]) for profile in profiles))

    def table(entry: Callable[[Profile, int, int], Fraction]) -> list[list[list[Fraction]]]:
        """A profile that needs fewer attempts repeats its last, which then brings no new lags."""
        ends = [min(scenario.attempts or len(attempts), needed.get(r, len(attempts))) for r, _ in listed]
        return [
            [[entry(x, min(i, end - 1), k) for x, end in zip(profiles, ends, strict=True)] for k in gaps]
            for i in attempts
        ]

    silent, arriving = stream.generators.at(stream.rate_at(q))
    inputs = {
        "q": q,
        "t_m": stream.minimum_headway,
        "phi": stream.free_share_at(q),
        "D0": [*map(list, silent)],
        "D1": [*map(list, arriving)],
        "p": [profile.share for _, profile in listed],
        "Delta": [profile.merging_time for profile in profiles],
        # A profile with fewer gaps is filled up with gaps of probability 0.
        "u": table(lambda x, i, k: critical_gap(x, i, min(k, len(x.rows[0]) - 1))),
        "pgap": table(lambda x, i, k: sum(x.probabilities_at(i + 1)[k : k + 1], Fraction(0))),
        "consistent": [int(profile.keeps_gap) for profile in drivers],
        "b": _sizes(scenario.platoon, accuracy),
    }
    if scenario.minor_flow is not None:
        inputs["lam"] = scenario.minor_flow / SECONDS_PER_HOUR / scenario.platoon.mean
    return inputs


def one_profile_per_draw(arrays: Arrays) -> Arrays:
    """The same road for a formula that has only drivers who draw afresh."""
    kinds = [
        (r, k, share * (1 if k is None else arrays["pgap"][0][k][r]))
        for r, share in enumerate(arrays["p"])
        for k in (range(len(arrays["u"][0])) if arrays["consistent"][r] else [None])
        if k is None or arrays["pgap"][0][k][r]
    ]
    gaps = range(len(arrays["u"][0]) if any(k is None for _, k, _ in kinds) else 1)
    return arrays | {
        "p": [share for _, _, share in kinds],
        "Delta": [arrays["Delta"][r] for r, _, _ in kinds],
        "u": [[[x[g if k is None else k][r] for r, k, _ in kinds] for g in gaps] for x in arrays["u"]],
        "pgap": [
            [[x[g][r] if k is None else Fraction(g == 0) for r, k, _ in kinds] for g in gaps]
            for x in arrays["pgap"]
        ],
    }


def _attempts(scenario: Scenario, accuracy: int) -> dict[int, int]:
    """For each profile, the attempt whose gaps can repeat for ever with an error below 10^−accuracy.

    That is the solver's rule. With a law or a kept gap it is applied to the longest gap, which needs most.
    """
    slowest = (
        with_gaps(x, x.ends()[1:], [Fraction(1)]) if (x.law or x.keeps_gap) and x.impatience != 1 else x
        for x in scenario.profiles
    )
    scenario = as_lists(unchecked(scenario, profiles=tuple(slowest)))
    outcomes, arithmetic = Outcomes(scenario, limited_reuse), ARITHMETICS["flint"](accuracy, 0)
    forecast = Forecast([outcomes], [scenario.major_flow / SECONDS_PER_HOUR])
    return {r: forecast.attempts(r, arithmetic) for r in outcomes.profiles}


def _sizes(platoon: Platoon, accuracy: int) -> list[Fraction]:
    """P(B = j) for j = 1, 2, …, J. The last entry of a geometric law has the whole tail."""
    if (mean := platoon.geometric_mean) is None:
        law = dict(zip(platoon.sizes, platoon.probabilities, strict=True))
        return [law.get(size, Fraction(0)) for size in range(1, max(law) + 1)]
    more = 1 - 1 / mean
    count = ceil(accuracy / -log10(more)) if more else 0
    if count > limits.ATTEMPTS:
        raise LimitError(f"the sum over the platoon needs more than {limits.ATTEMPTS:,} terms: use solve")
    return [*(more**size / mean for size in range(count)), more**count]


def listed_values(scenario: Scenario, names: list[str]) -> list[Part]:
    """The scenario's values of the sizes and of the parameters with these names, for a page.

    The gaps are those that drivers use, for as many attempts as the scenario's tables have.
    """
    values: dict[Entry, Any] = {
        x: value
        for x, value in values_of(scenario).items()
        if (x.indices or not x.parameter.indices) and x.parameter is not GAP
    }
    last = scenario.attempts or inf
    for r, profile in enumerate(as_lists(scenario).profiles, 1):
        values |= {SHARE(r): profile.share, IMPATIENCE(r): profile.impatience}
        # A formula has two attempts at least, so a single one is listed twice.
        rows = 2 if last == 1 else min(max(len(profile.rows), len(profile.probabilities)), last)
        for i in () if scenario.profiles[r - 1].law else range(1, int(rows) + 1):
            made = int(min(i, last))
            for k, p in enumerate(profile.probabilities_at(made), 1):
                values |= {GAP(i, k, r): critical_gap(profile, made - 1, k - 1), GAP_PROBABILITY(i, k, r): p}
    values |= dict(
        zip(map(SIZE_PROBABILITY, scenario.platoon.sizes), scenario.platoon.probabilities, strict=True)
    )
    stream = scenario.major_stream
    generators = stream.generators.at(stream.rate_at(scenario.major_flow / SECONDS_PER_HOUR))
    for kind, lines in zip((SILENT_JUMPS, ARRIVING_JUMPS), generators, strict=True):
        values[kind()] = column(*(row(*map(Rational, line)) for line in lines))
    wanted = [
        x
        for x in values
        if (GAP if x.parameter in (IMPATIENCE, GAP_PROBABILITY) else x.parameter).name in names
    ]
    entries = sorted(
        wanted, key=lambda x: (x.parameter in (SILENT_JUMPS, ARRIVING_JUMPS), PARAMETERS.index(x.parameter))
    )
    parts = [Part(x.symbol, S(values[x]), label_of(x)) for x in entries]
    if (mean := scenario.platoon.geometric_mean) and SIZE_PROBABILITY.name in names:
        law = (1 - 1 / Rational(mean)) ** (j - 1) / Rational(mean)
        parts.append(Part(Symbol(SIZE_PROBABILITY.name), law, PARAMETER_LABELS[SIZE_PROBABILITY.name]))
    return _listed_sizes(scenario, names) + parts


def _listed_sizes(scenario: Scenario, names: list[str]) -> list[Part]:
    sizes = {R: len(scenario.profiles)}
    if GAP.name in names:
        widths = [len(profile.critical_gaps[0]) for profile in scenario.profiles if not profile.law]
        sizes |= {M: max(widths)} if widths else {}
        sizes[N] = max(scenario.attempts or oo, 2)
    if SIZE_PROBABILITY.name in names:
        sizes[J] = max(scenario.platoon.sizes, default=oo)
    return [Part(size, S(value)) for size, value in sizes.items()]


def general_value(program: Program, inputs: Callable[[int], Arrays], order: int, digits: int) -> Expr:
    """The value as a sympy number with so many digits. `inputs` gives the arguments for an accuracy."""
    if (
        program.saturation is not None
        and not _confirmed(program.only(1 - program.saturation), inputs, 1, 2) > 0
    ):
        raise UnstableQueueError("the saturation is not below 1, so the queue has no steady state")
    for spare in _SPARE_DIGITS:
        value = _confirmed(program, inputs, order, digits + spare)
        if (number := round_confirmed(value, digits, spare, is_tie=spare == _SPARE_DIGITS[-1])) is not None:
            break
    return number


def _confirmed(program: Program, inputs: Callable[[int], Arrays], order: int, digits: int) -> arb:
    symbols = [x for x in (M, *program.needed(*program.results)) if isinstance(x, Symbol)]

    def with_symbols(arrays: Arrays) -> dict[Any, Any]:
        return arrays | {symbol: arrays[symbol.name] for symbol in symbols if symbol.name in arrays}

    def value_at(accuracy: int) -> arb:
        progress.report(f"Evaluating the general formula to {accuracy} digits", 0, 1)
        exact, values = runtime.off_singularities(inputs(accuracy), accuracy), Midpoints()
        with working_precision((4 * accuracy + runtime.lost_digits(exact, order)) * 10 // 3):
            values.accuracy = accuracy
            values.meanings |= with_symbols(values.read(exact))
            sizes = {size: values.meanings[size.name] for size in (N, M, R)}
            try:
                values.run(in_the_limit(program, with_symbols(exact) | sizes))
                return values.ball(program.value)
            except (Undefined, Unresolved):
                raise ZeroDivisionError from None

    try:
        with working_precision(4 * digits + 100):
            return runtime.confirmed(value_at, digits)  # type: ignore[no-any-return]
    except PrecisionError:
        raise
    except ArithmeticError as error:
        raise PrecisionError(f"{error} for the general formula: ask for fewer, or use solve") from None
