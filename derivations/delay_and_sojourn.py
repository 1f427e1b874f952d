"""The transforms of the delay and the sojourn time, which the paper does not give."""

from random import Random
from types import SimpleNamespace

from page import Page, require, require_equal, require_proved
from sympy import Add, Matrix, Rational, exp, eye, integrate, ones, symbols

from symgap import symbolic
from symgap.queueing import transforms
from symgap.symbolic import Delta, Model, lam, q, s, u, z

page = Page(__file__, "The delay and the sojourn time")

page.say("""A vehicle's *delay* runs from its arrival until it is at the front of the queue, and its *sojourn
time* until it has merged. The first vehicle of a platoon is its *leader*. Vectors are rows over the types
$J$, and $A(s)$ and $A^*(s)$ are the service transforms of Lemma 1 and Theorem 1.""")

page.section("Within a platoon")
page.say("""Let $S(s)$ be the transform of a leader's sojourn time, by the type in which it ends. Each
follower starts when the vehicle ahead has merged, so vehicle $m$ has $S A^{m-1}$. The last vehicle has""")
page.typeset(r"L(s) = \sum_m \mathrm{P}(B = m) \, S A^{m-1}, \qquad \text{so that} \quad L A = S \, B(A).")

page.section("From one platoon to the next")
page.say("""The next leader arrives a time $X$ after this platoon, where $X$ is exponential with rate
$\\lambda$. If the last vehicle stays for $t > X$, the leader waits for $t - X$, and""")
t, x, rate = symbols("t x a", positive=True)
waits = lam * (exp(-s * t) - exp(-lam * t)) / (lam - s)
# With a for λ − s, sympy need not set the case s = λ apart.
integral = integrate((lam * exp(-lam * x - s * (t - x))).subs(s, lam - rate).expand(), (x, 0, t))
require_equal(integral, waits.subs(s, lam - rate))
page.show(r"\mathrm{E}[e^{-s(t - X)};\, X < t]", waits)
page.say("""He is then served as one who has queued. Otherwise, with probability $e^{-\\lambda t}$, he finds
no queue. The idle time has no memory, so Theorem 1 applies. Averaging over $t$ gives""")
page.typeset(r"S(s) = \frac{L(s) - L(\lambda)}{1 - s/\lambda} \, A(s) + L(\lambda) \, A^*(s).")
page.say("""$L(\\lambda)$ is the probability that a platoon leaves no queue behind. Only its last vehicle can
do that, and one departure in $\\mathrm{E}[B]$ is a last one, so $L(\\lambda) = \\mathrm{E}[B] f(0)$.
Hence""")
page.typeset(
    r"S \, \big( (1 - s/\lambda) I - B(A) \big) = \mathrm{E}[B] \, f(0) \big( (1 - s/\lambda) A^* - A \big)."
)

page.section("An arbitrary vehicle")
page.say("""It is vehicle $m$ of its platoon with probability $\\mathrm{P}(B \\ge m) / \\mathrm{E}[B]$. A
follower's delay is the sojourn time of the vehicle ahead, and a leader's is $t - X$ or 0. So""")
page.typeset(
    r"\mathrm{E}[B] \, \mathrm{E}[e^{-s \cdot \text{sojourn}}]"
    r" = \sum_{m \ge 1} \mathrm{P}(B \ge m) \, S A^{m-1} \mathbf{1},"
)
page.typeset(
    r"\mathrm{E}[B] \, \mathrm{E}[e^{-s \cdot \text{delay}}]"
    r" = \Big( \frac{L(s) - L(\lambda)}{1 - s/\lambda} + L(\lambda)"
    r" + \sum_{m \ge 2} \mathrm{P}(B \ge m) \, S A^{m-2} \Big) \mathbf{1}."
)


def by_type(queued, first, empty, sizes, no_arrival):
    """The sojourn time and the delay, as this page gives them. `sizes[m − 1]` is P(B = m)."""
    size, mean = queued.rows, sum(m * p for m, p in enumerate(sizes, 1))
    zero, tails = 0 * queued, [sum(sizes[m:]) for m in range(len(sizes))]
    to_last = sum((p * queued**m for m, p in enumerate(sizes)), zero)
    leader = mean * empty * (no_arrival * first - queued) * (no_arrival * eye(size) - to_last * queued).inv()
    sojourn = leader * sum((p * queued**m for m, p in enumerate(tails)), zero)
    followers = leader * sum((p * queued**m for m, p in enumerate(tails[1:])), zero)
    delay = (leader * to_last - mean * empty) / no_arrival + mean * empty + followers
    return [(row * ones(size, 1))[0] / mean for row in (sojourn, delay)]


page.section("In the size of the kernel")
page.say("""With $A = UV$ and $A^* = U^* V$, the right-hand side ends in $V$, and so does $S$. Put $S =
\\mathrm{E}[B] \\, \\sigma V$ and $K = VU$. Then $V A^m = K^m V$, and""")
page.typeset(r"\sigma \, \big( (1 - s/\lambda) I - B(K) \big) = f(0) \big( (1 - s/\lambda) U^* - U \big).")
page.say("""With $Q = \\sum_{m \\ge 2} \\mathrm{P}(B \\ge m) K^{m-2}$, the sums become $B(K) = K - K (I - K)
Q$ and""")
page.typeset(r"\mathrm{E}[e^{-s \cdot \text{sojourn}}] = (\sigma + \sigma Q K) \, V \mathbf{1},")
page.typeset(
    r"\mathrm{E}[e^{-s \cdot \text{delay}}] = \frac{(\sigma - \sigma Q + \sigma Q K) V \mathbf{1} - P_0}"
    r"{1 - s/\lambda} + P_0 + \sigma Q V \mathbf{1}, \qquad P_0 = f(0) \mathbf{1}."
)
page.say("""These are the functions in `symgap/queueing/transforms.py`, which `solve` and `derive` both use.
The script checks that they equal the forms above exactly, on random rational matrices with five types and
three outcomes, for platoons of up to four vehicles.""")
random = Random(1)


def matrix(rows, columns):
    return Matrix(rows, columns, lambda *_: Rational(random.randint(1, 999), 5000))


for largest in range(1, 5):
    U, first_U, V, empty, weights = matrix(5, 3), matrix(5, 3), matrix(3, 5), matrix(1, 5), matrix(1, largest)
    sizes, no_arrival = list(weights / sum(weights)), Rational(3, 7)
    queue = SimpleNamespace(
        s=1 - no_arrival,
        arrival_rate=1,
        empty_probability=sum(empty),
        identity=eye(3),
        kernel=V * U,
        source=empty * (no_arrival * first_U - U),
        completed=lambda row, _profile=None, V=V: sum(row * V),
        solved=lambda row, system: row * system.inv(),
        followers=lambda K, sizes=sizes: sum((sum(sizes[m + 1 :]) * K**m for m in range(len(sizes))), 0 * K),
    )
    expected = by_type(U * V, first_U * V, empty, sizes, no_arrival)
    require([transforms.sojourn_time(queue), transforms.delay(queue)] == expected, "the two forms agree")

page.section("Two classical checks")
page.say("""With one type, single arrivals and no exceptional service, $P_0 = 1 - \\rho$, and the delay is
that of Pollaczek and Khinchine:""")
G, H, rho, empty = symbols("G H rho P_0")
one = ones(1, 1)
classical = (1 - rho) * s / (s - lam * (1 - G))
require_equal(by_type(G * one, G * one, (1 - rho) * one, [1], 1 - s / lam)[1], classical)
page.show(r"\mathrm{E}[e^{-s \cdot \text{delay}}]", classical)

page.say("""With single arrivals, those left behind at a departure are the ones who came during that vehicle's
sojourn. So its transform at $s = \\lambda (1 - z)$ must be the paper's $X(z)$. With one gap, it is
identically the function that `symgap derive` takes from (3.8).""")
model = Model(q, lam, z, Model.one_gap().drivers, assume_reuse_condition=True)
queued, first = (
    Add(*(transform(model, kind, u - Delta) for kind in model.types))
    for transform in (symbolic.service_transform, symbolic.first_service_transform)
)
g, h = (-transform.diff(s).subs(s, 0) for transform in (queued, first))
sojourn = by_type(G * one, H * one, empty * one, [1], 1 - s / lam)[0]
sojourn = sojourn.xreplace({G: queued, H: first, empty: (1 - lam * g) / (1 - lam * g + lam * h)})
require_proved("queue_at_departure.transform", sojourn.subs(s, lam * (1 - z)))

page.write()
