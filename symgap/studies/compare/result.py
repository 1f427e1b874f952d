"""How far another implementation's values are from the model's."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import MAX_EMAX, MIN_EMIN, ROUND_DOWN, ROUND_HALF_EVEN, ROUND_UP, Context, Decimal
from fractions import Fraction
from typing import Any

from symgap.analysis.hcm import LETTERS
from symgap.display import Table, Tabular
from symgap.errors import InputError
from symgap.lazy import cached_property
from symgap.numeric.proof import Enclosure
from symgap.scenario.fields import shown
from symgap.studies.grid import Point

_INFINITE = Decimal("Infinity")
_ROWS_SHOWN = 60


def _context(rounding: str = ROUND_HALF_EVEN, digits: int = 30) -> Context:
    return Context(digits, rounding, Emax=MAX_EMAX, Emin=MIN_EMIN)


def _half_unit(number: Decimal) -> Decimal:
    return Decimal(f"5e{int(number.as_tuple().exponent) - 1}")


class ServiceLevel(Decimal):
    """A level of service, as its place in the alphabet. It is right or wrong, whatever the tolerance."""

    @staticmethod
    def of(text: str) -> "ServiceLevel":
        if text.upper() not in LETTERS:
            raise InputError(f"level_of_service is {text[:40]!r}: give a letter from A to F")
        return ServiceLevel(LETTERS.index(text.upper()) + 1)

    def __str__(self) -> str:
        return LETTERS[int(self) - 1]


@dataclass(frozen=True)
class ComparedValue:
    """A compared value is one cell of the file, beside the model's value for it."""

    line: int
    point: Point
    quantity: str
    given: Decimal | None
    """None if the cell is empty, or not a finite number."""
    reference: Decimal | None
    """None if the queue is unstable, or the value could not be computed."""
    note: str = ""
    """Why one of the two is missing."""
    coarse: bool = False
    """Whether the reference has only a few digits, as a time's percentile does. Later ones are not judged."""
    enclosure: Enclosure | None = None
    """An interval that is proved to hold the reference. The error and the digits are then the worst in it."""
    standard_error: Decimal | None = None
    """That of the given value, in a comparison at a level of confidence."""

    @property
    def given_digits(self) -> int:
        return 0 if self.given is None else len(self.given.as_tuple().digits)

    @cached_property
    def relative_error(self) -> Decimal:
        """Infinite if either value is missing. Where the reference is 0, it is the absolute error."""
        if self.given is None or self.reference is None:
            return _INFINITE
        if isinstance(self.given, ServiceLevel):
            return Decimal(0) if self.given == self.reference else _INFINITE
        if self.enclosure:
            return _context(ROUND_UP).divide(max(self._distances(ROUND_UP)), min(self._sizes))
        context = _context()
        error = context.subtract(self.given, self.reference).copy_abs()
        error = max(Decimal(0), context.subtract(error, self._doubt))
        return context.divide(error, self.reference.copy_abs() or 1)

    @property
    def _doubt(self) -> Decimal:
        """How far rounding may have moved a coarse reference."""
        return _half_unit(self.reference) if self.coarse and self.reference else Decimal(0)

    @property
    def z_score(self) -> float | None:
        """The given value less the reference, in standard errors. None if one of the three is missing."""
        if self.given is None or self.reference is None or self.standard_error is None:
            return None
        return float(_context().divide(_context().subtract(self.given, self.reference), self.standard_error))

    @property
    def z_beyond_rounding(self) -> float:
        """The least size of the z-score before the values were rounded. It is infinite if there is none."""
        if self.given is None or self.reference is None or self.standard_error is None:
            return math.inf
        context = _context()
        rounding = context.add(_half_unit(self.given), self._doubt)
        excess = context.subtract(self._distances(ROUND_UP)[0], rounding)
        return max(0.0, float(context.divide(excess, self.standard_error)))

    @property
    def least_error(self) -> Decimal:
        """The relative error at the nearest point of the enclosure. Without one, it is `relative_error`."""
        if self.given is None or not self.enclosure:
            return self.relative_error
        if Decimal(self.enclosure.low) <= self.given <= Decimal(self.enclosure.high):
            return Decimal(0)
        return _context(ROUND_DOWN).divide(min(self._distances(ROUND_DOWN)), max(self._sizes))

    def _distances(self, rounding: str) -> list[Decimal]:
        assert self.given is not None
        return [_context(rounding).subtract(self.given, end).copy_abs() for end in self._ends]

    @property
    def _ends(self) -> list[Decimal]:
        assert self.reference is not None
        return list(map(Decimal, self.enclosure or [self.reference]))

    @property
    def _sizes(self) -> list[Decimal]:
        """What an error is relative to. If the reference may be 0, the error is absolute."""
        ends = self._ends
        return [Decimal(1)] if ends[0] <= 0 <= ends[-1] else [end.copy_abs() for end in ends]

    @property
    def correct_digits(self) -> int:
        """The most digits, of those given, to which the error is at most half a unit of the last.

        >>> ComparedValue(2, (), "capacity", Decimal("377.7712"), Decimal("377.767381")).correct_digits
        5
        """
        if self.given is None or self.reference is None:
            return 0
        most = self.given_digits
        if self.coarse or self.given != self.reference:
            most = min(most, len(self.reference.as_tuple().digits))
        error, context = max(self._distances(ROUND_UP)), _context(ROUND_UP)
        if not error or not self.reference:
            return most if self.given == self.reference else 0
        doubled = context.multiply(error, 2).normalize(context)
        # The least power of ten that is at least twice the error.
        place = doubled.adjusted() + (doubled.as_tuple().digits != (1,))
        return max(0, min(most, min(self._sizes).adjusted() - place + 1))


@dataclass(frozen=True)
class Comparison(Tabular):
    """A comparison holds each value of a results file, with how many of its digits are right.

    >>> import pathlib, tempfile, symgap
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "mine.csv")
    ...     _ = path.write_text("major.flow,capacity\\n600,504.648\\n900,339.9\\n")
    ...     comparison = symgap.compare(symgap.load("one_gap"), path, tolerance=1e-4)
    >>> [value.correct_digits for value in comparison.values], comparison.worst.line
    ([6, 3], 3)
    """

    keys: tuple[str, ...]
    values: tuple[ComparedValue, ...] = field(repr=False)
    tolerance: Fraction | None
    """The largest relative error that passes."""
    complete: bool
    """Whether symgap could compute every reference value that exists."""
    reuse_condition_holds: bool
    """Whether (4.15) holds in every row."""
    approximate: bool
    """Whether some references are the paper's approximation, because (4.15) fails and reuse is limited."""
    proved: bool = False
    """Whether proofs were asked for. Each value that has one then has an `enclosure`."""

    @property
    def worst(self) -> ComparedValue:
        """The value with the largest relative error or, at a level of confidence, z-score."""
        return max(self.values, key=self._badness)

    def _badness(self, value: ComparedValue) -> Decimal | float:
        return value.relative_error

    @property
    def passed(self) -> bool | None:
        """Whether every value is within the tolerance. None if there is no tolerance."""
        return None if self.tolerance is None else not self._beyond(self.tolerance)

    def __bool__(self) -> bool:
        if self.passed is None:
            raise InputError(
                "a comparison with no tolerance neither passes nor fails: give one, or a confidence"
            )
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """What `symgap compare --json` prints."""
        proofs = {"proved": True, "not_proved": self._not_proved} if self.proved else {}
        return {
            "passed": self.passed,
            **proofs,
            "reuse_condition_holds": self.reuse_condition_holds,
            "tolerance": None if self.tolerance is None else _short(self.tolerance),
            "worst": self._entry(self.worst),
            "values": [self._entry(value) for value in self.values],
        }

    def table(self) -> Table:
        """What `symgap compare` prints: every value, and then the summary."""
        return self._listing(self.values, [])

    def _table(self) -> Table:
        if len(self.values) <= _ROWS_SHOWN:
            return self.table()
        worst = sorted(self.values, key=self._badness, reverse=True)[:_ROWS_SHOWN]
        return self._listing(worst, [f"These are the worst {_ROWS_SHOWN} of {len(self.values):,} values."])

    def _listing(self, values: Sequence[ComparedValue], notes: list[str]) -> Table:
        header = ["line", *self.keys, "quantity", "given", *self._judgement(self.values[0])]
        rows = [
            [
                str(x.line),
                *map(shown, x.point),
                x.quantity,
                _text(x.given) or "none",
                *self._judgement(x).values(),
            ]
            for x in values
        ]
        return Table(header, rows, [*notes, *self._summary()])

    def _judgement(self, value: ComparedValue) -> dict[str, str]:
        """The cells that follow the given value, by their headings."""
        return {
            "proved to lie in" if self.proved else "reference": self._reference_text(value),
            "error at most" if self.proved else "relative error": _error_text(value) or "",
            "correct digits": value.note or f"{value.correct_digits} of {value.given_digits}",
        }

    def _reference_text(self, value: ComparedValue) -> str:
        if value.enclosure:
            return "[{}, {}]".format(*value.enclosure)
        if value.reference is None:
            return "none"
        return f"{_text(value.reference)}{', not proved' * self.proved}"

    @property
    def _not_proved(self) -> list[str]:
        unproved = (x.quantity for x in self.values if x.reference is not None and not x.enclosure)
        return list(dict.fromkeys(unproved))

    def _summary(self) -> list[str]:
        worst = self.worst
        how = f"relative error {_error_text(worst)}, correct digits {worst.correct_digits}"
        lines = [f"Worst: {self._place(worst)}: {worst.note or how}.", *self._caveats()]
        return lines if self.tolerance is None else [*lines, *self._verdicts(self.tolerance)]

    def _place(self, value: ComparedValue) -> str:
        where = ", ".join(f"{key} = {text}" for key, text in self._point(value).items())
        return f"line {value.line}{where and f' ({where})'}, {value.quantity}"

    def _caveats(self) -> Iterator[str]:
        if self.approximate:
            yield "Condition (4.15) fails here, so the reference values are approximate."
        if any(value.coarse for value in self.values):
            yield "Percentiles of times are checked only to the few digits that their reference has."
        if self.proved and self._not_proved:
            yield f"Not proved, and judged by confirmed values: {', '.join(self._not_proved)}."

    def _verdicts(self, tolerance: Fraction) -> Iterator[str]:
        bound, total = f"the tolerance of {_short(tolerance)}", len(self.values)
        failed = sum(value.least_error > tolerance for value in self.values)
        if failed:
            yield f"Failed: {failed:,} of {total:,} values are not within {bound}."
        if undecided := self._beyond(tolerance) - failed:
            yield f"Undecided: {undecided:,} of {total:,} values lie too close to the edge of {bound}."
        if self.passed:
            yield f"Passed: every value is within {bound}."

    def _beyond(self, tolerance: Fraction) -> int:
        return sum(value.relative_error > tolerance for value in self.values)

    def _point(self, value: ComparedValue) -> dict[str, str]:
        return dict(zip(self.keys, map(shown, value.point), strict=True))

    def _entry(self, value: ComparedValue) -> dict[str, Any]:
        proof = {"enclosure": value.enclosure and list(value.enclosure)} if self.proved else {}
        return {
            "line": value.line,
            "point": self._point(value),
            "quantity": value.quantity,
            "given": _text(value.given),
            "reference": _text(value.reference),
            **proof,
            "relative_error": _error_text(value),
            "correct_digits": value.correct_digits,
            "given_digits": value.given_digits,
            "note": value.note,
        }


def _short(number: Fraction) -> str:
    context = _context()
    return f"{context.divide(*number.as_integer_ratio()).normalize(context):g}"


def _text(number: Decimal | None) -> str | None:
    return None if number is None else str(number).replace("E+", "e+").replace("E-", "e-")


def _error_text(value: ComparedValue) -> str | None:
    error = value.relative_error
    if value.enclosure:
        error = _context(ROUND_UP, 2).plus(error)
    return None if error == _INFINITE else f"{error:.1e}" if error else "0"
