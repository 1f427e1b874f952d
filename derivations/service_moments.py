"""The moments of the service time: for any N, M and R, and then written out for one gap."""

from mpmath import mp
from page import Page, require, require_equal, require_proved
from sympy import Add, Float, Matrix, binomial, exp, eye, lambdify, ones, symbols

from symgap import derive, load, symbolic
from symgap.symbolic import Delta, Model, lam, q, s, u, z

page = Page(__file__, "Moments of the service time")

page.section("Any N, M and R")
page.say("""Under (4.15) a lag $y$ multiplies the chance of every first gap by $e^{qy}$, and delays a first
failure by $y$ ([rank_two](rank_two.md)). So a driver needs only two things from the one ahead: the mean $w$
of $e^{qy}$, and the transform $L$ of the lag. The probabilities of the types are linear in $w$, and $w$ is a
mean over the types. That is one linear equation, and the rest are sums.""")
transform = derive("saturated_service_time.transform", general=True)
page.formula(transform)

page.say("""Every line is a product or a quotient of transforms. Leibniz' rule turns a product into a binomial
sum of moments, and a quotient into a recurrence in the order. So the same number of lines gives any
moment.""")
third = derive("saturated_service_time", moment=3, general=True)
page.formula(third)

page.say("""As a check, take Example 1 with $N = 3$, and the paper's own 12 × 12 matrix of Lemma 1. Its
stationary row at $s = 0$ weighs the types, and mpmath differentiates the result. Both formulas agree with
that to 30 digits.""")
scenario = load("example1").updated({"model.attempts": 3})
paper = symbolic.from_scenario(scenario)
lemma_1 = Matrix(
    [
        [symbolic.service_transform(paper, kind, paper.lag(ahead)) for kind in paper.types]
        for ahead in paper.types
    ]
)
size = len(paper.types)
weights = (eye(size) - lemma_1.subs(s, 0).evalf(50) + ones(size)).T.LUsolve(ones(size, 1))
mixture = lambdify(s, (weights.T * lemma_1 * ones(size, 1))[0], "mpmath", cse=True)
with mp.workdps(50):
    at_one, third_moment = mixture(mp.mpf(1)), -mp.diff(mixture, 0, 3)
for left, value, expected in [
    (r"\tilde G(1)", transform.evaluate(scenario, s=1, digits=32), at_one),
    (r"\mathrm{E}[G^3]", third.evaluate(scenario, digits=32), third_moment),
]:
    require(abs(value / Float(expected, 50) - 1) < 1e-30, f"{left} agrees with the full matrix")
    page.show(left, value.evalf(30))

model = Model(q, lam, z, Model.one_gap().drivers, assume_reuse_condition=True)
page.section("One gap: a driver who has queued")
page.say("""With one gap, he always has the lag $u - \\Delta$. Lemma 1, summed over all attempts, is""")
top, bottom = (s * exp(-(s + q) * time) + q * exp(-(s + q) * u) for time in (Delta, 0))
require_equal(
    top / bottom, Add(*(symbolic.service_transform(model, kind, u - Delta) for kind in model.types))
)
page.show(r"\tilde G(s)", top / bottom)

page.say("""Multiply out the denominator and differentiate $k$ times at $s = 0$. By Leibniz' rule, each raw
moment $g_k$ then follows from the lower ones.""")


def derivative(transform, order):
    return (-1) ** order * transform.diff(s, order, simplify=False).subs(s, 0)


g = [1]
for k in range(1, 4):
    lower = Add(*(binomial(k, j) * g[j] * derivative(bottom, k - j) for j in range(k)))
    g.append((derivative(top, k) - lower) / derivative(bottom, 0))
for statistic, value in {"variance": g[2] - g[1] ** 2, "moment_3": g[3]}.items():
    require_proved(f"saturated_service_time.{statistic}", value)
    page.formula(derive(f"saturated_service_time.{statistic}"))

page.section("One gap: an arbitrary driver")
page.say("""With probability $P_0$ he finds no queue, and then his moments $h_k$ are those of the bracket of
(4.7). The road is busy for a share $1 - P_0$ of the time, and that is $\\lambda$ times the mean service
time. So""")
G, H = symbols("g_1 h_1")
empty = (1 - lam * G) / (1 - lam * G + lam * H)
require_equal(1 - empty, lam * ((1 - empty) * G + empty * H))
page.show(r"\mathrm{E}[G^k] = (1 - P_0) g_k + P_0 h_k, \qquad P_0", empty)

first = Add(*(symbolic.first_service_transform(model, kind, u - Delta) for kind in model.types))
h = [derivative(first, k) for k in range(4)]
empty = empty.xreplace({G: g[1], H: h[1]})
moments = [(1 - empty) * g[k] + empty * h[k] for k in range(4)]
page.say("""These reduce to the following, in which $a_k$ are the moments of a service with no lag, and $P_0
= (1 - \\rho)/w$.""")
for statistic, value in {"variance": moments[2] - moments[1] ** 2, "moment_3": moments[3]}.items():
    require_proved(f"service_time.{statistic}", value)
    page.formula(derive(f"service_time.{statistic}"))

page.write()
