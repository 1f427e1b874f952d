"""The results of a period, as Laplace transforms over time.

At time 0 the major stream is in its steady state, there is no lag, and n₀ customers wait. Let f(z) sum
E[exp(−θ·time of the departure)·z^X; type] over all departures. With f = xV as in `queueing.transforms`,

    x(z) (zI − K) = f(0) ((1 − s/μ)U* − U) + start,   at s = θ + λ(1 − B(z)),

where U* idles at the rate μ = λ + θ. That is system (3.8) with μ for λ. The *start* is the first service:
z^n₀·L, or (1 − s/μ)L if nobody waits, where L is the row of a customer who comes at a random moment.

The functions of the times are for a customer who arrives at the time t. Those of the queue are for that time.
"""

from typing import Any


def start(queue: Any, z: Any) -> Any:
    """The row of the first service."""
    return queue.lone * (z**queue.backlog if queue.backlog else 1 - queue.s / queue.arrival_rate)


def queue_length(queue: Any, z: Any) -> Any:
    """The transform of E[z^X(t)]. It changes by arrivals at the rate λ(B(z) − 1), and by the departures."""
    departures = queue.completed(
        queue.solved(queue.source + start(queue, z), z * queue.identity - queue.kernel)
    )
    return (z**queue.backlog + (1 - z) * departures) / queue.s


def sojourn_time(queue: Any, profile: int | None = None) -> Any:
    """That of E[exp(−s·sojourn time)], for an arbitrary customer of a batch."""
    leader, ahead = _batch_sojourn(queue)
    return queue.completed(leader + ahead @ queue.kernel, profile) / queue.mean_batch


def delay(queue: Any) -> Any:
    """That of E[exp(−s·delay)]. A leader waits for the rest of the sojourn of the customer before him."""
    leader, ahead = _batch_sojourn(queue)
    last = queue.rate * queue.completed(leader - ahead + ahead @ queue.kernel)
    if queue.backlog:
        last = last + queue.completed(queue.carried(queue.lone, queue.backlog - 1))
    waiting = (last - queue.empty_probability) / (queue.arrival_rate - queue.s)
    return (waiting + finds_it_empty(queue) + queue.completed(ahead)) / queue.mean_batch


def finds_it_empty(queue: Any) -> Any:
    """That of the probability that the system is empty."""
    return (queue.empty_probability + int(not queue.backlog)) / queue.arrival_rate


def _batch_sojourn(queue: Any) -> tuple[Any, Any]:
    """The rows of a batch's leader, and of those in it who have a follower behind them.

    The leader's row σ solves σ((μ − s)I − λB(K)) = source + start, where the start is now LK^n₀.
    """
    kernel, followers = queue.kernel, queue.followers(queue.kernel)
    whole_batch = kernel if followers is None else kernel - kernel @ (queue.identity - kernel) @ followers
    first = queue.carried(queue.lone, queue.backlog) if queue.backlog else start(queue, None)
    matrix = (queue.arrival_rate - queue.s) * queue.identity - queue.rate * whole_batch
    leader = queue.solved(queue.source + first, matrix)
    return leader, 0 * leader if followers is None else leader @ followers
