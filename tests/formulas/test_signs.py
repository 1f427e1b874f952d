from contextlib import suppress
from operator import add, mul, sub, truediv
from random import Random

import mpmath

from symgap import InputError
from symgap.formulas.checking.signs import Signs
from symgap.notation.program import Program
from symgap.notation.reading.plain import parse
from symgap.symbolic.symbols import Delta, q, u

mp = mpmath.mp.clone()
mp.dps = 150
LEAVES = {
    "q": lambda q, u, d: q,
    "u": lambda q, u, d: u,
    "Delta": lambda q, u, d: d,
    "1": lambda q, u, d: mp.one,
    "(u - Delta)": lambda q, u, d: u - d,
    "exp(q*u)": lambda q, u, d: mp.exp(q * u),
    "exp(q*Delta)": lambda q, u, d: mp.exp(q * d),
    "exp(-q*u)": lambda q, u, d: mp.exp(-q * u),
}
OPERATIONS = {
    "({} + {})": add,
    "({} - {})": sub,
    "({}*{})": mul,
    "({}/{})": truediv,
    "({})^2": lambda x, _: x**2,
    "abs({})": lambda x, _: abs(x),
    "log({})": lambda x, _: mp.log(x) if x > 0 else mp.nan,
    "sqrt({})": lambda x, _: mp.sqrt(x) if x >= 0 else mp.nan,
}


def random_formula(random, depth, form=None):
    """Its text, and the same as a function in mpmath."""
    if not depth:
        return random.choice(list(LEAVES.items()))
    form = form or random.choice(list(OPERATIONS))
    (first, f), (second, g) = (random_formula(random, random.randrange(depth)) for _ in range(2))
    return form.format(first, second), lambda *point: OPERATIONS[form](f(*point), g(*point))


def test_a_sign_that_is_shown_holds_throughout_the_region():
    random, shown = Random(0), 0
    for _ in range(400):
        text, function = random_formula(random, 4, "({} - {})")
        with suppress(InputError):
            program = parse(text, [q, u, Delta]).program
            signs = Signs(program, [program.value], Program(q, ()), [q, u, Delta], [u >= Delta])
            for relation, is_broken in [(">=", lambda x: x < -1e-100), ("!=", lambda x: x == 0)]:
                for _ in range(25 * signs.shows(program.value, relation)):
                    rate, merging, lag = (mp.mpf(2) ** random.randint(-4, 2) for _ in range(3))
                    with suppress(ZeroDivisionError):
                        value = function(rate, merging + random.choice([0, lag, lag]), merging)
                        assert not is_broken(value), (text, relation)
                        shown += 1
    assert shown > 1000
