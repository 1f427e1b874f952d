"""The numerical check of an "if and only if": a condition must hold just when a property does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from symgap.algebra.evaluation import Meanings
from symgap.notation.text import in_signs
from symgap.verification.claim import Claim, ClaimCounterexample, Evidence
from symgap.verification.numerical.agreement import Agreement
from symgap.verification.numerical.cases import Case
from symgap.verification.numerical.model import NumericModel
from symgap.verification.verdict import Verdict

_WORDS = {True: "yes", False: "no", None: "undecided"}


@dataclass(frozen=True)
class Criterion:
    """A check that a claim's formulas all hold in just those cases for which `truth` is true.

    `property` says in words what `truth` tests. The cases must include one of each kind. `witness`
    and `attempts` are as in `Agreement`.
    """

    method: str
    truth: Callable[[Case], bool | None]
    property: str
    cases: Sequence[Case]
    witness: Callable[[NumericModel], Meanings] = lambda _: {}
    attempts: int = 1

    def __call__(self, claim: Claim) -> Evidence:
        formulas = Agreement(self.method, self.witness, self.cases, attempts=self.attempts)
        details, example, truths = [], None, set()
        for case in self.cases:
            met = all(trial.holds for trial in formulas.evaluate(claim, case))
            truths.add(truth := self.truth(case))
            sides = f"condition {'met' if met else 'not met'}", f"{self.property}: {_WORDS[truth]}"
            details.append(f"{case}: {sides[0]}; {sides[1]}")
            if truth is not None and met != truth and example is None:
                formula = "; ".join(map(in_signs, claim.formulas))
                example = ClaimCounterexample(
                    formula, {"scenario": str(case)}, *sides, (case.command("solve"),)
                )
        decided = truths == {True, False}
        verdict = Verdict.REFUTED if example else Verdict.CONFIRMED if decided else Verdict.UNDECIDED
        return Evidence(verdict, self.method, tuple(details), example)
