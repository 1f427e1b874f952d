"""Proofs for every N, M and R.

1. The first attempt differs from the others. So each free attempt is taken to be 1, or else a symbol that
   stands for all later ones, and so is N. Every sum and product over attempts has its first term split off.
2. The letters are replaced by their meanings, and the difference of the two sides is put in the normal form
   of `algebra.sums`. If nothing is left in any of the cases, that is the proof.
3. Otherwise step 2 is repeated by induction, with a balance equation, and with the deeper meanings too.

A formula that names a later attempt, such as j − 1 or 3, has as many more cases split off as it needs.
"""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from sympy import Basic, Symbol

from symgap.algebra.pieces import Margin, PiecewiseAlgebra
from symgap.algebra.rational_functions import TooMuchWork
from symgap.algebra.sums import Form, Index, Unsupported
from symgap.notation import paper as n
from symgap.verification.proof.normaliser import Balanced, Normaliser, TooFewCases, Trial
from symgap.verification.proof.problem import LAWS, SIZES, ProofProblem

_MOST_CASES = 6
# The work that is allowed: some seconds, and about a minute.
_QUICK, _THOROUGH = 40_000, 400_000
_LAW = "The shares sum to 1, and so do the probabilities of an attempt's gaps."
_STEPS = "Each max is split into its branches, and so is each integral that has one in it."
_INDUCTION = "The difference is the same for each value of {} as for the next, and is 0 for the first."


def prove(problem: ProofProblem, *, thoroughly: bool = True) -> list[str] | None:
    """The steps of a proof that the two sides are equal for every N, M and R, or None if none was found."""
    nowhere, outside, everywhere = Balanced
    generic, could_balance = max([2, *problem.least.values()]), False
    allowance = iter(range(_THOROUGH if thoroughly else _QUICK))
    # A balance equation within sums multiplies their number, so that comes last.
    rounds = [[(nowhere, nowhere), (outside, outside)], [(everywhere, nowhere), (nowhere, everywhere)]]
    for ways in rounds[: 1 + thoroughly]:
        waiting = deque((0, balanced) for balanced in ways)
        while waiting and generic <= _MOST_CASES:
            depth, balanced = waiting.popleft()
            trial = Trial(problem, generic, depth, balanced, allowance)
            # Balance equations are tried only once a trial has met a letter that has one.
            is_worth_trying = could_balance or balanced == (nowhere, nowhere)
            try:
                if is_worth_trying and (cases := _proved_cases(trial, by_induction=thoroughly)):
                    return [cases, *sorted(trial.steps, key=trial.steps.__getitem__)]
            except TooFewCases:
                generic += 1
                waiting.appendleft((depth, balanced))
                continue
            except TooMuchWork:
                continue
            except (Unsupported, ZeroDivisionError):
                pass
            could_balance |= trial.could_balance
            if trial.could_go_deeper or (waiting and not could_balance and balanced == (outside, outside)):
                waiting.append((depth + 1, balanced))
    return None


def _proved_cases(trial: Trial, *, by_induction: bool) -> str | None:
    """Step 2, in each case of step 1. If all come to 0, a sentence that says what the cases are."""
    problem, generic = trial.problem, trial.generic
    attempts = [x for x, sizes in problem.indices.items() if sizes[0] == n.N]
    for scope in _cases(problem, attempts, generic):
        if not _vanishes(trial, [scope]):
            # By induction on N, or on the one free attempt.
            index, *others = attempts or [n.N]
            if others or not isinstance(scope[index], Index) or not (by_induction and problem.has_sums):
                return None
            following, first = {**scope, index: scope[index].plus(1)}, {**scope, index: generic}
            if not (_vanishes(trial, [following, scope]) and _vanishes(trial, [first])):
                return None
            trial.steps[_INDUCTION.format(index)] = True
    names, early = ", ".join(map(str, [*attempts, n.N])), ", ".join(map(str, range(1, generic)))
    subject = f"Each of {names}" if attempts else names
    return f"M and R are symbols. {subject} is {early}, or a symbol for {generic} and above."


def _cases(problem: ProofProblem, attempts: Sequence[Symbol], generic: int) -> Iterator[dict[Basic, Any]]:
    fixed = {x: Index.free(x.name, sizes[0].name, 1) for x, sizes in problem.indices.items()}
    fixed |= {size: Index.free(name, name, 1) for name, size in SIZES.items()}
    for last in reversed(range(1, generic + 1)):
        for values in product(*(reversed(range(problem.least.get(x, 1), last + 1)) for x in attempts)):
            chosen = zip([n.N, *attempts], [last, *values], strict=True)
            yield fixed | {
                x: Index.free(x.name, n.N.name, generic) if at == generic else at for x, at in chosen
            }


def _vanishes(trial: Trial, scopes: Sequence[Mapping[Basic, Any]]) -> bool:
    """Whether left less right is 0 in one scope, or is the same in two."""
    problem, normalisers = trial.problem, list[Normaliser]()

    def assumed(margin: Margin) -> Iterator[Form]:
        """The assumptions hold for all indices, and so for those of this margin."""
        atoms = (atom for unit in margin for atom, _ in unit.term.factors)
        found = {x for atom in atoms for x in atom[2:] if isinstance(x, Index | int)}
        for condition in problem.assuming:
            free = [x for x in condition.free_symbols if x.is_integer]
            for values in product(found, repeat=len(free)):
                scope = dict(zip(free, values, strict=True))
                yield algebra.form(normalisers[0](condition.gts - condition.lts, scope))

    positive, nonnegative = (n.q.name, n.lam.name, n.Delta.name), ("lag", "s", "y", "t", "x", "p")
    algebra = PiecewiseAlgebra(
        {**LAWS, **problem.witness.laws}, trial.allowance, positive, nonnegative, assumed
    )
    differences = []
    for scope in scopes:
        sizes = {size: scope[size] for size in SIZES.values()}
        normalisers[:] = [Normaliser(trial, algebra, sizes, x) for x in trial.balanced]
        left, right = (
            algebra.form(each(side, scope)) for each, side in zip(normalisers, problem.sides, strict=True)
        )
        differences.append(left - right)
        # An integral has a normal form only if it converges.
        for part in problem.parts:
            normalisers[0](part, scope)
    trial.steps |= dict.fromkeys([_LAW] * algebra.has_summed_a_law + [_STEPS] * algebra.has_steps, True)
    return algebra.is_zero(differences[0] - (differences[1] if differences[1:] else 0))
