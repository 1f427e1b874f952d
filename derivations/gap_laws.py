"""A continuous law of the critical gap: where the kinks are, and why Gauss nodes between them converge."""

from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from page import Page, require, require_equal
from sympy import Function, Rational, Symbol

from symgap import Profile, Scenario, solve
from symgap.symbolic import Delta, attempt, q, u, y
from symgap.symbolic.streams.poisson import Poisson

page = Page(__file__, "A law of the critical gap is a list of nodes with weights")

page.say("""Let the first gap have the density $p$ between two ends. The lag is then continuous, and the
paper's matrix $A(s)$ becomes a map. It takes a function $H$ of the lag that a driver leaves to a function of
the lag $y$ that he was given. For one profile and a Poisson stream,""")
page.typeset(
    r"(AH)(y) = e^{-s\Delta} \int_{u > y} p(u) \big( S(u, y) \, H(u - \Delta) + F(u, y) \, (RH)(u) \big) du"
    r" + e^{-s\Delta} \int_{u \le y} p(u) \, H(\ell) \, du"
)
page.say("""Here $\\ell$ is $u - \\Delta$ under Assumption 1, and $y - \\Delta$ with full reuse. $RH$ is the
transform of the retries, times $H$ at the lag that they leave. It depends on $u$ only for consistent drivers.
$S$ and $F$ are Lemma 1's success and failure of the first attempt:""")
stream = Poisson(q)
success, failure = attempt.queued_attempt(stream, y, u - y)
page.show("S(u, y)", success)
page.show("F(u, y)", failure)

page.section("Rank two, and a part that runs down")
page.say("""Take a *threshold* $T$ that no lag exceeds. The road either stays clear up to there, or the
attempt fails before:""")
threshold = Symbol("T", positive=True)
clear, early = attempt.queued_attempt(stream, y, threshold - y)
late_success, late_failure = attempt.queued_attempt(stream, threshold, u - threshold)
require_equal(success, clear * late_success)
require_equal(failure, early + clear * late_failure)
page.typeset(r"S(u, y) = S(T, y) \, S(u, T), \qquad F(u, y) = F(T, y) + S(T, y) \, F(u, T)")
page.say("""These are identities, and so hold for $u < y$ too, where they are no longer probabilities. Let the
first integral run over all gaps. It is then a combination of the two functions $S(T, y)$ and $F(T, y)$, which
is a product $UV$ [of rank two](rank_two.md). What is left, $W$, is an integral over $u \\le y$: the drivers
whose gap fits, less the terms that were added for them.""")
page.say("""$W$ needs $H$ only at lags up to $y - \\Delta$, since a consistent driver's gaps never grow. The
retries of an inconsistent driver can leave any lag, but they are the same for every $u$, and so add just one
column to $U$. So $W^{k+1} = 0$ once $k \\Delta$ passes the longest lag. That is the form $A = UV + W$ which
the queue with [full reuse](full_reuse.md) has, and the same solver takes it.""")

page.section("The cuts")
page.say("""The limit $u = y$ gives $AH$ a kink at each end of a law, and at each listed gap. If $H$ has a
kink at $c$, then $AH$ has one at each lag from which a driver can leave $c$. That is $\\Delta + c$, and for a
consistent driver with the impatience $\\alpha$, after $i$ failures,""")
alpha, c, i = Symbol("alpha", positive=True), Symbol("c", positive=True), Symbol("i", integer=True)
cut = Delta + c / alpha**i
require_equal(attempt.lag_left(attempt.impatient_gap(cut, Delta, alpha, i + 1), Delta), c)
page.show("y", cut)
page.say("""Each step moves a kink up by at least $\\Delta$, so there are finitely many below the longest lag.
These *cuts* divide the lags into *cells*. Within a cell, the densities and all functions of the lag are
analytic, and a polynomial through $n$ Gauss nodes has an error that falls geometrically in $n$. The law is
cut at the same places. An integral up to a node $y$ takes the whole weights $w_j$ of the cells below, and in
its own cell $[a, b]$ the weights""")
page.typeset(r"w_j(y) = p(u_j) \int_a^y L_j(u) \, du")
page.say("""where $L_j$ is the Lagrange polynomial of the node $u_j$. Some are negative. But the weights of
$u \\le y$ and of $u > y$ still sum to 1, and interpolation keeps a constant. So the nodes make a model of
their own, in which no probability is lost, and the cancellations at $s = 0$ stay exact.""")

RATE, MERGING, LOW, HIGH = 1 / 6, 3, 4, 10


def capacity(cuts: list[float], count: int) -> float:
    """In veh/h, by dense matrices, for inconsistent drivers with a uniform law, under Assumption 1."""
    points, weights = legendre.leggauss(count)
    lagrange = np.linalg.inv(legendre.legvander(points, count - 1))
    cells = list(pairwise(cuts))
    gaps = np.concatenate([(a + b) / 2 + (b - a) / 2 * points for a, b in cells])
    whole = np.concatenate([(b - a) / 2 * weights for a, b in cells]) / (HIGH - LOW)
    lags, integrals = gaps - MERGING, legendre.legint(lagrange, lbnd=-1)
    fitting = np.hstack(
        [
            (b - a) / 2 * legendre.legval(np.clip((2 * lags - a - b) / (b - a), -1, 1), integrals).T
            for a, b in cells
        ]
    ) / (HIGH - LOW)
    at_once = fitting + (whole - fitting) * np.exp(-RATE * (gaps - lags[:, None]))
    retry, fails = whole * np.exp(-RATE * gaps), 1 - at_once.sum(axis=1)
    system = (at_once + np.outer(fails, retry / retry.sum()) - np.eye(len(gaps))).T
    system[0] = 1
    shares = np.linalg.solve(system, np.eye(len(gaps))[0])
    # A driver's time and the lag that he leaves add up to the lag that he found, 1/q for each failure, and
    # what he gives up of a lag that his gap fits in. The lags cancel in the steady state.
    given_up = (fitting * (lags[:, None] - gaps)).sum(axis=1)
    return 3600 / (shares @ (fails / retry.sum() / RATE - given_up))


law = {"law": "uniform", "minimum": LOW, "maximum": HIGH}
exact = solve(Scenario(600, Profile(merging_time=MERGING, critical_gaps=law))).capacity
errors = {n: [abs(capacity(x, n) / float(exact) - 1) for x in ([4, 10], [4, 7, 10])] for n in (2, 4, 6, 12)}
require(errors[12][1] < 1e-13 and errors[12][0] > 1e-8, "the cut at 7 makes the dense method converge")
page.say(f"""For example, take inconsistent drivers with a law uniform on $[4, 10]$, $\\Delta = 3$ and 600
veh/h, under Assumption 1. The lags have a cut at 4, which a gap of 7 leaves. `solve` gives a capacity of
{exact} veh/h. A few lines with dense matrices, in this script, have these relative errors:""")
rows = [
    f"| {n} | " + " | ".join(f"{x:.0e}" if x > 1e-13 else "below 1e-13" for x in errors[n]) + " |"
    for n in errors
]
page.table(["| nodes in a cell | the law in one cell | cut at 7 |", "|---|---|---|", *rows])

page.section("Many retries")
page.say("""A consistent driver whose gap has shrunk to $u$ goes on just as one who started at $u$. Let $M$
take a function $G$ of the gap through one failed retry, whose transform is $F_1(u)$. Then""")
page.typeset(r"(M^n G)(u) = F_n(u) \, G\big(\Delta + \alpha^n (u - \Delta)\big), \qquad F_{2n} = M^n F_n")
page.say("""and the sum over $2n$ retries comes from that over $n$, with one interpolation:""")
page.typeset(r"1 + M + \dots + M^{2n - 1} = (1 + M^n)(1 + M + \dots + M^{n - 1})")
F, G = Function("F"), Function("G")


def shrunk(function, times):
    return function.subs(u, attempt.impatient_gap(u, Delta, Rational(9, 10), times + 1)).expand()


total, failures = G(u), F(u)
for n in (1, 2):
    total, failures = total + failures * shrunk(total, n), failures * shrunk(failures, n)
one_by_one = G(u)
for _ in range(3):
    one_by_one = G(u) + F(u) * shrunk(one_by_one, 1)
require_equal(total, one_by_one)
page.say("""So $N$ attempts cost about $\\log_2 N$ steps. That matters for an impatience near 1, which has
both many attempts and many cuts.""")

page.write()
