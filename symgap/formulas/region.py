"""Where a formula holds: the few inequalities that imply all the others."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from sympy import Add, Expr, Ge, Le, Pow, S, Symbol, cancel, expand
from sympy.core.relational import Relational

from symgap.symbolic.model import Model


def region(model: Model) -> tuple[Relational, ...]:
    """The parameters' own ranges, and the inequalities that settled each max. All are positive besides."""
    margins = [*_ranges(model), *(_branches(model) if model.q != 0 else ())]
    return tuple(_tightest(margins))


def _ranges(model: Model) -> Iterator[Expr]:
    shares = [symbol for symbol in model.parameters if symbol.name.startswith("p_")]
    yield 1 - Add(*shares)
    yield from (1 - symbol for symbol in model.parameters if _is_impatience(symbol))
    for driver in model.drivers:
        lags = [gap - driver.merging_time for row in driver.gaps for gap in row]
        yield from (lag for lag in lags if not any(map(_is_impatience, lag.free_symbols)))


def _is_impatience(symbol: Expr) -> bool:
    return isinstance(symbol, Symbol) and symbol.name.startswith("alpha")


def _branches(model: Model) -> Iterator[Expr]:
    """`Model.region`, less what follows because impatience only shortens a lag."""
    conditions = model.region
    if not conditions:
        return
    steps = [
        (before - driver.merging_time, after - driver.merging_time)
        for driver in model.drivers
        for rows in pairwise(driver.gaps)
        for before, after in zip(*rows, strict=False)
    ]
    shrinking = [(before, after) for before, after in steps if _shrinks(before, after)]
    neighbours = {Ge: {after: before for before, after in shrinking}, Le: dict(shrinking)}
    stated = {(type(condition), *condition.args) for condition in conditions}
    for condition in conditions:
        kind, (gap, lag) = type(condition), condition.args
        other = neighbours[kind].get(lag)
        if other is None or not ((kind, gap, other) in stated or kind(gap, other) is S.true):
            yield condition.gts - condition.lts


def _shrinks(before: Expr, after: Expr) -> bool:
    ratio = cancel(after / before) if before != 0 else S.One
    return _is_impatience(ratio) or bool(ratio.is_Rational and ratio < 1)


def _tightest(margins: Iterable[Expr]) -> Iterator[Relational]:
    """Each margin ≥ 0 as a bound on its symbolic side, and of bounds on one side only the tightest."""
    bounds: dict[Expr, tuple[Expr, Expr, Expr]] = {}
    for margin in map(expand, margins):
        if margin.free_symbols and not margin.is_nonnegative:
            constant, rest = margin.as_coeff_Add()
            scale, side = rest.as_content_primitive()
            key, strength = _comparable(side, -constant / scale)
            if key not in bounds or strength > bounds[key][0]:
                bounds[key] = strength, side, -constant / scale
    for _, side, bound in bounds.values():
        above = Add(*(term for term in Add.make_args(side) if not term.could_extract_minus_sign()))
        yield Ge(above, above - side + bound) if above != 0 else Le(-side, -bound)


def _comparable(side: Expr, bound: Expr) -> tuple[Expr, Expr]:
    """side ≥ bound, with a bound on a power of one symbol turned into a bound on the symbol."""
    sign, power = side.as_coeff_Mul()
    base, exponent = power.as_base_exp()
    if base.is_Symbol and sign * bound > 0:
        return sign * base, sign * Pow(sign * bound, 1 / exponent, evaluate=False)
    return side, bound
