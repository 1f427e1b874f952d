"""A scenario as the arrays of a general formula, with a named part for each of its numbers.

So an explicit formula shows which input stands where, and has no number that is made of several inputs.
"""

from dataclasses import dataclass, field
from typing import Any

from sympy import Expr, Rational, S, Symbol, oo

from symgap import limits
from symgap.algebra.signatures import Signatures
from symgap.formulas.bunching import POISSON_VALUES, BunchedModel, model_of, values_of
from symgap.formulas.derivation.draws import Draws
from symgap.formulas.setting import NoExplicitFormula, Setting
from symgap.notation.letters import Label, Letter, label_of
from symgap.notation.program import Part
from symgap.scenario import Platoon
from symgap.symbolic import parameters
from symgap.symbolic.parameters import FREE_SHARE, GAP, GAP_PROBABILITY, IMPATIENCE, MAJOR_FLOW, SHARE, Entry
from symgap.symbolic.service_model import Driver, Model
from symgap.symbolic.symbols import J, M, R, lam, phi, q, t_m

Choices = list[list[tuple[Expr, Expr]]]
"""For each attempt of a profile, each gap with its probability."""


@dataclass
class Inputs:
    """What the letters of a general formula stand for in one scenario."""

    meanings: dict[Any, Any] = field(default_factory=dict)
    parts: dict[Symbol, Part] = field(default_factory=dict)
    """The numbers that are not free, and the gaps that impatience gives."""
    point: dict[Symbol, Expr] = field(default_factory=dict)
    """The scenario's own value of each parameter and part."""
    short_gaps: dict[Expr, Expr] = field(default_factory=dict)
    """For each first gap that some lag covers, the first of those that are equal to it."""
    draws: Draws = Draws.LISTS

    @property
    def probabilities(self) -> dict[Expr, Expr]:
        """The definitions of the parts that are shares or probabilities, which must sum to 1."""
        kinds = (SHARE, GAP_PROBABILITY)
        return {x: part.definition for x, part in self.parts.items() if parameters.kind_of(x) in kinds}

    def signatures(self, definitions: dict[Expr, Expr]) -> Signatures:
        """An evaluator that tells whether an expression of a sheet is 0 for all values of the free
        parameters.
        """
        return Signatures(definitions | {x: part.definition for x, part in self.parts.items()}, self.meanings)

    def name(self, entry: Entry, value: Expr) -> Expr:
        """The symbol of a parameter, as a part with this value."""
        if value.is_Symbol:
            return value
        symbol, label = entry.symbol, label_of(entry)
        if value.has(symbol):
            # A rule of impatience may change even the gap that the scenario lists.
            letter = Letter(
                f"{label.letter.name}_used",
                r"\hat{u}",
                f"{label.letter.meaning}, as used",
                label.letter.indices,
            )
            symbol, label = Symbol(f"{symbol}_used"), Label(letter, label.arguments)
        self.parts[symbol], self.point[symbol] = Part(symbol, value, label), value.xreplace(self.point)
        return symbol

    def read(self, model: Model, platoon: Platoon, shares: list[Expr], profiles: list[Choices]) -> None:
        """Set the meanings. Arrays are filled up with gaps that have the probability 0 and no end."""
        attempts, gaps = max(map(len, profiles)), max(len(row) for rows in profiles for row in rows)
        padded = [
            [[*row, *[(oo, S.Zero)] * gaps] for row in [*rows, *rows[-1:] * attempts]] for rows in profiles
        ]
        for side, array in enumerate((GAP, GAP_PROBABILITY)):
            self.meanings[array.name] = [
                [[x[i][k][side] for x in padded] for k in range(gaps)] for i in range(attempts)
            ]
        sizes = dict(zip(platoon.sizes, map(Rational, platoon.probabilities), strict=True))
        largest = max(sizes, default=0)
        self.meanings |= {q: model.q, lam: model.lam, M: gaps, R: len(profiles), J: largest, "p": shares}
        self.meanings |= {"attempts": [*map(len, profiles)], "Delta": [x.merging_time for x in model.drivers]}
        self.meanings["b"] = [sizes.get(size, 0) for size in range(1, largest + 1)]
        if isinstance(model, BunchedModel):
            self.meanings |= {t_m: model.minimum_headway, phi: model.free_share}


def inputs_of(setting: Setting) -> Inputs:
    """The inputs of a scenario, with a symbol for each number."""
    scenario, inputs = setting.scenario, Inputs(point=dict(setting.point))
    assert scenario is not None
    free = {symbol.name for symbol in setting.point}
    for entry, value in values_of(scenario).items():
        kind = entry.parameter
        is_family = kind.indices and not entry.indices
        # These values give the formula a simpler form.
        is_special = value in {IMPATIENCE: (0, 1), MAJOR_FLOW: (0,)}.get(kind, (POISSON_VALUES.get(entry),))
        is_implied = kind is SHARE or (kind is FREE_SHARE and scenario.major_stream.free_share == "tanner")
        if not (is_family or is_special or is_implied or free & {str(entry), str(kind())}):
            inputs.name(entry, Rational(value))
    model = model_of(scenario, [*free, *map(str, inputs.parts)])
    shares = [
        x.share if x.share in (0, 1) else inputs.name(SHARE(r), x.share)
        for r, x in enumerate(model.drivers, 1)
    ]
    profiles = [_named_choices(inputs, driver, r) for r, driver in enumerate(model.drivers, 1)]
    inputs.read(model, scenario.platoon, shares, profiles)
    inputs.draws = Draws.of(scenario)
    inputs.meanings["consistent"] = [profile.keeps_gap for profile in scenario.profiles]
    if model.q != 0:
        _find_short_gaps(inputs, setting, profiles)
    return inputs


def _named_choices(inputs: Inputs, driver: Driver, r: int) -> Choices:
    """A gap or a row of probabilities that repeats an earlier one keeps its name."""
    known: dict[object, Expr] = {}

    def named(key: object, entry: Entry, value: Expr) -> Expr:
        if value != 1 and key not in known:
            known[key] = inputs.name(entry, value)
        return known.get(key, value)

    rows = [
        [
            (named(gap, GAP(i, k, r), gap), named((k, chances), GAP_PROBABILITY(i, k, r), p))
            if p != 0 and driver.share != 0
            else (oo, S.Zero)
            for k, (gap, p) in enumerate(driver.choices(i), 1)
        ]
        for i, chances in enumerate(driver.probabilities, 1)
    ]
    while len(rows) > 2 and rows[-1] == rows[-2]:
        rows.pop()
    return rows


def _find_short_gaps(inputs: Inputs, setting: Setting, profiles: list[Choices]) -> None:
    if len(setting.short_gaps) > limits.FORMULA_SHORT_GAPS:
        raise NoExplicitFormula(
            f"{len(setting.short_gaps)} first gaps are shorter than a lag, above the limit of "
            f"{limits.FORMULA_SHORT_GAPS} for an explicit formula"
        )
    named = (gap for rows in profiles for gap, p in rows[0] if p != 0)
    values = dict(
        zip(named, (gap for driver in setting.model.drivers for gap in driver.gaps[0]), strict=True)
    )
    first = {value: gap for gap, value in reversed(values.items())}
    inputs.short_gaps = {gap: first[value] for gap, value in values.items() if value in setting.short_gaps}
