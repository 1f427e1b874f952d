"""`derive_queue` against the classical formulas, and against the numbers of `solve_queue`."""

import pickle
import random

import pytest
from sympy import (
    Function,
    Matrix,
    Rational,
    Symbol,
    binomial,
    cancel,
    exp,
    factorial,
    gamma,
    log,
    sqrt,
    symbols,
)

from symgap import InputError, LimitError, UnstableQueueError
from symgap.queueing import derive_queue, solve_queue
from symgap.symbolic import lam, s, z

mu, nu, d, k, p = symbols("mu nu d k p", positive=True)
a, b, g = ([1, *symbols(f"{stem}_1:9")] for stem in "abg")
rho = lam * b[1]
TIMES = ["saturated_service_time", "service_time", "queued_service_time", "delay", "sojourn_time"]
LENGTHS = ["queue_at_departure", "queue_at_arbitrary_time"]


def same(left, right):
    return cancel(left - right) == 0


def test_pollaczek_khinchine_reads_as_in_a_textbook():
    queue = derive_queue("b", rate=lam)
    assert queue.delay.mean == lam * b[2] / 2 / (1 - rho)
    assert queue.queue_at_departure.mean == rho + lam**2 * b[2] / 2 / (1 - rho)
    assert queue.delay.variance == lam * b[3] / 3 / (1 - rho) + (lam * b[2]) ** 2 / 4 / (1 - rho) ** 2
    assert (queue.saturation, queue.empty_probability, queue.stable) == (rho, 1 - rho, rho < 1)


def test_pollaczek_khinchine_transforms():
    queue, service = derive_queue("b", rate=lam), Function("b")
    assert same(queue.delay.transform(s), (1 - rho) * s / (s - lam + lam * service(s)))
    arrivals = service(lam - lam * z)
    assert same(queue.queue_at_departure.transform(z), (1 - rho) * (1 - z) * arrivals / (arrivals - z))


def test_takacs_recurrence():
    queue, waits = derive_queue("b", rate=lam), [1]
    for n in range(1, 7):
        terms = (binomial(n, j) * b[j + 1] / (j + 1) * waits[n - j] for j in range(1, n + 1))
        waits.append(lam / (1 - rho) * sum(terms))
    point = {lam: Rational(1, 7)} | {b[j]: Rational(3**j + j, 2 + j) for j in range(1, 8)}
    assert all(map(same, queue.delay.moments(4), waits[1:]))
    assert queue.delay.moment(6).subs(point) == waits[6].subs(point)
    assert same(queue.sojourn_time.moment(3), sum(binomial(3, j) * waits[j] * b[3 - j] for j in range(4)))


def test_welch():
    queue = derive_queue("b", rate=lam, first_service="a")
    cycle = 1 - rho + lam * a[1]
    wait = lam * b[2] / (2 * (1 - rho)) + lam * (a[2] - b[2]) / (2 * cycle)
    assert same(queue.empty_probability, (1 - rho) / cycle)
    assert same(queue.delay.mean, wait)
    assert same(queue.service_time.mean, a[1] / cycle)
    assert same(queue.queue_at_arbitrary_time.mean, lam * (wait + a[1] / cycle))
    assert queue.queued_service_time.moment(3) == b[3]


def test_batches():
    queue, load = derive_queue("b", rate=lam, batch="g"), rho * g[1]
    wait = lam * g[1] * b[2] / (2 * (1 - load)) + b[1] * (g[2] - g[1]) / (2 * g[1] * (1 - load))
    assert same(queue.delay.mean, wait)
    assert same(queue.queue_at_arbitrary_time.mean, lam * g[1] * (wait + b[1]))
    assert same(queue.queue_at_departure.mean - queue.queue_at_arbitrary_time.mean, (g[2] / g[1] - 1) / 2)


def test_the_sojourn_time_of_m_m_1_is_exponential_and_its_queue_geometric():
    queue = derive_queue(mu / (mu + s), rate=lam)
    assert queue.sojourn_time.moment(20) == factorial(20) / (mu - lam) ** 20
    assert queue.sojourn_time.cumulant(5) == 24 / (mu - lam) ** 5
    assert queue.sojourn_time.central_moment(4) == 9 / (mu - lam) ** 4
    assert queue.queue_at_departure.transform(z) == (mu - lam) / (mu - lam * z)
    assert same(queue.sojourn_time.transform(mu), (mu - lam) / (2 * mu - lam))


LAWS = [
    mu / (mu + s),
    exp(-d * s),
    (nu / (nu + s)) ** k,
    (1 - exp(-d * s)) / (d * s),
    p * exp(-d * s) + (1 - p) * mu / (mu + s),
    exp(1 - sqrt(1 + 2 * d * s)),
]
BATCHES = [z, z**3, p * z / (1 - (1 - p) * z), (1 - p + p * z) ** 2, exp(k * (z - 1)), (z + z**4) / 2]


@pytest.mark.parametrize("seed", range(len(LAWS)))
def test_the_formulas_give_the_solvers_numbers(seed):
    rng = random.Random(seed)
    point = {x: Rational(rng.randint(11, 29), 10) for x in (mu, nu, d, k)}
    point |= {p: Rational(rng.randint(4, 9), 10), lam: Rational(1, rng.randint(15, 30))}
    given = {"service": LAWS[seed], "first_service": LAWS[seed - 2], "batch": BATCHES[seed], "rate": lam}
    formulas = derive_queue(**given)
    numbers = solve_queue(**{name: x.subs(point) for name, x in given.items()}, digits=25)
    pairs = [(formulas.empty_probability, numbers.empty_by_type[0])]
    for name in TIMES + LENGTHS:
        both = getattr(formulas, name), getattr(numbers, name)
        pairs += [[x.moment(3) for x in both], [x.standard_deviation for x in both]]
    for name in ("delay", "queue_at_arbitrary_time"):
        both = getattr(formulas, name), getattr(numbers, name)
        pairs += [[x.cumulant(3) for x in both], [x.transform("1/3") for x in both]]
    for formula, number in pairs:
        assert abs(formula.xreplace(point).evalf(40) - number) <= 1e-23 * abs(number)


def test_named_and_listed_moments_give_the_solvers_numbers():
    # A shifted pair of sizes, a fixed first service and an exponential service.
    sizes, firsts = ([(Rational(x) ** n + y**n) / 2 for n in range(1, 6)] for x, y in ((1, 3), (2, 2)))
    services = [factorial(n) for n in range(1, 6)]
    numbers = solve_queue(1 / (1 + s), rate=0.2, first_service=exp(-2 * s), batch=(z + z**3) / 2, digits=25)
    listed = derive_queue(services, rate=0.2, first_service=firsts, batch=sizes)
    named = derive_queue("b", rate="1/5", first_service="a", batch="g")
    point = dict(zip(b[1:6] + a[1:6] + g[1:6], services + firsts + sizes, strict=True))
    for name in ("delay", "sojourn_time", *LENGTHS):
        value = getattr(listed, name).moment(4)
        assert getattr(named, name).moment(4).xreplace(point) == value
        assert abs(value / getattr(numbers, name).moment(4) - 1) < 1e-23


def test_a_short_list_gives_what_it_can():
    queue = derive_queue([d, d**2 + nu], rate=lam)
    assert same(queue.delay.mean, lam * (d**2 + nu) / (2 * (1 - lam * d)))
    assert queue.service_time.variance == nu
    with pytest.raises(InputError, match="moment 2 of the delay needs moment 3 of service"):
        queue.delay.moment(2)
    with pytest.raises(InputError, match="needs moment 2 of batch"):
        _ = derive_queue("b", rate=lam, batch=[2]).delay.mean
    with pytest.raises(InputError, match="do not fix a transform"):
        queue.delay.transform(s)
    assert "needs moment 3" in str(queue.delay)


def test_a_transform_has_its_limit_where_it_reads_zero_over_zero():
    queue = derive_queue((1 - exp(-2 * s)) / (2 * s), rate="1/2")
    assert queue.delay.transform(0) == queue.queue_at_departure.transform(1) == 1
    assert queue.queue_at_departure.transform(0).equals(Rational(1, 2))


@pytest.mark.parametrize("rate", [mu, 2 * mu, mu + nu])
def test_an_unstable_queue_has_only_its_saturated_service_time(rate):
    queue = derive_queue(mu / (mu + s), rate=rate)
    assert queue.stable is False
    assert queue.saturated_service_time.variance == 1 / mu**2
    assert "unstable" in str(queue)
    with pytest.raises(UnstableQueueError):
        _ = queue.delay


def test_a_saturation_of_1_in_disguise_is_unstable():
    assert derive_queue(exp(-s * log(6)), rate=1 / (log(2) + log(3))).stable is False


def test_input_as_people_type_it():
    own_s = Symbol("s", positive=True)
    for service in (exp(-0.5 * own_s), [[exp(-s / 2)]], Matrix([exp(-s / 2)]), (0.5, "1/4")):
        assert derive_queue(service, rate=1).delay.mean == Rational(1, 4)


def test_results_display_and_pickle():
    queue = pickle.loads(pickle.dumps(derive_queue(mu / (mu + s), rate=lam)))
    assert repr(queue.sojourn_time) == "<sojourn time: mean 1/(-lam + mu)>"
    assert "mean queue at departure lam/(-lam + mu)" in repr(queue)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"service": [[exp(-s) / 2] * 2] * 2}, "several types"),
        ({"service": mu}, "put them in a list"),
        ({"service": 1 / (mu + s)}, "is 1/mu at s = 0"),
        ({"service": exp(-s) / s}, "at s = 0"),
        ({"service": exp(d * s)}, "no time has"),
        ({"service": exp(-sqrt(s))}, "no derivative of order 1"),
        ({"service": gamma(1 + s)}, "elementary"),
        ({"service": exp(-s * z)}, "has the symbol z"),
        ({"service": "exp(-s)"}, "give a sympy expression in s"),
        ({"service": 3}, "a list of moments"),
        ({"service": []}, "a list of moments"),
        ({"service": [exp(-s)]}, "has the symbol s"),
        ({"service": [2, 1]}, "raw moments"),
        ({"service": [d, d**2 / 2]}, "raw moments"),
        ({"service": [0, 0]}, "mean 0"),
        ({"first_service": [1, -2]}, "moment 2 of first_service is -2"),
        ({"rate": 0}, "above 0"),
        ({"rate": -lam}, "rate is -lam"),
        ({"rate": "fast"}, "rate"),
        ({"batch": "b"}, "its own name"),
        ({"batch": p * z}, "is p at z = 1"),
        ({"batch": [0.5, 0.5]}, "can be empty"),
        ({"batch": [2, 3]}, "no batch size has"),
        ({"batch": (1 + p) * z**2 - p * z}, "does not generate probabilities"),
        ({"batch": 2 * z**2 - z}, "does not generate probabilities"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(InputError, match=message):
        derive_queue(**{"service": "b", "rate": lam} | given)


def test_limits():
    delay = derive_queue("b", rate=lam, first_service="a", batch="g").delay
    with pytest.raises(InputError, match="order"):
        delay.moment(-1)
    with pytest.raises(LimitError, match="lower order"):
        delay.moment(60)


def test_solve_queue_points_here_for_parameters():
    with pytest.raises(InputError, match="use derive_queue"):
        solve_queue(mu / (mu + s), rate=1)
