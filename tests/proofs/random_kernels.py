"""Seeded queues from the usual laws, each typed in two equal ways, and a second method to solve them.

The second method is Ramaswami's recursion for the Markov chain at departures. It needs only the chances of
k arrivals in a service, which are Taylor coefficients at the real point s = λ. So it meets no branch.
"""

import random
from math import prod
from typing import NamedTuple

from flint import arb, arb_mat, arb_series, ctx, fmpq
from sympy import Matrix, Rational, exp, expand, log, sqrt, together

from symgap.symbolic import s, z

BATCHES = [z, z, (z + z**3) / 2, 2 * z / (3 - z), z**2 / 4 + 3 * z / 4]


class Queue(NamedTuple):
    """The arguments of `solve_queue`, typed plainly and in another way."""

    plain: dict
    other: dict


def _size(draw):
    return Rational(draw.randint(1, 12), draw.choice([2, 4, 5]))


def _divisible_law(draw):
    """A law that may be taken to any power above 0, as a function of that power."""
    a, b, p = _size(draw), _size(draw), Rational(draw.randint(1, 5), 10)
    return draw.choice(
        [
            lambda k: exp(-k * a * s),
            lambda k: (1 + a * s) ** -k,
            lambda k: exp(-k * 4 * b * s) * (1 + a * s) ** -k,
            lambda k: exp(k * b * (1 - sqrt(1 + a * s))),
            lambda k: exp(k * b * (1 / (1 + a * s) - 1)),
            lambda k: ((1 - p * exp(-a * s)) / (1 - p)) ** -k,
            lambda k: ((1 - p * exp(-a * s) / (1 + b * s) ** 2) / (1 - p)) ** -k,
            lambda k: (1 + log(1 + a * s)) ** -k,
        ]
    )


def _other_law(draw):
    a, b, p = _size(draw), _size(draw), Rational(draw.randint(1, 5), 10)
    return draw.choice(
        [
            (1 - exp(-a * s)) / (a * s),
            p / (1 + a * s) + (1 - p) * exp(-b * s),
            log(1 + a * s) / (a * s),
            (1 + p + s - sqrt((1 + p + s) ** 2 - 4 * p)) / (2 * p),  # the busy period of M/M/1
            (1 + a * s) ** -draw.randint(1, 6),
        ]
    )


def _product(draw):
    """A sum of independent times, with a power for each factor and with one root over all of them."""
    laws = [(_divisible_law(draw), Rational(draw.randint(1, 4), 2)) for _ in range(draw.randint(1, 2))]
    rest = _other_law(draw) if draw.random() < 0.4 else 1
    root = draw.choice([2, 2, 4])
    inside = prod(law(k * root) for law, k in laws)
    if draw.random() < 0.3:
        inside, outside = inside * rest**root, 1
    else:
        outside = rest
    inside = draw.choice([lambda x: x, together, _multiplied_out])(inside)
    other = draw.choice([inside ** Rational(1, root), exp(-log(1 / inside) / root)])
    return prod(law(k) for law, k in laws) * rest, other * outside


def _multiplied_out(product):
    top, bottom = product.as_numer_denom()
    return expand(top) / expand(bottom) if product.count_ops() < 12 else product


def _kernel(draw, types):
    """Each row mixes some products, of which the last may be rare and long."""
    plain, other = Matrix.zeros(types), Matrix.zeros(types)
    for row in range(types):
        columns = [(row + 1) % types, *(draw.randrange(types) for _ in range(draw.randint(0, 1))), row]
        weights = [draw.randint(5, 20) for _ in columns[1:]] + [1]
        for column, weight in zip(columns, weights, strict=True):
            delay = exp(-20 * s) if weight == 1 and draw.random() < 0.5 else 1
            first, second = _product(draw)
            if delay != 1:
                first, second = delay * first, sqrt((delay * second) ** 2)
            plain[row, column] += Rational(weight, sum(weights)) * first
            other[row, column] += Rational(weight, sum(weights)) * second
    return plain, other


def random_queue(seed):
    draw = random.Random(seed)
    types, batch = draw.choice([1, 1, 2]), draw.choice(BATCHES)
    service = _kernel(draw, types)
    first = _kernel(draw, types) if draw.random() < 0.25 else service
    near = Rational(1, 10**9)
    longest = max((1 - sum(service[0].row(i)).subs(s, near).evalf(40)) / near for i in range(types))
    rate = Rational(draw.randint(3, 9), 10) / int(longest + 1) / batch.diff(z).subs(z, 1)
    return Queue(
        *({"service": service[k], "first_service": first[k], "batch": batch, "rate": rate} for k in (0, 1))
    )


def _series(expression, variable):
    if expression.is_Symbol:
        return variable
    if expression.is_Rational:
        return arb_series([fmpq(expression.p, expression.q)])
    parts = [_series(part, variable) for part in expression.args]
    if expression.is_Add or expression.is_Mul:
        return sum(parts) if expression.is_Add else prod(parts)
    if expression.is_Pow:
        whole = expression.exp.is_Integer
        return parts[0] ** int(expression.exp) if whole else (parts[0].log() * parts[1]).exp()
    return parts[0].log() if isinstance(expression, log) else (parts[0] if parts else arb_series([1])).exp()


def by_recursion(queue, count, terms=400):
    """P(0) to P(count − 1) at departures, the mean there, and the chance of more arrivals than `terms`."""
    kept = ctx.prec, ctx.cap
    ctx.prec, ctx.cap = 2500, terms + 1
    try:
        batch = _series(queue["batch"], arb_series([0, 1]))
        at = (1 - batch) * _series(queue["rate"], None)
        followers = arb_series(batch.coeffs()[1:])
        blocks = []
        for matrix, start in ((queue["service"], 1), (queue["first_service"], followers)):
            entries = [(_series(entry, at) * start).coeffs() + [0] * terms for entry in matrix]
            blocks.append([arb_mat(*matrix.shape, [x[k] for x in entries]) for k in range(terms)])
        ctx.prec = 120
        return _ramaswami(*blocks, count)
    finally:
        ctx.prec, ctx.cap = kept


def _ramaswami(queued, first, count):
    size = queued[0].nrows()
    ones = arb_mat(size, 1, [1] * size)
    identity = passage = queued[0] ** 0

    def folded(blocks):
        """Σ blocks[j]·Gʲ⁻ᵏ over j ≥ k, for each k."""
        sums = [blocks[-1]]
        for block in blocks[-2::-1]:
            sums.append((block + sums[-1] * passage).mid())
        return sums[::-1]

    for _ in range(500):
        passage, last = ((identity - folded(queued)[1]).inv() * queued[0]).mid(), passage
        if all(abs(x) < 1e-26 for x in (passage - last).entries()):
            break
    up, start = folded(queued), folded(first)
    system = identity - start[0]
    for i in range(size):
        system[i, 0] = 1
    rows = [arb_mat(1, size, [1] + [0] * (size - 1)) * system.inv()]
    for n in range(1, count):
        known = sum((rows[j] * up[n + 1 - j] for j in range(1, n)), rows[0] * start[n])
        rows.append(known * (identity - up[1]).inv())

    def total(blocks, weighted=False):
        return sum((block * (k if weighted else 1) for k, block in enumerate(blocks)), 0 * identity)

    visits = (identity - total(up[1:])).inv()
    busy = rows[0] * total(start[1:]) * visits
    mass = ((rows[0] + busy) * ones)[0, 0]
    mean = ((rows[0] * total(start, True) + busy * total(up[1:], True)) * visits * ones)[0, 0] / mass
    lost = max(abs(1 - x).mid() for blocks in (queued, first) for x in (total(blocks) * ones).entries())
    values = [*((row * ones)[0, 0] / mass for row in rows), mean]
    return [arb(x).mid().str(30, radius=False) for x in values], float(lost)
