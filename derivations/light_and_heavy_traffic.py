"""Capacity as a series in small q, and the heavy-traffic limit of (1 − ρ)X."""

from page import Page, require, require_equal
from sympy import Add, Matrix, Rational, exp, factor, factorial, series, symbols

from symgap import Platoon, Profile, Scenario, derive, load, solve, symbolic
from symgap.symbolic import Delta, q, s, u

page = Page(__file__, "Light and heavy traffic")

page.section("Capacity in a light major flow")
page.say("""With one gap, the capacity starts at $1/\\Delta$, and each major vehicle at first costs a time
$u - \\Delta/2$. Siegloch's $e^{-q(u - \\Delta/2)}/\\Delta$ shares these two terms, and not the third.""")
capacity = derive("capacity")
expansion = series(capacity.expression, q, 0, 3).removeO()
terms = [factor(expansion.coeff(q, k)) for k in range(3)]
require_equal(terms[1], -(u - Delta / 2) / Delta)
page.show("C + O(q^3)", Add(*(term * q**k for k, term in enumerate(terms))))
siegloch = series(exp(-q * (u - Delta / 2)) / Delta, q, 0, 3).removeO()
require_equal(siegloch - expansion, Delta * q**2 / 24)
page.show(r"C_\text{Siegloch} - C + O(q^3)", Delta * q**2 / 24)

page.say("""For Example 1 with $N = 3$ and any impatience $\\alpha$, the closed form expands in the same
way. Impatience first shows in the term in $q^2$, since it takes a second major vehicle to notice it.""")
capacity = derive("capacity", scenario=load("example1").updated({"model.attempts": 3}), free="q,alpha")
alpha = capacity.parameters[1]
known = {}
for symbol, definition in [
    *((p.symbol, p.definition) for p in capacity.parts),
    ("1/C", q / capacity.compact),
]:
    known[symbol] = series(definition.xreplace(known), q, 0, 4).removeO().expand()
expansion = series(q / known["1/C"], q, 0, 3).removeO().expand()
require(not expansion.coeff(q, 1).has(alpha) and expansion.coeff(q, 2).has(alpha), "α enters at q²")
small = Rational(1, 10**10)
error = capacity.evaluate(q=small, alpha="0.9", digits=50) - expansion.subs(
    {q: small, alpha: Rational(9, 10)}
)
require(abs(error) < 100 * small**3, "the remainder is of order q³")
page.show("C + O(q^3)", expansion.collect(q))

page.section("The queue near saturation")
page.say("""Let $\\kappa(s) = 1 - g s + \\kappa_2 s^2/2 + \\dots$ be the eigenvalue of $A(s)$ that is 1 at
$s = 0$. With one gap it is the transform of a queued service, and $\\kappa_2$ is its second moment. Near $z
= 1$, (3.8) makes $X(z)$ a constant times $(z - 1)/(z - \\kappa(\\lambda(1 - B(z))))$. Put $\\rho = 1 -
\\epsilon$ and $z = e^{-\\epsilon t}$, with $b_1 = \\mathrm{E}[B]$ and $b_2 = \\mathrm{E}[B(B - 1)]$, and
let $\\epsilon \\to 0$.""")
epsilon, t, g, kappa_2, b_1, b_2 = symbols("epsilon t g kappa_2 b_1 b_2", positive=True)
step = -epsilon * t + (epsilon * t) ** 2 / 2
rate = -(1 - epsilon) / (g * b_1) * (b_1 * step + b_2 * step**2 / 2)
denominator = (step + g * rate - kappa_2 * rate**2 / 2).expand()
require(denominator.coeff(epsilon, 1) == 0, "the first order cancels")
mean = (kappa_2 / g**2 + b_2 / b_1) / 2
require_equal(-t / denominator.coeff(epsilon, 2), 1 / (1 + mean * t))
page.say("""The transform tends to $1/(1 + m t)$, so $(1 - \\rho) X$ tends to an exponential law with
mean""")
page.show("m", mean)

page.say("""As a check, take cars and trucks, whose service times are dependent, in platoons of 1 or 3. Here
$g$ and $\\kappa_2$ come from perturbing the full matrix $A(s)$. At $\\rho = 1 - 10^{-20}$, the first two
moments of $(1 - \\rho) X$ from `symgap derive` are $k! \\, m^k$ to 15 digits, with""")
profiles = [
    Profile(merging_time=4, critical_gaps=6, share=0.9),
    Profile(merging_time=5, critical_gaps=9, share=0.1),
]
scenario = Scenario(500, profiles, platoon=Platoon(sizes=[1, 3]))
kernel = symbolic.service_matrix(symbolic.from_scenario(scenario))
A_0, A_1, A_2 = (m.xreplace({s: 0}).evalf(60) for m in (kernel, -kernel.diff(s), kernel.diff(s).diff(s)))
ones, identity = Matrix.ones(kernel.rows, 1), Matrix.eye(kernel.rows)
stationary = ones.T * (identity - A_0 + ones * ones.T).inv()
values = {g: (stationary * A_1 * ones)[0], b_1: 2, b_2: 3}
correction = (identity - A_0 + ones * stationary).inv() * A_1 * ones - values[g] * ones
values[kappa_2] = (stationary * (A_2 * ones + 2 * A_1 * correction))[0]
slack, limit = Rational(1, 10**20), mean.subs(values)
for k in (1, 2):
    moment = derive("queue_at_departure", moment=k, scenario=scenario).evaluate(
        lam=(1 - slack) / (2 * values[g]), digits=20
    )
    require(abs(slack**k * moment / (factorial(k) * limit**k) - 1) < Rational(1, 10**15), f"moment {k}")
page.show("m", limit.evalf(15))
solved = solve(scenario.updated({"minor.flow": 100}), digits=20).queue_at_departure.heavy_traffic_limit
require(abs(solved / limit - 1) < Rational(1, 10**18), "the quantity heavy_traffic_limit")
page.say("""That is the quantity `queue_at_departure.heavy_traffic_limit`. There $\\kappa_2/g^2$ is
$1 + c^2$, where $c^2 g^2$ is the variance that each service adds to a long row of them.""")

page.write()
