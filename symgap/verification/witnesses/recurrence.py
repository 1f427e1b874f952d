"""Witnesses for Section 3: one step of the recurrence (3.2), from a distribution that is all symbols."""

from itertools import product

from sympy import Add, Dummy, Expr, S, Sum, exp, factorial, linsolve, oo

from symgap.algebra.evaluation import Meanings
from symgap.notation import paper as n
from symgap.symbolic import parameter
from symgap.symbolic.service import Kind
from symgap.verification.proof.model import GeneralModel

# The identities are linear in each distribution, so a few values of each show every kind of term.
LENGTHS, ARRIVALS, SIZES = range(3), range(3), range(1, 4)
SUPPORT = "queues of up to 2, up to 2 arrivals in a service and platoons of up to 3, all at symbolic odds"


def _state(length: int, kind: Kind) -> Expr:
    return parameter("x", length, *kind)


def _step(before: Kind, kind: Kind, arrivals: int, queued: bool) -> Expr:
    return parameter("a" if queued else "astar", arrivals, *before, *kind)


def _size(size: int) -> Expr:
    return parameter("b", size) if size < SIZES[-1] else 1 - Add(*map(_size, SIZES[:-1]))


def platoon_pgf(z: Expr) -> Expr:
    """The generating function B(z) of a platoon's size, whose probabilities are symbols."""
    return Add(*(_size(size) * z**size for size in SIZES))


def mean_platoon() -> Expr:
    """The mean of the size whose generating function is `platoon_pgf`."""
    return Add(*(_size(size) * size for size in SIZES))


def before_a_step(kind: Kind, z: Expr) -> Expr:
    """E[z^X; type] at one departure, for a joint law of queue length and type that is all symbols."""
    return Add(*(_state(length, kind) * z**length for length in LENGTHS))


def after_a_step(model: GeneralModel, kind: Kind, z: Expr) -> Expr:
    """E[z^X; type] at the next departure, summed over every outcome of the recurrence (3.2)."""
    outcomes = []
    for before, length, arrivals, size in product(model.types, LENGTHS, ARRIVALS, SIZES):
        chance = _state(length, before) * _step(before, kind, arrivals, length > 0) * _size(size)
        outcomes.append(chance * z ** (length - 1 + arrivals if length else arrivals + size - 1))
    return Add(*outcomes)


def loss_in_a_step(model: GeneralModel, kind: Kind) -> Expr:
    """The transform before a step less that after it, which is zero in the steady state."""
    return before_a_step(kind, n.z) - after_a_step(model, kind, n.z)


def one_step(model: GeneralModel) -> Meanings:
    """The meanings of B, X, f, f_next, A and A* for one step of the recurrence (3.2)."""

    def kernel(queued: bool, before: Kind, kind: Kind, z: Expr) -> Expr:
        return Add(*(_step(before, kind, count, queued) * z**count for count in ARRIVALS))

    def length_pgf(z: Expr) -> Expr:
        return Add(*(z**length * Add(*(_state(length, kind) for kind in model.types)) for length in LENGTHS))

    return {
        n.B: platoon_pgf,
        n.X: length_pgf,
        n.f: lambda i, k, r, z: before_a_step((i, k, r), z),
        n.f_next: lambda i, k, r, z: after_a_step(model, (i, k, r), z),
        n.A: lambda i, k, r, j, l, r1, z: kernel(True, (i, k, r), (j, l, r1), z),  # noqa: E741
        n.A_first: lambda i, k, r, j, l, r1, z: kernel(False, (i, k, r), (j, l, r1), z),  # noqa: E741
    }


def arrivals_within(duration: Expr, z: Expr) -> Expr:
    """E[z^arrivals] in a given time: the sum over the Poisson number of platoons, done by sympy."""
    count, rate, each = Dummy("count", integer=True), Dummy("rate", positive=True), Dummy("each")
    series = Sum((rate * each) ** count / factorial(count), (count, 0, oo)).doit() * exp(-rate)
    return series.xreplace({rate: n.lam * duration, each: platoon_pgf(z)})


def service_times() -> list[tuple[Expr, Expr]]:
    """A law of the service time, as pairs of probability and time. Two do, as formulas are linear in it."""
    odds = parameter("w")
    return [(odds, parameter("t", 1)), (1 - odds, parameter("t", 2))]


def arrivals(_: GeneralModel) -> Meanings:
    """The meanings of the letters in (3.1) and (4.1), for the arrivals during one service."""
    return {
        n.B: platoon_pgf,
        n.mean_platoon: mean_platoon(),
        n.g: Add(*(odds * time for odds, time in service_times())),
        n.G_all: lambda s: Add(*(odds * exp(-s * time) for odds, time in service_times())),
        n.arrivals_pgf: _arrivals_pgf,
    }


def _arrivals_pgf(z: Expr) -> Expr:
    return Add(*(odds * arrivals_within(time, z) for odds, time in service_times()))


def mean_arrivals() -> Expr:
    """The mean number of vehicles that arrive during one service."""
    return _arrivals_pgf(n.z).diff(n.z).subs(n.z, S.One)


def level_crossings(_: GeneralModel) -> Meanings:
    """The meanings of the letters in (3.9), by counting level crossings.

    Departures leave n behind as often as platoons, which see time averages, lift the queue past n.
    """
    share_of_time = [parameter("time", length) for length in LENGTHS]

    def at_departure(z: Expr) -> Expr:
        crossings = (
            share_of_time[length] * _size(size) * z**level
            for length, size in product(LENGTHS, SIZES)
            for level in range(length, length + size)
        )
        return Add(*crossings) / mean_platoon()

    return {
        n.B: platoon_pgf,
        n.mean_platoon: mean_platoon(),
        n.X: at_departure,
        n.X_arbitrary: lambda z: Add(*(share * z**length for length, share in enumerate(share_of_time))),
    }


def platoon_of_a_vehicle(z: Expr) -> Expr:
    """The limit of E[z^Bₙ], where Bₙ is the size of the n-th vehicle's platoon.

    (size, place in the platoon) is a Markov chain along the vehicles, and this solves for its law.
    """
    states = [(size, place) for size in SIZES for place in range(1, size + 1)]
    unknown = {state: Dummy() for state in states}
    platoon_ends = Add(*(unknown[size, size] for size in SIZES))
    balance = [
        unknown[size, place] - (unknown[size, place - 1] if place > 1 else platoon_ends * _size(size))
        for size, place in states
    ]
    (law,) = linsolve([*balance[1:], Add(*unknown.values()) - 1], list(unknown.values()))
    return Add(*(chance * z**size for (size, _), chance in zip(states, law, strict=True)))
