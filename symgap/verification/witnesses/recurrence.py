"""Witnesses for Section 3: one step of the recurrence (3.2), from laws that are all symbols.

Each law lies on the whole numbers up to a symbol L. A proof for every L holds for laws with no bound too,
since every series here converges absolutely for |z| ≤ 1.
"""

from sympy import Dummy, Expr, Function, S, Sum, Symbol, exp, factorial, oo

from symgap.notation import paper as n
from symgap.notation.paper import i, j, k, l, r0, r1, s, z
from symgap.verification.proof.model import Rule, Witness
from symgap.verification.proof.problem import L

_length, _count, _size, _outcome = (Symbol(x, integer=True) for x in ("n", "a", "b", "o"))
_state, _queued, _first, _platoon, _odds, _time = map(Function, ("x", "a", "astar", "b", "w", "t"))
_ahead, _own = (i, k, r0), (j, l, r1)
_LAWS = {(_platoon.name, 1): (0, L.name), (_odds.name, 1): (0, L.name)}
_SERIES = "Each generating function is written as its series, with a symbol for each probability."


def _over(term: Expr, *ranges: tuple[Symbol, int]) -> Expr:
    return Sum(term, *((index, first, L) for index, first in ranges))


def _by_size(term: Expr) -> Expr:
    return _over(_platoon(_size) * term, (_size, 1))


def _witness(*rules: Rule) -> Witness:
    platoons = Rule(n.B(z), _by_size(z**_size), _SERIES), Rule(n.mean_platoon, _by_size(_size), _SERIES)
    return Witness(
        (*platoons, *rules), laws=_LAWS, arbitrary=(_state, _queued, _first, _platoon, _odds, _time)
    )


_behind_a_queue = _state(_length, *_ahead) * _queued(_count, *_ahead, *_own) * z ** (_length - 1 + _count)
_behind_none = _state(0, *_ahead) * _first(_count, *_ahead, *_own) * _by_size(z ** (_count + _size - 1))

ONE_STEP = _witness(
    Rule(n.f(*_ahead, z), _over(_state(_length, *_ahead) * z**_length, (_length, 0)), _SERIES),
    Rule(n.X(z), _over(z**_length * n.over_types(_state(_length, *_ahead), *_ahead), (_length, 0)), _SERIES),
    Rule(n.A(*_ahead, *_own, z), _over(_queued(_count, *_ahead, *_own) * z**_count, (_count, 0)), _SERIES),
    Rule(
        n.A_first(*_ahead, *_own, z), _over(_first(_count, *_ahead, *_own) * z**_count, (_count, 0)), _SERIES
    ),
    Rule(
        n.f_next(*_own, z),
        n.over_types(_over(_over(_behind_a_queue, (_length, 1)) + _behind_none, (_count, 0)), *_ahead),
        "The next departure's transform is summed over every outcome of the recurrence (3.2).",
    ),
)
"""X, f, f_next, A and A*, for any joint law of queue length and type, and any law of the arrivals."""


def _arrivals_within(duration: Expr) -> Expr:
    """E[z^arrivals] in a given time: the sum over the Poisson number of platoons, done by sympy."""
    count, rate, each = Dummy("count", integer=True), Dummy("rate", positive=True), Dummy("each")
    series = Sum((rate * each) ** count / factorial(count), (count, 0, oo)).doit() * exp(-rate)
    return series.xreplace({rate: n.lam * duration, each: _by_size(z**_size)})


def _by_service_time(term: Expr) -> Expr:
    return _over(_odds(_outcome) * term, (_outcome, 1))


_arrivals = _by_service_time(_arrivals_within(_time(_outcome)))
_MIXTURE = "The service time is any mixture of constant times."

ARRIVALS = _witness(
    Rule(n.g, _by_service_time(_time(_outcome)), _MIXTURE),
    Rule(n.G_all(s), _by_service_time(exp(-s * _time(_outcome))), _MIXTURE),
    Rule(
        n.arrivals_pgf(z),
        _arrivals,
        "The arrivals in each time are summed over the Poisson number of platoons.",
    ),
)
"""The letters of (3.1) and (4.1), for the arrivals during one service."""

MEAN_ARRIVALS = _arrivals.diff(z).subs(z, S.One)
"""The mean number of vehicles that arrive during one service."""

LEVEL_CROSSINGS = _witness(
    Rule(n.X_arbitrary(z), _over(_state(_length) * z**_length, (_length, 0)), _SERIES),
    Rule(
        n.X(z),
        _over(_state(_length) * _by_size((z**_length - z ** (_length + _size)) / (1 - z)), (_length, 0))
        / n.mean_platoon,
        "A platoon of b that finds n vehicles lifts the queue past n, …, n + b − 1, which is a "
        "geometric series in z.",
    ),
)
"""The letters of (3.9). Departures leave n behind as often as platoons lift the queue past n."""

own_platoon = n.letter("B_vehicle", r"B^{\mathrm{vehicle}}")

BY_VEHICLE = _witness(
    Rule(own_platoon(z), _by_size(_size * z**_size) / n.mean_platoon, "A platoon of b counts for b vehicles.")
)
"""The generating function of the size of a vehicle's own platoon."""
