"""The verdict on a formula, from exact algebra and from comparisons at points.

Agreement at points is not enough to confirm a formula, since a term can be too small to show at all
of them and large in between. So one of two tests that are blind to size has to pass as well:

- The two agree in modular arithmetic, where no term is small (`signatures`). That test knows the rules
  for exponentials, but none for logarithms, roots or xi.
- The formula is analytic (`kinks`), and at generic points it agrees to more digits than any of its
  terms, or the model's, could hide behind (`separation`).
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from time import monotonic

from sympy import Symbol
from sympy.core.relational import Relational

from symgap import progress
from symgap.algebra.enclosure import Point
from symgap.algebra.reduction import Equality, compare
from symgap.algebra.signatures import Signatures
from symgap.errors import InputError
from symgap.formulas.checking import pointwise, sampling
from symgap.formulas.checking.kinks import may_switch, switch_arguments
from symgap.formulas.checking.pointwise import DIGITS, FEWEST_POINTS, FormulaCounterexample
from symgap.formulas.checking.signs import Signs
from symgap.notation.program import Program
from symgap.notation.reading.plain import ParsedFormula, parse
from symgap.symbolic.symbols import xi
from symgap.verification.verdict import Verdict

# For the comparison at many points, and again for that of every term.
_SECONDS = 30
_USUAL_POINTS = 50
_POINTS_AFTER_A_PROOF = 3
_CONDITIONS_SHOWN, _CHARACTERS_SHOWN = 12, 80


@dataclass(frozen=True)
class Decision:
    """A decision is a verdict with its evidence. A pass holds where the `assumed` conditions do."""

    verdict: Verdict
    evidence: str
    counterexample: FormulaCounterexample | None = None
    assumed: tuple[str, ...] = ()


def decide(model: Program, claim: ParsedFormula, start: Point, region: Sequence[Relational]) -> Decision:
    """Compare a formula with the model's, throughout the region and first of all at `start`.

    The formula's text seeds the other points, so that it cannot have been written to suit them.
    """
    points, deadline = pointwise.PointwiseComparison(model, claim), monotonic() + _SECONDS
    samples = sampling.samples(model, start, region, claim.text, deadline)
    for sample in islice(samples, 1):
        points.compare(sample, deadline)
    if points.counterexample:
        return _refuted(points.counterexample)

    symbols = [*start, xi]
    is_alike = _agree_part_by_part(model, claim, symbols)
    equality = Equality.SAME if is_alike else compare(model, claim.program, symbols, region)
    if equality is Equality.DIVIDES_BY_ZERO:
        raise InputError("the formula divides by an expression that is always 0")
    is_proved = equality is Equality.SAME
    is_same = is_proved or (
        equality is Equality.UNKNOWN and _agree_modulo_a_prime(model, claim.program, claim.text)
    )
    # With no parameters, the one point shows whether there is a value.
    assumed = () if points.has_value and not start else _assumed(model, claim, start, region)

    # An absolute value, root or logarithm may fail on a whole part of the region, so all points are tried.
    may_stop = is_same and not (assumed and switch_arguments(claim.operations))
    enough = _POINTS_AFTER_A_PROOF if is_proved else FEWEST_POINTS
    for number, sample in enumerate(samples, 1):
        progress.report("Comparing", number, max(number + 1, _USUAL_POINTS))
        points.compare(sample, deadline)
        if points.counterexample:
            return _refuted(points.counterexample)
        if is_same and (points.undefined or (may_stop and len(points.agreed) >= enough)):
            break

    if points.undefined:
        return Decision(Verdict.UNDECIDED, points.undefined)
    if is_same and assumed and not points.has_value:
        evidence = f"No point was found at which the formula has a value: it needs {listed(assumed)}."
        return Decision(Verdict.UNDECIDED, evidence)
    if is_proved:
        evidence = f"The difference reduces to zero{', part by part' * is_alike}."
        return Decision(Verdict.PROVED, evidence, assumed=assumed)

    where = f" at {len(points.agreed)} points spread over the region" if start else ""
    agreement = f"It agrees to {DIGITS} digits{where}"
    if is_same and points.agreed and not points.differed:
        evidence = f"{agreement}, and exactly in modular arithmetic."
        return Decision(Verdict.CONFIRMED, evidence, assumed=assumed)
    digits = points.agrees_in_every_term(2 if start else 1, monotonic() + _SECONDS)
    if points.counterexample:
        return _refuted(points.counterexample)
    if equality is Equality.DIFFERENT or points.differed:
        evidence = "The formula is not the model's, but the difference is too small to show at the points."
    elif len(points.agreed) < (FEWEST_POINTS if start else 1):
        evidence = (
            f"Only {len(points.agreed)} points could be compared: at the others, the formula was too large "
            "or too small to evaluate, the queue was unstable, or the time ran out."
        )
    elif start and may_switch(claim.program, model, symbols, region):
        evidence = (
            "It agrees at each point tried, but a max, min, abs, root or logarithm may switch between them: "
            "write it out."
        )
    elif not digits:
        evidence = (
            f"{agreement}, but a term may be too small to show there and large elsewhere. Ruling that out "
            "takes more digits than are within reach, or a region in which each parameter can move."
        )
    else:
        evidence = f"{agreement}, and to {digits:,} digits in a test that no term is too small for."
        return Decision(Verdict.CONFIRMED, evidence, assumed=assumed)
    return Decision(Verdict.UNDECIDED, evidence)


def is_root_equation(model: Program, claim: ParsedFormula, symbols: Sequence[Symbol]) -> bool:
    """Whether algebra shows that this is the expression which is 0 at the model's root."""
    if model.root_equation is None:
        return False
    equation = model.only(model.root_equation)
    return (
        _agree_part_by_part(equation, claim, symbols)
        or compare(equation, claim.program, symbols, ()) is Equality.SAME
    )


def _agree_part_by_part(model: Program, claim: ParsedFormula, parameters: Sequence[Symbol]) -> bool:
    """Whether the formula names its parts as the model's does, and defines each as that does.

    Each comparison takes the other parts as unknowns, so a long formula is proved in many short steps.
    """
    own = {part.name: part.definition for part in model.parts} | {"": model.value}
    if len(claim.pieces) < 2 or not claim.pieces.keys() <= own.keys():
        return False
    known = {x.name: x for x in (*parameters, *(x for x in model.definitions if x.name in claim.pieces))}
    for name, text in claim.pieces.items():
        used = {known[x] for x in re.findall(r"\w+", text) if x in known}
        with suppress(InputError):
            symbols = sorted(used | own[name].free_symbols, key=str)
            if compare(Program(own[name]), parse(text, used).program, symbols, ()) is Equality.SAME:
                continue
        return False
    return True


def _agree_modulo_a_prime(model: Program, claim: Program, seed: str) -> bool:
    """Whether two formulas have the same signature.

    The claim's text seeds it, so that it cannot suit the primes.
    """
    signatures = Signatures(seed=seed)
    try:
        signatures.define(model.definitions | claim.definitions)
        return signatures.residue(model.value) == signatures.residue(claim.value)
    except ZeroDivisionError:
        return False


def listed(conditions: Sequence[str]) -> str:
    """Join conditions for reading. A long one loses its middle, and a long list its end."""
    half, more = _CHARACTERS_SHOWN // 2, len(conditions) - _CONDITIONS_SHOWN
    shown = [c if len(c) <= _CHARACTERS_SHOWN else f"{c[:half]} ... {c[-half:]}" for c in conditions]
    return ", ".join(shown[:_CONDITIONS_SHOWN]) + (f", and {more} more" if more > 0 else "")


def _refuted(counterexample: FormulaCounterexample) -> Decision:
    where = " at this point, where rates are" if counterexample.point else ". Rates are"
    return Decision(Verdict.REFUTED, f"The two differ{where} per second.", counterexample)


def _assumed(
    model: Program, claim: ParsedFormula, start: Point, region: Sequence[Relational]
) -> tuple[str, ...]:
    """The formula's requirements that are not shown to hold throughout the region, edges included."""
    signs = Signs(claim.operations, [r.argument for r in claim.requirements], model, [*start, xi], region)
    texts = (text for r, text in claim.requirements.items() if not signs.shows(r.argument, r.relation))
    return tuple(dict.fromkeys(texts))
