"""The model of an explicit formula, on a major stream with one phase: Poisson, or bunched as in Cowan's M3.

Under (4.15) a lag is never reused twice, so the paper's formulas in the stream's factors are exact.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction

from sympy import Expr, Gt, Lt, Rational, S
from sympy.core.relational import Relational

from symgap.formulas.laws import as_lists
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.symbolic import region
from symgap.symbolic.parameters import FREE_SHARE, GAP, GAP_WEIGHT, MINIMUM_HEADWAY, Entry, kind_of
from symgap.symbolic.scenario_model import from_scenario, parameter_values
from symgap.symbolic.service_model import Driver, Model
from symgap.symbolic.symbols import parameter, phi

POISSON_VALUES = {MINIMUM_HEADWAY(): 0, FREE_SHARE(): 1}
"""The parameters of a bunched stream, with the values that make it Poisson."""


@dataclass(frozen=True)
class BunchedModel(Model):
    """A model with a minimum headway and a free share."""

    minimum_headway: Expr = S.Zero
    free_share: Expr = S.One
    shortest_gaps: tuple[Expr, ...] = field(default=(), compare=False)

    @property
    def region(self) -> tuple[Relational, ...]:
        headway = self.minimum_headway
        margins = [1 - self.q * headway, *(gap - headway for gap in self.shortest_gaps)] if headway else []
        strict = [(Gt if x.lhs == x.gts else Lt)(*x.args, evaluate=False) for x in region.tightest(margins)]
        return (*super().region, *strict, *region.tightest([1 - phi] * (self.free_share == phi)))


def values_of(scenario: Scenario) -> dict[Entry, Fraction]:
    """The value of each parameter that can be left free, those of the major stream among them."""
    stream, q = scenario.major_stream, scenario.major_flow / SECONDS_PER_HOUR
    values = parameter_values(as_lists(scenario))
    for r in (r for r, profile in enumerate(scenario.profiles, 1) if profile.law):
        values = {
            x: y for x, y in values.items() if x.parameter is not GAP or x.indices[2:] not in ((), (r,))
        }
    return values | {
        MINIMUM_HEADWAY(): stream.minimum_headway,
        FREE_SHARE(): stream.free_share_at(q),
    }


def model_of(scenario: Scenario, free: Collection[str]) -> Model:
    """The model of a scenario on which full and limited reuse agree, or which has the paper's reuse.

    It has the gaps and their probabilities, and so the region. It does not say who keeps his gap.
    """
    scenario = as_lists(scenario)
    plain = {"major.minimum_headway": 0, "major.free_share": 1, "major.regimes": None, "major.process": None}
    poisson = scenario.varied(plain | {"model.reuse": "limited"}) if scenario.full_reuse else scenario
    weights = {name for name in free if kind_of(parameter(name)) is GAP_WEIGHT}
    model = from_scenario(poisson, {*free} - {*map(str, POISSON_VALUES)} - weights)
    model = replace(model, drivers=tuple(_weighted(x, r, weights) for r, x in enumerate(model.drivers, 1)))
    values = {
        entry.symbol: Rational(value)
        for entry, value in values_of(scenario).items()
        if entry in POISSON_VALUES
    }
    chosen = {symbol: value for symbol, value in values.items() if symbol.name in free}
    if model.q == 0 or (scenario.major_stream.is_poisson and not chosen):
        return model
    headway, share = (symbol if symbol in chosen else value for symbol, value in values.items())
    if scenario.major_stream.free_share == "tanner" and phi not in chosen:
        share = 1 - model.q * headway
    # Impatience only shortens a gap, so there the last attempt has the shortest.
    shortest = (
        gap
        for driver, profile in zip(model.drivers, scenario.profiles, strict=True)
        for row in driver.gaps[-1 if len(profile.rows) == 1 else 0 :]
        for gap in row
    )
    shared = {each.name: getattr(model, each.name) for each in fields(model)}
    shared["point"] = {**model.point, **chosen}
    return BunchedModel(**shared, minimum_headway=headway, free_share=share, shortest_gaps=(*shortest,))


def _weighted(driver: Driver, r: int, free: Collection[str]) -> Driver:
    """The driver with probabilities in proportion to his weights, if those are free."""
    weights = [GAP_WEIGHT(k, r).symbol for k in range(1, len(driver.gaps[0]) + 1)]
    if weights[0].name not in free:
        return driver
    return replace(driver, probabilities=(tuple(x / sum(weights) for x in weights),) * len(driver.gaps))
