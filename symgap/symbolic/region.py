"""Where a formula holds: the few inequalities that imply all the others."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

from sympy import Add, Expr, Ge, Le, Max, Pow, S, Symbol, expand, factor_terms
from sympy.core.relational import Relational

if TYPE_CHECKING:
    from symgap.symbolic.model import Model


def region(model: Model) -> tuple[Relational, ...]:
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
    """For each max that the model settles, the margin by which its branch holds."""
    gaps = dict.fromkeys(gap for driver in model.drivers for gap in driver.gaps[0])
    lags = {(lag := model.lag(kind)): lag.xreplace(model.point) for kind in model.types}
    if all(x.is_number for x in (*lags.values(), *(gap.xreplace(model.point) for gap in gaps))):
        yield from _branches_at_point(model, gaps, lags)
    else:
        shortfalls = ((gap, lag, model.shortfall(gap, lag)) for gap in gaps for lag in lags)
        yield from (
            lag - gap if short == 0 else short for gap, lag, short in shortfalls if not short.has(Max)
        )


def _branches_at_point(model: Model, gaps: Iterable[Expr], lags: dict[Expr, Expr]) -> Iterator[Expr]:
    """The margins, less those that follow because impatience only shortens a lag.

    They are dropped before sympy tries to decide them, which takes minutes for a few hundred attempts.
    """
    steps = [
        (before - driver.merging_time, after - driver.merging_time)
        for driver in model.drivers
        for rows in pairwise(driver.gaps)
        for before, after in zip(*rows, strict=False)
    ]
    shrinking = [(before, after) for before, after in steps if _shrinks(before, after)]
    shorter, longer = dict(shrinking), {after: before for before, after in shrinking}
    for gap in gaps:
        value = gap.xreplace(model.point)
        for lag in lags:
            covers = lags[lag] > value
            neighbour = (shorter if covers else longer).get(lag)
            if neighbour is None or (lags[neighbour] > value) != covers:
                yield lag - gap if covers else gap - lag


def _shrinks(before: Expr, after: Expr) -> bool:
    ratio = factor_terms(after) / factor_terms(before) if before != 0 else S.One
    return _is_impatience(ratio) or bool(ratio.is_Rational and ratio < 1)


def _tightest(margins: Iterable[Expr]) -> Iterator[Relational]:
    """Each margin ≥ 0 as a bound on its symbolic side, and of bounds on one side only the tightest."""
    bounds: dict[Expr, tuple[Expr, Expr, Expr]] = {}
    for margin in map(expand, margins):
        if margin.free_symbols and any(term.could_extract_minus_sign() for term in Add.make_args(margin)):
            constant, rest = margin.as_coeff_Add()
            scale, side = rest.as_content_primitive()
            key, strength = _comparable(side, -constant / scale)
            if key not in bounds or strength > bounds[key][0]:
                bounds[key] = strength, side, -constant / scale
    for _, side, bound in bounds.values():
        above = Add(*(term for term in Add.make_args(side) if not term.could_extract_minus_sign()))
        yield (
            Ge(above, above - side + bound, evaluate=False)
            if above != 0
            else Le(-side, -bound, evaluate=False)
        )


def _comparable(side: Expr, bound: Expr) -> tuple[Expr, Expr]:
    """side ≥ bound, with a bound on a power of one symbol turned into a bound on the symbol."""
    sign, power = side.as_coeff_Mul()
    base, exponent = power.as_base_exp()
    if base.is_Symbol and sign * bound > 0:
        return sign * base, sign * Pow(sign * bound, 1 / exponent, evaluate=False)
    return side, bound
