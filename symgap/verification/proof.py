"""The symbolic check: a formula's two sides, with a witness for its letters, differ by zero."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from sympy import Add, Expr
from sympy.core.relational import Relational

from symgap.verification import printing
from symgap.verification.claim import Claim, Counterexample, Evidence, Indices
from symgap.verification.exponentials import vanishes
from symgap.verification.reading import Meanings
from symgap.verification.readings import DigitReading, digit_context
from symgap.verification.verdict import Verdict
from symgap.verification.world import Region, World

# Far above the rounding of 60 digits, at points where every value is of order 1.
_DIFFERENT = 1e-40


@dataclass(frozen=True)
class Proof:
    """Checks each formula in each region, for every value of its free indices.

    `witness` says what the formula's letters mean, from first principles. For an equation that
    constrains unknowns, `residual` is what left less right must equal. `least` raises the first
    value of an index.
    """

    method: str
    witness: Callable[[World], Meanings]
    regions: Sequence[Region]
    residual: Callable[[World, Indices], Expr] | None = None
    least: Indices = field(default_factory=dict)

    def __call__(self, claim: Claim) -> Evidence:
        details = []
        for region in self.regions:
            world = World(region)
            world.reading.meanings = {**world.meanings, **self.witness(world)}
            world.reading.definitions = {definition.lhs.func: definition for definition in claim.where}
            instances = claim.instances(world.sizes, self.least)
            for formula, indices in instances:
                left, right = (Add(world.reading.read(side, indices)) for side in formula.args)
                residual = self.residual(world, indices) if self.residual else Add()
                if not vanishes(left - right - residual):
                    sides = (left - right, residual) if self.residual else (left, right)
                    return self._unproved(formula, world, indices, sides)
            if not instances:
                return Evidence(Verdict.UNDECIDED, self.method, (f"{region}: nothing to check",))
            count = f"{len(instances)} differences reduce" if instances[1:] else "the difference reduces"
            details.append(f"{region}: {count} to zero")
        return Evidence(Verdict.PROVED, self.method, tuple(details))

    def _unproved(
        self, formula: Relational, world: World, indices: Indices, sides: tuple[Expr, Expr]
    ) -> Evidence:
        """A counterexample at the region's own point, if the sides differ there."""
        context = digit_context()
        symbols = sorted(sides[0].free_symbols | sides[1].free_symbols, key=str)
        values = {symbol: world.point[symbol] for symbol in symbols}
        reading = DigitReading({a: context.mpf(b.p) / b.q for a, b in values.items()}, (), context)
        left, right = (context.mpf(reading.read(side, {})) for side in sides)
        if abs(left - right) < _DIFFERENT:
            return Evidence(Verdict.UNDECIDED, self.method, ("the difference did not reduce to zero",))
        sizes = {} if world.region.generic else world.sizes
        point = {printing.text(a): printing.text(Add(b)) for a, b in {**sizes, **indices, **values}.items()}
        shown = printing.text(formula) + (", left less right against the witness" if self.residual else "")
        example = Counterexample(shown, point, context.nstr(left, 15), context.nstr(right, 15))
        return Evidence(Verdict.REFUTED, self.method, ("the two sides differ",), example)
