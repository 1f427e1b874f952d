"""Two formulas compared point by point, in interval arithmetic, so that rounding decides nothing."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from time import monotonic

from flint import arb, fmpq
from sympy import Add, Rational

from symgap import limits
from symgap.algebra.enclosure import Enclosures, Point, Singular, Undefined, Unresolved, enclosed
from symgap.algebra.rounding import decimal, is_narrow, precisions
from symgap.algebra.separation import Inseparable, separation_bits
from symgap.formulas.checking.sampling import Sample
from symgap.notation.program import Program
from symgap.notation.reading.plain import ParsedFormula
from symgap.notation.reading.steps import digit_count
from symgap.scenario.fields import shown

DIGITS = 100
FEWEST_POINTS = 12
_PRINTED_DIGITS = 2 * limits.FORMULA_DIGITS + 2 * DIGITS
# The bits that cancellation may take: at any point, and while too few points have been compared.
_SPARE_BITS, _MOST_SPARE_BITS = 4_000, 4 * _PRINTED_DIGITS


@dataclass(frozen=True)
class FormulaCounterexample:
    """A counterexample is a point and the two values there, with enough digits to show that they differ.

    >>> from symgap import check
    >>> found = check("capacity", "1/Delta").counterexample
    >>> found.point["Delta"], found.formula
    (Fraction(3, 1), '0.333333333333333')
    """

    point: Mapping[str, Fraction]
    model: str
    formula: str
    relative_error: str


def exact_text(value: Fraction) -> str:
    """Write a number exactly. A long one goes through `fmpq`, since Python refuses to print it."""
    return str(fmpq(*value.as_integer_ratio())) if shown(value).startswith("about") else shown(value)


def point_text(point: Mapping[str, Fraction]) -> str:
    """Write a point as "q = 0.2, u = 6"."""
    return ", ".join(f"{name} = {exact_text(value)}" for name, value in point.items())


class PointwiseComparison:
    """A pointwise comparison records what has been learnt from evaluating a formula and the model's.

    `agreed` lists the points with 100 digits in common, each with the bits that this took. `differed`
    is set by any difference, and `counterexample` by one that is large enough to print. `has_value`
    says that the formula had a value at some point, and `undefined` where and why it had none.
    """

    def __init__(self, model: Program, claim: ParsedFormula) -> None:
        self._model, self._claim = model, claim
        self.agreed: list[tuple[Sample, int]] = []
        self.counterexample: FormulaCounterexample | None = None
        self.differed = self.has_value = False
        self.undefined = ""

    def compare(self, sample: Sample, deadline: float) -> None:
        """Compare the two to 100 digits at one more point."""
        spare = _SPARE_BITS if len(self.agreed) >= FEWEST_POINTS else _MOST_SPARE_BITS
        if bits := self._bits_to_agree(sample, DIGITS, spare, deadline):
            self.agreed.append((sample, bits))

    def agrees_in_every_term(self, points: int, deadline: float) -> int:
        """Compare again, with enough digits to show the smallest term that either can have.

        Returns the fewest digits that this took, once so many generic points agree, and otherwise 0.
        """
        passed = []
        for sample, bits in sorted(self.agreed, key=lambda each: not each[0].is_generic):
            if self.counterexample or monotonic() > deadline:
                break
            with suppress(Inseparable, Unresolved):
                digits = self._digits_to_separate(sample.point, bits, deadline)
                if self.differed and digits > _PRINTED_DIGITS:
                    continue
                if self._bits_to_agree(sample, digits, 4 * digits + bits, deadline) and sample.is_generic:
                    passed.append(digits)
            if len(passed) == points and not self.differed:
                return min(passed)
        return 0

    def _digits_to_separate(self, point: Point, bits: int, deadline: float) -> int:
        model, claim = self._model, self._claim.program
        with enclosed(model, point, bits, deadline) as values:
            values.define(claim.definitions)
            difference = Add(claim.value, -model.value, evaluate=False)
            separation = separation_bits(values, model.definitions | claim.definitions, [difference])
        # Numbers can be chosen to cancel about as many digits as they have between them.
        numbers = {n for step in (claim.value, *claim.definitions.values()) for n in step.atoms(Rational)}
        return DIGITS + separation * 302 // 1000 + sum(map(digit_count, numbers))

    def _bits_to_agree(self, sample: Sample, digits: int, spare: int, deadline: float) -> int:
        """The precision at which the two agree to so many digits, or 0 if they do not."""
        # The root is enclosed to three quarters of the precision.
        least = 9 * digits // 2 + 150
        for bits in precisions(least, least + spare):
            with (
                suppress(Unresolved, Singular),
                enclosed(self._model, sample.point, bits, deadline) as values,
            ):
                if not self._define_claim(values, sample):
                    break
                model, claim = values.ball(self._model.value), values.ball(self._claim.program.value)
                if claim != model:
                    self.differed = True
                    self.counterexample = _counterexample(sample.point, model, claim)
                    if self.counterexample:
                        break
                elif _is_small(claim - model, model, digits):
                    return bits
        return 0

    def _define_claim(self, values: Enclosures, sample: Sample) -> bool:
        """Evaluate every operation of the formula, and say whether all have a value."""
        try:
            values.define(self._claim.operations.definitions)
        except Undefined as reason:
            # A zero that a generic point hits fills a part of the region. Any other may be a single point.
            if not self.undefined and (sample.is_generic or not isinstance(reason, Singular)):
                point = point_text(_fractions(sample.point))
                self.undefined = f"The formula has no real value{point and ' at '}{point}: {reason}."
            return False
        self.has_value = True
        return True


def _exponent(value: arb) -> int:
    """About log10 of the ball's size."""
    mantissa, exponent = value.abs_upper().man_exp()
    return int(exponent + mantissa.bit_length()) * 302 // 1000


def _is_small(difference: arb, model: arb, digits: int) -> bool:
    return bool(abs(difference) * arb(10) ** digits <= (1 if model == 0 else abs(model)))


def _counterexample(point: Point, model: arb, claim: arb) -> FormulaCounterexample | None:
    """The refutation, if the intervals are narrow enough to print it."""
    difference = claim - model
    if model == 0 and is_narrow(claim, 20):
        return FormulaCounterexample(_fractions(point), "0", decimal(claim, 15), "infinite")
    if model == 0 or not (is_narrow(model, 20) and is_narrow(difference, 5)):
        return None
    error = difference / model
    digits = max(15, 5 - _exponent(error))
    if digits > _PRINTED_DIGITS or not (is_narrow(model, digits + 5) and is_narrow(claim, digits + 5)):
        return None
    texts = decimal(model, digits), decimal(claim, digits), decimal(error, 3)
    return FormulaCounterexample(_fractions(point), *texts)


def _fractions(point: Point) -> dict[str, Fraction]:
    return {symbol.name: Fraction(value.p, value.q) for symbol, value in point.items()}
