"""The precision at which a formula's value, unless it is 0, can be told from 0.

A fraction a/b that is not 0 is at least 1/b in size (Liouville's inequality). So the formula is worked
out in exact fractions, with a stand-in of the same size for each exponential, logarithm and root, and
the longest fraction on the way gives the bits that are needed. Whatever makes a term small makes a
fraction long: a tiny coefficient, a large exponent, a high power, or cancellation.

For a rational formula this is a theorem. For others it is an estimate, which assumes that the true
exponentials are no closer to a coincidence than random numbers are.
"""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import add, mul
from random import Random

from flint import fmpq
from sympy import Abs, Expr, Symbol

from symgap.algebra.enclosure import Enclosures

# About 100,000 digits, at which Arb takes a twentieth of a second for an exponential.
_MOST_BITS = 330_000
_RANDOM_BITS = 24


class Inseparable(ArithmeticError):
    """The formula may have a term that is too small to show at any precision within reach."""


def separation_bits(values: Enclosures, definitions: Mapping[Symbol, Expr], results: Iterable[Expr]) -> int:
    """Count the bits of the longest fraction in the definitions and results, at the point of `values`."""
    fractions: dict[Expr, fmpq] = {}
    random = Random(0)

    def fraction(node: Expr) -> fmpq:
        if node not in fractions:
            fractions[node] = _short(work_out(node, [fraction(argument) for argument in node.args]))
        return fractions[node]

    def work_out(node: Expr, arguments: list[fmpq]) -> fmpq:
        if node.is_Add or node.is_Mul:
            operation = add if node.is_Add else mul
            return reduce(lambda left, right: _short(operation(left, right)), arguments)
        if node.is_Pow and node.exp.is_Integer and (arguments[0] or node.exp.p > 0):
            _require_within_reach(_length(arguments[0]) * abs(node.exp.p))
            return arguments[0] ** int(node.exp.p)
        if isinstance(node, Abs):
            return abs(arguments[0])
        if isinstance(value := values(node), int | fmpq):
            return fmpq(value)
        # As long as its arguments, since exp(x) − 1 is as small as x.
        bits = _RANDOM_BITS + sum(argument.height_bits() for argument in arguments)
        mantissa, exponent = map(int, value.abs_upper().man_exp())
        exponent += mantissa.bit_length()
        _require_within_reach(bits + abs(exponent))
        return fmpq(random.getrandbits(bits) | 1) * fmpq(2) ** (exponent - bits)

    for symbol, definition in definitions.items():
        values.require_time()
        fractions[symbol] = fraction(definition)
    for result in results:
        fraction(result)
    return max(map(_length, fractions.values()))


def _length(number: fmpq) -> int:
    return int(number.p.bit_length() + number.q.bit_length())


def _short(number: fmpq) -> fmpq:
    _require_within_reach(_length(number))
    return number


def _require_within_reach(bits: int) -> None:
    if bits > _MOST_BITS:
        raise Inseparable
