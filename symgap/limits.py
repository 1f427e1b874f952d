"""The largest requests that symgap takes on."""

import operator
from fractions import Fraction
from numbers import Rational, Real
from typing import SupportsIndex

from symgap.errors import InputError, LimitError, excerpt

DIGITS = 2_000
MOMENTS = 60
QUEUE_LENGTH = 10_000
ATTEMPTS = 50_000
PROFILES = 50
GAPS = 100
PLATOON_SIZE = 1_000
# The regimes of a major stream, or the states of its arrival process.
PHASES = 16
# The length of the boundary vector: the outcomes of a first attempt, times the phases of the stream, times
# the drivers who can share one gap with full reuse.
UNKNOWNS = 400
# With full reuse: the cells that the lags are cut into.
CELLS = 1_000
# With a law of the critical gap: the nodes of the lags, and those of each law.
NODES = 4_000
# The queue of such drivers: how many in a row can fit in the longest lag. The work grows as its fourth power.
DEPTH = 20
# Distinct lags behind the capacity with full reuse, and point masses of a delay or sojourn time.
REUSED_LAGS = 3_000_000
ATOMS = 200_000
# A period, in seconds, and the vehicles that wait at its start.
PERIOD = (Fraction(1, 1000), 1_000_000)
INITIAL_QUEUE = 10_000
NAME_LENGTH = 200
SCENARIO_BYTES = 5_000_000
CSV_BYTES = 50_000_000
COMPARED_ROWS = 200_000
SURVEY_ROWS = 2_000_000
SWEEP_POINTS = 1_000_000
JOBS = 256
# A nonzero number lies between 10**-EXPONENT and 10**EXPONENT.
EXPONENT = 100
SIMULATED_VEHICLES = 10_000_000_000
SIMULATED_MOMENTS = 8
# The major vehicles, and the drivers, of a simulated survey.
SURVEYED = 2_000_000
# The headways that a simulated driver inspects, on average.
SIMULATED_ATTEMPTS = 100_000
# The shortest merging time and the longest gap that the simulator's doubles keep apart.
SIMULATED_SECONDS = (1e-3, 1e6)
# A derived formula: the terms that it may have, and the first gaps that may break (4.15).
CORRELATION_LAG = 100
FORMULA_TERMS = 20_000
FORMULA_SHORT_GAPS = 20
# The nodes up to which a formula is also given with its named parts written out.
EXPRESSION_NODES = 600_000
# A formula to check: its characters, its nesting, and the digits of any number or exponent in it.
FORMULA_LENGTH = 500_000
FORMULA_DEPTH = 100
FORMULA_DIGITS = 5_000
# A LaTeX file: its size and its displays, the tokens of one display, and those that one macro may expand to.
LATEX_BYTES = 2_000_000
LATEX_DISPLAYS = 2_000
DISPLAY_TOKENS = 10_000
MACRO_TOKENS = 10_000


class _Unstated(int):
    """A number of digits that stands where the user has given none."""


DEFAULT_DIGITS, PERIOD_DIGITS = _Unstated(15), 6


def digits_for(period: object, digits: int) -> int:
    """Return the digits that were asked for, or else the default, which is lower if there is a period."""
    return PERIOD_DIGITS if period and isinstance(digits, _Unstated) else digits


def whole_number(name: str, value: SupportsIndex | float, least: int, most: int) -> int:
    """Return the argument called `name` as an int. It must be a whole number from `least` to `most`."""
    if isinstance(value, Real) and not isinstance(value, Rational) and float(value).is_integer():
        value = int(value)  # People write 1e4, and NumPy's grids hold whole numbers as floats.
    if isinstance(value, bool) or not isinstance(value, SupportsIndex) or operator.index(value) < least:
        given = repr(excerpt(value)) if isinstance(value, str) else excerpt(value)
        raise InputError(f"{name} is {given}: give a whole number from {least} to {most:,}")
    if operator.index(value) > most:
        raise LimitError(f"{name} is {excerpt(value)}, above the limit of {most:,}")
    return operator.index(value)
