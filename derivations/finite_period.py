"""The queue over a finite period: system (3.8) with one more transform variable, and its inversion."""

from mpmath import MPContext
from page import Page, require, require_equal
from sympy import I, Rational, S, Symbol, exp, lambdify, pi, simplify, symbols

from symgap import load, solve
from symgap.symbolic import Delta, attempt, lam, s, y, z
from symgap.symbolic.streams.poisson import Poisson

page = Page(__file__, "A finite period")
theta, empty = Symbol("theta"), Symbol("f_0")
mu = lam + theta

page.say("""At time 0 the major stream is in its steady state, there is no lag, and $n_0$ vehicles wait.
Platoons arrive at the rate $\\lambda$, and their size has the generating function $B(z)$. This page finds the
queue at a time $t$, and the times of a vehicle that arrives at $t$, as Laplace transforms over $t$ in the
variable $\\theta$. Nothing in it needs a stable queue. The algebra is checked for single vehicles and one
type, against classical results and against the solver.""")

page.section("The departures")
page.say("""Let departure $n$ happen at $t_n$ and leave $X_n$ vehicles behind. The row $f(z)$ has an entry for
each type of the vehicle that leaves:""")
page.typeset(r"f(z) = \sum_{n \ge 1} \mathrm{E}\big[ e^{-\theta t_n} z^{X_n} ; \text{type} \big].")
page.say("""A service of length $G$ multiplies a term by $e^{-\\theta G}$, and its arrivals multiply it by
$e^{-\\lambda (1 - B(z)) G}$. So the paper's matrix $A$ is taken at $s = \\theta + \\lambda (1 - B(z))$. An
idle time $x$ has the discounted density $\\lambda e^{-\\mu x}$, where $\\mu = \\lambda + \\theta$. That is
$\\lambda / \\mu$ times the density of an idle time of rate $\\mu$. So let $A^*$ be Theorem 1's matrix with
$\\mu$ for $\\lambda$, and let $a(s)$ be the row of a service with no lag, at a random moment of the stream.
Since $\\lambda B(z) / \\mu = 1 - s / \\mu$, one step from each departure to the next gives""")
page.typeset(
    r"f(z) \, (zI - A) = f(0) \big( (1 - s/\mu) A^* - A \big) + b, \qquad"
    r" b = \begin{cases} z^{n_0} a(s) & n_0 > 0, \\ (1 - s/\mu) \, a(s) & n_0 = 0. \end{cases}"
)
along_z = theta + lam * (1 - z)
require_equal(1 - along_z / mu, lam * z / mu)


def right_side(queued, exceptional, first):
    return empty * ((1 - s / mu) * exceptional - queued) + first


page.say("""This is system (3.8) with one more term, and [its reduction](rank_two.md) to the outcomes of a
first attempt stays the same, as does that for [full reuse](full_reuse.md). For $\\mathrm{Re}\\, \\theta > 0$
the rows of $A$ sum to less than 1 in modulus on $|z| = 1$. By Rouché's theorem all the roots of $\\det(zI -
A)$ then lie strictly inside the disk. There are as many as unknowns, so $f(0)$ follows from $f$ being
analytic, with no condition at $z = 1$.""")

page.section("The queue")
page.say("""$P(z, t) = \\mathrm{E}[z^{X(t)}]$ changes by arrivals at the rate $\\lambda (B(z) - 1) P$. A
departure that leaves $X$ behind adds $z^X - z^{X+1}$. With $P(z, 0) = z^{n_0}$, its transform is""")
page.typeset(r"\hat P(z, \theta) = \frac{z^{n_0} + (1 - z) f(z) \mathbf{1}}{\theta + \lambda (1 - B(z))}.")


def queue_transform(queued, exceptional, lone, backlog):
    first = lone * (z**backlog if backlog else 1 - s / mu)
    source = right_side(queued, exceptional, first).subs(s, along_z)
    return source, (z**backlog + (1 - z) * source / (z - queued.subs(s, along_z))) / along_z


page.say("""For exponential services of rate $\\nu$, with the root $\\zeta$, this is Bailey's formula for the
M/M/1 queue (J. Roy. Statist. Soc. B 16, 1954):""")
page.typeset(
    r"\hat P = \frac{z^{n_0 + 1} - (1 - z) \, \zeta^{n_0 + 1} / (1 - \zeta)}"
    r"{(\lambda + \nu + \theta) z - \nu - \lambda z^2}."
)
nu, root = symbols("nu zeta")
service, with_root = nu / (nu + s), {theta: nu / root - nu - lam * (1 - root)}
for backlog in range(3):
    source, transform = (x.subs(with_root) for x in queue_transform(service, service, service, backlog))
    source = source.subs(z, root)
    bailey = z ** (backlog + 1) - (1 - z) * root ** (backlog + 1) / (1 - root)
    bailey /= ((mu + nu) * z - nu - lam * z**2).subs(with_root)
    require_equal(transform.subs(empty, simplify(-source.subs(empty, 0) / source.diff(empty))), bailey)

page.section("The times")
page.say("""Here $s$ is free, and marks the sojourn time. The leader of a platoon starts his service when the
vehicle before him leaves, or at once if that has already left. Let the row $\\sigma$ be the transform over
$t$ of $\\mathrm{E}[e^{-s \\cdot \\text{sojourn}}; \\text{type}]$, for a leader who would arrive at $t$. The
last vehicle of his platoon has $\\sigma B(A) A^{-1}$. Subtracting the exponential time to the next platoon,
as in [the steady state](delay_and_sojourn.md), gives""")
page.typeset(
    r"\sigma \big( (\mu - s) I - \lambda B(A) \big) = f(0) \big( (1 - s/\mu) A^* - A \big) +"
    r" \begin{cases} a(s) A^{n_0} & n_0 > 0, \\ (1 - s/\mu) \, a(s) & n_0 = 0. \end{cases}"
)
page.say("""Each follower adds a factor $A$. The system is empty at $t$ with a probability whose transform is
$\\hat p_0 = (f(0) \\mathbf{1} + [n_0 = 0]) / \\mu$. With one type and $A^* = a = A$, the leader's delay
$\\sigma / A$ is the solution of Takács's equation for the work in an M/G/1 queue:""")
page.typeset(r"\frac{\sigma}{A} = \frac{A^{n_0} - s \hat p_0}{\theta - s + \lambda (1 - A)}.")


def sojourn_transform(queued, exceptional, lone, backlog):
    first = lone * (queued**backlog if backlog else 1 - s / mu)
    return right_side(queued, exceptional, first) / (mu - s - lam * queued)


A = Symbol("A")
for backlog in range(3):
    takacs = (A**backlog - s * (empty + int(not backlog)) / mu) / (theta - s + lam * (1 - A))
    require_equal(sojourn_transform(A, A, A, backlog) / A, takacs)
page.say("""Arrivals come at a constant rate, so the vehicles of a period of length $T$ have the average over
$t$. So has the queue at an arbitrary time. The transform of that average at $T$ is the one above, divided by
$\\theta T$.""")

page.section("The inversion")
page.say("""Take a span $P > T$ and a damping $D$. For a real function $g$ with the transform $\\hat g$,
Poisson's summation formula at $\\theta_k = (D + 2 \\pi i k)/P$ gives""")
page.typeset(
    r"\frac{1}{P} \sum_{k=-\infty}^{\infty} \hat g(\theta_k) \, e^{\theta_k T}"
    r" = g(T) + e^{-D} g(T + P) + e^{-2D} g(T + 2P) + \dots"
)
page.say("""The sum is cut off by a smooth filter, so that $n$ terms see $g$ only in a window round $T$, of a
width in proportion to $P/n$. Where $g$ is smooth over the whole span, Euler's method of averaging the partial
sums needs half as many, and the solver tries that first. For one gap of 6.2 s, a merging time of 3.3 s, flows
of 600 and 550 veh/h and a quarter of an hour, the script builds $A$, $A^*$ and $a$ from Lemma 1, finds the
root by iteration, and sums 60 terms. The means agree with `symgap solve` to 8 digits:""")
stream, gap, merging = Poisson(Rational(1, 6)), Rational(31, 5), Rational(33, 10)
accepted, rejected = attempt.retry(stream, gap)
success, failure = attempt.queued_attempt(stream, y, gap - y)
from_lag = (attempt.merging(merging) * (success + failure * accepted * attempt.repeated(rejected))).expand()
lag, idled = gap - merging, S.Zero
for term in from_lag.args:
    exponent = simplify(term.diff(y) / term)
    run_down = exp(-mu * lag) * term.subs(y, 0)
    idled += attempt.idling(exponent, mu) * (term.subs(y, lag) - run_down) + run_down
kernel = from_lag.subs(y, lag), idled, from_lag.subs(y, 0)

mp = MPContext()
mp.dps = 30
source, queue = queue_transform(*kernel, 0)
image, source, queue, sojourn = (
    lambdify(
        (theta, empty, point), x.subs(lam, Rational(550, 3600)), [{"exp": mp.exp, "mpf": mp.mpf}], cse=True
    )
    for point, x in (
        (z, kernel[0].subs(s, along_z)),
        (z, source),
        (z, queue),
        (s, sojourn_transform(*kernel, 0)),
    )
)


def means(at):
    """The transforms of the mean queue, and of the mean sojourn time averaged over the period."""
    inside = mp.mpf(0)
    for _ in range(40):
        inside = image(at, 0, inside)
    inside = mp.findroot(lambda x: image(at, 0, x) - x, (inside, inside * 1.001))
    boundary = source(at, 0, inside) / (source(at, 0, inside) - source(at, 1, inside))
    length, time = (
        mp.diff(lambda x: queue(at, boundary, x), 1),
        mp.diff(lambda x: sojourn(at, boundary, x), 0),
    )
    return mp.matrix([length, -time / (900 * at)])


total = mp.zeros(2, 1)
for k in range(60):
    at = (26 + 2j * mp.pi * k) / 1800
    total += means(at) * mp.exp(900 * at - 36 * mp.mpf(k / 60) ** 8) * (2 if k else 1) / 1800
solved = solve(load("one_gap").updated({"minor.flow": 550, "model.period": 900}), digits=8)
for found, value in zip(total, (solved.queue_at_end.mean, solved.sojourn_time.mean), strict=True):
    require(mp.nstr(found.real, 8, strip_zeros=False) == str(value), "the solver agrees")
page.typeset(
    rf"\mathrm{{E}}[X(T)] = {solved.queue_at_end.mean}, \qquad"
    rf" \text{{mean sojourn time}} = {solved.sojourn_time.mean} \text{{ s}}."
)

page.section("The ripple")
page.say("""With no major flow every service takes exactly $\\Delta$, and the root solves $z = e^{-s
\\Delta}$. That equation does not change if $2 \\pi i / \\Delta$ is added to $\\theta$. So each singularity of
$\\hat g$ near $\\theta = 0$ comes back at every multiple of that frequency, and $g$ has a *ripple* of period
$\\Delta$. Its terms lie near $k = P/\\Delta$. Two sums that stop short of them agree, and are both wrong.""")
fixed = attempt.merging(Delta).subs(s, along_z)
require_equal(simplify(fixed.subs(theta, theta + 2 * pi * I / Delta) / fixed), S.One)
page.say("""With a major flow, only a share $p$ of the services is fixed, and the ripple dies about as
$p^{T/\\Delta}$. The solver tests this. Take a rate $\\gamma$ and a radius $R \\ge 1$, and suppose that on the
line""")
page.typeset(r"\mathrm{Re}\, s = -\gamma - \lambda (B(R) - 1)")
page.say("""the eigenvalues of $A(s)$ are below $R$ in modulus from some frequency on, and that the retries
have no pole to the right of it. Then no root meets the circle $|z| = R$ at those frequencies while
$\\mathrm{Re}\\, \\theta \\ge -\\gamma$, and $\\hat g$ is analytic there. Moving the line of the inversion to
$-\\gamma$ shows that they add only about $R^{n_0} e^{-\\gamma T}$ to $g(T)$. A radius above 1 credits the
idle times, which end a run of fixed services. The line is scanned at finitely many points, so this is a test
and not a proof.""")
page.say("""If the test fails, the ripple is measured from a band of terms round its frequency. If it is too
large, the sum goes past it. A kink or a jump of $g$ near $T$ then slows the sum down, and a window to one
side of $T$ avoids it. [A finite period](../docs/period.md#accuracy) says what that means for the digits.""")

page.write()
