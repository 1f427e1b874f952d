"""What the paper's letters mean, for every N, M and R: one attempt from its integrals, and the rest by
recursion.

This is a witness, so it takes nothing from `symgap.symbolic`, and states no result of the paper. Each rule
is a definition, or one use of the law of total probability. Two letters are left unknown, since only the
steady state fixes them: the probability of a type that ends at the first attempt, and f(z). Each has a
*balance* equation, which says that it is the same one driver later.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from sympy import Eq, Expr, Function, Integral, Piecewise, Product, S, Sum, exp, oo

from symgap.notation import paper as n
from symgap.notation.paper import M, f, i, j, k, l, lam, m, p, q, r, r0, r1, s, t, u, x, y, z


class Rule(NamedTuple):
    """A letter's meaning, and how a proof says that it was used.

    A proof tries to do without the deeper rules.
    """

    letter: Expr
    meaning: Expr
    words: str
    depth: int = 0


@dataclass(frozen=True)
class Witness:
    """The rules that give the letters of a claim their meanings. A letter with no rule is arbitrary."""

    rules: tuple[Rule, ...]
    balance: tuple[Rule, ...] = ()
    laws: Mapping[tuple[str, int], tuple[int, str]] = field(default_factory=dict, hash=False)
    """The letters besides p that are probabilities, as `algebra.sums` takes them."""
    arbitrary: tuple[Expr, ...] = ()
    """The letters besides the model's inputs that may have any positive value."""


_ahead, _own = (i, k, r0), (j, l, r1)
_lag = u(*_ahead) - n.Delta(r0)
_fails, _ends, _retried, opening = map(Function, ("fails", "ends", "retried", "opening"))
"""A failed attempt, the end of a driver's attempts, and P(J = (i, k, r)) for i > 1 and for i = 1."""
_empty, _queued = f(*_ahead, 0), n.P_type(*_ahead) - f(*_ahead, 0)


def _at_first(attempt: Expr, first: Expr, later: Expr) -> Expr:
    return Piecewise((first, Eq(attempt, 1)), (later, True))


def _behind(queued: Expr, first: Expr, point: Expr, own: tuple[Expr, ...] = _own) -> Expr:
    """By whether the driver ahead, of a given type, leaves a queue."""
    return _queued * queued(*_ahead, *own, point) + _empty * first(*_ahead, *own, point)


def _any_types(term: Expr) -> Expr:
    return n.over_types(n.over_types(term, *_ahead), *_own)


_ATTEMPT = (
    "An attempt is an integral over the time to the next major vehicle, which has the density q·exp(−qt)."
)
_CHAIN = "A service is a row of failed attempts, and then a success. Only the first attempt has a lag."
_TYPES = "A type needs its profile, a failure at each earlier attempt, and its gap drawn and accepted."
_ARRIVALS = "Platoons are Poisson, so the arrivals in t seconds have the transform exp(−λt(1 − B(z)))."
_TOTAL = "Total probability is taken over the type of the driver ahead, and over whether he leaves a queue."

MODEL = Witness(
    rules=(
        Rule(n.P_clear(t), Integral(q * exp(-q * x), (x, n.maximum(t, 0), oo)), _ATTEMPT),
        Rule(
            _fails(m, r, s, y),
            Sum(
                p(m, k, r) * Integral(q * exp(-q * t - s * (y + t)), (t, 0, n.maximum(u(m, k, r) - y, 0))),
                (k, 1, M),
            ),
            _ATTEMPT,
        ),
        Rule(_ends(j, l, r, s, y), p(j, l, r) * n.P_clear(u(j, l, r) - y) * exp(-s * n.Delta(r)), _CHAIN),
        Rule(
            n.G_retry(j, l, r, s),
            _at_first(j, S.Zero, Product(_fails(m, r, s, 0), (m, 2, j - 1)) * _ends(j, l, r, s, 0)),
            _CHAIN,
            depth=2,
        ),
        Rule(
            n.G(j, l, r, s, y),
            p(r) * _at_first(j, _ends(j, l, r, s, y), _fails(1, r, s, y) * n.G_retry(j, l, r, s)),
            _CHAIN,
            depth=1,
        ),
        Rule(
            n.G_queued(*_ahead, *_own, s),
            n.G(*_own, s, _lag),
            "A queued driver has the lag u − Δ of the driver ahead.",
        ),
        Rule(
            n.G_first(*_ahead, *_own, s),
            Integral(lam * exp(-lam * x) * n.G(*_own, s, n.maximum(_lag - x, 0)), (x, 0, oo)),
            "A driver who finds no queue comes an exponential time later, and has what is left of that lag.",
            depth=1,
        ),
        Rule(n.G_behind(*_ahead, *_own, s), _behind(n.G_queued, n.G_first, s) / n.P_type(*_ahead), _TOTAL),
        Rule(n.G_all(s), _any_types(_behind(n.G_queued, n.G_first, s)), _TOTAL),
        Rule(n.A(*_ahead, *_own, z), n.G_queued(*_ahead, *_own, lam * (1 - n.B(z))), _ARRIVALS),
        Rule(n.A_first(*_ahead, *_own, z), n.G_first(*_ahead, *_own, lam * (1 - n.B(z))), _ARRIVALS),
        Rule(n.arrivals_pgf(z), _any_types(_behind(n.A, n.A_first, z)), _TOTAL),
        Rule(n.X(z), n.over_types(f(*_ahead, z), *_ahead), "Total probability is taken over the types."),
        Rule(
            n.X_arbitrary(z),
            n.mean_platoon * n.X(z) / ((1 - n.B(z)) / (1 - z)),
            "Departures leave n vehicles behind as often as platoons, which see time averages, lift the "
            "queue past n.",
        ),
        Rule(
            n.P(i, k, r),
            _at_first(i, opening(k, r) / (p(1, k, r) * p(r)), n.P_clear(u(i, k, r))),
            "P is the chance that an attempt succeeds, given its gap. That of a first attempt is left "
            "unknown.",
        ),
        Rule(n.P_type(i, k, r), _at_first(i, opening(k, r), _retried(i, k, r)), _TYPES),
        Rule(
            _retried(i, k, r),
            p(r)
            * Product(Sum(p(m, l, r) * (1 - n.P(m, l, r)), (l, 1, M)), (m, 1, i - 1))
            * p(i, k, r)
            * n.P(i, k, r),
            _TYPES,
            depth=3,
        ),
        Rule(
            n.pi(i, k, r),
            n.P_type(i, k, r) / (p(i, k, r) * p(r)),
            "π is the probability of a type, given its profile and gap.",
        ),
    ),
    balance=(
        Rule(
            opening(l, r1),
            n.over_types(_behind(n.G_queued, n.G_first, S.Zero, (1, l, r1)), *_ahead),
            "In steady state, and if N attempts suffice, the next driver's type has the same law.",
        ),
        Rule(
            f(*_own, z),
            n.over_types(
                (f(*_ahead, z) - _empty) * n.A(*_ahead, *_own, z)
                + _empty * n.B(z) * n.A_first(*_ahead, *_own, z),
                *_ahead,
            )
            / z,
            "In steady state, and if N attempts suffice, a step of the recurrence (3.2) keeps f(z).",
        ),
    ),
)
"""The paper's model, in which only the next driver can use a lag, and no attempt follows attempt N."""

SHORTHAND = (
    n.equation(n.u_bar(i, k, r), u(i, k, r) - n.Delta(r)),
    n.equation(n.pi_bar(i, k, r), n.pi(i, k, r) * p(i, k, r) * p(r)),
    n.equation(n.f_bar(i, k, r), f(i, k, r, 0) / (n.pi(i, k, r) * p(i, k, r) * p(r))),
    n.equation(n.v(i, l, r0, j, k, r), u(j, k, r) - u(i, l, r0) + n.Delta(r0)),
    n.equation(n.hat(t), n.maximum(t, 0)),
    n.equation(n.check(t), n.maximum(-t, 0)),
    n.equation(n.chi(*_ahead, *_own), n.G_behind(*_ahead, *_own, 0)),
    n.equation(n.phi(*_ahead, *_own), n.G_first(*_ahead, *_own, 0)),
    n.equation(n.psi(*_ahead, *_own), n.G_queued(*_ahead, *_own, 0)),
    n.equation(
        n.c(k, r0, r),
        Sum(
            p(r0)
            * p(i, l, r0)
            * exp(-q * (u(i, l, r0) + n.hat(n.v(i, l, r0, 1, k, r))))
            * Product(1 - n.E(exp(-q * n.T(m, r0))), (m, 2, i - 1)),
            (i, 2, n.N),
            (l, 1, M),
        ),
    ),
)
"""The letters that the paper defines in terms of others. A claim or a file may define them in its own way."""
