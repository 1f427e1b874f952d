"""Harders, Cowan, Tanner, Adams, the M/G2/1 queue, and inconsistent and consistent drivers."""

from page import Page, require_equal, require_proved
from sympy import Add, Rational, S, exp, factor, symbols

from symgap import Profile, Scenario, load, symbolic
from symgap.symbolic import Delta, Model, lam, parameter, q, s, u, z
from symgap.symbolic.symbols import phi, t_m

page = Page(__file__, "The classical cases")
model = Model(q, lam, z, Model.one_gap().drivers, assume_reuse_condition=True)

page.section("Harders")
page.say("""With one gap $u$ and one merging time $\\Delta$, a major headway lets $n$ or more drivers
through if it lasts $u + (n - 1)\\Delta$. Summing those chances over $n$, for $q$ headways a second, gives
Harders' formula. It is 1 over the mean of Lemma 1 at the lag $u - \\Delta$ that every driver leaves.""")
harders = q * exp(-q * u) / (1 - exp(-q * Delta))
require_equal(harders * symbolic.service_moment(model, 1, u - Delta), 1)
require_proved("capacity", harders)
page.show("C", harders)

page.section("Cowan and Tanner")
page.say("""In Cowan's M3 stream, a share $1 - \\varphi$ of the headways last exactly $t_m$. The others last
an exponential time longer, whose rate $\\gamma$ makes the mean headway $1/q$. So a headway outlasts $t > t_m$
with probability $\\varphi e^{-\\gamma (t - t_m)}$, and Harders' sum is still geometric.""")
rate = phi * q / (1 - q * t_m)
require_equal(t_m + phi / rate, 1 / q)
cowan = q * phi * exp(-rate * (u - t_m)) / (1 - exp(-rate * Delta))
require_proved("capacity", cowan, free="t_m,phi")
gamma = symbols("gamma")
page.show("C", q * phi * exp(-gamma * (u - t_m)) / (1 - exp(-gamma * Delta)))
page.show(r"\gamma", rate)
page.say("""Tanner's stream is the one with $\\varphi = 1 - q t_m$, and so with $\\gamma = q$.""")
tanner = cowan.subs(phi, 1 - q * t_m)
bunched = load("one_gap").updated({"major.minimum_headway": 2, "major.free_share": "tanner"})
require_proved("capacity", tanner, scenario=bunched, free="q,u,Delta,t_m")
page.show("C", tanner)

page.section("Adams")
page.say("""A driver who arrives alone has no lag. The mean of Lemma 1 at $y = 0$, less the merging time, is
Adams' delay.""")
adams = (exp(q * u) - 1 - q * u) / q
require_equal(symbolic.service_moment(model, 1, S.Zero) - Delta, adams)
page.show(r"\mathrm{E}[G \mid y = 0] - \Delta", adams)

page.section("M/G2/1")
page.say("""All types leave the same lag, so service times are independent. Their transform is $G$ for a
driver who has queued, and $H$ for one who has not. Summed over the types, (3.8) is the one equation $X(z)(z
- G) = X(0)(zH - G)$ at $s = \\lambda(1 - z)$. With means $g$ and $h$, $X(1) = 1$ gives $X(0)$. This is the
queue with an exceptional first service, and `symgap derive` gives the same function.""")
queued, first = (
    Add(*(transform(model, kind, u - Delta) for kind in model.types))
    for transform in (symbolic.service_transform, symbolic.first_service_transform)
)
G, H, g, h = symbols("G H g h")
pgf = (1 - lam * g) / (1 - lam * g + lam * h) * (z * H - G) / (z - G)
values = {g: -queued.diff(s).subs(s, 0), h: -first.diff(s).subs(s, 0)}
values |= {G: queued.subs(s, lam * (1 - z)), H: first.subs(s, lam * (1 - z))}
require_proved("queue_at_departure.transform", pgf.xreplace(values))
page.show("X(z)", pgf)

page.section("The mean time until a driver starts to merge")
page.say("""By Little's law, the mean sojourn time is $X'(1)/\\lambda$. Without the merging time, it is what
the traffic literature often calls the delay. With $Y = e^{qu}/q$:""")
Y = symbols("Y")
waiting = (adams + lam * Y * (1 - exp(-q * Delta) * (1 + q * Delta)) / q) / (
    1 - lam * Y * (1 - exp(-q * Delta))
)
require_proved("sojourn_time", waiting.subs(Y, exp(q * u) / q) + Delta)
page.show(r"\mathrm{E}[S] - \Delta", waiting)
page.say("""For $\\lambda \\to 0$ this is Adams' delay, and its denominator is 1 less the saturation.""")
require_equal(waiting.subs(lam, 0), adams)
require_equal(exp(q * u) / q * (1 - exp(-q * Delta)), 1 / harders)

page.section("Inconsistent and consistent drivers")
page.say("""Let the critical gap $T$ be $u_1$ with probability 1/3 and $u_2$ otherwise, within (4.15). An
inconsistent driver draws it at every attempt, which is one profile with two gaps. A consistent driver draws
it once, which is two profiles with one gap each. Harders' $e^{-qu}$ becomes a mean in the one case, and a
harmonic mean in the other:""")
chances = [Rational(1, 3), Rational(2, 3)]


def mean_exponential(rate, names):
    return Add(*(p * exp(rate * parameter(name)) for p, name in zip(chances, names, strict=True)))


one_profile = Scenario(600, Profile(merging_time=3, critical_gaps=[5, 6], probabilities=chances))
gaps = ["u_1_1_1", "u_1_2_1"]
inconsistent = q * mean_exponential(-q, gaps) / (1 - exp(-q * Delta))
require_proved("capacity", inconsistent, scenario=one_profile, free=["q", "Delta", *gaps])

profiles = [
    Profile(merging_time=3, critical_gaps=gap, share=p) for gap, p in zip([5, 6], chances, strict=True)
]
gaps = ["u_1_1_1", "u_1_1_2"]
consistent = q / mean_exponential(q, gaps) / (1 - exp(-q * Delta))
require_proved("capacity", consistent, scenario=Scenario(600, profiles), free=["q", "Delta", *gaps])
page.typeset(
    r"C_\text{inconsistent} = \frac{q \, \mathrm{E}[e^{-qT}]}{1 - e^{-q\Delta}}, \qquad"
    r" C_\text{consistent} = \frac{q}{\mathrm{E}[e^{qT}] \, (1 - e^{-q\Delta})}"
)

page.say("""Inconsistency raises the capacity, since a driver with a long gap does not keep it. With $p =
\\mathrm{P}(T = u_1)$ and $x = e^{q(u_1 - u_2)}$, the ratio of the two is""")
p, x = symbols("p x", positive=True)
excess = factor((p / x + 1 - p) * (p * x + 1 - p) - 1)
ratio = inconsistent.xreplace({parameter("u_1_2_1"): parameter("u_1_1_2")}) / consistent
require_equal(ratio, 1 + excess.subs({p: chances[0], x: exp(q * (parameter(gaps[0]) - parameter(gaps[1])))}))
require_equal(excess, p * (1 - p) * (x - 1) ** 2 / x)
page.typeset(r"1 + \frac{p (1 - p) (x - 1)^2}{x} \ge 1")

page.write()
