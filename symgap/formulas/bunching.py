"""The model of an explicit formula, on a major stream with one phase: Poisson, or bunched as in Cowan's M3.

Under (4.15) a lag is never reused twice, so the paper's formulas in the stream's factors are exact.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from fractions import Fraction

from sympy import Expr, Rational, S, StrictGreaterThan, StrictLessThan, Symbol
from sympy.core.relational import Relational

from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.symbolic import region
from symgap.symbolic.parameters import from_scenario, parameter_values
from symgap.symbolic.service_model import Model
from symgap.symbolic.streams.bunched import Bunched
from symgap.symbolic.streams.stream import Stream
from symgap.symbolic.symbols import parameter, phi, t_m

POISSON_VALUES = {"t_m": 0, "phi": 1}
"""The parameters of a bunched stream, with the values that make it Poisson."""


@dataclass(frozen=True)
class _AtRate(Bunched):
    """A bunched stream whose rate γ has a name."""

    rate: Expr = S.One

    @property
    def generators(self) -> tuple[Expr, Expr]:
        return -self.rate, self.rate


@dataclass(frozen=True)
class BunchedModel(Model):
    """A model with a minimum headway and a free share. `rate` is the name of γ, once it has one."""

    minimum_headway: Expr = S.Zero
    free_share: Expr = S.One
    shortest_gaps: tuple[Expr, ...] = field(default=(), compare=False)
    rate: Expr | None = None

    @property
    def free_rate(self) -> Expr:
        """γ in terms of the parameters."""
        return Bunched(self.q, self.minimum_headway, self.free_share).free_rate

    @property
    def stream(self) -> Stream:
        return _AtRate(self.q, self.minimum_headway, self.free_share, self.rate or self.free_rate)

    @property
    def region(self) -> tuple[Relational, ...]:
        headway = self.minimum_headway
        margins = [1 - self.q * headway, *(gap - headway for gap in self.shortest_gaps)] if headway else []
        strict = [
            StrictGreaterThan(*x.args, evaluate=False)
            if x.lhs == x.gts
            else StrictLessThan(*x.args, evaluate=False)
            for x in region.tightest(margins)
        ]
        return (*super().region, *strict, *region.tightest([1 - phi] * (self.free_share == phi)))


def values_of(scenario: Scenario) -> dict[str, Fraction]:
    """The value of each parameter that can be left free, those of the major stream among them."""
    stream, q = scenario.major_stream, scenario.major_flow / SECONDS_PER_HOUR
    return parameter_values(scenario) | {"t_m": stream.minimum_headway, "phi": stream.free_share_at(q)}


def model_of(scenario: Scenario, free: Collection[str]) -> Model:
    """The model of a scenario on which full and limited reuse agree, or which has the paper's reuse."""
    plain = {"major.minimum_headway": 0, "major.free_share": 1, "major.regimes": None, "major.process": None}
    poisson = scenario.varied(plain | {"model.reuse": "limited"}) if scenario.full_reuse else scenario
    model = from_scenario(poisson, [name for name in free if name not in POISSON_VALUES])
    values = values_of(scenario)
    chosen: dict[Symbol, Expr] = {parameter(x): Rational(values[x]) for x in POISSON_VALUES if x in free}
    if model.q == 0 or (scenario.major_stream.is_poisson and not chosen):
        return model
    headway, share = (x if x in chosen else Rational(values[x.name]) for x in (t_m, phi))
    if scenario.major_stream.free_share == "tanner" and phi not in chosen:
        share = 1 - model.q * headway
    # Impatience only shortens a gap, so there the last attempt has the shortest.
    shortest = (
        gap
        for driver, profile in zip(model.drivers, scenario.profiles, strict=True)
        for row in driver.gaps[-1 if len(profile.critical_gaps) == 1 else 0 :]
        for gap in row
    )
    shared = {each.name: getattr(model, each.name) for each in fields(model)}
    shared["point"] = {**model.point, **chosen}
    return BunchedModel(**shared, minimum_headway=headway, free_share=share, shortest_gaps=(*shortest,))
