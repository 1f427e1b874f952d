"""The variance and third moment of the service time, in the one-gap model."""

from page import Page, require_equal, require_proved
from sympy import Add, binomial, exp, symbols

from symgap import derive, symbolic
from symgap.symbolic import Delta, Model, lam, q, s, u, z

page = Page(__file__, "Variance and third moment of the service time")
model = Model(q, lam, z, Model.one_gap().drivers, assume_reuse_condition=True)

page.section("A driver who has queued")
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
    page.typeset(derive(f"saturated_service_time.{statistic}").latex())

page.section("An arbitrary driver")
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
    page.typeset(derive(f"service_time.{statistic}").latex())

page.write()
