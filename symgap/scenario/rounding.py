"""How far from 0 the sum of some rates may be, because they were rounded when they were printed."""

from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from fractions import Fraction

# A decimal with fewer digits than this, such as 0.5, has probably lost the zeros at its end.
_FEWEST_DIGITS = 3
# A double is printed with up to 17 digits, but after a little arithmetic only 15 of them are right.
_RIGHT_IN_DOUBLE, _PRINTED_OF_DOUBLE = 15, 17


def rounding_error(texts: Iterable[str]) -> Fraction:
    """Add up half a unit in the last place of each decimal. Whole numbers and fractions are exact.

    A decimal of one or two digits counts as no coarser than the longer ones beside it. If there are none,
    it counts as the finest in the row.

    >>> rounding_error(["-0.66667", "0.33333", "0", "1/3"]), rounding_error(["-0.83333", "0.5"])
    (Fraction(1, 100000), Fraction(1, 100000))
    """
    long: list[int] = []
    short: list[int] = []
    for text in texts:
        try:
            decimal = Decimal(text.replace("−", "-"))
        except InvalidOperation:
            continue
        _, digits, place = decimal.as_tuple()
        if _RIGHT_IN_DOUBLE < len(digits) <= _PRINTED_OF_DOUBLE:
            long.append(decimal.adjusted() + 1 - _RIGHT_IN_DOUBLE)
        elif decimal and ("." in text or int(place) < 0):
            (long if len(digits) >= _FEWEST_DIGITS else short).append(int(place))
    coarsest = max(long, default=min(short, default=0))
    places = long + [min(place, coarsest) for place in short]
    return sum((Fraction(10) ** place / 2 for place in places), Fraction(0))
