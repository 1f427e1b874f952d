"""A scenario's numbers as named parts, so that a formula shows which input stands where."""

import re
from dataclasses import replace

from sympy import Expr, Rational, Symbol

from symgap.formulas import vocabulary
from symgap.formulas.bunching import POISSON_VALUES, BunchedModel, model_of, values_of
from symgap.formulas.derivation.workspace import Workspace
from symgap.formulas.setting import Setting
from symgap.formulas.vocabulary import Name
from symgap.symbolic.service_model import Driver, Model
from symgap.symbolic.symbols import parameter

# By the stem of a parameter and its number of indices.
_NAMES = {
    (name.stem, name.meaning.count("{")): name
    for name in (
        vocabulary.MAJOR_FLOW,
        vocabulary.MINIMUM_HEADWAY,
        vocabulary.FREE_SHARE,
        vocabulary.PLATOON_RATE,
        vocabulary.MERGING_TIME,
        vocabulary.IMPATIENCE,
        vocabulary.GAP,
    )
} | {("u", 0): Name("u", "critical gap"), ("Delta", 0): Name("Delta", "merging time")}


def name_input(work: Workspace, text: str, value: Expr, name: Name | None = None) -> Expr:
    """The symbol of the parameter that is written so, as a part with this value."""
    if value.is_Symbol:
        return value
    stem, *indices = [text] if text in POISSON_VALUES else text.split("_")
    work.inputs.add(symbol := parameter(text))
    return work.define(value, (name or _NAMES[stem, len(indices)])(*indices), symbol)


def named_model(work: Workspace, setting: Setting) -> Model:
    """The setting's model with a symbol for each number. Its `point` has their values."""
    scenario, free = setting.scenario, [symbol.name for symbol in setting.point]
    assert scenario is not None
    values = values_of(scenario)
    fixed = [
        text
        for text, value in values.items()
        if not {text, text.partition("_")[0]} & {*free}
        and not re.fullmatch(r"alpha|Delta|u|p_\d+", text)
        and not (text.startswith("alpha") and value in (0, 1))
        and not (text == "q" and value == 0)
        and value != POISSON_VALUES.get(text)
        and not (text == "phi" and scenario.major_stream.free_share == "tanner")
    ]
    for text in fixed:
        name_input(work, text, Rational(values[text]))
    model = model_of(scenario, [*free, *fixed])
    drivers = tuple(_named_driver(work, model.drivers[r - 1], r) for r in setting.profiles)
    if isinstance(model, BunchedModel):
        model = replace(model, rate=work.name(model.free_rate, vocabulary.FREE_RATE))
    point = dict(setting.point)
    for part, definition in work.definitions.items():
        point[part] = definition.xreplace(point)
    return replace(model, drivers=drivers, point=point)


def _named_driver(work: Workspace, driver: Driver, r: int) -> Driver:
    """A gap or a row of probabilities that repeats an earlier one keeps its name."""
    known: dict[object, Symbol] = {}

    def named(key: object, text: str, value: Expr, name: Name) -> Expr:
        if value != 1 and key not in known:
            # A rule of impatience may change even the gap that the scenario lists.
            text += "_used" if value.has(parameter(text)) else ""
            known[key] = name_input(work, text, value, name)
        return known.get(key, value)

    share = named("share", f"p_{r}", driver.share, vocabulary.SHARE)
    rows = [
        [
            (
                named(gap, f"u_{i}_{k}_{r}", gap, vocabulary.GAP),
                named((k, probabilities), f"p_{i}_{k}_{r}", p, vocabulary.GAP_PROBABILITY),
            )
            for k, (gap, p) in enumerate(driver.choices(i), 1)
            if p != 0
        ]
        for i, probabilities in enumerate(driver.probabilities, 1)
    ]
    while len(rows) > 2 and rows[-1] == rows[-2]:
        rows.pop()
    gaps, probabilities = (tuple(tuple(choice[k] for choice in row) for row in rows) for k in (0, 1))
    return Driver(share, driver.merging_time, gaps, probabilities)
