"""The queue without Assumption 1: a finite system, although the lag is continuous."""

from random import Random

from page import Page, require, require_equal
from sympy import Dummy, Matrix, Rational, S, Symbol, exp, eye, integrate, ones, zeros

from symgap import Profile, Scenario, solve
from symgap.symbolic import Delta, attempt, lam, q, s, u, y, z
from symgap.symbolic.streams.poisson import Poisson

page = Page(__file__, "The queue without Assumption 1")
random = Random(1)

page.say("""A driver is given a lag $y$, and his first gap is $u$. If $u < y$, the gap *fits*, and he merges
at once. Under Assumption 1 he then leaves the lag $u - \\Delta$. With full reuse he *passes on* $y -
\\Delta$. Idling shortens a lag by an exponential time, so the lags that he passes on are no longer a discrete
set.""")
page.say("""The paper's system (3.8) still holds, with a measure on the lag for the row $f(z)$, and operators
on functions of the lag for the matrices. Let $\\Lambda$ be the operator of idling, so that $A^* = \\Lambda
A$. At $s = \\lambda (1 - B(z))$,""")
page.typeset(r"z f = h A, \qquad h = f + d, \qquad d = f(0) \, (B \Lambda - I).")
page.say("""Here $h$ is the lag with which a service starts. This page reduces the system to one of finite
size, with no approximation.""")

page.section("Two parts")
page.say("""A driver whose gap does not fit either finds the road clear up to it, or fails. These are the
*outcomes* of his first attempt, and what follows an outcome does not depend on $y$. So those drivers make a
part $UV$ of low rank, where $U$ leads from the lag to the outcome, and $V$ from there to the next lag. The
others make a part $W$:""")
page.typeset(
    r"A = UV + W, \qquad (Wg)(y) = \sum_{m,\, r:\; u_{(1,m,r)} < y} p_r \, p_{(1,m,r)} \,"
    r" e^{-s \Delta_r} g(y - \Delta_r)."
)
page.say("""Each use of $W$ shortens the lag by a merging time, and no lag exceeds the longest $u - \\Delta$.
So $W^{k+1} = 0$, where the *depth* $k$ is the most drivers in a row who can pass on a lag. Under (4.15) it is
0.""")

page.section("Three functions in each cell")
page.say("""Cut the lags into *cells* at the first gaps, and at each lag that is passed on as an earlier cut.
Within a cell the same gaps fit, and each merging time moves the whole cell into one other cell. For a gap
that does not fit, the success and the failure of Lemma 1 are combinations of $e^{qy}$ and $e^{-sy}$:""")
stream = Poisson(q)
success, failure = attempt.queued_attempt(stream, y, u - y)
require_equal(failure, stream.passage() * (exp(-s * y) - success * exp(-s * u)))
page.show("S", success)
page.typeset(r"F = \frac{q}{q + s} \big( e^{-sy} - e^{-su} S \big)")
page.say("""With the constant 1, these are three functions $g(y) = e^{ay}$ in each cell. A merging time only
multiplies each by $e^{-a\\Delta}$. Idling for a time $X$ takes a lag $y$ above $b$ to""")
a, b, x = Symbol("a", positive=True), Symbol("b"), Dummy()
idled = integrate(lam * exp(-lam * x) * exp(a * (y - x)), (x, 0, y - b))
closed = (exp(a * y) - exp(-lam * (y - b)) * exp(a * b)) * attempt.idling(a, lam)
require_equal(idled, closed)
require_equal(exp(a * attempt.lag_left(y, Delta)), exp(-a * Delta) * exp(a * y))
page.typeset(
    r"\mathrm{E}[g(y - X);\, y - X > b] ="
    r" \frac{\lambda}{\lambda + a} \big( g(y) - e^{-\lambda (y - b)} g(b) \big)."
)
page.say("""So a measure on the lag need only be known through the expectations of these functions in each
cell, and idling asks for those of $e^{-\\lambda y}$ too. For $a = -\\lambda$ the formula reads 0/0, and its
limit has the factor $y - b$. That is why $e^{-sy}$ is kept as a power series in $s - \\lambda$, which loses
one order each time that the queue idles.""")
require_equal(closed.limit(a, -lam), lam * (y - b) * exp(-lam * y))

page.section("A system in the outcomes")
page.say("""Let $x(z) = hU/z$, a row over the outcomes. Then $f = xV + hW/z$, and so $h\\,(I - W/z) = xV + d$.
The inverse of $I - W/z$ is a finite sum. Multiplying by it and by $U$ gives""")
page.typeset(
    r"x \Big( zI - \sum_{j=0}^{k} z^{-j} K_j \Big) = d \sum_{j=0}^{k} z^{-j} W^j U, \qquad K_j = V W^j U."
)


def random_matrix(rows, columns, has_entry=lambda i, j: True):
    return Matrix(rows, columns, lambda i, j: Rational(random.randint(1, 9), 40) if has_entry(i, j) else 0)


# Six lags in rising order, of which W drops at least two places.
depth, point = 2, Rational(2, 3)
U, V, W = random_matrix(6, 2), random_matrix(2, 6), random_matrix(6, 6, lambda i, j: j <= i - 2)
A, d = U * V + W, random_matrix(1, 6)
require((W ** (depth + 1)).is_zero_matrix and not (W**depth).is_zero_matrix, "the depth is 2")
f = d * A * (point * eye(6) - A).inv()
summed = sum(((W / point) ** j * U for j in range(depth + 1)), zeros(6, 2))
outcomes = d * summed * (point * eye(2) - V * summed).inv()
require(outcomes == (f + d) * U / point, "the small system gives x")

page.say("""The queue length has $X(z) = f \\mathbf{1} = xV\\mathbf{1} + hW\\mathbf{1}/z$. To get the last
term, passing on is counted as one more outcome, whose column in $U$ is $W\\mathbf{1}$ and whose row in $V$ is
0. The solver has one such outcome for each profile, so that it can tell their times apart.""")
passes = (f + d) * W * ones(6, 1) / point
require(f * ones(6, 1) == outcomes * V * ones(6, 1) + passes, "X(z) has these two terms")

page.say("""The [delay and the sojourn time](delay_and_sojourn.md) need powers of $A$. The columns $M = (U,
WU, \\dots, W^k U)$ have $AM = MK$ for the block companion matrix""")
page.typeset(
    r"K = \begin{pmatrix} K_0 & \cdots & K_{k-1} & K_k \\"
    r" I & & & 0 \\ & \ddots & & \vdots \\ & & I & 0 \end{pmatrix},"
)
page.say("so the formulas of that page hold with this $K$.")
columns = Matrix.hstack(*(W**j * U for j in range(depth + 1)))
require(A * columns == columns * Matrix.vstack(V * columns, eye(6)[:4, :]), "A acts as the companion matrix")

page.section("Finitely many unknowns")
page.say("""The right-hand side needs the measure $f(0)$. Split $f$ by the number $j$ of drivers in a row who
have passed on the lag:""")
page.typeset(
    r"f = \sum_{j=0}^{k} f_j, \qquad f_0 = xV, \qquad"
    r" z f_{j+1} = \big( f_j + f_j(0) \, (B \Lambda - I) \big) W."
)
page.say("""Idling never lengthens a lag, so the sum ends at $k$. Each step divides by $z$ once, and so
$f_j(0)$ needs only the Taylor coefficients $x_0, \\dots, x_j$ of $x$. Hence $f(0)$ is a linear function of
the *boundary vector* $c = (x_0, \\dots, x_k)$.""")
idling, platoon = random_matrix(6, 6, lambda i, j: j <= i), (z + 2 * z**2) / 3
of_z = V + z * random_matrix(2, 6), W + z * random_matrix(6, 6, lambda i, j: j <= i - 2)
boundary = sum((z**n * random_matrix(1, 2) for n in range(depth + 1)), zeros(1, 2))


def started(lags):
    return lags + lags.subs(z, 0) * (platoon * idling - eye(6))


def departed(row):
    parts = [(row * of_z[0]).expand()]
    for _ in range(depth):
        parts.append((started(parts[-1]) * of_z[1] / z).expand())
    return sum(parts, zeros(1, 6))


row = boundary + z ** (depth + 1) * random_matrix(1, 2)
f = departed(row)
require((z * f - z * row * of_z[0] - started(f) * of_z[1]).expand().is_zero_matrix, "the parts add up to f")
require(f.subs(z, 0) == departed(boundary).subs(z, 0), "f(0) needs no later coefficient")
require(f.subs(z, 0) != departed(boundary.subs(z**depth, 0)).subs(z, 0), "f(0) needs the last one")
page.say("""The system now reads $xT = cR$, with known matrices $T(z)$ and $R(z)$. Since $x = cRT^{-1}$ is
analytic in the unit disk and starts with the coefficients in $c$, for each $j \\le k$""")
page.typeset(r"\oint \frac{cRT^{-1} - x_0 - x_1 z - \dots - x_j z^j}{z^{j+1}} \, dz = 0")
page.say("""on any circle in the disk. With a circle round all roots of $\\det T$ but $z = 1$, these equations
and $X(1) = 1$ determine $c$. The script checks the algebra of the last two sections exactly, on random
rational matrices with six lags, two outcomes and a depth of 2.""")

page.section("An example")
page.say("""Cars ($u = 4$ s, 70%) and trucks ($u = 11$ s) both merge in 3 s, at a major flow of 600 veh/h. A
truck leaves 8 s, which cars pass on as 5 s and then as 2 s, so $k = 2$. A queue that never empties has only
the lags 1, 2, 5 and 8, and $d = 0$. With $\\pi$ the stationary vector of $\\sum_j K_j(0)$, scaled so that it
sums to 1 with passing on, its mean service time is $-\\pi \\sum_j K_j'(0)$, added over the other outcomes.
That gives the capacity of `symgap solve` to 30 digits, in veh/h:""")
stream, lags, drivers = Poisson(Rational(1, 6)), [1, 2, 5, 8], {4: Rational(7, 10), 11: Rational(3, 10)}
U, V, W, merged = zeros(4, 5), zeros(5, 4), zeros(4, 4), attempt.merging(S(3))
for n, (gap, share) in enumerate(drivers.items()):
    accepted, rejected = attempt.retry(stream, S(gap))
    V[2 * n : 2 * n + 2, lags.index(gap - 3)] = merged * Matrix([1, accepted * attempt.repeated(rejected)])
    for i, lag in enumerate(lags):
        if gap < lag:
            W[i, lags.index(lag - 3)] = U[i, 4] = share * merged
        else:
            U[i, 2 * n : 2 * n + 2] = share * Matrix([attempt.queued_attempt(stream, S(lag), S(gap - lag))])
kernel = V * (eye(4) + W + W**2) * U
system = (kernel.xreplace({s: 0}).evalf(50) - eye(5)).T.as_mutable()
system[0, :] = ones(1, 5)
mean = -system.LUsolve(eye(5)[:, 0]).T * kernel.diff(s).xreplace({s: 0}).evalf(50) * Matrix([1, 1, 1, 1, 0])
profiles = [Profile(share=share, merging_time=3, critical_gaps=gap) for gap, share in drivers.items()]
solved = solve(Scenario(600, profiles, reuse="full"), digits=35).capacity
require(abs(solved * mean[0] / 3600 - 1) < Rational(1, 10**30), "the solver agrees")
page.show("C", (3600 / mean[0]).evalf(30))

page.section("Other major streams")
page.say("""For a [stream with phases](../docs/streams.md), a lag goes with the phase at its end. Neither
passing on nor idling moves that end, so $W$ and $\\Lambda$ leave the phase as it is, until the lag runs out.
The function $e^{qy}$ becomes the matrix $e^{-D_0 y}$, each outcome is split by phase, and all the steps stay
the same.""")

page.write()
