"""Sums and products of *pairs* of doubles, each of which stands for its exact sum and so has about 31 digits.

The rounding error of a sum or a product of two doubles is itself a double, which a few more operations give
exactly. See Dekker, "A floating-point technique for extending the available precision", Numer. Math. 18
(1971). Long sums and matrix products first cut their operands into *slices* with so few bits that NumPy adds
and multiplies them without any error. See Ozaki, Ogita, Oishi and Rump, "Error-free transformations of matrix
multiplication by using fast routines of matrix multiplication", Numer. Algorithms 59 (2012).

An error is a small multiple of 2⁻¹⁰⁴ of the operands, as that of a double is of 2⁻⁵³. In a matrix product the
operands are a whole row and a whole column.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[Any]
Pair = tuple[Doubles, Doubles]
"""The nearest doubles, and what those leave. They may be complex."""
Slices = tuple[Doubles, Doubles, Doubles]

_LEADING_BITS, _ZERO = np.int64(-(1 << 27)), np.zeros(())
# A product makes some forty passes over its operands, so they are taken in pieces that stay in the cache.
_PIECE = 4096


def normalised(large: Doubles, small: Doubles) -> Pair:
    """The pair for a sum of two doubles."""
    high = large + small
    return high, small - (high - large)


def _added(a: Doubles, a_low: Doubles, b: Doubles, b_low: Doubles) -> Pair:
    total = a + b
    part = total - a
    error = a - (total - part)
    error += b - part
    error += a_low
    error += b_low
    return normalised(total, error)


def _halves(x: Doubles) -> Pair:
    leading = (x.view(np.int64) & _LEADING_BITS).view(float)
    return leading, x - leading


def _multiplied(a: Doubles, a_low: Doubles, b: Doubles, b_low: Doubles) -> Pair:
    """The rounded product and its error. It takes real and imaginary parts alike, each by itself."""
    kind, (a, a_low, b, b_low) = a.dtype, (x.view(float) for x in (a, a_low, b, b_low))
    (a_first, a_second), (b_first, b_second), product = _halves(a), _halves(b), a * b
    error = a_first * b_first
    error -= product
    error += a_first * b_second
    error += a_second * b_first
    error += a_second * b_second
    error += a * b_low
    error += a_low * b
    return product.view(kind), error.view(kind)


def _real_product(*parts: Doubles) -> Pair:
    return normalised(*_multiplied(*parts))


def _complex_product(*parts: Doubles) -> Pair:
    high, low = _multiplied(*parts[2:])
    return _added(*_multiplied(*parts[:2], *parts[4:]), high * 1j, low * 1j)


def _in_pieces(operation: Callable[..., Pair], *operands: Doubles) -> Pair:
    """An operation on flat arrays of one type, for any that broadcast."""
    flags: Any = [["readonly", "contig"]] * len(operands) + [["writeonly", "allocate"]] * 2
    with np.nditer(
        [*operands, None, None],
        ["external_loop", "buffered", "zerosize_ok"],
        flags,
        [np.result_type(*operands[::2])] * len(flags),
        buffersize=_PIECE,
    ) as pieces:
        for *given, high, low in pieces:
            high[...], low[...] = operation(*given)
        return pieces.operands[-2], pieces.operands[-1]


def add(a: Pair, b: Pair) -> Pair:
    """The sum, entry by entry."""
    if a[0].shape == b[0].shape and a[0].size <= _PIECE:
        return _added(*a, *b)
    return _in_pieces(_added, *a, *b)


def multiply(a: Pair, b: Pair) -> Pair:
    """The product, entry by entry. A real factor goes into both parts of a complex one."""
    a, b = sorted((a, b), key=lambda x: (x[0].itemsize, x[0].size))
    if b[0].dtype != complex:
        return _in_pieces(_real_product, *a, *b)
    real = [x.real * (1 + 1j) for x in a]
    if a[0].dtype != complex:
        return _in_pieces(_real_product, *real, *b)
    return _in_pieces(_complex_product, *real, *(x.imag * (1 + 1j) for x in a), *b)


def _leading(x: Doubles, scale: Doubles) -> Doubles:
    """x, rounded to the last place of a number of that size."""
    shift = scale * (1 + 1j) if x.dtype == complex else scale
    leading = x + shift
    leading -= shift
    return leading


def summed(x: Pair, total: Callable[[Doubles], Doubles], spread: Callable[[Doubles], Doubles]) -> Pair:
    """The sums that `total` takes. `spread` gives each term an entry of its sum."""
    leading = _leading(x[0], spread(4 * total(abs(x[0]))))
    return _added(total(leading), _ZERO, total(x[0] - leading + x[1]), _ZERO)


def running_sums(x: Pair) -> Pair:
    """Those along the first axis. NumPy adds the terms in order, so the error of each step is known."""
    sums = np.cumsum(x[0], axis=0)
    earlier = np.concatenate([0 * sums[:1], sums[:-1]])
    part = sums - earlier
    return normalised(sums, np.cumsum((earlier - (sums - part)) + (x[0] - part) + x[1], axis=0))


def shortened(x: Pair) -> Pair:
    """The pair, rounded to 97 bits."""
    shift = x[0] * 2.0**-45
    low = x[1] + shift
    low -= shift
    return x[0], low


def _shortened_double(x: Doubles, is_rough: bool) -> Doubles:
    """Rounded to 46 bits, if it is rough."""
    if not is_rough:
        return x
    large = x * 129
    return np.asarray(large - (large - x))


def slices(x: Pair, scale: Doubles, is_rough: bool) -> Slices:
    """Three arrays that add up to x. The first two have 25 bits each, counted down from the scale.

    The third is a plain double, so an entry far below the scale has only its digits. Rough slices have fewer.
    """
    first = _leading(x[0], scale * 2.0**28)
    rest = x[0] - first
    second = _leading(rest, scale * 2.0**3)
    rest -= second
    rest += x[1]
    return first, second, _shortened_double(rest, is_rough)


def sliced_product(maps: list[Callable[[Doubles], Doubles]], x: Pair, scale: Doubles, is_rough: bool) -> Pair:
    """A matrix product, given the product with each slice of the left factor, and the scale of each column.

    If the scale of a row is the sum of its sizes, then products of slices with up to 75 bits are exact.
    """
    first, second, third = slices(x, scale, is_rough)
    middle, least = maps[0](second), maps[0](third)
    middle += maps[1](first)
    least += maps[1](_shortened_double(second + third, is_rough))
    least += maps[2](_shortened_double(x[0], is_rough))
    return _in_pieces(_added, maps[0](first), least, middle, _ZERO)
