"""Laplace–Stieltjes transforms of the service times, the delay and the sojourn time.

Each takes the steady state, s, and the kernel at s, and gives a 1 × 1 matrix. The argument s has
two trailing axes of length 1.
"""

from collections.abc import Callable

from symgap.numeric.series import Series
from symgap.queueing.kernel import Blocks
from symgap.queueing.state import SteadyState, solved

Transform = Callable[[SteadyState, Series, Blocks], Series]


def saturated_service_time(state: SteadyState, s: Series, blocks: Blocks) -> Series:
    return blocks.queued.after(state.stationary) @ blocks.finish


def service_time(state: SteadyState, s: Series, blocks: Blocks) -> Series:
    """(4.4): the service of an arbitrary customer."""
    exceptional = blocks.first.after(state.boundary) / _no_arrival(state, s)
    return (_behind_another(state, blocks) + exceptional) @ blocks.finish


def queued_service_time(state: SteadyState, s: Series, blocks: Blocks) -> Series:
    """The service that follows a departure that left a queue."""
    return _behind_another(state, blocks) @ blocks.finish / (1 - state.empty_probability)


def sojourn_time(state: SteadyState, s: Series, blocks: Blocks) -> Series:
    """From arrival to the end of service. The m-th customer of a batch has σK^(m−1)V·1."""
    leader, followers = _leader(state, s, blocks)
    return (leader + followers @ blocks.cycle) @ blocks.finish / state.mean_batch


def delay(state: SteadyState, s: Series, blocks: Blocks) -> Series:
    """From arrival to the start of service. A follower's is the sojourn time of the one ahead."""
    leader, followers = _leader(state, s, blocks)
    whole_batch = (leader - followers + followers @ blocks.cycle) @ blocks.finish
    idle, no_arrival = state.mean_batch * state.empty_probability, _no_arrival(state, s)
    leaders_delay = (whole_batch - idle) / no_arrival + idle
    return (leaders_delay + followers @ blocks.finish) / state.mean_batch


def _no_arrival(state: SteadyState, s: Series) -> Series:
    """1 − s/λ."""
    return 1 - s / state.kernel.rate[:, None, None]


def _behind_another(state: SteadyState, blocks: Blocks) -> Series:
    return blocks.queued.after(state.outcomes) - blocks.emptied.after(state.boundary)


def _leader(state: SteadyState, s: Series, blocks: Blocks) -> tuple[Series, Series]:
    """σ and σQ(K), where σV is the sojourn time of the first of a batch, by the type he ends in."""
    cycle = blocks.cycle.truncated(s.order)
    followers = state.batch.followers_of_matrix(cycle)
    whole_batch = cycle - cycle @ (state.identity - cycle) @ followers if state.batch.mean > 1 else cycle
    right = (blocks.first - blocks.emptied).after(state.mean_batch * state.boundary)
    leader = solved(right, _no_arrival(state, s) * state.identity - whole_batch)
    return leader, leader @ followers
