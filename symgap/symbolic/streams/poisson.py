"""The paper's major stream (Section 2): headways are independent and exponential with rate q."""

from typing import Self

from sympy import Expr, exp

from symgap.scenario import Scenario
from symgap.symbolic import symbols
from symgap.symbolic.streams.stream import Outlook, ParameterValues, Stream
from symgap.symbolic.symbols import s


class Poisson(Stream):
    """A Poisson stream. It has one phase and no memory, so it looks the same from every moment."""

    @classmethod
    def of(cls, scenario: Scenario) -> tuple[Self, ParameterValues] | None:
        return (cls(symbols.q), {}) if scenario.major_stream.is_poisson else None

    def clear(self, duration: Expr) -> Expr:
        return exp(-self.q * duration)

    def passage(self) -> Expr:
        return self.q / (s + self.q)

    def after_vehicle(self, gap: Expr) -> Outlook:
        return Outlook(self.clear(gap), self.passage())

    def after_idling(self, gap: Expr, lam: Expr) -> Outlook:
        return self.after_vehicle(gap)
