"""Points all over a formula's region, from ordinary traffic to many powers of ten away from it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle, islice, product, takewhile
from random import Random
from time import monotonic

from sympy import Expr, Rational, S, Symbol, expand
from sympy.core.relational import Relational

from symgap import limits
from symgap.algebra.enclosure import Point, Undefined, Unresolved, enclosed
from symgap.algebra.rounding import decimal, is_narrow
from symgap.notation.program import Program
from symgap.symbolic.parameters import kind_of
from symgap.symbolic.symbols import lam, q, t_m, z

# Powers of ten by which all rates and times may differ from the scenario's at once, and by which one does.
_SPREADS = (0.1, 0.3, 1, 0.3, 2, 1, 4, 0.5, 8, 1)
_EXTREMES = (-2, 2, -6, 6, -20, 20)
_SATURATIONS = (0.5, 0.1, 0.9, 1e-3, 0.999, 0.3, 1e-8)
_RANDOM_POINTS, _CANDIDATES = 30, 400
_BITS = 1_000


@dataclass(frozen=True)
class Sample:
    """A sample is a point of the region. It is *generic* if each parameter that can vary is random."""

    point: Point
    is_generic: bool


def samples(
    model: Program, start: Point, region: Sequence[Relational], seed: str, deadline: float
) -> Iterator[Sample]:
    """Yield points with a stable queue: `start`, then random ones, then each parameter at its extremes."""
    random = Random(seed)
    # At q = 0 the formula is only a limit, and no factor would move t_m away from 0.
    inside = {x: Rational(1, 10) if x in (q, t_m) and value == 0 else value for x, value in start.items()}

    def stable(candidates: Iterable[Point]) -> Iterator[Point]:
        in_time = takewhile(lambda _: monotonic() < deadline, candidates)
        return (point for point in in_time if _is_stable(model, point))

    def loaded(point: Point, saturation: float) -> Point:
        if lam not in point or model.saturation is None:
            return point
        return {**point, lam: _rate_for(model, point, saturation * (1 - random.random() / 1000))}

    margins = {expand(condition.gts - condition.lts) for condition in region}
    varying = [x for x in start if not any(-m in margins and m.free_symbols == {x} for m in margins)]
    yield from (Sample(point, not varying) for point in stable([inside]))
    settings = islice(zip(cycle(_SPREADS), cycle(_SATURATIONS)), _CANDIDATES if start else 0)
    scattered = (loaded(_moved(inside, region, spread, random), load) for spread, load in settings)
    for point in islice(stable(scattered), _RANDOM_POINTS):
        yield Sample(point, all(point[symbol] != inside[symbol] for symbol in varying))
    yield from (Sample(point, False) for point in stable(loaded(p, 0.5) for p in _extremes(inside, region)))


def _extremes(start: Point, region: Sequence[Relational]) -> Iterator[Point]:
    for power, symbol in product(_EXTREMES, start):
        point = {**start, symbol: start[symbol] * Rational(10) ** power}
        if (symbol != z or power < 0) and all(condition.xreplace(point) for condition in region):
            yield point


def _moved(start: Point, region: Sequence[Relational], spread: float, random: Random) -> dict[Symbol, Expr]:
    """One parameter at a time, with ever shorter steps until one stays inside, however thin the region."""
    point = dict(start)
    for symbol in random.sample(list(point), len(point)):
        conditions = [condition for condition in region if condition.has(symbol)]
        for shrink in (4.0**-k for k in range(12)):
            trial = point | {symbol: _proposal(symbol, float(start[symbol]), spread, shrink, random)}
            if all(condition.xreplace(trial) for condition in conditions):
                point = trial
                break
    return point


def _proposal(symbol: Symbol, value: float, spread: float, shrink: float, random: Random) -> Expr:
    if symbol == z:
        moved = random.uniform(-0.999, 0.999)
    elif (kind := kind_of(symbol)) and kind.most == 1:
        moved = value + shrink * (random.uniform(0.001, 0.999) - value)
    else:
        moved = value * 10 ** (shrink * random.uniform(-spread, spread))
    return Rational(f"{moved:.5e}")


def _rate_for(model: Program, point: Point, saturation: float) -> Expr:
    """The λ that gives about this saturation, or 0 if there is no reasonable one."""
    program = model.only(model.saturation)
    with suppress(Unresolved, Undefined), enclosed(program, {**point, lam: S.One}, _BITS) as values:
        rate = saturation / values.ball(program.value)
        if is_narrow(rate, 10) and 10.0**-limits.EXPONENT < rate < 10.0**limits.EXPONENT:
            return Rational(decimal(rate, 6))
    return S.Zero


def _is_stable(model: Program, point: Point) -> bool:
    if model.saturation is None:
        return True
    with suppress(Unresolved, Undefined), enclosed(model.only(model.saturation), point, _BITS) as values:
        return bool(0 < values(model.saturation) < 1)
    return False
