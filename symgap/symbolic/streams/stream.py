"""What the model needs to know of the traffic on the major road.

A stream may have *phases*: hidden states, such as "dense" and "light", that set how soon the next
vehicle comes. Each formula is then a matrix, from the phase at the start to the phase at the end.
Matrices are written as symbols that do not commute, and a number added to one stands for that
multiple of the identity. With one phase all symbols are ordinary ones.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

from sympy import Expr, Symbol

from symgap.scenario import Scenario

ParameterValues = Mapping[Symbol, Fraction | Sequence[Sequence[Fraction]]]
"""The exact number, or matrix, that each symbol of a stream other than q stands for."""


class Outlook(NamedTuple):
    """The major road as a driver sees it when he starts an attempt with some critical gap."""

    success: Expr
    """The probability that no vehicle passes during the gap."""
    next_vehicle: Expr
    """The transform, in s, of the time until the next vehicle passes."""


@dataclass(frozen=True)
class Stream(ABC):
    """The major stream, as formulas in its mean flow `q`, in vehicles a second.

    `clear` and `passage` describe it from the end of a lag, that is, from a moment up to which the
    road is known to be clear. The other two methods describe it from the other moments at which an
    attempt can start.
    """

    q: Expr

    @classmethod
    @abstractmethod
    def of(cls, scenario: Scenario) -> tuple[Self, ParameterValues] | None:
        """The stream in symbols, with their values, or None if the scenario has another kind of stream."""

    @abstractmethod
    def clear(self, duration: Expr) -> Expr:
        """The probability that no vehicle passes for so long. It must be exp(generator · duration)."""

    @abstractmethod
    def passage(self) -> Expr:
        """The transform, in s, of the time until the next vehicle passes."""

    @abstractmethod
    def after_vehicle(self, gap: Expr) -> Outlook:
        """The outlook just after a major vehicle has passed, which is when every retry starts."""

    @abstractmethod
    def after_idling(self, gap: Expr, lam: Expr) -> Outlook:
        """The outlook of a driver who arrives an exponential time, of rate λ, after the end of a lag."""
