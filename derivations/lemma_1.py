"""Lemma 1 from its integrals, and Theorem 1's kernel."""

from page import Page, require_equal
from sympy import Add, Mul, Symbol, exp, factor_terms, integrate, oo

from symgap import symbolic
from symgap.symbolic import Model, attempt, lam, q, s, u, y
from symgap.symbolic.calculus import by_exponent
from symgap.symbolic.streams.poisson import Poisson

page = Page(__file__, "Lemma 1 and Theorem 1 from their integrals")
t, x, lag = Symbol("t", positive=True), Symbol("x", positive=True), Symbol("ubar", positive=True)


def integral(integrand, variable, low, high):
    """Term by term, since sympy takes seconds to notice that these are sums of exponentials."""
    terms = by_exponent(integrand, variable).items()
    return Add(*(c * integrate(exp(a * variable), (variable, low, high), conds="none") for a, c in terms))


page.say("""A driver with critical gap $u$ knows that the road is clear for a lag $y \\le u$. The next major
vehicle comes an exponential time $t$ after that. The attempt succeeds if $t \\ge u - y$. Otherwise it ends
when that vehicle passes, at $y + t$.""")
success = integral(q * exp(-q * t), t, u - y, oo)
failure = q * exp(-s * y) * integral(exp(-(s + q) * t), t, 0, u - y)
for integrated, factor in zip((success, failure), attempt.queued_attempt(Poisson(q), y, u - y), strict=True):
    require_equal(integrated, factor)
success, failure = exp(-q * (u - y)), exp(-s * y) * q / (s + q) * (1 - exp(-(s + q) * (u - y)))
page.show(r"S(u, y) = \int_{u-y}^\infty q e^{-qt} \, dt", success)
page.show(r"F(u, y) = \int_0^{u-y} q e^{-qt} e^{-s(y+t)} \, dt", failure)

page.say("""For $y > u$ the attempt is certain: $S = 1$ and $F = 0$. Later attempts have no lag, and are
independent. So a service that ends in type $(j, l, r)$ is $j - 1$ failures, a success and the merging time.
This is Lemma 1, here checked for every type with $N = 3$, $M = 2$ and $R = 2$:""")
page.typeset(
    r"\tilde G_{(j,l,r)}(s, y) = p_r \prod_{i<j} \Big( \sum_k p_{(i,k,r)} F(u_{(i,k,r)}, y_i) \Big) \,"
    r" p_{(j,l,r)} S(u_{(j,l,r)}, y_j) \, e^{-s \Delta_r}, \qquad y_1 = y, \quad y_2 = y_3 = \dots = 0"
)
model = Model.general(3, 2, 2, last_attempt_repeats=False, assume_reuse_condition=True)


def assembled(kind, first_success, first_failure):
    driver, gap, probability = model.choice(kind)
    failures = [
        Add(*(p * (first_failure if i == 1 else failure.subs(y, 0)).subs(u, g) for g, p in driver.choices(i)))
        for i in range(1, kind.attempt)
    ]
    last = (first_success if kind.attempt == 1 else success.subs(y, 0)).subs(u, gap)
    return driver.share * Mul(*failures) * probability * last * exp(-s * driver.merging_time)


for kind in model.types:
    require_equal(assembled(kind, success, failure), symbolic.service_transform(model, kind))

page.say("""A driver who finds no queue arrives an exponential time $x$ after the one before has left a lag
$\\bar u$, and has the lag $\\max(\\bar u - x, 0)$. Only the first attempt notices, so the bracket of (4.7)
is Lemma 1 with $S$ and $F$ of that attempt averaged over $x$. For $\\bar u \\le u$:""")


def averaged(factor, start):
    """Over the arrivals after `start`, which is when the lag has run down to the gap."""
    during = integral(lam * exp(-lam * x) * factor.subs(y, lag - x), x, start, lag)
    return during + exp(-lam * lag) * factor.subs(y, 0)


first_success, first_failure = attempt.exceptional_attempt(Poisson(q), lam, u, lag, u - lag)
require_equal(averaged(success, 0), first_success)
require_equal(averaged(failure, 0), first_failure)
page.show("S^*(u, \\bar u)", factor_terms(first_success))
page.show("F^*(u, \\bar u)", factor_terms(first_failure))

page.say("""For $\\bar u > u$, an arrival before $x = \\bar u - u$ merges at once. After that the
exponential time starts afresh, with the lag $u$:""")
waits = exp(-lam * (lag - u))
covered_success, covered_failure = attempt.exceptional_attempt(Poisson(q), lam, u, lag, 0)
require_equal(1 - waits + averaged(success, lag - u), covered_success)
require_equal(averaged(failure, lag - u), covered_failure)
require_equal(averaged(success, lag - u), waits * first_success.subs(lag, u))
require_equal(averaged(failure, lag - u), waits * first_failure.subs(lag, u))
page.typeset(
    r"S^*(u, \bar u) = 1 - e^{-\lambda(\bar u - u)} \big(1 - S^*(u, u)\big), \qquad"
    r" F^*(u, \bar u) = e^{-\lambda(\bar u - u)} F^*(u, u)"
)

page.say("""The driver before leaves no queue with probability $\\bar f$, which gives Theorem 1's kernel,
with $\\tilde G^*$ for Lemma 1 in $S^*$ and $F^*$. It is checked behind a driver of type $(2, 1, 2)$.""")
page.typeset(r"(1 - \bar f) \, \tilde G_{(j,l,r)}(s, \bar u) + \bar f \, \tilde G^*_{(j,l,r)}(s, \bar u)")
before = (2, 1, 2)
empty = symbolic.empty_given_type(before)
for kind in [(1, 2, 1), (2, 1, 1)]:
    kind = model.types[model.types.index(kind)]
    queued = assembled(kind, success, failure).subs(y, model.lag(before))
    first = assembled(kind, first_success, first_failure).subs(lag, model.lag(before))
    require_equal((1 - empty) * queued + empty * first, symbolic.service_kernel(model, before, kind))

page.write()
