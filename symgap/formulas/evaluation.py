"""A formula's value at a point, to digits that are certain."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from mpmath.libmp import to_str
from sympy import Expr, Float, S, Symbol

from symgap.errors import PrecisionError
from symgap.formulas.enclosure import Interval, Unresolved, vanishes
from symgap.formulas.program import Part, Program

Point = Mapping[Symbol, Expr]

# Enough for terms that cancel to exp(−5000).
_GUARD_BITS = 8_000


def precisions(digits: int, most: int) -> Iterator[int]:
    """The numbers of bits to try in turn."""
    bits = 5 * digits + 100
    while bits < most:
        yield bits
        bits *= 3
    yield most


def is_narrow(value: Interval, digits: int) -> bool:
    """Whether the interval fixes this many significant digits."""
    return bool(value.delta * 10**digits <= abs(value).a)


def decimal(value: Interval, digits: int) -> str:
    """The middle of the interval, rounded."""
    return str(to_str(value.mid._mpi_[0], digits))


def _in_the_limit(program: Program, point: Point) -> Program:
    """The program with 1 for each idle divisor that is 0 at this point."""
    zeros = {
        divisor
        for divisor in program.idle_divisors
        if vanishes(divisor, program.only(divisor).stages.before, point)
    }
    return replace(
        program, parts=tuple(Part(p.symbol, S.One) if p.symbol in zeros else p for p in program.parts)
    )


def rounded(program: Program, point: Point, digits: int) -> Expr:
    program = _in_the_limit(program, point)
    for bits in precisions(digits + 10, 10 * digits + _GUARD_BITS):
        try:
            value = program.enclose(point, bits)
        except Unresolved:
            continue
        if value == 0:
            return S.Zero
        # An interval that is still astride a rounding tie at twice the digits holds the tie itself.
        if decimal(value.a, digits) == decimal(value.b, digits) or is_narrow(value, 2 * digits + 50):
            return Float(decimal(value, digits), digits)
    raise PrecisionError(
        f"{digits} digits could not be reached: the formula is 0 or 0/0 at this point, or too close to it. "
        "Move the point, or use solve"
    )


def is_stable(program: Program, point: Point) -> bool:
    """Whether the saturation is certainly below 1, or does not matter."""
    return program.saturation is None or bool(rounded(program.only(1 - program.saturation), point, 1) > 0)
