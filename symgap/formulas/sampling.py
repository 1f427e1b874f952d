"""Points all over a formula's region, from ordinary traffic to many powers of ten away from it."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from random import Random
from time import monotonic

from sympy import Expr, Rational, S, Symbol
from sympy.core.relational import Relational

from symgap import limits
from symgap.formulas.enclosure import Interval, Unresolved
from symgap.formulas.evaluation import Point, decimal, is_narrow
from symgap.formulas.program import Program
from symgap.symbolic.symbols import lam, z

_CANDIDATES = 400
# Powers of ten by which a rate or a time may differ from the scenario's.
_SPREADS = (0.1, 0.3, 1, 0.3, 2, 1, 4, 0.5, 8, 1, 16)
_SATURATIONS = (0.5, 0.1, 0.9, 1e-3, 0.999, 0.3, 1e-8)
_BITS = 1_000


def points(
    model: Program, start: Point, region: Sequence[Relational], seed: str, deadline: float
) -> Iterator[Point]:
    """Points with a stable queue, the first of them `start` if it is one."""
    random = Random(seed)
    # A scenario may sit on an edge at which the formula is only a limit, as q = 0 is.
    inside = {
        symbol: value or (Rational(1, 10) if symbol.name == "q" else value) for symbol, value in start.items()
    }
    if _is_stable(model, inside):
        yield inside
    for spread, saturation in islice(zip(cycle(_SPREADS), cycle(_SATURATIONS)), _CANDIDATES if start else 0):
        if monotonic() > deadline:
            return
        point = _moved(inside, region, spread, random)
        if lam in point and model.saturation is not None:
            point[lam] = _rate_for(model, point, saturation * (1 - random.random() / 1000))
        if _is_stable(model, point):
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
    elif symbol.name.startswith(("alpha", "p_")):
        moved = value + shrink * (random.uniform(0.001, 0.999) - value)
    else:
        moved = value * 10 ** (shrink * random.uniform(-spread, spread))
    return Rational(f"{moved:.5e}")


def _saturation(model: Program, point: Point) -> Interval:
    return model.only(model.saturation).enclose(point, _BITS)


def _rate_for(model: Program, point: Point, saturation: float) -> Expr:
    """The λ that gives about this saturation, or 0 if there is no reasonable one."""
    try:
        rate = saturation / _saturation(model, {**point, lam: S.One})
    except Unresolved:
        return S.Zero
    if not (is_narrow(rate, 10) and 10.0**-limits.EXPONENT < rate < 10.0**limits.EXPONENT):
        return S.Zero
    return Rational(decimal(rate, 6))


def _is_stable(model: Program, point: Point) -> bool:
    try:
        return model.saturation is None or bool(0 < _saturation(model, point) < 1)
    except Unresolved:
        return False
