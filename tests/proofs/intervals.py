"""Reading the intervals of `solve --prove --json`, and holding them against other values."""

from decimal import Decimal
from fractions import Fraction


def unit(text):
    """One unit of a decimal's last digit."""
    return Fraction(10) ** Decimal(text).as_tuple().exponent


def intervals(enclosures, values, path=()):
    """Each interval that `values` has a decimal for, as (path, low, high, decimal)."""
    if isinstance(values, str):
        yield path, *map(Fraction, enclosures), values
    else:
        keys = enclosures.keys() & values.keys() if isinstance(values, dict) else range(len(values))
        for key in sorted(keys):
            yield from intervals(enclosures[key], values[key], (*path, key))


def misses(found, expected):
    """The paths of the intervals that lie clear of a longer value, whichever way that was rounded."""
    pairs = list(intervals(found["enclosures"], expected))
    assert pairs
    return [
        path
        for path, low, high, text in pairs
        for doubt in [unit(text) / 2 if Fraction(text) else 0]
        if not low - doubt <= Fraction(text) <= high + doubt
    ]


def widest(found):
    """The largest width of an interval, relative to its larger end."""
    pairs = intervals(found["enclosures"], found)
    return max((high - low) / max(-low, high) for _, low, high, _ in pairs if low != high)


def too_wide(found):
    """The paths of the intervals that are wider than one unit of the value printed, or do not hold it."""
    return [
        path
        for path, low, high, text in intervals(found["enclosures"], found)
        if not (low <= Fraction(text) <= high and high - low <= _widest_allowed(path, text))
    ]


def _widest_allowed(path, text):
    """A 0 is exact, except for a correlation, whose interval docs/proofs.md promises only to be tiny."""
    return unit(text) if Fraction(text) else Fraction(1, 10**100) if "correlations" in path else 0


def holds(value, expected):
    """Whether a proved value's interval holds a fraction, or another number as it prints."""
    low, high = map(Fraction, value.enclosure)
    return low <= Fraction(str(expected)) <= high
