"""The symbolic check: with a witness for its letters, the two sides of a formula differ by zero."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from flint import arb
from sympy import Add, Expr, Ge, Gt, S
from sympy.core.relational import Relational

from symgap.algebra.evaluation import Meanings, Scope
from symgap.errors import InputError
from symgap.notation import paper as n
from symgap.notation.text import in_signs
from symgap.numeric.balls import working_precision
from symgap.verification.claim import Claim, ClaimCounterexample, Evidence, Indices, instances
from symgap.verification.evaluators import BITS, BallEvaluator
from symgap.verification.proof.inequalities import Inequality, satisfy
from symgap.verification.proof.model import GeneralModel, Size, arbitrary_value
from symgap.verification.verdict import Verdict

# What the model itself asks of its parameters. Only these, and a proof's `assuming`, may settle a max.
_RANGES = (
    *(Gt(x, 0, evaluate=False) for x in (n.q, n.lam, n.Delta(n.r))),
    *(Ge(x, 0, evaluate=False) for x in (n.s, n.y)),
    Ge(n.u(n.i, n.k, n.r), n.Delta(n.r), evaluate=False),
)
_MOST_POINTS = 8


@dataclass(frozen=True)
class Identity:
    """A check that each formula is an identity at each size, for all indices and on all branches of a max.

    `witness` says what the formula's letters mean, from first principles. For an equation that
    constrains unknowns, `residual` is what left less right must equal. `least` raises the first
    value of an index. `assuming` narrows the proof by linear inequalities, which the evidence lists.
    """

    method: str
    witness: Callable[[GeneralModel], Meanings]
    sizes: Sequence[Size]
    residual: Callable[[GeneralModel, Indices], Expr] | None = None
    least: Indices = field(default_factory=dict)
    assuming: Sequence[Relational] = ()

    def __call__(self, claim: Claim) -> Evidence:
        details, compared = [], False
        for size in self.sizes:
            model = self._model(size, claim)
            evaluator, typical = model.evaluator, model.typical_values()
            each = instances(claim.formulas, model.sizes, self.least)
            if not each or {formula for formula, _ in each} != set(claim.formulas):
                raise InputError(f"at {size}, there is nothing to check in some formula")
            for formula, indices in each:
                left, right = (Add(evaluator(side, indices)) for side in formula.args)
                if self.residual:
                    left, right = left - right, self.residual(model, indices)
                elif not formula.is_Equality:
                    raise InputError("this check proves only equations")
                if points := list(islice(evaluator.unproved_points(left - right, typical), _MOST_POINTS)):
                    where = {**(model.sizes if model.types else {}), **indices}
                    return self._unproved(formula, where, (left, right), points)
            compared |= bool(evaluator.compared)
            count = f"{len(each)} differences reduce" if each[1:] else "the difference reduces"
            details.append(f"{size}: {count} to zero")
        if compared or self.assuming:
            domain = ", ".join(map(in_signs, (*self.assuming, *_RANGES)))
            details.append(f"on every branch of every max, wherever {domain}")
        return Evidence(Verdict.PROVED, self.method, tuple(details))

    def _model(self, size: Size, claim: Claim) -> GeneralModel:
        model = GeneralModel(size, claim.where)
        evaluator = model.evaluator
        evaluator.domain = frozenset(
            Inequality(Add(evaluator(x.gts - x.lts, at)), strict=x.rel_op in "<>")
            for x, at in instances((*_RANGES, *self.assuming), model.sizes, {})
        )
        if satisfy(evaluator.domain, model.typical_values()) is None:
            raise InputError("the assumptions contradict each other")
        evaluator.meanings = {**evaluator.meanings, **self.witness(model)}
        return model

    def _unproved(
        self, formula: Relational, where: Indices, sides: tuple[Expr, Expr], points: Sequence[Scope]
    ) -> Evidence:
        """A counterexample at the first of the points at which the sides differ."""
        symbols = sorted(sides[0].free_symbols | sides[1].free_symbols, key=str)
        for point in points:
            values = {symbol: point.get(symbol, arbitrary_value(symbol)) for symbol in symbols}
            exact = [side.xreplace(values) for side in sides]
            if any(side.has(S.ComplexInfinity, S.NaN) for side in exact):
                continue
            with working_precision(BITS):
                left, right = (arb(BallEvaluator({})(side, {})) for side in exact)
            if not left.overlaps(right):
                shown = in_signs(formula)
                example = ClaimCounterexample(
                    f"{shown}, left less right against the witness" if self.residual else shown,
                    {in_signs(a): in_signs(Add(b)) for a, b in {**where, **values}.items()},
                    f"{float(left):.15g}",
                    f"{float(right):.15g}",
                )
                details = ("the two sides lie in intervals that do not meet",)
                return Evidence(Verdict.REFUTED, self.method, details, example, by_intervals=True)
        return Evidence(Verdict.UNDECIDED, self.method, ("the difference did not reduce to zero",))
