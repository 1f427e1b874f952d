"""The verdict on an equation: a proof for every N, M and R, or else what the search finds."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from sympy import Expr, S
from sympy.core.relational import Relational

from symgap.errors import InputError
from symgap.notation.text import in_signs
from symgap.verification.claim import Claim, Evidence, Indices
from symgap.verification.proof.model import MODEL, Witness
from symgap.verification.proof.problem import ProofProblem
from symgap.verification.proof.prover import prove
from symgap.verification.proof.search import Search, search
from symgap.verification.verdict import Verdict, worst

FIRST_PRINCIPLES = (
    "The model from first principles: one attempt from its integrals, and the recursion that chains them."
)
_DOMAIN = "q > 0, λ > 0, s ≥ 0, y ≥ 0 and u(i,k,r) ≥ Δ(r) > 0"
_BREAKS = "(4.15) fails at this point. The sides agreed at the points that were tried where it holds."


def proved(
    problem: ProofProblem, method: str = FIRST_PRINCIPLES, *, thoroughly: bool = False
) -> Evidence | None:
    """The evidence of a proof, if one is found."""
    if not (steps := prove(problem, thoroughly=thoroughly)):
        return None
    domain = ", ".join([*map(in_signs, problem.assuming), _DOMAIN])
    closing = f"The difference is then 0, wherever {domain}, no divisor is 0 and each index is in range."
    return Evidence(Verdict.PROVED, method, (*steps, closing), all_sizes=True)


def judged(
    problem: ProofProblem, method: str = FIRST_PRINCIPLES, *, has_been_tried: bool = False
) -> Evidence:
    """Proved, refuted, or else confirmed at the sizes that were tried.

    A false formula would use up all the work of a thorough proof, so the search comes between that and a
    quick one. `has_been_tried` says that the quick one has failed.
    """
    problem.require_meanings()
    if not has_been_tried and (evidence := proved(problem, method)):
        return evidence
    found = search(problem)
    return (None if found.counterexample else proved(problem, method, thoroughly=True)) or _unproved(
        found, method
    )


def _unproved(found: Search, method: str) -> Evidence:
    if example := found.counterexample:
        details = (
            "The two sides lie in intervals that do not meet.",
            *[_BREAKS] * found.breaks_reuse_condition,
        )
        return Evidence(Verdict.REFUTED, method, details, example, by_intervals=True)
    if found.doubt:
        return Evidence(
            Verdict.UNDECIDED, method, (f"No proof and no counterexample was found, and {found.doubt}.",)
        )
    sizes = ", ".join(map(str, found.sizes))
    return Evidence(
        Verdict.CONFIRMED,
        method,
        (f"No proof was found. It holds to {found.digits} digits at (N, M, R) = {sizes}.",),
    )


@dataclass(frozen=True)
class Identity:
    """A check that each formula is an identity, for all sizes and indices, and on all branches of a max.

    `witness` says what the formula's letters mean. `least` raises the first value of an index, and
    `assuming` narrows the domain by linear inequalities, which the evidence lists. For a condition,
    `residual` is what left less right must equal.
    """

    method: str = FIRST_PRINCIPLES
    witness: Witness = MODEL
    least: Indices = field(default_factory=dict)
    assuming: Sequence[Relational] = ()
    residual: Expr | None = None

    def __call__(self, claim: Claim) -> Evidence:
        def problem(sides: tuple[Expr, Expr]) -> ProofProblem:
            return ProofProblem(sides, claim.where, self.witness, self.least, self.assuming)

        if not claim.formulas:
            raise InputError("the claim has no formula")
        if self.assuming and search(problem((S.One, S.One))).doubt:
            raise InputError("no point was found that meets the assumptions")
        found: list[Evidence] = []
        for formula in claim.formulas:
            if self.residual is None and not formula.is_Equality:
                raise InputError("this check proves only equations")
            sides = formula.args if self.residual is None else (formula.lhs - formula.rhs, self.residual)
            found.append(judged(problem(sides), self.method))
            if found[-1].verdict == Verdict.REFUTED:
                break
        verdict = worst(each.verdict for each in found)
        first, *others = (each for each in found if each.verdict == verdict)
        if verdict != Verdict.PROVED:
            return first
        steps = dict.fromkeys(step for each in (first, *others) for step in each.details[:-1])
        return Evidence(verdict, self.method, (*steps, first.details[-1]), all_sizes=True)
