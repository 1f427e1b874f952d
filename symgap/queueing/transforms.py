"""The transform of each time and queue length of the M^X/SM2/1 queue, for numbers and for symbols.

The service transforms by customer type factor as A(s) = U(s)V(s), and as A*(s) = U*(s)V(s) for a
customer who finds the system empty. U takes a type to an *outcome*, and V takes that to the next type.
There are far fewer outcomes than types, so everything here is a row over outcomes, or the square
*kernel* K = VU. With f(z) = x(z)V, the paper's system (3.8) reads

    x(z) (zI − K) = f(0) (B(z)U* − U),   at s = λ(1 − B(z)).

The right-hand side is the *source*. The delay and the sojourn time are not in the paper:
derivations/delay_and_sojourn.md derives them.

The functions use only +, −, ×, ÷, @ and the methods of `Queue`. `solve` gives them power series of
arrays, and `derive` gives them sympy matrices.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, Protocol


class Queue(Protocol):
    """A stable queue, with its transforms taken at one value of s."""

    @property
    def s(self) -> Any:
        """The argument of the transforms."""

    @property
    def arrival_rate(self) -> Any:
        """λ, in batches per unit of time, or None for the limit as it tends to 0."""

    @property
    def mean_batch(self) -> Any:
        """E[B]."""

    @property
    def empty_probability(self) -> Any:
        """f(0)·1, the probability that a departure leaves the system empty."""

    @property
    def identity(self) -> Any:
        """The identity matrix of the kernel's size."""

    @property
    def kernel(self) -> Any:
        """K(s)."""

    @property
    def source(self) -> Any:
        """The row f(0)((1 − s/λ)U*(s) − U(s)). As λ tends to 0, the limit f(0)U*(s) of that over 1 − s/λ."""

    @property
    def saturated(self) -> Any:
        """The row pU(s), where p is the distribution of types in a queue that never empties."""

    @property
    def queued(self) -> Any:
        """The row (f(1) − f(0))U(s), for the customers who follow another without a break."""

    @property
    def exceptional(self) -> Any:
        """The row f(0)U*(s), for the customers who find the system empty."""

    @property
    def served(self) -> Any:
        """`queued` plus `exceptional`, for an arbitrary customer."""

    def completed(self, row: Any, profile: int | None = None) -> Any:
        """The scalar row·V(s)·1, which carries the service on from each outcome to its end.

        With a profile, it counts only the customers who have that, and is divided by their share.
        """

    def scanned(self, row: Any, profile: int | None = None) -> Any:
        """The same, without the merging time with which the service ends."""

    def counted(self, row: Any, z: Any, profile: int | None = None) -> Any:
        """The same at s = 0, with a factor z for each attempt."""

    def carried(self, row: Any, customers: int) -> Any:
        """row·Kⁿ, which carries the row on through so many more customers."""

    def solved(self, row: Any, matrix: Any) -> Any:
        """The x with x @ matrix = row. At s = 0 the matrix is singular, and x is the limit."""

    def over_s(self, value: Any) -> Any:
        """value/s, for a scalar that is 0 at s = 0. There it is the limit, which ÷ would not give."""

    def followers(self, matrix: Any) -> Any:
        """Q(matrix) for Q(z) = Σ P(B ≥ m) z^(m−2) over m ≥ 2, or None if all batches have size 1."""


def _no_arrival(queue: Queue) -> Any:
    return 1 - queue.s / queue.arrival_rate


def saturated_service_time(queue: Queue) -> Any:
    """E[exp(−sG)] in a queue that never empties. It needs no arrival rate, and no stability."""
    return queue.completed(queue.saturated)


def service_time(queue: Queue, profile: int | None = None) -> Any:
    """E[exp(−sG)] for an arbitrary customer, by (4.4)."""
    return queue.completed(queue.served, profile)


def scanning_time(queue: Queue, profile: int | None = None) -> Any:
    """The transform of an arbitrary customer's service time, less his merging time."""
    return queue.scanned(queue.served, profile)


def attempts(queue: Queue, z: Any, profile: int | None = None) -> Any:
    """The generating function of an arbitrary customer's number of attempts."""
    return queue.counted(queue.served, z, profile)


def queued_service_time(queue: Queue) -> Any:
    """E[exp(−sG) | X ≥ 1], for a customer who follows another without a break."""
    return queue.completed(queue.queued) / (1 - queue.empty_probability)


def service_behind_lone_customer(queue: Queue) -> Any:
    """`queued_service_time` for single arrivals as λ tends to 0. It reads 0/0, so `queued` comes scaled."""
    return queue.completed(queue.queued)


def sojourn_time(queue: Queue, profile: int | None = None) -> Any:
    """The transform of the time from an arbitrary customer's arrival to the end of his service."""
    leader, ahead = _batch_sojourn(queue)
    return queue.completed(leader + ahead @ queue.kernel, profile)


def delay(queue: Queue) -> Any:
    """The transform of the time from an arbitrary customer's arrival to the start of his service.

    A follower waits until the customer ahead of him has left. A leader waits for what is left of the
    sojourn of the previous batch's last customer, after an exponential time between the two arrivals.
    """
    leader, ahead = _batch_sojourn(queue)
    if queue.arrival_rate is None:
        return queue.empty_probability + queue.completed(ahead)
    last, empty = queue.completed(leader - ahead + ahead @ queue.kernel), queue.empty_probability
    return (last - empty) / _no_arrival(queue) + empty + queue.completed(ahead)


def _batch_sojourn(queue: Queue) -> tuple[Any, Any]:
    """Two rows of sojourn transforms, per customer: of leaders, and of those with a follower behind them.

    The leaders' row σ solves σ((1 − s/λ)I − B(K)) = source, and customer m of a batch has σK^(m−1).
    """
    kernel, followers = queue.kernel, queue.followers(queue.kernel)
    leader = queue.source
    if queue.arrival_rate is not None:
        whole_batch = kernel if followers is None else kernel - kernel @ (queue.identity - kernel) @ followers
        leader = queue.solved(leader, _no_arrival(queue) * queue.identity - whole_batch)
    return leader, 0 * leader if followers is None else leader @ followers


def services_apart(queue: Queue, places: int) -> Any:
    """A function whose second derivative at s = 0 is 2·E[GG′], for saturated services so many places apart.

    It is the second difference in n of the transform of n services in a row. In that of their squared sum,
    only the product of the first and the last remains.
    """

    def in_a_row(count: int) -> Any:
        return queue.completed(queue.carried(queue.saturated, count - 1)) if count else 1

    return in_a_row(places + 1) - 2 * in_a_row(places) + in_a_row(places - 1)


def correlation(mean: Any, second_moment: Any, of_services_apart: Any) -> Any:
    """That of two services, from their moments and the second derivative of `services_apart`."""
    return (of_services_apart / 2 - mean**2) / (second_moment - mean**2)


def departures(queue: Queue) -> Any:
    """s times the sum over n of the transform of n saturated services in a row.

    Its series is 1/g + s(c² − 1)/2 + …, where c²g² is the variance that each service adds to a long row.
    """
    return queue.completed(queue.solved(queue.s * queue.saturated, queue.identity - queue.kernel))


def heavy_traffic_limit(rate: Any, slope: Any, followers: Any, *, is_time: bool) -> Any:
    """The limit of (1 − ρ) times the mean queue, or by Little's law the mean delay or sojourn time.

    `rate` and `slope` are the terms of `departures`, and `followers` is E[B(B − 1)]/2E[B]. The limit is
    (1 + c²)/2 plus that (derivations/light_and_heavy_traffic.md).
    """
    length = 1 + slope + followers
    return length / rate if is_time else length


TimeTransform = Callable[[Queue], Any]
"""The transform of a time."""
LengthTransform = Callable[..., Any]
"""A generating function: `attempts`, or one of those below."""


@cache
def _of_profile(transform: Callable[..., Any], profile: int) -> Callable[..., Any]:
    return partial(transform, profile=profile)


def named(key: str, profile: int | None = None) -> Callable[..., Any]:
    """The transform with this name, perhaps for one profile. It is the same object each time."""
    transform: Callable[..., Any] = globals()[key]
    return transform if profile is None else _of_profile(transform, profile)


def of_all(transform: Callable[..., Any]) -> Callable[..., Any]:
    """The same transform, for all profiles."""
    return getattr(transform, "func", transform)


def queue_at_departure(queue: Queue, z: Any, spread: Any) -> Any:
    """E[z^X] for the number that a departure leaves behind, by (3.7) and (3.8).

    The queue is taken at s = λ(1 − z)·spread, where spread = (1 − B(z))/(1 − z) = 1 + zQ(z).
    """
    return queue.completed(queue.solved(queue.source, z * queue.identity - queue.kernel))


def queue_at_arbitrary_time(queue: Queue, z: Any, spread: Any) -> Any:
    """E[z^X] for the number in the system at an arbitrary time, by (3.9)."""
    return queue_at_departure(queue, z, spread) * to_arbitrary_time(queue.mean_batch, spread)


def queue_at_end(queue: Queue, z: Any, spread: Any) -> Any:
    """E[z^X] at the end of a period that is so long that the queue is in its steady state."""
    return queue_at_arbitrary_time(queue, z, spread)


def to_arbitrary_time(mean_batch: Any, spread: Any) -> Any:
    """The factor E[B](1 − z)/(1 − B(z)) of (3.9)."""
    return mean_batch / spread
