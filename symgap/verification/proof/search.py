"""The search for a counterexample: both sides in balls, at many sizes and points.

A formula in the letters of one driver is tried with arbitrary parameters, and balls that do not meet refute
it. The sizes go well past every whole number in it. Some points have ties, and some lie round its constants.

A formula in the letters of the steady state needs a solved queue. The paper takes N attempts to be enough
for every driver, so the queues here are such that hardly one fails at attempt N. In most, the major flow is
light. In one, the last attempt needs almost no gap, so that the last terms of a sum are not small.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count, islice, pairwise, product
from math import inf
from random import Random
from time import monotonic
from typing import Any

from flint import arb
from sympy import Abs, Basic, Rational

from symgap.algebra.enclosure import Undefined, Unresolved
from symgap.algebra.integration import Diverges
from symgap.algebra.rounding import decimal
from symgap.notation import paper as n
from symgap.notation.text import in_signs
from symgap.numeric.balls import working_precision
from symgap.verification.claim import ClaimCounterexample
from symgap.verification.evaluators import BITS
from symgap.verification.proof.points import (
    ArbitraryPoint,
    BeforeTheFirst,
    NeedsAQueue,
    OutOfRange,
    Point,
    solved_queues,
)
from symgap.verification.proof.problem import ProofProblem

# The sizes that cost least come first.
_SIZES = ((2, 2, 2), (1, 1, 1), (3, 2, 2), (5, 2, 1), (12, 1, 1), (2, 12, 1), (2, 1, 12))
_MIXED_SIZES = ((3, 3, 3), (6, 5, 1), (5, 1, 6), (12, 2, 2), (30, 2, 1))
_DRAWS, _REDRAWS, _INSTANCES = 12, 40, 16
_SECONDS, _LARGEST_SIZE = 30, 200
_BESIDE = Fraction(1, 2), Fraction(3)
# A solved queue is off by less than 1e-14, through the drivers who fail at attempt N.
_QUEUE_DIGITS, _DIGITS = 10, 40


@dataclass
class Search:
    """What the search has found. With no `counterexample`, the sides agreed to `digits` at the `sizes`."""

    counterexample: ClaimCounterexample | None = None
    sizes: dict[tuple[int, int, int], None] = field(default_factory=dict)
    digits: int = _DIGITS
    doubt: str = ""
    """Why agreement at these points does not confirm the formula, if it does not."""
    breaks_reuse_condition: bool = False


def search(problem: ProofProblem) -> Search:
    """Compare the sides at point after point, until they differ."""
    constants = sorted({abs(Fraction(x.p, x.q)) for x in problem.written.atoms(Rational)} - {0})
    # The balls must be able to tell the last digit of a long constant.
    length = sum(x.numerator.bit_length() + x.denominator.bit_length() for x in constants)
    bits = BITS + 2 * min(length, 20_000)
    whole = [int(x) for x in constants if x.denominator == 1 and x < _LARGEST_SIZE]
    largest = min(max(whole, default=0) + 3, _LARGEST_SIZE)
    with working_precision(bits):
        try:
            return _compared(problem, _arbitrary_points(problem, constants, largest), Search())
        except NeedsAQueue:
            return _compared(problem, solved_queues(problem, largest), Search(digits=_QUEUE_DIGITS))


def _arbitrary_points(problem: ProofProblem, constants: list[Fraction], largest: int) -> Iterator[Point]:
    draws = count()

    def drawn(
        sizes: tuple[int, int, int], pool: Sequence[Fraction] = (), *, long_lags: bool = True
    ) -> list[Point]:
        """One point that meets the assumptions, if there is one to be found."""
        points = (
            ArbitraryPoint(problem, sizes, x, pool, long_lags=long_lags) for x in islice(draws, _REDRAWS)
        )
        with suppress(OutOfRange):
            return [*islice((point for point in points if point.meets(problem.assuming)), 1)]
        return []

    past = [(largest, 2, 1), (2, largest, 1), (2, 1, largest)] * (largest > 5)
    for long_lags, sizes in product((False, True), [*_SIZES, *past, *_MIXED_SIZES]):
        yield from drawn(sizes, long_lags=long_lags)
    # A term may show only where a time ties with another, or lies beyond a constant or between two.
    near = [
        *constants,
        *((a + b) / 2 for a, b in pairwise(constants)),
        *(c * x for c in constants for x in _BESIDE),
    ]
    has_kinks = problem.written.has(n.maximum, n.exceeds, Abs)
    for _, value in product(range(_DRAWS), near if has_kinks and near else [Fraction(1)]):
        yield from drawn((3, 2, 2), [value, value, *map(Fraction, (1, 2, 3))])


def _compared(problem: ProofProblem, points: Iterator[Point], found: Search) -> Search:
    deadline, branches = monotonic() + _SECONDS, dict[Basic, set[bool]]()
    for point in points:
        point.branches = branches
        point.stop_at(deadline)
        for scope in _instances(problem, point):
            try:
                if not point.meets(problem.assuming):
                    break
                left, right, *_ = (arb(point(x, scope)) for x in (*problem.sides, *problem.parts))
            except Diverges:
                with suppress(ArithmeticError):
                    if point(problem.condition, scope) != 0:
                        found.doubt = "an integral diverges at a point that was tried"
            except BeforeTheFirst as error:
                found.doubt = f"an index of {in_signs(error.args[0])} runs below 1"
            except (OutOfRange, Undefined, Unresolved, ZeroDivisionError):
                pass
            else:
                tolerance = (point.floor + abs(left) + abs(right)) / 10**found.digits
                if abs(left - right) > (tolerance if point.floor else 0):
                    found.counterexample = _counterexample(problem, point.described(scope), left, right)
                    point.stop_at(inf)
                    found.breaks_reuse_condition = bool(found.sizes) and point.breaks_reuse_condition()
                    return found
                if abs(left - right) <= tolerance + arb(10) ** -(_DIGITS + 10):
                    found.sizes[point.sizes] = None
            if monotonic() > deadline:
                found.doubt = "the time ran out before all points were tried"
                return found
    unseen = [node for node, seen in branches.items() if len(seen) < 2 and problem.written.has(node)]
    if unseen:
        found.doubt = found.doubt or f"one branch of {in_signs(unseen[0])} was never reached"
    elif not found.sizes:
        found.doubt = found.doubt or "it has a value at no point that was tried"
    return found


def _instances(problem: ProofProblem, point: Point) -> Sequence[dict[Basic, Any]]:
    """Values of the free indices: all if they are few, and otherwise a sample that has each value of each."""
    ranges = [
        range(problem.least.get(x, 1), 1 + min(map(point.last, sizes)))
        for x, sizes in problem.indices.items()
    ]
    chosen = [*islice(product(*ranges), _INSTANCES + 1)]
    if len(chosen) > _INSTANCES:
        random, longest = Random(0), max(map(len, ranges))
        size = longest + _INSTANCES
        shuffled = (random.sample([*each] * (1 + size // len(each)), size) for each in ranges)
        in_step = (tuple(each[min(at, len(each) - 1)] for each in ranges) for at in range(longest))
        chosen = sorted({*zip(*shuffled, strict=True), *in_step})
    return [dict(zip(problem.indices, each, strict=True)) for each in chosen]


def _counterexample(
    problem: ProofProblem, point: dict[str, str], left: arb, right: arb
) -> ClaimCounterexample:
    shared = -float((abs(left - right) / abs(left).max(abs(right))).mid().log()) / 2.3
    first, second = (decimal(side, max(15, int(shared) + 4)) for side in (left, right))
    return ClaimCounterexample(in_signs(n.equation(*problem.sides)), point, first, second)
