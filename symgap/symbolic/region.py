"""Where a formula holds: the few inequalities that imply all the others.

A *margin* is an expression that must not be negative.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from sympy import Add, Expr, Ge, Le, Max, Pow, S, Symbol, expand, factor_terms
from sympy.core.relational import Relational

from symgap.symbolic.parameters import GAP_PROBABILITY, IMPATIENCE, SHARE, kind_of

LagTables = Sequence[Sequence[Sequence[Expr]]]
"""The lag that each type leaves, by profile, attempt and gap."""


def ranges(parameters: Sequence[Symbol], tables: LagTables) -> Iterator[Expr]:
    """The margins that keep the shares and the impatience at most 1, and the lags at least 0."""
    yield 1 - Add(*(symbol for symbol in parameters if kind_of(symbol) in (SHARE, GAP_PROBABILITY)))
    yield from (1 - symbol for symbol in parameters if _is_impatience(symbol))
    lags = (lag for table in tables for row in table for lag in row)
    yield from (lag for lag in lags if not any(map(_is_impatience, lag.free_symbols)))


def _is_impatience(symbol: Expr) -> bool:
    return kind_of(symbol) is IMPATIENCE


def branches(
    gaps: Collection[Expr],
    lags: Collection[Expr],
    tables: LagTables,
    point: Mapping[Symbol, Expr],
    shortfall: Callable[[Expr, Expr], Expr],
) -> Iterator[Expr]:
    """For each max(gap − lag, 0) that `shortfall` settles, the margin by which its branch holds."""
    values = {x: x.xreplace(point) for x in (*gaps, *lags)}
    if not all(value.is_number for value in values.values()):
        settled = ((gap, lag, shortfall(gap, lag)) for gap in gaps for lag in lags)
        yield from (lag - gap if short == 0 else short for gap, lag, short in settled if not short.has(Max))
        return
    # Most margins follow from others, because impatience only shortens a lag. They are dropped here,
    # since sympy would take minutes to decide them for a few hundred attempts.
    steps = (step for table in tables for rows in pairwise(table) for step in zip(*rows, strict=False))
    shrinking = [(before, after) for before, after in steps if _shrinks(before, after)]
    shorter, longer = dict(shrinking), {after: before for before, after in shrinking}
    for gap in gaps:
        for lag in lags:
            covers = values[lag] > values[gap]
            neighbour = (shorter if covers else longer).get(lag)
            if neighbour is None or (values[neighbour] > values[gap]) != covers:
                yield lag - gap if covers else gap - lag


def _shrinks(before: Expr, after: Expr) -> bool:
    ratio = factor_terms(after) / factor_terms(before) if before != 0 else S.One
    return _is_impatience(ratio) or bool(ratio.is_Rational and ratio < 1)


def tightest(margins: Iterable[Expr]) -> Iterator[Relational]:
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
