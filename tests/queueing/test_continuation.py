"""Logarithms and fractional powers follow the transform's continuation, or are refused."""

import pytest
from sympy import I, Piecewise, Rational, Symbol, exp, expand, lambdify, log, sqrt, symbols

from symgap import InputError, LimitError
from symgap.numeric.decimals import decimal_string
from symgap.queueing import derive_queue, solve_queue
from symgap.symbolic import lam, s, z
from tests.support import agree, mp

third = Rational(1, 3)
WOUND = 9 * exp(-s / 2) / 10 + sqrt(exp(-20 * s) / (1 + 2 * s)) / 10


@pytest.mark.parametrize("options", [{}, {"prove": True}, {"arithmetic": "mpmath"}], ids=str)
def test_a_delay_under_a_root(options):
    queue = solve_queue(WOUND, rate="1/2", **options).queue_at_departure
    assert decimal_string(queue.pmf(10)) == "0.0312292756220227"


def cubic_root(x):
    return mp.fprod((1 - x / root) ** -0.5 for root in mp.polyroots([1, 9, 14, 1]))


@pytest.mark.parametrize(
    ("typed", "continuation"),
    [
        (sqrt(exp(-20 * s) / (1 + 2 * s)), lambda x: mp.exp(-10 * x) / mp.sqrt(1 + 2 * x)),
        ((exp(-6 * s) / (1 + s)) ** 0.5, lambda x: mp.exp(-3 * x) / mp.sqrt(1 + x)),
        (exp(-6 * s) ** sqrt(2), lambda x: mp.exp(-6 * mp.sqrt(2) * x)),
        (((1 + s) ** -7) ** third, lambda x: (1 + x) ** (mp.mpf(-7) / 3)),
        (1 / sqrt(expand((1 + s) ** 5 * (1 + 2 * s))), lambda x: (1 + x) ** -2.5 / mp.sqrt(1 + 2 * x)),
        (1 / sqrt(s**3 + 9 * s**2 + 14 * s + 1), cubic_root),
        (1 / (1 + log(exp(3 * s) * (1 + s) ** 4)), lambda x: 1 / (1 + 3 * x + 4 * mp.log(1 + x))),
        (sqrt(expand((1 + 3 * exp(-s / 2)) ** 2)) / 4, lambda x: (1 + 3 * mp.exp(-x / 2)) / 4),
        (1 / sqrt(2 * exp(s) - 1), lambda x: mp.exp(-x / 2) / mp.sqrt(2 - mp.exp(-x))),
        (sqrt((exp(-s) - 1) ** 2 / s**2), lambda x: (1 - mp.exp(-x)) / x),
        (sqrt(2 ** (-8 * s) / (1 + s)), lambda x: 2 ** (-4 * x) / mp.sqrt(1 + x)),
    ],
    ids=lambda x: "" if callable(x) else str(x),
)
def test_the_transform_at_a_complex_point(typed, continuation):
    point, expected = Rational(1, 10) + 7 * I, continuation(mp.mpc("0.1", 7))
    assert agree(solve_queue(typed, rate="1/100").service_time.transform(point), expected, 14)
    if not typed.has(1 / s**2):
        formulas = derive_queue(typed, rate="1/100").service_time
        assert agree(formulas.transform(point).evalf(20), expected, 14)
        assert agree(formulas.transform(s).subs(s, point).evalf(20), expected, 14)


def test_the_first_service_and_the_completion():
    plain, wound = exp(-10 * s) / sqrt(1 + 2 * s), sqrt(exp(-20 * s) / (1 + 2 * s))
    for name in ("first_service", "completion"):
        a, b = (solve_queue(exp(-s), rate="1/13", **{name: x}, prove=True) for x in (plain, wound))
        assert a.queue_at_departure.transform(I) == b.queue_at_departure.transform(I)
        assert a.queue_at_departure.pmf(6).enclosure == b.queue_at_departure.pmf(6).enclosure


def test_distribution_functions_and_atoms():
    service = solve_queue((sqrt(exp(-4 * s)) + sqrt(exp(-2 * s) / (1 + s))) / 2, rate="1/4").service_time
    assert service.atoms(5) == {2: 0.5}
    assert service.cdf(3) == pytest.approx(float(1 + mp.erf(mp.sqrt(2))) / 2, abs=1e-6)


def test_a_batch_under_a_root():
    batch = sqrt(z**6 * exp(8 * (z - 1)))  # 3 more than a Poisson number with the mean 4
    assert agree(solve_queue(exp(-s), rate="1/14", batch=batch).delay.mean, mp.mpf(99) / 14, 15)
    plain, wound = (derive_queue(exp(-s), rate="1/14", batch=x) for x in (z**3 * exp(4 * (z - 1)), batch))
    assert (plain.queue_at_departure.transform(I) - wound.queue_at_departure.transform(I)).equals(0)


def test_formulas_with_parameters():
    d, k, mu, p, n = symbols("d k mu p n", positive=True)
    values, x = {d: 9, k: third, mu: 2, p: third, s: 1 + 5 * I}, mp.mpc(1, 5)
    for typed, expected in [
        ((mu * exp(-d * s) / (mu + s)) ** k, mp.exp(-3 * x) * mp.cbrt(2 / (2 + x))),
        ((p / (1 - (1 - p) * exp(-d * s))) ** k, 1 / mp.cbrt(3 - 2 * mp.exp(-9 * x))),
        (sqrt(expand((1 + d * exp(-s)) ** 2)) / (1 + d), (1 + 9 * mp.exp(-x)) / 10),
    ]:
        formula = derive_queue(typed, rate=lam).saturated_service_time.transform(s)
        assert agree(formula.subs(values).evalf(20), expected, 15)
    binomial = derive_queue("b", rate=lam, batch=(1 - p + p * z) ** n).queue_at_departure.transform(z)
    assert binomial.has((1 - p + p * z) ** n)


def test_past_the_domain_the_line_from_the_origin_must_avoid_the_cut():
    gamma = 1 / sqrt(1 + 2 * s)
    for queue in (solve_queue(gamma, rate="1/2"), derive_queue(gamma, rate="1/2")):
        for point in (Rational(-1, 4), -3 + I):
            value = queue.service_time.transform(point).evalf(15)
            assert agree(value, (1 + 2 * mp.mpc(complex(point))) ** -0.5, 14)
        with pytest.raises(InputError, match="no certain branch"):
            queue.service_time.transform(-1)
        with pytest.raises(InputError, match="no certain branch"):
            queue.queue_at_departure.transform(5)


def test_a_sum_that_only_balls_keep_off_the_axis_is_used_where_they_do():
    busy_period = (3 + 2 * s - sqrt(1 + 12 * s + 4 * s**2)) / 2
    service = 1 / sqrt(2 - busy_period)  # a negative binomial number of them
    queue, formulas = solve_queue(service, rate="1/4", prove=True), derive_queue(service, rate="1/4")
    assert agree(queue.delay.mean, formulas.delay.mean.evalf(20), 15)
    assert agree(queue.service_time.transform(9j), service.subs(s, 9 * I).evalf(20), 14)
    for ask in (lambda: queue.delay.cdf(1), lambda: formulas.delay.transform(s)):
        with pytest.raises(InputError, match="no certain branch"):
            ask()


@pytest.mark.parametrize(
    "service",
    [
        sqrt((1 + 9 * exp(-20 * s)) / 10) / (1 + 9 * s),
        sqrt((1 - exp(-s)) / s),
        sqrt(1 - s / 100) / (1 + s),
        # Its branch points lie 1e-20 apart, so that no set of sample points would meet the cut.
        sqrt(1 + s**3 / 10**40 / ((s - third) ** 2 + Rational(1, 10**60))) / (1 + s),
    ],
    ids=str,
)
@pytest.mark.parametrize("prove", [False, True])
def test_a_branch_point_is_refused(service, prove):
    with pytest.raises(InputError, match=r"no certain branch|no power series"):
        solve_queue(service, rate="1/2", prove=prove)


def test_the_piece_of_a_piecewise_is_not_chosen_by_samples():
    for condition in (s < 5000, s > Rational(1, 10**4), s < Symbol("d")):
        with pytest.raises(InputError, match="changes its branch"):
            derive_queue(Piecewise((exp(-s), condition), (1 / (1 + s), True)), rate=lam)


def test_no_value_is_given_past_a_branch_point():
    just_past = -third - Rational(1, 10**30)  # its float lies on the near side
    with pytest.raises(InputError, match="no certain branch"):
        solve_queue(1 / sqrt(1 + 3 * s), rate="1/2").service_time.transform(just_past)
    # Past both of its zeros the base is positive again.
    formulas = derive_queue(1 / sqrt(1 + 3 * s + 2 * s**2), rate=lam).service_time
    with pytest.raises(InputError, match="no certain branch"):
        formulas.transform(-sqrt(5))
    assert agree(formulas.transform(-sqrt(2) / 4).evalf(20), (1.25 - 3 * mp.sqrt(2) / 4) ** -0.5, 15)


@pytest.mark.parametrize(
    ("batch", "near", "far"),
    [
        (z / sqrt(2 - z), Rational(3, 2) * I, 3 * I),
        (exp(z - 1), -3, -40),
        (z / (sqrt(5) - z) * (sqrt(5) - 1), -1.5, -4),
    ],
    ids=str,
)
def test_the_series_of_a_batch_is_not_used_where_it_diverges(batch, near, far):
    queue = solve_queue(1 / (1 + s), rate="1/9", batch=batch)
    # The M^X/M/1 queue has E[z^X] = (1 − ρ)(1 − z)/(1 − z − λz(1 − B(z))).
    x, slack = mp.mpc(complex(near)), 1 - mp.mpf(str(batch.diff(z).subs(z, 1).evalf(40))) / 9
    expected = (
        slack * (1 - x) / (1 - x - x * (1 - lambdify(z, batch, [{"sqrt": mp.sqrt, "exp": mp.exp}])(x)) / 9)
    )
    assert agree(queue.queue_at_arbitrary_time.transform(near), expected, 14)
    point = 1 / Rational(abs(far)) - 1  # the service time's transform is |far| there
    assert agree(queue.service_time.transform(point), abs(far), 14)
    for variable, at in ((queue.queue_at_departure, far), (queue.delay, point), (queue.sojourn_time, point)):
        with pytest.raises(LimitError, match="too far past"):
            variable.transform(at)


@pytest.mark.parametrize("assumptions", [{}, {"positive": True}], ids=str)
def test_the_usual_laws_need_no_more_assumptions(assumptions):
    a, k, n, p = symbols("a k n p", **assumptions)
    values, point = {a: Rational(7, 2), k: third, n: 3, p: third}, Rational(-1, 2) + 4 * I / 5
    for name, law in [
        ("batch", z**n),
        ("batch", (p * z / (1 - (1 - p) * z)) ** n),
        ("batch", z * (1 - z**n) / (n * (1 - z))),
        ("service", (p / (1 - (1 - p) * exp(-a * s))) ** k),
        ("service", (p / (1 - (1 - p) * (1 + s) ** -a)) ** k),
        ("service", (1 + a * log(1 + s)) ** -k),
    ]:
        given = {"service": 1 / (1 + s), "rate": "1/20"}
        formula = derive_queue(**given | {name: law}).queue_at_departure.transform(z)
        expected = solve_queue(**given | {name: law.subs(values)}).queue_at_departure.transform(point)
        assert abs(formula.subs(values).subs(z, point).evalf(20) - expected) < 1e-14


def test_a_rare_long_batch_limits_the_series_once_it_shows():
    batch = (1 - exp(-60)) * z * exp(z - 1) + exp(-60) * z / sqrt(11 - 10 * z)
    with pytest.raises(LimitError, match="too far past"):
        solve_queue(exp(-s), rate="1/20", batch=batch).delay.transform(-1 + 2 * I)
