"""The moments of the queue length: for any N, M and R, and for one gap from the recurrence (3.2)."""

from page import Page, require, require_proved
from sympy import Add, binomial, factor, solve, symbols
from sympy.functions.combinatorial.numbers import stirling

from symgap import derive, load, symbolic
from symgap import solve as solve_scenario
from symgap.symbolic import Delta, Model, lam, q, s, u, z

page = Page(__file__, "Moments of the queue length")

page.section("Any N, M and R")
page.say("""Under (4.15) the kernel is $U V$, with two columns in $U$ ([rank_two](rank_two.md)). Multiplied
by $U$, system (3.8) becomes $x(z) Y(z) = \\kappa \\omega$, with a 2 × 2 matrix $Y$. Differentiate $n$
times at $z = 1$. By Leibniz' rule, that gives the derivative $x^{[n]}$ times $Y^{[0]}$ in terms of lower
ones.""")
page.say("""But $Y^{[0]} = I - K(0)$ is singular. Times the projector $\\Pi$, both sides of the system vanish
at $z = 1$, so that part can be divided by $z - 1$. This gives a system with the matrix $\\hat{Y}$, which a
stable queue makes invertible. It is the line for $x^{[n]}$ below, and it serves for every order.""")
page.formula(derive("queue_at_departure.variance", general=True))

page.say("""For Example 1, with $N = 10$ and a minor flow of 300 veh/h, these lines agree with `symgap
solve` to 20 digits. The solver finds $c$ from the roots of (3.8), and takes moments from power series.""")
scenario = load("example1").updated({"model.attempts": 10, "minor.flow": 300})
queue = solve_scenario(scenario, digits=20).queue_at_departure
for statistic, left in {"mean": r"\mathrm{E}[X]", "variance": r"\mathrm{Var}[X]"}.items():
    value = derive(f"queue_at_departure.{statistic}", general=True).evaluate(scenario, digits=20)
    require(str(value) == str(getattr(queue, statistic)), f"the {statistic} agrees with the solver")
    page.show(left, value)

page.section("One gap")
model = Model(q, lam, z, Model.one_gap().drivers, assume_reuse_condition=True)

page.say("""With one gap and single arrivals, (3.2) says that the next queue is $X - 1 + A$ if $X \\ge 1$,
and $A^*$ if $X = 0$. The arrivals $A$ and $A^*$ are independent of $X$. Their factorial moments are
$\\lambda^k g_k$ and $\\lambda^k h_k$, where $g_k$ and $h_k$ are the moments of the service time of a driver
who has queued, and of one who has not.""")
g, h, m = ([1, *symbols(f"{letter}_1:4")] for letter in "ghm")
empty = symbols("P_0")


def arrivals(service, order):
    return Add(*(stirling(order, k) * lam**k * service[k] for k in range(order + 1)))


def waiting(order):
    """E[(X − 1)^order; X ≥ 1], in the raw moments m of X."""
    return (
        Add(*(binomial(order, k) * m[k] * (-1) ** (order - k) for k in range(order + 1)))
        - (-1) ** order * empty
    )


page.say("""In steady state both queues have the same moments $m_k$. The highest drops out of each equation,
so the first three give $P_0 = \\mathrm{P}(X = 0)$, $m_1$ and $m_2$ in turn.""")
solved = {}
for order, unknown in enumerate([empty, m[1], m[2]], 1):
    after = Add(*(binomial(order, k) * waiting(k) * arrivals(g, order - k) for k in range(order + 1)))
    balance = (after + empty * arrivals(h, order) - m[order]).expand()
    (solved[unknown],) = solve(balance, unknown)
    page.show({1: "P_0", 2: "m_1", 3: "m_2"}[order], factor(solved[unknown]))

page.say("""Now take $g_k$ from Lemma 1 and $h_k$ from Theorem 1. The $h_k$ give way to the moments $a_k$ of
a service with no lag, and the results are short.""")
values = {}
for names, transform in ((g, symbolic.service_transform), (h, symbolic.first_service_transform)):
    total = Add(*(transform(model, kind, u - Delta) for kind in model.types))
    values |= {names[k]: (-1) ** k * total.diff(s, k, simplify=False).subs(s, 0) for k in (1, 2, 3)}
for unknown, formula in solved.items():
    values[unknown] = formula.xreplace(values)
for statistic, value in {"mean": values[m[1]], "variance": values[m[2]] - values[m[1]] ** 2}.items():
    require_proved(f"queue_at_departure.{statistic}", value)
    page.formula(derive(f"queue_at_departure.{statistic}"))

page.write()
