"""A formula's value at a point, correctly rounded. A tie is rounded away from 0, as in `solve`."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from flint import arb, fmpq, fmpz
from mpmath.libmp import from_man_exp, to_str
from sympy import Expr, Float, S

from symgap.algebra.enclosure import Point, Undefined, Unresolved, Value, enclosed
from symgap.algebra.evaluation import Meanings
from symgap.algebra.separation import Inseparable, separation_bits
from symgap.algebra.signatures import Signatures
from symgap.errors import PrecisionError, ScenarioWarning
from symgap.notation.program import Part, Program
from symgap.numeric.balls import working_precision
from symgap.scenario.fields import SECONDS_PER_HOUR
from symgap.symbolic.symbols import lam, q

# Enough for terms that cancel to exp(−5000).
_GUARD_BITS = 8_000
# In veh/h: five lanes at capacity.
_HEAVIEST_FLOW = 10_000


def precisions(least: int, most: int) -> Iterator[int]:
    """Yield the numbers of bits to try in turn."""
    while least < most:
        yield least
        least *= 3
    yield most


def is_narrow(value: arb, digits: int) -> bool:
    """Say whether the ball fixes this many significant digits."""
    return bool(value.rel_accuracy_bits() > digits * 10 // 3 + 1)


def decimal(value: arb, digits: int) -> str:
    """Write the middle of the ball as text with at most so many digits."""
    return str(to_str(from_man_exp(*map(int, value.mid().man_exp())), digits))


def rounded(program: Program, point: Point, digits: int) -> Expr:
    """Evaluate the program at a point, as a sympy number with so many digits, all of them right."""
    program, most = in_the_limit(program, point), 10 * digits + _GUARD_BITS
    with suppress(Undefined, Unresolved, Inseparable):
        for bits in precisions(5 * digits + 150, most):
            with suppress(Unresolved), enclosed(program, point, bits) as values:
                return _round(values(program.value), digits, bits)
        with enclosed(program, point, most) as values:
            separation = separation_bits(values, program.definitions, [program.value])
        with enclosed(program, point, 2 * separation + most) as values:
            # A ball that is narrower than any term of the formula, and still astride a tie, holds the tie.
            is_tie = is_narrow(values.ball(program.value), digits + 50 + separation // 3)
            return _round(values(program.value), digits, 2 * separation + most, is_tie=is_tie)
    raise PrecisionError(
        f"{digits} digits could not be reached: at this point the formula is 0 or 0/0, or too close to that "
        "or to a tie in the last digit. Move the point, change the digits, or use solve"
    )


def round_confirmed(value: arb, digits: int, spare: int, *, is_tie: bool) -> Expr | None:
    """Round a value that is good to `spare` more digits, or give None if it is too close to a tie."""
    bits = 4 * (digits + spare) + 100
    with working_precision(bits), suppress(Unresolved):
        return _round(value * arb(1, arb(10) ** -(digits + spare)), digits, bits, is_tie=is_tie)
    return None


def warn_of_hourly_rates(point: Point) -> None:
    """Warn the caller's caller of a rate that no road has, which was probably meant per hour."""
    for rate in (q, lam):
        if point.get(rate, 0) * SECONDS_PER_HOUR > _HEAVIEST_FLOW:
            value = f"{float(point[rate]):.15g}"
            advice = f'if that is per hour, give {rate}="{value}/{SECONDS_PER_HOUR}"'
            warnings.warn(
                f"{rate} is {value}, and rates are per second: {advice}", ScenarioWarning, stacklevel=3
            )


def is_stable(program: Program, point: Point) -> bool:
    """Say whether the saturation is certainly below 1, or does not matter."""
    return program.saturation is None or bool(rounded(program.only(1 - program.saturation), point, 1) > 0)


def in_the_limit(program: Program, exact: Meanings) -> Program:
    """The program with 1 for its idle divisor, if that is 0 for these exact values of the parameters."""
    if (divisor := program.idle_divisor) is None:
        return program
    signatures = Signatures(meanings=exact)
    signatures.define(program.only(divisor).definitions)
    if not signatures.is_zero(divisor):
        return program
    return replace(
        program, parts=tuple(Part(divisor, S.One) if x.symbol == divisor else x for x in program.parts)
    )


def _round(value: Value, digits: int, bits: int, *, is_tie: bool = False) -> Expr:
    """Raises `Unresolved` if the ends of the ball round differently, unless it is known to hold a tie."""
    if value == 0:
        return S.Zero
    if isinstance(value, arb) and not is_narrow(value, digits):
        raise Unresolved("too few digits are known")
    smallest, largest = (_half_up(*end, digits) for end in _decimal_ends(abs(value), digits, bits))
    if smallest != largest and not is_tie:
        raise Unresolved("the value is too close to a tie")
    return Float(f"{'-' if value < 0 else ''}{largest[0]}e{largest[1]}", digits)


def _decimal_ends(value: Value, digits: int, bits: int) -> list[tuple[fmpz, int]]:
    """The ends of a positive value, each as a whole number of more than `digits` digits and a power of 10."""
    if not isinstance(value, arb):
        places = digits + fmpq(value).q.bit_length()
        return [((fmpq(value) * fmpz(10) ** places).floor(), -places)] * 2
    middle, radius, exponent = value.mid_rad_10exp(bits // 3)
    return [(middle - radius, int(exponent)), (middle + radius, int(exponent))]


def _half_up(mantissa: fmpz, exponent: int, digits: int) -> tuple[fmpz, int]:
    """Round mantissa·10^exponent to a mantissa of exactly so many digits."""
    dropped = len(str(mantissa)) - digits
    kept = (mantissa * fmpq(10) ** -dropped + fmpq(1, 2)).floor()
    return (kept // 10, exponent + dropped + 1) if len(str(kept)) > digits else (kept, exponent + dropped)
