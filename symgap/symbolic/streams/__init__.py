"""The kinds of traffic on the major road. Each is one module here, and one entry of `STREAMS`."""

from sympy import S

from symgap.errors import LimitError
from symgap.scenario import Scenario
from symgap.symbolic.streams.bunched import Bunched
from symgap.symbolic.streams.markovian import Markovian
from symgap.symbolic.streams.poisson import Poisson
from symgap.symbolic.streams.stream import ParameterValues, Stream

STREAMS: list[type[Stream]] = [Poisson, Bunched, Markovian]
"""A scenario has the first of these that accepts it."""


def require_papers_model(scenario: Scenario) -> None:
    """Refuse a scenario to which the paper's values do not apply."""
    if scenario.full_reuse:
        raise LimitError("the full matrices are those of the paper: a Poisson stream with limited reuse")


def stream_of(scenario: Scenario) -> tuple[Stream, ParameterValues]:
    """The scenario's major stream in symbols, with the values of those other than q."""
    if not scenario.major_flow:
        # All empty roads are alike. With q left as a symbol, q/(s + q) would read 0/0 at s = 0.
        return Poisson(S.Zero), {}
    return next(filter(None, (kind.of(scenario) for kind in STREAMS)))
