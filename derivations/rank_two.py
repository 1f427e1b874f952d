"""The rank-2 factorisation under (4.15), and from it the capacity for any N, M and R."""

from page import Page, require, require_equal, require_proved
from sympy import Add, Matrix, Rational, Symbol, exp

from symgap import load, symbolic
from symgap.symbolic import Delta, Model, attempt, q, s, u, y
from symgap.symbolic.calculus import by_exponent
from symgap.symbolic.streams.poisson import Poisson

page = Page(__file__, "The kernel has rank 2, so capacity has a closed form")

page.say("""Under (4.15) no lag $y$ exceeds a first gap, so each max in Lemma 1 is $u - y$. The lag enters
through the first attempt alone, whose success and failure are combinations of $e^{qy}$ and $e^{-sy}$:""")
success, failure = attempt.queued_attempt(Poisson(q), y, u - y)
terms = by_exponent(failure, y)
require(set(terms) == {q, -s}, "a failure has two exponentials")
page.show("S", success)
page.show("F", terms[-s] * exp(-s * y) + terms[q] * exp(q * y))

page.say("""So $A(s) = U V$, where the row of $U$ for a type with lag $\\bar u$ is $(e^{q \\bar u}, e^{-s
\\bar u})$, and $V$ has two rows, whatever $N$, $M$ and $R$ are. This is checked on all 144 entries for $N =
3$, $M = 2$ and $R = 2$. The eigenvalues of $A$ other than 0 are those of the 2 × 2 matrix $K = V U$, so the
queue has at most one root in the unit disk besides 0 and 1.""")
model = Model.general(3, 2, 2, assume_reuse_condition=True)
for kind in model.types:
    # The rows of U differ in y alone, so one symbolic y covers a whole column of A.
    require(set(by_exponent(symbolic.service_transform(model, kind), y)) <= {q, -s}, f"column {kind} of A")

page.say("""If no driver's gaps change from one attempt to the next, the first row of $V$ is $s/q$ times the
second. Then the rank is 1, and that root is 0.""")
model = Model.general(2, 1, 2, assume_reuse_condition=True)
model = model.given(u_2_1_1=model.drivers[0].gaps[0][0], u_2_1_2=model.drivers[1].gaps[0][0])
for r in (1, 2):
    rows = by_exponent(Add(*(symbolic.service_transform(model, (i, 1, r)) for i in (1, 2))), y)
    require_equal(rows[q], s / q * rows[-s])

page.say("""At $s = 0$ the second function is 1, and all that a saturated queue remembers is $w =
\\mathrm{E}[e^{qY}]$. Two facts about a single attempt now give the capacity. First, a success leaves the
lag $u - \\Delta$, and the gap drops out of""")
require_equal(success * exp(q * (u - Delta)), exp(q * y - q * Delta))
page.show(r"S \, e^{q(u - \Delta)}", exp(q * y) * exp(-q * Delta))
page.say("""Second, take the mean time that an attempt uses, add the lag that it leaves, and subtract the
lag that it found. That is its chance of failure over $q$:""")
duration = -(failure + success * attempt.merging(Delta)).diff(s).subs(s, 0)
require_equal(duration + success * (u - Delta) - y, (1 - success) / q)
page.typeset(
    r"-\frac{d}{ds}\big(F + S e^{-s\Delta}\big)\Big|_{s=0} + S \, (u - \Delta) - y = \frac{1 - S}{q}"
)

page.say("""Let $\\theta_{i,r} = \\sum_k p_{(i,k,r)} e^{-q u_{(i,k,r)}}$. A first attempt succeeds with
probability $w \\theta_{1,r}$. If it fails, the mean number of further attempts, which is also the mean
number of failures in all, is""")
page.typeset(
    r"n_r = \sum_{j \ge 2} \prod_{i=2}^{j-1} (1 - \theta_{i,r}), \qquad"
    r" \theta_{i,r} = \theta_{N,r} \text{ for } i > N"
)
page.say("""Summing the first fact over a driver's attempts gives one linear equation for $w$. Summing the
second, the lags cancel in steady state, so $g$ is the mean number of failures over $q$:""")
page.typeset(
    r"w = \sum_r p_r e^{-q\Delta_r} \big( w + (1 - w\theta_{1,r}) \, n_r \big), \qquad"
    r" C = \frac{q}{\sum_r p_r (1 - w\theta_{1,r}) \, n_r}"
)


def capacity(model):
    w, gain, failures = Symbol("w"), 0, 0
    for driver in model.drivers:
        first, *later = (
            Add(*(p * exp(-model.q * gap) for gap, p in driver.choices(i + 1)))
            for i in range(len(driver.gaps))
        )
        retries = 1 / later[-1]
        for theta in reversed(later[:-1]):
            retries = 1 + (1 - theta) * retries
        gain += driver.share * exp(-model.q * driver.merging_time) * (w + (1 - w * first) * retries)
        failures += driver.share * (1 - w * first) * retries
    return model.q / failures.subs(w, gain.subs(w, 0) / (1 - gain.diff(w)))


page.say("""For Example 1 with $N = 3$, this is identically what `symgap derive` gives with $q$, $\\alpha$
and $p_1$ free. It also agrees to 40 digits with the stationary vector of the full 12 × 12 matrix, in
veh/h:""")
scenario, free = load("example1").updated({"model.attempts": 3}), ["q", "alpha", "p_1"]
require_proved("capacity", capacity(symbolic.from_scenario(scenario, free)), scenario=scenario, free=free)
model = symbolic.from_scenario(scenario)
kernel = symbolic.service_matrix(model)
system = (kernel.xreplace({s: 0}).evalf(50) - Matrix.eye(12)).T.as_mutable()
system[0, :] = Matrix.ones(1, 12)
mean = (
    system.LUsolve(Matrix.eye(12)[:, 0]).T * -kernel.diff(s).xreplace({s: 0}).evalf(50) * Matrix.ones(12, 1)
)
require(abs(capacity(model).evalf(50) * mean[0] - 1) < Rational(1, 10**40), "the full matrix agrees")
page.show("C", (3600 * capacity(model)).evalf(30))

page.write()
