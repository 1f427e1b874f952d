"""Platooned traffic: `bunched`, with any Markovian arrival process in place of the Poisson one.

The process has hidden phases. Its generators are D₀ = Q + γC and D₁ = γD, where Q holds the changes of
phase that do not speed up with the flow, as those between regimes. Its clock stands still during a
minimum headway. D₀ is never diagonalised, since an Erlang's cannot be.
"""

from typing import Self

from sympy import Expr, Symbol

from symgap.scenario import Scenario
from symgap.symbolic.streams.bunched import Bunched
from symgap.symbolic.streams.stream import ParameterValues

Q, C, D = (Symbol(name, commutative=False) for name in ("Q", "C", "D"))


class Markovian(Bunched):
    """A stream with two or more phases: regimes of traffic, or phase-type headways."""

    @classmethod
    def of(cls, scenario: Scenario) -> tuple[Self, ParameterValues] | None:
        if scenario.major_stream.phases == 1:
            return None
        stream, values = cls.with_headways(scenario)
        return stream, {**values, **dict(zip((Q, C, D), scenario.major_stream.generators, strict=True))}

    @property
    def generators(self) -> tuple[Expr, Expr]:
        return Q + self.free_rate * C, self.free_rate * D
