"""Bunched traffic: the headways of Cowan's M3 model, and Tanner's and the shifted exponential among them.

After each major vehicle the road is clear for the minimum headway t_m. Then, with the probability 1 − φ,
another vehicle passes at once. Otherwise a *process* runs until its next arrival. Here that is a Poisson
process, whose rate γ = φq/(1 − q·t_m) makes the mean flow q. Every critical gap exceeds t_m.

The formulas are in the process's generators D₀ (no arrival) and D₁ (an arrival), and in an order that
holds for matrices, so that `markovian` only has to give those two.
"""

from dataclasses import dataclass
from typing import Self

from sympy import Expr, exp

from symgap.scenario import Scenario
from symgap.symbolic import symbols
from symgap.symbolic.streams.stream import Outlook, ParameterValues, Stream
from symgap.symbolic.symbols import s


@dataclass(frozen=True)
class Bunched(Stream):
    """A stream with a minimum headway t_m, in which a share φ of the vehicles is free of the one ahead."""

    minimum_headway: Expr = symbols.t_m
    free_share: Expr = symbols.phi

    @classmethod
    def of(cls, scenario: Scenario) -> tuple[Self, ParameterValues] | None:
        given = scenario.major_stream
        return cls.with_headways(scenario) if given.phases == 1 and not given.is_poisson else None

    @classmethod
    def with_headways(cls, scenario: Scenario) -> tuple[Self, ParameterValues]:
        """The stream with the scenario's minimum headway and free share. Tanner's share depends on q."""
        given, q, t_m = scenario.major_stream, symbols.q, symbols.t_m
        if isinstance(given.free_share, str):
            return cls(q, t_m, 1 - q * t_m), {t_m: given.minimum_headway}
        return cls(q), {t_m: given.minimum_headway, symbols.phi: given.free_share}

    @property
    def free_rate(self) -> Expr:
        """γ, the mean rate of the process while it runs."""
        return self.free_share * self.q / (1 - self.q * self.minimum_headway)

    @property
    def generators(self) -> tuple[Expr, Expr]:
        """D₀ and D₁."""
        return -self.free_rate, self.free_rate

    def clear(self, duration: Expr) -> Expr:
        return exp(self.generators[0] * duration)

    def passage(self) -> Expr:
        return self.passage_at(s)

    def passage_at(self, point: Expr) -> Expr:
        """`passage`, with another argument than s."""
        silent, arriving = self.generators
        return (point - silent) ** -1 * arriving

    def _after_headway(self, point: Expr) -> Expr:
        """The transform of the time from the end of a minimum headway until the next vehicle."""
        return 1 - self.free_share + self.free_share * self.passage_at(point)

    def after_vehicle(self, gap: Expr) -> Outlook:
        t_m = self.minimum_headway
        return Outlook(self.free_share * self.clear(gap - t_m), exp(-s * t_m) * self._after_headway(s))

    def vehicles_while_idle(self, lam: Expr) -> Expr:
        """The mean number of vehicles that pass in an exponential time, of rate λ, from the end of a lag."""
        return self.passage_at(lam) * (1 - exp(-lam * self.minimum_headway) * self._after_headway(lam)) ** -1

    def after_idling(self, gap: Expr, lam: Expr) -> Outlook:
        """He comes before the first vehicle, or else in one of the headways that begin before he comes.

        Within a minimum headway he finds y of it left with the density λ·exp(−λ(t_m − y)). Integrated over
        y, and with the process's time after it, that gives the terms below.
        """
        t_m, outlasts = self.minimum_headway, exp(-lam * self.minimum_headway)
        vehicles = self.vehicles_while_idle(lam)
        comes_first = lam * (lam - self.generators[0]) ** -1
        running = (1 + outlasts * self.free_share * vehicles) * comes_first
        within_headway = lam * (exp(-s * t_m) - outlasts) / (lam - s)
        return Outlook(
            comes_first * self.clear(gap) + vehicles * comes_first * self.after_vehicle(gap).success,
            running * self.passage() + within_headway * vehicles * self._after_headway(s),
        )
